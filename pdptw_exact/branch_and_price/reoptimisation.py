"""The exact method for a plan with fixed visits: enumerate every route, then solve MIPs.

Fixed visits leave each committed vehicle few routes, so there is no need for pricing.
"""

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.formulations.listed_routes import ListedRoutesSolver, are_committed
from pdptw_exact.pricing.fixed_sequence import FixedSequenceEnumeration


class FullEnumeration(ListedRoutesSolver):
    """Lists each vehicle's routes around its fixed visits, within some memory."""

    def __init__(self, incumbent: Incumbent, memory: float) -> None:
        super().__init__(incumbent)
        self._memory = memory

    def prepare(self, budget: Budget) -> None:
        """Enumerate the routes. Raises `MemoryError` if they are too many."""
        problem, best = self.incumbent.problem, self.incumbent.best
        vehicles = np.flatnonzero(problem.fleet.count)
        is_complete_as_committed = (
            not best.unserved and len(best.routes) == problem.fixed_visits.routes
        )
        if problem.minimises_vehicles and is_complete_as_committed:
            # A further route could only make the plan worse.
            vehicles = np.flatnonzero(are_committed(problem))
        for vehicle in vehicles.tolist():
            enumeration = FixedSequenceEnumeration(problem, vehicle)
            self.route_costs |= enumeration.routes(self._memory, budget)
