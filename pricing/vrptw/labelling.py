"""Labelling over buckets of time (Sadykov, Uchoa and Pessoa 2021), for ng-routes.

A call fills the buckets up to the side's limit. Each vertex in turn pulls in the extensions that
reach it by then, so that all tests of dominance against its labels are made together.
"""

from pdptw_exact.jit.arrays import Floats, Ints
from pdptw_exact.jit.bits import lowest, without_lowest
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.pricing.paths.status import DONE, OUT_OF_ROOM, PAUSED
from pdptw_exact.pricing.vrptw.extension import arrival, completes, extend, may_take
from pdptw_exact.pricing.vrptw.side import BucketLabel, Side, bucket_of

STEPS_PER_EXTENSION = 12
"""A side counts a step for each label that it compares, and so many for each that it extends."""

_SHELL_SORT_RATIO = 3


@kernel
def _sort(order: Ints, keys: Floats, size: int) -> None:
    """Sort the first entries of `order` by their keys (Shell's method, with Knuth's gaps)."""
    gap = 1
    while _SHELL_SORT_RATIO * gap < size:
        gap = _SHELL_SORT_RATIO * gap + 1
    while gap:
        for position in range(gap, size):
            moved, place = order[position], position
            while place >= gap and keys[order[place - gap]] > keys[moved]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moved
        gap //= _SHELL_SORT_RATIO


@inline
def _dominates(side: Side, old: BucketLabel, new: BucketLabel, vertex: int) -> bool:
    """Whether a label that costs no more than another is as good whatever follows.

    It may still have to pay for each cut whose state it has and the other lacks.
    """
    is_lighter = (old.collected <= new.collected) & (old.peak <= new.peak)
    remembers_less = old.memory & ~new.memory == 0
    if not (
        (old.time <= new.time)
        & (is_lighter | (not side.compares_loads))
        & (remembers_less | (not side.compares_memories))
    ):
        return False
    advantage, owed = new.cost - old.cost, old.states & ~new.states
    while owed and side.compares_memories:
        advantage -= side.cuts.penalty[vertex, lowest(owed, 0)]
        if advantage < 0:
            return False
        owed = without_lowest(owed)
    return True


@inline
def _is_dominated(side: Side, new: BucketLabel, vertex: int) -> bool:
    first = vertex * side.room
    row = last = first + side.count[vertex] - 1
    while row >= first and side.ranked[row].cost <= new.cost:
        if _dominates(side, side.ranked[row], new, vertex):
            side.work += last - row
            return True
        row -= 1
    side.work += last - row
    return False


@kernel
def _gather(side: Side, other: Side, vertex: int) -> int:
    """Put the due extensions to a vertex that its labels don't dominate into the batch.

    Return how many there are. If the batch fills up, the rest are left for another sweep.
    """
    size = 0
    for arc in range(side.first_in[vertex], side.first_in[vertex + 1]):
        if side.earliest[arc] >= side.limit:
            continue
        first = side.tail[arc] * side.room
        row, stop = first + side.extended[arc], first + side.count[side.tail[arc]]
        while row < stop and side.least_time[row] + side.duration[arc] < side.limit:
            if side.least_time[row] > side.latest[arc]:
                row = stop
                break
            if size == len(side.batch):
                side.sweeps_again = True
                break
            label, new = side.labels[row], side.batch[size]
            side.work += STEPS_PER_EXTENSION
            if (
                may_take(side, label, arc)
                and (
                    arrival(side, label, arc) < side.midpoint or completes(side, other, label, arc)
                )
                and extend(side, label, arc, new)
                and not _is_dominated(side, new, vertex)
            ):
                new.parent = row
                size += 1
            row += 1
        side.extended[arc] = row - first
    side.work += side.first_in[vertex + 1] - side.first_in[vertex]
    return size


@kernel
def _thin_batch(side: Side, vertex: int, size: int) -> int:
    """List by rising cost the labels of the batch that no other dominates; return how many."""
    order, kept = side.batch_order, 0
    for position in range(size):
        order[position], side.batch_keys[position] = position, side.batch[position].cost
    _sort(order, side.batch_keys, size)
    for position in range(size):
        new, rival = side.batch[order[position]], 0
        while rival < kept and not _dominates(side, side.batch[order[rival]], new, vertex):
            rival += 1
        side.work += rival + STEPS_PER_EXTENSION
        if rival == kept:
            order[kept] = order[position]
            kept += 1
    return kept


@kernel
def _store_batch(side: Side, vertex: int, size: int) -> None:
    """Add the listed labels of the batch to a vertex's, which has room for them."""
    order, first = side.batch_order, vertex * side.room
    stop = first + side.count[vertex]
    old, place = stop - 1, stop + size - 1
    for position in range(size):
        new = side.batch[order[position]]
        while old >= first and side.ranked[old].cost < new.cost:
            side.ranked[place] = side.ranked[old]
            old, place = old - 1, place - 1
        side.ranked[place] = new
        place -= 1
        side.batch_keys[order[position]] = new.time
        for bucket in range(bucket_of(side, new.time), len(side.cheapest[vertex])):
            if side.cheapest[vertex, bucket] <= new.cost:
                break
            side.cheapest[vertex, bucket] = new.cost
    _sort(order, side.batch_keys, size)
    for position in range(size):
        side.labels[stop + position] = side.batch[order[position]]
        side.least_time[stop + position] = side.batch[order[position]].time
    soonest, row = side.least_time[stop], stop - 1
    while row >= first and side.least_time[row] > soonest:
        side.least_time[row] = soonest
        row -= 1
    side.count[vertex] += size
    side.size += size
    if soonest + side.least_duration[vertex] < side.limit:
        side.sweeps_again = True


@entry
def fill_buckets(side: Side, other: Side) -> int:
    """Make every extension to a customer that leads to a time below the side's limit.

    Return `DONE`; `PAUSED` once the work passes its maximum, after which the call may be repeated;
    or `OUT_OF_ROOM`, after which the labelling must begin again.
    """
    while True:
        while side.vertex < side.customers:
            if side.work > side.max_work:
                return PAUSED
            size = _gather(side, other, side.vertex)
            if size:
                size = _thin_batch(side, side.vertex, size)
                if side.count[side.vertex] + size > side.room:
                    return OUT_OF_ROOM
                _store_batch(side, side.vertex, size)
            side.vertex += 1
        side.vertex = 0
        if not side.sweeps_again:
            return DONE
        side.sweeps_again = False
