"""The best placing of a few breaks beside ride times or due times, by branch and bound.

A branch leaves each break a range of legs and some of its windows, and `best_timing` bounds it.
The branch with the best bound is taken first. If the breaks fit into the times of that bound, they
are optimal; otherwise the options of one break are split in two.
"""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from math import inf

from pdptw_exact.checker.timeline import FEASIBILITY_TOL
from pdptw_exact.checker.timing.breaks import BEFORE_DEPARTURE, BreakOptions, Placing, first_open
from pdptw_exact.checker.timing.constraints import Constraints, Rank, best_timing

_NOISE = 1e-9
"""A break fits into a wait that is shorter by this much."""

Branch = tuple[BreakOptions, ...]


def cheapest_placing(route: Constraints, breaks: Sequence[BreakOptions]) -> Placing | None:
    """Return the feasible placing whose timing has the best rank, if there is one."""
    queue: list[tuple[Rank, int, Branch, list[float]]] = []
    # Among equal bounds the newest branch comes first, so the search goes deep.
    newest_first = count(0, -1)

    def add(options: Sequence[BreakOptions]) -> None:
        branch = _in_order(options)
        while branch and (bound := best_timing(route, branch)).is_feasible:
            narrowed = _in_order([_within_reach(route, one, bound.earliest) for one in branch])
            if narrowed == branch:
                heappush(queue, (bound.rank, next(newest_first), branch, bound.times))
                return
            branch = narrowed

    add(breaks)
    while queue:
        _, _, branch, times = heappop(queue)
        if all(options.is_placed for options in branch):
            return branch
        fitted = tuple(_fit(route, branch, times))
        if len(fitted) == len(branch):
            return fitted
        number, parts = _split(route, branch, misfit=len(fitted))
        for part in parts:
            add((*branch[:number], part, *branch[number + 1 :]))
    return None


def _within_reach(
    route: Constraints, options: BreakOptions, earliest: Sequence[float]
) -> BreakOptions:
    """Drop the last legs of a break, as far as the vehicle can't be on them in time for it."""
    leg, closes = options.last_leg, options.closes + FEASIBILITY_TOL
    while leg > options.first_leg and earliest[leg] + route.service[leg] > closes:
        leg -= 1
    return options._replace(last_leg=leg)


def _split(route: Constraints, branch: Branch, misfit: int) -> tuple[int, Sequence[BreakOptions]]:
    """Return a break, and two parts of its options. `misfit` is the first that had no room.

    A bound leaves out the breaks that may lie outside the route, so that is settled first.
    """
    for number, options in enumerate(branch):
        for leg in (BEFORE_DEPARTURE, route.end - 1):
            if options.first_leg <= leg < options.last_leg:
                return number, _split_after(options, leg)
    # A break that has no choice left is most likely kept out by one before it.
    suspects = (*range(misfit, -1, -1), *range(misfit + 1, len(branch)))
    number = next(number for number in suspects if not branch[number].is_placed)
    return number, _halves(branch[number])


def _split_after(options: BreakOptions, leg: int) -> tuple[BreakOptions, BreakOptions]:
    return options._replace(last_leg=leg), options._replace(first_leg=leg + 1)


def _in_order(breaks: Sequence[BreakOptions]) -> Branch | None:
    """Narrow the legs so that no break comes before the one before it. None if that can't be."""
    ordered = tuple(
        options._replace(
            first_leg=max(earlier.first_leg for earlier in breaks[: number + 1]),
            last_leg=min(later.last_leg for later in breaks[number:]),
        )
        for number, options in enumerate(breaks)
    )
    return ordered if all(options.first_leg <= options.last_leg for options in ordered) else None


def _halves(options: BreakOptions) -> tuple[BreakOptions, BreakOptions]:
    if middle := len(options.windows) // 2:
        early, late = options.windows[:middle], options.windows[middle:]
        return options._replace(windows=early), options._replace(windows=late)
    return _split_after(options, (options.first_leg + options.last_leg) // 2)


def _fit(route: Constraints, branch: Branch, times: Sequence[float]) -> Iterator[BreakOptions]:
    """Place each break as early as these times allow, up to the first that has no room."""
    current_leg, free, rested = BEFORE_DEPARTURE, -inf, 0.0
    for options in branch:
        for leg in range(max(current_leg, options.first_leg), options.last_leg + 1):
            if leg != current_leg:
                current_leg, rested = leg, 0.0
                free = max(free, times[leg] + route.service[leg])
            if not (window := first_open(options.windows, free)):
                return
            end = max(free, window[0]) + options.duration
            is_in_time = leg == route.end or end <= times[leg + 1] + _NOISE
            if is_in_time and rested + options.duration <= _wait_on(route, leg, times) + _NOISE:
                free, rested = end, rested + options.duration
                yield options.placed(leg, window)
                break
        else:
            return


def _wait_on(route: Constraints, leg: int, times: Sequence[float]) -> float:
    """Return the time on a leg that isn't needed for driving."""
    if leg in (BEFORE_DEPARTURE, route.end):
        return inf
    return times[leg + 1] - times[leg] - route.service[leg] - route.travel[leg]
