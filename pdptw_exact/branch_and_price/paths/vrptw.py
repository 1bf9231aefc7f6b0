"""The prover for days that fold into a VRPTW: which days suit it, and which graph it takes."""

from collections.abc import Sequence

import numpy as np

from pdptw_exact.branch_and_price.params import MAX_SMALL_DAY
from pdptw_exact.branch_and_price.paths.solver import PathSolver
from pdptw_exact.branch_and_price.paths.stage import GraphStage, TripStage
from pdptw_exact.branch_and_price.paths.tree import TightPackingError
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.preprocessing import PreprocessedGraph, preprocess
from pdptw_exact.core.stages import Level, StageObsoleteError
from pdptw_exact.model import features
from pdptw_exact.model.resolved import Resolved
from pdptw_exact.pricing.paths.cuts import scan_paths
from pdptw_exact.pricing.paths.pricer import PathPricer, TooHardError
from pdptw_exact.pricing.vrptw.concatenation import concatenate, find_earliest_uses
from pdptw_exact.pricing.vrptw.enumeration import enumerate_paths
from pdptw_exact.pricing.vrptw.folding import fold, trips_of
from pdptw_exact.pricing.vrptw.graph import CustomerGraph
from pdptw_exact.pricing.vrptw.labelling import fill_buckets
from pdptw_exact.pricing.vrptw.memories import Neighbourhoods
from pdptw_exact.pricing.vrptw.pricer import VrptwPricer
from pdptw_exact.pricing.vrptw.scanning import check_paths
from pdptw_exact.pricing.vrptw.trips import TripGraph, has_independent_trips

ENTRIES = fill_buckets, concatenate, find_earliest_uses, enumerate_paths, check_paths, scan_paths

_LABEL_MEMORY_SHARE = 0.5
"""The rest is left for an enumeration."""
_FIRST_NEIGHBOURS, _FIRST_NEIGHBOURS_OF_LARGE_DAY = 12, 7
"""A large day of pairs has long routes of several trips, and should have a bound soon."""
_TIGHT_LOAD = 0.9
"""Loads are priced from the start if a route of the incumbent is filled to this share."""
_TRIPS_PER_ROUTE = 1.3
"""With fewer, the working day binds single trips, and the trips' total time says too little."""
_ARCS_PER_WORK = 2

_MIN_REQUESTS = 5
"""The general solver closes a smaller day at once."""
_MAX_ARCS = 600_000
"""Over all vehicle types, with the arcs that reload aside."""
_MAX_CUSTOMERS_ALONE, _SHARE_OF_LARGE_DAY = 250, 0.5
"""On a larger day column generation may not end, and the general solver's bounds have time too."""
_SHARE_WITH_SHORT_CALLS = 0.85
"""Where many paths may prove infeasible, the general solver can be sooner done with a small day."""


def suits(instance: Resolved) -> bool:
    """Whether a day may fold, as far as can be told without building its arrays."""
    requests, vehicles = instance.requests, sum(len(kind.windows) for kind in instance.vehicles)
    if len(requests) < _MIN_REQUESTS or not 0 < vehicles * len(requests) ** 2 <= _MAX_ARCS:
        return False
    if all(request.single_stop for request in requests):
        has_shape = True
    elif all(len(request.tasks) == 2 for request in requests):
        ends = zip(*(request.tasks for request in requests), strict=True)
        places = ({task.alternatives[0].location for task in tasks} for tasks in ends)
        has_shape = any(len(shared) == 1 for shared in places) or _has_heavy_loads(instance)
    else:
        has_shape = False
    return has_shape and features.features_of(instance) <= features.FOLDING


def share_of_time(incumbent: Incumbent) -> float:
    """Return the prover's share of the time, which is none if the day does not fold after all."""
    folding = fold(incumbent.problem)
    if folding is None:
        return 0.0
    if folding.shortens_calls:
        return _SHARE_WITH_SHORT_CALLS
    return 1.0 if folding.customers <= _MAX_CUSTOMERS_ALONE else _SHARE_OF_LARGE_DAY


def _has_heavy_loads(instance: Resolved) -> bool:
    """Whether in some dimension the two lightest loads overfill some vehicle."""
    by_dimension = list(zip(*(request.peak_load for request in instance.requests), strict=True))
    return any(
        sum(sorted(amounts)[:2]) > capacity
        for kind in instance.vehicles
        for amounts, capacity in zip(by_dimension, kind.capacity, strict=True)
    )


class VrptwSolver(PathSolver):
    """All stages share one graph, and one pricer with the neighbourhoods that it has learnt."""

    source = "branch-and-price over customers"
    _pricer: VrptwPricer | None = None
    _may_price_trips = True

    def new_stage(self, level: Level, budget: Budget) -> tuple[GraphStage, PathPricer]:
        """Return a level's stage, and a pricer for it. Raises `TooHardError`."""
        if self._pricer is None:
            self._pricer = self._new_pricer()
            budget.check(len(self._pricer.graph.arcs) / _ARCS_PER_WORK)
        graph = self._pricer.graph
        kind = TripStage if isinstance(graph, TripGraph) else GraphStage
        return kind(level, self.incumbent, graph), self._pricer

    def solve_stage(self, level: Level, budget: Budget) -> None:
        """Search a stage's tree, and begin again with whole routes if trips pack badly."""
        try:
            super().solve_stage(level, budget)
        except TightPackingError:
            self.release()
            self._may_price_trips = False
            raise StageObsoleteError from None

    def graphs_for_t_routes(self, budget: Budget) -> Sequence[PreprocessedGraph]:
        """Return each vehicle type's graph, for a day of pairs that pricing has not bounded yet."""
        problem = self.incumbent.problem
        if problem.has_single_stops or self.incumbent.bound_source == self.source:
            return ()
        return [
            preprocess(problem, v, budget) for v in np.flatnonzero(problem.fleet.count).tolist()
        ]

    def release(self) -> None:
        """Free the memory of the labels and the pools, for the solver that comes next."""
        super().release()
        self._pricer = None

    def _new_pricer(self) -> VrptwPricer:
        problem, routes = self.incumbent.problem, self.incumbent.best.routes
        folding = fold(problem)
        if folding is None:
            raise TooHardError
        visits = [folding.visits_of(route) for route in routes]
        has_many_trips = sum(map(len, map(trips_of, visits))) >= _TRIPS_PER_ROUTE * len(routes)
        prices_trips = self._may_price_trips and has_many_trips and has_independent_trips(folding)
        graph = (TripGraph if prices_trips else CustomerGraph).of(folding)
        is_large = graph.customers > MAX_SMALL_DAY and not problem.has_single_stops
        size = _FIRST_NEIGHBOURS_OF_LARGE_DAY if is_large else _FIRST_NEIGHBOURS
        neighbourhoods = Neighbourhoods(graph, size)
        if not neighbourhoods.fit_slots:
            raise TooHardError
        pricer = VrptwPricer(graph, neighbourhoods, _LABEL_MEMORY_SHARE * self._memory)
        heavier = np.maximum(folding.delivered, folding.collected)
        pricer.heeds_loads = not routes or any(
            heavier[[visit.customer for visit in made]].sum()
            > _TIGHT_LOAD * graph.capacity[problem.nodes.vehicle[route[0]]]
            for route, made in zip(routes, visits, strict=True)
        )
        return pricer
