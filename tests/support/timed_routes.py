"""Random routes with ride times, breaks and due times, and their best times by linear programming.

The programme is written from the JSON form, with a variable for each time. It shares nothing with
the checker, and is solved for every leg and window that each break could have.
"""

import random
from itertools import combinations_with_replacement, product
from math import inf

import numpy as np
from scipy.optimize import linprog

from support.builders import line_data, request, stop

_DURATION_WEIGHT = 1e-3
"""All data are multiples of a quarter, so this breaks ties in cost and changes nothing else."""
_DEPARTURE_WEIGHT = 1e-6


def random_timed_route(
    seed: int, *, requests: int = 3, breaks: int = 2, stop_rules: bool = True
) -> tuple[dict, dict]:
    """Return an instance and a route through it, drawn around times that are nearly feasible."""
    rng = random.Random(seed)
    shapes = [rng.choice(("+-", "+-", "+-", "+", "-")) for _ in range(requests)]
    order = [name for name, shape in enumerate(shapes) for _ in shape]
    rng.shuffle(order)
    ends: list[dict] = [{} for _ in shapes]
    starts: list[list[int]] = [[] for _ in shapes]
    visits, here = [], 0
    now = departure = rng.randint(0, 60)
    pause = 60 * breaks // len(order) + 20
    for name in order:
        kind = "pickup" if shapes[name][len(ends[name])] == "+" else "delivery"
        there = 10 * rng.randrange(4)
        now += abs(there - here) + rng.choice((0, 0, rng.randint(0, pause)))
        place = stop(there, service=rng.choice((0, 3, 10)))
        if rng.random() < 0.5:
            place["window"] = [now - rng.choice((0, 10, 60)), now + rng.choice((0, 15, 40, 90))]
        if stop_rules and rng.random() < 0.4:
            place |= {"due": now - rng.randint(0, 40), "late_cost": rng.choice((0.25, 0.5, 1, 3))}
        ends[name][kind] = place
        starts[name].append(now)
        visits.append({"request": name, "kind": kind})
        now, here = now + place["service"], there
    now += here
    drawn = []
    for name, shape in enumerate(shapes):
        drawn.append(request(name, ends[name].get("pickup"), ends[name].get("delivery")))
        if stop_rules and rng.random() < 0.6:
            boards = departure if shape == "-" else starts[name][0]
            alights = now if shape == "+" else starts[name][-1]
            drawn[-1]["max_ride_time"] = max(0, alights - boards + rng.randint(-10, 20))
    van = {
        "breaks": _random_breaks(rng, breaks, now + 40),
        "costs": {"waiting": rng.choice((0, 0.5, 1, 2))},
    }
    if rng.random() < 0.3:
        van["max_duration"] = now - departure + rng.randint(0, 15 * breaks)
    route = {"vehicle": "van", "stops": visits}
    if rng.random() < 0.25:
        route["departure"] = departure
    return line_data(*drawn, van=van), route


def _random_breaks(rng: random.Random, count: int, horizon: int) -> list[dict]:
    breaks, free = [], 0
    for opens in sorted(rng.randrange(horizon) for _ in range(count)):
        free = max(free, opens)
        windows = [[opens, free + rng.choice((0, 10, 40, 150))]]
        if rng.random() < 0.3:
            later = windows[0][1] + rng.randint(5, 40)
            windows.append([later, later + rng.choice((0, 20))])
        duration = rng.choice((5, 10, 20))
        breaks.append({"windows": windows, "duration": duration, "always": rng.random() < 0.25})
        free += duration
    return breaks


def best_by_linear_programming(data: dict, route: dict) -> tuple[float, float, float] | None:
    """Return the least cost, then duration, then departure; or None if no times are feasible."""
    breaks, last_leg = data["vehicles"][0]["breaks"], len(route["stops"])
    found = [
        _solve(data, route, legs, windows)
        for legs in combinations_with_replacement(range(-1, last_leg + 2), len(breaks))
        if all(0 <= leg <= last_leg for leg, b in zip(legs, breaks, strict=True) if b["always"])
        for windows in product(*(rest["windows"] for rest in breaks))
    ]
    return min(filter(None, found), default=None)


def _solve(data: dict, route: dict, legs, windows) -> tuple[float, float, float] | None:
    """The variables are the times of the nodes, their lateness, and the starts of the breaks."""
    van, visits = data["vehicles"][0], route["stops"]
    depot = {"location": 0, "service": 0}
    nodes = [depot, *(data["requests"][v["request"]][v["kind"]] for v in visits), depot]
    size, end = len(nodes), len(nodes) - 1
    rows, limits = [], []

    def at_least(later: int, earlier: int, gap: float) -> None:
        rows.append(np.zeros(2 * size + len(legs)))
        rows[-1][[earlier, later]] = 1, -1
        limits.append(-gap)

    driven = [abs(nodes[i + 1]["location"] - nodes[i]["location"]) for i in range(end)]
    for leg, travel in enumerate(driven):
        rests = [rest for rest, on in zip(van["breaks"], legs, strict=True) if on == leg]
        at_least(leg + 1, leg, nodes[leg]["service"] + travel + sum(r["duration"] for r in rests))
    for number, (rest, leg) in enumerate(zip(van["breaks"], legs, strict=True)):
        start = 2 * size + number
        if leg >= 0:
            at_least(start, leg, nodes[leg]["service"])
        if leg < end:
            at_least(leg + 1, start, rest["duration"])
        if number + 1 < len(legs):
            at_least(start + 1, start, rest["duration"])
    for one in data["requests"]:
        if "max_ride_time" in one:
            at = {v["kind"]: i for i, v in enumerate(visits, 1) if v["request"] == one["id"]}
            first, last = at.get("pickup", 0), at.get("delivery", end)
            at_least(first, last, -one["max_ride_time"] - nodes[first]["service"])
    if "max_duration" in van:
        at_least(0, end, -van["max_duration"])
    rates = np.zeros(2 * size + len(legs))
    for number, node in enumerate(nodes):
        if "due" in node:
            at_least(size + number, number, -node["due"])
            rates[size + number] = node["late_cost"]
    waiting = van["costs"]["waiting"]
    rates[[0, end]] = -waiting, waiting
    tie_breaks = np.zeros_like(rates)
    tie_breaks[[0, end]] = _DEPARTURE_WEIGHT - _DURATION_WEIGHT, _DURATION_WEIGHT
    bounds = [node.get("window", (0, inf)) for node in nodes] + [(0, inf)] * size + list(windows)
    if "departure" in route:
        bounds[0] = (route["departure"],) * 2
    solved = linprog(rates + tie_breaks, A_ub=np.array(rows), b_ub=limits, bounds=bounds)
    if not solved.success:
        return None
    times = solved.x.round(4)
    work = sum(driven) + sum(node["service"] for node in nodes)
    return sum(driven) + rates @ times - waiting * work, times[end] - times[0], times[0]
