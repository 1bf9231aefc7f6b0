"""The loop of the search: remove, insert, accept or undo."""

import math

from pdptw_exact.heuristics.chance import Chance, below, uniform
from pdptw_exact.heuristics.editing import commit, has_changed, read_route, undo
from pdptw_exact.heuristics.ejection import force_in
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
_LONGEST_STRAYING = 1000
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
def _surcharge(state: State, totals: Totals) -> float:
    """Return what tolls and rebates add to a plan's cost."""
    surcharge = -state.rebate * totals.routes
    for position in range(totals.unplanned_count if state.tolled else 0):
        request = totals.unplanned[position]
        surcharge += state.tolls[request] * state.problem.requests.required[request]
    return surcharge


@inline
def _polish(state: State, ceiling: float) -> None:
    """Improve the changed routes by moves that keep their stops."""
    layout, fleet = state.layout, state.problem.fleet
    reorders = (
        state.reorder_margin and layout.totals.cost + _surcharge(state, layout.totals) < ceiling
    )
    for position in range(layout.touched_count):
        slot = layout.touched[position]
        if layout.headers.size[slot] and reorders:
            reorder(state, slot)
        if layout.headers.size[slot] and fleet.has_shifts[layout.headers.vehicle[slot]]:
            improve_handovers(layout, slot)
        if layout.headers.size[slot] and fleet.size > 1 and uniform(state.chance) < 0.5:
            choose_best_vehicle(layout, slot)


@inline
def _rebuild(state: State, operator: int, ceiling: float) -> bool:
    """Insert what was removed; return False as soon as the result cannot be accepted."""
    layout, fleet, old = state.layout, state.problem.fleet, state.layout.old_totals
    # Requests that pay for a detour or a vehicle only together need one of them to go first.
    state.ignores_penalties = uniform(state.chance) < 2 * _GAMBLE_RATE
    state.ignores_fixed_costs = fleet.size > 1 and uniform(state.chance) < _GAMBLE_RATE
    state.trusts_triangles = state.problem.geometric or uniform(state.chance) > _GAMBLE_RATE
    state.trusts_estimates = uniform(state.chance) > _GAMBLE_RATE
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
    hasty = uniform(state.chance) < state.haste and (
        state.tolled or not (old.missing or saves_a_route)
    )
    ceiling += state.reorder_margin
    may_miss = state.problem.requests.count if state.tolled else old.missing
    if not insert_greedily(state, ceiling if hasty else math.inf, may_miss):
        return False
    _polish(state, ceiling)
    return True


@inline
def _accepts(state: State, ceiling: float) -> bool:
    """Apply the annealing rule. Without tolls, missing requests and then routes come first."""
    new, old = state.layout.totals, state.layout.old_totals
    if state.tolled:
        saves_a_route = state.problem.fewest_routes and new.routes < state.best.routes
        if new.missing <= state.may_miss or (saves_a_route and new.missing <= state.best.missing):
            return True
    elif new.missing != old.missing:
        return new.missing < old.missing
    elif state.problem.fewest_routes and new.routes != old.routes:
        return new.routes < old.routes
    return new.cost + _surcharge(state, new) < ceiling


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
def _offer_to_pool(state: State, cost: float) -> None:
    """Remember the changed routes of a plan that is about as good as the best."""
    layout = state.layout
    if cost < state.best.cost + state.pool_margin:
        for position in range(layout.touched_count):
            if layout.headers.size[layout.touched[position]]:
                remember(state.pool, layout, layout.touched[position], cost)


@inline
def _remove_and_insert(state: State) -> None:
    """Make one iteration, and credit its operators."""
    layout, totals, old = state.layout, state.layout.totals, state.layout.old_totals
    began, removal = layout.work, _spin(state.removals, state.chance)
    insertion, before = _spin(state.insertions, state.chance), old.cost + _surcharge(state, old)
    allowance = _TIE - state.temperature * math.log(uniform(state.chance) + 1e-300)
    remove(state, removal)
    accepted = _rebuild(state, insertion, before + allowance)
    accepted = accepted and _accepts(state, before + allowance) and has_changed(layout)
    change = totals.cost + _surcharge(state, totals) - before
    gained = accepted and (change < -1e-6 or (totals.missing < old.missing and not state.tolled))
    if accepted:
        _offer_to_pool(state, before + change + state.rebate * totals.routes)
        _keep_if_best(state)
        commit(layout)
        if state.anchored and not totals.missing:
            save(layout, state.anchor)
    else:
        # A plan that is turned down may still have a route that another plan needs.
        too_dear = before + state.rebate * old.routes + allowance + state.temperature
        _offer_to_pool(state, max(totals.cost, too_dear))
        undo(layout)
    layout.work += 50
    _credit(state.removals, removal, gained, layout.work - began)
    _credit(state.insertions, insertion, gained, layout.work - began)


@inline
def _raise_tolls(state: State) -> None:
    """Make the requests left out dearer to leave out, and end a stray that has lasted too long."""
    totals = state.layout.totals
    state.least_missing = min(state.least_missing, totals.missing)
    growth = state.toll_growth / max(1, totals.missing - max(0, state.may_miss))
    for position in range(totals.unplanned_count):
        state.tolls[totals.unplanned[position]] += growth
    state.straying = state.straying + 1 if totals.missing else 0
    if state.anchored and state.straying > _LONGEST_STRAYING:
        load(state.layout, state.anchor)


@entry
def iterate(state: State, iterations: int, work: int) -> None:
    """Run until so many iterations or so much work are done, or few enough requests are out."""
    layout, totals = state.layout, state.layout.totals
    work += layout.work
    for _ in range(iterations):
        state.iterations += 1
        if (
            totals.missing
            and state.ejection_interval
            and not state.iterations % state.ejection_interval
        ):
            force_in(state)
            _keep_if_best(state)
        else:
            _remove_and_insert(state)
        if state.tolled:
            _raise_tolls(state)
        if layout.cells_used > layout.cell_limit:
            save(layout, state.passing)
            load(layout, state.passing)
        if layout.work >= work or totals.missing <= state.may_miss:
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
    state.trusts_triangles, state.ignores_penalties = state.problem.geometric, False
    state.trusts_estimates = False
    while position >= 0 and layout.work < work:
        insert_cheapest(state, position, math.inf)
        position -= 1
    save(layout, state.passing)
    return position
