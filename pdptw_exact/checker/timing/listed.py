"""The breaks that a plan lists, and which of the vehicle's each of them may be."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from pdptw_exact.checker.timeline import FEASIBILITY_TOL, RouteTimeline
from pdptw_exact.checker.timing.breaks import BEFORE_DEPARTURE, BreakOptions, windows_from
from pdptw_exact.model.resolved import ResolvedBreak

_MOST_MATCHINGS = 40
"""How many ways are tried to number the breaks that lack an index. With 7 breaks that is all."""


class ListedBreak(NamedTuple):
    """A break stop: its position in the plan's route, the visits before it, and what it states."""

    stop: int
    after: int
    stated_index: int | None
    start: float | None
    end: float | None

    def start_as(self, rest: ResolvedBreak) -> float | None:
        """Return when it is said to begin, if it is this break of the vehicle's."""
        return (
            self.end - rest.duration if self.start is None and self.end is not None else self.start
        )


def _in_order(
    breaks: Sequence[ResolvedBreak], listed: Sequence[ListedBreak]
) -> dict[int, ListedBreak]:
    """Match each stop with the next break that its index allows. A stop with none is left out."""
    matching, first = {}, 0
    for stop in listed:
        for number in range(first, len(breaks)):
            if stop.stated_index in (None, breaks[number].index):
                matching[number], first = stop, number + 1
                break
    return matching


def _may_be(stop: ListedBreak, rest: ResolvedBreak, zero: float) -> bool:
    if stop.stated_index is not None:
        return stop.stated_index == rest.index
    start = stop.start_as(rest)
    return start is None or any(
        opens - FEASIBILITY_TOL <= start <= closes + FEASIBILITY_TOL
        for opens, closes in windows_from(zero, rest)
    )


def _matchings(
    timeline: RouteTimeline, listed: Sequence[ListedBreak]
) -> list[dict[int, ListedBreak]]:
    """Return ways to match stops with breaks, first those that skip the fewest breaks between."""
    breaks = timeline.breaks
    plain = _in_order(breaks, listed)
    stops = list(plain.values())
    if all(stop.stated_index is not None for stop in stops):
        return [plain]
    possible = [
        numbers
        for numbers in combinations(range(len(breaks)), len(stops))
        if all(
            _may_be(stop, breaks[number], timeline.zero)
            for number, stop in zip(numbers, stops, strict=True)
        )
    ]
    possible.sort(key=lambda numbers: numbers[-1] - numbers[0])
    tried = possible[:_MOST_MATCHINGS]
    return [dict(zip(numbers, stops, strict=True)) for numbers in tried] or [plain]


def break_options(
    timeline: RouteTimeline, listed: Sequence[ListedBreak]
) -> list[list[BreakOptions]]:
    """Return what is left open for each of the route's breaks, for each way to read its stops."""
    after_return = len(timeline.alternatives) + 1

    def options(rest: ResolvedBreak, stop: ListedBreak | None) -> BreakOptions:
        windows = windows_from(timeline.zero, rest)
        if stop:
            start = stop.start_as(rest)
            windows = windows if start is None else ((start, start),)
            return BreakOptions(rest, stop.after, stop.after, windows, stop.stop)
        if rest.always:
            return BreakOptions(rest, 0, after_return - 1, windows)
        return BreakOptions(rest, BEFORE_DEPARTURE, after_return, windows)

    return [
        [options(rest, matching.get(number)) for number, rest in enumerate(timeline.breaks)]
        for matching in _matchings(timeline, listed)
    ]
