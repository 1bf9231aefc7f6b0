"""Greedy and regret insertion of the unplanned requests."""

import math

from pdptw_exact.heuristics.candidates import splice
from pdptw_exact.heuristics.chance import below, uniform
from pdptw_exact.heuristics.editing import free_slot, plan, write_route
from pdptw_exact.heuristics.layout import FIRST_EMPTY
from pdptw_exact.heuristics.multi_pickup import scan_multi_pickup
from pdptw_exact.heuristics.pairs import scan_new_shift, scan_pair
from pdptw_exact.heuristics.state import State
from pdptw_exact.model.kernels.jit import kernel

_NO_PLACE = 1e30


@kernel
def may_open(state: State, vehicle: int) -> bool:
    """Whether the plan may take one more route of a vehicle."""
    spare = state.layout.in_use[vehicle] < state.problem.fleet.count[vehicle]
    return bool(spare and state.layout.totals.routes < state.route_limit)


@kernel
def _scan(state: State, request: int, first_slot: int, stop_slot: int) -> None:
    """Improve `state.found` by the insertions of a request into a range of slots."""
    requests, fleet, layout = state.problem.requests, state.problem.fleet, state.layout
    task = requests.first_task[request]
    for slot in range(first_slot, stop_slot):
        vehicle, is_empty = layout.headers.vehicle[slot], slot < layout.first_route
        if layout.headers.size[slot] == 0 or (is_empty and not may_open(state, vehicle)):
            continue
        if requests.first_task[request + 1] - task > 2:
            scan_multi_pickup(state, slot, request)
            continue
        for pickup in range(requests.first_node[task], requests.first_node[task + 1]):
            for delivery in range(requests.first_node[task + 1], requests.first_node[task + 2]):
                if fleet.may_serve[vehicle, pickup] and fleet.may_serve[vehicle, delivery]:
                    scan_pair(state, slot, pickup, delivery)
                    if fleet.has_shifts[vehicle] and not is_empty:
                        scan_new_shift(state, slot, pickup, delivery)


@kernel
def _start_looking(state: State, request: int, cutoff: float) -> None:
    """Forget the last insertion found, and set the cost that the next must beat."""
    requests = state.problem.requests
    if not requests.required[request] and not state.ignores_penalties:
        cutoff = min(cutoff, requests.penalty[request])
    state.found.cost, state.found.estimate, state.found.slot = cutoff, cutoff, -1


@kernel
def _apply(state: State, position: int) -> int:
    """Insert the unplanned request at a position as found, and return its slot."""
    layout = state.layout
    splice(layout, state.found)
    slot = state.found.slot if state.found.slot >= layout.first_route else free_slot(layout)
    plan(layout, position, slot)
    write_route(layout, slot)
    return slot


@kernel
def order_unplanned(state: State) -> None:
    """Sort the unplanned requests by a rule drawn at random. The last is inserted first."""
    nodes, requests, totals = state.problem.nodes, state.problem.requests, state.layout.totals
    rule, scores, roads = below(state.chance, 12), state.request_scores, state.problem.roads
    from_depot = roads.tables[0, nodes.location[state.problem.fleet.start_node[0]]]
    for position in range(totals.unplanned_count):
        request = totals.unplanned[position]
        pickup = requests.first_node[requests.first_task[request]]
        delivery = requests.first_node[requests.first_task[request + 1] - 1]
        score = uniform(state.chance)
        if rule < 1:
            score -= nodes.load_change[delivery, 0]
        elif rule < 3:
            score = from_depot[nodes.location[pickup]] + from_depot[nodes.location[delivery]]
        elif rule < 5:
            score = nodes.opens[pickup] - nodes.closes[pickup]
            score += nodes.opens[delivery] - nodes.closes[delivery]
        elif rule < 6:
            score = -nodes.opens[pickup]
        elif rule < 7:
            score = nodes.closes[delivery]
        if state.squeezing and rule % 2:
            score = state.absences[request] + uniform(state.chance)
        scores[request] = score
        place = position
        while place and scores[totals.unplanned[place - 1]] > score:
            totals.unplanned[place] = totals.unplanned[place - 1]
            place -= 1
        totals.unplanned[place] = request


@kernel
def insert_cheapest(state: State, position: int, cutoff: float) -> bool:
    """Insert one unplanned request at its cheapest place below `cutoff`, if it has one."""
    layout, request = state.layout, state.layout.totals.unplanned[position]
    _start_looking(state, request, cutoff)
    _scan(state, request, layout.first_route, layout.slots)
    if state.found.slot < 0 or not state.problem.fewest_routes:
        _scan(state, request, FIRST_EMPTY, layout.first_route)
    if state.found.slot >= 0:
        _apply(state, position)
    return state.found.slot >= 0


@kernel
def insert_greedily(state: State, ceiling: float, may_miss: int) -> bool:
    """Insert the unplanned requests, last first.

    Gives up, returning False, once more than `may_miss` required ones have no place that keeps
    the plan's cost below `ceiling`.
    """
    totals = state.layout.totals
    for position in range(totals.unplanned_count - 1, -1, -1):
        required = state.problem.requests.required[totals.unplanned[position]]
        if not insert_cheapest(state, position, ceiling - totals.cost) and required:
            may_miss -= 1
            if may_miss < 0:
                return False
    return True


@kernel
def _price_slot(state: State, slot: int) -> None:
    """Note what each unplanned request would add to a slot."""
    for position in range(state.layout.totals.unplanned_count):
        request = state.layout.totals.unplanned[position]
        _start_looking(state, request, _NO_PLACE)
        _scan(state, request, slot, slot + 1)
        state.regret_costs[position, slot] = (
            state.found.cost if state.found.slot >= 0 else _NO_PLACE
        )


@kernel
def _regret(state: State, position: int, depth: int) -> tuple[float, int]:
    """Return what a request loses in its next best routes, and its best slot or -1."""
    layout, best_slot = state.layout, -1
    best = second = third = _NO_PLACE
    for slot in range(FIRST_EMPTY, layout.slots):
        cost = state.regret_costs[position, slot]
        opens = not state.problem.fewest_routes and may_open(state, layout.headers.vehicle[slot])
        if slot < layout.first_route and not opens:
            continue
        if cost < best:
            best_slot = slot
        third = min(third, max(second, cost))
        second = min(second, max(best, cost))
        best = min(best, cost)
    return second - best + (third - best if depth > 2 else 0.0), best_slot


@kernel
def insert_by_regret(state: State, depth: int) -> None:
    """Keep inserting the request that would lose most by waiting, while any has a place."""
    layout, totals = state.layout, state.layout.totals
    for slot in range(FIRST_EMPTY, layout.slots):
        _price_slot(state, slot)
    while totals.unplanned_count:
        most, chosen, target = -math.inf, -1, -1
        for position in range(totals.unplanned_count):
            regret, slot = _regret(state, position, depth)
            if slot >= 0 and regret >= most:
                most, chosen, target = regret, position, slot
        if chosen < 0:
            return
        _start_looking(state, totals.unplanned[chosen], _NO_PLACE)
        _scan(state, totals.unplanned[chosen], target, target + 1)
        if state.found.slot < 0:
            state.regret_costs[chosen, target] = _NO_PLACE
            continue
        left = totals.unplanned_count - 1
        for slot in range(layout.slots):
            state.regret_costs[chosen, slot] = state.regret_costs[left, slot]
        target = _apply(state, chosen)
        if totals.unplanned_count > left:
            return
        _price_slot(state, target)
