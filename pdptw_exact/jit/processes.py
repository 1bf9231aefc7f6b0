"""Compiling several entries at once, in processes: numba's one lock keeps threads from helping.

The processes share nothing but the cache. Each takes the next module of entries whose lock is free,
so other runs that start at the same time share the work too. A child only ever saves this process
time: whatever the cache still lacks in the end is compiled here.
"""

import contextlib
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pdptw_exact.cache import is_writable
from pdptw_exact.child_process import ParentConnection, module_command, start_child
from pdptw_exact.jit.decorators import entry

_MAX_PROCESSES = 4
"""With so many, the search's one large entry is the last to finish."""


def prepare_all(entries: Sequence[entry[..., Any]], cores: int) -> None:
    """Make entries ready to call. This process starts with the first, its children with the last.

    A process translates each kernel only once, so list those that share kernels side by side.
    """
    modules = _by_module(function for function in entries if function.is_cacheable)
    children = min(cores, _MAX_PROCESSES, len(modules)) - 1
    names = [function.name for module in reversed(modules) for function in module]
    with contextlib.ExitStack() as stack:
        if children > 0 and _can_have_children():
            with contextlib.suppress(OSError):
                for _ in range(children):
                    stack.enter_context(_child_compiling(names))
        _compile_untaken(modules)
        for function in entries:
            function.prepare()


def _by_module(entries: Iterable[entry[..., Any]]) -> list[list[entry[..., Any]]]:
    modules: dict[str, list[entry[..., Any]]] = {}
    for function in entries:
        modules.setdefault(function.name.partition(":")[0], []).append(function)
    return list(modules.values())


def _compile_untaken(modules: Iterable[Sequence[entry[..., Any]]]) -> None:
    """Compile what the cache lacks, but leave the rest of a module to whoever is at work on it."""
    for module in modules:
        for function in module:
            if not (function.ready or function.prepare(waits=False)):
                break


def _can_have_children() -> bool:
    """Whether there is a Python to start, and a way for its work to come back."""
    # In a frozen application, `sys.executable` would start the application again.
    return bool(sys.executable) and not getattr(sys, "frozen", False) and is_writable()


@contextlib.contextmanager
def _child_compiling(names: Sequence[str]) -> Iterator[None]:
    with start_child(
        (*module_command(__name__), *names),
        stdin=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Python's -O is part of the cache's key.
        environment={"PYTHONOPTIMIZE": str(sys.flags.optimize)},
    ) as child:
        try:
            yield
        finally:
            child.kill()


def _work_as_child(names: Sequence[str]) -> None:
    # No message ever comes: waiting for one ends this process as soon as its parent has gone.
    threading.Thread(target=ParentConnection().receive, daemon=True).start()
    _compile_untaken(_by_module(map(pkgutil.resolve_name, names)))


if __name__ == "__main__":
    _work_as_child(sys.argv[1:])
