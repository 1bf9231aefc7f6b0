"""The resource extension functions: how a label follows from its parent and one more arc.

Time, load and the open set are as in Ropke and Cordeau (2009), and the subset-row states as in
Pecin et al. (2017). docs/developers/pricing.md has the formulas. Feasibility is tested in
`elimination`.
"""

from pdptw_exact.core.travel import drive
from pdptw_exact.jit.bits import lowest, total, without_lowest
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.pricing.labelling.label import (
    CHILD_WITH,
    CHILD_WITHOUT,
    COST,
    DISTANCE,
    DURATION,
    EARLIEST,
    KEY,
    LATEST,
    LOAD,
    NO_SPLIT,
    SPLIT_BIT,
    LabellingState,
)
from pdptw_exact.pricing.labelling.single_stops import extend_single_loads


@inline
def is_open(state: LabellingState, label: int, bit: int) -> bool:
    """Whether a task bit is in a label's open set. NO_BIT never is."""
    return bit >= 0 and bool(state.labels.links[label, KEY + (bit >> 6)] >> (bit & 63) & 1)


@inline
def extend_time(state: LabellingState, label: int, node: int) -> tuple[float, float]:
    """Return the earliest service at a node next, and the waiting that no later start avoids."""
    graph, values, tail = state.graph, state.labels.values[label], state.labels.node[label]
    arrival = values[EARLIEST] + graph.time[tail, node]
    if graph.is_time_dependent:
        nodes, original_tail = graph.problem.nodes, graph.original[tail]
        origin, target = nodes.location[original_tail], nodes.location[graph.original[node]]
        departure = values[EARLIEST] + nodes.service[original_tail]
        arrival, _, _ = drive(graph.problem.travel, graph.vehicle, origin, target, departure)
    start = max(arrival, graph.opens[node])
    # After a huge leg, the rounding of `start` must not pass for waiting.
    ready = start if graph.is_time_dependent else graph.opens[node]
    return start, max(0.0, ready - values[LATEST] - graph.time[tail, node])


@inline
def opening_cost(state: LabellingState, label: int, request: int) -> float:
    """Return what opening a request adds to a label's reduced cost: cut penalties less its dual."""
    labels, data = state.labels, state.data
    cost: float = -data.request_duals[request]
    for word in range(labels.key_words - labels.set_words):
        cut_states = labels.links[label, KEY + labels.set_words + word]
        cost += total(data.cut_penalties, cut_states & data.cuts_containing[request, word], word)
    return cost


@kernel
def extend(state: LabellingState, parent: int, node: int) -> int:
    """Write the parent's extension to a node into the first free row, and return that label.

    The label is kept only if the caller then raises `labels.count`.
    """
    graph, labels, data = state.graph, state.labels, state.data
    label, tail, request = labels.count, labels.node[parent], graph.request[node]
    old, new, links = labels.values[parent], labels.values[label], labels.links[label]
    labels.parent[label], labels.node[label] = parent, node

    new[EARLIEST], wait = extend_time(state, parent, node)
    new[LATEST] = max(new[EARLIEST], min(old[LATEST] + graph.time[tail, node], graph.closes[node]))
    new[COST] = old[COST] + graph.cost[tail, node] + graph.per_waiting * wait
    new[DURATION] = old[DURATION] + graph.time[tail, node] + wait
    new[DISTANCE] = old[DISTANCE] + graph.distance[tail, node]
    for dimension in range(len(graph.load_change[node])):
        new[LOAD + dimension] = old[LOAD + dimension] + graph.load_change[node, dimension]
    if graph.has_single_loads:
        extend_single_loads(state, parent, label)

    links[CHILD_WITHOUT], links[CHILD_WITH], links[SPLIT_BIT] = 0, 0, NO_SPLIT
    for word in range(labels.key_words):
        links[KEY + word] = labels.links[parent, KEY + word]
    visited, cut_states, bit = KEY + labels.open_words, KEY + labels.set_words, graph.task_bit[node]
    if is_open(state, parent, bit):
        links[KEY + (bit >> 6)] ^= 1 << (bit & 63)
    else:
        # The visit opens its request. The dual and the cuts count here, and at no other task.
        new[COST] += opening_cost(state, parent, request)
        for word in range(labels.open_words):
            links[KEY + word] ^= data.opened_bits[node, word]
        for word in range(labels.key_words - labels.set_words):
            links[cut_states + word] &= data.cuts_remembering[request, word]
            links[cut_states + word] ^= data.cuts_containing[request, word]
    for word in range(labels.set_words - labels.open_words):
        links[visited + word] &= data.ng_neighbourhoods[node, word]
        links[visited + word] |= data.marks_visited[request, word]
    return label


@kernel
def unpack_open_set(state: LabellingState, label: int) -> None:
    """Write a label's task bits into `state.open_bits`, without the bits of Ryan-Foster pairs."""
    count = 0
    for position in range(state.labels.open_words):
        word = state.labels.links[label, KEY + position]
        while word and lowest(word, position) < len(state.graph.bit_request):
            state.open_bits[count] = lowest(word, position)
            count += 1
            word = without_lowest(word)
    state.open_count = count
