"""Column generation for one branch, to its LP bound."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.branch_and_price.columns import Columns
from pdptw_exact.branch_and_price.goal import Branch, Goal
from pdptw_exact.branch_and_price.master import Fractional, bound_without_routes, solve_lp
from pdptw_exact.branch_and_price.techniques import Techniques
from pdptw_exact.model.budget import Budget
from pdptw_exact.model.kernels.problem import Route
from pdptw_exact.model.kernels.routes import Evaluator
from pdptw_exact.pricing.oracle import Oracle, Priced

_BEAMS = (2, 8, 40)
import os
DEBUG = os.environ.get("DBG")


class StuckError(Exception):
    """Pricing cannot finish within the memory, so no more can be proved."""


@dataclass(frozen=True)
class Relaxed:
    """A branch's last LP, a proven bound, and by vehicle the least net cost under the LP's duals."""

    lp: Fractional
    bound: float
    least: NDArray[np.float64]


class Generation:
    """A master problem and the means to extend it. Without an oracle, it has every useful route."""

    def __init__(
        self, goal: Goal, columns: Columns, oracle: Oracle | None, techniques: Techniques, counts: Counter[str]
    ) -> None:
        self.goal, self.columns, self.oracle = goal, columns, oracle
        self.techniques, self.counts = techniques, counts
        self.active = np.zeros(0, np.int64)
        self._room = 600 + 10 * goal.problem.requests.count
        self._beam = 0

    def seed(self, plan: Sequence[Route], others: Iterable[Route], budget: Budget) -> None:
        """Put a plan's routes into the LP, and other routes at hand."""
        evaluator, before = Evaluator(self.goal.problem), len(self.columns)
        # With each route less one request in the LP, no prize falls below what its request costs.
        shorter = [evaluator.without(route, r) for route in plan for r in evaluator.requests(route)]
        added = self.columns.add([*plan, *shorter], budget)
        self.active = np.concatenate([self.active, before + np.arange(added)])
        self.columns.add(others, budget)

    def relax(self, branch: Branch, report: Callable[[float], None], budget: Budget) -> Relaxed:
        """Add columns until the branch's LP is solved or its bound passes the cutoff.

        Each bound on the way goes to `report`.
        """
        goal, bound = self.goal, -math.inf
        self.active = self.active[self.columns.allowed_in(branch)[self.active]]
        scale = max(goal.upper, 1e-6)
        finest, penalty = 2e-8 * scale, 2 * scale
        gap = GAP0 * self._variable_part(scale) if self.oracle else finest
        while True:
            central = gap if self.techniques.central_duals else None
            lp = solve_lp(goal, self.columns, self.active, branch, gap=central, penalty=penalty, budget=budget)
            self.counts["lp solves"] += 1
            self._offer_if_whole(lp)
            tolerance = finest / max(1, min(branch.most, 4 * lp.values.sum() + 1))
            if self._activate(lp, branch, tolerance):
                continue
            base = bound_without_routes(goal, branch, lp)
            # If the routes known can't lift these duals to the cutoff, a proof is not yet due.
            due = central is None or gap <= finest or base + branch.least_total(self._least_known(lp, branch)) >= goal.cutoff
            least, outcome = self._price(lp, branch, tolerance, due, budget)
            proven = base + branch.least_total(least)
            if DEBUG: print(f"  {goal.level} [{branch.fewest},{branch.most}] lp {lp.value:.4f} gap {gap:.2g} proven {proven:.4f} cut {goal.cutoff:.4f} cols {len(self.columns)}/{len(self.active)} {outcome} beam {self._beam} cuts {len(lp.duals.charges)} work {self.oracle and self.oracle.work/1e6} lam {lp.thresholds[0]:.1f} t {budget.seconds_left:.2f} {self.oracle and self.oracle.backwards}")
            if proven > bound:
                bound = proven
                report(bound)
            if bound >= goal.cutoff:
                return Relaxed(lp, bound, least)
            if outcome == "columns":
                self._activate(lp, branch, tolerance)
            elif not due:
                gap = max(finest, gap / GAPF)
            elif outcome == "none" and gap > finest and central is not None:
                gap = max(finest, gap / GAPF)
            elif lp.shortfall > 1e-3 and penalty < 100 * scale:
                penalty *= 10
            else:
                return Relaxed(lp, bound, least)

    def _variable_part(self, value: float) -> float:
        """Return the part of a plan's value that is not the fixed costs."""
        if self.goal.level != "value":
            return value
        fixed = self.goal.problem.fleet.fixed.min() * len(self.goal.ledger.best.routes)
        return max(value - float(fixed), 1e-3 * value)

    def _offer_if_whole(self, lp: Fractional) -> None:
        """Offer the routes at more than a half. No two of them share a request."""
        picked = lp.columns[lp.values > 0.51]
        count = self.goal.problem.requests.count
        uses = np.bincount(self.columns.requests[picked].ravel(), minlength=count)[:count]
        fleet = self.goal.problem.fleet
        by_vehicle = np.bincount(self.columns.vehicles[picked], minlength=fleet.size)
        if (uses <= 1).all() and (by_vehicle <= fleet.count).all():
            self.goal.offer(self.columns.routes[column] for column in picked)

    def reduced_costs(self, lp: Fractional, branch: Branch) -> NDArray[np.float64]:
        """Return every column's reduced cost, infinite where the branch rules it out."""
        reduced = self.columns.net_costs(lp.duals) - lp.thresholds[self.columns.vehicles]
        return np.where(self.columns.allowed_in(branch), reduced, np.inf)

    def _least_known(self, lp: Fractional, branch: Branch) -> NDArray[np.float64]:
        least = np.full(len(branch.most_of), np.inf)
        np.minimum.at(least, self.columns.vehicles, self.reduced_costs(lp, branch))
        return least + lp.thresholds

    def _activate(self, lp: Fractional, branch: Branch, tolerance: float) -> bool:
        """Move known columns that would improve the LP into it; return whether there were any."""
        reduced = self.reduced_costs(lp, branch)
        outside = np.ones(len(reduced), bool)
        outside[self.active] = False
        if not (reduced[outside] < -tolerance).any():
            return False
        candidates = np.flatnonzero(outside & (reduced < np.inf))
        joining = candidates[np.argsort(reduced[candidates], kind="stable")[: self._room // 3]]
        if len(self.active) > self._room:
            self._room += 2
            self.active = self.active[np.argsort(reduced[self.active], kind="stable")[: self._room]]
        self.active = np.concatenate([self.active, joining])
        return True

    def _price(
        self, lp: Fractional, branch: Branch, tolerance: float, due: bool, budget: Budget
    ) -> tuple[NDArray[np.float64], str]:
        """Try ever wider beams and, if a proof is due, the exact pass.

        Returns each vehicle's proven least net cost, and "columns", "none" or "unproved".
        """
        if not self.oracle:
            return self._least_known(lp, branch), "none"
        oracle, thresholds = self.oracle, lp.thresholds - tolerance
        for beam in range(self._beam, len(_BEAMS) if due else 2):
            priced = oracle.search(lp.duals, branch.decisions, thresholds, _BEAMS[beam], budget)
            if self._take(priced, lp, branch, tolerance, budget):
                return priced.least, "columns"
            if priced.conclusive:
                return priced.least, "none"
        least = np.full(len(thresholds), -np.inf)
        while due:
            was_backwards = oracle.backwards
            priced = oracle.prove(lp.duals, branch.decisions, thresholds, budget)
            self.counts["exact pricings"] += 1
            if oracle.backwards != was_backwards:
                self.columns.reorder()
            found = self._take(priced, lp, branch, tolerance, budget)
            least = np.maximum(least, np.minimum(priced.least, self._least_known(lp, branch)))
            proven = bound_without_routes(self.goal, branch, lp) + branch.least_total(least)
            if found:
                return least, "columns"
            if not priced.tightened or proven >= self.goal.cutoff:
                if not priced.conclusive:
                    raise StuckError
                return least, "none"
        return least, "unproved"

    def _take(self, priced: Priced, lp: Fractional, branch: Branch, tolerance: float, budget: Budget) -> bool:
        """Add a round's routes; return whether any would improve the LP."""
        self.counts["pricing rounds"] += 1
        added = self.columns.add(priced.routes, budget)
        self.counts["columns"] += added
        return bool(added and (self.reduced_costs(lp, branch)[-added:] < -tolerance / 2).any())

GAP0 = float(os.environ.get("GAP0", 1e-2)); GAPF = float(os.environ.get("GAPF", 10))
