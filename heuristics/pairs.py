"""Every place in one route for a pickup and its delivery, each screened in constant time."""

import math

from pdptw_exact.heuristics.candidates import consider, waived
from pdptw_exact.heuristics.state import State
from pdptw_exact.model.kernels.jit import inline, kernel
from pdptw_exact.model.kernels.problem import HANDOVER, SLACK, Roads
from pdptw_exact.model.kernels.travel import drive


@inline
def arrival(
    roads: Roads, vehicle: int, leg: tuple[int, int], leaves: float, usual_time: float
) -> float:
    """Return when a leg ends, given how long it takes where there are no periods."""
    if roads.spans[vehicle] > 1:
        return drive(roads, vehicle, leg[0], leg[1], leaves)[0]
    return leaves + usual_time


@kernel
def _offer(state: State, slot: int, pair: tuple[int, int], after: tuple[int, int]) -> None:
    """Consider the pickup and the delivery, each after a cell of the route."""
    candidate, headers = state.candidate, state.layout.headers
    candidate.slot, candidate.count = slot, 2
    candidate.nodes[0], candidate.positions[0] = pair[0], after[0] - headers.first[slot] + 1
    candidate.nodes[1], candidate.positions[1] = pair[1], after[1] - headers.first[slot] + 2
    consider(state, state.problem.fleet.plain[headers.vehicle[slot]])


@inline
def _note_least_detours(state: State, slot: int, delivery: int, stop: int) -> None:
    """Note, for each cell from `stop` on, the delivery's least detour there or later."""
    nodes, roads, cells = state.problem.nodes, state.problem.roads, state.layout.cells
    headers, place = state.layout.headers, nodes.location[delivery]
    first, table = headers.first[slot], roads.cost_table[headers.vehicle[slot]]
    cost_to, cost_from = roads.tables[roads.transposed[table], place], roads.tables[table, place]
    closes, done = nodes.closes[delivery] + SLACK, nodes.opens[delivery] + nodes.service[delivery]
    least = math.inf
    state.least_detour[headers.size[slot] - 1] = least
    for cell in range(first + headers.size[slot] - 2, stop - 1, -1):
        if cells.leave[cell] <= closes and cells.latest[cell + 1] >= done:
            detour = cost_to[cells.location[cell]] + cost_from[cells.location[cell + 1]]
            least = min(least, detour - cells.leg_cost[cell])
        state.least_detour[cell - first] = least


@inline
def _scan_deliveries(
    state: State, slot: int, pair: tuple[int, int], pickup_at: tuple[int, float], so_far: float
) -> None:
    """Try the delivery after each later visit.

    `pickup_at` is the cell that the pickup follows, and the arrival at the next one.
    """
    problem, layout = state.problem, state.layout
    nodes, roads, cells = problem.nodes, problem.roads, layout.cells
    vehicle, first, delivery = layout.headers.vehicle[slot], layout.headers.first[slot], pair[1]
    span, place = roads.usual_span[vehicle], nodes.location[delivery]
    pace, rate = roads.time_scale[vehicle, span], roads.cost_scale[vehicle]
    times, costs = roads.time_table[vehicle, span], roads.cost_table[vehicle]
    room = problem.fleet.capacity[vehicle, 0] + SLACK + nodes.load_change[delivery, 0]
    closes, time = nodes.closes[delivery] + SLACK, pickup_at[1]
    for cell in range(pickup_at[0] + 1, first + layout.headers.size[slot] - 1):
        layout.work += 1
        if time > cells.latest[cell] or cells.load[cell] > room:
            return
        time = max(time + nodes.service[cells.node[cell]], cells.leave[cell])
        if time > closes or not so_far + rate * state.least_detour[cell - first] < state.found.cost:
            return
        here, after = cells.location[cell], cells.location[cell + 1]
        detour = roads.tables[roads.transposed[costs], place, here] - cells.leg_cost[cell]
        cost = so_far + rate * (detour + roads.tables[costs, place, after])
        if cost < state.found.cost:
            there = pace * roads.tables[roads.transposed[times], place, here]
            start = max(nodes.opens[delivery], arrival(roads, vehicle, (here, place), time, there))
            done, onward = start + nodes.service[delivery], pace * roads.tables[times, place, after]
            reached = arrival(roads, vehicle, (place, after), done, onward)
            if start <= closes and reached <= cells.latest[cell + 1]:
                state.candidate.cost = cost
                _offer(state, slot, pair, (pickup_at[0], cell))
        time = arrival(roads, vehicle, (here, after), time, pace * cells.leg_time[cell])


@kernel
def scan_pair(state: State, slot: int, pickup: int, delivery: int) -> None:
    """Offer every insertion of two nodes into a route that might beat the best found."""
    problem, layout = state.problem, state.layout
    nodes, roads, fleet, cells = problem.nodes, problem.roads, problem.fleet, layout.cells
    vehicle, first = layout.headers.vehicle[slot], layout.headers.first[slot]
    span, source, sink = roads.usual_span[vehicle], nodes.location[pickup], nodes.location[delivery]
    pace, rate = roads.time_scale[vehicle, span], roads.cost_scale[vehicle]
    times = roads.tables[roads.time_table[vehicle, span]]
    costs = roads.tables[roads.cost_table[vehicle]]
    time_to = roads.tables[roads.transposed[roads.time_table[vehicle, span]], source]
    cost_to = roads.tables[roads.transposed[roads.cost_table[vehicle]], source]
    opens = nodes.opens[pickup]
    closes = nodes.closes[pickup] + SLACK
    service = nodes.service[pickup]
    room = fleet.capacity[vehicle, 0] + SLACK - nodes.load_change[pickup, 0]
    base = fleet.per_service[vehicle] * (service + nodes.service[delivery])
    base -= layout.headers.avoidable[slot]
    if slot < layout.first_route:
        base += fleet.fixed[vehicle] - waived(state, slot)
    noted, cell = False, first
    for cell in range(first, first + layout.headers.size[slot] - 1):
        if cells.leave[cell] > closes:
            break
        if cells.latest[cell + 1] < opens + service or cells.load[cell] > room:
            continue
        here, after = cells.location[cell], cells.location[cell + 1]
        start = arrival(roads, vehicle, (here, source), cells.leave[cell], pace * time_to[here])
        if start > closes:
            continue
        done = max(start, opens) + service
        so_far = base + rate * (cost_to[here] - cells.leg_cost[cell])
        cost = so_far + rate * (costs[source, sink] + costs[sink, after])
        if cost < state.found.cost:
            start = arrival(roads, vehicle, (source, sink), done, pace * times[source, sink])
            leaves = max(start, nodes.opens[delivery]) + nodes.service[delivery]
            reached = arrival(roads, vehicle, (sink, after), leaves, pace * times[sink, after])
            if start <= nodes.closes[delivery] + SLACK and reached <= cells.latest[cell + 1]:
                state.candidate.cost = cost
                _offer(state, slot, (pickup, delivery), (cell, cell))
        so_far += rate * costs[source, after]
        if so_far < state.found.cost:
            reached = arrival(roads, vehicle, (source, after), done, pace * times[source, after])
            if reached <= cells.latest[cell + 1]:
                if not noted:
                    _note_least_detours(state, slot, delivery, cell + 1)
                    noted = True
                _scan_deliveries(state, slot, (pickup, delivery), (cell, reached), so_far)
    layout.work += 4 + cell - first


@kernel
def scan_new_shift(state: State, slot: int, pickup: int, delivery: int) -> None:
    """Offer a pair as a shift of its own, before or after the route."""
    nodes, cells, headers = state.problem.nodes, state.layout.cells, state.layout.headers
    candidate, first, size = state.candidate, headers.first[slot], headers.size[slot]
    handover = cells.node[first] + HANDOVER
    stay, candidate.slot, candidate.count = nodes.service[handover], slot, 3
    if cells.leave[first + size - 1] + stay <= nodes.closes[pickup] + SLACK:
        for added, node in enumerate((handover, pickup, delivery)):
            candidate.nodes[added], candidate.positions[added] = node, size - 1 + added
        consider(state, False)
    if nodes.opens[delivery] + stay <= cells.latest[first]:
        for added, node in enumerate((pickup, delivery, handover)):
            candidate.nodes[added], candidate.positions[added] = node, 1 + added
        consider(state, False)
