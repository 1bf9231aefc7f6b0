"""Dominance between two ways to one position of a route, with the same breaks behind them.

One dominates if, from any departure that the other would choose, it is there no later and has paid
no more for lateness, and if each ride on board can have begun as late. A ride on board may yet
delay the stops before it, so routes with due times are compared only where no ride is on board.
"""

import math

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.core.scheduling.starts import (
    find_least_offsets,
    lateness_from,
    lower_most_offsets,
    rate_for_time,
)
from pdptw_exact.core.scheduling.timetable import NO_WAY, KnownWay, PartialSchedule, Timetable
from pdptw_exact.jit.decorators import inline, kernel


@inline
def forget_ways(timetable: Timetable, states: int) -> None:
    """Begin a route with so many pairs of a position and a number of breaks taken."""
    timetable.way_count, timetable.details_used = NO_WAY + 1, 0
    for state in range(states):
        timetable.first_way[state] = NO_WAY


@inline
def describe_way(timetable: Timetable, step: PartialSchedule) -> None:
    """Make a partial schedule the new way, which follows the known ones. It gets no details."""
    new = timetable.ways[timetable.way_count]
    new.earliest, new.elapsed, new.lateness = step.earliest, step.elapsed, step.lateness
    new.latest_departure = new.wanted_departure = step.latest_departure
    new.first_detail, new.detail_count = timetable.details_used, 0


@inline
def _add_detail(timetable: Timetable, detail: float) -> None:
    new = timetable.ways[timetable.way_count]
    timetable.details[new.first_detail + new.detail_count] = detail
    new.detail_count += 1


@kernel
def _describe_lateness(problem: ProblemData, buffer: EvaluationBuffer, stops: int) -> None:
    """Give the new way, by position, the departure past which that gets dearer for being late."""
    timetable, vehicle = buffer.timetable, problem.nodes.vehicle[buffer.nodes[0]]
    new, departure = timetable.ways[timetable.way_count], timetable.least_offset[0]
    new.lateness, slope, next_rise = lateness_from(timetable, stops, departure)
    for position in range(stops):
        due = timetable.due[position] - timetable.elapsed[position]
        _add_detail(timetable, max(due, timetable.least_offset[position]))
    if problem.fleet.max_duration[vehicle] == math.inf:
        # Leaving later is not wanted once it costs more than any waiting that it could save.
        per_time, per_lateness = rate_for_time(problem, buffer), problem.fleet.per_lateness[vehicle]
        while departure < new.latest_departure and per_lateness * slope <= per_time:
            departure = next_rise
            _, slope, next_rise = lateness_from(
                timetable, stops, min(departure, new.latest_departure)
            )
        new.wanted_departure = min(departure, new.latest_departure)


@kernel
def add_details(problem: ProblemData, buffer: EvaluationBuffer, position: int) -> tuple[bool, bool]:
    """Complete the new way from the timetable's offsets, which are set up to its position.

    Return whether it keeps the rides that have ended, and whether it can be compared.
    """
    timetable, all_rides = buffer.timetable, buffer.timetable.ride_count
    # The last ride may be the limit on the duration, which is compared anyway.
    has_limit = problem.fleet.max_duration[problem.nodes.vehicle[buffer.nodes[0]]] < math.inf
    rides, ended = all_rides - 1 if has_limit else all_rides, 0
    while ended < rides and timetable.rides[ended].last <= position:
        ended += 1
    if not find_least_offsets(timetable, position + 1, ended):
        return False, False
    if not timetable.has_lateness:
        lower_most_offsets(timetable, position + 1, ended)
    for number in range(ended, rides):
        ride = timetable.rides[number]
        if ride.first < position:
            if timetable.has_lateness:
                return True, False
            elapsed = timetable.elapsed[ride.first]
            needed = timetable.closes[ride.last] - ride.limit - timetable.service[ride.first]
            _add_detail(timetable, min(needed, timetable.most_offset[ride.first] + elapsed))
            _add_detail(timetable, elapsed - timetable.elapsed[position])
    if timetable.has_lateness:
        _describe_lateness(problem, buffer, position)
    return True, True


@inline
def _dominates(timetable: Timetable, one: KnownWay, other: KnownWay, with_duration: bool) -> bool:
    is_no_longer = one.elapsed <= other.elapsed and one.latest_departure >= other.wanted_departure
    spare = other.lateness - one.lateness
    if one.earliest > other.earliest or spare < 0 or (with_duration and not is_no_longer):
        return False
    for number in range(one.detail_count):
        own = timetable.details[one.first_detail + number]
        rival = timetable.details[other.first_detail + number]
        if not timetable.has_lateness:
            if own < rival:
                return False
        elif with_duration:
            spare -= timetable.late_cost[number] * max(
                0.0, min(rival, other.wanted_departure) - own
            )
            if spare < 0:
                return False
    return True


@kernel
def is_dominated(timetable: Timetable, state: int, with_duration: bool) -> bool:
    """Whether a known way to a state dominates the new one. If not, keep that if there is room."""
    ways, new = timetable.ways, timetable.ways[timetable.way_count]
    known, beaten = timetable.first_way[state], NO_WAY
    while known != NO_WAY:
        if _dominates(timetable, ways[known], new, with_duration):
            return True
        if beaten == NO_WAY and _dominates(timetable, new, ways[known], with_duration):
            beaten = known
        known = ways[known].next_way
    room_needed = timetable.details_used + new.detail_count + 2 * len(timetable.service)
    if beaten != NO_WAY:
        place = ways[beaten].first_detail
        for number in range(new.detail_count):
            timetable.details[place + number] = timetable.details[new.first_detail + number]
        new.first_detail, new.next_way = place, ways[beaten].next_way
        ways[beaten] = new
    elif timetable.way_count + 1 < len(ways) and room_needed <= len(timetable.details):
        new.next_way, timetable.first_way[state] = timetable.first_way[state], timetable.way_count
        timetable.way_count += 1
        timetable.details_used += new.detail_count
    return False
