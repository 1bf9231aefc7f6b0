"""The bidirectional labelling for plain pairs, against every route."""

import itertools
import math
import random
import threading
from dataclasses import replace

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import HANDOVER
from pdptw_exact.core.relaxations import without_shifts
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.jit.rows import column_of
from pdptw_exact.pricing.bounds.completion import Split
from pdptw_exact.pricing.bounds.neighbourhoods import Cycle, Neighbourhoods
from pdptw_exact.pricing.pairs import passes, sides
from pdptw_exact.pricing.pairs.graph import PairGraph
from pdptw_exact.pricing.pairs.pricer import PairPricer
from pdptw_exact.pricing.pairs.states import PairState
from pdptw_exact.pricing.paths.cuts import SubsetRowCut
from pdptw_exact.pricing.paths.graph import Subgraph
from pdptw_exact.pricing.paths.pricer import Effort, EnumerationOrder, Query
from pdptw_exact.solving.parallel.spare_thread import SpareThread
from support.pair_days import KINDS, behind_many_impossible, pair_data
from support.solving import every_route, problem_of


def at_best_handovers(evaluator, route):
    """A route's least cost over every set of gaps for handovers."""
    handover, best = route[0] + HANDOVER, evaluator.cost(route)
    if evaluator.problem.fleet.may_serve[evaluator.vehicle(route), handover]:
        for chosen in itertools.product((False, True), repeat=len(route) - 2):
            stops = (
                (node, handover) if after else (node,)
                for node, after in zip(route[1:-1], chosen, strict=True)
            )
            best = min(best, evaluator.cost((route[0], *itertools.chain(*stops), route[-1])))
    return best


class RandomPricing:
    """Random duals, cuts and branchings on a day, and the least reduced cost of each set."""

    def __init__(self, kind, seed, padding=0):
        """With `padding`, so many idle requests and cuts come before those that matter."""
        data = behind_many_impossible(pair_data(kind, seed), padding)
        self.problem = problem = problem_of(pdptw.Instance.from_dict(data))
        rng, requests = random.Random(seed), range(padding, problem.requests.count)
        self.graph = graph = PairGraph.of(problem, Budget())
        plain = problem_of(pdptw.Instance.from_dict(pair_data(kind, seed)))
        evaluator = Evaluator(plain)
        routes = {
            route: at_best_handovers(evaluator, route)
            for route in every_route(without_shifts(plain))
        }
        routes = {route: cost for route, cost in routes.items() if cost < math.inf}
        scale = np.median(list(routes.values()) or [1.0])
        duals = np.array([0] * padding + [rng.uniform(0, 0.8 * scale) for _ in requests])
        self.cuts = (SubsetRowCut((0, 1, 2), None),) * padding + tuple(
            SubsetRowCut(tuple(sorted(rng.sample(requests, size))), None)
            for size in (3, 3, 3, 2, 2)
        )
        penalties = [0.1] * padding + [rng.choice((0, 0.1, 0.3)) for _ in range(4)] + [-0.2]
        arc_duals = np.append(duals, np.zeros(graph.vertices - len(duals)))[graph.arcs.head]
        reduced_costs = graph.arc_costs(problem) - arc_duals
        self.query = Query(
            Subgraph.whole(graph), reduced_costs, duals, self.cuts, scale * np.array(penalties)
        )
        self.pricer = PairPricer(graph, problem, 1e8, Budget())
        self.budget = Budget()
        self.wanted = self.least_by_set(
            (evaluator.vehicle(r), [padding + k for k in evaluator.requests(r)], cost)
            for r, cost in routes.items()
        )

    def least_by_set(self, routes):
        least = {}
        for vehicle, requests, cost in routes:
            counts = [len(set(requests) & set(cut.members)) >= 2 for cut in self.cuts]
            reduced = (
                cost - self.query.customer_duals[requests].sum() + self.query.penalties @ counts
            )
            key = vehicle, frozenset(requests)
            least[key] = min(reduced, least.get(key, math.inf))
        return least

    def by_set(self, paths):
        graph = self.graph
        costs = graph.path_costs(paths, self.problem, graph.arc_costs(self.problem), Budget())
        vehicles = graph.arcs.vehicle[paths.first_arcs]
        return self.least_by_set(zip(vehicles, map(graph.customers_of, paths), costs, strict=True))

    def price(self, threshold):
        thresholds = np.full(self.graph.vehicle_types, threshold)
        return self.pricer.price(self.query, thresholds, Effort.EXACT, self.budget)

    def listed(self, limit):
        order = EnumerationOrder(
            self.query.reduced_costs, np.zeros(len(self.graph.arcs), int), 10**5
        )
        limits = np.full(self.graph.vehicle_types, limit)
        return self.pricer.reduce(self.query, limits, order, Budget())[1]


@pytest.fixture
def has_completion_bounds(monkeypatch):
    monkeypatch.setattr(passes, "_HARD_PASS", 1.0)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("kind", KINDS)
def test_pricing_and_enumeration_miss_no_route(kind, seed):
    assert_misses_no_route(RandomPricing(kind, seed))


@pytest.mark.usefixtures("has_completion_bounds")
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_nor_do_they_with_completion_bounds(kind, seed):
    assert_misses_no_route(RandomPricing(kind, seed))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("padding", [61, 119])
@pytest.mark.slow
def test_nor_where_sets_of_requests_and_of_cuts_take_two_words(padding, seed):
    assert_misses_no_route(RandomPricing(("kitchens", "riders")[seed % 2], seed, padding))


@pytest.mark.usefixtures("has_completion_bounds")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["mixed", "knotty", "kitchens", "limits"])
@pytest.mark.slow
def test_nor_where_those_bounds_remember_neighbours(kind, seed):
    pricing, neighbourhoods = RandomPricing(kind, seed), Neighbourhoods()
    stops = range(2 * pricing.graph.customers)
    pairs = random.Random(seed).sample(list(itertools.permutations(stops, 2)), 4 * len(stops))
    neighbourhoods.grow({Cycle(a, frozenset([b])): 1 for a, b in pairs}, math.inf)
    pricing.pricer.take_split(Split(np.zeros(len(stops)), neighbourhoods))
    assert_misses_no_route(pricing)


@pytest.mark.usefixtures("has_completion_bounds")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["knotty", "kitchens", "periods"])
@pytest.mark.slow
def test_nor_where_a_second_thread_labels_one_side(kind, seed, monkeypatch):
    monkeypatch.setattr(sides, "_FIRST_ROOM", 30)
    pricing, threads, run = RandomPricing(kind, seed), set(), sides.SideRunner.run

    def spy(*arguments):
        threads.add(threading.get_ident())
        run(*arguments)

    monkeypatch.setattr(sides.SideRunner, "run", spy)
    with SpareThread() as pricing.budget.spare_thread:
        assert_misses_no_route(pricing)
    assert len(threads) == 2 or not pricing.wanted


def assert_misses_no_route(pricing):
    costs = sorted(pricing.wanted.values()) or [0.0]
    limit = costs[len(costs) // 3] + 1e-4
    # Each pass moves the midpoint.
    for _ in range(3):
        found, least = pricing.price(limit)
        assert min(least.min(), limit) == pytest.approx(min(pricing.wanted.values(), default=limit))
        assert min(pricing.by_set(found).values(), default=limit) == pytest.approx(
            min(least.min(), limit)
        )
        listed = pricing.listed(limit)
        below = {key: cost for key, cost in pricing.wanted.items() if cost < limit}
        assert pricing.by_set(listed) == pytest.approx(below)
        assert len(listed) == len(below)


def labels_made(monkeypatch, kind, change=lambda side: None, threshold=1e6):
    """Price some days exactly, with each side changed before it runs; return the labels made."""
    sizes, run = [], sides.SideRunner.run

    def counting(self, side, *arguments):
        change(side)
        run(self, side, *arguments)
        sizes.append(side.size)

    with monkeypatch.context() as patch:
        patch.setattr(sides.SideRunner, "run", counting)
        for seed in range(4):
            pricing = RandomPricing(kind, seed)
            least = min(threshold, *pricing.wanted.values())
            assert pricing.price(threshold)[1].min() == pytest.approx(least)
    return sum(sizes)


def test_dominance_with_fewer_open_requests_fires(monkeypatch):
    def without_it(side):
        side.margins = side.margins + math.inf

    assert labels_made(monkeypatch, "mixed") < labels_made(monkeypatch, "mixed", without_it)


@pytest.mark.usefixtures("has_completion_bounds")
@pytest.mark.slow
def test_completion_bounds_fire(monkeypatch):
    def without_them(side):
        side.has_completion_bounds = False

    with_bounds = labels_made(monkeypatch, "knotty", threshold=0.0)
    assert with_bounds < labels_made(monkeypatch, "knotty", without_them, threshold=0.0)


@pytest.mark.slow
def test_riders_share_one_backward_side_and_each_has_its_own_least_cost(monkeypatch):
    labelled = []
    labels_made(monkeypatch, "riders", labelled.append)
    assert [side.graph.backwards for side in labelled[:5]] == [True, False, False, False, False]
    for seed in range(6):
        pricing = RandomPricing("riders", seed)
        for vehicle, least in enumerate(pricing.price(1e6)[1]):
            own = (cost for (kind, _), cost in pricing.wanted.items() if kind == vehicle)
            assert min(least, 1e6) == pytest.approx(min(own, default=1e6))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["knotty", "kitchens"])
@pytest.mark.parametrize("depth", [1, 5])
@pytest.mark.slow
def test_the_local_search_improves_routes_and_knows_their_reduced_costs(kind, seed, depth):
    pricing = RandomPricing(kind, seed)
    pricing.price(1e6)
    starts = pricing.listed(1e6)
    starts = starts.take(np.flatnonzero(np.diff(starts.first) == 3))
    thresholds = np.full(pricing.graph.vehicle_types, 1e6)
    query = replace(pricing.query, support=starts, depth=depth)
    found, least = pricing.pricer.price(query, thresholds, Effort.LOCAL, Budget())
    costs = pricing.by_set(found).values()
    assert max(costs) < math.inf
    assert least.min() == pytest.approx(min(costs))
    assert min(pricing.wanted.values()) - 1e-6 < least.min() < min(pricing.by_set(starts).values())


@pytest.mark.slow
def test_limits_rule_out_routes_on_most_of_their_days():
    fewer = 0
    for seed in range(8):
        data = pair_data("limits", seed)
        limited = len(every_route(problem_of(pdptw.Instance.from_dict(data))))
        for vehicle in data["vehicles"]:
            vehicle.update(max_duration=1000, max_distance=1000)
        fewer += 1.2 * limited < len(every_route(problem_of(pdptw.Instance.from_dict(data))))
    assert fewer > 4


def test_one_order_for_the_stops_at_a_place_saves_labels(monkeypatch):
    with_rule = labels_made(monkeypatch, "kitchens")
    monkeypatch.setattr(passes, "needless_arcs", lambda _, graph: np.zeros_like(graph.usable))
    assert with_rule < labels_made(monkeypatch, "kitchens")


def test_the_search_for_an_order_to_close_in_drops_labels(monkeypatch):
    """Only that search leaves a state with no label."""
    labelled = []
    labels_made(monkeypatch, "knotty", labelled.append)
    key, first_label = column_of(PairState, "key"), column_of(PairState, "first_label")
    assert any(
        ((side.states[:, key] > 0) & (side.states[:, first_label] == 0)).any() for side in labelled
    )


def test_room_for_labels_grows(monkeypatch):
    monkeypatch.setattr(sides, "_FIRST_ROOM", 30)
    assert labels_made(monkeypatch, "knotty") > 8 * 30
