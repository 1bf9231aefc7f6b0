"""The model in OR-Tools' routing library. It calls no Python while it evaluates a move."""

from collections import defaultdict
from typing import Any

from ortools.constraint_solver import pywrapcp

from pdptw_exact.formulations.ortools.data import Paths, RoutingData


class OrToolsModel:
    """The library's `model`. Any request may be left out at its penalty, so a plan exists."""

    def __init__(self, data: RoutingData) -> None:
        self._data, self._units = data, data.units
        starts, ends = [u.start for u in self._units], [u.end for u in self._units]
        # The numbers of visits without the depots, which come last, and with them.
        self._stops = sum(len(pair.pickups) + len(pair.deliveries) for pair in data.pairs)
        self._stops += sum(len(stop.visits) for stop in data.single_stops)
        self._size = len(data.windows)
        self._manager = pywrapcp.RoutingIndexManager(self._size, len(starts), starts, ends)
        self.model = model = pywrapcp.RoutingModel(self._manager)
        self._tables = [model.RegisterTransitMatrix(table.tolist()) for table in data.tables]
        # The library makes stops of the depots that no unit has.
        for visit in set(range(self._stops, self._size)).difference(starts, ends):
            model.AddDisjunction([self._index(visit)], 0)
            model.ActiveVar(self._index(visit)).SetValue(0)
        for number, unit in enumerate(self._units):
            model.SetArcCostEvaluatorOfVehicle(self._tables[unit.cost_table], number)
            model.SetFixedCostOfVehicle(unit.fixed_cost, number)
            if unit.is_lifo:
                model.SetPickupAndDeliveryPolicyOfVehicle(model.PICKUP_AND_DELIVERY_LIFO, number)
        self._add_time()
        self._add_loads()
        for name in sorted({name for unit in self._units for name in unit.totals}):
            self._add_total(name)
        self._add_pairs()
        for stop in data.single_stops:
            model.AddDisjunction(list(map(self._index, stop.visits)), stop.penalty)
        self._add_allowed_units()
        self._add_vehicle_counts()
        # By index of the library, which has none of these for the end of a route.
        self._next = [model.NextVar(index) for index in range(model.Size())]
        self._visit = [self._manager.IndexToNode(index) for index in range(model.Size())]

    def _index(self, visit: int) -> int:
        return int(self._manager.NodeToIndex(visit))

    def _add_time(self) -> None:
        model, windows = self.model, self._data.windows
        horizon = max(closes for _, closes in windows)
        transits = [self._tables[unit.time_table] for unit in self._units]
        model.AddDimensionWithVehicleTransits(transits, horizon, horizon, False, "time")
        time = model.GetDimensionOrDie("time")
        for visit in range(self._stops):
            time.CumulVar(self._index(visit)).SetRange(*windows[visit])
        for number, unit in enumerate(self._units):
            time.CumulVar(model.Start(number)).SetRange(*windows[unit.start])
            time.CumulVar(model.End(number)).SetRange(*windows[unit.end])
            if unit.max_duration is not None:
                time.SetSpanUpperBoundForVehicle(unit.max_duration, number)
            if unit.per_waiting:
                time.SetSlackCostCoefficientForVehicle(unit.per_waiting, number)
        for each in self._data.due_times:
            time.SetCumulVarSoftUpperBound(self._index(each.visit), each.due, each.per_tick)
        if self._data.ride_limits:
            self._add_ride_limits(time, transits, horizon)

    def _add_ride_limits(self, time: Any, transits: list[int], horizon: int) -> None:
        """Limit each ride's time, and also its time without waiting.

        The first implies the second. But by the first alone, the library would refute a ride that
        is a tick too long by moving its two ends through their windows a tick at a time.
        """
        model = self.model
        model.AddDimensionWithVehicleTransits(transits, 0, horizon, True, "busy time")
        busy = model.GetDimensionOrDie("busy time")
        for ride in self._data.ride_limits:
            pickup, delivery = self._index(ride.pickup), self._index(ride.delivery)
            # A precedence with a negative offset: the pickup starts at most so long before.
            time.AddNodePrecedence(delivery, pickup, -ride.limit)
            model.solver().Add(busy.CumulVar(delivery) <= busy.CumulVar(pickup) + ride.limit)

    def _add_loads(self) -> None:
        """Limit the sum of a route's preloads, and the load that starts from that sum."""
        model, data = self.model, self._data
        for dimension, changes in enumerate(data.load_changes):
            capacities = [unit.capacity[dimension] for unit in self._units]
            preloads, rises = data.preloads[dimension], sum(max(0, change) for change in changes)
            if sum(preloads) + rises <= min(capacities):
                continue
            is_preloaded = any(preloads)
            if is_preloaded:
                preloaded = self._add_load(f"preload {dimension}", preloads, capacities, True)
            if rises:
                load = self._add_load(f"load {dimension}", changes, capacities, not is_preloaded)
            if rises and is_preloaded:
                for number in range(len(self._units)):
                    at_departure = load.CumulVar(model.Start(number))
                    model.solver().Add(at_departure == preloaded.CumulVar(model.End(number)))

    def _add_load(
        self, name: str, changes: list[int], capacities: list[int], starts_at_zero: bool
    ) -> Any:
        transits = self.model.RegisterUnaryTransitVector(changes)
        self.model.AddDimensionWithVehicleCapacity(transits, 0, capacities, starts_at_zero, name)
        return self.model.GetDimensionOrDie(name)

    def _add_total(self, name: str) -> None:
        """Add a dimension for one of the totals. A unit with no limit on it adds up zeros."""
        totals = [unit.totals.get(name) for unit in self._units]
        zeros = self.model.RegisterUnaryTransitVector([0] * self._size)
        transits = [self._tables[total.table] if total else zeros for total in totals]
        limits = [total.limit if total else 0 for total in totals]
        self.model.AddDimensionWithVehicleTransitAndCapacity(transits, 0, limits, True, name)

    def _add_pairs(self) -> None:
        model, solver = self.model, self.model.solver()

        def unit_at(indices: list[int]) -> Any:
            """Return the unit that makes one of these visits, which is -1 if none does."""
            units = [model.VehicleVar(index) for index in indices]
            return units[0] if len(units) == 1 else solver.Max(units)

        for pair in self._data.pairs:
            pickups = list(map(self._index, pair.pickups))
            deliveries = list(map(self._index, pair.deliveries))
            model.AddPickupAndDeliverySets(
                model.AddDisjunction(pickups, pair.penalty - pair.penalty // 2),
                model.AddDisjunction(deliveries, pair.penalty // 2),
            )
            solver.Add(unit_at(pickups) == unit_at(deliveries))

    def _add_allowed_units(self) -> None:
        for visit in range(self._stops):
            if not all(each.may_visit[visit] for each in self._data.vehicle_classes):
                excluded = [k for k, unit in enumerate(self._units) if not unit.may_visit[visit]]
                self.model.VehicleVar(self._index(visit)).RemoveValues(excluded)

    def _add_vehicle_counts(self) -> None:
        """Have the classes of one vehicle, which differ in crew, together keep to its count."""
        model, numbers = self.model, defaultdict(list)
        for number, unit in enumerate(self._units):
            numbers[unit.vehicle, unit.count].append(number)
        for (_, count), own in numbers.items():
            if count < min(len(own), len(self._data.pairs) + len(self._data.single_stops)):
                in_use = [model.ActiveVehicleVar(number) for number in own]
                model.solver().Add(model.solver().Sum(in_use) <= count)

    def assignment(self, paths: Paths) -> Any:
        """Return a plan in the library's form. Only a search from it tells whether it is valid.

        Having the library read it with `ReadAssignmentFromRoutes` would tell at once, but can take
        for ever: it may try each tick for a start that has a cost.
        """
        indices = [list(map(self._index, path)) for path in paths]
        assignment = self.model.solver().Assignment()
        self.model.RoutesToAssignment(indices, True, True, assignment)
        return assignment

    def paths(self) -> Paths:
        """Return the plan at which the search stands."""
        paths: Paths = [[] for _ in self._units]
        for number, path in enumerate(paths):
            index = self.model.Start(number)
            while (index := self._next[index].Value()) < len(self._next):
                path.append(self._visit[index])
        return paths
