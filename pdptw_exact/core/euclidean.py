"""Distances from coordinates, one at a time or as a table, several times quicker than by numpy."""

import math

from pdptw_exact.jit.arrays import Floats, FloatTable
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.jit.struct import Struct
from pdptw_exact.model.legs import EARTH_RADIUS_KM


class Points(Struct):
    """By location. In the plane `z` is 0, and on the globe they lie on the unit sphere."""

    x: Floats
    y: Floats
    z: Floats
    on_globe: bool


class PointTable(Struct):
    """Points, and a table with a row and a column for each."""

    points: Points
    table: FloatTable


@inline
def _chord(across: float, along: float, up: float) -> float:
    return math.sqrt(across * across + along * along + up * up)


@inline
def _arc(chord: float) -> float:
    return 2 * EARTH_RADIUS_KM * math.asin(min(chord / 2, 1.0))


@kernel
def distance_between(points: Points, origin: int, target: int) -> float:
    """Return an entry of the table. The location after the last point is at no distance."""
    x, y, z = points.x, points.y, points.z
    if max(origin, target) == len(x):
        return 0.0
    chord = _chord(x[origin] - x[target], y[origin] - y[target], z[origin] - z[target])
    return _arc(chord) if points.on_globe else chord


@entry
def fill_straight(job: PointTable) -> None:
    """Fill the table by the operations of `Legs.at`, so that both agree to the last bit."""
    xs, ys, zs = job.points.x, job.points.y, job.points.z
    for origin in range(len(xs)):
        row, x, y, z = job.table[origin], xs[origin], ys[origin], zs[origin]
        if job.points.on_globe:
            for target in range(origin):
                arc = _arc(_chord(x - xs[target], y - ys[target], z - zs[target]))
                row[target] = job.table[target, origin] = arc
        else:
            for target in range(len(xs)):
                row[target] = _chord(x - xs[target], y - ys[target], 0.0)
