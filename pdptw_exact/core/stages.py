"""Lexicographic optimisation: the objective's levels are minimised in turn, each in a stage.

The levels are the required requests left unserved, the number of routes, and the value. Each stage
ranges over the plans that match the incumbent on the levels above. Every exact method goes through
the one loop here, and supplies only how it solves a stage.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal

from pdptw_exact.core.budget import Budget, OutOfBudgetError
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.solution import Solution

Level = Literal["unserved", "routes", "value"]


class StageObsoleteError(Exception):
    """A plan has turned up that is better on a higher level, or too cheap for the stage's scale."""


class ProofAbandonedError(Exception):
    """A stage cannot be finished, however much time is left. By itself it means: for memory."""


class PrecisionError(ProofAbandonedError):
    """A solver's arithmetic is too coarse to close a gap."""


def objective_on(level: Level, plan: Solution) -> float:
    """Return what a plan comes to on one level."""
    return {"unserved": plan.unserved, "routes": len(plan.routes), "value": plan.value}[level]


def levels_above(level: Level, plan: Solution) -> tuple[int, ...]:
    """Return what a plan comes to on the levels above one."""
    if level == "unserved":
        return ()
    return (plan.unserved,) if level == "routes" else (plan.unserved, plan.counted_vehicles)


class LexicographicSolver(ABC):
    """An exact method: it raises an incumbent's bounds, and improves its plan, until they meet."""

    # The share of the time for the first level, before the others get a bound too.
    unserved_share = 1.0

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        # Whether every stage was solved; or whether one was given up, and if so for precision.
        self.has_finished = self.has_given_up = self.lacks_precision = False

    @abstractmethod
    def solve_stage(self, level: Level, budget: Budget) -> None:
        """Prove the incumbent best on a level.

        Raises `OutOfBudgetError` if the stage needs more time, in which case it may be called
        again, `ProofAbandonedError` if more would not help, or `StageObsoleteError`.
        """

    def prepare(self, budget: Budget) -> None:  # noqa: B027 - optional
        """Do the work that all stages share."""

    def has_routes_stage(self) -> bool:
        """Whether the number of routes is minimised before the value."""
        return self.incumbent.problem.minimises_vehicles

    def begin_round(self, number: int, levels: Sequence[Level], budget: Budget) -> None:  # noqa: B027
        """Work on the open levels before each gets its time slice."""

    def time_slice(
        self, number: int, level: Level, levels: Sequence[Level], budget: Budget
    ) -> Budget:
        """Return the budget of one of the open levels in a round."""
        return budget

    def discard_value_stage(self) -> None:  # noqa: B027 - optional
        """Forget the work on the value, which was for another incumbent."""

    def run(self, budget: Budget) -> None:
        """Work until every stage is solved or given up, or the budget is spent."""
        try:
            self.prepare(budget)
            while True:
                try:
                    self._solve_stages(budget)
                    break
                except StageObsoleteError:
                    self.discard_value_stage()
                    # Every stage is begun again, and one that was given up may now be solved.
                    self.has_given_up = self.lacks_precision = False
            self.has_finished = not self.has_given_up
        except (ProofAbandonedError, MemoryError) as cause:
            self._give_up(cause)
        except OutOfBudgetError:
            pass

    def _solve_stages(self, budget: Budget) -> None:
        """Solve the stages in order. Hard ones share the time, so that each always has a bound."""
        incumbent = self.incumbent
        is_put_off = not self._solve_unserved_stage(budget)
        levels: list[Level] = ["routes", "value"] if self.has_routes_stage() else ["value"]
        number, solved_for = 0, None
        while levels:
            self.begin_round(number, levels, budget)
            for level in list(levels):
                try:
                    self.solve_stage(level, self.time_slice(number, level, levels, budget))
                except OutOfBudgetError:
                    budget.check()
                    continue
                except ProofAbandonedError as cause:
                    self._give_up(cause)
                levels.remove(level)
                if level == "value":
                    solved_for = levels_above("value", incumbent.best)
            number += 1
        if is_put_off:
            self.solve_stage("unserved", budget)
        # The value may have been solved while a plan with fewer routes was still to be found.
        if solved_for != levels_above("value", incumbent.best):
            raise StageObsoleteError

    def _solve_unserved_stage(self, budget: Budget) -> bool:
        """Give the first level its share of the time, if it is open; return whether that did.

        Large priorities may be beyond a solver's precision, which leaves the other levels to do.
        """
        if self.incumbent.best.unserved <= self.incumbent.unserved_bound:
            return True
        is_shared = self.unserved_share < 1
        try:
            self.solve_stage("unserved", budget.part(self.unserved_share) if is_shared else budget)
        except OutOfBudgetError:
            if not is_shared:
                raise
            budget.check()
            return False
        except PrecisionError as cause:
            self._give_up(cause)
        return True

    def _give_up(self, cause: Exception) -> None:
        self.has_given_up = True
        self.lacks_precision |= isinstance(cause, PrecisionError)

    def record_bound(
        self,
        level: Level,
        bound: float,
        source: str,
        *,
        max_unserved: int,
        max_routes: float = math.inf,
    ) -> None:
        """Record a stage's bound on the plans within two counts. A count's bound must be whole.

        One on the routes is kept only for plans that serve every required request.
        """
        incumbent = self.incumbent
        if level == "unserved":
            incumbent.unserved_bound = max(incumbent.unserved_bound, int(bound))
        elif max_unserved:
            if level == "value":
                incumbent.raise_partial_bound(bound, max_unserved, max_routes)
        elif level == "routes":
            incumbent.raise_vehicles_bound(int(bound))
        else:
            incumbent.raise_bound(bound, source, max_routes)
