"""A route by positions in the instance: what the engines hand to the checker, and take from it."""

from dataclasses import dataclass
from typing import NamedTuple


class IndexedVisit(NamedTuple):
    """A visit of a route, by positions.

    `task` counts the request's pickups from 0 and then its delivery, and `alternative` counts that
    task's alternatives.
    """

    request: int
    task: int
    alternative: int


@dataclass(frozen=True, slots=True)
class PlacedBreak:
    """A break on a route: which of the vehicle's, after how many visits, and when it begins."""

    index: int
    after: int
    start: float | None = None


@dataclass(frozen=True, slots=True)
class IndexedRoute:
    """A route of one vehicle type in one of its windows.

    None among `visits` is a handover. `departures` has the time at which each driver leaves, so
    one more entry than there are handovers; left empty, the checker schedules them. `starts` is
    empty, or has by visit the time until which the vehicle waits on purpose, if it does. `breaks`
    are those taken on the route, in order.
    """

    vehicle: int
    window: int
    visits: tuple[IndexedVisit | None, ...]
    departures: tuple[float, ...] = ()
    starts: tuple[float | None, ...] = ()
    breaks: tuple[PlacedBreak, ...] = ()
