"""Seeded days on which huge and tiny costs meet, and runs of every proving method on them."""

import functools
import math
import random
from collections import Counter, defaultdict
from fractions import Fraction

import pdptw_exact as pdptw
from support.brute_force import Answer, all_routes
from support.random_instances import PLAIN, RICH, random_instance, with_single_stops
from support.rule_days import dense_data, places_of, some_rules, varied_data
from support.running_days import best_answer, best_change, day_from
from support.solving import knotty_data, laden_data

HUGE = (1e6, 1e7, 1e9, 1e11, 1e13, 1e16, 1e18, 2.0**63 - 1, 1e19)
TINY = (1e-4, 1e-7, 1e-10, 1e-13)
RATES = ("distance", "driving", "waiting", "service", "worker")

_SINGLE_STOP_CHANCE = 0.5
_TREE = ("route-listing", "column-mip", "cuts")
RUNS = {
    "auto": {"method": "auto"},
    "auto on two threads": {"method": "auto", "threads": 2},
    "exact": {"method": "exact"},
    "exact on two threads": {"method": "exact", "threads": 2},
    "exact, cold": {"method": "exact", "warm_start": False},
    "exact, cold, by the tree": {"method": "exact", "warm_start": False, "without": _TREE},
    "compact-scip": {"method": "compact-scip"},
    "compact-scip, cold": {"method": "compact-scip", "warm_start": False},
    "compact-cpsat": {"method": "compact-cpsat"},
    "compact-cpsat, cold": {"method": "compact-cpsat", "warm_start": False},
}
RUNNING_DAY_RUNS = ("insert", "now", "now, cold")


def _windowed_day(rng):
    """Four to nine requests in the plane, with windows that leave few routes to list."""
    count = rng.randint(4, 9)
    places = [{"id": k, "x": rng.randint(0, 40), "y": rng.randint(0, 40)} for k in range(19)]
    requests = []
    for k in range(count):
        opens, width = rng.randint(35, 110), rng.choice((20, 40)) + 30 * (count < 7)
        pickup = {"location": 2 * k + 1, "window": [opens, opens + width]}
        delivery = {"location": 2 * k + 2, "window": [opens, opens + width + 50]}
        requests.append({"id": k, "amount": rng.randint(3, 6), "pickup": pickup})
        requests[-1]["delivery"] = delivery
    van = {"id": "van", "count": rng.randint(2, 5), "capacity": 10, "start": 0}
    van |= {"window": [0, 400]} if rng.random() < 0.6 else {}
    hired = [{"id": "hired", "capacity": 10, "start": 0, "costs": {"fixed": 30}}]
    return {
        "objective": rng.choice(("cost", "cost", "distance", "duration", "vehicles")),
        "locations": places[: 2 * count + 1],
        "vehicles": [van, *hired[: rng.randint(0, 1)]],
        "requests": requests,
    }


def _open_day(rng):
    """Four requests without windows, so that huge legs can be driven."""
    return {
        "objective": rng.choice(("cost", "distance", "duration", "vehicles")),
        "locations": [{"id": k} for k in range(9)],
        "travel": {"distance": [[rng.randint(1, 30) for _ in range(9)] for _ in range(9)]},
        "vehicles": [{"id": "van", "count": rng.randint(1, 2), "start": 0}],
        "requests": [
            {"id": k, "pickup": {"location": 2 * k + 1}, "delivery": {"location": 2 * k + 2}}
            for k in range(4)
        ],
    }


def _drawing_of_huge(rng):
    """Return a source of huge numbers: one alone, its multiples, some of each size, or any."""
    one, other = rng.choices(HUGE, k=2)
    return rng.choice(
        (
            lambda: one,
            lambda: one,
            lambda: one * rng.randint(1, 3),
            lambda: rng.choice((one, other)),
            lambda: rng.choice(HUGE),
            lambda: 10 ** rng.uniform(6, 19),
            lambda: one * rng.uniform(1, 2),
        )
    )


def _add_penalties(data, rng):
    huge, share = _drawing_of_huge(rng), rng.choice((0.4, 1.0))
    for request in data["requests"] if data["objective"] != "vehicles" else ():
        if rng.random() < share:
            request["penalty"] = huge()
            request.pop("priority", None)


def _add_legs(data, rng):
    huge = _drawing_of_huge(rng)
    share = rng.choice((0.1, 0.3, 0.7 if len(data["requests"]) == 4 else 0.1))
    travel = data.setdefault("travel", {})
    if "time" not in travel and "distance" not in travel:
        points = [(place["x"], place["y"]) for place in data["locations"]]
        for key in rng.choice((["distance"], ["time", "distance"])):
            travel[key] = [[math.dist(a, b) for b in points] for a in points]
    tables = [travel[key] for key in ("time", "distance") if key in travel]
    tables = rng.choice((tables, tables[:1], tables[-1:]))
    for origin in range(len(data["locations"])):
        for target in range(len(data["locations"])):
            if origin != target and rng.random() < share:
                length = huge()
                for table in tables:
                    table[origin][target] = length


def _add_rates(data, rng):
    """Make all rates tiny, or those of some vehicles, or single ones; or a fixed cost huge."""
    tiny, share = rng.choice(TINY), rng.choice((0.5, 1.0))
    for vehicle in data["vehicles"]:
        costs = vehicle["costs"] = {"distance": 1} | vehicle.get("costs", {})
        if rng.random() < 0.8:
            costs |= {k: tiny * costs[k] for k in RATES if k in costs and rng.random() < share}
        if rng.random() < 0.2:
            costs["fixed"] = rng.choice(HUGE)


def scaled_data(seed, *, periods_and_shifts=False, single_stops=False):
    """Return a day with huge penalties, huge legs or tiny rates, and often several of them."""
    rng = random.Random(seed)
    if periods_and_shifts:
        data = random_instance(seed, features=RICH, requests=(3, 4))
    elif single_stops and seed % 2:
        return _with_scales(laden_data(seed), rng)
    else:
        data = rng.choice(
            (
                _windowed_day,
                _windowed_day,
                _open_day,
                lambda _: knotty_data(seed),
                lambda _: random_instance(seed, features=PLAIN, requests=(4, 4)),
                lambda _: random_instance(seed, features=(*PLAIN, "alternatives"), requests=(4, 4)),
            )
        )(rng)
    if single_stops:
        data = with_single_stops(data, rng, _SINGLE_STOP_CHANCE)
    return _with_scales(data, rng)


def _with_scales(data, rng):
    changes = [_add_penalties, _add_legs, _add_rates]
    for change in rng.sample(changes, rng.choice((1, 2, 2, 3))):
        change(data, rng)
    if rng.random() < 0.5:
        # Without an end to the day, a request that fits no other way can take a huge leg.
        for vehicle in data["vehicles"]:
            vehicle.pop("window", None)
    return data


def scaled_data_with_rules(seed):
    """Return such a day with further rules, in which being late may cost hugely or hardly."""
    rng, rules = random.Random(seed), some_rules(seed)
    data = dense_data(seed, rules) if seed % 2 else varied_data(seed // 2, rules)
    extreme = rng.choice((_drawing_of_huge(rng), lambda: rng.choice(TINY)))
    for stop in places_of(data):
        if "due" in stop and rng.random() < 0.6:
            stop["late_cost"] = extreme()
    windows = [(vehicle, vehicle.get("window")) for vehicle in data["vehicles"]]
    _with_scales(data, rng)
    for vehicle, window in windows:
        if window:
            vehicle.setdefault("window", [window[0], None])
    return data


def backwards(data):
    """Return a day with time reversed and the requests renumbered. It has the same optimum.

    Deliveries become pickups, and a delivery alone trades its amount for its returns. A service
    that ended at t begins at `end` - t.
    """
    end = 1000

    def mirrored(window, service=0):
        return [end - window[1] - service, end - window[0] - service]

    def stop(old):
        if "alternatives" in old:
            return {"alternatives": [stop(option) for option in old["alternatives"]]}
        service = old.get("service", 0)
        if "windows" in old:
            return old | {"windows": [mirrored(window, service) for window in old["windows"]]}
        return old | ({"window": mirrored(old["window"], service)} if "window" in old else {})

    def vehicle(old):
        opens, closes = old.get("window", (0, None))
        window = [-1e30 if closes is None else end - closes, end - opens]
        return old | {"start": old.get("end", old["start"]), "end": old["start"], "window": window}

    def travel(old):
        tables = (key for key in ("time", "distance") if key in old)
        return old | {key: [list(row) for row in zip(*old[key], strict=True)] for key in tables}

    def request(old):
        new = {key: value for key, value in old.items() if key not in ("pickup", "delivery")}
        if "returns" in old:
            loads = {"amount": old["returns"], "returns": old["amount"]}
            return new | loads | {"delivery": stop(old["delivery"])}
        ends = {"pickup": "delivery", "delivery": "pickup"}
        return new | {other: stop(old[end]) for end, other in ends.items() if end in old}

    return data | {
        "travel": travel(data.get("travel", {})),
        "profiles": {name: travel(old) for name, old in data.get("profiles", {}).items()},
        "vehicles": [vehicle(old) for old in data["vehicles"]],
        "requests": [request(old) for old in reversed(data["requests"])],
    }


def can_be_reversed(data):
    """A vehicle with no end to its day would have to begin infinitely early."""
    return all("window" in vehicle for vehicle in data["vehicles"])


def exact_optimum(instance):
    """Return the best outcome with its value as a fraction, in which no penalty hides a route."""
    resolved, routes = instance.resolved, defaultdict(dict)
    for (vehicle, window, jobs), cost in all_routes(instance).items():
        routes[vehicle, window][sum(1 << job for job in jobs)] = Fraction(cost)
    plans = {(0, 0): Fraction(0)}
    for (vehicle, _), costs in routes.items():
        count, newest = resolved.vehicles[vehicle].count, plans
        for _ in range(len(resolved.requests) if count is None else count):
            longer = {}
            for (served, used), total in newest.items():
                for jobs in (jobs for jobs in costs if not jobs & served):
                    key, value = (served | jobs, used + 1), total + costs[jobs]
                    if value < longer.get(key, plans.get(key, math.inf)):
                        longer[key] = value
            plans, newest = plans | longer, longer
    answers = []
    for (served, used), total in plans.items():
        penalties = [job.penalty for k, job in enumerate(resolved.requests) if not served >> k & 1]
        paid = sum(Fraction(penalty) for penalty in penalties if penalty)
        priority = sum(r.priority for k, r in enumerate(resolved.requests) if not served >> k & 1)
        answers.append(Answer(penalties.count(None), used, total + paid, priority))
    return best_answer(resolved, answers)


@functools.cache
def scaled_day(seed, *, periods_and_shifts=False, single_stops=False):
    """Return a day, reversed for every third seed that allows it, and the answer to it forwards."""
    data = scaled_data(seed, periods_and_shifts=periods_and_shifts, single_stops=single_stops)
    answer = exact_optimum(pdptw.Instance.from_dict(data))
    if seed % 3 == 0 and not periods_and_shifts and can_be_reversed(data):
        data = backwards(data)
    return pdptw.Instance.from_dict(data), answer


def scaled_running_day(seed, *, single_stops=False):
    """Return four requests at mixed scales, with a plan for some of them and mostly a time."""
    rng = random.Random(seed)
    data = (
        _open_day(rng) if seed % 4 == 0 else random_instance(seed, features=PLAIN, requests=(4, 4))
    )
    if single_stops:
        data = with_single_stops(data, rng, _SINGLE_STOP_CHANCE)
    return day_from(_with_scales(data, rng), rng)


def run_on_running_day(day, name, time_limit):
    """Return the result of one of `RUNNING_DAY_RUNS`, and the true answer."""
    keys = {"method": "exact", "threads": 1, "time_limit": time_limit, "now": day.now}
    if name == "insert":
        result = pdptw.insert(day.instance, day.plan, max_delay=day.max_delay, **keys)
    else:
        result = pdptw.solve(day.instance, start=day.plan, warm_start=name == "now", **keys)
    return result, best_change(day, keeps_order=name == "insert")


def false_claims(instance, result, answer):
    """Return what a result claims that is not true. Every tolerance here is relative."""
    claims, best = Counter(), float(answer.value)
    if answer.required_unserved:
        return ["a complete plan"] if result.status in ("optimal", "feasible") else []
    counts = instance.objective == "vehicles"
    claims["infeasible"] = result.status == "infeasible"
    claims["the bound on vehicles"] = counts and (result.vehicles_bound or 0) > answer.vehicles
    if result.bound is not None and not (counts and result.vehicles < answer.vehicles):
        claims["the bound"] = result.bound > best * (1 + bound_slack(instance))
    if result.status == "optimal":
        claims["optimal"] = result.value > best * (1 + 1e-6)
        claims["optimal vehicles"] = counts and result.vehicles > answer.vehicles
    return list(+claims)


def false_claims_of_exact(seed):
    """Solve a seed's day. Odd ones have periods and shifts, and every third starts cold."""
    instance, answer = scaled_day(seed, periods_and_shifts=seed % 2 == 1)
    result = pdptw.solve(instance, method="exact", warm_start=seed % 3 > 0, time_limit=20)
    return false_claims(instance, result, answer)


def bound_slack(instance):
    """Under periods, the checker and the kernels find departures that differ by a moment."""
    return 1e-7 if any(v.travel.periods for v in instance.resolved.vehicles) else 1e-12
