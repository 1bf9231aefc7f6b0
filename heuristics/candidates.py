"""Judging an insertion that has passed the constant-time screens."""

from pdptw_exact.heuristics.chance import uniform
from pdptw_exact.heuristics.layout import Layout
from pdptw_exact.heuristics.state import Insertion, State
from pdptw_exact.model.kernels.evaluator import evaluate
from pdptw_exact.model.kernels.jit import kernel

_BENEFIT_OF_DOUBT = 0.25


@kernel
def splice(layout: Layout, insertion: Insertion) -> None:
    """Put into the trip the route that an insertion makes."""
    trip, cell, added = layout.trip, layout.headers.first[insertion.slot], 0
    trip.size = layout.headers.size[insertion.slot] + insertion.count
    for position in range(trip.size):
        if added < insertion.count and insertion.positions[added] == position:
            trip.nodes[position] = insertion.nodes[added]
            added += 1
        else:
            trip.nodes[position] = layout.cells.node[cell]
            cell += 1


@kernel
def waived(state: State, slot: int) -> float:
    """Return the fixed cost that this iteration overlooks when it inserts into a slot."""
    if slot < state.layout.first_route and state.ignores_fixed_costs:
        return float(state.problem.fleet.fixed[state.layout.headers.vehicle[slot]])
    return 0.0


@kernel
def consider(state: State, screened: bool) -> None:
    """Keep the candidate if it beats the best found, unless the search blinks.

    `screened` says that it is feasible and its `cost` exact; otherwise the evaluator decides.
    """
    layout, candidate, found = state.layout, state.candidate, state.found
    slot, cost = candidate.slot, candidate.cost
    if uniform(state.chance) < state.blink_rate:
        return
    estimate = cost
    if not screened:
        splice(layout, candidate)
        layout.work += 4 * layout.trip.size
        cost = estimate = (
            evaluate(state.problem, layout.trip, False)
            - layout.headers.estimate[slot]
            - waived(state, slot)
        )
        if state.problem.roads.spans[layout.headers.vehicle[slot]] > 1:
            if not estimate < found.estimate:
                return
            layout.work += 30 * layout.trip.size
            cost = evaluate(state.problem, layout.trip, True) - layout.headers.cost[slot]
            cost -= waived(state, slot)
    if cost < found.cost:
        found.cost, found.slot, found.count = cost, slot, candidate.count
        found.estimate = estimate + _BENEFIT_OF_DOUBT * max(0.0, cost - estimate)
        for added in range(candidate.count):
            found.positions[added] = candidate.positions[added]
            found.nodes[added] = candidate.nodes[added]
