"""From the scene's units to the page's: scales, and the outlines of SVG paths."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from pdptw_exact.model.stop_figures import Stretch
from pdptw_exact.report.drawn_route import DrawnRoute
from pdptw_exact.report.geography import Geography, Point

_MAP_SIZE = (600, 540)
_MAP_MARGINS = (56, 30)
_SHORTEST_LEG_WITH_ARROW = 30


class Scale(NamedTuple):
    """Turns a range into 0 to 100."""

    low: float
    high: float

    def __call__(self, value: float) -> float:
        """Return a value's position, or the nearer end if it lies outside."""
        share = (value - self.low) / (self.high - self.low)
        return round(100 * min(1.0, max(0.0, share)), 3)

    def width(self, begins: float, ends: float) -> float:
        """Return how much of a stretch lies inside."""
        return round(max(0.0, self(ends) - self(begins)), 3)

    def bars(self, stretches: Iterable[Stretch], top: float, height: float) -> str:
        """Return the outline of a bar for each stretch."""
        return "".join(
            f"M{self(begins)} {top}H{self(ends)}v{height}H{self(begins)}z"
            for begins, ends in stretches
            if self.width(begins, ends)
        )

    def line(self, corners: Iterable[Point], y_zero: float, y_unit: float) -> str:
        """Return the outline of a line whose height is `y_zero` + `y_unit` * y."""
        return outline((self(x), round(y_zero + y_unit * y, 2)) for x, y in corners)


def outline(corners: Iterable[Point]) -> str:
    """Return the outline of a line through some points."""
    return "".join(f"{'L' if k else 'M'}{x:g} {y:g}" for k, (x, y) in enumerate(corners))


class Sheet:
    """The map, fitted into a frame of `size`. `points` are by the location's position."""

    size = _MAP_SIZE

    def __init__(self, geography: Geography) -> None:
        xs = [x for x, _ in geography.points.values()] or [0.0]
        ys = [-y * geography.aspect for _, y in geography.points.values()] or [0.0]
        shrink = max(
            (max(axis) - min(axis)) / (length - 2 * margin)
            for axis, length, margin in zip((xs, ys), self.size, _MAP_MARGINS, strict=True)
        )

        def fit(axis: list[float], length: float) -> list[float]:
            middle = (min(axis) + max(axis)) / 2
            return [round(length / 2 + (at - middle) / (shrink or 1.0), 2) for at in axis]

        fitted = zip(fit(xs, self.size[0]), fit(ys, self.size[1]), strict=True)
        self.points = dict(zip(geography.points, fitted, strict=False))

    def at(self, location: int) -> str:
        """Return the transform that moves a mark to a location."""
        return "translate({:g} {:g})".format(*self.points[location])

    def line(self, path: Iterable[int]) -> str:
        """Return the outline of a line through some locations."""
        return outline(self.points[location] for location in path)

    def arrows(self, route: DrawnRoute) -> Iterator[str]:
        """Yield a transform for the arrow on each leg that has room for one."""
        for (x, y), (to_x, to_y) in pairwise(self.points[location] for location in route.path):
            dx, dy = to_x - x, to_y - y
            if math.hypot(dx, dy) >= _SHORTEST_LEG_WITH_ARROW:
                angle = math.degrees(math.atan2(dy, dx))
                yield f"translate({x + 0.6 * dx:.2f} {y + 0.6 * dy:.2f})rotate({angle:.0f})"

    def numbers(self, route: DrawnRoute) -> dict[int, list[int]]:
        """Return the positions of a route's stops, by location."""
        found: dict[int, list[int]] = {}
        for position, stop in enumerate(route.stops):
            if stop.location is not None:
                found.setdefault(stop.location, []).append(position)
        return found
