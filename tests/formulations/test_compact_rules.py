"""The further rules in the compact models."""

import pytest

import pdptw_exact as pdptw
from pdptw_exact.solving.methods.compact import CompactSolver
from support.brute_force import brute_force
from support.builders import line, request, stop
from support.cases import FURTHER_CASES, assert_answers, priority_of
from support.random_instances import PLAIN, random_instance
from support.solving import assert_proved, required_unserved

RULES = ("ride_times", "due", "max_stops", "max_driving", "priority")
MODELLED = (*PLAIN, "multi_pickup", "alternatives", "windows_bound", "days", *RULES)
REFUSED = ("lifo", "goods", "setup", "breaks")
KNOWN = [name for name in FURTHER_CASES if not any(rule in name for rule in REFUSED)]


@pytest.fixture(params=["compact-scip", "compact-cpsat"])
def solve(request):
    """Without the quick bounds, so that every proof is the method's own."""
    defaults = {"warm_start": False, "time_limit": 120, "threads": 1, "without": ["quick-bounds"]}
    return lambda instance, **keys: pdptw.solve(instance, method=request.param, **defaults | keys)


@pytest.fixture
def _by_rows_alone(monkeypatch):
    """The evaluator's cuts would mend any missing row, so fail if one is called for."""

    def fail(_solver, routes):
        pytest.fail(f"the model misjudged one of {routes}")

    monkeypatch.setattr(CompactSolver, "_evaluate", fail)


def left_out(result):
    return [entry.request for entry in result.unserved]


@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.sampled
def test_known_answers(solve, name, warm_start):
    case = FURTHER_CASES[name]
    instance = pdptw.Instance.from_dict(case)
    result = solve(instance, warm_start=warm_start)
    unserved, priority = required_unserved(instance, result), priority_of(case, left_out(result))
    assert_answers(case, unserved, result.vehicles, result.value, priority)
    assert result.status == ("infeasible" if unserved else "optimal")


@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_agrees_with_exhaustive_search(solve, seed, warm_start, single_stops):
    always = [RULES[seed % len(RULES)]]
    data = random_instance(seed, features=MODELLED, always=always, single_stops=single_stops)
    instance = pdptw.Instance.from_dict(data)
    result, answer = solve(instance, warm_start=warm_start), brute_force(instance)
    assert_proved(instance, result, answer)
    assert priority_of(data, left_out(result)) == answer.priority_unserved


@pytest.mark.slow
def test_proves_a_dial_a_ride_benchmark(solve, data):
    result = solve(pdptw.read(data / "dial_a_ride" / "ab" / "a2-16.txt"))
    assert (result.status, round(result.value, 2)) == ("optimal", 294.25)


def two_calls_on_the_way(ride, **van):
    """Serving a request together with these is cheapest, and makes its ride 2 longer."""
    calls = [request(x, None, stop(x, [100, 150], service=1)) for x in (20, 30)]
    return line(ride, *calls, van={"count": 2, "end": 50} | van)


@pytest.mark.usefixtures("_by_rows_alone")
@pytest.mark.parametrize(
    ("ends", "fitting"),
    [
        ({"pickup": stop(10, service=5), "delivery": stop(40)}, 32),
        ({"pickups": [stop(10, amount=1), stop(20, amount=1)], "delivery": stop(40)}, 32),
        ({"delivery": stop(40, service=5)}, 42),
        ({"pickup": stop(10, service=5)}, 42),
    ],
)
def test_a_ride_is_limited_between_its_own_ends(solve, ends, fitting):
    def value(limit):
        return solve(two_calls_on_the_way({"id": "A", **ends, "max_ride_time": limit})).value

    assert value(fitting) == 50 < value(fitting - 0.5)


@pytest.mark.usefixtures("_by_rows_alone")
@pytest.mark.parametrize(("limit", "routes"), [(4, 1), (3, 2)])
def test_stops_are_counted_by_route(solve, limit, routes):
    instance = two_calls_on_the_way(request("A", 10, 40), max_stops=limit)
    assert solve(instance).vehicles == routes


@pytest.mark.usefixtures("_by_rows_alone")
@pytest.mark.parametrize(("limit", "routes"), [(50, 1), (49, 2)])
def test_driving_leaves_out_service_and_waiting(solve, limit, routes):
    orders = request("A", stop(20, service=9), 10), request("B", stop(10, [99, 99]), 30)
    van = {"count": 2, "end": None, "max_driving": limit, "costs": {"fixed": 50}}
    assert solve(line(*orders, van=van)).vehicles == routes


@pytest.mark.parametrize(("excess", "is_kept"), [(9e-7, True), (1.2e-6, False)])
def test_a_ride_is_kept_within_the_tolerance_and_no_further(solve, excess, is_kept):
    result = solve(two_calls_on_the_way(request("A", 10, 40, max_ride_time=32 - excess)))
    assert (result.status, result.value == 50) == ("optimal", is_kept)


@pytest.mark.usefixtures("_by_rows_alone")
@pytest.mark.parametrize(("late_cost", "value"), [(0.25, 110), (2, 120)])
def test_lateness_is_weighed_against_a_detour(solve, late_cost, value):
    """The call on the way would make the other 40 late, and one more leg each way costs 20."""
    urgent = request("A", None, stop(50, due=50, late_cost=late_cost))
    instance = line(urgent, request("B", None, stop(10, [0, 20], service=40)), van={"count": 2})
    result = solve(instance)
    assert (result.status, result.value) == ("optimal", pytest.approx(value))


def test_a_route_may_set_out_long_before_any_window_closes_to_be_on_time(solve):
    orders = request("A", None, stop(10, due=10)), request("B", None, stop(20, [5000, 5010]))
    result = solve(line(*orders, van={"count": 2, "costs": {"fixed": 100}}))
    assert (result.status, result.value) == ("optimal", 140)


@pytest.mark.parametrize(("late_cost", "value"), [(0.5, 80), (3, 120)])
def test_lateness_is_weighed_against_waiting(solve, late_cost, value):
    order = request("A", stop(10, due=10, late_cost=late_cost), stop(20, [100, 200]))
    result = solve(line(order, van={"costs": {"waiting": 1}}))
    assert (result.status, result.value) == ("optimal", pytest.approx(value))


@pytest.mark.usefixtures("_by_rows_alone")
@pytest.mark.parametrize("step", [1, 333_333])
@pytest.mark.parametrize(("extra", "unserved"), [(1, ["B", "C"]), (0, ["A"])])
def test_priority_comes_before_the_number_served(solve, step, extra, unserved):
    far = request("A", None, stop(50, [50, 50]), priority=2 * step + extra)
    near = [request(name, None, stop(10, [50, 50]), priority=step) for name in "BC"]
    result = solve(line(far, *near, van={"count": 1}))
    assert (result.status, left_out(result)) == ("infeasible", unserved)
    assert result.partial_bound == pytest.approx(result.value)
