"""Everything that a report shows, worked out once for the page and the figures."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from pdptw_exact.checker import Report
from pdptw_exact.checker.reading import read_routes
from pdptw_exact.checker.whole_plan import sum_up
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.plan import HasPlan, Plan, as_plan
from pdptw_exact.model.resolved import Id, ResolvedRequest
from pdptw_exact.model.result import Result
from pdptw_exact.model.stop_figures import FigureReader, Stretch
from pdptw_exact.report import labels
from pdptw_exact.report.claims import Claims
from pdptw_exact.report.drawn_route import DrawnRoute, drawn_route
from pdptw_exact.report.geography import Geography, Point, locate
from pdptw_exact.report.history import trace

_MOST_NAMED_PLACES = 30
_STALE = (
    "The status, bound and history that came with this plan are left out: "
    "they don't fit the plan as it checks against this instance and objective."
)
_VERDICTS = {
    "optimal": "Proved optimal",
    "feasible": "Feasible",
    "infeasible": "No plan serves every required request",
    "incomplete": "Required requests are unserved",
    "valid": "Valid",
    "invalid": "Breaks rules",
}


class LeftOut(NamedTuple):
    """An unserved request. `reason` and `detail` are empty where no result gave them."""

    request: ResolvedRequest
    reason: str
    detail: str

    @property
    def places(self) -> list[int]:
        """The first alternative of each of its stops."""
        return [task.alternatives[0].location for task in self.request.tasks]


class Scene:
    """A plan, checked afresh. A result brings its own objective and claims."""

    def __init__(
        self, instance: Instance, given: Plan | HasPlan, claims: Claims | None = None
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError(
                f"The instance is a {type(instance).__name__}; make one with read(path)."
            )
        if isinstance(given, Result | Report):
            instance, claims = instance.with_objective(given.objective), Claims.of(given)
        self.instance, plan = instance, as_plan(given)
        route_checks = read_routes(instance, plan)
        self.report = report = sum_up(instance, plan, route_checks)
        self.claims = claims if claims and claims.fit(report) else None
        told = self.claims.notes if self.claims else [_STALE] if claims else []
        self.notes = list(dict.fromkeys([*report.notes, *told]))
        self.history = trace(self.claims)
        self.inserted = self.claims.inserted if self.claims else ()
        self.broken = [found for found in report.violations if found.rule != "unserved"]
        stops = defaultdict(set)
        for found in self.broken:
            if found.stop is not None:
                stops[found.route].add(found.stop)
        new, reader = {entry.request for entry in self.inserted}, FigureReader(instance)
        self.routes = [
            drawn_route(
                instance, route_check, report.plan.routes[number], reader, new, stops[number]
            )
            for number, route_check in route_checks.items()
        ]

    @property
    def title(self) -> str:
        """The instance's name."""
        return self.instance.name or "Plan"

    @property
    def status(self) -> str:
        """The result's status or, without one, what the check found."""
        if self.claims:
            return self.claims.status
        return "invalid" if self.broken else "valid" if self.report.valid else "incomplete"

    @property
    def verdict(self) -> str:
        """The status in words."""
        if self.inserted and self.status == "optimal":
            return "Proved the best insertion"
        return _VERDICTS[self.status]

    @property
    def measure(self) -> str:
        """What the value is a sum of."""
        return "distance" if self.report.objective == "vehicles" else self.report.objective

    @cached_property
    def headline(self) -> dict[str, str]:
        """The main figures, by name."""
        report, claims, total = self.report, self.claims, len(self.instance.requests)
        value = labels.number(report.value) if math.isfinite(report.value) else "none"
        figures = {self.measure: value}
        if claims and claims.bound is not None:
            figures["bound"] = labels.number(claims.bound)
            if claims.gap is not None:
                figures["gap"] = f"{claims.gap:.2%}"
        if claims and claims.partial_bound is not None and claims.partial_gap is not None:
            served = "as much priority" if self.has_priorities else "as many"
            figures[f"bound, serving {served}"] = labels.number(claims.partial_bound)
            figures[f"gap, serving {served}"] = f"{claims.partial_gap:.2%}"
        figures["routes"] = f"{report.vehicles:,}"
        if claims and claims.vehicles_bound is not None and report.objective == "vehicles":
            figures["bound on routes"] = f"{claims.vehicles_bound:,}"
        figures["requests served"] = f"{total - len(report.unserved):,} of {total:,}"
        if optional := sum(left.request.penalty is not None for left in self.unserved):
            figures["optional skipped"] = f"{optional:,}"
        if late := sum(bool(stop.figures.late) for route in self.routes for stop in route.stops):
            figures["late stops"] = f"{late:,}"
        return figures

    @cached_property
    def unserved(self) -> list[LeftOut]:
        """The requests that the plan leaves out."""
        requests = {request.id: request for request in self.instance.resolved.requests}
        entries = self.claims.unserved if self.claims else ()
        why = {entry.request: (entry.reason, entry.detail) for entry in entries}
        return [LeftOut(requests[name], *why.get(name, ("", ""))) for name in self.report.unserved]

    @cached_property
    def costs(self) -> dict[str, float]:
        """The parts of the value that aren't 0."""
        penalties = sum(left.request.penalty or 0.0 for left in self.unserved)
        return _totals([*(route.costs for route in self.routes), {"penalties": penalties}])

    @cached_property
    def times(self) -> dict[str, float]:
        """The parts of the duration that aren't 0."""
        return _totals(route.times for route in self.routes)

    @cached_property
    def depots(self) -> list[int]:
        """Where the routes that are driven start and end; with none, where any could."""
        types = self.instance.resolved.vehicles
        used = [types[route.vehicle] for route in self.routes] or types
        return sorted({end for kind in used for end in (kind.start, kind.end) if end is not None})

    @cached_property
    def geography(self) -> Geography:
        """The places that the map shows."""
        paths = [*(route.path for route in self.routes), *(left.places for left in self.unserved)]
        return locate(self.instance, set(self.depots).union(*paths))

    @property
    def names_places(self) -> bool:
        """Whether the map has room for the names of the places."""
        return len(self.geography.points) <= _MOST_NAMED_PLACES

    @cached_property
    def lanes(self) -> list[list[DrawnRoute]]:
        """The routes of each vehicle."""
        lanes = defaultdict(list)
        for route in self.routes:
            lanes[route.vehicle, route.unit].append(route)
        return [lanes[key] for key in sorted(lanes)]

    @cached_property
    def span(self) -> Stretch:
        """The time that the timeline covers."""
        return span_of(self.routes)

    @property
    def most_ticks(self) -> int:
        """How many times fit along the timeline."""
        return 6 if self.instance.clock.kind == "date" or abs(self.span[1]) > 1e7 else 10

    @cached_property
    def kinds(self) -> set[str]:
        """The kinds of stop that there are. All but breaks get a mark on the map."""
        return {kind for route in self.routes for stop in route.stops for kind in stop.kinds}

    @cached_property
    def marks(self) -> set[str]:
        """The marks of the further rules that the stops get on the timeline."""
        return {mark for route in self.routes for stop in route.stops for mark in stop.marks}

    @cached_property
    def figures_in_use(self) -> set[str]:
        """The names of the figures that some stop has."""
        names = ("goods", "setup", "due", "ride_time", "waiting_on_purpose")
        figures = [stop.figures for route in self.routes for stop in route.stops]
        return {name for name in names if any(getattr(own, name) is not None for own in figures)}

    @cached_property
    def has_priorities(self) -> bool:
        """Whether some requests count for more than others."""
        return any(request.priority for request in self.instance.requests)

    @property
    def has_handovers(self) -> bool:
        """Whether any route changes drivers."""
        return "handover" in self.kinds

    @property
    def has_slow_periods(self) -> bool:
        """Whether any vehicle is slowed down within the span."""
        first, last = self.span
        return any(a < last and b > first for lane in self.lanes for a, b in lane[0].slow)

    def place(self, location: int | None) -> Id:
        """Return a location's id."""
        return "" if location is None else self.instance.resolved.location_ids[location]

    def vehicle(self, route: DrawnRoute, most: int | None = None) -> str:
        """Name a route's vehicle, with its type's id cut to `most` characters."""
        kind = self.instance.resolved.vehicles[route.vehicle]
        name = labels.plain(kind.id, most)
        return name if kind.count == 1 and not route.unit else f"{name} #{route.unit}"

    def tier(self, route: DrawnRoute, position: int) -> float:
        """Return how far below its stop a window is drawn, from 0 to 1, to keep windows apart."""
        tiers = max(5, min(len(route.stops), 48 // len(self.lanes), 12))
        return position % tiers / (tiers - 1)

    def fullness(self, route: DrawnRoute) -> list[Point]:
        """Return the corners of the load over time, as a share in its fullest dimension."""
        capacity = self.instance.resolved.vehicles[route.vehicle].capacity
        full = [c if c < math.inf else peak for c, peak in zip(capacity, self._peaks, strict=True)]

        def share(load: tuple[float, ...]) -> float:
            shares = (min(1.0, x / (c or x)) for x, c in zip(load, full, strict=True) if x)
            return max(shares, default=0.0)

        corners = [(route.departure, 0.0), (route.departure, share(route.departure_load))]
        for stop in route.stops:
            corners += [(stop.start, corners[-1][1]), (stop.departure, share(stop.load))]
        return [*corners, (route.end, corners[-1][1]), (route.end, 0.0)]

    @cached_property
    def _peaks(self) -> list[float]:
        loads = [stop.load for route in self.routes for stop in route.stops]
        loads += [route.departure_load for route in self.routes]
        return [max(dimension) for dimension in zip(*loads, strict=True)]


def span_of(routes: list[DrawnRoute]) -> Stretch:
    """Return the time that some routes take, with a margin."""
    first = min((route.departure for route in routes), default=0.0)
    last = max((max(route.end, route.departure) for route in routes), default=0.0)
    margin = max(0.03 * (last - first) or 1.0, 1e-12 * abs(last))
    return first - margin, last + margin


def _totals(parts: Iterable[dict[str, float]]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for each in parts:
        for name, amount in each.items():
            totals[name] += amount
    finite = {name: amount for name, amount in totals.items() if amount < math.inf}
    noise = 1e-8 * sum(finite.values())
    return {name: amount for name, amount in finite.items() if amount > noise}
