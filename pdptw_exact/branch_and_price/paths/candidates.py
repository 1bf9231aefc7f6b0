"""The ways to split a node: by its fleet, by the flow on sets of arcs, and by pairs of customers.

Each is a sum over the LP's columns that is whole in every plan. One child rounds it up and the
other down, so no plan is lost.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.branch_and_price.node import NodeConstraints
from pdptw_exact.branch_and_price.paths.node import ArcRow, Node
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.branch_and_price.paths.subset_row_cuts import sharing
from pdptw_exact.pricing.paths.cuts import SubsetRowCut
from pdptw_exact.pricing.paths.paths import Indices, Paths, Vector
from pdptw_exact.pricing.vrptw.trips import TripGraph

_FRACTIONAL, _FRACTIONAL_FLEET = 1e-5, 0.04

_Family = tuple[Indices, Indices]
"""Sets of arcs of one kind: their arcs, and the number of each arc's set."""


class Candidate(NamedTuple):
    """A sum over the LP's columns, whose `total` is fractional. `key` names it in any node."""

    key: Hashable
    total: float
    row: Callable[[], Vector]
    children: Callable[[], list[Node]]


class Candidates:
    """Those of a node, given the `values` of some `paths` at a vertex of its LP."""

    def __init__(self, stage: GraphStage, node: Node, paths: Paths, values: Vector) -> None:
        self._stage, self._graph, self._node = stage, stage.graph, node
        self._paths, self._values = paths, values
        self._incidence = paths.incidence(len(stage.graph.arcs)).tocsr()
        self._flow = self._incidence @ values

    def by_fleet(self) -> list[Candidate]:
        """Return the number of all routes, and that of the most fractional vehicle type."""
        graph, fleet, flow, found = self._graph, self._node.fleet, self._flow, []
        routes = flow[graph.starts_route].sum()
        if _fractionality(routes) > _FRACTIONAL_FLEET:
            below = math.floor(routes)
            more = self._stage.with_routes(fleet, below + 1, graph.customers)
            fewer = self._stage.with_routes(fleet, 0, below)
            found.append(("routes", graph.starts_route, (more, fewer)))
        types = graph.arcs.vehicle[graph.starts]
        by_type = np.bincount(types, flow[graph.starts], fleet.vehicle_types)
        vehicle = int(_fractionality(by_type).argmax())
        is_fractional = _fractionality(by_type[vehicle]) > _FRACTIONAL_FLEET
        if is_fractional and not isinstance(graph, TripGraph):
            lower, upper = list(fleet.min_by_type), list(fleet.max_by_type)
            below = math.floor(by_type[vehicle])
            lower[vehicle] = max(lower[vehicle], below + 1)
            upper[vehicle] = min(upper[vehicle], below)
            more = replace(fleet, min_by_type=tuple(lower))
            fewer = replace(fleet, max_by_type=tuple(upper))
            starts = graph.starts & (graph.arcs.vehicle == vehicle)
            found.append((f"routes of type {vehicle}", starts, (more, fewer)))
        # Artificial columns can take a count past a limit, and one child would then equal the node.
        return [
            self._on_arcs(key, np.flatnonzero(starts), partial(_with_fleets, self._node, fleets))
            for key, starts, fleets in found
            if fleet not in fleets
        ]

    def by_arcs(self, count: int) -> list[Candidate]:
        """Return the most fractional sets of arcs. With none, the paths are whole and elementary.

        Coarse sets come first: a customer's being served, the trips, and the edges, where all
        that is not a customer counts as one vertex. Single arcs come last.
        """
        graph, live = self._graph, self._node.subgraph.numbers
        arcs = graph.arcs.take(live)
        enters = arcs.head < graph.customers
        begins_trip, ends_trip = graph.starts[live] | arcs.reloads, graph.ends[live] | arcs.reloads
        is_direct = ~begins_trip & ~ends_trip
        edges = np.minimum(arcs.tail, arcs.head) * graph.vertices + np.maximum(arcs.tail, arcs.head)
        coarse = {
            "served": (live[enters], arcs.head[enters]),
            "trips": (live[begins_trip], np.zeros(begins_trip.sum(), np.int64)),
            "edge": (live[is_direct], edges[is_direct]),
            "edge at a depot": (
                np.append(live[begins_trip], live[ends_trip]),
                np.append(arcs.head[begins_trip], arcs.tail[ends_trip]),
            ),
        }
        found = self._most_fractional(coarse, count)
        return found or self._most_fractional({"arc": (live, live)}, count)

    def by_vehicle_types(self, count: int) -> list[Candidate]:
        """Return the most fractional cases of a customer's being served by a type of vehicle."""
        graph, live = self._graph, self._node.subgraph.numbers
        entering = live[graph.arcs.head[live] < graph.customers]
        sets = graph.arcs.head[entering] * graph.vehicle_types + graph.arcs.vehicle[entering]
        return self._most_fractional({"served by a type": (entering, sets)}, count)

    def by_pairs(self, count: int, max_rows: int) -> list[Candidate]:
        """Return undecided pairs of customers that follow closely on routes of fractional value.

        This is Ryan and Foster's rule. A child has at most so many pairings and cuts.
        """
        graph, node, used = self._graph, self._node, np.flatnonzero(self._values > 0)
        routes = list(map(graph.customers_of, self._paths.take(used)))
        together, apart_by = sharing(routes, self._values[used], graph.customers)
        fractionality = np.triu(_fractionality(together), 1)
        for row in node.pairings:
            fractionality[row.members] = 0.0
        distance = np.maximum(1.0, apart_by / np.maximum(together, _FRACTIONAL))
        most = np.argsort(-fractionality / distance, axis=None, kind="stable")[:count]
        most = most[fractionality.ravel()[most] > _FRACTIONAL]
        return [
            Candidate(
                pair,
                float(together[pair]),
                partial(self._serves_both, pair),
                partial(self._with_pairing, pair, max_rows),
            )
            for pair in (divmod(entry, graph.customers) for entry in most.tolist())
        ]

    def _serves_both(self, pair: tuple[int, int]) -> Vector:
        return np.asarray(self._served_of(pair, self._paths) == len(pair), float)

    def _served_of(self, pair: tuple[int, int], paths: Paths) -> Indices:
        return paths.totals(1 * np.isin(self._graph.arcs.head, pair))

    def _with_pairing(self, pair: tuple[int, int], max_rows: int) -> list[Node]:
        """Return the children in which a route serves both customers, and in which none does."""
        node = self._node
        together, apart = node.child(), node.child()
        together.pairings += (SubsetRowCut(pair, None, 1.0, math.inf),)
        apart.pairings += (SubsetRowCut(pair, None, upper=0.0),)
        if node.enumerated_from:
            served = self._served_of(pair, node.pool)
            together.keep_paths(served != 1)
            apart.keep_paths(served != len(pair))
        else:
            room = max_rows - len(together.pairings)
            together.subset_row_cuts = apart.subset_row_cuts = node.subset_row_cuts[:room]
        return [together, apart]

    def _most_fractional(self, families: dict[str, _Family], count: int) -> list[Candidate]:
        node, found = self._node, []
        for name, (arcs, sets) in families.items():
            totals = np.bincount(sets, self._flow[arcs])
            for number in np.argsort(-_fractionality(totals), kind="stable")[:count].tolist():
                members, total = np.sort(arcs[sets == number]), totals[number]
                if _fractionality(total) > _FRACTIONAL and not _repeats(node, members, total):
                    children = partial(_with_flow, node, members, math.floor(total))
                    found.append(self._on_arcs((name, number), members, children))
        return sorted(found, key=lambda candidate: -float(_fractionality(candidate.total)))[:count]

    def _on_arcs(
        self, key: Hashable, arcs: Indices, children: Callable[[], list[Node]]
    ) -> Candidate:
        def row() -> Vector:
            return np.asarray(self._incidence[arcs].sum(axis=0))

        return Candidate(key, float(self._flow[arcs].sum()), row, children)


def _with_fleets(node: Node, fleets: tuple[NodeConstraints, ...]) -> list[Node]:
    # Each size of fleet has a bound of its own, so what has failed for the node may not for it.
    return [
        replace(node.child(), fleet=fleet, enumeration_gap=math.inf, trial_gap=math.inf)
        for fleet in fleets
    ]


def _with_flow(node: Node, arcs: Indices, below: int) -> list[Node]:
    """Return the children with more than a whole flow on some arcs, and with no more."""
    fewer, more = node.child(), node.child()
    more.branchings += (ArcRow(arcs, lower=below + 1),)
    if below:
        fewer.branchings += (ArcRow(arcs, upper=below),)
    else:
        fewer.restrict(node.subgraph.without(arcs))
    return [more, fewer]


def _repeats(node: Node, arcs: Indices, flow: float) -> bool:
    """Whether a flow breaks a branching on the same arcs, so that a child would equal the node.

    Only artificial columns can let it.
    """
    return any(
        flow < row.lower and np.array_equal(arcs, np.intersect1d(row.arcs, node.subgraph.numbers))
        for row in node.branchings
    )


def _fractionality(values: NDArray[Any] | float) -> Vector:
    return np.asarray(np.abs(values - np.round(values)))
