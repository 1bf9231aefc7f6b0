"""The combinatorial lower bounds, which take moments and come before any exact method."""

import contextlib
import math

import numpy as np

from pdptw_exact.branch_and_price.params import MAX_SMALL_DAY
from pdptw_exact.core.budget import Budget, OutOfBudgetError
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.formulations.bounds.assignment import (
    MAX_DENSE_NODES,
    ArcLowerBounds,
    assignment_bound,
    nearest_stop_bound,
)
from pdptw_exact.formulations.bounds.fleet import capacity_bound, working_time_bound
from pdptw_exact.formulations.bounds.load_distance import load_distance_bounds
from pdptw_exact.formulations.bounds.neighbours import NeighbourBounds
from pdptw_exact.formulations.bounds.spanning_tree import spanning_tree_bounds

_TREE_SHARE, _OVERLAPPING_SHARE = 0.4, 0.97
"""Spanning trees get a share of the time, if in this share of all pairs of stops one opens before
the other closes."""
_HOPELESS_SHARE = 0.8
"""They end if they fall below this share of the best bound."""
_MIN_REQUESTS = 25
"""On fewer, column generation ends about as soon as the assignment's solver has loaded."""


def raise_quick_bounds(incumbent: Incumbent, budget: Budget) -> None:
    """Record as many of the quick bounds as the budget allows."""
    problem = incumbent.problem
    if not problem.requests.count or not problem.fleet.count.any():
        incumbent.unserved_bound = incumbent.best.unserved
        incumbent.raise_bound(incumbent.best.value, "there being only one plan")
        return
    incumbent.raise_vehicles_bound(capacity_bound(problem))
    arcs = ArcLowerBounds(problem)
    if problem.travel.lacks_tables:
        neighbours = NeighbourBounds(arcs)
        incumbent.raise_vehicles_bound(neighbours.routes())
        incumbent.raise_bound(neighbours.value(incumbent.vehicles_bound), "nearest stops")
        return
    with contextlib.suppress(OutOfBudgetError):
        incumbent.raise_bound(
            nearest_stop_bound(arcs, incumbent.vehicles_bound, budget), "nearest stops"
        )
        if problem.requests.required.any():
            incumbent.raise_vehicles_bound(working_time_bound(arcs, budget))
        if problem.requests.count >= _MIN_REQUESTS:
            _raise_by_arcs(incumbent, arcs, budget)


def _raise_by_arcs(incumbent: Incumbent, arcs: ArcLowerBounds, budget: Budget) -> None:
    """Record the bounds that look at all arcs."""
    problem, best = incumbent.problem, incumbent.best
    is_large = problem.requests.count > MAX_SMALL_DAY and not problem.fixed_visits.active
    if is_large:
        by_loads = load_distance_bounds(arcs, incumbent.vehicles_bound, budget)
        incumbent.raise_vehicles_bound(by_loads.routes)
        incumbent.raise_bound(by_loads.value, "loads and distances")
    most = min(problem.requests.count, int(problem.fleet.count.sum()))
    if problem.minimises_vehicles and not best.unserved:
        most = min(most, best.counted_vehicles)
    if incumbent.vehicles_bound > most:
        return
    routes, dearest = (incumbent.vehicles_bound, most), math.inf if best.unserved else best.value
    incumbent.raise_bound(assignment_bound(arcs, routes, budget, dearest), "assignment", most)
    if is_large and dearest < math.inf and _suits_trees(arcs):
        for bound in spanning_tree_bounds(arcs, routes, dearest, budget.part(_TREE_SHARE)):
            incumbent.raise_bound(bound, "spanning trees", most)
            if bound < _HOPELESS_SHARE * incumbent.bound:
                break


def _suits_trees(arcs: ArcLowerBounds) -> bool:
    """Whether all requests are required, and most windows overlap."""
    nodes, stops = arcs.problem.nodes, arcs.stops
    if len(stops) > MAX_DENSE_NODES or not arcs.problem.requests.required.all():
        return False
    opens_in_time = np.searchsorted(np.sort(nodes.opens[stops]), nodes.closes[stops], side="right")
    return bool(opens_in_time.mean() > _OVERLAPPING_SHARE * len(stops))
