"""What a run knows so far: its best plan and its proven bounds. Any thread may add to it."""

import math
import threading
import time
from collections.abc import Iterable
from dataclasses import replace

from pdptw_exact.model.kernels.problem import Problem, Route
from pdptw_exact.model.kernels.routes import Evaluator, Solution

PRECISION = 1e-6
"""A plan is optimal once the bound meets its value to this share."""


class Ledger:
    """The best plan, and bounds that only ever rise.

    `bound` and `routes_bound` hold for plans that serve all required requests. Where the objective
    counts routes, `bound` holds for those with no more routes than the best plan. A ledger made
    `like` another has its allowance of routes and, for the same problem, its plan.
    """

    def __init__(self, problem: Problem, like: "Ledger | None" = None) -> None:
        self.problem = problem
        self._evaluator, self._lock = Evaluator(problem), threading.RLock()
        self._began = time.monotonic()
        self.best = self._evaluator.solution(())
        self.bound = 0.0
        self.bound_source = "costs never being negative"
        self.routes_bound = int(problem.requests.required.any())
        self.missing_bound = 0
        self.history: list[dict[str, float | None]] = []
        # Plans with fewer routes than this count as having this many, for the gap of a given plan.
        self.route_allowance: int = like.route_allowance if like else 0
        # The missing requests and the routes of the plan that is best on those two alone.
        self.leanest = self.best.missing, 0
        if like and like.problem is problem:
            self.offer_solution(like.best)

    def offer(self, routes: Iterable[Route]) -> None:
        """Keep a plan if it is the best so far."""
        with self._lock:
            self.offer_solution(self._evaluator.solution(routes))

    def offer_solution(self, solution: Solution) -> None:
        """Keep an evaluated plan if it is the best so far."""
        with self._lock:
            self.leanest = min(self.leanest, (solution.missing, len(solution.routes)))
            if solution.counted_routes < self.route_allowance:
                solution = replace(solution, counted_routes=self.route_allowance)
            if solution.beats(self.best):
                self.best = solution
                self._note()

    def raise_bound(self, bound: float, source: str) -> None:
        """Record a proven bound. An infinite one says that no plan serves everything."""
        with self._lock:
            if bound == math.inf:
                self.missing_bound = max(1, self.missing_bound)
            elif bound > self.bound:
                self.bound, self.bound_source = bound, source
                self._note()

    def raise_routes_bound(self, routes: int) -> None:
        """Record that no plan that serves everything has fewer routes."""
        with self._lock:
            self.routes_bound = max(self.routes_bound, routes)
            if self.routes_bound > self.problem.fleet.count.sum():
                self.missing_bound = max(1, self.missing_bound)

    @property
    def is_optimal(self) -> bool:
        """Whether the best plan serves everything, and is proved best."""
        best = self.best
        met = best.value - self.bound <= PRECISION * best.value
        fewest = not self.problem.fewest_routes or self.leanest[1] <= self.routes_bound
        return not best.missing and fewest and met

    @property
    def fixed_costs_rule(self) -> bool:
        """Whether most of the best plan's value is fixed costs that any vehicle has."""
        best = self.best
        return bool(self.problem.fleet.fixed.min() * len(best.routes) > 0.6 * best.value)

    def _note(self) -> None:
        seconds, best = time.monotonic() - self._began, self.best
        if self.history and seconds < 1.02 * (self.history[-1]["seconds"] or 0.0):
            seconds = self.history.pop()["seconds"] or 0.0
        unit = self.problem.cost_unit
        value, bound = None if best.missing else unit * best.value, unit * self.bound
        self.history.append(
            {"seconds": seconds, "value": value, "vehicles": len(best.routes), "bound": bound}
        )
