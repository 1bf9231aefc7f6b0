"""Every pair of positions in one route for a pickup and its delivery.

Each is tested in constant time, from the visits' loads, earliest departures and latest starts
(Savelsbergh 1992), and pruned by a lower bound on its cost. Those left go to `evaluate_candidate`.

A `pair` is the pickup's node and the delivery's. `timing` is the vehicle if its travel times depend
on the period, and otherwise `TIME_INDEPENDENT`. Travel to a location is read from the transposed
table, so that a loop over a route stays within one row.
"""

import math

from pdptw_exact.core.problem import FEASIBILITY_TOL, HANDOVER, TravelData
from pdptw_exact.core.travel import drive
from pdptw_exact.heuristics.insertion.candidate import (
    cost_without_detours,
    evaluate_candidate,
    may_beat,
)
from pdptw_exact.heuristics.state import State
from pdptw_exact.jit.decorators import inline, kernel

TIME_INDEPENDENT = -1
"""The `timing` of a vehicle with one period. Being a constant, it is compiled out of the loops."""


@inline
def arrival(
    travel: TravelData, timing: int, leg: tuple[int, int], leaves: float, reference_time: float
) -> float:
    """Return when a leg ends. `timing` is the vehicle, or else `reference_time` holds."""
    if timing != TIME_INDEPENDENT:
        origin, target = leg
        return drive(travel, timing, origin, target, leaves)[0]
    return leaves + reference_time


@kernel
def _offer(state: State, route: int, pair: tuple[int, int], after: tuple[int, int]) -> None:
    """Evaluate the pickup and the delivery, each after a visit. The added cost is set already."""
    candidate, routes = state.candidate, state.solution.routes
    pickup_after, delivery_after = after
    candidate.route, candidate.count = route, 2
    candidate.nodes[0], candidate.nodes[1] = pair
    candidate.positions[0] = pickup_after - routes.first[route] + 1
    candidate.positions[1] = delivery_after - routes.first[route] + 2
    evaluate_candidate(state, state.problem.fleet.constant_time_insertion[routes.vehicle[route]])


@inline
def _store_least_detours(state: State, route: int, delivery: int, begin: int) -> None:
    """Store, for each visit from `begin` on, the delivery's least detour after it or later.

    Only positions where the delivery alone is in time count: a pickup before it won't help.
    """
    nodes, travel, visits = state.problem.nodes, state.problem.travel, state.solution.visits
    routes, location = state.solution.routes, nodes.location[delivery]
    first, vehicle = routes.first[route], routes.vehicle[route]
    period, costs = travel.reference_period[vehicle], travel.cost_table[vehicle]
    times = travel.time_table[vehicle, period]
    cost_to = travel.tables[travel.transposed[costs], location]
    cost_from = travel.tables[costs, location]
    time_to = travel.tables[travel.transposed[times], location]
    time_from = travel.tables[times, location]
    # Under periods the reference times may be too long, so only the windows are tested.
    time_factor = travel.time_scale[vehicle, period] if travel.period_count[vehicle] == 1 else 0.0
    opens, closes = nodes.opens[delivery], nodes.closes[delivery] + FEASIBILITY_TOL
    least, service, stop = math.inf, nodes.service[delivery], begin
    while stop < first + routes.size[route] - 1 and visits[stop].earliest_departure <= closes:
        stop += 1
    state.workspace.least_detour[stop - first] = least
    for visit in range(stop - 1, begin - 1, -1):
        if visits[visit + 1].latest_start >= opens + service:
            here, after = visits[visit].location, visits[visit + 1].location
            start = max(opens, visits[visit].earliest_departure + time_factor * time_to[here])
            # `|` saves a branch.
            late = (start > closes) | (
                start + service + time_factor * time_from[after] > visits[visit + 1].latest_start
            )
            detour = cost_to[here] + cost_from[after] - visits[visit].leg_cost
            least = min(least, math.inf if late else detour)
        state.workspace.least_detour[visit - first] = least


@inline
def _try_deliveries(
    state: State,
    route: int,
    pair: tuple[int, int],
    pickup_at: tuple[int, float, float],
    timing: int,
) -> None:
    """Try the delivery after each later visit.

    `pickup_at` is the visit that the pickup follows, the arrival at the next, and the cost so far.
    """
    problem, solution = state.problem, state.solution
    nodes, travel, visits = problem.nodes, problem.travel, solution.visits
    vehicle, first = solution.routes.vehicle[route], solution.routes.first[route]
    _, delivery = pair
    pickup_after, time, so_far = pickup_at
    least_detour = state.workspace.least_detour
    period, location = travel.reference_period[vehicle], nodes.location[delivery]
    time_factor, rate = travel.time_scale[vehicle, period], solution.routes.detour_rate[route]
    times, costs = travel.time_table[vehicle, period], travel.cost_table[vehicle]
    max_load = problem.fleet.capacity[vehicle, 0] + FEASIBILITY_TOL + nodes.load_change[delivery, 0]
    closes = nodes.closes[delivery] + FEASIBILITY_TOL
    for visit in range(pickup_after + 1, first + solution.routes.size[route] - 1):
        solution.work += 1
        if time > visits[visit].latest_start or visits[visit].load > max_load:
            return
        time = max(time + visits[visit].service, visits[visit].earliest_departure)
        if time > closes or not may_beat(state, so_far + rate * least_detour[visit - first]):
            return
        here, after = visits[visit].location, visits[visit + 1].location
        detour = travel.tables[travel.transposed[costs], location, here] - visits[visit].leg_cost
        cost = so_far + rate * (detour + travel.tables[costs, location, after])
        if may_beat(state, cost):
            there = time_factor * travel.tables[travel.transposed[times], location, here]
            arrives = arrival(travel, timing, (here, location), time, there)
            start = max(nodes.opens[delivery], arrives)
            done = start + nodes.service[delivery]
            onward = time_factor * travel.tables[times, location, after]
            reached = arrival(travel, timing, (location, after), done, onward)
            if start <= closes and reached <= visits[visit + 1].latest_start:
                state.candidate.added_cost = cost
                _offer(state, route, pair, (pickup_after, visit))
        time = arrival(travel, timing, (here, after), time, time_factor * visits[visit].leg_time)


@inline
def _first_short_detour(state: State, route: int, pickup: int, visit: int, base: float) -> int:
    """Return the first visit from one on after which the pickup alone is cheap enough, or -1.

    Under the triangle inequality the delivery can only add to that, and most routes end here.
    """
    nodes, travel, visits = state.problem.nodes, state.problem.travel, state.solution.visits
    routes, location = state.solution.routes, nodes.location[pickup]
    table, rate = travel.cost_table[routes.vehicle[route]], routes.detour_rate[route]
    cost_to = travel.tables[travel.transposed[table], location]
    cost_from = travel.tables[table, location]
    last = routes.first[route] + routes.size[route] - 1
    closes = nodes.closes[pickup] + FEASIBILITY_TOL
    limit = (
        state.best_insertion.cutoff - base if state.mode.assume_triangle_inequality else math.inf
    )
    least, begin, short = math.inf, visit, -1
    while visit < last and visits[visit].earliest_departure <= closes:
        there_and_on = cost_to[visits[visit].location] + cost_from[visits[visit + 1].location]
        detour = rate * (there_and_on - visits[visit].leg_cost)
        if not detour > limit:
            short = visit
            break
        least = min(least, detour)
        visit += 1
    state.pruned_bound = min(state.pruned_bound, base + least)
    state.solution.work += 2 + (visit - begin) // 2
    return short


@kernel
def precedes_its_twin(state: State, route: int, pickup: int, visit: int) -> bool:
    """Whether a pickup after a visit might as well follow the next, which is at its location.

    That is so if the next has the same window and service, and unloads nothing. Swapping the two
    then changes no leg and no time, and the load between them stays below that after both. So of a
    run of pickups at a warehouse, only the last position is tried with each later delivery.
    """
    nodes, fleet = state.problem.nodes, state.problem.fleet
    twin, vehicle = state.solution.visits[visit + 1].node, state.solution.routes.vehicle[route]
    for dimension in range(len(nodes.load_change[twin])):
        if nodes.load_change[twin, dimension] < 0:
            return False
    return bool(
        (fleet.constant_time_insertion[vehicle] or fleet.concatenates[vehicle])
        and nodes.request[twin] >= 0
        and nodes.opens[twin] == nodes.opens[pickup]
        and nodes.closes[twin] == nodes.closes[pickup]
        and nodes.service[twin] == nodes.service[pickup]
    )


@inline
def _try_pickups(state: State, route: int, pair: tuple[int, int], begin: int, timing: int) -> None:
    """Try the pickup after each visit from one on, with the delivery right behind it or later."""
    problem, solution, (pickup, delivery) = state.problem, state.solution, pair
    nodes, travel, visits = problem.nodes, problem.travel, solution.visits
    vehicle, first = solution.routes.vehicle[route], solution.routes.first[route]
    period, origin = travel.reference_period[vehicle], nodes.location[pickup]
    target = nodes.location[delivery]
    time_factor, rate = travel.time_scale[vehicle, period], solution.routes.detour_rate[route]
    times = travel.tables[travel.time_table[vehicle, period]]
    costs = travel.tables[travel.cost_table[vehicle]]
    time_to = travel.tables[travel.transposed[travel.time_table[vehicle, period]], origin]
    cost_to = travel.tables[travel.transposed[travel.cost_table[vehicle]], origin]
    max_load = problem.fleet.capacity[vehicle, 0] + FEASIBILITY_TOL - nodes.load_change[pickup, 0]
    base = cost_without_detours(state, route, nodes.service[pickup] + nodes.service[delivery])
    has_detours = False
    closes = nodes.closes[pickup] + FEASIBILITY_TOL
    for visit in range(begin, first + solution.routes.size[route] - 1):
        solution.work += 1
        if visits[visit].earliest_departure > closes:
            return
        here, after = visits[visit].location, visits[visit + 1].location
        latest_start = visits[visit + 1].latest_start
        # The cost as far as the pickup, and that of the pickup without its delivery.
        so_far = base + rate * (cost_to[here] - visits[visit].leg_cost)
        alone = so_far + rate * costs[origin, after]
        if state.mode.assume_triangle_inequality and not may_beat(state, alone):
            continue
        departure = visits[visit].earliest_departure
        start = arrival(travel, timing, (here, origin), departure, time_factor * time_to[here])
        done = max(start, nodes.opens[pickup]) + nodes.service[pickup]
        reached = arrival(travel, timing, (origin, after), done, time_factor * times[origin, after])
        late = (reached > latest_start) & state.mode.assume_triangle_inequality
        # `&` and `|` leave one branch where there would be four.
        if late | (start > closes) | (visits[visit].load > max_load):
            continue
        # The delivery right behind the pickup.
        cost = so_far + rate * (costs[origin, target] + costs[target, after])
        if may_beat(state, cost):
            start = arrival(
                travel, timing, (origin, target), done, time_factor * times[origin, target]
            )
            leaves = max(start, nodes.opens[delivery]) + nodes.service[delivery]
            last_leg = time_factor * times[target, after]
            onward = arrival(travel, timing, (target, after), leaves, last_leg)
            if start <= nodes.closes[delivery] + FEASIBILITY_TOL and onward <= latest_start:
                state.candidate.added_cost = cost
                _offer(state, route, pair, (visit, visit))
        # The delivery after a later visit.
        if after == origin and precedes_its_twin(state, route, pickup, visit):
            continue
        if reached <= latest_start and may_beat(state, alone):
            if not has_detours:
                _store_least_detours(state, route, delivery, visit + 1)
                has_detours = True
            if may_beat(state, alone + rate * state.workspace.least_detour[visit + 1 - first]):
                _try_deliveries(state, route, pair, (visit, reached, alone), timing)


@kernel
def _try_from(state: State, route: int, pair: tuple[int, int], begin: int) -> None:
    """Call `_try_pickups`, of which each kind of timing has its own compiled copy."""
    vehicle = state.solution.routes.vehicle[route]
    if state.problem.travel.period_count[vehicle] > 1:
        _try_pickups(state, route, pair, begin, vehicle)
    else:
        _try_pickups(state, route, pair, begin, TIME_INDEPENDENT)


@inline
def try_pair(state: State, route: int, pickup: int, delivery: int) -> None:
    """Offer every insertion of two nodes into a route that might beat the best found."""
    nodes, visits, routes = state.problem.nodes, state.solution.visits, state.solution.routes
    begin, last = routes.first[route], routes.first[route] + routes.size[route] - 1
    done = nodes.opens[pickup] + nodes.service[pickup]
    while begin < last and visits[begin + 1].latest_start < done:
        begin += 1
    base = cost_without_detours(state, route, nodes.service[pickup] + nodes.service[delivery])
    begin = _first_short_detour(state, route, pickup, begin, base)
    if begin >= 0:
        _try_from(state, route, (pickup, delivery), begin)


@kernel
def try_new_shift(state: State, route: int, pickup: int, delivery: int) -> None:
    """Offer a pair as a shift of its own, before or after the route."""
    nodes, visits, routes = state.problem.nodes, state.solution.visits, state.solution.routes
    candidate, first, size = state.candidate, routes.first[route], routes.size[route]
    handover = visits[first].node + HANDOVER
    stay, candidate.route, candidate.count = nodes.service[handover], route, 3
    if visits[first + size - 1].earliest_departure + stay <= nodes.closes[pickup] + FEASIBILITY_TOL:
        for added, node in enumerate((handover, pickup, delivery)):
            candidate.nodes[added], candidate.positions[added] = node, size - 1 + added
        evaluate_candidate(state, False)
    if nodes.opens[delivery] + stay <= visits[first].latest_start:
        for added, node in enumerate((pickup, delivery, handover)):
            candidate.nodes[added], candidate.positions[added] = node, 1 + added
        evaluate_candidate(state, False)
