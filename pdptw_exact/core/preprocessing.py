"""Time-window tightening and arc elimination (Dumas, Desrosiers and Soumis 1991), for one vehicle.

Between two nodes that need not be neighbours on a route, every rule uses the shortest time by any
path. So the rules hold for matrices that break the triangle inequality.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.precision import rounding_error
from pdptw_exact.core.problem import END, FEASIBILITY_TOL, ProblemData
from pdptw_exact.core.rules.rule import Rule
from pdptw_exact.core.shortest_paths import all_shortest_paths

Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

START_NODE, END_NODE, FIRST_STOP = 0, 1, 2
"""A graph's nodes are the vehicle's start and end, then the stops that it may serve, in order."""
STOPS = slice(FIRST_STOP, None)

_FAR_TIME, _ROUNDED_STEPS = 1e6, 16
"""A window that ends past this time is widened by the rounding of so many additions."""

# Counted work.
_ARCS_PER_WORK = 50
_PAIRS_PER_WORK = 20


@dataclass
class PreprocessedGraph:
    """Every feasible route of a vehicle uses only `usable` arcs, and keeps the windows here.

    As with the problem's own windows, a service may start up to `FEASIBILITY_TOL` after `closes`.
    """

    vehicle: int
    # By node: its number in the problem, and its window for the start of service.
    original: Indices
    opens: Matrix
    closes: Matrix
    # By tail and head, each the least over all periods. `time` includes the service at the tail.
    time: Matrix
    driving: Matrix
    distance: Matrix
    # By tail and head: the shortest `time` by any path, and whether a route may use the arc.
    shortest_time: Matrix
    usable: Mask
    # By request: whether each of its tasks has a node whose window is not empty.
    serves: Mask
    # By pair of requests: false if they conflict, which means that no route serves both.
    compatible: Mask


def preprocess(
    problem: ProblemData, vehicle: int, budget: Budget, rules: Sequence[Rule] = ()
) -> PreprocessedGraph:
    """Preprocess the problem for one vehicle, which has no shifts.

    Arcs also go for some `rules`. Labels on the graph must then carry those, or a dominating label
    might need an arc that has gone.
    """
    problem = _with_room_for_rounding(problem)
    nodes, start = problem.nodes, problem.fleet.start_node[vehicle]
    stops = np.flatnonzero(problem.fleet.may_serve[vehicle] & (nodes.request >= 0))
    original = np.concatenate([[start, start + END], stops])
    driving, distance = _best_legs(problem, vehicle, original)
    time = driving + nodes.service[original, None]
    time[:, START_NODE] = time[END_NODE, :] = np.inf
    # With the triangle inequality, no detour is quicker than an arc.
    is_metric = problem.is_metric and problem.travel.period_count[vehicle] == 1
    detours = () if is_metric else range(FIRST_STOP, len(original))
    shortest_time = all_shortest_paths(time, detours, budget)
    opens, closes = _tightened_windows(problem, original, shortest_time)
    budget.check(time.size / _ARCS_PER_WORK)

    serves, is_kept = _servable(problem, original, opens <= closes + FEASIBILITY_TOL)
    in_time = opens[:, None] + time <= closes + FEASIBILITY_TOL
    graph = PreprocessedGraph(
        vehicle=vehicle,
        original=original,
        opens=opens,
        closes=closes,
        time=time,
        driving=driving,
        distance=distance,
        shortest_time=shortest_time,
        usable=in_time & is_kept & is_kept[:, None] & _keeps_precedence(problem, original),
        serves=serves,
        compatible=serves & serves[:, None],
    )
    _test_request_pairs(problem, graph, rules, budget)
    if problem.has_single_stops:
        _test_single_stops(problem, graph, budget)
    return graph


def _with_room_for_rounding(problem: ProblemData) -> ProblemData:
    """Widen the windows that end so late that a subtraction could round past the tolerance."""
    closes = problem.nodes.closes
    is_far = (np.abs(closes) > _FAR_TIME) & (closes < problem.horizon)
    if not is_far.any():
        return problem
    closes = np.where(is_far, closes + rounding_error(_ROUNDED_STEPS, 1.0) * np.abs(closes), closes)
    return problem.replace(nodes=problem.nodes.replace(closes=closes))


def are_single_stops(problem: ProblemData, nodes: Indices) -> Mask:
    """Return for each of some nodes of the problem whether it is its request's only task."""
    # By request, with a last entry that the depot nodes find under `NONE`.
    is_single = np.append(np.diff(problem.requests.first_task) == 1, False)
    return np.asarray(is_single[problem.nodes.request[nodes]])


def are_deliveries(problem: ProblemData, nodes: Indices) -> Mask:
    """Return for each of some nodes of the problem whether it is a delivery that has pickups."""
    task, request = problem.nodes.task[nodes], problem.nodes.request[nodes]
    is_last = (task + 1 == problem.requests.first_task[request + 1]) & (request >= 0)
    return np.asarray(is_last & ~are_single_stops(problem, nodes))


def postloads(problem: ProblemData, nodes: Indices) -> Matrix:
    """Return by node and dimension what a visit leaves on board until the route ends.

    That is the amount of a pickup alone, or the returns of a delivery alone.
    """
    left = problem.nodes.preload[nodes] + problem.nodes.load_change[nodes]
    return np.where(are_single_stops(problem, nodes)[:, None], left, 0.0)


def _best_legs(problem: ProblemData, vehicle: int, original: Indices) -> tuple[Matrix, Matrix]:
    """Return each arc's least driving time and distance over the periods it can be driven in."""
    nodes, travel = problem.nodes, problem.travel
    legs = np.ix_(nodes.location[original], nodes.location[original])
    earliest_departure = (nodes.opens + nodes.service)[original, None]
    latest_arrival = nodes.closes[original] + FEASIBILITY_TOL
    driving, distance = np.full((2, len(original), len(original)), np.inf)
    begins = -np.inf
    for period in range(travel.period_count[vehicle]):
        ends = travel.period_ends[vehicle, period]
        meets_period = (earliest_departure <= ends) & (latest_arrival >= begins)
        for best, table, scale in (
            (driving, travel.time_table, travel.time_scale),
            (distance, travel.distance_table, travel.distance_scale),
        ):
            values = travel.tables[table[vehicle, period]][legs] * scale[vehicle, period]
            np.minimum(best, values, out=best, where=meets_period)
        begins = ends
    return driving, distance


def _tightened_windows(
    problem: ProblemData, original: Indices, shortest_time: Matrix
) -> tuple[Matrix, Matrix]:
    """Return the windows, less the times at which no route can start the service.

    A stop comes after the start and before the end. A delivery comes after some node of each of
    its pickups, and a pickup before some node of its delivery.
    """
    nodes, requests = problem.nodes, problem.requests
    opens, closes = nodes.opens[original], nodes.closes[original]
    opens[STOPS] = np.maximum(opens, opens[START_NODE] + shortest_time[START_NODE])[STOPS]
    closes[STOPS] = np.minimum(closes, closes[END_NODE] - shortest_time[:, END_NODE])[STOPS]
    # By task, with a closing entry: its first node in the graph.
    tasks = np.arange(len(requests.first_node))
    first_node = FIRST_STOP + np.searchsorted(nodes.task[original[STOPS]], tasks)
    for first_task, next_first_task in itertools.pairwise(requests.first_task):
        *pickup_tasks, delivery_task = range(first_task, next_first_task)
        delivery = slice(first_node[delivery_task], first_node[delivery_task + 1])
        for pickup_task in pickup_tasks:
            pickup = slice(first_node[pickup_task], first_node[pickup_task + 1])
            between = shortest_time[pickup, delivery]
            earliest = (opens[pickup, None] + between).min(axis=0, initial=np.inf)
            latest = (closes[delivery] - between).max(axis=1, initial=-np.inf)
            opens[delivery] = np.maximum(opens[delivery], earliest)
            closes[pickup] = np.minimum(closes[pickup], latest)
    return opens, closes


def _servable(problem: ProblemData, original: Indices, has_window: Mask) -> tuple[Mask, Mask]:
    """Return by request whether each task has a node with a window, and by node whether it stays.

    A stop stays if it has a window and its request can be served.
    """
    nodes, requests, stops = problem.nodes, problem.requests, original[STOPS]
    has_node = np.zeros(len(requests.first_node) - 1, bool)
    has_node[nodes.task[stops[has_window[STOPS]]]] = True
    serves = np.logical_and.reduceat(has_node, requests.first_task[:-1])
    is_kept = has_window.copy()
    is_kept[STOPS] &= serves[nodes.request[stops]]
    return serves, is_kept


def _keeps_precedence(problem: ProblemData, original: Indices) -> Mask:
    """Return by arc whether it fits a route that does each task once, and each delivery last."""
    task, request = problem.nodes.task[original], problem.nodes.request[original]
    is_delivery = are_deliveries(problem, original)
    allowed: Mask = task[:, None] != task
    allowed &= ~(is_delivery[:, None] & (request[:, None] == request))
    may_be_last = is_delivery | are_single_stops(problem, original)
    allowed[START_NODE, is_delivery] = allowed[~may_be_last, END_NODE] = False
    return allowed


def _plain_requests(
    problem: ProblemData, graph: PreprocessedGraph, tasks: int
) -> tuple[Indices, Indices]:
    """Return the graph's requests with so many tasks and no alternatives, and their first nodes."""
    requests, request = problem.requests, problem.nodes.request[graph.original]
    has_shape = np.diff(requests.first_task) == tasks
    has_shape &= np.diff(requests.first_node[requests.first_task]) == tasks
    plain = np.flatnonzero(has_shape & graph.serves)
    return plain, FIRST_STOP + np.searchsorted(request[STOPS], plain)


def _keeps_windows(graph: PreprocessedGraph, budget: Budget, *order: Indices) -> Mask:
    """Return whether stops can be served in an order. The arrays of nodes are broadcast."""
    time = graph.opens[order[0]]
    feasible = np.ones(np.broadcast_shapes(*(nodes.shape for nodes in order)), bool)
    for tail, head in itertools.pairwise(order):
        time = np.maximum(time + graph.shortest_time[tail, head], graph.opens[head])
        feasible &= time <= graph.closes[head] + FEASIBILITY_TOL
    budget.check(feasible.size / _PAIRS_PER_WORK)
    return feasible


def _fit_together(capacity: Matrix, rows: Matrix, columns: Matrix) -> Mask:
    """Return for each of some loads and each of some others whether a vehicle holds both."""
    return np.asarray((rows[:, None] + columns <= capacity + FEASIBILITY_TOL).all(axis=2))


def _test_request_pairs(
    problem: ProblemData, graph: PreprocessedGraph, rules: Sequence[Rule], budget: Budget
) -> None:
    """Try the three orders in which a request i can start before another, j.

    An arc between their stops stays `usable` only if a feasible order has it. They stay
    `compatible` only if some order is feasible, whichever starts. Requests with several pickups
    or alternatives are not tested, and single stops are left to `_test_single_stops`.
    """
    # The matrices below have a row for each i and a column for each j, so `.T` swaps the two.
    tested, pickup_j = _plain_requests(problem, graph, tasks=2)
    delivery_j = pickup_j + 1
    pickup_i, delivery_i = pickup_j[:, None], delivery_j[:, None]
    keeps_windows = partial(_keeps_windows, graph, budget)
    amount = problem.nodes.load_change[graph.original[pickup_j]]
    both_fit = _fit_together(problem.fleet.capacity[graph.vehicle], amount, amount)
    sequential = keeps_windows(pickup_i, delivery_i, pickup_j, delivery_j)
    crossed = keeps_windows(pickup_i, pickup_j, delivery_i, delivery_j) & both_fit
    nested = keeps_windows(pickup_i, pickup_j, delivery_j, delivery_i) & both_fit
    for rule in rules:
        overlaps = rule.overlaps(graph.original, pickup_j, graph.shortest_time)
        crossed, nested = crossed & overlaps.crossed, nested & overlaps.nested
    same_request = np.eye(len(tested), dtype=bool)
    graph.usable[pickup_i, pickup_j] &= crossed | nested
    graph.usable[pickup_i, delivery_j] &= crossed.T | same_request
    graph.usable[delivery_i, pickup_j] &= sequential
    graph.usable[delivery_i, delivery_j] &= crossed | nested.T
    i_starts = sequential | crossed | nested
    graph.compatible[np.ix_(tested, tested)] = i_starts | i_starts.T | same_request


def _test_single_stops(problem: ProblemData, graph: PreprocessedGraph, budget: Budget) -> None:
    """Do as `_test_request_pairs` for a single stop with another, and with a pair.

    Its preload is on board at every stop before it, and its postload at every stop after it.
    """
    keeps_windows = partial(_keeps_windows, graph, budget)
    fit = partial(_fit_together, problem.fleet.capacity[graph.vehicle])
    # The matrices below have a row for each single stop, and a column for each other request.
    singles, other = _plain_requests(problem, graph, tasks=1)
    single, original = other[:, None], graph.original[other]
    preload, postload = problem.nodes.preload[original], postloads(problem, original)

    ahead = fit(preload, preload) & fit(postload, preload) & fit(postload, postload)
    ahead &= keeps_windows(single, other)
    graph.usable[single, other] &= ahead
    graph.compatible[np.ix_(singles, singles)] = ahead | ahead.T | np.eye(len(singles), dtype=bool)

    pairs, pickup = _plain_requests(problem, graph, tasks=2)
    delivery, amount = pickup + 1, problem.nodes.load_change[graph.original[pickup]]
    fits_preload, fits_postload = fit(preload, amount), fit(postload, amount)
    before = keeps_windows(single, pickup, delivery) & fits_postload
    between = keeps_windows(pickup, single, delivery) & fits_preload & fits_postload
    after = keeps_windows(pickup, delivery, single) & fits_preload
    graph.usable[single, pickup] &= before
    graph.usable[pickup, single] &= between
    graph.usable[single, delivery] &= between
    graph.usable[delivery, single] &= after
    compatible = before | between | after
    graph.compatible[singles[:, None], pairs] = graph.compatible[pairs, singles[:, None]] = (
        compatible
    )
