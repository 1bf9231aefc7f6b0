"""A Lagrangian bound from t-routes, for instances on which exact pricing is slow or hopeless.

This is the state-space relaxation of Christofides, Mingozzi and Toth (1981) over time. The row
"made once" of each task is dualised. A plan's routes are t-routes with different last tasks, so
the cheapest t-route for each last task bounds them all. A bundle method finds the multipliers.

On a dense graph its steps keep to short arcs, and only a search on all arcs gives a bound.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from pdptw_exact.branch_and_price.bundle import DualPoint
from pdptw_exact.branch_and_price.node import NodeConstraints
from pdptw_exact.branch_and_price.stages import ObjectiveStage
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.precision import bound_error
from pdptw_exact.core.preprocessing import FIRST_STOP, START_NODE, STOPS, PreprocessedGraph
from pdptw_exact.pricing.bounds.ascent import Ascent, TRouteMaster
from pdptw_exact.pricing.bounds.completion import Split
from pdptw_exact.pricing.bounds.neighbourhoods import Neighbourhoods
from pdptw_exact.pricing.bounds.relaxation import TRoute, TRouteRelaxation
from pdptw_exact.pricing.graph import arc_costs
from pdptw_exact.pricing.paths.paths import Vector

_FIRST_REACH = 0.05
"""As a share of the incumbent's running costs for each task."""
_MIN_ROUTES_PER_STEP, _ROUTES_PER_TASK = 30, 0.15
_STALL_STEPS, _STALL_GAIN, _STALL_PREDICTION = 12, 2e-3, 1e-2
"""The ascent has stalled when so many steps have gained less than a share of the incumbent's
running costs, and the next is predicted to gain less than another."""
_MAX_FAILURES = 8
"""It also ends when so many searches have had too many labels."""
_FIRST_BOUND_STEP, _STEPS_BETWEEN_BOUNDS = 8, 16
_WORK_PER_REQUEST, _MIN_STEPS = 6e4, 20
"""The counted work after which exact passes gain more; and the fewest steps worth making."""
_MIN_STEPS_TO_GROW = 60
"""The neighbourhoods grow only while that work allows so many steps."""
_MIN_DAY_LENGTH = 1e-9


class TRouteBound:
    """Raises the bound on the root of one stage. It goes on where it was each time it is run.

    It starts from the duals of an `earlier` one, which was for another incumbent.
    """

    def __init__(
        self,
        stage: ObjectiveStage,
        graphs: Sequence[PreprocessedGraph],
        earlier: "TRouteBound | None" = None,
    ) -> None:
        problem, self.stage = stage.problem, stage
        tasks_by_request = np.diff(problem.requests.first_task)
        self._request_of_task = np.repeat(np.arange(problem.requests.count), tasks_by_request)
        # By vehicle type.
        self._relaxations: list[TRouteRelaxation] = []
        self._recent_bounds: deque[float] = deque(maxlen=_STALL_STEPS)
        # Each task starts with the cost of its cheapest way in, so no t-route gains by a visit.
        # Where routes are counted, that is the share of a day that its quickest way out takes.
        duals = np.full(len(self._request_of_task), np.inf)
        for graph in graphs:
            cost, _ = arc_costs(problem, graph, None)
            self._relaxations.append(relaxation := TRouteRelaxation(problem, graph, cost))
            if problem.counts_routes:
                day = max(graph.closes[START_NODE] - graph.opens[START_NODE], _MIN_DAY_LENGTH)
                cost = np.where(graph.usable, graph.time, np.inf).T / day
            np.minimum.at(duals, relaxation.task[STOPS], cost.min(axis=0)[STOPS])
        split = Split(
            np.where(duals < np.inf, np.minimum(duals, stage.upper_bound), 0.0), Neighbourhoods()
        )
        if earlier and np.abs(earlier.split.task_duals).max(initial=0.0) <= stage.upper_bound:
            split = earlier.split
        self._scale = stage.route_scale * max(1, len(stage.incumbent.best.routes))
        reach = _FIRST_REACH * self._scale / len(duals)
        self._ascent = Ascent(split.task_duals, reach, split.neighbourhoods)
        self._is_dense = any(relaxation.is_dense for relaxation in self._relaxations)
        # The best bound, its duals by task, and the mean reduced cost of its t-routes.
        self.bound, self._task_duals, self._routes_dual = -math.inf, split.task_duals, 0.0
        # The last duals that were tried on all arcs.
        self._tried: Vector | None = None
        self._allowance = _WORK_PER_REQUEST * problem.requests.count
        self._work, self._failures = 0.0, 0

    @property
    def split(self) -> Split:
        """The duals of the best bound, by task, and its neighbourhoods."""
        return Split(self._task_duals, self._ascent.neighbourhoods)

    @property
    def point(self) -> DualPoint:
        """The same for the master. Pricing is easy there, as not even a t-route gains much."""
        request_duals = np.bincount(self._request_of_task, self._task_duals).astype(float)
        return DualPoint(request_duals, self._routes_dual)

    def run_up_to(self, share: float, report: Callable[[float], None], budget: Budget) -> None:
        """Report ever better bounds, until they stall or a share of the allowance is spent.

        It ends at once if the whole allowance would make too few steps.
        """
        ascent = self._ascent
        while self._work < share * self._allowance and not self._has_ended():
            before = budget.spent
            try:
                self._step(report, budget)
            finally:
                self._work += budget.spent - before
            if _MIN_STEPS_TO_GROW * (budget.spent - before) < self._allowance:
                ascent.forbid_cycles()
            if (
                ascent.steps % _STEPS_BETWEEN_BOUNDS == _FIRST_BOUND_STEP
                or ascent.best >= self.stage.cutoff
            ):
                self._try_best_on_all_arcs(report, budget)
        self._try_best_on_all_arcs(report, budget)

    def _has_ended(self) -> bool:
        ascent, recent = self._ascent, self._recent_bounds
        is_too_slow = self._work > self._allowance / _MIN_STEPS * max(1, ascent.steps)
        has_stalled = (
            len(recent) == _STALL_STEPS
            and recent[-1] - recent[0] < _STALL_GAIN * self._scale
            and ascent.predicted_gain < _STALL_PREDICTION * self._scale
        )
        has_failed = self._failures > (_MAX_FAILURES if ascent.steps else 0)
        return is_too_slow or has_stalled or has_failed or self.bound >= self.stage.cutoff

    def _root(self) -> NodeConstraints:
        root = self.stage.root()
        # A lower limit on the very number to be bounded would make the function flat.
        return replace(root, min_vehicles=0) if self.stage.problem.counts_routes else root

    def _step(self, report: Callable[[float], None], budget: Budget) -> None:
        ascent = self._ascent
        found = self._evaluate(ascent.point, budget, on_all_arcs=not self._is_dense)
        if self._is_dense and found and found[0] == math.inf:
            # The short arcs hold too few t-routes. Those found now will add theirs.
            found = self._evaluate(ascent.point, budget, on_all_arcs=True)
        if found:
            report(self.bound)
            ascent.update(*found, self._master(self._root()), budget)
            self._recent_bounds.append(ascent.best)
        else:
            self._failures += 1
            ascent.retreat()

    def _try_best_on_all_arcs(self, report: Callable[[float], None], budget: Budget) -> None:
        """Report the bound of the best point, and have the ascent go on from its true value."""
        ascent = self._ascent
        if self._is_dense and ascent.steps and ascent.best_point is not self._tried:
            found = self._evaluate(ascent.best_point, budget, on_all_arcs=True)
            self._tried = ascent.best_point
            if found:
                report(self.bound)
                ascent.correct(*found)

    def _evaluate(
        self, duals: Vector, budget: Budget, *, on_all_arcs: bool
    ) -> tuple[float, list[TRoute]] | None:
        """Return the value of duals by task and cheap t-routes, or None at too many labels."""
        # By last task: the cheapest t-route's reduced cost, its relaxation and its last node there.
        least = np.full(len(duals), np.inf)
        root, neighbourhoods = self._root(), self._ascent.neighbourhoods
        found_in, last_node = np.zeros((2, len(duals)), int)
        for number, relaxation in enumerate(self._relaxations):
            if not relaxation.solve(duals, neighbourhoods, budget, on_all_arcs=on_all_arcs):
                return None
            # Dearest first, so that of a task's nodes the cheapest is written last.
            costs, task = relaxation.search.least_cost, relaxation.task
            nodes = FIRST_STOP + np.argsort(-costs[STOPS], kind="stable")
            nodes = nodes[costs[nodes] < least[task[nodes]]]
            least[task[nodes]] = costs[nodes]
            found_in[task[nodes]], last_node[task[nodes]] = number, nodes
        routes = max(root.min_vehicles, min(root.max_vehicles, np.count_nonzero(least < 0)))
        by_cost = np.argsort(least, kind="stable")
        bound = duals.sum() + least[by_cost[:routes]].sum() + self._least_for_skips(duals)
        magnitude = self.stage.upper_bound + np.abs(duals).sum() - least.min(initial=0.0)
        bound -= bound_error(len(duals), magnitude)
        if on_all_arcs and bound > self.bound:
            self.bound, self._task_duals = float(bound), duals
            self._routes_dual = float(least[by_cost[:routes]].mean()) if routes else 0.0
        count = max(_MIN_ROUTES_PER_STEP, int(_ROUTES_PER_TASK * len(duals)))
        return float(bound), [
            self._relaxations[found_in[task]].cheapest(last_node[task], budget)
            for task in by_cost[:count].tolist()
            if least[task] < math.inf
        ]

    def _least_for_skips(self, duals: Vector) -> float:
        """Return the least reduced cost of leaving out any set of requests that may be."""
        reduced_costs = self.stage.skip_costs - np.bincount(self._request_of_task, duals)
        gains, requests = np.minimum(0.0, reduced_costs), self.stage.problem.requests
        # The required ones are a continuous knapsack.
        weights, required = requests.weight[requests.required], gains[requests.required]
        order = np.argsort(required / weights, kind="stable")
        room = self.stage.max_unserved - np.cumsum(weights[order]) + weights[order]
        shares = np.clip(room / weights[order], 0.0, 1.0)
        return float(gains[~requests.required].sum() + (shares * required[order])[shares > 0].sum())

    def _master(self, root: NodeConstraints) -> TRouteMaster:
        """Return the LP. Its last rows are for the fewest routes, the most, and the unserved."""
        stage, request, tasks = self.stage, self._request_of_task, len(self._request_of_task)
        is_required, shape = stage.problem.requests.required, (tasks + 3, tasks + 1)
        rows = np.arange(tasks + 2)
        counts = csc_array((np.ones(tasks + 2), (rows, np.minimum(rows, tasks))), shape)
        # A column for leaving each request out, and a slack for each of the last three rows.
        required, requests = np.flatnonzero(is_required), len(is_required)
        rows = np.concatenate(
            [np.arange(tasks), np.full(len(required), tasks + 2), tasks + np.arange(3)]
        )
        columns = np.concatenate([request, required, requests + np.arange(3)])
        entries = np.where(rows == tasks, -1.0, 1.0)
        entries[tasks : tasks + len(required)] = stage.problem.requests.weight[required]
        exists = np.append(~is_required | (stage.max_unserved > 0), [True] * 3)
        others = csc_array((entries, (rows, columns)))[:, np.flatnonzero(exists)]
        rhs = np.append(np.ones(tasks), [root.min_vehicles, root.max_vehicles, stage.max_unserved])
        costs = np.append(stage.skip_costs, np.zeros(3))[exists]
        return TRouteMaster(counts, rhs, np.zeros(tasks), csc_array(others), costs)
