"""Days with long routes, in each form whose routes can be cut by time."""

import math
import random

import pdptw_exact as pdptw

KINDS = (
    "windows", "no windows", "deliveries", "collections", "light loads", "limits",
    "several pickups", "alternatives", "matrix", "globe", "mixed fleet", "wages",
)  # fmt: skip


def long_day_data(kind, seed, requests=45):
    rng = random.Random(seed)
    places = [{"id": k, "x": rng.uniform(0, 40), "y": rng.uniform(0, 40)} for k in range(60)]
    day = 70 * requests

    def stop(opens):
        made = {"location": rng.randrange(60), "service": rng.randint(0, 4)}
        if kind not in ("no windows", "wages"):
            made["window"] = [opens, opens + rng.randint(150, 600)]
        return made

    orders = []
    for number in range(requests):
        opens = rng.uniform(0, day)
        order = {"id": number, "amount": [rng.randint(1, 5), rng.randint(0, 3)]}
        order |= {"pickup": stop(opens), "delivery": stop(opens + 60)}
        if kind == "deliveries" or (kind == "light loads" and number % 3 == 1):
            del order["pickup"]
        elif kind == "collections" or (kind == "light loads" and number % 3 == 2):
            del order["delivery"]
        elif kind == "several pickups" and number % 2:
            del order["pickup"], order["amount"]
            order["pickups"] = [stop(opens) | {"amount": [2, 1]} for _ in range(3)]
        elif kind == "alternatives":
            order["delivery"] = {"alternatives": [stop(opens + 60), stop(opens + 200)]}
        orders.append(order)
    capacity = {"deliveries": [70, 40], "collections": [70, 40], "light loads": [900, 900]}
    van = {"id": "van", "count": None, "start": 0, "capacity": capacity.get(kind, [12, 7])}
    data = {"objective": "vehicles", "locations": places, "vehicles": [van], "requests": orders}
    if kind == "limits":
        van |= {"max_distance": 900, "max_duration": 1500}
    elif kind == "matrix":
        points = [(place["x"], place["y"]) for place in places]
        data["travel"] = {
            key: [[math.dist(a, b) * rng.uniform(0.8, 1.3) for b in points] for a in points]
            for key in ("time", "distance")
        }
    elif kind == "globe":
        data["locations"] = [
            {"id": p["id"], "lat": p["x"] / 400, "lon": p["y"] / 400} for p in places
        ]
    elif kind == "mixed fleet":
        van |= {"count": 1, "window": [0, day / 2], "costs": {"fixed": 300, "driving": 2}}
        bike = {
            "id": "bike",
            "count": 2,
            "capacity": [8, 7],
            "speed_factor": 0.8,
            "start": None,
            "end": 1,
        }
        data |= {"objective": "cost", "vehicles": [van, bike | {"costs": {"fixed": 400}}]}
        orders[0]["penalty"] = 500
    elif kind == "wages":
        data["objective"] = "duration"
        van["count"] = 2
    return data


def long_day(kind, seed, requests=45):
    return pdptw.Instance.from_dict(long_day_data(kind, seed, requests))
