"""The prover for few requests with many stops: a shortest route for each set, and then a MIP.

With several pickups a request, the sets of requests are far fewer than the sets of stops. They are
taken in order of size, and one is tried only if every set with a request less has a route.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.precision import rounding_error
from pdptw_exact.core.problem import END, FEASIBILITY_TOL, NodeSequence, ProblemData
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.core.stages import PrecisionError, ProofAbandonedError
from pdptw_exact.few_routes import sequencing, structure
from pdptw_exact.few_routes.sequencing import OrderLabel, Sequencing, VisitedSet
from pdptw_exact.formulations.listed_routes import ListedRoutesSolver
from pdptw_exact.jit.arrays import ints
from pdptw_exact.jit.rows import column_of, new_rows
from pdptw_exact.model.resolved import Resolved

ENTRIES = (sequencing.find_shortest_order,)

_MAX_REQUESTS = 24
_SHARE = 0.8
"""Its share of the time, unless the plan has one route. Then nearly every set would have one."""
_OPERATIONS_PER_NODE = 16
"""More than the evaluator and a label together spend on the time, load or cost of a visit."""
_FIRST_ROWS, _ROW_GROWTH, _BYTES_PER_ROW, _BYTES_PER_ROUTE = 1 << 12, 4, 80, 4000

# Counted work.
_STEPS_PER_WORK, _STEPS_PER_CALL, _WORK_PER_SET = 350, 4_000_000, 80

_NODE, _PARENT = column_of(OrderLabel, "node"), column_of(OrderLabel, "parent")


def is_supported(instance: Resolved) -> bool:
    """Whether a route's shortest order is also its cheapest and its earliest, in any subset too."""
    if not structure.is_supported(instance):
        return False
    (vehicle,) = (kind for kind in instance.vehicles if kind.count != 0)
    legs, tasks = vehicle.travel.time.legs, (task for r in instance.requests for task in r.tasks)
    never_waits = all(task.alternatives[0].opens <= vehicle.windows[0][0] for task in tasks)
    return legs.is_metric and legs is vehicle.travel.distance.legs and never_waits


def suits(instance: Resolved) -> bool:
    """Whether a day is supported, has few requests, and has one with several pickups."""
    requests = instance.requests
    return (
        len(requests) <= _MAX_REQUESTS
        and any(len(request.pickups) > 1 for request in requests)
        and structure.suits(instance)
        and is_supported(instance)
    )


def share_of_time(incumbent: Incumbent) -> float:
    """Return the prover's share of the time on a day that suits it, judging by the best plan."""
    return _SHARE if len(incumbent.best.routes) > 1 or incumbent.best.unserved else 0.0


class Sequencer:
    """Finds shortest routes for the one vehicle type of a supported problem, within some memory.

    Its limits have room for rounding, so it has a route for each subset of a feasible route.
    """

    def __init__(self, problem: ProblemData, memory: float) -> None:
        nodes, fleet, travel = problem.nodes, problem.fleet, problem.travel
        (vehicle,) = np.flatnonzero(fleet.count).tolist()
        self._problem, self._max_rows = problem, memory / _BYTES_PER_ROW
        self._start, self._may_serve = int(fleet.start_node[vehicle]), fleet.may_serve[vehicle]
        self.error = rounding_error(_OPERATIONS_PER_NODE * len(nodes.opens), 1.0)
        pace, begins = travel.time_scale[vehicle, 0], nodes.opens[self._start]
        legs = travel.tables[travel.time_table[vehicle, 0]]
        self._driving = pace * legs[np.ix_(nodes.location, nodes.location)]
        self._closes = self._widened(nodes.closes - begins) + self.error * abs(begins)
        self._day = min(self._closes[self._start], self._widened(fleet.max_duration)[vehicle])
        by_distance = self._widened(fleet.max_distance)[vehicle] / travel.distance_scale[vehicle, 0]
        self._max_driving = pace * by_distance
        heaviest = (np.abs(nodes.load_change) + nodes.preload).sum(axis=0)
        self._can_overflow = heaviest > fleet.capacity[vehicle]
        self._capacity = self._widened(fleet.capacity[vehicle]) + self.error * heaviest
        stops = sequencing.MAX_STOPS
        self._search = Sequencing(outside=ints(stops), reach=np.zeros(stops))
        # The route of the last search, or None if it has none.
        self.route: NodeSequence | None = None
        self._make_room(_FIRST_ROWS)

    def _widened(self, limits: np.ndarray) -> np.ndarray:
        return np.asarray(limits + FEASIBILITY_TOL + self.error * np.abs(limits))

    def _make_room(self, rows: int) -> None:
        search = self._search
        search.sets, search.labels = new_rows(VisitedSet, rows), new_rows(OrderLabel, rows)
        search.buckets, search.set_count = ints(rows), 0

    def search(self, requests: Sequence[int]) -> Iterator[float]:
        """Set `route` for some requests, and yield the work done. Raises `ProofAbandonedError`."""
        first_task, search = self._problem.requests.first_task, self._search
        by_request = [range(first_task[request], first_task[request + 1]) for request in requests]
        stops, self.route = list(itertools.chain(*by_request)), None
        if len(stops) > sequencing.MAX_STOPS:
            raise ProofAbandonedError
        status = sequencing.PAUSED if self._load(stops, by_request) else sequencing.DONE
        yield _WORK_PER_SET
        while status != sequencing.DONE:
            if status == sequencing.OUT_OF_ROOM:
                if _ROW_GROWTH * len(search.sets) > self._max_rows:
                    raise ProofAbandonedError
                self._make_room(_ROW_GROWTH * len(search.sets))
            status = sequencing.find_shortest_order(search, _STEPS_PER_CALL)
            yield search.work / _STEPS_PER_WORK
        label, path = search.best, []
        while label > sequencing.FIRST:
            path.append(stops[search.labels.item(label, _NODE)])
            label = search.labels.item(label, _PARENT)
        if path:
            self.route = (self._start, *reversed(path), self._start + END)

    def _load(self, stops: list[int], by_request: list[range]) -> bool:
        """Begin a search; return whether the vehicle may serve the stops and can leave for them."""
        nodes, search = self._problem.nodes, self._search
        route = np.array([*stops, self._start, self._start + END])
        preceding: list[int] = []
        search.last_stops = 0
        for tasks in by_request:
            pickups = len(tasks) - 1
            preceding += [*[0] * pickups, ((1 << pickups) - 1) << len(preceding)]
            search.last_stops |= 1 << (len(preceding) - 1)
        search.count, search.set_count, search.best = len(stops), 0, sequencing.NONE
        search.driving, search.preceding = self._driving[route[:, None], route], np.array(preceding)
        search.service, search.closes = nodes.service[route], self._closes[route]
        search.max_driving = min(self._max_driving, self._day - search.service.sum())
        search.load_change = nodes.load_change[route][:, self._can_overflow]
        search.capacity = (self._capacity - nodes.preload[route].sum(axis=0))[self._can_overflow]
        return bool(self._may_serve[route].all() and (search.capacity >= 0).all())


def larger_sets(sets: Sequence[tuple[int, ...]]) -> Iterator[tuple[int, ...]]:
    """Yield in order each set with one more member of which all subsets are among some sorted ones.

    This is the candidate generation of Agrawal and Srikant (1994).
    """
    known = set(sets)
    for _, group in itertools.groupby(sets, key=lambda members: members[:-1]):
        for one, other in itertools.combinations(group, 2):
            union = (*one, other[-1])
            if known.issuperset(itertools.combinations(union, len(one))):
                yield union


class RequestSetSolver(ListedRoutesSolver):
    """The exact method for the days that `is_supported` accepts."""

    def __init__(self, incumbent: Incumbent, memory: float) -> None:
        super().__init__(incumbent)
        self._memory, self._steps, self._is_listed = memory, self._list_routes(), False

    def prepare(self, budget: Budget) -> None:
        """List the routes."""
        for work in self._steps:
            budget.check(work)
        if not self._is_listed:
            raise ProofAbandonedError

    def _list_routes(self) -> Iterator[float]:
        """Fill `route_costs`, and yield the work done."""
        problem = self.incumbent.problem
        sequencer, evaluator = Sequencer(problem, self._memory / 2), Evaluator(problem)
        candidates: Iterator[tuple[int, ...]] = ((r,) for r in range(problem.requests.count))
        while not self._is_listed:
            feasible = []
            for requests in candidates:
                yield from sequencer.search(requests)
                if sequencer.route is None:
                    continue
                if (cost := evaluator.cost(sequencer.route)) == math.inf:
                    # It passes a limit by rounding alone, and a longer order might keep it.
                    raise PrecisionError
                self.route_costs[sequencer.route] = cost * (1 - sequencer.error)
                feasible.append(requests)
                if _BYTES_PER_ROUTE * len(self.route_costs) > self._memory / 2:
                    raise ProofAbandonedError
            candidates, self._is_listed = larger_sets(feasible), not feasible
