"""Kernels that only compiled code calls, turned into machine code with their caller.

numba optimises and emits every function together with all that it calls, so a kernel five calls
deep is paid for five times. These are translated once, and optimised only in the entry above them.
"""

import functools
from collections.abc import Callable
from typing import Any, get_type_hints

from llvmlite import binding
from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from pdptw_exact.jit.pipeline import LeanCompiler
from pdptw_exact.jit.struct import numba_type


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """A library of one kernel. It names the libraries of its callees, and is never run itself."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """A library of an entry and all that it reaches, each linked once."""

    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(libraries: list[Any]) -> None:
            for library in libraries:
                if library not in callees_first and isinstance(library, _Unfinished):
                    visit(library._linking_libraries)
                callees_first.setdefault(library)

        visit(self._linking_libraries)
        # The linker drops a function that nothing calls yet.
        self._linking_libraries: list[Any] = list(reversed(callees_first))
        super().finalize()

    def _optimize_final_module(self) -> None:
        # numba would make a round before this one, to cancel reference counts.
        passes = self._codegen._pass_builder()
        passes.getModulePassManager().run(self._final_module, passes)

    def _get_module_for_linking(self) -> Any:
        """Return empty functions in place of the exported ones, as nothing links to an entry.

        numba saves this module beside the machine code, and on loading needs only its names.
        """
        exported = (
            function.name
            for function in self.get_defined_functions()
            if function.linkage == binding.Linkage.external
        )
        return binding.parse_assembly(
            "".join(f'define void @"{name}"() {{ ret void }}\n' for name in exported)
        )


class EntryCompiler(LeanCompiler):
    """Makes the machine code of an entry and its kernels."""

    def _compile_core(self) -> Any:
        state = self.state
        state.library = _Whole(state.targetctx.codegen(), state.func_id.func_name)
        state.library.enable_object_caching()
        return super()._compile_core()


def emit_call(context: Any, builder: Any, callee: Any, signature: Any, arguments: Any) -> Any:
    """Emit a call, in fewer instructions than numba's: a failure is passed on just as it comes."""
    convention = context.call_conv
    result = cgutils.alloca_once(builder, convention.get_return_type(signature.return_type).pointee)
    failure = convention._get_excinfo_argument(builder.function)
    values = convention._get_arg_packer(signature.args).as_arguments(builder, arguments)
    status = builder.call(callee, [result, failure, *values])
    with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
        builder.ret(status)
    return context.get_returned_value(builder, signature.return_type, builder.load(result))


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
                    typing, context, function, kinds, returned, flags, {}, library, LeanCompiler
                )
            )
        context.add_linking_libs([translated[0].library])
        callee = context.declare_function(builder.module, translated[0].fndesc)
        return emit_call(context, builder, callee, signature, arguments)

    template = type(function.__name__, (ConcreteTemplate,), {"key": function, "cases": [signature]})
    infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(call)
