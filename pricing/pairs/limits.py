"""The resources for limits on a route's duration and distance, and every rule that reads them.

A label's duration counts the waiting that no later departure avoids. Labels are given by number.
"""

import math

from pdptw_exact.core.preprocessing import END_NODE
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.decorators import inline
from pdptw_exact.pricing.pairs.states import PairSide


@inline
def _are_within_limits(side: PairSide, duration: float, distance: float) -> bool:
    fleet, vehicle = side.graph.problem.fleet, side.graph.vehicle
    return bool(
        duration <= fleet.max_duration[vehicle] + FEASIBILITY_TOL
        and distance <= fleet.max_distance[vehicle] + FEASIBILITY_TOL
    )


@inline
def extend_resources(side: PairSide, parent: int, tail: int, head: int, waiting: float) -> bool:
    """Set the resources of the label after the last; return whether it may yet keep the limits.

    A whole route needs none, so it gets 0.
    """
    graph = side.graph
    duration = side.duration[parent] + graph.time[tail, head] + waiting
    distance = side.distance[parent] + graph.distance[tail, head]
    if head == END_NODE:
        side.duration[side.size] = side.distance[side.size] = 0.0
        return _are_within_limits(side, duration, distance)
    side.duration[side.size], side.distance[side.size] = duration, distance
    return _are_within_limits(side, duration + graph.shortest_time[head, END_NODE], distance)


@inline
def uses_no_more(side: PairSide, old: int, new: int, extra_waiting: float) -> bool:
    """Whether one label leaves as much of each limit as another, even if it waits so much more."""
    fleet, vehicle = side.graph.problem.fleet, side.graph.vehicle
    is_longer = side.duration[old] + extra_waiting > side.duration[new]
    is_further = side.distance[old] > side.distance[new]
    return not (
        (is_longer and fleet.max_duration[vehicle] < math.inf)
        or (is_further and fleet.max_distance[vehicle] < math.inf)
    )


@inline
def may_join(
    side: PairSide, near: int, other: PairSide, far: int, duration: float, distance: float
) -> bool:
    """Whether two labels keep the limits, with so much duration and distance between them."""
    duration += side.duration[near] + other.duration[far]
    return _are_within_limits(side, duration, distance + side.distance[near] + other.distance[far])
