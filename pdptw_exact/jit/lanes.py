"""Vectors of 32-bit integers, which LLVM maps to whatever SIMD registers the processor has.

They have `+` and `&`, lane by lane, and the functions below. Only kernels can call those.
"""

import operator
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from pdptw_exact.jit.arrays import ArrayType, check_index

LANES, _LANE_BYTES = 16, 4
VECTOR_BYTES = LANES * _LANE_BYTES

_LANE = ir.IntType(8 * _LANE_BYTES)
_VECTOR = ir.VectorType(_LANE, LANES)


class LanesType(types.Type):  # type: ignore[misc]
    """numba's type for such a vector."""


_TYPE, _ARRAY = LanesType("lanes"), ArrayType(types.int32, 1)
Lanes = Annotated[NDArray[np.int32], _TYPE]
LaneArray = Annotated[NDArray[np.int32], _ARRAY]


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


def new_lane_array(vectors: int) -> NDArray[np.int32]:
    """Allocate vectors of zeros, each aligned to its size."""
    lanes = np.zeros((vectors + 1) * LANES, np.int32)
    skipped = -lanes.ctypes.data // _LANE_BYTES % LANES
    return lanes[skipped : skipped + vectors * LANES]


def load(array: LaneArray, vector: int) -> Lanes:
    """Return the vector with a number."""
    return array[vector * LANES : (vector + 1) * LANES].copy()


def store(array: LaneArray, vector: int, lanes: Lanes) -> None:
    """Overwrite the vector with a number."""
    array[vector * LANES : (vector + 1) * LANES] = lanes


def in_all_lanes(value: int) -> Lanes:
    """Return a number's last 32 bits in every lane."""
    return np.full(LANES, value).astype(np.int32)


def minimum(one: Lanes, other: Lanes) -> Lanes:
    """Return the less of each lane."""
    return np.minimum(one, other)


def maximum(one: Lanes, other: Lanes) -> Lanes:
    """Return the greater of each lane."""
    return np.maximum(one, other)


def where_equal(one: Lanes, other: Lanes, if_so: Lanes, if_not: Lanes) -> Lanes:
    """Choose each lane by whether two vectors agree in it."""
    return np.where(one == other, if_so, if_not)


def _define(function: Any, arguments: tuple[Any, ...], returned: Any, emit: Any) -> None:
    """Let kernels call a function. `emit` takes numba's context, LLVM's builder and operands."""

    def typer(first: Any, second: Any = None, third: Any = None, fourth: Any = None) -> Any:
        given = [kind for kind in (first, second, third, fourth) if kind is not None]
        return returned(*arguments) if tuple(map(types.unliteral, given)) == arguments else None

    type_callable(function)(lambda _context: typer)
    lower_builtin(function, *arguments)(lambda c, builder, _, args: emit(c, builder, *args))


def _address(context: Any, builder: Any, array: Any, vector: Any) -> Any:
    whole_vectors = builder.udiv(builder.extract_value(array, 1), vector.type(LANES))
    check_index(context, builder, vector, whole_vectors)
    vectors = builder.bitcast(builder.extract_value(array, 0), _VECTOR.as_pointer())
    return builder.gep(vectors, [vector], inbounds=True)


def _load(context: Any, builder: Any, array: Any, vector: Any) -> Any:
    return builder.load(_address(context, builder, array, vector), align=_LANE_BYTES)


def _store(context: Any, builder: Any, array: Any, vector: Any, lanes: Any) -> Any:
    builder.store(lanes, _address(context, builder, array, vector), align=_LANE_BYTES)
    return context.get_dummy_value()


def _in_all_lanes(_context: Any, builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _LANE), _LANE(0))
    return builder.shuffle_vector(first, first, _VECTOR(None))


def _choosing(comparison: str) -> Any:
    """Return what emits the choice between the last two operands, by comparing the first two."""
    return lambda _, b, *args: b.select(b.icmp_signed(comparison, *args[:2]), *args[-2:])


_define(load, (_ARRAY, types.int64), _TYPE, _load)
_define(store, (_ARRAY, types.int64, _TYPE), types.none, _store)
_define(in_all_lanes, (types.int64,), _TYPE, _in_all_lanes)
_define(minimum, (_TYPE,) * 2, _TYPE, _choosing("<"))
_define(maximum, (_TYPE,) * 2, _TYPE, _choosing(">"))
_define(where_equal, (_TYPE,) * 4, _TYPE, _choosing("=="))
_define(operator.add, (_TYPE,) * 2, _TYPE, lambda _, builder, x, y: builder.add(x, y))
_define(operator.and_, (_TYPE,) * 2, _TYPE, lambda _, builder, x, y: builder.and_(x, y))
