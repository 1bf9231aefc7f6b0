"""The master problem as a SCIP model, and the state that its plugins share."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Expr, quicksum

from pdptw_exact.branch_and_price.column_generation import ColumnGeneration
from pdptw_exact.branch_and_price.master import Vector, may_skip
from pdptw_exact.branch_and_price.node import NodeConstraints
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.precision import RESCALE_RATIO
from pdptw_exact.formulations.solvers.scip import Scaling, new_model, proven_bound, scale_objective
from pdptw_exact.pricing.duals import BranchingDecisions, Duals

_PRICING_ERROR_SHARE = 0.25 / RESCALE_RATIO
"""The share of the stage's resolution by which pricing may stop short of a node's LP value."""
_ERROR_MARGIN = 1.01
"""The limit lies a little further above the cutoff than the error, against its own rounding."""
_NEGLIGIBLE_VALUE = 1e-9
_ROOT_NUMBER = 1
_BEST_FIRST_SEARCH = {
    "nodeselection/bfs/stdpriority": 1_000_000,
    "nodeselection/bfs/maxplungedepth": 0,
}


class ScipMaster:
    """Set partitioning, with integer variables for the routes in all and of each vehicle type.

    SCIP sees every cost times `factor`. The properties and methods here give unscaled values.
    """

    def __init__(self, generation: ColumnGeneration, root: NodeConstraints, budget: Budget) -> None:
        self.generation, self.root, self.budget = generation, root, budget
        self.model = model = new_model()
        stage, requests = generation.stage, generation.stage.problem.requests
        scaling = scale_objective(stage.limit, stage.resolution, weight=requests.count)
        # How far the LP value of a node whose pricing has ended may lie above its true bound.
        self.pricing_error = stage.resolution * _PRICING_ERROR_SHARE
        self._scaling = Scaling(scaling.factor, scaling.error + self.pricing_error)
        self.factor, self._max_cost = scaling.factor, 2 * stage.upper_bound
        self.failure: BaseException | None = None
        # By SCIP's number for a node: its Ryan-Foster decisions, and whether it is pruned.
        self.decisions: dict[int, BranchingDecisions] = {_ROOT_NUMBER: root.decisions}
        self.pruned: set[int] = set()
        # The variables: by column of the pool, by request that may be left out, and the counts.
        self.routes: dict[int, Any] = {}
        self.skips = {
            request: model.addVar(vtype="B", obj=self._scaled(stage.skip_costs[request]))
            for request in np.flatnonzero(may_skip(stage, root)).tolist()
        }
        self.vehicles = model.addVar(vtype="I", lb=root.min_vehicles, ub=root.max_vehicles)
        ranges = zip(root.min_by_type, root.max_by_type, strict=True)
        self.vehicles_by_type = [model.addVar(vtype="I", lb=low, ub=high) for low, high in ranges]

        def row(inequality: Any) -> Any:
            return model.addCons(inequality, modifiable=True, separate=False, propagate=False)

        self._request_rows = [
            row(Expr() + self.skips.get(request, 0) == 1) for request in range(requests.count)
        ]
        self._vehicles_row = row(-self.vehicles == 0)
        self._type_rows = [row(-count == 0) for count in self.vehicles_by_type]
        self._cut_rows = {cut: row(Expr() <= 1) for cut in generation.pool.cuts}
        weights = requests.weight.tolist()
        unserved = [weights[r] * skip for r, skip in self.skips.items() if weights[r]]
        if unserved:
            model.addCons(quicksum(unserved) <= stage.max_unserved)
        # Each of these would reason from the columns present as if there were no others.
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.disablePropagation()
        model.setParams(
            {
                "presolving/maxrestarts": 0,
                "conflict/enable": False,
                "misc/usesymmetry": 0,
                "lp/disablecutoff": 1,
            }
        )
        model.setParams(_BEST_FIRST_SEARCH)

    def _scaled(self, cost: float) -> float:
        """Return a cost for SCIP. One that no better plan can pay is lowered, which relaxes."""
        return float(self.factor * min(cost, self._max_cost))

    @contextlib.contextmanager
    def callback(self) -> Iterator[None]:
        """Keep an exception for after the solve, as SCIP would turn it into an error of its own."""
        try:
            yield
        except BaseException as failure:
            self.failure = self.failure or failure
            self.model.interruptSolve()

    def use_transformed(self) -> None:
        """Switch to SCIP's working copies of the rows and variables."""
        row, variable = self.model.getTransformedCons, self.model.getTransformedVar
        self._request_rows = list(map(row, self._request_rows))
        self._vehicles_row, self._type_rows = (
            row(self._vehicles_row),
            list(map(row, self._type_rows)),
        )
        self._cut_rows = {cut: row(original) for cut, original in self._cut_rows.items()}
        self.vehicles = variable(self.vehicles)
        self.vehicles_by_type = list(map(variable, self.vehicles_by_type))
        self.skips = {request: variable(skip) for request, skip in self.skips.items()}

    @property
    def node_number(self) -> int:
        """SCIP's number for the node in hand."""
        return int(self.model.getCurrentNode().getNumber())

    def node(self) -> NodeConstraints:
        """Return the plans that the node in hand stands for."""
        banned = tuple(request for request, skip in self.skips.items() if skip.getLbLocal() > 0.5)
        return NodeConstraints(
            min_vehicles=round(self.vehicles.getLbLocal()),
            max_vehicles=round(self.vehicles.getUbLocal()),
            min_by_type=tuple(round(count.getLbLocal()) for count in self.vehicles_by_type),
            max_by_type=tuple(round(count.getUbLocal()) for count in self.vehicles_by_type),
            decisions=replace(self.decisions[self.node_number], banned=banned),
            served=tuple(
                request for request, skip in self.skips.items() if skip.getUbLocal() < 0.5
            ),
        )

    def add(self, columns: Iterable[int]) -> bool:
        """Make variables of those columns that have none; return whether there were any."""
        pool, model = self.generation.pool, self.model
        fresh = [column for column in map(int, columns) if column not in self.routes]
        for column in fresh:
            variable = model.addVar(vtype="I", obj=self._scaled(pool.costs[column]), pricedVar=True)
            served = pool.requests[column]
            rows = [self._request_rows[r] for r in served[served < len(self._request_rows)]]
            rows += [self._vehicles_row, self._type_rows[pool.vehicles[column]]]
            rows += [row for cut, row in self._cut_rows.items() if pool.cuts[cut][column]]
            for row in rows:
                model.addConsCoeff(row, variable, 1.0)
            self.routes[column] = variable
        return bool(fresh)

    def duals(self) -> tuple[Duals, Vector]:
        """Return the LP's duals, with the fleet duals by vehicle type."""
        return self._by_row(lambda row: self.model.getDualsolLinear(row) / self.factor)

    def farkas_ray(self) -> tuple[Duals, Vector]:
        """Return the proof that the LP is infeasible, in the form of its duals."""
        return self._by_row(self.model.getDualfarkasLinear)

    def _by_row(self, dual_of: Callable[[Any], float]) -> tuple[Duals, Vector]:
        request_duals = np.array([dual_of(row) for row in self._request_rows])
        type_duals = np.array([dual_of(row) for row in self._type_rows])
        penalties = {cut: -dual_of(row) for cut, row in self._cut_rows.items() if dual_of(row) < 0}
        return Duals(request_duals, penalties), dual_of(self._vehicles_row) + type_duals

    def values(self, solution: Any = None) -> dict[int, float]:
        """Return the columns in use in a solution, or else in the LP, with their values."""
        values = ((c, self.model.getSolVal(solution, v)) for c, v in self.routes.items())
        return {column: value for column, value in values if value > _NEGLIGIBLE_VALUE}

    @property
    def lp_value(self) -> float:
        """The value of the node's LP."""
        return float(self.model.getLPObjVal()) / self.factor

    @property
    def limit(self) -> float:
        """An LP value from which on, errors allowed for, a node holds no better plan."""
        return self.generation.stage.cutoff + _ERROR_MARGIN * self._scaling.error

    def bound(self) -> float:
        """Return what the tree has proved. A pruned node is known only to reach the cutoff."""
        self.exchange_plans()
        tree = proven_bound(self.model, self.limit, self._scaling)
        return min(tree, self.generation.stage.cutoff)

    def exchange_plans(self) -> None:
        """Offer SCIP's best plan, and give SCIP the limit that follows from the incumbent."""
        stage, model = self.generation.stage, self.model
        if model.getNSols():
            best = model.getBestSol()
            if model.getSolObjVal(best) < self.factor * stage.upper_bound:
                routes = self.generation.pool.routes
                stage.offer(routes[c] for c, value in self.values(best).items() if value > 0.5)
        limit = self.factor * self.limit
        if limit < model.getObjlimit() and model.getStageName() != "SOLVED":
            model.setObjlimit(limit)
