"""A quick check of routes that are written in full and keep only the commonest rules.

A running day hands its whole plan back with every new request, and nearly all of its routes are
such. This check can only pass a route, with the very figures that `RouteCheck` would find. Any
doubt leaves the route to that, which also words what is wrong.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from operator import attrgetter

from pdptw_exact.checker.checked_route import CheckedRoute
from pdptw_exact.checker.leg import whole_leg
from pdptw_exact.checker.timeline import ShiftSchedule, paid_waiting, rates_of, running_cost
from pdptw_exact.model import features
from pdptw_exact.model.clock import Time
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.indexed import IndexedRoute, IndexedVisit
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.plan import Plan, Route
from pdptw_exact.model.resolved import TOLERANCE, Id, Rates, StopAlternative, VehicleType

_TIMES_OF = attrgetter("arrival", "start", "departure")
_NOWHERE = -1
"""The location of a route's open end."""


@dataclass
class PlainRoute(CheckedRoute):
    """A valid route of one shift. The times in its schedule count from `zero`."""

    number: int
    route: Route
    indexed: IndexedRoute
    vehicle: VehicleType
    positions: list[int]
    schedules: list[ShiftSchedule]
    cost: float
    requests: Collection[int]
    zero: float
    # By visit, and then for the route's end.
    departures: list[float]

    violations = ()
    waits_without_cause = False
    has_whole_requests = True

    def times_from(self, origin: float) -> tuple[list[float], list[float]]:
        """Return when the stays begin and end: at the route's start, its visits and its end."""
        zero, (shift,) = self.zero - origin, self.schedules
        starts = [zero + time for time in (shift.departure, *shift.starts)]
        return starts, [zero + time for time in (shift.departure, *self.departures)]


def pass_plain_routes(instance: Instance, plan: Plan) -> dict[int, PlainRoute]:
    """Return those of a plan's routes that the quick check passes, by their positions."""
    if not features.features_of(instance.resolved) <= features.PLAIN_CHECK:
        return {}
    check, passed = _PlainCheck(instance), {}
    for number, route in enumerate(plan.routes):
        try:
            passed[number] = check.route(number, route)
        except (_DoubtError, LookupError, InputError):  # The last two: an unknown id, a bad time.
            continue
    return passed


class _DoubtError(Exception):
    """The route is not plain, not written in full, or may break a rule."""


class _PlainCheck:
    def __init__(self, instance: Instance) -> None:
        self._resolved = resolved = instance.resolved
        self._clock = instance.clock
        self._vehicles = {vehicle.id: index for index, vehicle in enumerate(resolved.vehicles)}
        self._requests: dict[Id | None, int] = {
            request.id: index for index, request in enumerate(resolved.requests)
        }

    def route(self, number: int, route: Route) -> PlainRoute:
        """Return a route that keeps every rule, or raise."""
        if route.unit is None or route.window is None or not route.stops:
            raise _DoubtError
        kind = self._vehicles[route.vehicle]
        vehicle = self._resolved.vehicles[kind]
        visits, stops, requests = self._visits(route, vehicle)
        self._check_loads(route, visits, vehicle)
        crew = 0
        for request in map(self._resolved.requests.__getitem__, requests):
            if request.skills or request.extra_workers:
                crew = max(crew, request.extra_workers)
                if crew > vehicle.max_extra_workers or not request.skills <= vehicle.skills:
                    raise _DoubtError
        if route.extra_workers != crew:
            raise _DoubtError
        rates = rates_of(self._resolved, vehicle)
        zero, shift, departures = self._drive(route, stops, vehicle, rates, crew)
        indexed = IndexedRoute(kind, route.window, tuple(visits))
        positions, cost = list(range(len(visits))), rates.fixed + shift.cost
        return PlainRoute(
            number, route, indexed, vehicle, positions, [shift], cost, requests, zero, departures
        )

    def _visits(
        self, route: Route, vehicle: VehicleType
    ) -> tuple[list[IndexedVisit], list[StopAlternative], Collection[int]]:
        """Return what the stops serve, if that is whole requests, each in its tasks' order."""
        requests, location_ids = self._resolved.requests, self._resolved.location_ids
        largest, size = self._resolved.max_vehicle_capacity, vehicle.capacity[0]
        visits, stops = [], []
        # By request, how many of its tasks are done; and how many tasks they have in all.
        done: dict[int, int] = {}
        tasks = 0
        for stated in route.stops:
            index, option = self._requests[stated.request], stated.alternative
            request, number = requests[index], done.get(index, 0)
            pickups, task = request.pickups, request.delivery
            if not number:
                tasks += len(pickups) + (1 if task else 0)
            if number < len(pickups):
                task, is_next = pickups[number], stated.kind == "pickup" and stated.index == number
            else:
                is_next = number == len(pickups) and stated.kind == "delivery" and stated.index == 0
            if not is_next or task is None or option is None:
                raise _DoubtError
            stop = task.alternatives[option]
            if stated.location != location_ids[stop.location] or size > largest[stop.location]:
                raise _DoubtError
            done[index] = number + 1
            visits.append(IndexedVisit(index, number, option))
            stops.append(stop)
        if tasks != len(visits):
            raise _DoubtError
        return visits, stops, done.keys()

    def _check_loads(self, route: Route, visits: list[IndexedVisit], vehicle: VehicleType) -> None:
        """Keep a running sum, and doubt loads so large that it could lose half the tolerance."""
        served = [self._resolved.requests[visit.request] for visit in visits]
        preloaded = [request.tasks[0].amount for request in served if not request.pickups]
        margin, roundings = TOLERANCE / 2, 4 * len(visits)
        for dimension, capacity in enumerate(vehicle.capacity):
            peak = load = math.fsum([amount[dimension] for amount in preloaded])
            for stated, request, visit in zip(route.stops, served, visits, strict=True):
                if stated.kind == "pickup":
                    load += request.pickups[visit.task].amount[dimension]
                else:
                    for task in request.pickups or request.tasks:
                        load -= task.amount[dimension]
                    if request.returns:
                        load += request.returns[dimension]
                if load > peak:
                    peak = load
                written = stated.load or ()
                if len(written) != len(vehicle.capacity) or abs(written[dimension] - load) > margin:
                    raise _DoubtError
            if peak - capacity > margin or roundings * math.ulp(peak) > margin:
                raise _DoubtError

    def _drive(
        self,
        route: Route,
        stops: list[StopAlternative],
        vehicle: VehicleType,
        rates: Rates,
        crew: int,
    ) -> tuple[float, ShiftSchedule, list[float]]:
        """Start each service as soon as it may, and hold the stated times against those.

        Return the time from which the others count, the schedule, and when each stop is left.
        """
        opens, closes = vehicle.windows[route.window or 0]
        leaves, returns = self._read(route.departure), self._read(route.return_)
        if opens - leaves > TOLERANCE:
            raise _DoubtError
        zero = float(math.floor(max(opens, leaves or opens, *[stop.opens for stop in stops])))
        home = StopAlternative(
            _NOWHERE if vehicle.end is None else vehicle.end, -math.inf, closes, 0.0
        )
        here, now = _NOWHERE if vehicle.start is None else vehicle.start, leaves - zero
        distance = driving = waiting = serving = 0.0
        arrivals, starts, departures = [], [], []
        stated = [*map(_TIMES_OF, route.stops), (returns, returns, returns)]
        for stop, (arrives, begins, ends) in zip([*stops, home], stated, strict=True):
            if not type(arrives) is type(begins) is type(ends) is float:
                arrives, begins, ends = map(self._read, (arrives, begins, ends))  # noqa: PLW2901
            there, opens = stop.location, stop.opens - zero
            if here != there and here != _NOWHERE != there:
                time, length = whole_leg(vehicle, vehicle.travel, here, there)
                now += time
                driving += time
                distance += length
            arrivals.append(now)
            off = abs(arrives - zero - now)
            if now < opens:
                waiting += opens - now
                now = opens
            starts.append(now)
            off += abs(begins - zero - now)
            is_late = now - (stop.closes - zero) > TOLERANCE
            serving += stop.service
            now += stop.service
            departures.append(now)
            # A missing road fails here too, as no stated time is infinite.
            if is_late or not off + abs(ends - zero - now) <= TOLERANCE:
                raise _DoubtError
            here = there
        waiting = paid_waiting(waiting, zero)
        duration = driving + waiting + serving
        if not max(distance - vehicle.max_distance, duration - vehicle.max_duration) <= TOLERANCE:
            raise _DoubtError
        figures = (
            distance,
            duration,
            waiting,
            running_cost(rates, crew, distance, driving, waiting, serving),
        )
        shift = ShiftSchedule(leaves - zero, arrivals, starts, *figures, [], driving, 0.0)
        return zero, shift, departures

    def _read(self, time: Time | None) -> float:
        if time is None:
            raise _DoubtError
        return self._clock.read(time)
