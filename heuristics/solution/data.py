"""The data of the solution under search.

All routes lie in one array of visits, so memory follows the number of tasks and not of vehicles.
An iteration copies a route to a fresh part of that array before it changes it, so undoing only
has to restore its `RouteData`. In the kernels a `visit` is an index into that array, and a
`position` counts from a route's start. A `route` is an index into `RouteData`:

- `DRAFT` is for trying insertions;
- `FIRST_EMPTY + vehicle` is that vehicle's empty route, and inserting there opens a new route;
- from `first_route` up to `routes_end` lie the solution's routes, and unused indices.
"""

from typing import Annotated, Any

import numpy as np

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer, longest_route, new_buffer
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.core.rules.hooks import MARKS_PER_VISIT
from pdptw_exact.jit.arrays import Flags, FloatCube, Floats, Ints, ints
from pdptw_exact.jit.rows import RowsType, new_rows
from pdptw_exact.jit.struct import Struct

DRAFT = 0
FIRST_EMPTY = 1
EVALUATION_WORK = 4
"""The counted work of passing one visit through the evaluator."""
SPARE_VISITS = 8
"""A route is given room to grow by half, and by so many visits more."""

# The array of visits holds so many compact solutions, and so many spare parts for each route and
# request. That is enough for any one iteration.
_SOLUTION_COPIES = 12
_SPARE_COPIES = 6


class VisitData(Struct):
    """A visit, and what tests an insertion after it in constant time. It fills one cache line."""

    node: int
    location: int
    service: float
    earliest_departure: float
    # The latest start of service that keeps the rest of the route in time.
    latest_start: float
    # On leaving, in the first dimension, with the preloads of the visits still to come.
    load: float
    # Of the leg to the next visit, in the units of the vehicle's tables.
    leg_time: float
    leg_cost: float


VisitRows = Annotated[Any, RowsType(VisitData)]


class RouteData(Struct):
    """By route: where its visits lie, and what it costs."""

    vehicle: Ints
    first: Ints
    # The visits in use, both depots included, or 0 for an unused index; and those it may write.
    size: Ints
    allocated: Ints
    cost: Floats
    # The cost without periods, and the most of that which an insertion can take away.
    estimate: Floats
    max_cost_decrease: Floats
    # The sum of its legs' hashes, which tells one route from another.
    route_hash: Ints


class Totals(Struct):
    """The value of a solution, and its request bank."""

    # With the penalties of the optional requests in the bank.
    cost: float
    # The weight of the requests in the bank. Without priorities: how many of them are required.
    unserved: int
    route_count: int
    # The first `bank_size` entries are the requests in no route.
    bank: Ints
    bank_size: int


class WorkingSolution(Struct):
    """A solution, and what it was when the iteration began."""

    problem: ProblemData
    # One route as nodes, on its way to the evaluator or to `write_route`.
    buffer: EvaluationBuffer
    visits: VisitRows
    # By rule that has any, and by visit: what the rule tests an insertion with.
    marks: FloatCube
    visits_used: int
    routes: RouteData
    totals: Totals
    first_route: int
    routes_end: int
    # By request: its route, or -1 in the bank.
    route_of: Ints
    # By vehicle: its number of routes.
    in_use: Ints

    # For undoing. `old_routes` holds only for the routes changed, which `touched` lists.
    old_routes: RouteData
    old_totals: Totals
    old_visits_used: int
    touched: Ints
    touched_count: int
    # By route.
    is_touched: Flags

    # With more visits used than this, the array is compacted before the next iteration.
    compact_above: int
    # Counted work: about the visits read or written. Unlike time, it repeats from run to run.
    work: int


def _new_route_data(count: int) -> RouteData:
    return RouteData(
        vehicle=ints(count),
        first=ints(count),
        size=ints(count),
        allocated=ints(count),
        cost=np.zeros(count),
        estimate=np.zeros(count),
        max_cost_decrease=np.zeros(count),
        route_hash=ints(count),
    )


def new_working_solution(problem: ProblemData) -> WorkingSolution:
    """Allocate a solution. It is ready once a snapshot has been loaded."""
    requests, first_route = problem.requests.count, FIRST_EMPTY + problem.fleet.size
    routes = first_route + min(requests, int(problem.fleet.count.sum())) + 1
    compact_size = 2 * longest_route(problem) + 2 * routes
    visits = _SOLUTION_COPIES * compact_size + _SPARE_COPIES * SPARE_VISITS * (routes + requests)
    return WorkingSolution(
        problem=problem,
        buffer=new_buffer(problem),
        visits=new_rows(VisitData, visits),
        marks=np.zeros((max(1, len(problem.rules.mark.rows)), visits, MARKS_PER_VISIT)),
        routes=_new_route_data(routes),
        totals=Totals(bank=ints(requests)),
        first_route=first_route,
        route_of=ints(requests),
        in_use=ints(problem.fleet.size),
        old_routes=_new_route_data(routes),
        old_totals=Totals(bank=ints(requests)),
        touched=ints(routes),
        is_touched=np.zeros(routes, bool),
    )
