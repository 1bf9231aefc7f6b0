"""One vehicle type's bidirectional labelling (Righini and Salani 2006), and what follows from it.

The side with fewer labels advances, until the two meet (Tilk, Rothenbächer, Gschwind and Irnich
2017). For arc fixing and enumeration, both then go on to the end, keeping only what completes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.jit.arrays import ints
from pdptw_exact.jit.bits import words_for
from pdptw_exact.jit.rows import column_of, new_rows
from pdptw_exact.pricing.paths.paths import Indices, Paths, Vector
from pdptw_exact.pricing.paths.pricer import Effort, TooHardError, WorkMeter
from pdptw_exact.pricing.paths.status import DONE, OUT_OF_ROOM
from pdptw_exact.pricing.vrptw.concatenation import (
    ArcTimes,
    BestJoins,
    concatenate,
    find_earliest_uses,
)
from pdptw_exact.pricing.vrptw.enumeration import EnumerationTable, enumerate_paths
from pdptw_exact.pricing.vrptw.graph import CustomerGraph
from pdptw_exact.pricing.vrptw.labelling import fill_buckets
from pdptw_exact.pricing.vrptw.orientation import OrientedArcs
from pdptw_exact.pricing.vrptw.side import NO_LABEL, BucketLabel, CutSlots, NgSlots, Side

_BUCKETS = 48
_BATCH = 4096
_MIN_PATHS_PER_CUSTOMER = 2
_FIRST_ROOM, _ROOM_GROWTH = 1024, 4
_BYTES_PER_LABEL = 2 * (64 + 64 + 8)
"""For both sides: a row of `labels`, of `ranked` and of `least_time`."""
_STEPS_PER_WORK, _STEPS_PER_CALL, _WORK_PER_CALL = 500, 10_000_000, 10
_HASH_SEED = 0

_TIME, _PARENT, _ARC = (column_of(BucketLabel, name) for name in ("time", "parent", "arc"))


class _OutOfRoomError(Exception):
    """Some vertex has more labels than room."""


@dataclass(frozen=True)
class Subproblem:
    """The pricing problem of one vehicle type."""

    vehicle: int
    forward: OrientedArcs
    backward: OrientedArcs
    # By arc of the graph.
    reduced_costs: Vector
    ng: NgSlots
    cuts: CutSlots
    heeds_loads: bool


class BidirectionalLabelling:
    """Room for the labels of one subproblem at a time."""

    def __init__(self, graph: CustomerGraph, memory: float, meter: WorkMeter) -> None:
        self._graph, self._memory, self._meter = graph, memory, meter
        self._forward, self._backward = self._new_side(), self._new_side()
        self._make_room(_FIRST_ROOM)

    @property
    def labels(self) -> int:
        """How many the last pass has made."""
        return self._forward.size + self._backward.size

    def meet(self, subproblem: Subproblem, effort: Effort, budget: Budget) -> None:
        """Label from both ends until the sides meet."""
        self._subproblem, self._effort = subproblem, effort
        while True:
            try:
                self._meet(budget)
                return
            except _OutOfRoomError:
                self._make_room(_ROOM_GROWTH * self._forward.room)

    def cheapest_paths(self, threshold: float, most: int, budget: Budget) -> tuple[Paths, float]:
        """Return some paths below a threshold, and the least of their costs and the threshold."""
        forward, backward, subproblem = self._forward, self._backward, self._subproblem
        shape = self._graph.customers, max(_MIN_PATHS_PER_CUSTOMER, most // self._graph.customers)
        best = BestJoins(
            cost=np.full(shape, threshold), front=ints(*shape), arc=ints(*shape), back=ints(*shape)
        )
        self._run(lambda: concatenate(forward, backward, best), forward, budget)
        found = best.cost < threshold
        rest = backward.ranked[best.back[found]]
        rows = np.hstack(
            [
                _traced(forward.labels[best.front[found]], forward.labels, subproblem.forward)[
                    :, ::-1
                ],
                subproblem.forward.numbers[best.arc[found], None],
                _traced(rest, backward.labels, subproblem.backward),
            ]
        )
        return Paths.from_rows(rows), float(best.cost[found].min(initial=threshold))

    def usable_times(self, threshold: float, budget: Budget) -> tuple[Indices, Vector, Vector]:
        """Return the arcs on paths below a threshold, each with its `earliest` and `latest` there.

        This must follow an exact `meet`.
        """
        while True:
            try:
                self._complete(threshold, budget)
                break
            except _OutOfRoomError:
                self._make_room(_ROOM_GROWTH * self._forward.room)
                self.meet(self._subproblem, self._effort, budget)
        forward, backward, subproblem = self._forward, self._backward, self._subproblem
        earliest, mirrored = np.full((2, len(self._graph.arcs)), np.inf)
        earliest[subproblem.forward.numbers] = self._earliest_uses(forward, backward, budget)
        # The backward side need not look at the arcs that the forward one has no use for.
        is_usable = earliest[subproblem.backward.numbers] < np.inf
        backward.latest = np.where(is_usable, backward.latest, -np.inf)
        mirrored[subproblem.backward.numbers] = self._earliest_uses(backward, forward, budget)
        usable = np.flatnonzero(mirrored < np.inf)
        return usable, earliest[usable], -mirrored[usable]

    def enumerate(
        self, usable: Indices, costs: Vector, signatures: Indices, room: int, budget: Budget
    ) -> Paths:
        """Return the elementary paths below the threshold that no other dominates.

        This must follow `usable_times`, which gives the arcs. The other arrays are by arc of the
        graph. Raises `TooHardError` if there is no room for all partial paths.
        """
        graph, forward, arcs = self._graph, self._forward, self._subproblem.forward
        out_arcs = np.flatnonzero(np.isin(arcs.numbers, usable))
        out_arcs = out_arcs[np.argsort(forward.tail[out_arcs], kind="stable")]
        keys = np.random.default_rng(_HASH_SEED).integers(2**63, size=(2, graph.vertices))
        table = EnumerationTable(
            first_out=np.searchsorted(forward.tail[out_arcs], np.arange(graph.vertices + 1)),
            out_arcs=out_arcs,
            arc_cost=costs[arcs.numbers],
            arc_working_time=graph.working_times[arcs.numbers],
            arc_signature=signatures[arcs.numbers],
            set_key=keys[0],
            end_key=keys[1],
            delivered=graph.folding.by_vertex(graph.folding.delivered),
            collected=graph.folding.by_vertex(graph.folding.collected),
            capacity=graph.capacity[self._subproblem.vehicle],
            labels=new_rows(BucketLabel, room),
            visited=ints(room, words_for(graph.vertices)),
            is_dominated=np.zeros(room, bool),
            chains=ints(1 << room.bit_length()),
            size=1,
            **{name: np.zeros(room) for name in ("cost", "working_time", "peak", "load")},
            **{name: ints(room) for name in ("vertex", "signature", "set_hash", "next_in_chain")},
        )
        table.labels[0], table.vertex[0] = (
            forward.labels[graph.folding.source * forward.room],
            graph.folding.source,
        )
        try:
            self._run(lambda: enumerate_paths(forward, self._backward, table), forward, budget)
        except _OutOfRoomError:
            raise TooHardError from None
        found = slice(table.size)
        whole = np.flatnonzero(
            (table.vertex[found] == graph.folding.sink) & ~table.is_dominated[found]
        )
        return Paths.from_rows(_traced(table.labels[whole], table.labels, arcs)[:, ::-1])

    def _new_side(self) -> Side:
        return Side(
            customers=self._graph.customers,
            count=ints(self._graph.vertices),
            cheapest=np.zeros((self._graph.vertices, _BUCKETS)),
            batch=new_rows(BucketLabel, _BATCH),
            batch_keys=np.zeros(_BATCH),
            batch_order=ints(_BATCH),
        )

    def _make_room(self, room: int) -> None:
        """Make room for so many labels at each vertex, or for as many as memory allows."""
        room = min(room, int(self._memory / (_BYTES_PER_LABEL * self._graph.vertices)))
        if room <= self._forward.room:
            raise TooHardError
        for side in self._forward, self._backward:
            rows = room * self._graph.vertices
            side.labels, side.ranked = new_rows(BucketLabel, rows), new_rows(BucketLabel, rows)
            side.least_time, side.room = np.zeros(rows), room

    def _run(self, call: Callable[[], int], side: Side, budget: Budget) -> None:
        """Repeat the call of a kernel until it is done."""
        while True:
            side.work, side.max_work = 0, _STEPS_PER_CALL
            status = call()
            self._meter.count(_WORK_PER_CALL + side.work / _STEPS_PER_WORK, budget)
            if status == DONE:
                return
            if status == OUT_OF_ROOM:
                raise _OutOfRoomError

    def _start(self, side: Side, arcs: OrientedArcs, loads: Vector, span: float) -> None:
        """Give a side its graph, and the label of its origin. `loads` has a row for each way."""
        subproblem, first_time = self._subproblem, arcs.first_time
        side.first_in = arcs.first_in
        for name in "tail", "head", "duration", "earliest", "latest", "reloads":
            setattr(side, name, getattr(arcs.arcs, name))
        side.cost, side.extended = subproblem.reduced_costs[arcs.numbers], ints(len(arcs.numbers))
        side.ng, side.cuts = subproblem.ng, subproblem.cuts
        side.least_duration = arcs.least_duration
        side.reachable_until = np.take_along_axis(arcs.reachable_until, side.ng.neighbour, axis=1)
        side.delivered, side.collected = loads
        side.capacity = self._graph.capacity[subproblem.vehicle]
        side.compares_loads = self._effort >= Effort.FINE
        side.compares_memories = self._effort == Effort.EXACT
        side.first_time, side.buckets_per_time = first_time, _BUCKETS / span
        side.limit, side.midpoint = first_time, math.inf
        side.vertex, side.sweeps_again, side.size = 0, False, 0
        side.count[:], side.cheapest[:] = 0, np.inf
        side.count[arcs.origin], side.cheapest[arcs.origin] = 1, 0.0
        row = arcs.origin * side.room
        side.labels[row] = 0
        side.labels[row, [_PARENT, _ARC]] = NO_LABEL
        side.labels[row].view(float)[_TIME] = side.least_time[row] = first_time
        side.ranked[row] = side.labels[row]

    def _meet(self, budget: Budget) -> None:
        graph, subproblem = self._graph, self._subproblem
        forward, backward = self._forward, self._backward
        loads = np.zeros((2, graph.vertices))
        if subproblem.heeds_loads and not graph.time_is_load[subproblem.vehicle]:
            loads[:, : graph.customers] = graph.folding.delivered, graph.folding.collected
        span = -(subproblem.forward.first_time + subproblem.backward.first_time)
        span = span if span > 0 else 1.0
        self._start(forward, subproblem.forward, loads, span)
        self._start(backward, subproblem.backward, loads[::-1], span)
        for buckets_left in reversed(range(_BUCKETS)):
            is_behind = (forward.size, forward.limit - forward.first_time) <= (
                backward.size,
                backward.limit - backward.first_time,
            )
            side, other = (forward, backward) if is_behind else (backward, forward)
            side.limit = side.limit + span / _BUCKETS if buckets_left else -other.limit
            self._fill(side, other, budget)

    def _fill(self, side: Side, other: Side, budget: Budget) -> None:
        self._run(lambda: fill_buckets(side, other), side, budget)

    def _complete(self, threshold: float, budget: Budget) -> None:
        """Take both sides from where they met to the end, with the labels that can be completed."""
        for side, other in (self._forward, self._backward), (self._backward, self._forward):
            side.midpoint, side.threshold = side.limit, threshold
            ends = side.first_time + np.arange(1, _BUCKETS) / side.buckets_per_time
            for limit in [*ends[ends > side.limit].tolist(), math.inf]:
                side.limit = limit
                self._fill(side, other, budget)

    def _earliest_uses(self, side: Side, other: Side, budget: Budget) -> Vector:
        times = ArcTimes(earliest=np.zeros(len(side.tail)))
        self._run(lambda: find_earliest_uses(side, other, times), side, budget)
        return times.earliest


def _traced(last: Indices, labels: Indices, arcs: OrientedArcs) -> Indices:
    """Return a row for each of some labels, with its arcs from the last back, and then blanks."""
    numbers = np.append(arcs.numbers, NO_LABEL).astype(np.int32)
    arc, parent = last[:, _ARC], last[:, _PARENT]
    columns = [numbers[arc]]
    while (is_open := parent != NO_LABEL).any():
        arc = np.where(is_open, labels[parent, _ARC], NO_LABEL)
        parent = np.where(is_open, labels[parent, _PARENT], NO_LABEL)
        columns.append(numbers[arc])
    return np.stack(columns, axis=1)
