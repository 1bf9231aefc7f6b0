"""Drivers' breaks. `scheduling.breaks` places them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import FEASIBILITY_TOL, ProblemData
from pdptw_exact.core.rules.hooks import Proposal
from pdptw_exact.core.rules.rule import Hooks, Past, Rule, Source
from pdptw_exact.core.scheduling.breaks import BreakTable, new_break_table, schedule_with_breaks
from pdptw_exact.core.scheduling.starts import schedule_without_breaks
from pdptw_exact.core.scheduling.window_test import keeps_windows, mark_departures
from pdptw_exact.jit.arrays import Floats, FloatTable
from pdptw_exact.jit.decorators import entry
from pdptw_exact.model.features import named
from pdptw_exact.model.resolved import ResolvedBreak


def _disjoint(windows: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Join those of some sorted windows that overlap."""
    joined = [windows[0]]
    for opens, closes in windows[1:]:
        if opens <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(closes, joined[-1][1])
        else:
            joined.append((opens, closes))
    return joined


def _counted_from(origin: float, rest: ResolvedBreak) -> ResolvedBreak:
    return replace(rest, windows=tuple((a - origin, b - origin) for a, b in rest.windows))


def _set_row(table: BreakTable, vehicle: int, breaks: Sequence[ResolvedBreak]) -> None:
    """Give a vehicle some breaks, whose times are on the problem's clock."""
    table.count[vehicle] = len(breaks)
    table.departure_after[vehicle, 0] = free = -math.inf
    for number, rest in enumerate(breaks):
        windows = _disjoint(rest.windows)
        at = vehicle, number
        table.index[at], table.duration[at] = rest.index, rest.duration
        table.window_count[at], table.always[at] = len(windows), rest.always
        table.opens[at][: len(windows)], table.closes[at][: len(windows)] = np.transpose(windows)
        starts = (max(free, a) for a, b in windows if free <= b + FEASIBILITY_TOL)
        free = math.inf if rest.always else min(starts, default=math.inf) + rest.duration
        table.departure_after[vehicle, number + 1] = free
    table.return_before[vehicle, len(breaks)] = due = math.inf
    for number, rest in reversed(list(enumerate(breaks))):
        by = due - rest.duration
        starts = (min(by, b) for a, b in rest.windows if a <= by + FEASIBILITY_TOL)
        due = -math.inf if rest.always else max(starts, default=-math.inf)
        table.return_before[vehicle, number] = due


def _row(table: BreakTable, vehicle: int) -> list[ResolvedBreak]:
    """Return what `_set_row` was given."""
    breaks = []
    for at in ((vehicle, number) for number in range(table.count[vehicle])):
        windows = zip(table.opens[at].tolist(), table.closes[at].tolist(), strict=True)
        own = tuple(windows)[: table.window_count[at]]
        breaks.append(ResolvedBreak(table.index[at], own, table.duration[at], table.always[at]))
    return breaks


def _has_begun(rest: ResolvedBreak, past: Past) -> bool:
    return past.breaks.get(rest.index, math.inf) <= past.now


def _from_now_on(rest: ResolvedBreak, past: Past) -> ResolvedBreak | None:
    """Return a break as it stands for a vehicle that has left, or None if it is settled."""
    if _has_begun(rest, past):
        start = past.breaks[rest.index]
        return replace(rest, windows=((start, start),), always=True)
    ahead = tuple((max(a, past.now), b) for a, b in rest.windows if b + FEASIBILITY_TOL >= past.now)
    return replace(rest, windows=ahead) if ahead and not past.has_returned else None


class Breaks(Rule):
    """No vehicle with shifts or periods has any."""

    key = "breaks"
    features = named(VehicleType="breaks")
    by_node, by_vehicle = ("setup",), ("table",)
    why_not = "could serve it without its breaks, but no times leave room for those"

    table: BreakTable
    # By node. The test of an insertion needs it.
    setup: Floats

    @classmethod
    def build(cls, source: Source) -> Self:
        """Tabulate each vehicle's breaks."""
        by_vehicle = [kind.breaks_in(window) for kind, window in source.vehicles]
        windows = max(len(rest.windows) for breaks in by_vehicle for rest in breaks)
        table = new_break_table(len(by_vehicle), max(map(len, by_vehicle)), windows)
        for vehicle, breaks in enumerate(by_vehicle):
            _set_row(table, vehicle, [_counted_from(source.origin, rest) for rest in breaks])
        return cls(table=table, setup=source.by_node([stop.setup for stop in source.stops], 0.0))

    @staticmethod
    def hooks() -> Hooks:
        """Its scheduler also serves for ride times and lateness."""
        return Hooks(
            constrain=ask_for_breaks,
            schedule=schedule_around_breaks,
            mark=mark_breaks,
            admits=leaves_room_for_breaks,
        )

    def without_added_service(self, most: float) -> Self:
        """Forget the setups."""
        return self.replace(setup=np.zeros_like(self.setup)) if most else self

    def applies_to(self, vehicle: int) -> bool:
        """Whether the vehicle has a break."""
        return bool(self.table.count[vehicle])

    def keep_past(self, vehicle: int, past: Past) -> None:
        """Hold the breaks that have begun at their times, and let no other begin before now."""
        breaks, before = _row(self.table, vehicle), self.table.departure_after[vehicle]
        begun = [number for number, rest in enumerate(breaks) if _has_begun(rest, past)]
        # So many fit before the departure, even if the plan has yet to take them.
        over = int((before[1 : len(breaks) + 1] <= past.departure + FEASIBILITY_TOL).sum())
        left = (_from_now_on(rest, past) for rest in breaks[min([over, *begun]) :])
        _set_row(self.table, vehicle, list(filter(None, left)))

    def added_time(self) -> float:
        """Return the length of all breaks of one vehicle."""
        return float(self.table.duration.sum(axis=1).max())

    def last_opening(self) -> float:
        """Return when the last window of a break opens."""
        return float(self.table.opens.max())

    def most_breaks(self) -> int:
        """Return the width of the table."""
        return int(self.table.duration.shape[1])


@entry
def ask_for_breaks(rule: Breaks, problem: ProblemData, buffer: EvaluationBuffer) -> None:
    """Have the scheduler called for a vehicle with breaks."""
    if rule.table.count[problem.nodes.vehicle[buffer.nodes[0]]]:
        buffer.timetable.needs_scheduler = True


@entry
def schedule_around_breaks(
    rule: Breaks,
    problem: ProblemData,
    buffer: EvaluationBuffer,
    _shift: tuple[int, int],
    ready: float,
) -> float:
    """Call the scheduler."""
    if rule.table.count[problem.nodes.vehicle[buffer.nodes[0]]]:
        return schedule_with_breaks(rule.table, problem, buffer, ready)
    return schedule_without_breaks(problem, buffer, ready)


@entry
def mark_breaks(
    rule: Breaks, problem: ProblemData, buffer: EvaluationBuffer, marks: FloatTable, first: int
) -> bool:
    """Mark the visits for the test of windows."""
    return mark_departures(rule.table, rule.setup, problem, buffer, marks, first)


@entry
def leaves_room_for_breaks(
    rule: Breaks, problem: ProblemData, marks: FloatTable, new: Proposal
) -> bool:
    """Whether the breaks can be placed so that all windows are kept."""
    return keeps_windows(rule.table, rule.setup, problem, marks, new)
