"""Pricing and enumeration, against the reduced costs of all routes under random duals."""

import functools
import math
import random
from dataclasses import replace

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import preprocess
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.jit.bits import packed
from pdptw_exact.pricing.duals import BranchingDecisions, Duals, SubsetRow
from pdptw_exact.pricing.labelling.driver import LabellingLimits
from pdptw_exact.pricing.params import PricingParams
from pdptw_exact.pricing.pricer import Pricer
from pdptw_exact.pricing.subproblem import PricingQuery
from support import builders
from support.builders import line, stop
from support.random_instances import PLAIN, RICH, random_instance
from support.solving import every_route, laden_data, problem_of

SEEDS = range(60)
DAYS = "pairs", "mixed", "laden"
every_kind_of_day = pytest.mark.parametrize("day", DAYS)
PARAMS = {
    "usual": PricingParams(),
    "completion bounds and both directions": PricingParams(hard_work=0),
    "elementary": PricingParams(ng_relaxation=False),
    "no dominance": PricingParams(dominance=False),
    "no dominance or bounds": PricingParams(dominance=False, completion_bounds=False),
}

# With the usual eight neighbours, labels on so few requests would never forget one.
WITH_EMPTY_NG = {
    name: replace(params, ng_size=0, ng_max_cycles=50) for name, params in PARAMS.items()
}


@functools.cache
def routes_for(seed, day):
    features = [name for name in (RICH if seed % 2 else PLAIN) if name != "shifts"]
    requests, chance = (3, 4 if seed % 2 else 5), 0.6 if day == "mixed" else 0.0
    data = random_instance(seed, features=features, requests=requests, single_stops=chance)
    data = laden_data(seed, requests=5) if day == "laden" else data
    problem = problem_of(pdptw.Instance.from_dict(data))
    return problem, every_route(problem)


def pricer_for(problem, params, backwards=False):
    vehicles = np.flatnonzero(problem.fleet.count).tolist()
    pricer = Pricer(problem, [preprocess(problem, v, Budget()) for v in vehicles], params)
    pricer.backwards = (
        backwards and params.dominance and bool((problem.travel.period_count == 1).all())
    )
    return pricer


def random_query(problem, routes, rng):
    count, scale = problem.requests.count, np.mean([1.0, *routes.values()])
    everyone = range(count)
    cut_penalties = {}
    for _ in range(rng.choice((0, 3))):
        members = tuple(sorted(rng.sample(everyone, 3)))
        memory = {*members, *rng.sample(everyone, rng.randint(0, 1))}
        cut_penalties[SubsetRow(members, frozenset(memory))] = rng.uniform(0, scale / 2)

    def maybe_a_pair():
        pair = tuple(rng.sample(everyone, 2))
        return (pair,) if rng.random() < 0.3 else ()

    together, apart = maybe_a_pair(), maybe_a_pair()
    banned = rng.sample(everyone, 1) if rng.random() < 0.15 else []
    request_duals = np.array([rng.uniform(-0.1, 0.9) * scale for _ in everyone])
    limits = np.full(problem.fleet.size, rng.uniform(-0.2, 0.6) * scale)
    return PricingQuery(
        Duals(request_duals, cut_penalties),
        BranchingDecisions(together, apart, tuple(banned)),
        limits,
    )


def route_reduced_cost(cost, order, query, limited_memory=True):
    """Of a route that opens requests in this order; infinite if a decision rules it out."""
    decisions = query.decisions
    if (
        any((a in order) != (b in order) for a, b in decisions.together)
        or any(a in order and b in order for a, b in decisions.apart)
        or any(r in order for r in decisions.banned)
    ):
        return math.inf
    for cut, penalty in query.duals.cut_penalties.items():
        cut_state = 0
        for request in order:
            if request in cut.requests:
                cut_state += 1
            elif limited_memory and request not in cut.memory:
                cut_state = 0
            if cut_state == 2:
                cost, cut_state = cost + penalty, 0
    return cost - query.duals.request_duals[order].sum()


def least_by_vehicle(pricer, routes, query):
    least, evaluator = np.full(pricer.problem.fleet.size, np.inf), Evaluator(pricer.problem)
    for route, cost in routes.items():
        vehicle = evaluator.vehicle(route)
        least[vehicle] = min(
            least[vehicle], route_reduced_cost(cost, pricer.order_of(route), query)
        )
    return least


@pytest.mark.parametrize("seed", SEEDS)
@every_kind_of_day
def test_exact_pricing_finds_the_least_reduced_cost(seed, day):
    assert_exact_pricing(seed, day, PARAMS)


@pytest.mark.slow
@every_kind_of_day
def test_ng_relaxation_gives_bounds_while_it_has_cycles_and_then_the_least_reduced_cost(day):
    relaxed = {
        name: WITH_EMPTY_NG[name] for name in ("usual", "completion bounds and both directions")
    }
    assert sum(assert_exact_pricing(seed, day, relaxed) for seed in SEEDS) > 30
    assert not assert_exact_pricing(0, day, {"elementary": WITH_EMPTY_NG["elementary"]})


def assert_exact_pricing(seed, day, params_by_name):
    """Return how many rounds found a cycle."""
    problem, routes = routes_for(seed, day)
    rng, rounds_with_cycles = random.Random(seed), 0
    for name, params in params_by_name.items():
        for backwards in False, True:
            pricer, query = (
                pricer_for(problem, params, backwards),
                random_query(problem, routes, rng),
            )
            while (result := pricer.price_exact(query, Budget())).ng_grew:
                rounds_with_cycles += 1
                assert (
                    result.min_reduced_cost <= least_by_vehicle(pricer, routes, query) + 1e-7
                ).all(), name
            true = least_by_vehicle(pricer, routes, query)
            found = least_by_vehicle(
                pricer, {r: routes[r] for r in result.routes if r in routes}, query
            )
            assert result.conclusive, name
            assert np.minimum(result.min_reduced_cost, found).clip(
                max=query.reduced_cost_limits
            ) == pytest.approx(true.clip(max=query.reduced_cost_limits), abs=1e-6), name
            assert found.clip(max=query.reduced_cost_limits) == pytest.approx(
                true.clip(max=query.reduced_cost_limits), abs=1e-6
            ), name
            assert (np.minimum(result.min_reduced_cost, found) <= true + 1e-6).all(), name
    return rounds_with_cycles


@pytest.mark.parametrize("seed", SEEDS)
@every_kind_of_day
def test_enumeration_has_the_best_route_for_every_set_below_the_limit(seed, day):
    params_by_name = WITH_EMPTY_NG if seed % 4 < 2 else PARAMS
    problem, routes = routes_for(seed, day)
    rng, evaluator = random.Random(seed), Evaluator(problem)

    def by_set(some, query):
        best = {}
        for route in some:
            order, vehicle = evaluator.requests(route), evaluator.vehicle(route)
            if (
                route_reduced_cost(routes[route], order, query, limited_memory=False)
                < query.reduced_cost_limits[vehicle] - 1e-6
            ):
                key = vehicle, frozenset(order)
                best[key] = min(best.get(key, math.inf), routes[route])
        return best

    for name, params in params_by_name.items():
        for backwards in False, True:
            query = random_query(problem, routes, rng)
            enumerated = pricer_for(problem, params, backwards).enumerate_routes(
                query, LabellingLimits(1e9), Budget()
            )
            feasible = [route for route in enumerated if route in routes]
            assert by_set(feasible, query) == pytest.approx(by_set(routes, query)), name


@pytest.mark.parametrize("seed", SEEDS[::3])
@every_kind_of_day
def test_pricing_that_is_cut_short_claims_no_false_bound(seed, day):
    problem, routes = routes_for(seed, day)
    query = random_query(problem, routes, random.Random(seed))
    for params in PARAMS.values():
        pricer = pricer_for(problem, replace(params, either_direction=False))
        true = least_by_vehicle(pricer, routes, query)
        for result in (
            pricer.price_heuristic(query, 1, Budget()),
            pricer.price_exact(query, Budget(), 30),
        ):
            found = least_by_vehicle(
                pricer, {r: routes[r] for r in result.routes if r in routes}, query
            )
            assert (np.minimum(result.min_reduced_cost, found) <= true + 1e-6).all()


def test_sets_are_wider_than_one_word():
    """Seventy requests fit only one after another, and every third one isn't worth its service."""
    requests = [
        builders.request(k, stop(10, [10 * k + 10] * 2, service=3), stop(10, [10 * k + 15] * 2))
        for k in range(70)
    ]
    problem = problem_of(line(*requests, van={"costs": {"service": 1}}))
    request_duals = np.array([2.0 if k % 3 == 0 else 5.0 for k in range(70)])
    query = PricingQuery(
        Duals(request_duals), BranchingDecisions(together=((68, 69),)), np.zeros(1)
    )
    assert pricer_for(problem, PricingParams()).price_exact(
        query, Budget()
    ).min_reduced_cost == pytest.approx([20 - 2 * 46 + 1])
    assert packed(np.arange(70) >= 63).tolist() == [-(2**63), 63]
