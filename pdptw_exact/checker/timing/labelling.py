"""The shortest placing of any number of breaks on a route without ride times or due times.

A label stands for a placing of the first breaks on the first legs. Among labels that have taken the
same breaks on the route, the time spent without waiting is the same. One dominates another if it
gets on no later, and allows as late a departure.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import inf
from operator import add
from typing import NamedTuple

from pdptw_exact.checker.timeline import FEASIBILITY_TOL
from pdptw_exact.checker.timing.breaks import (
    BreakOptions,
    Placing,
    after_return,
    before_departure,
)
from pdptw_exact.checker.timing.constraints import Constraints

_NOISE = 1e-9
"""Times that differ by this much are equal but for rounding."""


class _Label(NamedTuple):
    """A vehicle on a leg: the earliest times at which it is free for a break, and can arrive."""

    free: float
    arrival: float
    latest_departure: float
    placing: Placing


def shortest_placing(route: Constraints, breaks: Sequence[BreakOptions]) -> Placing | None:
    """Return the feasible placing with the least duration, and then the earliest, if any."""
    best, least = None, (route.max_duration + FEASIBILITY_TOL, inf)
    for early_breaks, free in reversed(before_departure(breaks)):
        labelling = _Labelling(route, breaks, early_breaks, least[0])
        for duration, end, placing in labelling.run(max(free, route.opens[0])):
            if duration < least[0] - _NOISE or (duration <= least[0] + _NOISE and end < least[1]):
                best, least = placing, (duration, end)
    return best


def _undominated(labels: list[_Label]) -> list[_Label]:
    if len(labels) < 2:
        return labels
    labels.sort(key=lambda label: (label.free, label.arrival, -label.latest_departure))
    kept: list[_Label] = []
    latest = -inf
    for label in labels:
        if label.latest_departure > latest + _NOISE or not any(
            other.arrival <= label.arrival + _NOISE
            and other.latest_departure >= label.latest_departure - _NOISE
            for other in reversed(kept)
        ):
            kept.append(label)
            latest = max(latest, label.latest_departure)
    return kept


class _Labelling:
    """Lists the placings that begin with `early_breaks` before the route, up to a duration."""

    def __init__(
        self,
        route: Constraints,
        breaks: Sequence[BreakOptions],
        early_breaks: Placing,
        max_duration: float,
    ) -> None:
        self._route, self._early_breaks, self._max_duration = route, early_breaks, max_duration
        self._breaks = breaks[len(early_breaks) :]
        # The work before each node, and the time rested after each number of breaks on the route.
        self._worked = list(accumulate(map(add, route.service, route.travel), initial=0.0))
        self._rested = list(accumulate((rest.duration for rest in self._breaks), initial=0.0))

    def run(self, ready: float) -> Iterator[tuple[float, float, Placing]]:
        """Yield the duration, the return and the placing of each label that gets to the end."""
        route = self._route
        # By the number of breaks taken on the route.
        labels: list[list[_Label]] = [[] for _ in self._rested]
        labels[0].append(_Label(ready, ready, inf, self._early_breaks))
        for leg in range(route.end):
            labels = [self._serve(leg, taken, some) for taken, some in enumerate(labels)]
            for taken, options in enumerate(self._breaks):
                labels[taken] = _undominated(labels[taken])
                if labels[taken] and options.allows(leg):
                    labels[taken + 1] += self._rest(leg, taken, labels[taken])
            labels[-1] = _undominated(labels[-1])
        for late_breaks, begin_by in after_return(self._breaks, route.end):
            taken = len(self._breaks) - len(late_breaks)
            busy, closes = self._worked[-1] + self._rested[taken], min(route.closes[-1], begin_by)
            for free, arrival, latest_departure, placing in labels[taken]:
                if (end := max(free, arrival)) <= closes + FEASIBILITY_TOL:
                    duration = max(busy, end - min(latest_departure, closes - busy))
                    yield duration, end, placing + late_breaks

    def _serve(self, node: int, taken: int, labels: list[_Label]) -> list[_Label]:
        """Take labels through a node, and onto the leg that leaves it."""
        if not labels:
            return labels
        route = self._route
        opens, closes, service = route.opens[node], route.closes[node], route.service[node]
        if taken < len(self._breaks):
            if self._breaks[taken].last_leg < node:
                return []
            closes = min(closes, self._breaks[taken].closes - service)
        busy = self._worked[node] + self._rested[taken]
        # The most time that may have passed since the departure.
        allowed = self._max_duration - (self._worked[-1] - self._worked[node]) + _NOISE
        served = []
        for free, arrival, latest_departure, placing in labels:
            start, latest = max(free, arrival, opens), min(latest_departure, closes - busy)
            if start <= closes + FEASIBILITY_TOL and max(busy, start - latest) <= allowed:
                leaves = start + service
                served.append(_Label(leaves, leaves + route.travel[node], latest, placing))
        return served

    def _rest(self, leg: int, taken: int, labels: list[_Label]) -> Iterator[_Label]:
        """Extend labels by the next break, in each of its windows."""
        options = self._breaks[taken]
        duration = options.duration
        busy = self._worked[leg] + self._route.service[leg] + self._rested[taken]
        for opens, closes in options.windows:
            placed = options.placed(leg, (opens, closes))
            for free, arrival, latest_departure, placing in labels:
                if free <= closes + FEASIBILITY_TOL:
                    end, latest = max(free, opens) + duration, min(latest_departure, closes - busy)
                    yield _Label(end, max(end, arrival + duration), latest, (*placing, placed))
