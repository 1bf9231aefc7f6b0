"""Lower bounds on the number of routes in a plan that serves every required request.

One is a clique of requests that conflict. The others are the bin-packing bounds on working time and
on the loads of single stops.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import postloads
from pdptw_exact.core.problem import END, FEASIBILITY_TOL, ProblemData
from pdptw_exact.formulations.bounds.assignment import ARCS_PER_WORK, ArcLowerBounds

# Greedy cliques grow from a few requests, and from more the smaller the graph is.
_MIN_GREEDY_STARTS = 2
_GREEDY_STARTS_TIMES_REQUESTS = 1000

# Maximal cliques are enumerated, up to a limit, in graphs with this range of requests.
_ENUMERATED_SIZES = range(21, 201)
_MAX_CLIQUES = 3000

_ROWS_AT_ONCE = 128
_ROUNDING_TOL = 1e-9
"""A number of routes this little above an integer is not rounded up."""

# Counted work.
_CONFLICTS_PER_WORK = 100


def clique_bound(conflicts: NDArray[np.bool_], enough: int, budget: Budget) -> int:
    """Return the size of a set of requests no two of which can share a route.

    `conflicts` is by pair of requests. If a greedy clique has `enough`, no larger one is sought.
    """
    largest = min(1, len(conflicts))
    by_degree = np.argsort(-conflicts.sum(axis=1), kind="stable")
    starts = _MIN_GREEDY_STARTS + _GREEDY_STARTS_TIMES_REQUESTS // (1 + len(conflicts))
    for first in by_degree[:starts]:
        candidates, size = np.flatnonzero(conflicts[first]), 1
        while len(candidates):
            among = conflicts[np.ix_(candidates, candidates)]
            added = among.sum(axis=1).argmax()
            candidates, size = candidates[among[added]], size + 1
        largest = max(largest, size)
        budget.check(conflicts.size / _CONFLICTS_PER_WORK)
    if largest >= enough or len(conflicts) not in _ENUMERATED_SIZES:
        return largest
    import networkx as nx

    core = nx.k_core(nx.from_numpy_array(conflicts), largest)
    return max([largest, *map(len, itertools.islice(nx.find_cliques(core), _MAX_CLIQUES))])


def working_time_bound(arcs: ArcLowerBounds, budget: Budget) -> int:
    """Return how many of the longest working days the required tasks fill at the least."""
    problem, stops = arcs.problem, arcs.stops
    fleet, requests = problem.fleet, problem.requests
    starts = fleet.start_node[arcs.vehicles]
    # By stop: the least time from the start of its service to that of the next.
    min_time = np.empty(len(stops))
    for first in range(0, len(stops), _ROWS_AT_ONCE):
        tails = stops[first : first + _ROWS_AT_ONCE]
        time = arcs.between(tails, np.concatenate([stops, starts + END])).time
        min_time[first : first + len(tails)] = time.min(axis=1)
        budget.check(time.size / ARCS_PER_WORK)
    required = np.repeat(requests.required, np.diff(requests.first_task))
    needed = np.minimum.reduceat(min_time, requests.first_node[:-1])[required].sum()
    return routes_needed(needed / longest_day(arcs)) if needed < math.inf else 1


def longest_day(arcs: ArcLowerBounds) -> float:
    """Return the most time that any route can take."""
    nodes, fleet = arcs.problem.nodes, arcs.problem.fleet
    starts = fleet.start_node[arcs.vehicles]
    day = np.minimum(nodes.closes[starts] - nodes.opens[starts], fleet.max_duration[arcs.vehicles])
    return float(day.max() + 2 * FEASIBILITY_TOL)


def routes_needed(routes: float) -> int:
    """Round a fractional number of routes up."""
    return math.ceil(routes - _ROUNDING_TOL)


def capacity_bound(problem: ProblemData) -> int:
    """Return how many of the largest vehicles the required preloads, or postloads, fill.

    A request that no vehicle may serve is left out, so that it can't hold up fleet minimisation.
    """
    requests, fleet = problem.requests, problem.fleet
    first_nodes = requests.first_node[requests.first_task]
    has_vehicle = fleet.may_serve[fleet.count > 0, : first_nodes[-1]].any(axis=0)
    is_counted = requests.required & np.logical_or.reduceat(has_vehicle, first_nodes[:-1])
    nodes = first_nodes[:-1][is_counted]
    needed = np.maximum(
        problem.nodes.preload[nodes].sum(axis=0), postloads(problem, nodes).sum(axis=0)
    )
    largest = fleet.capacity[fleet.count > 0].max(axis=0)
    return routes_needed(float((needed / (largest + 2 * FEASIBILITY_TOL)).max()))
