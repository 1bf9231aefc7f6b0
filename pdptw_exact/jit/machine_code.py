"""Compiling a function to bytes, loading it from them, and naming the target that they are for.

numba's own cache is not used. It is keyed on the path and modification time of one file, has no
checksum, and won't read from a folder that it can't write to.
"""

import pickle
import sys
from collections.abc import Callable
from importlib.machinery import EXTENSION_SUFFIXES
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from pdptw_exact.jit.linking import EntryCompiler, signature_of
from pdptw_exact.jit.pipeline import compiling
from pdptw_exact.model.errors import InputError

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_CODE_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "DEBUGINFO_DEFAULT",
    "ENABLE_PROFILING",
    "EXTEND_VARIABLE_LIFETIMES",
    "FULL_TRACEBACKS",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)
"""The settings in `numba.config` that change the generated code, besides those of the processor."""


def require_compiler() -> None:
    """Refuse to go on if numba is switched off: only compiled code can index `rows`."""
    if config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but the solvers run only as compiled code; unset it"
        )


def target() -> str:
    """Describe everything but the sources that the machine code depends on."""
    with global_compiler_lock:
        # Compiling does this too, and so follows variables that were set after numba's import.
        config.reload_config()
        # The platform, and the processor as NUMBA_CPU_NAME and NUMBA_CPU_FEATURES leave it.
        processor = cpu_target.target_context.codegen().magic_tuple()
    python = (sys.version_info[:3], EXTENSION_SUFFIXES[0], sys.flags.optimize)
    libraries = (numba.__version__, llvmlite.__version__, np.__version__)
    settings = {name: getattr(config, name, None) for name in _CODE_SETTINGS}
    return repr((processor, python, libraries, settings))


def compile_function(function: Callable[..., Any]) -> tuple[Any, bytes | None]:
    """Return the compiled function, and its code as bytes unless only this process can run it."""
    dispatcher = numba.njit(**_OPTIONS, pipeline_class=EntryCompiler)(function)
    with compiling():
        dispatcher.compile(signature_of(function))
        dispatcher.disable_compile()
        (result,) = dispatcher.overloads.values()
        if result.library.has_dynamic_globals:
            return dispatcher, None
        return dispatcher, serialize.dumps(result._reduce())


def load_function(function: Callable[..., Any], code: bytes) -> Any:
    """Return the compiled function, from bytes that `compile_function` gave for this target."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with global_compiler_lock:
        dispatcher.add_overload(CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(code)))
    dispatcher.disable_compile()
    return dispatcher


def address_of(dispatcher: Any) -> int:
    """Return the address at which other compiled code can call a compiled function."""
    (result,) = dispatcher.overloads.values()
    with global_compiler_lock:
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
