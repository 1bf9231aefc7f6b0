"""A route laid out as shifts of legs and stops, and what driving it takes and costs."""

import copy
import math
from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple, Self

from pdptw_exact.checker.leg import Leg, leg_between
from pdptw_exact.model.indexed import IndexedRoute, IndexedVisit
from pdptw_exact.model.resolved import (
    TOLERANCE,
    Rates,
    Resolved,
    ResolvedBreak,
    StopAlternative,
    VehicleType,
)

FEASIBILITY_TOL = TOLERANCE + 4e-9
"""A little more than the kernels allow, so that rounding never fails a plan that they accept."""

_WRITTEN_TIME_ERROR = 1e-7
"""More than a time loses by being written as a clock time or a date."""
_BY_DISTANCE = Rates(distance=1.0)
_BY_DURATION = Rates(driving=1.0, waiting=1.0, service=1.0)


def alternative_of(resolved: Resolved, visit: IndexedVisit) -> StopAlternative:
    """Return where and when a visit is served."""
    return resolved.requests[visit.request].tasks[visit.task].alternatives[visit.alternative]


def rounding(time: float) -> float:
    """Return how far a written time may lie from the recomputed one."""
    return 2 * TOLERANCE + 4 * math.ulp(time)


def rates_of(resolved: Resolved, vehicle: VehicleType) -> Rates:
    """Return the rates at which a vehicle's route costs its share of the objective."""
    by_objective = {"cost": vehicle.rates, "duration": _BY_DURATION}
    return by_objective.get(resolved.objective, _BY_DISTANCE)


def paid_waiting(waiting: float, zero: float) -> float:
    """Return a shift's waiting, or none if it is only what rounding its departure has lost."""
    return 0.0 if waiting <= _WRITTEN_TIME_ERROR + math.ulp(zero) else waiting


def running_cost(
    rates: Rates, crew: int, distance: float, driving: float, waiting: float, serving: float
) -> float:
    """Return what a shift costs, without overtime and lateness."""
    return (
        rates.distance * distance
        + rates.driving * driving
        + rates.waiting * waiting
        + rates.service * serving
        + rates.worker * crew * (driving + waiting + serving)
    )


def setup_made(stop: StopAlternative, previous_location: int | None) -> float:
    """Return the time that a stop's setup takes, which is none if the vehicle is there already."""
    return 0.0 if stop.location == previous_location else stop.setup


class LegAndStop(NamedTuple):
    """One step of a shift: a leg and the stop that it leads to. The last leads to a depot.

    `service` includes `setup`.
    """

    leg: Leg
    opens: float
    closes: float
    service: float
    setup: float = 0.0
    due: float = inf
    late_cost: float = 0.0


class Ride(NamedTuple):
    """A request's limited time on board, between two visits. None is that end of the route."""

    request: int
    pickup: int | None
    delivery: int | None
    limit: float


class TakenBreak(NamedTuple):
    """A break on the route, after so many visits. `stop` is where the plan lists it, if it does."""

    rest: ResolvedBreak
    after: int
    start: float
    stop: int | None

    @property
    def end(self) -> float:
        """When it is over."""
        return self.start + self.rest.duration


class ShiftSchedule(NamedTuple):
    """One shift as driven. `blocked` lists the steps with no road, which take no time here."""

    departure: float
    # By step.
    arrivals: list[float]
    starts: list[float]
    distance: float
    duration: float
    waiting: float
    cost: float
    blocked: list[int]
    driving: float
    # The part of `cost` that is for starts after their due times.
    lateness_cost: float
    breaks: tuple[TakenBreak, ...] = ()
    # Whether some break could not be fitted in.
    misses_a_break: bool = False


def _rides(resolved: Resolved, indexed: IndexedRoute) -> Iterator[Ride]:
    """Yield the rides that have a limit. A pair that lacks an end on this route has no ride."""
    first_pickups: dict[int, int] = {}
    for number, visit in enumerate(indexed.visits):
        if visit and (request := resolved.requests[visit.request]).max_ride_time < inf:
            limit = request.max_ride_time
            if not request.delivery:
                yield Ride(visit.request, number, None, limit)
            elif visit.task < len(request.pickups):
                first_pickups.setdefault(visit.request, number)
            elif not request.pickups or visit.request in first_pickups:
                yield Ride(visit.request, first_pickups.pop(visit.request, None), number, limit)


class RouteTimeline:
    """A route, ready to be driven. `given` has each shift's departure, or None where it is free.

    Its times count from `zero`, a whole number near the route, so that they keep their precision
    however large the instance's clock is.
    """

    def __init__(
        self, resolved: Resolved, indexed: IndexedRoute, given: Sequence[float | None] = ()
    ) -> None:
        self.vehicle = vehicle = resolved.vehicles[indexed.vehicle]
        self.rates = rates_of(resolved, vehicle)
        self.crew = max(
            (resolved.requests[visit.request].extra_workers for visit in indexed.visits if visit),
            default=0,
        )
        self.handover = vehicle.shift.handover if vehicle.shift else 0.0
        # By visit; None at a handover.
        self.alternatives = [alternative_of(resolved, v) if v else None for v in indexed.visits]
        opens, closes = vehicle.windows[indexed.window]
        known = [opens, *filter(None, given), *(stop.opens for stop in self.alternatives if stop)]
        self.zero = zero = float(math.floor(max(known)))
        self.opens = opens - zero
        self.shifts: list[list[LegAndStop]] = [[]]
        here = vehicle.start
        for stop in self.alternatives:
            there = stop.location if stop else vehicle.start
            leg = leg_between(vehicle, here, there, zero)
            if stop:
                setup = setup_made(stop, here)
                last = stop.closes - zero - (setup if stop.ends_in_window else 0.0)
                service, due = setup + stop.service, stop.due - zero
                step = LegAndStop(leg, stop.opens - zero, last, service, setup, due, stop.late_cost)
                self.shifts[-1].append(step)
            else:
                self.shifts[-1].append(LegAndStop(leg, -inf, inf, 0.0))
                self.shifts.append([])
            here = there
        home = leg_between(vehicle, here, vehicle.end, zero)
        self.shifts[-1].append(LegAndStop(home, -inf, closes - zero, 0.0))
        given = given or [None] * len(self.shifts)
        self.given = [None if time is None else time - zero for time in given]
        self.rides = list(_rides(resolved, indexed))
        self.breaks = vehicle.breaks_in(indexed.window)

    def holding(self, starts: Sequence[float | None]) -> Self:
        """Return a copy in which each visit's window is narrowed to its start, if it holds that."""

        def narrowed(step: LegAndStop, start: float | None) -> LegAndStop:
            if start is None:
                return step
            margin = rounding(start + self.zero)
            if not step.opens - margin <= start <= step.closes + margin:
                return step
            start = max(step.opens, min(start, step.closes + TOLERANCE))
            return step._replace(opens=start, closes=min(start, step.closes))

        held, remaining = copy.copy(self), iter(starts)
        held.shifts = [
            [narrowed(step, next(remaining, None)) for step in steps] for steps in self.shifts
        ]
        return held

    def drive(self, steps: Sequence[LegAndStop], departure: float) -> ShiftSchedule:
        """Drive one shift, starting each service as soon as its window allows."""
        now = departure
        distance = driving = waiting = serving = lateness_cost = 0.0
        arrivals: list[float] = []
        starts, blocked = [], []
        for leg, opens, _, service, _, due, late_cost in steps:
            arrival, length = leg.drive(now)
            if arrival == inf:
                blocked.append(len(arrivals))
                arrival, length = now, 0.0
            else:
                driving += leg.driving_time(now, arrival)
            start = max(arrival, opens)
            distance += length
            waiting += start - arrival
            serving += service
            if start > due:
                lateness_cost += late_cost * (start - due)
            arrivals.append(arrival)
            starts.append(start)
            now = start + service
        waiting = paid_waiting(waiting, self.zero)
        duration = driving + waiting + serving
        cost = (
            running_cost(self.rates, self.crew, distance, driving, waiting, serving)
            + self.overtime_cost(duration)
            + lateness_cost
        )
        figures = distance, duration, waiting, cost
        return ShiftSchedule(departure, arrivals, starts, *figures, blocked, driving, lateness_cost)

    def overtime_cost(self, duration: float) -> float:
        """Return the price of one shift's overtime."""
        rule = self.vehicle.shift
        if rule is None or duration <= rule.length or not rule.overtime_cost:
            return 0.0
        try:
            return rule.overtime_cost * math.pow(duration - rule.length, rule.overtime_exponent)
        except OverflowError:
            return inf

    def cost(self, schedules: Sequence[ShiftSchedule]) -> float:
        """Return the route's share of the objective."""
        return self.rates.fixed + sum(shift.cost for shift in schedules)

    def within_limits(self, schedules: Sequence[ShiftSchedule]) -> bool:
        """Whether the shifts together keep to the vehicle's limits on distance and time."""
        distance = sum(shift.distance for shift in schedules)
        duration = sum(shift.duration for shift in schedules)
        driving = sum(shift.driving for shift in schedules)
        return (
            distance <= self.vehicle.max_distance + FEASIBILITY_TOL
            and duration <= self.vehicle.max_duration + FEASIBILITY_TOL
            and driving <= self.vehicle.max_driving + FEASIBILITY_TOL
        )

    def ride_times(self, schedules: Sequence[ShiftSchedule]) -> Iterator[tuple[Ride, float]]:
        """Yield each ride that has a limit, and how long it takes."""
        starts = [start for shift in schedules for start in shift.starts]
        services = [step.service for steps in self.shifts for step in steps]
        for ride in self.rides:
            boards = schedules[0].departure
            if ride.pickup is not None:
                boards = starts[ride.pickup] + services[ride.pickup]
            yield ride, starts[-1 if ride.delivery is None else ride.delivery] - boards

    def on_time(self, schedules: Sequence[ShiftSchedule]) -> bool:
        """Whether every leg has a road and every window, ride time and break is kept."""
        if any(shift.blocked or shift.misses_a_break for shift in schedules):
            return False
        if any(time > ride.limit + FEASIBILITY_TOL for ride, time in self.ride_times(schedules)):
            return False
        return all(
            start <= step.closes + FEASIBILITY_TOL
            for steps, shift in zip(self.shifts, schedules, strict=True)
            for step, start in zip(steps, shift.starts, strict=True)
        )
