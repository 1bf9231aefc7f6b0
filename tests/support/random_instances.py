"""Seeded tiny instances that mix the model's features at random."""

import random
from collections.abc import Collection

from support.further_rules import FURTHER, with_further_rules

PLAIN = (
    "vehicle_types",
    "depots",
    "open_starts",
    "open_ends",
    "small_fleets",
    "speeds",
    "profiles",
    "costs",
    "dear_waiting",
    "location_capacity",
    "workers",
    "limits",
    "skills",
    "dimensions",
    "optional",
    "objectives",
    "matrices",
    "missing_roads",
    "zero_legs",
    "zero_service",
    "no_windows",
)
"""Features of single pickups, single windows and fixed travel times."""

RICH_ONLY = (
    "multi_pickup",
    "alternatives",
    "windows_bound",
    "period_factors",
    "period_matrices",
    "days",
    "shifts",
)
RICH = PLAIN + RICH_ONLY
"""Every feature but the further rules, which are in `FURTHER`."""

OBJECTIVES = ("cost", "distance", "duration", "vehicles")

_HORIZON = 600
_PLACES = 8
_REFUSED_BESIDE = {
    "ride_times": ("shifts", "period_factors", "period_matrices"),
    "breaks": ("shifts", "period_factors", "period_matrices"),
    "due": ("shifts",),
    "max_driving": ("shifts",),
}


def random_instance(
    seed: int,
    *,
    requests: tuple[int, int] = (2, 4),
    features: Collection[str] = RICH,
    always: Collection[str] = (),
    objective: str | None = None,
    single_stops: float = 0.0,
) -> dict:
    """Return an instance in its JSON form, with the features drawn for it in `meta`.

    Each of `features` is used in about a third of the instances, and each of `always` in all.
    Both ends of `requests` are included. Shifts give way to an `objective` other than "cost", and
    optional requests to "vehicles". `single_stops` is the chance that a request loses one end.

    Of two features that can't be combined, a further rule gives way unless it is in `always`. Due
    times give way to an `objective` other than "cost".
    """
    if unknown := {*features, *always} - {*RICH, *FURTHER}:
        raise ValueError(f"unknown features: {sorted(unknown)}")
    rng = random.Random(seed)
    chances = {name: 0.15 if name in ("no_windows", "small_fleets") else 0.33 for name in RICH}
    chances["objectives"] = 0.8
    drawn = {name for name in RICH if rng.random() < chances[name] and name in features}
    # A stream of their own leaves the rest of the instance as it is without them.
    rules_rng = random.Random(f"further rules {seed}")
    drawn |= {name for name in FURTHER if rules_rng.random() < 0.33 and name in features}
    drawn.update(always)
    _drop_refused_combinations(drawn, always)
    if objective is None:
        varied = "objectives" in drawn and not drawn & {"shifts", "due"}
        allowed = OBJECTIVES[:3] if "optional" in always else OBJECTIVES
        objective = rng.choice(allowed) if varied else "cost"
    if objective != "cost":
        drawn -= {"shifts", "due"}
    if objective == "vehicles":
        drawn.discard("optional")
    count = rng.randint(*requests)
    # These multiply the routes that exhaustive search must list, so they come with fewer requests.
    heavy = len(drawn & {"no_windows", "shifts", "multi_pickup", "alternatives"})
    count = max(requests[0], min(count, requests[1] - heavy + 1))
    instance = _Generator(rng, drawn, max(_PLACES, 2 * count)).instance(count)
    instance = with_single_stops(instance, rng, single_stops)
    instance = with_further_rules(instance, rules_rng, drawn)
    return {
        "name": f"random_{seed}",
        "meta": {"features": sorted(drawn)},
        "objective": objective,
        **instance,
    }


def _drop_refused_combinations(drawn: set[str], always: Collection[str]) -> None:
    for rule, others in _REFUSED_BESIDE.items():
        if rule in always:
            drawn.difference_update(others)
    for rule, others in _REFUSED_BESIDE.items():
        if drawn.intersection(others):
            drawn.discard(rule)


def with_single_stops(data: dict, rng: random.Random, chance: float) -> dict:
    """Return an instance in which each pair has lost one end by some chance."""
    requests = [_with_one_end(rng, r) if rng.random() < chance else r for r in data["requests"]]
    return data | {"requests": requests}


def _with_one_end(rng: random.Random, request: dict) -> dict:
    """Make a pair a delivery alone, with or without returns, a pickup alone or a plain visit."""
    if "pickup" not in request:
        return request
    kind = rng.choice(("delivery", "delivery", "returns", "returns", "pickup", "pickup", "visit"))
    single = {key: value for key, value in request.items() if key not in ("pickup", "delivery")}
    stop = request[rng.choice(("pickup", "delivery"))]
    single["pickup" if kind == "pickup" else "delivery"] = stop

    def some_load() -> int | list[int]:
        size = rng.randint(1, 4)
        return [size, rng.randint(0, 3)] if isinstance(request.get("amount"), list) else size

    if kind == "visit":
        single.pop("amount", None)
    elif "amount" not in single or rng.random() < 0.7:
        single["amount"] = some_load()
    if kind == "returns":
        single["returns"] = some_load()
    return single


class _Generator:
    def __init__(self, rng: random.Random, features: set[str], places: int) -> None:
        self.rng, self.features, self.places = rng, features, places

    def uses(self, feature: str, chance: float = 1.0) -> bool:
        return feature in self.features and self.rng.random() < chance

    def instance(self, count: int) -> dict:
        several = self.features & {"vehicle_types", "location_capacity", "profiles"}
        types = self.rng.choice((2, 2, 3)) if several else 1
        instance = {
            "locations": self.locations(),
            "travel": self.travel(self.uses("matrices") or self.uses("missing_roads")),
            "vehicles": [self.vehicle(index, count) for index in range(types)],
            "requests": [self.request(index) for index in range(count)],
        }
        if self.uses("profiles"):
            instance["profiles"] = {"truck": self.travel(self.rng.random() < 0.6)}
        if self.uses("windows_bound"):
            instance["windows_bound"] = "finish"
        return instance

    def locations(self) -> list[dict]:
        rng, locations = self.rng, []
        for index in range(self.places):
            location = {"id": index, "x": rng.randint(0, 40), "y": rng.randint(0, 40)}
            if index and self.uses("zero_legs", 0.4):
                twin = rng.choice(locations)
                location |= {"x": twin["x"], "y": twin["y"]}
            if self.uses("location_capacity", 0.25):
                location["max_vehicle_capacity"] = 8
            locations.append(location)
        return locations

    def matrix(self) -> list[list[int | None]]:
        """Independent entries, so neither symmetric nor obeying the triangle inequality."""

        def entry() -> int | None:
            if self.uses("missing_roads", 0.08):
                return None
            return 0 if self.uses("zero_legs", 0.15) else self.rng.randint(1, 45)

        return [[0 if i == j else entry() for j in range(self.places)] for i in range(self.places)]

    def travel(self, listed: bool) -> dict:
        rng = self.rng
        keys = rng.choice((["time"], ["distance"], ["time", "distance"])) if listed else []
        travel = {key: self.matrix() for key in keys}
        if len(keys) < 2 and self.uses("speeds", 0.5):
            travel["speed"] = rng.choice((0.8, 1.5, 2))
        kinds = sorted(self.features & {"period_factors", "period_matrices"})
        until = 0
        for _ in range(rng.randint(1, 3) if kinds else 0):
            begins = until + rng.choice((0, 30, 70))
            until = begins + rng.choice((25, 60, 110))
            period = {"from": begins, "until": until}
            own = rng.choice(kinds) == "period_matrices"
            tables = rng.choice((["time"], ["distance"], ["time", "distance"])) if own else []
            period |= {key: self.matrix() for key in tables}
            if "time" not in tables:
                period["factor"] = rng.choice((0.5, 1.3, 1.8, 2.5))
            travel.setdefault("periods", []).append(period)
        return travel

    def vehicle(self, index: int, requests: int) -> dict:
        """The first type is small and able, so that most requests can be served."""
        rng = self.rng
        capacity = rng.choice((5, 12, 20)) if index else rng.choice((7, 8))
        vehicle = {
            "id": f"v{index}",
            "count": rng.choice((None, requests, max(2, requests - 1))),
            "capacity": [capacity, rng.randint(4, 6)] if self.uses("dimensions") else capacity,
            "start": rng.randrange(3) if self.uses("depots") else 0,
            "costs": self.costs(),
        }
        if self.uses("small_fleets"):
            vehicle["count"] = rng.choice((0, 1)) if index else 1
        if self.uses("depots", 0.4):
            vehicle["end"] = rng.randrange(3)
        if self.uses("open_starts", 0.6):
            vehicle |= {"start": None, "end": vehicle.get("end", vehicle["start"])}
        if self.uses("open_ends", 0.6):
            vehicle["end"] = None
        if self.uses("days", 0.5 if index else 1):
            vehicle["windows"] = [[0, 290], [300, _HORIZON + 100]]
        elif not self.uses("no_windows", 0.5):
            vehicle["window"] = [rng.choice((0, 0, 15)), _HORIZON + 100 * self.uses("days")]
        return vehicle | self.abilities(index) | self.limits()

    def abilities(self, index: int) -> dict:
        rng, abilities = self.rng, {}
        if self.uses("speeds", 0.7):
            abilities["speed_factor"] = rng.choice((0.8, 1.25, 2))
        if index == 1 and self.uses("profiles"):
            abilities["profile"] = "truck"
        if self.uses("skills"):
            abilities["skills"] = [s for s in ("lift", "cold") if not index or rng.random() < 0.5]
        if self.uses("workers", 0.6):
            abilities["max_extra_workers"] = rng.randint(0, 1) if index else 2
        return abilities

    def limits(self) -> dict:
        rng, limits = self.rng, {}
        if self.uses("limits", 0.7):
            limits["max_distance"] = rng.randint(90, 180)
        if self.uses("limits", 0.7):
            limits["max_duration"] = rng.randint(130, 260)
        if self.uses("shifts", 0.8):
            limits["shift"] = {
                "length": rng.choice((40, 70, 120)),
                "handover": rng.choice((0, 5, 15)),
                "overtime_cost": rng.choice((0.02, 0.2, 1)),
                "overtime_exponent": rng.choice((1, 1.5, 2)),
            }
        return limits

    def costs(self) -> dict:
        rng = self.rng
        costs = {}
        if self.uses("costs"):
            costs = {
                "fixed": rng.choice((0, 40, 150)),
                "distance": rng.choice((0, 0.5, 1, 2)),
                "driving": rng.choice((0, 0.5, 1)),
                "waiting": rng.choice((0, 0.25, 0.5)),
                "service": rng.choice((0, 0.25, 1)),
            }
        elif self.uses("vehicle_types"):
            costs = {"fixed": rng.choice((0, 20, 60))}
        if self.uses("dear_waiting"):
            costs["waiting"] = rng.choice((3, 5))
        if self.uses("workers"):
            costs["worker"] = rng.choice((0, 0.3, 1))
        return costs

    def stop(self, opens: int, choices: bool) -> dict:
        rng = self.rng
        if choices and rng.random() < 0.6:
            later = opens + rng.randint(-20, 60)
            return {"alternatives": [self.stop(opens, False), self.stop(later, False)]}
        stop = {"location": rng.randrange(self.places)}
        if not self.uses("zero_service", 0.8):
            stop["service"] = rng.choice((2, 5, 10))
        if choices:
            stop["windows"] = [[opens, opens + 15], [opens + 50, opens + 80]]
        elif not self.uses("no_windows", 0.85):
            stop["window"] = [opens, opens + rng.choice((15, 40, 40, 120))]
        return stop

    def amount(self, most: int) -> int | list[int]:
        size = self.rng.randint(1, most)
        return [size, self.rng.randint(0, most // 2)] if self.uses("dimensions") else size

    def request(self, index: int) -> dict:
        """The first request has every feature of a request's shape that was drawn."""
        rng, chance = self.rng, 0.25 if index else 1
        opens = rng.randint(45, 160) + 300 * self.uses("days", 0.4)
        flexible = rng.choice(("pickup", "delivery")) if self.uses("alternatives", chance) else None
        request = {"id": f"r{index}"}
        if self.uses("multi_pickup", chance):
            affordable = not index and not self.features & {"no_windows", "shifts"}
            others = rng.choice((1, 1, 2)) if affordable else 1
            times = [opens + 35 * step for step in range(others + 1)]
            stops = [self.stop(t, flexible == "pickup" and t == opens) for t in times]
            rng.shuffle(stops)
            request["pickups"] = [stop | {"amount": self.amount(2)} for stop in stops]
            opens = times[-1]
        else:
            request |= {"amount": self.amount(6), "pickup": self.stop(opens, flexible == "pickup")}
        request["delivery"] = self.stop(opens + rng.randint(35, 85), flexible == "delivery")
        if self.uses("workers", 0.6):
            request["extra_workers"] = rng.randint(1, 2)
        if self.uses("skills", 0.5):
            request["skills"] = [rng.choice(("lift", "cold"))]
        if self.uses("optional", 0.6):
            request["penalty"] = rng.choice((0, 20, 60, 200))
        return request
