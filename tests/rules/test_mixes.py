"""Mixes of the further rules with the rest of the model, by every method that takes them."""

import itertools
import random

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.priorities import weights_of
from pdptw_exact.model.fields import MAX_PRIORITY
from pdptw_exact.solving.context import broken_rules
from support.brute_force import brute_force
from support.builders import line, request
from support.further_rules import with_further_rules
from support.rule_days import ruled_day, some_rules, varied_data
from support.scales import exact_optimum, false_claims, scaled_data_with_rules
from support.solving import (
    assert_best,
    assert_no_false_claim,
    assert_proved,
    knotty_data,
    laden_data,
    shortfall,
)

GENERAL = ("bidirectional-pairs",)
TREE = ("route-listing", "column-mip", "cuts")
PROOFS = (
    {},
    {"warm_start": False},
    {"warm_start": False, "without": GENERAL},
    {"warm_start": False, "without": GENERAL + TREE},
)
RECIPES = ("alns", "bons", "naccache", "tam-kwan")


def lacks_precision(result):
    return any("floating point" in note for note in result.notes)


def assert_proved_in_every_way(instance, answer):
    for keys in PROOFS:
        result = pdptw.solve(instance, method="exact", iterations=50, threads=1, **keys)
        assert_proved(instance, result, answer)
        assert not answer.required_unserved or result.partial_gap < 1e-5


@pytest.mark.parametrize("seed", [*range(28), 93, 100, 233])
def test_mix_of_rules_agrees_with_exhaustive_search(seed):
    instance, answer = ruled_day(seed, some_rules(seed))
    assert_proved_in_every_way(instance, answer)
    assert_best(instance, pdptw.solve(instance, method="alns", iterations=3000, threads=1), answer)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_so_do_days_whose_lp_is_fractional_and_days_of_single_stops(seed):
    data = laden_data(seed, 5) if seed % 2 else knotty_data(seed // 2)
    rules = set(some_rules(seed)) - (set() if data["objective"] == "cost" else {"due"})
    instance = pdptw.Instance.from_dict(with_further_rules(data, random.Random(seed), rules))
    assert_proved_in_every_way(instance, brute_force(instance))


@pytest.mark.parametrize("seed", range(12))
def test_large_priorities_are_told_apart_by_one_or_a_note_says_why_not(seed):
    rng, data = random.Random(seed), laden_data(seed, 5) if seed % 2 else knotty_data(seed // 2)
    data["vehicles"] = [data["vehicles"][0] | {"count": rng.choice((1, 2)), "max_stops": 4}]
    if seed % 3 == 0:
        data["vehicles"][0] |= {"max_stops": None, "count": 1}
    large = rng.choice((1000, 10**6, MAX_PRIORITY))
    for order in data["requests"]:
        if "penalty" not in order:
            order["priority"] = rng.choice((0, 1, large // 2, large - 1, large))
    instance = pdptw.Instance.from_dict(data)
    answer = brute_force(instance)
    for keys in PROOFS:
        result = pdptw.solve(instance, method="exact", iterations=50, threads=1, **keys)
        assert_no_false_claim(instance, result, answer)
        if large == 1000 or not lacks_precision(result):
            assert_proved(instance, result, answer)
            assert not answer.required_unserved or result.partial_gap < 1e-5


@pytest.mark.parametrize("seed", range(30))
def test_weights_rank_every_set_by_priority_and_then_by_size(seed):
    rng = random.Random(seed)
    priorities = [
        rng.choice((0, 1, 1, 2, 3, 4, 5)) * rng.choice((1, 2, 10, 1000)) for _ in range(7)
    ]
    day = line(*(request(k, 10, 20, priority=p) for k, p in enumerate(priorities)))
    members = np.array(list(itertools.product((0, 1), repeat=len(priorities))))
    wanted = members @ priorities * 100 + members.sum(axis=1)
    weights = members @ weights_of(day.resolved.requests)
    assert (np.sign(weights[:, None] - weights) == np.sign(wanted[:, None] - wanted)).all()


def test_priorities_in_tiers_get_small_weights():
    tiers = 0, 1, 1, 1000, 2000, MAX_PRIORITY
    day = line(*(request(k, 10, 20, priority=p) for k, p in enumerate(tiers)))
    assert weights_of(day.resolved.requests) == [1 + 6 * k for k in (0, 1, 1, 3, 6, 12)]


@pytest.mark.parametrize("seed", range(12))
def test_run_that_is_cut_short_claims_nothing_false(seed):
    instance, answer = ruled_day(seed, some_rules(seed))
    for iterations in 0, 20:
        result = pdptw.solve(instance, iterations=iterations, threads=1)
        assert_no_false_claim(instance, result, answer)
        assert_no_false_claim(instance, pdptw.bound(instance, plan=result, threads=1), answer)


@pytest.mark.parametrize("seed", range(7))
@pytest.mark.parametrize("method", RECIPES)
@pytest.mark.slow
def test_recipe_keeps_every_rule(method, seed):
    instance = pdptw.Instance.from_dict(varied_data(seed, some_rules(seed), (10, 14)))
    result = pdptw.solve(instance, method=method, iterations=100, threads=1)
    report = pdptw.check(instance, pdptw.Plan.from_dict(result.to_dict()))
    assert (broken_rules(report), report.value) == ([], pytest.approx(result.value))


@pytest.mark.parametrize("seed", range(36))
def test_mixed_scales_are_proved(seed):
    instance = pdptw.Instance.from_dict(scaled_data_with_rules(seed))
    answer = exact_optimum(instance)
    for keys in PROOFS[:3]:
        result = pdptw.solve(instance, method="exact", iterations=50, threads=1, **keys)
        assert not false_claims(instance, result, answer)
        if not lacks_precision(result):
            assert result.status in ("optimal", "infeasible")
            assert shortfall(instance, result) == (
                answer.priority_unserved,
                answer.required_unserved,
            )
