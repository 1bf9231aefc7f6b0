"""The instance: frozen, validated once, and resolved for the engines and the checker."""

from collections.abc import Mapping
from typing import Any, Literal, Self, TypeVar, get_args

from pydantic import Field, PrivateAttr, ValidationError, field_validator

from pdptw_exact.model.clock import Clock, TimeUnit
from pdptw_exact.model.faults import Faults
from pdptw_exact.model.fields import Many, Text, Version, is_list
from pdptw_exact.model.parts import Location, Request, Travel, Vehicle
from pdptw_exact.model.record import Record
from pdptw_exact.model.resolved import Id, Objective, Resolved
from pdptw_exact.model.resolver import Draft, Resolver

Part = TypeVar("Part", bound=Record)


class Instance(Record):
    """A problem to solve. Building one raises `InputError`, with every fault that was found."""

    version: Version = 1
    name: Text | None = None
    objective: Objective = "cost"
    windows_bound: Literal["start", "finish"] = "start"
    time_unit: TimeUnit = "minute"
    locations: Many[Location]
    travel: Travel = Field(default_factory=Travel)
    profiles: Mapping[Text, Travel] = Field(default_factory=dict)
    vehicles: Many[Vehicle]
    requests: Many[Request]

    _resolver: Resolver = PrivateAttr()

    @field_validator("locations", "vehicles")
    @classmethod
    def _is_not_empty(cls, items: tuple[Record, ...]) -> tuple[Record, ...]:
        if not items:
            raise ValueError("is empty; list at least one")
        return items

    def model_post_init(self, _context: Any, /) -> None:
        """Check the parts against each other, and resolve them."""
        faults = Faults()
        self._resolver = Resolver(_draft(dict(self)), faults)
        faults.raise_any()

    @classmethod
    def _add_faults(cls, data: Mapping[str, Any], faults: Faults) -> None:
        # Without locations every stop would be blamed for the one fault.
        if is_list(data.get("locations")) and len(data["locations"]):
            Resolver(_draft(data), faults)

    @property
    def resolved(self) -> Resolved:
        """The instance by positions and numbers, with its defaults filled in."""
        return self._resolver.resolved

    @property
    def clock(self) -> Clock:
        """Reads and writes times in the kind that this instance uses."""
        return self._resolver.clock

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of any result should know, such as that travel is estimated."""
        return self._resolver.notes

    def with_objective(self, objective: str | None) -> Self:
        """Return this instance under another objective; None keeps its own."""
        if objective is None or objective == self.objective:
            return self
        return self.replace(objective=objective)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash((self.name, self.objective, len(self.requests)))

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name or 'without a name'}: {len(self.requests)} requests, "
            f"{len(self.vehicles)} vehicle types, objective {self.objective}>"
        )


def _sound(kind: type[Part], given: Any) -> Part | None:
    try:
        return given if isinstance(given, kind) else kind.model_validate(given)
    except ValidationError:
        return None


def _sound_items(kind: type[Part], given: Any) -> list[Part | None]:
    return [_sound(kind, item) for item in given] if is_list(given) else []


def _id_of(location: Any) -> Id | None:
    if isinstance(location, Location):
        return location.id
    name = location.get("id") if isinstance(location, Mapping) else None
    return name if isinstance(name, str | int) else None


def _draft(data: Mapping[str, Any]) -> Draft:
    """Keep the parts of `data` that are sound by themselves."""
    objective, unit = data.get("objective", "cost"), data.get("time_unit")
    profiles = data["profiles"] if isinstance(data.get("profiles"), Mapping) else {}
    return Draft(
        objective=objective if objective in get_args(Objective) else None,
        time_unit=next((known for known in get_args(TimeUnit) if known == unit), "minute"),
        finish_in_window=data.get("windows_bound") == "finish",
        location_ids=[_id_of(location) for location in data["locations"]],
        locations=_sound_items(Location, data["locations"]),
        travel=_sound(Travel, data.get("travel", {})),
        profiles={name: _sound(Travel, travel) for name, travel in profiles.items()},
        vehicles=_sound_items(Vehicle, data.get("vehicles")),
        requests=_sound_items(Request, data.get("requests")),
    )
