"""The scheduler for ride times, breaks and lateness, against other ways to find the best times."""

import json
import math
import random

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.checker.conversion import indexed_from_plan, plan_from_indexed
from pdptw_exact.checker.schedule import schedule
from pdptw_exact.checker.timeline import RouteTimeline
from support.brute_force import best_indexed_routes
from support.builders import line, plan, request, stop
from support.random_instances import PLAIN, random_instance
from support.timed_routes import best_by_linear_programming, random_timed_route

ROUTES_PER_SEED = 6


def checked(data: dict, route: dict) -> pdptw.Report:
    return pdptw.check(pdptw.Instance.from_dict(data), pdptw.Plan(routes=[route]))


def outcome(report: pdptw.Report) -> tuple | None:
    figures = report.value, report.duration, report.plan.routes[0].departure
    return figures if report.valid else None


def routes_of(seed: int, **keys) -> list[tuple[dict, dict]]:
    return [random_timed_route(ROUTES_PER_SEED * seed + k, **keys) for k in range(ROUTES_PER_SEED)]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("requests", "breaks", "stop_rules"),
    [(8, 0, True), (4, 1, True), (2, 2, True), (2, 2, False), (1, 3, True), (1, 3, False)],
)
def test_the_times_are_those_of_a_linear_programme(seed, requests, breaks, stop_rules):
    for data, route in routes_of(seed, requests=requests, breaks=breaks, stop_rules=stop_rules):
        assert outcome(checked(data, route)) == best_by_linear_programming(data, route)


@pytest.mark.parametrize("seed", range(20))
def test_labelling_agrees_with_branch_and_bound(seed):
    for data, route in routes_of(seed, requests=8, breaks=4, stop_rules=False):
        by_labelling = outcome(checked(data, route))
        data["requests"][0]["max_ride_time"] = 1e6
        assert outcome(checked(data, route)) == by_labelling


@pytest.mark.parametrize("seed", range(30))
def test_a_filled_plan_keeps_its_times_whichever_of_them_are_left_out(seed):
    rng, valid = random.Random(seed), 0
    for data, route in routes_of(seed, requests=4, breaks=3, stop_rules=seed % 2 == 0):
        if not (report := checked(data, route)).valid:
            continue
        valid += 1
        (full,) = json.loads(json.dumps(report.to_dict()))["routes"]
        again = checked(data, full)
        assert (again.plan.routes[0].to_dict(), again.valid, again.notes) == (full, True, ())
        route["stops"] = [
            {key: one[key] for key in ("request", "kind") if key in one}
            | {key: one[key] for key in ("index", "start") if rng.random() < 0.5}
            for one in full["stops"]
        ]
        assert outcome(checked(data, route)) == outcome(report)
    assert valid


@pytest.mark.parametrize(("breaks", "stop_rules"), [(16, False), (4, True)])
def test_a_long_route_with_the_most_breaks_is_scheduled(breaks, stop_rules):
    data, route = random_timed_route(1, requests=140, breaks=breaks, stop_rules=stop_rules)
    for rest in data["vehicles"][0]["breaks"]:
        rest |= {"windows": [[rest["windows"][0][0], 1e4]], "always": True}
    for one in data["requests"]:
        if "max_ride_time" in one:
            one["max_ride_time"] += 20
    report = checked(data, route)
    assert report.valid
    assert len(report.plan.routes[0].stops) - breaks == len(route["stops"]) > 200


@pytest.mark.parametrize("seed", range(30))
def test_no_departure_on_a_grid_beats_the_schedule_with_periods_and_due_times(seed):
    always = ("period_factors", "period_matrices", "costs", "due", "setup", "max_driving")
    data = random_instance(seed, requests=(2, 2), features=(*PLAIN, "windows_bound"), always=always)
    instance = pdptw.Instance.from_dict(data)
    for cost, indexed in list(best_indexed_routes(instance).values())[-2:]:
        opens = instance.resolved.vehicles[indexed.vehicle].windows[0][0]
        least = math.inf
        for departure in np.arange(opens, 400, 0.7).tolist():
            timeline = RouteTimeline(instance.resolved, indexed, [departure])
            if timeline.on_time(driven := schedule(timeline)) and timeline.within_limits(driven):
                least = min(least, timeline.cost(driven))
        assert cost <= least + 1e-5


@pytest.mark.parametrize("origin", [0, 1_760_000_000])
@pytest.mark.parametrize(("excess", "valid"), [(0.7e-6, True), (1.3e-6, False)])
def test_a_ride_has_the_tolerance_whatever_the_size_of_the_clock(origin, excess, valid):
    instance = line(request("A", 10, 20, max_ride_time=10 - excess), van={"window": [origin, None]})
    assert pdptw.check(instance, plan("+A -A")).valid is valid


@pytest.mark.parametrize(("limit", "start"), [(50, 40), (50 - 1.5e-6, 40 + 1e-6)])
def test_a_pickup_is_delayed_past_its_window_only_where_nothing_else_is_feasible(limit, start):
    a = request("A", stop(10, [0, 40]), stop(20, [90, 99]), max_ride_time=limit)
    report = pdptw.check(line(a), plan("+A -A"))
    assert report.valid
    assert report.plan.routes[0].stops[0].start == pytest.approx(start, abs=1e-9)


def test_an_indexed_route_has_the_waits_and_breaks_as_checked():
    a = request("A", stop(10, [10, 10]), 20)
    b = request("B", 30, stop(40, [300, 310]), max_ride_time=10)
    instance = line(a, b, van={"breaks": [{"window": [100, 110], "duration": 30}]})
    first = pdptw.check(instance, plan("+A -A +B -B"))
    (indexed,) = indexed_from_plan(instance, first)
    assert indexed.starts[2:] == (290, None)
    assert [(rest.index, rest.start) for rest in indexed.breaks] == [(0, 100)]
    assert pdptw.check(instance, plan_from_indexed(instance, [indexed])).plan == first.plan
