"""The bundle method in both solvers, on days so small that it must be made to run."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.sparse import csc_array

import pdptw_exact as pdptw
from pdptw_exact.branch_and_price import bundle, solver
from pdptw_exact.branch_and_price.paths import stabilised, tree
from pdptw_exact.branch_and_price.paths.pairs import PairSolver
from pdptw_exact.branch_and_price.paths.vrptw import VrptwSolver
from pdptw_exact.core.budget import Budget
from pdptw_exact.formulations.solvers.interior_point import ProximalTerm, solve_interior_point
from pdptw_exact.pricing.pairs import passes
from pdptw_exact.pricing.paths.pricer import Effort
from support.foldable import foldable
from support.pair_days import KINDS, pair_day
from support.path_solvers import prove
from support.scales import false_claims_of_exact
from support.solving import assert_proved, knotty, mixed

GENERAL = ["folding", "few-routes", "bidirectional-pairs"]


@pytest.fixture
def pricing_is_hard(monkeypatch):
    monkeypatch.setattr(solver, "MAX_SMALL_DAY", 0)
    monkeypatch.setattr(stabilised, "_HARD_PASS", dict.fromkeys(Effort, 1.0))
    monkeypatch.setattr(passes, "_HARD_PASS", 1.0)


@pytest.mark.parametrize(("cost", "duals"), [(100, [3, 6]), (7, [2, 5])])
def test_proximal_duals_rise_evenly_from_their_centre_until_a_column_is_in_the_way(cost, duals):
    """One route serves two requests, whose duals would rise from 1 and 4 by 2 each."""
    term = ProximalTerm(centre=np.array([1.0, 4.0]), weights=np.array([0.5, 0.5]))
    point = solve_interior_point(
        csc_array(np.ones((2, 1))),
        np.array([cost], float),
        np.ones(2),
        1e-7,
        Budget(),
        proximal=term,
    )
    assert point.dual == pytest.approx(duals, abs=1e-4)


@pytest.mark.usefixtures("pricing_is_hard")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_prover_for_pairs_ends_in_the_same_proofs(kind):
    counts = sum((prove(PairSolver, *pair_day(kind, seed)) for seed in range(10)), Counter())
    assert counts["bundle_steps"] > 10


@pytest.mark.usefixtures("pricing_is_hard")
@pytest.mark.slow
def test_so_does_the_prover_for_folded_days(monkeypatch):
    monkeypatch.setattr(tree, "MAX_SMALL_DAY", 0)
    kinds = "warehouse", "plant", "full loads"
    days = (foldable(kind, seed) for kind in kinds for seed in range(8))
    assert sum((prove(VrptwSolver, *day) for day in days), Counter())["bundle_steps"] > 10


@pytest.mark.usefixtures("pricing_is_hard")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_its_bounds_hold_whenever_it_is_cut_short(seed):
    budgets = [Budget(work=3000 * 1.2**turn) for turn in range(30)]
    assert prove(PairSolver, *pair_day("knotty", seed), budgets=budgets)["bundle_steps"]


@pytest.mark.usefixtures("pricing_is_hard")
@pytest.mark.parametrize("prover", [PairSolver, solver.BranchCutAndPrice])
@pytest.mark.parametrize("idle_steps", [bundle._MAX_IDLE_STEPS, 1])
@pytest.mark.slow
def test_passes_that_are_given_up_and_steps_that_stall_leave_true_bounds(
    prover, idle_steps, monkeypatch
):
    adapt, outcomes = bundle.Bundle._adapt, Counter()

    def spy(self, predicted, gained, work):
        adapt(self, predicted, gained, work)
        outcomes.update(given_up=gained is None, stalled=self._idle_steps >= idle_steps)

    monkeypatch.setattr(bundle.Bundle, "_adapt", spy)
    monkeypatch.setattr(bundle, "_MIN_ALLOWANCE", 1.0)
    monkeypatch.setattr(bundle, "_MAX_IDLE_STEPS", idle_steps)
    # The general solver leaves shifts to a second run.
    kinds = [kind for kind in KINDS if kind != "shifts" or prover is PairSolver]
    for kind, seed in itertools.product(kinds, range(3)):
        budgets = [Budget(work=3000 * 1.5**turn) for turn in range(14)]
        prove(prover, *pair_day(kind, seed), budgets=budgets)
    assert outcomes["given_up"] > 10
    assert outcomes["stalled"] or idle_steps > 1


@pytest.mark.usefixtures("pricing_is_hard")
@pytest.mark.parametrize("day", [mixed, knotty])
@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.slow
def test_the_general_solver_ends_in_the_same_proofs(day, warm_start):
    steps = 0
    for seed in range(0, 32, 2) if day is mixed else range(6):
        instance, answer = day(seed, single_stops=seed % 3 / 4)
        result = pdptw.solve(instance, method="exact", warm_start=warm_start, without=GENERAL)
        assert_proved(instance, result, answer)
        steps += result.statistics.get("bundle_steps", 0)
    assert steps > 10


@pytest.mark.usefixtures("pricing_is_hard")
@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_no_claim_is_false_at_any_scale(seed):
    assert not false_claims_of_exact(seed)
