"""The data of one labelling pass: its labels, its queue, its duals and its bounds.

A label is a path from the start node. Its numbers are a row of `Labels.values`, and its *key* is
three bit sets side by side in a row of `Labels.links`:

- the *open set*: the tasks of its open requests that it must still do (see `graph`);
- the *visited set*: the requests that it may not open, which is its ng-memory under the relaxation;
- the *cut states*: the subset-row cuts in which the next request costs the penalty.

An extension waits in the queue as (parent, node), and becomes a label only when it is taken out.
"""

import math

import numpy as np

from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.arrays import Flags, Floats, FloatTable, Ints, IntTable
from pdptw_exact.jit.decorators import inline
from pdptw_exact.jit.struct import Struct
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.heap import Queue

# Columns of `Labels.values`. COST is the reduced cost so far. Service can start from EARLIEST to
# LATEST at no more COST or DURATION. SUBTREE_COST is the least COST in the label's subtree. LOAD is
# the first of one column for each dimension. `single_stops` has further columns behind those.
COST, SUBTREE_COST, EARLIEST, LATEST, DURATION, DISTANCE, LOAD = range(7)

# Columns of `Labels.links`: the label's two children in its node's tree, and the bit that tells
# them apart. From KEY on comes the key, and then the bits that all sets in the subtree have.
CHILD_WITHOUT, CHILD_WITH, SPLIT_BIT, KEY = range(4)
# Weak dominance has a hash table in place of the trees, and chains labels through this column.
NEXT_IN_CHAIN = CHILD_WITHOUT

START_LABEL = 0
"""The label at the start node. It is in no tree or chain, so 0 there means that there is none."""

NO_PARENT = NO_NODE = NO_SPLIT = -1

STRONG_DOMINANCE, WEAK_DOMINANCE, NO_DOMINANCE = range(3)
"""Which labels may dominate another: those whose sets are subsets of its own, equal, or none."""

# Rounds a time on the edge of a bucket to the side with the weaker bound.
_BUCKET_TOL = 1e-9


class Labels(Struct):
    """The labels kept, by label. Row `count` holds the *current label*, which is being tested."""

    count: int
    values: FloatTable
    links: IntTable
    parent: Ints
    node: Ints
    # By node: the root of its tree. See `tree`.
    roots: Ints
    # Where a key's open set, its visited set and its cut states end, in words from KEY.
    open_words: int
    set_words: int
    key_words: int


class PricingData(Struct):
    """The duals and branching decisions as arrays. Each row of an integer table is a bit set."""

    # By request.
    request_duals: Floats
    # By node: the bits of the open set that flip when its request is opened there.
    opened_bits: IntTable
    # By request: what a visit adds to the visited set: itself, and those kept apart from it.
    marks_visited: IntTable
    # By bit of the open set: the task bits, then one infinite entry for each pair kept together.
    dti_violation: Floats
    # By cut.
    cut_penalties: Floats
    # By request: the cuts that it is one of the three in, and those whose memory it is in.
    cuts_containing: IntTable
    cuts_remembering: IntTable
    # By node, and no bit set: the successors that open a request, best first, up to a NO_NODE.
    opening_nodes: IntTable
    # By node: the requests that a label there goes on remembering.
    ng_neighbourhoods: IntTable


class CompletionBounds(Struct):
    """Lower bounds on the rest of a route, with each request's dual split over its tasks."""

    # By node and time bucket, counted back from the node's latest start: the least cost of a path
    # to the end, less the stop duals of the nodes after this one.
    cost_to_go: FloatTable
    # By node.
    latest_start: Floats
    buckets_per_time: Floats
    # A task's part of its request's dual: by node, and by task bit.
    stop_duals: Floats
    bit_duals: Floats


@inline
def cost_to_go(bounds: CompletionBounds, node: int, start: float) -> float:
    """Return the completion bound for a service that starts at a node no earlier than `start`."""
    slack = bounds.latest_start[node] - start + 2 * FEASIBILITY_TOL
    bucket = math.ceil(slack * bounds.buckets_per_time[node] + _BUCKET_TOL)
    cost: float = bounds.cost_to_go[node, min(bucket, len(bounds.cost_to_go[node]) - 1)]
    return cost


def costs_to_go(bounds: CompletionBounds, nodes: Ints, starts: Floats) -> Floats:
    """Return what `cost_to_go` does, for many nodes and starts."""
    slacks = bounds.latest_start[nodes] - starts + 2 * FEASIBILITY_TOL
    buckets = np.ceil(slacks * bounds.buckets_per_time[nodes] + _BUCKET_TOL)
    buckets = np.clip(buckets, 0, bounds.cost_to_go.shape[1] - 1).astype(int)
    return np.asarray(bounds.cost_to_go[nodes, buckets])


class LabellingState(Struct):
    """One pass of the labelling, which Python resumes until it is done."""

    graph: PricingGraph
    data: PricingData
    labels: Labels
    queue: Queue
    dominance: int
    # Routes are wanted if their route reduced cost is below this.
    reduced_cost_limit: float
    keeps_routes: bool

    # The labels of a complete pass on this graph's reverse. See `backward`.
    has_backward_labels: bool
    # By node: whether they bound every route there, as dominance cannot have left the node out.
    backward_bound_holds: Flags
    backward_labels: Labels
    backward_has_cuts: bool

    # Without `has_completion_bounds` only the split duals are there, for a beam to rank labels by.
    has_completion_bounds: bool
    completion_bounds: CompletionBounds

    # A beam search keeps `beam_width` labels at a node in each time bucket, and lets a label open
    # at most `max_extensions` requests. The length is 0 in any other pass.
    bucket_length: float
    beam_width: int
    max_extensions: int
    # By node: the time bucket being filled, and the labels kept in it.
    beam_bucket: Floats
    beam_count: Ints
    # Whether the beam cut anything off.
    truncated: bool

    # The least reduced cost of any route found.
    min_reduced_cost: float
    # By route found below the limit: its last label before the end node, and its reduced cost.
    route_count: int
    route_label: Ints
    route_cost: Floats
    work: int

    # For the current label: its open set and its unreachable set, laid out as in a key. These are
    # the bits that a label may have in order to dominate it.
    allowed: Ints
    # Likewise, the bits that a backward label may have in order to complete it.
    backward_allowed: Ints
    # The task bits of its open set, in ascending order.
    open_bits: Ints
    open_count: int

    # The labels that a search of a tree has yet to look at.
    stack: Ints
    # By hash of a node and two sets: the first label of the chain, under weak dominance.
    hash_heads: Ints
