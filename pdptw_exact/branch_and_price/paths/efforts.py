"""Which passes price a round: the weakest that find enough, unless stronger ones cost no more."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pdptw_exact.branch_and_price.paths.master import LpSolution
from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.paths.paths import Paths, Vector
from pdptw_exact.pricing.paths.pricer import Effort, PathPricer, Query, TooHardError

_DEAR_HEURISTIC_PASS = 25_000
"""In counted work. Beyond it, exact passes are put off for as long as possible."""
_SIMILAR_WORK = 2.5
"""A pass replaces a dear one with less effort if it takes at most so many times the work."""
_DEEP_SEARCH_SHARE, _MIN_DEPTH, _MAX_DEPTH = 0.1, 3, 60


class Efforts:
    """Runs a pricer. A pass raises `TooHardError` after the counted work of its `allowance`."""

    def __init__(
        self, pricer: PathPricer, counts: Counter[str], allowance: Callable[[Effort], float]
    ) -> None:
        self._pricer, self._counts, self._allowance = pricer, counts, allowance
        # The counted work of the last pass with each effort, and of the last heuristic labelling.
        self._work, self._heuristic_work = dict.fromkeys(Effort, math.inf), 0.0
        self._rounds = self._dear_passes = 0
        # Whether passes have work that is the same for every effort.
        self._needs_setup = False

    @property
    def exact_work(self) -> float:
        """The counted work of the last exact pass."""
        return self._work[Effort.EXACT]

    @property
    def are_dear(self) -> bool:
        """Whether even heuristic labelling is slow."""
        return self._heuristic_work > _DEAR_HEURISTIC_PASS

    def price(
        self,
        query: Query,
        lp: LpSolution,
        efforts: tuple[Effort, Effort],
        enough: float,
        budget: Budget,
    ) -> tuple[Paths, Vector, Effort]:
        """Price with efforts in a range until the gain is enough. Also return the last effort."""
        (effort, most), found = efforts, []
        if effort == Effort.LOCAL and self._is_labelling_cheaper(query, lp, budget):
            effort, most = Effort.ROUGH, max(most, Effort.ROUGH)
        while True:
            if outcome := self._try_exact_instead(query, lp, effort, budget):
                (paths, least), effort = outcome, Effort.EXACT
            else:
                effort = self.strongest_like(effort)
                paths, least = self._pass(query, lp, effort, self._allowance(effort), budget)
            found.append(paths)
            self._counts.update(pricing_rounds=1, columns=len(paths))
            if Effort.LOCAL < effort < Effort.EXACT:
                self._heuristic_work = self._work[effort]
            if effort == Effort.LOCAL and estimated_gain(lp, least) <= enough:
                paths, least = self._search_deeply(query, lp, least, budget)
                found.append(paths)
            if effort >= most or estimated_gain(lp, least) > enough:
                return Paths.joined(found), least, effort
            effort = Effort(effort + 1)

    def strongest_like(self, effort: Effort) -> Effort:
        """Return the greatest effort whose last pass took little more than one with a given effort.

        With completion bounds, most of a pass's work may be the same for every effort.
        """
        most = _SIMILAR_WORK * self._work[effort]
        similar = [other for other in Effort if self._work[other] <= most]
        return max(similar) if self._is_dear(effort) else effort

    def _is_dear(self, effort: Effort) -> bool:
        return effort > Effort.LOCAL and _DEAR_HEURISTIC_PASS < self._work[effort] < math.inf

    def _pass(
        self, query: Query, lp: LpSolution, effort: Effort, allowance: float, budget: Budget
    ) -> tuple[Paths, Vector]:
        meter = self._pricer.meter
        before, meter.limit = meter.work, meter.work + allowance
        setup_before = meter.setup_work
        outcome = self._pricer.price(query, lp.thresholds, effort, budget)
        self._needs_setup |= meter.setup_work > setup_before
        self._work[effort] = meter.work - before
        return outcome

    def _try_exact_instead(
        self, query: Query, lp: LpSolution, effort: Effort, budget: Budget
    ) -> tuple[Paths, Vector] | None:
        """Until an exact pass has ended, give it a dear heuristic one's place, ever more seldom."""
        if self._needs_setup and self._is_dear(effort) and self.exact_work == math.inf:
            self._dear_passes += 1
            if self._dear_passes.bit_count() == 1:
                allowance = _SIMILAR_WORK * self._work[effort]
                with contextlib.suppress(TooHardError):
                    return self._pass(query, lp, Effort.EXACT, allowance, budget)
        return None

    def _search_deeply(
        self, query: Query, lp: LpSolution, least: Vector, budget: Budget
    ) -> tuple[Paths, Vector]:
        """Repeat the local search for a share of an exact pass's work, if that is much more."""
        depth = _DEEP_SEARCH_SHARE * self.exact_work / max(1.0, self._work[Effort.LOCAL])
        if not _MIN_DEPTH <= depth < math.inf:
            return Paths.of([]), least
        query = replace(query, depth=int(min(depth, _MAX_DEPTH)))
        paths, deeper = self._pricer.price(query, lp.thresholds, Effort.LOCAL, budget)
        return paths, np.minimum(least, deeper)

    def _is_labelling_cheaper(self, query: Query, lp: LpSolution, budget: Budget) -> bool:
        """Whether a rough pass takes less than a local search. It is tried ever more seldom."""
        work = self._work
        self._rounds += 1
        if work[Effort.ROUGH] > work[Effort.LOCAL] and self._rounds.bit_count() == 1:
            with contextlib.suppress(TooHardError):
                self._pass(query, lp, Effort.ROUGH, work[Effort.LOCAL], budget)
        return work[Effort.ROUGH] < work[Effort.LOCAL] < math.inf


def estimated_gain(lp: LpSolution, least: Vector) -> float:
    """Estimate how far the LP's value could fall, were all its routes as good as the best found."""
    return float(max(1.0, lp.values.sum()) * np.max(lp.thresholds - least, initial=0.0))
