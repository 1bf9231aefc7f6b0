"""The cells of the open-request relaxation, and its tables before any sweep."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pdptw_exact.core.preprocessing import END_NODE, FIRST_STOP, STOPS
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.arrays import ints
from pdptw_exact.jit.lanes import LANES, LaneArray
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.label import costs_to_go
from pdptw_exact.pricing.pairs.open_request import MAX_UNITS, NO_ROUTE, OpenRequestBounds
from pdptw_exact.pricing.pairs.states import PairSide
from pdptw_exact.pricing.paths.paths import Indices, Mask, Vector

_TIME_MARGIN, _BUCKET_MARGIN = 4 * FEASIBILITY_TOL, 1e-6
"""Windows are widened, and arcs shortened, by this time and this share of a bucket."""


@dataclass(frozen=True)
class Cells:
    """Time buckets of one length, and by node the first and the last that meet its window."""

    buckets: int
    first_time: float
    buckets_per_time: float
    # In buckets: more than the tolerance of the windows, and than all rounding of times.
    margin: float
    first_bucket: Indices
    last_bucket: Indices

    @classmethod
    def of(cls, graph: PricingGraph, buckets: int) -> Self:
        """Return the cells of a graph. The start, the end and a node with no window have one."""
        has_window = (graph.opens <= graph.closes + FEASIBILITY_TOL)[STOPS]
        last = graph.closes[STOPS].max(where=has_window, initial=graph.opens[END_NODE])
        first = graph.opens[STOPS].min(where=has_window, initial=last)
        margin = _TIME_MARGIN + len(graph.opens) * np.spacing(max(abs(first), abs(last)))
        first, last = first - 2 * margin, last + 2 * margin
        scale = buckets / (last - first)
        margin = margin * scale + _BUCKET_MARGIN
        windows = (graph.opens - first) * scale - margin, (graph.closes - first) * scale + margin
        earliest, latest = np.clip(windows, 0, buckets - 1).astype(np.int64)
        earliest[:FIRST_STOP] = latest[:FIRST_STOP] = 0
        return cls(buckets, first, scale, margin, earliest, np.maximum(earliest, latest))

    def mirrored(self) -> "Cells":
        """Return the same cells by the clock of the reversed graph."""
        last_time = self.first_time + self.buckets / self.buckets_per_time
        earliest, latest = self.buckets - 1 - np.array([self.last_bucket, self.first_bucket])
        earliest[:FIRST_STOP] = latest[:FIRST_STOP] = 0
        return Cells(self.buckets, -last_time, self.buckets_per_time, self.margin, earliest, latest)

    @property
    def counts(self) -> Indices:
        """By node."""
        return self.last_bucket - self.first_bucket + 1

    def vectors(self, requests: int) -> int:
        """Return how many their entries fill, with the second-best ones."""
        return 2 * _vectors_for(requests) * int(self.counts.sum())


def _vectors_for(requests: int) -> int:
    """Return how many hold a lane for each request, and one more."""
    return requests // LANES + 1


def new_bounds(
    side: PairSide, cells: Cells, unit: float, entries: LaneArray, coarser: OpenRequestBounds | None
) -> OpenRequestBounds:
    """Return a side's relaxation at its completion bounds, and at those on half as many buckets.

    `entries` are zeros.
    """
    graph, duals, nodes = side.graph, side.completion_bounds.stop_duals, len(side.graph.opens)
    first_time, scale, margin = cells.first_time, cells.buckets_per_time, cells.margin

    def in_units(costs: Vector) -> Indices:
        return np.floor(np.clip(costs / unit, -MAX_UNITS, MAX_UNITS - 1)).astype(np.int64)

    cell_offset = np.cumsum(cells.counts) - cells.counts - cells.first_bucket
    node_of = np.repeat(np.arange(nodes), cells.counts)
    bucket_of = np.arange(len(node_of)) - cell_offset[node_of]
    begins = first_time + (bucket_of - margin) / scale
    rest = in_units(costs_to_go(side.completion_bounds, node_of, begins))
    is_arc = side.is_arc & (np.arange(nodes) >= FIRST_STOP)
    if coarser:
        rest, is_arc = np.maximum(rest, rest_at(coarser, node_of, bucket_of // 2)), coarser.is_used
    bounds = OpenRequestBounds(
        opens=(graph.opens - first_time) * scale - margin,
        closes=(graph.closes - first_time) * scale + margin,
        request=graph.request,
        opens_request=graph.opens_request,
        first_bucket=cells.first_bucket,
        last_bucket=cells.last_bucket,
        cell_offset=cell_offset,
        time=np.minimum(graph.time * scale, cells.buckets + 1) - margin,
        cost=in_units(graph.cost - duals),
        may_end=side.is_arc[:, END_NODE],
        stop_duals=-in_units(-duals),
        limit=math.ceil(side.completion_limit / unit),
        unit=unit,
        first_time=first_time,
        buckets_per_time=scale,
        rest=rest,
        entries=entries,
        any_lane=len(side.duals),
        vectors=_vectors_for(len(side.duals)),
        is_used=np.zeros((nodes, nodes), bool),
        arc_vectors=ints(nodes),
        arc_costs=ints(nodes),
        arc_entries=ints(nodes),
    )
    _fix_lanes(bounds, side)
    keep_arcs(bounds, is_arc)
    return bounds


def _fix_lanes(bounds: OpenRequestBounds, side: PairSide) -> None:
    """Say which requests can't be open on the way into each node, and which one it closes."""
    graph, requests, lanes = side.graph, len(side.duals), LANES * bounds.vectors
    nodes, stops = len(graph.opens), np.arange(FIRST_STOP, len(graph.opens))
    own, amounts = graph.request[stops], graph.load_change[side.opening_node]
    capacity = graph.problem.fleet.capacity[graph.vehicle]
    room = (
        capacity
        + FEASIBILITY_TOL
        + requests * np.spacing(np.minimum(capacity, amounts.sum(axis=0)))
    )
    least, most = np.zeros((nodes, lanes), np.int32), np.full((nodes, lanes), NO_ROUTE, np.int32)
    least[stops, :requests] = np.where(
        (amounts[own, None] + amounts > room).any(axis=2), NO_ROUTE, 0
    )
    least[stops, own] = most[stops, own] = np.where(graph.opens_request[stops], NO_ROUTE, 0)
    bounds.least_entries, bounds.most_entries = least.ravel(), most.ravel()
    at_end = bounds.entries.reshape(-1, bounds.vectors, 2, LANES)[bounds.cell_offset[END_NODE]]
    at_end[:] = np.where(np.arange(lanes) < requests, NO_ROUTE, 0).reshape(-1, 1, LANES)


def keep_arcs(bounds: OpenRequestBounds, is_arc: Mask) -> None:
    """Have the next sweep try only some arcs between stops."""
    bounds.heads = np.argsort(~is_arc, axis=1, kind="stable")
    bounds.head_count = is_arc.sum(axis=1)


def rest_at(bounds: OpenRequestBounds, nodes: Indices, buckets: Indices | Vector) -> Indices:
    """Return the bounds on all routes in the nearest cells that some nodes have."""
    nearest = np.clip(buckets, bounds.first_bucket[nodes], bounds.last_bucket[nodes])
    return bounds.rest[bounds.cell_offset[nodes] + nearest.astype(np.int64)]
