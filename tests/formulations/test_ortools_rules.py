"""The further rules in OR-Tools' routing model."""

import math

import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.formulations.ortools.search import search
from pdptw_exact.solving.methods import ortools
from support.brute_force import brute_force
from support.builders import line, plan, request, stop
from support.cases import FURTHER_CASES, assert_answers, priority_of
from support.random_instances import PLAIN, random_instance
from support.solving import assert_best, required_unserved

RULES = ("ride_times", "due", "max_stops", "max_driving", "priority", "lifo")
# Missing roads can put the optimum out of local search's reach.
MODELLED = (*sorted(set(PLAIN) - {"missing_roads"}), "alternatives", "days", *RULES)
REFUSED = ("goods", "setup", "breaks", "single_stops+lifo", "single_stops+ride_time")
KNOWN = [name for name in FURTHER_CASES if not any(rule in name for rule in REFUSED)]


@pytest.fixture
def solve(monkeypatch):
    """Search in this process. An infeasible route, which a run would just drop, is a failure."""
    offer = Incumbent.offer

    def offer_if_feasible(incumbent, routes):
        assert math.inf not in map(Evaluator(incumbent.problem).cost, routes)
        offer(incumbent, routes)

    monkeypatch.setattr(Incumbent, "offer", offer_if_feasible)
    monkeypatch.setattr(
        ortools, "search_in_child_process", lambda task, report, _: search(task, report)
    )
    return lambda instance, **keys: pdptw.solve(
        instance, method="ortools", **{"iterations": 60} | keys
    )


def left_out(result):
    return [entry.request for entry in result.unserved]


def drawn(seed, single_stops):
    refused = ("ride_times", "lifo") if single_stops else ()
    features = [name for name in MODELLED if name not in refused]
    rules = [name for name in RULES if name in features]
    always = [rules[seed % len(rules)]]
    return random_instance(seed, features=features, always=always, single_stops=single_stops)


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.sampled
def test_known_answers(solve, name):
    case = FURTHER_CASES[name]
    instance = pdptw.Instance.from_dict(case)
    result = solve(instance, iterations=300)
    unserved, priority = required_unserved(instance, result), priority_of(case, left_out(result))
    assert priority == case["meta"]["priority_unserved"]
    # Where requests compete, local search may not find the cheapest of those that rank alike.
    if not case["meta"]["required_unserved"]:
        assert_answers(case, unserved, result.vehicles, result.value)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_it_finds_the_optimum_of_a_tiny_instance(solve, seed, single_stops):
    data = drawn(seed, single_stops)
    instance = pdptw.Instance.from_dict(data)
    result, answer = solve(instance, iterations=300), brute_force(instance)
    assert_best(instance, result, answer)
    assert priority_of(data, left_out(result)) == answer.priority_unserved


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_it_takes_an_optimal_start_and_prefers_no_worse_plan(
    solve, seed, single_stops, monkeypatch
):
    instance = pdptw.Instance.from_dict(drawn(seed, single_stops))
    best = pdptw.solve(instance, method="exact", threads=1)
    assert_best(instance, best, brute_force(instance))
    offers, offer = [], Incumbent.offer

    def record(incumbent, routes):
        offers.append(Evaluator(incumbent.problem).solution(routes))
        offer(incumbent, routes)

    monkeypatch.setattr(Incumbent, "offer", record)
    solve(instance, start=best, iterations=30)
    start, *reported = offers
    # An empty plan is no start, so that only the last report can match it.
    for each in reported if start.routes else reported[-1:]:
        assert (each.unserved, each.value) == (start.unserved, pytest.approx(start.value, rel=1e-4))
    assert not start.routes or reported[0].routes == start.routes


def test_a_start_that_keeps_a_ride_only_by_the_tolerance_is_left_for_a_first_plan(solve):
    orders = request("A", 10, 40, max_ride_time=30 - 5e-7), request("B", 10, 20)
    result = solve(line(*orders, van={"count": 2}), start=plan("+A -A"), iterations=5)
    assert (left_out(result), result.value) == (["A"], 40)


def two_pickups(delivery, **keys):
    pickups = [stop(10, amount=1, service=5), stop(20, amount=1, service=1)]
    return {"id": "A", "pickups": pickups, "delivery": delivery, **keys}


@pytest.mark.parametrize(("limit", "unserved"), [(3, []), (2, ["A"])])
def test_the_copies_of_a_delivery_are_one_stop(solve, limit, unserved):
    assert left_out(solve(line(two_pickups(stop(40)), van={"max_stops": limit}))) == unserved


def test_the_copies_of_a_delivery_are_late_once(solve):
    """Charged twice, its 6 of lateness would be dearer than the quick van."""
    quick = {"id": "quick", "start": 0, "speed_factor": 2, "costs": {"fixed": 9}}
    vehicles = [{"id": "van", "start": 0}, quick]
    assert solve(line(two_pickups(stop(40, due=40)), vehicles=vehicles)).value == 86


@pytest.mark.parametrize(("limit", "unserved"), [(31, []), (30.9, ["A"])])
def test_a_ride_begins_when_the_first_pickup_ends(solve, limit, unserved):
    assert left_out(solve(line(two_pickups(stop(40), max_ride_time=limit)))) == unserved


def test_a_pickup_waits_for_the_sake_of_its_ride(solve):
    orders = [
        request("A", 10, stop(30, [100, 100]), max_ride_time=20),
        request("B", stop(10, [10, 10]), 40),
    ]
    result = solve(line(*orders, van={"count": 1}))
    assert (result.status, result.value) == ("feasible", 80)


def test_a_ride_that_leaves_no_window_is_not_made(solve):
    order = request("A", stop(10, [0, 20]), stop(20, [100, 110]), max_ride_time=30)
    assert left_out(solve(line(order, request("B", 10, 20)))) == ["A"]


def test_a_due_time_before_the_day_counts_in_full(solve):
    order = request("A", 10, stop(20, due=-100), penalty=100)
    assert left_out(solve(line(order, request("B", 10, 20)))) == ["A"]


def test_only_a_vehicle_with_a_stack_keeps_its_order(solve):
    orders = request("A", stop(10, [0, 10]), stop(30, [0, 30])), request("B", stop(20, [0, 20]), 40)
    for loading, routes in ("any", 1), ("lifo", 2):
        instance = line(*orders, van={"count": 2, "loading": loading})
        assert solve(instance, start=plan("+A -A", "+B -B")).vehicles == routes


@pytest.mark.parametrize("step", [1, 333_333])
@pytest.mark.parametrize(("extra", "unserved"), [(1, ["B"]), (-1, ["A"])])
def test_the_higher_priority_is_served(solve, step, extra, unserved):
    far = request("A", None, stop(50, [50, 50]), priority=step + extra)
    near = request("B", None, stop(10, [50, 50]), priority=step)
    assert left_out(solve(line(far, near, van={"count": 1}))) == unserved
