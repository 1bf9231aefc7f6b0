"""The ng-route relaxation (Baldacci, Mingozzi and Roberti 2011), with neighbourhoods that grow.

A label remembers a visited request only while it stays at nodes whose ng-neighbourhood holds that
request. So more labels are comparable, but a route may have a *cycle*: it serves a request again.
Such a route still gives a lower bound and never becomes a column. The neighbourhoods grow until the
cheapest routes have none, as in decremental state-space relaxation (Righini and Salani 2008) and
dynamic ng-routes (Roberti and Mingozzi 2014).
"""

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.preprocessing import are_single_stops
from pdptw_exact.jit.bits import packed
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.params import PricingParams

# Added to a window's width, so that a cycle of almost no time counts in a window of no width.
_WIDTH_TOL = 1e-3


def initial_ng_neighbourhoods(graph: PricingGraph, params: PricingParams) -> NDArray[np.int64]:
    """Return a bit set by node: its own request, the nearest, and any that could cycle many times.

    A request is as near as the shortest round trip to a node that opens it.
    """
    request_count = graph.problem.requests.count
    # By request and node.
    nearness = np.full((request_count, len(graph.opens)), np.inf)
    cycles_often = np.zeros(request_count, bool)
    for node in np.flatnonzero(graph.opens_request):
        request = graph.request[node]
        round_trip = graph.shortest_time[node] + graph.shortest_time[:, node]
        np.minimum(nearness[request], round_trip, out=nearness[request])
        closing_nodes = (graph.request == request) & ~graph.opens_request
        cycle_time = round_trip[closing_nodes].min(initial=np.inf)
        width = graph.closes[node] - graph.opens[node] + _WIDTH_TOL
        cycles_often[request] |= params.ng_max_cycles * cycle_time <= width
    neighbourhoods = (graph.request[:, None] == np.arange(request_count)) | cycles_often
    nearest = np.argsort(nearness.T, axis=1, kind="stable")[:, : params.ng_size]
    np.put_along_axis(neighbourhoods, nearest, True, axis=1)
    for node in np.flatnonzero(are_single_stops(graph.problem, graph.original)):
        request = graph.request[node]
        if _single_stop_cycles_often(graph, node, ~neighbourhoods[:, request], params):
            neighbourhoods[:, request] = True
    return packed(neighbourhoods)


def _single_stop_cycles_often(
    graph: PricingGraph, node: np.intp, forgetting: NDArray[np.bool_], params: PricingParams
) -> bool:
    """Whether window and capacity allow many round trips to the nodes that forget a single stop."""
    round_trip = graph.shortest_time[node] + graph.shortest_time[:, node]
    cycle_time = round_trip[forgetting].min(initial=np.inf)
    width = graph.closes[node] - graph.opens[node] + _WIDTH_TOL
    load = np.maximum(graph.preload[node], graph.postload[node])
    fits_often = (params.ng_max_cycles * load <= graph.problem.fleet.capacity[graph.vehicle]).all()
    return bool(fits_often and params.ng_max_cycles * cycle_time <= width)


def has_cycle(sorted_tasks: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Return by route whether it repeats a task. Each row is sorted, and padded with -1."""
    earlier, later = sorted_tasks[:, :-1], sorted_tasks[:, 1:]
    return np.asarray(((later == earlier) & (later >= 0)).any(axis=1))


def grow_ng_neighbourhoods(graph: PricingGraph, path: NDArray[np.int64]) -> None:
    """Forbid a path's cycles: the nodes on each one get its request into their neighbourhoods.

    `path` has the graph's stops in the order in which the labelling visited them.
    """
    requests = graph.request[path]
    task_counts = np.diff(graph.problem.requests.first_task)
    visit_counts = np.bincount(requests, minlength=len(task_counts))
    for request in np.flatnonzero(visit_counts > task_counts):
        positions = np.flatnonzero(requests == request)
        cycle = path[positions.min() : positions.max()]
        graph.ng_neighbourhoods[cycle] |= packed(np.arange(len(task_counts)) == request)
