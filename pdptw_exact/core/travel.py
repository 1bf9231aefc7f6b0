"""Time-dependent travel with piecewise constant speeds (Ichoua, Gendreau and Potvin 2003).

Within a period a vehicle covers the leg at a constant rate, so leaving later never arrives earlier
(the FIFO property).
"""

import math

from pdptw_exact.core.euclidean import distance_between
from pdptw_exact.core.problem import TravelData
from pdptw_exact.jit.decorators import inline, kernel

_LEAST_SHARE = 1e-300
"""The share of a leg still to drive stays positive, as 0 times a closed road's time is NaN."""


@kernel
def period_at(travel: TravelData, vehicle: int, time: float) -> int:
    """Return the period that holds at a time."""
    period = 0
    while travel.period_ends[vehicle, period] <= time and period + 1 < travel.period_count[vehicle]:
        period += 1
    return period


@inline
def _leg(travel: TravelData, table: int, origin: int, target: int) -> float:
    if travel.lacks_tables:
        return distance_between(travel.points, origin, target)
    return float(travel.tables[table, origin, target])


@kernel
def time_in(travel: TravelData, vehicle: int, period: int, origin: int, target: int) -> float:
    """Return how long a whole leg takes at one period's speed."""
    table = travel.time_table[vehicle, period]
    return float(_leg(travel, table, origin, target) * travel.time_scale[vehicle, period])


@kernel
def distance_in(travel: TravelData, vehicle: int, period: int, origin: int, target: int) -> float:
    """Return how long a whole leg is in one period."""
    table = travel.distance_table[vehicle, period]
    return float(_leg(travel, table, origin, target) * travel.distance_scale[vehicle, period])


@kernel
def drive(
    travel: TravelData, vehicle: int, origin: int, target: int, time: float
) -> tuple[float, float, int]:
    """Leave at `time`; return the arrival, the distance, and the period in which the leg ends."""
    period, share, distance = period_at(travel, vehicle, time), 1.0, 0.0
    whole = time_in(travel, vehicle, period, origin, target)
    while time + share * whole > travel.period_ends[vehicle, period]:
        if whole < math.inf:
            covered = (travel.period_ends[vehicle, period] - time) / whole
            distance += covered * distance_in(travel, vehicle, period, origin, target)
            share = max(share - covered, _LEAST_SHARE)
        time = travel.period_ends[vehicle, period]
        period += 1
        whole = time_in(travel, vehicle, period, origin, target)
    distance += share * distance_in(travel, vehicle, period, origin, target)
    return time + share * whole, distance, period


@kernel
def latest_departure(
    travel: TravelData, vehicle: int, origin: int, target: int, time: float
) -> float:
    """Return the latest departure that still arrives by `time`."""
    period, share = period_at(travel, vehicle, time), 1.0
    while True:
        whole = time_in(travel, vehicle, period, origin, target)
        if period == 0 or time - share * whole >= travel.period_ends[vehicle, period - 1]:
            return time - share * whole
        period -= 1
        share = max(share - (time - travel.period_ends[vehicle, period]) / whole, _LEAST_SHARE)
        time = travel.period_ends[vehicle, period]
