"""Branch-cut-and-price over customers, against exhaustive search and against the general solver."""

from collections import Counter
from functools import partial

import pytest

import pdptw_exact as pdptw
from pdptw_exact.branch_and_price.params import Techniques
from pdptw_exact.branch_and_price.paths import cut_loop, tree, vrptw
from pdptw_exact.branch_and_price.paths.vrptw import VrptwSolver
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from support import path_solvers
from support.builders import line, request, stop
from support.foldable import KINDS, foldable, foldable_data
from support.path_solvers import MEMORY, NO_HEURISTIC
from support.scales import backwards
from support.solving import assert_proved, problem_of

prove = partial(path_solvers.prove, VrptwSolver)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("kind", KINDS)
def test_the_solver_alone_finds_and_proves_the_optimum(kind, seed):
    prove(*foldable(kind, seed))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_exact_proves_a_day_and_its_mirror_image(kind, seed):
    instance, answer = foldable(kind, seed)
    assert_proved(instance, pdptw.solve(instance, method="exact", threads=1), answer)
    mirrored = pdptw.Instance.from_dict(backwards(foldable_data(kind, seed)))
    result = pdptw.solve(mirrored, method="exact", warm_start=False, threads=1)
    assert_proved(mirrored, result, answer)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("techniques", "most_mip_columns", "fired"),
    [
        ({"enumeration": False}, 0, ("arcs_fixed", "capacity_cuts", "cuts", "nodes")),
        ({"enumeration": False, "cuts": False}, 0, ("nodes", "infeasible_paths")),
        ({"enumeration": False, "strong_branching": False}, 0, ("nodes",)),
        ({"cuts": False}, 0, ("routes_listed", "nodes", "infeasible_paths")),
        ({}, 5, ("routes_listed", "cuts", "mips")),
    ],
    ids=["cuts", "branching", "plain branching", "branching on a pool", "cuts on a pool"],
)
def test_each_way_to_close_a_node_is_taken(monkeypatch, techniques, most_mip_columns, fired):
    monkeypatch.setattr(vrptw, "_FIRST_NEIGHBOURS", 2)
    monkeypatch.setattr(cut_loop, "_MAX_MIP_COLUMNS", most_mip_columns)
    counts = Counter()
    for kind in KINDS:
        for seed in range(12):
            counts += prove(*foldable(kind, seed), **techniques, **NO_HEURISTIC)
    assert all(counts[name] for name in fired), counts


@pytest.mark.slow
def test_cuts_that_make_pricing_slow_are_taken_back(monkeypatch):
    monkeypatch.setattr(cut_loop, "_ROLLBACK_FACTOR", 0)
    days = (foldable("deliveries", seed) for seed in range(6))
    counts = sum((prove(*day, enumeration=False, **NO_HEURISTIC) for day in days), Counter())
    assert counts["rollbacks"]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["warehouse", "plant"])
@pytest.mark.slow
def test_trips_as_columns_give_the_optimum(kind, seed):
    prove(*foldable(kind, seed, windows=False, is_plain=True))


@pytest.mark.parametrize("packings", [0, 100], ids=["with routes", "with trips"])
@pytest.mark.slow
def test_trips_that_fit_the_fleet_only_in_total_need_another_vehicle(monkeypatch, packings):
    """Three trips of 60 fill two days of 90 exactly, but no day has room for two of them."""
    monkeypatch.setattr(tree, "_FAILED_PACKINGS_PER_PAIR", packings)
    loads = (
        request(name, 0, 30, amount=amount)
        for name, amount in zip("ABCD", (9, 9, 5, 4), strict=True)
    )
    day = line(*loads, van={"count": 4, "capacity": 9, "window": [0, 90], "costs": {"fixed": 100}})
    incumbent = Incumbent(problem_of(day))
    prover = VrptwSolver(incumbent, Techniques(), MEMORY)
    prover.run(Budget())
    assert (incumbent.best.value, incumbent.is_optimal) == (480, True)
    assert prover.counts["infeasible_paths"]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_run_that_is_cut_short_claims_nothing_false_and_goes_on(kind, seed):
    prove(*foldable(kind, seed), budgets=[Budget(work=3000 * 1.3**turn) for turn in range(20)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["warehouse", "plant", "full loads"])
def test_the_general_solver_agrees_on_larger_days(kind, seed):
    data = foldable_data(kind, seed, orders=7, windows=True)
    for order in data["requests"]:
        order["delivery" if kind == "plant" else "pickup"]["service"] = 0
    instance, settings = pdptw.Instance.from_dict(data), {"method": "exact", "threads": 1}
    folded = pdptw.solve(instance, warm_start=False, without=["quick-bounds"], **settings)
    general = pdptw.solve(instance, without=["folding"], **settings)
    assert (folded.status, folded.value) == (general.status, pytest.approx(general.value))
    assert folded.status == "infeasible" or folded.statistics["bound_source"] == VrptwSolver.source


def test_customers_at_one_address_with_no_service_do_not_keep_a_path_going(monkeypatch):
    monkeypatch.setattr(vrptw, "_FIRST_NEIGHBOURS", 1)
    visits = (request(number, None, stop(10 + number % 2 * 10, [0, 30])) for number in range(8))
    incumbent = Incumbent(problem_of(line(*visits)))
    VrptwSolver(incumbent, Techniques(), MEMORY).run(Budget())
    assert (incumbent.best.value, incumbent.is_optimal) == (40, True)


def test_fixed_costs_get_a_bound_on_the_fleet():
    instance, answer = foldable("deliveries", 3, windows=True, is_plain=True)
    data = instance.to_dict()
    data["vehicles"][0]["costs"]["fixed"] = 50
    result = pdptw.solve(pdptw.Instance.from_dict(data), method="exact", without=["quick-bounds"])
    assert 2 < result.vehicles_bound <= answer.vehicles


def test_with_too_little_memory_the_solver_gives_up():
    prover = VrptwSolver(Incumbent(problem_of(foldable("deliveries", 0)[0])), Techniques(), 100)
    prover.run(Budget())
    assert prover.has_given_up
