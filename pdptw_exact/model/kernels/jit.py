"""The decorators of all compiled code, and the cache of what they compile.

A function's annotations are its one signature. Kernels allocate nothing, so they are compiled
without reference counting, and they drop the GIL.
"""

import functools
import hashlib
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import llvmlite.binding
import numba
import platformdirs
from numba.core.caching import FunctionCache

from pdptw_exact.model.kernels.linking import register, signature_of

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_ENGINES = "heuristics", "pricing", "formulations"
_COMPILING = threading.RLock()


@functools.cache
def cache_folder(package: Path) -> Path | None:
    """Return where a folder's compiled code is kept, or None if nothing can be written there.

    numba notices no change in a callee in another file, so the name is a hash of all that could be.
    """
    machine = llvmlite.binding.get_host_cpu_features().flatten()
    settings = (sys.version, numba.__version__, numba.config.BOUNDSCHECK, machine)
    digest = hashlib.sha256(repr(settings).encode())
    # A folder inside an engine's calls that engine's kernels too.
    folders = {
        package,
        Path(__file__).parent,
        *[package.parent] * (package.parent.name in _ENGINES),
    }
    for source in sorted(source for folder in folders for source in folder.glob("*.py")):
        digest.update(f"{source}{source.stat().st_mtime}".encode() + source.read_bytes())
    home = os.environ.get("PDPTW_CACHE_DIR") or platformdirs.user_cache_dir("pdptw-exact")
    folder = Path(home, digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def kernel(function: Function) -> Function:
    """Mark a function that only other compiled functions call."""
    register(function, always_inline=False)
    return function


def inline(function: Function) -> Function:
    """Mark a kernel that is always merged into its callers."""
    register(function, always_inline=True)
    return function


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache, less the half second that it spends on getting ready to compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        return self._load_overload(signature, context)


class entry(Generic[Arguments, Returned]):  # noqa: N801 - a decorator
    """Mark a compiled function that Python calls. It takes structs and numbers."""

    def __init__(self, function: Callable[Arguments, Returned]) -> None:
        self._function = function
        self._dispatcher: Any = None

    def _receipt(self) -> Path | None:
        folder = cache_folder(Path(self._function.__code__.co_filename).parent)
        return folder and folder / f"{self._function.__module__}.{self._function.__name__}"

    @property
    def ready(self) -> bool:
        """Whether it can be called without compiling."""
        receipt = self._receipt()
        return self._dispatcher is not None or (receipt is not None and receipt.exists())

    def prepare(self) -> None:
        """Load the function from the cache, or compile it."""
        with _COMPILING:
            if self._dispatcher is not None:
                return
            dispatcher = numba.njit(**_OPTIONS)(self._function)
            receipt = self._receipt()
            if receipt:
                # numba reads this setting here alone, so the user's own functions are unaffected.
                usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(receipt.parent)
                try:
                    dispatcher._cache = _Cache(self._function)
                finally:
                    numba.config.CACHE_DIR = usual
            dispatcher.compile(signature_of(self._function))
            dispatcher.disable_compile()
            if receipt:
                receipt.touch()
            self._dispatcher = dispatcher

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        """Run the compiled function."""
        if self._dispatcher is None:
            self.prepare()
        returned: Returned = self._dispatcher(*arguments, **keywords)
        return returned
