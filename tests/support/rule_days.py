"""Seeded days with the further rules, and random routes on them."""

import functools
import itertools
import math
import random

import pdptw_exact as pdptw
from pdptw_exact.core.problem import END, HANDOVER
from pdptw_exact.core.rules.active import ActiveRules
from support.brute_force import brute_force
from support.further_rules import FURTHER, with_further_rules
from support.random_instances import PLAIN, RICH, random_instance, with_single_stops

DRAWN_AS = {
    "max_stops": "max_stops",
    "loading": "lifo",
    "incompatible": "goods",
    "max_driving": "max_driving",
    "setup": "setup",
    "due": "due",
    "max_ride_time": "ride_times",
    "breaks": "breaks",
}
"""By the key of each rule of the engines, its name in `FURTHER`."""

UNIX_TIME = 1_900_000_000
_SETTINGS = (
    (),
    ("period_factors", "costs"),
    ("shifts", "costs"),
    ("alternatives", "multi_pickup"),
    ("days", "dear_waiting"),
    ("period_matrices", "limits"),
    ("windows_bound", "limits", "costs"),
)
_TIME_KEYS = ("window", "windows", "due", "from", "until")


def later_by(offset, value, is_time=False):
    """Return a day in its JSON form, or a part of one, with the clock put forward."""
    if isinstance(value, list):
        return [later_by(offset, item, is_time) for item in value]
    if not isinstance(value, dict):
        return value + offset if is_time and value is not None else value
    moved = {key: later_by(offset, item, key in _TIME_KEYS) for key, item in value.items()}
    is_open_vehicle = "start" in value and not value.keys() & {"window", "windows"}
    return moved | ({"window": [offset, None]} if is_open_vehicle else {})


def varied_data(seed, rules=(), requests=(3, 4)):
    """Return a day with some rules and maybe others. The seeds take the settings in turn.

    Every second day has single stops, and every fifth has Unix timestamps.
    """
    data = random_instance(
        seed,
        requests=requests,
        features=(*(RICH if seed % 3 == 0 else PLAIN), *FURTHER),
        always=(*rules, *_SETTINGS[seed % len(_SETTINGS)]),
        single_stops=0.5 * (seed % 2),
    )
    return later_by(UNIX_TIME, data) if seed % 5 == 4 else data


def dense_data(seed, rules, requests=4, *, is_metric=False, single_stops=0.0):
    """Return pairs so close in place and time that the rules decide which can share a route."""
    rng = random.Random(f"dense {seed}")
    points = [(rng.randint(0, 14), rng.randint(0, 14)) for _ in range(2 * requests + 1)]
    widths = rng.choice(((10, 25), (10, 40, 150), (60, 150), (5, 150)))
    spread = rng.choice((20, 50, 80))

    def stop(location, opens):
        window = [opens, opens + rng.choice(widths)]
        return {"location": location, "window": window, "service": rng.choice((0, 1, 4))}

    def request(number):
        opens = 20 + rng.randint(0, spread)
        pickup = stop(2 * number + 1, opens)
        delivery = stop(2 * number + 2, opens + rng.randint(12, 45))
        return {"id": number, "amount": rng.randint(1, 2), "pickup": pickup, "delivery": delivery}

    costs = {"fixed": 15, "waiting": rng.choice((0, 0.3, 2)), "service": rng.choice((0, 0.5))}
    van = {"id": "van", "count": rng.choice((2, requests)), "capacity": rng.choice((4, 8))}
    van |= {"start": 0, "end": rng.choice((0, 0, None)), "window": [0, 400], "costs": costs}
    van |= {"max_duration": rng.randint(70, 130)} if rng.random() < 0.3 else {}
    data = {
        "objective": "cost",
        "locations": [{"id": k, "x": x, "y": y} for k, (x, y) in enumerate(points)],
        "vehicles": [van],
        "requests": [request(number) for number in range(requests)],
    }
    if rng.random() < 0.4 and not is_metric:
        data["travel"] = {
            key: [[round(math.dist(a, b) * rng.uniform(0.4, 1.5)) for b in points] for a in points]
            for key in rng.choice((["time"], ["time", "distance"]))
        }
    if "setup" in rules and rng.random() < 0.4:
        data["windows_bound"] = "finish"
    data = with_further_rules(with_single_stops(data, rng, single_stops), rng, rules)
    return _with_limits_for_short_legs(data, rng)


def _with_limits_for_short_legs(data, rng):
    for request in data["requests"]:
        if "max_ride_time" in request:
            is_pair = "pickup" in request and "delivery" in request
            request["max_ride_time"] = rng.randint(14, 36) if is_pair else rng.randint(20, 70)
    for vehicle in data["vehicles"]:
        limits = {
            "max_driving": rng.randint(35, 60),
            "max_stops": rng.choice((4, 6, 7)),
            "max_distance": rng.randint(30, 55),
        }
        vehicle |= {key: limit for key, limit in limits.items() if key in vehicle}
    return data


def places_of(data):
    """Return each stop of a day in its JSON form, or its alternatives."""
    ends = [r.get(key) for r in data["requests"] for key in ("pickup", "delivery")]
    ends += [stop for request in data["requests"] for stop in request.get("pickups", ())]
    return [place for stop in filter(None, ends) for place in stop.get("alternatives", [stop])]


def some_rules(seed):
    """Return one to four names in `FURTHER`."""
    rng = random.Random(f"some rules {seed}")
    return tuple(rng.sample(FURTHER, rng.randint(1, 4)))


@functools.cache
def ruled_day(seed, rules):
    """Return a day with some rules, and its answer. One in four is dense."""
    data = dense_data(seed, rules) if seed % 4 == 2 else varied_data(seed, rules)
    instance = pdptw.Instance.from_dict(data)
    return instance, brute_force(instance)


def without_rule(problem, rule):
    """Return a problem less one of its rules, given by its class."""
    return problem.replace(rules=ActiveRules(r for r in problem.rules if not isinstance(r, rule)))


def random_route(problem, rng, most_requests=4):
    """Return a route of whole requests, roughly in the order of their windows."""
    nodes, requests = problem.nodes, problem.requests
    vehicle, timed = rng.choice(problem.fleet.count.nonzero()[0].tolist()), []
    size = rng.randint(1, min(most_requests, requests.count))
    for request in rng.sample(range(requests.count), size):
        tasks = slice(requests.first_task[request], requests.first_task[request + 1] + 1)
        ends = itertools.pairwise(requests.first_node[tasks].tolist())
        own = [rng.randrange(first, stop) for first, stop in ends]
        times = [nodes.opens[node] + rng.uniform(0, 40) for node in own]
        times[-1] = max(times) + rng.random()
        timed += zip(times, own, strict=True)
    start, stops = int(problem.fleet.start_node[vehicle]), [node for _, node in sorted(timed)]
    if problem.fleet.may_serve[vehicle, start + HANDOVER] and len(stops) > 1 and rng.random() < 0.5:
        stops.insert(rng.randrange(1, len(stops)), start + HANDOVER)
    return start, *stops, start + END
