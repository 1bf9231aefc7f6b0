"""The graph of one pricing problem: a vehicle's preprocessed graph, with costs, in one direction.

The *reversed graph* has every arc turned round and the clock negated. A route opens a request there
at its delivery and closes it at its pickups (Gschwind et al. 2018).

A label's *open set* has a *task bit* for each task that it must still do. Bit r stands for the task
that closes request r. Each pickup of a request with several pickups has a further bit. A single
stop opens its request in either direction, and leaves nothing open.
"""

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import (
    END_NODE,
    START_NODE,
    Matrix,
    PreprocessedGraph,
    are_single_stops,
    postloads,
)
from pdptw_exact.core.problem import FEASIBILITY_TOL, ProblemData
from pdptw_exact.core.relaxations import least_rate_for_waiting
from pdptw_exact.jit.arrays import Flags, Floats, FloatTable, Ints, IntTable, ints
from pdptw_exact.jit.bits import packed
from pdptw_exact.jit.struct import Struct
from pdptw_exact.pricing.params import GRAPH_ENTRIES_PER_MICROSECOND

FIRST_STOP = 2
"""The number of the first node that serves a task. The start and the end come before it."""

NO_BIT = -1

_ROUNDING_TOL = 1e-10


class PricingGraph(Struct):
    """Arrays are by node, and tables by tail and head, unless they say otherwise."""

    problem: ProblemData
    vehicle: int
    # Whether this is the reversed graph.
    backwards: bool
    # Whether arrivals follow the periods. Otherwise each arc takes its `time`.
    is_time_dependent: bool
    # Whether a finished label is a feasible route at its true cost, rather than a lower bound.
    label_cost_is_exact: bool
    # The node's number in `problem`, and its request, or -1 at the start and the end.
    original: Ints
    request: Ints
    opens: Floats
    closes: Floats
    # By node and dimension. `load_change` is for pairs. A single stop has a preload, on board from
    # this graph's start up to it, and a postload, on board from it to this graph's end.
    load_change: FloatTable
    preload: FloatTable
    postload: FloatTable
    # Whether any of those two is not 0, whether a preload is, and a node of each such request.
    has_single_loads: bool
    has_preloads: bool
    loaded_single_stops: Ints
    # An arc's time and cost include the service at its tail. An unusable arc costs infinity.
    time: FloatTable
    shortest_time: FloatTable
    distance: FloatTable
    cost: FloatTable
    per_waiting: float
    # Whether the vehicle's duration or distance is limited.
    has_limits: bool
    # Whether a route may open the node's request here.
    opens_request: Flags
    # The bit of the open set that a visit clears, or NO_BIT, and the bits that must be clear first.
    task_bit: Ints
    preceding_bits: IntTable
    # By task bit: its request, and its nodes, from the first up to but not including the end.
    bit_request: Ints
    bit_first_node: Ints
    bit_end_node: Ints
    # By task bit: the violation of the delivery triangle inequality. See `_dti_violations`.
    dti_violation: Floats
    # By request, with a closing entry: its range of further bits, empty with a single pickup.
    first_pickup_bit: Ints
    # By node and task bit: the latest start of service from which that task can be reached.
    latest_to_close: FloatTable
    # By node and request: the latest start of service from which that request can be opened.
    latest_to_open: FloatTable
    # A bit set of requests for each node. The module `ng` sets them and makes them grow.
    ng_neighbourhoods: IntTable


def build_graph(
    problem: ProblemData,
    preprocessed: PreprocessedGraph,
    crew: int,
    *,
    backwards: bool,
    budget: Budget,
) -> PricingGraph:
    """Return the graph of the routes that need at most `crew` extra workers, all paid for."""
    nodes, vehicle, original = problem.nodes, preprocessed.vehicle, preprocessed.original
    cost, per_waiting = arc_costs(problem, preprocessed, crew)
    fleet, has_periods = problem.fleet, problem.travel.period_count[vehicle] > 1
    graph = PricingGraph(
        problem=problem,
        vehicle=vehicle,
        backwards=backwards,
        is_time_dependent=has_periods and not backwards,
        label_cost_is_exact=has_exact_labels(problem, vehicle) and not (has_periods and backwards),
        original=original,
        request=nodes.request[original],
        opens=preprocessed.opens,
        closes=preprocessed.closes,
        time=preprocessed.time,
        shortest_time=preprocessed.shortest_time,
        distance=preprocessed.distance,
        cost=cost,
        per_waiting=per_waiting,
        has_limits=min(fleet.max_duration[vehicle], fleet.max_distance[vehicle]) < np.inf,
    )
    _set_loads(graph)
    if backwards:
        _reverse(graph)
    graph.has_preloads = bool(graph.preload.any())
    _set_task_bits(graph)
    _set_latest_starts(graph)
    graph.dti_violation = _dti_violations(graph, budget)
    budget.check(cost.size / GRAPH_ENTRIES_PER_MICROSECOND)
    return graph


def crew_sizes(problem: ProblemData, preprocessed: PreprocessedGraph) -> list[int]:
    """Return the numbers of extra workers to price. If they are free, the largest will do."""
    workers = problem.nodes.workers[preprocessed.original[FIRST_STOP:]]
    are_paid = problem.fleet.per_worker[preprocessed.vehicle] > 0
    return np.unique(workers).tolist() if are_paid else [int(workers.max())]


def has_exact_labels(problem: ProblemData, vehicle: int) -> bool:
    """Whether a forward label knows its route's true cost and all that could rule the route out."""
    is_time_independent = problem.travel.period_count[vehicle] == 1
    return bool(
        problem.fleet.labels_carry_rules[vehicle]
        and (is_time_independent or _cost_ignores_periods(problem, vehicle))
    )


def _cost_ignores_periods(problem: ProblemData, vehicle: int) -> bool:
    """Whether periods affect only the windows: time is free and unlimited, and distance fixed."""
    fleet, travel, periods = problem.fleet, problem.travel, problem.travel.period_count[vehicle]
    time_rate = fleet.per_driving[vehicle] + fleet.per_waiting[vehicle] + fleet.per_worker[vehicle]
    tables = travel.distance_table[vehicle, :periods]
    scales = travel.distance_scale[vehicle, :periods]
    has_one_distance = len(set(zip(tables, scales, strict=True))) == 1
    return time_rate == 0 and np.isinf(fleet.max_duration[vehicle]) and has_one_distance


def arc_costs(
    problem: ProblemData, preprocessed: PreprocessedGraph, crew: int | None
) -> tuple[Matrix, float]:
    """Return the cost of each arc with the service at its tail, and the rate for waiting.

    With no `crew`, every request may be served and no worker is paid.
    """
    fleet, vehicle = problem.fleet, preprocessed.vehicle
    wage = fleet.per_worker[vehicle] * (crew or 0)
    per_waiting = least_rate_for_waiting(problem)[vehicle]
    staffed = problem.nodes.workers[preprocessed.original] <= (np.inf if crew is None else crew)
    usable = preprocessed.usable & staffed & staffed[:, None]
    cost = fleet.per_distance[vehicle] * np.where(usable, preprocessed.distance, 0.0)
    cost += (fleet.per_driving[vehicle] + wage) * np.where(usable, preprocessed.driving, 0.0)
    cost += (fleet.per_service[vehicle] + wage) * problem.nodes.service[preprocessed.original, None]
    cost[START_NODE] += fleet.fixed[vehicle]
    return np.where(usable, cost, np.inf), float(per_waiting + wage)


def _set_loads(graph: PricingGraph) -> None:
    """Set the loads, forwards. Single stops get none in a dimension that no route can fill."""
    problem, original = graph.problem, graph.original
    change, preload = problem.nodes.load_change[original], problem.nodes.preload[original]
    postload = postloads(problem, original)
    # By request, with a last row that the start and the end find under -1.
    heaviest = np.zeros((problem.requests.count + 1, change.shape[1]))
    np.maximum.at(heaviest, graph.request, np.maximum.reduce([-change, preload, postload]))
    can_bind = heaviest.sum(axis=0) > problem.fleet.capacity[graph.vehicle]
    graph.load_change = np.where(are_single_stops(problem, original)[:, None], 0.0, change)
    graph.preload, graph.postload = np.where(can_bind, [preload, postload], 0.0)
    loaded = np.flatnonzero((graph.preload + graph.postload).any(axis=1))
    _, firsts = np.unique(graph.request[loaded], return_index=True)
    graph.has_single_loads, graph.loaded_single_stops = len(loaded) > 0, loaded[firsts]


def _reverse(graph: PricingGraph) -> None:
    """Turn the arcs round, negate the clock and the loads, and exchange the start with the end."""
    order = np.arange(len(graph.original))
    order[[START_NODE, END_NODE]] = END_NODE, START_NODE
    graph.original = graph.original[order]
    graph.opens, graph.closes = -graph.closes[order], -graph.opens[order]
    graph.load_change = -graph.load_change
    graph.preload, graph.postload = graph.postload, graph.preload
    arcs = np.ix_(order, order)
    graph.time, graph.shortest_time = graph.time.T[arcs], graph.shortest_time.T[arcs]
    graph.distance, graph.cost = graph.distance.T[arcs], graph.cost.T[arcs]


def _set_task_bits(graph: PricingGraph) -> None:
    """Lay out the bits of the open set, and say which nodes open requests and which clear bits."""
    requests = graph.problem.requests
    # By request: the tasks before its last one, which makes none for any single stop.
    pickups = np.diff(requests.first_task) - 1
    further_bits = np.where(pickups > 1, pickups, 0)
    graph.first_pickup_bit = requests.count + np.cumsum([0, *further_bits])
    all_requests = np.arange(requests.count)
    graph.bit_request = np.concatenate([all_requests, np.repeat(all_requests, further_bits)])

    # By stop. Forwards, any pickup may open a request, and the others are then still to do.
    request = graph.request[FIRST_STOP:]
    rank = graph.problem.nodes.task[graph.original[FIRST_STOP:]] - requests.first_task[request]
    is_delivery, has_several = rank == pickups[request], pickups[request] > 1
    bit = np.where(has_several & ~is_delivery, graph.first_pickup_bit[request] + rank, request)
    is_single = pickups[request] == 0
    opens_request = is_single | (is_delivery if graph.backwards else ~is_delivery)
    can_be_pending = ~is_single & (~is_delivery if graph.backwards else is_delivery | has_several)
    graph.opens_request = np.append([False] * FIRST_STOP, opens_request)
    graph.task_bit = np.append([NO_BIT] * FIRST_STOP, np.where(can_be_pending, bit, NO_BIT))

    # By task bit. A task's nodes are consecutive, and of repeated indices the last one is assigned.
    bits = len(graph.bit_request)
    ascending = np.flatnonzero(graph.task_bit != NO_BIT)
    descending = ascending[::-1]
    graph.bit_first_node, graph.bit_end_node = ints(bits), ints(bits)
    graph.bit_first_node[graph.task_bit[descending]] = descending
    graph.bit_end_node[graph.task_bit[ascending]] = ascending + 1

    # Only forwards must a task wait for others: a delivery, for the pickups of its request.
    is_pickup_bit = np.arange(bits) >= requests.count
    own_pickups = (graph.bit_request == graph.request[:, None]) & is_pickup_bit
    must_wait = np.zeros_like(graph.opens_request) if graph.backwards else ~graph.opens_request
    graph.preceding_bits = packed(own_pickups & must_wait[:, None])


def _set_latest_starts(graph: PricingGraph) -> None:
    """Fill `latest_to_close` and `latest_to_open`, from the shortest times to the best node."""
    closes = graph.closes + FEASIBILITY_TOL
    # By target and origin.
    latest = np.where(graph.opens <= closes, closes, -np.inf)[:, None] - graph.shortest_time.T

    def latest_by(group: NDArray[np.int64], groups: int) -> Matrix:
        """Return by node and group the latest start that reaches some node of the group."""
        starts = np.full((groups, len(latest)), -np.inf)
        for node in np.flatnonzero(group >= 0):
            np.maximum(starts[group[node]], latest[node], out=starts[group[node]])
        return starts.T

    graph.latest_to_close = latest_by(graph.task_bit, len(graph.bit_request))
    opened = np.where(graph.opens_request, graph.request, -1)
    graph.latest_to_open = latest_by(opened, graph.problem.requests.count)


def _dti_violations(graph: PricingGraph, budget: Budget) -> Matrix:
    """Return by task bit the most that a route's cost can rise when it leaves that task out.

    Strong dominance needs the delivery triangle inequality (Ropke and Cordeau 2009), which says
    that this is 0. Where it isn't, the dominating label must be cheaper by as much. It is infinite
    where leaving the task out might break a rule. docs/proofs.md has the argument.
    """
    problem, vehicle, fleet = graph.problem, graph.vehicle, graph.problem.fleet
    violations = np.zeros(len(graph.bit_request))
    if not graph.backwards and np.isfinite(fleet.capacity[vehicle]).any():
        # A label that has done one of several pickups carries more than one that has not.
        violations[problem.requests.count :] = np.inf
    if graph.is_time_dependent:
        return violations if problem.is_metric else np.full_like(violations, np.inf)
    waiting_is_cheap = fleet.per_waiting[vehicle] <= min(
        fleet.per_driving[vehicle], fleet.per_service[vehicle]
    )
    if problem.is_metric and problem.travel.period_count[vehicle] == 1 and waiting_is_cheap:
        return violations
    usable = np.isfinite(graph.cost)
    for node in np.flatnonzero(graph.task_bit != NO_BIT):
        bit = graph.task_bit[node]
        violations[bit] = max(violations[bit], _dti_violation_at(graph, usable, node, budget))
    return violations


def _dti_violation_at(
    graph: PricingGraph, usable: NDArray[np.bool_], node: np.intp, budget: Budget
) -> float:
    """Compare each path tail, node, head that can be driven in time with the arc tail, head."""
    tails, heads = np.flatnonzero(usable[:, node]), np.flatnonzero(usable[node])
    start = np.maximum(graph.opens[tails] + graph.time[tails, node], graph.opens[node])
    in_time = start[:, None] + graph.time[node, heads] <= graph.closes[heads] + FEASIBILITY_TOL
    in_time &= tails[:, None] != heads
    budget.check(in_time.size / GRAPH_ENTRIES_PER_MICROSECOND)
    rows, columns = np.nonzero(in_time)
    tails, heads = tails[rows], heads[columns]

    def rise(matrix: Matrix) -> Matrix:
        return np.asarray(matrix[tails, heads] - matrix[tails, node] - matrix[node, heads])

    time_rise = rise(graph.time)
    limits_distance = np.isfinite(graph.problem.fleet.max_distance[graph.vehicle])
    if (time_rise > _ROUNDING_TOL).any():
        return np.inf
    if limits_distance and (rise(graph.distance) > _ROUNDING_TOL).any():
        return np.inf
    # A shortcut that is in time but no usable arc completes no feasible route.
    # Time saved may turn into waiting, so only the cost beyond waiting is surely saved.
    shortcuts = usable[tails, heads]
    cost_rise = rise(graph.cost)[shortcuts] - graph.per_waiting * time_rise[shortcuts]
    return float(cost_rise.max(initial=0.0))
