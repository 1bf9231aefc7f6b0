"""The bound from t-routes, and that on the fleet by working time, against exhaustive search."""

import math
import random
from collections import Counter

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.branch_and_price import stages
from pdptw_exact.branch_and_price.paths import stabilised
from pdptw_exact.branch_and_price.paths.pairs import PairSolver
from pdptw_exact.branch_and_price.stages import ObjectiveStage
from pdptw_exact.branch_and_price.t_route_bound import TRouteBound
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.preprocessing import preprocess
from pdptw_exact.core.relaxations import at_share_of_day
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.pricing.bounds import relaxation
from pdptw_exact.pricing.bounds.ascent import Ascent
from pdptw_exact.pricing.paths.pricer import Effort
from support.brute_force import brute_force
from support.builders import line, request, stop
from support.pair_days import pair_data
from support.path_solvers import prove
from support.solving import every_route, knotty, laden, mixed, problem_of


def t_route_bound(instance):
    """Return the ascent and all that it reports, from a plan that is far from the best."""
    incumbent = Incumbent(problem := problem_of(instance))
    stage, reported = ObjectiveStage("value", incumbent), []
    stage.max_unserved, stage.max_cost, stage.skip_costs = 0, math.inf, problem.requests.penalty
    graphs = [preprocess(problem, v, Budget()) for v in np.flatnonzero(problem.fleet.count)]
    bound = TRouteBound(stage, graphs)
    bound.run_up_to(1.0, lambda value: reported.append(problem.cost_unit * value), Budget())
    return bound, reported


@pytest.mark.parametrize("keeps_to_short_arcs", [False, True])
@pytest.mark.slow
def test_no_bound_passes_the_optimum(keeps_to_short_arcs, monkeypatch):
    monkeypatch.setattr(ObjectiveStage, "upper_bound", 2000.0)
    if keeps_to_short_arcs:
        monkeypatch.setattr(relaxation, "_QUICKEST_ARCS", 1)
        monkeypatch.setattr(relaxation, "_DENSE_ARCS_PER_NODE", 0)
    days = [*map(laden, range(24)), *map(knotty, range(8)), *map(mixed, range(0, 40, 2))]
    seen = Counter()
    for instance, answer in days:
        if instance.objective != "vehicles" and not answer.required_unserved and answer.vehicles:
            bound, reported = t_route_bound(instance)
            assert max(reported, default=0.0) <= answer.value + 1e-6
            seen.update(
                near=max(reported, default=0.0) > 0.7 * answer.value,
                grown=bound.split.neighbourhoods.size > 0,
            )
    assert seen["near"] > 8
    assert seen["grown"] > 4


@pytest.mark.parametrize("seed", range(8))
def test_no_route_works_more_than_its_day(seed):
    problem = problem_of(pdptw.Instance.from_dict(pair_data("limits", seed)))
    shares = list(map(Evaluator(at_share_of_day(problem)).cost, every_route(problem)))
    assert 0 < max(shares) <= 1


def test_a_route_works_while_it_drives_and_serves():
    """It drives 60 and serves 2 times 10 of its 200, and waits 50."""
    job = request("A", {"location": 10, "service": 10}, 30)
    job["delivery"] |= {"service": 10, "window": [90, 100]}
    problem = problem_of(line(job, van={"window": [0, 200]}))
    (route,) = every_route(problem)
    assert Evaluator(at_share_of_day(problem)).cost(route) == pytest.approx(0.4)


def short_day(seed):
    """Six requests at any time of a day that holds two or three of them."""
    rng = random.Random(seed)
    places = [{"id": k, "x": rng.randint(0, 20), "y": rng.randint(0, 20)} for k in range(13)]
    van = {"id": "van", "count": 6, "start": 0, "window": [0, rng.randint(85, 115)], "capacity": 2}
    stops = [{"location": k, "service": rng.choice((6, 10))} for k in range(1, 13)]
    requests = [
        {"id": k, "amount": 1, "pickup": stops[2 * k], "delivery": stops[2 * k + 1]}
        for k in range(6)
    ]
    data = {"objective": "vehicles", "locations": places, "vehicles": [van], "requests": requests}
    instance = pdptw.Instance.from_dict(data)
    return instance, brute_force(instance)


@pytest.mark.parametrize("is_hard", [False, True])
@pytest.mark.slow
def test_working_time_proves_the_fewest_routes_and_finds_plans_with_fewer(is_hard, monkeypatch):
    """Each run starts from a route for each request."""
    monkeypatch.setattr(stages, "_SCARCE_TIME_SHARE", 0.0)
    if is_hard:
        monkeypatch.setattr(stabilised, "_HARD_PASS", dict.fromkeys(Effort, 1.0))
    by_working_time = []

    def from_a_poor_plan(incumbent, *arguments):
        problem = incumbent.problem
        start = int(problem.fleet.start_node[0])
        incumbent.offer((start, 2 * k, 2 * k + 1, start + 1) for k in range(6))
        solver = PairSolver(incumbent, *arguments)
        by_working_time.append(solver.counts_by_working_time)
        return solver

    for seed in range(12):
        prove(from_a_poor_plan, *short_day(seed))
    assert all(by_working_time)


def test_short_arcs_that_hold_no_t_route_give_way_to_all_arcs(monkeypatch):
    """The pickups lie at one place and the deliveries at another, so no short arc joins them."""
    monkeypatch.setattr(ObjectiveStage, "upper_bound", 2000.0)
    monkeypatch.setattr(relaxation, "_QUICKEST_ARCS", 2)
    monkeypatch.setattr(relaxation, "_DENSE_ARCS_PER_NODE", 0)
    values, update = [], Ascent.update
    monkeypatch.setattr(Ascent, "update", lambda *a: values.append(a[1]) or update(*a))
    orders = [request(k, stop(10, service=5), stop(50, service=5)) for k in range(6)]
    _, reported = t_route_bound(line(*orders, van={"window": [0, 200]}))
    assert max(values) < math.inf
    assert 0 < max(reported) <= 100
