"""The decorators of all compiled code.

A function's annotations are its one signature. Kernels allocate nothing, so they are compiled
without reference counting, and they drop the GIL.
"""

import contextlib
import functools
import pkgutil
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

from pdptw_exact.cache import CacheFile
from pdptw_exact.jit import machine_code
from pdptw_exact.jit.linking import register, signature_of
from pdptw_exact.jit.sources import MissingSourceError, source_digest

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILING = threading.RLock()
_ENTRIES: list["entry[..., Any]"] = []


def kernel(function: Function) -> Function:
    """Mark a function that only other compiled functions call."""
    register(function, always_inline=False)
    return function


def inline(function: Function) -> Function:
    """Mark a kernel that is always merged into its callers."""
    register(function, always_inline=True)
    return function


class entry(Generic[Arguments, Returned]):  # noqa: N801 - a decorator
    """Mark a compiled function that Python calls. It takes structs and numbers."""

    def __init__(self, function: Callable[Arguments, Returned]) -> None:
        self._function = function
        self._dispatcher: Any = None
        # The target and the bytes of the code in use, from which a damaged file can be restored.
        self._target = ""
        self._code: bytes | None = None
        # Hashed on import: by the first call, the files may no longer be what Python has loaded.
        self._sources: str | None = None
        # No source tells what a nested function has captured, so it is not cached.
        if function.__qualname__ == function.__name__:
            with contextlib.suppress(MissingSourceError):
                self._sources = source_digest(function.__module__)
        _ENTRIES.append(self)

    @property
    def name(self) -> str:
        """The name under which another process finds it, as `module:function`."""
        return f"{self._function.__module__}:{self._function.__name__}"

    @property
    def is_cacheable(self) -> bool:
        """Whether its code can pass from one process to another."""
        return self._sources is not None

    @property
    def ready(self) -> bool:
        """Whether it can be called without compiling."""
        if self._dispatcher is not None:
            return True
        machine_code.require_compiler()
        file = self._file(machine_code.target())
        return file is not None and file.read() is not None

    @functools.cached_property
    def signature(self) -> Any:
        """The types that numba gives its arguments and its result."""
        return signature_of(self._function)

    @functools.cached_property
    def address(self) -> int:
        """Where its machine code lies in this process, once it is prepared."""
        self.prepare()
        return machine_code.address_of(self._dispatcher)

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (self.name,)

    def prepare(self, *, waits: bool = True) -> bool:
        """Load the function from the cache, or compile it; return whether it is prepared.

        Unless it `waits`, it leaves the function to any other process that is compiling it.
        """
        with _COMPILING:
            if self._dispatcher is not None:
                return True
            machine_code.require_compiler()
            self._target = machine_code.target()
            file = self._file(self._target)
            if file is None:
                self._dispatcher, _ = machine_code.compile_function(self._function)
            elif not self._load(file):
                with file.locked(waits=waits) as goes_ahead:
                    # Another process may have compiled it while this one waited.
                    if goes_ahead and not self._load(file):
                        self._compile(file)
            return self._dispatcher is not None

    def repair(self) -> bool:
        """Prepare the function and restore its file if need be; return whether that is sound."""
        self.prepare()
        file = self._file(self._target)
        if file is None or self._code is None:
            return False
        if file.read() is None:
            file.write(self._code)
        return file.read() is not None

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        """Run the compiled function."""
        if self._dispatcher is None:
            self.prepare()
        returned: Returned = self._dispatcher(*arguments, **keywords)
        return returned

    def _file(self, target: str) -> CacheFile | None:
        if self._sources is None:
            return None
        name = self.name.replace(":", ".")
        return CacheFile(name, key=f"{name} {self._sources} {target}")

    def _load(self, file: CacheFile) -> bool:
        code = file.read()
        if code is None:
            return False
        try:
            self._dispatcher = machine_code.load_function(self._function, code)
        except Exception:  # Unpickling can raise anything, and compiling again fixes it all.
            return False
        self._code = code
        return True

    def _compile(self, file: CacheFile) -> None:
        self._dispatcher, self._code = machine_code.compile_function(self._function)
        if self._code is not None:
            file.write(self._code)


def repair_cache() -> bool:
    """Load or compile every entry imported so far; return whether the cache now holds them all."""
    sound = [function.repair() for function in _ENTRIES]
    return all(sound)
