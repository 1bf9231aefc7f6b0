"""Setup times, which a stop has unless the vehicle is at its location already."""

import math
from collections import Counter
from dataclasses import replace
from typing import Self

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.core.rules.hooks import Proposal
from pdptw_exact.core.rules.rule import Hooks, Mask, Rule, Source
from pdptw_exact.core.scheduling.breaks import BreakTable, new_break_table
from pdptw_exact.core.scheduling.window_test import keeps_windows, mark_departures
from pdptw_exact.jit.arrays import Flags, Floats, FloatTable
from pdptw_exact.jit.decorators import entry
from pdptw_exact.model.features import features_of, named
from pdptw_exact.model.resolved import Resolved, StopAlternative, Task


class Setup(Rule):
    """The nodes' own service times leave it out."""

    key = "setup"
    features = named(StopAlternative="setup ends_in_window")
    by_node, by_vehicle = ("time", "closes"), ("no_breaks", "is_free_at_start")
    adds_service = True

    time: Floats
    # The latest start with a setup, where that must end within the window. It is not derived from
    # the node's window, which a ride or a running day may narrow.
    closes: Floats
    # Whether a stop at the vehicle's start has none, wherever the stop before it is.
    is_free_at_start: Flags
    # Whether the rule for breaks tests insertions in its place. If not, a table without any.
    is_tested_with_breaks: bool
    no_breaks: BreakTable

    @classmethod
    def build(cls, source: Source) -> Self:
        """List the stops' setups."""
        closes = [
            s.closes - source.origin - s.setup if s.ends_in_window else math.inf
            for s in source.stops
        ]
        return cls(
            time=source.by_node([stop.setup for stop in source.stops], 0.0),
            closes=source.by_node(closes, math.inf),
            is_free_at_start=[False] * len(source.vehicles),
            is_tested_with_breaks=any(kind.breaks for kind, _ in source.vehicles),
            no_breaks=new_break_table(len(source.vehicles), 0, 0),
        )

    @staticmethod
    def hooks() -> Hooks:
        """Every scheduler reads its services from the timetable."""
        return Hooks(constrain=add_setups, mark=mark_setups, admits=leaves_room_for_setups)

    def without_handovers(self, has_shifts: Mask) -> Self:
        """Drop the setups that a handover just before the stop would save."""
        return self.replace(is_free_at_start=self.is_free_at_start | has_shifts)

    def added_time(self) -> float:
        """Return the longest setup."""
        return float(self.time.max())


@entry
def add_setups(rule: Setup, problem: ProblemData, buffer: EvaluationBuffer) -> None:
    """Lengthen the service of each stop that follows one elsewhere."""
    location, timetable = problem.nodes.location, buffer.timetable
    start = buffer.nodes[0]
    is_free_at_start = rule.is_free_at_start[problem.nodes.vehicle[start]]
    for position in range(1, buffer.size):
        node = buffer.nodes[position]
        if is_free_at_start and location[node] == location[start]:
            continue
        if location[node] != location[buffer.nodes[position - 1]]:
            timetable.service[position] += rule.time[node]
            timetable.closes[position] = min(timetable.closes[position], rule.closes[node])


@entry
def mark_setups(
    rule: Setup, problem: ProblemData, buffer: EvaluationBuffer, marks: FloatTable, first: int
) -> bool:
    """Mark the visits for the test of windows."""
    if rule.is_tested_with_breaks:
        return False
    return mark_departures(rule.no_breaks, rule.time, problem, buffer, marks, first)


@entry
def leaves_room_for_setups(
    rule: Setup, problem: ProblemData, marks: FloatTable, new: Proposal
) -> bool:
    """Whether all windows are kept with the setups."""
    return rule.is_tested_with_breaks or keeps_windows(
        rule.no_breaks, rule.time, problem, marks, new
    )


def with_certain_setups_as_service(instance: Resolved) -> Resolved:
    """Return an equivalent instance, in which a setup that every route makes is service.

    That is so where no other task and no vehicle's start shares the stop's location.
    """
    if "StopAlternative.setup" not in features_of(instance):
        return instance
    tasks = instance.tasks
    users = Counter(place for task in tasks for place in {a.location for a in task.alternatives})
    users.update(kind.start for kind in instance.vehicles if kind.start is not None)

    def folded_stop(stop: StopAlternative) -> StopAlternative:
        if users[stop.location] > 1:
            return stop
        closes = stop.closes - stop.setup if stop.ends_in_window else stop.closes
        service = stop.service + stop.setup
        return replace(stop, closes=closes, service=service, setup=0.0, ends_in_window=False)

    def folded(task: Task) -> Task:
        return replace(task, alternatives=tuple(map(folded_stop, task.alternatives)))

    requests = (
        replace(
            r, pickups=tuple(map(folded, r.pickups)), delivery=r.delivery and folded(r.delivery)
        )
        for r in instance.requests
    )
    return replace(instance, requests=tuple(requests))
