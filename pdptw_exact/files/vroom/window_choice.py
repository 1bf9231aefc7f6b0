"""Which of its windows each task uses, on a route that gives an order but no times."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pdptw_exact.checker.leg import leg_between
from pdptw_exact.model.resolved import ResolvedBreak, StopAlternative, VehicleType


class _Partial(NamedTuple):
    """A route's first tasks, each as early as possible. Of two, the lesser is the better."""

    lateness: float
    ready: float
    alternatives: tuple[int, ...]


def _arrivals(ready: float, driving: float, breaks: Sequence[ResolvedBreak]) -> Iterator[float]:
    """Yield the earliest end of a leg with no break, with the first, with the first two, ..."""
    yield ready + driving
    for rest in breaks:
        starts = [max(ready, opens) for opens, closes in rest.windows if ready <= closes]
        if not starts:
            return
        driving = max(0.0, driving - (starts[0] - ready))
        ready = starts[0] + rest.duration
        yield ready + driving


def earliest_alternatives(
    vehicle: VehicleType, tasks: Sequence[Sequence[StopAlternative]]
) -> tuple[int, ...]:
    """Return an alternative for each task, so that all windows are met if they can be."""
    breaks, here = vehicle.breaks_in(0), vehicle.start
    deadlines = [rest.windows[-1][1] for rest in breaks]
    # By the number of breaks taken so far.
    partials = {0: _Partial(0.0, vehicle.windows[0][0], ())}
    for alternatives in tasks:
        extended: dict[int, _Partial] = {}
        for before, (lateness, ready, chosen) in partials.items():
            for number, option in enumerate(alternatives):
                there = option.location
                driving = leg_between(vehicle, here, there, 0.0).drive(ready)[0] - ready
                stay = option.service + (0.0 if here == there else option.setup)
                for taken, arrival in enumerate(_arrivals(ready, driving, breaks[before:]), before):
                    start = max(arrival, option.opens)
                    # A break that is still to come must be able to begin after this task.
                    latest = min([option.closes, *(ends - stay for ends in deadlines[taken:])])
                    late = lateness + max(0.0, start - latest)
                    partial = _Partial(late, start + stay, (*chosen, number))
                    extended[taken] = min(extended.get(taken, partial), partial)
        partials, here = extended, alternatives[0].location
    return min(partials.values()).alternatives
