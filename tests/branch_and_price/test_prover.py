import math
from collections import Counter
from types import SimpleNamespace

import pytest

import pdptw_exact as pdptw
from pdptw_exact.branch_and_price import closing
from pdptw_exact.branch_and_price.goal import Goal
from pdptw_exact.branch_and_price.ledger import Ledger
from pdptw_exact.branch_and_price.prover import Prover
from pdptw_exact.branch_and_price.scip_master import ScipMaster
from pdptw_exact.branch_and_price.shifts import without_shifts
from pdptw_exact.branch_and_price.techniques import NAMES, Techniques
from pdptw_exact.branch_and_price.walk_bound import WalkBound
from pdptw_exact.model.budget import Budget
from pdptw_exact.pricing.network import build_network
from pdptw_exact.pricing.oracle import Oracle
from support.solving import assert_no_false_claim, assert_proved, knotty, mixed, problem_of

SEEDS = range(12)
TREE = ("route-listing", "column-mip", "cuts")


def solve_all(without):
    """Prove the knotty instances with no heuristic; return the statistics added up."""
    totals = Counter()
    for seed in SEEDS:
        instance, answer = knotty(seed)
        result = pdptw.solve(instance, method="exact", warm_start=False, without=without)
        assert_proved(instance, result, answer)
        totals.update({key: n for key, n in result.statistics.items() if isinstance(n, int)})
    return totals


@pytest.mark.parametrize("name", NAMES)
def test_proof_holds_without_a_technique(name):
    assert solve_all([name])["columns"] > 0


@pytest.mark.parametrize("also", [(), ("limited-memory",), ("dominance",), ("central-duals",)])
def test_proof_holds_where_cuts_are_priced(also):
    assert solve_all(["route-listing", "column-mip", *also])["cuts"] > 10


@pytest.mark.parametrize("also", [(), ("strong-branching",), ("central-duals",), ("dominance",)])
def test_proof_holds_where_the_tree_branches(also):
    assert solve_all([*TREE, *also])["nodes"] > 2 * len(SEEDS)


def test_tree_holds_when_it_must_price_scips_own_duals_and_rays(monkeypatch):
    """SCIP gets none of the columns that central duals find, and so has to ask for its own."""
    add = ScipMaster.add

    def add_only_when_asked(master, numbers):
        asked = (
            master.generation.counts["farkas rounds"] + master.generation.counts["simplex rounds"]
        )
        fresh, master.asked = asked != getattr(master, "asked", asked), asked
        return fresh and add(master, numbers)

    monkeypatch.setattr(ScipMaster, "add", add_only_when_asked)
    totals = solve_all(TREE)
    assert totals["farkas_rounds"] > 10
    assert totals["simplex_rounds"] > 10


def outcome(ledger):
    best = ledger.best
    status = "infeasible" if ledger.missing_bound else "optimal" if ledger.is_optimal else "open"
    return SimpleNamespace(
        status=status,
        value=best.value,
        bound=ledger.bound,
        vehicles=len(best.routes),
        vehicles_bound=ledger.routes_bound,
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_stopping_at_any_point_leaves_no_false_claim(seed):
    instance, answer = knotty(seed)
    techniques = Techniques(route_listing=seed % 2 == 0, column_mip=False, cuts=seed % 4 < 2)
    statuses = []
    for work in [2000 * 1.8**step for step in range(12)]:
        ledger = Ledger(problem_of(instance))
        Prover(ledger, techniques, 2**30).run(Budget(work=work))
        assert_no_false_claim(instance, outcome(ledger), answer)
        statuses.append(outcome(ledger).status)
    assert statuses[0] != "optimal"


@pytest.mark.parametrize("seed", SEEDS[:6])
@pytest.mark.parametrize("calls", [1, 4, 12, 30])
def test_label_cap_in_any_round_costs_the_proof_but_not_the_bound(seed, calls, monkeypatch):
    """From some round on, every pass gives up after a few labels."""
    made, complete = Counter(), Oracle._complete

    def capped(oracle, run, caps, budget):
        made["passes"] += 1
        cut_short = made["passes"] > 3 * calls
        return complete(oracle, run, type(caps)(caps.memory, 40) if cut_short else caps, budget)

    monkeypatch.setattr(Oracle, "_complete", capped)
    instance, answer = knotty(seed)
    result = pdptw.solve(instance, method="exact", warm_start=False, without=TREE, time_limit=20)
    assert_no_false_claim(instance, result, answer)
    assert calls > 1 or result.status != "optimal"


@pytest.mark.parametrize("seed", range(60))
def test_walks_bound_the_value_and_the_routes(seed):
    instance, answer = mixed(seed) if seed >= 12 else knotty(seed)
    plan = pdptw.solve(instance, method="alns", iterations=500, threads=1)
    problem = without_shifts(problem_of(instance))
    ledger = Ledger(problem)
    Prover(ledger, Techniques(), 2**30).run(Budget())
    networks = [
        build_network(problem, v, Budget())
        for v in range(problem.fleet.size)
        if problem.fleet.count[v]
    ]
    ledger.routes_bound = 0
    for level, best in ("value", answer.value), ("routes", plan.vehicles):
        bounds = [-math.inf]
        WalkBound(Goal(level, ledger, lambda: None), networks).climb(bounds.append, Budget())
        assert plan.status == "incomplete" or max(bounds) <= best + 1e-6


def test_short_list_proves_no_more_than_its_share_of_the_gap(monkeypatch):
    """Every full list counts as too long, so only the short ones are made."""
    list_routes = closing.list_useful_routes

    def only_short(generation, branch, relaxed, limit, budget):
        is_short = limit < generation.goal.limit
        return list_routes(generation, branch, relaxed, limit, budget) if is_short else None

    monkeypatch.setattr(closing, "list_useful_routes", only_short)
    monkeypatch.setattr(closing, "improve_by_mip", lambda *_: None)
    assert solve_all(["cuts"])["routes_listed"] > 0
