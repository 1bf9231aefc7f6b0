"""Freeing the requests that no cut by time would ever leave free.

Cheapest insertion into a very long route puts a few pickups far ahead of their deliveries. Such a
request takes up room all the way, and it is pinned in every part, so no part can mend that.
"""

import numpy as np

from pdptw_exact.core.problem import END, NONE, NodeSequence, ProblemData
from pdptw_exact.core.travel_tables import legs_between
from pdptw_exact.heuristics.alns.parts import flattened

_MIN_LONG_RIDE, _LONG_RIDE_MEDIANS = 60, 8
"""A ride is long if it passes so many visits, and so many times as many as the median one."""
_MAX_DIRECT_LEGS = 15
"""It is needlessly so if its two ends are no more than so many mean legs apart."""


def without_long_rides(problem: ProblemData, routes: list[NodeSequence]) -> list[NodeSequence]:
    """Return some routes less the requests that ride needlessly long. Travel must be metric."""
    visits = flattened(routes)
    request, locations = problem.nodes.request[visits], problem.nodes.location[visits]
    served, first = np.unique(request, return_index=True)
    last = len(visits) - 1 - np.unique(request[::-1], return_index=True)[1]
    rides = np.where(served == NONE, 0, last - first)
    if not rides.any():
        return routes
    mean_leg = legs_between(problem.travel, 0, locations[:-1], locations[1:]).mean()
    direct = legs_between(problem.travel, 0, locations[first], locations[last])
    is_long = rides > max(_MIN_LONG_RIDE, _LONG_RIDE_MEDIANS * np.median(rides[rides > 0]))
    freed = served[is_long & (direct < _MAX_DIRECT_LEGS * mean_leg)]
    goes = set(visits[np.isin(request, freed)].tolist())
    shorter = (tuple(node for node in route if node not in goes) for route in routes)
    return [route for route in shorter if route[1] != route[0] + END]
