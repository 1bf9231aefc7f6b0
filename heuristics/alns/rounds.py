"""The rounds of a large day: split its routes, search each part, and join the results."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import NodeSequence, ProblemData
from pdptw_exact.core.travel_tables import MAX_TABLED_LOCATIONS, open_end
from pdptw_exact.heuristics.alns.default_loop import default_roulettes
from pdptw_exact.heuristics.alns.grouping import Indices
from pdptw_exact.heuristics.alns.parts import Part, Split, bank_of
from pdptw_exact.heuristics.alns.phase import AnnealingPhase
from pdptw_exact.heuristics.alns.search_loop import SEED_LIMIT
from pdptw_exact.heuristics.alns.slack import Slack
from pdptw_exact.heuristics.alns.sub_instance import RouteGroups, split_solution, vehicles_of
from pdptw_exact.heuristics.alns.tasks import SubInstanceTask, TaskRunner
from pdptw_exact.heuristics.alns.time_cuts import Timeline
from pdptw_exact.heuristics.params import AlnsParams

CELL_REQUESTS = 1000
"""The most requests that one part inserts while the first plan is built."""
_GROUP_REQUESTS, _MAX_GROUP_REQUESTS = 200, 2000
"""A group of whole routes has about so many requests, and more only so as to have two routes."""
_SEARCHED_BANK = 50
"""The most requests of the bank that go into a part that is searched, on average."""

_NO_SEARCH = AnnealingPhase(0, math.inf, 0.0, 0.0, route_limit=0, mean_leg_cost=0.0)


class Outcome(NamedTuple):
    """The best that each part met, and where each ended."""

    best: list[NodeSequence]
    last: list[NodeSequence]


class Rounds:
    """Runs rounds, and keeps what their tasks learn. `local` runs those that only insert."""

    def __init__(
        self,
        problem: ProblemData,
        budget: Budget,
        task_runners: tuple[TaskRunner, TaskRunner],
        params: AlnsParams,
        random: np.random.Generator,
    ) -> None:
        self._problem, self._budget, self._params, self._random = problem, budget, params, random
        self._local, self.task_runner = task_runners
        self.slack = Slack(problem)
        self._absence_penalties = np.zeros(problem.requests.count)
        self._operator_counts = [roulette.counts() for roulette in default_roulettes(params)]
        self.iterations = 0

    def with_new_routes(self, routes: list[NodeSequence]) -> list[NodeSequence]:
        """Return some routes and then new ones, built in cells of the requests that those lack."""
        return routes + self._new_routes(bank_of(self._problem, routes), self._spare(routes))

    def with_vehicles_freed(self, routes: list[NodeSequence], stuck: Indices) -> list[NodeSequence]:
        """Return routes in which the vehicles that some requests need first take what no other can.

        Each of the `stuck` requests is left out, though there are spare vehicles of other kinds.
        """
        problem, spare = self._problem, self._spare(routes)
        wanted = vehicles_of(problem, self._new_routes(stuck, problem.fleet.count))
        is_needed = (wanted > 0) & (spare == 0)
        if not is_needed.any():
            return routes
        kept = [route for route in routes if not is_needed[problem.nodes.vehicle[route[0]]]]
        unsuited = bank_of(problem, kept + self._new_routes(bank_of(problem, kept), spare))
        kept += self._new_routes(unsuited, self._spare(kept))
        return self.with_new_routes(self.filled(kept) if kept else [])

    def _spare(self, routes: list[NodeSequence]) -> Indices:
        return self._problem.fleet.count - vehicles_of(self._problem, routes)

    def _new_routes(self, bank: Indices, spare: Indices) -> list[NodeSequence]:
        """Return routes for some requests, with at most so many of each vehicle."""
        problem = self._problem
        cells = min(math.ceil(len(bank) / CELL_REQUESTS), int(spare.sum()))
        if not cells:
            return []
        rest = problem.replace(fleet=problem.fleet.replace(count=spare))
        bank = self._some_of(bank, cells * CELL_REQUESTS)
        subs = split_solution(rest, [], cells, cells * problem.requests.count, self._random, bank)
        return self._run(RouteGroups(subs), _NO_SEARCH, self._local).best

    def filled(self, routes: list[NodeSequence]) -> list[NodeSequence]:
        """Return some routes with more of the requests that they lack, each near where it lies."""
        if self.slack.can_be_shared:
            timeline = Timeline(self._problem, self.slack, routes)
            split = self.cut_by_time(routes, timeline, CELL_REQUESTS)
        else:
            split = self.in_groups(routes, CELL_REQUESTS)
        return self._run(split, _NO_SEARCH, self._local).best

    def in_groups(self, routes: list[NodeSequence], bank_size: int = _SEARCHED_BANK) -> Split:
        """Return groups of whole routes, with about so many requests of the bank for each."""
        problem, bank = self._problem, bank_of(self._problem, routes)
        planned = problem.requests.count - len(bank)
        count = self._count_parts(planned or len(bank), _GROUP_REQUESTS)
        if routes:
            count = max(min(count, len(routes) // 2), math.ceil(planned / _MAX_GROUP_REQUESTS))
        limit = len(routes) if problem.minimises_vehicles else problem.requests.count
        bank = self._some_of(bank, count * bank_size)
        return RouteGroups(split_solution(problem, routes, count, limit, self._random, bank))

    def cut_by_time(
        self, routes: list[NodeSequence], timeline: Timeline, bank_size: int = _SEARCHED_BANK
    ) -> Split:
        """Return groups of stretches, with about so many requests of the bank for each."""
        bank = bank_of(self._problem, routes)
        planned = self._problem.requests.count - len(bank)
        count = self._count_parts(planned, timeline.shape.part_requests)
        return timeline.cut(self._some_of(bank, count * bank_size), count, self._random)

    def _count_parts(self, requests: int, usual: int) -> int:
        workers = self.task_runner.num_workers
        return workers * max(1, round(requests / usual / workers))

    def search(self, split: Split, phase: AnnealingPhase) -> Outcome:
        """Search each part for the phase's seconds, or for its share of the phase's iterations."""
        return self._run(split, phase, self.task_runner)

    def _some_of(self, bank: Indices, count: int) -> Indices:
        """Draw some requests, those of greater weight first."""
        bank = self._random.permutation(bank)
        return bank[np.argsort(-self._problem.requests.weight[bank], kind="stable")[:count]]

    def _run(self, split: Split, phase: AnnealingPhase, task_runner: TaskRunner) -> Outcome:
        parts = [p for p in split.parts if open_end(p.problem.travel) <= MAX_TABLED_LOCATIONS]
        tasks = [
            self._task(part, phase, (int(phase.iterations) + number) // len(parts))
            for number, part in enumerate(parts)
        ]
        returned = task_runner.run(tasks, self._budget) if tasks else []
        results = {part: result for part, result in zip(parts, returned, strict=True) if result}
        for part, result in results.items():
            self.iterations += result.iterations
            self._absence_penalties[part.requests] = result.absence_penalties
            counts = zip(self._operator_counts, result.operator_counts, strict=True)
            self._operator_counts = [before + added for before, added in counts]
        return Outcome(
            split.join({part: result.best.routes for part, result in results.items()}),
            split.join({part: result.last for part, result in results.items()}),
        )

    def _task(self, part: Part, phase: AnnealingPhase, iterations: int) -> SubInstanceTask:
        if not part.unserved:
            phase = replace(phase, penalties=None, max_unserved=None)
        return SubInstanceTask(
            problem=part.problem,
            routes=part.own_routes,
            phase=replace(phase, iterations=iterations, route_limit=part.route_limit),
            params=self._params,
            seed=int(self._random.integers(SEED_LIMIT)),
            absence_penalties=self._absence_penalties[part.requests],
            operator_counts=self._operator_counts,
            routes_wanted=0,
            completes=True,
        )
