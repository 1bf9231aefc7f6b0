"""Regret-k insertion (Potvin and Rousseau 1993; Ropke and Pisinger 2006).

A request's regret is what it would lose in its next k - 1 best routes, where k is `depth`.
"""

import math

from pdptw_exact.heuristics.insertion.best_position import (
    find_insertion,
    find_insertion_unless_skipped,
    may_open,
    reset_best_insertion,
)
from pdptw_exact.heuristics.operators.greedy import apply_best_insertion
from pdptw_exact.heuristics.rng import uniform
from pdptw_exact.heuristics.solution.data import FIRST_EMPTY
from pdptw_exact.heuristics.state import State
from pdptw_exact.jit.decorators import kernel

DEAREST, CHEAPEST = 0, 1
"""Depths that stand for taking the dearest or the cheapest request first."""

_NO_ROUTE_COST = 1e12
"""Stands for each route that a request lacks, so that those with the fewest go first."""
_RANK_ODDS = 0.5, 0.25, 0.15, 0.1
"""With rank bias, the odds of taking the request with the highest regret, the second, and so on."""


@kernel
def _update_insertion_costs(state: State, route: int) -> None:
    """Store what each request of the bank would add to a route."""
    for position in range(state.solution.totals.bank_size):
        request = state.solution.totals.bank[position]
        reset_best_insertion(state, request, math.inf)
        if route < state.solution.first_route or state.solution.is_touched[route]:
            find_insertion(state, request, route)
        elif state.solution.routes.size[route]:
            find_insertion_unless_skipped(state, request, route)
        best = state.best_insertion
        state.workspace.insertion_costs[position, route] = (
            best.rank if best.route >= 0 else math.inf
        )


@kernel
def _score_regret(state: State, position: int, depth: int) -> None:
    """Store the best route and the regret of the request at a position of the bank."""
    solution, costs = state.solution, state.workspace.insertion_costs[position]
    least = state.workspace.route_scores
    # `least` holds the `known` lowest costs so far, in rising order.
    known, best_route, wanted = 0, -1, max(1, min(depth, solution.routes_end - 1))
    solution.work += solution.routes_end // 4
    for route in range(FIRST_EMPTY, solution.routes_end):
        if not costs[route] < (least[known - 1] if known == wanted else math.inf):
            continue
        if route < solution.first_route and (
            state.problem.minimises_vehicles or not may_open(state, route - FIRST_EMPTY)
        ):
            continue
        known = min(wanted, known + 1)
        index = known - 1
        while index and least[index - 1] > costs[route]:
            least[index] = least[index - 1]
            index -= 1
        least[index] = costs[route]
        if index == 0:
            best_route = route
    score = 0.0
    if depth == DEAREST:
        score = least[0]
    elif depth == CHEAPEST:
        score = -least[0]
    for index in range(1, wanted):
        score += (least[index] if index < known else _NO_ROUTE_COST) - least[0]
    state.workspace.request_scores[position] = score if known else -math.inf
    state.workspace.best_route[position] = best_route


@kernel
def _choose(state: State) -> int:
    """Return the position of the request with the highest score, or one just below; or -1."""
    left, chosen = uniform(state.rng) if state.mode.is_rank_biased else 0.0, -1
    for odds in _RANK_ODDS:
        most = -math.inf
        for position in range(state.solution.totals.bank_size):
            if state.workspace.request_scores[position] > most:
                most, chosen = state.workspace.request_scores[position], position
        left -= odds
        if left < 0 or chosen < 0:
            break
        state.workspace.request_scores[chosen] = -math.inf
    return chosen


@kernel
def insert_by_regret(state: State, depth: int) -> None:
    """Keep inserting the request that would lose most by waiting, while any fits."""
    solution, totals = state.solution, state.solution.totals
    insertion_costs = state.workspace.insertion_costs
    for route in range(FIRST_EMPTY, solution.routes_end):
        _update_insertion_costs(state, route)
    while totals.bank_size and solution.work < state.params.work_limit:
        for position in range(totals.bank_size):
            _score_regret(state, position, depth)
        chosen = _choose(state)
        if chosen < 0:
            return
        target, last = state.workspace.best_route[chosen], totals.bank_size - 1
        reset_best_insertion(state, totals.bank[chosen], math.inf)
        find_insertion(state, totals.bank[chosen], target)
        if state.best_insertion.route < 0:
            insertion_costs[chosen, target] = math.inf
            continue
        # The bank's last request is about to take the chosen one's position.
        for route in range(solution.routes_end):
            insertion_costs[chosen, route] = insertion_costs[last, route]
        target = apply_best_insertion(state, chosen)
        # A route that turned out infeasible has sent its requests back to the bank.
        if totals.bank_size > last:
            return
        _update_insertion_costs(state, target)
