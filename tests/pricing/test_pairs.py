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
from pdptw_exact.core.preprocessing import START_NODE
from pdptw_exact.jit.rows import column_of
from pdptw_exact.pricing.bounds.completion import Split
from pdptw_exact.pricing.bounds.neighbourhoods import Cycle, Neighbourhoods
from pdptw_exact.pricing.bounds.relaxation import TRouteRelaxation
from pdptw_exact.pricing.pairs import passes, sides
from pdptw_exact.pricing.pairs.graph import PairGraph
from pdptw_exact.pricing.pairs.pricer import PairPricer
from pdptw_exact.pricing.pairs.states import NO_LABEL, NO_STATE, PairState
from pdptw_exact.pricing.paths.pricer import Effort
from pdptw_exact.solving.parallel.spare_thread import SpareThread
from support.pair_days import KINDS, pair_data
from support.pair_pricing import RandomPricing, assert_misses_no_route, labelled_sides, labels_made
from support.solving import every_route, problem_of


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
    pricing, threads, advance = RandomPricing(kind, seed), set(), sides.SideRunner.advance

    def spy(*arguments, **keys):
        threads.add(threading.get_ident())
        return advance(*arguments, **keys)

    monkeypatch.setattr(sides.SideRunner, "advance", spy)
    with SpareThread() as pricing.budget.spare_thread:
        assert_misses_no_route(pricing)
    assert len(threads) == 2 or not pricing.wanted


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
    labelled = labelled_sides(monkeypatch, "riders")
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
    first_label = column_of(PairState, "first_label")
    assert any(
        (side.states[NO_STATE + 1 : side.state_count, first_label] == NO_LABEL).any()
        for side in labelled_sides(monkeypatch, "knotty")
    )


@pytest.mark.usefixtures("has_completion_bounds")
@pytest.mark.slow
def test_ranked_successors_spare_labels_some_tests(monkeypatch):
    """The start's label has no cost, so it tries no successor whose bound reaches the limit."""
    advance, spared = sides.SideRunner.advance, []

    def spy(self, side, *arguments, **keys):
        has_ended = advance(self, side, *arguments, **keys)
        ranked = side.least_rest[side.ranked_at < math.inf]
        assert (ranked[:, :-1] <= ranked[:, 1:]).all()
        rests = side.least_rest[START_NODE]
        spared.extend(rests[side.has_completion_bounds & (rests >= side.completion_limit)])
        return has_ended

    monkeypatch.setattr(sides.SideRunner, "advance", spy)
    for seed in range(4):
        assert_misses_no_route(RandomPricing("knotty", seed), share=0.0)
    assert min(spared) < math.inf


@pytest.mark.usefixtures("has_completion_bounds")
@pytest.mark.slow
def test_the_first_sides_bounds_prune_the_search_for_the_seconds(monkeypatch):
    solve_within, sizes = TRouteRelaxation.solve_within, []

    def spy(self, bounds, limit, *arguments):
        solve_within(self, bounds, math.inf, *arguments)
        unpruned = self.search.count
        has_ended = solve_within(self, bounds, limit, *arguments)
        sizes.append((self.search.count, unpruned))
        return has_ended

    monkeypatch.setattr(TRouteRelaxation, "solve_within", spy)
    for seed in range(4):
        assert_misses_no_route(RandomPricing("knotty", seed), share=0.02)
    pruned, unpruned = np.sum(sizes, axis=0)
    assert pruned < unpruned


def test_room_for_labels_grows(monkeypatch):
    monkeypatch.setattr(sides, "_FIRST_ROOM", 30)
    assert labels_made(monkeypatch, "knotty") > 8 * 30


@pytest.mark.filterwarnings("error")
def test_the_sides_meet_within_the_day_though_no_road_leads_to_a_stop():
    data = pair_data("kitchens", 0)
    data["locations"].append({"id": "island"})
    data["travel"] = {"distance": [[3] * 7 + [None] for _ in range(7)] + [[None] * 7 + [0]]}
    data["requests"][0]["delivery"]["location"] = "island"
    data["vehicles"][0]["end"] = 0
    problem = problem_of(pdptw.Instance.from_dict(data))
    pricer = PairPricer(PairGraph.of(problem, Budget()), problem, 1e8, Budget())
    assert np.isinf(pricer._passes[0].preprocessed.closes).any()
    assert 0 < pricer._passes[0]._midpoint.forwards < 100
