"""What the master problem hands to pricing: duals, cuts and branching decisions.

The cuts are subset-row cuts on three requests (Jepsen et al. 2008) with limited memory (Pecin et
al. 2017). The decisions are those of Ryan-Foster branching (Ryan and Foster 1981).
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.jit.bits import packed
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.label import NO_NODE, PricingData

RequestPair = tuple[int, int]

_ALL_BITS = -1


@dataclass(frozen=True)
class SubsetRow:
    """At most one route of a plan serves two or more of three requests.

    A route forgets the first of them when it opens a request outside `memory`, which holds the
    three themselves. That weakens the cut a little and keeps the labelling fast.
    """

    requests: tuple[int, ...]
    memory: frozenset[int]


@dataclass(frozen=True)
class BranchingDecisions:
    """What a node of the tree demands of every route."""

    # Ryan-Foster branching: pairs of which a route serves both or neither, and not both.
    together: tuple[RequestPair, ...] = ()
    apart: tuple[RequestPair, ...] = ()
    # Requests that no route may serve.
    banned: tuple[int, ...] = ()


@dataclass(frozen=True)
class Duals:
    """A *route reduced cost* is a route's cost, less its request duals, plus its cut penalties.

    The fleet duals are not part of it. They enter pricing as a limit on it for each vehicle.
    """

    request_duals: NDArray[np.float64]
    # The subset-row duals, negated. Only the cuts whose penalty is positive are here.
    cut_penalties: dict[SubsetRow, float] = field(default_factory=dict)


def build_pricing_data(
    graph: PricingGraph,
    duals: Duals,
    decisions: BranchingDecisions,
    *,
    limited_memory: bool,
    ng_relaxation: bool,
) -> PricingData:
    """Lay duals and decisions out as arrays for one graph.

    Without `limited_memory` every cut has full memory. Without `ng_relaxation` labels remember
    every request that they have visited, so that all routes are elementary.
    """
    request_count = len(duals.request_duals)
    marks_visited = np.eye(request_count, dtype=bool)
    for one, other in decisions.apart:
        marks_visited[one, other] = marks_visited[other, one] = True

    if ng_relaxation:
        # A label that forgot a request of a Ryan-Foster pair could break the decision.
        in_pair = np.isin(np.arange(request_count), [*decisions.together, *decisions.apart])
        ng_neighbourhoods = graph.ng_neighbourhoods | packed(in_pair)
    else:
        ng_neighbourhoods = np.full_like(graph.ng_neighbourhoods, _ALL_BITS)

    containing, remembering = np.zeros((2, request_count, len(duals.cut_penalties)), bool)
    for number, cut in enumerate(duals.cut_penalties):
        containing[list(cut.requests), number] = True
        remembering[list(cut.memory), number] = True
    if not limited_memory:
        remembering[:] = True

    return PricingData(
        request_duals=duals.request_duals,
        opened_bits=_opened_bits(graph, decisions.together),
        marks_visited=packed(marks_visited),
        dti_violation=np.append(graph.dti_violation, np.full(len(decisions.together), np.inf)),
        cut_penalties=list(duals.cut_penalties.values()),
        cuts_containing=packed(containing),
        cuts_remembering=packed(remembering),
        opening_nodes=_rank_opening_nodes(graph, duals, decisions.banned),
        ng_neighbourhoods=ng_neighbourhoods,
    )


def _opened_bits(graph: PricingGraph, together: tuple[RequestPair, ...]) -> NDArray[np.int64]:
    """Return by node the bits of the open set that flip when its request is opened there.

    They are those of the request's other tasks, and one for each `together` pair that it is in.
    The first request of a pair sets that bit and the second clears it.
    """
    task_bits = len(graph.bit_request)
    has_nodes = graph.bit_end_node > graph.bit_first_node
    flips = np.zeros((len(graph.request), task_bits + len(together)), bool)
    flips[:, :task_bits] = (graph.request[:, None] == graph.bit_request) & has_nodes
    flips[:, :task_bits] &= graph.task_bit[:, None] != np.arange(task_bits)
    for bit, pair in enumerate(together, task_bits):
        flips[:, bit] = np.isin(graph.request, pair)
    return packed(flips)


def _rank_opening_nodes(
    graph: PricingGraph, duals: Duals, banned: tuple[int, ...]
) -> NDArray[np.int64]:
    """Return by node its successors that open a request, in order of the arc's reduced cost."""
    heads = np.flatnonzero(graph.opens_request & ~np.isin(graph.request, banned))
    reduced_cost = graph.cost[:, heads] - duals.request_duals[graph.request[heads]]
    ranking = np.argsort(reduced_cost, axis=1, kind="stable")
    usable = np.isfinite(np.take_along_axis(reduced_cost, ranking, axis=1))
    return np.where(usable, heads[ranking], NO_NODE)
