"""A two-index model for each vehicle class, on circuit constraints, solved by OR-Tools' CP-SAT.

Pairing is by route identifiers, as in Furtado, Munari and Morabito (2017).

CP-SAT knows only integers. Each continuous variable stands for its true value rounded down to whole
ticks, each indicator constraint is weakened by just what that can lose, and costs are rounded down.
So every real plan remains a solution, at no more than its real cost.
"""

import math
from collections.abc import Sequence
from typing import Any

from ortools.sat.python import cp_model

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.precision import rounding_error
from pdptw_exact.formulations.compact.arcs import ArcFlowModel, VehicleClassFlow
from pdptw_exact.formulations.compact.program import (
    COST_CAP_RATIO,
    MixedIntegerProgram,
    SolverResult,
)

_RESOLUTION_BITS = 10
"""The binary digits of a cost that are kept below the program's resolution."""
_COSTED_RESOURCE_BITS = 30
"""The binary digits kept of a resource that is in the objective."""
_OTHER_RESOURCE_BITS = 20
"""Those of any other. Few are enough, as the evaluator checks every route."""
_RATE_BITS = 26
"""The binary digits kept of a rate in the objective."""
_PRODUCT_BITS = 60
"""The most binary digits of a rate times a variable, which must fit CP-SAT's 64."""
_GAP_SHARE = 1 / 4
"""The search ends when its gap is within this share of the resolution."""

# The nodes of a circuit constraint. The dummy has a circuit to itself, so a flow may stay unused.
_DEPOT, _DUMMY, _FIRST_STOP = 0, 1, 2


def solve(arc_flow: ArcFlowModel, budget: Budget, *, seed: int, threads: int) -> SolverResult:
    """Add circuits and pairing to an arc-flow model, and solve it."""
    program, model = arc_flow.program, cp_model.CpModel()
    binaries = _add_binaries(model, program, budget)
    _add_circuits(model, arc_flow, binaries, budget)
    is_count = arc_flow.stage.level != "value"
    cost_tick = 1.0 if is_count else _tick(program.resolution, _RESOLUTION_BITS)
    costs = [math.floor(cost / cost_tick) for cost in program.costs]
    cost_variables = _add_continuous(model, program, binaries, cost_tick, budget)
    model.minimize(cp_model.LinearExpr.weighted_sum(binaries, costs) + sum(cost_variables))

    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.random_seed = threads, seed
    parameters.max_time_in_seconds, parameters.catch_sigint_signal = budget.seconds_left, False
    parameters.absolute_gap_limit = program.resolution / cost_tick * _GAP_SHARE
    # With ranges this wide, presolve spends seconds on models that the search ends at once.
    parameters.cp_model_presolve, parameters.cp_model_probing_level = False, 0
    with budget.interrupting(solver.stop_search):
        status = solver.solve(model)
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused a model. Please report this fault: {model.validate()}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        # The start is a solution, so even "infeasible" would prove nothing.
        return SolverResult(None, -math.inf)
    chosen = {number for number, binary in enumerate(binaries) if solver.boolean_value(binary)}
    # Each cost was itself a rounded sum before it was cut to whole ticks.
    error = rounding_error(len(arc_flow.request), program.upper)
    return SolverResult(chosen, solver.best_objective_bound * cost_tick - error)


def _tick(size: float, bits: int) -> float:
    """Return the power of two, by which division is exact, that leaves `size` so many bits."""
    _, exponent = math.frexp(size)
    return math.ldexp(1.0, exponent - bits)


def _difference(variables: Sequence[Any], plus: Sequence[int], minus: Sequence[int]) -> Any:
    terms = [variables[number] for number in (*plus, *minus)]
    return cp_model.LinearExpr.weighted_sum(terms, [1] * len(plus) + [-1] * len(minus))


def _add_binaries(model: Any, program: MixedIntegerProgram, budget: Budget) -> list[Any]:
    """Add the binaries with their hints and the constraints among them, and return them."""
    binaries = []
    for hint in program.hints:
        binaries.append(model.new_bool_var(""))
        model.add_hint(binaries[-1], hint)
        budget.check()
    for plus, minus, low, high in program.cardinalities:
        model.add_linear_constraint(_difference(binaries, plus, minus), low, high)
        budget.check()
    for members, weights, capacity in program.knapsacks:
        chosen = [binaries[number] for number in members]
        model.add(cp_model.LinearExpr.weighted_sum(chosen, weights) <= capacity)
    return binaries


def _add_circuits(
    model: Any, arc_flow: ArcFlowModel, binaries: Sequence[Any], budget: Budget
) -> None:
    """Make each flow's arcs circuits through its depot, with each request on a single one.

    A request's route identifier is the first stop of its route, which every arc passes on.
    """
    request, count = arc_flow.request, arc_flow.problem.requests.count
    route_ids = [model.new_int_var(0, len(request), "") for _ in range(count)]
    for flow in arc_flow.flows:
        model.add_multiple_circuit(_circuit_arcs(flow, binaries))
        if flow.max_routes <= 1:
            continue
        for (tail, head), binary in flow.arcs.items():
            if head != flow.graph.end and request[tail] != request[head]:
                route_id = head if tail == flow.graph.start else route_ids[request[tail]]
                model.add(route_ids[request[head]] == route_id).only_enforce_if(binaries[binary])
            budget.check()


def _circuit_arcs(flow: VehicleClassFlow, binaries: Sequence[Any]) -> list[tuple[int, int, Any]]:
    """Return each arc's tail, head and literal. A stop that is not visited has a self-loop."""
    number = {stop: n for n, stop in enumerate(flow.visits, _FIRST_STOP)}
    arcs = [
        (number.get(tail, _DEPOT), number.get(head, _DEPOT), binaries[binary])
        for (tail, head), binary in flow.arcs.items()
    ]
    loops = [(number[stop], number[stop], ~binaries[visit]) for stop, visit in flow.visits.items()]
    return [(_DEPOT, _DUMMY, True), (_DUMMY, _DEPOT, True), *arcs, *loops]


def _add_continuous(
    model: Any,
    program: MixedIntegerProgram,
    binaries: Sequence[Any],
    cost_tick: float,
    budget: Budget,
) -> list[Any]:
    """Add the continuous variables, in ticks, and the indicator constraints.

    Returns a variable for each of the program's `continuous_costs`, in units of `cost_tick`.
    """
    resources = [variable.resource for variable in program.continuous]
    costed = {resources[v] for term in program.continuous_costs for v in term.variables}
    ticks = {
        resource: _tick(size, _COSTED_RESOURCE_BITS if resource in costed else _OTHER_RESOURCE_BITS)
        for resource, size in program.magnitudes().items()
    }
    widths = [math.floor(width / ticks[resource]) for resource, _, width in program.continuous]
    variables = [model.new_int_var(0, width, "") for width in widths]
    for when, resource, plus, minus, rhs in program.indicators:
        # The one added variable loses less than a tick, and rounding the others down only helps.
        rounded = math.floor(rhs / ticks[resource])
        for binary in when:
            constraint = model.add(_difference(variables, plus, minus) >= rounded)
            constraint.only_enforce_if(binaries[binary])
        budget.check()

    cost_variables, max_cost = [], math.ceil(COST_CAP_RATIO * program.upper / cost_tick)
    for rate, members in program.continuous_costs:
        max_sum = sum(widths[v] for v in members)
        per_tick = rate * ticks[resources[members[0]]] / cost_tick if max_sum else 0.0
        if per_tick * max_sum >= 1:
            # The cost of a tick becomes a fraction no larger, and the product is rounded down.
            bits = min(_RATE_BITS, _PRODUCT_BITS - max_sum.bit_length())
            denominator = max(1, int(1 / _tick(per_tick, bits)))
            numerator = min(math.floor(per_tick * denominator), 2**bits)
            cost = model.new_int_var(0, min(numerator * max_sum // denominator, max_cost), "")
            total = _difference(variables, members, ())
            model.add(denominator * cost + denominator - 1 >= numerator * total)
            cost_variables.append(cost)
    return cost_variables
