"""One stage of the lexicographic objective, as costs, a cutoff and a root for the master."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from pdptw_exact.branch_and_price.node import NodeConstraints
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.core.relaxations import at_flat_cost, at_share_of_day
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.core.stages import Level, StageObsoleteError, levels_above, objective_on

UNSERVED_SHARE = 0.5
"""The share of the time after which a plan that leaves requests out gets a bound on its value."""

_COUNT_RESOLUTION = 1e-4
"""A bound on a count that passes a whole number by this much is rounded up."""
_SHARE_OF_TOLERANCE = 0.25
"""A node is pruned when its bound is within this share of the gap that proves a plan optimal."""
_DEAREST_IN_PLANS = 1e3
"""No cost in an LP is more than so many times the incumbent's value."""
_FIXED_COST_SHARE = 0.6
"""Fixed costs dominate once those that any vehicle has make up this share of the value."""
_SCARCE_TIME_SHARE = 0.8
_MIN_RUNNING_SHARE = 1e-3
"""A route's running costs are taken to be at least this share of all its costs."""
_MIN_ROUTE_SCALE = 1e-9


def fixed_costs_dominate(incumbent: Incumbent) -> bool:
    """Whether the LP would gain so much from fractions of vehicles that they are bounded first."""
    best = incumbent.best
    fixed_costs = incumbent.problem.fleet.fixed.min() * len(best.routes)
    return bool(fixed_costs > _FIXED_COST_SHARE * best.value)


def is_time_scarce(incumbent: Incumbent) -> bool:
    """Whether the incumbent's work would nearly fill the days of one vehicle less.

    With shifts or periods the answer is no, as pricing is then easier without rates on time.
    """
    problem, routes = incumbent.problem, incumbent.best.routes
    if problem.fleet.has_shifts.any() or (problem.travel.period_count > 1).any():
        return False
    days_worked = sum(map(Evaluator(at_share_of_day(problem)).cost, routes))
    return days_worked > _SCARCE_TIME_SHARE * (len(routes) - 1)


class ObjectiveStage:
    """Minimise one level among the plans that match the incumbent on the levels above.

    `problem` and `skip_costs` (by request, for leaving it out) cost a plan on that level.
    `refresh` brings the incumbent up to date, and is called whenever it is read.

    The routes may be bounded `by_working_time`: each then costs only the share of its day that it
    works, and the stage ranges over the plans with fewer routes than the incumbent.
    """

    def __init__(
        self,
        level: Level,
        incumbent: Incumbent,
        refresh: Callable[[], None] = lambda: None,
        *,
        by_working_time: bool = False,
    ) -> None:
        self.level, self.incumbent, self._refresh = level, incumbent, refresh
        requests, best = incumbent.problem.requests, incumbent.best
        self._first_plan, self._first_fleet = best, incumbent.fewest_vehicles_found
        self._by_working_time = by_working_time and level == "routes"
        self.max_unserved, self.max_cost = best.unserved, math.inf
        if level == "unserved":
            self.problem = at_flat_cost(incumbent.problem, 0.0)
            self.skip_costs = requests.weight.astype(float)
            self.max_unserved = max(requests.count, int(requests.weight.sum()))
        elif level == "routes":
            self.problem = at_flat_cost(incumbent.problem, 1.0)
            if by_working_time:
                self.problem = at_share_of_day(incumbent.problem)
            self.skip_costs = np.zeros(requests.count)
        else:
            self.problem = incumbent.problem
            # Lowering a cost only relaxes an LP, and one this high would drown all the others.
            self.max_cost = _DEAREST_IN_PLANS * (best.value or 1.0)
            self.skip_costs = np.minimum(requests.penalty, self.max_cost)

    @property
    def upper_bound(self) -> float:
        """What the incumbent comes to on this level. Raises `StageObsoleteError`."""
        self._refresh()
        incumbent, best, first = self.incumbent, self.incumbent.best, self._first_plan
        if levels_above(self.level, best) != levels_above(self.level, first):
            raise StageObsoleteError
        if self.level == "value" and incumbent.is_out_of_scale(first.value):
            raise StageObsoleteError
        if self._by_working_time and incumbent.fewest_vehicles_found != self._first_fleet:
            raise StageObsoleteError
        if self.level == "routes":
            return incumbent.fewest_vehicles_found
        return objective_on(self.level, best)

    @property
    def limit(self) -> float:
        """Every better plan comes to less than this."""
        if self.level == "value":
            return self.upper_bound
        return self.upper_bound - 1 + 2 * _COUNT_RESOLUTION

    @property
    def resolution(self) -> float:
        """The gap between `cutoff` and `limit`, which the solvers' errors must stay within."""
        if self.level == "value":
            return _SHARE_OF_TOLERANCE * self.incumbent.tolerance(self.upper_bound)
        return _COUNT_RESOLUTION

    @property
    def cutoff(self) -> float:
        """A node with a bound this high holds no plan that is better by enough to count."""
        return self.limit - self.resolution

    @property
    def max_routes(self) -> float:
        """The most routes of the plans that a bound on the value covers."""
        if self.level == "value" and self.problem.minimises_vehicles:
            return self._first_plan.counted_vehicles
        return math.inf

    @property
    def route_scale(self) -> float:
        """What a route of the incumbent comes to on this level, the least fixed cost aside."""
        mean = self.upper_bound / max(1, len(self.incumbent.best.routes))
        fixed = float(self.problem.fleet.fixed.min()) if self.level == "value" else 0.0
        return max(mean - fixed, _MIN_RUNNING_SHARE * mean, _MIN_ROUTE_SCALE)

    def rounded(self, bound: float) -> float:
        """Return a bound raised to a whole number, if this level counts whole things."""
        if self.level == "value" or math.isinf(bound):
            return bound
        # A little less than the resolution, so that a bound at the cutoff is sure to round up.
        return math.ceil(bound - 0.9 * _COUNT_RESOLUTION)

    def offer(self, routes: Iterable[NodeSequence]) -> None:
        """Make a plan the incumbent, if it is better."""
        self.incumbent.offer(routes)

    def root(self) -> NodeConstraints:
        """Return a node with every plan that could be better than the incumbent."""
        fleet = self.problem.fleet
        most = min(self.problem.requests.count, int(fleet.count.sum()))
        if self.level == "value" and self.problem.minimises_vehicles:
            most = min(most, self.incumbent.best.counted_vehicles)
        if self._by_working_time:
            most = min(most, self._first_fleet - 1)
        fewest = 0 if self.max_unserved else self.incumbent.vehicles_bound
        return NodeConstraints(fewest, most, (0,) * fleet.size, tuple(fleet.count.tolist()))

    def roots_by_fleet_size(self) -> list[NodeConstraints]:
        """Return the root or, where fixed costs dominate, its split on the number of routes.

        The plans with as many routes as the incumbent come first, then those with fewer or more.
        """
        root, routes = self.root(), len(self.incumbent.best.routes)
        if self.level != "value" or not fixed_costs_dominate(self.incumbent):
            return [root]
        affordable = int(self.upper_bound / self.problem.fleet.fixed.min())
        most = min(root.max_vehicles, affordable)
        ranges = (routes, routes), (root.min_vehicles, routes - 1), (routes + 1, most)
        return [replace(root, min_vehicles=a, max_vehicles=b) for a, b in ranges if a <= b]

    def improving(self, node: NodeConstraints) -> NodeConstraints:
        """Narrow a node to the numbers of routes with which a plan could beat the incumbent."""
        if self.level != "routes":
            return node
        return replace(node, max_vehicles=min(node.max_vehicles, int(self.upper_bound) - 1))
