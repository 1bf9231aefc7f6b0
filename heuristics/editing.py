"""Changing a plan one route at a time, and taking an iteration's changes back."""

import math

from pdptw_exact.heuristics.layout import SPARE_CELLS, Headers, Layout, Totals
from pdptw_exact.model.kernels.evaluator import evaluate
from pdptw_exact.model.kernels.jit import kernel
from pdptw_exact.model.kernels.problem import SLACK
from pdptw_exact.model.kernels.travel import drive, latest_leave


@kernel
def _copy_header(source: Headers, target: Headers, slot: int) -> None:
    target.vehicle[slot], target.first[slot] = source.vehicle[slot], source.first[slot]
    target.size[slot], target.room[slot] = source.size[slot], source.room[slot]
    target.cost[slot], target.estimate[slot] = source.cost[slot], source.estimate[slot]
    target.avoidable[slot] = source.avoidable[slot]


@kernel
def _copy_totals(source: Totals, target: Totals) -> None:
    target.cost, target.missing, target.routes = source.cost, source.missing, source.routes
    target.unplanned_count = source.unplanned_count
    for position in range(source.unplanned_count):
        target.unplanned[position] = source.unplanned[position]


@kernel
def commit(layout: Layout) -> None:
    """Make the plan as it stands the one that `undo` returns to."""
    for position in range(layout.touched_count):
        layout.is_touched[layout.touched[position]] = False
    layout.touched_count, layout.old_cells_used = 0, layout.cells.used
    _copy_totals(layout.totals, layout.old_totals)


@kernel
def has_changed(layout: Layout) -> bool:
    """Whether any route differs from what it was at `commit`."""
    new, old, node = layout.headers, layout.old_headers, layout.cells.node
    for position in range(layout.touched_count):
        slot = layout.touched[position]
        if new.size[slot] != old.size[slot]:
            return True
        for step in range(new.size[slot]):
            if node[new.first[slot] + step] != node[old.first[slot] + step]:
                return True
    return False


@kernel
def undo(layout: Layout) -> None:
    """Take back every change since `commit`."""
    headers = layout.headers
    for position in range(layout.touched_count):
        slot = layout.touched[position]
        layout.in_use[headers.vehicle[slot]] -= headers.size[slot] > 0
        _copy_header(layout.old_headers, headers, slot)
        layout.in_use[headers.vehicle[slot]] += headers.size[slot] > 0
        for cell in range(headers.first[slot], headers.first[slot] + headers.size[slot]):
            request = layout.problem.nodes.request[layout.cells.node[cell]]
            if request >= 0:
                layout.slot_of[request] = slot
        layout.is_touched[slot] = False
    _copy_totals(layout.old_totals, layout.totals)
    for position in range(layout.totals.unplanned_count):
        layout.slot_of[layout.totals.unplanned[position]] = -1
    layout.touched_count, layout.cells.used = 0, layout.old_cells_used


@kernel
def unplan(layout: Layout, request: int) -> None:
    """Count a request as left out. Its stops stay until its route is written again."""
    totals, requests = layout.totals, layout.problem.requests
    layout.slot_of[request] = -1
    totals.unplanned[totals.unplanned_count] = request
    totals.unplanned_count += 1
    totals.missing += requests.required[request]
    totals.cost += requests.penalty[request]


@kernel
def plan(layout: Layout, position: int, slot: int) -> None:
    """Count the unplanned request at a position as served; the last one takes its place."""
    totals, requests = layout.totals, layout.problem.requests
    request = totals.unplanned[position]
    layout.slot_of[request] = slot
    totals.unplanned_count -= 1
    totals.unplanned[position] = totals.unplanned[totals.unplanned_count]
    totals.missing -= requests.required[request]
    totals.cost -= requests.penalty[request]


@kernel
def free_slot(layout: Layout) -> int:
    """Return a slot that holds no route."""
    for slot in range(layout.first_route, layout.slots):
        if layout.headers.size[slot] == 0:
            return slot
    layout.slots += 1
    layout.headers.size[layout.slots - 1] = 0
    return layout.slots - 1


@kernel
def read_route(layout: Layout, slot: int) -> None:
    """Put a slot's route into the trip."""
    trip, first = layout.trip, layout.headers.first[slot]
    trip.size = layout.headers.size[slot]
    for position in range(trip.size):
        trip.nodes[position] = layout.cells.node[first + position]


@kernel
def lay_out(layout: Layout, slot: int) -> float:
    """Write the trip into a slot's cells with its screens.

    Returns what its legs and services cost, or infinity if it is late.
    """
    nodes = layout.problem.nodes
    roads = layout.problem.roads
    cells = layout.cells
    trip = layout.trip
    vehicle, first, size = nodes.vehicle[trip.nodes[0]], layout.headers.first[slot], trip.size
    layout.headers.vehicle[slot], layout.headers.size[slot] = vehicle, size
    layout.work += 3 * size
    span, varying = roads.usual_span[vehicle], roads.spans[vehicle] > 1
    times, pace = roads.tables[roads.time_table[vehicle, span]], roads.time_scale[vehicle, span]
    costs = roads.tables[roads.cost_table[vehicle]]
    time, load, legs, service, late = nodes.opens[trip.nodes[0]], 0.0, 0.0, 0.0, False
    for position in range(size):
        cell, node = first + position, trip.nodes[position]
        here, target = nodes.location[node], nodes.location[trip.nodes[min(position + 1, size - 1)]]
        time = max(time, nodes.opens[node])
        late |= time > nodes.closes[node] + SLACK
        time += nodes.service[node]
        load += nodes.load_change[node, 0]
        cells.node[cell], cells.location[cell] = node, here
        cells.leave[cell], cells.load[cell] = time, load
        cells.leg_time[cell], cells.leg_cost[cell] = times[here, target], costs[here, target]
        legs += costs[here, target]
        service += nodes.service[node]
        if varying:
            time = drive(roads, vehicle, here, target, time)[0]
        else:
            time += pace * times[here, target]
    time = nodes.closes[trip.nodes[size - 1]] + SLACK
    cells.latest[first + size - 1] = time
    for cell in range(first + size - 2, first - 1, -1):
        if varying:
            time = latest_leave(
                roads, vehicle, cells.location[cell], cells.location[cell + 1], time
            )
        else:
            time -= pace * cells.leg_time[cell]
        node = cells.node[cell]
        time = min(nodes.closes[node] + SLACK, time - nodes.service[node])
        cells.latest[cell] = time
    per_service = layout.problem.fleet.per_service[vehicle]
    return math.inf if late else float(roads.cost_scale[vehicle] * legs + per_service * service)


@kernel
def clear_route(layout: Layout, slot: int) -> None:
    """Empty a slot. The caller accounts for its requests."""
    headers = layout.headers
    if not layout.is_touched[slot]:
        _copy_header(headers, layout.old_headers, slot)
        layout.is_touched[slot], layout.touched[layout.touched_count] = True, slot
        layout.touched_count += 1
        headers.room[slot] = 0
    if headers.size[slot]:
        layout.totals.cost -= headers.cost[slot]
        layout.totals.routes -= 1
        layout.in_use[headers.vehicle[slot]] -= 1
        headers.size[slot] = 0


@kernel
def write_route(layout: Layout, slot: int) -> None:
    """Make the trip a slot's route. If it is infeasible, its requests become unplanned.

    That can follow a removal, where a detour was quicker than the direct road.
    """
    problem, headers, trip = layout.problem, layout.headers, layout.trip
    clear_route(layout, slot)
    if headers.room[slot] < trip.size:
        headers.first[slot] = layout.cells.used
        headers.room[slot] = trip.size + trip.size // 2 + SPARE_CELLS
        layout.cells.used += headers.room[slot]
    vehicle = problem.nodes.vehicle[trip.nodes[0]]
    least = lay_out(layout, slot) + problem.fleet.fixed[vehicle]
    cost, estimate, waiting = least, least, 0.0
    if not problem.fleet.plain[vehicle]:
        cost = estimate = evaluate(problem, trip, False)
        wage = problem.fleet.per_worker[vehicle] * trip.crew
        waiting = (problem.fleet.per_waiting[vehicle] + wage) * trip.waiting
        if problem.roads.spans[vehicle] > 1:
            cost = evaluate(problem, trip, True)
    if not cost < math.inf:
        headers.size[slot] = 0
        for position in range(trip.size):
            request = problem.nodes.request[trip.nodes[position]]
            if request >= 0 and layout.slot_of[request] >= 0:
                unplan(layout, request)
        return
    headers.cost[slot], headers.estimate[slot] = cost, estimate
    # Where no detour is a shortcut, an insertion can take away nothing but waiting.
    headers.avoidable[slot] = (
        min(estimate - least, waiting) if problem.geometric else estimate - least
    )
    layout.totals.cost += cost
    layout.totals.routes += 1
    layout.in_use[vehicle] += 1
