"""A node's master LP, and the Lagrangian bound that any of its duals give.

All rows but those of the subset-row cuts and of the unserved requests count the flow on some arcs.
The columns are paths, then one for each customer that may be left out, then artificial ones.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array, hstack, vstack

from pdptw_exact.branch_and_price.bundle import DualPoint, Proximity
from pdptw_exact.branch_and_price.paths.node import ArcRow, Node
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.precision import bound_error, rounding_error
from pdptw_exact.formulations.solvers.interior_point import (
    PrimalDualPoint,
    solve_interior_point,
    solve_simplex,
)
from pdptw_exact.pricing.paths.cuts import CutScanner
from pdptw_exact.pricing.paths.graph import Subgraph
from pdptw_exact.pricing.paths.paths import Indices, Paths, Vector
from pdptw_exact.pricing.paths.pricer import Query

_NEGLIGIBLE_PENALTY = 0.05
"""A subset-row cut is left out of pricing if its dual is below this share of the gap per cut."""
_MAX_RESIDUAL = 0.02
_WORK_PER_MATRIX, _NONZEROS_PER_WORK = 1500, 50


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `costs`·x over x ≥ 0, with `lower` ≤ `matrix`·x ≤ `upper`."""

    matrix: csc_array
    costs: Vector
    lower: Vector
    upper: Vector


@dataclass(frozen=True)
class LpSolution:
    """The `values` of `paths`, and duals whose signs suit their rows."""

    value: float
    paths: Paths
    values: Vector
    artificial_value: float
    # By row; 0 for those of the fleet, which stay in the Lagrangian subproblem.
    duals: Vector
    # By vehicle type: a path improves the LP if its reduced cost is below this.
    thresholds: Vector
    # By arc of the graph, the sum of its rows' duals; and by subset-row cut, its dual negated.
    arc_duals: Vector
    penalties: Vector
    # What stabilisation holds near its centre.
    point: DualPoint


class Master:
    """The rows of a node as it is now, and the columns of its active paths in their order."""

    def __init__(self, stage: GraphStage, node: Node) -> None:
        self._stage, self._fleet = stage, node.fleet
        self._cuts = node.pairings + node.subset_row_cuts
        graph, live = stage.graph, node.subgraph.numbers
        fleet_rows, self._row_counts_type = _fleet_rows(stage, node)
        arc_rows = [*fleet_rows, *stage.working_time_rows, *node.branchings, *node.capacity_cuts]
        customers, unserved_rows = graph.customers, int(stage.max_unserved > 0)
        first_arc_row = customers + unserved_rows
        first_cut = first_arc_row + len(arc_rows)
        self._fleet_rows = slice(first_arc_row, first_arc_row + len(fleet_rows))
        self.capacity_rows = slice(first_cut - len(node.capacity_cuts), first_cut)
        self._cut_rows = slice(first_cut, None)

        entering = live[graph.arcs.head[live] < customers]
        sizes = [len(row.arcs) for row in arc_rows]
        rows = np.append(
            graph.arcs.head[entering], np.repeat(np.arange(first_arc_row, first_cut), sizes)
        )
        arcs = np.concatenate([entering, *(row.arcs for row in arc_rows)])
        weights = [np.ones(len(r.arcs)) if r.weights is None else r.weights for r in arc_rows]
        entries = np.concatenate([np.ones(len(entering)), *weights])
        self._by_arc = csc_array((entries, (rows, arcs)), (first_cut, len(graph.arcs)))
        ranges = [(1.0, 1.0)] * customers + [(-math.inf, stage.max_unserved)] * unserved_rows
        ranges += [(row.lower, row.upper) for row in arc_rows]
        ranges += [(cut.lower, cut.upper) for cut in self._cuts]
        self._lower: Vector = np.array([lower for lower, _ in ranges], float)
        self._upper: Vector = np.array([upper for _, upper in ranges], float)
        self._rhs: Vector = np.where(self._upper < math.inf, self._upper, self._lower)
        # The rows that limit the number of all routes from below, and from above.
        on_all = first_arc_row + np.flatnonzero(self._row_counts_type.all(axis=1))
        self._route_rows = on_all[self._lower[on_all] > 0], on_all[self._upper[on_all] < math.inf]

        skipped = np.flatnonzero(stage.may_skip)
        self._skip_costs = stage.skip_costs[skipped]
        required = np.flatnonzero(stage.problem.requests.required[skipped])
        self._skips = self._entries(
            np.append(skipped, np.full(len(required), customers)),
            np.append(np.arange(len(skipped)), required),
            np.append(np.ones(len(skipped)), stage.problem.requests.weight[skipped][required]),
        )
        self._scanner = CutScanner(graph, self._cuts)

        # A row that forbids paths leaves the LP no interior, so only an artificial caps its dual.
        forbids = (self._upper == 0) & (np.arange(len(self._upper)) >= first_cut)
        self._needs_artificial = np.flatnonzero((self._lower > 0) | forbids)
        self._has_slack = np.flatnonzero(self._lower < self._upper)
        self._signs = np.where(self._upper[self._has_slack] < math.inf, 1.0, -1.0)
        unit_rows = np.append(self._needs_artificial, self._has_slack)
        signs = np.append(np.where(forbids[self._needs_artificial], -1.0, 1.0), self._signs)
        self._units = self._entries(unit_rows, np.arange(len(signs)), signs)
        self._paths = node.pool.take(node.active)
        self._columns = self._columns_of(self._paths)
        self._last: PrimalDualPoint | None = None

    def exchange(self, staying: Indices, joining: Paths) -> None:
        """Keep the columns at some positions, and add those of further paths."""
        if self._last:
            primal = self._last.primal
            parts = primal[staying], np.zeros(len(joining)), primal[len(self._paths) :]
            self._last = PrimalDualPoint(np.concatenate(parts), self._last.dual)
        self._paths = Paths.joined([self._paths.take(staying), joining])
        self._columns = hstack([self._columns[:, staying], self._columns_of(joining)], format="csc")

    def program(self, paths: Paths, artificial_cost: float | None = None) -> LinearProgram:
        """Return the LP over any paths, with artificial columns if they have a cost."""
        columns, costs = self._columns_of(paths), paths.costs
        artificial = 0 if artificial_cost is None else len(self._needs_artificial)
        matrix = hstack([columns, self._skips, self._units[:, :artificial]], format="csc")
        costs = np.concatenate([costs, self._skip_costs, [artificial_cost or 0.0] * artificial])
        return LinearProgram(csc_array(matrix), costs, self._lower, self._upper)

    def solve(
        self, gap: float, artificial_cost: float, budget: Budget, proximity: Proximity | None = None
    ) -> LpSolution:
        """Solve the LP to within a gap, which leaves its duals well centred.

        With a `proximity`, the solution's value is that of its duals.
        """
        paths, has_slack, signs = self._paths, self._has_slack, self._signs
        matrix = csc_array(hstack([self._columns, self._skips, self._units], format="csc"))
        artificial_costs = np.full(len(self._needs_artificial), artificial_cost)
        costs = np.concatenate([paths.costs, self._skip_costs, artificial_costs, 0 * signs])
        artificial = slice(len(paths) + len(self._skip_costs), len(costs) - len(signs))
        budget.check(_WORK_PER_MATRIX + matrix.nnz / _NONZEROS_PER_WORK)
        proximal = proximity.term(len(self._rhs), *self._route_rows) if proximity else None
        point = solve_interior_point(
            matrix,
            costs,
            self._rhs,
            gap,
            budget,
            near=self._last,
            max_residual=_MAX_RESIDUAL,
            proximal=proximal,
        )
        if not (point.has_converged or proximal):
            point = solve_simplex(matrix, costs, self._rhs, budget)
        self._last = point

        duals = point.dual.copy()
        duals[has_slack] = -signs * np.maximum(0.0, -signs * duals[has_slack])
        thresholds = duals[self._fleet_rows] @ self._row_counts_type
        routes_dual = float(duals[np.union1d(*self._route_rows)].sum())
        duals[self._fleet_rows] = 0.0
        cut_duals = duals[self._cut_rows]
        cut_duals[np.abs(cut_duals) < _NEGLIGIBLE_PENALTY * gap / max(1, len(cut_duals))] = 0.0
        return LpSolution(
            value=float(self._rhs @ point.dual if proximal else costs @ point.primal),
            paths=paths,
            values=point.primal[: len(paths)],
            artificial_value=point.primal[artificial].sum(),
            duals=duals,
            thresholds=thresholds,
            arc_duals=duals[: self._cut_rows.start] @ self._by_arc,
            penalties=-cut_duals,
            point=DualPoint(duals[: self._stage.graph.customers], routes_dual),
        )

    def query(self, subgraph: Subgraph, lp: LpSolution) -> Query:
        """Return the pricing problem of an LP's duals."""
        reduced_costs = self._stage.arc_costs - lp.arc_duals
        customer_duals = lp.duals[: self._stage.graph.customers]
        support = lp.paths.take(
            np.argsort(-lp.values, kind="stable")[: len(customer_duals) // 2 + 1]
        )
        return Query(subgraph, reduced_costs, customer_duals, self._cuts, lp.penalties, support)

    def reduced_costs(self, paths: Paths, lp: LpSolution) -> Vector:
        """Return by path its reduced cost, the fleet's duals aside."""
        return paths.costs + self._scanner.reduced_costs(paths, -lp.arc_duals, lp.penalties)

    def bound(self, lp: LpSolution, least: Vector) -> float:
        """Return a bound on the node's better plans, if no path of type k is below `least[k]`."""
        routes = self._stage.improving(self._fleet).min_total(least)
        return self._terms_without_routes(lp) + routes - self._rounding_allowance(lp, least)

    def limits(self, lp: LpSolution, least: Vector, limit: float) -> Vector:
        """Return by vehicle type the reduced cost from which a path is in no plan below a limit."""
        fleet = self._stage.improving(self._fleet)
        others = [fleet.min_total(least, without=vehicle) for vehicle in range(len(least))]
        gap = limit - self._terms_without_routes(lp) + 2 * self._rounding_allowance(lp, least)
        return np.asarray(gap - np.array(others))

    def _terms_without_routes(self, lp: LpSolution) -> float:
        """Return the duals times the right-hand sides, plus the best choice of skips."""
        skips = self._skip_costs - lp.duals @ self._skips
        return float(lp.duals @ self._rhs + np.minimum(0.0, skips).sum())

    def _rounding_allowance(self, lp: LpSolution, least: Vector) -> float:
        """Return the most that rounding can add to the bound. An arc's cost sums over all rows."""
        visits = len(self._stage.problem.requests.first_node)
        magnitude = self._stage.upper_bound + np.abs(lp.duals) @ np.maximum(1.0, self._rhs)
        magnitude -= least.min(where=np.isfinite(least), initial=0.0)
        return bound_error(visits, magnitude) + rounding_error(2 * len(self._rhs), magnitude)

    def _columns_of(self, paths: Paths) -> csc_array:
        on_arcs = self._by_arc @ paths.incidence(len(self._stage.graph.arcs))
        columns = csc_array(vstack([on_arcs, self._scanner.coefficients(paths)], format="csc"))
        columns.sort_indices()
        return columns

    def _entries(self, rows: Indices, columns: Indices, values: Vector) -> csc_array:
        shape = len(self._rhs), int(columns.max(initial=-1)) + 1
        return csc_array(coo_array((values, (rows, columns)), shape))


def _fleet_rows(stage: GraphStage, node: Node) -> tuple[list[ArcRow], Vector]:
    """Return the limits on routes that can bind, and by row and vehicle type whether it counts."""
    graph, fleet, live = stage.graph, node.fleet, node.subgraph.numbers
    starts, types = live[graph.starts[live]], np.eye(fleet.vehicle_types)
    limits = [(types.sum(axis=0), fleet.min_vehicles, fleet.max_vehicles)]
    limits += [
        (counts, least, most)
        for counts, least, most in zip(types, fleet.min_by_type, fleet.max_by_type, strict=True)
        if least > 0 or most < fleet.max_vehicles
    ]
    rows, counted = [], []
    for counts, least, most in limits:
        arcs = starts[counts[graph.arcs.vehicle[starts]] > 0]
        if least == most:
            sides = [ArcRow(arcs, least, most)]
        else:
            sides = [ArcRow(arcs, lower=least)] if least > 0 else []
            sides += [ArcRow(arcs, upper=most)] if most < graph.customers else []
        rows += sides
        counted += [counts] * len(sides)
    return rows, np.reshape(counted, (len(rows), fleet.vehicle_types))
