"""Branching on the flow over sets of arcs, chosen by strong branching on the node's own columns.

The sets are tried in this order: the routes, in all and by vehicle type; then a customer's being
served, the trips, and the edges, where all that is not a customer counts as one vertex; and last
single arcs. Once each arc's flow is whole, the LP's solution is a set of elementary paths.
A pricer that takes no rows on arcs gets Ryan and Foster's branching on pairs of customers instead.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.branch_and_price.paths.column_generation import ColumnGeneration
from pdptw_exact.branch_and_price.paths.master import Master
from pdptw_exact.branch_and_price.paths.node import ArcRow, Node
from pdptw_exact.branch_and_price.paths.simplex import Simplex
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.branch_and_price.paths.subset_row_cuts import sharing
from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.paths.cuts import SubsetRowCut
from pdptw_exact.pricing.paths.graph import ArcGraph
from pdptw_exact.pricing.paths.paths import Indices, Vector
from pdptw_exact.pricing.paths.pricer import TooHardError
from pdptw_exact.pricing.vrptw.trips import TripGraph

_FRACTIONAL, _FRACTIONAL_FLEET = 1e-5, 0.04
_MAX_CANDIDATES, _MIN_CANDIDATES, _CANDIDATES_LOST_PER_LEVEL = 24, 8, 4
_SHARE_OF_CANDIDATES_FOR_PAIRS = 0.5
_MIN_GAIN_SHARE = 1e-4
"""In a candidate's score, a child gains at least this share of the node's gap."""


def branch(
    generation: ColumnGeneration, node: Node, is_strong: bool, budget: Budget
) -> list[Node] | None:
    """Return a node's children, or None if its LP's solution is a plan, which is then offered.

    Raises `InfeasiblePathsError` if it is whole but no plan, and `TooHardError` if its pricer
    can take no branching that would help.
    """
    stage, graph = generation.stage, generation.stage.graph
    paths = node.pool.take(node.active)
    incidence = paths.incidence(len(graph.arcs)).tocsr()
    simplex = Simplex(Master(stage, node).program(paths, node.artificial_cost), budget)
    values = simplex.values[: len(paths)]
    flow = incidence @ values
    if children := _by_fleet(stage, node, flow):
        return children
    count = max(_MIN_CANDIDATES, _MAX_CANDIDATES - _CANDIDATES_LOST_PER_LEVEL * node.depth)
    count = count if is_strong else 1
    on_arcs = _candidates(graph, node, flow, count)
    if not on_arcs:
        stage.offer_paths(paths.take(np.flatnonzero(values > 0.5)), budget)
        return None
    gap = max(stage.cutoff - simplex.value, stage.resolution)

    def score(row: Vector) -> float:
        total = float(row @ values)
        gains: Vector = np.array(simplex.values_after_branching(row, total, node.artificial_cost))
        return float(np.clip(gains - simplex.value, _MIN_GAIN_SHARE * gap, gap).prod())

    def best(rows: Sequence[Vector]) -> int:
        return int(np.argmax([score(row) for row in rows])) if len(rows) > 1 else 0

    if node.enumerated_from or generation.pricer.takes_any_row:
        arcs = on_arcs[best([np.asarray(incidence[arcs].sum(axis=0)) for arcs in on_arcs])]
        return _by_flow(node, arcs, math.floor(flow[arcs].sum()))
    serves = np.zeros((graph.customers, len(paths)))
    for number, path in enumerate(paths):
        serves[graph.customers_of(path), number] = 1.0
    used = np.flatnonzero(values > 0)
    routes = list(map(graph.customers_of, paths.take(used)))
    shared = sharing(routes, values[used], graph.customers)
    pairs = _fractional_pairs(node, *shared, math.ceil(_SHARE_OF_CANDIDATES_FOR_PAIRS * count))
    room_for_cuts = generation.pricer.max_cuts - len(node.pairings) - 1
    if not pairs or room_for_cuts < 0:
        raise TooHardError
    pair = pairs[best([serves[one] * serves[other] for one, other in pairs])]
    together, apart = SubsetRowCut(pair, None, 1.0, math.inf), SubsetRowCut(pair, None, upper=0.0)
    cuts = node.subset_row_cuts[:room_for_cuts]
    return [
        replace(_child(node), pairings=(*node.pairings, row), subset_row_cuts=cuts)
        for row in (together, apart)
    ]


def _by_flow(node: Node, arcs: Indices, below: int) -> list[Node]:
    """Return the children with more than a whole flow on some arcs, and with no more."""
    fewer, more = _child(node), _child(node)
    more.branchings += (ArcRow(arcs, lower=below + 1),)
    if below:
        fewer.branchings += (ArcRow(arcs, upper=below),)
    else:
        fewer.restrict(node.subgraph.without(arcs))
    return [more, fewer]


def _fractional_pairs(
    node: Node, together: Vector, apart_by: Vector, count: int
) -> list[tuple[int, int]]:
    """Return undecided pairs of customers that follow closely on routes of fractional value."""
    fractionality = np.triu(_fractionality(together), 1)
    for row in node.pairings:
        fractionality[row.members] = 0.0
    distance = np.maximum(1.0, apart_by / np.maximum(together, _FRACTIONAL))
    most = np.argsort(-fractionality / distance, axis=None, kind="stable")[:count]
    most = most[fractionality.ravel()[most] > _FRACTIONAL]
    return [divmod(entry, len(together)) for entry in most.tolist()]


def without_paths(graph: ArcGraph, node: Node, paths: Sequence[Indices]) -> list[Node]:
    """Return children with a node's plans, less those that an `InfeasiblePathsError` rules out.

    The kth lacks the kth arc of the paths, and has no rival of the arcs before it. Where paths are
    trips, a last child has the plans with further ones.
    """
    arcs, subgraph, children = graph.arcs, node.subgraph, []
    for arc in np.concatenate(paths).tolist():
        children.append(_child(node))
        children[-1].restrict(subgraph.without(np.array([arc])))
        is_rival = (arcs.head == arcs.head[arc]) & ~graph.ends
        is_rival |= (arcs.tail == arcs.tail[arc]) & ~graph.starts
        is_rival[arc] = False
        subgraph = subgraph.without(np.flatnonzero(is_rival))
    if isinstance(graph, TripGraph):
        more = max(node.fleet.min_vehicles, len(paths) + 1)
        children.append(replace(_child(node), fleet=replace(node.fleet, min_vehicles=more)))
        children[-1].restrict(subgraph)
    return children


def _child(node: Node) -> Node:
    return replace(node, depth=node.depth + 1, may_split_early=True)


def _by_fleet(stage: GraphStage, node: Node, flow: Vector) -> list[Node]:
    """Return the children by the number of routes, in all or of a type, if one is fractional."""
    graph, fleet = stage.graph, node.fleet
    routes = flow[graph.starts_route].sum()
    by_type = np.bincount(graph.arcs.vehicle[graph.starts], flow[graph.starts], fleet.vehicle_types)
    splits = []
    if _fractionality(routes) > _FRACTIONAL_FLEET:
        below = math.floor(routes)
        splits += [
            [
                stage.with_routes(fleet, below + 1, graph.customers),
                stage.with_routes(fleet, 0, below),
            ]
        ]
    vehicle = int(_fractionality(by_type).argmax())
    if _fractionality(by_type[vehicle]) > _FRACTIONAL_FLEET and not isinstance(graph, TripGraph):
        lower, upper = list(fleet.min_by_type), list(fleet.max_by_type)
        below = math.floor(by_type[vehicle])
        lower[vehicle], upper[vehicle] = max(lower[vehicle], below + 1), min(upper[vehicle], below)
        splits += [
            [replace(fleet, min_by_type=tuple(lower)), replace(fleet, max_by_type=tuple(upper))]
        ]
    # Artificial columns can take a count past a limit, and one child would then equal the node.
    parts = next((parts for parts in splits if fleet not in parts), [])
    # Each size of fleet has a bound of its own, so what has failed for the node may not for it.
    return [
        replace(_child(node), fleet=part, enumeration_gap=math.inf, trial_gap=math.inf)
        for part in parts
    ]


def _fractionality(values: NDArray[Any]) -> Vector:
    return np.asarray(np.abs(values - np.round(values)))


def _candidates(graph: ArcGraph, node: Node, flow: Vector, count: int) -> list[Indices]:
    """Return the most fractional sets of arcs."""
    live = node.subgraph.numbers
    for family in _families(graph, live):
        found = []
        for arcs, keys in family:
            totals = np.bincount(keys, flow[arcs])
            # Where a row has its limit, only artificial columns can make its flow fractional.
            for key in np.argsort(-_fractionality(totals), kind="stable")[:count]:
                members = np.sort(arcs[keys == key])
                is_new = not any(
                    _repeats(row, live, members, totals[key]) for row in node.branchings
                )
                if is_new and _fractionality(totals[key]) > _FRACTIONAL:
                    found.append((float(_fractionality(totals[key])), members))
        if found:
            return [members for _, members in sorted(found, key=lambda pair: -pair[0])[:count]]
    return []


def _repeats(row: ArcRow, live: Indices, arcs: Indices, flow: float) -> bool:
    """Whether a flow breaks a branching on the same arcs, so that a child would equal the node."""
    return bool(flow < row.lower and np.array_equal(arcs, np.intersect1d(row.arcs, live)))


def _families(graph: ArcGraph, live: Indices) -> Iterator[list[tuple[Indices, Indices]]]:
    """Yield the kinds of sets, coarse ones first: each as its arcs, and the set of each arc."""
    arcs, customers = graph.arcs.take(live), graph.customers
    enters = arcs.head < customers
    begins_trip, ends_trip = graph.starts[live] | arcs.reloads, graph.ends[live] | arcs.reloads
    is_direct = ~begins_trip & ~ends_trip
    edges = np.minimum(arcs.tail, arcs.head) * graph.vertices + np.maximum(arcs.tail, arcs.head)
    yield [
        (live[enters], arcs.head[enters]),
        (live[begins_trip], np.zeros(begins_trip.sum(), np.int64)),
        (live[is_direct], edges[is_direct]),
        (
            np.append(live[begins_trip], live[ends_trip]),
            np.append(arcs.head[begins_trip], arcs.tail[ends_trip]),
        ),
    ]
    yield [(live, np.arange(len(live)))]
