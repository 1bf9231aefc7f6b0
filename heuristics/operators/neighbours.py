"""Neighbour lists, so that a removal takes no longer on a large day than on a small one.

Each list is made when it is first needed, so a short search pays only for those that it uses.
"""

import math

from pdptw_exact.core.problem import ProblemData
from pdptw_exact.core.travel import time_in
from pdptw_exact.heuristics.rng import uniform
from pdptw_exact.heuristics.state import State
from pdptw_exact.jit.arrays import Floats, Ints
from pdptw_exact.jit.decorators import kernel

FAR = 1e30
"""Stands for the travel time of a missing road, so that differences are defined."""

_TIME_WEIGHT = 0.07
"""What the time between the middles of two windows counts, beside the travel time."""
_TIE_NOISE = 1e-6
"""Keeps the lists of many stops at one place from all having the same members."""


@kernel
def _remoteness(problem: ProblemData, one: int, other: int) -> float:
    """Return how far apart two nodes are, in space and somewhat in time."""
    nodes = problem.nodes
    takes = min(FAR, time_in(problem.travel, 0, 0, nodes.location[one], nodes.location[other]))
    apart = nodes.opens[one] + nodes.closes[one] - nodes.opens[other] - nodes.closes[other]
    return float(takes + _TIME_WEIGHT * abs(apart) / 2)


@kernel
def _rank(members: Ints, scores: Floats, size: int, member: int, score: float) -> int:
    """Add a member to a list of some size, which keeps those of least score; return its size."""
    if size == len(members) and score >= scores[size - 1]:
        return size
    size = min(size + 1, len(members))
    index = size - 1
    while index and scores[index - 1] > score:
        members[index], scores[index] = members[index - 1], scores[index - 1]
        index -= 1
    members[index], scores[index] = member, score
    return size


@kernel
def list_nearest_nodes(state: State, seed: int) -> int:
    """Fill a node's row of `neighbours.nodes`, itself first, and return how many it holds."""
    lists = state.neighbours
    if not lists.node_count[seed]:
        size = _rank(lists.nodes[seed], lists.scores, 0, seed, -math.inf)
        for node in range(len(lists.node_count)):
            if node != seed and not lists.is_at_hub[node]:
                score = _remoteness(state.problem, seed, node) + _TIE_NOISE * uniform(state.rng)
                size = _rank(lists.nodes[seed], lists.scores, size, node, score)
        lists.node_count[seed] = size
        state.solution.work += 2 * len(lists.node_count)
    return int(lists.node_count[seed])


@kernel
def _ends_of(problem: ProblemData, request: int) -> tuple[int, int]:
    """Return a node of a request's first task, and one of its last."""
    first_node, first_task = problem.requests.first_node, problem.requests.first_task
    return first_node[first_task[request]], first_node[first_task[request + 1] - 1]


@kernel
def list_related_requests(state: State, seed: int) -> int:
    """Fill a request's row of `neighbours.requests`, itself first; return how many it holds.

    They are the requests that may move, and are alike at both ends (Shaw 1998).
    """
    problem, lists, free = state.problem, state.neighbours, state.problem.fixed_visits.free
    if not lists.request_count[seed]:
        size = _rank(lists.requests[seed], lists.scores, 0, seed, -math.inf)
        pickup, delivery = _ends_of(problem, seed)
        for index in range(len(free)):
            if free[index] != seed:
                first, last = _ends_of(problem, free[index])
                score = _remoteness(problem, pickup, first) + _remoteness(problem, delivery, last)
                score += _TIE_NOISE * uniform(state.rng)
                size = _rank(lists.requests[seed], lists.scores, size, free[index], score)
        lists.request_count[seed] = size
        state.solution.work += 4 * len(free)
    return int(lists.request_count[seed])
