"""Soft deadlines: a stop that starts after its due time costs more for each unit of time."""

import math
from typing import Self

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.core.rules.rule import Hooks, Rule, Source
from pdptw_exact.core.scheduling.starts import schedule_without_breaks
from pdptw_exact.jit.arrays import Floats
from pdptw_exact.jit.decorators import entry
from pdptw_exact.model.features import named


class Lateness(Rule):
    """Costs are shares of the highest, so that a change of rates need not know of this rule."""

    key = "due"
    features = named(StopAlternative="due late_cost")
    by_node = "due", "share"

    due: Floats
    share: Floats
    highest_cost: float

    @classmethod
    def build(cls, source: Source) -> Self:
        """List the due times, on the problem's clock."""
        costs = source.by_node([stop.late_cost for stop in source.stops], 0.0)
        return cls(
            due=source.by_node([stop.due for stop in source.stops], math.inf) - source.origin,
            share=costs / costs.max(),
            highest_cost=costs.max(),
        )

    @staticmethod
    def hooks() -> Hooks:
        """Have the scheduler weigh lateness against waiting."""
        return Hooks(constrain=add_due_times, schedule=schedule_with_lateness)

    def most_lateness(self, latest_start: float) -> float:
        """Return how far a time lies past the first due time."""
        return max(0.0, latest_start - float(self.due.min()))

    def cost_of_lateness(self) -> float:
        """Return the highest cost."""
        return self.highest_cost


@entry
def add_due_times(rule: Lateness, _problem: ProblemData, buffer: EvaluationBuffer) -> None:
    """Copy the route's due times and their costs."""
    timetable, highest = buffer.timetable, 0.0
    for position in range(buffer.size):
        node = buffer.nodes[position]
        timetable.due[position], timetable.late_cost[position] = rule.due[node], rule.share[node]
        highest = max(highest, rule.share[node])
    if highest:
        timetable.has_lateness = timetable.needs_scheduler = True


@entry
def schedule_with_lateness(
    _rule: Lateness,
    problem: ProblemData,
    buffer: EvaluationBuffer,
    _shift: tuple[int, int],
    ready: float,
) -> float:
    """Call the scheduler."""
    return schedule_without_breaks(problem, buffer, ready)
