"""Travel whose tables are not all made: reading its legs, cutting out a part, and making them.

The search needs a table of each kind of leg, and the transposes of some. A day that is searched
only in parts does without those that can be worked out, and each part makes its own.
"""

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.euclidean import Points, PointTable, fill_straight
from pdptw_exact.core.problem import BY_TABLE, NOT_MADE, TravelData
from pdptw_exact.model.legs import EARTH_RADIUS_KM

Indices = NDArray[np.int64]

MAX_TABLED_LOCATIONS = 20_000
"""No table is made for more. It takes 3 GiB."""
_SAMPLED_ROWS = 32
"""About so many rows stand for a table where a typical entry is wanted."""


def open_end(travel: TravelData) -> int:
    """Return the location that stands for an open route's missing depot."""
    return len(travel.points.x) or travel.tables.shape[1] - 1


def coordinates(points: Points) -> NDArray[np.float64]:
    """Return the points by location and axis. No leg is shorter than the line between two."""
    if points.on_globe:
        return EARTH_RADIUS_KM * np.column_stack([points.x, points.y, points.z])
    return np.column_stack([points.x, points.y])


def legs_between(
    travel: TravelData, table: int, origins: Indices, targets: Indices
) -> NDArray[np.float64]:
    """Return entries of a table, made or not. The two arrays of locations are broadcast."""
    if not travel.lacks_tables:
        return np.asarray(travel.tables[table, origins, targets])
    points, squares = travel.points, np.zeros(())
    for axis in points.x, points.y, points.z:
        apart = axis.take(origins, mode="clip") - axis.take(targets, mode="clip")
        squares = squares + np.square(apart)
    legs = np.sqrt(squares)
    if points.on_globe:
        legs = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(legs / 2, 1.0))
    return np.where(np.maximum(origins, targets) == open_end(travel), 0.0, legs)


def sampled_rows(travel: TravelData, table: int) -> NDArray[np.float64]:
    """Return some rows of a table, evenly spread."""
    count = open_end(travel) + 1
    rows = slice(None, None, max(1, count // _SAMPLED_ROWS))
    if not travel.lacks_tables:
        return np.asarray(travel.tables[table, rows])
    locations = np.arange(count)
    return np.array([legs_between(travel, table, row, locations) for row in locations[rows]])


def travel_of_part(travel: TravelData, locations: Indices, vehicles: Indices) -> TravelData:
    """Return the travel of some vehicles between some locations, before `with_tables`.

    The open end is not one of the locations, and is added after them.
    """
    part = travel.take(vehicles, keep=BY_TABLE)
    if len(travel.points.x):
        part.points, part.lacks_tables = travel.points.take(locations), True
        part.tables = np.zeros((1, 0, 0))
        return part
    given = np.arange(len(travel.transposed))
    locations = np.append(locations, open_end(travel))
    legs = locations[:, None] * travel.tables.shape[1] + locations
    part.tables = travel.tables[: len(given)].reshape(len(given), -1).take(legs, 1)
    part.transposed = np.where(travel.transposed == given, given, NOT_MADE)
    return part


def with_tables(travel: TravelData) -> TravelData:
    """Return travel data with all the tables that the search reads."""
    if travel.lacks_tables:
        size = open_end(travel) + 1
        tables = np.zeros((1, size, size))
        fill_straight(PointTable(points=travel.points, table=tables[0]))
        return travel.replace(tables=tables, lacks_tables=False)
    one_way = np.flatnonzero(travel.transposed == NOT_MADE)
    if not len(one_way):
        return travel
    transposed = travel.transposed.copy()
    transposed[one_way] = len(travel.tables) + np.arange(len(one_way))
    tables = np.concatenate([travel.tables, travel.tables[one_way].transpose(0, 2, 1)])
    return travel.replace(tables=tables, transposed=transposed)
