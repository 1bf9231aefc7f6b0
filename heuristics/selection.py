"""Roulette-wheel selection of operators (Ropke and Pisinger 2006), and the weight rules."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pdptw_exact.heuristics.rng import Rng, uniform
from pdptw_exact.jit.arrays import Floats, Ints, ints
from pdptw_exact.jit.decorators import inline
from pdptw_exact.jit.struct import Struct

SEGMENT_ITERATIONS = 100
_REACTION_FACTOR = 0.1
_MIN_SCORE = 0.002
"""What a use without a gain scores, so that no weight falls to 0."""

_PRIOR_GAINS = 10
"""Each operator starts with so many gains at the mean rate, so that a few uses change little."""
_MIN_MERIT, _MAX_MERIT = 0.2, 3.0


@dataclass(frozen=True)
class OperatorCounts:
    """By sector of a roulette: the uses, those that improved the solution, and the counted work."""

    uses: Ints
    gains: Ints
    work: Ints

    def __add__(self, other: "OperatorCounts") -> "OperatorCounts":
        return OperatorCounts(
            self.uses + other.uses, self.gains + other.gains, self.work + other.work
        )

    def __sub__(self, other: "OperatorCounts") -> "OperatorCounts":
        return OperatorCounts(
            self.uses - other.uses, self.gains - other.gains, self.work - other.work
        )


class Roulette(Struct):
    """By sector: the operator's number in its table of names, its weight, and its counts."""

    operators: Ints
    weights: Floats
    uses: Ints
    gains: Ints
    work: Ints

    def counts(self) -> OperatorCounts:
        """Return a copy of the counts."""
        return OperatorCounts(self.uses.copy(), self.gains.copy(), self.work.copy())

    def set_counts(self, counts: OperatorCounts) -> None:
        """Replace the counts."""
        self.uses[:], self.gains[:], self.work[:] = counts.uses, counts.gains, counts.work

    def statistics(self, sector: int) -> dict[str, float]:
        """Return one sector's weight and counts."""
        names = "weights", "uses", "gains", "work"
        return {name: getattr(self, name)[sector].item() for name in names}


def new_roulette(operators: Iterable[int]) -> Roulette:
    """Allocate a roulette with a sector of equal weight for each operator."""
    numbers = list(operators)
    count = len(numbers)
    weights = np.full(count, 1 / max(1, count))
    return Roulette(
        operators=numbers, weights=weights, uses=ints(count), gains=ints(count), work=ints(count)
    )


@inline
def select(roulette: Roulette, rng: Rng) -> int:
    """Draw a sector. The weights add up to 1."""
    left = uniform(rng)
    for sector in range(len(roulette.weights) - 1, 0, -1):
        left -= roulette.weights[sector]
        if left < 0:
            return sector
    return 0


@inline
def update_score(roulette: Roulette, sector: int, improved: bool, work: int) -> None:
    """Count one use of a sector's operator."""
    roulette.uses[sector] += 1
    if improved:
        roulette.gains[sector] += 1
    roulette.work[sector] += work


class WeightRule(Protocol):
    """Sets the weights of the roulettes that it was made with, from their counts."""

    def update(self, iterations: int) -> None:
        """Set the weights, after so many iterations in all."""


class FixedWeights:
    """The weights stay as they were given."""

    def update(self, iterations: int) -> None:
        """Do nothing."""


class GainsPerWork:
    """The default rule: a prior, times the operator's gains per unit of work relative to the mean.

    Counted work, unlike time, repeats exactly.
    """

    def __init__(
        self, roulettes: Sequence[Roulette], priors: Sequence[Mapping[str, float]]
    ) -> None:
        self._roulettes = roulettes
        self._priors = [list(prior.values()) for prior in priors]

    def update(self, iterations: int) -> None:
        """Set the weights from all counts so far."""
        for roulette, prior in zip(self._roulettes, self._priors, strict=True):
            work_per_gain = (roulette.work.sum() + 1) / (roulette.gains.sum() + 1)
            expected_gains = roulette.work / work_per_gain
            merit = (roulette.gains + _PRIOR_GAINS) / (expected_gains + _PRIOR_GAINS)
            weights = np.multiply(prior, merit.clip(_MIN_MERIT, _MAX_MERIT))
            roulette.weights[:] = weights / weights.sum()


class SegmentScores:
    """Ropke and Pisinger's rule: after each segment, a weight moves towards the gains per use."""

    def __init__(self, roulettes: Sequence[Roulette]) -> None:
        self._roulettes = roulettes
        # The weights before they are scaled to add up to 1.
        self._scores = [roulette.weights.copy() for roulette in roulettes]
        self._begin_segment(0)

    def update(self, iterations: int) -> None:
        """Set the weights, if a segment has ended."""
        if iterations < self._segment_start + SEGMENT_ITERATIONS:
            return
        for roulette, scores, before in zip(
            self._roulettes, self._scores, self._counts_at_start, strict=True
        ):
            segment = roulette.counts() - before
            used = segment.uses > 0
            gain_rate = segment.gains[used] / segment.uses[used]
            scores[used] += _REACTION_FACTOR * (gain_rate + _MIN_SCORE - scores[used])
            roulette.weights[:] = scores / scores.sum()
        self._begin_segment(iterations)

    def _begin_segment(self, iterations: int) -> None:
        self._segment_start = iterations
        self._counts_at_start = [roulette.counts() for roulette in self._roulettes]
