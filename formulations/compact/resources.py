"""The resource constraints of both compact models: time, order, load, distance and duration.

They are of the type of Miller, Tucker and Zemlin (1960): driving an arc ties a variable at its head
to one at its tail. Each task has one variable for each resource, whichever of its nodes is visited
and by whichever vehicle.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.formulations.compact.arcs import ArcFlowModel, VehicleClassFlow
from pdptw_exact.formulations.compact.graph import ArcData, loosened
from pdptw_exact.formulations.compact.program import COST_CAP_RATIO, ContinuousCost

DEPOT = -1
"""The task of a vehicle's start and end nodes."""


class Inequality(NamedTuple):
    """On continuous variables: Σ `plus` - Σ `minus` ≥ `rhs`."""

    plus: tuple[int, ...]
    minus: tuple[int, ...]
    rhs: float


ArcRule = Callable[[VehicleClassFlow, int, int, ArcData], Inequality | None]
"""Given a flow, the tasks at an arc's tail and head, and the arc: what holds if it is driven."""


class ResourceConstraints:
    """Adds the continuous variables and indicator constraints to an arc-flow model's program."""

    def __init__(self, model: ArcFlowModel, budget: Budget) -> None:
        self._model, self._budget = model, budget
        self._problem, self._program = model.problem, model.program
        # By task that some flow can visit: a window that covers those of all its nodes.
        self.windows: dict[int, tuple[float, float]] = {}
        for flow in model.flows:
            for stop in flow.visits:
                opens, closes = self.windows.get(model.task[stop], (math.inf, -math.inf))
                self.windows[model.task[stop]] = (
                    min(opens, flow.graph.earliest[stop]),
                    max(closes, flow.graph.latest[stop]),
                )
        # By task: the variable for the start of its service.
        self.starts = self.variables_by_task("time", lambda task: self.windows[task])
        # Likewise for its rank, which is at least its position on its route.
        self.ranks = self.variables_by_task("rank", lambda _: (1, len(self.windows)))

    def add_all(self) -> None:
        """Add every constraint that can bind."""
        self._add_time_windows()
        self._add_ranks()
        for dimension in range(self._problem.fleet.capacity.shape[1]):
            self._add_capacity(dimension)
        self.add_total("distance", self._problem.fleet.max_distance, lambda arc: arc.distance)
        self._add_max_duration()
        for flow in self._model.flows:
            if flow.per_waiting:
                self._add_waiting_cost(flow)

    def variables_by_task(
        self, resource: str, bounds: Callable[[int], tuple[float, float]]
    ) -> dict[int, int]:
        """Add a continuous variable for each task that some flow can visit."""
        add = self._program.add_continuous
        return {task: add(resource, *bounds(task)) for task in self.windows}

    def add_on_arcs(self, flows: Iterable[VehicleClassFlow], rule: ArcRule) -> None:
        """Add a rule's inequality for each arc.

        Arcs with the same inequality share one constraint, as in Naccache, Côté and Coelho (2018).
        """
        task, binaries = self._model.task, defaultdict(list)
        for flow in flows:
            for (tail, head), binary in flow.arcs.items():
                if inequality := rule(flow, task[tail], task[head], flow.graph.arcs[tail, head]):
                    binaries[inequality].append(binary)
                self._budget.check()
        for inequality, when in binaries.items():
            self._program.add_indicator(when, *inequality)
            self._budget.check()

    def _precedences(self) -> Iterator[tuple[int, int, list[VehicleClassFlow], list[int]]]:
        """Yield each pickup and its delivery, the flows that may serve them, and those binaries."""
        first_task = self._problem.requests.first_task.tolist()
        for request in range(self._problem.requests.count):
            *pickups, delivery = range(first_task[request], first_task[request + 1])
            flows = [flow for flow in self._model.flows if request in flow.serves]
            for pickup in pickups:
                if pickup in self.windows and delivery in self.windows:
                    yield pickup, delivery, flows, [flow.serves[request] for flow in flows]

    def _flows_limited_by(self, limits: Sequence[float]) -> list[VehicleClassFlow]:
        """Return the flows whose limit is finite. `limits` is by vehicle."""
        return [flow for flow in self._model.flows if limits[flow.graph.vehicle] < math.inf]

    def _add_time_windows(self) -> None:
        starts, add_indicator = self.starts, self._program.add_indicator

        def rule(flow: VehicleClassFlow, tail: int, head: int, arc: ArcData) -> Inequality:
            graph = flow.graph
            if tail == DEPOT:
                return Inequality((starts[head],), (), graph.earliest[graph.start] + arc.time)
            if head == DEPOT:
                return Inequality((), (starts[tail],), arc.time - graph.latest[graph.end])
            return Inequality((starts[head],), (starts[tail],), arc.time)

        self.add_on_arcs(self._model.flows, rule)
        for flow in self._model.flows:
            for stop, visit in flow.visits.items():
                start = starts[self._model.task[stop]]
                add_indicator([visit], [start], [], flow.graph.earliest[stop])
                add_indicator([visit], [], [start], -flow.graph.latest[stop])
        for pickup, delivery, flows, when in self._precedences():
            min_time = min(flow.graph.min_time_to_delivery[pickup] for flow in flows)
            if min_time < math.inf:
                add_indicator(when, [starts[delivery]], [starts[pickup]], min_time)

    def _add_ranks(self) -> None:
        """Rank the tasks, as times allow subtours and broken precedence among stops 0 apart."""
        ranks = self.ranks

        def rule(_flow: VehicleClassFlow, tail: int, head: int, _arc: ArcData) -> Inequality | None:
            if DEPOT in (tail, head):
                return None
            return Inequality((ranks[head],), (ranks[tail],), 1)

        self.add_on_arcs(self._model.flows, rule)
        for pickup, delivery, _, when in self._precedences():
            self._program.add_indicator(when, [ranks[delivery]], [ranks[pickup]], 1)

    def _add_capacity(self, dimension: int) -> None:
        """Follow the load after each task, for the vehicles that can't hold all loads at once.

        That load leaves out the preloads. Where there are any, it is the peak load that is limited.
        """
        problem, nodes = self._problem, self._problem.requests.first_node[:-1]
        preloads = problem.nodes.preload[nodes, dimension]
        changes = problem.nodes.load_change[nodes, dimension] + preloads
        total, change = float(np.maximum(changes, preloads).sum()), changes.tolist()
        limits = [
            loosened(capacity) if capacity < total else math.inf
            for capacity in problem.fleet.capacity[:, dimension]
        ]
        if not (flows := self._flows_limited_by(limits)):
            return
        resource, largest = f"load {dimension}", max(limits[flow.graph.vehicle] for flow in flows)
        loads = self.variables_by_task(
            resource, lambda task: (max(0, change[task]), largest + min(0, change[task]))
        )

        def rule(_flow: VehicleClassFlow, tail: int, head: int, _arc: ArcData) -> Inequality | None:
            if DEPOT in (tail, head):
                return None
            return Inequality((loads[head],), (loads[tail],), change[head])

        self.add_on_arcs(flows, rule)
        if preloads.any():
            loads = self._add_peak_loads(resource, flows, loads, preloads.tolist(), largest)
        for flow in flows:
            for stop, visit in flow.visits.items():
                load = loads[self._model.task[stop]]
                self._program.add_indicator([visit], [], [load], -limits[flow.graph.vehicle])

    def _add_peak_loads(
        self,
        resource: str,
        flows: Sequence[VehicleClassFlow],
        loads: dict[int, int],
        preload: Sequence[float],
        largest: float,
    ) -> dict[int, int]:
        """Return by task a variable for the most on board so far, without later tasks' preloads."""
        peaks = self.variables_by_task(resource, lambda task: (preload[task], largest))

        def rule(_flow: VehicleClassFlow, tail: int, head: int, _arc: ArcData) -> Inequality | None:
            if DEPOT in (tail, head):
                return None
            return Inequality((peaks[head],), (peaks[tail],), preload[head])

        self.add_on_arcs(flows, rule)
        for flow in flows:
            for stop, visit in flow.visits.items():
                task = self._model.task[stop]
                self._program.add_indicator([visit], [peaks[task]], [loads[task]], 0)
        return peaks

    def add_total(
        self, resource: str, by_vehicle: Iterable[float], amount: Callable[[ArcData], float]
    ) -> None:
        """Follow the sum of an amount over the arcs up to each task, and limit it by vehicle."""
        limits = [loosened(limit) for limit in by_vehicle]
        if not (flows := self._flows_limited_by(limits)):
            return
        largest = max(limits[flow.graph.vehicle] for flow in flows)
        totals = self.variables_by_task(resource, lambda _: (0, largest))

        def rule(flow: VehicleClassFlow, tail: int, head: int, arc: ArcData) -> Inequality:
            if tail == DEPOT:
                return Inequality((totals[head],), (), amount(arc))
            if head == DEPOT:
                return Inequality((), (totals[tail],), amount(arc) - limits[flow.graph.vehicle])
            return Inequality((totals[head],), (totals[tail],), amount(arc))

        self.add_on_arcs(flows, rule)

    def _add_max_duration(self) -> None:
        limits = [loosened(limit) for limit in self._problem.fleet.max_duration]
        if flows := self._flows_limited_by(limits):
            self.add_departures(flows, limits)

    def add_departures(
        self, flows: Sequence[VehicleClassFlow], limits: Sequence[float]
    ) -> dict[int, int]:
        """Pass a route's departure time on from task to task, and compare it with the return.

        `limits` are on the duration, by vehicle. Returns by task a variable that is no later than
        the departure.
        """
        starts = self.starts
        largest = max(limits[flow.graph.vehicle] for flow in flows)
        first_departure = min(flow.graph.earliest[flow.graph.start] for flow in flows)

        def bounds(task: int) -> tuple[float, float]:
            opens, closes = self.windows[task]
            return max(first_departure, opens - largest), closes

        departures = self.variables_by_task("time", bounds)

        def rule(flow: VehicleClassFlow, tail: int, head: int, arc: ArcData) -> Inequality:
            if tail == DEPOT:
                return Inequality((starts[head],), (departures[head],), arc.time)
            if head == DEPOT:
                limit = limits[flow.graph.vehicle]
                return Inequality((departures[tail],), (starts[tail],), arc.time - limit)
            return Inequality((departures[tail],), (departures[head],), 0)

        self.add_on_arcs(flows, rule)
        return departures

    def _add_waiting_cost(self, flow: VehicleClassFlow) -> None:
        """Cost the waiting beyond what the arcs' costs include, at a route's last task.

        It is how far the start there lies after the *no-wait start*: the time that the route could
        reach, leaving as late as its windows allow, if it never waited. That time is held negated,
        so that every variable is best at its least: with a wait for each task, CP-SAT would
        propagate one tick at a time.
        """
        graph, program, task_of = flow.graph, self._program, self._model.task
        first = min(graph.earliest[stop] for stop in flow.visits)
        last = max(graph.latest[stop] for stop in flow.visits)
        max_wait = min(last - first, COST_CAP_RATIO * program.upper / flow.per_waiting)
        negated_no_wait, waits = {}, {}
        for task in sorted({task_of[stop] for stop in flow.visits}):
            opens, closes = self.windows[task]
            earliest = max(first, opens - max_wait)
            negated_no_wait[task] = program.add_continuous("time", -closes, -earliest)
            waits[task] = program.add_continuous("time", 0, max_wait)
        for stop, visit in flow.visits.items():
            program.add_indicator(
                [visit], [negated_no_wait[task_of[stop]]], [], -graph.latest[stop]
            )

        def rule(_flow: VehicleClassFlow, tail: int, head: int, arc: ArcData) -> Inequality | None:
            if tail == DEPOT:
                return None
            if head == DEPOT:
                return Inequality((waits[tail],), (self.starts[tail], negated_no_wait[tail]), 0)
            return Inequality(
                (negated_no_wait[head],), (negated_no_wait[tail],), -arc.time - arc.min_wait
            )

        self.add_on_arcs([flow], rule)
        program.continuous_costs.append(ContinuousCost(flow.per_waiting, list(waits.values())))
