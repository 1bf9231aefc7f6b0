import pickle
import random

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.build import build_problem
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.core.travel_tables import with_tables
from pdptw_exact.heuristics.alns import decomposition, time_cuts
from pdptw_exact.heuristics.alns.grouping import group_nearby
from pdptw_exact.heuristics.alns.long_rides import without_long_rides
from pdptw_exact.heuristics.alns.parts import bank_of
from pdptw_exact.heuristics.alns.runner import AlnsRunner
from pdptw_exact.heuristics.alns.slack import Slack
from pdptw_exact.heuristics.alns.time_cuts import Shape, Timeline
from pdptw_exact.heuristics.params import AlnsParams
from support.long_days import KINDS, long_day, long_day_data
from support.searching import checked, current_routes, loaded, town


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(time_cuts, "_NARROW", Shape(5, 15))
    monkeypatch.setattr(time_cuts, "_WIDE", Shape(7, 15))


def constructed(problem, routes=(), seed=0):
    problem = problem.replace(travel=with_tables(problem.travel))
    runner = AlnsRunner.default(problem, AlnsParams(), seed)
    runner.resume(routes)
    for _ in runner.complete(problem.requests.count, Budget()):
        pass
    return runner.loop.current_routes()


def shaken(part, rng):
    """Feasible routes of a part, after random moves that take no heed of their cost."""
    problem, routes = part.problem, part.own_routes
    evaluator, is_fixed = Evaluator(problem), problem.fixed_visits.has_fixed_visit
    for _ in range(400):
        source, target = rng.randrange(len(routes)), rng.randrange(len(routes))
        request = rng.choice([*evaluator.requests(routes[source]), None])
        if request is None or is_fixed[request]:
            continue
        moved = [node for node in routes[source] if problem.nodes.request[node] == request]
        changed = list(routes)
        changed[source] = evaluator.without_request(routes[source], request)
        longer, position = list(changed[target]), 0
        for node in moved:
            position = rng.randint(position + 1, len(longer) - 1)
            longer.insert(position, node)
        changed[target] = tuple(longer)
        if max(evaluator.cost(changed[source]), evaluator.cost(changed[target])) < np.inf:
            routes = changed
    return routes


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_any_feasible_parts_join_into_a_valid_plan_whose_cost_changes_as_theirs(kind, seed):
    instance = long_day(kind, seed)
    problem = build_problem(instance.resolved, in_parts=bool(seed % 2))
    whole, slack, rng = Evaluator(problem), Slack(problem), random.Random(seed)
    assert slack.can_be_shared
    routes = constructed(problem)
    before = whole.solution(routes)
    split = Timeline(problem, slack, routes).cut(np.zeros(0, int), 4, np.random.default_rng(seed))
    assert len(split.parts) > 1
    assert split.join({}) == routes
    assert split.join({part: part.own_routes for part in split.parts}) == routes
    changed, added = {}, 0.0
    for part in split.parts:
        evaluator = Evaluator(pickle.loads(pickle.dumps(part.problem)))
        changed[part] = shaken(part, rng)
        old, new = evaluator.solution(part.own_routes), evaluator.solution(changed[part])
        assert (len(old.routes), old.unserved) == (part.route_limit, 0)
        added += new.value - old.value
    joined = split.join(changed)
    assert joined != routes
    report = checked(instance, problem, joined)
    assert [each.rule for each in report.violations] == ["unserved"] * before.unserved
    if len(joined) == len(routes):
        assert report.value == pytest.approx(before.value + added)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_parts_take_in_requests_of_the_bank(kind, seed):
    instance = long_day(kind, seed)
    problem = build_problem(instance.resolved, in_parts=True)
    evaluator, routes = Evaluator(problem), constructed(problem)
    for request in range(0, problem.requests.count, 3):
        shorter = (evaluator.without_request(route, request) for route in routes)
        routes = evaluator.solution(shorter).routes
    routes, bank = list(routes), bank_of(problem, routes)
    split = Timeline(problem, Slack(problem), routes).cut(bank, 3, np.random.default_rng(seed))
    joined = split.join({part: constructed(part.problem, part.own_routes) for part in split.parts})
    assert set(bank_of(problem, joined)) < set(bank)
    assert {each.rule for each in checked(instance, problem, joined).violations} <= {"unserved"}


def test_search_has_room_for_a_part_with_more_routes_than_requests(monkeypatch):
    monkeypatch.setattr(time_cuts, "_NARROW", time_cuts.Shape(2, 12))
    problem = build_problem(town(150).resolved)
    timeline = Timeline(problem, Slack(problem), constructed(problem))
    splits = [timeline.cut(np.zeros(0, np.int64), 12, np.random.default_rng(n)) for n in range(20)]
    parts = [part for split in splits for part in split.parts]
    sparse = [part for part in parts if len(part.own_routes) > part.problem.requests.count]
    assert sparse
    for part in sparse:
        own = part.problem.replace(travel=with_tables(part.problem.travel))
        assert current_routes(loaded(own, part.own_routes)) == part.own_routes


def test_part_that_has_lost_a_pinned_visit_is_not_joined():
    problem = build_problem(long_day("no windows", 0).resolved)
    routes = constructed(problem)
    split = Timeline(problem, Slack(problem), routes).cut(
        np.zeros(0, int), 3, np.random.default_rng(0)
    )
    emptied = {
        part: [(route[0], route[-1]) for route in part.own_routes]
        for part in split.parts
        if part.problem.has_single_stops
    }
    assert emptied
    assert split.join(emptied) == routes


def with_van(**keys):
    return lambda data: data["vehicles"][0].update(keys)


@pytest.mark.parametrize(
    "change",
    [
        with_van(costs={"waiting": 1}),
        with_van(shift={"length": 500}),
        with_van(loading="lifo"),
        with_van(max_stops=30),
        lambda data: data.update(travel={"periods": [{"from": 0, "until": 99, "factor": 2}]}),
        lambda data: data["requests"][0].update(max_ride_time=900),
        lambda data: data["requests"][0].pop("pickup"),
    ],
)
def test_day_whose_slack_cannot_be_shared_is_not_cut(change):
    data = long_day_data("windows", 0) | {"objective": "cost"}
    change(data)
    assert not Slack(build_problem(pdptw.Instance.from_dict(data).resolved)).can_be_shared


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_search_of_long_routes_cuts_them_and_repeats(kind, threads, monkeypatch):
    for name, value in (
        ("_MIN_CUT_VISITS", 8),
        ("_MIN_REQUESTS", 5),
        ("_MIN_STRETCHES_PER_ROUTE", 1),
    ):
        monkeypatch.setattr(decomposition, name, value)
    monkeypatch.setattr(decomposition, "_REPEATABLE_TASK_ITERATIONS", 20)
    cuts, cut = [], Timeline.cut
    monkeypatch.setattr(Timeline, "cut", lambda *arguments: cuts.append(1) or cut(*arguments))
    instance = long_day(kind, 1, requests=130)
    first, second, start = (
        pdptw.solve(instance, method="alns", iterations=iterations, threads=threads)
        for iterations in (900, 900, 0)
    )
    assert cuts
    assert first.plan == second.plan
    assert (
        len(first.unserved),
        first.vehicles * (instance.objective == "vehicles"),
        first.value,
    ) < (len(start.unserved), start.vehicles * (instance.objective == "vehicles"), start.value)


def test_only_a_needlessly_long_ride_is_freed():
    # Request k goes from 2k to 2k + 1 on a line, but the last one has far to go.
    places = [{"id": k, "x": k, "y": 0} for k in range(99)] + [{"id": 99, "x": 98, "y": 999}]
    requests = [
        {"id": k, "pickup": {"location": 2 * k}, "delivery": {"location": 2 * k + 1}}
        for k in range(50)
    ]
    data = {"locations": places, "vehicles": [{"id": "van", "start": 0}], "requests": requests}
    problem = build_problem(pdptw.Instance.from_dict(data).resolved, in_parts=True)
    route = (100, 98, 96, *range(96), 97, 99, 101)
    assert without_long_rides(problem, [route]) == [(100, 98, *range(96), 99, 101)]


@pytest.mark.parametrize("seed", range(20))
def test_groups_share_out_all_points_and_each_has_one_with_a_size(seed):
    rng = np.random.default_rng(seed)
    points, sizes = rng.integers(3, size=(12, 2)).astype(float), rng.integers(2, size=12) * 5
    sizes[0] = 1
    groups = group_nearby(points, sizes, 5, rng)
    assert sorted(np.concatenate(groups)) == list(range(12))
    assert len(groups) == min(5, np.count_nonzero(sizes))
    assert all(sizes[group].any() for group in groups)
