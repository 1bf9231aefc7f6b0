"""The requests that may be opened after each node, in order of what the rest of a route then costs.

Nearly all extensions fail their completion bound. In this order a label need try them only up to
the first that must. A ranking holds for all later labels, as bounds never fall with time.
"""

import math

from pdptw_exact.core.preprocessing import END_NODE
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.jit.wide_sets import only, set_in
from pdptw_exact.pricing.labelling.label import cost_to_go
from pdptw_exact.pricing.pairs.states import PairSide, bucket_of

_PATIENCE = 4
"""A node's successors are ranked again once so many times their number have been tried in vain."""


@inline
def rest_after(side: PairSide, tail: int, head: int, start: float) -> float:
    """Return a bound on an arc and all that follows: infinity if it is late, or -inf if unknown."""
    graph, bounds = side.graph, side.completion_bounds
    earliest = max(start + graph.time[tail, head], graph.opens[head])
    if earliest > graph.closes[head] + FEASIBILITY_TOL:
        return math.inf
    if not side.has_completion_bounds or head == END_NODE:
        return -math.inf
    rest = graph.cost[tail, head] - bounds.stop_duals[head] + cost_to_go(bounds, head, earliest)
    return float(rest)


@kernel
def _rank(side: PairSide, node: int, start: float) -> None:
    """Sort a node's successors by insertion, which is quick as their order changes little."""
    successors, least_rest = side.successors[node], side.least_rest[node]
    for rank in range(len(successors)):
        request, rest, place = successors[rank], math.inf, rank
        if set_in(side.may_open[node]) & only(request):
            rest = rest_after(side, node, side.opening_node[request], start)
        while place and least_rest[place - 1] > rest:
            successors[place], least_rest[place] = successors[place - 1], least_rest[place - 1]
            place -= 1
        successors[place], least_rest[place] = request, rest
    side.ranked_at[node], side.tests_since_ranked[node] = start, 0
    side.work += 2 * len(successors)


@inline
def rank_successors(side: PairSide, node: int, start: float) -> None:
    """Make sure that a node's ranking holds for a label, and is not far out of date."""
    is_stale = side.tests_since_ranked[node] > _PATIENCE * len(side.opening_node)
    if is_stale or start < side.ranked_at[node]:
        _rank(side, node, max(side.bucket_begins[bucket_of(side, start)], side.graph.opens[node]))
