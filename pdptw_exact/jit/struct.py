"""Named groups of arrays and numbers that kernels receive as one pointer.

A named tuple is passed member by member, so a call with forty arrays moves some three hundred
words. A `Struct` keeps its fields in one block of 8-byte cells that Python and kernels share.
"""

from collections.abc import Callable, Collection
from typing import Any, ClassVar, Self, get_origin, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from pdptw_exact.jit.arrays import ArrayType, pack
from pdptw_exact.jit.wide import WideType

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}
_CELL, _CELL_BYTES = ir.IntType(64), 8
_LAYOUTS: dict[str, dict[str, tuple[int, Any]]] = {}


class StructType(types.Type):  # type: ignore[misc]
    """numba's type for one subclass of `Struct`."""

    @property
    def fields(self) -> dict[str, tuple[int, Any]]:
        """The first cell and the numba type of each field."""
        return _LAYOUTS[self.name]

    @property
    def cells(self) -> int:
        """How many cells the fields take."""
        return sum(_cells_of(kind) for _, kind in self.fields.values())


def _cells_of(kind: Any) -> int:
    if isinstance(kind, ArrayType):
        return int(1 + kind.ndim)
    return 2 if isinstance(kind, WideType) else 1


def numba_type(annotation: Any) -> Any:
    """Translate the annotation of a field or of a kernel's argument."""
    if hasattr(annotation, "__metadata__"):
        return annotation.__metadata__[0]
    if getattr(annotation, "__origin__", None) is tuple:
        return types.Tuple([numba_type(member) for member in annotation.__args__])
    return _SCALARS.get(annotation) or annotation._numba_type_


def _getter(cell: int, kind: Any) -> Callable[[Any], Any] | None:
    """Return how Python reads a number. Arrays and structs are ordinary attributes."""
    if isinstance(kind, types.Float):
        return lambda struct: struct._floats.item(cell)
    if isinstance(kind, types.Integer):
        return lambda struct: struct._cells.item(cell)
    if isinstance(kind, types.Boolean):
        return lambda struct: bool(struct._cells.item(cell))
    return None


def _setter(name: str, cell: int, kind: Any) -> Callable[[Any, Any], None]:
    """Return how Python assigns a field. The struct holds on to what its cells point at."""

    def set_array(struct: Any, value: Any) -> None:
        array = struct.__dict__[name] = np.ascontiguousarray(value, kind.dtype.name)
        struct._cells[cell : cell + 1 + kind.ndim] = (array.ctypes.data, *array.shape)

    def set_struct(struct: Any, value: Any) -> None:
        struct._cells[cell], struct.__dict__[name] = value._address, value

    def set_float(struct: Any, value: Any) -> None:
        struct._floats[cell] = value

    def set_integer(struct: Any, value: Any) -> None:
        struct._cells[cell] = value

    if isinstance(kind, ArrayType):
        return set_array
    if isinstance(kind, StructType):
        return set_struct
    return set_float if isinstance(kind, types.Float) else set_integer


class Struct:
    """Declare fields by annotation: numbers, arrays from `arrays`, and other structs.

    Numbers start at zero, and kernels may assign them. Arrays and structs are assigned from
    Python alone, and never while a kernel runs on the struct. Only kernels use `Wide` numbers.
    """

    _numba_type_: ClassVar[StructType]
    _setters_: ClassVar[dict[str, Callable[[Any, Any], None]]]
    _address: int

    def __init_subclass__(cls) -> None:
        layout, cell = {}, 0
        for name, annotation in get_type_hints(cls, include_extras=True).items():
            if get_origin(annotation) is not ClassVar and not name.startswith("_"):
                kind = numba_type(annotation)
                layout[name] = (cell, kind)
                cell += _cells_of(kind)
        # Layouts are kept by the class's name, which is also all that compiled code knows of it.
        if _LAYOUTS.get(cls.__name__, layout) != layout:
            raise TypeError(f"another struct is called {cls.__name__}; give this one a new name")
        cls._numba_type_ = StructType(cls.__name__)
        _LAYOUTS[cls.__name__] = layout
        cls._setters_ = {name: _setter(name, *place) for name, place in layout.items()}
        for name, place in layout.items():
            if getter := _getter(*place):
                setattr(cls, name, property(getter))

    def __init__(self, **values: Any) -> None:
        cells = np.zeros(4 * len(self._numba_type_.fields), np.int64)
        self.__dict__.update(_cells=cells, _floats=cells.view(float), _address=cells.ctypes.data)
        for name, value in values.items():
            self._setters_[name](self, value)

    def __setattr__(self, name: str, value: Any) -> None:
        self._setters_[name](self, value)

    def _values(self) -> dict[str, Any]:
        values = {name: getattr(self, name, None) for name in self._numba_type_.fields}
        return {name: value for name, value in values.items() if value is not None}

    def arrays(self) -> list[str]:
        """Return the names of the fields that are arrays."""
        fields = self._numba_type_.fields
        return [name for name, (_, kind) in fields.items() if isinstance(kind, ArrayType)]

    def take(self, rows: Any, *, keep: Collection[str] = (), **changes: Any) -> Self:
        """Return a copy with some rows of every array, but for the fields to keep or to change."""
        names = (name for name in self.arrays() if name not in keep and name not in changes)
        return self.replace(**{name: getattr(self, name)[rows] for name in names}, **changes)

    def __getstate__(self) -> dict[str, Any]:
        # The cells hold addresses, which mean nothing in another process.
        return self._values()

    def __setstate__(self, values: dict[str, Any]) -> None:
        Struct.__init__(self, **values)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed, which shares the other arrays."""
        copy = object.__new__(type(self))
        Struct.__init__(copy, **(self._values() | changes))
        return copy


@register_model(StructType)
class _StructModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _CELL.as_pointer())


@unbox(StructType)
def _unbox(_kind: StructType, struct: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(struct, "_address")
    pointer = call.builder.bitcast(call.pyapi.long_as_voidptr(address), _CELL.as_pointer())
    call.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.fields.get(name, (0, None))[1]


def _cell(builder: Any, struct: Any, cell: int, holds: Any) -> Any:
    return builder.bitcast(builder.gep(struct, [_CELL(cell)], inbounds=True), holds.as_pointer())


@lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    first, field = kind.fields[name]

    def constant(cell: int, holds: Any) -> Any:
        # No kernel assigns this cell, so LLVM may keep it in a register across stores.
        value = builder.load(_cell(builder, struct, cell, holds))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(field, ArrayType):
        data = constant(first, context.get_data_type(field.dtype).as_pointer())
        sizes = [constant(first + 1 + axis, _CELL) for axis in range(field.ndim)]
        return pack(context, builder, field, data, sizes)
    if isinstance(field, StructType):
        return constant(first, _CELL.as_pointer())
    stored = types.int64 if field == types.boolean else field
    value = builder.load(
        _cell(builder, struct, first, context.get_value_type(stored)), align=_CELL_BYTES
    )
    return context.cast(builder, value, stored, field)


@lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    cell, field = signature.args[0].fields[name]
    if isinstance(field, ArrayType | StructType):
        raise TypeError(f"a kernel may not assign {name}, which is not a number")
    stored = types.int64 if field == types.boolean else field
    value = context.cast(builder, arguments[1], signature.args[1], stored)
    builder.store(value, _cell(builder, arguments[0], cell, value.type), align=_CELL_BYTES)
