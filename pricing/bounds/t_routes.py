"""The t-route relaxation: shortest paths with time windows, and without short cycles.

A t-route keeps the windows and collects a dual at each stop, but ignores pairing and load
(Christofides, Mingozzi and Toth 1981). It never turns straight back (Desrochers, Desrosiers and
Solomon 1992), and returns to a stop only by way of one that does not have it as an ng-neighbour
(Baldacci, Mingozzi and Roberti 2011). Every route is a t-route, so the cheapest bounds them all.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import END_NODE, START_NODE, Matrix
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.arrays import Floats, FloatTable, Ints, ints
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.jit.rows import RowsType, new_rows
from pdptw_exact.jit.struct import Struct
from pdptw_exact.pricing.bounds.t_route_graph import (
    NO_ARC,
    TRouteGraph,
    memory_after,
    remembers_head,
)
from pdptw_exact.pricing.labelling.heap import SCORE, Queue, new_queue, pop, push, restart
from pdptw_exact.pricing.labelling.label import START_LABEL, CompletionBounds, cost_to_go
from pdptw_exact.pricing.params import (
    T_ROUTE_BUCKETS,
    T_ROUTE_CALL_MICROSECONDS,
    T_ROUTE_LABELS_PER_NODE,
    T_ROUTE_PUSH_WORK,
    T_ROUTE_QUEUE_PER_LABEL,
    T_ROUTE_WORK_PER_CALL,
    T_ROUTE_WORK_PER_MICROSECOND,
)

# A window spans just under all buckets but one, so that its end rounds up to the last.
_BUCKETS_PER_WINDOW = T_ROUTE_BUCKETS - 1.001
_MIN_WINDOW = 1e-3
# Rounds a time on the edge of a bucket down to the bucket before.
_BUCKET_TOL = 1e-9


class TwoBest(Struct):
    """Some labels at a node: their least cost, and the least of those that may take `barred`.

    That is the arc on which the cheapest would turn straight back. With `NO_ARC`, both are equal.
    """

    best: float
    barred: int
    second: float


TwoBests = Annotated[NDArray[np.int64], RowsType(TwoBest)]
_NO_LABELS = np.array([np.inf, NO_ARC, np.inf]).view(np.int64)


class TRouteSearch(Struct):
    """A graph, the duals, and the labels of the last search."""

    graph: TRouteGraph
    # By node.
    stop_duals: Floats
    buckets_per_time: Floats
    # By node's `first_memory` plus a memory: the labels kept there that remember no more.
    kept: TwoBests
    # By node and time bucket: the labels queued that remember nothing, and start no later than it.
    queued: TwoBests
    # Likewise: the least cost of a kept label for which it is the first that starts no earlier.
    bucket_costs: FloatTable
    # If it has completion bounds, a label is dropped when these take it to the limit.
    has_completion_bounds: bool
    completion_bounds: CompletionBounds
    completion_limit: float
    # Its entries have an arc in place of a node.
    queue: Queue
    # How many labels are kept, and by label.
    count: int
    parent: Ints
    node: Ints
    memory: Ints
    # By node: the least reduced cost of a whole t-route whose last stop it is, and its last label.
    least_cost: Floats
    last_label: Ints
    work: int


def new_t_route_search(opens: Matrix, closes: Matrix) -> TRouteSearch:
    """Set up a search for graphs with some windows. The caller gives it its `graph`."""
    nodes = len(opens)
    max_labels = T_ROUTE_LABELS_PER_NODE * nodes
    window = np.maximum(closes + 2 * FEASIBILITY_TOL - opens, _MIN_WINDOW)
    return TRouteSearch(
        stop_duals=np.zeros(nodes),
        buckets_per_time=_BUCKETS_PER_WINDOW / window,
        queued=new_rows(TwoBest, nodes * T_ROUTE_BUCKETS),
        bucket_costs=np.zeros((nodes, T_ROUTE_BUCKETS)),
        completion_bounds=CompletionBounds(),
        queue=new_queue(T_ROUTE_QUEUE_PER_LABEL * max_labels),
        parent=ints(max_labels),
        node=ints(max_labels),
        memory=ints(max_labels),
        least_cost=np.zeros(nodes),
        last_label=ints(nodes),
    )


@inline
def _is_dominated(known: TwoBest, cost: float, barred: int) -> bool:
    """Whether, on each arc but `barred`, one of some labels may go on at no higher cost."""
    return bool((known.second <= cost) | ((known.barred == barred) & (known.best <= cost)))


@inline
def _record(known: TwoBest, cost: float, barred: int) -> None:
    """Take in a label that is not dominated."""
    if cost >= known.best:
        known.second = cost
        return
    if barred == NO_ARC:
        known.second = cost
    elif known.barred != barred:
        known.second = known.best
    known.best, known.barred = cost, barred


@inline
def _everything(graph: TRouteGraph, node: int) -> int:
    """Return the memory of all of a node's neighbours."""
    return int(graph.first_memory[node + 1] - graph.first_memory[node] - 1)


@inline
def _position(search: TRouteSearch, node: int, start: float) -> float:
    """Return how many buckets after its node's opening a service starts."""
    return float((start - search.graph.opens[node]) * search.buckets_per_time[node])


@kernel
def _extend(search: TRouteSearch, first: int, end: int, time: float, cost: float) -> None:
    """Queue the extensions of the newest label along a range of arcs from one list."""
    graph, label = search.graph, search.count - 1
    tail, memory = search.node[label], search.memory[label]
    own, everything = graph.first_memory[tail], _everything(graph, tail)
    for number in range(first, end):
        arc = graph.arcs[number]
        node, start = arc.head, time + arc.time
        if start > graph.closes[node]:
            break
        search.work += 1
        if arc.relevant:
            known = search.kept[own + (memory | (everything & ~arc.relevant))]
            if (known.second if known.barred == number else known.best) <= cost:
                continue
        new_cost = cost + arc.cost - search.stop_duals[node]
        if node == END_NODE:
            if new_cost < search.least_cost[tail]:
                search.least_cost[tail], search.last_label[tail] = new_cost, label
            continue
        start = max(start, graph.opens[node])
        if search.has_completion_bounds and (
            new_cost + cost_to_go(search.completion_bounds, node, start) >= search.completion_limit
        ):
            continue
        position, buckets = _position(search, node, start), node * T_ROUTE_BUCKETS
        earlier = search.queued[buckets + int(position - _BUCKET_TOL)]
        if _is_dominated(earlier, new_cost, arc.way_back) | remembers_head(arc, memory):
            continue
        after = memory_after(arc, memory)
        if node == search.node[search.parent[label]] or _is_dominated(
            search.kept[graph.first_memory[node] + after], new_cost, arc.way_back
        ):
            continue
        push(search.queue, start, new_cost, label, number)
        search.work += T_ROUTE_PUSH_WORK
        for bucket in range(T_ROUTE_BUCKETS if after else math.ceil(position), T_ROUTE_BUCKETS):
            if _is_dominated(search.queued[buckets + bucket], new_cost, arc.way_back):
                break
            _record(search.queued[buckets + bucket], new_cost, arc.way_back)


@inline
def _keep(search: TRouteSearch, node: int, time: float, cost: float, barred: int) -> None:
    """Extend the newest label along the arcs on which no earlier one does as well, and record it.

    On a local arc those are the labels that remember no more. On a far arc any will do.
    """
    first_arc, memory = search.graph.first_arc, search.memory[search.count - 1]
    first, everything = search.graph.first_memory[node], _everything(search.graph, node)
    for arcs in range(2 * node, 2 * node + 2):
        known = search.kept[first + (memory if arcs == 2 * node else everything)]
        if cost < known.best:
            _extend(search, first_arc[arcs], first_arc[arcs + 1], time, cost)
        elif cost < known.second and first_arc[arcs] <= known.barred < first_arc[arcs + 1]:
            _extend(search, known.barred, known.barred + 1, time, cost)
    if cost < search.kept[first + everything].best:
        search.bucket_costs[node, math.ceil(_position(search, node, time))] = cost
    superset = memory
    while superset <= everything:
        if not _is_dominated(search.kept[first + superset], cost, barred):
            _record(search.kept[first + superset], cost, barred)
        superset = (superset + 1) | memory
        search.work += 1


@entry
def advance_t_routes(search: TRouteSearch, work: int) -> bool:
    """Search until the queue is empty or so much more work is done; return False if out of room."""
    queue, nodes, pause_at = search.queue, len(search.stop_duals), search.work + work
    while queue.size and search.work < pause_at:
        if search.count == len(search.node) or queue.size + nodes >= len(queue.entries):
            return False
        cost = queue.entries[0, SCORE]
        time, parent, number = pop(queue)
        arc = search.graph.arcs[number]
        node, memory = arc.head, memory_after(arc, search.memory[parent])
        known = search.kept[search.graph.first_memory[node] + memory]
        if not _is_dominated(known, cost, arc.way_back):
            label = search.count
            search.parent[label], search.node[label], search.memory[label] = parent, node, memory
            search.count += 1
            _keep(search, node, time, cost, arc.way_back)
    return True


def find_t_routes(search: TRouteSearch, budget: Budget) -> bool:
    """Find the cheapest t-routes under `search.stop_duals`; return False at too many labels."""
    search.kept = new_rows(TwoBest, search.graph.first_memory[-1])
    search.kept[:] = search.queued[:] = _NO_LABELS
    search.bucket_costs[:] = search.least_cost[:] = np.inf
    search.count = 0
    restart(search.queue, search.graph.opens[START_NODE], START_LABEL, NO_ARC)
    while search.queue.size:
        work_before = search.work
        if not advance_t_routes(search, T_ROUTE_WORK_PER_CALL):
            return False
        work = search.work - work_before
        budget.check(T_ROUTE_CALL_MICROSECONDS + work / T_ROUTE_WORK_PER_MICROSECOND)
    return True


def costs_by_bucket(search: TRouteSearch) -> Matrix:
    """Return by node and time bucket the least cost of a path that starts service no later."""
    return np.minimum.accumulate(search.bucket_costs, axis=1)


def stops_of(search: TRouteSearch, last_stop: int) -> list[int]:
    """Return the stops of the cheapest t-route that ends with a given one, last first."""
    label, stops = search.last_label.item(last_stop), []
    while label != START_LABEL:
        stops.append(search.node.item(label))
        label = search.parent.item(label)
    return stops
