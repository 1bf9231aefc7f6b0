"""The arc-flow part of both compact models: which arcs are driven, and at what cost.

Each vehicle class (a vehicle with one crew size) has a flow of its own. Pairing, that a request's
tasks lie on the same route of that flow, is left out: there the two models differ.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import NodeSequence, ProblemData
from pdptw_exact.core.stages import Level
from pdptw_exact.formulations.compact.graph import Arc, ArcData, CompactGraph
from pdptw_exact.formulations.compact.program import MixedIntegerProgram


@dataclass(frozen=True)
class StageSpec:
    """Minimise one stage's objective over the plans within limits on unserved requests and routes.

    `start` is such a plan, and `upper` its objective. A solver's errors must stay well within
    `resolution`.
    """

    level: Level
    # A sum of the requests' weights.
    max_unserved: int
    min_routes: int
    max_routes: int
    start: Sequence[NodeSequence]
    upper: float
    resolution: float


@dataclass
class VehicleClassFlow:
    """The binaries of one vehicle with one crew size. Fixing the crew makes the cost linear."""

    graph: CompactGraph
    crew: int
    max_routes: int
    # The cost of a unit of waiting, the crew's wages included.
    per_waiting: float
    # The routes of the starting plan that this flow drives.
    start_routes: list[NodeSequence]
    # The binaries, by arc, by node and by request.
    arcs: dict[Arc, int] = field(default_factory=dict)
    visits: dict[int, int] = field(default_factory=dict)
    serves: dict[int, int] = field(default_factory=dict)

    @property
    def departures(self) -> list[int]:
        """The binaries of the arcs that begin a route."""
        return [binary for (tail, _), binary in self.arcs.items() if tail == self.graph.start]


class ArcFlowModel:
    """The binaries of one stage's `program`, and the constraints among them.

    `evaluated` has the true costs of routes, and infinity for prefixes that no route can have.
    An infeasible-path cut forbids each of them. A feasible one then gets a variable of its own, at
    its true cost.
    """

    def __init__(
        self,
        problem: ProblemData,
        graphs: Sequence[CompactGraph],
        stage: StageSpec,
        evaluated: Mapping[NodeSequence, float],
        budget: Budget,
    ) -> None:
        self.problem, self.stage, self._evaluated = problem, stage, evaluated
        self.program = MixedIntegerProgram(stage.upper, stage.resolution)
        # By node.
        self.request: list[int] = problem.nodes.request.tolist()
        self.task: list[int] = problem.nodes.task.tolist()
        self.flows = [flow for graph in graphs for flow in self._flows_of(graph)]
        for flow in self.flows:
            self._add_arcs(flow, budget)
        self._route_binaries = {
            route: self.program.add_binary(
                route in stage.start, self._objective(routes=1, value=cost)
            )
            for route, cost in evaluated.items()
            if cost < math.inf
        }
        self._cover_requests()
        self._limit_routes(graphs)
        self._add_path_cuts()

    def routes(self, chosen: set[int]) -> list[NodeSequence]:
        """Return the routes of the solution in which the `chosen` binaries are 1."""
        routes = [route for route, binary in self._route_binaries.items() if binary in chosen]
        for flow in self.flows:
            driven = [arc for arc, binary in flow.arcs.items() if binary in chosen]
            successor = dict(driven)
            for path in ([tail, head] for tail, head in driven if tail == flow.graph.start):
                while path[-1] != flow.graph.end:
                    path.append(successor[path[-1]])
                routes.append(tuple(path))
        return routes

    def _objective(self, *, unserved: float = 0, routes: float = 0, value: float = 0) -> float:
        """Of a variable's costs in the three stages, return the one that this stage minimises."""
        return {"unserved": unserved, "routes": routes, "value": value}[self.stage.level]

    def _flows_of(self, graph: CompactGraph) -> Iterator[VehicleClassFlow]:
        """Yield a flow for each crew size, or only for the largest if workers cost nothing.

        A route also fits the flows with a larger crew than it needs, but costs more there.
        """
        fleet, workers, vehicle = self.problem.fleet, self.problem.nodes.workers, graph.vehicle
        per_worker = self._objective(value=fleet.per_worker[vehicle])
        per_waiting = self._objective(value=fleet.per_waiting[vehicle])
        crews = sorted(set(workers[graph.stops].tolist()))
        max_routes = min(int(fleet.count[vehicle]), self.stage.max_routes)
        unplaced = [r for r in self.stage.start if r[0] == graph.start and r not in self._evaluated]
        for crew in crews if per_worker else crews[-1:]:
            fitting = [route for route in unplaced if workers[list(route)].max() <= crew]
            unplaced = [route for route in unplaced if route not in fitting]
            yield VehicleClassFlow(
                graph, crew, max_routes, per_waiting + per_worker * crew, fitting
            )

    def _arc_cost(self, flow: VehicleClassFlow, arc: ArcData, *, begins_route: bool) -> float:
        fleet, vehicle = self.problem.fleet, flow.graph.vehicle
        value = (
            (fleet.fixed[vehicle] if begins_route else 0.0)
            + fleet.per_distance[vehicle] * arc.distance
            + fleet.per_driving[vehicle] * arc.driving
            + fleet.per_service[vehicle] * (arc.time - arc.driving)
            + fleet.per_worker[vehicle] * flow.crew * arc.time
            + flow.per_waiting * arc.min_wait
        )
        return self._objective(routes=1 if begins_route else 0, value=value)

    def _add_arcs(self, flow: VehicleClassFlow, budget: Budget) -> None:
        """Have a flow enter and leave one node of each task of the requests that it serves."""
        graph, program, workers = flow.graph, self.program, self.problem.nodes.workers.tolist()
        driven = {arc for route in flow.start_routes for arc in pairwise(route)}
        visited = {tail for tail, _ in driven}
        entering, leaving, visits_of_task = defaultdict(list), defaultdict(list), defaultdict(list)
        for (tail, head), arc in graph.arcs.items():
            if max(workers[tail], workers[head]) <= flow.crew:
                cost = self._arc_cost(flow, arc, begins_route=tail == graph.start)
                flow.arcs[tail, head] = binary = program.add_binary((tail, head) in driven, cost)
                leaving[tail].append(binary)
                entering[head].append(binary)
            budget.check()
        for stop in graph.stops:
            if workers[stop] <= flow.crew:
                flow.visits[stop] = binary = program.add_binary(stop in visited)
                program.add_equality(entering[stop], [binary])
                program.add_equality(leaving[stop], [binary])
                visits_of_task[self.task[stop]].append(binary)
        served = {self.request[node] for node in visited}
        first_task = self.problem.requests.first_task
        for request in sorted({self.request[stop] for stop in flow.visits}):
            flow.serves[request] = binary = program.add_binary(request in served)
            for task in range(first_task[request], first_task[request + 1]):
                program.add_equality(visits_of_task[task], [binary])

    def _cover_requests(self) -> None:
        """Have each request served once or left out, and limit the weight of those left out."""
        requests, program = self.problem.requests, self.program
        served = {self.request[node] for route in self.stage.start for node in route}
        serving = defaultdict(list)
        for flow in self.flows:
            for request, binary in flow.serves.items():
                serving[request].append(binary)
        for route, binary in self._route_binaries.items():
            for request in {self.request[stop] for stop in route[1:-1]}:
                serving[request].append(binary)
        weights = {}
        for request, weight in enumerate(requests.weight.tolist()):
            cost = self._objective(unserved=weight, value=requests.penalty[request])
            left_out = program.add_binary(request not in served, cost)
            program.add_cardinality([left_out, *serving[request]], 1, 1)
            if weight:
                weights[left_out] = weight
        program.add_knapsack(weights, self.stage.max_unserved)

    def _limit_routes(self, graphs: Sequence[CompactGraph]) -> None:
        """Limit the number of routes of each vehicle, and of the whole fleet."""
        all_routes = []
        for graph in graphs:
            own = [b for route, b in self._route_binaries.items() if route[0] == graph.start]
            own += [b for flow in self.flows if flow.graph is graph for b in flow.departures]
            self.program.add_cardinality(own, 0, int(self.problem.fleet.count[graph.vehicle]))
            all_routes += own
        self.program.add_cardinality(all_routes, self.stage.min_routes, self.stage.max_routes)

    def _add_path_cuts(self) -> None:
        """Let no flow use all the arcs of an evaluated path."""
        for path in self._evaluated:
            arcs = list(pairwise(path))
            for flow in self.flows:
                if all(arc in flow.arcs for arc in arcs):
                    self.program.add_cardinality([flow.arcs[arc] for arc in arcs], 0, len(arcs) - 1)
