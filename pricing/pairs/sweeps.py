"""Sharpening the completion bounds of a pass by the open-request relaxation, while it labels.

Nobody knows beforehand how long a pass will take. So sweeps and labelling take turns, and the
sweeps get most of the time only while they gain much.
"""

import math
from collections.abc import Sequence

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import FIRST_STOP
from pdptw_exact.jit.lanes import LANES, VECTOR_BYTES, LaneArray, new_lane_array
from pdptw_exact.pricing.labelling.label import CompletionBounds
from pdptw_exact.pricing.pairs.cells import Cells, keep_arcs, new_bounds, rest_at
from pdptw_exact.pricing.pairs.open_request import MAX_UNITS, OpenRequestBounds, sweep_cells
from pdptw_exact.pricing.pairs.states import PairSide
from pdptw_exact.pricing.paths.pricer import WorkMeter

_FIRST_BUCKETS, _MAX_BUCKETS = 256, 2048
_ROOM_FOR_SUMS = 4
"""A unit is so large that so many times any dual, bound or limit stays within `MAX_UNITS`."""

_FIRST_TURN = 2e4
"""The counted work for which each side labels before any sweep."""
_SWIFT_SHARE, _GOOD_SHARE, _STALLED_SHARE = 0.5, 0.82, 0.93
"""The share of its arcs that the last sweeps have left. Below the first, the next keep the buckets
and don't double them. Below the second they follow soon, and above the third there are no more."""
_SHORT_TURN, _LONG_TURN = 0.25, 3.0
"""A side's turn, as a share of the work of the last sweeps."""

_STEPS_PER_WORK, _STEPS_PER_CALL = 250, 5_000_000
_WORK_PER_SWEEP, _BYTES_PER_WORK = 500, 4000


class Workspace:
    """Memory for the entries of one relaxation at a time. Fresh memory would cost page faults."""

    def __init__(self, memory: float) -> None:
        self.max_vectors, self._lanes = memory / VECTOR_BYTES, new_lane_array(0)

    def zeros(self, vectors: int) -> LaneArray:
        """Return so many vectors, in the place of any that were returned before."""
        if vectors * LANES > len(self._lanes):
            self._lanes = new_lane_array(vectors)
        self._lanes[: vectors * LANES] = 0
        return self._lanes[: vectors * LANES]


class Sweeps:
    """The relaxation of two sides that have completion bounds under one split.

    `turn` is the counted work for which each side should label next.
    """

    def __init__(self, sides: Sequence[PairSide], workspace: Workspace, meter: WorkMeter) -> None:
        self._sides, self._workspace, self._meter = sides, workspace, meter
        self._bounds: Sequence[OpenRequestBounds] = ()
        # The buckets in use, and the cells that the next sweeps should move to, if any.
        self._buckets, self._next_cells = 0, self._cells_of(_FIRST_BUCKETS)
        # The arcs that the last sweep used, for each bucket.
        self._arcs: float | None = None
        self.turn = _FIRST_TURN if self._next_cells else math.inf

    def sweep(self, budget: Budget) -> None:
        """Sweep each direction once, and give both sides the result."""
        if self._next_cells:
            self._move_to(self._next_cells, budget)
        before = self._meter.work
        for bounds, other in self._bounds[::-1], self._bounds:
            bounds.buckets_left, bounds.arcs_used = self._buckets, 0
            bounds.is_used[:] = False
            while bounds.buckets_left:
                sweep_cells(bounds, other, _STEPS_PER_CALL)
                self._meter.count(bounds.work / _STEPS_PER_WORK, budget)
            keep_arcs(bounds, bounds.is_used)
            self._meter.count(_WORK_PER_SWEEP, budget)
        for side, bounds in zip(self._sides, self._bounds, strict=True):
            side.has_open_request_bounds, side.open_request_bounds = True, bounds
            side.completion_bounds = _raised(side.completion_bounds, bounds)
        self._plan(self._bounds[0].arcs_used / self._buckets, self._meter.work - before)

    def _plan(self, arcs: float, work: float) -> None:
        """Choose what follows sweeps that left so many arcs for each bucket, and took some work."""
        share_left = arcs / self._arcs if self._arcs else _SWIFT_SHARE
        self._arcs = arcs
        if not arcs or share_left > _STALLED_SHARE:
            self.turn = math.inf
            return
        if share_left >= _SWIFT_SHARE:
            self._next_cells = self._cells_of(2 * self._buckets)
        self.turn = work * (_SHORT_TURN if share_left < _GOOD_SHARE else _LONG_TURN)

    def _cells_of(self, buckets: int) -> Cells | None:
        """Return the forward cells, unless they are too many."""
        cells = Cells.of(self._sides[0].graph, buckets)
        fits = self._vectors(cells) <= self._workspace.max_vectors
        return cells if fits and buckets <= _MAX_BUCKETS else None

    def _vectors(self, cells: Cells) -> int:
        return sum(cells.vectors(len(side.duals)) for side in self._sides)

    def _move_to(self, cells: Cells, budget: Budget) -> None:
        unit = self._bounds[0].unit if self._bounds else self._unit()
        entries = self._workspace.zeros(self._vectors(cells)).reshape(len(self._sides), -1)
        coarser = self._bounds or (None, None)
        self._bounds = [
            new_bounds(self._sides[way], own_cells, unit, entries[way], coarser[way])
            for way, own_cells in enumerate((cells, cells.mirrored()))
        ]
        self._buckets, self._next_cells = cells.buckets, None
        self._meter.count(entries.nbytes / _BYTES_PER_WORK, budget)

    def _unit(self) -> float:
        """Return a power of two, so that dividing by it is exact."""
        tables = [side.completion_bounds for side in self._sides]
        sizes = [-table.cost_to_go.min() for table in tables]
        sizes += abs(self._sides[0].completion_limit), np.abs(tables[0].stop_duals).max()
        return math.ldexp(1.0, math.frexp(_ROOM_FOR_SUMS * max(sizes) / MAX_UNITS)[1])


def _raised(table: CompletionBounds, bounds: OpenRequestBounds) -> CompletionBounds:
    """Return completion bounds that are no lower than those of the cells."""
    nodes, buckets = table.cost_to_go.shape
    # Entry k of a node is for the starts that lie at most k of its buckets before its latest.
    starts = table.latest_start[:, None] - np.arange(buckets) / table.buckets_per_time[:, None]
    positions = (starts - bounds.first_time) * bounds.buckets_per_time
    rest = bounds.unit * rest_at(bounds, np.arange(nodes)[:, None], positions)
    rest[:FIRST_STOP] = -np.inf
    return table.replace(cost_to_go=np.maximum(table.cost_to_go, rest))
