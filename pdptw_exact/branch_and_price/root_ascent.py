"""The bundle method on the general master's root, before any cut or split."""

import math
from collections.abc import Callable

import numpy as np

from pdptw_exact.branch_and_price.bundle import Bundle, BundleMaster, Proximity, Trial
from pdptw_exact.branch_and_price.column_generation import ColumnGeneration
from pdptw_exact.branch_and_price.lagrangian import lagrangian_bound
from pdptw_exact.branch_and_price.master import RmpSolution, min_reduced_cost_in_pool, solve_lp
from pdptw_exact.branch_and_price.t_route_bound import TRouteBound
from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.params import LABELLING_WORK_PER_MICROSECOND
from pdptw_exact.pricing.subproblem import PricingQuery

_CONVERGED_SHARE, _MIN_GAP_SHARE = 0.3, 2e-3
"""The ascent ends this share of the LP's own gap below it, or this share of the incumbent's value.
Plain column generation then does the rest."""
_ARTIFICIAL_COST = 2
"""As a multiple of the incumbent's value."""
_STARTS_PER_REQUEST = 0.5
_BEAM_WIDTH = 4
_MAX_OVERFLOWS = 3
"""The ascent ends when more passes than this have failed for memory, and not for work."""


class RootAscent(BundleMaster):
    """Raises a stage's bound from that of t-routes. `report` gets each one."""

    def __init__(
        self, generation: ColumnGeneration, t_routes: TRouteBound, report: Callable[[float], None]
    ) -> None:
        assert generation.pricer
        self._generation, self._pricer, self._report = generation, generation.pricer, report
        self._stage = generation.stage
        self._centre = self._last = Trial(t_routes.point, max(0.0, t_routes.bound))
        self._bundle = Bundle(self._stage, self._centre.value)
        self._pricer.take_split(t_routes.split)
        self._lp: RmpSolution | None = None
        self.has_ended, self._overflows = False, 0

    def run(self, work: float, budget: Budget) -> None:
        """Go on until the bound is near the LP's value, or a pass ends after some counted work."""
        until = budget.spent + work
        if self.has_ended:
            return
        for _ in self._bundle.steps(self, self._centre, budget):
            self._generation.counts["bundle_steps"] += 1
            if self._overflows > _MAX_OVERFLOWS:
                break
            if budget.spent > until:
                return
        self.has_ended = True

    def lp_value(self, gap: float, budget: Budget) -> float:
        """Return the value of the plain LP over the active columns."""
        return self._solve(gap, None, budget).value

    def trial(self, proximity: Proximity, tolerance: float, budget: Budget) -> Trial:
        """Solve the LP near a centre, with columns from the pool, local search or a beam."""
        generation, root, pool = self._generation, self._stage.root(), self._generation.pool
        while True:
            self._lp = lp = self._solve(tolerance, proximity, budget)
            if self._gain_in_pool(lp) <= tolerance:
                query = self._query(lp)
                if self._pricer.has_local_search:
                    count = math.ceil(_STARTS_PER_REQUEST * len(lp.duals.request_duals))
                    used = lp.columns[np.argsort(-lp.values, kind="stable")[:count]]
                    found = self._pricer.price_locally(
                        query, [pool.routes[c] for c in used], budget
                    )
                else:
                    found = self._pricer.price_heuristic(query, _BEAM_WIDTH, budget).routes
                generation.counts.update(pricing_rounds=1, columns=generation.add(found, budget))
            is_worth_it = self._gain_in_pool(lp) > tolerance
            if not (generation.activate(lp, root, 0.0) and is_worth_it):
                return Trial(lp.point, lp.value)

    def evaluate(self, allowance: float, budget: Budget) -> float | None:
        """Price the last trial exactly, and report and return its bound."""
        generation, lp, root = self._generation, self._lp, self._stage.root()
        assert lp
        work = allowance * LABELLING_WORK_PER_MICROSECOND
        before = self._pricer.work
        result = self._pricer.price_exact(self._query(lp), budget, work)
        generation.counts.update(pricing_rounds=1, columns=generation.add(result.routes, budget))
        generation.activate(lp, root, 0.0)
        if not result.conclusive:
            if self._pricer.work - before < work:
                self._overflows += 1
            return None
        in_pool = min_reduced_cost_in_pool(generation.pool, lp, root)
        bound = lagrangian_bound(
            self._stage, root, lp, np.minimum(result.min_reduced_cost, in_pool)
        )
        self._last = Trial(lp.point, bound)
        self._report(bound)
        return bound

    def move_centre(self) -> None:
        """Go on from the last trial next time."""
        self._centre = self._last

    def needed_gap(self, lp_value: float) -> float:
        """Return how near the bound must come to the LP's value."""
        stage = self._stage
        return max(_CONVERGED_SHARE * (stage.cutoff - lp_value), _MIN_GAP_SHARE * stage.upper_bound)

    def _solve(self, gap: float, proximity: Proximity | None, budget: Budget) -> RmpSolution:
        generation, stage = self._generation, self._stage
        generation.counts["lp_solves"] += 1
        return solve_lp(
            stage,
            generation.pool,
            generation.active,
            stage.root(),
            gap=gap,
            artificial_cost=_ARTIFICIAL_COST * stage.upper_bound,
            budget=budget,
            proximity=proximity,
        )

    def _query(self, lp: RmpSolution) -> PricingQuery:
        return PricingQuery(lp.duals, self._stage.root().decisions, lp.fleet_duals)

    def _gain_in_pool(self, lp: RmpSolution) -> float:
        """Return about how much the pool's best columns would take from the duals' bound."""
        least = min_reduced_cost_in_pool(self._generation.pool, lp, self._stage.root())
        routes = max(1, len(self._stage.incumbent.best.routes))
        return float(routes * np.max(lp.fleet_duals - least, initial=0.0))
