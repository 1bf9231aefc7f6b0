"""A plan as CSV, with a row for each stop."""

import csv
import io
import math
import re
from datetime import timedelta

from pdptw_exact.model.clock import Clock, Time, parse
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.plan import Plan
from pdptw_exact.model.resolved import Resolved
from pdptw_exact.model.stop_figures import FigureReader, StopFigures

_ROUTE_COLUMNS = ("vehicle", "unit", "window")
_STOP_COLUMNS = ("request", "kind", "index", "alternative", "location")
_TIME_COLUMNS = ("arrival", "start", "departure")
_FIGURE_COLUMNS = ("setup", "late", "ride_time", "waiting_on_purpose")
# A spreadsheet that expects another delimiter begins a new cell there, whatever the quotes say.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@\uff0b\uff0d\uff1d\uff20])|^(?=[\t\r])""")


def _cell(value: object) -> object:
    """Keep a spreadsheet from running an id as a formula, and a number from showing its noise."""
    if isinstance(value, float):
        return f"{round(value, 6) + 0.0:.15g}"
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def _time(time: Time | None) -> object:
    """Round to the second and drop the T of a date, so that a spreadsheet shows a time."""
    if not isinstance(time, str):
        return _cell(time)
    date_time, seconds = parse(time)
    if date_time:
        return (date_time + timedelta(seconds=round(seconds))).isoformat(sep=" ")
    return _cell(Clock("clock", "second").write(round(seconds)))


def _has_rules_of_time(resolved: Resolved) -> bool:
    tasks = (task for request in resolved.requests for task in request.tasks)
    return (
        any(vehicle.breaks for vehicle in resolved.vehicles)
        or any(request.max_ride_time < math.inf for request in resolved.requests)
        or any(stop.setup or stop.due < math.inf for task in tasks for stop in task.alternatives)
    )


def _figures(plan: Plan, instance: Instance) -> list[list[StopFigures]]:
    """Return the figures by route and stop, or none if the day has no use for their columns."""
    figures = list(map(FigureReader(instance).figures, plan.routes))
    is_held = any(stop.held for route in figures for stop in route)
    return figures if is_held or _has_rules_of_time(instance.resolved) else []


def render(plan: Plan, instance: Instance) -> str:
    """Write a plan that has been filled in."""
    figures, dimensions = _figures(plan, instance), instance.resolved.dimensions
    loads = ["load"] if dimensions == 1 else [f"load_{index}" for index in range(dimensions)]
    # The byte-order mark tells spreadsheets that this is UTF-8.
    sheet = io.StringIO()
    sheet.write("\ufeff")
    writer = csv.writer(sheet)
    titles = ["route", *_ROUTE_COLUMNS, "stop", *_STOP_COLUMNS, *_TIME_COLUMNS, *loads]
    writer.writerow([*titles, *_FIGURE_COLUMNS] if figures else titles)
    for number, route in enumerate(plan.routes):
        vehicle = [_cell(getattr(route, key)) for key in _ROUTE_COLUMNS]
        for position, stop in enumerate(route.stops):
            cells = [_cell(getattr(stop, key)) for key in _STOP_COLUMNS]
            cells += [_time(getattr(stop, key)) for key in _TIME_COLUMNS]
            cells += [None] * dimensions if stop.load is None else map(_cell, stop.load)
            if figures:
                cells += [_cell(getattr(figures[number][position], key)) for key in _FIGURE_COLUMNS]
            writer.writerow([number, *vehicle, position, *cells])
    return sheet.getvalue()
