"""Route evaluation: what a route costs and whether it is feasible, for every engine.

With time-independent travel, each shift gets the departure of least duration in one forward pass
(Savelsbergh 1992). Time-dependent travel is left to `departure`, and the further rules to their
hooks. Both are compiled only for a day that has them.
"""

import math

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer, closes_at, service_at, shift_cost
from pdptw_exact.core.problem import FEASIBILITY_TOL, FixedVisits, ProblemData
from pdptw_exact.core.rules.hooks import allows, constrain, schedule
from pdptw_exact.core.travel import distance_in, time_in
from pdptw_exact.jit.decorators import inline, kernel


@kernel
def _fits_vehicle(problem: ProblemData, buffer: EvaluationBuffer) -> bool:
    """Check every rule that does not depend on time, and set `buffer.crew`."""
    nodes, vehicle = problem.nodes, problem.nodes.vehicle[buffer.nodes[0]]
    crew = 0
    for position in range(buffer.size):
        if not problem.fleet.may_serve[vehicle, buffer.nodes[position]]:
            return False
        crew = max(crew, nodes.workers[buffer.nodes[position]])
    buffer.crew = crew
    capacity = problem.fleet.capacity[vehicle]
    for dimension in range(len(capacity)):
        load = 0.0
        if problem.has_single_stops:
            for position in range(buffer.size):
                load += nodes.preload[buffer.nodes[position], dimension]
        for position in range(buffer.size):
            load += nodes.load_change[buffer.nodes[position], dimension]
            if load > capacity[dimension] + FEASIBILITY_TOL:
                return False
    return True


@kernel
def has_fixed_visits(fixed_visits: FixedVisits, vehicle: int) -> bool:
    """Whether a vehicle has fixed visits, and so must drive."""
    return bool(
        fixed_visits.active and fixed_visits.first[vehicle + 1] > fixed_visits.first[vehicle]
    )


@kernel
def _count_preloaded(problem: ProblemData, buffer: EvaluationBuffer) -> int:
    """Count the route's visits that have a preload."""
    count = 0
    for position in range(buffer.size):
        preload = problem.nodes.preload[buffer.nodes[position]]
        for dimension in range(len(preload)):
            if preload[dimension] > 0:
                count += 1
                break
    return count


@kernel
def _keeps_fixed_visits(problem: ProblemData, buffer: EvaluationBuffer) -> bool:
    """Whether the route begins with its executed prefix and has all fixed visits in order.

    It must also deliver all that its vehicle has left with.
    """
    fixed_visits, vehicle = problem.fixed_visits, problem.nodes.vehicle[buffer.nodes[0]]
    preloaded = fixed_visits.preloaded_count[vehicle]
    if preloaded and _count_preloaded(problem, buffer) < preloaded:
        return False
    next_fixed, stop = fixed_visits.first[vehicle], fixed_visits.first[vehicle + 1]
    for position in range(buffer.size):
        if next_fixed < stop and buffer.nodes[position] == fixed_visits.nodes[next_fixed]:
            next_fixed += 1
        elif position < fixed_visits.prefix_length[vehicle]:
            return False
    return bool(next_fixed == stop)


@inline
def keeps_untimed_rules(problem: ProblemData, buffer: EvaluationBuffer) -> bool:
    """Whether the route keeps its rules of order, vehicle and fixed visits. Sets `buffer.crew`."""
    tests = problem.rules.allows.rows
    for rule in range(len(tests)):
        if not allows(tests[rule], problem, buffer):
            return False
    return _fits_vehicle(problem, buffer) and (
        not problem.fixed_visits.active or _keeps_fixed_visits(problem, buffer)
    )


@kernel
def fill_timetable(problem: ProblemData, buffer: EvaluationBuffer) -> None:
    """Have the rules of time say what they ask of the buffer's route. There must be some."""
    timetable, rules = buffer.timetable, problem.rules.constrain.rows
    for position in range(buffer.size):
        timetable.service[position] = problem.nodes.service[buffer.nodes[position]]
        timetable.closes[position] = problem.nodes.closes[buffer.nodes[position]]
    timetable.has_lateness = timetable.needs_scheduler = False
    timetable.ride_count, timetable.break_count, timetable.max_driving = 0, 0, math.inf
    for rule in range(len(rules)):
        constrain(rules[rule], problem, buffer)


@kernel
def ready_under_fixed_visits(
    problem: ProblemData, buffer: EvaluationBuffer, position: int, ready: float
) -> float:
    """Return when the driver may leave from a position, and set `buffer.has_fixed_departure`."""
    fixed_visits, vehicle = problem.fixed_visits, problem.nodes.vehicle[buffer.nodes[0]]
    buffer.has_fixed_departure = position + 1 < fixed_visits.prefix_length[vehicle]
    return float(
        fixed_visits.departures[fixed_visits.first[vehicle] + position]
        if buffer.has_fixed_departure
        else max(ready, fixed_visits.now)
    )


@kernel
def schedule_time_independent(
    problem: ProblemData, buffer: EvaluationBuffer, first: int, last: int, ready: float
) -> float:
    """Schedule the shift from position `first` to `last` at the reference period's travel times.

    Return its cost, or infinity; set its departure and return in the buffer, and add it to the
    totals there. Service can start anywhere from `earliest` to `latest` at the least duration so
    far. Leaving so as to end at `earliest` is both cheapest and best for the next shift.
    """
    nodes, travel, vehicle = problem.nodes, problem.travel, problem.nodes.vehicle[buffer.nodes[0]]
    period, is_exact = travel.reference_period[vehicle], travel.period_count[vehicle] == 1
    earliest, latest = ready, ready if buffer.has_fixed_departure else math.inf
    departure, duration, distance = ready, 0.0, 0.0
    driving, waiting, service = 0.0, 0.0, 0.0
    for position in range(first + 1, last + 1):
        before, node = buffer.nodes[position - 1], buffer.nodes[position]
        origin, target = nodes.location[before], nodes.location[node]
        stay = service_at(problem, buffer, position - 1) if position > first + 1 else 0.0
        closes = closes_at(problem, buffer, position)
        leg_time = time_in(travel, vehicle, period, origin, target)
        takes = stay + leg_time
        is_early = earliest + takes < nodes.opens[node]
        earliest = max(earliest + takes, nodes.opens[node])
        if earliest > closes + FEASIBILITY_TOL and (is_exact or takes == math.inf):
            return math.inf
        wait = max(0.0, nodes.opens[node] - latest - takes)
        latest = max(earliest, min(latest + takes, closes))
        duration += takes + wait
        distance += distance_in(travel, vehicle, period, origin, target)
        driving += leg_time
        waiting += wait
        service += stay
        # Only a window's opening moves the departure. A huge leg after it would round it off.
        departure = earliest - duration if is_early else departure
    buffer.departures[buffer.shifts], buffer.return_time = max(ready, departure), earliest
    buffer.duration += duration
    buffer.distance += distance
    buffer.waiting += waiting
    return shift_cost(problem.fleet, vehicle, buffer.crew, distance, (driving, waiting, service))


@kernel
def evaluate(problem: ProblemData, buffer: EvaluationBuffer, with_periods: bool) -> float:
    """Return the cost of the buffer's route at its best departures, or infinity if infeasible.

    The caller sees to it that the route has whole requests, pickups first. Without `with_periods`,
    a vehicle that meets periods gets a quick estimate from its reference period, late or not.
    Under periods, shifts are settled one after another, and `schedule_jointly` may do better.
    """
    if not keeps_untimed_rules(problem, buffer):
        return math.inf
    nodes, fleet, vehicle = problem.nodes, problem.fleet, problem.nodes.vehicle[buffer.nodes[0]]
    if problem.rules.are_timed:
        fill_timetable(problem, buffer)
    has_periods = problem.travel.period_count[vehicle] > 1
    buffer.distance, buffer.duration, buffer.waiting, buffer.shifts = 0.0, 0.0, 0.0, 0
    cost: float = fleet.fixed[vehicle]
    first, ready = 0, nodes.opens[buffer.nodes[0]]
    # Each depot node after the start, a handover or the end, closes a shift.
    for last in range(1, buffer.size):
        if nodes.request[buffer.nodes[last]] >= 0:
            continue
        if problem.fixed_visits.active:
            ready = ready_under_fixed_visits(problem, buffer, first, ready)
        if with_periods if has_periods else buffer.timetable.needs_scheduler:
            scheduler = problem.schedule_under_periods if has_periods else problem.rules.schedule
            cost += schedule(scheduler.rows[0], problem, buffer, (first, last), ready)
        else:
            cost += schedule_time_independent(problem, buffer, first, last, ready)
        if cost == math.inf:
            return cost
        buffer.shifts += 1
        first, ready = last, buffer.return_time + nodes.service[buffer.nodes[last]]
    too_far = buffer.distance > fleet.max_distance[vehicle] + FEASIBILITY_TOL
    if too_far or buffer.duration > fleet.max_duration[vehicle] + FEASIBILITY_TOL:
        return math.inf
    return cost
