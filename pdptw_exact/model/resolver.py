"""Checks what ties an instance's parts together, and builds its `Resolved` form."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pdptw_exact.model.breaks import breaks_by_window
from pdptw_exact.model.clock import Clock, Time, TimeUnit
from pdptw_exact.model.combinations import refuse_combinations
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.parts import Location, Request, Stop, Travel, Vehicle, Windowed
from pdptw_exact.model.record import Record, label
from pdptw_exact.model.resolved import (
    Id,
    Objective,
    Rates,
    Resolved,
    ResolvedRequest,
    ShiftRule,
    StopAlternative,
    Task,
    TravelProfile,
    VehicleType,
)
from pdptw_exact.model.travel_profiles import TravelProfileBuilder, read_interval, refuse_overlaps
from pdptw_exact.model.validation import ValidationErrors, show

Amount = float | Sequence[float] | None


@dataclass(frozen=True)
class Draft:
    """An instance's parts. One that failed validation is None, and the rest are still checked."""

    objective: Objective | None
    time_unit: TimeUnit
    finish_in_window: bool
    location_ids: Sequence[Id | None]
    vehicle_ids: Sequence[Id | None]
    request_ids: Sequence[Id | None]
    locations: Sequence[Location | None]
    travel: Travel | None
    profiles: Mapping[str, Travel | None]
    vehicles: Sequence[Vehicle | None]
    requests: Sequence[Request | None]
    incompatible: Sequence[tuple[Id, Id]]


def _limit(value: float | None) -> float:
    return math.inf if value is None else float(value)


def _floats(record: Record) -> dict[str, float]:
    return {key: float(value) for key, value in record if key != "meta"}


def _windows(owner: Windowed) -> Sequence[Sequence[Time | None]]:
    return owner.windows or [owner.window or (None, None)]


def _places(stop: Stop, place: str) -> Iterator[tuple[Stop, str]]:
    """Yield the stop itself or, in the order written, all of its alternatives."""
    if stop.alternatives is None:
        yield stop, place
    for index, alternative in enumerate(stop.alternatives or ()):
        yield from _places(alternative, f"{place}.alternatives[{index}]")


def _times(draft: Draft) -> Iterator[Time | None]:
    owners: list[Windowed] = [vehicle for vehicle in draft.vehicles if vehicle]
    owners += [rest for vehicle in draft.vehicles if vehicle for rest in vehicle.breaks]
    for request in filter(None, draft.requests):
        for stop in filter(None, (*request.pickup_stops, request.delivery)):
            owners += [owner for owner, _ in _places(stop, "")]
    for owner in owners:
        for window in _windows(owner):
            yield from window
        if isinstance(owner, Stop):
            yield owner.due
    for travel in filter(None, (draft.travel, *draft.profiles.values())):
        for period in travel.periods:
            yield from (period.from_, period.until)


def _dimensions(draft: Draft) -> int:
    """Return the commonest length of capacities and amounts, so that the odd one is blamed."""
    amounts: list[Amount] = [vehicle.capacity for vehicle in draft.vehicles if vehicle]
    for request in filter(None, draft.requests):
        amounts += [request.amount, request.returns]
        amounts += [stop.amount for stop in request.pickup_stops]
    lengths = Counter(len(a) if isinstance(a, tuple) else 1 for a in amounts if a is not None)
    return lengths.most_common(1)[0][0] if lengths else 1


def _clashing_goods(draft: Draft) -> tuple[tuple[tuple[Id, Id], ...], tuple[str, ...]]:
    """Return the incompatible pairs that two requests could make, and notes on unknown goods."""
    carried = Counter(request.goods for request in draft.requests if request)
    pairs = [
        (one, other)
        for one, other in dict.fromkeys(draft.incompatible)
        if carried[one] and carried[other] > (1 if one == other else 0)
    ]
    named = dict.fromkeys(name for pair in draft.incompatible for name in pair)
    if unknown := [show(name) for name in named if not carried[name]]:
        note = f'"incompatible" names goods that no request has: {", ".join(unknown)}.'
        return tuple(pairs), (note,)
    return tuple(pairs), ()


class Resolver:
    """One pass over a draft. `resolved` is meaningful only if no error was noted."""

    def __init__(self, draft: Draft, errors: ValidationErrors) -> None:
        self._draft, self._errors = draft, errors
        self.clock = Clock.fitting(_times(draft), draft.time_unit)
        self._dimensions = _dimensions(draft)
        self._positions = self._index("locations", draft.location_ids)
        self._index("vehicles", draft.vehicle_ids)
        self._index("requests", draft.request_ids)
        self._profiles, notes_on_travel = self._build_profiles()
        incompatible, notes_on_goods = _clashing_goods(draft)
        self._clashing = {name for pair in incompatible for name in pair}
        self.notes = notes_on_travel + notes_on_goods
        vehicles = [
            self._vehicle(label(f"vehicles[{index}]", vehicle), vehicle)
            for index, vehicle in enumerate(draft.vehicles)
            if vehicle
        ]
        requests = [
            self._request(label(f"requests[{index}]", request), request)
            for index, request in enumerate(draft.requests)
            if request
        ]
        self.resolved = Resolved(
            objective=draft.objective or "cost",
            dimensions=self._dimensions,
            location_ids=tuple(self._positions),
            max_vehicle_capacity=tuple(
                _limit(location.max_vehicle_capacity) for location in draft.locations if location
            ),
            vehicles=tuple(filter(None, vehicles)),
            requests=tuple(requests),
            incompatible=incompatible,
        )
        refuse_combinations(self.resolved, draft.vehicle_ids, errors)

    def _index(self, key: str, ids: Sequence[Id | None]) -> dict[Id, int]:
        positions: dict[Id, int] = {}
        for index, name in enumerate(ids):
            if name is not None and positions.setdefault(name, index) != index:
                problem = f"the id {show(name)} is taken by {key}[{positions[name]}]; rename one"
                self._errors.add(f"{key}[{index}]", problem)
        return positions

    def _build_profiles(self) -> tuple[dict[str | None, TravelProfile | None], tuple[str, ...]]:
        draft = self._draft
        builder = TravelProfileBuilder(draft.locations, self.clock, self._errors)
        profiles: dict[str | None, TravelProfile | None] = {None: None}
        # A fleet that drives only on profiles needs no coordinates for the default travel.
        needed = any(vehicle and vehicle.profile is None for vehicle in draft.vehicles)
        if draft.travel and (needed or draft.travel.model_fields_set):
            profiles[None] = builder.build("travel", draft.travel)
        for name, travel in draft.profiles.items():
            profiles[name] = builder.build(f"profiles.{name}", travel) if travel else None
        return profiles, tuple(builder.notes)

    def _location(self, place: str, name: Id | None) -> int | None:
        if name is not None and name not in self._positions:
            self._errors.unknown(place, "location", name, self._positions)
        return None if name is None else self._positions.get(name)

    def _amount(self, place: str, amount: Amount, default: float) -> tuple[float, ...]:
        if amount is not None:
            entries = amount if isinstance(amount, Sequence) else (amount,)
            if len(entries) == self._dimensions:
                return tuple(map(float, entries))
            self._errors.add(
                place,
                f"has length {len(entries)}, but other capacities and amounts have length "
                f"{self._dimensions}; give each a number for every dimension",
            )
        return (default,) * self._dimensions

    def _intervals(self, place: str, owner: Windowed, earliest: float) -> list[tuple[float, float]]:
        return [
            read_interval(
                self.clock,
                self._errors,
                f"{place}.windows[{index}]" if owner.windows else f"{place}.window",
                window,
                earliest,
            )
            for index, window in enumerate(_windows(owner))
        ]

    def _vehicle(self, place: str, vehicle: Vehicle) -> VehicleType | None:
        start = self._location(f"{place}.start", vehicle.start)
        end = start if vehicle.end == vehicle.start else self._location(f"{place}.end", vehicle.end)
        capacity = self._amount(f"{place}.capacity", vehicle.capacity, math.inf)
        windows = self._intervals(place, vehicle, 0.0)
        refuse_overlaps(self._errors, f"{place}.windows", windows)
        if vehicle.shift and self._draft.objective not in ("cost", None):
            self._errors.add(
                f"{place}.shift",
                f'overtime is a cost, so the objective must be "cost", not '
                f'"{self._draft.objective}"; change the objective or remove the shift',
            )
        breaks = [
            (rest, self._intervals(f"{place}.breaks[{index}]", rest, -math.inf))
            for index, rest in enumerate(vehicle.breaks)
        ]
        breaks_by_day = breaks_by_window(place, windows, breaks, self._errors)
        if vehicle.profile not in self._profiles:
            known = self._draft.profiles
            self._errors.unknown(f"{place}.profile", "profile", vehicle.profile, known)
        travel = self._profiles.get(vehicle.profile)
        if travel is None:
            return None
        return VehicleType(
            id=vehicle.id,
            count=vehicle.count,
            capacity=capacity,
            start=start,
            end=end,
            windows=tuple(windows),
            travel=travel,
            speed_factor=float(vehicle.speed_factor),
            skills=frozenset(vehicle.skills),
            max_extra_workers=_limit(vehicle.max_extra_workers),
            max_distance=_limit(vehicle.max_distance),
            max_duration=_limit(vehicle.max_duration),
            rates=Rates(**_floats(vehicle.costs)),
            shift=ShiftRule(**_floats(vehicle.shift)) if vehicle.shift else None,
            max_driving=_limit(vehicle.max_driving),
            max_stops=_limit(vehicle.max_stops),
            loading=vehicle.loading,
            breaks=breaks_by_day,
        )

    def _due(self, place: str, stop: Stop) -> float:
        """Return the time from which a stop costs more for being late."""
        if stop.due is None:
            return math.inf
        if self._draft.objective not in ("cost", None):
            self._errors.add(
                f"{place}.due",
                f'lateness is a cost, so the objective must be "cost", not '
                f'"{self._draft.objective}"; change the objective, or end its window then',
            )
        try:
            due = self.clock.read(stop.due)
        except InputError as error:
            self._errors.add(f"{place}.due", str(error))
            return math.inf
        return due if stop.late_cost else math.inf

    def _alternatives(self, place: str, stop: Stop) -> tuple[StopAlternative, ...]:
        alternatives = []
        for option, here in _places(stop, place):
            location = self._location(f"{here}.location", option.location) or 0
            service = float(option.service)
            margin = service if self._draft.finish_in_window else 0.0
            due = self._due(here, option)
            alternatives += [
                StopAlternative(
                    location,
                    opens,
                    closes - margin,
                    service,
                    setup=float(option.setup),
                    ends_in_window=self._draft.finish_in_window and option.setup > 0,
                    due=due,
                    late_cost=float(option.late_cost) if due < math.inf else 0.0,
                )
                for opens, closes in self._intervals(here, option, -math.inf)
            ]
        return tuple(alternatives)

    def _request(self, place: str, request: Request) -> ResolvedRequest:
        if request.penalty is not None and self._draft.objective == "vehicles":
            self._errors.add(
                f"{place}.penalty",
                'can\'t be weighed against the objective "vehicles"; remove it, or use the '
                'objective "cost" with a fixed cost for each vehicle',
            )
        amount = self._amount(f"{place}.amount", request.amount, 0.0)
        if request.pickup:
            pickups = [Task(self._alternatives(f"{place}.pickup", request.pickup), amount)]
        else:
            pickups = [
                Task(
                    self._alternatives(f"{place}.pickups[{index}]", stop),
                    self._amount(f"{place}.pickups[{index}].amount", stop.amount, 0.0),
                )
                for index, stop in enumerate(request.pickup_stops)
            ]
        if pickups:
            amount = tuple(map(math.fsum, zip(*(task.amount for task in pickups), strict=True)))
        delivery = None
        if request.delivery:
            delivery = Task(self._alternatives(f"{place}.delivery", request.delivery), amount)
        returns = self._amount(f"{place}.returns", request.returns, 0.0)
        return ResolvedRequest(
            id=request.id,
            pickups=tuple(pickups),
            delivery=delivery,
            extra_workers=request.extra_workers,
            skills=frozenset(request.skills),
            penalty=None if request.penalty is None else float(request.penalty),
            single_stop=not pickups or delivery is None,
            returns=returns if any(returns) else None,
            priority=request.priority,
            max_ride_time=_limit(request.max_ride_time),
            goods=request.goods if request.goods in self._clashing else None,
        )
