"""Each further rule on routes worked by hand, and all of them against exhaustive search."""

import json
import random

import pytest

import pdptw_exact as pdptw
from pdptw_exact.checker.conversion import plan_from_indexed
from pdptw_exact.checker.reading import read_routes
from pdptw_exact.model.indexed import IndexedRoute, IndexedVisit
from support.brute_force import best_indexed_routes, breaks_lifo, brute_force, mixes_goods
from support.builders import line, plan, request, route, stop
from support.cases import FURTHER_CASES, assert_answers
from support.random_instances import FURTHER, RICH, random_instance

A, B = request("A", 10, 20, amount=1), request("B", 30, 40, amount=1)
RUSH = {"periods": [{"from": 0, "until": 100, "factor": 3}]}


def broken(instance, *routes) -> list[tuple]:
    violations = pdptw.check(instance, plan(*routes)).violations
    return [(v.rule, v.stop, v.amount) for v in violations if v.rule != "unserved"]


def times(instance, stops) -> list[float]:
    """Return the departure, each start and the return of a valid route."""
    report = pdptw.check(instance, plan(stops))
    assert report.valid, report.violations
    (driven,) = report.plan.routes
    return [driven.departure, *(one.start for one in driven.stops), driven.return_]


class TestRideTimes:
    def test_a_ride_runs_from_leaving_the_pickup_to_the_start_of_the_delivery(self):
        a = request("A", stop(10, service=5, setup=2), stop(30, service=7), max_ride_time=19)
        (violation,) = pdptw.check(line(a), plan("+A -A")).violations
        assert (violation.rule, violation.stop, violation.amount) == ("max_ride_time", 1, 1)
        assert violation.message.endswith("the ride time is 20, 1 over the limit of 19")

    def test_it_runs_from_the_first_of_several_pickups(self):
        pickups = [stop(10, [50, 50]), stop(30, [30, 30])]
        a = {"id": "A", "pickups": pickups, "delivery": stop(20), "max_ride_time": 25}
        assert broken(line(a), "+A +A -A") == [("max_ride_time", 2, 5)]

    def test_the_ends_of_the_route_stand_in_for_those_of_a_single_stop(self):
        d, p = request("D", None, 30, max_ride_time=28), request("P", 10, None, max_ride_time=47)
        assert broken(line(d, p), "+P -D") == [("max_ride_time", 0, 3), ("max_ride_time", 1, 2)]

    def test_a_delay_for_one_ride_can_call_for_another(self):
        c = request("C", None, stop(0, [0, 0]))
        a = request("A", 10, 30, max_ride_time=25)
        b = request("B", 20, stop(40, [100, 200]), max_ride_time=30)
        assert times(line(a, b, c), "-C +A +B -A -B") == [0, 0, 55, 70, 80, 100, 140]

    def test_the_ride_is_blamed_where_a_window_forbids_the_delay(self):
        a = request("A", stop(10, [0, 60]), stop(20, [100, 200]), max_ride_time=30)
        assert broken(line(a), "+A -A") == [("max_ride_time", 1, 10)]

    def test_a_stated_start_is_not_delayed(self):
        stated = route("+A -A")
        stated["stops"][0]["start"] = 50
        a = request("A", 10, stop(20, [100, 200]), max_ride_time=30)
        assert broken(line(a), stated) == [("max_ride_time", 1, 20)]


LOADS = (
    A,
    B,
    request("E", 10, 20),
    {"id": "M", "pickups": [stop(10, amount=1), stop(10, amount=1)], "delivery": stop(20)},
    request("D", None, 10, amount=1),
    request("F", None, 20, amount=1),
    request("P", 10, None, amount=1),
    request("R", None, 10, returns=1),
    request("V", None, 10),
    request("W", 10, None),
)


@pytest.mark.parametrize(
    ("stops", "blocked"),
    [
        ("+A +B -B -A", []),
        ("+A +B -A -B", [2]),
        ("+A +E -A -E", [2]),
        ("+M +A -A +M -M", []),
        ("+M +A +M -A -M", [3]),
        ("+M +A +M -M -A", [3]),
        ("-D -F +A -A", []),
        ("-F +A -A -D", []),
        ("+A -D -A", [1]),
        ("+P +A -A", []),
        ("+A +P -A", [2]),
        ("+A -R -A", [2]),
        ("-R -D", [1]),
        ("+A -V +W -A -D", []),
    ],
)
def test_a_load_comes_off_only_from_the_top(stops, blocked):
    expected = [("loading", position, None) for position in blocked]
    assert broken(line(*LOADS, van={"loading": "lifo"}), stops) == expected


@pytest.mark.parametrize(
    ("stops", "clashes"),
    [
        ("+A -A +B -B", []),
        ("+A +B -B -A", [1]),
        ("+B +A -B -A", [1]),
        ("+B +E -B -E", [1]),
        ("+A +C -A -C", []),
        ("-D +B -B", []),
        ("+B -B -D", [0]),
        ("-D -F", [None]),
        ("+B -B +P", []),
        ("+P +B -B", [1]),
    ],
)
def test_incompatible_goods_are_never_on_board_together(stops, clashes):
    food = [A, request("C", 10, 20), request("D", None, 10, returns=1), request("P", 10, None)]
    paint = [B, request("E", 10, 20), request("F", None, 20)]
    instance = line(
        *(one | {"goods": "food"} for one in food),
        *(one | {"goods": "paint"} for one in paint),
        incompatible=[["food", "paint"], ["paint", "paint"]],
    )
    assert broken(instance, stops) == [("incompatible", position, None) for position in clashes]


class TestSetup:
    def setups(self, instance, stops) -> list[float]:
        (checked,) = read_routes(instance, plan(stops)).values()
        return [visit.setup for visit in checked.visit_times[:-1]]

    def test_it_is_made_once_for_each_call(self):
        a, b = (request(n, stop(0, setup=3), stop(20, setup=5, service=1)) for n in "AB")
        instance = line(a, b, van={"costs": {"service": 10}})
        assert times(instance, "+A +B -A -B") == [0, 0, 0, 20, 26, 47]
        assert pdptw.check(instance, plan("+A +B -A -B")).value == 40 + 10 * 7

    def test_a_vehicle_with_no_start_makes_it_at_its_first_stop(self):
        a = request("A", stop(0, setup=3), 20)
        assert self.setups(line(a, van={"start": None}), "+A -A") == [3, 0]

    def test_a_handover_is_a_stop_at_the_start(self):
        a, b = request("A", 10, stop(10, setup=3)), request("B", 10, stop(0, setup=5))
        instance = line(a, b, van={"shift": {"length": 500}})
        assert self.setups(instance, "+A | -A +B | -B") == [0, 0, 3, 0, 0, 0]

    @pytest.mark.parametrize(("pickup", "expected"), [(10, [("time_window", 1, 3)]), (20, [])])
    def test_it_must_end_in_the_window_only_if_it_is_made(self, pickup, expected):
        a = request("A", pickup, stop(20, [0, 26], setup=5, service=4))
        assert broken(line(a, windows_bound="finish"), "+A -A") == expected


class TestLateness:
    @pytest.mark.parametrize(("waiting", "departure", "value"), [(1, 5, 115), (3, 80, 190)])
    def test_it_is_weighed_against_waiting(self, waiting, departure, value):
        a = request("A", stop(10, due=15, late_cost=2), stop(20, [100, 200]))
        for travel in ({}, {"periods": [{"from": 900, "until": 901, "factor": 2}]}):
            instance = line(a, van={"costs": {"waiting": waiting}}, travel=travel)
            report = pdptw.check(instance, plan("+A -A"))
            assert (report.plan.routes[0].departure, report.value) == (departure, value)

    def test_it_is_weighed_against_a_rush_hour(self):
        a = request("A", stop(10, due=105, late_cost=5), 20)
        instance = line(a, van={"costs": {"driving": 1}}, travel=RUSH)
        assert times(instance, "+A -A") == [85, 105, 115, 135]

    def test_a_visit_says_how_late_it_is(self):
        instance = line(request("A", stop(10, due=4), stop(20, due=50)))
        (checked,) = read_routes(instance, plan("+A -A")).values()
        assert [visit.late for visit in checked.visit_times] == [6, 0, 0]


class TestLimits:
    def test_stops_are_pickups_and_deliveries(self):
        van = {"max_stops": 3, "shift": {"length": 500}}
        assert broken(line(A, B, van=van), "+A -A | +B -B") == [("max_stops", None, 1)]

    def test_driving_leaves_out_waiting_and_service(self):
        a = request("A", stop(10, [0, 10], service=9), stop(20, [100, 200]))
        assert broken(line(a, van={"max_driving": 38}), "+A -A") == [("max_driving", None, 2)]

    def test_the_departure_stops_where_driving_reaches_its_limit(self):
        a = request("A", stop(10, due=0), 20)
        departure, *_ = times(line(a, van={"max_driving": 50}, travel=RUSH), "+A -A")
        assert departure == pytest.approx(85)


@pytest.mark.parametrize("name", FURTHER_CASES)
def test_exhaustive_search_finds_the_known_answer(name):
    case = FURTHER_CASES[name]
    assert_answers(case, *brute_force(pdptw.Instance.from_dict(case)))


@pytest.mark.parametrize("rule", FURTHER)
def test_a_drawn_rule_often_changes_the_answer(rule):
    def answer(seed, *always):
        data = random_instance(seed, requests=(3, 4), features=(), always=("costs", *always))
        return brute_force(pdptw.Instance.from_dict(data))

    assert sum(answer(seed, rule) != answer(seed) for seed in range(16)) >= 4


@pytest.mark.parametrize("seed", range(20))
def test_a_stack_and_a_list_of_goods_agree_with_overlapping_stays(seed):
    always = ("lifo", "goods", "multi_pickup")
    data = random_instance(seed, requests=(4, 4), features=(), always=always, single_stops=0.5)
    instance, rng = pdptw.Instance.from_dict(data), random.Random(seed)
    resolved = instance.resolved
    order = [index for index, one in enumerate(resolved.requests) for _ in one.tasks]
    for _ in range(30):
        rng.shuffle(order)
        visits = tuple(IndexedVisit(r, order[:k].count(r), 0) for k, r in enumerate(order))
        report = pdptw.check(instance, plan_from_indexed(instance, [IndexedRoute(0, 0, visits)]))
        rules = {violation.rule for violation in report.violations}
        assert ("loading" in rules) == breaks_lifo(resolved, visits)
        assert ("incompatible" in rules) == mixes_goods(resolved, visits)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("clock", ["number", "text"])
def test_the_routes_of_exhaustive_search_check_again_once_written(seed, clock):
    always = (FURTHER[seed % len(FURTHER)], *(("breaks", "ride_times") if seed % 2 else ()))
    data = random_instance(
        seed, requests=(2, 3), features=RICH + FURTHER, always=always, single_stops=0.3
    )
    if clock == "text":
        data["vehicles"].append({"id": "idle", "count": 0, "start": 0, "window": ["0:00", None]})
    instance = pdptw.Instance.from_dict(data)
    for (_, _, served), (cost, indexed) in best_indexed_routes(instance).items():
        left_out = [one for k, one in enumerate(instance.resolved.requests) if k not in served]
        expected = pytest.approx(cost + sum(one.penalty or 0 for one in left_out), abs=1e-4)
        first = pdptw.check(instance, plan_from_indexed(instance, [indexed]))
        again = pdptw.check(instance, pdptw.Plan.from_dict(json.loads(json.dumps(first.to_dict()))))
        for report in (first, again):
            assert {violation.rule for violation in report.violations} <= {"unserved"}
            assert (report.value, report.notes) == (expected, instance.notes)
