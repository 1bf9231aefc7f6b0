"""The methods "compact-scip" and "compact-cpsat": what they refuse, and how they solve a stage.

A compact model is a relaxation, so its bounds hold. The evaluator judges its routes, and the
model is solved again with those verdicts as lazy constraints, until its bound meets the incumbent.
"""

import math
from collections.abc import Sequence

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.precision import OPTIMALITY_GAP
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.core.stages import Level, LexicographicSolver, PrecisionError, objective_on
from pdptw_exact.formulations.compact.arcs import ArcFlowModel, StageSpec
from pdptw_exact.formulations.compact.graph import build_graph, loosened
from pdptw_exact.formulations.compact.resources import ResourceConstraints
from pdptw_exact.formulations.compact.rules import MODELLED_RULES, add_rules
from pdptw_exact.model import features
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.resolved import Resolved
from pdptw_exact.solving.options import Options

MOST_ARCS = 500_000
"""The largest model that is built, counted before windows rule any arc out."""

_COUNT_RESOLUTION = 0.01
_ROUTES_SHARE = 0.5
_NO_TIME_LEFT = 0.05
_SEED_RANGE = 2**30
_INSTEAD = "Use the method 'auto' or 'exact'."


def refuse_unmodelled(resolved: Resolved, method: str) -> None:
    """Raise an `InputError` if a compact method cannot take the instance."""
    supported = features.COMPACT_MODELS.union(*(rule.features for rule in MODELLED_RULES))
    features.refuse_unsupported(resolved, supported, f"The method {method!r}", _INSTEAD)
    arcs = _count_arcs(resolved, by_unit=method == "compact-scip")
    if arcs > MOST_ARCS:
        raise InputError(
            f"The instance is too large for the method {method!r}: its model has up to {arcs:,}"
            f" arcs, and the most is {MOST_ARCS:,}. {_INSTEAD}"
        )


def _count_arcs(resolved: Resolved, *, by_unit: bool) -> int:
    requests, copies = resolved.requests, 0
    tasks = (task for request in requests for task in request.tasks)
    nodes = sum(len(task.alternatives) for task in tasks)
    crews = len({r.extra_workers for r in requests}) if resolved.objective == "cost" else 1
    for vehicle in resolved.vehicles:
        units = len(requests) if vehicle.count is None else min(vehicle.count, len(requests))
        kinds = len(vehicle.windows) * (crews if vehicle.rates.worker else 1)
        copies += kinds * (units if by_unit else min(units, 1))
    return nodes**2 * copies


class CompactSolver(LexicographicSolver):
    """Solves each stage as a compact model, again and again with what the evaluator has found."""

    def __init__(self, incumbent: Incumbent, options: Options) -> None:
        super().__init__(incumbent)
        # Each solver is loaded only by the run that needs it; OR-Tools takes a second.
        if options.engine == "compact-scip":
            from pdptw_exact.formulations.compact.scip import solve
        else:
            from pdptw_exact.formulations.compact.cpsat import solve
        self._solve, self._options = solve, options
        self._evaluator = Evaluator(incumbent.problem)
        # The true costs of routes that a model has chosen, and infinity for infeasible prefixes.
        self._evaluated: dict[NodeSequence, float] = {}

    def prepare(self, budget: Budget) -> None:
        """Build each vehicle type's graph."""
        problem = self.incumbent.problem
        vehicles = np.flatnonzero(problem.fleet.count).tolist()
        self._graphs = [build_graph(problem, vehicle, budget) for vehicle in vehicles]

    def time_slice(
        self, number: int, level: Level, levels: Sequence[Level], budget: Budget
    ) -> Budget:
        """Leave the value some of the time, in case the number of routes is hard."""
        return budget.part(_ROUTES_SHARE) if level == "routes" and len(levels) > 1 else budget

    def solve_stage(self, level: Level, budget: Budget) -> None:
        """Solve models until one's bound meets the incumbent."""
        incumbent, options, bound = self.incumbent, self._options, -math.inf
        while not self._is_met(stage := self._stage(level), bound):
            model = ArcFlowModel(incumbent.problem, self._graphs, stage, self._evaluated, budget)
            resources = ResourceConstraints(model, budget)
            resources.add_all()
            add_rules(model, resources)
            seed = options.seed % _SEED_RANGE
            result = self._solve(model, budget, seed=seed, threads=options.thread_count)
            routes = [] if result.chosen is None else model.routes(result.chosen)
            incumbent.offer(routes)
            new_stage = self._stage(level)
            # A solver that was scaled for a far dearer plan says nothing about the one it found.
            if level != "value" or not incumbent.is_out_of_scale(stage.upper):
                bound = max(bound, min(result.bound, stage.upper))
                self.record_bound(
                    level,
                    bound if level == "value" else _rounded_up(bound),
                    options.engine,
                    max_unserved=stage.max_unserved,
                    max_routes=stage.max_routes,
                )
            if self._is_met(new_stage, bound) or self._evaluate(routes) or new_stage != stage:
                continue
            # The same model would come again. A solver's own clock may end it a moment early.
            if budget.seconds_left < _NO_TIME_LEFT:
                budget.give_up()
            budget.check()
            raise PrecisionError

    def _stage(self, level: Level) -> StageSpec:
        """Ask for the plans that match the incumbent on the levels above."""
        incumbent, problem, best = self.incumbent, self.incumbent.problem, self.incumbent.best
        upper = objective_on(level, best)
        most, least_fixed = problem.requests.count, float(problem.fleet.fixed.min())
        if level != "unserved" and problem.minimises_vehicles:
            most = best.counted_vehicles
        elif level == "value" and least_fixed:
            most = int(min(most, best.value / least_fixed + OPTIMALITY_GAP))
        fewest = 0 if best.unserved else incumbent.vehicles_bound
        resolution = incumbent.tolerance(upper) / 2 if level == "value" else _COUNT_RESOLUTION
        return StageSpec(level, best.unserved, fewest, most, best.routes, upper, resolution)

    def _is_met(self, stage: StageSpec, bound: float) -> bool:
        """Whether a bound, or one that is known already, proves the incumbent best in a stage."""
        if stage.level == "value":
            known = 0.0 if stage.max_unserved else self.incumbent.bound
            return max(bound, known) >= stage.upper - stage.resolution
        known = stage.min_routes if stage.level == "routes" else self.incumbent.unserved_bound
        return max(_rounded_up(bound), known) >= stage.upper

    def _evaluate(self, routes: list[NodeSequence]) -> bool:
        """Note what the routes truly cost; return whether any of that is new."""
        known = len(self._evaluated)
        for route in routes:
            cost = self._evaluator.cost(route)
            self._evaluated[route if cost < math.inf else self._infeasible_prefix(route)] = cost
        return len(self._evaluated) > known

    def _infeasible_prefix(self, route: NodeSequence) -> NodeSequence:
        """Return an infeasible route up to its first missed window or limit, or else whole."""
        evaluator, closes = self._evaluator, self.incumbent.problem.nodes.closes
        for size in range(2, len(route)):
            prefix = route[:size]
            is_late = evaluator.earliest_start(prefix) > loosened(closes[prefix[-1]])
            if is_late or evaluator.cost(prefix) == math.inf:
                return prefix
        return route


def _rounded_up(bound: float) -> int:
    return math.ceil(max(0.0, bound) - _COUNT_RESOLUTION)
