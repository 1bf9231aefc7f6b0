"""Where and when a break may be taken, and how breaks follow one another."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from pdptw_exact.checker.timeline import FEASIBILITY_TOL
from pdptw_exact.model.resolved import ResolvedBreak

Window = tuple[float, float]

BEFORE_DEPARTURE = -1
"""The leg of a break that is over when the route begins."""


class BreakOptions(NamedTuple):
    """The legs, both included, and the sorted windows that are left for a break.

    `stop` is its position in the plan's route, if it is listed there.
    """

    rest: ResolvedBreak
    first_leg: int
    last_leg: int
    windows: tuple[Window, ...]
    stop: int | None = None

    @property
    def duration(self) -> float:
        """How long the break takes."""
        return self.rest.duration

    @property
    def opens(self) -> float:
        """The earliest time at which it may begin."""
        return self.windows[0][0]

    @property
    def closes(self) -> float:
        """The latest time at which it may begin."""
        return max(closes for _, closes in self.windows)

    @property
    def is_placed(self) -> bool:
        """Whether only one leg and one window are left."""
        return self.first_leg == self.last_leg and len(self.windows) == 1

    def allows(self, leg: int) -> bool:
        """Whether it may be taken on a leg."""
        return self.first_leg <= leg <= self.last_leg

    def placed(self, leg: int, window: Window) -> "BreakOptions":
        """Return it with only this leg and this window left."""
        return BreakOptions(self.rest, leg, leg, (window,), self.stop)


Placing = tuple[BreakOptions, ...]


def windows_from(zero: float, rest: ResolvedBreak) -> tuple[Window, ...]:
    """Return a break's windows on a clock that counts from `zero`."""
    return tuple((opens - zero, closes - zero) for opens, closes in rest.windows)


def first_open(windows: Sequence[Window], ready: float) -> Window | None:
    """Return the window in which a break can begin soonest from `ready` on, if there is one."""
    return next((window for window in windows if ready <= window[1] + FEASIBILITY_TOL), None)


def before_departure(breaks: Sequence[BreakOptions]) -> list[tuple[Placing, float]]:
    """Place the first 0, 1, 2, ... breaks before the route, each time with their earliest end."""
    found: list[tuple[Placing, float]] = [((), -inf)]
    for options in breaks:
        placing, free = found[-1]
        window = first_open(options.windows, free)
        if window is None or not options.allows(BEFORE_DEPARTURE):
            break
        end = max(free, window[0]) + options.duration
        found.append(((*placing, options.placed(BEFORE_DEPARTURE, window)), end))
    return found


def after_return(breaks: Sequence[BreakOptions], leg: int) -> list[tuple[Placing, float]]:
    """Place the last 0, 1, 2, ... breaks after the route, each time with their latest start."""
    found: list[tuple[Placing, float]] = [((), inf)]
    for options in reversed(breaks):
        placing, next_start = found[-1]
        latest = next_start - options.duration
        usable = [window for window in options.windows if window[0] <= latest + FEASIBILITY_TOL]
        if not usable or not options.allows(leg):
            break
        window = max(usable, key=lambda window: window[1])
        found.append(((options.placed(leg, window), *placing), min(latest, window[1])))
    return found
