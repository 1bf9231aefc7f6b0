"""The shortest order of one route's stops, by dynamic programming over subsets (Psaraftis 1980).

Travel is symmetric and no route waits, so the shortest path through some stops is also the
earliest. A label goes if a spanning tree on the other stops would take it past the limit.
"""

import math
from typing import Annotated

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from pdptw_exact.jit.arrays import Floats, FloatTable, Ints
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.jit.rows import RowsType
from pdptw_exact.jit.struct import Struct

MAX_STOPS = 62
"""A set of stops is the bits of one word."""
NONE, FIRST = 0, 1
"""Row 0 of the sets and of the labels is not used."""
DONE, PAUSED, OUT_OF_ROOM = range(3)

# An odd constant for multiplicative hashing, and the shift that brings the well-mixed bits down.
_HASH_FACTOR, _HASH_SHIFT = 0x1E3779B97F4A7C15, 32


class VisitedSet(Struct):
    """Some stops that a route can begin with."""

    stops: int
    # The least driving from the first of the other stops to the end.
    rest: float
    first_label: int
    bucket: int
    next_in_bucket: int


class OrderLabel(Struct):
    """The shortest path through a set of stops that ends with one of them."""

    node: int
    driving: float
    parent: int
    next_in_set: int


class Sequencing(Struct):
    """One route's nodes: `count` stops, and then the start and the end. Times count from the start.

    The rows and the buckets need no clearing from one route to the next, but `set_count` does.
    """

    count: int
    # By tail and head.
    driving: FloatTable
    max_driving: float
    # By stop. `preceding` is the set of the stops that must come before it.
    service: Floats
    closes: Floats
    preceding: Ints
    # The stops that may come last.
    last_stops: int
    # By stop and dimension; and by dimension, what the load at departure leaves free.
    load_change: FloatTable
    capacity: Floats

    # The sets lie in order of size, and those before `expanded` are done with.
    sets: Annotated[NDArray[np.int64], RowsType(VisitedSet)]
    set_count: int
    expanded: int
    # The length is a power of two.
    buckets: Ints
    labels: Annotated[NDArray[np.int64], RowsType(OrderLabel)]
    label_count: int
    # The last label of the shortest whole route, or `NONE`; and that route's driving.
    best: int
    shortest: float
    # For Prim's algorithm: the stops outside the tree, and how far each is from it.
    outside: Ints
    reach: Floats
    work: int


@inline
def _first_of(stops: int) -> int:
    return int(trailing_zeros(stops))


@inline
def _nearest(search: Sequencing, node: int, stops: int) -> float:
    """Return the least driving between a node and one of some stops."""
    least = math.inf
    while stops:
        least = min(least, search.driving[node, _first_of(stops)])
        stops &= stops - 1
    return least


@kernel
def _least_rest(search: Sequencing, stops: int) -> float:
    """Return the length of a minimum spanning tree on some stops, and of a last leg from them."""
    total, count = _nearest(search, search.count + 1, stops & search.last_stops), 0
    outside, reach, newest = search.outside, search.reach, _first_of(stops)
    stops &= stops - 1
    while stops:
        outside[count], reach[count] = _first_of(stops), math.inf
        stops &= stops - 1
        count += 1
    search.work += count * count // 2
    while count:
        legs, nearest, least = search.driving[newest], 0, math.inf
        for position in range(count):
            reach[position] = length = min(reach[position], legs[outside[position]])
            if length < least:
                nearest, least = position, length
        total, newest, count = total + least, outside[nearest], count - 1
        outside[nearest], reach[nearest] = outside[count], reach[count]
    return total


@kernel
def _row_of(search: Sequencing, stops: int) -> int:
    """Return the row of a set of stops, which is added if it is new."""
    mixed = (stops ^ (stops >> _HASH_SHIFT)) * _HASH_FACTOR
    bucket = (mixed >> _HASH_SHIFT) & (len(search.buckets) - 1)
    first = search.buckets[bucket]
    if first >= search.set_count or search.sets[first].bucket != bucket:
        first = NONE
    row = first
    while row != NONE:
        if search.sets[row].stops == stops:
            return int(row)
        row = search.sets[row].next_in_bucket
    row = search.buckets[bucket] = search.set_count
    search.set_count += 1
    new, others = search.sets[row], ((1 << search.count) - 1) ^ stops
    new.stops, new.first_label, new.bucket, new.next_in_bucket = stops, NONE, bucket, first
    new.rest = _least_rest(search, others) if others else 0.0
    return int(row)


@inline
def _add_label(search: Sequencing, row: int, node: int, driving: float, parent: int) -> None:
    label, visited = search.labels[search.label_count], search.sets[row]
    label.node, label.driving, label.parent = node, driving, parent
    label.next_in_set, visited.first_label = visited.first_label, search.label_count
    search.label_count += 1


@inline
def _fits(search: Sequencing, stops: int) -> bool:
    """Whether the vehicle holds what it has on board after some stops."""
    for dimension in range(len(search.capacity)):
        load, left = 0.0, stops
        while left:
            load += search.load_change[_first_of(left), dimension]
            left &= left - 1
        if load > search.capacity[dimension]:
            return False
    return True


@kernel
def _extend(search: Sequencing, row: int, head: int, service: float) -> None:
    """Go on from a set of stops, with so much service, to one more, by the label that suits."""
    visited, parent, driving = search.sets[row], NONE, math.inf
    label = visited.first_label
    while label != NONE:
        length = search.labels[label].driving + search.driving[search.labels[label].node, head]
        if length < driving:
            parent, driving = label, length
        label = search.labels[label].next_in_set
    stops = visited.stops | 1 << head
    if driving + service > search.closes[head] or not _fits(search, stops):
        return
    others = ((1 << search.count) - 1) ^ stops
    onward = _nearest(search, head, others) if others else search.driving[head, search.count + 1]
    search.work += search.count
    next_row = _row_of(search, stops)
    least = driving + onward + search.sets[next_row].rest
    if least <= search.max_driving:
        if not others and least < search.shortest:
            search.best, search.shortest = search.label_count, least
        _add_label(search, next_row, head, driving, parent)


@entry
def find_shortest_order(search: Sequencing, max_work: int) -> int:
    """Go on until the search is `DONE`, is `PAUSED` after so much work, or is `OUT_OF_ROOM`."""
    search.work = 0
    if search.set_count == 0:
        search.set_count = search.expanded = search.label_count = FIRST
        search.best, search.shortest = NONE, math.inf
        _add_label(search, _row_of(search, 0), search.count, 0.0, NONE)
    while search.expanded < search.set_count:
        if search.work > max_work:
            return PAUSED
        if search.set_count + search.count > len(search.sets):
            return OUT_OF_ROOM
        if search.label_count + search.count > len(search.labels):
            return OUT_OF_ROOM
        row, visited = search.expanded, search.sets[search.expanded]
        search.expanded += 1
        if visited.first_label == NONE:
            continue
        service = 0.0
        for stop in range(search.count):
            service += search.service[stop] if visited.stops >> stop & 1 else 0.0
        for head in range(search.count):
            if not (visited.stops >> head & 1 or search.preceding[head] & ~visited.stops):
                _extend(search, row, head, service)
    return DONE
