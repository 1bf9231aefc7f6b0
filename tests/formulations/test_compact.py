import subprocess
import sys
from pathlib import Path

import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.build import build_problem
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.solving.methods.compact import CompactSolver, refuse_unmodelled
from pdptw_exact.solving.options import Options
from support.brute_force import brute_force
from support.builders import line, line_data, request, stop
from support.cases import CASES, assert_answers
from support.random_instances import PLAIN, random_instance

METHODS = ("compact-scip", "compact-cpsat")
MODELLED = (*PLAIN, "multi_pickup", "alternatives", "windows_bound", "days")
WITH_WINDOWS = tuple(feature for feature in MODELLED if feature != "no_windows")
UNIX = 1_800_000_000

both_methods = pytest.mark.parametrize("method", METHODS)


def solve(instance, method, *, warm_start=False, time_limit=120):
    """Without the quick bounds, so that every proof is the method's own."""
    return pdptw.solve(
        instance,
        method=method,
        warm_start=warm_start,
        time_limit=time_limit,
        threads=1,
        without=["quick-bounds"],
    )


def outcome(instance, result):
    """Return the required requests unserved, the routes if they count, and the value."""
    required = {each.id for each in instance.resolved.requests if each.penalty is None}
    unserved = sum(entry.request in required for entry in result.unserved)
    assert result.status == ("infeasible" if unserved else "optimal")
    return unserved, result.vehicles * (instance.resolved.objective == "vehicles"), result.value


def assert_proves_the_optimum(instance, method, *, warm_start=False):
    unserved, routes, value, _ = brute_force(instance)
    expected = unserved, routes * (instance.resolved.objective == "vehicles"), value
    result = solve(instance, method, warm_start=warm_start)
    assert outcome(instance, result) == pytest.approx(expected, rel=1e-6, abs=1e-5)
    return result


def on_roads(*requests, times, van=None, **keys):
    """The line's six locations, with only the roads in `times`."""
    places = range(0, 60, 10)
    matrix = [[times.get((origin, target)) for target in places] for origin in places]
    return line(*requests, van=van, travel={"time": matrix}, **keys)


@both_methods
@pytest.mark.parametrize("name", [name for name in CASES if "value" in CASES[name]["meta"]])
@pytest.mark.sampled
def test_known_answers(name, method):
    instance = pdptw.Instance.from_dict(CASES[name])
    assert_answers(CASES[name], *outcome(instance, solve(instance, method, warm_start=True)))


@both_methods
@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_agrees_with_exhaustive_search(seed, warm_start, method, single_stops):
    instance = pdptw.Instance.from_dict(
        random_instance(seed, features=MODELLED, single_stops=single_stops)
    )
    assert_proves_the_optimum(instance, method, warm_start=warm_start)


@pytest.mark.parametrize(
    ("seed", "requests"), [(0, 8), (21, 9), (36, 9), (7, 10), (13, 11), (28, 11), (39, 12)]
)
def test_branch_and_price_agrees_with_both_models(seed, requests):
    data = random_instance(seed, features=WITH_WINDOWS, requests=(requests, requests))
    instance = pdptw.Instance.from_dict(data)
    proved = outcome(instance, solve(instance, "exact"))
    for method in "exact", *METHODS:
        result = solve(instance, method, warm_start=True)
        assert outcome(instance, result) == pytest.approx(proved, rel=1e-6), method


@both_methods
@pytest.mark.parametrize(("excess", "routes"), [(9e-7, 1), (1.2e-6, 2)])
@pytest.mark.parametrize("limit", ["window", "capacity", "max_distance", "max_duration"])
@pytest.mark.sampled
def test_a_limit_is_met_within_the_tolerance_and_no_further(limit, excess, routes, method):
    """One van does all three only by exceeding a limit, which no single arc gives away."""
    last = stop(40, [0, 43 - excess]) if limit == "window" else stop(40)
    fit = {"capacity": 3, "max_distance": 50, "max_duration": 53}
    van = {"count": 3, "end": 50, "costs": {"fixed": 1000}}
    van |= {limit: fit[limit] - excess} if limit in fit else {}
    if limit == "max_distance":
        van |= {"start": None, "end": None, "max_distance": 30 - excess}
    ends = {"max_distance": [(10, 20), (20, 30), (30, 40)]}.get(limit, [(10, last)] * 3)
    requests = [
        request(name, stop(origin, [0, 35], service=1), target, amount=1)
        for name, (origin, target) in zip("ABC", ends, strict=True)
    ]
    assert assert_proves_the_optimum(line(*requests, van=van), method).vehicles == routes


@both_methods
def test_stops_no_time_apart_form_no_subtour_and_keep_their_order(method):
    requests = [request("A", 40, 50), request("B", 50, 40), request("C", 10, 20)]
    times = {(0, 10): 1, (10, 20): 1, (20, 0): 1, (40, 50): 0, (50, 40): 0}
    instance = on_roads(*requests, times=times | {(20, 40): 70, (50, 0): 30})
    assert assert_proves_the_optimum(instance, method).value == 102


@both_methods
def test_a_request_that_is_in_time_only_by_way_of_another(method):
    requests = [request("A", 10, stop(40, [0, 4])), request("B", 20, 30)]
    times = {(0, 10): 1, (10, 20): 1, (20, 30): 1, (30, 40): 1, (40, 0): 1, (10, 40): 50}
    assert assert_proves_the_optimum(on_roads(*requests, times=times), method).value == 5


@both_methods
@pytest.mark.parametrize("waiting", [0.01, 1 / 3, 50])
@pytest.mark.parametrize("early", [UNIX, 0])
def test_waiting_is_costed_on_a_unix_clock(early, waiting, method):
    instance = line(
        request("A", stop(10, [early + 20, early + 30.1]), stop(20, [early + 100.7, None])),
        request("B", stop(50, [UNIX, UNIX + 90]), 30),
        request("C", 40, stop(10, [None, UNIX + 500])),
        van={"count": 2, "costs": {"distance": 0, "driving": 1, "waiting": waiting}},
    )
    assert_proves_the_optimum(instance, method)


@both_methods
def test_a_value_near_the_tolerance_is_still_proved(method):
    """The model may use the tolerance to wait less, which the evaluator must put right."""
    instance = line(
        request("A", stop(10, [0, 10]), stop(20, [20.001, 30])),
        van={"costs": {"distance": 0, "waiting": 1}},
    )
    result = solve(instance, method)
    assert (result.status, result.value) == ("optimal", pytest.approx(0.001))


@both_methods
@pytest.mark.parametrize("time_limit", [0, 0.02, 0.1, 0.3])
def test_a_run_cut_short_claims_nothing_false(time_limit, method):
    instance = pdptw.Instance.from_dict(
        random_instance(24, features=WITH_WINDOWS, requests=(12, 12))
    )
    optimum = 428.434  # Proved by branch-and-price, and rounded to three decimals.
    result = solve(instance, method, time_limit=time_limit)
    assert result.status != "infeasible"
    assert result.bound <= optimum + 1e-3


@both_methods
def test_a_stopped_budget_leaves_the_incumbent_as_it_was(method):
    incumbent, budget = Incumbent(build_problem(line(request("A", 10, 20)).resolved)), Budget()
    options = Options(method=method, threads=1)
    budget.stop()
    CompactSolver(incumbent, options).run(budget)
    assert (incumbent.best.routes, incumbent.bound, incumbent.unserved_bound) == ((), 0, 0)


@both_methods
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"travel": {"periods": [{"from": 0, "until": 9, "factor": 2}]}}, "not model periods"),
        ({"van": {"shift": {"length": 60}}}, "not model shifts, which the vehicle 'van'"),
        ({"requests": [request(n, 10, 20) for n in range(400)]}, "640,000 arcs.*most is 500,000"),
    ],
)
def test_refuses_by_name_what_it_does_not_model(keys, words, method):
    resolved = pdptw.Instance.from_dict(line_data(request("A", 10, 20), **keys)).resolved
    with pytest.raises(pdptw.InputError, match=f"'{method}'.*{words}"):
        refuse_unmodelled(resolved, method)


def test_only_the_three_index_model_grows_with_the_fleet():
    resolved = line(*(request(n, 10, 20) for n in range(60)), van={"count": None}).resolved
    refuse_unmodelled(resolved, "compact-cpsat")
    with pytest.raises(pdptw.InputError, match="too large"):
        refuse_unmodelled(resolved, "compact-scip")


def test_or_tools_is_not_loaded_until_it_is_needed():
    code = "import sys, pdptw_exact.solving.methods.compact; print('ortools' in sys.modules)"
    root = Path(__file__).parents[2]
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True)
    assert printed.strip() == "False"
