"""The exchange of two routes' tails (2-opt*; Potvin and Rousseau 1995), where both are empty.

Removal and insertion move a few requests, so they never reach a plan in which two vehicles have
swapped the rest of their day. A removal leaves gaps in nearby routes at about one time, and the
exchange is made there, before the repair.
"""

import math

from pdptw_exact.core.evaluator import evaluate, keeps_untimed_rules
from pdptw_exact.core.problem import END
from pdptw_exact.core.travel import time_in
from pdptw_exact.heuristics.rng import below, uniform
from pdptw_exact.heuristics.solution.data import EVALUATION_WORK, WorkingSolution
from pdptw_exact.heuristics.solution.edit import clear_route, write_route
from pdptw_exact.heuristics.state import State
from pdptw_exact.jit.callbacks import NoData
from pdptw_exact.jit.decorators import entry, inline, kernel

_REACH = 4
"""A route is cut within so many visits of the one that is aimed at."""


@inline
def _opened_by(solution: WorkingSolution, visit: int) -> int:
    """Return how many more pickups wait for their delivery after a visit than before it."""
    nodes, first_task = solution.problem.nodes, solution.problem.requests.first_task
    node = solution.visits[visit].node
    request = nodes.request[node]
    if request < 0:
        return 0
    last_task = first_task[request + 1] - 1
    return int(first_task[request] - last_task) if nodes.task[node] == last_task else 1


@kernel
def _cut_near(state: State, route: int, when: float) -> int:
    """Return a visit after which a route is empty, at about some time."""
    solution, first = state.solution, state.solution.routes.first[route]
    best, least, waiting = first, math.inf, 0
    for visit in range(first, first + solution.routes.size[route] - 1):
        waiting += _opened_by(solution, visit)
        if waiting == 0:
            leaves = solution.visits[visit].earliest_departure
            next_leaves = solution.visits[visit + 1].earliest_departure
            apart = max(0.0, leaves - when, when - next_leaves) * uniform(state.rng)
            if apart < least:
                best, least = visit, apart
    return int(best)


@inline
def _link_cost(solution: WorkingSolution, route: int, visit: int, onward: int) -> float:
    """Return what a route's leg from a visit costs more if it leads to another route's visit.

    Coming too late for the rest of that route costs its time warp, or else is ruled out.
    """
    travel, vehicle = solution.problem.travel, solution.routes.vehicle[route]
    here, there = solution.visits[visit], solution.visits[onward]
    takes = time_in(
        travel, vehicle, travel.reference_period[vehicle], here.location, there.location
    )
    late = max(0.0, here.earliest_departure + takes - there.latest_start)
    if late and not solution.time_warp.active:
        return math.inf
    leg_cost = travel.tables[travel.cost_table[vehicle], here.location, there.location]
    added = travel.cost_scale[vehicle] * (leg_cost - here.leg_cost)
    return float(added + solution.time_warp.weights[route] * late)


@kernel
def _join(solution: WorkingSolution, head: tuple[int, int], tail: tuple[int, int]) -> None:
    """Put into the buffer the head of one route and the tail of another, each cut after a visit."""
    buffer, routes, (head_route, last), (tail_route, before) = (
        solution.buffer,
        solution.routes,
        head,
        tail,
    )
    buffer.size = 0
    for visit in range(routes.first[head_route], last + 1):
        buffer.nodes[buffer.size] = solution.visits[visit].node
        buffer.size += 1
    for visit in range(before + 1, routes.first[tail_route] + routes.size[tail_route]):
        buffer.nodes[buffer.size] = solution.visits[visit].node
        buffer.size += 1
    buffer.nodes[buffer.size - 1] = buffer.nodes[0] + END
    solution.work += EVALUATION_WORK * buffer.size


@kernel
def _write(solution: WorkingSolution, route: int) -> None:
    """Make the buffer a route, and that the route of its requests."""
    buffer = solution.buffer
    for position in range(1, buffer.size - 1):
        solution.route_of[solution.problem.nodes.request[buffer.nodes[position]]] = route
    if buffer.size > 2:
        write_route(solution, route)
    else:
        clear_route(solution, route)


@kernel
def _is_allowed(solution: WorkingSolution) -> bool:
    """Whether the buffer's route is feasible, but for its times if it needs no evaluator."""
    problem, buffer = solution.problem, solution.buffer
    vehicle = problem.nodes.vehicle[buffer.nodes[0]]
    if buffer.size == 2:
        return True
    if solution.time_warp.active or problem.fleet.constant_time_insertion[vehicle]:
        return keeps_untimed_rules(problem, buffer)
    return evaluate(problem, buffer, True) < math.inf


@kernel
def _exchange(state: State, one: tuple[int, int], other: tuple[int, int]) -> None:
    """Exchange what follows a visit of one route and of another, if both stay feasible."""
    solution, buffer, kept = state.solution, state.solution.buffer, state.transfer.nodes
    _join(solution, one, other)
    if not _is_allowed(solution):
        return
    size = buffer.size
    for position in range(size):
        kept[position] = buffer.nodes[position]
    _join(solution, other, one)
    if not _is_allowed(solution):
        return
    _write(solution, other[0])
    buffer.size = size
    for position in range(size):
        buffer.nodes[position] = kept[position]
    _write(solution, one[0])


@inline
def _best_partner(state: State, cut: tuple[int, int], other: int) -> tuple[float, int]:
    """Return the least cost, with noise, of exchanging a tail with another route; and its cut."""
    solution, routes, (route, last) = state.solution, state.solution.routes, cut
    visits, warp = solution.visits, solution.time_warp
    is_first = last == routes.first[route]
    is_last = last == routes.first[route] + routes.size[route] - 2
    has_pairs = len(state.problem.requests.first_node) > len(state.problem.requests.first_task)
    first, stop = routes.first[other], routes.first[other] + routes.size[other] - 1
    leaves, next_begins = visits[last].earliest_departure, visits[last + 1].latest_start
    allowance = state.params.move_noise / warp.least_weight if warp.active else 0.0
    least, best, waiting = math.inf, -1, 0
    for visit in range(first, stop):
        if has_pairs:
            waiting += _opened_by(solution, visit)
        if waiting or (is_first and visit == first) or (is_last and visit == stop - 1):
            continue
        # Neither tail may begin before the other head has ended.
        if visits[visit].earliest_departure > next_begins + allowance:
            break
        if visits[visit + 1].latest_start < leaves - allowance:
            continue
        cost = _link_cost(solution, route, last, visit + 1)
        cost += _link_cost(solution, other, visit, last + 1)
        if cost - state.params.move_noise < least:
            cost -= state.params.move_noise * uniform(state.rng)
            if cost < least:
                least, best = cost, visit
    solution.work += routes.size[other]
    return least, best


@inline
def _best_exchange(state: State, route: int, near: int, other: int) -> tuple[float, int, int]:
    """Return the least cost of cutting a route near a visit and another anywhere; and the cuts."""
    solution, first = state.solution, state.solution.routes.first[route]
    best, waiting = (math.inf, -1, -1), 0
    for cut in range(first, min(near + _REACH + 1, first + solution.routes.size[route] - 1)):
        waiting += _opened_by(solution, cut)
        if not waiting and cut >= near - _REACH:
            cost, other_cut = _best_partner(state, (route, cut), other)
            if cost < best[0]:
                best = cost, cut, other_cut
    return best


@entry
def exchange_tails(_data: NoData, state: State) -> None:
    """Cut a route near the last removal, and exchange its tail with the one that suits best.

    The other route is one that the removal has changed too, or else a random one.

    No route may have a handover or a fixed visit.
    """
    solution, routes, rng = state.solution, state.solution.routes, state.rng
    route = solution.touched[below(rng, max(1, solution.touched_count))]
    if not solution.touched_count or not routes.size[route] or solution.totals.route_count < 2:
        return
    near = _cut_near(state, route, state.workspace.seed_time)
    stranger = solution.first_route + below(rng, solution.routes_end - solution.first_route)
    least, best = math.inf, (-1, -1, -1)
    for number in range(solution.touched_count):
        other = stranger if solution.touched[number] == route else solution.touched[number]
        if other != route and routes.size[other]:
            cost, cut, other_cut = _best_exchange(state, route, near, other)
            if cost < least:
                least, best = cost, (cut, other, other_cut)
    cut, other, other_cut = best
    if other >= 0:
        _exchange(state, (route, cut), (other, other_cut))
