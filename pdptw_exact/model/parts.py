"""The parts of an instance, as users write them. docs/formats.md explains every key.

Each part checks what it can see alone. What ties parts together is checked in `resolver`.
"""

from collections.abc import Sequence
from typing import Self

from pydantic import AliasChoices, Field, model_validator

from pdptw_exact.model.fields import (
    Amount,
    Count,
    Exponent,
    Flag,
    Latitude,
    Longitude,
    Many,
    Name,
    Number,
    Positive,
    Priority,
    Size,
    Table,
    Text,
    Time,
    Window,
)
from pdptw_exact.model.record import Record
from pdptw_exact.model.resolved import Loading


def _refuse(problems: dict[str, bool]) -> None:
    if found := [problem for problem, holds in problems.items() if holds]:
        raise ValueError("\n".join(found))


class Location(Record):
    """A place, which any number of stops and depots may share."""

    id: Name
    x: Number | None = None
    y: Number | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    max_vehicle_capacity: Size | None = None

    @model_validator(mode="after")
    def _coordinates_come_in_pairs(self) -> Self:
        _refuse(
            {
                'has only one of "x" and "y"; give both': (self.x is None) != (self.y is None),
                'has only one of "lat" and "lon"; give both': (self.lat is None)
                != (self.lon is None),
            }
        )
        return self


class Period(Record):
    """A stretch of time with its own travel data. In Python, `from` is spelt `from_`."""

    from_: Time = Field(validation_alias=AliasChoices("from", "from_"), serialization_alias="from")
    until: Time
    factor: Positive | None = None
    time: Table | None = None
    distance: Table | None = None

    @model_validator(mode="after")
    def _has_factor_or_time(self) -> Self:
        if (self.factor is None) == (self.time is None):
            raise ValueError('needs exactly one of "factor" and "time"; a factor of 1 is allowed')
        return self


class Travel(Record):
    """How far and how long it is between locations."""

    distance: Table | None = None
    time: Table | None = None
    speed: Positive = 1
    detour: Positive = 1.3
    speed_kmh: Positive = 40
    periods: Many[Period] = ()


class Costs(Record):
    """What a route costs: once, and for each unit of distance and time."""

    fixed: Size = 0
    distance: Size = 1
    driving: Size = 0
    waiting: Size = 0
    service: Size = 0
    worker: Size = 0


class Shift(Record):
    """A driver's regular hours, the price of exceeding them, and the time to change drivers."""

    length: Size
    handover: Size = 0
    overtime_cost: Size = 1
    overtime_exponent: Exponent = 2


class Windowed(Record):
    """Something with one time window, several or none."""

    window: Window | None = None
    windows: Many[Window] | None = None

    @model_validator(mode="after")
    def _windows_are_given_once(self) -> Self:
        _refuse(
            {
                'has both "window" and "windows"; keep one': bool(self.window and self.windows),
                '"windows" is empty; list one or leave the key out': self.windows == (),
            }
        )
        return self


class Break(Windowed):
    """A rest that begins within a window. Unless `always`, it may lie before or after the route."""

    duration: Size
    always: Flag = False

    @model_validator(mode="after")
    def _has_a_window(self) -> Self:
        is_open = self.window is None and self.windows is None
        _refuse({'needs a "window" in which it begins, or "windows"': is_open})
        return self


class Vehicle(Windowed):
    """A type of vehicle. `count=None` is unlimited; `start=None` or `end=None` opens the route."""

    id: Name
    start: Name | None
    end: Name | None = Field(default_factory=lambda given: given.get("start"))
    count: Count | None = 1
    capacity: Amount | None = None
    profile: Text | None = None
    speed_factor: Positive = 1
    skills: Many[Name] = ()
    max_extra_workers: Count | None = None
    max_distance: Size | None = None
    max_duration: Size | None = None
    max_driving: Size | None = None
    max_stops: Count | None = None
    loading: Loading = "any"
    breaks: Many[Break] = ()
    costs: Costs = Field(default_factory=Costs)
    shift: Shift | None = None


class Stop(Windowed):
    """Where and when to serve, or `alternatives` to choose from. `amount` is for `pickups`.

    `setup` comes before the service, unless the vehicle is at the location already. Each unit of
    time by which the stop starts after `due` costs `late_cost`.
    """

    location: Name | None = None
    service: Size = 0
    setup: Size = 0
    due: Time | None = None
    late_cost: Size = 1
    alternatives: "Many[Stop] | None" = None
    amount: Amount | None = None

    @model_validator(mode="after")
    def _has_location_or_alternatives(self) -> Self:
        if self.alternatives is None:
            _refuse(
                {
                    'needs a "location", or "alternatives"': self.location is None,
                    'has a "late_cost" but no "due"; add the time from which it is late': (
                        self.due is None and self.late_cost != 1
                    ),
                }
            )
            return self
        own = self.location is not None or bool(self.window or self.windows or self.service)
        _refuse(
            {
                '"alternatives" is empty; list at least one stop': not self.alternatives,
                'has "alternatives", so move its location, windows and service into them': own,
                'has "alternatives", so move its "setup", "due" and "late_cost" into them': (
                    bool(self.setup) or self.due is not None or self.late_cost != 1
                ),
                'an alternative has an "amount"; give it once, outside "alternatives"': any(
                    stop.amount is not None for stop in self.alternatives
                ),
            }
        )
        return self


class Request(Record):
    """Goods to carry from one `pickup`, or from several `pickups`, to a `delivery`.

    With only one end it is a *single stop*. The `amount` of a `delivery` alone is on board from the
    route's departure. That of a `pickup` alone stays until the route ends, and so do `returns`,
    which are collected at a `delivery` alone after unloading.
    """

    id: Name
    amount: Amount | None = None
    pickup: Stop | None = None
    pickups: Many[Stop] | None = None
    delivery: Stop | None = None
    returns: Amount | None = None
    extra_workers: Count = 0
    skills: Many[Name] = ()
    penalty: Size | None = None
    priority: Priority = 0
    max_ride_time: Size | None = None
    goods: Name | None = None

    @property
    def pickup_stops(self) -> Sequence[Stop]:
        """Its `pickup` or its `pickups`, whichever it has; none for a delivery alone."""
        return [self.pickup] if self.pickup else self.pickups or ()

    @model_validator(mode="after")
    def _amounts_are_in_their_place(self) -> Self:
        has_pickup = self.pickup is not None or self.pickups is not None
        _refuse(
            {
                'needs a "pickup", a "delivery" or both': not has_pickup and not self.delivery,
                'has both "pickup" and "pickups"; keep one': self.pickup is not None
                and self.pickups is not None,
                'has "pickups" but no "delivery"; add it, or give each "pickup" a request of its '
                "own": bool(self.pickups) and not self.delivery,
                'has "returns", which go only with a "delivery" alone; give them a request of '
                'their own, with a "pickup" there': has_pickup and self.returns is not None,
                'has both "penalty" and "priority"; keep "penalty" to give it a price, or '
                '"priority" to have it served before others': self.penalty is not None
                and self.priority > 0,
                '"pickups" is empty; list at least one stop': self.pickups == (),
                'has "pickups", so move its "amount" into each of them': bool(self.pickups)
                and self.amount is not None,
                'has an "amount" inside "pickup" or "delivery"; move it to the request': any(
                    stop and stop.amount is not None for stop in (self.pickup, self.delivery)
                ),
            }
        )
        return self
