"""One phase of a search: how long it lasts, and by what rule it accepts solutions."""

import math
from dataclasses import dataclass, replace

from pdptw_exact.heuristics.params import PenaltyParams, WarpParams


@dataclass(frozen=True)
class AnnealingPhase:
    """It ends with its iterations or its seconds, whichever go first, and cools to match."""

    iterations: float
    seconds: float
    first_temperature: float
    last_temperature: float
    route_limit: int
    mean_leg_cost: float
    # In units of cost. Without them, no solution with more unserved requests is accepted.
    penalties: PenaltyParams | None = None
    # In units of cost. With it, routes may be late. A phase has this or `penalties`.
    time_warp: WarpParams | None = None
    # Route elimination ends early, at a solution with no more unserved requests than this.
    max_unserved: int | None = None

    @property
    def is_route_elimination(self) -> bool:
        """Whether its aim is to fit the unserved requests in, rather than to lower the cost."""
        return self.max_unserved is not None

    def temperature(self, progress: float) -> float:
        """Return the temperature when a share of the phase has gone. Cooling is geometric."""
        if not self.first_temperature:
            return 0.0
        cooling = self.last_temperature / self.first_temperature
        return self.first_temperature * math.pow(cooling, min(1.0, progress))

    def late_target(self, progress: float) -> float:
        """Return how many routes should be late when a share of the phase has gone."""
        if not self.time_warp:
            return 0.0
        first, last = self.time_warp.first_late_target, self.time_warp.last_late_target
        return first * math.pow(last / first, min(1.0, progress))

    def with_share_of_late_routes(self, share: float) -> "AnnealingPhase":
        """Return the phase for a part of the solution, with a share of the late routes."""
        return self._with_late_targets(share * self.late_target(0.0), share * self.late_target(1.0))

    def _with_late_targets(self, first: float, last: float) -> "AnnealingPhase":
        if not self.time_warp:
            return self
        warp = replace(self.time_warp, first_late_target=first, last_late_target=last)
        return replace(self, time_warp=warp)

    def between(self, begins: float, ends: float) -> "AnnealingPhase":
        """Return the part of the phase from one share of it to another."""
        return replace(
            self._with_late_targets(self.late_target(begins), self.late_target(ends)),
            iterations=self.iterations * (ends - begins),
            seconds=self.seconds * (ends - begins),
            first_temperature=self.temperature(begins),
            last_temperature=self.temperature(ends),
        )
