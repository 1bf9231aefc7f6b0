import functools
from collections import Counter
from types import SimpleNamespace

import pytest

import pdptw_exact as pdptw
from pdptw_exact.branch_and_price import (
    conflicts,
    enumeration,
    master,
    root,
    solver,
    subset_row_cuts,
)
from pdptw_exact.branch_and_price.params import SWITCHES, Techniques
from pdptw_exact.branch_and_price.solver import BranchCutAndPrice
from pdptw_exact.branch_and_price.stages import ObjectiveStage
from pdptw_exact.branch_and_price.t_route_bound import TRouteBound
from pdptw_exact.branch_and_price.tree import branching
from pdptw_exact.branch_and_price.tree.master import ScipMaster
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.preprocessing import preprocess
from pdptw_exact.core.relaxations import without_shifts
from pdptw_exact.pricing import subproblem
from pdptw_exact.pricing.labelling import driver
from pdptw_exact.pricing.params import PricingParams
from pdptw_exact.pricing.pricer import Pricer
from pdptw_exact.pricing.subproblem import Subproblem
from support.builders import line, request, stop
from support.solving import assert_no_false_claim, assert_proved, knotty, mixed, problem_of

SEEDS = range(12)
TREE = ("route-listing", "column-mip", "cuts")


def solve_all(without, seeds=SEEDS, single_stops=0.0):
    """Prove the knotty instances with no heuristic; return the statistics added up."""
    totals = Counter()
    for seed in seeds:
        instance, answer = knotty(seed, single_stops)
        result = pdptw.solve(instance, method="exact", warm_start=False, without=without)
        assert_proved(instance, result, answer)
        totals.update({key: n for key, n in result.statistics.items() if isinstance(n, int)})
    return totals


def always(*_arguments, **_keywords):
    return True


# By technique: a function that only it calls (with such arguments), and what would pre-empt it.
SIGNS = {
    "central-duals": (master, "solve_interior_point", always, ()),
    "dominance": (Pricer, "_solve_exactly", always, ()),
    "relaxed-elementarity": (
        subproblem,
        "build_pricing_data",
        lambda *_, ng_relaxation, **__: ng_relaxation,
        (),
    ),
    "either-direction": (
        Subproblem,
        "pricing_pass",
        lambda _, __, backwards, *___, **____: backwards,
        (),
    ),
    "completion-bounds": (Subproblem, "add_completion_bounds", always, ()),
    "cuts": (subset_row_cuts, "separate", always, ("route-listing", "column-mip")),
    "limited-memory": (subset_row_cuts, "_memory", always, ("route-listing", "column-mip")),
    "route-listing": (Pricer, "enumerate_routes", always, ("column-mip",)),
    "strong-branching": (branching, "solve_lp", always, TREE),
    "column-mip": (root, "restricted_master_heuristic", always, ()),
    "walk-bound": (TRouteBound, "run_up_to", always, ()),
    "quick-bounds": (conflicts, "clique_bound", always, ()),
}


@pytest.mark.parametrize("name", SWITCHES)
@pytest.mark.slow
def test_switch_turns_its_technique_off_and_the_proof_holds(name, monkeypatch):
    owner, function, is_sign, also = SIGNS[name]
    original, signs = getattr(owner, function), []

    def spy(*arguments, **keywords):
        signs.append(is_sign(*arguments, **keywords))
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, function, spy)
    # Treat these small instances as hard and large, so that every technique is due.
    monkeypatch.setattr(solver, "PricingParams", functools.partial(PricingParams, hard_work=0))
    monkeypatch.setattr(solver, "MAX_SMALL_DAY", 0)
    if name in ("dominance", "either-direction"):
        # A beam that is never complete leaves the proof to exact passes.
        monkeypatch.setattr(driver, "limit_to_beam", lambda run, _: setattr(run, "truncated", True))
    solve_all(also, SEEDS[:4])
    assert any(signs)
    signs.clear()
    solve_all([name, *also], SEEDS[:6])
    assert not any(signs)


@pytest.mark.parametrize("also", [(), ("limited-memory",), ("dominance",), ("central-duals",)])
@pytest.mark.slow
def test_proof_holds_where_cuts_are_priced(also):
    assert solve_all(["route-listing", "column-mip", *also])["cuts"] > 10


@pytest.mark.parametrize("also", [(), ("strong-branching",), ("central-duals",), ("dominance",)])
@pytest.mark.slow
def test_proof_holds_where_the_tree_branches(also):
    assert solve_all([*TREE, *also])["nodes"] > 2 * len(SEEDS)


@pytest.mark.parametrize(
    ("without", "count"), [(TREE[:2], "cuts"), (TREE, "nodes"), (TREE[1:], "routes_listed")]
)
@pytest.mark.slow
def test_proof_holds_with_single_stops_by_cuts_by_the_tree_and_by_enumeration(without, count):
    assert solve_all(without, single_stops=0.5)[count] > len(SEEDS)


@pytest.mark.slow
def test_tree_holds_when_it_must_price_scips_own_duals_and_rays(monkeypatch):
    """SCIP gets none of the columns that central duals find, and so has to ask for its own."""
    add = ScipMaster.add

    def add_only_when_asked(master, numbers):
        asked = (
            master.generation.counts["farkas_rounds"] + master.generation.counts["simplex_rounds"]
        )
        fresh, master.asked = asked != getattr(master, "asked", asked), asked
        return fresh and add(master, numbers)

    monkeypatch.setattr(ScipMaster, "add", add_only_when_asked)
    totals = solve_all(TREE)
    assert totals["farkas_rounds"] > 10
    assert totals["simplex_rounds"] > 10


def outcome(incumbent):
    best = incumbent.best
    status = (
        "infeasible" if incumbent.unserved_bound else "optimal" if incumbent.is_optimal else "open"
    )
    return SimpleNamespace(
        status=status,
        value=best.value,
        bound=incumbent.bound,
        partial_bound=None,
        vehicles=len(best.routes),
        vehicles_bound=incumbent.vehicles_bound,
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_stopping_at_any_point_leaves_no_false_claim(seed):
    instance, answer = knotty(seed)
    techniques = Techniques(
        enumeration=seed % 2 == 0, restricted_master_heuristic=False, cuts=seed % 4 < 2
    )
    statuses = []
    for work in [2000 * 1.8**step for step in range(12)]:
        incumbent = Incumbent(problem_of(instance))
        BranchCutAndPrice(incumbent, techniques, 2**30).run(Budget(work=work))
        assert_no_false_claim(instance, outcome(incumbent), answer)
        statuses.append(outcome(incumbent).status)
    assert statuses[0] != "optimal"


@pytest.mark.parametrize("seed", SEEDS[:6])
@pytest.mark.parametrize("calls", [1, 4, 12, 30])
@pytest.mark.sampled
def test_label_cap_in_any_round_costs_the_proof_but_not_the_bound(seed, calls, monkeypatch):
    """From some round on, every pass gives up after a few labels."""
    made, complete = Counter(), Pricer._run_pass

    def capped(pricer, run, caps, budget):
        made["passes"] += 1
        cut_short = made["passes"] > 3 * calls
        return complete(pricer, run, type(caps)(caps.memory, 40) if cut_short else caps, budget)

    monkeypatch.setattr(Pricer, "_run_pass", capped)
    instance, answer = knotty(seed)
    result = pdptw.solve(instance, method="exact", warm_start=False, without=TREE, time_limit=20)
    assert_no_false_claim(instance, result, answer)
    assert calls > 1 or result.status != "optimal"


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_t_routes_bound_the_value_and_the_routes(seed, single_stops):
    instance, answer = mixed(seed, single_stops) if seed >= 12 else knotty(seed, single_stops)
    plan = pdptw.solve(instance, method="alns", iterations=500, threads=1)
    problem = without_shifts(problem_of(instance))
    incumbent = Incumbent(problem)
    BranchCutAndPrice(incumbent, Techniques(), 2**30).run(Budget())
    graphs = [
        preprocess(problem, v, Budget())
        for v in range(problem.fleet.size)
        if problem.fleet.count[v]
    ]
    incumbent.vehicles_bound = 0
    for level, best in ("value", answer.value), ("routes", plan.vehicles):
        bounds = []
        TRouteBound(ObjectiveStage(level, incumbent), graphs).run_up_to(1, bounds.append, Budget())
        assert plan.status == "incomplete" or max(bounds, default=0.0) <= best + 1e-6
        # Without windows there may be too many t-routes to search, but the knotty days have some.
        assert seed >= len(SEEDS) or max(bounds) > 0


def test_t_routes_meet_the_optimum_where_windows_leave_one_order():
    """Two requests in a row: the only t-route that makes all four stops is the route, of 80."""
    ends = [stop(place, [place, place]) for place in (10, 20, 30, 40)]
    problem = problem_of(line(request("A", *ends[:2]), request("B", *ends[2:])))
    incumbent, start, bounds = Incumbent(problem), int(problem.fleet.start_node[0]), []
    incumbent.offer([(start, 0, 1, 2, 3, start + 1)])
    graphs = [preprocess(problem, 0, Budget())]
    TRouteBound(ObjectiveStage("value", incumbent), graphs).run_up_to(1, bounds.append, Budget())
    assert bounds[0] < 80
    assert max(bounds) == pytest.approx(80, rel=1e-3)


@pytest.mark.slow
def test_partial_enumeration_proves_no_more_than_its_share_of_the_gap(monkeypatch):
    """Every full enumeration counts as too long, so only the partial ones are made."""
    monkeypatch.setattr(root, "close_by_enumeration", lambda *_: False)
    for module in root, enumeration:
        monkeypatch.setattr(module, "restricted_master_heuristic", lambda *_: None)
    assert solve_all(["cuts"])["routes_listed"] > 0
