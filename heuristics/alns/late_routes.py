"""Where routes may be late, what their time warp costs at first, and the way back to none."""

import math
from dataclasses import replace

import numpy as np

from pdptw_exact.core.problem import NodeSequence, ProblemData
from pdptw_exact.core.solution import Evaluator, Solution
from pdptw_exact.heuristics.params import WarpParams

_MIN_DRIVING_SHARE = 1e-9
"""With less of the routes' time spent driving, a leg gives no measure of time."""


def can_warp(problem: ProblemData) -> bool:
    """Whether the search can pass through late routes, and there is anything to be late for."""
    fleet = problem.fleet
    has_deadlines = min(problem.nodes.closes.min(), fleet.max_duration.min()) < problem.horizon
    return bool(
        has_deadlines
        and (fleet.constant_time_insertion | fleet.concatenates).all()
        and np.diff(problem.requests.first_task).max(initial=0) <= 2
        and not (problem.fixed_visits.active or problem.has_wide_costs or problem.travel.is_sparse)
    )


def scaled_warp(
    problem: ProblemData, params: WarpParams, solution: Solution, mean_leg_cost: float
) -> WarpParams | None:
    """Return weights in units of cost, by a solution's legs; or None if routes can't be late."""
    if not (solution.routes and can_warp(problem)):
        return None
    service = sum(problem.nodes.service[list(route)].sum() for route in solution.routes)
    driving = solution.duration - solution.waiting - service
    if not (driving > _MIN_DRIVING_SHARE * solution.duration and mean_leg_cost):
        return None
    unit = mean_leg_cost * sum(len(route) - 1 for route in solution.routes) / driving
    return replace(
        params, first_weight=unit * params.first_weight, least_weight=unit * params.least_weight
    )


def in_time(evaluator: Evaluator, route: NodeSequence, random: np.random.Generator) -> NodeSequence:
    """Return a route less as many requests as it takes to be feasible: one, if any one will do."""
    while len(route) > 2 and evaluator.cost(route) == math.inf:
        requests = random.permutation(evaluator.requests(route)).tolist()
        route = min((evaluator.without_request(route, r) for r in requests), key=evaluator.cost)
    return route
