"""The three-index model of Naccache, Côté and Coelho (2018), with big-M rows, solved by SCIP."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from pdptw_exact.core.budget import Budget
from pdptw_exact.formulations.compact.arcs import ArcFlowModel, VehicleClassFlow
from pdptw_exact.formulations.compact.program import (
    CardinalityConstraint,
    MixedIntegerProgram,
    SolverResult,
)
from pdptw_exact.formulations.solvers.scip import (
    is_one,
    new_model,
    optimize,
    proven_bound,
    scale_objective,
    use_pseudo_cost_branching,
)

_RESOURCE_MAGNITUDE = 1e3
"""Each resource is scaled to this size, which suits SCIP's fixed tolerances."""
_MAX_RATE = 1e7
"""The scaled cost of a continuous variable is lowered to this."""
_CUTOFF_MARGIN = 1e-4
"""The objective limit lies this share above the start, so that the start stays a solution."""
_BINARIES_PER_STOP = 6
"""The most binaries that are 1 for each stop: its arc, visit and request, by flow and by unit."""


def solve(arc_flow: ArcFlowModel, budget: Budget, *, seed: int, threads: int) -> SolverResult:
    """Add the vehicle index to an arc-flow model, and solve it.

    SCIP's tree search uses one thread, whatever `threads` is.
    """
    program = arc_flow.program
    aggregated = len(program.hints)  # The binaries so far, each of which covers all units.
    for flow in arc_flow.flows:
        _add_subtour_cuts(arc_flow, flow)
        if flow.max_routes > 1:
            _split_into_units(arc_flow, flow, budget)
    costed = sum(len(term.variables) for term in program.continuous_costs)
    stops = len(arc_flow.problem.requests.first_node)
    weight = _BINARIES_PER_STOP * stops + _RESOURCE_MAGNITUDE * costed
    scaling = scale_objective(program.upper, program.resolution, weight)
    model = new_model()
    binaries = _add_binaries(model, program, scaling.factor, budget)
    _add_continuous(model, program, binaries, scaling.factor, budget)
    start = model.createPartialSol()
    for number, (binary, hint) in enumerate(zip(binaries, program.hints, strict=True)):
        model.setSolVal(start, binary, hint)
        # Branching on an arc for all units at once keeps clear of their symmetry.
        model.chgVarBranchPriority(binary, 1 if number < aggregated else 0)
        budget.check()
    model.addSol(start)
    _set_parameters(model, seed)
    cutoff = program.upper * (1 + _CUTOFF_MARGIN)
    model.setObjlimit(cutoff * scaling.factor)
    optimize(model, budget)
    if model.getStatus() == "infeasible":
        # The start is a solution, so this can only be numerical trouble, which proves nothing.
        return SolverResult(None, -math.inf)
    chosen = None
    if model.getNSols():
        best = model.getBestSol()
        chosen = {number for number in range(aggregated) if is_one(best[binaries[number]])}
    return SolverResult(chosen, proven_bound(model, cutoff, scaling))


def _set_parameters(model: Model, seed: int) -> None:
    # General cuts and strong branching gain little on big-M rows, and take most of the time.
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    use_pseudo_cost_branching(model)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setParams(
        {
            "randomization/randomseedshift": seed,
            "misc/usesymmetry": 0,
            # The start has only the binaries, and this heuristic completes it.
            "heuristics/completesol/freq": 0,
            "heuristics/completesol/maxunknownrate": 1.0,
        }
    )


def _add_subtour_cuts(arc_flow: ArcFlowModel, flow: VehicleClassFlow) -> None:
    """Rule out subtours of two stops or at one location, which big-M rows leave almost free."""
    cuts, location = arc_flow.program.cardinalities, arc_flow.problem.nodes.location.tolist()
    entering_location = defaultdict(list)
    for (tail, head), there in flow.arcs.items():
        if tail < head and (back := flow.arcs.get((head, tail))) is not None:
            cuts.append(CardinalityConstraint([flow.visits[tail]], [there, back], 0, 1))
        if tail == flow.graph.start or location[tail] != location[head]:
            entering_location[location[head]].append(there)
    stops_at = Counter(location[stop] for stop in flow.visits)
    for stop, visit in flow.visits.items():
        if stops_at[location[stop]] > 2:
            entering = entering_location[location[stop]]
            cuts.append(CardinalityConstraint(entering, [visit], 0, len(entering)))


def _split_into_units(arc_flow: ArcFlowModel, flow: VehicleClassFlow, budget: Budget) -> None:
    """Give each unit (one real vehicle) of a flow its own arcs and requests: the third index.

    The units are alike. To break that symmetry, they are ordered by the lowest request that each
    serves, so unit k serves none of the first k requests.
    """
    program, request, task = arc_flow.program, arc_flow.request, arc_flow.task
    requests = list(flow.serves)
    routes = sorted(flow.start_routes, key=lambda route: min(request[n] for n in route[1:-1]))
    # By binary of the flow: the units' binaries that add up to it.
    parts: dict[int, list[int]] = {b: [] for b in (*flow.arcs.values(), *flow.serves.values())}
    previous_serves: dict[int, int] = {}
    for unit in range(min(flow.max_routes, len(requests))):
        route = routes[unit] if unit < len(routes) else ()
        driven, served = set(pairwise(route)), {request[node] for node in route}
        serves = {r: program.add_binary(r in served) for r in requests[unit:]}
        entering: dict[int, list[int]] = defaultdict(list)
        leaving: dict[int, list[int]] = defaultdict(list)
        leaving_task: dict[tuple[int, int], list[int]] = defaultdict(list)
        for (tail, head), aggregate in flow.arcs.items():
            if all(request[node] < 0 or request[node] in serves for node in (tail, head)):
                binary = program.add_binary((tail, head) in driven)
                for binaries in parts[aggregate], leaving[tail], entering[head]:
                    binaries.append(binary)
            budget.check()
        for stop in flow.visits:
            if request[stop] in serves:
                program.add_equality(entering[stop], leaving[stop])
                leaving_task[request[stop], task[stop]] += leaving[stop]
        for (r, _), binaries in leaving_task.items():
            program.add_equality(binaries, [serves[r]])
        departures = leaving[flow.graph.start]
        program.add_cardinality(departures, 0, 1)
        for r, binary in serves.items():
            parts[flow.serves[r]].append(binary)
            program.cardinalities.append(CardinalityConstraint(departures, [binary], 0, 1))
            if unit > 0:
                lower = [b for other, b in previous_serves.items() if other < r]
                program.cardinalities.append(CardinalityConstraint(lower, [binary], 0, len(lower)))
        previous_serves = serves
    for aggregate, binaries in parts.items():
        program.add_equality(binaries, [aggregate])


def _difference(variables: Sequence[Any], plus: Sequence[int], minus: Sequence[int]) -> Any:
    return quicksum(variables[v] for v in plus) - quicksum(variables[v] for v in minus)


def _add_binaries(
    model: Model, program: MixedIntegerProgram, cost_scale: float, budget: Budget
) -> list[Any]:
    """Add the binaries with their costs and the constraints among them, and return them."""
    binaries = []
    for cost in program.costs:
        binaries.append(model.addVar(vtype="B", obj=cost * cost_scale))
        budget.check()
    for plus, minus, low, high in program.cardinalities:
        if plus or minus:
            model.addCons(low <= (_difference(binaries, plus, minus) <= high))
        budget.check()
    for members, weights, capacity in program.knapsacks:
        terms = zip(members, weights, strict=True)
        model.addCons(quicksum(weight * binaries[number] for number, weight in terms) <= capacity)
    return binaries


def _add_continuous(
    model: Model,
    program: MixedIntegerProgram,
    binaries: Sequence[Any],
    cost_scale: float,
    budget: Budget,
) -> None:
    """Add the continuous variables, and each indicator constraint with the least valid big M."""
    # By resource: what 1 in SCIP stands for.
    step = {resource: size / _RESOURCE_MAGNITUDE for resource, size in program.magnitudes().items()}
    rates = {v: rate * cost_scale for rate, members in program.continuous_costs for v in members}
    variables = [
        model.addVar(
            ub=width / step[resource], obj=min(rates.get(v, 0) * step[resource], _MAX_RATE)
        )
        for v, (resource, _, width) in enumerate(program.continuous)
    ]
    for when, resource, plus, minus, rhs in program.indicators:
        lowest = -sum(program.continuous[v].width for v in minus) / step[resource]
        big_m = rhs / step[resource] - lowest
        switch = quicksum(big_m * binaries[binary] for binary in when)
        model.addCons(_difference(variables, plus, minus) - switch >= lowest)
        budget.check()
