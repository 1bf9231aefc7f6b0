"""The labels of one direction, grouped by *state*: their node and their open requests.

States are found in a hash table, so that dominance and joining look only at labels that can match.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.core.rules.hooks import LabelStep
from pdptw_exact.jit.arrays import FlagTable, Floats, FloatTable, Ints, IntTable
from pdptw_exact.jit.callbacks import Callbacks
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.jit.rows import RowsType
from pdptw_exact.jit.struct import Struct
from pdptw_exact.jit.wide import Wide, high_word, low_word
from pdptw_exact.jit.wide_sets import empty, first_of, only, set_in
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.label import CompletionBounds
from pdptw_exact.pricing.pairs.open_request import OpenRequestBounds

NO_LABEL = NO_STATE = 0
"""Row 0 of the labels and of the states is not used, so that a table of zeros is empty."""

# Odd constants for multiplicative hashing, and the shift that brings the well-mixed bits down.
_SET_FACTOR, _NODE_FACTOR, _WORD_FACTOR = 0x1E3779B97F4A7C15, 0x2545F4914F6CDD1D, 0x14057B7EF767814F
_HASH_SHIFT = 32
_ROW_MASK = (1 << _HASH_SHIFT) - 1
"""A slot of the hash table has its state's row in these bits, and its hash in the others."""
_MAX_CLOSING_STEPS = 2000


class PairLabel(Struct):
    """An elementary partial path."""

    cost: float
    # Service can start from `earliest` to `latest` at this cost.
    earliest: float
    latest: float
    # The requests that it has opened, less those that it is too late to open anyway.
    visited: Wide
    # The subset-row cuts of which it has opened an odd number of requests.
    odd_cuts: Wide
    # Its row of `states`; or its complement, once another label of that state dominates it.
    state: int
    next_in_state: int


class PairState(Struct):
    """A node and some open requests, with the list of their labels."""

    node: int
    open_set: Wide
    # No later start of service lets all open requests be closed.
    deadline: float
    first_label: int


class ClosingStep(Struct):
    """A level of the search of `may_close_all`: where it is, and which requests are still open."""

    node: int
    time: float
    left: Wide
    untried: Wide


ClosingSteps = Annotated[NDArray[np.int64], RowsType(ClosingStep)]
PairLabels = Annotated[NDArray[np.int64], RowsType(PairLabel)]
PairStates = Annotated[NDArray[np.int64], RowsType(PairState)]


class PairSide(Struct):
    """One vehicle type's graph in one direction, with the labels found so far."""

    graph: PricingGraph
    # By request: the nodes that open it and close it, its dual, which is collected on opening, and
    # by how much a label without it must be cheaper to dominate a label that has it open.
    opening_node: Ints
    closing_node: Ints
    duals: Floats
    margins: Floats
    # By cut, its penalty; the cuts in which that is negative; and by request, the cuts that it is
    # in. Cuts have full memory.
    penalties: Floats
    rewarding_cuts: Ints
    cuts_of: IntTable
    # By tail and head. And by node: the requests whose opening node, and whose closing node, may
    # come next.
    is_arc: FlagTable
    may_open: IntTable
    may_close: IntTable
    # By node and bucket, as `cell_of` counts them: the requests that it is too late to open.
    too_late: IntTable
    # Likewise: the cuts with a request that it is not too late to open.
    live_cuts: IntTable
    # By bucket: a time that none of its labels is earlier than.
    bucket_begins: Floats
    first_time: float
    buckets_per_time: float

    # If it has completion bounds, a label is dropped when these take it to the limit.
    has_completion_bounds: bool
    completion_bounds: CompletionBounds
    completion_limit: float
    # Sharper ones, which it may get later.
    has_open_request_bounds: bool
    open_request_bounds: OpenRequestBounds

    # The hooks of the further rules that labels carry, and how many numbers those need in all.
    has_rules: bool
    extend: Callbacks
    dominates: Callbacks
    joins: Callbacks
    resource_count: int
    step: LabelStep

    # By node. See `successors`.
    successors: IntTable
    least_rest: FloatTable
    ranked_at: Floats
    tests_since_ranked: Ints

    labels: PairLabels
    # By label.
    parent: Ints
    next_in_bucket: Ints
    # Likewise, if the vehicle has a limit on either. See `limits`.
    duration: Floats
    distance: Floats
    # Likewise, for all further rules side by side. See `rules`.
    resources: FloatTable
    size: int
    # In an enumeration, `visited_of` is part of a state.
    states: PairStates
    visited_of: IntTable
    state_count: int
    # The hash table, whose length is a power of two, and how many rows have been entered in it.
    slots: Ints
    hashed_count: int
    # By bucket: the first and the last label that wait there. And the bucket being emptied.
    first_waiting: Ints
    last_waiting: Ints
    bucket: int

    # What happens to an extension that arrives at `midpoint` or later. See `labelling`.
    midpoint: float
    crossing: int
    threshold: float
    # The joins that have been put off, as rows of a label and a head, and how many are left.
    deferred: IntTable
    deferred_count: int
    # Whether labels are compared only if they have visited the same requests; whether not at all;
    # and whether regardless of visits and cuts, which is a heuristic.
    enumerates: bool
    keeps_all: bool
    ignores_history: bool
    # The mean time from one closing node to the next.
    mean_leg: float
    steps: ClosingSteps
    # By dimension: the capacity that the label in hand leaves.
    free_capacity: Floats
    work: int
    max_work: int
    # The extensions in time that were held against completion bounds, and those that passed.
    tested: int
    passed: int
    # The recent tests for dominance with fewer open requests that no success has made up for.
    vain_tests: int


@inline
def bucket_of(side: PairSide, time: float) -> int:
    """Return the bucket of a time. It never falls as the time grows."""
    last = len(side.first_waiting) - 1
    return int(max(0.0, min((time - side.first_time) * side.buckets_per_time, last)))


@inline
def cell_of(side: PairSide, node: int, time: float) -> int:
    """Return the number of a node's bucket among those of all nodes."""
    return node * len(side.first_waiting) + bucket_of(side, time)


@inline
def has_room(side: PairSide) -> bool:
    """Whether the arrays can take all extensions of one more label."""
    most = len(side.graph.opens)
    return bool(
        side.size + most < len(side.labels)
        and side.state_count + most < len(side.states)
        and side.deferred_count + most < len(side.deferred)
    )


@inline
def _folded(requests: Wide) -> int:
    high = high_word(requests) * _WORD_FACTOR
    return low_word(requests) ^ high ^ (high >> _HASH_SHIFT)


@inline
def _hash_of(node: int, open_set: Wide, visited: Wide) -> int:
    """Return a hash in the bits that a slot keeps for it."""
    # Products wrap round. The compiler may assume that sums do not, so there are none.
    mixed = (_folded(open_set) ^ (_folded(visited) * _NODE_FACTOR)) * _SET_FACTOR
    return ((mixed ^ (mixed >> _HASH_SHIFT) ^ node) * _NODE_FACTOR) & ~_ROW_MASK


@inline
def find_state(side: PairSide, node: int, open_set: Wide, visited: Wide) -> int:
    """Return the row of a state, or `NO_STATE`."""
    wanted, last = _hash_of(node, open_set, visited), len(side.slots) - 1
    slot = (wanted >> _HASH_SHIFT) & last
    while side.slots[slot] != 0:
        row = side.slots[slot] & _ROW_MASK
        if (
            side.slots[slot] == wanted | row
            and side.states[row].node == node
            and side.states[row].open_set == open_set
            and (not side.enumerates or set_in(side.visited_of[row]) == visited)
        ):
            return int(row)
        slot = (slot + 1) & last
    return NO_STATE


@kernel
def hash_new_states(side: PairSide) -> None:
    """Enter the states that the hash table lacks."""
    last = len(side.slots) - 1
    for row in range(side.hashed_count, side.state_count):
        visited = set_in(side.visited_of[row]) if side.enumerates else empty()
        hashed = _hash_of(side.states[row].node, side.states[row].open_set, visited)
        slot = (hashed >> _HASH_SHIFT) & last
        while side.slots[slot] != 0:
            slot = (slot + 1) & last
        side.slots[slot] = hashed | row
    side.hashed_count = side.state_count


@inline
def deadline_of(graph: PricingGraph, node: int, open_set: Wide) -> float:
    """Return a state's first deadline: by its window, and by each open request alone."""
    latest: float = graph.closes[node] + FEASIBILITY_TOL
    while open_set:
        request = first_of(open_set)
        latest = min(latest, graph.latest_to_close[node, request])
        open_set ^= only(request)
    return latest


@kernel
def may_close_all(side: PairSide, node: int, open_set: Wide, time: float) -> bool:
    """Whether some order closes the open requests in time, by the shortest times.

    It is a depth-first search. After many steps it is given up, and the answer is yes.
    """
    graph, depth, work_limit = side.graph, 0, side.work + _MAX_CLOSING_STEPS
    step = side.steps[0]
    step.node, step.time, step.left, step.untried = node, time, open_set, open_set
    while depth >= 0:
        step = side.steps[depth]
        if not step.left or side.work > work_limit:
            return True
        if not step.untried:
            depth -= 1
            continue
        request = first_of(step.untried)
        step.untried ^= only(request)
        head, left = side.closing_node[request], step.left ^ only(request)
        time = max(step.time + graph.shortest_time[step.node, head], graph.opens[head])
        side.work += 1
        if time <= deadline_of(graph, head, left):
            depth += 1
            step = side.steps[depth]
            step.node, step.time, step.left, step.untried = head, time, left, left
    return False
