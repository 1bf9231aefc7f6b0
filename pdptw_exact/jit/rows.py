"""Arrays of structs whose fields are all numbers.

`rows[i].name` is one load at a constant offset, where an array for each field would take a
register each. `rows[i] = rows[j]` copies a whole row. Python sees only a table of 8-byte cells.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, register_model, type_callable
from numpy.typing import NDArray

from pdptw_exact.jit.arrays import ArrayModel, ArrayType, check_index, reserved
from pdptw_exact.jit.struct import Struct, StructType

_CACHE_LINE = 64


class RowsType(ArrayType):
    """numba's type for an array of one kind of struct."""

    def __init__(self, row: type[Struct]) -> None:
        self.row = row._numba_type_
        super().__init__(types.int64, 2, f"rows_of_{row.__name__}")

    def indexed(self, index: Any) -> Any:
        """Return the type of `rows[index]`."""
        return self.row if isinstance(index, types.Integer) else None


def new_rows(row: type[Struct], count: int, *, is_reserve: bool = False) -> NDArray[np.int64]:
    """Allocate rows of zeros that begin on a cache line. Of a reserve, few may ever be written."""
    width = row._numba_type_.cells
    cells = (reserved if is_reserve else np.zeros)((count * width + _CACHE_LINE // 8,), np.int64)
    skipped = -cells.ctypes.data % _CACHE_LINE // 8
    return cells[skipped : skipped + count * width].reshape(count, width)


def column_of(row: type[Struct], field: str) -> int:
    """Return the column of the table in which Python finds a field."""
    return row._numba_type_.fields[field][0]


register_model(RowsType)(ArrayModel)


@type_callable(operator.setitem)
def _type_copy(_context: Any) -> Any:
    def typer(rows: Any, index: Any, row: Any) -> Any:
        return types.none if isinstance(rows, RowsType) and rows.indexed(index) == row else None

    return typer


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    position = context.cast(builder, arguments[1], signature.args[1], types.intp)
    check_index(context, builder, position, builder.extract_value(arguments[0], 1))
    width = context.get_constant(types.intp, signature.args[0].row.cells)
    data = builder.extract_value(arguments[0], 0)
    return builder.gep(data, [builder.mul(position, width)], inbounds=True)


@lower_builtin(operator.setitem, RowsType, types.Integer, StructType)
def _copy(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    whole = ir.VectorType(ir.IntType(64), signature.args[2].cells).as_pointer()
    target = builder.bitcast(_row(context, builder, signature, arguments), whole)
    builder.store(builder.load(builder.bitcast(arguments[2], whole), align=8), target, align=8)
    return context.get_dummy_value()
