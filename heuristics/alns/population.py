"""A small population of plans, and their crossover by route exchange (Nagata and Kobayashi 2010).

Annealing is drawn to the same few plans however often it starts again, and the best is not always
among them. Short searches end further apart, and their offspring combine what each got right.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.core.solution import Evaluator, Solution


@dataclass(frozen=True)
class _Member:
    solution: Solution
    legs: frozenset[tuple[int, int]]


class Population:
    """Up to so many plans, which differ in at least some share of their legs."""

    def __init__(self, evaluator: Evaluator, random: np.random.Generator, capacity: int) -> None:
        self._evaluator, self._random, self._capacity = evaluator, random, capacity
        self._members: list[_Member] = []

    @property
    def size(self) -> int:
        """How many plans it holds."""
        return len(self._members)

    def add(self, solution: Solution, min_distance: float) -> None:
        """Let a plan take the place of those near it, or of the worst, if it is better."""
        locations = self._evaluator.problem.nodes.location.tolist().__getitem__
        legs = (itertools.pairwise(map(locations, route)) for route in solution.routes)
        new = _Member(solution, frozenset(itertools.chain.from_iterable(legs)))
        near = [m for m in self._members if len(new.legs - m.legs) <= min_distance * len(new.legs)]
        if not (solution.routes and all(solution.beats(member.solution) for member in near)):
            return
        others = [member for member in self._members if member not in near]
        ahead = sum(member.solution.beats(solution) for member in others)
        self._members = [*others[:ahead], new, *others[ahead:]][: self._capacity]

    def offspring(self) -> list[NodeSequence]:
        """Return one plan with some routes of another, in place of those most like them.

        Requests that no route then serves are left out. No route may have a handover.
        """
        evaluator, random = self._evaluator, self._random
        parents = random.choice(self.size, 2, replace=False)
        own, given = (self._members[parent].solution.routes for parent in parents)
        own_requests, given_requests = ([{*evaluator.requests(r)} for r in p] for p in (own, given))
        shared = np.array([[len(a & b) for b in given_requests] for a in own_requests])
        # Each further route is the one that has most in common with the routes already cut into.
        taken = [int(random.integers(len(given)))]
        for _ in range(random.integers(max(1, (len(given) + 1) // 2))):
            ties = shared[:, taken].sum(axis=1) @ shared + random.random(len(given))
            ties[taken] = -1
            taken.append(int(ties.argmax()))
        moved = set().union(*(given_requests[number] for number in taken))
        left = [len(requests - moved) for requests in own_requests]
        request_of = evaluator.problem.nodes.request.tolist()
        kept = [
            tuple(node for node in own[number] if request_of[node] not in moved)
            for number in np.argsort(left)[len(taken) :]
            if left[number]
        ]
        return self._within_fleet([*(given[number] for number in taken), *kept])

    def _within_fleet(self, routes: list[NodeSequence]) -> list[NodeSequence]:
        """Return some routes but for those whose vehicle the earlier ones have used up."""
        spare, allowed = self._evaluator.problem.fleet.count.copy(), []
        for route in routes:
            vehicle = self._evaluator.vehicle(route)
            spare[vehicle] -= 1
            if spare[vehicle] >= 0:
                allowed.append(route)
        return allowed
