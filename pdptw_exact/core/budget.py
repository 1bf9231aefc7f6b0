"""Limits on a computation, by the clock and by counted work (deterministic time).

One unit of counted work stands for roughly a microsecond of one core. Each component counts its own
steps (labels extended, matrix entries read, iterations), converts them at a fixed rate of its own,
and passes the result to `Budget.spend` or `Budget.check`. The count does not depend on the machine
or its load, so a run that is limited by work alone repeats exactly.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor

WORK_PER_SECOND = 1e6
"""The units of counted work that stand for a second."""


class OutOfBudgetError(Exception):
    """Time or work ran out, or the run was stopped. Everything recorded before it stands."""


class Budget:
    """A deadline in seconds, an allowance of counted work, and a stop flag that any thread may set.

    Unless the budget is `repeatable`, its parts turn their allowances into seconds.
    """

    def __init__(
        self,
        seconds: float = math.inf,
        work: float = math.inf,
        parent: "Budget | None" = None,
        *,
        repeatable: bool = True,
    ) -> None:
        self.repeatable: bool = parent.repeatable if parent else repeatable
        self._deadline = time.monotonic() + seconds
        self._work_left = work
        self._parent = parent
        # The counted work so far.
        self.spent = 0.0
        self._stopped = False
        self._interrupts: list[Callable[[], object]] = parent._interrupts if parent else []
        # A thread that may be borrowed for a while, if the run has one.
        self.spare_thread: Executor | None = parent.spare_thread if parent else None
        # Called with each amount of work spent, so that another engine can share this thread.
        self.on_spend: Callable[[float], None] | None = None

    @property
    def seconds_left(self) -> float:
        """The time to the deadline, never negative."""
        own = 0.0 if self._stopped else max(0.0, self._deadline - time.monotonic())
        return min(own, self._parent.seconds_left) if self._parent else own

    @property
    def work_left(self) -> float:
        """The units of counted work not yet spent."""
        return min(self._work_left, self._parent.work_left) if self._parent else self._work_left

    @property
    def is_spent(self) -> bool:
        """Whether the work must end."""
        return self.seconds_left <= 0 or self.work_left <= 0

    def part(self, share: float = 1.0, *, work: float = math.inf) -> "Budget":
        """Return a share of what is left, up to `work` units. What it spends is spent here too."""
        if not self.repeatable:
            seconds = min(work / WORK_PER_SECOND, share * self.seconds_left)
            return Budget(seconds, math.inf, self)
        return Budget(share * self.seconds_left, min(work, share * self.work_left), self)

    def spend(self, work: float) -> None:
        """Count some units of work as done."""
        self._work_left -= work
        self.spent += work
        if self.on_spend:
            self.on_spend(work)
        if self._parent:
            self._parent.spend(work)

    def check(self, work: float = 0.0) -> None:
        """Count work done, and raise `OutOfBudgetError` if no more may follow."""
        self.spend(work)
        if self.is_spent:
            raise OutOfBudgetError

    def give_up(self) -> None:
        """Count this budget as spent, as a solver has stopped at a limit taken from it."""
        self._stopped = True

    def stop(self) -> None:
        """End the work now. Call it again until the work has ended: a solver may be starting."""
        self._stopped = True
        for interrupt in list(self._interrupts):
            interrupt()

    @contextlib.contextmanager
    def interrupting(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """Have `stop` call `interrupt` while the block runs, to break into a library's solver."""
        self._interrupts.append(interrupt)
        try:
            yield
        finally:
            self._interrupts.remove(interrupt)
