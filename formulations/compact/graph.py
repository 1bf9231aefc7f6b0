"""One vehicle's arcs and windows for the compact models, from those of `core.preprocessing`.

This adds what only they need: narrow windows for small big-Ms, least waits and least times from
pickup to delivery. It also tests the arcs of requests with several pickups or alternatives, which
the core leaves to the labelling. Nothing here assumes the triangle inequality.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import (
    END_NODE,
    FIRST_STOP,
    START_NODE,
    STOPS,
    Mask,
    Matrix,
    PreprocessedGraph,
    are_deliveries,
    are_single_stops,
    preprocess,
)
from pdptw_exact.core.problem import FEASIBILITY_TOL, ProblemData
from pdptw_exact.core.rules.lateness import Lateness
from pdptw_exact.core.rules.ride_time.rule import RideTime

Arc = tuple[int, int]
Limit = TypeVar("Limit", float, Matrix)

_RELATIVE_TOL = 1e-14
"""The share by which a sum may differ from the evaluator's, which adds in another order."""


class ArcData(NamedTuple):
    """An arc's figures. Its `time` is the service at its tail and the driving."""

    time: float
    driving: float
    distance: float
    # The waiting at its head, even if its tail is served as late as possible.
    min_wait: float


@dataclass(frozen=True)
class CompactGraph:
    """Holds every feasible route of a vehicle, each with a schedule of the least cost.

    Nodes have their numbers in the problem.
    """

    vehicle: int
    start: int
    end: int
    stops: list[int]
    arcs: dict[Arc, ArcData]
    # By node: the window for the start of service, with the tolerance included.
    earliest: dict[int, float]
    latest: dict[int, float]
    # By pickup task: the least time from its start to the start of its delivery.
    min_time_to_delivery: dict[int, float]


def loosened(limit: Limit) -> Limit:
    """Return a limit with its tolerance, and room for sums taken in another order."""
    return limit + FEASIBILITY_TOL + _RELATIVE_TOL * abs(limit)


def build_graph(problem: ProblemData, vehicle: int, budget: Budget) -> CompactGraph:
    """Return the graph of a vehicle, which has neither periods nor shifts."""
    # The core's tolerance is absolute, and so is lost in rounding beside a huge leg or load.
    problem = problem.replace(
        nodes=problem.nodes.replace(closes=loosened(problem.nodes.closes)),
        fleet=problem.fleet.replace(capacity=loosened(problem.fleet.capacity)),
    )
    rides = [
        rule.replace(between_starts=loosened(rule.between_starts))
        for rule in problem.rules
        if isinstance(rule, RideTime)
    ]
    graph = preprocess(problem, vehicle, budget, rides)
    usable = graph.usable & np.isfinite(graph.distance)
    usable &= _fits_capacity(problem, graph) & _leaves_time_for_partners(problem, graph)
    has_arc = np.asarray(usable.any(axis=0) | usable.any(axis=1))
    due_times = (rule.due.min() for rule in problem.rules if isinstance(rule, Lateness))
    earliest, latest = _narrowed_windows(graph, usable, has_arc, min(due_times, default=np.inf))

    node, arcs = graph.original.tolist(), {}
    for i, j in np.argwhere(usable).tolist():
        is_between_stops = min(i, j) >= FIRST_STOP
        wait = max(0.0, earliest[j] - latest[i] - graph.time[i, j]) if is_between_stops else 0.0
        arcs[node[i], node[j]] = ArcData(
            graph.time[i, j], graph.driving[i, j], graph.distance[i, j], wait
        )
        budget.check()
    return CompactGraph(
        vehicle=vehicle,
        start=node[START_NODE],
        end=node[END_NODE],
        stops=graph.original[STOPS][has_arc[STOPS]].tolist(),
        arcs={arc: arcs[arc] for arc in sorted(arcs)},
        earliest=dict(zip(node, earliest.tolist(), strict=True)),
        latest=dict(zip(node, latest.tolist(), strict=True)),
        min_time_to_delivery={
            task: float(graph.shortest_time[np.ix_(pickup, delivery)].min(initial=np.inf))
            for task, pickup, delivery in _pickups(problem, graph)
        },
    )


def _pickups(problem: ProblemData, graph: PreprocessedGraph) -> Iterator[tuple[int, Mask, Mask]]:
    """Yield each pickup task, which of the graph's nodes are its own, and which its delivery's."""
    task, first_task = problem.nodes.task[graph.original], problem.requests.first_task.tolist()
    for request in range(problem.requests.count):
        *pickups, delivery = range(first_task[request], first_task[request + 1])
        for pickup in pickups:
            yield pickup, task == pickup, task == delivery


def _fits_capacity(problem: ProblemData, graph: PreprocessedGraph) -> Mask:
    """Return by arc whether the vehicle can hold the loads of both its ends, if it must.

    The loads of two requests are on board together, unless the arc is from a delivery to a pickup.
    Single stops count as empty here.
    """
    request = problem.nodes.request[graph.original]
    is_delivery = are_deliveries(problem, graph.original)
    amounts = np.abs(problem.nodes.load_change[graph.original])
    amounts[are_single_stops(problem, graph.original)] = 0.0
    fit = (amounts[:, None] + amounts <= problem.fleet.capacity[graph.vehicle]).all(axis=2)
    return np.asarray(fit | (request[:, None] == request) | (is_delivery[:, None] & ~is_delivery))


def _leaves_time_for_partners(problem: ProblemData, graph: PreprocessedGraph) -> Mask:
    """Return by arc whether the windows allow it together with the tasks that its ends imply.

    If the head is a delivery, the tail comes after its pickups. If the tail is a pickup, the head
    comes before its delivery.
    """
    opens, closes, shortest_time = graph.opens, graph.closes, graph.shortest_time
    # By arc: the earliest start at its tail, and the latest at its head.
    at_tail, at_head = np.tile(opens[:, None], len(opens)), np.tile(closes, (len(closes), 1))
    for _, pickup, delivery in _pickups(problem, graph):
        after = (opens[pickup, None] + shortest_time[pickup]).min(axis=0, initial=np.inf)
        before = (closes[delivery] - shortest_time[:, delivery]).max(axis=1, initial=-np.inf)
        at_tail[:, delivery] = np.maximum(at_tail[:, delivery], after[:, None])
        at_head[pickup] = np.minimum(at_head[pickup], before)
    return (at_tail <= closes[:, None]) & (at_head >= opens) & (at_tail + graph.time <= at_head)


def _narrowed_windows(
    graph: PreprocessedGraph, usable: Mask, has_arc: Mask, first_due: float
) -> tuple[Matrix, Matrix]:
    """Shrink open windows to the scale of the routes, which keeps the big-Ms small.

    A route gains nothing by waiting after every window has opened, or by setting out long before
    any closes and any stop is due. So some feasible schedules are lost, but each route keeps one
    of least cost.
    """
    if not has_arc.any():
        return graph.opens, graph.closes
    longest_route = loosened(float(np.where(usable, graph.time, 0.0).max(axis=1).sum()))
    latest = np.minimum(graph.closes, graph.opens[has_arc].max() + longest_route)
    earliest = np.maximum(graph.opens, min(latest[has_arc].min(), first_due) - longest_route)
    return earliest, latest
