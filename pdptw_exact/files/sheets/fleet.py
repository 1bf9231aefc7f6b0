"""The fleet as a table: a row for each vehicle type."""

from collections.abc import Sequence
from typing import Any, get_args

from pdptw_exact.files.sheets.breaks import read_breaks
from pdptw_exact.files.sheets.columns import PLACE, RATES
from pdptw_exact.files.sheets.grid import Cell, SheetRow, text_of
from pdptw_exact.files.sheets.numbers import refuse_failed
from pdptw_exact.files.sheets.orders import given, load
from pdptw_exact.files.sheets.places import Places
from pdptw_exact.files.sheets.table import Table
from pdptw_exact.files.sheets.windows import Windows
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.resolved import Id, Loading
from pdptw_exact.model.unmodelled import letters_of, not_modelled
from pdptw_exact.model.validation import show


def read_fleet(
    table: Table, amounts: Sequence[str], places: Places, windows: Windows
) -> list[dict[str, Any]]:
    """Return the vehicle types in their JSON form. `amounts` are the orders' columns of loads."""
    places.check_columns(table, "start_")
    places.check_columns(table, "end_", required=False)
    capacities = _capacity_columns(table, amounts)
    vehicles = []
    for row in table.rows:
        name = table.id(row)
        unlimited = _says(table, row, "count", "unlimited")
        speed = table.size(row, "speed_factor")
        if speed == 0:
            table.add_error(row, "speed_factor", "is 0; write 1 for the usual speed")
        vehicle = {
            "id": name,
            "count": None if unlimited else table.count(row, "count"),
            "capacity": _capacity(table, row, capacities),
            "window": windows.read(table, row, ""),
            "speed_factor": speed,
            "skills": table.words(row, "skills") or None,
            "max_extra_workers": table.count(row, "max_extra_workers"),
            "max_distance": table.size(row, "max_distance"),
            "max_duration": table.minutes(row, "max_duration"),
            "max_driving": table.minutes(row, "max_driving"),
            "max_stops": table.count(row, "max_stops"),
            "loading": table.read(row, "loading", _loading),
            "breaks": read_breaks(table, row, windows),
            "costs": given({rate: table.size(row, f"{rate}_cost") for rate in RATES}) or None,
            "meta": table.notes(row),
        }
        ends = _ends(table, row, name, places)
        vehicles.append(given(vehicle) | ends | ({"count": None} if unlimited else {}))
    return vehicles


def _loading(cell: Cell) -> str:
    refuse_failed(cell)
    word = letters_of(text_of(cell)).replace("lastinfirstout", "lifo")
    if word not in get_args(Loading):
        fix = not_modelled(word) or "write any, or lifo for last in, first out"
        raise InputError(f"{show(cell)} is no order of loading here; {fix}")
    return word


def _says(table: Table, row: SheetRow, key: str, word: str) -> bool:
    return text_of(table.cell(row, key)).casefold() == word


def _ends(table: Table, row: SheetRow, name: Id | None, places: Places) -> dict[str, Id | None]:
    ends: dict[str, Id | None] = {}
    for side in ("start", "end"):
        cells = sum(table.cell(row, f"{side}_{key}") != "" for key in PLACE)
        if cells == 1 and _says(table, row, f"{side}_location", "anywhere"):
            ends[side] = None
        elif cells or side == "start":
            ends[side] = places.read(table, row, side, name, prefix=f"{side}_")
    return ends


def _capacity_columns(table: Table, amounts: Sequence[str]) -> list[str]:
    """Return the columns of capacities, in the order of the amounts' columns."""
    found, wanted = table.loads, [key.replace("amount", "capacity", 1) for key in amounts]
    if sorted(found) == sorted(wanted):
        return wanted
    if found and not (len(found) == len(wanted) == 1 and "capacity" in found + wanted):
        fix = f"title the capacities {', '.join(wanted)}" if wanted else 'give them an "amount"'
        has = ", ".join(amounts) or "no amounts"
        table.add_error(table.header, None, f"has {', '.join(found)}, but the orders {has}; {fix}")
    return found


def _capacity(table: Table, row: SheetRow, columns: Sequence[str]) -> float | list[float] | None:
    empty = [k for k in columns if table.cell(row, k) == "" or _says(table, row, k, "unlimited")]
    if len(empty) == len(columns):
        return None
    for key in empty:
        table.add_error(row, key, "has no number; give all of a vehicle's capacities, or none")
    return load([table.size(row, key) or 0 for key in columns if key not in empty])
