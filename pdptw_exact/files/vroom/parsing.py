"""Reading VROOM's input, and refusing in its own terms what VROOM refuses."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pdptw_exact.files.vroom import entries
from pdptw_exact.files.vroom.entries import MAX_VALUE, Entry, identifier, text, whole, wholes
from pdptw_exact.files.vroom.problem import (
    DEFAULT_PER_HOUR,
    Amount,
    Matrices,
    Order,
    Problem,
    Rates,
    Rest,
    Site,
    Table,
    Task,
    Unit,
)
from pdptw_exact.model.validation import show, suggest

TASK_TYPES = ("job", "pickup", "delivery")
STEP_TYPES = ("start", *TASK_TYPES, "break", "end")

_DEFAULT_PROFILE = "car"
_MAX_PRIORITY = 100
_MAX_SPEED_FACTOR = 5
_MIN_SPEED_FACTOR = 1e-6
"""Below it, times would be too large to add up exactly."""
_PLAN_MODE_KEYS = ("service_at", "service_after", "service_before")


def step_type(value: Any) -> str:
    """Return the type of a step."""
    if text(value) not in STEP_TYPES:
        raise ValueError(f"unknown type {show(value)}; {suggest(value, STEP_TYPES)}")
    return str(value)


def _speed_factor(value: Any) -> float:
    if not entries.is_number(value) or not _MIN_SPEED_FACTOR <= value <= _MAX_SPEED_FACTOR:
        span = f"from {_MIN_SPEED_FACTOR:f} to {_MAX_SPEED_FACTOR}"
        raise ValueError(f"must be a number {span}, not {show(value)}")
    return float(value)


def _profile(value: Any) -> str:
    if not text(value).isprintable():
        raise ValueError(f"{value!a} holds a character that can't be printed; remove it")
    return str(value) or _DEFAULT_PROFILE


def _table(value: Any) -> Table:
    if not (size := len(entries.listed(value))):
        raise ValueError("is empty; give a row for each location")
    for origin, row in enumerate(value):
        if not isinstance(row, list) or len(row) != size:
            raise ValueError(
                f"row {origin} must be a list of {size} numbers, as the matrix has {size} rows"
            )
        if set(map(type, row)) == {int} and min(row) >= 0 and max(row) <= MAX_VALUE:
            continue
        for column, entry in enumerate(row):
            try:
                whole(entry)
            except ValueError as error:
                mend = "; write a large number where there is no road" if entry is None else ""
                raise ValueError(f"row {origin}, column {column} {error}{mend}") from None
    return np.array(value, dtype=np.float64)


class Parser:
    """One pass over the input. Faults go to the errors of `top`, and remarks to `notes`."""

    def __init__(self, top: Entry) -> None:
        self._top, self._errors = top, top.errors
        self.notes: list[str] = []
        self._amounts: list[tuple[str, Amount]] = []
        self._without_capacity: list[Entry] = []
        self._places_by_id: dict[tuple[str, int], str] = {}
        self._steps: list[tuple[str, tuple[str, int]]] = []

    def parse(self) -> Problem:
        """Return the problem, or raise an `InputError` with every fault."""
        top = self._top
        top.allow("options")
        orders = [*map(self._job, top.children("jobs"))]
        orders += map(self._shipment, top.children("shipments"))
        vehicles = tuple(map(self._vehicle, top.children("vehicles")))
        if top.data.get("vehicles", []) == []:
            top.lacks('there is no vehicle; list at least one under "vehicles"')
        if top.data.get("jobs", []) == top.data.get("shipments", []) == []:
            top.lacks('there is no task; list at least one under "jobs" or "shipments"')
        problem = Problem(vehicles, tuple(orders), self._matrices())
        self._check_amounts()
        # What follows would blame sound entries for the faults of others.
        self._errors.raise_any()
        self._check_steps()
        self._check_indices(problem)
        self._errors.raise_any()
        self.notes = list(dict.fromkeys([*self.notes, *top.notes_on_unread_keys()]))
        return problem

    def _id(self, entry: Entry, among: str) -> int:
        number = entry.require("id", identifier)
        if number is None:
            return 0
        if (first := self._places_by_id.setdefault((among, number), entry.place)) != entry.place:
            self._errors.add(entry.place, f"has the same id as {first}; change one")
        return number

    def _amount(self, entry: Entry, key: str) -> Amount | None:
        if (amount := entry.get(key, wholes)) is not None:
            self._amounts.append((entry.place_of(key), amount))
        return amount

    def _site(self, entry: Entry, key: str) -> Site:
        point, index = entry.get(key, entries.point), entry.get(f"{key}_index", whole)
        return Site(entry.place_of(key), point, index)

    def _depot(self, entry: Entry, key: str) -> Site | None:
        site = self._site(entry, key)
        return site if key in entry or f"{key}_index" in entry else None

    def _task(self, entry: Entry, kind: str) -> Task:
        if "location" not in entry and "location_index" not in entry:
            entry.lacks('needs a "location_index" into the matrices, or a "location"; add one')
        seconds, per_type = {}, {}
        for key in ("setup", "service"):
            seconds[key] = entry.get(key, whole) or 0
            by_type = entry.child(f"{key}_per_type")
            per_type[key] = {name: by_type.get(name, whole) or 0 for name in by_type.data}
        return Task(
            place=entry.place,
            type=kind,
            id=self._id(entry, kind),
            description=entry.get("description", text),
            site=self._site(entry, "location"),
            windows=entry.get("time_windows", entries.windows) or (),
            seconds=seconds,
            seconds_per_type=per_type,
        )

    def _order(
        self, entry: Entry, tasks: Iterable[Task], delivery: Amount | None, pickup: Amount | None
    ) -> Order:
        skills = frozenset(entry.get("skills", wholes) or ())
        priority = entry.get("priority", partial(whole, most=_MAX_PRIORITY)) or 0
        return Order(tuple(tasks), delivery, pickup, skills, priority)

    def _job(self, entry: Entry) -> Order:
        is_deprecated = "amount" in entry and "delivery" not in entry and "pickup" not in entry
        delivery = self._amount(entry, "amount" if is_deprecated else "delivery")
        return self._order(
            entry, [self._task(entry, "job")], delivery, self._amount(entry, "pickup")
        )

    def _shipment(self, entry: Entry) -> Order:
        tasks = []
        for kind in ("pickup", "delivery"):
            if kind in entry:
                tasks.append(self._task(entry.child(kind), kind))
            else:
                entry.lacks(f'the key "{kind}" is missing; add it, or list this under "jobs"')
        return self._order(entry, tasks, self._amount(entry, "amount"), None)

    def _break(self, entry: Entry, vehicle: Entry) -> Rest:
        return Rest(
            place=entry.place,
            id=self._id(entry, f"break of {vehicle.place}"),
            description=entry.get("description", text),
            windows=entry.get("time_windows", entries.windows) or (),
            service=entry.get("service", whole) or 0,
            max_load=self._amount(entry, "max_load"),
        )

    def _rates(self, costs: Entry) -> Rates:
        per_hour = costs.get("per_hour", whole)
        return Rates(
            fixed=costs.get("fixed", whole) or 0,
            per_hour=DEFAULT_PER_HOUR if per_hour is None else per_hour,
            per_km=costs.get("per_km", whole) or 0,
            per_task_hour=costs.get("per_task_hour", whole) or 0,
        )

    def _tasks_of_steps(self, steps: Sequence[Entry]) -> tuple[tuple[str, int], ...]:
        tasks = []
        for step in steps:
            kind = step.require("type", step_type)
            needs_id = kind in (*TASK_TYPES, "break")
            number = step.require("id", identifier) if needs_id else step.get("id", identifier)
            for key in _PLAN_MODE_KEYS:
                if step.get(key, whole) is not None:
                    self.notes.append(f'"{key}" is ignored, as it is when VROOM solves.')
            if kind is not None and kind in TASK_TYPES and number is not None:
                tasks.append((kind, number))
                self._steps.append((step.place, (kind, number)))
        return tuple(tasks)

    def _vehicle(self, entry: Entry) -> Unit:
        start, end = self._depot(entry, "start"), self._depot(entry, "end")
        if start is None and end is None:
            entry.lacks('needs a start or an end; add "start_index", "end_index", "start" or "end"')
        if "capacity" not in entry:
            self._without_capacity.append(entry)
        breaks = [self._break(rest, entry) for rest in entry.children("breaks")]
        breaks.sort(key=lambda rest: rest.windows[0] if rest.windows else (0, MAX_VALUE))
        return Unit(
            place=entry.place,
            id=self._id(entry, "vehicle"),
            description=entry.get("description", text),
            profile=entry.get("profile", _profile) or _DEFAULT_PROFILE,
            type=entry.get("type", text),
            start=start,
            end=end,
            capacity=self._amount(entry, "capacity") or (),
            skills=frozenset(entry.get("skills", wholes) or ()),
            window=entry.get("time_window", entries.window),
            breaks=tuple(breaks),
            rates=self._rates(entry.child("costs")),
            speed_factor=entry.get("speed_factor", _speed_factor) or 1.0,
            max_tasks=entry.get("max_tasks", whole),
            max_travel_time=entry.get("max_travel_time", whole),
            max_distance=entry.get("max_distance", whole),
            steps=self._tasks_of_steps(entry.children("steps")),
        )

    def _matrices(self) -> dict[str, Matrices]:
        top = self._top
        if "matrices" not in top:
            top.allow("matrices")
            if (durations := top.get("matrix", _table)) is None:
                return {}
            return {_DEFAULT_PROFILE: Matrices(top.place_of("matrix"), {"durations": durations})}
        profiles, matrices = top.child("matrices"), {}
        for name in profiles.data:
            entry = profiles.child(name)
            given = {key: entry.get(key, _table) for key in ("durations", "distances", "costs")}
            if "distances" in entry and "durations" not in entry:
                entry.lacks('has "distances" but no "durations"; add them')
            if tables := {key: table for key, table in given.items() if table is not None}:
                matrices[name] = Matrices(entry.place, tables)
        return matrices

    def _check_amounts(self) -> None:
        lengths = Counter(len(amount) for _, amount in self._amounts)
        usual = max(lengths, key=lengths.__getitem__, default=0)
        others = f"other amounts and capacities have length {usual}"
        for place, amount in self._amounts:
            if len(amount) != usual:
                self._errors.add(place, f"has length {len(amount)}, but {others}; make them agree")
        for vehicle in self._without_capacity if usual else ():
            vehicle.lacks(f'has no "capacity", but {others}; add one, as none is not unlimited')

    def _check_steps(self) -> None:
        for place, (kind, number) in self._steps:
            if (kind, number) not in self._places_by_id:
                self._errors.add(
                    place, f"no {kind} has the id {number}; correct or remove the step"
                )

    def _check_indices(self, problem: Problem) -> None:
        in_use = {unit.profile for unit in problem.vehicles}
        sizes = {
            matrices.place: min(map(len, matrices.tables.values()))
            for name, matrices in problem.matrices.items()
            if name in in_use
        }
        smallest = min(sizes, key=sizes.__getitem__, default=None)
        for site in problem.sites:
            place = f"{site.place}_index"
            if site.index is None:
                if problem.matrices:
                    self._errors.add(place, "is missing; with matrices, every location needs one")
            elif not problem.matrices:
                mend = 'add "matrices", or give only coordinates'
                self._errors.add(place, f"is given, but there is no matrix; {mend}")
                return
            elif smallest and site.index >= sizes[smallest]:
                last = f"counting from 0 the last row of {smallest} is {sizes[smallest] - 1}"
                self._errors.add(place, f"is {site.index}, but {last}; correct it, or add rows")
