"""How much an attempt at arc fixing or enumeration may take, and whether it is worth making."""

import math
from typing import NamedTuple

from pdptw_exact.branch_and_price.paths.column_generation import ColumnGeneration

_BASE_WORK, _WORK_IN_EXACT_PASSES = 3e5, 25
_BASE_ROOM, _ROOM_PER_WORK = 200_000, 2
"""Enumeration has room for so many partial paths, and more for each unit of an exact pass."""
_LAST_ROUND_ROOM = 2
"""Before branching it has so many times as much."""
_BYTES_PER_PARTIAL_PATH = 600
"""Its row of the table and its share of the whole paths, twice over to leave room for labels."""

_PAIR_WORK_IN_EXACT_PASSES, _SHARE_FOR_FAILURES = 6, 0.4
"""Between pairs it gets so many passes, or what failures have left of a share of all pricing."""
_FEW_CUSTOMERS = 40
"""Up to so many, paths grow gently with the gap. Attempts then get the usual passes, at once."""
_SLOW_PASS = 1e5
_RETRY_GAP_SHARE, _RETRY_WORK_FACTOR = 0.75, 3
"""One failure rules out another attempt, unless its gap is so much smaller or its work greater."""
_PASSES_AT_NO_GAP, _LEAST_GROWTH_POWER = 2, 2.5
"""The work beyond so many passes grows at least with this power of the gap."""


class Allowance(NamedTuple):
    """The counted work of an attempt, and its room for partial paths."""

    work: float
    room: int


class Allowances:
    """For a pricer that fixes arcs. Even an enumeration that fails does that, so all are made."""

    def __init__(self, generation: ColumnGeneration, memory: float) -> None:
        self._generation, self._max_room = generation, memory / _BYTES_PER_PARTIAL_PATH

    def allowance(self, is_last_round: bool) -> Allowance:
        """Return that of the next attempt."""
        work = self._generation.exact_work
        room = (_BASE_ROOM + _ROOM_PER_WORK * work) * (_LAST_ROUND_ROOM if is_last_round else 1)
        return Allowance(_BASE_WORK + _WORK_IN_EXACT_PASSES * work, int(min(room, self._max_room)))

    def should_wait_for_cuts(self, gap: float) -> bool:
        """Whether attempts are put off until the gap is smaller, or no more cuts follow."""
        return False

    def is_promising(self, gap: float, allowance: Allowance) -> bool:
        """Whether an attempt may well succeed."""
        return True

    def take_note(self, gap: float, work: float, *, has_succeeded: bool) -> None:
        """Learn from an attempt."""


class PairAllowances(Allowances):
    """For a pricer that only enumerates. A failure gains nothing, and warns all other nodes."""

    def __init__(self, generation: ColumnGeneration, memory: float) -> None:
        super().__init__(generation, memory)
        # The gap and the work of each failure.
        self._failures: list[tuple[float, float]] = []
        self._failed_work = self._all_work = 0.0
        # The gap of the last success, and the part of its work that grows with the gap.
        self._last_success = math.inf, 0.0
        self._is_small = generation.stage.graph.customers <= _FEW_CUSTOMERS

    def allowance(self, is_last_round: bool) -> Allowance:
        """Return that of the next attempt."""
        generation = self._generation
        passes = _WORK_IN_EXACT_PASSES if self._is_small else _PAIR_WORK_IN_EXACT_PASSES
        work = _BASE_WORK + passes * generation.exact_work
        if is_last_round:
            pricing = generation.pricer.meter.work - self._all_work
            work = max(work, _SHARE_FOR_FAILURES * pricing - self._failed_work)
        return Allowance(work, int(self._max_room))

    def should_wait_for_cuts(self, gap: float) -> bool:
        """Yes if the day is not small, passes are slow, and the gap is a whole request's cost."""
        stage = self._generation.stage
        per_request = stage.route_scale * len(stage.incumbent.best.routes) / stage.graph.customers
        return not self._is_small and self._generation.exact_work > _SLOW_PASS and gap > per_request

    def is_promising(self, gap: float, allowance: Allowance) -> bool:
        """Whether an attempt may well succeed."""
        reached, growing_work = self._last_success
        if growing_work * (gap / reached) ** _LEAST_GROWTH_POWER > allowance.work:
            return False
        return all(
            gap < _RETRY_GAP_SHARE * failed_gap or allowance.work > _RETRY_WORK_FACTOR * work
            for failed_gap, work in self._failures
        )

    def take_note(self, gap: float, work: float, *, has_succeeded: bool) -> None:
        """Learn from an attempt."""
        self._all_work += work
        if has_succeeded:
            at_no_gap = _PASSES_AT_NO_GAP * self._generation.exact_work
            self._last_success = gap, max(0.0, work - at_no_gap)
            self._failures = [failure for failure in self._failures if failure[0] > gap]
        else:
            self._failures.append((gap, work))
            self._failed_work += work
