"""The restricted master problem: set partitioning over some columns, as a MIP and as an LP.

docs/developers/master-problem.md has the formulation. The columns are routes, then one for each
request that may be left out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, hstack

from pdptw_exact.branch_and_price.bundle import DualPoint, Proximity
from pdptw_exact.branch_and_price.column_pool import ColumnPool, Indices
from pdptw_exact.branch_and_price.node import NodeConstraints
from pdptw_exact.branch_and_price.stages import ObjectiveStage
from pdptw_exact.core.budget import Budget
from pdptw_exact.formulations.set_partitioning import SetPartitioning
from pdptw_exact.formulations.solvers.interior_point import solve_interior_point, solve_simplex
from pdptw_exact.pricing.duals import Duals

Vector = NDArray[np.float64]

_PERTURBATION_PER_GAP = 10
"""The fleet's limits rise by so many times the LP's gap, measured in the costs of a route."""
_MIN_PERTURBATION, _MAX_PERTURBATION = 1e-6, 0.1
_LOWER_PERTURBATION_SHARE = 0.9
"""Where the number of routes is fixed, its lower limit follows the upper by this share."""
_NEGLIGIBLE_CUT_PENALTY = 1e-7
"""A cut whose dual is below this share of the mean request dual is left out of pricing."""


@dataclass(frozen=True)
class RmpSolution:
    """A solution of the restricted master's LP: `values` for `columns`, and the duals."""

    value: float
    columns: Indices
    values: Vector
    # The sum of the artificial variables: how far the rows are from holding without them.
    artificial_value: float
    duals: Duals
    # Of the limit on required requests left out; never positive.
    unserved_dual: float
    # By vehicle type, the dual of its own row plus that of all routes. A route improves the LP if
    # its route reduced cost is below this.
    fleet_duals: Vector
    # What stabilisation holds near its centre.
    point: DualPoint


class _Rows:
    """Where each family of the master's rows lies. The requests' rows come first."""

    def __init__(self, requests: int, vehicle_types: int, cuts: int) -> None:
        self.requests = np.arange(requests)
        self.all_routes = requests
        self.by_type = requests + 1 + np.arange(vehicle_types)
        self.unserved = requests + 1 + vehicle_types
        self.cuts = self.unserved + 1 + np.arange(cuts)
        self.count = self.unserved + 1 + cuts


def may_skip(stage: ObjectiveStage, node: NodeConstraints) -> NDArray[np.bool_]:
    """Say by request whether a plan of the node may leave it out."""
    skippable = ~stage.problem.requests.required | (stage.max_unserved > 0)
    skippable[list(node.served)] = False
    return skippable


def build_master(
    stage: ObjectiveStage, pool: ColumnPool, columns: Indices, node: NodeConstraints
) -> SetPartitioning:
    """Return the master over some columns of the pool."""
    requests = stage.problem.requests
    rows = _Rows(requests.count, node.vehicle_types, len(pool.cuts))
    skips, routes = np.flatnonzero(may_skip(stage, node)), np.arange(len(columns))
    skip_columns = len(routes) + np.arange(len(skips))
    required_skips = skip_columns[requests.required[skips]]
    served = pool.requests[columns]
    serving_route, position = np.nonzero(served < requests.count)
    in_cuts = np.array([row[columns] for row in pool.cuts.values()], bool)
    cut, route_in_cut = np.nonzero(in_cuts.reshape(len(pool.cuts), len(routes)))
    # The rows and the columns of the matrix's entries. All are 1, but for the weights in the last.
    entries = [
        (served[serving_route, position], serving_route),
        (np.full(len(routes), rows.all_routes), routes),
        (rows.by_type[pool.vehicles[columns]], routes),
        (rows.cuts[cut], route_in_cut),
        (skips, skip_columns),
        (np.full(len(required_skips), rows.unserved), required_skips),
    ]
    row, column = map(np.concatenate, zip(*entries, strict=True))
    weights = requests.weight[skips][requests.required[skips]]
    values = np.append(np.ones(len(row) - len(weights)), weights)
    lower, upper = np.zeros(rows.count), np.ones(rows.count)
    lower[rows.requests] = 1
    lower[rows.all_routes], upper[rows.all_routes] = node.min_vehicles, node.max_vehicles
    lower[rows.by_type], upper[rows.by_type] = node.min_by_type, node.max_by_type
    upper[rows.unserved] = stage.max_unserved
    shape = rows.count, len(routes) + len(skips)
    return SetPartitioning(
        matrix=csc_array((values, (row, column)), shape),
        costs=np.minimum(np.append(pool.costs[columns], stage.skip_costs[skips]), stage.max_cost),
        lower=lower,
        upper=upper,
        max_columns=requests.count,
    )


def _standard_form(
    master: SetPartitioning, rows: _Rows, lower_rows: Indices, artificial_cost: float
) -> tuple[csc_array, Vector, Vector]:
    """Return the matrix, the costs and the right-hand side of the master as equations.

    Each row keeps its upper limit, with a slack. Each of `lower_rows` gets a copy at the end for
    its lower limit, with a surplus. The last columns are artificial: one for each request and copy.
    """
    copies = rows.count + np.arange(len(lower_rows))
    matrix = master.matrix.tocsr()[np.append(np.arange(rows.count), lower_rows)].tocsc()
    with_slack = np.arange(rows.all_routes, rows.count)
    with_artificial = np.append(rows.requests, copies)
    unit_rows = np.concatenate([with_slack, copies, with_artificial])
    signs = np.ones(len(unit_rows))
    signs[len(with_slack) : len(with_slack) + len(copies)] = -1.0
    units = csc_array((signs, (unit_rows, np.arange(len(signs)))), (matrix.shape[0], len(signs)))
    unit_costs = np.zeros(len(signs))
    unit_costs[len(with_slack) + len(copies) :] = artificial_cost
    return (
        hstack([matrix, units], format="csc"),
        np.append(master.costs, unit_costs),
        np.append(master.upper, master.lower[lower_rows]),
    )


def solve_lp(
    stage: ObjectiveStage,
    pool: ColumnPool,
    columns: Indices,
    node: NodeConstraints,
    *,
    gap: float | None,
    artificial_cost: float,
    budget: Budget,
    proximity: Proximity | None = None,
) -> RmpSolution:
    """Solve the LP over some columns, kept feasible by artificial ones.

    With a `gap`, an interior point method stops that far from the optimum, where its duals are
    well centred (Gondzio, González-Brevis and Munari 2013). Without one, the simplex method runs.
    With a `proximity` too, the solution's value is that of its duals.
    """
    master = build_master(stage, pool, columns, node)
    rows = _Rows(stage.problem.requests.count, node.vehicle_types, len(pool.cuts))
    fleet_rows = np.append(rows.all_routes, rows.by_type)
    lower_rows = fleet_rows[master.lower[fleet_rows] > 0]
    matrix, costs, right_side = _standard_form(master, rows, lower_rows, artificial_cost)
    perturbation = np.zeros(len(right_side))
    lower_limit = rows.count + np.flatnonzero(lower_rows == rows.all_routes)
    if gap is None:
        point = solve_simplex(matrix, costs, right_side, budget)
    elif proximity:
        term = proximity.term(len(right_side), lower_limit, np.array([rows.all_routes]))
        point = solve_interior_point(matrix, costs, right_side, gap, budget, proximal=term)
    else:
        # Allowing a fraction of a route more draws the fleet duals up and the request duals down.
        # Left free, the request duals drift upwards, which makes the labelling slow.
        size = _PERTURBATION_PER_GAP * gap / stage.route_scale
        size = np.clip(size, _MIN_PERTURBATION, _MAX_PERTURBATION)
        perturbation[fleet_rows] = perturbation[rows.unserved] = size
        if node.min_vehicles == node.max_vehicles:
            perturbation[lower_limit] = _LOWER_PERTURBATION_SHARE * size
        point = solve_interior_point(matrix, costs, right_side + perturbation, gap, budget)
    dual = point.dual[: rows.count].copy()
    dual[lower_rows] += point.dual[rows.count :]
    request_duals = dual[rows.requests]
    negligible = _NEGLIGIBLE_CUT_PENALTY * max(1.0, float(np.abs(request_duals).mean()))
    negligible = min(negligible, stage.resolution)
    penalties = zip(pool.cuts, (-dual[rows.cuts]).tolist(), strict=True)
    first_artificial = len(costs) - len(rows.requests) - len(lower_rows)
    value = costs @ point.primal - perturbation @ point.dual
    return RmpSolution(
        value=float(right_side @ point.dual if proximity else value),
        columns=columns,
        values=point.primal[: len(columns)],
        artificial_value=float(point.primal[first_artificial:].sum()),
        duals=Duals(request_duals, {cut: size for cut, size in penalties if size > negligible}),
        unserved_dual=min(0.0, float(dual[rows.unserved])),
        fleet_duals=dual[rows.all_routes] + dual[rows.by_type],
        point=DualPoint(request_duals, float(dual[rows.all_routes])),
    )


def reduced_costs(pool: ColumnPool, lp: RmpSolution, node: NodeConstraints) -> Vector:
    """Return every column's reduced cost, infinite where the node rules it out."""
    reduced = pool.route_reduced_costs(lp.duals) - lp.fleet_duals[pool.vehicles]
    return np.where(pool.allowed_in(node), reduced, np.inf)


def min_reduced_cost_in_pool(pool: ColumnPool, lp: RmpSolution, node: NodeConstraints) -> Vector:
    """Return by vehicle type the least route reduced cost of the columns that the node allows."""
    least = np.full(node.vehicle_types, np.inf)
    np.minimum.at(least, pool.vehicles, reduced_costs(pool, lp, node))
    return np.asarray(least + lp.fleet_duals)
