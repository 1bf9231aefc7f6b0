"""The papers' insertion operators. On an empty solution they are their constructions."""

import math

from pdptw_exact.core.evaluator import evaluate
from pdptw_exact.heuristics.insertion.best_position import find_insertion, reset_best_insertion
from pdptw_exact.heuristics.insertion.candidate import splice
from pdptw_exact.heuristics.operators.destroy import drop_unassigned
from pdptw_exact.heuristics.operators.ejection import list_requests
from pdptw_exact.heuristics.operators.greedy import apply_best_insertion, insert_cheapest, sort_bank
from pdptw_exact.heuristics.recipes.names import (
    ALIGN_FOLD,
    BY_REGRET,
    BY_SIMILARITY,
    IN_ORDER,
    RANDOM_KEY,
)
from pdptw_exact.heuristics.recipes.operators.regret import insert_by_regret
from pdptw_exact.heuristics.recipes.operators.similarity import record_route, similarity
from pdptw_exact.heuristics.recipes.state import RecipeState
from pdptw_exact.heuristics.rng import below, uniform
from pdptw_exact.heuristics.solution.data import FIRST_EMPTY
from pdptw_exact.heuristics.solution.edit import assign, unassign
from pdptw_exact.heuristics.state import State
from pdptw_exact.jit.decorators import kernel


@kernel
def sort_by(state: State, recipe: RecipeState, key: int) -> None:
    """Sort the bank by one of the keys."""
    totals = state.solution.totals
    for position in range(totals.bank_size):
        request = totals.bank[position]
        state.workspace.request_scores[request] = (
            uniform(state.rng) if key == RANDOM_KEY else recipe.keys[key, request]
        )
    sort_bank(state)


@kernel
def insert_down_to(state: State, first: int) -> None:
    """Insert the bank's requests from the last down to a position, each where it is cheapest."""
    for position in range(state.solution.totals.bank_size - 1, first - 1, -1):
        insert_cheapest(state, position, math.inf)


@kernel
def insert_into(state: State, position: int, route: int) -> int:
    """Insert the request at a position of the bank into one route; return the route, or -1.

    For an empty route, that is the route which was opened.
    """
    reset_best_insertion(state, state.solution.totals.bank[position], math.inf)
    find_insertion(state, state.solution.totals.bank[position], route)
    return apply_best_insertion(state, position) if state.best_insertion.route >= 0 else -1


@kernel
def _by_similarity(state: State, recipe: RecipeState) -> None:
    """Insert a random request, and then always the one most like the last inserted."""
    solution, bank, last = state.solution, state.solution.totals.bank, -1
    for position in range(solution.totals.bank_size - 1, -1, -1):
        chosen, most = below(state.rng, position + 1), -1.0
        if last >= 0:
            for other in range(position + 1):
                score = similarity(state, recipe, last, bank[other])
                if score > most:
                    chosen, most = other, score
        request = bank[chosen]
        bank[chosen], bank[position] = bank[position], request
        if insert_cheapest(state, position, math.inf) and solution.route_of[request] >= 0:
            record_route(state, recipe, solution.route_of[request])
            last = request


@kernel
def _route_by_route(state: State) -> None:
    """Insert into the newest route alone, and start another when a request doesn't fit it."""
    solution, current = state.solution, -1
    for position in range(solution.totals.bank_size - 1, -1, -1):
        if current >= 0 and insert_into(state, position, current) >= 0:
            continue
        reset_best_insertion(state, solution.totals.bank[position], math.inf)
        for route in range(FIRST_EMPTY, solution.first_route):
            find_insertion(state, solution.totals.bank[position], route)
        if state.best_insertion.route >= 0:
            current = apply_best_insertion(state, position)
        else:
            insert_cheapest(state, position, math.inf)


@kernel
def _fold_in(state: State, position: int, boundary: int) -> bool:
    """Insert into the route above a boundary with the least rank times duration plus distance."""
    solution, request = state.solution, state.solution.totals.bank[position]
    best, least = -1, math.inf
    for route in range(solution.first_route, boundary):
        reset_best_insertion(state, request, math.inf)
        find_insertion(state, request, route)
        if state.best_insertion.route >= 0:
            splice(solution, state.best_insertion)
            evaluate(state.problem, solution.buffer, True)
            cost = (route - solution.first_route + 1) * (
                solution.buffer.duration + solution.buffer.distance
            )
            if cost < least:
                best, least = route, cost
    return best >= 0 and insert_into(state, position, best) >= 0


@kernel
def _fold(state: State) -> None:
    """Raise the boundary route by route, moving each request below it to a route above."""
    solution, totals = state.solution, state.solution.totals
    for boundary in range(solution.routes_end - 1, solution.first_route, -1):
        for index in range(list_requests(state, boundary)):
            request, position = state.workspace.requests[index], totals.bank_size
            if solution.route_of[request] != boundary or solution.work > state.params.work_limit:
                continue
            if state.problem.fixed_visits.has_fixed_visit[request]:
                continue
            unassign(solution, request)
            if _fold_in(state, position, boundary):
                drop_unassigned(solution, boundary)
            else:
                assign(solution, position, boundary)


@kernel
def insert(state: State, recipe: RecipeState, operator: int) -> None:
    """Insert the bank's requests by one of the named operators."""
    specs, totals = recipe.insertions, state.solution.totals
    state.mode.noise = recipe.noise if specs.is_noisy[operator] else 0.0
    state.mode.bias = recipe.bias if specs.draws_positions[operator] else 0.0
    state.mode.is_rank_biased = specs.is_rank_biased[operator]
    sort_by(state, recipe, specs.key[operator])
    if specs.kind[operator] == IN_ORDER:
        insert_down_to(state, 0)
    elif specs.kind[operator] == BY_SIMILARITY:
        _by_similarity(state, recipe)
    elif specs.kind[operator] == BY_REGRET:
        # Where routes are counted, regret opens none; one is opened only when it is stuck.
        tried = totals.bank_size
        while tried and totals.bank_size and state.solution.work < state.params.work_limit:
            insert_by_regret(state, specs.depth[operator])
            tried = min(tried, totals.bank_size)
            while tried and not insert_cheapest(state, tried - 1, math.inf):
                tried -= 1
            tried = max(0, tried - 1)
        if state.solution.work >= state.params.work_limit:
            insert_down_to(state, 0)
    else:
        _route_by_route(state)
        if specs.kind[operator] == ALIGN_FOLD:
            _fold(state)
