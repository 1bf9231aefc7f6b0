"""Choosing among the candidates by trial LPs, with pseudo-costs to say which are worth a trial.

This follows Pecin, Pessoa, Poggi and Uchoa (2017). No choice made here can make a bound wrong.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from pdptw_exact.branch_and_price.paths.candidates import Candidate
from pdptw_exact.branch_and_price.paths.simplex import Simplex
from pdptw_exact.pricing.paths.paths import Vector

_MIN_GAIN_SHARE = 1e-4
"""In a candidate's score, a child gains at least this share of the node's gap."""
_SHARE_FOR_KNOWN = 0.5
"""The share of the trials for the candidates that have had one before."""


class StrongBranching:
    """Remembers a tree's trials."""

    def __init__(self) -> None:
        # By key: for each trial, what the two children gained for each unit of their change.
        self._pseudo_costs: dict[Hashable, list[Vector]] = {}

    def best(
        self,
        candidates: Sequence[Candidate],
        trials: int,
        simplex: Simplex,
        gap: float,
        artificial_cost: float,
    ) -> Candidate:
        """Return the best of so many candidates. Of those that are new, the first are tried."""

        def score(gains: Vector) -> float:
            return float(np.clip(gains, _MIN_GAIN_SHARE * gap, gap).prod())

        def expected_score(candidate: Candidate) -> float:
            return score(_changes(candidate) * np.mean(self._pseudo_costs[candidate.key], axis=0))

        def tried_score(candidate: Candidate) -> float:
            row, total = candidate.row(), candidate.total
            values = simplex.values_after_branching(row, total, artificial_cost)
            gains = np.clip(np.array(values) - simplex.value, 0.0, gap)
            self._pseudo_costs.setdefault(candidate.key, []).append(gains / _changes(candidate))
            return score(gains)

        new = [one for one in candidates if one.key not in self._pseudo_costs]
        known = [one for one in candidates if one.key in self._pseudo_costs]
        known.sort(key=expected_score, reverse=True)
        for_known = max(int(_SHARE_FOR_KNOWN * trials), trials - len(new))
        chosen = [*known[:for_known], *new][:trials]
        return max(chosen, key=tried_score) if len(chosen) > 1 else chosen[0]


def _changes(candidate: Candidate) -> Vector:
    """Return how far a candidate's total is rounded down, and how far up."""
    total = candidate.total
    return np.array([total - math.floor(total), math.ceil(total) - total])
