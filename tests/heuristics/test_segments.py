"""Insertion by the concatenation of segments, against the evaluator at every position."""

import itertools
import math

import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.heuristics.alns import loop
from support.searching import checked, current_routes, least_added, loaded, town_data
from support.solving import problem_of

MUCH = 1 << 60
REQUESTS = 12
RICH_VANS = {
    "waiting": {"costs": {"distance": 1, "waiting": 3}},
    "wages": {"costs": {"distance": 1, "driving": 0.5, "waiting": 0.5, "service": 0.5}},
    "crews": {"costs": {"distance": 1, "worker": 0.7}, "max_extra_workers": 2},
    "duration": {"max_duration": 260},
    "distance": {"max_distance": 190},
    "loads": {"capacity": [10, 7, 9]},
}
RICH_VANS["all"] = {
    **RICH_VANS["duration"],
    **RICH_VANS["distance"],
    **RICH_VANS["loads"],
    "costs": {"distance": 1, "driving": 2, "waiting": 2, "service": 3, "worker": 0.3},
    "max_extra_workers": 2,
    "speed_factor": 1.25,
}


def rich_town(seed, van, single_stops):
    data = town_data(REQUESTS, seed, vans=3, single_stops=single_stops, objective="cost")
    data["vehicles"][0] |= van
    for number, order in enumerate(data["requests"]):
        if "max_extra_workers" in van:
            order["extra_workers"] = number % 3
        for key in {"amount", "returns"} & set(order) if "capacity" in van else ():
            order[key] = [order[key], (number + len(key)) % 5, 3 * number % 7]
    return pdptw.Instance.from_dict(data)


def reinsertions(problem):
    """Each request, with a plan that lacks it."""
    evaluator, state = Evaluator(problem), loaded(problem)
    loop.construct(state, REQUESTS - 1, MUCH)
    routes = current_routes(state)
    for request in range(REQUESTS):
        rest = [evaluator.without_request(route, request) for route in routes]
        yield request, [route for route in rest if len(route) > 2]


def least_in(evaluator, routes, request):
    return min(least_added(evaluator, route, request) for route in routes)


@pytest.mark.parametrize("kind", RICH_VANS)
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_segments_find_the_cheapest_feasible_position(kind, single_stops):
    mattered = 0
    for seed in range(8):
        problem = problem_of(rich_town(seed, RICH_VANS[kind], single_stops))
        assert problem.fleet.concatenates.all()
        evaluator = Evaluator(problem)
        plain = Evaluator(problem_of(rich_town(seed, {}, single_stops)))
        for request, routes in reinsertions(problem):
            state = loaded(problem, routes)
            totals, state.params.route_limit = state.solution.totals, len(routes)
            before, least = totals.cost, least_in(evaluator, routes, request)
            loop.construct(state, totals.bank.tolist().index(request), 1)
            added = totals.cost - before if state.solution.route_of[request] >= 0 else math.inf
            assert added == pytest.approx(least, abs=1e-6)
            mattered += least != pytest.approx(least_in(plain, routes, request))
    assert mattered > 3


@pytest.mark.parametrize(("seed", "single_stops"), list(itertools.product(range(8), [0.0, 0.6])))
def test_search_with_segments_keeps_a_valid_solution_and_true_totals(seed, single_stops):
    instance = rich_town(seed, RICH_VANS["all"], single_stops)
    problem = problem_of(instance)
    state = loaded(problem)
    state.params.temperature = 50.0
    for _ in range(10):
        loop.iterate(state, 100, MUCH)
        report, totals = checked(instance, problem, current_routes(state)), state.solution.totals
        assert [violation.rule for violation in report.violations] == ["unserved"] * totals.unserved
        assert report.value == pytest.approx(totals.cost, abs=1e-6)
