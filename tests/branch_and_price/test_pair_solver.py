"""The prover for plain pairs, against exhaustive search and against the general solver."""

import itertools
from collections import Counter
from functools import partial

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.branch_and_price.paths import (
    allowances,
    branching,
    column_generation,
    cut_loop,
    diving,
    efforts,
    pairs,
    tree,
)
from pdptw_exact.branch_and_price.paths.candidates import Candidates
from pdptw_exact.branch_and_price.paths.pairs import PairSolver
from pdptw_exact.branch_and_price.paths.strong_branching import StrongBranching
from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.pairs import passes
from pdptw_exact.pricing.pairs.pricer import PairPricer
from pdptw_exact.pricing.paths.pricer import Effort
from support import path_solvers
from support.builders import line, request, stop
from support.pair_days import KINDS, pair_data, pair_day
from support.path_solvers import NO_HEURISTIC
from support.scales import backwards, can_be_reversed, false_claims_of_exact
from support.solving import assert_proved

prove = partial(path_solvers.prove, PairSolver)


@pytest.fixture
def takes_small_days(monkeypatch):
    monkeypatch.setattr(pairs, "_MIN_REQUESTS", 1)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("kind", KINDS)
def test_the_solver_alone_finds_and_proves_the_optimum(kind, seed):
    prove(*pair_day(kind, seed))


@pytest.mark.parametrize("seed", range(20, 34))
def test_exact_proves_days_with_shifts(seed):
    instance, answer = pair_day("shifts", seed)
    assert_proved(instance, pdptw.solve(instance, method="exact", threads=1), answer)


@pytest.mark.parametrize(("keys", "status"), [({}, "infeasible"), ({"penalty": 5}, "optimal")])
def test_a_day_on_which_nothing_can_be_served(keys, status):
    day = line(request("A", stop(10, [0, 5]), 30, **keys), van={"shift": {"length": 100}})
    result = pdptw.solve(day, method="exact", without=["quick-bounds"])
    assert (result.status, result.vehicles) == (status, 0)


def test_a_route_takes_as_many_handovers_as_pay():
    """Each trip takes 20, and so does a shift: three changes of drivers avoid all overtime."""
    trips = [request(k, stop(0, [30 * k, 30 * k]), 10, amount=1) for k in range(4)]
    shift = {"length": 20, "handover": 5, "overtime_cost": 3}
    result = pdptw.solve(
        line(*trips, van={"capacity": 1, "shift": shift}), method="exact", warm_start=False
    )
    kinds = [visit.kind for visit in result.plan.routes[0].stops]
    assert (result.status, result.value, kinds.count("handover")) == ("optimal", 80, 3)


@pytest.mark.usefixtures("takes_small_days")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["knotty", "kitchens"])
@pytest.mark.slow
def test_the_mirror_image_has_the_same_optimum(kind, seed):
    data, (_, answer) = pair_data(kind, seed), pair_day(kind, seed)
    for vehicle in data["vehicles"]:
        vehicle["window"] = [0, 500]
    assert can_be_reversed(data)
    mirrored = pdptw.Instance.from_dict(backwards(data))
    assert_proved(mirrored, pdptw.solve(mirrored, method="exact", warm_start=False), answer)


@pytest.mark.usefixtures("takes_small_days")
@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_no_claim_is_false_at_any_scale(seed):
    assert not false_claims_of_exact(seed)


@pytest.mark.slow
@pytest.mark.parametrize(("cuts", "fired"), [(True, "cuts"), (False, "nodes")])
def test_cuts_and_branching_on_pairs_close_nodes_without_enumeration(cuts, fired):
    days = (pair_day(kind, seed) for kind in ("knotty", "kitchens") for seed in range(14))
    counts = sum(
        (prove(*day, enumeration=False, cuts=cuts, **NO_HEURISTIC) for day in days), Counter()
    )
    assert counts[fired] > 10


@pytest.mark.slow
@pytest.mark.parametrize("strong", [True, False])
@pytest.mark.parametrize("columns_per_row", [1, 100])
def test_branching_closes_enumerated_nodes(strong, columns_per_row, monkeypatch):
    """Children by a pair lose paths. With few columns, trial LPs may be whole too soon."""
    monkeypatch.setattr(cut_loop, "_MAX_MIP_COLUMNS", 0)
    monkeypatch.setattr(branching, "_COLUMNS_PER_ROW", columns_per_row)
    with_pairing, lost = Candidates._with_pairing, []

    def spy(self, *arguments):
        children = with_pairing(self, *arguments)
        lost.extend(len(self._node.pool) - len(child.pool) for child in children)
        return children

    monkeypatch.setattr(Candidates, "_with_pairing", spy)
    for kind, seed in itertools.product(("knotty", "kitchens", "riders"), range(14)):
        prove(*pair_day(kind, seed), cuts=False, strong_branching=strong, **NO_HEURISTIC)
    assert np.count_nonzero(lost) > 10


@pytest.mark.slow
def test_so_does_branching_on_a_requests_vehicle_type(monkeypatch):
    monkeypatch.setattr(cut_loop, "_MAX_MIP_COLUMNS", 0)
    monkeypatch.setattr(Candidates, "by_fleet", lambda _: [])
    kinds = Counter()

    def last(_self, candidates, *_):
        kinds[candidates[-1].key[0]] += 1
        return candidates[-1]

    monkeypatch.setattr(StrongBranching, "best", last)
    for seed in range(30):
        prove(*pair_day("riders", seed), cuts=False, **NO_HEURISTIC)
    assert kinds["served by a type"]


@pytest.mark.slow
def test_exact_passes_replace_dear_heuristic_ones_that_take_as_long(monkeypatch):
    price, asked = PairPricer.price, []

    def spy(self, query, thresholds, effort, budget):
        asked.append(effort)
        return price(self, query, thresholds, effort, budget)

    def fine_passes():
        asked.clear()
        for seed in range(6):
            prove(*pair_day("knotty", seed))
        return asked.count(Effort.FINE)

    monkeypatch.setattr(PairPricer, "price", spy)
    monkeypatch.setattr(column_generation, "_CHEAP_PASS", 0)
    monkeypatch.setattr(passes, "_HARD_PASS", 1.0)
    usual = fine_passes()
    monkeypatch.setattr(efforts, "_DEAR_HEURISTIC_PASS", 0)
    assert fine_passes() < usual / 2


@pytest.mark.slow
def test_where_enumeration_fails_part_of_the_gap_is_searched(monkeypatch):
    monkeypatch.setattr(allowances, "_BYTES_PER_PARTIAL_PATH", path_solvers.MEMORY / 100)
    assert sum(prove(*pair_day("knotty", seed))["trials"] for seed in range(12))


@pytest.mark.slow
def test_so_it_is_where_enumeration_waits_for_cuts(monkeypatch):
    monkeypatch.setattr(allowances.PairAllowances, "should_wait_for_cuts", lambda *_: True)
    assert sum(prove(*pair_day("knotty", seed))["trials"] for seed in range(12))


@pytest.mark.slow
def test_dives_find_better_plans_and_leave_the_proof_sound(monkeypatch):
    monkeypatch.setattr(allowances.PairAllowances, "should_wait_for_cuts", lambda *_: True)
    monkeypatch.setattr(diving, "_MIP_COLUMNS", 0)
    gains = []

    def spy(generation, *arguments):
        before = generation.stage.upper_bound
        diving.dive(generation, *arguments)
        gains.append(generation.stage.upper_bound < before)

    monkeypatch.setattr(tree, "dive", spy)
    days = (pair_day(kind, seed) for kind in ("knotty", "kitchens") for seed in range(14))
    assert sum(prove(*day)["dive_steps"] for day in days) > 10
    assert any(gains)


@pytest.mark.usefixtures("takes_small_days")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_two_threads_prove_the_same_and_repeat(seed, monkeypatch):
    monkeypatch.setattr(passes, "_HARD_PASS", 1.0)
    instance, answer = pair_day("knotty", seed)
    first, second = (
        pdptw.solve(instance, method="exact", threads=2, iterations=200) for _ in range(2)
    )
    assert_proved(instance, first, answer)
    assert first.statistics["pricing_rounds"] == second.statistics["pricing_rounds"]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_run_that_is_cut_short_claims_nothing_false_and_goes_on(kind, seed):
    prove(*pair_day(kind, seed), budgets=[Budget(work=3000 * 1.3**turn) for turn in range(20)])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_the_general_solver_agrees_on_larger_days(seed):
    instance = pdptw.generate("kang", requests=14, seed=seed)
    keys = {"method": "exact", "warm_start": False}
    ours, general = (
        pdptw.solve(instance, without=off, **keys) for off in ([], ["bidirectional-pairs"])
    )
    assert (ours.status, ours.value) == (general.status, pytest.approx(general.value))
    assert (
        ours.statistics["bound_source"] == PairSolver.source != general.statistics["bound_source"]
    )
