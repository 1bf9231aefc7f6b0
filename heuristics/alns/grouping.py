"""Dividing what lies in a plane into groups of neighbours, by recursive bisection."""

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.problem import TravelData
from pdptw_exact.core.travel_tables import coordinates, open_end

Indices = NDArray[np.int64]
Matrix = NDArray[np.float64]

_NOISE = 0.12
"""Blurs each cut, as a share of the ranks along it, so that rounds have different borders."""
_LANDMARKS = 6
_FAR_QUANTILE = 0.99
"""Legs longer than this share of all others, such as missing roads, count as only so long."""


def ranges(firsts: Indices, stops: Indices) -> Indices:
    """Return the numbers of some ranges, one range after another."""
    sizes = stops - firsts
    return np.asarray(np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes))


def positions(travel: TravelData, random: np.random.Generator) -> Matrix:
    """Return a point for each location, such that short legs join points that are close.

    Where there are no coordinates, the legs from some landmarks stand for them.
    """
    if len(travel.points.x):
        return coordinates(travel.points)
    count = open_end(travel)
    legs = travel.tables[0, random.integers(count, size=_LANDMARKS), :count]
    return np.asarray(np.minimum(legs, np.quantile(legs[np.isfinite(legs)], _FAR_QUANTILE)).T)


def centres(points: Matrix, sizes: Indices) -> Matrix:
    """Return the mean of each run of points. No run is empty."""
    return np.asarray(np.add.reduceat(points, np.cumsum(sizes) - sizes) / sizes[:, None])


def group_nearby(
    points: Matrix, sizes: Indices, groups: int, random: np.random.Generator
) -> list[Indices]:
    """Divide points into groups of about equal size, by rough cuts in random directions.

    A direction is the likelier the wider the points are spread along it. No group has only
    points of size 0, so there may be fewer than asked for.
    """
    found, to_cut = [], [(np.arange(len(points)), groups)]
    while to_cut:
        members, count = to_cut.pop()
        count = min(count, int(np.count_nonzero(sizes[members])))
        if count < 2:
            found.append(members)
            continue
        own = points[members] - points[members].mean(axis=0)
        along = own @ (random.normal(size=len(own)) @ own)
        ranks = np.argsort(np.argsort(along, kind="stable")) / len(members)
        members = members[np.argsort(ranks + _NOISE / count**0.5 * random.normal(size=len(own)))]
        weights = sizes[members]
        at = np.searchsorted(np.cumsum(weights) - weights / 2, weights.sum() * (count // 2) / count)
        at = np.clip(at, *np.flatnonzero(weights)[[count // 2, count // 2 - count]])
        to_cut += (members[at:], count - count // 2), (members[:at], count // 2)
    return found
