"""Departure time optimisation for each shift: cheapest first, then shortest, then earliest.

Leaving later never means arriving earlier, so the departures that meet the windows form an
interval. Over it, distance, driving, waiting and lateness are piecewise linear in the departure and
overtime is convex. The best departure is therefore at a breakpoint, where a limit is reached, or
where overtime balances the other costs.

At fixed travel times, routes with ride times, breaks or due times are left to `timing`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple
from itertools import pairwise
from math import inf

from pdptw_exact.checker.timeline import FEASIBILITY_TOL, LegAndStop, RouteTimeline, ShiftSchedule
from pdptw_exact.checker.timing import scheduler as timing
from pdptw_exact.model.resolved import TOLERANCE

Criterion = Callable[[ShiftSchedule], float]

_NOISE = 1e-9
_RELATIVE_NOISE = 1e-12
"""A difference up to this size, or this share, is put down to rounding."""
_BESIDE_A_JUMP = 1e-6
"""Where arrivals are discontinuous, departures this far to either side are tried too."""
_LARGEST_EXPONENT = 700.0
"""A little more would make `math.exp` overflow."""


def schedule(timeline: RouteTimeline) -> list[ShiftSchedule]:
    """Drive a route, choosing the departures that aren't given.

    Where no schedule is feasible, the one returned is nowhere later than it has to be.
    """
    if timing.is_needed(timeline):
        return [timing.schedule(timeline)]
    earliest = _shift_by_shift(timeline, lambda _number, ready, _before: ready)
    if None not in timeline.given or any(shift.blocked for shift in earliest):
        return earliest
    best = _Scheduler(timeline, earliest, 0.0).run(lambda shift: shift.cost)
    if timeline.within_limits(best):
        return best
    return next(
        (
            schedules
            for schedules in _fallbacks(timeline, earliest, best)
            if timeline.within_limits(schedules) and timeline.on_time(schedules)
        ),
        best,
    )


def _fallbacks(
    timeline: RouteTimeline, earliest: list[ShiftSchedule], best: list[ShiftSchedule]
) -> Iterator[list[ShiftSchedule]]:
    """Yield schedules that may keep to the limits where the cheapest one doesn't."""
    if timeline.vehicle.travel.periods and len(timeline.shifts) > 1:
        # A cheap early shift can use up what a later one needs.
        scheduler = _Scheduler(timeline, earliest, 0.0)
        yield scheduler.run(lambda shift: shift.duration)
        yield scheduler.run(lambda shift: shift.distance)
        yield earliest
    excess = sum(shift.duration for shift in best) - timeline.vehicle.max_duration
    if 0 < excess <= FEASIBILITY_TOL * (1 + len(best)):
        yield _Scheduler(timeline, earliest, TOLERANCE).run(lambda shift: shift.cost)


def _representable(timeline: RouteTimeline, time: float, direction: float) -> float:
    """Round to a time that survives being written on the instance's clock."""
    written = time + timeline.zero
    if (written - timeline.zero - time) * direction < -_NOISE:
        written = math.nextafter(written, direction * inf)
    return written - timeline.zero


def _shift_by_shift(
    timeline: RouteTimeline, choose: Callable[[int, float, list[ShiftSchedule]], float]
) -> list[ShiftSchedule]:
    """Drive all shifts. `choose` gets a shift's number, its earliest departure and those before."""
    schedules: list[ShiftSchedule] = []
    ready = timeline.opens
    for number, (steps, given) in enumerate(zip(timeline.shifts, timeline.given, strict=True)):
        first = _representable(timeline, ready, 1)
        schedules.append(
            timeline.drive(steps, choose(number, first, schedules) if given is None else given)
        )
        ready = schedules[-1].arrivals[-1] + timeline.handover
    return schedules


def _beats(
    challenger: ShiftSchedule, holder: ShiftSchedule, criterion: Criterion, noise: float
) -> bool:
    saving = criterion(holder) - criterion(challenger)
    if abs(saving) > noise + _RELATIVE_NOISE * criterion(challenger):
        return saving > 0
    return challenger.duration < holder.duration - _NOISE


class _Scheduler:
    """Picks departures that keep each start within `leeway` of its window, or at its earliest."""

    def __init__(
        self, timeline: RouteTimeline, earliest: list[ShiftSchedule], leeway: float
    ) -> None:
        self._timeline, self._earliest = timeline, earliest
        # By shift: the latest start of each step, and the latest departure.
        self._last_starts: list[list[float]] = []
        self._last_departures: list[float] = []
        leave_by = inf
        for number in reversed(range(len(earliest))):
            steps, given = timeline.shifts[number], timeline.given[number]
            soonest = earliest[number]
            leave_by -= timeline.handover
            starts = []
            for step, start in zip(reversed(steps), reversed(soonest.starts), strict=True):
                starts.append(max(start, min(step.closes + leeway, leave_by - step.service)))
                leave_by = step.leg.latest_departure(starts[-1])
            leave_by = leave_by if given is None else given
            self._last_starts.insert(0, starts[::-1])
            self._last_departures.insert(0, leave_by)

    def run(self, criterion: Criterion) -> list[ShiftSchedule]:
        """Give each shift in turn the departure that is best by `criterion`."""

        def choose(number: int, first: float, before: list[ShiftSchedule]) -> float:
            last = max(first, _representable(self._timeline, self._last_departures[number], -1))
            if self._timeline.vehicle.travel.periods:
                return self._best(number, first, last, before, criterion)
            return max(first, min(last, self._without_waiting(self._timeline.shifts[number])))

        return _shift_by_shift(self._timeline, choose)

    def _without_waiting(self, steps: Sequence[LegAndStop]) -> float:
        """Return the first departure with no waiting, under time-independent travel.

        Up to there, leaving later only removes waiting and doesn't move the shift's end.
        """
        departure = -inf
        for step in reversed(steps):
            departure = step.leg.latest_departure(max(step.opens, departure - step.service))
        # Rounded as writing it on the instance's clock will round it.
        return departure + self._timeline.zero - self._timeline.zero

    def _breakpoints(self, number: int) -> set[float]:
        """Return the departures at which a leg meets a period, a wait ends or lateness begins."""
        steps = self._timeline.shifts[number]
        leaving: set[float] = set()
        for index in reversed(range(len(steps))):
            leg, opens, _, service, _, due, _ = steps[index]
            first, last = self._earliest[number].arrivals[index], self._last_starts[number][index]
            starts = {time - service for time in leaving}
            arriving = {
                opens,
                *leg.boundaries,
                *([due] if due < inf else []),
                *(time for time in starts if time >= opens - _NOISE),
            }
            leaving = {
                leg.latest_departure(t)
                for t in arriving
                if first - FEASIBILITY_TOL <= t <= last + FEASIBILITY_TOL
            }
            leaving.update(leg.boundaries)
        if any(step.leg.is_discontinuous for step in steps):
            leaving |= {time + side * _BESIDE_A_JUMP for time in leaving for side in (-1, 1)}
            leaving.add(self._last_departures[number] - _BESIDE_A_JUMP)
        return leaving

    def _best(
        self,
        number: int,
        first: float,
        last: float,
        before: list[ShiftSchedule],
        criterion: Criterion,
    ) -> float:
        timeline, steps = self._timeline, self._timeline.shifts[number]

        def drive(departures: set[float]) -> list[ShiftSchedule]:
            written = {time + timeline.zero - timeline.zero for time in departures}
            return [
                timeline.drive(steps, t) for t in sorted(written) if first <= t <= last and t < inf
            ]

        at_breakpoints = [
            timeline.drive(steps, first),
            *drive({last, *self._breakpoints(number)} - {first}),
        ]
        inner = {time for pair in pairwise(at_breakpoints) for time in self._between(*pair, before)}
        options = sorted(at_breakpoints + drive(inner), key=lambda option: option.departure)
        punctual = [option for option in options if self._is_punctual(number, option)]
        allowed = [option for option in punctual if timeline.within_limits([*before, option])]
        best, *others = allowed or punctual or at_breakpoints[:1]
        # At tiny rates, a tiny saving is real.
        rates = (*astuple(timeline.rates), *(step.late_cost for step in steps))
        noise = _NOISE * min(1.0, min(filter(None, rates), default=1.0))
        for option in others:
            if _beats(option, best, criterion, noise):
                best = option
        return best.departure

    def _is_punctual(self, number: int, shift: ShiftSchedule) -> bool:
        limits = zip(shift.starts, self._last_starts[number], strict=True)
        return not shift.blocked and all(start <= last + TOLERANCE / 2 for start, last in limits)

    def _between(
        self, left: ShiftSchedule, right: ShiftSchedule, before: list[ShiftSchedule]
    ) -> Iterator[float]:
        """Yield the departures inside one linear piece that can be better than its ends."""
        vehicle = self._timeline.vehicle
        distance = vehicle.max_distance - sum(shift.distance for shift in before)
        duration = vehicle.max_duration - sum(shift.duration for shift in before)
        driving = vehicle.max_driving - sum(shift.driving for shift in before)
        levels = [(left.distance, right.distance, distance), (left.driving, right.driving, driving)]
        for level in (duration, *self._overtime_turns(left, right)):
            levels.append((left.duration, right.duration, level))
        for at_left, at_right, level in levels:
            if min(at_left, at_right) < level < max(at_left, at_right):
                share = (level - at_left) / (at_right - at_left)
                yield left.departure + share * (right.departure - left.departure)

    def _overtime_turns(self, left: ShiftSchedule, right: ShiftSchedule) -> Iterator[float]:
        """Yield the durations at which overtime begins, and at which it outgrows what it saves."""
        rule, overtime = self._timeline.vehicle.shift, self._timeline.overtime_cost
        if rule is None or not rule.overtime_cost or abs(right.duration - left.duration) < _NOISE:
            return
        yield rule.length
        other_costs = right.cost - overtime(right.duration) - left.cost + overtime(left.duration)
        saving = -other_costs / (right.duration - left.duration)
        if saving > 0 and rule.overtime_exponent > 1:
            ratio = saving / (rule.overtime_cost * rule.overtime_exponent)
            exponent = math.log(ratio) / (rule.overtime_exponent - 1)
            yield rule.length + math.exp(min(exponent, _LARGEST_EXPONENT))
