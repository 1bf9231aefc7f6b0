"""Which of a vehicle's breaks apply in each of its windows."""

import math
from collections.abc import Sequence

from pdptw_exact.model.parts import Break
from pdptw_exact.model.resolved import TOLERANCE, ResolvedBreak
from pdptw_exact.model.validation import ValidationErrors

Interval = tuple[float, float]

MAX_BREAKS = 16
"""In one window of a vehicle."""


def _days_of(window: Interval, days: Sequence[Interval]) -> list[int]:
    """Return the vehicle's windows that a break's overlaps or, failing that, touches."""
    if len(days) == 1:
        return [0]
    opens, closes = window
    overlapped = [day for day, (a, b) in enumerate(days) if opens < b and closes > a]
    return overlapped or [day for day, (a, b) in enumerate(days) if opens <= b and closes >= a]


def first_impossible(day: Interval, breaks: Sequence[ResolvedBreak]) -> tuple[int, str] | None:
    """Return the first break that not even a vehicle which stays at its start could take."""
    opens, closes = day
    free = -math.inf
    for rest in breaks:
        ready = max(free, opens) if rest.always else free
        starts = [max(ready, a) for a, b in rest.windows if ready <= b + TOLERANCE]
        if not starts and all(free > b + TOLERANCE for _, b in rest.windows):
            return rest.index, (
                "can't begin before the break before it is over; write the breaks in order of "
                "time, or widen its window"
            )
        free = min(starts, default=math.inf) + rest.duration
        if rest.always and (not starts or free > closes + TOLERANCE):
            return rest.index, (
                'is "always" taken, but does not fit into the vehicle\'s window; move it or '
                "widen that"
            )
    return None


def breaks_by_window(
    place: str,
    days: Sequence[Interval],
    breaks: Sequence[tuple[Break, Sequence[Interval]]],
    errors: ValidationErrors,
) -> tuple[tuple[ResolvedBreak, ...], ...]:
    """Share out the breaks of the vehicle at a place, each given with its windows as numbers."""
    intervals = [*days, *(window for _, windows in breaks for window in windows)]
    # A window that could not be read has been reported.
    if not breaks or not all(opens <= closes for opens, closes in intervals):
        return ()
    by_day: list[list[ResolvedBreak]] = [[] for _ in days]
    for index, (rest, windows) in enumerate(breaks):
        windows_by_day: dict[int, list[Interval]] = {}
        for window in sorted(windows):
            if not (met := _days_of(window, days)):
                problem = "has a window that meets none of the vehicle's; move it or remove it"
                errors.add(f"{place}.breaks[{index}]", problem)
            for day in met:
                windows_by_day.setdefault(day, []).append(window)
        for day, own in windows_by_day.items():
            by_day[day].append(ResolvedBreak(index, tuple(own), float(rest.duration), rest.always))
    if (most := max(map(len, by_day))) > MAX_BREAKS:
        problem = f"has {most} in one window, and the most is {MAX_BREAKS}; give each day a window"
        errors.add(f"{place}.breaks", problem)
    for index, problem in dict.fromkeys(filter(None, map(first_impossible, days, by_day))):
        errors.add(f"{place}.breaks[{index}]", problem)
    return tuple(map(tuple, by_day))
