"""Points in the plane."""

import math
from typing import NamedTuple


class Point(NamedTuple):
    """A pair of coordinates."""

    x: float
    y: float

    def to(self, other: "Point") -> float:
        """Return the distance. Unlike `hypot`, these operations round alike on every machine."""
        across, up = self.x - other.x, self.y - other.y
        return math.sqrt(across * across + up * up)
