"""The prover that lists a shortest route for each set of requests, against exhaustive search."""

import functools
import itertools
import random

import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.few_routes import request_sets, sequencing, structure
from pdptw_exact.few_routes.request_sets import RequestSetSolver, Sequencer, larger_sets
from pdptw_exact.jit.rows import column_of
from support.brute_force import all_routes, brute_force
from support.builders import line, request, stop
from support.giant_tours import RULES, long_day_data
from support.scales import backwards
from support.solving import assert_proved, problem_of

MEMORY = 2**28
DAYS_PER_SEED = 10


@functools.cache
def day_without_waiting(seed):
    rng = random.Random(seed)
    data = long_day_data(seed, rules=rng.sample(RULES, 2)) | {"travel": {"speed": 1 + seed % 2}}
    for order in data["requests"]:
        for end in filter(None, (order.get("pickup"), order.get("delivery"))):
            end["window"] = [0, end.get("window", [0, None])[1]]
        for end in order.get("pickups", ()):
            end.pop("window", None)
    return pdptw.Instance.from_dict(data)


def days(seed):
    return map(day_without_waiting, range(DAYS_PER_SEED * seed, DAYS_PER_SEED * (seed + 1)))


def listed(instance):
    solver = RequestSetSolver(Incumbent(problem_of(instance)), MEMORY)
    solver.prepare(Budget())
    return solver


def rounds(*more, **keys):
    """Four orders, each with three pickups and a delivery, along a road."""
    several = [
        {"id": k, "pickups": [stop(at, service=9) for at in (10, 20, 30)], "delivery": stop(10 * k)}
        for k in range(1, 5)
    ]
    return line(*several, *more, **{"van": {"count": 4, "window": [0, 160]}} | keys)


@pytest.mark.parametrize("seed", range(20))
def test_each_set_with_a_route_gets_its_cheapest(seed):
    for instance in days(seed):
        assert request_sets.is_supported(instance.resolved)
        solver = listed(instance)
        evaluator = Evaluator(solver.incumbent.problem)
        found = {frozenset(evaluator.requests(r)): cost for r, cost in solver.route_costs.items()}
        expected = {requests: cost for (*_, requests), cost in all_routes(instance).items()}
        assert found == pytest.approx(expected)


def test_subsets_and_spanning_trees_both_rule_something_out(monkeypatch):
    tried, search, by_trees = [], Sequencer.search, []
    columns = [column_of(sequencing.VisitedSet, name) for name in ("stops", "first_label")]

    def spy(sequencer, requests):
        yield from search(sequencer, requests)
        state = sequencer._search
        tried.append(requests)
        count, sets = state.count, state.sets[sequencing.FIRST : state.set_count, columns].tolist()
        # The first stops that have no label, though any second stop is within the limit.
        by_trees.extend(
            first
            for first in range(count)
            if [1 << first, sequencing.NONE] in sets
            and state.driving[count, first] + state.driving[first].max() <= state.max_driving
        )

    monkeypatch.setattr(Sequencer, "search", spy)
    instances = [*days(0), *days(1)]
    for instance in instances:
        listed(instance)
    assert len(tried) < sum(2 ** len(day.requests) - 1 for day in instances) - 20
    assert len(by_trees) > 10


def test_larger_sets_have_all_their_subsets():
    assert list(larger_sets([(0,), (2,), (3,)])) == [(0, 2), (0, 3), (2, 3)]
    assert list(larger_sets([(0, 1), (0, 2), (0, 3), (1, 2), (2, 3)])) == [(0, 1, 2), (0, 2, 3)]


@pytest.fixture
def _on_every_supported_day(monkeypatch):
    monkeypatch.setattr(structure, "suits", lambda instance: True)
    monkeypatch.setattr(request_sets, "_SHARE", 1)


@pytest.mark.parametrize("seed", range(8))
def test_cold_start_in_short_slices_ends_at_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(request_sets, "_FIRST_ROWS", 4)
    monkeypatch.setattr(request_sets, "_STEPS_PER_CALL", 20)
    for instance in days(seed):
        answer, incumbent = brute_force(instance), Incumbent(problem_of(instance))
        solver = RequestSetSolver(incumbent, MEMORY)
        for work in itertools.count(100, 100):
            solver.run(Budget(work=work))
            assert not solver.has_given_up
            if solver.has_finished:
                break
        assert incumbent.unserved_bound == answer.required_unserved
        assert incumbent.is_optimal == (not answer.required_unserved)
        assert incumbent.best.value == pytest.approx(answer.value, rel=1e-6)


@pytest.mark.usefixtures("_on_every_supported_day")
@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_whole_run_proves_a_day_with_several_pickups(seed, warm_start):
    many = map(day_without_waiting, itertools.count(100 * seed))
    for instance in itertools.islice((d for d in many if request_sets.suits(d.resolved)), 5):
        result = pdptw.solve(instance, method="exact", warm_start=warm_start, threads=1)
        assert_proved(instance, result, brute_force(instance))


@pytest.mark.usefixtures("_on_every_supported_day")
@pytest.mark.parametrize(("fixed", "rate", "clock"), [(1e15, 1, 0), (0, 1e-13, 0), (5, 1, 1.7e9)])
def test_huge_costs_tiny_rates_and_a_large_clock_change_no_route(fixed, rate, clock):
    plain, scaled = (
        pdptw.solve(rounds(van=van), method="exact", warm_start=False, threads=1)
        for van in (
            {"count": 4, "window": [0, 160], "costs": {"fixed": 1000 * bool(fixed)}},
            {"count": 4, "window": [clock, clock + 160]}
            | {"costs": {"fixed": fixed, "distance": rate}},
        )
    )
    assert (scaled.status, scaled.distance) == ("optimal", plain.distance)


def test_result_names_the_prover_and_agrees_with_the_general_one():
    ours, general = (
        pdptw.solve(rounds(), method="exact", without=names, threads=1)
        for names in ((), ["few-routes"])
    )
    assert ours.statistics["bound_source"] == "listing every route"
    assert (ours.status, ours.value) == ("optimal", pytest.approx(general.value))


def test_day_run_backwards_has_the_same_routes():
    data = long_day_data(3, requests=7, rules=["capacity"], only_pairs=True) | {"travel": {}}
    data["vehicles"][0] |= {"window": [0, 200]}
    there, back = (
        sorted(listed(pdptw.Instance.from_dict(day)).route_costs.values())
        for day in (data, backwards(data))
    )
    assert 7 < len(there) < 2**7 - 1
    assert there == pytest.approx(back)


@pytest.mark.parametrize(
    "instance",
    [
        rounds(request("late", stop(10, [5, None]), 20)),
        rounds(*(request(f"pair {k}", 10, 20) for k in range(21))),
        rounds(travel={"distance": [[abs(i - j) for j in range(6)] for i in range(6)]}),
        line(*(request(k, 10, 20) for k in range(8))),
    ],
)
def test_day_with_waiting_many_requests_a_matrix_or_only_pairs_does_not_suit(instance):
    assert request_sets.suits(rounds().resolved)
    assert not request_sets.suits(instance.resolved)


def test_list_that_was_cut_short_by_the_memory_limit_is_never_used():
    incumbent = Incumbent(problem_of(rounds()))
    solver = RequestSetSolver(incumbent, memory=20_000)
    for _ in range(2):
        solver.run(Budget())
        assert solver.has_given_up
        assert solver.route_costs
        assert (incumbent.bound, incumbent.unserved_bound) == (0, 0)


def test_given_plan_with_spare_routes_is_bounded_over_as_many():
    instance = rounds(objective="vehicles")
    pickups = [{"kind": "pickup", "index": index} for index in range(3)]
    routes = [
        {"vehicle": "van", "stops": [{"request": k} | s for s in (*pickups, {"kind": "delivery"})]}
        for k in range(1, 5)
    ]
    result = pdptw.bound(instance, plan=pdptw.Plan.from_dict({"routes": routes}), threads=1)
    assert result.statistics["bound_source"] == "listing every route"
    assert (result.value, result.bound, result.vehicles_bound) == (260, pytest.approx(140), 2)
