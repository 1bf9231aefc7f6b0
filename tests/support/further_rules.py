"""Drawing the further rules onto a random instance, tightly enough that they often bind."""

import copy
import random
from collections.abc import Collection, Iterator

FURTHER = (
    "ride_times",
    "lifo",
    "goods",
    "setup",
    "due",
    "breaks",
    "max_stops",
    "max_driving",
    "priority",
)

_GOODS = ("food", "paint", "fuel")
_CLASHES = (["food", "paint"], ["fuel", "food"], ["fuel", "fuel"], ["paint", "paint"])


def with_further_rules(data: dict, rng: random.Random, rules: Collection[str]) -> dict:
    """Return an instance in its JSON form, with those of `rules` that are in `FURTHER`."""
    data = copy.deepcopy(data)
    for name in FURTHER:
        if name in rules:
            _DRAWS[name](data, rng)
    return data


def _some(rng: random.Random, items: list[dict], chance: float) -> list[dict]:
    """Return the first item, and each of the others by some chance."""
    return [item for number, item in enumerate(items) if not number or rng.random() < chance]


def _places(data: dict) -> Iterator[dict]:
    """Yield each stop that has a location of its own."""
    for request in data["requests"]:
        ends = (request.get("pickup"), *request.get("pickups", ()), request.get("delivery"))
        for stop in filter(None, ends):
            yield from stop.get("alternatives", [stop])


def _opens(stop: dict) -> int | None:
    window = stop.get("window") or stop.get("windows", [None])[0]
    return window and window[0]


def _ride_times(data: dict, rng: random.Random) -> None:
    for request in _some(rng, data["requests"], 0.7):
        is_pair = "pickup" in request and "delivery" in request
        request["max_ride_time"] = rng.randint(30, 70) if is_pair else rng.randint(45, 130)


def _lifo(data: dict, rng: random.Random) -> None:
    is_size_free = all("max_vehicle_capacity" not in place for place in data["locations"])
    for vehicle in _some(rng, data["vehicles"], 0.7):
        vehicle["loading"] = "lifo"
        # With room for more loads at once, their order matters more often.
        if is_size_free and not isinstance(vehicle["capacity"], list):
            vehicle["capacity"] += rng.choice((0, 6, 12))


def _goods(data: dict, rng: random.Random) -> None:
    for number, request in enumerate(_some(rng, data["requests"], 0.85)):
        request["goods"] = _GOODS[number] if number < 2 else rng.choice(_GOODS)
    data["incompatible"] = [_CLASHES[0], *rng.sample(_CLASHES[1:], rng.randint(0, 2))]


def _setup(data: dict, rng: random.Random) -> None:
    stops = list(_places(data))
    shared = [data["vehicles"][0]["start"] or 0, *(stop["location"] for stop in stops[:2])]
    for stop in _some(rng, stops, 0.8):
        stop["setup"] = rng.choice((3, 8, 15))
        if rng.random() < 0.5:
            stop["location"] = rng.choice(shared)


def _due(data: dict, rng: random.Random) -> None:
    for stop in _some(rng, list(_places(data)), 0.6):
        opens = _opens(stop)
        stop["due"] = rng.randint(10, 120) if opens is None else opens + rng.randint(-5, 20)
        if rng.random() < 0.7:
            stop["late_cost"] = rng.choice((0.2, 0.5, 2, 6))


def _breaks_of_a_day(rng: random.Random, begins: int) -> list[dict]:
    """Return breaks that a vehicle could take in turn if it stayed at its start."""
    breaks, free = [], begins + rng.randint(40, 110)
    for _ in range(rng.choice((1, 1, 2, 3))):
        window = [free, free + rng.choice((0, 5, 20, 60))]
        rest = {"window": window, "duration": rng.choice((5, 15, 30))}
        if rng.random() < 0.3:
            later = window[1] + rng.randint(15, 50)
            rest["windows"] = [rest.pop("window"), [later, later + rng.choice((0, 10))]]
        if rng.random() < 0.3:
            rest["always"] = True
        breaks.append(rest)
        free += rest["duration"] + rng.choice((0, 10, 25))
    return breaks


def _breaks(data: dict, rng: random.Random) -> None:
    for vehicle in _some(rng, data["vehicles"], 0.7):
        days = vehicle.get("windows")
        if days is None:
            vehicle["breaks"] = _breaks_of_a_day(rng, 0)
            continue
        vehicle["breaks"] = [
            rest
            for begins, ends in days
            for rest in _breaks_of_a_day(rng, begins)
            if rest.get("windows", [rest.get("window")])[-1][1] + rest["duration"] < ends
        ]


def _max_stops(data: dict, rng: random.Random) -> None:
    for vehicle in _some(rng, data["vehicles"], 0.7):
        vehicle["max_stops"] = rng.randint(2, 5)


def _max_driving(data: dict, rng: random.Random) -> None:
    for vehicle in _some(rng, data["vehicles"], 0.7):
        vehicle["max_driving"] = rng.randint(60, 130)


def _priority(data: dict, rng: random.Random) -> None:
    """Priorities matter only if requests compete, so the fleet mostly shrinks to one vehicle."""
    for request in data["requests"]:
        if "penalty" not in request:
            request["priority"] = rng.choice((0, 1, 2, 5))
    if rng.random() < 0.8:
        first, *others = data["vehicles"]
        first["count"] = 1
        first.setdefault("max_distance", rng.randint(80, 150))
        for vehicle in others:
            vehicle["count"] = rng.choice((0, 0, 1))


_DRAWS = {
    "ride_times": _ride_times,
    "lifo": _lifo,
    "goods": _goods,
    "setup": _setup,
    "due": _due,
    "breaks": _breaks,
    "max_stops": _max_stops,
    "max_driving": _max_driving,
    "priority": _priority,
}
