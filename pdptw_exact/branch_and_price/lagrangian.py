"""The Lagrangian bound: the lower bound that column generation reports.

With the rows of requests, cuts and unserved requests dualised, the master falls apart by vehicle
type. So any duals give a bound, once pricing has bounded each type's route reduced costs from
below. An inaccurate LP can weaken it, but cannot make it wrong.
docs/developers/master-problem.md has the formula.
"""

import math

import numpy as np

from pdptw_exact.branch_and_price.master import RmpSolution, Vector, may_skip
from pdptw_exact.branch_and_price.node import NodeConstraints
from pdptw_exact.branch_and_price.stages import ObjectiveStage
from pdptw_exact.core.precision import bound_error
from pdptw_exact.pricing.duals import Duals


def lagrangian_bound(
    stage: ObjectiveStage, node: NodeConstraints, lp: RmpSolution, min_reduced_cost: Vector
) -> float:
    """Return a bound on the node's plans that beat the incumbent.

    No route of vehicle type k may have a route reduced cost below `min_reduced_cost[k]`.
    """
    routes = stage.improving(node).min_total(min_reduced_cost)
    allowance = rounding_allowance(stage, lp.duals, min_reduced_cost, lp.unserved_dual)
    return _terms_without_routes(stage, node, lp) + routes - allowance


def enumeration_limits(
    stage: ObjectiveStage,
    node: NodeConstraints,
    lp: RmpSolution,
    min_reduced_cost: Vector,
    limit: float,
) -> Vector:
    """Return by vehicle type the route reduced cost from which a route is in no plan below a limit.

    That is the gap that the Lagrangian bound leaves, with one route of the type held back.
    """
    gap = limit - _terms_without_routes(stage, node, lp)
    other_routes = [
        stage.improving(node).min_total(min_reduced_cost, without=vehicle)
        for vehicle in range(node.vehicle_types)
    ]
    # Both the bound and the enumerated route's own reduced cost may be rounded.
    gap += 2 * rounding_allowance(stage, lp.duals, min_reduced_cost, lp.unserved_dual)
    return np.asarray(gap - np.array(other_routes))


def _terms_without_routes(stage: ObjectiveStage, node: NodeConstraints, lp: RmpSolution) -> float:
    """Return the duals times the right-hand sides, plus the best choice of requests to skip."""
    request_duals, skippable = lp.duals.request_duals, may_skip(stage, node)
    unserved_duals = stage.problem.requests.weight * lp.unserved_dual
    skip_reduced_costs = stage.skip_costs - request_duals - unserved_duals
    skip_terms = np.where(skippable, np.minimum(0.0, skip_reduced_costs), 0.0)
    banned = list(node.decisions.banned)
    skip_terms[banned] = np.where(skippable, skip_reduced_costs, math.inf)[banned]
    cut_terms = sum(lp.duals.cut_penalties.values())
    unserved_term = lp.unserved_dual * stage.max_unserved
    return float(request_duals.sum() - cut_terms + unserved_term + skip_terms.sum())


def rounding_allowance(
    stage: ObjectiveStage, duals: Duals, min_reduced_cost: Vector, unserved_dual: float = 0.0
) -> float:
    """Return the most that rounding can have added to a Lagrangian bound, pricing included.

    No sum that decides a better plan's part in it passes the magnitude here. A least reduced cost
    above that belongs to a vehicle type which no better plan uses.
    """
    magnitude = stage.upper_bound + np.abs(duals.request_duals).sum()
    magnitude += sum(duals.cut_penalties.values())
    magnitude -= unserved_dual * stage.max_unserved
    magnitude -= min_reduced_cost.min(where=np.isfinite(min_reduced_cost), initial=0.0)
    return bound_error(len(stage.problem.requests.first_node), float(magnitude))
