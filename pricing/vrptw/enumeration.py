"""Route enumeration (Baldacci, Christofides and Mingozzi 2008), forward and breadth first.

An elementary path is extended only where a backward label completes it below the threshold. Paths
with the same customers, last vertex and signature are compared by their true cost and resources.
"""

from pdptw_exact.jit.arrays import Flags, Floats, Ints, IntTable
from pdptw_exact.jit.bits import add, has
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.jit.struct import Struct
from pdptw_exact.pricing.paths.status import DONE, OUT_OF_ROOM, PAUSED
from pdptw_exact.pricing.vrptw.extension import completes, extend, may_take
from pdptw_exact.pricing.vrptw.side import BucketLabels, Side

_STEPS_PER_ARC, _STEPS_PER_PATH = 4, 100


class EnumerationTable(Struct):
    """The paths found so far, in a hash table with chaining. Path 0 is the empty one."""

    # The forward side's arcs that are worth trying. Those out of vertex v begin at `first_out[v]`.
    first_out: Ints
    out_arcs: Ints
    # By arc of that side: its true cost, its working time, and what it adds to a path's signature.
    arc_cost: Floats
    arc_working_time: Floats
    arc_signature: Ints
    # By vertex: random numbers for the hash of a set and of a last vertex, and the true loads.
    set_key: Ints
    end_key: Ints
    delivered: Floats
    collected: Floats
    capacity: float

    # By path. `labels` has the loads that pricing heeds, and `peak` and `load` the true ones.
    labels: BucketLabels
    vertex: Ints
    cost: Floats
    working_time: Floats
    peak: Floats
    load: Floats
    signature: Ints
    visited: IntTable
    set_hash: Ints
    is_dominated: Flags
    next_in_chain: Ints
    # By hash: the first path of its chain, or 0. The length is a power of two.
    chains: Ints

    size: int
    next_path: int


@inline
def _are_alike(table: EnumerationTable, one: int, other: int) -> bool:
    if table.vertex[one] != table.vertex[other] or table.signature[one] != table.signature[other]:
        return False
    for word in range(len(table.visited[one])):
        if table.visited[one, word] != table.visited[other, word]:
            return False
    return True


@inline
def _is_no_worse(table: EnumerationTable, one: int, other: int, is_whole: bool) -> bool:
    if table.cost[one] > table.cost[other] or table.working_time[one] > table.working_time[other]:
        return False
    return bool(
        is_whole
        or (
            table.labels[one].time <= table.labels[other].time
            and table.peak[one] <= table.peak[other]
            and table.load[one] <= table.load[other]
        )
    )


@kernel
def _insert(table: EnumerationTable, is_whole: bool) -> None:
    """Take in the path after the last, unless it is dominated, and mark those that it dominates."""
    new = table.size
    chain = (table.set_hash[new] ^ table.end_key[table.vertex[new]]) & (len(table.chains) - 1)
    before, old = 0, table.chains[chain]
    while old:
        if table.set_hash[old] == table.set_hash[new] and _are_alike(table, old, new):
            if _is_no_worse(table, old, new, is_whole):
                return
            table.is_dominated[old] = _is_no_worse(table, new, old, is_whole)
        if not table.is_dominated[old]:
            before = old
        elif before:
            table.next_in_chain[before] = table.next_in_chain[old]
        else:
            table.chains[chain] = table.next_in_chain[old]
        old = table.next_in_chain[old]
    table.next_in_chain[new], table.chains[chain] = table.chains[chain], new
    table.size += 1


@kernel
def _extend_path(forward: Side, table: EnumerationTable, path: int, arc: int) -> None:
    new, head = table.size, forward.head[arc]
    load, peak = (0.0, 0.0) if forward.reloads[arc] else (table.load[path], table.peak[path])
    table.load[new] = load + table.collected[head]
    table.peak[new] = max(peak + table.delivered[head], table.load[new])
    if table.peak[new] > table.capacity:
        return
    if not extend(forward, table.labels[path], arc, table.labels[new]):
        return
    table.labels[new].parent = path
    table.vertex[new] = head
    table.cost[new] = table.cost[path] + table.arc_cost[arc]
    table.working_time[new] = table.working_time[path] + table.arc_working_time[arc]
    table.signature[new] = table.signature[path] + table.arc_signature[arc]
    table.set_hash[new] = table.set_hash[path] ^ table.set_key[head]
    for word in range(len(table.visited[new])):
        table.visited[new, word] = table.visited[path, word]
    add(table.visited[new], head)
    _insert(table, head > forward.customers)


@entry
def enumerate_paths(forward: Side, backward: Side, table: EnumerationTable) -> int:
    """Extend the table's paths in turn. Return `DONE`, `PAUSED` or `OUT_OF_ROOM`.

    All paths of one length are in the table before the first of them is extended.
    """
    while table.next_path < table.size:
        if forward.work > forward.max_work:
            return PAUSED
        path = table.next_path
        label, tail = table.labels[path], table.vertex[path]
        if not table.is_dominated[path]:
            for position in range(table.first_out[tail], table.first_out[tail + 1]):
                arc = table.out_arcs[position]
                forward.work += _STEPS_PER_ARC
                if has(table.visited[path], forward.head[arc]) or not may_take(forward, label, arc):
                    continue
                if completes(forward, backward, label, arc):
                    if table.size == len(table.vertex):
                        return OUT_OF_ROOM
                    forward.work += _STEPS_PER_PATH
                    _extend_path(forward, table, path, arc)
        table.next_path += 1
    return DONE
