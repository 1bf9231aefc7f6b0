"""The cheapest times of a route with ride times and lateness, at fixed travel times.

Windows, legs and rides are difference constraints. In terms of offsets (see `Timetable`), legs say
that offsets never fall, and a ride that they rise by no more than its slack. One pass forwards and
one over the rides give the least solution (Firat and Woeginger 2011), in which a pickup waits just
as long as its ride needs. For a later departure x, the least solution has the offsets max(y, x).
Only the departure is therefore left to choose, and the cost is convex in it.
docs/developers/rules.md has the argument.
"""

import math

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer, shift_cost
from pdptw_exact.core.problem import FEASIBILITY_TOL, ProblemData
from pdptw_exact.core.scheduling.timetable import Timetable, add_ride
from pdptw_exact.core.travel import distance_in, time_in
from pdptw_exact.jit.decorators import inline, kernel


@inline
def rate_for_time(problem: ProblemData, buffer: EvaluationBuffer) -> float:
    """Return what a unit of waiting costs, with the crew."""
    fleet, vehicle = problem.fleet, problem.nodes.vehicle[buffer.nodes[0]]
    return float(fleet.per_waiting[vehicle] + fleet.per_worker[vehicle] * buffer.crew)


@kernel
def lay_out_legs(problem: ProblemData, buffer: EvaluationBuffer, ready: float) -> float:
    """Fill `takes`, set the buffer's distance, and return the cost of the route without waiting.

    A fixed departure becomes a window, and a limit on the duration one more ride.
    """
    nodes, travel, timetable = problem.nodes, problem.travel, buffer.timetable
    vehicle, last = nodes.vehicle[buffer.nodes[0]], buffer.size - 1
    distance, driving, service = 0.0, 0.0, 0.0
    for position in range(last):
        origin = nodes.location[buffer.nodes[position]]
        target = nodes.location[buffer.nodes[position + 1]]
        leg_time = time_in(travel, vehicle, 0, origin, target)
        timetable.takes[position] = timetable.service[position] + leg_time
        distance += distance_in(travel, vehicle, 0, origin, target)
        driving += leg_time
        service += timetable.service[position]
    if driving == math.inf or distance > problem.fleet.max_distance[vehicle] + FEASIBILITY_TOL:
        return math.inf
    if buffer.has_fixed_departure:
        timetable.closes[0] = ready
    if problem.fleet.max_duration[vehicle] < math.inf:
        add_ride(timetable, 0, last, problem.fleet.max_duration[vehicle])
    buffer.distance, timetable.work = distance, driving + service
    return shift_cost(problem.fleet, vehicle, buffer.crew, distance, (driving, 0.0, service))


@kernel
def set_windows(problem: ProblemData, buffer: EvaluationBuffer, ready: float) -> None:
    """Set `elapsed` and the range of each offset, for the route without breaks."""
    timetable, elapsed = buffer.timetable, 0.0
    for position in range(buffer.size):
        timetable.elapsed[position] = elapsed
        timetable.least_offset[position] = problem.nodes.opens[buffer.nodes[position]] - elapsed
        timetable.most_offset[position] = timetable.closes[position] - elapsed
        elapsed += timetable.takes[position]
    timetable.least_offset[0], timetable.rest = ready, 0.0


@inline
def slack_of(timetable: Timetable, number: int) -> float:
    """Return how much waiting a ride can bear."""
    ride = timetable.rides[number]
    direct = timetable.elapsed[ride.last] - timetable.elapsed[ride.first]
    return float(ride.limit + timetable.service[ride.first] - direct)


@kernel
def find_least_offsets(timetable: Timetable, size: int, rides: int) -> bool:
    """Raise `least_offset` to the least solution; return whether that keeps rides and windows.

    It takes the first so many positions and rides. A ride raises offsets only up to that of its
    last position. So those of rides that end later, which are taken first, are final.
    """
    least, highest = timetable.least_offset, -math.inf
    for position in range(size):
        least[position] = highest = max(highest, least[position])
    for number in range(rides - 1, -1, -1):
        slack = slack_of(timetable, number)
        if slack < -FEASIBILITY_TOL:
            return False
        position = timetable.rides[number].first
        needed = least[timetable.rides[number].last] - max(0.0, slack)
        while least[position] < needed:
            least[position] = needed
            position += 1
    is_late = False
    for position in range(size):
        is_late |= least[position] > timetable.most_offset[position] + FEASIBILITY_TOL
    return not is_late


@kernel
def lower_most_offsets(timetable: Timetable, size: int, rides: int) -> None:
    """Lower `most_offset` to the greatest solution for the first so many positions and rides."""
    most, lowest = timetable.most_offset, math.inf
    for position in range(size - 1, -1, -1):
        most[position] = lowest = min(lowest, most[position])
    has_changed = True
    while has_changed:
        has_changed = False
        for number in range(rides):
            position = timetable.rides[number].last
            allowed = most[timetable.rides[number].first] + max(0.0, slack_of(timetable, number))
            while most[position] > allowed:
                most[position], has_changed = allowed, True
                position -= 1


@kernel
def lateness_from(timetable: Timetable, size: int, departure: float) -> tuple[float, float, float]:
    """Return the lateness from a departure, its slope, and the next departure where that rises."""
    lateness, slope, next_rise = 0.0, 0.0, math.inf
    for position in range(size):
        if timetable.late_cost[position]:
            due = timetable.due[position] - timetable.elapsed[position]
            least = timetable.least_offset[position]
            lateness += timetable.late_cost[position] * max(0.0, max(least, departure) - due)
            if max(least, due) <= departure:
                slope += timetable.late_cost[position]
            else:
                next_rise = min(next_rise, max(least, due))
    return lateness, slope, next_rise


@kernel
def settle(problem: ProblemData, buffer: EvaluationBuffer) -> tuple[float, float, float]:
    """Return the cost of the best times, their departure and their waiting; or infinity first.

    That cost is for waiting, breaks and lateness. `timetable.rest` is the length of the breaks.
    """
    timetable, last = buffer.timetable, buffer.size - 1
    if not find_least_offsets(timetable, buffer.size, timetable.ride_count):
        return math.inf, 0.0, 0.0
    per_time = rate_for_time(problem, buffer)
    per_lateness = problem.fleet.per_lateness[problem.nodes.vehicle[buffer.nodes[0]]]
    # Past this departure the route is late somewhere, or has no waiting left to save.
    latest = timetable.least_offset[last]
    for position in range(buffer.size):
        latest = min(latest, timetable.most_offset[position])
    departure, lateness = max(timetable.least_offset[0], latest), 0.0
    if timetable.has_lateness and per_lateness:
        departure = timetable.least_offset[0]
        while True:
            lateness, slope, next_rise = lateness_from(timetable, buffer.size, departure)
            if departure >= latest or per_lateness * slope > per_time:
                break
            departure = min(latest, next_rise)
    waiting = timetable.rest + (timetable.least_offset[last] - departure)
    return per_time * waiting + per_lateness * lateness, departure, waiting


@inline
def record_times(buffer: EvaluationBuffer, departure: float, waiting: float) -> None:
    """Put a schedule's figures into the buffer."""
    buffer.departures[0], buffer.waiting = departure, waiting
    buffer.duration = buffer.timetable.work + waiting
    buffer.return_time = departure + buffer.duration


@kernel
def schedule_without_breaks(problem: ProblemData, buffer: EvaluationBuffer, ready: float) -> float:
    """Do as `schedule_time_independent` does for a whole route, under the timetable's rules."""
    without_waiting = lay_out_legs(problem, buffer, ready)
    if without_waiting == math.inf:
        return math.inf
    set_windows(problem, buffer, ready)
    cost, departure, waiting = settle(problem, buffer)
    record_times(buffer, departure, waiting)
    return without_waiting + cost
