"""The arrays that kernels index: a pointer and a shape, and nothing else.

numba's own arrays wrap negative indices round and carry strides and an owner. Leaving those out
makes kernels both compile and run faster. A kernel may read `a[i]` or `a[i, j]`, assign to them,
take a row `a[i]` of a table and ask for `len(a)`. With NUMBA_BOUNDSCHECK=1 every index is checked,
negative ones too.
"""

import math
import mmap
import operator
from typing import Annotated, Any, TypeVar

import numpy as np
from numba import config, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Scalar = TypeVar("Scalar", bound=np.generic)

_MAPPED_BYTES = range(1 << 18, 1 << 25)
"""Less is cleared in no time, and for more the C library asks the system for new pages itself."""


class ArrayType(types.Type):  # type: ignore[misc]
    """numba's type for a C-contiguous array of `ndim` dimensions."""

    def __init__(self, dtype: Any, ndim: int, name: str = "") -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(name or f"flat_{dtype}_{ndim}")

    def indexed(self, index: Any) -> Any:
        """Return the type of `array[index]`, or None where that means nothing."""
        parts = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
        if len(parts) > self.ndim or not all(isinstance(part, types.Integer) for part in parts):
            return None
        left = self.ndim - len(parts)
        return ArrayType(self.dtype, left) if left else self.dtype


Floats = Annotated[NDArray[np.float64], ArrayType(types.float64, 1)]
FloatTable = Annotated[NDArray[np.float64], ArrayType(types.float64, 2)]
FloatCube = Annotated[NDArray[np.float64], ArrayType(types.float64, 3)]
Ints = Annotated[NDArray[np.int64], ArrayType(types.int64, 1)]
IntTable = Annotated[NDArray[np.int64], ArrayType(types.int64, 2)]
Flags = Annotated[NDArray[np.bool_], ArrayType(types.boolean, 1)]
FlagTable = Annotated[NDArray[np.bool_], ArrayType(types.boolean, 2)]


def ints(*shape: int, fill: int = 0) -> NDArray[np.int64]:
    """Allocate integers. Zeros take no memory until they are written."""
    return np.full(shape, fill, np.int64) if fill else np.zeros(shape, np.int64)


def reserved(shape: tuple[int, ...], dtype: type[Scalar]) -> NDArray[Scalar]:
    """Allocate zeros of which few may ever be written, at a cost that doesn't grow with them.

    The C library would hand out used memory of some megabytes again, and so have to clear it all.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size not in _MAPPED_BYTES or not hasattr(mmap, "MAP_PRIVATE"):
        return np.zeros(shape, dtype)
    return np.frombuffer(mmap.mmap(-1, size, mmap.MAP_PRIVATE), dtype).reshape(shape)


@register_model(ArrayType)
class ArrayModel(models.StructModel):  # type: ignore[misc]
    """How compiled code holds an array."""

    def __init__(self, manager: Any, kind: ArrayType) -> None:
        sizes = [(f"size{axis}", types.intp) for axis in range(kind.ndim)]
        super().__init__(manager, kind, [("data", types.CPointer(kind.dtype)), *sizes])


def pack(context: Any, builder: Any, kind: ArrayType, data: Any, sizes: list[Any]) -> Any:
    """Emit an array from its pointer and its shape."""
    array = context.get_constant_undef(kind)
    for position, member in enumerate([data, *sizes]):
        array = builder.insert_value(array, member, position)
    return array


def check_index(context: Any, builder: Any, position: Any, size: Any) -> None:
    """Emit a test that a position lies inside an axis, if bounds are being checked."""
    if config.BOUNDSCHECK:
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", position, size)):
            context.call_conv.return_user_exc(builder, IndexError, ("out of bounds",))


def _locate(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, list[Any]]:
    """Emit the address of `array[index]`; return it with the sizes of the axes left over."""
    (kind, index_kind), (array, index) = signature.args[:2], arguments[:2]
    if isinstance(index_kind, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True))
    else:
        parts = [(index, index_kind)]
    sizes = [builder.extract_value(array, 1 + axis) for axis in range(kind.ndim)]
    offset = context.get_constant(types.intp, 0)
    for axis, size in enumerate(sizes):
        offset = builder.mul(offset, size)
        if axis < len(parts):
            position = context.cast(builder, *parts[axis], types.intp)
            check_index(context, builder, position, size)
            offset = builder.add(offset, position)
    data = builder.extract_value(array, 0)
    return builder.gep(data, [offset], inbounds=True), sizes[len(parts) :]


@type_callable(operator.getitem)
def _type_read(_context: Any) -> Any:
    return lambda array, index: array.indexed(index) if isinstance(array, ArrayType) else None


@type_callable(operator.setitem)
def _type_write(_context: Any) -> Any:
    def typer(array: Any, index: Any, value: Any) -> Any:
        if not isinstance(array, ArrayType) or array.indexed(index) != array.dtype:
            return None
        truncates = isinstance(value, types.Float) and array.dtype != types.float64
        return None if truncates else types.none

    return typer


@type_callable(len)
def _type_length(_context: Any) -> Any:
    return lambda array: types.intp if isinstance(array, ArrayType) else None


@lower_builtin(operator.getitem, ArrayType, types.Any)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, sizes = _locate(context, builder, signature, arguments)
    if sizes:
        return pack(context, builder, signature.return_type, address, sizes)
    return context.unpack_value(builder, signature.return_type, address)


@lower_builtin(operator.setitem, ArrayType, types.Any, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    dtype = signature.args[0].dtype
    address, _ = _locate(context, builder, signature, arguments)
    value = context.cast(builder, arguments[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, address)
    return context.get_dummy_value()


@lower_builtin(len, ArrayType)
def _length(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)
