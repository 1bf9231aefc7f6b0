"""The kinds of value that instances and plans hold, each with its own wording of an error."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from numbers import Integral, Real
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import GetCoreSchemaHandler, GetPydanticSchema
from pydantic_core import core_schema

from pdptw_exact.model import clock
from pdptw_exact.model.legs import Matrix, empty_matrix
from pdptw_exact.model.validation import MOST_LISTED, show

Item = TypeVar("Item")

LARGEST = 1e100
"""Sums and squares of numbers up to this size can't overflow."""

_LARGEST_COUNT = 1e15
"""Floats hold every whole number up to this size."""

MAX_PRIORITY = 10**9
"""Weights made of priorities up to this size, summed over all requests, fit 64 bits."""

_NUMERAL = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")


def _by(convert: Callable[[Any], Any]) -> GetPydanticSchema:
    """Validate with `convert` alone: pydantic would report an error for each member of a union."""
    return GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(convert))


def _number(value: Any) -> float:
    if type(value) not in (int, float):
        if isinstance(value, bool) or not isinstance(value, Real):
            quoted = isinstance(value, str) and _NUMERAL.fullmatch(value.strip())
            fix = "; write it without quotes" if quoted else ""
            raise ValueError(f"must be a number, not {show(value)}{fix}")
        value = int(value) if isinstance(value, Integral) else float(value)
    if not abs(value) <= LARGEST:
        raise ValueError(f"must be a finite number up to {LARGEST:g}, not {show(value)}")
    number: float = value
    return number


def _ranged(least: float, most: float = math.inf, *, above: bool = False) -> Callable[[Any], float]:
    wanted = f"above {least}" if above else f"{least} or more"
    wanted = wanted if most == math.inf else f"between {least} and {most}"

    def convert(value: Any) -> float:
        number = _number(value)
        if not least <= number <= most or (above and number == least):
            raise ValueError(f"must be {wanted}, not {show(number)}")
        return number

    return convert


_size = _ranged(0)


def _count(value: Any) -> int:
    number = _size(value)
    if number != int(number) or number > _LARGEST_COUNT:
        raise ValueError(f"must be a whole number up to 1e15, not {show(number)}")
    return int(number)


def _priority(value: Any) -> int:
    if (number := _size(value)) > MAX_PRIORITY or number != int(number):
        raise ValueError(f"must be a whole number up to {MAX_PRIORITY:,}, not {show(number)}")
    return int(number)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"must be true or false, without quotes, not {show(value)}")
    return bool(value)


def _version(value: Any) -> int:
    if isinstance(value, bool) or value != 1:
        raise ValueError(f"must be 1, the only version that this release reads, not {show(value)}")
    return 1


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be a string, not {show(value)}")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise ValueError(f"{value!a} holds half of a surrogate pair; remove it") from None
    return str(value)


def _id(value: Any) -> str | int:
    if type(value) is int:
        return value
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"must be a string or an integer, not {show(value)}")
    return int(value)


def is_list(value: Any) -> bool:
    """Whether a value can stand for a JSON list."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _listed(value: Any) -> list[Any]:
    if not is_list(value) and not isinstance(value, set | frozenset):
        raise ValueError(f"must be a list in square brackets, not {show(value)}")
    return list(value)


def _tuple_of(annotation: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
    items = handler.generate_schema(get_args(annotation)[0])
    schema = core_schema.tuple_schema([items], variadic_item_index=0)
    return core_schema.no_info_before_validator_function(_listed, schema)


def _time(value: Any) -> clock.Time:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, str):
        clock.parse(value)
        return value
    return _number(value)


def _plan_time(value: Any) -> clock.Time:
    """Read a time of a plan, which is a sum of an instance's numbers and so may be larger."""
    return value if type(value) is float and abs(value) <= LARGEST**2 else _time(value)


def _window(value: Any) -> tuple[clock.Time | None, ...]:
    if not is_list(value) or len(value) != 2 or is_list(value[0]):
        raise ValueError(f"must be [from, until], with null for an open end, not {show(value)}")
    return tuple(None if end is None else _time(end) for end in value)


def _pair(value: Any) -> tuple[str | int, ...]:
    if not is_list(value) or len(value) != 2 or any(map(is_list, value)):
        raise ValueError(f'must be two names, such as ["food", "paint"], not {show(value)}')
    return tuple(map(_id, value))


def _amount(value: Any) -> float | tuple[float, ...]:
    if not is_list(value):
        return _size(value)
    if len(value) == 0:
        raise ValueError("is empty; give a number for each dimension")
    return tuple(map(_size, value))


def _load(value: Any) -> tuple[float, ...]:
    return tuple(map(_number, value if is_list(value) else [value]))


def _matrix(value: Any) -> Matrix:
    if isinstance(value, Matrix):
        return value
    if not is_list(value) or not all(map(is_list, value)):
        raise ValueError("must be a list of rows, each a list of numbers")
    size = len(value)
    problems = [
        f"row {origin} has {len(row)} entries; a square matrix of {size} rows needs {size}"
        for origin, row in enumerate(value)
        if len(row) != size
    ]
    if len(problems) > 1 and len(widths := set(map(len, value))) == 1:
        problems = [
            f"has {size} rows of {widths.pop()} entries; give a row and a column for each location"
        ]
    # A short file of many empty rows must not claim the memory of a full matrix.
    values = empty_matrix(0 if problems else size)
    for origin, row in enumerate(value):
        if len(row) != size:
            continue
        entries = np.array(_row(row), dtype=np.float64)
        entries[origin] = 0.0
        if not problems:
            values[origin] = entries
        sound = (entries >= 0) & ((entries <= LARGEST) | (entries == math.inf))
        problems += [
            f"row {origin}, column {column} is {show(_plain(row[column]))}; "
            "write a number that is 0 or more, or null where there is no road"
            for column in np.flatnonzero(~sound)[: max(0, MOST_LISTED - len(problems))]
        ]
    if problems:
        raise ValueError("\n".join(problems))
    if size > 1 and not values.any():
        raise ValueError("is all zeros; fill it in, or leave it out")
    return Matrix(values)


def _plain(entry: Any) -> Any:
    return entry.item() if isinstance(entry, np.generic) else entry


def _row(row: Any) -> Any:
    """Return a row as floats, with NaN for whatever isn't a number."""
    if isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind in "iuf":
        return row
    if set(map(type, row)) <= {int, float}:
        try:
            return np.array(row, dtype=np.float64)
        except OverflowError:
            pass
    return [_entry(entry) for entry in row]


def _entry(entry: Any) -> float:
    if entry is None or (isinstance(entry, float) and entry == math.inf):
        return math.inf
    try:
        return _number(entry)
    except ValueError:
        return math.nan


Number = Annotated[float, _by(_number)]
Size = Annotated[float, _by(_size)]
Positive = Annotated[float, _by(_ranged(0, above=True))]
Exponent = Annotated[float, _by(_ranged(1))]
Latitude = Annotated[float, _by(_ranged(-90, 90))]
Longitude = Annotated[float, _by(_ranged(-180, 180))]
Count = Annotated[int, _by(_count)]
Priority = Annotated[int, _by(_priority)]
Flag = Annotated[bool, _by(_flag)]
Version = Annotated[int, _by(_version)]
Text = Annotated[str, _by(_text)]
Name = Annotated[str | int, _by(_id)]
Pair = Annotated[Sequence[str | int], _by(_pair)]
Time = Annotated[float | str, _by(_time)]
PlanTime = Annotated[float | str, _by(_plan_time)]
Window = Annotated[Sequence[float | str | None], _by(_window)]
Amount = Annotated[float | Sequence[float], _by(_amount)]
Load = Annotated[Sequence[float], _by(_load)]
Table = Annotated[Any, _by(_matrix)]
Many = Annotated[Sequence[Item], GetPydanticSchema(_tuple_of)]
"""Any list on the way in, and a tuple from then on."""
