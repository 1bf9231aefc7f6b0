"""Scheduling a route: placing its breaks, finding its times, and driving it by them."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from pdptw_exact.checker.timeline import (
    FEASIBILITY_TOL,
    RouteTimeline,
    ShiftSchedule,
    TakenBreak,
    rounding,
)
from pdptw_exact.checker.timing.branching import cheapest_placing
from pdptw_exact.checker.timing.breaks import (
    BreakOptions,
    Placing,
    after_return,
    before_departure,
    first_open,
    windows_from,
)
from pdptw_exact.checker.timing.constraints import Constraints, DueTime, Lag, best_timing
from pdptw_exact.checker.timing.labelling import shortest_placing
from pdptw_exact.checker.timing.listed import ListedBreak, break_options

_NOISE = 1e-9
"""A delay up to this size is put down to rounding."""
_NEAR_MISS = 4 * FEASIBILITY_TOL
"""A stated start may seem to be missed by this much, only because it was rounded."""


def is_needed(timeline: RouteTimeline) -> bool:
    """Whether a route is one for this scheduler.

    Under periods, only due times can occur. A handover beside any of these rules is a violation.
    """
    if timeline.vehicle.travel.periods or len(timeline.shifts) > 1:
        return False
    return bool(timeline.rides or timeline.breaks) or any(
        step.late_cost for step in timeline.shifts[0]
    )


def schedule(timeline: RouteTimeline, listed: Sequence[ListedBreak] = ()) -> ShiftSchedule:
    """Return the feasible schedule that is cheapest, then shortest, then earliest.

    If there is none, it takes the listed breaks, and those others that make it miss no more limits.
    """
    route = _constraints(timeline, timeline.given[0])
    if not timeline.breaks:
        return _drive(timeline, route, ())
    readings = break_options(timeline, listed)
    placings = [placing for breaks in readings if (placing := _best_placing(route, breaks))]
    if not placings:
        placing, is_complete = _tolerable_placing(route, readings[0])
        return _drive(timeline, route, placing)._replace(misses_a_break=not is_complete)
    best = min(
        placings,
        key=lambda placing: (best_timing(route, placing).rank, len(_on_route(route, placing))),
    )
    return _drive(timeline, route, best)


def waits_without_cause(timeline: RouteTimeline, shift: ShiftSchedule) -> bool:
    """Whether a stop is later than the ride times and breaks need, after this departure."""
    placing = []
    for taken in shift.breaks:
        window = first_open(windows_from(timeline.zero, taken.rest), taken.start)
        opens = min(window[0], taken.start) if window else taken.start
        placing.append(BreakOptions(taken.rest, taken.after, taken.after, ((opens, inf),)))
    _, *needed = best_timing(_constraints(timeline, shift.departure), placing).times
    return any(
        start > time + rounding(start + timeline.zero)
        for start, time in zip(shift.starts, needed, strict=True)
    )


def _constraints(timeline: RouteTimeline, departure: float | None) -> Constraints:
    """Return what bears on a route's times. A leg with no road takes no time here."""
    (steps,) = timeline.shifts
    service = [0.0, *(step.service for step in steps)]
    travel = [step.leg.driving_time(0.0, 0.0) for step in steps]
    rides = []
    for _, pickup, delivery, limit in timeline.rides:
        first = 0 if pickup is None else pickup + 1
        last = len(steps) if delivery is None else delivery + 1
        rides.append(Lag(first, last, service[first] + limit))
    opens, closes = (timeline.opens, inf) if departure is None else (departure, departure)
    return Constraints(
        opens=[opens, *(step.opens for step in steps)],
        closes=[closes, *(step.closes for step in steps)],
        service=service,
        travel=[time if time < inf else 0.0 for time in travel],
        rides=rides,
        max_duration=timeline.vehicle.max_duration,
        due_times=[
            DueTime(node, step.due, step.late_cost)
            for node, step in enumerate(steps, 1)
            if step.late_cost
        ],
        duration_rate=timeline.rates.waiting + timeline.rates.worker * timeline.crew,
    )


def _on_route(route: Constraints, placing: Placing) -> list[BreakOptions]:
    return [options for options in placing if 0 <= options.first_leg < route.end]


def _best_placing(route: Constraints, breaks: Sequence[BreakOptions]) -> Placing | None:
    """Return the best feasible placing, with no break on the route that fits outside it."""
    search = cheapest_placing if route.rides or route.due_times else shortest_placing
    if (placing := search(route, breaks)) is None:
        return None
    departure, *_, end = best_timing(route, placing).times
    early = max(
        (some for some, free in before_departure(breaks) if free <= departure + FEASIBILITY_TOL),
        key=len,
    )
    others = after_return(breaks[len(early) :], route.end)
    late = max((some for some, begin_by in others if end <= begin_by + FEASIBILITY_TOL), key=len)
    return early + placing[len(early) : len(placing) - len(late)] + late


def _tolerable_placing(route: Constraints, breaks: Sequence[BreakOptions]) -> tuple[Placing, bool]:
    """Place the breaks of a route that has no feasible schedule, and say whether all are in time.

    The limits that it misses with the listed breaks alone are to blame, and are set aside. Each
    other break is then added if it makes the route miss nothing more.
    """
    listed = [options for options in breaks if options.stop is not None]
    placing = (_best_placing(route, listed) if listed else None) or _soonest(route, listed)
    lenient = _without_missed_limits(route, best_timing(route, placing).times)
    is_complete = all(options.closes < inf for options in placing)
    kept = {options.rest.index: options for options in placing}
    for options in breaks:
        if options.stop is None:
            more = kept | {options.rest.index: options}
            if found := _best_placing(lenient, [more[index] for index in sorted(more)]):
                kept, placing = more, found
            else:
                is_complete = False
    return placing, is_complete


def _soonest(route: Constraints, listed: Sequence[BreakOptions]) -> Placing:
    """Give each listed break the first window that it can reach, or else one that never closes."""
    placing = []
    start = route.opens[0]
    for leg, travel in enumerate(route.travel):
        free = start + route.service[leg]
        arrival = free + travel
        for options in (options for options in listed if options.allows(leg)):
            window = first_open(options.windows, free) or (options.opens, inf)
            placing.append(options.placed(leg, window))
            free, arrival = max(free, window[0]) + options.duration, arrival + options.duration
        start = max(free, arrival, route.opens[leg + 1])
    return tuple(placing)


def _without_missed_limits(route: Constraints, times: Sequence[float]) -> Constraints:
    def eased(limit: float, used: float) -> float:
        return max(limit, used) if used <= limit + _NEAR_MISS else inf

    return replace(
        route,
        closes=list(map(eased, route.closes, times)),
        rides=[
            Lag(first, last, eased(length, times[last] - times[first]))
            for first, last, length in route.rides
        ],
        max_duration=eased(route.max_duration, times[-1] - times[0]),
    )


def _drive(timeline: RouteTimeline, route: Constraints, placing: Placing) -> ShiftSchedule:
    """Drive a route by the best times for a placing, with each break as early as it can be."""
    times = best_timing(route, placing).times
    departure = timeline.given[0]
    if departure is None:
        # Rounded as writing it on the instance's clock will round it.
        departure = times[0] + timeline.zero - timeline.zero
    breaks = _on_route(route, placing)
    taken: list[TakenBreak] = []
    arrivals, steps, free = [], [], departure
    for leg, step in enumerate(timeline.shifts[0]):
        arrival = free + route.travel[leg]
        for options in (options for options in breaks if options.allows(leg)):
            taken.append(TakenBreak(options.rest, leg, max(free, options.opens), options.stop))
            free, arrival = taken[-1].end, arrival + options.duration
        arrivals.append(max(arrival, free))
        start = max(arrivals[-1], step.opens)
        is_delayed = times[leg + 1] > start + abs(departure - times[0]) + _NOISE
        if is_delayed and leg + 1 < route.end:
            start = times[leg + 1]
        steps.append(step._replace(opens=start))
        free = start + step.service
    return timeline.drive(steps, departure)._replace(arrivals=arrivals, breaks=tuple(taken))
