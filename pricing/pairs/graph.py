"""The graph of a day of plain pairs: each request's pickup, and after all those each delivery."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.evaluation_buffer import new_buffer
from pdptw_exact.core.preprocessing import END_NODE, START_NODE, PreprocessedGraph, preprocess
from pdptw_exact.core.problem import END, HANDOVER, NodeSequence, ProblemData
from pdptw_exact.core.relaxations import without_shifts
from pdptw_exact.core.shifts.handovers import at_best_handovers, best_handovers
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.pricing.pairs.costing import PathCosting, cost_paths
from pdptw_exact.pricing.paths.graph import ArcGraph, Arcs
from pdptw_exact.pricing.paths.paths import Indices, Paths, Vector

_STEPS_PER_WORK, _STEPS_PER_CALL = 50, 1_000_000


@dataclass(frozen=True)
class PairGraph(ArcGraph):
    """An arc's time and length are the least over all periods, with a handover or without."""

    problem: ProblemData
    # Of the problem without its shifts, for each vehicle type that is in use.
    preprocessed: Sequence[PreprocessedGraph]

    @classmethod
    def of(cls, problem: ProblemData, budget: Budget) -> "PairGraph":
        """Return the graph of a problem in which each request has just two nodes."""
        relaxed, parts = without_shifts(problem), []
        graphs = [
            preprocess(relaxed, vehicle, budget, problem.rules.in_labels(vehicle))
            for vehicle in np.flatnonzero(problem.fleet.count).tolist()
        ]
        vertex_of = _vertices_of_nodes(problem)
        for graph in graphs:
            is_arc = graph.usable.copy()
            is_arc[START_NODE, END_NODE] = False
            tail, head = np.nonzero(is_arc)
            parts.append(
                Arcs(
                    vehicle=np.full(len(tail), graph.vehicle),
                    tail=vertex_of[graph.original[tail]],
                    head=vertex_of[graph.original[head]],
                    reloads=np.zeros(len(tail), bool),
                    duration=graph.time[is_arc],
                    earliest=graph.opens[head],
                    latest=graph.closes[tail],
                    distance=graph.distance[is_arc],
                    driving=graph.driving[is_arc],
                )
            )
        requests = problem.requests.count
        return cls(
            Arcs.joined(parts), requests, 2 * requests + 2, problem.fleet.size, problem, graphs
        )

    @cached_property
    def vertex_of(self) -> Indices:
        """By node of the problem."""
        return _vertices_of_nodes(self.problem)

    def paths_of(self, route: NodeSequence) -> list[Indices]:
        """Return the path of a route less its handovers, if its arcs exist."""
        vertices = self.vertex_of[[node for node in route if node != route[0] + HANDOVER]]
        vehicle = self.problem.nodes.vehicle[route[0]]
        path = self.arc_numbers[vehicle, vertices[:-1], vertices[1:], 0]
        return [path] if (path >= 0).all() else []

    def nodes_of(self, path: Indices) -> NodeSequence:
        """Return a path's route, without handovers."""
        tail_node, head_node = self._end_nodes
        return (int(tail_node[path[0]]), *head_node[path].tolist())

    def routes_of(
        self, paths: Sequence[Indices], evaluator: Evaluator, budget: Budget
    ) -> list[NodeSequence]:
        """Return the routes of some paths that have a cost, each with its best handovers."""
        routes = list(map(self.nodes_of, paths))
        if not self.problem.fleet.has_shifts.any():
            return routes
        return [route for route, _ in at_best_handovers(self.problem, routes, Budget())]

    def costs_lie_on_arcs(self, problem: ProblemData) -> bool:
        """Whether each path costs just what its arcs do."""
        fleet, has_periods = problem.fleet, problem.travel.period_count > 1
        pays_crew = (fleet.per_worker > 0) & problem.nodes.workers.any()
        pays_for_rules = problem.rules.add_service or fleet.per_lateness.any()
        return (
            not pays_for_rules
            and not ((fleet.per_waiting > 0) | pays_crew | fleet.has_shifts | has_periods).any()
        )

    def path_costs(
        self, paths: Paths, problem: ProblemData, arc_costs: Vector, budget: Budget
    ) -> Vector:
        """Return the paths' costs at a problem's rates; infinite if one is the path of no route."""
        tail_node, head_node = self._end_nodes
        if problem.fleet.has_shifts.any():
            nodes = np.insert(head_node[paths.arcs], paths.first[:-1], tail_node[paths.first_arcs])
            first = paths.first + np.arange(len(paths.first))
            return best_handovers(problem, first, nodes, budget).costs
        costing = PathCosting(
            first=paths.first,
            arcs=paths.arcs,
            tail_node=tail_node,
            head_node=head_node,
            costs=np.zeros(len(paths)),
            max_work=_STEPS_PER_CALL,
        )
        buffer = new_buffer(problem)
        while costing.next_path < len(paths):
            costing.work = 0
            cost_paths(problem, buffer, costing)
            budget.check(costing.work / _STEPS_PER_WORK)
        return costing.costs

    @cached_property
    def _end_nodes(self) -> tuple[Indices, Indices]:
        """By arc: the problem's nodes at its tail and at its head."""
        arcs, starts = self.arcs, self.problem.fleet.start_node[self.arcs.vehicle]
        node_of = np.append(np.argsort(self.vertex_of[: self.source]), [0, 0])
        tails = np.where(self.starts, starts, node_of[arcs.tail])
        return tails, np.where(self.ends, starts + END, node_of[arcs.head])


def _vertices_of_nodes(problem: ProblemData) -> Indices:
    """Return each node's vertex. Nodes alternate between a request's pickup and its delivery."""
    requests = problem.requests.count
    vertices = np.full(len(problem.nodes.request), 2 * requests)
    vertices[: 2 * requests] = np.arange(2 * requests).reshape(2, requests).T.ravel()
    vertices[problem.fleet.start_node + END] += 1
    return vertices
