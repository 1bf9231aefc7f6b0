"""Limits that a plan only just keeps, and clocks on which times are rounded."""

import random

import pytest

import pdptw_exact as pdptw
from pdptw_exact.solving.context import broken_rules
from support.brute_force import brute_force
from support.rule_days import UNIX_TIME, dense_data, later_by
from support.running_days import day_from
from support.solving import assert_proved

TIMED_RULES = "ride_times", "breaks", "due", "setup", "max_driving"


def timed_data(seed):
    rng = random.Random(seed)
    return dense_data(seed, rng.sample(TIMED_RULES, 3), single_stops=0.3 * (seed % 2))


def only_just_kept(data, excess):
    """Return a day whose limits are those that its best plan uses, less an excess."""
    routes = pdptw.solve(pdptw.Instance.from_dict(data), method="alns", iterations=200).plan.routes
    for route in routes:
        stops = {(s.request, s.kind): s for s in route.stops}
        for order in data["requests"]:
            pickup, delivery = (stops.get((order["id"], end)) for end in ("pickup", "delivery"))
            if pickup or delivery:
                ends = delivery.start if delivery else route.return_
                ride = ends - (pickup.departure if pickup else route.departure)
                order["max_ride_time"] = max(0.0, ride - excess)
        for rest in (stop for stop in route.stops if stop.kind == "break"):
            written = data["vehicles"][0]["breaks"][rest.index]
            if "window" in written and written["window"][0] < rest.start - excess:
                written["window"][1] = rest.start - excess
    return data


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("excess", [0.0, 1e-5])
def test_limits_that_are_just_met_or_just_missed_are_proved(excess, seed):
    instance = pdptw.Instance.from_dict(only_just_kept(timed_data(seed), excess))
    answer = brute_force(instance)
    for warm_start in True, False:
        result = pdptw.solve(instance, method="exact", iterations=50, warm_start=warm_start)
        assert_proved(instance, result, answer)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("excess", [0.0, 5e-7, 1e-6, 1.5e-6])
@pytest.mark.slow
def test_limits_within_the_tolerance_give_valid_plans_that_can_be_continued(excess, seed):
    data = only_just_kept(timed_data(seed), excess)
    instance = pdptw.Instance.from_dict(data)
    result = pdptw.solve(instance, method="exact", iterations=200, threads=1)
    for now in 40, 70, 100:
        later = pdptw.solve(instance, start=result, now=now, method="alns", iterations=20)
        assert not broken_rules(pdptw.check(instance, later))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("offset", [UNIX_TIME, 1000 * UNIX_TIME])
def test_large_clock_values_change_nothing(offset, seed):
    data = timed_data(seed)
    answer = brute_force(pdptw.Instance.from_dict(data))
    instance = pdptw.Instance.from_dict(later_by(offset, data))
    result = pdptw.solve(instance, method="exact", iterations=50, threads=1)
    assert result.value == pytest.approx(answer.value, abs=0.05)
    assert (result.bound or 0) <= answer.value + 1e-6
    day = day_from(later_by(offset, data), random.Random(seed))
    changed = pdptw.insert(day.instance, day.plan, now=day.now, method="exact", iterations=0)
    assert not broken_rules(pdptw.check(day.instance, changed))
