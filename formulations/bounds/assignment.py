"""The assignment relaxation, and the weaker bound from each task's cheapest entering arc.

Both keep only that a task has one predecessor and one successor, so they need no routes. They hold
for plans that serve every required request.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.precision import rounding_error
from pdptw_exact.core.preprocessing import are_deliveries, are_single_stops
from pdptw_exact.core.problem import END, FEASIBILITY_TOL, ProblemData

Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]

_MAX_ASSIGNMENT_ROWS = 1600
"""The largest assignment problem that is solved."""
MAX_DENSE_NODES = 3201
"""The most stop nodes for a bound that holds all arcs in memory."""
_CELLS_AT_ONCE = 1 << 17
OPERATIONS_PER_TASK = 8
"""More than the roundings in one task's term of a bound."""

# Counted work.
ARCS_PER_WORK = 30
_ASSIGNMENT_CELLS_PER_WORK = 10


class ArcBounds(NamedTuple):
    """Lower bounds by tail and head."""

    cost: Matrix
    time: Matrix


class ArcLowerBounds:
    """The least that any vehicle, at any time of day, pays and takes from one node to another."""

    def __init__(self, problem: ProblemData) -> None:
        self.problem = problem
        fleet, travel = problem.fleet, problem.travel
        self.vehicles = np.flatnonzero(fleet.count > 0)
        self.stops = np.flatnonzero(problem.nodes.request >= 0)
        # By distance table and time table: the least cost for a unit of each, and time factor.
        self.rates: dict[tuple[int, int], Matrix] = {}
        for vehicle in self.vehicles:
            for period in range(travel.period_count[vehicle]):
                tables = travel.distance_table[vehicle, period], travel.time_table[vehicle, period]
                time_factor = travel.time_scale[vehicle, period]
                per_distance = fleet.per_distance[vehicle] * travel.distance_scale[vehicle, period]
                rates = np.array(
                    [per_distance, fleet.per_driving[vehicle] * time_factor, time_factor]
                )
                self.rates[tables] = np.minimum(rates, self.rates.get(tables, rates))
        # Without the triangle inequality, a change of drivers at a depot can be a short cut.
        self._shortcut_depots: Indices = np.empty(0, np.int64)
        if not problem.is_metric:
            starts = fleet.start_node[fleet.has_shifts]
            self._shortcut_depots = np.unique(problem.nodes.location[starts])

    def _legs(self, origins: Indices, targets: Indices) -> ArcBounds:
        """Return the least cost and time of driving straight from location to location."""
        tables, shape = self.problem.travel.tables, (len(origins), len(targets))
        cost, time = np.full(shape, np.inf), np.full(shape, np.inf)
        legs = origins[:, None] * tables.shape[1] + targets
        for (distances, times), (per_distance, per_time, time_factor) in self.rates.items():
            driving = tables[times].take(legs)
            length = driving if distances == times else tables[distances].take(legs)
            with np.errstate(invalid="ignore"):
                np.fmin(cost, per_distance * length + per_time * driving, out=cost)
            np.minimum(time, time_factor * driving, out=time)
        return ArcBounds(cost, time)

    def driving(self, tails: Indices, heads: Indices) -> ArcBounds:
        """Return the cost and the time of driving from node to node, with no stop between."""
        origins, targets = self.problem.nodes.location[tails], self.problem.nodes.location[heads]
        cost, time = self._legs(origins, targets)
        for depot in self._shortcut_depots[:, None]:
            there, onward = self._legs(origins, depot), self._legs(depot, targets)
            cost = np.minimum(cost, there.cost + onward.cost)
            time = np.minimum(time, there.time + onward.time)
        return ArcBounds(cost, time)

    def between(self, tails: Indices, heads: Indices) -> ArcBounds:
        """Return the cost of driving, and the time from one start of service to the next.

        Both are infinite where no route can go straight from the one node to the other.
        """
        problem, nodes = self.problem, self.problem.nodes
        cost, time = self.driving(tails, heads)
        time += nodes.service[tails, None]
        infeasible = nodes.opens[tails, None] + time > nodes.closes[heads] + FEASIBILITY_TOL
        after_delivery = are_deliveries(problem, tails)[:, None]
        may_be_last = after_delivery | are_single_stops(problem, tails)[:, None]
        infeasible |= nodes.task[tails, None] == nodes.task[heads]
        infeasible |= after_delivery & (nodes.request[tails, None] == nodes.request[heads])
        infeasible |= (nodes.request[tails, None] < 0) & are_deliveries(problem, heads)
        infeasible |= ~may_be_last & (nodes.request[heads] < 0)
        cost[infeasible] = time[infeasible] = np.inf
        return ArcBounds(cost, time)

    def depot_costs(self) -> tuple[Matrix, Matrix]:
        """Return by stop node the least cost to begin a route there, and to end one."""
        starts = self.problem.fleet.start_node[self.vehicles]
        begin = (
            self.between(starts, self.stops).cost + self.problem.fleet.fixed[self.vehicles, None]
        )
        end = self.between(self.stops, starts + END).cost
        return begin.min(axis=0, initial=np.inf), end.min(axis=1, initial=np.inf)

    def service_costs(self) -> Matrix:
        """Return by stop node the least cost of its service."""
        rate = self.problem.fleet.per_service[self.vehicles].min()
        return np.asarray(rate * self.problem.nodes.service[self.stops])


def least_by_task(problem: ProblemData, values: Matrix, axis: int = 0) -> Matrix:
    """Turn values by stop node into the least for each task."""
    return np.minimum.reduceat(values, problem.requests.first_node[:-1], axis=axis)


def penalty_shares(problem: ProblemData) -> Matrix:
    """Return by task its share of the penalty for leaving its request out."""
    requests, tasks = problem.requests, np.diff(problem.requests.first_task)
    return np.repeat(np.where(requests.required, np.inf, requests.penalty) / tasks, tasks)


def nearest_stop_bound(arcs: ArcLowerBounds, min_routes: int, budget: Budget) -> float:
    """Add up the cheapest arc into each task. Those not reached within the budget count as 0.

    This needs little memory at any size.
    """
    problem, (begin, end) = arcs.problem, arcs.depot_costs()
    # The least fixed cost is counted by route, so it is taken off the arcs from a depot.
    fixed = problem.fleet.fixed[arcs.vehicles].min()
    cheapest = np.zeros(len(arcs.stops))
    step = max(1, _CELLS_AT_ONCE // len(arcs.stops))
    for first in range(0, len(arcs.stops), step):
        some = slice(first, first + step)
        cost = arcs.between(arcs.stops, arcs.stops[some]).cost
        cheapest[some] = np.minimum(begin[some] - fixed, cost.min(axis=0))
        budget.spend(cost.size / ARCS_PER_WORK)
        if budget.is_spent:
            break
    served = least_by_task(problem, cheapest + arcs.service_costs())
    by_task = np.minimum(served, penalty_shares(problem))
    route_costs = min_routes * (fixed + end.min()) if min_routes else 0.0
    bound = float(by_task.sum() + route_costs)
    return bound * (1 - rounding_error(OPERATIONS_PER_TASK * len(by_task), 1.0))


def assignment_bound(
    arcs: ArcLowerBounds, routes: tuple[int, int], budget: Budget, max_cost: float = math.inf
) -> float:
    """Assign each task its successor, for plans whose number of routes lies in a range.

    The rows and columns are the tasks, then a copy of the depot for each possible route. A task
    that is assigned to itself is left out, and such a depot is an unused vehicle.

    Costs are lowered to `max_cost`, as the rounding error grows with the largest of them.
    """
    problem, (min_routes, max_routes) = arcs.problem, routes
    tasks = len(problem.requests.first_node) - 1
    if tasks + max_routes > _MAX_ASSIGNMENT_ROWS or len(arcs.stops) > MAX_DENSE_NODES:
        return 0.0
    from scipy.optimize import linear_sum_assignment

    (begin, end), service = arcs.depot_costs(), arcs.service_costs()
    costs = np.full((tasks + max_routes, tasks + max_routes), np.inf)
    between = arcs.between(arcs.stops, arcs.stops).cost + service
    costs[:tasks, :tasks] = least_by_task(problem, least_by_task(problem, between), axis=1)
    costs[tasks:, :tasks] = least_by_task(problem, begin + service)
    costs[:tasks, tasks:] = least_by_task(problem, end)[:, None]
    np.fill_diagonal(
        costs,
        [*penalty_shares(problem), *[np.inf] * min_routes, *[0.0] * (max_routes - min_routes)],
    )
    budget.check(costs.size / _ASSIGNMENT_CELLS_PER_WORK)
    allowed = np.isfinite(costs)
    np.minimum(costs, max_cost, out=costs, where=allowed)
    try:
        total = float(costs[linear_sum_assignment(costs)].sum())
    except ValueError:
        return math.inf
    return total - rounding_error(costs.size, max(total, costs.max(where=allowed, initial=0.0)))
