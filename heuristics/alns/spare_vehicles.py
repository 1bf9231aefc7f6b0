"""Sharing the vehicles that no route uses among the parts of a solution."""

from collections.abc import Sequence

import numpy as np

from pdptw_exact.core.problem import ProblemData
from pdptw_exact.heuristics.alns.grouping import Indices, Matrix

_NEARNESS = 4.0
"""At the mean distance from a part, a vehicle is e to this power times less welcome than at 0."""
_MAX_REMOTENESS = 5.0
"""In mean distances."""
_MIN_USE = 1e-3
"""The use of a vehicle that can serve none of a part's bank, beside one that serves all of it."""
_BALANCING_STEPS = 20


def deal(counts: Indices, shares: Matrix, random: np.random.Generator) -> Indices:
    """Divide each count by its row of shares, rounding at random so that the sums are kept."""
    reached = np.cumsum(shares, axis=1)
    reached = counts[:, None] * (reached / reached[:, -1:]) + random.random((len(counts), 1))
    return np.diff(np.minimum(reached.astype(np.int64), counts[:, None]), axis=1, prepend=0)


def share_out_spare_vehicles(
    problem: ProblemData,
    spare: Indices,
    banks: Sequence[Indices],
    shares: Matrix,
    distances: Matrix,
    random: np.random.Generator,
) -> Indices:
    """Return by vehicle and part how many of those `spare` it gets, in all about its share.

    A vehicle goes rather to the parts that are near, by `distances`, and whose banks it can serve.
    Sinkhorn's scaling balances that with the shares. One that can't run out goes to all alike.
    """
    weights = np.tile(shares, (len(spare), 1))
    scarce = np.flatnonzero((problem.fleet.count < problem.requests.count) & (spare > 0))
    if len(scarce) > 1:
        remoteness = distances[scarce] / (distances[scarce].mean() or 1.0)
        welcome = np.exp(-_NEARNESS * np.minimum(remoteness, _MAX_REMOTENESS))
        first_nodes = problem.requests.first_node[problem.requests.first_task]
        for part, bank in enumerate(banks):
            if len(bank):
                serves = problem.fleet.may_serve[scarce[:, None], first_nodes[bank]]
                welcome[:, part] *= serves.mean(axis=1) + _MIN_USE
        for _ in range(_BALANCING_STEPS):
            welcome *= shares / welcome.sum(axis=0)
            welcome *= (spare[scarce] / welcome.sum(axis=1))[:, None]
        weights[scarce] = welcome
    return deal(spare, weights, random)
