"""What every rule in the registry must do. A new one needs only an entry in `DRAWN_AS`."""

import itertools
import math
import pickle
import random

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.fixed_visits import CommittedProblem, CommittedRoute
from pdptw_exact.core.preprocessing import preprocess
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.core.relaxations import (
    with_narrowed_windows,
    with_only_rules,
    without_handovers,
    without_shifts,
)
from pdptw_exact.core.rules.active import callbacks_of
from pdptw_exact.core.rules.hooks import MARKS_PER_VISIT, Proposal, admits, mark
from pdptw_exact.core.rules.registry import RULES
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.heuristics.alns import loop
from pdptw_exact.heuristics.alns.schedule import AlnsSchedule
from pdptw_exact.heuristics.alns.sub_instance import split_solution
from pdptw_exact.heuristics.params import AlnsParams
from pdptw_exact.jit.arrays import FloatTable
from pdptw_exact.jit.callbacks import Callbacks
from pdptw_exact.jit.decorators import entry
from pdptw_exact.jit.struct import Struct
from pdptw_exact.solving.context import broken_rules
from support.further_rules import FURTHER
from support.rule_days import (
    DRAWN_AS,
    dense_data,
    places_of,
    random_route,
    ruled_day,
    some_rules,
    varied_data,
    without_rule,
)
from support.searching import checked, current_routes, least_added, loaded
from support.solving import (
    assert_evaluator_agrees_with_checker,
    assert_proved,
    every_route,
    problem_of,
)

MUCH = 1 << 60


def for_rules(has=lambda rule: True):
    return pytest.mark.parametrize("rule", [*filter(has, RULES)], ids=lambda rule: rule.key)


def varied(rule, seed, **keys):
    instance = pdptw.Instance.from_dict(varied_data(seed, [DRAWN_AS[rule.key]], **keys))
    return instance, problem_of(instance)


def dense(rule, seed, others=(), **keys):
    data = dense_data(seed, [DRAWN_AS[rule.key], *others], **keys)
    return problem_of(pdptw.Instance.from_dict(data))


@for_rules()
def test_rule_can_be_drawn(rule):
    assert DRAWN_AS.get(rule.key) in FURTHER


@for_rules()
@pytest.mark.slow
def test_rule_changes_routes_on_many_days(rule):
    changed = 0
    for seed in range(14):
        problem, rng = varied(rule, seed)[1], random.Random(seed)
        evaluators = Evaluator(problem), Evaluator(without_rule(problem, rule))
        routes = (random_route(problem, rng) for _ in range(60))
        changed += any(len({each.cost(route) for each in evaluators}) > 1 for route in routes)
    assert changed >= 4


@for_rules()
@pytest.mark.parametrize("seed", range(21))
def test_evaluator_equals_checker(rule, seed):
    (instance, problem), rng = varied(rule, seed), random.Random(seed)
    for route in {random_route(problem, rng) for _ in range(25)}:
        assert_evaluator_agrees_with_checker(instance, problem, route)


@for_rules()
@pytest.mark.parametrize("seed", range(14))
def test_relaxation_without_the_rule_has_every_route_at_no_more_cost(rule, seed):
    problem = varied(rule, seed)[1]
    relaxed = Evaluator(with_only_rules(problem, lambda other: not isinstance(other, rule)))
    dearer = [r for r, cost in every_route(problem).items() if relaxed.cost(r) > cost + 1e-6]
    assert not dearer


@for_rules()
@pytest.mark.parametrize("seed", range(2, 58, 7))
def test_relaxation_of_shifts_has_every_route_at_no_more_cost(rule, seed):
    problem, rng = varied(rule, seed)[1], random.Random(seed)
    true, relaxed = Evaluator(problem), Evaluator(without_shifts(problem))
    for route in {random_route(problem, rng) for _ in range(100)}:
        assert relaxed.cost(without_handovers(route)) <= true.cost(route) + 1e-6


class InsertionTest(Struct):
    """One rule's hooks for the search, and its marks."""

    mark: Callbacks
    admits: Callbacks
    marks: FloatTable


@entry
def mark_route(test: InsertionTest, problem: ProblemData, buffer: EvaluationBuffer) -> None:
    if len(test.mark.rows):
        mark(test.mark.rows[0], problem, buffer, test.marks, 0)


@entry
def is_admitted(test: InsertionTest, problem: ProblemData, proposal: Proposal) -> bool:
    return admits(test.admits.rows[0], problem, test.marks, proposal)


def insertions(rule, problem, rng):
    """Yield for insertions into random routes whether each is admitted, and whether feasible."""
    evaluator, nodes = Evaluator(problem), problem.nodes
    active = [each for each in problem.rules if isinstance(each, rule)]
    if not active:
        return
    test = InsertionTest(
        mark=callbacks_of(mark, active),
        admits=callbacks_of(admits, active),
        marks=np.zeros((len(nodes.request), MARKS_PER_VISIT)),
    )
    for route in {random_route(problem, rng) for _ in range(30)}:
        if evaluator.cost(route) == math.inf:
            continue
        mark_route(test, problem, evaluator.buffer)
        for request in set(range(problem.requests.count)) - set(evaluator.requests(route)):
            first, *second = new = np.flatnonzero(nodes.request == request).tolist()
            for gaps in itertools.combinations_with_replacement(range(1, len(route)), len(new)):
                i, j = gaps[0], gaps[-1]
                proposal = Proposal(vehicle=evaluator.vehicle(route), stops=len(route) - 2)
                proposal.added, proposal.first_node, proposal.last_node = len(new), first, new[-1]
                proposal.first_after, proposal.last_after = i - 1, j - 1
                proposal.may_be_shortcut = not problem.is_metric
                cost = evaluator.cost((*route[:i], first, *route[i:j], *second, *route[j:]))
                yield is_admitted(test, problem, proposal), cost < math.inf


@for_rules(lambda rule: rule.hooks().admits)
@pytest.mark.parametrize("seed", range(6))
def test_insertion_is_rejected_only_if_it_is_infeasible(rule, seed):
    outcomes = set()
    for day in range(6 * seed, 6 * seed + 6):
        others = some_rules(day) if day % 3 == 0 else ()
        problem = dense(rule, day, others, requests=6, single_stops=day % 2 * 0.4)
        outcomes.update(insertions(rule, problem, random.Random(day)))
    assert (False, True) not in outcomes
    assert {(True, True), (False, False)} <= outcomes


@for_rules()
@pytest.mark.parametrize("seed", range(4))
def test_search_never_overstates_what_an_insertion_costs(rule, seed):
    """Its marks must follow the routes through every change, undoing and compaction.

    No detour is a shortcut here, as a short setup that saves a long one would be.
    """
    keys = {"is_metric": True, "single_stops": seed % 2 * 0.4}
    data = dense_data(seed, [DRAWN_AS[rule.key]], 12, **keys)
    for stop in places_of(data) if rule.adds_service else ():
        stop["setup"] = 4
    problem = problem_of(pdptw.Instance.from_dict(data))
    evaluator, state = Evaluator(problem), loaded(problem)
    state.params.temperature, state.params.blink_rate = 20.0, 0.0
    loop.iterate(state, 400, MUCH)
    routes, solution = current_routes(state), state.solution
    used = [s for s in range(solution.first_route, solution.routes_end) if solution.routes.size[s]]
    assert routes
    for route, route_hash in zip(routes, solution.routes.route_hash[used], strict=True):
        for request, slot in np.argwhere(state.cache.route_hash == route_hash):
            least = least_added(evaluator, route, request)
            assert state.cache.lower_bound[request, slot] <= least + 1e-6


@for_rules()
@pytest.mark.parametrize("seed", range(14))
def test_narrowed_windows_and_eliminated_arcs_lose_no_route(rule, seed):
    problem = varied(rule, seed)[1] if seed % 2 else dense(rule, seed)
    narrowed, routes = with_narrowed_windows(problem), every_route(problem)
    assert {route: Evaluator(narrowed).cost(route) for route in routes} == pytest.approx(routes)
    for vehicle in np.flatnonzero(problem.fleet.count).tolist():
        rules = narrowed.rules.in_labels(vehicle)
        graph = preprocess(without_shifts(narrowed), vehicle, Budget(), rules)
        arcs = set(map(tuple, graph.original[np.argwhere(graph.usable)].tolist()))
        own = (route for route in routes if route[0] == problem.fleet.start_node[vehicle])
        assert {arc for route in own for arc in itertools.pairwise(route)} <= arcs


@for_rules(lambda rule: "overlaps" in vars(rule))
def test_rule_eliminates_arcs(rule):
    problem = dense(rule, 0, requests=8)
    with_rule = preprocess(problem, 0, Budget(), problem.rules.in_labels(0))
    assert with_rule.usable.sum() < preprocess(problem, 0, Budget()).usable.sum()


@for_rules(lambda rule: "narrowed_windows" in vars(rule))
def test_rule_narrows_windows(rule):
    problem = dense(rule, 0, requests=8)
    narrowed = with_narrowed_windows(problem).nodes
    assert (narrowed.opens > problem.nodes.opens).any()
    assert (narrowed.closes < problem.nodes.closes).any()


@for_rules()
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.sampled
def test_exact_solving_equals_exhaustive_search(rule, seed):
    instance, answer = ruled_day(seed, (DRAWN_AS[rule.key],))
    for warm_start in True, False:
        keys = {"warm_start": warm_start, "iterations": 50, "threads": 1}
        assert_proved(instance, pdptw.solve(instance, method="exact", **keys), answer)


@for_rules()
@pytest.mark.parametrize("seed", range(7))
def test_sub_instances_keep_the_rule_when_pickled(rule, seed):
    problem, rng = varied(rule, seed, requests=(9, 9))[1], random.Random(seed)
    whole = Evaluator(problem)
    for sub in split_solution(problem, [], 2, 9, np.random.default_rng(seed)):
        sent = pickle.loads(pickle.dumps(sub.problem))
        sent.fleet.count = np.maximum(1, sent.fleet.count)
        routes = [random_route(sent, rng) for _ in range(40)]
        costs = list(map(Evaluator(sent).cost, routes))
        assert costs == list(map(whole.cost, sub.to_whole(routes)))


@for_rules()
@pytest.mark.parametrize("seed", range(7))
def test_committed_vehicles_keep_the_rule(rule, seed):
    problem, rng = varied(rule, seed)[1], random.Random(seed)
    whole = Evaluator(problem)
    for route in {random_route(problem, rng) for _ in range(15)}:
        times = [0.0] * len(route)
        given = CommittedRoute(route, times, times)
        committed = CommittedProblem(problem, [given], keeps_order=True)
        assert Evaluator(committed.problem).cost(committed.routes[0]) == whole.cost(route)


@for_rules()
@pytest.mark.parametrize("seed", [0, 5])
@pytest.mark.slow
def test_large_day_keeps_the_rule_when_split_and_on_threads(rule, seed):
    instance, problem = varied(rule, seed, requests=(70, 70))
    params = AlnsParams(sub_instance_requests=30, sub_instance_routes=1)
    search = AlnsSchedule(problem, Budget(), iterations=300, params=params)
    while search.step():
        pass
    report = checked(instance, problem, search.best.routes)
    assert not broken_rules(report)
    assert report.value == pytest.approx(problem.cost_unit * search.best.value)
    result = pdptw.solve(instance, method="alns", iterations=300, threads=2)
    assert not broken_rules(pdptw.check(instance, result))
