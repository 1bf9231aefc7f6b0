"""Insertion where routes may be late, at a price (Nagata, Bräysy and Dullaert 2010).

A vehicle that comes too late is taken back in time to the window's end, and the sum of those steps
is its route's *time warp*. A visit's earliest departure and latest start allow for that. So the
warp of a route that is joined from a head and a tail is theirs, and what the arrival at the tail is
after its latest start. Loads and all other rules stay hard.

Positions are pruned as if no detour were a shortcut. Then a visit never takes warp away, so a stop
adds at least its detour, and a pair at least what its pickup adds alone. A later delivery is taken
to add what it would alone too. That holds unless both make one visit late, so now and then a late
position is missed. No plan rests on that: only solutions without time warp are ever kept.
"""

import math

from pdptw_exact.core.problem import FEASIBILITY_TOL, ProblemData
from pdptw_exact.heuristics.insertion.candidate import (
    cost_without_detours,
    keep_candidate,
    may_beat,
)
from pdptw_exact.heuristics.insertion.pair import precedes_its_twin
from pdptw_exact.heuristics.insertion.single_stop import first_with_room_onward
from pdptw_exact.heuristics.rng import uniform
from pdptw_exact.heuristics.solution.data import HEAD, TAIL, VisitData, WorkingSolution
from pdptw_exact.heuristics.state import State, correction
from pdptw_exact.jit.arrays import Floats, FloatTable
from pdptw_exact.jit.callbacks import NoData
from pdptw_exact.jit.decorators import entry, inline, kernel

Legs = tuple[Floats, Floats]
"""By location: the legs to a node, and those from it."""
Stop = tuple[Legs, Legs, tuple[float, float, float]]
"""A node's legs in time and in cost, and its opening, closing and service."""
Scales = tuple[float, float, float]
"""For a route: the factors on the tables of time and of cost, and the weight of its time warp."""
Warps = tuple[FloatTable, int, float]
"""`TimeWarp.by_visit`, what to add to a route's visit for its row there, and the route's warp."""


@inline
def _stop(problem: ProblemData, vehicle: int, node: int) -> Stop:
    nodes, travel, location = problem.nodes, problem.travel, problem.nodes.location[node]
    times, costs = travel.time_table[vehicle, 0], travel.cost_table[vehicle]
    return (
        (travel.tables[travel.transposed[times], location], travel.tables[times, location]),
        (travel.tables[travel.transposed[costs], location], travel.tables[costs, location]),
        (nodes.opens[node], nodes.closes[node] + FEASIBILITY_TOL, nodes.service[node]),
    )


@inline
def _scales_and_warps(solution: WorkingSolution, route: int) -> tuple[Scales, Warps]:
    # A route in time has no rows of warp of its own. It reads the first, which are always 0.
    travel, routes, time_warp = solution.problem.travel, solution.routes, solution.time_warp
    vehicle, offset = routes.vehicle[route], 0 if routes.warp[route] else -routes.first[route]
    scales = (
        travel.time_scale[vehicle, 0],
        solution.routes.detour_rate[route],
        time_warp.weights[route],
    )
    return scales, (time_warp.by_visit, offset, routes.warp[route])


@inline
def _serve(arrival: float, opens: float, closes: float) -> tuple[float, float]:
    """Return when service starts after an arrival, and the time warp that it takes."""
    start = max(arrival, opens)
    return min(start, closes), max(0.0, start - closes)


@inline
def _warp_from(stop: Stop, arrival: float, following: VisitData, time_factor: float) -> float:
    """Return the warp of arriving at a stop, and of the arrival at the tail that follows it."""
    (_, time_from), _, (opens, closes, service) = stop
    start, warp = _serve(arrival, opens, closes)
    reached = start + service + time_factor * time_from[following.location]
    return float(warp + max(0.0, reached - following.latest_start))


@kernel
def _offer(state: State, route: int, cost: float, added_warp: float) -> None:
    """Make the candidate, whose nodes and positions are set, the best insertion if it is."""
    candidate, routes = state.candidate, state.solution.routes
    if uniform(state.rng) < state.params.blink_rate:
        return
    candidate.route, candidate.is_late = route, routes.warp[route] + added_warp > 0
    if state.problem.fleet.concatenates[routes.vehicle[route]]:
        cost += correction(state.concatenation.rows[0], state)
    if cost < state.best_insertion.cutoff:
        keep_candidate(state, cost, cost, cost)


@inline
def _within_reach(
    solution: WorkingSolution, route: int, stop: Stop, headroom: float
) -> tuple[int, int]:
    """Return the range of visits after which a stop's window alone costs less than a headroom."""
    visits, (opens, closes, service) = solution.visits, stop[2]
    begin, end = (
        solution.routes.first[route],
        solution.routes.first[route] + solution.routes.size[route] - 1,
    )
    affordable = headroom / solution.time_warp.weights[route] + solution.routes.warp[route]
    while begin < end and visits[begin + 1].latest_start < opens + service - affordable:
        begin += 1
    while end > begin and visits[end - 1].earliest_departure > closes + affordable:
        end -= 1
    return begin, end


@inline
def _try_single_stop(state: State, route: int, node: int) -> None:
    """Try a node after each visit where the load allows it."""
    problem, solution, visits = state.problem, state.solution, state.solution.visits
    vehicle, first = solution.routes.vehicle[route], solution.routes.first[route]
    max_load = problem.fleet.capacity[vehicle, 0] + FEASIBILITY_TOL - problem.nodes.preload[node, 0]
    if visits[first].load > max_load:
        return
    stop = _stop(problem, vehicle, node)
    (time_to, _), (cost_to, cost_from), (_, _, service) = stop
    (time_factor, rate, weight), (warps, offset, old_warp) = _scales_and_warps(solution, route)
    base, cutoff = cost_without_detours(state, route, service), state.best_insertion.cutoff
    begin, state.pruned_bound = first_with_room_onward(state, route, node), -math.inf
    visit, last = first, first + solution.routes.size[route] - 1
    while visit < last and visits[visit].load <= max_load:
        before, after = visits[visit], visits[visit + 1]
        detour = cost_to[before.location] + cost_from[after.location] - before.leg_cost
        # `&` saves a branch.
        if (base + rate * detour < cutoff) & (visit >= begin):
            arrival = before.earliest_departure + time_factor * time_to[before.location]
            warp = _warp_from(stop, arrival, after, time_factor) - old_warp
            warp += warps[offset + visit, HEAD] + warps[offset + visit + 1, TAIL]
            cost = base + rate * detour + weight * warp
            if cost < cutoff:
                state.candidate.positions[0] = visit - first + 1
                _offer(state, route, cost, warp)
                cutoff = state.best_insertion.cutoff
        visit += 1
    solution.work += 2 + (visit - first) // 2


@inline
def _store_least_costs(state: State, route: int, delivery: Stop, begin: int, end: int) -> None:
    """Store, for a range of visits, the least that the delivery alone adds after each or later."""
    solution, visits, first = (
        state.solution,
        state.solution.visits,
        state.solution.routes.first[route],
    )
    (time_to, _), (cost_to, cost_from), _ = delivery
    (time_factor, rate, weight), (warps, offset, old_warp) = _scales_and_warps(solution, route)
    least = state.workspace.least_detour[max(begin, end) - first] = math.inf
    for visit in range(end - 1, begin - 1, -1):
        before, after = visits[visit], visits[visit + 1]
        detour = cost_to[before.location] + cost_from[after.location] - before.leg_cost
        arrival = before.earliest_departure + time_factor * time_to[before.location]
        warp = _warp_from(delivery, arrival, after, time_factor) - old_warp
        warp += warps[offset + visit, HEAD] + warps[offset + visit + 1, TAIL]
        least = min(least, rate * detour + weight * max(0.0, warp))
        state.workspace.least_detour[visit - first] = least
    solution.work += max(0, end - begin)


@inline
def _try_deliveries(
    state: State,
    route: int,
    delivery: Stop,
    pickup_at: tuple[int, float, float],
    costs: tuple[float, float],
) -> None:
    """Try the delivery after each visit that follows the pickup.

    `pickup_at` is the visit that the pickup follows, the arrival at the next, and the warp added so
    far. `costs` are those of the pickup alone, without and with its warp.
    """
    solution, nodes, visits = state.solution, state.problem.nodes, state.solution.visits
    vehicle, first = solution.routes.vehicle[route], solution.routes.first[route]
    (pickup_after, time, warp), (so_far, alone) = pickup_at, costs
    (time_to, _), (cost_to, cost_from), _ = delivery
    (time_factor, rate, weight), (warps, offset, _) = _scales_and_warps(solution, route)
    amount = nodes.load_change[state.candidate.nodes[0], 0]
    max_load = state.problem.fleet.capacity[vehicle, 0] + FEASIBILITY_TOL - amount
    visit, cutoff = pickup_after + 1, state.best_insertion.cutoff
    while (
        alone + state.workspace.least_detour[visit - first] < cutoff
        and visits[visit].load <= max_load
    ):
        before, after = visits[visit], visits[visit + 1]
        closes = nodes.closes[before.node] + FEASIBILITY_TOL
        time, late = _serve(time, nodes.opens[before.node], closes)
        time, warp = time + before.service, warp + late
        arrival = time + time_factor * time_to[before.location]
        added = (
            warp
            + _warp_from(delivery, arrival, after, time_factor)
            + warps[offset + visit + 1, TAIL]
        )
        detour = cost_to[before.location] + cost_from[after.location] - before.leg_cost
        cost = so_far + rate * detour + weight * added
        if cost < cutoff:
            state.candidate.positions[1] = visit - first + 2
            _offer(state, route, cost, added)
            cutoff = state.best_insertion.cutoff
        time += time_factor * before.leg_time
        visit += 1
    solution.work += 2 * (visit - pickup_after)


@kernel
def _try_pickups(state: State, route: int, begin: int, base: float) -> None:
    """Try the pickup after each visit from one on, with the delivery right behind it or later."""
    pickup_node, delivery_node = state.candidate.nodes[0], state.candidate.nodes[1]
    problem, solution, visits = state.problem, state.solution, state.solution.visits
    vehicle, first = solution.routes.vehicle[route], solution.routes.first[route]
    pickup, delivery = _stop(problem, vehicle, pickup_node), _stop(problem, vehicle, delivery_node)
    (time_to, time_from), (cost_to, cost_from), (opens, closes, service) = pickup
    origin = problem.nodes.location[pickup_node]
    target, cost_from_target = problem.nodes.location[delivery_node], delivery[1][1]
    (time_factor, rate, weight), (warps, offset, old_warp) = _scales_and_warps(solution, route)
    amount = problem.nodes.load_change[pickup_node, 0]
    max_load = problem.fleet.capacity[vehicle, 0] + FEASIBILITY_TOL - amount
    cutoff, has_least_costs, end_of_deliveries = state.best_insertion.cutoff, False, 0
    _, end = _within_reach(solution, route, pickup, cutoff - base)
    solution.work += 4 + max(0, end - begin)
    for visit in range(begin, end):
        before, after = visits[visit], visits[visit + 1]
        to_pickup = base + rate * (cost_to[before.location] - before.leg_cost)
        so_far = to_pickup + rate * cost_from[after.location]
        arrival = before.earliest_departure + time_factor * time_to[before.location]
        start, warp = _serve(arrival, opens, closes)
        warp += warps[offset + visit, HEAD] - old_warp
        reached = start + service + time_factor * time_from[after.location]
        tail = warps[offset + visit + 1, TAIL]
        alone = so_far + weight * (warp + max(0.0, reached - after.latest_start) + tail)
        # `&` saves a branch.
        if not (alone < cutoff) & (before.load <= max_load):
            continue
        state.candidate.positions[0] = visit - first + 1
        arrival = start + service + time_factor * time_from[target]
        added = warp + _warp_from(delivery, arrival, after, time_factor) + tail
        cost = (
            to_pickup
            + rate * (cost_from[target] + cost_from_target[after.location])
            + weight * added
        )
        if cost < cutoff:
            state.candidate.positions[1] = visit - first + 2
            _offer(state, route, cost, added)
        if after.location == origin and precedes_its_twin(state, route, pickup_node, visit):
            continue
        if not has_least_costs:
            _, last = _within_reach(solution, route, delivery, cutoff - base)
            _store_least_costs(state, route, delivery, visit + 1, last)
            has_least_costs, end_of_deliveries = True, last
        if visit + 1 < end_of_deliveries:
            _try_deliveries(state, route, delivery, (visit, reached, warp), (so_far, alone))
        cutoff = state.best_insertion.cutoff


@inline
def _try_pair(state: State, route: int, pickup: int, delivery: int) -> None:
    """Try a pair from the first position where the pickup alone is cheap enough.

    Most routes have none. The test needs no travel times, as it counts only the warp that the
    pickup's window and service make.
    """
    nodes, travel, solution = state.problem.nodes, state.problem.travel, state.solution
    visits, routes, location = solution.visits, solution.routes, nodes.location[pickup]
    table, rate = travel.cost_table[routes.vehicle[route]], routes.detour_rate[route]
    cost_to = travel.tables[travel.transposed[table], location]
    cost_from = travel.tables[table, location]
    base = cost_without_detours(state, route, nodes.service[pickup] + nodes.service[delivery])
    weight, headroom = solution.time_warp.weights[route], state.best_insertion.cutoff - base
    done = nodes.opens[pickup] + nodes.service[pickup] - routes.warp[route]
    closes = nodes.closes[pickup] + FEASIBILITY_TOL + routes.warp[route]
    first, least = routes.first[route], math.inf
    solution.work += 2 + routes.size[route] // 2
    for visit in range(first, first + routes.size[route] - 1):
        before, after = visits[visit], visits[visit + 1]
        detour = cost_to[before.location] + cost_from[after.location] - before.leg_cost
        late = max(done - after.latest_start, before.earliest_departure - closes)
        cost = rate * detour + weight * max(0.0, late)
        if cost < headroom:
            state.pruned_bound = -math.inf
            _try_pickups(state, route, visit, base)
            return
        least = min(least, cost)
    state.pruned_bound = min(state.pruned_bound, base + least)


@inline
def _has_time_for(state: State, route: int, service: float) -> bool:
    """Whether a route might take so much more service, going by its time at work alone."""
    problem, routes = state.problem, state.solution.routes
    vehicle = routes.vehicle[route]
    start = problem.fleet.start_node[vehicle]
    span = problem.nodes.closes[start] - problem.nodes.opens[start]
    excess = routes.busy[route] + service - min(span, problem.fleet.max_duration[vehicle])
    least = state.solution.time_warp.weights[route] * max(0.0, excess - routes.warp[route])
    return may_beat(state, least + cost_without_detours(state, route, service))


@entry
def find_insertion_with_time_warp(_data: NoData, state: State, request: int, route: int) -> None:
    """Try a request of one or two tasks at every position of a route that is in use."""
    problem, candidate = state.problem, state.candidate
    first_node, service = problem.requests.first_node, problem.nodes.service
    task = problem.requests.first_task[request]
    may_serve = problem.fleet.may_serve[state.solution.routes.vehicle[route]]
    candidate.count = problem.requests.first_task[request + 1] - task
    state.solution.work += 1
    for node in range(first_node[task], first_node[task + 1]):
        if not may_serve[node]:
            continue
        candidate.nodes[0] = node
        if candidate.count == 1:
            if _has_time_for(state, route, service[node]):
                _try_single_stop(state, route, node)
            continue
        for delivery in range(first_node[task + 1], first_node[task + 2]):
            if may_serve[delivery] and _has_time_for(
                state, route, service[node] + service[delivery]
            ):
                candidate.nodes[1] = delivery
                _try_pair(state, route, node, delivery)
