"""Completion bounds from t-routes: the least cost of the rest of a route, by node and time.

T-routes ignore pairing, so each request's dual is split over its tasks. Any split gives valid
bounds. Its departures from an even one are the Lagrangian multipliers of the pairing constraints,
and a bundle method looks for those at which a t-route gains nothing by doing only one task.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csc_array, eye_array

from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.bounds.ascent import Ascent, TRouteMaster, Vector
from pdptw_exact.pricing.bounds.neighbourhoods import Neighbourhoods
from pdptw_exact.pricing.bounds.relaxation import TRouteRelaxation
from pdptw_exact.pricing.bounds.t_routes import TRouteSearch, costs_by_bucket
from pdptw_exact.pricing.graph import NO_BIT, PricingGraph
from pdptw_exact.pricing.labelling.label import CompletionBounds

_FIRST_REACH = 0.1
"""As a share of the mean dual of a task."""
_ROUTES_PER_STEP = 20
_CONVERGED_SHARE = 0.01
"""The split is good enough once a step may gain only this share of the way to the limit."""
_MIN_STEPS = 6
"""The neighbourhoods grow only while the work allows so many steps."""


class Split(NamedTuple):
    """Duals by task, and neighbourhoods with which t-routes gain little under them."""

    task_duals: Vector
    neighbourhoods: Neighbourhoods


def bounds_from(search: TRouteSearch, graph: PricingGraph) -> CompletionBounds:
    """Return a graph's completion bounds, after a search in its reverse."""
    nodes, bit_duals = np.flatnonzero(graph.task_bit != NO_BIT), np.zeros(len(graph.bit_request))
    bit_duals[graph.task_bit[nodes]] = search.stop_duals[nodes]
    return CompletionBounds(
        cost_to_go=costs_by_bucket(search) + search.stop_duals[:, None],
        latest_start=-search.graph.opens,
        buckets_per_time=search.buckets_per_time,
        stop_duals=search.stop_duals.copy(),
        bit_duals=bit_duals,
    )


class CompletionBoundBuilder:
    """Makes the completion bounds of one graph from t-routes in its reverse."""

    def __init__(self, reversed_graph: PricingGraph) -> None:
        graph, requests = reversed_graph, reversed_graph.problem.requests
        self.relaxation = TRouteRelaxation(graph.problem, graph, graph.cost)
        # By request, and by task.
        self._task_count = np.diff(requests.first_task)
        self._request = np.repeat(np.arange(requests.count), self._task_count)
        # Its point says by task how much more than an even part it gets. It carries over to the
        # next duals, and so do its t-routes.
        self._ascent: Ascent | None = None

    def start_from(self, split: Split) -> None:
        """Take the split of some duals, and share its neighbourhoods."""
        request_duals = np.bincount(self._request, split.task_duals).astype(float)
        even_split = self._even_split(request_duals)
        reach = _FIRST_REACH * (np.abs(even_split).mean() or 1.0)
        self._ascent = Ascent(split.task_duals - even_split, reach, split.neighbourhoods)

    def split_of(self, request_duals: Vector) -> Split:
        """Return the best split known."""
        even_split = self._even_split(request_duals)
        if self._ascent is None:
            self.start_from(Split(even_split, Neighbourhoods()))
        assert self._ascent
        return Split(even_split + self._ascent.best_point, self._ascent.neighbourhoods)

    def build(
        self,
        graph: PricingGraph,
        request_duals: Vector,
        reduced_cost_limit: float,
        work: float,
        budget: Budget,
    ) -> CompletionBounds | None:
        """Spend some work on the split, and return its bounds, if t-routes can be found at all."""
        bounds = self.bounds_under(graph, self.split_of(request_duals), budget)
        if bounds is None or not work:
            return bounds
        ascent, relaxation, until = self._ascent, self.relaxation, budget.spent + work
        assert ascent
        ascent.restart()
        master = self._master(self._even_split(request_duals))
        latest: CompletionBounds | None = bounds
        while True:
            before, costs = budget.spent, relaxation.search.least_cost
            if latest is None:
                ascent.retreat()
            else:
                bounds = latest if costs.min() > ascent.best else bounds
                last_stops = np.argsort(costs, kind="stable")[:_ROUTES_PER_STEP].tolist()
                found = [relaxation.cheapest(s, budget) for s in last_stops if costs[s] < math.inf]
                ascent.update(float(costs.min()), found, master, budget)
            to_limit = reduced_cost_limit - ascent.best
            is_converged = ascent.predicted_gain < _CONVERGED_SHARE * to_limit
            if to_limit <= 0 or budget.spent > until or is_converged:
                return bounds
            split = Split(master.task_duals + ascent.point, ascent.neighbourhoods)
            latest = self.bounds_under(graph, split, budget)
            if _MIN_STEPS * (budget.spent - before) < work:
                ascent.forbid_cycles()

    def bounds_under(
        self, graph: PricingGraph, split: Split, budget: Budget
    ) -> CompletionBounds | None:
        """Return the bounds of one split; or None if there is no t-route, or too many labels."""
        search = self.relaxation.search
        if not self.relaxation.solve(*split, budget) or search.least_cost.min() == np.inf:
            return None
        return bounds_from(search, graph)

    def _even_split(self, request_duals: Vector) -> Vector:
        return np.asarray((request_duals / self._task_count)[self._request])

    def _master(self, even_split: Vector) -> TRouteMaster:
        """Return the LP for one route, which visits each task as often as its request's others."""
        tasks = len(self._request)
        of_request = csc_array((np.ones(tasks), (np.arange(tasks), self._request)))
        excess = eye_array(tasks) - (of_request / self._task_count) @ of_request.T
        counts = csc_array(block_diag([excess, eye_array(1)], format="csc"))
        rhs = np.append(np.zeros(tasks), 1.0)
        return TRouteMaster(counts, rhs, even_split, csc_array((tasks + 1, 0)), np.zeros(0))
