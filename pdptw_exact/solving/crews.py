"""Who runs a search's stints: this machine's threads, or workers that may be slow or die."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor, Future, wait
from dataclasses import replace

from pdptw_exact.heuristics.search import ENTRIES
from pdptw_exact.heuristics.stint import Crew, Outcome, Stint
from pdptw_exact.model.budget import Budget
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.kernels.routes import evaluate_trip

_TICK = 0.05
_GRACE_SECONDS = 2.0
_LONGEST_COMPILE = 180.0
_LARGEST_SENT = 32 << 20


class Threads(Crew):
    """A pool of threads in this process. Kernels drop the GIL, so they work side by side."""

    def __init__(self, threads: Executor, size: int) -> None:
        self._threads, self.size = threads, size

    def run(self, stints: Sequence[Stint], budget: Budget) -> list[Outcome | None]:
        """Return each stint's outcome."""
        return list(self._threads.map(lambda stint: stint.run(budget), stints))


def _compile() -> None:
    for kernel in (evaluate_trip, *ENTRIES):
        kernel.prepare()


class Remote(Crew):
    """An executor's workers. A stint that fails there is run here; one that is late is dropped."""

    stint_seconds = 0.5

    def __init__(self, executor: Executor, size: int) -> None:
        self._executor, self.size = executor, size
        self.returned = self.lost = 0
        # What a round takes beyond its stints' own time.
        self._overhead = 0.1

    def warm_up(self) -> None:
        """Have the workers compile, and find out whether they can run anything at all."""
        try:
            futures = [self._executor.submit(_compile) for _ in range(self.size)]
            errors = [future.exception() for future in wait(futures, _LONGEST_COMPILE).done]
        except RuntimeError as error:
            errors = [error]
        if all(errors):
            raise InputError(
                f"the workers can't run the search ({errors[0] if errors else 'no answer'!r}); "
                "see that they are running, with the same release of pdptw-exact installed"
            )

    def run(self, stints: Sequence[Stint], budget: Budget) -> list[Outcome | None]:
        """Return the outcomes that arrive in time."""
        turns, began = math.ceil(len(stints) / self.size), time.monotonic()
        seconds = min(stints[0].course.seconds, (budget.seconds_left - self._overhead) / turns)
        if seconds <= 0 or any(s.problem.roads.tables.nbytes > _LARGEST_SENT for s in stints):
            return [self._run_here(stint, budget) for stint in stints]
        futures = [self._submit(_lasting(stint, seconds)) for stint in stints]
        # A repeatable run can't do without any stint.
        waiting = Budget(math.inf if budget.repeatable else 3 * seconds * turns + _GRACE_SECONDS)
        while wait(futures, _TICK).not_done and not (budget.is_spent or waiting.is_spent):
            pass
        late = time.monotonic() - began - seconds * turns
        self._overhead = min(1.0, max(1.5 * late, 0.8 * self._overhead))
        return [self._collect(*pair, budget) for pair in zip(futures, stints, strict=True)]

    def _submit(self, stint: Stint) -> Future[Outcome]:
        try:
            return self._executor.submit(Stint.run, stint)
        except Exception as error:  # Each kind of executor has its own way to say that it is gone.
            failed: Future[Outcome] = Future()
            failed.set_exception(error)
            return failed

    def _collect(self, future: Future[Outcome], stint: Stint, budget: Budget) -> Outcome | None:
        if not future.done():
            future.cancel()
            self.lost += not budget.is_spent
            return None
        if future.cancelled() or future.exception():
            self.lost += 1
            return self._run_here(stint, budget)
        self.returned += 1
        return future.result()

    def _run_here(self, stint: Stint, budget: Budget) -> Outcome:
        share = 1 if budget.repeatable else self.size
        return _lasting(stint, stint.course.seconds / share).run(budget)


def _lasting(stint: Stint, seconds: float) -> Stint:
    return replace(stint, course=replace(stint.course, seconds=seconds))
