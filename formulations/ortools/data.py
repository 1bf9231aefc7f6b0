"""A problem in integers, as OR-Tools' routing library takes it.

It passes to the solver's process, so this file must not import the kernels. A *visit* is a node of
the routing model, and a *unit* one of its vehicles.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

Paths = list[list[int]]
"""By unit, its visits between the depots."""


@dataclass(frozen=True)
class PickupDeliveryPair:
    """A pickup and its delivery, each a choice of visits, and the penalty for leaving them out."""

    pickups: list[int]
    deliveries: list[int]
    penalty: int


@dataclass(frozen=True)
class SingleStop:
    """A request with one task, which is a choice of visits, and the penalty for leaving it out."""

    visits: list[int]
    penalty: int


@dataclass(frozen=True)
class RideLimit:
    """The most time from the start of one visit to the start of another, if both are made."""

    pickup: int
    delivery: int
    limit: int


@dataclass(frozen=True)
class DueTime:
    """A visit that starts after `due` costs `per_tick` for each tick by which it does."""

    visit: int
    due: int
    per_tick: int


@dataclass(frozen=True)
class TotalLimit:
    """A limit on the sum, over a route's legs, of the entries of one of `RoutingData.tables`."""

    table: int
    limit: int


@dataclass(frozen=True)
class VehicleClass:
    """Units that are alike: a vehicle with one crew size. A limit that is absent is None."""

    vehicle: int
    count: int
    # The visits at which a route starts and ends.
    start: int
    end: int
    # By visit, and by dimension.
    may_visit: list[bool]
    capacity: list[int]
    # Positions in `RoutingData.tables`.
    time_table: int
    cost_table: int
    # Those of its limits on "distance", "driving" and "stops" that it has.
    totals: dict[str, TotalLimit]
    max_duration: int | None
    fixed_cost: int
    per_waiting: int
    is_lifo: bool


@dataclass(frozen=True)
class RoutingData:
    """All that the routing model is built from."""

    # By visit.
    windows: list[tuple[int, int]]
    # By dimension and visit.
    load_changes: list[list[int]]
    preloads: list[list[int]]
    pairs: list[PickupDeliveryPair]
    single_stops: list[SingleStop]
    ride_limits: list[RideLimit]
    due_times: list[DueTime]
    vehicle_classes: list[VehicleClass]
    # Each from visit to visit. A table of times includes the service before each leg.
    tables: list[Integers]
    # Whether it is the textbook PDPTW or VRPTW: no alternatives or several pickups, one vehicle
    # class with only a capacity and a window, a road for every leg, none of the further rules, and
    # either nothing preloaded or nothing else.
    is_classic: bool

    @property
    def units(self) -> list[VehicleClass]:
        """The class of each unit."""
        return [each for each in self.vehicle_classes for _ in range(each.count)]


@dataclass(frozen=True)
class SearchTask:
    """One search. `deadline` is on the clock of `time.time`. A limit that is absent is infinite."""

    data: RoutingData
    start: Paths | None
    deadline: float
    iterations: float
    seed: int


@dataclass(frozen=True)
class ProgressMessage:
    """The number of moves that a search has accepted, and its plan if that is the best so far."""

    iterations: int
    paths: Paths | None = None
