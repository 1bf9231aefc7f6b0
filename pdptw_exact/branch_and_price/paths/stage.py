"""A stage of the objective on a graph: its arcs' costs, and its plans as paths."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pdptw_exact.branch_and_price.node import NodeConstraints
from pdptw_exact.branch_and_price.paths.node import ArcRow
from pdptw_exact.branch_and_price.stages import ObjectiveStage
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.core.stages import Level
from pdptw_exact.pricing.paths.graph import ArcGraph
from pdptw_exact.pricing.paths.paths import Paths, Vector
from pdptw_exact.pricing.vrptw.trips import MAIN_TRIP, TripGraph

_STEPS = 1.0, 0.5, 0.1, 0.05, 0.01
"""If all costs are multiples of one of these, a better plan is cheaper by at least that much."""
_STEP_ERROR = 1e-12
"""A cost counts as a multiple if it is off by at most this share of itself."""
_STEP_RESOLUTION = 1e-3
"""The share of a step by which a bound must pass a multiple to be rounded up."""
_MIN_STEP = 1e-6
"""As a share of the incumbent's value. A finer step is not worth having, nor safe from rounding."""


class GraphStage(ObjectiveStage):
    """Where the value moves in steps, it is bounded as the counts are: by rounding up."""

    def __init__(
        self, level: Level, incumbent: Incumbent, graph: ArcGraph, *, by_working_time: bool = False
    ) -> None:
        super().__init__(level, incumbent, by_working_time=by_working_time)
        self.graph, self._evaluator = graph, Evaluator(incumbent.problem)
        self.arc_costs = np.minimum(graph.arc_costs(self.problem), self.max_cost)
        self.may_skip = ~self.problem.requests.required | (self.max_unserved > 0)
        self._step = 0.0
        if level == "value" and graph.costs_lie_on_arcs(self.problem):
            costs = np.append(self.arc_costs, self.skip_costs)
            self._step = _common_step(costs[costs < self.max_cost], self.upper_bound)

    @property
    def limit(self) -> float:
        """Every better plan comes to less than this."""
        return self.upper_bound - self._step + 2 * self.resolution if self._step else super().limit

    @property
    def resolution(self) -> float:
        """The gap between `cutoff` and `limit`, which the solvers' errors must stay within."""
        return _STEP_RESOLUTION * self._step or super().resolution

    def rounded(self, bound: float) -> float:
        """Return a bound raised to the next value that a plan can have."""
        if not self._step or math.isinf(bound):
            return super().rounded(bound)
        steps = math.ceil(bound / self._step - 0.9 * _STEP_RESOLUTION)
        return max(bound, steps * self._step * (1 - 2 * _STEP_ERROR))

    @property
    def working_time_rows(self) -> list[ArcRow]:
        """The rows that every node has, beside those of the customers and the fleet."""
        return []

    def with_routes(self, fleet: NodeConstraints, fewest: int, most: int) -> NodeConstraints:
        """Return a node's limits on the fleet, narrowed to a range for the number of routes."""
        fewest, most = max(fewest, fleet.min_vehicles), min(most, fleet.max_vehicles)
        return replace(fleet, min_vehicles=fewest, max_vehicles=most)

    def narrowed(self, fleet: NodeConstraints) -> NodeConstraints:
        """Return a node's limits on the fleet, narrowed by what is known of the routes by now."""
        known = super().root()
        return self.with_routes(fleet, known.min_vehicles, known.max_vehicles)

    def improving(self, node: NodeConstraints) -> NodeConstraints:
        """Narrow a node to the numbers of routes with which a plan could beat the incumbent."""
        return (
            self.with_routes(node, 0, int(self.upper_bound) - 1) if self.level == "routes" else node
        )

    def paths_of(
        self, routes: Iterable[NodeSequence], budget: Budget, *, and_shorter: bool = False
    ) -> Paths:
        """Return the paths of some routes, and if asked those of each less any one request."""
        routes, evaluator = list(routes), self._evaluator
        if and_shorter:
            routes += [
                evaluator.without_request(r, q) for r in routes for q in evaluator.requests(r)
            ]
        paths = {path.tobytes(): path for route in routes for path in self.graph.paths_of(route)}
        return self.costed(Paths.of(paths.values()), budget)

    def costed(self, paths: Paths, budget: Budget) -> Paths:
        """Return those of some paths that have a cost on this level, with that cost."""
        costs = self.graph.path_costs(paths, self.problem, self.arc_costs, budget)
        costed = replace(paths, costs=np.minimum(costs, self.max_cost))
        return costed if (costs < math.inf).all() else costed.take(np.flatnonzero(costs < math.inf))

    def offer_paths(self, paths: Paths, budget: Budget) -> None:
        """Offer the plan of elementary paths that keep the rows of the customers and the fleet.

        Raises `InfeasiblePathsError` if there is none.
        """
        self.offer(self.graph.routes_of(list(paths), self._evaluator, budget))


class TripStage(GraphStage):
    """A stage on a `TripGraph`. The routes are the main trips, and not all paths."""

    graph: TripGraph

    @cached_property
    def working_time_rows(self) -> list[ArcRow]:
        """One row: the trips take no more working days than there are routes."""
        weights = self.graph.working_times / self.graph.day - self.graph.starts_route
        return [ArcRow(np.arange(len(weights)), upper=0.0, weights=weights)]

    def root(self) -> NodeConstraints:
        """Return a node with every plan that could be better than the incumbent."""
        most = self.graph.customers
        return self.narrowed(NodeConstraints(0, most, (0, 0), (most, most)))

    def with_routes(self, fleet: NodeConstraints, fewest: int, most: int) -> NodeConstraints:
        """Return a node's limits on the fleet, narrowed to a range for the number of routes."""
        lower, upper = list(fleet.min_by_type), list(fleet.max_by_type)
        lower[MAIN_TRIP], upper[MAIN_TRIP] = (
            max(fewest, lower[MAIN_TRIP]),
            min(most, upper[MAIN_TRIP]),
        )
        return replace(fleet, min_by_type=tuple(lower), max_by_type=tuple(upper))


def _common_step(costs: Vector, value: float) -> float:
    """Return a step of which all costs are multiples, or 0."""
    for step in _STEPS:
        steps = costs / step
        if step >= _MIN_STEP * value and (abs(steps - steps.round()) <= _STEP_ERROR * steps).all():
            return step
    return 0.0
