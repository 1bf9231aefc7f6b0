"""The further rules that the routing model has, as plain arrays."""

import numpy as np

from pdptw_exact.core.problem import ProblemData
from pdptw_exact.core.rules.lateness import Lateness
from pdptw_exact.core.rules.lifo import Lifo
from pdptw_exact.core.rules.max_driving import MaxDriving
from pdptw_exact.core.rules.max_stops import MaxStops
from pdptw_exact.core.rules.ride_time.rule import RideTime

MODELLED_RULES = MaxStops, MaxDriving, Lifo, RideTime, Lateness


class RuleArrays:
    """A rule that the problem does not use has the values at which it does nothing."""

    def __init__(self, problem: ProblemData) -> None:
        vehicles, nodes = problem.fleet.size, len(problem.nodes.opens)
        # By vehicle.
        self.max_stops, self.max_driving = np.full((2, vehicles), np.inf)
        self.is_lifo = np.zeros(vehicles, bool)
        # By node.
        self.max_ride_time, self.due = np.full((2, nodes), np.inf)
        self.late_cost = np.zeros(nodes)
        for rule in problem.rules:
            match rule:
                case MaxStops():
                    self.max_stops = rule.limit
                case MaxDriving():
                    self.max_driving = rule.limit
                case Lifo():
                    self.is_lifo = rule.applies
                case RideTime():
                    self.max_ride_time = rule.limit
                case Lateness():
                    self.due = rule.due
                    self.late_cost = rule.share * problem.fleet.per_lateness.max()
                case _:
                    raise NotImplementedError(f"The routing model has nothing for {rule.key}.")
