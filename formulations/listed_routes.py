"""The stages of the objective as MIPs, for a method that has listed every route worth having."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, vstack

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.problem import NodeSequence, ProblemData
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.core.stages import (
    Level,
    LexicographicSolver,
    PrecisionError,
    StageObsoleteError,
    objective_on,
)
from pdptw_exact.formulations.set_partitioning import SetPartitioning, solve_set_partitioning

_COUNT_RESOLUTION = 0.01
_BOUND_SOURCE = "listing every route"


class ListedRoutesSolver(LexicographicSolver):
    """Set partitioning over the cheapest route for each vehicle and set of requests.

    `prepare` must put those into `route_costs`, each with a lower bound on its cost.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        super().__init__(incumbent)
        self.route_costs: dict[NodeSequence, float] = {}

    def solve_stage(self, level: Level, budget: Budget) -> None:
        """Solve one MIP, with a row for each level above."""
        incumbent, best = self.incumbent, self.incumbent.best
        if not self.route_costs and not len(incumbent.problem.fixed_visits.free):
            return
        if level == "value":
            cutoff, resolution = best.value, incumbent.tolerance(best.value)
        else:
            cutoff, resolution = self._reached(level) + 0.5, _COUNT_RESOLUTION
        selection = solve_set_partitioning(self._master(level), cutoff, resolution, budget)
        routes = list(self.route_costs)
        plan = [routes[column] for column in selection.columns or () if column < len(routes)]
        if selection.columns is not None:
            incumbent.offer(plan)
        is_unsettled = Evaluator(incumbent.problem).shortfall(plan) > resolution
        incumbent.has_unsettled_route |= is_unsettled
        budget.check()
        reached = self._reached(level)
        if level == "value" and incumbent.is_out_of_scale(best.value):
            raise StageObsoleteError
        # A count that misses the incumbent's, on either side, is not to be built on.
        if level != "value" and math.ceil(max(0.0, selection.bound)) != reached:
            raise PrecisionError
        bound = min(selection.bound, reached) if level == "value" else reached
        self.record_bound(
            level,
            bound,
            _BOUND_SOURCE,
            max_unserved=best.unserved,
            max_routes=best.counted_vehicles,
        )
        if is_unsettled and bound < reached - resolution:
            raise PrecisionError

    def _reached(self, level: Level) -> float:
        """Return the best on a level so far. The fewest routes need not be the best plan's."""
        incumbent = self.incumbent
        if level == "routes":
            return incumbent.fewest_vehicles_found
        return objective_on(level, incumbent.best)

    def _master(self, level: Level) -> SetPartitioning:
        """Return a stage's MIP. Its columns are the routes, then the free requests left out."""
        problem, best, routes = self.incumbent.problem, self.incumbent.best, len(self.route_costs)
        requests, free = problem.requests, problem.fixed_visits.free
        evaluator = Evaluator(problem)
        # The rows of each column. Those of the requests come first, then one for each vehicle.
        columns = [
            [*evaluator.requests(route), requests.count + evaluator.vehicle(route)]
            for route in self.route_costs
        ]
        columns += [[request] for request in free.tolist()]
        rows, firsts = np.concatenate(columns), np.cumsum([0, *map(len, columns)])
        shape = requests.count + problem.fleet.size, len(columns)
        costs: dict[Level, NDArray[np.float64]] = {
            "unserved": np.append(np.zeros(routes), requests.weight[free]),
            "routes": np.append(np.ones(routes), np.zeros(len(free))),
            "value": np.append(list(self.route_costs.values()), requests.penalty[free]),
        }
        master = SetPartitioning(
            matrix=csc_array((np.ones(len(rows)), rows, firsts), shape),
            costs=costs[level],
            lower=np.append(np.ones(requests.count), np.where(are_committed(problem), 1, 0)),
            upper=np.append(np.ones(requests.count), problem.fleet.count),
            max_columns=requests.count + problem.fixed_visits.routes,
        )
        if level != "unserved":
            master = _with_limit(master, costs["unserved"], best.unserved)
        if level == "value" and problem.minimises_vehicles:
            master = _with_limit(master, costs["routes"], best.counted_vehicles)
        return master


def are_committed(problem: ProblemData) -> NDArray[np.bool_]:
    """Say by vehicle whether it has fixed visits."""
    if not problem.fixed_visits.active:
        return np.zeros(problem.fleet.size, bool)
    return np.diff(problem.fixed_visits.first) > 0


def _with_limit(master: SetPartitioning, row: NDArray[np.float64], limit: int) -> SetPartitioning:
    return replace(
        master,
        matrix=csc_array(vstack([master.matrix, csc_array(row[None])])),
        lower=np.append(master.lower, 0),
        upper=np.append(master.upper, limit),
    )
