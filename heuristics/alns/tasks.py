"""A short search on one sub-instance. It can be pickled, so any worker may run it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import NodeSequence, ProblemData
from pdptw_exact.core.solution import Solution
from pdptw_exact.core.travel_tables import with_tables
from pdptw_exact.heuristics.alns.phase import AnnealingPhase
from pdptw_exact.heuristics.alns.runner import AlnsRunner
from pdptw_exact.heuristics.params import AlnsParams
from pdptw_exact.heuristics.selection import OperatorCounts


@dataclass(frozen=True)
class TaskResult:
    """Where a task's search ended, its best solution, and what it has learnt."""

    last: list[NodeSequence]
    # By route of `last`, if they may be late.
    warp_weights: list[float]
    # Whether `last` has too many unserved requests, and its cost with penalties. Among the tasks
    # on one sub-instance, that with the lowest rank is carried on.
    rank: tuple[bool, float]
    best: Solution
    # Each with how much dearer than the best its solution was.
    good_routes: dict[NodeSequence, float]
    # By request of the sub-instance.
    absence_penalties: NDArray[np.float64]
    # Those of this task alone.
    operator_counts: list[OperatorCounts]
    iterations: int
    work: int


@dataclass(frozen=True)
class SubInstanceTask:
    """A sub-instance and its routes, a phase to run, and what the search has learnt so far."""

    problem: ProblemData
    routes: list[NodeSequence]
    phase: AnnealingPhase
    params: AlnsParams
    seed: int
    absence_penalties: NDArray[np.float64]
    operator_counts: list[OperatorCounts]
    # How many routes to return for the pool.
    routes_wanted: int
    # By route, if they may be late.
    warp_weights: Sequence[float] = ()
    # Whether the requests that the routes leave out are inserted before the phase.
    completes: bool = False

    def run_unless_spent(self, budget: Budget) -> TaskResult | None:
        """Run the phase, unless there is no time even to set it up."""
        return None if budget.is_spent else self.run(budget)

    def run(self, budget: Budget | None = None) -> TaskResult:
        """Run the phase."""
        budget = budget or Budget()
        problem = self.problem.replace(travel=with_tables(self.problem.travel))
        runner = AlnsRunner.default(problem, self.params, self.seed)
        runner.adopt(runner.evaluator.solution(self.routes))
        runner.resume(self.routes, self.warp_weights)
        if self.completes and runner.state.solution.totals.bank_size:
            for _ in runner.complete(self.phase.route_limit, budget):
                pass
        runner.state.penalties.absence[:] = self.absence_penalties
        runner.add_operator_counts(self.operator_counts)
        for _ in runner.run_phase(self.phase, budget):
            pass
        best, totals = runner.best, runner.state.solution.totals
        penalty = self.absence_penalties[totals.bank[: totals.bank_size]].sum()
        pooled = runner.pool.best_routes(self.routes_wanted)
        counts = zip(runner.operator_counts(), self.operator_counts, strict=True)
        return TaskResult(
            last=runner.loop.current_routes(),
            warp_weights=runner.warp_weights(),
            rank=(
                runner.unserved > runner.state.params.max_unserved,
                totals.cost + totals.warp_penalty + penalty,
            ),
            best=best,
            good_routes={route: cost - best.value for route, cost in pooled.items()},
            absence_penalties=runner.state.penalties.absence,
            operator_counts=[after - before for after, before in counts],
            iterations=runner.iterations,
            work=runner.state.solution.work,
        )


class TaskRunner:
    """Runs tasks. This one has only the calling thread; `solving/parallel` has the others."""

    num_workers = 1
    # How long a task should last, so that handing it over costs little.
    task_seconds = 0.1

    def run(self, tasks: Sequence[SubInstanceTask], budget: Budget) -> list[TaskResult | None]:
        """Return each task's result, or None for one that was lost."""
        return [task.run_unless_spent(budget) for task in tasks]
