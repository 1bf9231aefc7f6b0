"""The pricing problem of one vehicle and crew size, and the kinds of labelling pass that solve it.

Each kind of pass chooses its dominance rule here. `labelling.dominance` has the rules themselves.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import PreprocessedGraph
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.pricing.bounds.ascent import Vector
from pdptw_exact.pricing.bounds.completion import CompletionBoundBuilder, Split
from pdptw_exact.pricing.duals import BranchingDecisions, Duals, build_pricing_data
from pdptw_exact.pricing.graph import PricingGraph, build_graph, has_exact_labels
from pdptw_exact.pricing.labelling import driver
from pdptw_exact.pricing.labelling.label import (
    NO_DOMINANCE,
    STRONG_DOMINANCE,
    WEAK_DOMINANCE,
    CompletionBounds,
    LabellingState,
)
from pdptw_exact.pricing.ng import initial_ng_neighbourhoods
from pdptw_exact.pricing.params import T_ROUTE_WORK_PER_MICROSECOND, PricingParams


@dataclass(frozen=True)
class PricingQuery:
    """Asks for the routes that keep the decisions and whose route reduced cost is below a limit."""

    duals: Duals
    decisions: BranchingDecisions
    # By vehicle. Column generation passes the fleet duals, and enumeration adds the gap.
    reduced_cost_limits: Vector


class _CachedBounds(NamedTuple):
    """Completion bounds, if any were found, with the duals and the work that they were made for."""

    request_duals: Vector
    work: float
    bounds: CompletionBounds | None


class Subproblem:
    """Builds each direction's graph when it is first needed, and sets passes up on it."""

    def __init__(
        self,
        problem: ProblemData,
        preprocessed: PreprocessedGraph,
        crew: int,
        params: PricingParams,
    ) -> None:
        self.vehicle = preprocessed.vehicle
        # Labels may be compared only if they are exact.
        self.has_dominance = params.dominance and has_exact_labels(problem, self.vehicle)
        self._problem, self._preprocessed = problem, preprocessed
        self._crew, self._params = crew, params
        # What the completion bounds start from.
        self.first_split: Split | None = None
        # All three by `backwards`.
        self._graphs: dict[bool, PricingGraph] = {}
        self._bound_builders: dict[bool, CompletionBoundBuilder] = {}
        self._cached_bounds: dict[bool, _CachedBounds] = {}

    def graph(self, backwards: bool, budget: Budget) -> PricingGraph:
        """Return the graph of one direction."""
        if backwards not in self._graphs:
            graph = build_graph(
                self._problem, self._preprocessed, self._crew, backwards=backwards, budget=budget
            )
            graph.ng_neighbourhoods = initial_ng_neighbourhoods(graph, self._params)
            self._graphs[backwards] = graph
        return self._graphs[backwards]

    def pricing_pass(
        self, query: PricingQuery, backwards: bool, budget: Budget, *, elementary: bool
    ) -> LabellingState:
        """Set up a pass with strong dominance, which keeps a route of least reduced cost."""
        graph = self.graph(backwards, budget)
        ng_relaxation = self._params.ng_relaxation and not elementary
        data = build_pricing_data(
            graph, query.duals, query.decisions, limited_memory=True, ng_relaxation=ng_relaxation
        )
        limit = query.reduced_cost_limits[self.vehicle]
        return driver.new_pass(graph, data, limit, STRONG_DOMINANCE)

    def enumeration_pass(
        self, query: PricingQuery, backwards: bool, budget: Budget
    ) -> LabellingState:
        """Set up a pass with weak dominance, which keeps a cheapest route for each set of requests.

        Where labels may not be compared, it keeps every route.
        """
        graph = self.graph(backwards, budget)
        # A visited set must say just what was visited, so pairs kept apart are left to the master.
        decisions = replace(query.decisions, apart=())
        data = build_pricing_data(
            graph, query.duals, decisions, limited_memory=False, ng_relaxation=False
        )
        dominance = WEAK_DOMINANCE if self.has_dominance else NO_DOMINANCE
        return driver.new_pass(graph, data, query.reduced_cost_limits[self.vehicle], dominance)

    def bounding_pass(
        self, query: PricingQuery, backwards: bool, margin: float, budget: Budget
    ) -> LabellingState:
        """Set up a pass with strong dominance, to bound an enumeration in the other direction.

        To dominate, a label must be cheaper by a further `margin` for each task that only the other
        label has open.
        """
        graph = self.graph(backwards, budget)
        data = build_pricing_data(
            graph,
            query.duals,
            BranchingDecisions(banned=query.decisions.banned),
            limited_memory=False,
            ng_relaxation=self._params.ng_relaxation,
        )
        data.dti_violation = data.dti_violation + margin
        limit = query.reduced_cost_limits[self.vehicle]
        state = driver.new_pass(graph, data, limit, STRONG_DOMINANCE)
        state.keeps_routes = False
        return state

    def add_completion_bounds(self, state: LabellingState, work: float, budget: Budget) -> None:
        """Have a pass eliminate the labels that cannot end below its reduced cost limit.

        The last bounds are used again if they are for the same duals and were given as much work.
        """
        backwards, request_duals = state.graph.backwards, state.data.request_duals
        cached = self._cached_bounds.get(backwards)
        if (
            cached is None
            or cached.work < work
            or not np.array_equal(cached.request_duals, request_duals)
        ):
            if backwards not in self._bound_builders:
                reversed_graph = self.graph(not backwards, budget)
                self._bound_builders[backwards] = CompletionBoundBuilder(reversed_graph)
                if self.first_split is not None:
                    self._bound_builders[backwards].start_from(self.first_split)
            bounds = self._bound_builders[backwards].build(
                state.graph,
                request_duals,
                state.reduced_cost_limit,
                work / T_ROUTE_WORK_PER_MICROSECOND,
                budget,
            )
            cached = self._cached_bounds[backwards] = _CachedBounds(request_duals, work, bounds)
        if cached.bounds is not None:
            state.has_completion_bounds, state.completion_bounds = True, cached.bounds
