"""Sparing the command the parts of NumPy that SciPy imports only because it lists them all."""

import importlib
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

_UNUSED = "f2py", "fft", "ma", "polynomial", "testing"


def defer_unused_numpy() -> None:
    """Have each of those parts imported only when something in it is asked for."""
    for part in _UNUSED:
        stand_in = ModuleType(f"numpy.{part}")
        vars(stand_in)["__getattr__"] = partial(_member, stand_in.__name__)
        vars(np).setdefault(part, stand_in)


def _member(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)
