"""From the problem's real numbers to the routing library's integers.

What a route uses is rounded up and what it may use is rounded down, so a plan that is valid in
integers is valid in real numbers. Costs are rounded to the nearest: they only steer the search.
"""

import itertools
import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import postloads
from pdptw_exact.core.problem import FEASIBILITY_TOL, ProblemData
from pdptw_exact.formulations.ortools.data import (
    DueTime,
    Integers,
    PickupDeliveryPair,
    RideLimit,
    RoutingData,
    SingleStop,
    TotalLimit,
    VehicleClass,
)
from pdptw_exact.formulations.ortools.rules import RuleArrays
from pdptw_exact.formulations.ortools.visits import VisitMap

Reals = NDArray[np.float64]
Quantity = Literal["time", "cost", "distance", "driving", "stops"]

_ROUNDING_TOL = 1e-10
"""The error of floating point that is forgiven, so that 0.1 + 0.2 fits into 0.3."""

_USUAL_TICKS_PER_UNIT = 3.6e5
"""This holds four decimals and the seconds of an hour exactly."""
_MAX_TICKS_PER_UNIT = 1e8
"""Ticks are refined no further once there are so many to the unit."""
_MIN_TICKS, _MAX_TICKS = 1e6, 1e14
"""The range into which a scale's largest number is brought, by powers of ten."""

_MAX_PLAN_COST = 2.0**60
_TICKS_PER_DEAREST_LEG = 1e6
_TICKS_PER_PAID_TICK = 1e3
"""The costs of the dearest leg and of a tick of waiting or lateness, at least, if `_MAX_PLAN_COST`
allows."""
_LEGS_PER_ROUTE = 100
"""What a route costs under the objective "vehicles", in dearest legs."""
_LEGS_PER_PAIR = 3
"""A route with one pair has so many legs, and no plan has more for each pair."""


class IntegerScale:
    """Turns numbers from 0 to `largest` into whole ticks."""

    def __init__(self, largest: float) -> None:
        self.ticks_per_unit = _USUAL_TICKS_PER_UNIT
        while largest * self.ticks_per_unit > _MAX_TICKS:
            self.ticks_per_unit /= 10
        while (
            largest * self.ticks_per_unit < _MIN_TICKS and self.ticks_per_unit < _MAX_TICKS_PER_UNIT
        ):
            self.ticks_per_unit *= 10
        # More than any limit that is rounded down.
        self.infinity = math.ceil(largest * self.ticks_per_unit) + 2

    def up(self, numbers: ArrayLike) -> Integers:
        """Round up. Whatever is above the largest number comes out above it too."""
        ticks = np.ceil(np.subtract(numbers, _ROUNDING_TOL) * self.ticks_per_unit)
        return np.asarray(np.clip(ticks, 0, self.infinity), np.int64)

    def down(self, numbers: ArrayLike) -> Integers:
        """Round down."""
        ticks = np.floor(np.add(numbers, _ROUNDING_TOL) * self.ticks_per_unit)
        return np.asarray(np.clip(ticks, 0, self.infinity - 1), np.int64)

    def limit(self, number: float) -> int | None:
        """Round a limit down, or return None if it is infinite."""
        return int(self.down(number)) if number < math.inf else None


class _LegRates(NamedTuple):
    """A vehicle class's cost for a unit of each, the crew's wages included."""

    distance: float = 0.0
    driving: float = 0.0
    service: float = 0.0


_NO_RATES = _LegRates()


def _largest_finite(numbers: Reals) -> float:
    return float(np.max(numbers, where=np.isfinite(numbers), initial=0.0))


def scale_to_integers(problem: ProblemData, visits: VisitMap, budget: Budget) -> RoutingData:
    """Return the routing model's data. The problem has neither periods nor shifts."""
    return _RoutingDataBuilder(problem, visits, budget).build()


class _RoutingDataBuilder:
    """Chooses a scale for time, distance, each load and cost, and applies them."""

    def __init__(self, problem: ProblemData, visits: VisitMap, budget: Budget) -> None:
        self._problem, self._visits, self._budget = problem, visits, budget
        nodes, fleet = problem.nodes, problem.fleet
        self._rules = rules = RuleArrays(problem)
        self._service = nodes.service[visits.node]
        self._copy_tails, self._copy_heads = np.array(visits.copy_arcs(), int).reshape(-1, 2).T
        self._tables: list[Integers] = []
        self._table_positions: dict[tuple[Any, ...], int] = {}

        origin = nodes.opens[visits.node].min()
        opens, closes = nodes.opens[visits.node] - origin, nodes.closes[visits.node] - origin
        self._horizon = float(max(opens.max(), closes.max()))
        self._time_scale = IntegerScale(self._horizon)
        self._opens, self._closes = self._time_scale.up(opens), self._time_scale.down(closes)
        # A ride time may have narrowed a window to nothing.
        self._has_window = opens <= closes + FEASIBILITY_TOL
        # A window may lie between two ticks. Then come at the first, and stay a tick longer.
        self._is_between_ticks = self._opens > self._closes
        self._opens = np.minimum(self._opens, self._closes)

        # By visit. A delivery is late only once, at its first copy.
        self._due = rules.due[visits.node] - origin
        self._most_lateness = np.maximum(0.0, closes - self._due)
        self._most_lateness[self._copy_heads] = 0.0
        self._late_cost = np.where(self._most_lateness > 0, rules.late_cost[visits.node], 0.0)

        self._distance_scale = IntegerScale(_largest_finite(fleet.max_distance))
        self._driving_scale = IntegerScale(_largest_finite(rules.max_driving))
        self._load_scales = [
            IntegerScale(float(row.sum())) for row in (np.abs(nodes.load_change) + nodes.preload).T
        ]
        crews = np.unique(nodes.workers[nodes.request >= 0]).tolist()
        # The vehicle and crew size of each class. Workers that cost nothing all come along.
        self._classes = [
            (vehicle, crew)
            for vehicle in np.flatnonzero(fleet.count).tolist()
            for crew in (crews if fleet.per_worker[vehicle] else crews[-1:])
        ]
        self._choose_cost_scale()

    def _rates(self, vehicle: int, crew: int) -> tuple[_LegRates, float]:
        """Return a class's rates for a leg, and for waiting."""
        fleet = self._problem.fleet
        wages = fleet.per_worker[vehicle] * crew
        rates = _LegRates(
            distance=fleet.per_distance[vehicle],
            driving=fleet.per_driving[vehicle] + wages,
            service=fleet.per_service[vehicle] + wages,
        )
        return rates, fleet.per_waiting[vehicle] + wages

    def _choose_cost_scale(self) -> None:
        """Choose the tick of costs, and weights that put unserved requests before routes."""
        problem, travel = self._problem, self._problem.travel
        # A single stop takes no more legs than a pair.
        pairs = len(self._visits.pairs) + len(self._visits.single_stops)
        longest = [_largest_finite(table) for table in travel.tables]
        leg = waiting = 0.0
        for vehicle, crew in self._classes:
            rates, per_waiting = self._rates(vehicle, crew)
            distance = (
                longest[travel.distance_table[vehicle, 0]] * travel.distance_scale[vehicle, 0]
            )
            time = longest[travel.time_table[vehicle, 0]] * travel.time_scale[vehicle, 0]
            service_cost = rates.service * self._service.max()
            leg = max(leg, rates.distance * distance + rates.driving * time + service_cost)
            waiting = max(waiting, per_waiting)
        self._dearest_leg = leg = leg or 1.0
        self._per_route = _LEGS_PER_ROUTE * leg if problem.minimises_vehicles else 0.0
        route = problem.fleet.fixed.max() + self._per_route + waiting * self._horizon
        self._per_unserved = pairs * (_LEGS_PER_PAIR * leg + route) + problem.requests.penalty.sum()
        self._per_unserved += self._late_cost @ self._most_lateness
        wanted = _TICKS_PER_DEAREST_LEG / leg
        # The library takes an integer cost for each tick of waiting, and of lateness.
        for rate in filter(None, {waiting, *self._late_cost.tolist()}):
            wanted = max(wanted, _TICKS_PER_PAID_TICK * self._time_scale.ticks_per_unit / rate)
        weight = pairs + int(np.maximum(0, problem.requests.weight - 1).sum())
        self._cost_scale = min(wanted, _MAX_PLAN_COST / (self._per_unserved * (weight + 1)))

    def _integer_cost(self, cost: float) -> int:
        return round(float(cost * self._cost_scale))

    def _penalty(self, request: int) -> int:
        requests = self._problem.requests
        weight = int(requests.weight[request])
        return self._integer_cost(weight * self._per_unserved + requests.penalty[request])

    def _ride_limits(self) -> list[RideLimit]:
        """Return a limit for each alternative of a pickup with each of its delivery."""
        limits = []
        between_starts = self._rules.max_ride_time[self._visits.node] + self._service
        for _, pickups, deliveries in self._visits.pairs:
            for pickup, delivery in itertools.product(pickups, deliveries):
                if between_starts[pickup] < math.inf:
                    limit = int(self._time_scale.down(between_starts[pickup]))
                    # Such a delivery starts up to a tick later than the library has it.
                    limit -= 1 if self._is_between_ticks[delivery] else 0
                    limits.append(RideLimit(pickup, delivery, limit))
        return limits

    def _due_times(self) -> list[DueTime]:
        """Return those that can be missed. One may lie before the first tick."""
        ticks_per_unit = self._time_scale.ticks_per_unit
        due = np.maximum(self._due * ticks_per_unit, -_MAX_TICKS)
        return [
            DueTime(visit, round(due[visit]), self._integer_cost(rate / ticks_per_unit))
            for visit, rate in enumerate(self._late_cost.tolist())
            if rate
        ]

    def _loads(self) -> tuple[Integers, Integers]:
        """Return the load changes and the preloads, by dimension and visit."""
        problem, visits = self._problem, self._visits
        load_changes, preloads = np.zeros((2, len(self._load_scales), len(visits.node)), np.int64)
        before, after = problem.nodes.preload[visits.node], postloads(problem, visits.node)
        for dimension, scale in enumerate(self._load_scales):
            preloads[dimension] = scale.up(before[:, dimension])
            load_changes[dimension] = scale.up(after[:, dimension]) - preloads[dimension]
        for _, pickups, deliveries in visits.pairs:
            amounts = problem.nodes.load_change[visits.node[pickups[0]]]
            for row, scale, amount in zip(load_changes, self._load_scales, amounts, strict=True):
                row[pickups], row[deliveries] = scale.up(amount), -scale.up(amount)
        return load_changes, preloads

    def build(self) -> RoutingData:
        problem, visits = self._problem, self._visits
        load_changes, preloads = self._loads()
        classes = [self._vehicle_class(vehicle, crew) for vehicle, crew in self._classes]
        return RoutingData(
            windows=list(zip(self._opens.tolist(), self._closes.tolist(), strict=True)),
            load_changes=load_changes.tolist(),
            preloads=preloads.tolist(),
            pairs=[
                PickupDeliveryPair(pickups, deliveries, self._penalty(request))
                for request, pickups, deliveries in visits.pairs
            ],
            single_stops=[
                SingleStop(choices, self._penalty(request))
                for request, choices in visits.single_stops.items()
            ],
            ride_limits=self._ride_limits(),
            due_times=self._due_times(),
            vehicle_classes=[each for each in classes if any(each.may_visit[: visits.stops])],
            tables=self._tables,
            is_classic=bool(
                len(classes) == 1
                and visits.stops == problem.requests.first_task[-1]
                and not (preloads.any() and (load_changes > 0).any())
                and not problem.rules
                and problem.fleet.constant_time_insertion.all()
                and np.isfinite(problem.travel.tables).all()
            ),
        )

    def _vehicle_class(self, vehicle: int, crew: int) -> VehicleClass:
        problem, fleet, node = self._problem, self._problem.fleet, self._visits.node
        start, end = self._visits.ends(vehicle)
        may_serve = fleet.may_serve[vehicle] & (problem.nodes.workers <= crew)
        rates, per_waiting = self._rates(vehicle, crew)
        capacities = zip(self._load_scales, fleet.capacity[vehicle], strict=True)
        return VehicleClass(
            vehicle=vehicle,
            count=int(fleet.count[vehicle]),
            start=start,
            end=end,
            may_visit=(may_serve[node] & self._has_window).tolist(),
            capacity=[int(scale.down(capacity)) for scale, capacity in capacities],
            time_table=self._table("time", vehicle),
            cost_table=self._table("cost", vehicle, rates),
            totals=self._totals(vehicle),
            max_duration=self._time_scale.limit(fleet.max_duration[vehicle]),
            fixed_cost=self._integer_cost(fleet.fixed[vehicle] + self._per_route),
            per_waiting=self._integer_cost(per_waiting / self._time_scale.ticks_per_unit),
            is_lifo=bool(self._rules.is_lifo[vehicle]),
        )

    def _totals(self, vehicle: int) -> dict[str, TotalLimit]:
        """Return the vehicle's limits on sums over its legs."""
        max_stops = self._rules.max_stops[vehicle]
        limits: dict[Quantity, int | None] = {
            "distance": self._distance_scale.limit(self._problem.fleet.max_distance[vehicle]),
            "driving": self._driving_scale.limit(self._rules.max_driving[vehicle]),
            # A route has one more leg than stops.
            "stops": int(max_stops) + 1 if max_stops < self._visits.stops else None,
        }
        return {
            quantity: TotalLimit(self._table(quantity, vehicle), limit)
            for quantity, limit in limits.items()
            if limit is not None
        }

    def _table(self, quantity: Quantity, vehicle: int, rates: _LegRates = _NO_RATES) -> int:
        """Return the position of a table, which is built unless another vehicle has the same."""
        travel = self._problem.travel
        times = travel.time_table[vehicle, 0], travel.time_scale[vehicle, 0]
        distances = travel.distance_table[vehicle, 0], travel.distance_scale[vehicle, 0]
        key = quantity, times, distances, rates
        if key not in self._table_positions:
            self._budget.check()
            self._table_positions[key] = len(self._tables)
            self._tables.append(
                self._build_table(quantity, self._legs(*times), self._legs(*distances), rates)
            )
        return self._table_positions[key]

    def _legs(self, table: int, factor: float) -> Reals:
        """Return a travel table from visit to visit."""
        locations = self._problem.nodes.location[self._visits.node]
        return np.asarray(self._problem.travel.tables[table][np.ix_(locations, locations)] * factor)

    def _build_table(
        self, quantity: Quantity, time: Reals, distance: Reals, rates: _LegRates
    ) -> Integers:
        forbidden = np.isinf(time) | np.isinf(distance)
        time[forbidden] = distance[forbidden] = 0.0
        # A later copy of a delivery is reached only from the copy before it.
        forbidden[:, self._copy_heads] = True
        service = self._service[:, None]
        if quantity == "time":
            table = self._time_scale.up(time + service)
            table[self._is_between_ticks] += 1
            table[forbidden] = self._time_scale.infinity
        elif quantity == "cost":
            cost = rates.distance * distance + rates.driving * time + rates.service * service
            cost[forbidden] = self._dearest_leg
            table = np.rint(cost * self._cost_scale).astype(np.int64)
        elif quantity == "distance":
            table = self._distance_scale.up(distance)
        elif quantity == "driving":
            table = self._driving_scale.up(time)
        else:
            table = np.ones(time.shape, np.int64)
        # A delivery's copies are one stop, and an idle unit goes nowhere.
        depots = slice(self._visits.stops, None)
        table[self._copy_tails, self._copy_heads] = table[depots, depots] = 0
        return table
