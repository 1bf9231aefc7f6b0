"""Holding a result against the exhaustive answer, and the kernels' view of an instance."""

import functools
import itertools
import math
import random
from dataclasses import replace

import pytest

import pdptw_exact as pdptw
from pdptw_exact.checker.conversion import plan_from_indexed
from pdptw_exact.core.build import build_problem
from pdptw_exact.core.solution import Evaluator, to_indexed
from pdptw_exact.solving.context import broken_rules
from support.brute_force import brute_force
from support.random_instances import OBJECTIVES, PLAIN, RICH, random_instance, with_single_stops

_NO_TIMES = {"departures": (), "breaks": ()}


@functools.cache
def mixed(seed, single_stops=0.0):
    """A random instance and its answer. Even seeds are plain, and odd ones rich."""
    features, requests = (RICH, (2, 4)) if seed % 2 else (PLAIN, (3, 5))
    data = random_instance(seed, features=features, requests=requests, single_stops=single_stops)
    instance = pdptw.Instance.from_dict(data)
    return instance, brute_force(instance)


def knotty_data(seed):
    """Nine requests of which a route holds two or three, so that the LP is often fractional."""
    rng = random.Random(seed)
    objective = ("cost", "vehicles", "distance", "duration")[seed % 4]
    places = [{"id": k, "x": rng.randint(30, 42), "y": rng.randint(0, 12)} for k in range(1, 19)]
    requests = []
    for k in range(9):
        opens = rng.randint(0, 25)
        pickup = {"location": 2 * k + 1, "window": [40 + opens, 56 + opens], "service": 4}
        delivery = {"location": 2 * k + 2, "window": [75, 98], "service": 4}
        request = {"id": k, "amount": rng.randint(3, 6), "pickup": pickup, "delivery": delivery}
        optional = objective != "vehicles" and rng.random() < 0.25
        requests.append(request | ({"penalty": rng.randint(30, 70)} if optional else {}))
    vehicles = [
        {"id": "van", "count": rng.choice((2, 3, 9)), "capacity": 10, "start": 0},
        {"id": "truck", "capacity": 13, "start": 0, "costs": {"fixed": 25, "waiting": 1}},
    ]
    data = {"objective": objective, "vehicles": vehicles, "requests": requests}
    data["locations"] = [{"id": 0, "x": 0, "y": 0}, *places]
    if seed % 3 == 0:
        points = [(place["x"], place["y"]) for place in data["locations"]]
        noisy = [[math.dist(a, b) * rng.uniform(0.6, 1.1) for b in points] for a in points]
        data["travel"] = {"distance": noisy}
    return data


@functools.cache
def knotty(seed, single_stops=0.0):
    data = with_single_stops(knotty_data(seed), random.Random(seed), single_stops)
    instance = pdptw.Instance.from_dict(data)
    return instance, brute_force(instance)


def laden_data(seed, requests=6):
    """Mostly single stops, on which the order of the loads decides more than the windows do."""
    rng = random.Random(seed)
    objective, dimensions = rng.choice(OBJECTIVES), rng.choice((1, 1, 2))
    points = [(rng.randint(0, 30), rng.randint(0, 30)) for _ in range(requests + 2)]
    width, pairs = rng.choice((60, 150, None)), rng.choice((0, 1, 2))
    kinds = rng.choice((["delivery"], ["pickup"], *[["delivery", "pickup", "returns"]] * 4))

    def load():
        return [rng.choice((0, 1, 2, 2.5, 3, 4, 5, 6)) for _ in range(dimensions)]

    def stop():
        opens = rng.randint(0, 90)
        window = {"window": [opens, opens + width]} if width else {}
        return {"location": rng.randrange(len(points)), "service": rng.choice((0, 3)), **window}

    def request(k):
        kind = "pair" if k < pairs else rng.choice(kinds)
        ends = {"pair": ["pickup", "delivery"], "returns": ["delivery"]}.get(kind, [kind])
        keys = {end: stop() for end in ends} | ({"returns": load()} if kind == "returns" else {})
        optional = objective != "vehicles" and rng.random() < 0.15
        return {"id": k, "amount": load(), **keys} | ({"penalty": 30} if optional else {})

    van = {"id": "van", "count": rng.choice((1, 2, 3, None)), "start": 0, "window": [0, 400]}
    van |= {"capacity": [rng.choice((8, 10, 13))] * dimensions, "end": rng.choice((0, 0, 1, None))}
    van["costs"] = {"fixed": rng.choice((0, 25)), "waiting": rng.choice((0, 0, 0.5))}
    data = {
        "objective": objective,
        "locations": [{"id": k, "x": x, "y": y} for k, (x, y) in enumerate(points)],
        "vehicles": [van],
        "requests": rng.sample([request(k) for k in range(requests)], requests),
    }
    if seed % 3 == 0:
        noisy = [[math.dist(a, b) * rng.uniform(0.4, 1.2) for b in points] for a in points]
        data["travel"] = {"distance": noisy}
    return data


@functools.cache
def laden(seed):
    instance = pdptw.Instance.from_dict(laden_data(seed))
    return instance, brute_force(instance)


def required_unserved(instance, result):
    optional = {job.id for job in instance.resolved.requests if job.penalty is not None}
    return sum(entry.request not in optional for entry in result.unserved)


def shortfall(instance, result):
    """The priority and the number of the required requests that a result leaves out."""
    left_out = {entry.request for entry in result.unserved}
    priority = sum(job.priority for job in instance.resolved.requests if job.id in left_out)
    return priority, required_unserved(instance, result)


def has_shifts(instance):
    return any(vehicle.shift for vehicle in instance.resolved.vehicles)


def assert_no_false_claim(instance, result, answer):
    """Whatever the result says it has proved is true."""
    if result.status == "infeasible":
        assert answer.required_unserved
    least = answer.priority_unserved, answer.required_unserved
    if result.partial_bound is not None and shortfall(instance, result) >= least:
        is_covered = instance.objective != "vehicles" or answer.vehicles <= result.vehicles
        assert result.partial_bound <= answer.value * (1 + 1e-7) + 1e-6 or not is_covered
    if answer.required_unserved:
        return
    counts = instance.objective == "vehicles"
    if counts and result.vehicles_bound is not None:
        assert result.vehicles_bound <= answer.vehicles
    if result.bound is not None and not (counts and result.vehicles < answer.vehicles):
        assert result.bound <= answer.value * (1 + 1e-7) + 1e-6
    if result.status == "optimal":
        assert result.value <= answer.value * (1 + 1e-6) + 1e-6


def assert_best(instance, result, answer):
    """The plan is as good as the exhaustive one, which tries two handovers, shift by shift."""
    counts = instance.objective == "vehicles"
    assert shortfall(instance, result) == (answer.priority_unserved, answer.required_unserved)
    assert not counts or result.vehicles == answer.vehicles
    if not (has_shifts(instance) and result.value < answer.value):
        assert result.value == pytest.approx(answer.value, rel=1e-6, abs=1e-5)


def assert_proved(instance, result, answer):
    assert_no_false_claim(instance, result, answer)
    assert_best(instance, result, answer)
    assert result.status == ("infeasible" if answer.required_unserved else "optimal")


def problem_of(instance):
    return build_problem(instance.resolved)


def every_route(problem):
    """Each feasible route with its cost, by trying every order and every alternative."""
    evaluator, requests, routes = Evaluator(problem), problem.requests, {}
    tasks = [range(*ends) for ends in itertools.pairwise(requests.first_task.tolist())]
    nodes = [range(*ends) for ends in itertools.pairwise(requests.first_node.tolist())]

    def grow(way, made):
        if len(way) > 1 and evaluator.earliest_start(way) > problem.nodes.closes[way[-1]] + 1e-5:
            return
        whole = made and all(own[-1] in made for own in tasks if made.intersection(own))
        if whole and (cost := evaluator.cost((*way, way[0] + 1))) < math.inf:
            routes[*way, way[0] + 1] = cost
        for own in tasks:
            for task in [task for task in own[:-1] if task not in made] or {own[-1]} - made:
                for node in nodes[task]:
                    grow((*way, node), made | {task})

    for start in problem.fleet.start_node[problem.fleet.count > 0].tolist():
        grow((start,), frozenset())
    return routes


def assert_evaluator_agrees_with_checker(instance, problem, route):
    """Both schedule a route, and the checker judges the evaluator's times. Return if feasible."""
    evaluator = Evaluator(problem, is_final=True)
    cost, quick_cost = evaluator.cost(route), Evaluator(problem).cost(route)
    (timed,) = to_indexed(instance.resolved, problem, [route])
    own = pdptw.check(instance, plan_from_indexed(instance, [replace(timed, **_NO_TIMES)]))
    if cost == math.inf:
        assert broken_rules(own)
        assert quick_cost == math.inf
        return False
    assert quick_cost == pytest.approx(cost)
    given = pdptw.check(instance, plan_from_indexed(instance, [timed]))
    value = problem.cost_unit * evaluator.solution([route]).value
    # Under periods the checker settles one shift after another, and the evaluator may do better.
    # Rounding may also break a tie between two departures there.
    has_periods = problem.travel.period_count.max() > 1
    for report in [given] if has_periods and None in timed.visits else [given, own]:
        assert not broken_rules(report)
        assert report.value == pytest.approx(value, abs=1e-4)
    for report in [given] if has_periods else [given, own]:
        assert report.duration == pytest.approx(evaluator.buffer.duration, abs=1e-4)
    return True
