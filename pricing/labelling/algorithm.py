"""The labelling loop, for pricing and for route enumeration alike.

It is label setting in order of time, in one direction (Dumas, Desrosiers and Soumis 1991). Each
round takes an extension from the queue, makes its label, tests that by `elimination` and
`dominance`, and queues its own extensions. With a beam it is a heuristic.
"""

import math

from pdptw_exact.core.preprocessing import END_NODE
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.bits import WORD_BITS, has
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.pricing.labelling.backward import (
    can_complete,
    find_backward_allowed,
    open_request_duals,
    shared_cut_penalties,
)
from pdptw_exact.pricing.labelling.dominance import (
    is_strongly_dominated,
    keep_unless_weakly_dominated,
)
from pdptw_exact.pricing.labelling.elimination import (
    find_unreachable,
    latest_feasible_start,
    open_pairs_feasible,
    within_limits,
)
from pdptw_exact.pricing.labelling.extension import (
    extend,
    extend_time,
    is_open,
    opening_cost,
    unpack_open_set,
)
from pdptw_exact.pricing.labelling.heap import pop, push
from pdptw_exact.pricing.labelling.label import (
    COST,
    KEY,
    NO_NODE,
    NO_PARENT,
    START_LABEL,
    STRONG_DOMINANCE,
    WEAK_DOMINANCE,
    LabellingState,
    cost_to_go,
)
from pdptw_exact.pricing.labelling.tree import add_to_tree
from pdptw_exact.pricing.params import OPEN_PAIRS_PER_WORK, POP_WORK, PUSH_WORK

DONE, PAUSED, FULL = range(3)
"""Why `advance` returned: the queue is empty, the work is spent, or an array must grow."""

# How far a lower bound must pass the reduced cost limit, relative to that, to eliminate a label.
_BOUND_TOL = 1e-10


@inline
def _queue_extension(
    state: LabellingState, label: int, node: int, pending_duals: float, join_limit: float
) -> bool:
    """Queue the current label's extension to a node, unless it is eliminated; return whether so.

    A label collects a request's whole dual when it opens it, but completion bounds collect it task
    by task. `pending_duals` is the part that belongs to the label's open tasks, and is given back.
    `join_limit` is what the label and a backward label must together stay below.
    """
    graph, tail = state.graph, state.labels.node[label]
    state.work += 1
    start, wait = extend_time(state, label, node)
    if start > graph.closes[node] + FEASIBILITY_TOL:
        return False
    arrival_cost = state.labels.values[label, COST] + graph.cost[tail, node]
    cost, request = arrival_cost + graph.per_waiting * wait, graph.request[node]
    if not is_open(state, label, graph.task_bit[node]):
        cost += opening_cost(state, label, request)
        pending_duals += state.data.request_duals[request]
    # Without completion bounds this bounds nothing, and only ranks the labels of a beam.
    lower_bound = cost + pending_duals - state.completion_bounds.stop_duals[node]
    if state.has_completion_bounds:
        lower_bound += cost_to_go(state.completion_bounds, node, start)
        limit = state.reduced_cost_limit
        if lower_bound >= limit + _BOUND_TOL * (1 + abs(limit)):
            return False
    if start > latest_feasible_start(state, node) or not within_limits(state, label, node, wait):
        return False
    if (
        state.has_backward_labels
        and state.backward_bound_holds[node]
        and not can_complete(
            state, label, node, start - 2 * FEASIBILITY_TOL, join_limit - arrival_cost
        )
    ):
        return False
    if state.bucket_length:
        push(state.queue, math.floor(start / state.bucket_length), lower_bound, label, node)
    else:
        push(state.queue, start, cost, label, node)
    state.work += PUSH_WORK
    return True


@inline
def _finish_route(state: LabellingState, label: int) -> None:
    """Extend a label to the end node if its open set is empty, and record the route."""
    graph, labels = state.graph, state.labels
    for word in range(labels.open_words):
        if labels.links[label, KEY + word]:
            return
    start, wait = extend_time(state, label, END_NODE)
    in_time = start <= graph.closes[END_NODE] + FEASIBILITY_TOL
    if in_time and within_limits(state, label, END_NODE, wait):
        cost = labels.values[label, COST] + graph.cost[labels.node[label], END_NODE]
        cost += graph.per_waiting * wait
        state.min_reduced_cost = min(state.min_reduced_cost, cost)
        if cost < state.reduced_cost_limit and state.keeps_routes:
            state.route_label[state.route_count] = label
            state.route_cost[state.route_count] = cost
            state.route_count += 1


@kernel
def _expand(state: LabellingState, label: int) -> None:
    """Extend the current label: to its open tasks, to the end, and to the requests it can open."""
    graph, labels, tail = state.graph, state.labels, state.labels.node[label]
    pending_duals, join_limit = 0.0, state.reduced_cost_limit
    for position in range(state.open_count):
        pending_duals += state.completion_bounds.bit_duals[state.open_bits[position]]
    if state.has_backward_labels:
        find_backward_allowed(state, label)
        join_limit += shared_cut_penalties(state, label) - open_request_duals(state)

    for position in range(state.open_count):
        bit = state.open_bits[position]
        for node in range(graph.bit_first_node[bit], graph.bit_end_node[bit]):
            must_precede = 0
            for word in range(len(graph.preceding_bits[node])):
                must_precede |= graph.preceding_bits[node, word] & labels.links[label, KEY + word]
            if not must_precede and graph.cost[tail, node] < math.inf:
                _queue_extension(state, label, node, pending_duals, join_limit)

    if state.open_count == 0:
        _finish_route(state, label)

    extensions, first_unreachable_bit = 0, WORD_BITS * labels.open_words
    for position in range(len(state.data.opening_nodes[tail])):
        node = state.data.opening_nodes[tail, position]
        if node == NO_NODE:
            break
        if not has(state.allowed, first_unreachable_bit + graph.request[node]):
            if extensions == state.max_extensions and label != START_LABEL:
                state.truncated = True
                break
            if _queue_extension(state, label, node, pending_duals, join_limit):
                extensions += 1


@inline
def _beam_has_room(state: LabellingState, node: int, bucket: float) -> bool:
    """Whether a node may keep another label in a time bucket. A new bucket starts a new count."""
    if state.beam_bucket[node] != bucket:
        state.beam_bucket[node], state.beam_count[node] = bucket, 0
    return bool(state.beam_count[node] < state.beam_width)


@entry
def advance(state: LabellingState, work: int) -> int:
    """Go on until the pass is DONE, so much more work is done (PAUSED), or an array is FULL."""
    labels, queue = state.labels, state.queue
    pause_at = state.work + work
    while queue.size:
        if state.work >= pause_at:
            return PAUSED
        if (
            labels.count == len(labels.node)
            or queue.size + len(state.graph.opens) >= len(queue.entries)
            or state.route_count == len(state.route_label)
        ):
            return FULL
        bucket, parent, node = pop(queue)
        state.work += POP_WORK
        if state.bucket_length and not _beam_has_room(state, node, bucket):
            state.truncated = True
            continue
        label = START_LABEL if parent == NO_PARENT else extend(state, parent, node)
        unpack_open_set(state, label)
        state.work += state.open_count**2 // OPEN_PAIRS_PER_WORK
        if not open_pairs_feasible(state, label):
            continue
        find_unreachable(state, label)
        if state.dominance == STRONG_DOMINANCE and label != START_LABEL:
            if is_strongly_dominated(state, label):
                continue
            add_to_tree(labels, label)
        elif (
            state.dominance == WEAK_DOMINANCE
            and label != START_LABEL
            and not keep_unless_weakly_dominated(state, label)
        ):
            continue
        labels.count += 1
        state.beam_count[node] += 1
        _expand(state, label)
    return DONE
