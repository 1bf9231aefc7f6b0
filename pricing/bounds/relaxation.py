"""The t-routes of one graph, in terms of the problem's nodes and tasks."""

from typing import NamedTuple

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import STOPS, Indices, Mask, Matrix, PreprocessedGraph
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.pricing.bounds.neighbourhoods import Cycle, Neighbourhoods, cycles_of
from pdptw_exact.pricing.bounds.t_route_graph import TRouteGraph, new_t_route_graph
from pdptw_exact.pricing.bounds.t_routes import find_t_routes, new_t_route_search, stops_of
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.label import CompletionBounds
from pdptw_exact.pricing.params import T_ROUTE_ARCS_PER_MICROSECOND, T_ROUTE_STOPS_PER_MICROSECOND

_QUICKEST_ARCS, _DENSE_ARCS_PER_NODE = 20, 120


class TRoute(NamedTuple):
    """A t-route's cost, the task of each of its stops, and its cycles."""

    cost: float
    tasks: Indices
    cycles: tuple[Cycle, ...]


class TRouteRelaxation:
    """`search` has the labels under the last duals. `task` is by node of the graph.

    A search may keep to the *short* arcs, which proves nothing. Those are each node's quickest,
    and any that a cheap t-route has used.
    """

    def __init__(
        self, problem: ProblemData, graph: PreprocessedGraph | PricingGraph, cost: Matrix
    ) -> None:
        self._graph, self._cost = graph, cost
        self.task = problem.nodes.task[graph.original]
        self.search = new_t_route_search(graph.opens, graph.closes)
        # By whether it has all arcs: the search's graph, and the neighbourhoods that it has.
        self._built: dict[bool, tuple[TRouteGraph, Neighbourhoods, int]] = {}
        self._is_short: Mask | None = None

    @property
    def is_dense(self) -> bool:
        """Whether most arcs are not short."""
        return bool(np.isfinite(self._cost).sum() > _DENSE_ARCS_PER_NODE * len(self.task))

    def solve(
        self,
        task_duals: Matrix,
        neighbourhoods: Neighbourhoods,
        budget: Budget,
        *,
        on_all_arcs: bool = True,
    ) -> bool:
        """Find the cheapest t-route for each last stop; return False at too many labels."""
        self.search.stop_duals[STOPS] = task_duals[self.task[STOPS]]
        self.search.has_completion_bounds = False
        return self._search(neighbourhoods, on_all_arcs, budget)

    def solve_within(
        self,
        bounds: CompletionBounds,
        limit: float,
        neighbourhoods: Neighbourhoods,
        budget: Budget,
    ) -> bool:
        """Do so under the duals of some bounds, for the t-routes that those leave below a limit."""
        search = self.search
        search.stop_duals[:], search.has_completion_bounds = bounds.stop_duals, True
        search.completion_bounds, search.completion_limit = bounds, limit
        return self._search(neighbourhoods, True, budget)

    def _search(self, neighbourhoods: Neighbourhoods, on_all_arcs: bool, budget: Budget) -> bool:
        wanted = neighbourhoods, neighbourhoods.size
        if on_all_arcs not in self._built or self._built[on_all_arcs][1:] != wanted:
            self._built[on_all_arcs] = self._new_graph(neighbourhoods, on_all_arcs, budget), *wanted
        self.search.graph = self._built[on_all_arcs][0]
        if find_t_routes(self.search, budget):
            return True
        # The arrays take memory only as they are written, and a failed search has filled them.
        self.search = new_t_route_search(self._graph.opens, self._graph.closes)
        return False

    def cheapest(self, last_stop: int, budget: Budget) -> TRoute:
        """Return the cheapest t-route that ends with a stop."""
        search, stops = self.search, np.array(stops_of(self.search, last_stop))
        budget.spend(len(stops) / T_ROUTE_STOPS_PER_MICROSECOND)
        if self._is_short is not None and not self._is_short[stops[1:], stops[:-1]].all():
            self._is_short[stops[1:], stops[:-1]] = True
            self._built.pop(False, None)
        cost = float(search.least_cost[last_stop] + search.stop_duals[stops].sum())
        cycles = cycles_of(self._graph.original[stops].tolist())
        return TRoute(cost, self.task[stops], tuple(cycles))

    def _new_graph(
        self, neighbourhoods: Neighbourhoods, on_all_arcs: bool, budget: Budget
    ) -> TRouteGraph:
        graph, cost = self._graph, self._cost
        if not on_all_arcs:
            self._is_short = self._quickest_arcs() if self._is_short is None else self._is_short
            cost = np.where(self._is_short, cost, np.inf)
        neighbours = neighbourhoods.table(graph.original)
        built = new_t_route_graph(graph.opens, graph.closes, graph.time, cost, neighbours)
        budget.check(len(built.arcs) / T_ROUTE_ARCS_PER_MICROSECOND)
        return built

    def _quickest_arcs(self) -> Mask:
        """Return the depots' arcs, and each stop's quickest in and out, waiting included."""
        graph = self._graph
        time = np.maximum(graph.time, graph.opens - graph.closes[:, None])
        time[np.isinf(self._cost)] = np.inf
        is_quick, count = np.ones(time.shape, bool), min(_QUICKEST_ARCS, len(time) - 1)
        is_quick[STOPS, STOPS] = False
        for axis in 0, 1:
            quickest = np.argpartition(time, count, axis=axis).take(range(count), axis=axis)
            np.put_along_axis(is_quick, quickest, True, axis=axis)
        return is_quick
