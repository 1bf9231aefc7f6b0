"""Integers of two words, for bit sets that kernels keep in registers and in rows of structs.

They have `&`, `|`, `^`, `~`, `==` and a truth value. `wide`, `low_word` and `high_word` convert.
"""

import operator
from typing import Annotated, Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

_WORD_BITS = 64
_WORD, _WIDE = ir.IntType(_WORD_BITS), ir.IntType(2 * _WORD_BITS)


class WideType(types.Type):  # type: ignore[misc]
    """numba's type for such an integer."""


_TYPE = WideType("wide")
Wide = Annotated[int, _TYPE]


@register_model(WideType)
class _WideModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: WideType) -> None:
        super().__init__(manager, kind, _WIDE)


def wide(low: int, high: int) -> Wide:
    """Join two words."""
    return high << _WORD_BITS | low % (1 << _WORD_BITS)


def low_word(value: Wide) -> int:
    """Return the first 64 bits."""
    return value % (1 << _WORD_BITS)


def high_word(value: Wide) -> int:
    """Return the last 64 bits."""
    return value >> _WORD_BITS


def size_of(value: Wide) -> int:
    """Return how many bits are set."""
    return value.bit_count()


def _define(function: Any, arguments: tuple[Any, ...], returned: Any, emit: Any) -> None:
    """Let kernels call a function. `emit` takes LLVM's builder and the one or two operands."""

    def typer(first: Any, second: Any = None) -> Any:
        given = (first,) if second is None else (first, second)
        return returned(*arguments) if tuple(map(types.unliteral, given)) == arguments else None

    type_callable(function)(lambda _context: typer)
    lower_builtin(function, *arguments)(lambda _, builder, _signature, args: emit(builder, *args))


def _join(builder: Any, low: Any, high: Any) -> Any:
    shifted = builder.shl(builder.zext(high, _WIDE), _WIDE(_WORD_BITS))
    return builder.or_(builder.zext(low, _WIDE), shifted)


_define(wide, (types.int64, types.int64), _TYPE, _join)
_define(low_word, (_TYPE,), types.int64, lambda b, x: b.trunc(x, _WORD))
_define(high_word, (_TYPE,), types.int64, lambda b, x: b.trunc(b.lshr(x, _WIDE(_WORD_BITS)), _WORD))
_define(size_of, (_TYPE,), types.int64, lambda b, x: b.trunc(b.ctpop(x), _WORD))
for _operators, _emit in (
    ((operator.and_, operator.iand), ir.IRBuilder.and_),
    ((operator.or_, operator.ior), ir.IRBuilder.or_),
    ((operator.xor, operator.ixor), ir.IRBuilder.xor),
):
    for _operator in _operators:
        _define(_operator, (_TYPE, _TYPE), _TYPE, _emit)
_define(operator.invert, (_TYPE,), _TYPE, ir.IRBuilder.not_)
_define(operator.eq, (_TYPE, _TYPE), types.boolean, lambda b, x, y: b.icmp_unsigned("==", x, y))
_define(bool, (_TYPE,), types.boolean, lambda b, x: b.icmp_unsigned("!=", x, _WIDE(0)))
_define(operator.not_, (_TYPE,), types.boolean, lambda b, x: b.icmp_unsigned("==", x, _WIDE(0)))
