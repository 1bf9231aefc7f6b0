"""The insertion cache, the incremental update and ejection, against trying everything."""

import itertools
import math
import random

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.heuristics.alns import loop
from pdptw_exact.heuristics.solution.data import VisitData
from support.builders import stop
from support.random_instances import RICH
from support.searching import (
    METRIC,
    checked,
    current_routes,
    instance_for,
    least_added,
    loaded,
    town,
    town_data,
)
from support.solving import problem_of

MUCH = 1 << 60


def visit_rows(state):
    solution, width = state.solution, len(VisitData._numba_type_.fields)
    used = [s for s in range(solution.first_route, solution.routes_end) if solution.routes.size[s]]
    rows = [solution.visits[solution.routes.first[s] :][: solution.routes.size[s]] for s in used]
    return np.concatenate(rows).reshape(-1, width), solution.routes.route_hash[used].tolist()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_routes_updated_in_place_equal_routes_written_anew(seed, single_stops):
    problem = problem_of(town(40, seed, single_stops=single_stops))
    state = loaded(problem)
    state.params.temperature = 20.0
    loop.iterate(state, 200, MUCH)
    fresh = loaded(problem, current_routes(state))
    (visits, hashes), (fresh_visits, fresh_hashes) = visit_rows(state), visit_rows(fresh)
    assert hashes == fresh_hashes
    # A row begins with two integers, the node and the location; the rest are floats.
    assert (visits[:, :2] == fresh_visits[:, :2]).all()
    assert visits.view(float)[:, 2:] == pytest.approx(fresh_visits.view(float)[:, 2:], abs=1e-9)
    assert state.solution.totals.cost == pytest.approx(fresh.solution.totals.cost, abs=1e-8)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_cache_never_overstates_what_an_insertion_costs(seed, single_stops):
    instance = (
        town(30 if single_stops else 20, seed, single_stops=single_stops)
        if seed % 2
        else instance_for(seed, 14, features=METRIC, single_stops=single_stops)
    )
    problem = problem_of(instance)
    evaluator, state = Evaluator(problem), loaded(problem)
    state.params.blink_rate, state.params.early_rejection_rate = 0.1, 0.5
    loop.iterate(state, 600, MUCH)
    routes, compared = current_routes(state), 0
    for route, route_hash in zip(routes, visit_rows(state)[1], strict=True):
        for request, entry in np.argwhere(state.cache.route_hash == route_hash):
            assert (
                state.cache.lower_bound[request, entry]
                <= least_added(evaluator, route, request) + 1e-6
            )
            compared += 1
    assert compared or not seed % 2


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_ejection_is_the_lightest_that_makes_room(seed, single_stops):
    problem = problem_of(town(16, seed, vans=2, single_stops=single_stops))
    evaluator, state = Evaluator(problem), loaded(problem)
    loop.construct(state, 15, MUCH)
    routes, totals = current_routes(state), state.solution.totals
    state = loaded(problem, routes)
    out = set(totals.bank[: totals.bank_size].tolist())
    forced = min(out)
    state.penalties.absence[:] = np.random.default_rng(seed).uniform(1, 5, 16)
    state.penalties.absence[forced], state.params.ejection_interval = 100, 1
    lightest = math.inf
    for route, size in itertools.product(routes, range(3)):
        for ejected in itertools.combinations(evaluator.requests(route), size):
            rest = tuple(node for node in route if problem.nodes.request[node] not in ejected)
            if least_added(evaluator, rest, forced) < math.inf:
                lightest = min(lightest, state.penalties.absence[list(ejected)].sum())
    loop.iterate(state, 1, MUCH)
    now_out = set(state.solution.totals.bank[: state.solution.totals.bank_size].tolist())
    weight = math.inf if forced in now_out else state.penalties.absence[list(now_out - out)].sum()
    assert weight == pytest.approx(lightest)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_penalties_and_ejections_keep_a_valid_solution_and_true_totals(seed, single_stops):
    instance = instance_for(seed, 14, features=RICH, single_stops=single_stops)
    problem = problem_of(instance)
    state = loaded(problem)
    state.params.route_limit, state.params.ejection_interval = 2, 3
    state.penalties.active, state.params.early_rejection_rate = True, 0.5
    state.params.temperature, state.penalties.growth = 10.0, 5.0
    state.penalties.fixed_cost_discount = problem.fleet.fixed.min()
    state.removals.weights[:], state.penalties.absence[:] = 0.2, 100.0
    loop.iterate(state, 400, MUCH)
    report, totals = checked(instance, problem, current_routes(state)), state.solution.totals
    assert [violation.rule for violation in report.violations] == ["unserved"] * totals.unserved
    assert report.value == pytest.approx(totals.cost, abs=1e-5)
    assert report.vehicles <= 2


def test_compiled_distances_are_the_checkers_to_the_last_bit():
    instance = town(30)
    legs = instance.resolved.vehicles[0].travel.distance.legs
    expected = [[legs.at(origin, target) for target in range(61)] for origin in range(61)]
    assert problem_of(instance).travel.tables[0, :-1, :-1].tolist() == expected


def warehouse(seed, closes):
    """Pickups at the depot, of which most have one window and service, and a tight capacity."""
    rng, data = random.Random(seed), town_data(12, seed, vans=2, objective="cost")
    for order in data["requests"]:
        service, window = rng.choice([(2, [0, closes])] * 4 + [(7, [0, closes]), (2, [9, closes])])
        order["pickup"] = stop(0, window, service=service)
    data["vehicles"][0]["capacity"] = 20
    return problem_of(pdptw.Instance.from_dict(data))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("closes", [20, 600])
def test_pickups_at_a_warehouse_lose_no_insertion_to_their_twins(seed, closes):
    problem = warehouse(seed, closes)
    evaluator, state = Evaluator(problem), loaded(problem)
    loop.construct(state, 11, MUCH)
    whole, nodes = current_routes(state), problem.nodes
    kinds = list(zip(nodes.location, nodes.opens, nodes.service, strict=True))
    assert any(kinds[a] == kinds[b] for route in whole for a, b in itertools.pairwise(route[1:-1]))
    for request in range(12):
        routes = [evaluator.without_request(route, request) for route in whole]
        routes = [route for route in routes if len(route) > 2]
        state = loaded(problem, routes)
        totals, state.params.route_limit = state.solution.totals, len(routes)
        before, least = totals.cost, min(least_added(evaluator, r, request) for r in routes)
        loop.construct(state, totals.bank.tolist().index(request), 1)
        added = totals.cost - before if state.solution.route_of[request] >= 0 else math.inf
        assert added == pytest.approx(least, abs=1e-6)
