"""Priorities as weights, so that the unserved requests stay one level of the objective."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

from pdptw_exact.model.resolved import ResolvedRequest


def _smallest_alike(priorities: Sequence[int]) -> dict[int, int]:
    """Return small numbers for some priorities, whose sums rank all sets of them in the same way.

    If the greatest common divisor of the higher ones passes the sum of the lower ones, it may
    shrink to just above that sum. Small weights keep a proof within the LP solvers' precision.
    """
    counts = Counter(filter(None, priorities))
    rising = sorted(counts)
    divisors = list(itertools.accumulate(reversed(rising), math.gcd))[::-1]
    small, lower, small_lower, step, small_step = {0: 0}, 0, 0, 1, 1
    for priority, divisor in zip(rising, divisors, strict=True):
        if divisor > lower:
            step, small_step = divisor, small_lower + 1
        small[priority] = priority // step * small_step
        lower += counts[priority] * priority
        small_lower += counts[priority] * small[priority]
    return small


def weights_of(requests: Sequence[ResolvedRequest]) -> list[int]:
    """Return weights whose sum ranks sets of required requests by priority, and then by number.

    One step of priority outweighs all requests together. An optional request weighs nothing.
    """
    priorities = [request.priority for request in requests if request.penalty is None]
    small = _smallest_alike(priorities)
    per_step = len(priorities) if len(set(priorities)) > 1 else 0
    return [
        1 + per_step * small[request.priority] if request.penalty is None else 0
        for request in requests
    ]
