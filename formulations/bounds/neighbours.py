"""Bounds from each stop's nearest neighbours, for travel from coordinates that has no tables.

Every task is entered by a leg from another task or from a depot. A k-d tree finds the nearest few
of those. Either one of them can come first in time, or the leg is no shorter than that from the
last of them. A change of drivers on the way only makes it longer.
"""

import math

import numpy as np

from pdptw_exact.core.precision import rounding_error
from pdptw_exact.core.preprocessing import are_deliveries
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.core.travel_tables import coordinates, open_end
from pdptw_exact.formulations.bounds.assignment import (
    OPERATIONS_PER_TASK,
    ArcLowerBounds,
    Matrix,
    least_by_task,
    penalty_shares,
)
from pdptw_exact.formulations.bounds.fleet import longest_day, routes_needed

_NEIGHBOURS = 24
_COORDINATE_OPERATIONS = 16
"""More than the roundings between a location's coordinates and a distance."""


class NeighbourBounds:
    """Lower bounds for the plans that serve every required request."""

    def __init__(self, arcs: ArcLowerBounds) -> None:
        self._arcs, self._problem = arcs, arcs.problem
        ((per_distance, per_time, self._time_factor),) = arcs.rates.values()
        self._cost_factor = per_distance + per_time
        self._legs = self._shortest_entering_legs()

    def _shortest_entering_legs(self) -> Matrix:
        """Return by stop node a length that no leg into it falls below."""
        from scipy.spatial import KDTree

        nodes, travel, stops = self._problem.nodes, self._problem.travel, self._arcs.stops
        points, starts = (
            coordinates(travel.points),
            self._problem.fleet.start_node[self._arcs.vehicles],
        )
        error = rounding_error(_COORDINATE_OPERATIONS, float(np.abs(points).max()))
        places = points[nodes.location[stops]]
        # Stops at one place would fill a leaf of the tree, and make its search quadratic.
        distinct, place_of, counts = np.unique(
            places, axis=0, return_inverse=True, return_counts=True
        )
        place_of = place_of.ravel()
        ranks = range(1, min(_NEIGHBOURS, len(distinct)) + 1)
        legs, near = (found[place_of] for found in KDTree(distinct).query(distinct, list(ranks)))
        legs = np.maximum(0.0, legs - error)
        ready, task = np.full(len(distinct), math.inf), np.zeros(len(distinct), np.int64)
        np.minimum.at(ready, place_of, nodes.opens[stops] + nodes.service[stops])
        task[place_of] = nodes.task[stops]
        is_late = (
            ready[near] + self._time_factor * legs > nodes.closes[stops, None] + 2 * FEASIBILITY_TOL
        )
        is_own = (counts[near] == 1) & (task[near] == nodes.task[stops, None])
        shortest = np.where(is_late | is_own, legs[:, -1:], legs).min(axis=1)

        depots = np.unique(nodes.location[starts])
        if depots[-1] < open_end(travel):
            from_depot = np.maximum(0.0, KDTree(points[depots]).query(places)[0] - error)
        else:
            from_depot = np.zeros(len(stops))
        # No route begins with the delivery of a pair.
        may_be_first = ~are_deliveries(self._problem, stops)
        return np.asarray(np.where(may_be_first, np.minimum(shortest, from_depot), shortest))

    def routes(self) -> int:
        """Return how many of the longest working days the required tasks fill at the least."""
        problem, requests = self._problem, self._problem.requests
        time = self._time_factor * self._legs + problem.nodes.service[self._arcs.stops]
        required = np.repeat(requests.required, np.diff(requests.first_task))
        return routes_needed(least_by_task(problem, time)[required].sum() / longest_day(self._arcs))

    def value(self, min_routes: int) -> float:
        """Add up the cheapest leg into each task, and the fixed costs of so many routes."""
        problem, arcs = self._problem, self._arcs
        served = least_by_task(problem, self._cost_factor * self._legs + arcs.service_costs())
        by_task = np.minimum(served, penalty_shares(problem))
        bound = float(by_task.sum() + min_routes * problem.fleet.fixed[arcs.vehicles].min())
        return bound * (1 - rounding_error(OPERATIONS_PER_TASK * len(by_task), 1.0))
