"""Label elimination: the tests that show that a label can become no feasible route.

Those on open deliveries, alone and in pairs, are from Dumas, Desrosiers and Soumis (1991), and the
unreachable set is from Feillet et al. (2004). All use shortest times, so none needs the triangle
inequality. Those that speak of the current label need `unpack_open_set` to have run on it.
"""

from pdptw_exact.core.preprocessing import END_NODE
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.bits import WORD_BITS
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.label import (
    DISTANCE,
    DURATION,
    EARLIEST,
    KEY,
    LOAD,
    STRONG_DOMINANCE,
    LabellingState,
)
from pdptw_exact.pricing.labelling.single_stops import mark_too_heavy, single_loads_fit
from pdptw_exact.pricing.params import REQUESTS_PER_WORK


@inline
def within_limits(state: LabellingState, label: int, node: int, wait: float) -> bool:
    """Whether going on to a node, and waiting there, keeps the limits on duration, distance, load.

    The duration includes the shortest way on to the end. Uses & to avoid branches in the hot loop.
    """
    graph, values, tail = state.graph, state.labels.values[label], state.labels.node[label]
    fleet, vehicle = graph.problem.fleet, graph.vehicle
    duration = values[DURATION] + graph.time[tail, node] + wait
    duration += graph.shortest_time[node, END_NODE]
    fits = duration <= fleet.max_duration[vehicle] + FEASIBILITY_TOL
    distance = values[DISTANCE] + graph.distance[tail, node]
    fits &= distance <= fleet.max_distance[vehicle] + FEASIBILITY_TOL
    for dimension in range(len(graph.load_change[node])):
        load = values[LOAD + dimension] + graph.load_change[node, dimension]
        fits &= load <= fleet.capacity[vehicle, dimension] + FEASIBILITY_TOL
    if graph.has_single_loads:
        fits &= single_loads_fit(state, label, node)
    return bool(fits)


@inline
def latest_feasible_start(state: LabellingState, node: int) -> float:
    """Return the latest service at a node from which each open task can still be reached.

    The open tasks are those of the current label, which is about to be extended to the node.
    """
    graph = state.graph
    latest: float = graph.closes[node] + FEASIBILITY_TOL
    for position in range(state.open_count):
        latest = min(latest, graph.latest_to_close[node, state.open_bits[position]])
    return latest


@inline
def _order_feasible(graph: PricingGraph, node: int, time: float, first: int, second: int) -> bool:
    """Whether, from a service at a node, the tasks of two bits can be done in this order."""
    for via in range(graph.bit_first_node[first], graph.bit_end_node[first]):
        start = max(time + graph.shortest_time[node, via], graph.opens[via])
        if start <= min(graph.closes[via] + FEASIBILITY_TOL, graph.latest_to_close[via, second]):
            return True
    return False


@kernel
def open_pairs_feasible(state: LabellingState, label: int) -> bool:
    """Whether every two open tasks of the current label can both be done, in some order."""
    graph, node, time = state.graph, state.labels.node[label], state.labels.values[label, EARLIEST]
    for position in range(state.open_count):
        for earlier in range(position):
            one, other = state.open_bits[position], state.open_bits[earlier]
            if not (
                _order_feasible(graph, node, time, one, other)
                or _order_feasible(graph, node, time, other, one)
            ):
                return False
    return True


@kernel
def find_unreachable(state: LabellingState, label: int) -> None:
    """Fill `state.allowed` with the current label's open set and its unreachable set.

    A request is unreachable if the label has visited it, has it open, or is too late to open it.
    Under strong dominance the late ones also leave the label's own visited set. It can dominate
    only labels that are no earlier, and those are too late for them as well. The same goes for
    single stops that it has no room for.
    """
    graph, labels, allowed = state.graph, state.labels, state.allowed
    links, time = labels.links[label], labels.values[label, EARLIEST]
    latest_to_open = graph.latest_to_open[labels.node[label]]
    for word in range(labels.open_words):
        allowed[word] = links[KEY + word]
    for word in range(labels.set_words - labels.open_words):
        too_late, first = 0, WORD_BITS * word
        for request in range(first, min(first + WORD_BITS, len(latest_to_open))):
            # The comparison becomes the request's bit without a branch.
            too_late |= int(time > latest_to_open[request]) << (request & 63)
        allowed[labels.open_words + word] = links[KEY + labels.open_words + word] | too_late
        if state.dominance == STRONG_DOMINANCE:
            links[KEY + labels.open_words + word] &= ~too_late
    for position in range(state.open_count):
        request = graph.bit_request[state.open_bits[position]]
        allowed[labels.open_words + (request >> 6)] |= 1 << (request & 63)
    if graph.has_single_loads:
        mark_too_heavy(state, label)
    state.work += len(latest_to_open) // REQUESTS_PER_WORK
