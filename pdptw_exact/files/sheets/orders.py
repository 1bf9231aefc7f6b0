"""The orders: a row for each request."""

from collections.abc import Sequence
from typing import Any

from pdptw_exact.files.sheets.columns import SIDES
from pdptw_exact.files.sheets.places import Places
from pdptw_exact.files.sheets.table import Table
from pdptw_exact.files.sheets.windows import Windows


def given(entries: dict[str, Any]) -> dict[str, Any]:
    """Drop the entries of empty cells, so that their defaults hold."""
    return {key: value for key, value in entries.items() if value is not None}


def load(numbers: Sequence[float]) -> float | list[float] | None:
    """Return an amount or a capacity in its JSON form."""
    return numbers[0] if len(numbers) == 1 else list(numbers) or None


def read_orders(table: Table, places: Places, windows: Windows) -> list[dict[str, Any]]:
    """Return the requests in their JSON form."""
    for side in SIDES:
        places.check_columns(table, side)
    requests, loads = [], table.loads
    for row in table.rows:
        name = table.id(row)
        request = {"id": name, "amount": load([table.size(row, key) or 0 for key in loads])}
        stops = {
            side: {
                "location": places.read(table, row, side, name),
                "window": windows.read(table, row, f"{side}_"),
                "service": table.minutes(row, f"{side}_service"),
            }
            for side in SIDES
        }
        extras = {
            "extra_workers": table.count(row, "extra_workers"),
            "skills": table.skills(row),
            "penalty": table.size(row, "penalty"),
            "meta": table.notes(row),
        }
        requests.append(given(request | {side: given(stops[side]) for side in SIDES} | extras))
    return requests
