"""A route's legs, loads, earliest departures and latest starts.

With these, an insertion is tested in constant time, as by the forward time slack of Savelsbergh
(1992).
"""

import math

import numpy as np

from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.core.travel import drive, latest_departure
from pdptw_exact.heuristics.solution.data import HEAD, TAIL, WorkingSolution
from pdptw_exact.jit.decorators import inline, kernel

_MIXER = 0x5851F42D4C957F2D
_MUCH_WAITING = 2
"""A route waits much if for longer than it works for so many visits."""


@inline
def leg_hash(origin: int, target: int) -> int:
    """Return a hash of two nodes in order, small enough that a route's sum can't overflow."""
    mixed = np.uint64((origin << 24) + target + 1) * np.uint64(_MIXER)
    return int(np.int64((mixed ^ mixed >> np.uint64(29)) * np.uint64(_MIXER) >> np.uint64(18)))


@inline
def _update_times(solution: WorkingSolution, route: int, time_dependent: bool) -> bool:
    """Set a route's earliest departures and latest starts; return whether it is in time."""
    nodes, travel, visits = solution.problem.nodes, solution.problem.travel, solution.visits
    vehicle, first = solution.routes.vehicle[route], solution.routes.first[route]
    time_factor, last = travel.time_scale[vehicle, 0], first + solution.routes.size[route] - 1
    time, late = -math.inf, False
    for index in range(first, last + 1):
        visit = visits[index]
        time = max(time, nodes.opens[visit.node])
        # `|` saves a branch.
        late |= time > nodes.closes[visit.node] + FEASIBILITY_TOL
        visit.earliest_departure = time = time + visit.service
        if time_dependent:
            after = visits[min(index + 1, last)]
            time, _, _ = drive(travel, vehicle, visit.location, after.location, time)
        else:
            time += time_factor * visit.leg_time
    visits[last].latest_start = time = nodes.closes[visits[last].node] + FEASIBILITY_TOL
    for index in range(last - 1, first - 1, -1):
        visit = visits[index]
        if time_dependent:
            time = latest_departure(
                travel, vehicle, visit.location, visits[index + 1].location, time
            )
        else:
            time -= time_factor * visit.leg_time
        time = min(nodes.closes[visit.node] + FEASIBILITY_TOL, time - visit.service)
        visit.latest_start = time
    return not late


@kernel
def _update_warped_times(solution: WorkingSolution, route: int) -> bool:
    """Set a route's times and its time warp; return whether it has a road for every leg."""
    nodes, visits, warps = solution.problem.nodes, solution.visits, solution.time_warp.by_visit
    first = solution.routes.first[route]
    time_factor = solution.problem.travel.time_scale[solution.routes.vehicle[route], 0]
    time, warp, stop = -math.inf, 0.0, first + solution.routes.size[route]
    for index in range(first, stop):
        visit = visits[index]
        closes = nodes.closes[visit.node] + FEASIBILITY_TOL
        time = max(time, nodes.opens[visit.node])
        warps[index, HEAD] = warp = warp + max(0.0, time - closes)
        visit.earliest_departure = time = min(time, closes) + visit.service
        time += time_factor * visit.leg_time
    solution.routes.warp[route], time, warp = warp, math.inf, 0.0
    for index in range(stop - 1, first - 1, -1):
        visit = visits[index]
        opens = nodes.opens[visit.node]
        time -= time_factor * visit.leg_time + visit.service
        time = min(nodes.closes[visit.node] + FEASIBILITY_TOL, time)
        warps[index, TAIL] = warp = warp + max(0.0, opens - time)
        visit.latest_start = time = max(time, opens)
    return warp < math.inf


@kernel
def update_route(solution: WorkingSolution, route: int) -> float:
    """Write the buffer's nodes into a route's visits, which must have room, with all their data.

    Returns what the legs and services cost, or infinity if a visit is late where no time warp is
    allowed. The totals and the route's cost are the caller's to set.
    """
    nodes, travel = solution.problem.nodes, solution.problem.travel
    visits, buffer = solution.visits, solution.buffer
    vehicle, first, size = nodes.vehicle[buffer.nodes[0]], solution.routes.first[route], buffer.size
    solution.routes.vehicle[route], solution.routes.size[route] = vehicle, size
    solution.work += 3 * size
    load, service, legs, driving, route_hash = 0.0, 0.0, 0.0, 0.0, 0
    if solution.problem.has_single_stops:
        for position in range(size):
            load += nodes.preload[buffer.nodes[position], 0]
    for position in range(size):
        visit, node = visits[first + position], buffer.nodes[position]
        load += nodes.load_change[node, 0]
        service += nodes.service[node]
        visit.node, visit.location = node, nodes.location[node]
        visit.service, visit.load = nodes.service[node], load
    period = travel.reference_period[vehicle]
    times = travel.tables[travel.time_table[vehicle, period]]
    costs = travel.tables[travel.cost_table[vehicle]]
    for index in range(first, first + size - 1):
        visit, after = visits[index], visits[index + 1]
        leg = visit.location, after.location
        visit.leg_time, visit.leg_cost = times[leg], costs[leg]
        legs += visit.leg_cost
        driving += visit.leg_time
        route_hash += leg_hash(visit.node, after.node)
    visits[first + size - 1].leg_time = visits[first + size - 1].leg_cost = 0.0
    solution.routes.route_hash[route], solution.routes.warp[route] = route_hash, 0.0
    solution.routes.busy[route] = service + travel.time_scale[vehicle, period] * driving
    rate = solution.routes.detour_rate[route] = travel.cost_scale[vehicle]
    service_rate = solution.routes.service_rate[route] = solution.problem.fleet.per_service[vehicle]
    # `_update_times` is inlined with each constant, so that neither copy tests it in its loops.
    if solution.time_warp.active:
        in_time = _update_warped_times(solution, route)
    elif travel.period_count[vehicle] > 1:
        in_time = _update_times(solution, route, True)
    else:
        in_time = _update_times(solution, route, False)
    if not in_time:
        return math.inf
    return float(rate * legs + service_rate * service)


@kernel
def allow_for_waiting(solution: WorkingSolution, route: int, waiting: float) -> float:
    """Lower the bound on a route's insertions by the waiting that they may save.

    No detour may be a shortcut. Then a route with a further visit lasts no less, so its crew costs
    no less, and its waiting falls by no more than there is, nor by more than the added work.
    The second is the better bound for a route that waits much. It can be put as lower rates if the
    legs' costs and times are one table. Returns what it takes off them for each unit of time.
    """
    problem, routes, vehicle = solution.problem, solution.routes, solution.routes.vehicle[route]
    travel, per_waiting = problem.travel, problem.fleet.per_waiting[vehicle]
    period = travel.reference_period[vehicle]
    net_rate = travel.cost_scale[vehicle] - per_waiting * travel.time_scale[vehicle, period]
    net_service_rate = problem.fleet.per_service[vehicle] - per_waiting
    if (
        waiting > _MUCH_WAITING * routes.busy[route] / routes.size[route]
        and travel.cost_table[vehicle] == travel.time_table[vehicle, period]
        and min(net_rate, net_service_rate) >= 0
    ):
        routes.detour_rate[route], routes.service_rate[route] = net_rate, net_service_rate
        routes.max_cost_decrease[route] = 0.0
        return float(per_waiting)
    routes.max_cost_decrease[route] = per_waiting * waiting
    return 0.0
