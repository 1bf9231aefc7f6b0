"""Time-dependent travel along one leg, at a constant speed within each period.

This is the model of Ichoua, Gendreau and Potvin (2003), written apart from the engines' version.
"""

from bisect import bisect_left, bisect_right
from math import inf
from typing import NamedTuple

from pdptw_exact.model.resolved import ResolvedPeriod, TravelProfile, VehicleType

GRACE = 1e-7
"""A leg that ends this soon after its road closes gets through, or rounding could cost hours."""


class Leg(NamedTuple):
    """A leg between two locations. Period k runs from `boundaries[k - 1]` up to `boundaries[k]`."""

    boundaries: tuple[float, ...]
    # The time and the distance of the whole leg, were all of it driven in that period.
    by_period: tuple[tuple[float, float], ...]

    def _time_in(self, period: int) -> float:
        time, _ = self.by_period[period]
        return time

    @property
    def is_discontinuous(self) -> bool:
        """Whether leaving slightly later can change its arrival or its distance by a lot."""
        return bool(self.boundaries) and any(time in (0.0, inf) for time, _ in self.by_period)

    def drive(self, now: float) -> tuple[float, float]:
        """Return the arrival and the distance driven; both are infinite if it never ends."""
        boundaries, by_period = self
        share, distance = 1.0, 0.0
        for period in range(bisect_right(boundaries, now), len(boundaries)):
            (time, length), until = by_period[period], boundaries[period]
            if time < inf:
                grace = GRACE if self._time_in(period + 1) == inf else 0.0
                if now + share * time <= until + grace:
                    return now + share * time, distance + share * length
                driven = min(share, (until - now) / time)
                share, distance = share - driven, distance + driven * length
            now = until
        time, length = by_period[-1]
        return (now + share * time, distance + share * length) if time < inf else (inf, inf)

    def driving_time(self, departure: float, arrival: float) -> float:
        """Return how long a drive took. Within one period, a large clock does not round it."""
        period = bisect_right(self.boundaries, departure)
        if period == bisect_right(self.boundaries, arrival):
            return self._time_in(period)
        return arrival - departure

    def latest_departure(self, arrival: float) -> float:
        """Return the latest departure that gets there by `arrival`, or minus infinity."""
        boundaries = self.boundaries
        if self._time_in(bisect_right(boundaries, arrival)) == 0:
            return arrival
        now, share = arrival, 1.0
        for period in range(bisect_left(boundaries, arrival), -1, -1):
            time = self._time_in(period)
            since = boundaries[period - 1] if period else -inf
            if time == 0:
                # Any time in this period will do, but its end belongs to the next one.
                return now - GRACE
            if time < inf:
                if now - share * time >= since:
                    return now - share * time
                share -= (now - since) / time
            now = since
        return -inf


STANDING = Leg((), ((0.0, 0.0),))


def whole_leg(
    vehicle: VehicleType, tables: TravelProfile | ResolvedPeriod, here: int, there: int
) -> tuple[float, float]:
    """Return the time and the distance of a leg by one pair of tables."""
    time, distance = tables.time, tables.distance
    length = distance.legs.at(here, there)
    takes = length if time.legs is distance.legs else time.legs.at(here, there)
    return takes * time.scale / vehicle.speed_factor, length * distance.scale


def leg_between(vehicle: VehicleType, here: int | None, there: int | None, zero: float) -> Leg:
    """Return a vehicle's leg, with times counted from `zero`. None is a route's open end."""
    if here is None or there is None or here == there:
        return STANDING

    ordinary = whole_leg(vehicle, vehicle.travel, here, there)
    if not vehicle.travel.periods:
        return Leg((), (ordinary,))
    boundaries: list[float] = []
    by_period = [ordinary]
    for period in vehicle.travel.periods:
        if boundaries and boundaries[-1] == period.begins - zero:
            del boundaries[-1], by_period[-1]
        boundaries += (period.begins - zero, period.ends - zero)
        by_period += (whole_leg(vehicle, period, here, there), ordinary)
    return Leg(tuple(boundaries), tuple(by_period))
