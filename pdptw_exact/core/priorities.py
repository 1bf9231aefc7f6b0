"""Priorities as weights, so that the unserved requests stay one level of the objective."""

import math
from collections.abc import Sequence

from pdptw_exact.model.resolved import ResolvedRequest


def weights_of(requests: Sequence[ResolvedRequest]) -> list[int]:
    """Return weights whose sum ranks sets of required requests by priority, and then by number.

    One step of priority outweighs all requests together. An optional request weighs nothing.
    """
    priorities = [request.priority for request in requests if request.penalty is None]
    step = math.gcd(*priorities) or 1
    per_step = len(priorities) if len(set(priorities)) > 1 else 0
    return [
        1 + per_step * (request.priority // step) if request.penalty is None else 0
        for request in requests
    ]
