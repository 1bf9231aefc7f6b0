"""VROOM's ranking of plans that leave tasks out, folded into one priority for each request."""

import math
from collections.abc import Sequence


def _reduced(numbers: Sequence[int]) -> list[int]:
    divisor = math.gcd(*numbers) or 1
    return [number // divisor for number in numbers]


def fold_priorities(priorities: Sequence[int], task_counts: Sequence[int]) -> list[int]:
    """Return priorities whose sum ranks sets of requests as VROOM does.

    VROOM ranks by the sum of priorities over the tasks served, and then by the number of tasks.
    Our own second level, the number of requests, stands in for that where all have as many.
    """
    weights = _reduced([each * count for each, count in zip(priorities, task_counts, strict=True)])
    if len(set(priorities)) == 1:
        weights = list(task_counts)
    elif len(set(task_counts)) > 1:
        # A set with more priority has a task, and so lacks fewer tasks than there are.
        step = sum(task_counts)
        weights = [step * weight + n for weight, n in zip(weights, task_counts, strict=True)]
    return [0] * len(weights) if len(set(weights)) == 1 else _reduced(weights)
