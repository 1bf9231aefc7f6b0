"""Moves inside a long route: two neighbouring blocks of visits trade places, or one is reversed.

Removal and insertion move a few requests, and in a long route with wide windows they never get
so far. These moves (Or-opt of any length, and 2-opt) would seldom keep every pickup before its
delivery. A request whose delivery would come first is *turned*. A move may turn a few: they go to
the bank, and the repair puts them back.
"""

import math

from pdptw_exact.core.evaluator import evaluate
from pdptw_exact.heuristics.rng import below, uniform
from pdptw_exact.heuristics.solution.data import EVALUATION_WORK, WorkingSolution
from pdptw_exact.heuristics.solution.edit import unassign, write_route
from pdptw_exact.heuristics.state import State
from pdptw_exact.jit.callbacks import NoData
from pdptw_exact.jit.decorators import entry, inline, kernel

MIN_VISITS = 20
"""The search moves blocks only where routes have more visits than this on average."""

_MAX_TURNED = 4
"""The most requests that a move may turn."""

Move = tuple[float, int, int]
"""A move's rank, and the last visits of its two blocks. If they are one, that block is reversed."""


@inline
def _leg(solution: WorkingSolution, route: int, origin: int, target: int) -> float:
    travel, visits = solution.problem.travel, solution.visits
    table = travel.cost_table[solution.routes.vehicle[route]]
    return float(travel.tables[table, visits[origin].location, visits[target].location])


@inline
def _pickup_of(state: State, visit: int) -> int:
    """Return the visit of a delivery's pickup, or -1 for any other visit."""
    pickup = state.workspace.requests[
        state.problem.nodes.request[state.solution.visits[visit].node]
    ]
    return -1 if pickup == visit else int(pickup)


@inline
def _ranked(state: State, route: int, added: float, turned: int) -> float:
    """Return what a move is taken to cost, from what it adds in the cost table, with noise."""
    rate = state.problem.travel.cost_scale[state.solution.routes.vehicle[route]]
    noise = state.params.move_noise * uniform(state.rng)
    return float(rate * added + state.params.turning_cost * turned - noise)


@kernel
def _best_second_block(state: State, route: int, before: int, middle: int, best: Move) -> Move:
    """Try to put each block that follows the visit `middle` ahead of the block that ends there."""
    solution, visits, opens = state.solution, state.solution.visits, state.problem.nodes.opens
    opened = _leg(solution, route, before, middle + 1) - visits[before].leg_cost
    opened -= visits[middle].leg_cost
    turned = 0
    for last in range(middle + 1, solution.routes.first[route] + solution.routes.size[route] - 1):
        solution.work += 2
        turned += before < _pickup_of(state, last) <= middle
        if turned > _MAX_TURNED or opens[visits[last].node] > visits[before + 1].latest_start:
            break
        added = opened + _leg(solution, route, last, before + 1) - visits[last].leg_cost
        rank = _ranked(state, route, added + _leg(solution, route, middle, last + 1), turned)
        if rank < best[0]:
            best = rank, middle, last
    return best


@inline
def _best_move(state: State, route: int, before: int) -> Move:
    """Return the best move whose first block follows a visit."""
    solution, visits, opens = state.solution, state.solution.visits, state.problem.nodes.opens
    best, turned, reversal = (0.0, -1, -1), 0, 0.0
    for last in range(before + 1, solution.routes.first[route] + solution.routes.size[route] - 1):
        solution.work += 2
        if opens[visits[last].node] > visits[before + 1].latest_start:
            break
        cut = visits[before].leg_cost + visits[last].leg_cost
        if _leg(solution, route, before, last + 1) < cut:
            best = _best_second_block(state, route, before, last, best)
        turned += _pickup_of(state, last) > before
        if last > before + 1 and turned <= _MAX_TURNED:
            reversal += _leg(solution, route, last, last - 1) - visits[last - 1].leg_cost
            joined = _leg(solution, route, before, last) + _leg(
                solution, route, before + 1, last + 1
            )
            rank = _ranked(state, route, joined + reversal - cut, turned)
            if rank < best[0]:
                best = rank, last, last
    return best


@inline
def _source_of(visit: int, before: int, middle: int, last: int) -> int:
    """Return the visit that a move puts in a visit's place."""
    if not before < visit <= last:
        return visit
    if middle == last:
        return before + 1 + last - visit
    shifted = visit + middle - before
    return shifted if shifted <= last else shifted - (last - before)


@inline
def _apply(state: State, route: int, before: int, middle: int, last: int) -> None:
    """Make a move, less the requests that it turns, if the route is then feasible."""
    solution, buffer, request_of = (
        state.solution,
        state.solution.buffer,
        state.problem.nodes.request,
    )
    first, size, turned = (
        solution.routes.first[route],
        solution.routes.size[route],
        state.workspace.tasks,
    )
    count, is_reversal = 0, middle == last
    for visit in range(before + 1 if is_reversal else middle + 1, last + 1):
        if before < _pickup_of(state, visit) <= middle:
            turned[count] = request_of[solution.visits[visit].node]
            solution.route_of[turned[count]] = -1
            count += 1
    buffer.size = 0
    for visit in range(first, first + size):
        node = solution.visits[_source_of(visit, before, middle, last)].node
        if request_of[node] < 0 or solution.route_of[request_of[node]] >= 0:
            buffer.nodes[buffer.size] = node
            buffer.size += 1
    for number in range(count):
        solution.route_of[turned[number]] = route
    solution.work += EVALUATION_WORK * size
    if buffer.size > 2 and evaluate(state.problem, buffer, False) < math.inf:
        for number in range(count):
            unassign(solution, turned[number])
        write_route(solution, route)


@entry
def move_blocks(_data: NoData, state: State) -> None:
    """Make the best move after a random visit, if one promises to pay.

    No route may have a handover or a fixed visit, and no request several pickups.
    """
    solution, nodes = state.solution, state.problem.nodes
    route = solution.route_of[below(state.rng, state.problem.requests.count)]
    if route < 0:
        return
    first, size = solution.routes.first[route], solution.routes.size[route]
    for visit in range(first + size - 2, first, -1):
        state.workspace.requests[nodes.request[solution.visits[visit].node]] = visit
    solution.work += size // 2
    before = first + below(state.rng, size - 2)
    _, middle, last = _best_move(state, route, before)
    if last >= 0:
        _apply(state, route, before, middle, last)
