"""Completion bounds from backward labels, for route enumeration.

*Backward labels* are those of a complete pass on the reverse of the graph being labelled, whichever
way that runs. Each stands for the rest of some routes. An extension is eliminated if none at its
node can be joined to it below the reduced cost limit. The join is that of bidirectional labelling
(Gschwind et al. 2018), relaxed so that it holds after dominance; docs/proofs.md has the argument.
"""

from pdptw_exact.jit.bits import WORD_BITS, add, discard, lowest, total, without_lowest
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.pricing.labelling.label import COST, EARLIEST, KEY, SUBTREE_COST, LabellingState
from pdptw_exact.pricing.labelling.single_stops import loads_can_join
from pdptw_exact.pricing.labelling.tree import (
    is_subset,
    may_hold_subset,
    stack_children,
    stack_root,
)


@inline
def open_request_duals(state: LabellingState) -> float:
    """Return the duals of the current label's open requests, which both parts collect."""
    duals, graph = 0.0, state.graph
    for position in range(state.open_count):
        bit = state.open_bits[position]
        request = graph.bit_request[bit]
        # Backwards, a request with several pickups has only their bits; the first stands for it.
        repeated = position > 0 and graph.bit_request[state.open_bits[position - 1]] == request
        if bit == request or (graph.backwards and not repeated):
            duals += state.data.request_duals[request]
    return duals


@inline
def _cuts_paid(state: LabellingState, label: int, word: int) -> int:
    """Return one word of the cuts with two or more of their requests in a label's visited set."""
    once = twice = 0
    for position in range(state.labels.set_words - state.labels.open_words):
        visited = state.labels.links[label, KEY + state.labels.open_words + position]
        while visited:
            cuts = state.data.cuts_containing[lowest(visited, position), word]
            twice |= once & cuts
            once |= cuts
            visited = without_lowest(visited)
    return twice


@kernel
def shared_cut_penalties(state: LabellingState, label: int) -> float:
    """Return the cut penalties that both the current label and a backward label may have paid.

    Both parts can have two of a cut's three requests only if one of those is open between them.
    """
    labels, data = state.labels, state.data
    penalties = 0.0
    if state.backward_has_cuts:
        for word in range(labels.key_words - labels.set_words):
            with_open_request = 0
            for position in range(state.open_count):
                request = state.graph.bit_request[state.open_bits[position]]
                with_open_request |= data.cuts_containing[request, word]
            shared = with_open_request & _cuts_paid(state, label, word)
            penalties += total(data.cut_penalties, shared, word)
    return penalties


@kernel
def find_backward_allowed(state: LabellingState, label: int) -> None:
    """Fill `state.backward_allowed` with the bits that a completion of the current label may have.

    It may have open only tasks that the label has done, of requests that the label has open. It may
    have visited any request but those that the label has closed.
    """
    graph, labels, allowed = state.graph, state.labels, state.backward_allowed
    open_words = state.backward_labels.open_words
    for word in range(open_words):
        allowed[word] = 0
    for word in range(labels.set_words - labels.open_words):
        allowed[open_words + word] = ~labels.links[label, KEY + labels.open_words + word]
    for position in range(state.open_count):
        request = graph.bit_request[state.open_bits[position]]
        add(allowed, WORD_BITS * open_words + request)
        add(allowed, request)
        for bit in range(graph.first_pickup_bit[request], graph.first_pickup_bit[request + 1]):
            add(allowed, bit)
    # One of several pickups has the same bit in both directions, and only one part leaves it open.
    for position in range(state.open_count):
        if state.open_bits[position] >= len(state.data.request_duals):
            discard(allowed, state.open_bits[position])


@kernel
def can_complete(
    state: LabellingState, label: int, node: int, time: float, cost_limit: float
) -> bool:
    """Whether a backward label at a node allows a service there at `time` and is below a cost.

    It must have only the bits of `state.backward_allowed`, and loads that fit with those of the
    current label. Its clock is negated. Labels were kept in order of time, so if one doesn't allow
    the service, none in its subtree does.
    """
    labels, stack, allowed = state.backward_labels, state.stack, state.backward_allowed
    depth = stack_root(labels, node, stack)
    while depth:
        depth -= 1
        state.work += 1
        kept = stack[depth]
        if labels.values[kept, SUBTREE_COST] >= cost_limit or labels.values[kept, EARLIEST] > -time:
            continue
        if may_hold_subset(labels, kept, allowed):
            if (
                labels.values[kept, COST] < cost_limit
                and is_subset(labels, kept, allowed)
                and (not state.graph.has_single_loads or loads_can_join(state, label, kept))
            ):
                return True
            depth = stack_children(labels, kept, allowed, stack, depth)
    return False
