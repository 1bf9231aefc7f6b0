"""A route's times as a system of difference constraints, and its best solution.

For a given departure D such a system has a least solution, which is best for duration and lateness
alike. Each node's time in it is max(A, D + B), where A is the node's earliest time and B the
longest path to it from the departure. The cost is therefore convex and piecewise linear in D.

Times are *reduced* here: each is less the driving, service and breaks that must come before it.
Reduced times never fall along the route, and they rise just where the vehicle waits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import inf
from operator import add, sub
from typing import NamedTuple

from pdptw_exact.checker.timeline import FEASIBILITY_TOL
from pdptw_exact.checker.timing.breaks import BEFORE_DEPARTURE, BreakOptions
from pdptw_exact.model.resolved import TOLERANCE

_SAME_RATE = 1e-12
"""Rates that differ by this share are equal but for rounding."""
_TIE_DECIMALS = 8
"""Times that agree to so many decimals are tied, and so are costs in units of the least rate."""

Rank = tuple[float, float, float]
"""The cost, the duration and the departure."""


class Lag(NamedTuple):
    """A limit on the time from one node to a later one."""

    first: int
    last: int
    length: float


class DueTime(NamedTuple):
    """A node that costs `rate` for each unit of time after `time`."""

    node: int
    time: float
    rate: float


@dataclass(frozen=True)
class Constraints:
    """What bears on a route's times, breaks aside. `duration_rate` is what waiting costs."""

    # By node.
    opens: Sequence[float]
    closes: Sequence[float]
    service: Sequence[float]
    # By leg.
    travel: Sequence[float]
    rides: Sequence[Lag]
    max_duration: float
    due_times: Sequence[DueTime]
    duration_rate: float

    @property
    def end(self) -> int:
        """The node of the return, and so the leg of a break after it."""
        return len(self.travel)


class Timing(NamedTuple):
    """The time of each node. Of two timings, the one with the lower `rank` is better."""

    times: list[float]
    is_feasible: bool
    rank: Rank
    # The time of each node after the earliest departure.
    earliest: list[float]


def best_timing(route: Constraints, breaks: Sequence[BreakOptions] = ()) -> Timing:
    """Return the best times for a placing, or a bound on all placings that `breaks` leave open.

    Where no times are feasible, no node misses its window that could have met it.
    """
    system = _ReducedSystem(route, breaks)
    earliest = system.earliest()
    from_departure = system.from_departure()
    departure = system.best_departure(earliest, from_departure)
    reduced = [
        max(time, departure + lag) for time, lag in zip(earliest, from_departure, strict=True)
    ]
    times = list(map(add, reduced, system.offsets))
    duration = times[-1] - times[0]
    cost = route.duration_rate * duration
    cost += sum(rate * max(0.0, times[node] - due) for node, due, rate in route.due_times)
    rates = (route.duration_rate, *(due.rate for due in route.due_times))
    cost /= min(filter(None, rates), default=1.0)
    cost, duration, departure = (round(x, _TIE_DECIMALS) for x in (cost, duration, departure))
    rank = cost, duration, departure
    return Timing(times, system.is_met_by(reduced), rank, list(map(add, earliest, system.offsets)))


def _least_waits(breaks: Sequence[BreakOptions], end: int) -> Iterator[Lag]:
    """Yield the time that must be spared, between two nodes, for breaks whose leg is still open."""
    unplaced = [
        options
        for options in breaks
        if BEFORE_DEPARTURE < options.first_leg < options.last_leg < end
    ]
    for number, first in enumerate(unplaced):
        total = 0.0
        for last in unplaced[number:]:
            total += last.duration
            yield Lag(first.first_leg, last.last_leg + 1, total)


class _ReducedSystem:
    """The constraints in reduced times. A node's time is its reduced time plus its offset."""

    def __init__(self, route: Constraints, breaks: Sequence[BreakOptions]) -> None:
        self._route, end = route, route.end
        gaps = list(map(add, route.service, route.travel))
        for options in breaks:
            if BEFORE_DEPARTURE < options.first_leg == options.last_leg < end:
                gaps[options.first_leg] += options.duration
        self.offsets = offsets = list(accumulate(gaps, initial=0.0))
        self._lower = list(map(sub, route.opens, offsets))
        self._upper = list(map(sub, route.closes, offsets))
        self._breaks_fit = self._add_break_windows(breaks)
        self._least_waits = sorted(_least_waits(breaks, end), key=lambda lag: lag.last)
        self._most_waits = [
            Lag(first, last, length - (offsets[last] - offsets[first]))
            for first, last, length in (*route.rides, Lag(0, end, route.max_duration))
        ]
        self._most_waits.sort(key=lambda lag: -lag.last)

    def _add_break_windows(self, breaks: Sequence[BreakOptions]) -> bool:
        """Narrow the windows of the nodes around each break. Say whether the breaks can follow."""
        route, fit = self._route, True
        free = -inf
        for options in breaks:
            fit &= free <= options.closes + FEASIBILITY_TOL
            free = max(free, options.opens) + options.duration
            if (node := options.last_leg + 1) <= route.end:
                self._lower[node] = max(self._lower[node], free - self.offsets[node])
        start = inf
        for options in reversed(breaks):
            start = min(start - options.duration, options.closes)
            if (node := options.first_leg) > BEFORE_DEPARTURE:
                latest = start - route.service[node] - self.offsets[node]
                self._upper[node] = min(self._upper[node], latest)
        return fit

    def _pushed_forward(self, times: Sequence[float]) -> list[float]:
        """Return the least times from these on that leave time for driving and breaks."""
        pushed = list(accumulate(times, max))
        for first, last, length in self._least_waits:
            _raise_from(pushed, last, pushed[first] + length)
        return pushed

    def _least_solution(self, pushed: Sequence[float], latest: Sequence[float]) -> list[float]:
        """Delay nodes, no further than `latest`, until no ride has more waiting than it allows.

        A delay for a ride reaches only nodes before its end, so one sweep from the back is enough
        unless it runs into the time spared for a break.
        """
        times = list(pushed)
        for _ in range(len(self._least_waits) + 1):
            for first, last, length in self._most_waits:
                _raise_from(times, first, min(times[last] - max(0.0, length), latest[first]))
            if not self._least_waits or (further := self._pushed_forward(times)) == times:
                break
            times = further
        return times

    def _ride_excess(self, times: Sequence[float]) -> float:
        return max(times[last] - times[first] - length for first, last, length in self._most_waits)

    def earliest(self) -> list[float]:
        """Return the least solution. It misses a ride time rather than a window."""
        pushed = self._pushed_forward(self._lower)
        latest = list(accumulate(reversed(list(map(max, self._upper, pushed))), min))[::-1]
        times = self._least_solution(pushed, latest)
        # A window and a ride may both need their tolerance.
        if FEASIBILITY_TOL < self._ride_excess(times) <= FEASIBILITY_TOL + TOLERANCE:
            return self._least_solution(pushed, [time + TOLERANCE for time in latest])
        return times

    def from_departure(self) -> list[float]:
        """Return the least reduced time from the departure to each node."""
        zeros = [0.0] * len(self.offsets)
        if not self._least_waits:
            return zeros
        return self._least_solution(self._pushed_forward(zeros), [inf] * len(zeros))

    def best_departure(self, earliest: Sequence[float], from_departure: Sequence[float]) -> float:
        """Leave later while that removes waiting, and adds no more in lateness than it saves."""
        latest = min(map(sub, map(max, self._upper, earliest), from_departure))
        departure = min(latest, earliest[-1] - from_departure[-1])
        turns = sorted(
            (max(earliest[node], due - self.offsets[node]) - from_departure[node], rate)
            for node, due, rate in self._route.due_times
        )
        lateness_rate = 0.0
        for turn, rate in turns:
            lateness_rate += rate
            if lateness_rate > self._route.duration_rate * (1 + _SAME_RATE):
                departure = min(departure, turn)
                break
        return max(earliest[0], departure)

    def is_met_by(self, times: Sequence[float]) -> bool:
        """Whether reduced times keep to every upper limit."""
        lateness = max(map(sub, times, self._upper))
        return self._breaks_fit and max(lateness, self._ride_excess(times)) <= FEASIBILITY_TOL


def _raise_from(times: list[float], node: int, least: float) -> None:
    """Raise rising times, from a node on, to at least some value."""
    while node < len(times) and times[node] < least:
        times[node] = least
        node += 1
