"""The quick check passes only what the full one passes, and finds the same figures."""

import copy
import random
from collections import Counter

import pytest

import pdptw_exact as pdptw
from pdptw_exact.checker.plain_route import pass_plain_routes
from pdptw_exact.checker.reading import read_other_routes, read_routes
from pdptw_exact.checker.whole_plan import sum_up
from support.builders import line, plan, request, route, stop
from support.random_instances import PLAIN, random_instance

FEATURES = (*PLAIN, "multi_pickup", "alternatives", "days")
PAIR = request("A", 10, 20, amount=2)
SPOILT_COPIES = 150


def in_full(instance, *routes):
    return pdptw.check(instance, plan(*routes)).plan


def figures(checked):
    return (
        (checked.indexed, checked.positions, checked.zero, checked.schedules, checked.cost),
        (set(checked.requests), list(checked.violations), checked.waits_without_cause),
        checked.times_from(3.0),
    )


def passed_alike(instance, given):
    """Return how many routes the quick check passes, having held it against the full one."""
    passed = pass_plain_routes(instance, given)
    try:
        full = read_routes(instance, given)
    except pdptw.InputError:
        with pytest.raises(pdptw.InputError):
            read_other_routes(instance, given, passed)
        return len(passed)
    for number, checked in passed.items():
        assert figures(checked) == figures(full[number])
    mixed = read_other_routes(instance, given, passed)
    assert sum_up(instance, given, mixed) == sum_up(instance, given, full)
    return len(passed)


def places_in(data):
    """Yield each list or mapping in JSON data, with each of its keys."""
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if key != "meta":
            yield data, key
            if isinstance(value, dict | list):
                yield from places_in(value)


def spoilt(data, rng):
    """Return a copy with one thing changed, left out, repeated or moved."""
    data = copy.deepcopy(data)
    owner, key = rng.choice(list(places_in(data)))
    value, chance = owner[key], rng.random()
    if chance < 0.2:
        del owner[key]
    elif isinstance(value, int | float):
        owner[key] = rng.choice((value - 1, value + 1, value + 1e-5, value // 2, 0))
    elif isinstance(owner, list):
        owner.insert(rng.randrange(len(owner)), value if chance < 0.6 else owner.pop(key))
    else:
        owner[key] = rng.choice(("pickup", "delivery", "v0", "v1", "00:30"))
    return data


@pytest.mark.parametrize("seed", range(40))
def test_it_agrees_with_the_full_check_on_plans_and_days_with_one_thing_changed(seed):
    data = random_instance(seed, requests=(5, 7), features=FEATURES, single_stops=0.3)
    instance, rng = pdptw.Instance.from_dict(data), random.Random(seed)
    given = pdptw.solve(instance, method="alns", iterations=50, threads=1).plan
    in_order = [all(stop.index < 1 for stop in written.stops) for written in given.routes]
    assert passed_alike(instance, given) >= sum(in_order)
    passed = Counter()
    for _ in range(SPOILT_COPIES):
        try:
            if rng.random() < 0.5:
                case = pdptw.Instance.from_dict(spoilt(data, rng)), given
            else:
                case = instance, pdptw.Plan.from_dict(spoilt(given.to_dict(), rng))
        except pdptw.InputError:
            continue
        passed[passed_alike(*case)] += 1
    assert len(passed) > 1 or not any(in_order)


@pytest.mark.parametrize(
    ("pair", "van"),
    [
        (PAIR, {"capacity": 1.99}),
        (PAIR, {"max_distance": 39.99}),
        (PAIR, {"max_duration": 39.99}),
        (PAIR, {"window": [0.01, 99]}),
        (PAIR, {"window": [0, 39.99]}),
        (PAIR | {"delivery": stop(20, [0, 19.99])}, {}),
        (PAIR | {"skills": ["cold"]}, {}),
        (PAIR | {"extra_workers": 1}, {}),
    ],
)
def test_route_that_breaks_a_rule_is_not_passed(pair, van):
    given, tighter = in_full(line(PAIR), "+A -A"), line(pair, van=van)
    assert passed_alike(line(PAIR), given) == 1
    assert not pdptw.check(tighter, given).valid
    assert passed_alike(tighter, given) == 0


def test_limits_may_be_met_exactly():
    day = line(PAIR, van={"capacity": 2, "max_distance": 40, "max_duration": 40, "window": [0, 40]})
    assert passed_alike(day, in_full(day, "+A -A")) == 1


@pytest.mark.parametrize("window", [["08:00", "17:00"], ["2030-05-17T08:00", "2030-05-17T17:00"]])
def test_times_may_be_written_as_text(window):
    day = line(PAIR, van={"window": window, "speed_factor": 0.7})
    assert passed_alike(day, in_full(day, "+A -A")) == 1


def test_loads_that_a_running_sum_would_blur_are_left_to_the_full_check():
    day = line(PAIR, request("B", 10, 20, amount=1e12))
    assert passed_alike(day, in_full(day, "+A +B -B -A")) == 0


@pytest.mark.parametrize("van", [{"max_stops": 9}, {"shift": {"length": 99}}])
def test_day_with_any_other_feature_is_checked_in_full(van):
    day = line(PAIR, van=van)
    assert pass_plain_routes(day, in_full(day, "+A -A")) == {}


def test_route_with_anything_left_open_is_checked_in_full():
    assert pass_plain_routes(line(PAIR), plan(route("+A -A", unit=0, window=0, departure=0))) == {}


def test_request_on_two_passed_routes_is_refused():
    day = line(PAIR, request("B", 10, 20))
    (written,) = in_full(day, "+A -A").routes
    twice = pdptw.Plan(routes=[written, written.replace(unit=1)])
    assert passed_alike(day, twice) == 2
    with pytest.raises(pdptw.InputError, match="is already served"):
        pdptw.insert(day, twice)
