"""The open-request relaxation: completion bounds that enforce the pairing of one request at a time.

A *cell* is a node in a time bucket. It has a bound for each request, on the rest of the routes that
have it open there, and one for all routes. A sweep raises these by dynamic programming, from the
last bucket to the first. It leaves out the arcs that the other direction's bounds rule out, so each
direction's sweep sharpens the next. docs/developers/pairs.md has the recursion and the argument.

Costs are whole units, rounded down. Times are counted in buckets.
"""

from pdptw_exact.core.preprocessing import END_NODE, FIRST_STOP
from pdptw_exact.jit.arrays import Flags, FlagTable, Floats, FloatTable, Ints, IntTable
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.jit.lanes import (
    LANES,
    LaneArray,
    in_all_lanes,
    load,
    maximum,
    minimum,
    store,
    where_equal,
)
from pdptw_exact.jit.struct import Struct
from pdptw_exact.jit.wide import Wide
from pdptw_exact.jit.wide_sets import first_of, only

MAX_UNITS = 1 << 20
"""Bounds lie within so many units of 0. The highest says that no wanted route has such a rest."""

_NODE_BITS = 9
_NODE_MASK = (1 << _NODE_BITS) - 1
"""An *entry* has a bound plus `MAX_UNITS` above these bits, and in them the next node on the way
that gives it. So an entry of 0 says nothing, and entries are ordered as their bounds are."""
NO_ROUTE = 2 * MAX_UNITS << _NODE_BITS
"""The entry of the highest bound."""

# Counted steps, beside one for each head that is tried.
_STEPS_PER_ARC, _STEPS_PER_CELL_AND_VECTOR = 4, 4


class OpenRequestBounds(Struct):
    """One direction's graph of cells, and their bounds."""

    # By node, with windows that are a little wide.
    opens: Floats
    closes: Floats
    request: Ints
    opens_request: Flags
    # By node: its first and last bucket, and its cell less the bucket.
    first_bucket: Ints
    last_bucket: Ints
    cell_offset: Ints
    # By tail and head: a time that is a little short, and the cost less the head's dual.
    time: FloatTable
    cost: IntTable
    # By tail: the heads that the last sweep has left, and how many. The end is not among them.
    heads: IntTable
    head_count: Ints
    may_end: Flags
    # By node: its dual, rounded up.
    stop_duals: Ints
    # The wanted routes cost less than this.
    limit: int
    # For those who count in their own units: the size of a unit, and where buckets lie.
    unit: float
    first_time: float
    buckets_per_time: float

    # By cell: a bound on the rest of the wanted routes that start its service in it or later.
    rest: Ints
    # A cell's entries, by *lane*: one for each request, and `any_lane` for all routes. They fill so
    # many vectors, and after each of those comes one with the best entries of another next node.
    entries: LaneArray
    any_lane: int
    vectors: int
    # By node and vector. They fix the lanes of the node's request, and of those too heavy for it.
    least_entries: LaneArray
    most_entries: LaneArray

    # The sweep in hand: the buckets that it has yet to do, the arcs that it has used, as a count
    # and by tail and head, and the steps of this call.
    buckets_left: int
    arcs_used: int
    is_used: FlagTable
    work: int
    # By arc of the cell in hand: its head's first vector, and its cost and its bound as entries.
    arc_vectors: Ints
    arc_costs: Ints
    arc_entries: Ints


@inline
def _as_entry(bound: int, node: int) -> int:
    return (bound + MAX_UNITS) << _NODE_BITS | node


@inline
def _bound_in(bounds: OpenRequestBounds, cell: int, lane: int, came_from: int) -> int:
    """Return a lane's bound on the ways that don't turn straight back to a node."""
    position = 2 * LANES * cell * bounds.vectors + lane + (lane & -LANES)
    best = bounds.entries[position]
    if best & _NODE_MASK == came_from:
        best = bounds.entries[position + LANES]
    return int((best >> _NODE_BITS) - MAX_UNITS)


@inline
def _cell_at(bounds: OpenRequestBounds, node: int, time: float) -> int:
    bucket = max(bounds.first_bucket[node], min(int(time), bounds.last_bucket[node]))
    return int(bounds.cell_offset[node] + bucket)


@inline
def may_cost_less(
    bounds: OpenRequestBounds, tail: int, head: int, start: float, open_set: Wide, cost: float
) -> bool:
    """Whether the rest after an arc may be below a cost, with some requests open on that arc."""
    cell = _cell_at(bounds, head, (start - bounds.first_time) * bounds.buckets_per_time)
    bound = max(bounds.rest[cell], _bound_in(bounds, cell, bounds.any_lane, tail))
    while open_set and bound * bounds.unit < cost:
        request = first_of(open_set)
        open_set ^= only(request)
        bound = max(bound, _bound_in(bounds, cell, request, tail))
    return bool(bound * bounds.unit < cost)


@inline
def _add_arc(
    bounds: OpenRequestBounds, number: int, head: int, cell: int, cost: int, rest: int
) -> None:
    bounds.arc_vectors[number] = 2 * cell * bounds.vectors
    bounds.arc_costs[number] = cost << _NODE_BITS | head
    bounds.arc_entries[number] = _as_entry(max(cost + rest, -MAX_UNITS), head)


@kernel
def _list_arcs(bounds: OpenRequestBounds, other: OpenRequestBounds, tail: int, bucket: int) -> int:
    """List the arcs that a wanted route may take from a cell, and return how many there are."""
    cell, count = bounds.cell_offset[tail] + bucket, 0
    mirrored = (
        other.cell_offset[tail] + other.last_bucket[tail] - bucket + bounds.first_bucket[tail]
    )
    # The part up to the tail and the part after it must add up to less than this.
    limit = bounds.limit + bounds.stop_duals[tail]
    slack = limit - other.rest[mirrored]
    if bounds.rest[cell] >= slack:
        return count
    start = max(float(bucket), bounds.opens[tail])
    bounds.work += bounds.head_count[tail]
    for number in range(bounds.head_count[tail]):
        head = bounds.heads[tail, number]
        arrival = max(start + bounds.time[tail, head], bounds.opens[head])
        target, cost = _cell_at(bounds, head, arrival), bounds.cost[tail, head]
        if (arrival > bounds.closes[head]) | (cost + bounds.rest[target] >= slack):
            continue
        bounds.work += _STEPS_PER_ARC
        # What the tail opens is open on the arc, and so is what the head closes.
        lane = bounds.request[tail] if bounds.opens_request[tail] else bounds.any_lane
        rest = max(bounds.rest[target], _bound_in(bounds, target, lane, tail))
        lane = bounds.any_lane if bounds.opens_request[head] else bounds.request[head]
        before = max(other.rest[mirrored], _bound_in(other, mirrored, lane, head))
        if before + cost + rest < limit:
            _add_arc(bounds, count, head, target, cost, rest)
            bounds.is_used[tail, head] = True
            count += 1
    if bounds.may_end[tail] and bounds.cost[tail, END_NODE] < slack:
        _add_arc(
            bounds, count, END_NODE, bounds.cell_offset[END_NODE], bounds.cost[tail, END_NODE], 0
        )
        count += 1
    return count


@kernel
def _raise_cell(bounds: OpenRequestBounds, node: int, bucket: int, arcs: int) -> None:
    """Give each lane its best two entries over the listed arcs and the node's next bucket."""
    cell, entries = bounds.cell_offset[node] + bucket, bounds.entries
    nodes, bound_bits = in_all_lanes(_NODE_MASK), in_all_lanes(~_NODE_MASK)
    own, least = in_all_lanes(node), in_all_lanes(_as_entry(bounds.rest[cell], 0))
    for vector in range(bounds.vectors):
        best = second = in_all_lanes(NO_ROUTE)
        for arc in range(arcs):
            first = bounds.arc_vectors[arc] + 2 * vector
            onward = load(entries, first)
            onward = where_equal(onward & nodes, own, load(entries, first + 1), onward)
            way = (onward & bound_bits) + in_all_lanes(bounds.arc_costs[arc])
            way = maximum(way, in_all_lanes(bounds.arc_entries[arc]))
            best, second = minimum(best, way), minimum(second, maximum(best, way))
        first = 2 * (cell * bounds.vectors + vector)
        if bucket < bounds.last_bucket[node]:
            later = load(entries, first + 2 * bounds.vectors)
            second = minimum(second, load(entries, first + 2 * bounds.vectors + 1))
            worse = where_equal(best & nodes, later & nodes, second, maximum(best, later))
            best, second = minimum(best, later), minimum(second, worse)
        lowest = maximum(least, load(bounds.least_entries, node * bounds.vectors + vector))
        highest = load(bounds.most_entries, node * bounds.vectors + vector)
        store(entries, first, minimum(maximum(best, lowest + (best & nodes)), highest))
        store(entries, first + 1, minimum(maximum(second, lowest), highest))
    bounds.rest[cell] = _bound_in(bounds, cell, bounds.any_lane, node)
    bounds.arcs_used += arcs
    bounds.work += (arcs + _STEPS_PER_CELL_AND_VECTOR) * bounds.vectors


@entry
def sweep_cells(bounds: OpenRequestBounds, other: OpenRequestBounds, max_work: int) -> None:
    """Go on with a sweep, until no bucket is left or the work passes a maximum."""
    bounds.work = 0
    while bounds.buckets_left and bounds.work < max_work:
        bounds.buckets_left -= 1
        bucket = bounds.buckets_left
        for node in range(FIRST_STOP, len(bounds.opens)):
            if bounds.first_bucket[node] <= bucket <= bounds.last_bucket[node]:
                _raise_cell(bounds, node, bucket, _list_arcs(bounds, other, node, bucket))
