"""The load-distance bound, after Haimovich and Rinnooy Kan (1985), for days of many short trips.

Follow each unit of a vehicle's capacity along its route. It carries a load from where that is taken
on to where it is left, and then runs empty to the next stop that loads, or to the end. Every unit
goes the whole way, so a route costs at least its loads' shares of these ways. The same holds with
the empty run *before* each load. It holds for plans that serve every required request.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.precision import rounding_error
from pdptw_exact.core.preprocessing import Indices, Matrix, postloads
from pdptw_exact.core.problem import END, FEASIBILITY_TOL
from pdptw_exact.core.shortest_paths import shortest_paths_from
from pdptw_exact.formulations.bounds.assignment import (
    ARCS_PER_WORK,
    MAX_DENSE_NODES,
    OPERATIONS_PER_TASK,
    ArcLowerBounds,
)
from pdptw_exact.formulations.bounds.fleet import longest_day, routes_needed

_MAX_SOURCES_TIMES_ARCS, _ARCS_PER_SEARCH_WORK = 5e8, 150
"""Without the triangle inequality, shortest ways are sought from so few places that this holds."""
_COST = 0
"""The row of a way's cost. The other has its time."""


class LoadBounds(NamedTuple):
    """Lower bounds on a plan's value and on its number of routes."""

    value: float
    routes: int


class _Ways(NamedTuple):
    """By request: its share of the capacity, and the least cost and time of each way."""

    share: Matrix
    loaded: Matrix
    # The empty run, if it links with another stop, and if it links with a depot.
    by_stop: Matrix
    by_depot: Matrix


def load_distance_bounds(arcs: ArcLowerBounds, min_routes: int, budget: Budget) -> LoadBounds:
    """Return the best bounds over the dimensions of the load, and both sides of the empty run.

    Fixed costs are charged in three ways: by the routes known to be needed, by the share of a day
    that a request takes, and to the units whose empty run links with a depot.
    """
    problem, value = arcs.problem, 0.0
    requests, fleet = problem.requests, problem.fleet
    fixed, day = fleet.fixed[arcs.vehicles].min(), longest_day(arcs)
    by_task = np.minimum.reduceat(problem.nodes.service[arcs.stops], requests.first_node[:-1])
    service = np.add.reduceat(by_task, requests.first_task[:-1])
    service_costs = fleet.per_service[arcs.vehicles].min() * service
    penalties = np.where(requests.required, np.inf, requests.penalty)
    error = rounding_error(OPERATIONS_PER_TASK * len(by_task), 1.0)
    for share, loaded, by_stop, by_depot in _ways(arcs, budget):
        costs, times = share * _finite(loaded + np.minimum(by_stop, by_depot))
        days = (times + service) / day
        min_routes = max(min_routes, routes_needed(days[requests.required].sum() * (1 - error)))
        with_depot_paid = loaded[_COST] + np.minimum(by_stop[_COST], by_depot[_COST] + fixed)
        for by_request, rest in (
            (costs, fixed * min_routes),
            (costs + fixed * days, 0.0),
            (share * _finite(with_depot_paid), 0.0),
        ):
            value = max(value, np.minimum(by_request + service_costs, penalties).sum() + rest)
    return LoadBounds(float(value * (1 - error)), min_routes)


def _finite(values: Matrix) -> Matrix:
    """Count a way that does not exist as free."""
    return np.where(values < np.inf, values, 0.0)


def _ways(arcs: ArcLowerBounds, budget: Budget) -> Iterator[_Ways]:
    """Yield the ways by dimension and side. Only requests with one load and no choice count."""
    problem, stops = arcs.problem, arcs.stops
    capacities = problem.fleet.capacity[arcs.vehicles].max(axis=0)
    if len(stops) > MAX_DENSE_NODES or not np.isfinite(capacities).any():
        return
    first_nodes = problem.requests.first_node[problem.requests.first_task]
    first, last = first_nodes[:-1], first_nodes[1:] - 1
    tasks = np.diff(problem.requests.first_task)
    is_pair, is_single = (tasks == 2) & (last == first + 1), last == first

    roads, starts = _Roads(arcs, budget), problem.fleet.start_node[arcs.vehicles]
    between = np.zeros((2, len(first)))
    between[:, is_pair] = roads.of_pairs(first[is_pair], last[is_pair])
    from_start, to_end = (
        roads.from_nearest(starts)[:, first],
        roads.to_nearest(starts + END)[:, last],
    )
    for dimension in np.flatnonzero(np.isfinite(capacities)).tolist():
        change = problem.nodes.load_change[stops, dimension]
        preload, postload = (
            problem.nodes.preload[stops, dimension],
            postloads(problem, stops)[:, dimension],
        )
        to_loading = roads.to_nearest(stops[(change > 0) | (postload > 0)])[:, last]
        from_unloading = roads.from_nearest(stops[(change < 0) | (preload > 0)])[:, first]
        for single_load, single_way, by_stop, by_depot in (
            (preload, from_start, to_loading, to_end),
            (postload, to_end, from_unloading, from_start),
        ):
            amount = np.where(is_pair, change[first], is_single * single_load[first])
            share = amount / (capacities[dimension] + 2 * FEASIBILITY_TOL)
            yield _Ways(share, np.where(is_pair, between, single_way), by_stop, by_depot)


class _Roads:
    """The least cost and time of driving by any way. A stop's number is that of its node."""

    def __init__(self, arcs: ArcLowerBounds, budget: Budget) -> None:
        self._arcs, self._budget, self._is_metric = arcs, budget, arcs.problem.is_metric
        self._legs = arcs.driving(arcs.stops, arcs.stops)
        budget.check(len(arcs.stops) ** 2 / ARCS_PER_WORK)

    def of_pairs(self, pickups: Indices, deliveries: Indices) -> Matrix:
        """Return the ways from pickups to their deliveries, or on a large day bounds on them.

        Only some places are then *landmarks* (Goldberg and Harrelson 2005). The way from one to a
        delivery is no longer than that to the pickup, and on from there.
        """
        if self._is_metric:
            return np.array([legs[pickups, deliveries] for legs in self._legs])
        # They are sought from the end that has fewer places.
        location, find = self._arcs.problem.nodes.location, self.from_nearest
        if len(set(location[deliveries])) < len(set(location[pickups])):
            pickups, deliveries, find = deliveries, pickups, self.to_nearest
        places, ways = np.unique(location[pickups]), np.zeros((2, len(pickups)))
        stops = len(self._arcs.stops)
        landmarks = places[:: max(1, math.ceil(len(places) * stops**2 / _MAX_SOURCES_TIMES_ARCS))]
        for is_here in location[pickups] == landmarks[:, None]:
            from_here = find(pickups[is_here])
            before = from_here[:, pickups]
            whole = np.where(before < np.inf, from_here[:, deliveries], 0.0)
            ways = np.maximum(ways, whole * (1 - rounding_error(2 * stops, 1.0)) - before)
        return ways

    def from_nearest(self, nodes: Indices) -> Matrix:
        """Return by stop the way to it from the nearest of some nodes."""
        direct = self._arcs.driving(nodes, self._arcs.stops)
        return self._shortest(nodes, np.min(direct, axis=1, initial=np.inf), self._legs)

    def to_nearest(self, nodes: Indices) -> Matrix:
        """Return by stop the way from it to the nearest of some nodes."""
        direct = self._arcs.driving(self._arcs.stops, nodes)
        return self._shortest(
            nodes, np.min(direct, axis=2, initial=np.inf), [t.T for t in self._legs]
        )

    def _shortest(self, nodes: Indices, direct: Matrix, legs: Iterable[Matrix]) -> Matrix:
        stops = len(self._arcs.stops)
        direct[:, nodes[nodes < stops]] = 0.0
        self._budget.check(len(nodes) * stops / ARCS_PER_WORK)
        if self._is_metric:
            return direct
        self._budget.check(stops**2 / _ARCS_PER_SEARCH_WORK)
        return np.array(
            [shortest_paths_from(*ways, self._budget) for ways in zip(direct, legs, strict=True)]
        )
