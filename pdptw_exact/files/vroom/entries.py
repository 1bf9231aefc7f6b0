"""The objects of VROOM's JSON, read key by key under VROOM's own rules for values."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, TypeVar

from pdptw_exact.model.fields import LARGEST
from pdptw_exact.model.record import label
from pdptw_exact.model.validation import MOST_LISTED, ValidationErrors, show

Value = TypeVar("Value")
Window = tuple[int, int]
Point = tuple[float, float]
"""Longitude, then latitude."""

MAX_VALUE = 2**32 - 1
"""For times, amounts, skills, costs, limits and the entries of matrices."""
MAX_ID = 2**64 - 1

_MILLISECONDS = range(10**12, 10**13)
"""Unix timestamps of this century, had they been written in milliseconds."""


def whole(value: Any, most: int = MAX_VALUE) -> int:
    """Return an unsigned integer, or raise a `ValueError` that says how to mend it."""
    if type(value) is int and 0 <= value <= most:
        return value
    mend = ""
    if isinstance(value, float):
        mend = "; VROOM takes no decimal point, so round it"
    elif isinstance(value, str) and value.isdecimal():
        mend = "; write it without quotes"
    elif type(value) is int and value in _MILLISECONDS:
        mend = "; if this is a time in milliseconds, write seconds"
    span = "0 or more, of up to 64 bits" if most == MAX_ID else f"from 0 to {most:,}"
    raise ValueError(f"must be a whole number {span}, not {show(value)}{mend}")


def identifier(value: Any) -> int:
    """Return an id."""
    if isinstance(value, str) and not value.isdecimal():
        raise ValueError(f'must be a whole number, not {show(value)}; put names in "description"')
    return whole(value, MAX_ID)


def listed(value: Any) -> list[Any]:
    """Return a list."""
    if not isinstance(value, list):
        raise ValueError(f"must be a list in square brackets, not {show(value)}")
    return value


def wholes(value: Any) -> tuple[int, ...]:
    """Return an amount, or skills."""
    return tuple(map(whole, listed(value)))


def text(value: Any) -> str:
    """Return a string."""
    if not isinstance(value, str):
        raise ValueError(f"must be a string in quotes, not {show(value)}")
    return value


def is_number(value: Any) -> bool:
    """Whether it is a finite number."""
    return type(value) in (int, float) and abs(value) <= LARGEST


def point(value: Any) -> Point:
    """Return coordinates."""
    if not isinstance(value, list) or len(value) != 2 or not all(map(is_number, value)):
        raise ValueError(f"must be two numbers, [lon, lat], not {show(value)}")
    return float(value[0]), float(value[1])


def window(value: Any) -> Window:
    """Return one time window."""
    if not isinstance(value, list) or len(value) != 2 or isinstance(value[0], list):
        raise ValueError(f"must be one window, [start, end] in seconds, not {show(value)}")
    opens, closes = map(whole, value)
    if closes < opens:
        raise ValueError(f"{show(value)} ends before it starts; swap the two")
    return opens, closes


def windows(value: Any) -> tuple[Window, ...]:
    """Return time windows, sorted."""
    if not listed(value):
        raise ValueError("is empty; list a window, or leave the key out")
    if not all(isinstance(entry, list) for entry in value):
        raise ValueError(f"must be a list of windows, such as [[0, 3600]], not {show(value)}")
    ordered = sorted(map(window, value))
    for first, second in pairwise(ordered):
        if second[0] <= first[1]:
            raise ValueError(f"{show(first)} and {show(second)} overlap or touch; join them")
    return tuple(ordered)


class Entry:
    """An object at a place in a file. A faulty value is noted in `errors`, and read as absent."""

    def __init__(self, data: Any, place: str, errors: ValidationErrors) -> None:
        self.place, self.errors = place, errors
        self._is_object = isinstance(data, dict)
        self.data: dict[str, Any] = data if self._is_object else {}
        self._known: list[str] = []
        self._children: list[Entry] = []
        if not self._is_object:
            errors.add(place, f"must be an object in curly brackets, not {show(data)}")

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def place_of(self, key: str) -> str:
        """Return the place of a key."""
        return f"{self.place}.{key}" if self.place else key

    def refuse(self, key: str, problem: str) -> None:
        """Note a fault in a key."""
        self.errors.add(self.place_of(key), problem)

    def lacks(self, problem: str) -> None:
        """Note that something is missing, unless this is no object to begin with."""
        if self._is_object:
            self.errors.add(self.place, problem)

    def allow(self, *keys: str) -> None:
        """Count keys as known without reading them."""
        self._known += keys

    def get(self, key: str, convert: Callable[[Any], Value]) -> Value | None:
        """Return a key's value, or None if it is absent or faulty."""
        self.allow(key)
        if key not in self.data:
            return None
        if self.data[key] is None:
            self.refuse(key, "is null, which VROOM refuses; give a value, or leave the key out")
            return None
        try:
            return convert(self.data[key])
        except ValueError as error:
            self.refuse(key, str(error))
            return None

    def require(self, key: str, convert: Callable[[Any], Value]) -> Value | None:
        """Return a key's value, noting a fault if it is absent."""
        if key not in self.data:
            self.lacks(f"the key {show(key)} is missing; add it")
        return self.get(key, convert)

    def child(self, key: str) -> "Entry":
        """Return the object under a key, which is empty if the key is absent."""
        self.allow(key)
        data = self.data.get(key, {})
        return self._adopt(data, label(self.place_of(key), data))

    def children(self, key: str) -> list["Entry"]:
        """Return the objects listed under a key."""
        return [
            self._adopt(item, label(f"{self.place_of(key)}[{index}]", item))
            for index, item in enumerate(self.get(key, listed) or ())
        ]

    def _adopt(self, data: Any, place: str) -> "Entry":
        self._children.append(Entry(data, place, self.errors))
        return self._children[-1]

    def _unread(self) -> Iterator[tuple[str, "Entry"]]:
        yield from ((key, self) for key in self.data if key not in self._known)
        for child in self._children:
            yield from child._unread()

    def notes_on_unread_keys(self) -> list[str]:
        """Return a note for each key that nothing has asked for, here or further in."""
        owners: dict[str, list[Entry]] = defaultdict(list)
        for key, owner in self._unread():
            owners[key].append(owner)
        notes = []
        for key, (first, *others) in list(owners.items())[:MOST_LISTED]:
            where = (first.place or "the top level") + (
                f" and {len(others)} more" if others else ""
            )
            alike = get_close_matches(key, set(first._known) - set(first.data), n=1, cutoff=0.75)
            ending = f"; did you mean {show(alike[0])}?" if alike else "."
            notes.append(f"The key {show(key)} of {where} is ignored, as it is by VROOM{ending}")
        if len(owners) > MOST_LISTED:
            notes.append(f"{len(owners) - MOST_LISTED} more keys are ignored.")
        return notes
