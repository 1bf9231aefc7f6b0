"""Kernels that only compiled code calls, turned into machine code with their caller.

numba optimises and emits every function together with all that it calls, so a kernel five calls
deep is paid for five times. These are translated once, and optimised only in the entry above them.
"""

import functools
from collections.abc import Callable
from typing import Any, get_type_hints

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from pdptw_exact.jit.struct import numba_type


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """A library that is linked into others and never run itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def signature_of(function: Callable[..., Any]) -> Any:
    """Return the one signature of a kernel, from its annotations."""
    hints = get_type_hints(function, include_extras=True)
    returned = numba_type(hints.pop("return"))
    return returned(*map(numba_type, hints.values()))


def register(function: Callable[..., Any], *, always_inline: bool) -> None:
    """Let compiled code call a function."""
    signature = signature_of(function)
    translated: list[Any] = []

    def call(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        if not translated:
            flags = compiler.Flags()
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
            flags.nrt, flags.error_model, flags.forceinline = False, "numpy", always_inline
            library = _Unfinished(context.codegen(), function.__name__)
            typing, kinds, returned = context.typing_context, signature.args, signature.return_type
            translated.append(
                compiler.compile_extra(
                    typing, context, function, kinds, returned, flags, {}, library
                )
            )
        context.add_linking_libs([translated[0].library])
        return context.call_internal(builder, translated[0].fndesc, signature, arguments)

    template = type(function.__name__, (ConcreteTemplate,), {"key": function, "cases": [signature]})
    infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(call)
