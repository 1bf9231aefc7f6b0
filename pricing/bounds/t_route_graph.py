"""The graph of the t-route relaxation: its arcs as lists by tail, with what they do to a memory.

A label's *memory* is a set of its node's neighbours, as a word with a bit for each. An arc is
*local* if what a label remembers at its tail can matter on it or at its head, and otherwise *far*.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.preprocessing import START_NODE, Indices, Matrix
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.arrays import Floats, Ints
from pdptw_exact.jit.bits import lowest, without_lowest
from pdptw_exact.jit.decorators import inline
from pdptw_exact.jit.rows import RowsType, column_of, new_rows
from pdptw_exact.jit.struct import Struct
from pdptw_exact.pricing.bounds.neighbourhoods import NO_NEIGHBOUR

NO_ARC = 0
"""Row 0 of the arcs is no arc of the graph. It leads to the start, and the first label takes it."""

# The fields of `TRouteArc.ranks`: the tail's rank among the head's neighbours, the head's among
# the tail's, and then that of each of the tail's neighbours among the head's. Ranks count from 1.
_TAIL_FIELD, _HEAD_FIELD, _FIRST_NEIGHBOUR_FIELD = range(3)
_FIELD_BITS, _FIELD_MASK = 4, 15


class TRouteArc(Struct):
    """A row of the arcs."""

    head: int
    time: float
    cost: float
    # The arc back to the tail, unless there is none or the head's memory forbids it anyway.
    way_back: int
    ranks: int
    # The part of a memory at the tail that can matter.
    relevant: int


TRouteArcs = Annotated[NDArray[np.int64], RowsType(TRouteArc)]


class TRouteGraph(Struct):
    """Its first two nodes are the start and the end."""

    opens: Floats
    closes: Floats
    # The local arcs of node v begin at entry 2v and its far ones at 2v + 1; there is a closing
    # entry. Each list is sorted by the last moment to set out, so it ends at the first late arc.
    first_arc: Ints
    arcs: TRouteArcs
    # By node, with a closing entry: how many memories the nodes before it have.
    first_memory: Ints


def new_t_route_graph(
    opens: Matrix, closes: Matrix, time: Matrix, cost: Matrix, neighbours: Indices
) -> TRouteGraph:
    """Return the graph of the arcs that have a finite cost. `neighbours` has a row by node."""
    nodes, is_neighbour = len(opens), neighbours != NO_NEIGHBOUR
    # By node and node: the second's rank among the neighbours of the first, or 0.
    rank_at = np.zeros((nodes, nodes), np.uint8)
    np.put_along_axis(rank_at, neighbours, is_neighbour * is_neighbour.cumsum(axis=1), axis=1)

    tails, heads = np.nonzero(np.isfinite(cost))
    fields = [rank_at[heads, tails], rank_at[tails, heads]]
    fields += [rank_at[heads, of_rank[tails]] for of_rank in neighbours.T]
    ranks = sum(field.astype(np.int64) << (_FIELD_BITS * k) for k, field in enumerate(fields))
    relevant = (1 << fields[_HEAD_FIELD].astype(np.int64)) >> 1
    for bit, field in enumerate(fields[_FIRST_NEIGHBOUR_FIELD:]):
        relevant |= (field > 0) << bit
    lists = 2 * tails + (relevant == 0)
    order = np.lexsort((time[tails, heads] - closes[heads], lists))
    tails, heads = tails[order], heads[order]
    numbers = np.full((nodes, nodes), NO_ARC, np.int32)
    numbers[tails, heads] = np.arange(1, len(tails) + 1)

    arcs = new_rows(TRouteArc, len(tails) + 1)
    arcs[NO_ARC, column_of(TRouteArc, "head")] = START_NODE
    for name, values in {
        "head": heads,
        "time": time[tails, heads].view(np.int64),
        "cost": cost[tails, heads].view(np.int64),
        "way_back": np.where(rank_at[heads, tails], NO_ARC, numbers[heads, tails]),
        "ranks": np.asarray(ranks)[order],
        "relevant": relevant[order],
    }.items():
        arcs[1:, column_of(TRouteArc, name)] = values
    return TRouteGraph(
        opens=opens,
        closes=closes + FEASIBILITY_TOL,
        first_arc=1 + np.searchsorted(lists[order], np.arange(2 * nodes + 1)),
        arcs=arcs,
        first_memory=np.append(0, np.cumsum(1 << is_neighbour.sum(axis=1))),
    )


@inline
def _field(arc: TRouteArc, number: int) -> int:
    """Return the bit of the rank in a field, or 0 if there is none."""
    return (1 << ((arc.ranks >> (_FIELD_BITS * number)) & _FIELD_MASK)) >> 1


@inline
def remembers_head(arc: TRouteArc, memory: int) -> bool:
    """Whether a memory at the tail of an arc forbids it."""
    return (memory & _field(arc, _HEAD_FIELD)) != 0


@inline
def memory_after(arc: TRouteArc, memory: int) -> int:
    """Return what a memory at the tail of an arc becomes at its head."""
    after = _field(arc, _TAIL_FIELD)
    while memory:
        after |= _field(arc, _FIRST_NEIGHBOUR_FIELD + lowest(memory, 0))
        memory = without_lowest(memory)
    return after
