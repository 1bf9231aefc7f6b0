"""The search through late routes, against time warp worked out visit by visit."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.heuristics.alns import loop
from pdptw_exact.heuristics.alns.decomposition import DecomposingRunner
from pdptw_exact.heuristics.alns.late_routes import can_warp
from pdptw_exact.heuristics.alns.phase import AnnealingPhase
from pdptw_exact.heuristics.alns.runner import AlnsRunner
from pdptw_exact.heuristics.alns.tasks import TaskRunner
from pdptw_exact.heuristics.params import AlnsParams
from support.builders import line, request, stop
from support.random_instances import PLAIN
from support.searching import checked, instance_for, town
from support.solving import problem_of

WEIGHT, CAPACITY = 2.0, 10


def distance_and_warp(problem, route):
    """Of a route in `town`, where time is distance. Too great a load costs without end."""
    nodes, legs = problem.nodes, problem.travel.tables[0]
    distance = warp = time = 0.0
    load = nodes.preload[list(route), 0].sum()
    for before, node in itertools.pairwise(route):
        load += nodes.load_change[before, 0]
        if load > CAPACITY:
            return math.inf, 0.0
        leg = legs[nodes.location[before], nodes.location[node]]
        time = max(time + nodes.service[before] + leg, nodes.opens[node])
        distance, warp = distance + leg, warp + max(0.0, time - nodes.closes[node])
        time = min(time, nodes.closes[node])
    return distance, warp


def penalised(problem, route):
    distance, warp = distance_and_warp(problem, route)
    return distance + WEIGHT * warp


def insertions(problem, route, request):
    first, *second = np.flatnonzero(problem.nodes.request == request).tolist()
    for i, j in itertools.combinations_with_replacement(range(1, len(route)), 2):
        yield (*route[:i], first, *route[i:j], *second, *route[j:])


def started(runner):
    runner.resume(())
    for _ in runner.complete(runner.problem.requests.count, Budget()):
        pass
    return runner


def run_with_warp(runner, route_limit, iterations):
    """Search from the best solution less some routes; return False if routes can't be late."""
    if not (can_warp(runner.problem) and runner.best.routes):
        return False
    unit, warp = runner.mean_leg_cost(), runner.scaled_warp(runner.params.warp)
    phase = AnnealingPhase(iterations, math.inf, unit, unit, route_limit, unit, time_warp=warp)
    runner.resume(runner.best.routes[:route_limit])
    for _ in runner.run_phase(phase, Budget(repeatable=True)):
        pass
    return True


def late_town(seed, single_stops):
    """A search that has served 16 requests by too few vans."""
    problem = problem_of(town(16, seed, single_stops=single_stops))
    runner = started(AlnsRunner.default(problem, AlnsParams(), seed))
    assert run_with_warp(runner, 2, 300)
    return problem, runner


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("single_stops", [0.0, 0.4])
def test_totals_are_those_of_the_routes(seed, single_stops):
    problem, runner = late_town(seed, single_stops)
    routes, totals = runner.loop.current_routes(), runner.state.solution.totals
    distances, warps = np.array([distance_and_warp(problem, route) for route in routes]).T
    assert totals.late_routes == np.count_nonzero(warps) > 0
    assert totals.cost == pytest.approx(distances.sum())
    assert runner.lateness() == pytest.approx(warps.sum(), abs=1e-4)
    assert totals.warp_penalty == pytest.approx(warps @ runner.warp_weights(), rel=1e-4)


@pytest.mark.parametrize("single_stops", [0.0, 0.4])
def test_insertion_is_the_cheapest_but_for_a_few_late_pairs(single_stops):
    tried = late = missed = 0
    for seed in range(10):
        problem, runner = late_town(seed, single_stops)
        evaluator, state, whole = runner.evaluator, runner.state, runner.loop.current_routes()
        state.params.blink_rate, state.params.skip_far_routes = 0.0, False
        for number in itertools.chain.from_iterable(map(evaluator.requests, whole)):
            routes = [evaluator.without_request(route, number) for route in whole]
            least, best = min(
                (penalised(problem, longer) - penalised(problem, route), longer)
                for route in routes
                for longer in insertions(problem, route, number)
            )
            runner.resume(routes, [WEIGHT] * len(routes))
            state.cache.route_hash[:], totals = 0, state.solution.totals
            before = totals.cost + totals.warp_penalty
            loop.construct(state, totals.bank.tolist().index(number), 1)
            is_late = distance_and_warp(problem, best)[1] > 0
            is_pair = np.count_nonzero(problem.nodes.request == number) == 2
            is_least = totals.cost + totals.warp_penalty - before == pytest.approx(least, abs=1e-4)
            assert is_least or (is_late and is_pair)
            tried, late, missed = tried + 1, late + is_late, missed + (not is_least)
    assert late > tried / 2
    assert missed < tried / 10


@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_no_late_route_is_kept_whatever_the_day(single_stops):
    were_late = 0
    for seed in range(40):
        instance = instance_for(seed, 14, features=PLAIN, single_stops=single_stops)
        problem = problem_of(instance)
        runner = started(AlnsRunner.default(problem, AlnsParams(), seed))
        run_with_warp(runner, max(1, len(runner.best.routes) - 1), 400)
        were_late += runner.state.solution.totals.late_routes > 0
        best = runner.best
        assert best.value == pytest.approx(runner.state.best.cost)
        assert all(runner.evaluator.cost(r) < math.inf for r in runner.pool.best_routes(1000))
        runner.end_time_warp()
        for routes in best.routes, runner.loop.current_routes():
            rules = {violation.rule for violation in checked(instance, problem, routes).violations}
            assert rules <= {"unserved"}
        assert not runner.lateness()
    assert were_late > 5


def test_weight_rises_while_a_route_is_late_and_rests_while_it_is_not():
    """One van can't be at 10 and at 50 at the time 50. The other has nothing to be late for."""
    clash = [request(f"at {x}", stop(x, [50, 50]), x, skills=["lift"]) for x in (10, 50)]
    vans = [{"id": name, "start": 0, "count": 1, "skills": [name]} for name in ("lift", "cold")]
    free = [request(f"free at {x}", x, x, skills=["cold"]) for x in (10, 20)]
    problem = problem_of(line(*clash, *free, vehicles=vans))
    # One request is removed at a time, so that neither route is ever opened anew.
    moves = replace(AlnsParams().moves, mean_removed=1)
    params = AlnsParams(removal_prior={"random": 1}, insertion_prior={"greedy": 1}, moves=moves)
    runner = started(AlnsRunner.default(problem, params, 0))
    runner.state.params.tail_exchange_rate = 0.0
    assert run_with_warp(runner, 2, 20_000)
    wanted = runner.scaled_warp(runner.params.warp)
    resting, rising = sorted(runner.warp_weights())
    assert resting == pytest.approx(wanted.least_weight)
    assert rising > 10 * wanted.first_weight


def test_late_routes_pass_through_a_decomposition_with_their_weights():
    instance = town(120)
    problem = problem_of(instance)
    params = replace(AlnsParams(), sub_instance_requests=50, sub_instance_routes=1)
    runner = started(DecomposingRunner(problem, params, 0, TaskRunner()))
    assert run_with_warp(runner, 8, 30_000)
    routes, totals = runner.loop.current_routes(), runner.state.solution.totals
    assert (len(routes), totals.bank_size) == (8, 0)
    warps = [distance_and_warp(problem, route)[1] for route in routes]
    assert runner.lateness() == pytest.approx(sum(warps), abs=1e-3)
    assert max(runner.warp_weights()) > 2 * runner.scaled_warp(params.warp).first_weight
    assert not checked(instance, problem, runner.best.routes).violations


def test_day_without_deadlines_or_with_further_rules_has_no_time_warp():
    instance = town(5)
    assert can_warp(problem_of(instance))
    assert not can_warp(problem_of(line(request("A", 10, 20))))
    data = instance.to_dict()
    data["vehicles"][0]["loading"] = "lifo"
    assert not can_warp(problem_of(pdptw.Instance.from_dict(data)))
