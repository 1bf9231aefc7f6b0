"""What the times of a filled-in route imply: setup, lateness, rides and waiting on purpose."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pdptw_exact.model.clock import Time
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.plan import Route, Visit
from pdptw_exact.model.resolved import TOLERANCE, Id, StopAlternative

Stretch = tuple[float, float]


class StopFigures(NamedTuple):
    """The figures of one stop, each None where its rule doesn't apply.

    `ride_time` stands at the stop that ends a limited ride, or at a pickup alone. `held` has the
    stretches in which the vehicle waits on purpose: it is there, the window is open, and it is not
    on a break.
    """

    goods: Id | None = None
    setup: float | None = None
    due: float | None = None
    late: float | None = None
    lateness_cost: float = 0.0
    ride_time: float | None = None
    max_ride_time: float | None = None
    held: tuple[Stretch, ...] = ()

    @property
    def waiting_on_purpose(self) -> float | None:
        """How long the vehicle is held."""
        return sum(ends - begins for begins, ends in self.held) or None


def _length(begins: float, ends: float) -> float:
    """Return the time between two written times, or 0 if it is only their rounding."""
    return ends - begins if ends - begins > 2 * TOLERANCE + 4 * math.ulp(ends) else 0.0


def outside(stretch: Stretch, gaps: Iterable[Stretch]) -> Iterator[Stretch]:
    """Yield what is left of a stretch of time without some others, which are in order."""
    begins, ends = stretch
    for gap_begins, gap_ends in (*gaps, (ends, ends)):
        if _length(begins, until := min(gap_begins, ends)):
            yield begins, until
        begins = max(begins, gap_ends)


class FigureReader:
    """Works the figures out for the routes of one instance."""

    def __init__(self, instance: Instance) -> None:
        self._clock = instance.clock
        self._requests = {request.id: request for request in instance.resolved.requests}
        # The resolved form drops the goods that clash with none.
        self._goods = {request.id: request.goods for request in instance.requests}

    def figures(self, route: Route) -> list[StopFigures]:
        """Return the figures of each stop. Those of a break or a handover are empty."""
        breaks = self._breaks(route)
        boarded: dict[Id, float] = {}
        found = []
        for stop in route.stops:
            if stop.request is None:
                found.append(StopFigures())
                continue
            if stop.kind == "pickup":
                boarded.setdefault(stop.request, self._time(stop.departure))
            own, start = self._alternative(stop.request, stop), self._time(stop.start)
            limit = self._requests[stop.request].max_ride_time
            ride = self._ride(route, stop.request, stop, boarded) if limit < math.inf else None
            has_due, late = own.due < math.inf, _length(own.due, start)
            found.append(
                StopFigures(
                    goods=self._goods[stop.request],
                    setup=self._setup(stop, own),
                    due=own.due if has_due else None,
                    late=late if has_due else None,
                    lateness_cost=own.late_cost * late,
                    ride_time=ride,
                    max_ride_time=None if ride is None else limit,
                    held=tuple(outside((max(self._time(stop.arrival), own.opens), start), breaks)),
                )
            )
        return found

    def _time(self, time: Time | None) -> float:
        return self._clock.read(time or 0.0)

    def _breaks(self, route: Route) -> list[Stretch]:
        """Return when the breaks begin and end. One that the vehicle doesn't have lacks times."""
        stated = ((stop.start, stop.departure) for stop in route.stops if stop.kind == "break")
        return sorted((self._time(a), self._time(b)) for a, b in stated if None not in (a, b))

    def _alternative(self, name: Id, stop: Visit) -> StopAlternative:
        request = self._requests[name]
        task = request.pickups[stop.index or 0] if stop.kind == "pickup" else request.tasks[-1]
        return task.alternatives[stop.alternative or 0]

    def _setup(self, stop: Visit, own: StopAlternative) -> float | None:
        """Return the setup that was made, which shows in a stay that outlasts the service."""
        if not own.setup:
            return None
        is_made = _length(self._time(stop.start) + own.service, self._time(stop.departure)) > 0
        return own.setup if is_made else 0.0

    def _ride(self, route: Route, name: Id, stop: Visit, boarded: dict[Id, float]) -> float | None:
        request = self._requests[name]
        if request.delivery is None:
            return _length(boarded[name], self._time(route.return_))
        begins = boarded.get(name) if request.pickups else self._time(route.departure)
        if stop.kind == "pickup" or begins is None:
            return None
        return _length(begins, self._time(stop.start))
