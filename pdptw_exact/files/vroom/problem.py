"""VROOM's input in its own terms, once it has passed VROOM's own checks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.files.vroom.entries import Point, Window

Amount = tuple[int, ...]
Table = NDArray[np.float64]

SECONDS_PER_HOUR = 3600
METRES_PER_KM = 1000
DEFAULT_PER_HOUR = SECONDS_PER_HOUR
"""With it, a route costs its seconds of travel."""


@dataclass(frozen=True, eq=False)
class Site:
    """Where a task is, or where a vehicle starts or ends. `place` is that of its key."""

    place: str
    point: Point | None
    index: int | None


@dataclass(frozen=True, eq=False)
class Task:
    """A job, or the pickup or the delivery of a shipment."""

    place: str
    type: str
    id: int
    description: str | None
    site: Site
    windows: tuple[Window, ...]
    # By key, "setup" or "service": the plain value, and the values for types of vehicle.
    seconds: Mapping[str, int]
    seconds_per_type: Mapping[str, Mapping[str, int]]


@dataclass(frozen=True, eq=False)
class Order:
    """A job, with one task, or a shipment, with two. A shipment's amount is its `delivery`."""

    tasks: tuple[Task, ...]
    delivery: Amount | None
    pickup: Amount | None
    skills: frozenset[int]
    priority: int


@dataclass(frozen=True)
class Rest:
    """A break. It has no `windows` if it may begin at any time."""

    place: str
    id: int
    description: str | None
    windows: tuple[Window, ...]
    service: int
    max_load: Amount | None


@dataclass(frozen=True)
class Rates:
    """A vehicle's `costs`."""

    fixed: int
    per_hour: int
    per_km: int
    per_task_hour: int


@dataclass(frozen=True, eq=False)
class Unit:
    """One vehicle. Its `breaks` are in the order taken, and `steps` has types and ids of tasks."""

    place: str
    id: int
    description: str | None
    profile: str
    type: str | None
    start: Site | None
    end: Site | None
    capacity: Amount
    skills: frozenset[int]
    window: Window | None
    breaks: tuple[Rest, ...]
    rates: Rates
    speed_factor: float
    max_tasks: int | None
    max_travel_time: int | None
    max_distance: int | None
    steps: tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Matrices:
    """The matrices of one profile, by their keys."""

    place: str
    tables: Mapping[str, Table]


@dataclass(frozen=True)
class Problem:
    """The whole input. `matrices` are by profile."""

    vehicles: tuple[Unit, ...]
    orders: tuple[Order, ...]
    matrices: Mapping[str, Matrices]

    @property
    def tasks(self) -> Iterator[Task]:
        """The jobs, and then the shipments' steps."""
        return (task for order in self.orders for task in order.tasks)

    @property
    def depots(self) -> Iterator[Site]:
        """The vehicles' starts and ends."""
        return (site for unit in self.vehicles for site in (unit.start, unit.end) if site)

    @property
    def sites(self) -> list[Site]:
        """The depots, and then the tasks' sites."""
        return [*self.depots, *(task.site for task in self.tasks)]
