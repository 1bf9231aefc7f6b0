"""`insert` and `now` under the further rules, against trying everything."""

import random
from pathlib import Path

import pytest

import pdptw_exact as pdptw
from support.builders import line, plan, request, route, stop
from support.further_rules import FURTHER
from support.rule_days import dense_data, some_rules, varied_data
from support.running_days import assert_keeps_fixed_visits, best_change, day_from
from support.solving import assert_proved, has_shifts

WAITS_ON_BOARD = Path(__file__).parent.parent / "cases" / "faults" / "waits_on_board.json"


def running_day(name, seed, requests=4):
    rules = (name, *(some_rules(seed) if seed % 3 == 0 else ()))
    if seed % 2:
        data = dense_data(seed, rules, requests, single_stops=0.4 * (seed % 4 == 1))
    else:
        data = varied_data(seed // 2, rules, (requests - 1, requests))
    return day_from(data, random.Random(f"{name} {seed}"))


def changes(day, methods, **keys):
    """Yield the result of `insert` and then that of a replan, each with whether it keeps order."""
    instance, keys = day.instance, keys | {"now": day.now, "threads": 1}
    yield pdptw.insert(instance, day.plan, method=methods[0], max_delay=day.max_delay, **keys), True
    if day.now is not None:
        yield pdptw.solve(instance, start=day.plan, method=methods[1], **keys), False


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.parametrize("name", FURTHER)
@pytest.mark.sampled
def test_exact_change_is_the_best_there_is(name, seed):
    day = running_day(name, seed)
    for result, keeps_order in changes(day, ("exact", "exact"), iterations=seed % 2 * 50):
        assert_keeps_fixed_visits(day, result, keeps_order=keeps_order)
        if not has_shifts(day.instance):
            assert_proved(day.instance, result, best_change(day, keeps_order=keeps_order))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", FURTHER)
@pytest.mark.slow
def test_search_keeps_the_past_the_order_and_the_promises(name, seed):
    day = running_day(name, seed, requests=10)
    for result, keeps_order in changes(day, ("auto", "alns"), iterations=100):
        assert_keeps_fixed_visits(day, result, keeps_order=keeps_order)


def timed(stops, departure, starts, breaks=()):
    """Return a plan of one route with some starts by position, and breaks at their positions."""
    given = route(stops, departure=departure)
    for position, start in starts.items():
        given["stops"][position]["start"] = start
    for index, (position, start) in enumerate(breaks):
        given["stops"].insert(position, {"kind": "break", "index": index, "start": start})
    return plan(given)


def starts_of(result):
    return [(s.request or s.kind, s.start) for s in result.plan.routes[0].stops]


def test_plan_that_waits_without_cause_is_valid_and_is_scheduled_anew():
    day = pdptw.read(WAITS_ON_BOARD)
    given = timed("+A -A +B -B", 0, {2: 290})
    given = given.replace(routes=[given.routes[0].replace(vehicle="v")])
    assert pdptw.check(day, given).valid
    for result in pdptw.bound(day, plan=given), pdptw.solve(day, start=given, method="exact"):
        assert (result.status, result.value) == ("optimal", 80)
        assert starts_of(result)[2] == ("B", 35)


@pytest.mark.parametrize("method", ["exact", "alns"])
def test_ride_time_has_the_solver_wait_before_the_pickup(method):
    data = pdptw.read(WAITS_ON_BOARD).to_dict()
    data["requests"][1]["max_ride_time"] = 10
    result = pdptw.solve(pdptw.Instance.from_dict(data), method=method, iterations=100)
    assert (result.value, starts_of(result)[2:]) == (80, [("B", 290), ("B", 300)])


def test_bound_does_not_cover_a_plan_that_sits_out_a_rush_hour():
    travel = {"periods": [{"from": 10, "until": 100, "factor": 3}]}
    van = {"costs": {"distance": 0, "driving": 1}}
    day = line(request("A", stop(10, [10, 10]), 10), van=van, travel=travel)
    given = timed("+A -A", 0, {1: 100})
    assert pdptw.check(day, given).value == 20
    result = pdptw.bound(day, plan=given)
    assert (result.status, result.value) == ("optimal", 40)


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_waiting_of_the_past_stays_though_no_rule_called_for_it(method):
    day = line(request("A", 10, 20), request("B", 30, 40), van={"costs": {"waiting": 1}})
    result = pdptw.insert(day, timed("+A -A", 0, {0: 50}), now=55, method=method)
    assert (result.value, starts_of(result)[:2]) == (120, [("A", 50), ("A", 60)])


@pytest.mark.parametrize(("now", "start"), [(12, 12), (22, 20), (40, 20)])
def test_break_that_has_begun_stays_and_no_other_begins_before_now(now, start):
    van = {"breaks": [{"window": [5, 25], "duration": 10}]}
    day = line(request("A", 10, 40), request("B", 40, 50), van=van)
    result = pdptw.insert(day, timed("+A -A", 0, {}, [(1, 20)]), now=now, method="exact")
    assert (result.status, starts_of(result)[1]) == ("optimal", ("break", pytest.approx(start)))


def test_planned_break_that_fits_before_the_departure_is_not_needed():
    van = {"breaks": [{"window": [0, 200], "duration": 10}], "costs": {"waiting": 1}}
    day = line(request("A", 10, 40), van=van)
    result = pdptw.solve(day, start=timed("+A -A", 150, {}, [(2, 195)]), now=155, method="exact")
    assert (result.status, result.value) == ("optimal", 80)


@pytest.mark.parametrize(("now", "max_delay"), [(5, None), (None, 0)])
def test_stop_that_is_held_at_its_time_still_has_room_for_its_setup(now, max_delay):
    orders = request("A", stop(10, [0, 30], setup=8), 20), request("B", 20, 10)
    day = line(*orders, windows_bound="finish")
    result = pdptw.insert(day, plan("+A -A"), now=now, max_delay=max_delay, method="exact")
    assert (result.status, result.value) == ("optimal", 40)


def test_search_inserts_a_stop_whose_short_setup_saves_a_long_one():
    planned = request("A", None, stop(20, [0, 25], setup=18))
    new = request("B", stop(20, [0, 20], setup=2), stop(30, [0, 35]))
    result = pdptw.insert(line(planned, new), plan("-A"), iterations=20)
    assert [stop.request for stop in result.plan.routes[0].stops] == ["B", "A", "B"]
