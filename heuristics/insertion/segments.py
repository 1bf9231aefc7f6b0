"""Concatenation of segments (Vidal et al. 2013), for waiting, crews, limits and further loads.

An insertion leaves a route's head, its tail and, for a pair, the visits between its two nodes as
they are. Each is summed up in a few numbers, so that the longer route is judged in constant time.

A visit's *offset* is the driving and service before it, so a vehicle that leaves at t and never
waits starts it at t + offset. Over some visits, `ready` is the greatest opening less offset, and
`due` the least closing less offset. A route that is in time can leave no later than its `due`, and
waits unless it leaves at its `ready` or later. So its least waiting is max(0, ready - due). An
insertion adds one amount to all the offsets of a segment, which comes off both of its figures.

The first dimension of the load and the windows are left to the tests that every vehicle has.
"""

import math

from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.core.travel import distance_in, time_in
from pdptw_exact.heuristics.solution.data import (
    HEAD_PEAK,
    ON_BOARD,
    TAIL_PEAK,
    WorkingSolution,
    summarise,
)
from pdptw_exact.heuristics.solution.update import allow_for_waiting
from pdptw_exact.heuristics.state import State, correction
from pdptw_exact.jit.callbacks import Callback, Callbacks, NoData
from pdptw_exact.jit.decorators import entry, inline

_WORK = 4


@inline
def _summarise_loads(solution: WorkingSolution, route: int) -> bool:
    """Store the loads in the further dimensions, and their peaks; return whether they fit."""
    problem, visits, first = solution.problem, solution.visits, solution.routes.first[route]
    nodes, stop = problem.nodes, first + solution.routes.size[route]
    capacity = problem.fleet.capacity[solution.routes.vehicle[route]]
    for dimension in range(1, len(capacity)):
        loads, load, peak = solution.segments.loads[dimension - 1], 0.0, -math.inf
        if problem.has_single_stops:
            for visit in range(first, stop):
                load += nodes.preload[visits[visit].node, dimension]
        for visit in range(first, stop):
            load += nodes.load_change[visits[visit].node, dimension]
            peak = max(peak, load)
            loads[visit, ON_BOARD], loads[visit, HEAD_PEAK] = load, peak
        if peak > capacity[dimension] + FEASIBILITY_TOL:
            return False
        if problem.has_single_stops:
            peak = -math.inf
            for visit in range(stop - 1, first - 1, -1):
                loads[visit, TAIL_PEAK] = peak = max(peak, loads[visit, ON_BOARD])
    return True


@inline
def _summarise_times(solution: WorkingSolution, route: int) -> float:
    """Store the offsets and the figures of each head and tail; return the least waiting."""
    nodes, visits, rows = solution.problem.nodes, solution.visits, solution.segments.rows
    first = solution.routes.first[route]
    time_factor = solution.problem.travel.time_scale[solution.routes.vehicle[route], 0]
    offset, ready, due, stop = 0.0, -math.inf, math.inf, first + solution.routes.size[route]
    for index in range(first, stop):
        visit, row = visits[index], rows[index]
        row.offset, row.tail_ready = offset, nodes.opens[visit.node] - offset
        row.tail_due = nodes.closes[visit.node] - offset
        row.head_ready = ready = max(ready, row.tail_ready)
        row.head_due = due = min(due, row.tail_due)
        offset += visit.service + time_factor * visit.leg_time
    ready, due = -math.inf, math.inf
    for index in range(stop - 1, first - 1, -1):
        row = rows[index]
        row.tail_ready = ready = max(ready, row.tail_ready)
        row.tail_due = due = min(due, row.tail_due)
    return max(0.0, ready - due)


@inline
def _cost_of_time(
    solution: WorkingSolution, route: int, crew: int, times: tuple[float, float]
) -> float:
    """Return what waiting and a crew cost, from the time at work and the waiting."""
    fleet, vehicle, (busy, waiting) = solution.problem.fleet, solution.routes.vehicle[route], times
    wages = fleet.per_worker[vehicle] * crew * (busy + waiting)
    return float(fleet.per_waiting[vehicle] * waiting + wages)


@inline
def _time_matters(solution: WorkingSolution, route: int) -> bool:
    fleet, vehicle = solution.problem.fleet, solution.routes.vehicle[route]
    is_paid = fleet.per_waiting[vehicle] + fleet.per_worker[vehicle] > 0
    return bool(is_paid or fleet.max_duration[vehicle] < math.inf)


@inline
def _excess(solution: WorkingSolution, route: int, duration: float) -> float:
    """Return by how much a duration passes the limit of a route's vehicle."""
    limit = solution.problem.fleet.max_duration[solution.routes.vehicle[route]]
    return float(max(0.0, duration - limit - FEASIBILITY_TOL))


@inline
def _distance_of(solution: WorkingSolution, route: int) -> float:
    travel, visits, vehicle = (
        solution.problem.travel,
        solution.visits,
        solution.routes.vehicle[route],
    )
    first, table = solution.routes.first[route], travel.distance_table[vehicle, 0]
    is_cost, total = table == travel.cost_table[vehicle], 0.0
    for index in range(first, first + solution.routes.size[route] - 1):
        leg = visits[index].location, visits[index + 1].location
        total += visits[index].leg_cost if is_cost else travel.tables[table][leg]
    return float(total * travel.distance_scale[vehicle, 0])


@entry
def summarise_segments(_data: NoData, solution: WorkingSolution, route: int) -> float:
    """Sum up the heads and tails of a route just written; return what its waiting and crew cost.

    That is infinite if it breaks a limit. Under time warp, too long a duration counts as warp.
    """
    problem, routes, first = solution.problem, solution.routes, solution.routes.first[route]
    fleet, vehicle, whole = problem.fleet, routes.vehicle[route], solution.segments.rows[first]
    solution.segments.middle_first = -1
    solution.work += routes.size[route] // 2
    whole.crew, whole.cost_of_time, whole.credit = 0, 0.0, 0.0
    routes.detour_rate[route] = problem.travel.cost_scale[vehicle]
    routes.service_rate[route], routes.max_cost_decrease[route] = fleet.per_service[vehicle], 0.0
    if not _summarise_loads(solution, route):
        return math.inf
    if fleet.max_distance[vehicle] < math.inf:
        whole.distance = _distance_of(solution, route)
        if whole.distance > fleet.max_distance[vehicle] + FEASIBILITY_TOL:
            return math.inf
    if not _time_matters(solution, route):
        return 0.0
    if fleet.per_worker[vehicle]:
        for index in range(first, first + routes.size[route]):
            whole.crew = max(whole.crew, problem.nodes.workers[solution.visits[index].node])
    waiting = _summarise_times(solution, route)
    busy = solution.segments.rows[first + routes.size[route] - 1].offset
    excess = _excess(solution, route, busy + waiting)
    if excess and not solution.time_warp.active:
        return math.inf
    routes.warp[route] += excess
    whole.cost_of_time = _cost_of_time(solution, route, whole.crew, (busy, waiting))
    if problem.is_metric:
        whole.credit = allow_for_waiting(solution, route, waiting)
    else:
        routes.max_cost_decrease[route] = whole.cost_of_time
    return float(whole.cost_of_time)


@inline
def _extend_middle(solution: WorkingSolution, first: int, last: int) -> None:
    """Sum up some visits in `segments.middle_*`.

    A pickup's deliveries are tried from front to back, so each call adds to the one before.
    """
    segments, nodes = solution.segments, solution.problem.nodes
    if segments.middle_first != first or segments.middle_last > last:
        segments.middle_first, segments.middle_last = first, first - 1
        segments.middle_ready, segments.middle_due = -math.inf, math.inf
        for further in range(len(segments.middle_peaks)):
            segments.middle_peaks[further] = -math.inf
    for index in range(segments.middle_last + 1, last + 1):
        node, offset = solution.visits[index].node, segments.rows[index].offset
        segments.middle_ready = max(segments.middle_ready, nodes.opens[node] - offset)
        segments.middle_due = min(segments.middle_due, nodes.closes[node] - offset)
        for further in range(len(segments.middle_peaks)):
            load = segments.loads[further, index, ON_BOARD]
            segments.middle_peaks[further] = max(segments.middle_peaks[further], load)
    segments.middle_last = last


@inline
def _loads_fit(state: State, before: int) -> bool:
    """Whether the candidate, whose first node follows a visit, fits in the further dimensions."""
    nodes, segments, node = state.problem.nodes, state.solution.segments, state.candidate.nodes[0]
    capacity = state.problem.fleet.capacity[state.solution.routes.vehicle[state.candidate.route]]
    for dimension in range(1, len(capacity)):
        row, change = segments.loads[dimension - 1, before], nodes.load_change[node, dimension]
        if state.candidate.count == 1:
            peak = nodes.preload[node, dimension] + max(row[HEAD_PEAK], row[TAIL_PEAK] + change)
        else:
            peak = change + max(row[ON_BOARD], segments.middle_peaks[dimension - 1])
        if peak > capacity[dimension] + FEASIBILITY_TOL:
            return False
    return True


@inline
def _added_distance(state: State, before: int, last_before: int) -> float:
    """Return how much further the candidate drives. Its nodes follow two visits, or both one."""
    travel, visits, candidate = state.problem.travel, state.solution.visits, state.candidate
    vehicle, here = state.solution.routes.vehicle[candidate.route], visits[before].location
    added = 0.0
    for number in range(candidate.count):
        visit = last_before if number else before
        if visit != before:
            here = visits[visit].location
        new, after = (
            state.problem.nodes.location[candidate.nodes[number]],
            visits[visit + 1].location,
        )
        added += distance_in(travel, vehicle, 0, here, new)
        added += distance_in(travel, vehicle, 0, new, after)
        added -= distance_in(travel, vehicle, 0, here, after)
        here = new
    return added


@inline
def _times_with(state: State, before: int, last_before: int) -> tuple[float, float]:
    """Return the time at work and the least waiting of the route that the candidate makes."""
    problem, solution, candidate = state.problem, state.solution, state.candidate
    nodes, visits, segments = problem.nodes, solution.visits, solution.segments
    route, rows = candidate.route, segments.rows
    vehicle, here = solution.routes.vehicle[route], visits[before].location
    ready, due = rows[before].head_ready, rows[before].head_due
    leaves = rows[before].offset + visits[before].service
    for number in range(candidate.count):
        if number and last_before > before:
            arrives = leaves + time_in(
                problem.travel, vehicle, 0, here, visits[before + 1].location
            )
            shift = arrives - rows[before + 1].offset
            ready = max(ready, segments.middle_ready - shift)
            due = min(due, segments.middle_due - shift)
            here = visits[last_before].location
            leaves = rows[last_before].offset + shift + visits[last_before].service
        node = candidate.nodes[number]
        offset = leaves + time_in(problem.travel, vehicle, 0, here, nodes.location[node])
        ready, due = max(ready, nodes.opens[node] - offset), min(due, nodes.closes[node] - offset)
        here, leaves = nodes.location[node], offset + nodes.service[node]
    tail = rows[last_before + 1]
    arrives = leaves + time_in(problem.travel, vehicle, 0, here, visits[last_before + 1].location)
    shift = arrives - tail.offset
    ready, due = max(ready, tail.tail_ready - shift), min(due, tail.tail_due - shift)
    end = rows[solution.routes.first[route] + solution.routes.size[route] - 1]
    return end.offset + shift, max(0.0, ready - due)


@entry
def correct_by_segments(_data: NoData, state: State) -> float:
    """Return what the candidate costs beyond the bound that its legs gave, or infinity.

    It has one or two nodes, and its route is in use.
    """
    problem, solution, candidate = state.problem, state.solution, state.candidate
    route, routes = candidate.route, solution.routes
    vehicle, whole = routes.vehicle[route], solution.segments.rows[routes.first[route]]
    before = routes.first[route] + candidate.positions[0] - 1
    last_before = routes.first[route] + candidate.positions[candidate.count - 1] - candidate.count
    solution.work += _WORK
    _extend_middle(solution, before + 1, last_before)
    if not _loads_fit(state, before):
        return math.inf
    limit = problem.fleet.max_distance[vehicle] + FEASIBILITY_TOL
    longest = problem.travel.longest[problem.travel.distance_table[vehicle, 0]]
    most_added = 2 * candidate.count * problem.travel.distance_scale[vehicle, 0] * longest
    may_bind = limit < math.inf and not (problem.is_metric and whole.distance + most_added <= limit)
    if may_bind and whole.distance + _added_distance(state, before, last_before) > limit:
        return math.inf
    if not _time_matters(solution, route):
        return 0.0
    busy, waiting = _times_with(state, before, last_before)
    crew = max(whole.crew, problem.nodes.workers[candidate.nodes[0]])
    cost = _cost_of_time(solution, route, crew, (busy, waiting)) - whole.cost_of_time
    excess = _excess(solution, route, busy + waiting)
    if excess > 0:
        if not solution.time_warp.active:
            return math.inf
        cost += solution.time_warp.weights[route] * excess
        candidate.is_late = True
    added_work = busy - solution.segments.rows[routes.first[route] + routes.size[route] - 1].offset
    return float(cost + whole.credit * added_work + routes.max_cost_decrease[route])


def use_segments(state: State) -> None:
    """Give a new search its callbacks for segments, if any of its vehicles concatenates them."""
    if state.problem.fleet.concatenates.any():
        summariser = Callback(summarise_segments, NoData())
        state.solution.segments.summariser = Callbacks(summarise, [summariser])
        state.concatenation = Callbacks(correction, [Callback(correct_by_segments, NoData())])
