import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.sparse.csgraph import floyd_warshall

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.formulations.bounds import load_distance
from pdptw_exact.formulations.bounds.assignment import (
    ArcLowerBounds,
    assignment_bound,
    nearest_stop_bound,
)
from pdptw_exact.formulations.bounds.fleet import capacity_bound, clique_bound, working_time_bound
from pdptw_exact.formulations.bounds.load_distance import load_distance_bounds
from pdptw_exact.formulations.bounds.spanning_tree import spanning_tree_bounds
from pdptw_exact.formulations.solvers.interior_point import solve_interior_point, solve_simplex
from pdptw_exact.solving.quick_bounds import raise_quick_bounds
from support.builders import line, request
from support.foldable import foldable
from support.solving import knotty, laden, mixed, problem_of


@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_quick_bounds_never_pass_the_optimum(single_stops):
    checked = 0
    for seed in range(100):
        instance, answer = mixed(seed, single_stops)
        arcs = ArcLowerBounds(problem_of(instance))
        if answer.required_unserved or not len(arcs.vehicles):
            continue
        checked += 1
        assert nearest_stop_bound(arcs, answer.vehicles, Budget()) <= answer.value + 1e-6, seed
        for routes in (0, 5), (answer.vehicles, answer.vehicles):
            assert assignment_bound(arcs, routes, Budget()) <= answer.value + 1e-6, seed
        assert working_time_bound(arcs, Budget()) <= answer.vehicles, seed
    assert checked > 70


@pytest.mark.slow
def test_capacity_bound_never_passes_the_fewest_routes_and_often_meets_them():
    met = 0
    for seed in range(60):
        instance, answer = laden(seed)
        bound = capacity_bound(problem_of(instance))
        assert answer.required_unserved or bound <= answer.vehicles, seed
        met += bound == answer.vehicles > 1
    assert met > 10


@pytest.mark.parametrize(
    ("requests", "routes"),
    [
        ([request(k, None, 10, amount=4) for k in range(5)], 2),
        ([request(k, None, 10, amount=4, returns=4.1) for k in range(5)], 3),
        ([request("A", None, 10, amount=6), request("B", 10, None, amount=6)], 1),
        ([request(k, 10, None, amount=6, penalty=1) for k in range(5)], 0),
        ([request("A", None, 10, amount=6), request("B", None, 10, amount=1e6)], 1),
        ([request(k, 10, 20, amount=6) for k in range(5)], 0),
    ],
)
def test_capacity_bound_counts_required_preloads_and_postloads_apart(requests, routes):
    assert capacity_bound(problem_of(line(*requests, van={"capacity": 10, "count": 5}))) == routes


@pytest.mark.slow
def test_loads_and_trees_never_pass_the_optimum_and_often_beat_the_assignment():
    days = [mixed(seed, seed % 3 / 3) for seed in range(100)] + list(map(laden, range(60)))
    days += [foldable(k, seed) for k in ("warehouse", "plant", "full loads") for seed in range(16)]
    days += [knotty(seed) for seed in range(8)]
    wins = Counter()
    for number, (instance, answer) in enumerate(days):
        arcs = ArcLowerBounds(problem := problem_of(instance))
        if answer.required_unserved or not len(arcs.vehicles):
            continue
        routes = int(problem.requests.required.any()), problem.requests.count
        by_loads, by_trees = load_distance_bounds(arcs, routes[0], Budget()), 0.0
        if problem.requests.required.all():
            by_trees = max(spanning_tree_bounds(arcs, routes, 2 * answer.value, Budget()))
        assert max(by_loads.value, by_trees) <= answer.value + 1e-6, number
        assert by_loads.routes <= answer.vehicles, number
        by_assignment = assignment_bound(arcs, routes, Budget())
        wins.update(loads=int(by_loads.value > by_assignment), trees=int(by_trees > by_assignment))
    assert min(wins["loads"], wins["trees"]) > 20


@pytest.mark.parametrize("ends", [(0, 10), (10, 0), (None, 10), (10, None)])
def test_full_trips_there_and_back_meet_the_bound_on_loads(ends):
    """Six half loads make three trips of 20, and a day holds just one."""
    van = {"capacity": 10, "count": 5, "window": [0, 25], "costs": {"fixed": 7}}
    arcs = ArcLowerBounds(
        problem_of(line(*(request(k, *ends, amount=5) for k in range(6)), van=van))
    )
    assert load_distance_bounds(arcs, 1, Budget()) == (pytest.approx(3 * 27, rel=1e-5), 3)


def test_a_load_may_take_a_short_cut_through_other_stops():
    """From 0 to 1 the road is 100 long, but by way of 2 it is 2."""
    ends = [{"pickup": {"location": 0}, "delivery": {"location": to}} for to in (1, 2)]
    day = {
        "locations": [{"id": k} for k in range(3)],
        "travel": {"distance": [[0, 100, 1], [1, 0, 1], [1, 1, 0]]},
        "vehicles": [{"id": "van", "start": 0, "capacity": 1}],
        "requests": [{"id": "A", "amount": 1, **ends[0]}, {"id": "B", "amount": 0, **ends[1]}],
    }
    arcs = ArcLowerBounds(problem_of(pdptw.Instance.from_dict(day)))
    assert load_distance_bounds(arcs, 1, Budget()).value == pytest.approx(3, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_landmarks_bound_the_shortest_ways_of_pairs(seed, monkeypatch):
    rng, count = random.Random(seed), 12
    points = [complex(rng.uniform(0, 30), rng.uniform(0, 30)) for _ in range(2 * count)]
    roads = np.array([[abs(a - b) * rng.uniform(1, 1.5) for b in points] for a in points])
    day = {
        "locations": [{"id": k} for k in range(2 * count)],
        "travel": {"distance": roads.tolist()},
        "vehicles": [{"id": "van", "start": 0, "capacity": 1}],
        "requests": [request(k, 2 * k, 2 * k + 1, amount=1) for k in range(count)],
    }
    arcs = ArcLowerBounds(problem_of(pdptw.Instance.from_dict(day)))
    pickups = np.arange(0, 2 * count, 2)
    shortest = floyd_warshall(roads)[pickups, pickups + 1]

    def ways():
        return load_distance._Roads(arcs, Budget()).of_pairs(pickups, pickups + 1)[0]

    assert ways() == pytest.approx(shortest)
    monkeypatch.setattr(load_distance, "_MAX_SOURCES_TIMES_ARCS", 4 * roads.size)
    assert (ways() <= shortest).all()
    assert 0.5 * shortest.sum() < ways().sum() < 0.99 * shortest.sum()


def test_trees_join_the_clusters_that_an_assignment_leaves_apart():
    stops = [request(k, None, place) for k, place in enumerate((10, 10, 50, 50))]
    arcs = ArcLowerBounds(problem_of(line(*stops)))
    assert assignment_bound(arcs, (1, 1), Budget()) == pytest.approx(20)
    assert 90 < max(spanning_tree_bounds(arcs, (1, 1), 200, Budget())) <= 100


@pytest.mark.parametrize(
    ("capacity", "source"), [(2, "loads and distances"), (None, "spanning trees")]
)
def test_a_large_day_gets_the_bound_that_suits_it(capacity, source):
    rng = random.Random(0)
    requests = [request(k, *rng.sample(range(0, 60, 10), 2), amount=1) for k in range(90)]
    problem = problem_of(line(*requests, van={"capacity": capacity} if capacity else {}))
    incumbent, start = Incumbent(problem), int(problem.fleet.start_node[0])
    incumbent.offer([(start, *range(180), start + 1)])
    raise_quick_bounds(incumbent, Budget())
    assert incumbent.bound_source == source


def test_quick_bounds_have_their_known_values():
    arcs = ArcLowerBounds(
        problem_of(line(request("A", 10, 30), van={"window": [0, 60], "costs": {"fixed": 7}}))
    )
    assert nearest_stop_bound(arcs, 1, Budget()) == pytest.approx(67)
    assert assignment_bound(arcs, (1, 1), Budget()) == pytest.approx(67)
    assert assignment_bound(arcs, (0, 0), Budget()) == math.inf


@pytest.mark.parametrize("seed", range(4))
def test_clique_bound_is_the_largest_clique_of_a_small_graph(seed):
    upper = np.triu(np.random.default_rng(seed).random((22, 22)) < 0.4, 1)
    conflicts = upper | upper.T
    size = clique_bound(conflicts, 22, Budget())

    def has_clique(size):
        groups = itertools.combinations(range(22), size)
        return any(all(conflicts[pair] for pair in itertools.combinations(g, 2)) for g in groups)

    assert has_clique(size)
    assert not has_clique(size + 1)


@pytest.mark.parametrize("seed", range(5))
def test_interior_point_agrees_with_the_simplex_method(seed):
    rng = np.random.default_rng(seed)
    matrix = csc_array(np.hstack([rng.random((20, 150)) < 0.2, np.eye(20)]))
    costs, rhs = np.append(rng.uniform(5, 10, 150), [100] * 20), np.ones(20)
    central = solve_interior_point(matrix, costs, rhs, 1e-7, Budget())
    value = costs @ solve_simplex(matrix, costs, rhs, Budget()).primal
    assert (costs @ central.primal, rhs @ central.dual) == pytest.approx((value, value))
    assert (matrix.T @ central.dual <= costs + 1e-7).all()
