"""Lay the travel data of all vehicles out as shared tables."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.euclidean import Points
from pdptw_exact.core.magnitudes import longest_legs
from pdptw_exact.core.problem import NOT_MADE, TravelData
from pdptw_exact.core.travel_tables import coordinates, sampled_rows, with_tables
from pdptw_exact.jit.arrays import ints
from pdptw_exact.model.legs import GreatCircle, Matrix, Straight
from pdptw_exact.model.resolved import Legs, Rates, ResolvedPeriod, VehicleType

_CELLS_AT_ONCE = 1 << 14
"""A table is filled in blocks of this size, to keep the temporary arrays small."""
_ROWS_COMPARED = 64
_SPARSE_SHARE = 0.2
"""Travel is sparse if more than this share of a table's roads is missing."""

_WeightedSum = tuple[tuple[Legs, float], ...]
"""A table, as a weighted sum of an instance's tables. The first weight is 1."""


def periods_within(vehicle: VehicleType, window: tuple[float, float]) -> list[ResolvedPeriod]:
    """Return the periods that meet a window, and the ordinary travel between them."""
    travel, periods, reached = vehicle.travel, [], -math.inf
    for period in travel.periods:
        periods += [ResolvedPeriod(reached, period.begins, travel.time, travel.distance), period]
        reached = period.ends
    periods.append(ResolvedPeriod(reached, math.inf, travel.time, travel.distance))
    opens, closes = window
    return [p for p in periods if p.begins < p.ends and p.ends > opens and p.begins <= closes]


def _cost_terms(
    period: ResolvedPeriod, rates: Rates, speed_factor: float
) -> tuple[_WeightedSum, float]:
    """Return the table of leg costs in a period, and the factor by which to multiply it."""
    by_distance = rates.distance * period.distance.scale
    by_time = rates.driving * period.time.scale / speed_factor
    if not by_time or period.time.legs is period.distance.legs:
        return ((period.distance.legs, 1.0),), by_distance + by_time
    if not by_distance:
        return ((period.time.legs, 1.0),), by_time
    return ((period.distance.legs, 1.0), (period.time.legs, by_time / by_distance)), by_distance


def _fill(table: NDArray[np.float64], terms: _WeightedSum) -> None:
    """Write a weighted sum into a table, leaving the row and the column of the missing depot."""
    locations, ((base, _), *others) = len(table) - 1, terms
    step = max(1, _CELLS_AT_ONCE // max(1, locations))
    for first in range(0, locations, step):
        stop = min(locations, first + step)
        table[first:stop, :locations] = base.rows(first, stop)
        for legs, weight in others:
            table[first:stop, :locations] += weight * legs.rows(first, stop)


def _is_symmetric(legs: Legs, locations: int) -> bool:
    if not isinstance(legs, Matrix):
        return legs.is_metric
    return all(
        np.array_equal(
            legs.values[first : first + _ROWS_COMPARED, first:],
            legs.values[first:, first : first + _ROWS_COMPARED].T,
        )
        for first in range(0, locations, _ROWS_COMPARED)
    )


def build_travel(
    vehicles: Sequence[tuple[VehicleType, list[ResolvedPeriod], Rates]],
    locations: int,
    origin: float,
    *,
    in_parts: bool,
) -> TravelData:
    """Build each table once, however many vehicles and periods use it.

    A day that is searched `in_parts` gets no table from coordinates, and no transposes.
    """
    shape = len(vehicles), max((len(periods) for _, periods, _ in vehicles), default=1)
    travel = TravelData(
        points=Points(x=[], y=[], z=[]),
        period_count=[len(periods) for _, periods, _ in vehicles],
        period_ends=np.full(shape, np.inf),
        time_table=ints(*shape),
        time_scale=np.ones(shape),
        distance_table=ints(*shape),
        distance_scale=np.ones(shape),
        reference_period=ints(len(vehicles)),
        cost_table=ints(len(vehicles)),
        cost_scale=np.ones(len(vehicles)),
    )
    table_numbers: dict[_WeightedSum, int] = {}

    def number(terms: _WeightedSum) -> int:
        return table_numbers.setdefault(terms, len(table_numbers))

    for v, (vehicle, periods, rates) in enumerate(vehicles):
        for k, period in enumerate(periods):
            travel.period_ends[v, k] = period.ends - origin if k + 1 < len(periods) else math.inf
            travel.time_table[v, k] = number(((period.time.legs, 1.0),))
            travel.time_scale[v, k] = period.time.scale / vehicle.speed_factor
            travel.distance_table[v, k] = number(((period.distance.legs, 1.0),))
            travel.distance_scale[v, k] = period.distance.scale
        reference = next(
            (k for k, period in enumerate(periods) if period.time is vehicle.travel.time), 0
        )
        terms, travel.cost_scale[v] = _cost_terms(periods[reference], rates, vehicle.speed_factor)
        travel.reference_period[v], travel.cost_table[v] = reference, number(terms)

    sums = list(table_numbers)
    travel.transposed = np.arange(len(sums))
    if len(sums) == 1 and isinstance(legs := sums[0][0][0], Straight | GreatCircle):
        return _from_points(travel, legs, in_parts=in_parts)

    # Insertion reads the legs into a node as a row of the transposed table.
    by_column = {
        *travel.cost_table,
        *travel.time_table[np.arange(len(vehicles)), travel.reference_period],
    }
    one_way = [
        table
        for table in sorted(by_column)
        if not all(_is_symmetric(legs, locations) for legs, _ in sums[table])
    ]
    travel.transposed[one_way] = NOT_MADE if in_parts else len(sums) + np.arange(len(one_way))
    travel.tables = _tables(sums, [] if in_parts else one_way, locations)
    travel.longest = longest_legs(travel.tables)
    travel.is_sparse = any(
        np.isinf(sampled_rows(travel, table)).mean() > _SPARSE_SHARE for table in range(len(sums))
    )
    travel.jumps = _arrivals_jump(travel) or _distances_jump(travel)
    return travel


def _from_points(travel: TravelData, legs: Straight | GreatCircle, *, in_parts: bool) -> TravelData:
    """Complete travel data whose one table comes from coordinates."""
    x, y, *z = legs.axes
    travel.points = Points(x=x, y=y, z=z[0] if z else np.zeros_like(x), on_globe=bool(z))
    travel.tables, travel.lacks_tables = np.zeros((1, 0, 0)), True
    if in_parts:
        # No arc is longer than half a circle on its chord.
        diagonal = math.hypot(*np.ptp(coordinates(travel.points), axis=0))
        travel.longest = np.array([diagonal * math.pi / 2])
        return travel
    travel = with_tables(travel)
    travel.longest = longest_legs(travel.tables)
    return travel


def _tables(sums: list[_WeightedSum], one_way: list[int], locations: int) -> NDArray[np.float64]:
    """Return the sums, and then the transposes of some. A given matrix moves in, to be held once.

    So matrices that lie side by side already are not copied, if nothing else is needed.
    """
    shape = len(sums) + len(one_way), locations + 1, locations + 1
    given = {
        table: legs
        for table, ((legs, _), *others) in enumerate(sums)
        if isinstance(legs, Matrix) and not others
    }
    home = given[0].values.base if given and len(given) == shape[0] else None
    if (
        isinstance(home, np.ndarray)
        and home.shape == shape
        and all(legs.lies_in(home[table]) for table, legs in given.items())
    ):
        return home
    tables = np.zeros(shape)
    for table, terms in enumerate(sums):
        if table in given:
            given[table].move_to(tables[table])
        else:
            _fill(tables[table], terms)
    for copy, table in enumerate(one_way, len(sums)):
        tables[copy] = tables[table].T
    return tables


def _arrivals_jump(travel: TravelData) -> bool:
    """Whether a leg is instant, or closed, in some periods of a vehicle but not in all."""
    pairs = {
        (row[0], table)
        for row, count in zip(travel.time_table, travel.period_count, strict=True)
        for table in row[:count]
        if table != row[0]
    }
    return any(
        ((travel.tables[one] == extreme) != (travel.tables[other] == extreme)).any()
        for one, other in pairs
        for extreme in (0.0, np.inf)
    )


def _distances_jump(travel: TravelData) -> bool:
    """Whether an instant leg of a vehicle is longer in one period than in another."""
    rows = zip(travel.time_table, travel.distance_table, travel.period_count, strict=True)
    triples = {
        (times[0], distances[0], table)
        for times, distances, count in rows
        for table in distances[:count]
        if table != distances[0]
    }
    return any(
        ((travel.tables[time] == 0) & (travel.tables[one] != travel.tables[other])).any()
        for time, one, other in triples
    )
