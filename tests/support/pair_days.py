"""Seeded small days of plain pairs, for the bidirectional labelling."""

import functools
import math
import random

import pdptw_exact as pdptw
from support.brute_force import brute_force
from support.random_instances import PLAIN, random_instance
from support.rule_days import dense_data
from support.solving import knotty_data

KINDS = ("mixed", "knotty", "kitchens", "periods", "shifts", "riders", "limits")
_CARRIED = tuple(name for name in PLAIN if name not in ("workers", "limits", "no_windows"))


def pair_data(kind, seed):
    """Return a day in its JSON form. A kind may also be further rules, joined by "+"."""
    if kind not in KINDS:
        return dense_data(seed, kind.split("+"))
    if kind == "knotty":
        return knotty_data(seed)
    if kind == "kitchens":
        return _kitchens(random.Random(seed))
    if kind == "riders":
        return _riders(random.Random(seed))
    if kind == "limits":
        return _limits(random.Random(seed))
    always = {
        "mixed": (),
        "periods": ("period_matrices" if seed % 2 else "period_factors", "costs"),
        "shifts": ("shifts", "costs"),
    }[kind]
    requests = (3, 4) if kind == "shifts" else (4, 5)
    return random_instance(seed, features=(*_CARRIED, "days"), always=always, requests=requests)


def _kitchens(rng):
    """Six meals from two kitchens to four addresses, with paid waiting."""
    requests = []
    for number in range(6):
        ready = rng.randrange(10, 50, 5)
        pickup = {"location": rng.choice((1, 2)), "window": [ready, ready + rng.choice((5, 20))]}
        delivery = {"location": rng.randint(3, 6), "window": [ready, ready + rng.choice((30, 40))]}
        ends = {"pickup": pickup, "delivery": delivery}
        ends = {end: stop | {"service": rng.choice((0, 1, 3))} for end, stop in ends.items()}
        requests.append({"id": number, "amount": 1, **ends})
    costs = {"fixed": 15, "waiting": rng.choice((0, 0.5, 2)), "driving": 0.5}
    return {
        "locations": [
            {"id": k, "x": rng.randint(0, 14), "y": rng.randint(0, 14)} for k in range(7)
        ],
        "vehicles": [
            {"id": "bike", "count": 6, "capacity": 3, "start": 0, "end": None, "costs": costs}
        ],
        "requests": requests,
    }


def _riders(rng):
    """Such meals, for four riders who start apart. Half of the days are on uneven roads."""
    data = _kitchens(rng)
    (bike,) = data["vehicles"]
    data["requests"] = data["requests"][:5]
    data["vehicles"] = [
        bike | {"id": k, "count": 1, "start": rng.randrange(7), "window": [rng.randint(0, 8), 200]}
        for k in range(4)
    ]
    if rng.random() < 0.5:
        points = [(place["x"], place["y"]) for place in data["locations"]]
        noisy = [[math.dist(a, b) * rng.uniform(0.5, 1.3) for b in points] for a in points]
        data["travel"] = {"distance": noisy}
    return data


def _limits(rng):
    """Meals or riders, with limits on duration and distance that cut routes short, and crews."""
    data = rng.choice((_kitchens, _riders))(rng)
    limits = {"max_duration": rng.randint(35, 50), "max_distance": rng.randint(24, 36)}
    limits = dict(rng.sample(sorted(limits.items()), rng.choice((1, 2))))
    wage = rng.choice((0, 0.4))
    for vehicle in data["vehicles"]:
        vehicle.update(limits, max_extra_workers=2, costs=vehicle["costs"] | {"worker": wage})
    for request in data["requests"]:
        request["extra_workers"] = rng.choice((0, 0, 1, 2))
    return data


def behind_many_impossible(data, count):
    """Return a day after so many optional requests that no vehicle can serve, and that are free."""
    impossible = data["requests"][0] | {"skills": ["none has it"], "penalty": 0}
    others = [impossible | {"id": f"impossible {k}"} for k in range(count)]
    return data | {"requests": others + data["requests"]}


@functools.cache
def pair_day(kind, seed):
    """Return such a day as an instance, with its answer."""
    instance = pdptw.Instance.from_dict(pair_data(kind, seed))
    return instance, brute_force(instance)
