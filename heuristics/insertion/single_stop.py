"""Every position in one route for a single stop.

Its preload is on board on every leg before it, and its postload on every leg after it. So it fits
where the prefix maximum of the route's loads has room for the one, and the suffix maximum for the
other. Times and costs are tested in constant time, as for a pair.
"""

from pdptw_exact.core.problem import FEASIBILITY_TOL, HANDOVER
from pdptw_exact.heuristics.insertion.candidate import (
    cost_without_detours,
    evaluate_candidate,
    may_beat,
)
from pdptw_exact.heuristics.insertion.pair import TIME_INDEPENDENT, arrival
from pdptw_exact.heuristics.state import State
from pdptw_exact.jit.decorators import inline, kernel


@inline
def first_with_room_onward(state: State, route: int, node: int) -> int:
    """Return the first visit from which on every leg has room for a node's postload."""
    nodes, visits, routes = state.problem.nodes, state.solution.visits, state.solution.routes
    postload, first = nodes.preload[node, 0] + nodes.load_change[node, 0], routes.first[route]
    if not postload:
        return int(first)
    max_load = state.problem.fleet.capacity[routes.vehicle[route], 0] + FEASIBILITY_TOL - postload
    visit = first + routes.size[route] - 1
    while visit > first and visits[visit - 1].load <= max_load:
        visit -= 1
    return int(visit)


@inline
def _try_positions(state: State, route: int, node: int, timing: int) -> None:
    """Try a node after each visit, until the route is too late or too full for it."""
    problem, solution, candidate = state.problem, state.solution, state.candidate
    nodes, travel, visits = problem.nodes, problem.travel, solution.visits
    vehicle, first = solution.routes.vehicle[route], solution.routes.first[route]
    period, location = travel.reference_period[vehicle], nodes.location[node]
    time_factor, rate = travel.time_scale[vehicle, period], solution.routes.detour_rate[route]
    times, costs = travel.time_table[vehicle, period], travel.cost_table[vehicle]
    time_to = travel.tables[travel.transposed[times], location]
    time_from = travel.tables[times, location]
    cost_to = travel.tables[travel.transposed[costs], location]
    cost_from = travel.tables[costs, location]
    opens, closes = nodes.opens[node], nodes.closes[node] + FEASIBILITY_TOL
    service = nodes.service[node]
    max_load = problem.fleet.capacity[vehicle, 0] + FEASIBILITY_TOL - nodes.preload[node, 0]
    begin = first_with_room_onward(state, route, node)
    base = cost_without_detours(state, route, service)
    visit, last = first, first + solution.routes.size[route] - 1
    while visit < last:
        departure, latest_start = visits[visit].earliest_departure, visits[visit + 1].latest_start
        # `|` and `&` save a branch each.
        if (departure > closes) | (visits[visit].load > max_load):
            break
        if (visit >= begin) & (latest_start >= opens + service):
            here, after = visits[visit].location, visits[visit + 1].location
            cost = base + rate * (cost_to[here] + cost_from[after] - visits[visit].leg_cost)
            if may_beat(state, cost):
                there, onward = time_factor * time_to[here], time_factor * time_from[after]
                start = arrival(travel, timing, (here, location), departure, there)
                done = max(start, opens) + service
                reached = arrival(travel, timing, (location, after), done, onward)
                if start <= closes and reached <= latest_start:
                    candidate.route, candidate.count, candidate.added_cost = route, 1, cost
                    candidate.nodes[0], candidate.positions[0] = node, visit - first + 1
                    evaluate_candidate(state, problem.fleet.constant_time_insertion[vehicle])
        visit += 1
    solution.work += 2 + (visit - first) // 2


@kernel
def _try_new_shift(state: State, route: int, node: int) -> None:
    """Offer a node as a shift of its own, before or after the route."""
    nodes, visits, routes = state.problem.nodes, state.solution.visits, state.solution.routes
    candidate, first, size = state.candidate, routes.first[route], routes.size[route]
    handover = visits[first].node + HANDOVER
    stay, candidate.route, candidate.count = nodes.service[handover], route, 2
    if visits[first + size - 1].earliest_departure + stay <= nodes.closes[node] + FEASIBILITY_TOL:
        candidate.nodes[0], candidate.nodes[1] = handover, node
        candidate.positions[0], candidate.positions[1] = size - 1, size
        evaluate_candidate(state, False)
    if nodes.opens[node] + stay <= visits[first].latest_start:
        candidate.nodes[0], candidate.nodes[1] = node, handover
        candidate.positions[0], candidate.positions[1] = 1, 2
        evaluate_candidate(state, False)


@kernel
def try_single_stop(state: State, route: int, task: int) -> None:
    """Offer every insertion of a single stop into a route that might beat the best found."""
    problem, vehicle = state.problem, state.solution.routes.vehicle[route]
    for node in range(problem.requests.first_node[task], problem.requests.first_node[task + 1]):
        if not problem.fleet.may_serve[vehicle, node]:
            continue
        # Each kind of timing has its own compiled copy.
        if problem.travel.period_count[vehicle] > 1:
            _try_positions(state, route, node, vehicle)
        else:
            _try_positions(state, route, node, TIME_INDEPENDENT)
        if problem.fleet.has_shifts[vehicle] and route >= state.solution.first_route:
            _try_new_shift(state, route, node)
