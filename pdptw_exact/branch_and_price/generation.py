"""Column generation for one branch, to its LP bound."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.branch_and_price.columns import Columns
from pdptw_exact.branch_and_price.goal import Branch, Goal
from pdptw_exact.branch_and_price.master import Fractional, lagrangian_bound, solve_lp
from pdptw_exact.branch_and_price.techniques import Techniques
from pdptw_exact.model.budget import Budget
from pdptw_exact.model.kernels.problem import Route
from pdptw_exact.model.kernels.routes import Evaluator
from pdptw_exact.pricing.lane import Question
from pdptw_exact.pricing.oracle import Oracle, Priced

_FEW_COLUMNS = 15
_WIDEST_BEAM = 2000
_FIRST_GAP = 0.01
_CLOSE_ENOUGH = 0.02


class StuckError(Exception):
    """Pricing cannot finish within the memory, so no more can be proved."""


@dataclass(frozen=True)
class Relaxed:
    """A branch's last LP, a proven bound, and each vehicle's least net cost under its duals."""

    lp: Fractional
    bound: float
    least: NDArray[np.float64]


class Generation:
    """A master problem and the means to extend it. Without an oracle, it has every useful route."""

    def __init__(
        self,
        goal: Goal,
        columns: Columns,
        oracle: Oracle | None,
        techniques: Techniques,
        counts: Counter[str],
    ) -> None:
        self.goal, self.columns, self.oracle = goal, columns, oracle
        self.techniques, self.counts = techniques, counts
        self.active = np.zeros(0, np.int64)
        self._room = 400 + 6 * goal.problem.requests.count
        self._backwards = False
        self._beam = 4
        self._gap_hint = math.inf
        self._next_gamble = 0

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
        finest, penalty = (2e-8 if goal.level == "value" else 1e-6) * scale, 2 * scale
        gap = _FIRST_GAP * goal.route_scale * max(1, len(goal.ledger.best.routes))
        gap = max(finest, min(gap, self._gap_hint))
        if not self.techniques.central_duals:
            gap = finest
        while True:
            central = gap if self.techniques.central_duals else None
            lp = solve_lp(
                goal, self.columns, self.active, branch, gap=central, penalty=penalty, budget=budget
            )
            self.counts["lp solves"] += 1
            self._offer_if_whole(lp)
            tolerance = finest / max(1, min(branch.most, 4 * lp.values.sum() + 1))
            # Once the LP is clearly below the cutoff, its last digits are not worth having.
            enough = max(finest, _CLOSE_ENOUGH * (goal.cutoff - lp.value))
            hoped = lagrangian_bound(goal, branch, lp, self._least_known(lp, branch))
            if self._activate(lp, branch, tolerance) and lp.value - hoped > max(enough, gap):
                continue
            least, found = self._price(lp, branch, tolerance, gap <= finest, budget)
            proven = lagrangian_bound(goal, branch, lp, least)
            if proven > bound:
                bound = proven
                report(bound)
            if bound >= goal.cutoff:
                return Relaxed(lp, bound, least)
            if found:
                self._activate(lp, branch, tolerance)
                if lp.value - proven < enough:
                    return Relaxed(lp, bound, least)
            elif gap > finest and (gap > enough or proven == -math.inf):
                gap = max(finest, gap / 10, 0.7 * min(gap, enough))
            elif lp.shortfall > 1e-3 and penalty < 100 * scale:
                penalty *= 10
            else:
                self._gap_hint = 3 * enough
                return Relaxed(lp, bound, least)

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
        return np.asarray(least + lp.thresholds)

    def _activate(self, lp: Fractional, branch: Branch, tolerance: float) -> bool:
        """Move known columns that would improve the LP into it; return whether there were any."""
        reduced = self.reduced_costs(lp, branch)
        outside = np.ones(len(reduced), bool)
        outside[self.active] = False
        if not (reduced[outside] < -tolerance).any():
            return False
        candidates = np.flatnonzero(outside & (reduced < np.inf))
        joining = candidates[np.argsort(reduced[candidates], kind="stable")[: self._room // 2]]
        joining = joining[: 50 + 4 * np.count_nonzero(reduced[joining] < -tolerance)]
        if len(self.active) > 3 * self._room:
            self._room += 20
            self.active = self.active[
                np.argsort(reduced[self.active], kind="stable")[: 2 * self._room]
            ]
        self.active = np.concatenate([self.active, joining])
        return True

    def _price(
        self, lp: Fractional, branch: Branch, tolerance: float, is_final: bool, budget: Budget
    ) -> tuple[NDArray[np.float64], int]:
        """Try beams and, when it can pay, the exact pass.

        Returns each vehicle's proven least net cost, and the number of columns found.
        """
        if not self.oracle:
            return self._least_known(lp, branch), 0
        oracle, goal, thresholds = self.oracle, self.goal, lp.thresholds - tolerance
        question = Question(lp.duals, branch.decisions, thresholds)
        # A beam should cost about as much as an LP, and the widest well less than an exact pass.
        usual = 5e5 + 300 * len(self.active)
        exact = oracle.last_exact_work if oracle.has_proved else math.inf
        widest, width, found = max(2 * usual, oracle.last_exact_work / 8), self._beam, 0
        while True:
            before = oracle.work
            priced = oracle.search(question, width, budget)
            found += self._take(priced, lp, branch, tolerance, budget)
            work = oracle.work - before
            if priced.conclusive:
                return priced.least, found
            if width == self._beam:
                self._beam = (
                    2 * width
                    if work < usual / 2
                    else max(2, width // 2)
                    if work > 2 * usual
                    else width
                )
            hoped = lagrangian_bound(goal, branch, lp, self._least_known(lp, branch))
            precise = is_final or lp.value - hoped < _CLOSE_ENOUGH * (goal.cutoff - lp.value)
            due = not found and (precise or hoped >= goal.cutoff)
            if (
                found >= _FEW_COLUMNS
                or work > (widest if due else usual)
                or 6 * work > exact
                or width > _WIDEST_BEAM
            ):
                break
            width *= 4
        least = np.full(len(thresholds), -np.inf)
        gamble = hoped >= goal.cutoff and oracle.work > self._next_gamble
        if not (due or gamble or (found < _FEW_COLUMNS and exact < 6 * max(work, usual))):
            return least, found
        if hoped >= goal.cutoff:
            # Only routes cheap enough to spoil the proof matter, and fewer labels lead to those.
            spare = 0.999 * (hoped - goal.cutoff) / max(1, goal.better_part(branch).most)
            lower = np.minimum(thresholds, self._least_known(lp, branch) - spare)
            question = Question(lp.duals, branch.decisions, lower)
        while True:
            allowed = max(10 * usual, oracle.work / 2) if found or not due else math.inf
            priced = oracle.prove(question, budget, allowed)
            self.counts["exact pricings"] += 1
            self._next_gamble = 2 * oracle.work if found else 0
            found += self._take(priced, lp, branch, tolerance, budget)
            least = np.maximum(least, np.minimum(priced.least, self._least_known(lp, branch)))
            if found or lagrangian_bound(goal, branch, lp, least) >= goal.cutoff:
                return least, found
            if not priced.tightened:
                if due and not priced.conclusive:
                    raise StuckError
                return least, found

    def _take(
        self, priced: Priced, lp: Fractional, branch: Branch, tolerance: float, budget: Budget
    ) -> int:
        """Add a round's routes; return how many would improve the LP."""
        self.counts["pricing rounds"] += 1
        if self.oracle and self.oracle.backwards != self._backwards:
            self._backwards = self.oracle.backwards
            self.columns.reorder()
        added = self.columns.add(priced.routes, budget)
        self.counts["columns"] += added
        return added and int((self.reduced_costs(lp, branch)[-added:] < -tolerance / 2).sum())
