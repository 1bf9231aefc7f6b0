"""A result or a report, laid out for people."""

import io
import math
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pdptw_exact.checker import Report
from pdptw_exact.cli.streams import is_terminal, printable
from pdptw_exact.model.clock import Time
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.plan import Route
from pdptw_exact.model.resolved import Id, ResolvedRequest
from pdptw_exact.model.result import Result
from pdptw_exact.model.stop_figures import FigureReader, StopFigures

Requests = Mapping[Id, ResolvedRequest]

_MOST_STOPS_IN_FULL = 60
_HEADINGS_ONLY = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
_SMALLEST_IN_DECIMALS = 0.1
_MEANINGS = {
    "optimal": "no plan is better",
    "feasible": "every required request is served",
    "infeasible": "no plan serves every required request",
    "incomplete": "no plan was found that serves every required request",
}


def _number(number: float) -> str:
    return f"{number:.2f}".rstrip("0").rstrip(".")


def _value(value: float) -> str:
    """Write a value or a bound, which at tiny rates would round to nothing."""
    return f"{value:.3g}" if 0 < value < _SMALLEST_IN_DECIMALS else _number(value)


def _time(time: Time | None) -> str:
    """Cut a time to what a reader needs: the files hold the fractions."""
    if isinstance(time, str):
        return re.sub(r"\.\d+", "", time)
    return "" if time is None else _number(time)


def _table(*headings: str) -> Table:
    table = Table(box=_HEADINGS_ONLY, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table


def _add(table: Table, *cells: object) -> None:
    table.add_row(*(Text("" if cell is None else printable(cell)) for cell in cells))


def _vehicle(instance: Instance, route: Route) -> str:
    days = next(len(v.windows) for v in instance.resolved.vehicles if v.id == route.vehicle)
    return f"{route.vehicle} #{route.unit}" + (f", window {route.window}" if days > 1 else "")


def _load(load: Iterable[float]) -> str:
    return ", ".join(map(_number, load))


def _departure_load(requests: Requests, route: Route) -> list[float]:
    """Return what the route's deliveries without a pickup add up to, by dimension."""
    served = (requests[name] for name in {stop.request for stop in route.stops} if name is not None)
    amounts = (request.tasks[0].amount for request in served if not request.pickups)
    return [math.fsum(dimension) for dimension in zip(*amounts, strict=True)]


def _unless_zero(length: float | None) -> str | None:
    return _number(length) if length else None


def _ride(stop: StopFigures) -> str | None:
    if stop.ride_time is None or stop.max_ride_time is None:
        return None
    return f"{_number(stop.ride_time)} of {_number(stop.max_ride_time)}"


_FURTHER_COLUMNS: dict[str, Callable[[StopFigures], object]] = {
    "Goods": lambda stop: stop.goods,
    "Waits on purpose": lambda stop: _unless_zero(stop.waiting_on_purpose),
    "Setup": lambda stop: _unless_zero(stop.setup),
    "Late": lambda stop: _unless_zero(stop.late),
    "Ride": _ride,
}
"""Each is shown for a route in which some stop has a value for it."""


def _in_full(
    instance: Instance,
    requests: Requests,
    number: int,
    route: Route,
    figures: Sequence[StopFigures],
) -> Iterator[str | Table]:
    load = _departure_load(requests, route)
    loaded = f", load at departure: {_load(load)}" if any(load) else ""
    crew = f", extra workers: {route.extra_workers}" if route.extra_workers else ""
    yield (
        f"Route {number}: {_vehicle(instance, route)}, "
        f"from {_time(route.departure)} to {_time(route.return_)}{crew}{loaded}"
    )
    further = {
        heading: cell
        for heading, cell in _FURTHER_COLUMNS.items()
        if any(cell(own) is not None for own in figures)
    }
    table = _table("Stop", "Request", "Location", "Arrival", "Start", "Departure", "Load", *further)
    for stop, own in zip(route.stops, figures, strict=True):
        times = map(_time, (stop.arrival, stop.start, stop.departure))
        has_returns = stop.request is not None and requests[stop.request].returns
        kind = "delivery with returns" if has_returns else stop.kind
        cells = (cell(own) for cell in further.values())
        _add(table, kind, stop.request, stop.location, *times, _load(stop.load or ()), *cells)
    yield table
    yield ""


def _routes(instance: Instance, outcome: Result | Report) -> Iterator[str | Table]:
    routes = [(number, route) for number, route in enumerate(outcome.plan.routes) if route.stops]
    if sum(len(route.stops) for _, route in routes) <= _MOST_STOPS_IN_FULL:
        requests = {request.id: request for request in instance.resolved.requests}
        reader = FigureReader(instance)
        for number, route in routes:
            yield from _in_full(instance, requests, number, route, reader.figures(route))
        return
    table = _table("Route", "Vehicle", "From", "To", "Requests (+ pickup, - delivery)")
    signs = {"pickup": "+", "delivery": "-"}
    for number, route in routes:
        stops = (f"{signs[s.kind]}{s.request}" if s.kind in signs else s.kind for s in route.stops)
        times = map(_time, (route.departure, route.return_))
        _add(table, number, _vehicle(instance, route), *times, " ".join(stops))
    yield table
    yield ""


def _totals(outcome: Result | Report) -> str:
    return (
        f"vehicles {outcome.vehicles}, distance {_number(outcome.distance)}, "
        f"duration {_number(outcome.duration)}"
    )


def _lateness(instance: Instance, outcome: Result | Report) -> Iterator[str]:
    figures = map(FigureReader(instance).figures, outcome.plan.routes)
    if late := [stop for route in figures for stop in route if stop.late]:
        time, cost = sum(stop.late or 0 for stop in late), sum(s.lateness_cost for s in late)
        yield f"Late       stops {len(late)}, time {_number(time)}, cost {_value(cost)}"


def _verdict(instance: Instance, result: Result) -> Iterator[str | Table]:
    priorities = {request.id: request.priority for request in instance.requests}
    has_priorities = any(priorities.values())
    if result.inserted:
        table = _table("Inserted", "Route", "Vehicle", "Added")
        for new in result.inserted:
            _add(table, new.request, new.route, f"{new.vehicle} #{new.unit}", _number(new.added))
        yield table
        yield ""
    if result.unserved:
        table = _table("Unserved", *(["Priority"] if has_priorities else []), "Reason", "Detail")
        for entry in result.unserved:
            priority = [priorities[entry.request]] if has_priorities else []
            _add(table, entry.request, *priority, entry.reason, entry.detail)
        yield table
        yield ""
    took = f"{'interrupted after' if result.interrupted else 'in'} {result.seconds:.1f} s"
    yield f"Status     {result.status}: {_MEANINGS[result.status]} ({took})"
    yield f"Objective  {_objective(result)}"
    if result.bound is not None:
        gap = "" if result.gap is None else f", gap {result.gap:.2%}"
        source = result.statistics.get("bound_source")
        yield f"Bound      {_value(result.bound)}{gap}" + (f" (from {source})" if source else "")
    if result.partial_bound is not None:
        figures = f"{_value(result.partial_bound)}, gap {result.partial_gap:.2%}"
        served = "as many, with as much priority" if has_priorities else "as many"
        yield f"Bound      {figures} (for plans that serve {served})"
    if result.objective == "vehicles" and result.vehicles_bound is not None:
        yield f"Fleet      at least {result.vehicles_bound}"
    yield f"Plan       {_totals(result)}"


def _objective(outcome: Result | Report) -> str:
    if outcome.objective == "vehicles":
        return f"vehicles {outcome.vehicles}, then distance {_value(outcome.value)}"
    return f"{outcome.objective} {_value(outcome.value)}"


def _findings(instance: Instance, report: Report) -> Iterator[str]:
    # The instance's own notes were told when it was read.
    notes = [note for note in report.notes if note not in instance.notes]
    yield from (f"note: {note}" for note in notes)
    for violation in report.violations:
        yield f"{violation.rule}: {violation.message}"
    if notes or report.violations:
        yield ""
    broken = len(report.violations)
    yield f"Status     {f'invalid, broken rules: {broken}' if broken else 'valid'}"
    yield f"Objective  {_objective(report)}"
    yield f"Plan       {_totals(report)}"
    if report.unserved:
        yield f"Unserved   {', '.join(map(str, report.unserved))}"


def render(instance: Instance, outcome: Result | Report) -> str:
    """Return the routes and then the summary, which so stays on the screen."""
    sheet = io.StringIO()
    width = shutil.get_terminal_size().columns if is_terminal(sys.stdout) else 160
    console = Console(file=sheet, width=width, color_system=None)
    ending = (
        _verdict(instance, outcome) if isinstance(outcome, Result) else _findings(instance, outcome)
    )
    for part in (*_routes(instance, outcome), *ending, *_lateness(instance, outcome)):
        if isinstance(part, str):
            sheet.write(printable(part) + "\n")
        else:
            console.print(part)
    return "".join(line.rstrip() + "\n" for line in sheet.getvalue().splitlines())
