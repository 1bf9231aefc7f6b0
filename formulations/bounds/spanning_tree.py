"""The bound of Held and Karp (1971) for several routes, for days on which windows hardly matter.

Less its last legs, a plan that serves every task is a spanning tree on the tasks and the depot. Two
kinds of row are dualised: each task has two legs, and as many routes end as begin. Any multipliers
give a bound, and subgradient steps raise it.
"""

import math
from collections.abc import Iterator

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.precision import rounding_error
from pdptw_exact.core.preprocessing import Indices, Matrix
from pdptw_exact.formulations.bounds.assignment import (
    ARCS_PER_WORK,
    OPERATIONS_PER_TASK,
    ArcLowerBounds,
    least_by_task,
)

_DEPOT = -1
_STEPS, _FIRST_STEP, _STEP_DECAY = 120, 0.3, 0.96
"""The first step's length is this share of a mean leg for each unit of the subgradient."""
_MOMENTUM = 0.5
_WORK_PER_TASK, _CELLS_PER_WORK = 4, 400


def spanning_tree_bounds(
    arcs: ArcLowerBounds, routes: tuple[int, int], max_cost: float, budget: Budget
) -> Iterator[float]:
    """Yield bounds on the plans that serve all tasks, with a number of routes in a range.

    Costs are lowered to `max_cost`, which must be finite.
    """
    problem, (begin, end) = arcs.problem, arcs.depot_costs()
    legs = least_by_task(
        problem, least_by_task(problem, arcs.between(arcs.stops, arcs.stops).cost), 1
    )
    legs = np.minimum(np.minimum(legs, legs.T), max_cost)
    begin, end = (np.minimum(least_by_task(problem, costs), max_cost) for costs in (begin, end))
    service, tasks = least_by_task(problem, arcs.service_costs()).sum(), len(legs)
    budget.check(len(arcs.stops) ** 2 / ARCS_PER_WORK)

    # The last multiplier is that of the routes. It starts by moving the fixed cost to their ends.
    multipliers, direction, step = np.zeros(tasks + 1), np.zeros(tasks + 1), None
    multipliers[_DEPOT] = -min(max_cost, problem.fleet.fixed[arcs.vehicles].min())
    for _ in range(_STEPS):
        by_task, by_route = multipliers[:_DEPOT], multipliers[_DEPOT]
        tree_cost, parents = _least_tree(legs, begin + by_route, by_task)
        end_costs = end + by_task - by_route
        count = max(routes[0], min(routes[1], int(np.count_nonzero(end_costs < 0))))
        last = np.argsort(end_costs, kind="stable")[:count]
        bound = tree_cost + end_costs[last].sum() - 2 * by_task.sum() + service
        magnitude = max_cost + abs(bound) + np.abs(by_task).sum() + tasks * abs(by_route)
        yield float(bound - rounding_error(OPERATIONS_PER_TASK * tasks, magnitude))

        # A task has a leg to its parent, one to each child, and maybe one to the end.
        subgradient = np.bincount(np.append(parents, last) % (tasks + 1), minlength=tasks + 1) - 1.0
        subgradient[_DEPOT] = (np.count_nonzero(parents == _DEPOT) - count) / math.sqrt(count + 1)
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * np.clip(subgradient, -2, 2)
        step = _FIRST_STEP * tree_cost / tasks if step is None else _STEP_DECAY * step
        multipliers += step * direction
        budget.check(tasks * (_WORK_PER_TASK + tasks / _CELLS_PER_WORK))


def _least_tree(legs: Matrix, from_depot: Matrix, multipliers: Matrix) -> tuple[float, Indices]:
    """Return the cost of a minimum spanning tree, and each task's parent, by Prim's algorithm.

    A leg costs the multipliers of its tasks too.
    """
    nearest, parents = from_depot + multipliers, np.full(len(legs), _DEPOT)
    # The multipliers of the tasks that are not in the tree yet, and otherwise infinity.
    outside, cost = multipliers.copy(), 0.0
    for _ in range(len(legs)):
        task = int(nearest.argmin())
        cost += nearest[task]
        nearest[task] = outside[task] = np.inf
        by_task = legs[task] + outside
        by_task += multipliers[task]
        parents[by_task < nearest] = task
        np.minimum(nearest, by_task, out=nearest)
    return cost, parents
