"""The scheduler of breaks, against the checker's and on routes worked by hand."""

import math
import random

import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.model.breaks import MAX_BREAKS
from pdptw_exact.model.combinations import MAX_BREAKS_BESIDE_STOP_RULES
from support.builders import line, request, stop
from support.rule_days import UNIX_TIME, dense_data, later_by, random_route
from support.solving import assert_evaluator_agrees_with_checker, problem_of

BESIDE = "", "ride_times", "due", "setup", "ride_times+due+setup"


def close_breaks(rng, count):
    """Return short breaks whose windows overlap, so that each may lie on many legs."""
    breaks, free = [], rng.randint(0, 50)
    for _ in range(count):
        windows = [[free, free + rng.choice((0, 6, 25, 70))]]
        while rng.random() < 0.35:
            opens = windows[-1][1] + rng.randint(1, 25)
            windows.append([opens, opens + rng.choice((0, 10))])
        duration = rng.choice((1, 4, 12))
        breaks.append({"windows": windows, "duration": duration, "always": rng.random() < 0.25})
        free += duration + rng.choice((0, 3, 20))
    return breaks


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("beside", BESIDE)
def test_breaks_are_placed_as_well_as_the_checker_places_them(beside, seed):
    rng = random.Random(seed)
    data = dense_data(seed, beside.split("+"), single_stops=0.4 * (seed % 2))
    most = 7 if beside in ("", "setup") else MAX_BREAKS_BESIDE_STOP_RULES
    data["vehicles"][0]["breaks"] = close_breaks(rng, rng.randint(2, most))
    instance = pdptw.Instance.from_dict(later_by(UNIX_TIME, data) if seed % 5 == 4 else data)
    problem = problem_of(instance)
    for route in {random_route(problem, rng) for _ in range(12)}:
        assert_evaluator_agrees_with_checker(instance, problem, route)


@pytest.mark.parametrize(
    ("rest", "starts", "duration"),
    [
        ({"window": [105, 105]}, [105], 50),
        ({"window": [0, 105]}, [], 40),
        ({"window": [105, 140]}, [], 40),
        ({"window": [140, 150], "always": True}, [140], 50),
        ({"windows": [[105, 105], [140, 140]]}, [], 40),
    ],
)
def test_break_is_on_the_route_only_if_it_must_be(rest, starts, duration):
    order = request("A", stop(10, [100, 100]), 20)
    day = line(order, van={"breaks": [rest | {"duration": 10}], "costs": {"waiting": 1}})
    result = pdptw.solve(day, method="exact")
    assert [s.start for s in result.plan.routes[0].stops if s.kind == "break"] == starts
    duration += 10 * ("always" in rest)
    assert (result.status, result.value, result.duration) == ("optimal", duration, duration)


def long_route(seed, breaks, stops=100, *, rides=False, due=False, **van):
    """Return a day of pairs with wide windows, and the route that serves them one by one."""
    rng, orders, step = random.Random(seed), [], 30
    for number in range(stops // 2):
        ends = []
        for time in 2 * number * step, (2 * number + 1) * step:
            opens = time + rng.randint(-100, 60)
            keys = {"due": opens + rng.randint(20, 150)} if due else {}
            ends.append(stop(rng.randrange(0, 60, 10), [opens, time + 900], service=3, **keys))
        orders.append(request(number, *ends, **{"max_ride_time": 75} if rides else {}))
    rests = [
        {"window": [20 * k, step * stops], "duration": rng.randint(5, 40), "always": True}
        for k in range(breaks)
    ]
    instance = line(*orders, van={"breaks": rests, "window": [0, 2 * step * stops], **van})
    return instance, (stops, *range(stops), stops + 1)


@pytest.mark.parametrize(
    ("breaks", "keys"),
    [
        (MAX_BREAKS, {}),
        (MAX_BREAKS, {"costs": {"waiting": 1}}),
        (MAX_BREAKS_BESIDE_STOP_RULES, {"rides": True, "costs": {"waiting": 1}}),
        (MAX_BREAKS_BESIDE_STOP_RULES, {"due": True, "costs": {"waiting": 1}}),
    ],
)
def test_long_route_with_the_most_breaks_gets_them_all(breaks, keys):
    instance, route = long_route(0, breaks, **keys)
    evaluator = Evaluator(problem_of(instance), is_final=True)
    assert evaluator.cost(route) < math.inf
    assert len(evaluator.breaks()) == breaks
