"""Extending a label along an arc, and joining it across an arc to a label of the other side."""

from pdptw_exact.jit.bits import lowest, total, without_lowest
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.pricing.vrptw.side import NO_LABEL, BucketLabel, Side, bucket_of


@inline
def may_take(side: Side, label: BucketLabel, arc: int) -> bool:
    """Whether a label is in time for an arc, and has no memory of its head."""
    remembers_head = label.memory & side.ng.bit[side.tail[arc], side.head[arc]]
    return bool(label.time <= side.latest[arc] and remembers_head == 0)


@inline
def arrival(side: Side, label: BucketLabel, arc: int) -> float:
    """Return the time at an arc's head."""
    return float(max(label.time + side.duration[arc], side.earliest[arc]))


@inline
def _carried_memory(side: Side, label: BucketLabel, arc: int, time: float) -> int:
    """Return, in the head's slots, the neighbours that are remembered and still within reach."""
    tail, head, left, carried = side.tail[arc], side.head[arc], label.memory, 0
    while left:
        bit = side.ng.bit[head, side.ng.neighbour[tail, lowest(left, 0)]]
        if bit != 0 and time <= side.reachable_until[head, lowest(bit, 0)]:
            carried |= bit
        left = without_lowest(left)
    return carried


@inline
def _carried_states(side: Side, label: BucketLabel, arc: int) -> int:
    """Return, in the head's slots, the states of the cuts that remember an arc."""
    cuts, tail, head = side.cuts, side.tail[arc], side.head[arc]
    left, carried = label.states & cuts.remembered[tail, head], 0
    while left:
        carried |= cuts.bit[head, cuts.cut[tail, lowest(left, 0)]]
        left = without_lowest(left)
    return carried


@inline
def extend(side: Side, label: BucketLabel, arc: int, new: BucketLabel) -> bool:
    """Write all of an extension but its parent, if its load fits; return whether it does."""
    head = side.head[arc]
    collected, peak = (0.0, 0.0) if side.reloads[arc] else (label.collected, label.peak)
    new.collected = collected + side.collected[head]
    new.peak = max(peak + side.delivered[head], new.collected)
    if new.peak > side.capacity:
        return False
    new.time = arrival(side, label, arc)
    new.memory = _carried_memory(side, label, arc, new.time) | side.ng.bit[head, head]
    states, members = _carried_states(side, label, arc), side.cuts.members[head]
    new.cost = label.cost + side.cost[arc] + total(side.cuts.penalty[head], states & members, 0)
    new.states = states ^ members
    new.arc = arc
    return True


@inline
def could_join(side: Side, other: Side, label: BucketLabel, arc: int, threshold: float) -> bool:
    """Whether the other side has a label that is cheap enough, and in a bucket early enough."""
    cheapest = other.cheapest[side.head[arc], bucket_of(other, -arrival(side, label, arc))]
    return bool(label.cost + side.cost[arc] + cheapest < threshold)


@kernel
def join(
    side: Side, other: Side, label: BucketLabel, arc: int, threshold: float, wants_best: bool
) -> tuple[float, int]:
    """Return the cost of a whole path below a threshold, and its row of `other.ranked`.

    The path is that of a label, an arc that it may take, and a label of the other side at the
    arc's head. It is the cheapest such path if `wants_best`. With none, the row is `NO_LABEL`.
    """
    head, time, cost = side.head[arc], arrival(side, label, arc), label.cost + side.cost[arc]
    collected, peak = (0.0, 0.0) if side.reloads[arc] else (label.collected, label.peak)
    memory, states = _carried_memory(side, label, arc, time), _carried_states(side, label, arc)
    found, first = NO_LABEL, head * other.room
    row = last = first + other.count[head] - 1
    while row >= first and cost + other.ranked[row].cost < threshold:
        rest = other.ranked[row]
        load = max(peak + rest.collected, collected + rest.peak)
        if (time + rest.time <= 0) & (memory & rest.memory == 0) & (load <= side.capacity):
            whole = cost + rest.cost + total(side.cuts.penalty[head], states & rest.states, 0)
            if whole < threshold:
                threshold, found = whole, row
                if not wants_best:
                    break
        row -= 1
    side.work += last - row
    return threshold, found


@inline
def completes(side: Side, other: Side, label: BucketLabel, arc: int) -> bool:
    """Whether a label and an arc that it may take begin a path below the side's threshold."""
    return (
        could_join(side, other, label, arc, side.threshold)
        and join(side, other, label, arc, side.threshold, False)[1] != NO_LABEL
    )
