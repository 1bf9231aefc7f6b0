"""The loop of the search: remove, insert, accept or undo."""

import math

from pdptw_exact.heuristics.chance import Chance, below, uniform
from pdptw_exact.heuristics.editing import commit, has_changed, read_route, undo
from pdptw_exact.heuristics.insertion import (
    insert_by_regret,
    insert_cheapest,
    insert_greedily,
    order_unplanned,
)
from pdptw_exact.heuristics.layout import Layout, Totals
from pdptw_exact.heuristics.pool import remember
from pdptw_exact.heuristics.random_route import insert_random_route
from pdptw_exact.heuristics.removal import remove
from pdptw_exact.heuristics.reordering import reorder
from pdptw_exact.heuristics.snapshots import load, save
from pdptw_exact.heuristics.state import MOST_REGRETS, Roulette, State
from pdptw_exact.heuristics.vehicles import (
    change_vehicle_at_random,
    choose_best_vehicle,
    improve_handovers,
)
from pdptw_exact.model.kernels.evaluator import evaluate
from pdptw_exact.model.kernels.jit import entry, inline

GREEDY, REGRET_2, REGRET_3, RANDOM_ROUTE = range(4)
_GAMBLE_RATE = 0.1
_TIE = 1e-9


@inline
def _spin(roulette: Roulette, chance: Chance) -> int:
    """Draw an operator. The weights add up to 1."""
    left = uniform(chance)
    for operator in range(len(roulette.weights) - 1, 0, -1):
        left -= roulette.weights[operator]
        if left < 0:
            return operator
    return 0


@inline
def _credit(roulette: Roulette, operator: int, gained: bool, work: int) -> None:
    roulette.uses[operator] += 1
    roulette.gains[operator] += gained
    roulette.work[operator] += work


@inline
def _rebuild(state: State, operator: int, ceiling: float) -> bool:
    """Insert what was removed; return False as soon as the result cannot be accepted."""
    layout, fleet, old = state.layout, state.problem.fleet, state.layout.old_totals
    # Requests that pay for a detour or a vehicle only together need one of them to go first.
    state.ignores_penalties = uniform(state.chance) < 2 * _GAMBLE_RATE
    state.ignores_fixed_costs = fleet.size > 1 and uniform(state.chance) < _GAMBLE_RATE
    if fleet.size > 1 and layout.touched_count and uniform(state.chance) < _GAMBLE_RATE:
        slot = layout.touched[below(state.chance, layout.touched_count)]
        if layout.headers.size[slot]:
            change_vehicle_at_random(state, slot)
    order_unplanned(state)
    if operator == RANDOM_ROUTE:
        insert_random_route(state)
    elif operator != GREEDY and layout.totals.unplanned_count <= MOST_REGRETS:
        insert_by_regret(state, 2 if operator == REGRET_2 else 3)
    saves_a_route = state.problem.fewest_routes and layout.totals.routes < old.routes
    ceiling += state.reorder_margin
    gives_up = state.costs_only_rise and not old.missing and not saves_a_route
    may_miss = old.missing + (2 if state.squeezing else 0)
    if not insert_greedily(state, ceiling if gives_up else math.inf, may_miss):
        return False
    for position in range(layout.touched_count):
        slot = layout.touched[position]
        if layout.headers.size[slot] and state.reorder_margin and layout.totals.cost < ceiling:
            reorder(state, slot)
        if layout.headers.size[slot] and fleet.has_shifts[layout.headers.vehicle[slot]]:
            improve_handovers(layout, slot)
        if layout.headers.size[slot] and fleet.size > 1 and uniform(state.chance) < 0.5:
            choose_best_vehicle(layout, slot)
    return True


@inline
def _absences(state: State, totals: Totals) -> int:
    absences = 0
    for position in range(totals.unplanned_count):
        request = totals.unplanned[position]
        absences += state.absences[request] * state.problem.requests.required[request]
    return absences


@inline
def _accepts(state: State, ceiling: float) -> bool:
    """Apply the annealing rule or, when squeezing, favour plans that leave easier requests out."""
    new, old = state.layout.totals, state.layout.old_totals
    if state.squeezing and old.missing > state.may_miss:
        lighter = _absences(state, old) - _absences(state, new)
        return new.missing < old.missing or lighter > 0 or (lighter == 0 and new.cost < ceiling)
    if new.missing != old.missing:
        return new.missing < old.missing
    if state.problem.fewest_routes and new.routes != old.routes:
        return new.routes < old.routes
    return new.cost < ceiling


@inline
def _time_spent(layout: Layout) -> tuple[float, float]:
    """Return the plan's duration and waiting."""
    duration = waiting = 0.0
    for slot in range(layout.first_route, layout.slots):
        if layout.headers.size[slot]:
            read_route(layout, slot)
            evaluate(layout.problem, layout.trip, True)
            duration += layout.trip.duration
            waiting += layout.trip.waiting
    return duration, waiting


@inline
def _keep_if_best(state: State) -> None:
    """Save the plan if it is the best so far."""
    totals, best = state.layout.totals, state.best
    ahead = best.missing - totals.missing
    if ahead == 0 and state.problem.fewest_routes:
        ahead = best.routes - totals.routes
    tie = _TIE * (1 + 1e-3 * abs(totals.cost))
    if ahead < 0 or (ahead == 0 and totals.cost > best.cost + tie):
        return
    duration, waiting = _time_spent(state.layout) if state.problem.fewest_routes else (0.0, 0.0)
    quicker = duration < best.duration - _TIE
    quicker |= duration < best.duration + _TIE and waiting < best.waiting - _TIE
    if ahead > 0 or totals.cost < best.cost - tie or quicker:
        save(state.layout, best)
        best.duration, best.waiting = duration, waiting


@inline
def _offer_to_pool(state: State, missing: int, cost: float) -> None:
    """Remember the changed routes of a plan that is about as good as the best."""
    layout = state.layout
    if missing == state.best.missing and cost < state.best.cost + state.pool_margin:
        for position in range(layout.touched_count):
            if layout.headers.size[layout.touched[position]]:
                remember(state.pool, layout, layout.touched[position], cost)


@entry
def iterate(state: State, iterations: int, work: int) -> None:
    """Run until so many iterations or so much work are done, or a squeeze has succeeded."""
    layout, totals, old = state.layout, state.layout.totals, state.layout.old_totals
    work += layout.work
    for _ in range(iterations):
        began, removal = layout.work, _spin(state.removals, state.chance)
        insertion = _spin(state.insertions, state.chance)
        ceiling = totals.cost - state.temperature * math.log(uniform(state.chance) + 1e-300) + _TIE
        remove(state, removal)
        accepted = _rebuild(state, insertion, ceiling) and _accepts(state, ceiling)
        accepted = accepted and has_changed(layout)
        gained = accepted and (totals.missing < old.missing or totals.cost < old.cost - 1e-6)
        if accepted:
            _offer_to_pool(state, totals.missing, totals.cost)
            _keep_if_best(state)
            commit(layout)
        else:
            # A plan that is turned down may still have a route that another plan needs.
            _offer_to_pool(state, old.missing, max(totals.cost, ceiling + state.temperature))
            undo(layout)
        layout.work += 50
        _credit(state.removals, removal, gained, layout.work - began)
        _credit(state.insertions, insertion, gained, layout.work - began)
        for position in range(totals.unplanned_count):
            state.absences[totals.unplanned[position]] += 1
        state.iterations += 1
        if layout.cells.used > layout.cell_limit:
            save(layout, state.passing)
            load(layout, state.passing)
        if layout.work >= work or (state.squeezing and totals.missing <= state.may_miss):
            return


@entry
def resume_from(state: State) -> None:
    """Go on from the plan in `state.passing`."""
    load(state.layout, state.passing)


@entry
def construct(state: State, position: int, work: int) -> int:
    """Insert unplanned requests from a position downwards; return where to go on, or -1."""
    layout = state.layout
    work += layout.work
    while position >= 0 and layout.work < work:
        insert_cheapest(state, position, math.inf)
        position -= 1
    save(layout, state.passing)
    return position
