"""The resources that the loads of single stops add to a label, and every rule that reads them.

They are those of pickup and delivery at the depot (Dell'Amico, Righini and Salani 2006), in each
dimension. The *collected load* is the sum of the path's postloads. The *peak load* is the most on
board on any leg so far, if the route served no further preload. The label's LOAD stays that of its
open pairs. Labels have these columns only on a graph that `has_single_loads`.
"""

from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.bits import WORD_BITS, add
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.label import KEY, LOAD, STRONG_DOMINANCE, LabellingState

LOAD_RESOURCES = 3
"""The columns for each dimension: the load of the open pairs, the collected load and the peak."""


@inline
def _dimensions(graph: PricingGraph) -> int:
    return len(graph.preload[0])


@inline
def _columns(graph: PricingGraph, dimension: int) -> tuple[int, int]:
    """Return the columns of the collected load and of the peak load."""
    collected = LOAD + _dimensions(graph) + dimension
    return collected, collected + _dimensions(graph)


@inline
def _capacity(graph: PricingGraph, dimension: int) -> float:
    return float(graph.problem.fleet.capacity[graph.vehicle, dimension] + FEASIBILITY_TOL)


@inline
def _extended(state: LabellingState, label: int, node: int, dimension: int) -> tuple[float, float]:
    """Return the collected load and the peak load of a label's extension to a node."""
    graph, values = state.graph, state.labels.values[label]
    collected, peak = _columns(graph, dimension)
    new_collected = values[collected] + graph.postload[node, dimension]
    on_leaving = new_collected + values[LOAD + dimension] + graph.load_change[node, dimension]
    return new_collected, max(values[peak] + graph.preload[node, dimension], on_leaving)


@kernel
def extend_single_loads(state: LabellingState, parent: int, label: int) -> None:
    """Set the collected load and the peak load of a new label, whose node is set already."""
    new, node = state.labels.values[label], state.labels.node[label]
    for dimension in range(_dimensions(state.graph)):
        collected, peak = _columns(state.graph, dimension)
        new[collected], new[peak] = _extended(state, parent, node, dimension)


@kernel
def single_loads_fit(state: LabellingState, label: int, node: int) -> bool:
    """Whether the peak load stays within the capacity if a label goes on to a node."""
    for dimension in range(_dimensions(state.graph)):
        _, peak = _extended(state, label, node, dimension)
        if peak > _capacity(state.graph, dimension):
            return False
    return True


@kernel
def is_no_heavier(state: LabellingState, kept: int, label: int, tie: float) -> bool:
    """Whether a kept label has collected no more than another, and has no higher peak.

    The peak matters only to preloads that are still to come, so only where there are any.
    """
    graph, old, new = state.graph, state.labels.values[kept], state.labels.values[label]
    for dimension in range(_dimensions(graph)):
        collected, peak = _columns(graph, dimension)
        if old[collected] > new[collected] + tie:
            return False
        if graph.has_preloads and old[peak] > new[peak] + tie:
            return False
    return True


@kernel
def mark_too_heavy(state: LabellingState, label: int) -> None:
    """Add to the current label's unreachable set the single stops that it has no room for.

    Neither of its two loads ever falls, so it will have no room later. As with the requests that it
    is too late for, strong dominance takes them out of its own visited set.
    """
    graph, labels, values = state.graph, state.labels, state.labels.values[label]
    for dimension in range(_dimensions(graph)):
        (collected, peak), capacity = _columns(graph, dimension), _capacity(graph, dimension)
        for position in range(len(graph.loaded_single_stops)):
            node = graph.loaded_single_stops[position]
            before = values[peak] + graph.preload[node, dimension]
            if max(before, values[collected] + graph.postload[node, dimension]) > capacity:
                bit = WORD_BITS * labels.open_words + graph.request[node]
                add(state.allowed, bit)
                if state.dominance == STRONG_DOMINANCE:
                    labels.links[label, KEY + (bit >> 6)] &= ~(1 << (bit & 63))


@kernel
def loads_can_join(state: LabellingState, label: int, backward: int) -> bool:
    """Whether each of a label and a backward label has room at its peak for what the other adds.

    What one part has collected is on board throughout the other.
    """
    own, other = state.labels.values[label], state.backward_labels.values[backward]
    for dimension in range(_dimensions(state.graph)):
        collected, peak = _columns(state.graph, dimension)
        heaviest = max(own[peak] + other[collected], other[peak] + own[collected])
        if heaviest > _capacity(state.graph, dimension) + FEASIBILITY_TOL:
            return False
    return True
