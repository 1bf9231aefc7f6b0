"""The scheduler of breaks, against the checker's and on routes worked by hand."""

import math
import random

import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.scheduling.timetable import NO_WAY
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


def long_route(seed, stops, breaks, beside, *, paid=None):
    """Return a day of pairs with wide windows, and a route on which some of them overlap."""
    rng, step, pairs = random.Random(seed), 30, stops // 2
    nodes = list(range(stops))
    for position in range(1, stops - 1, 2):
        if rng.random() < 0.4:
            nodes[position : position + 2] = nodes[position + 1], nodes[position]

    def visit(node):
        time = nodes.index(node) * step
        window = [time + rng.randint(-60, 90), time + rng.choice((100, 200, 900))]
        due = {"due": time + rng.randint(20, 200), "late_cost": rng.choice((0.1, 0.4, 2))}
        return stop(rng.randrange(0, 40, 10), window, service=3, **due if "due" in beside else {})

    orders = [request(k, visit(2 * k), visit(2 * k + 1)) for k in range(pairs)]
    for order in orders if "ride_times" in beside else ():
        order["max_ride_time"] = rng.randint(60, 110)
    rests = []
    for number in range(breaks):
        opens = number * step * stops // (2 * breaks) + rng.randint(0, step)
        window = [opens, opens + rng.randint(step * stops // 4, step * stops)]
        rests.append({"window": window, "duration": rng.randint(5, 40), "always": number % 3 > 0})
    van = {"breaks": rests, "window": [0, 4 * step * stops]}
    van["costs"] = {"waiting": rng.choice((0, 0.5, 1)) if paid is None else paid}
    van |= {"max_duration": rng.randint(25, 32) * stops} if "max_duration" in beside else {}
    return line(*orders, van=van), (stops, *nodes, stops + 1)


def ways_kept(instance, route):
    evaluator = Evaluator(problem_of(instance), is_final=True)
    evaluator.cost(route)
    return evaluator.buffer.timetable.way_count - (NO_WAY + 1)


@pytest.mark.parametrize("seed", [*range(6), 44, 53, 109])
@pytest.mark.parametrize("beside", ["", "ride_times", "due", "ride_times+due", "due+max_duration"])
def test_dominance_loses_no_placing(beside, seed):
    days = [long_route(day, 14, 4, beside) for day in range(5 * seed, 5 * seed + 5)]
    for instance, route in days:
        assert_evaluator_agrees_with_checker(instance, problem_of(instance), route)
    assert any(ways_kept(*day) for day in days)


@pytest.mark.parametrize("beside", ["", "ride_times", "due"])
def test_few_of_the_placings_on_a_long_route_are_kept(beside):
    breaks = MAX_BREAKS_BESIDE_STOP_RULES if beside else MAX_BREAKS
    instance, route = long_route(1, 100, breaks, beside, paid=1)
    assert Evaluator(problem_of(instance)).cost(route) < math.inf
    assert 0 < ways_kept(instance, route) < 10 * len(route) * breaks
