"""The open-request relaxation, against every route.

Small days would end long before their first sweep, so here sweeps follow each label.
"""

import math

import numpy as np
import pytest

from pdptw_exact.jit.lanes import LANES
from pdptw_exact.pricing.pairs import cells, passes, sweeps
from pdptw_exact.pricing.pairs.open_request import NO_ROUTE
from pdptw_exact.solving.parallel.spare_thread import SpareThread
from support.pair_days import KINDS
from support.pair_pricing import RandomPricing, assert_misses_no_route, labels_made

pytestmark = pytest.mark.slow

SHARP = {"max_dual": 0.3, "has_cuts": False}


@pytest.fixture(autouse=True)
def buckets_swept(monkeypatch):
    """Sweep at once, eight times, and from 4 buckets up. Return the buckets of each sweep."""
    monkeypatch.setattr(passes, "_HARD_PASS", 1.0)
    monkeypatch.setattr(passes, "_PATIENCE", math.inf)
    for name, value in {
        "_FIRST_TURN": 0.0,
        "_SHORT_TURN": 0.0,
        "_LONG_TURN": 0.0,
        "_FIRST_BUCKETS": 4,
        "_STALLED_SHARE": math.inf,
    }.items():
        monkeypatch.setattr(sweeps, name, value)
    swept, sweep = [], sweeps.Sweeps.sweep

    def spy(self, budget):
        sweep(self, budget)
        swept.append(self._buckets)
        self.count = getattr(self, "count", 0) + 1
        if self.count == 8:
            self.turn = math.inf

    monkeypatch.setattr(sweeps.Sweeps, "sweep", spy)
    return swept


@pytest.mark.parametrize(
    ("share", "max_dual", "has_cuts"), [(0.0, 0.4, False), (0.1, 0.2, False), (0.05, 0.8, True)]
)
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", KINDS)
def test_pricing_and_enumeration_miss_no_route(kind, seed, share, max_dual, has_cuts):
    assert_misses_no_route(RandomPricing(kind, seed, 0, max_dual, has_cuts), share)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("padding", [LANES - 6, LANES - 3, 119])
def test_nor_do_they_where_the_lanes_fill_several_vectors(padding, seed, buckets_swept):
    assert_misses_no_route(RandomPricing("kitchens", seed, padding, **SHARP), 0.05)
    assert buckets_swept


@pytest.mark.parametrize("seed", range(4))
def test_nor_on_two_threads(seed, buckets_swept):
    pricing = RandomPricing("knotty", seed, **SHARP)
    with SpareThread() as pricing.budget.spare_thread:
        assert_misses_no_route(pricing, 0.05)
    assert buckets_swept


@pytest.mark.parametrize("seed", range(4))
def test_nor_where_units_are_coarse(seed, monkeypatch, buckets_swept):
    monkeypatch.setattr(sweeps, "_ROOM_FOR_SUMS", 1 << 14)
    assert_misses_no_route(RandomPricing("knotty", seed, **SHARP), 0.05)
    assert buckets_swept


@pytest.mark.parametrize("seed", range(4))
def test_nor_where_costs_pass_the_range_of_the_units(seed, monkeypatch, buckets_swept):
    monkeypatch.setattr(sweeps, "_ROOM_FOR_SUMS", 1)
    assert_misses_no_route(RandomPricing("knotty", seed, **SHARP), 0.05)
    assert buckets_swept


def test_sweeps_drop_labels_and_finer_buckets_drop_more(monkeypatch, buckets_swept):
    refined = labels_made(monkeypatch, "knotty", threshold=None)
    assert max(buckets_swept) > 4
    monkeypatch.setattr(sweeps, "_MAX_BUCKETS", 4)
    coarse = labels_made(monkeypatch, "knotty", threshold=None)
    monkeypatch.setattr(sweeps, "_FIRST_TURN", math.inf)
    assert refined < coarse < labels_made(monkeypatch, "knotty", threshold=None)


def test_a_requests_lane_is_shut_where_two_loads_do_not_fit(monkeypatch):
    fix_lanes, shut = cells._fix_lanes, []

    def spy(bounds, side):
        fix_lanes(bounds, side)
        by_node = bounds.least_entries.reshape(len(side.graph.opens), -1)
        shut.append(np.count_nonzero(by_node == NO_ROUTE, axis=1).max())

    monkeypatch.setattr(cells, "_fix_lanes", spy)
    for seed in range(12):
        assert_misses_no_route(RandomPricing("mixed", seed, **SHARP), 0.05)
    # A pickup always shuts its own lane.
    assert max(shut) > 1


def test_a_pass_with_no_memory_for_cells_does_without(monkeypatch, buckets_swept):
    monkeypatch.setattr(sweeps, "VECTOR_BYTES", math.inf)
    assert_misses_no_route(RandomPricing("knotty", 0))
    assert not buckets_swept
