"""A plan as CSV, with a row for each stop."""

import csv
import io

from pdptw_exact.model.plan import Plan

_ROUTE_COLUMNS = ("vehicle", "unit", "window")
_STOP_COLUMNS = (
    *("request", "kind", "index", "alternative", "location"),
    *("arrival", "start", "departure"),
)


def _cell(value: object) -> object:
    """Keep a spreadsheet from running an id as a formula."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value


def render(plan: Plan, dimensions: int) -> str:
    """Write a plan that has been filled in."""
    loads = ["load"] if dimensions == 1 else [f"load_{index}" for index in range(dimensions)]
    # The byte-order mark tells spreadsheets that this is UTF-8.
    sheet = io.StringIO()
    sheet.write("\ufeff")
    writer = csv.writer(sheet)
    writer.writerow(["route", *_ROUTE_COLUMNS, "stop", *_STOP_COLUMNS, *loads])
    for number, route in enumerate(plan.routes):
        vehicle = [_cell(getattr(route, key)) for key in _ROUTE_COLUMNS]
        for position, stop in enumerate(route.stops):
            cells = [_cell(getattr(stop, key)) for key in _STOP_COLUMNS]
            cells += [None] * dimensions if stop.load is None else list(stop.load)
            writer.writerow([number, *vehicle, position, *cells])
    return sheet.getvalue()
