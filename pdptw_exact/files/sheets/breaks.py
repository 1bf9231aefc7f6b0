"""A vehicle's breaks: a group of columns for each, in order of time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pdptw_exact.files.sheets.columns import BREAK, BREAK_PREFIXES
from pdptw_exact.files.sheets.grid import Cell, SheetRow, folded, text_of
from pdptw_exact.files.sheets.numbers import refuse_failed
from pdptw_exact.files.sheets.orders import given
from pdptw_exact.files.sheets.table import Table
from pdptw_exact.files.sheets.windows import Windows
from pdptw_exact.model.breaks import Interval, first_impossible
from pdptw_exact.model.clock import Clock, Time
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.resolved import ResolvedBreak
from pdptw_exact.model.validation import show

_YES = ("yes", "y", "true", "1", "x")
_NO = ("no", "n", "false", "0")


def _is_yes(cell: Cell) -> bool:
    refuse_failed(cell)
    word = folded(text_of(cell))
    if word not in (*_YES, *_NO):
        raise InputError(f"{show(cell)} is neither yes nor no; write one of the two")
    return word in _YES


def _prefixes_in_use(table: Table, row: SheetRow) -> list[str]:
    """Return the prefixes of the breaks that a row has. A lone "no" for `always` is no break."""

    def is_used(prefix: str) -> bool:
        cells = {key: table.cell(row, prefix + key) for key in BREAK}
        always = folded(text_of(cells.pop("always")))
        return always not in ("", *_NO) or any(cell != "" for cell in cells.values())

    return list(filter(is_used, BREAK_PREFIXES))


def read_breaks(table: Table, row: SheetRow, windows: Windows) -> list[dict[str, Any]] | None:
    """Return a row's breaks in their JSON form."""
    breaks = []
    for prefix in _prefixes_in_use(table, row):
        opens, closes, length = (f"{prefix}{key}" for key in ("from", "until", "duration"))
        if table.cell(row, opens) == table.cell(row, closes) == "":
            problem = f'the break has no time; say in "{opens}" and "{closes}" when it may begin'
            table.add_error(row, opens, problem)
        elif table.cell(row, length) == "":
            table.add_error(
                row,
                length,
                f'the break has no length; give it in "{length}", as "{opens}" and "{closes}" '
                "only say when it may begin",
            )
        rest = {
            "window": windows.read(table, row, prefix),
            "duration": table.minutes(row, length),
            "always": table.read(row, f"{prefix}always", _is_yes),
        }
        breaks.append(given(rest))
    return breaks or None


def _interval(clock: Clock, window: Sequence[Time | None], earliest: float) -> Interval:
    opens, closes = window
    return (
        earliest if opens is None else clock.read(opens),
        math.inf if closes is None else clock.read(closes),
    )


def check_breaks(table: Table, vehicles: Sequence[Mapping[str, Any]], clock: Clock) -> None:
    """Note the breaks that no route could take. `vehicles` are the rows, read without a fault."""
    for row, vehicle in zip(table.rows, vehicles, strict=True):
        day = _interval(clock, vehicle.get("window", (None, None)), 0.0)
        breaks = [
            ResolvedBreak(
                index,
                (_interval(clock, rest["window"], -math.inf),),
                rest["duration"],
                rest.get("always", False),
            )
            for index, rest in enumerate(vehicle.get("breaks", ()))
        ]
        if impossible := first_impossible(day, breaks):
            index, problem = impossible
            prefix = _prefixes_in_use(table, row)[index]
            end = "until" if table.cell(row, f"{prefix}until") != "" else "from"
            table.add_error(row, prefix + end, f"the break {problem}")
