"""The rules in the labels for pairs, against every route."""

import numpy as np
import pytest

from pdptw_exact.core.rules.registry import RULES
from pdptw_exact.jit.rows import column_of
from pdptw_exact.pricing.pairs import passes
from pdptw_exact.pricing.pairs.states import PairLabel
from support.pair_pricing import RandomPricing, assert_misses_no_route, labelled_sides, labels_made
from support.rule_days import DRAWN_AS

IN_LABELS = [DRAWN_AS[rule.key] for rule in RULES if rule.hooks().extend]
MIXES = [
    "lifo+ride_times",
    "goods+max_stops+max_driving+ride_times",
    "setup+ride_times+max_driving",
    "breaks+due+lifo",
]
SHARES = 0.05, 0.4, 0.99


def assert_misses_none_at_any_midpoint(kind, seed):
    """The midpoint decides which side has a rule's conflict, and whether the join has it."""
    pricing = RandomPricing(kind, seed, max_dual=(0.8, 0.3)[seed % 2], has_cuts=seed % 3 > 0)
    for number, time in enumerate(np.linspace(20, 150, 6)):
        for each in pricing.pricer._passes:
            each._midpoint.forwards = time
        assert_misses_no_route(pricing, SHARES[number % len(SHARES)])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", IN_LABELS + MIXES)
@pytest.mark.sampled
def test_pricing_and_enumeration_miss_no_route(kind, seed):
    assert_misses_none_at_any_midpoint(kind, seed)


@pytest.mark.parametrize("seed", range(20, 23))
@pytest.mark.parametrize("kind", IN_LABELS + MIXES)
@pytest.mark.slow
def test_nor_do_they_with_completion_bounds(kind, seed, monkeypatch):
    monkeypatch.setattr(passes, "_HARD_PASS", 1.0)
    assert_misses_none_at_any_midpoint(kind, seed)


@pytest.mark.parametrize("kind", IN_LABELS)
@pytest.mark.slow
def test_labels_dominate_within_a_state_and_with_fewer_open_requests(kind, monkeypatch):
    def within_states(side):
        side.margins = side.margins + np.inf

    assert labels_made(monkeypatch, kind) < labels_made(monkeypatch, kind, within_states)
    # A label that a later one dominates is left with a negative state.
    state, sides = column_of(PairLabel, "state"), labelled_sides(monkeypatch, kind, within_states)
    assert any((side.labels[: side.size, state] < 0).any() for side in sides)
