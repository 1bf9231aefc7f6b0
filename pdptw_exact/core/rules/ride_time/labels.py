"""Ride times in labels, with the dominance of Gschwind and Irnich (2015).

A label's feasible schedules that start its last stop by a time t have a greatest one. There, an
open request was opened at min(latest, t + lead). Those two numbers are all that the rest of the
route needs to know of it. docs/developers/rules.md has the argument.
"""

import math

import numpy as np

from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.core.rules.hooks import LabelStep
from pdptw_exact.core.rules.rule import LabelGraph, LabelResource, Vector, closing_nodes
from pdptw_exact.jit.arrays import Flags, Floats, FloatTable, Ints
from pdptw_exact.jit.decorators import entry, inline

_COUNT, _FIRST_RIDE = range(2)
"""A label's resources are the number of its open rides, and then those, in order of request."""
_CLOSING, _LATEST, _LEAD, _RIDE_WIDTH = range(4)
"""Those of one ride: its closing node, and the two numbers."""


class RideResource(LabelResource):
    """By node of a graph."""

    opens_request: Flags
    closing: Ints
    # The most time between the starts of the two stops of its request, with the tolerance.
    limit: Floats
    closes: Floats
    time: FloatTable
    shortest_time: FloatTable


def new_ride_resource(graph: LabelGraph, limit: Vector) -> RideResource:
    """Return the resource for the limits by node, with room for as many rides as can be open."""
    closing = closing_nodes(graph)
    opening = np.flatnonzero(graph.opens_request & np.isfinite(limit))
    # They all overlap when the last of them may be opened, and they fit the vehicle together.
    begins, ends = graph.opens[opening], graph.closes[closing[opening]] + 2 * FEASIBILITY_TOL
    most = ((begins <= begins[:, None]) & (begins[:, None] <= ends)).sum(axis=1).max(initial=0)
    problem = graph.problem
    loads = np.sort(np.abs(problem.nodes.load_change[graph.original[opening]]), axis=0)
    room = problem.fleet.capacity[graph.vehicle] + 2 * FEASIBILITY_TOL
    most = min(most, (loads.cumsum(axis=0) <= room).all(axis=1).sum())
    return RideResource(
        width=_FIRST_RIDE + _RIDE_WIDTH * (most + 1),
        opens_request=graph.opens_request,
        closing=closing,
        limit=limit + FEASIBILITY_TOL,
        closes=graph.closes + FEASIBILITY_TOL,
        time=graph.time,
        shortest_time=graph.shortest_time,
    )


@inline
def _span(rides: RideResource, row: Floats) -> tuple[int, int]:
    """Return the columns at which a label's rides begin and end."""
    first = rides.column + _FIRST_RIDE
    return first, first + _RIDE_WIDTH * int(row[rides.column + _COUNT])


@entry
def extend_rides(rides: RideResource, resources: FloatTable, step: LabelStep) -> bool:
    """End the head's window where an open ride could no longer be closed, and update the rides."""
    old, new, head = resources[step.label], resources[step.next_label], step.head
    (first, stop), takes = _span(rides, old), rides.time[step.tail, head]
    latest = rides.closes[head]
    for ride in range(first, stop, _RIDE_WIDTH):
        closing = int(old[ride + _CLOSING])
        left = rides.limit[closing] - (rides.shortest_time[head, closing] if closing != head else 0)
        if old[ride + _LEAD] - takes + left < 0:
            return False
        latest = min(latest, old[ride + _LATEST] + left)
    if step.earliest > latest:
        return False
    step.latest = min(step.latest, latest)

    opened = rides.closing[head] if rides.opens_request[head] else 0
    is_pending, column = opened != 0 and rides.limit[head] < math.inf, first
    if is_pending and stop + _RIDE_WIDTH > rides.column + rides.width:
        return False
    for ride in range(first, stop + _RIDE_WIDTH, _RIDE_WIDTH):
        closing = int(old[ride + _CLOSING]) if ride < stop else len(rides.limit)
        if is_pending and opened < closing:
            new[column + _CLOSING], new[column + _LEAD], is_pending = opened, 0.0, False
            # To have opened any later than a whole ride before the last closing is no better.
            new[column + _LATEST] = min(latest, rides.closes[opened] - rides.limit[opened])
            column += _RIDE_WIDTH
        if ride < stop and closing != head:
            new[column + _CLOSING], new[column + _LEAD] = closing, old[ride + _LEAD] - takes
            new[column + _LATEST] = min(old[ride + _LATEST], latest + new[column + _LEAD])
            column += _RIDE_WIDTH
    new[rides.column + _COUNT] = (column - first) // _RIDE_WIDTH
    return True


@entry
def has_no_less_ride_left(
    rides: RideResource, resources: FloatTable, labels: tuple[int, int], time: float
) -> bool:
    """Whether each ride of the first label can have begun as late as in the second."""
    one, other = resources[labels[0]], resources[labels[1]]
    first, stop = _span(rides, one)
    rival = first
    for ride in range(first, stop, _RIDE_WIDTH):
        while other[rival + _CLOSING] < one[ride + _CLOSING]:
            rival += _RIDE_WIDTH
        latest = other[rival + _LATEST]
        if one[ride + _LATEST] < latest:
            return False
        if time + one[ride + _LEAD] < min(latest, time + other[rival + _LEAD]):
            return False
    return True


@entry
def join_rides(
    rides: RideResource, resources: FloatTable, other_side: FloatTable, step: LabelStep
) -> bool:
    """Narrow the time at the head to where each open ride keeps its limit.

    The other side's clock is negated, so its latest opening is the earliest closing.
    """
    near, far = resources[step.label], other_side[step.next_label]
    (first, stop), takes = _span(rides, near), rides.time[step.tail, step.head]
    for ride in range(first, stop, _RIDE_WIDTH):
        closing, lead = int(near[ride + _CLOSING]), near[ride + _LEAD] - takes
        # Where the ride can't bind, both sides have capped their times by the other end's window.
        limit, closed = rides.limit[closing], min(-far[ride + _LATEST], rides.closes[closing])
        by_windows = near[ride + _LATEST] + limit - closed
        if min(by_windows + FEASIBILITY_TOL, lead + far[ride + _LEAD] + limit) < 0:
            return False
        step.latest = min(step.latest, near[ride + _LATEST] + far[ride + _LEAD] + limit)
        step.earliest = max(step.earliest, -lead - far[ride + _LATEST] - limit)
    return bool(step.earliest <= step.latest + 2 * FEASIBILITY_TOL)
