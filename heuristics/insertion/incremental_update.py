"""Incremental route update: a request is inserted in place, and only what changes is set."""

import math

from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.heuristics.solution.data import WorkingSolution, summarise
from pdptw_exact.heuristics.solution.edit import read_route, reserve, touch, write_route
from pdptw_exact.heuristics.solution.update import leg_hash
from pdptw_exact.heuristics.state import Insertion
from pdptw_exact.jit.decorators import inline, kernel

_OVERHEAD_WORK = 10
_CANCELLATION = 0.01
"""A cost that falls to this share of what was taken off it is added up afresh."""


@inline
def _make_room(solution: WorkingSolution, route: int, pickup_at: int, delivery_at: int) -> None:
    """Shift a route's visits so that two positions of the longer route are free."""
    visits, routes = solution.visits, solution.routes
    source, size = routes.first[route], routes.size[route]
    touch(solution, route)
    reserve(solution, route, size + 2)
    target, routes.size[route] = routes.first[route], size + 2
    for position in range(size - 1, delivery_at - 2, -1):
        visits[target + position + 2] = visits[source + position]
    for position in range(delivery_at - 2, pickup_at - 1, -1):
        visits[target + position + 1] = visits[source + position]
    if target != source:
        for position in range(pickup_at):
            visits[target + position] = visits[source + position]


@inline
def _link(solution: WorkingSolution, route: int, index: int, node: int, following: int) -> None:
    """Fill the free visit at an index, and the legs to it and from it to the visit `following`."""
    nodes, travel = solution.problem.nodes, solution.problem.travel
    vehicle = solution.routes.vehicle[route]
    before, visit = solution.visits[index - 1], solution.visits[index]
    after = solution.visits[following]
    visit.node, visit.location, visit.service = node, nodes.location[node], nodes.service[node]
    visit.load = before.load + nodes.load_change[node, 0]
    times, costs = travel.time_table[vehicle, 0], travel.cost_table[vehicle]
    replaced = before.leg_time
    before.leg_time = travel.tables[travel.transposed[times], visit.location, before.location]
    before.leg_cost = travel.tables[travel.transposed[costs], visit.location, before.location]
    visit.leg_time = travel.tables[times, visit.location, after.location]
    visit.leg_cost = travel.tables[costs, visit.location, after.location]
    detour = before.leg_time + visit.leg_time - replaced
    solution.routes.busy[route] += visit.service + travel.time_scale[vehicle, 0] * detour
    added = leg_hash(before.node, node) + leg_hash(node, after.node)
    solution.routes.route_hash[route] += added - leg_hash(before.node, after.node)


@inline
def _propagate_times(solution: WorkingSolution, route: int, first_new: int, last_new: int) -> bool:
    """Pass times outwards from new visits while they change; return whether all are in time."""
    nodes, visits, first = solution.problem.nodes, solution.visits, solution.routes.first[route]
    time_factor, late = solution.problem.travel.time_scale[solution.routes.vehicle[route], 0], False
    time = visits[first_new - 1].earliest_departure
    for index in range(first_new, first + solution.routes.size[route]):
        visit = visits[index]
        time = max(time + time_factor * visits[index - 1].leg_time, nodes.opens[visit.node])
        late |= time > nodes.closes[visit.node] + FEASIBILITY_TOL
        time += visit.service
        # `&` saves a branch, here and below.
        if (index > last_new) & (time == visit.earliest_departure):
            break
        visit.earliest_departure = time
    time = visits[last_new + 1].latest_start
    for index in range(last_new, first - 1, -1):
        visit = visits[index]
        time = min(
            nodes.closes[visit.node] + FEASIBILITY_TOL,
            time - time_factor * visit.leg_time - visit.service,
        )
        if (index < first_new) & (time == visit.latest_start):
            break
        visit.latest_start = time
    return not late


@inline
def _place_pair(solution: WorkingSolution, insertion: Insertion) -> None:
    """Give a pickup and its delivery their visits, with the legs and the loads that change."""
    route, routes, visits = insertion.route, solution.routes, solution.visits
    _make_room(solution, route, insertion.positions[0], insertion.positions[1])
    pickup = routes.first[route] + insertion.positions[0]
    delivery = routes.first[route] + insertion.positions[1]
    # The delivery's visit is still blank, so the pickup is linked to the next old one.
    following = delivery + 1 if delivery == pickup + 1 else pickup + 1
    _link(solution, route, pickup, insertion.nodes[0], following)
    amount = solution.problem.nodes.load_change[insertion.nodes[0], 0]
    for index in range(pickup + 1, delivery):
        visits[index].load += amount
    _link(solution, route, delivery, insertion.nodes[1], delivery + 1)


@kernel
def _place_single_stop(solution: WorkingSolution, insertion: Insertion) -> None:
    """Give a single stop its visit, with the legs and the loads that change."""
    route, routes, visits = insertion.route, solution.routes, solution.visits
    nodes, node, added = solution.problem.nodes, insertion.nodes[0], insertion.positions[0]
    source, size = routes.first[route], routes.size[route]
    touch(solution, route)
    reserve(solution, route, size + 1)
    target, routes.size[route] = routes.first[route], size + 1
    preload = nodes.preload[node, 0]
    postload = preload + nodes.load_change[node, 0]
    for position in range(size - 1, added - 1, -1):
        visits[target + position + 1] = visits[source + position]
        visits[target + position + 1].load += postload
    for position in range(added):
        visits[target + position] = visits[source + position]
        visits[target + position].load += preload
    _link(solution, route, target + added, node, target + added + 1)


@kernel
def insert_in_place(solution: WorkingSolution, insertion: Insertion) -> None:
    """Apply an insertion of one or two nodes to a route that is in time, before and after.

    Its vehicle must have constant-time tests or concatenate segments. Then the insertion's added
    cost is exact, so the evaluator is not needed.
    """
    route, routes = insertion.route, solution.routes
    if insertion.count == 1:
        _place_single_stop(solution, insertion)
    else:
        _place_pair(solution, insertion)
    first_new = routes.first[route] + insertion.positions[0]
    last_new = routes.first[route] + insertion.positions[insertion.count - 1]
    routes.cost[route] = routes.estimate[route] = routes.cost[route] + insertion.added_cost
    solution.totals.cost += insertion.added_cost
    solution.work += _OVERHEAD_WORK + routes.size[route] // 2
    # The constant-time tests round differently from a pass forwards, which has the last word. And
    # taking a huge leg out of a route leaves nothing of its cost but rounding.
    has_cancelled = routes.cost[route] < -_CANCELLATION * insertion.added_cost
    is_sound = _propagate_times(solution, route, first_new, last_new) and not has_cancelled
    if is_sound and solution.problem.fleet.concatenates[routes.vehicle[route]]:
        further_cost = summarise(solution.segments.summariser.rows[0], solution, route)
        is_sound = further_cost < math.inf and not routes.warp[route]
        # The totals don't know of any time warp, so none is to be taken off them.
        routes.warp[route] = 0.0
    if not is_sound:
        read_route(solution, route)
        write_route(solution, route)
