"""numba's way from bytecode to LLVM, cut down to what kernels use.

Kernels have no closures, generators, `with`, `try`, NumPy expressions or counted references. So the
passes for those are left out, and with them the liveness analysis that follows most passes. What
is left is numba's own: reading the bytecode, static single assignment, typing and lowering.
"""

import contextlib
import gc
from collections import Counter
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import compiler, ir, ir_utils, lowering, ssa, transforms, typed_passes
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_lock import global_compiler_lock
from numba.core.interpreter import Interpreter
from numba.core.rewrites import rewrite_registry
from numba.core.targetconfig import ConfigStack
from numba.core.typeinfer import TypeInferer

_call_types: dict[tuple[Any, ...], tuple[Any, Any]] = {}
"""By function and argument types: the call's signature, and the key of its implementation."""


class _Lower(lowering.Lower):  # type: ignore[misc]
    """Emits less for LLVM to clear away: only a variable with several assignments gets a slot."""

    def _find_singly_assigned_variable(self) -> None:
        # In static single assignment form, the one assignment dominates every use.
        assignments = Counter(
            statement.target.name
            for block in self.blocks.values()
            for statement in block.find_insts(ir.Assign)
        )
        self._singly_assigned_vars = {name for name, count in assignments.items() if count == 1}
        self._blk_local_varmap: dict[str, Any] = {}

    def lower_function_body(self) -> Any:
        """Lower each block after those that dominate it, and return the entry block."""
        for label in self.blocks:
            self.blkmap[label] = self.function.append_basic_block(f"B{label}")
        self.pre_lower()
        entry_block = self.builder.basic_block
        for label in compute_cfg_from_blocks(self.func_ir.blocks).topo_order():
            self.builder.position_at_end(self.blkmap[label])
            for statement in self.blocks[label].body:
                self.loc = statement.loc
                self.lower_inst(statement)
        self.post_lower()
        return entry_block


class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    lowering_class = _Lower


def _infer_types(state: Any) -> Any:
    """Return the types of a function's variables, of its result and of its calls."""
    # numba would swap the process's warning filters for each constraint, only to add a line
    # number to any warning.
    no_filters = SimpleNamespace(catch_warnings=lambda **_: contextlib.nullcontext())
    inferer = TypeInferer(state.typingctx, state.func_ir, no_filters)
    callers = state.typingctx.callstack
    with callers.register(state.targetctx.target, inferer, state.func_id, state.args):
        for position, name in enumerate(state.func_ir.arg_names):
            inferer.seed_argument(name, position, state.args[position])
        inferer.seed_return(state.return_type)
        inferer.build_constraint()
        inferer.propagate()
        return inferer.unify()


class LeanCompiler(compiler.CompilerBase):  # type: ignore[misc]
    """Translates one function, into the library that it is given."""

    def _compile_core(self) -> Any:
        state = self.state
        with ConfigStack().enter(state.flags.copy()):
            state.func_ir = code = Interpreter(state.func_id).interpret(state.bc)
            if any(isinstance(block.terminator, ir.Raise) for block in code.blocks.values()):
                # One of these turns an exception with constant arguments into a constant.
                rewrite_registry.apply("before-inference", state)
            code.blocks = transforms.canonicalize_cfg(code.blocks)
            ssa.reconstruct_ssa(code)
            code._definitions = ir_utils.build_definitions(code.blocks)
            state.typemap, state.return_type, state.calltypes = _infer_types(state)
            typed_passes.PreLowerStripPhis()._strip_phi_nodes(code)
            _Lowering().run_pass(state)
            typed_passes.NoPythonBackend().run_pass(state)
        return state.cr


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Hold numba's lock, and meanwhile have it type each kind of call only once.

    By itself, it tries all the templates of an operator at each use, in each round of inference.
    The lock keeps the change from anyone else's functions. Garbage collection waits too, as it
    would only search numba's growing trees again and again.
    """

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        call = function, *arguments
        if call not in _call_types:
            signature = resolve(function, context, arguments, keywords)
            _call_types[call] = signature, function.get_impl_key(signature)
        signature, implementation = _call_types[call]
        function._impl_keys[signature.args] = implementation
        return signature

    with global_compiler_lock:
        resolve, was_collecting = types.BaseFunction.get_call_type, gc.isenabled()
        try:
            types.BaseFunction.get_call_type = remembered
            gc.disable()
            yield
        finally:
            types.BaseFunction.get_call_type = resolve
            if was_collecting:
                gc.enable()
