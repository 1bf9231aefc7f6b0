"""The general solvers refuse a rule by the user's key, and say who has it and what to do."""

import pytest

import pdptw_exact as pdptw
from support.builders import line, request, stop

COMPACT = ("compact-scip", "compact-cpsat")
PAIR = request("A", 10, 20)
SINGLE_STOP = request("B", None, 30)
TWO_PICKUPS = {"id": "B", "pickups": [stop(10, amount=1), stop(30, amount=1)], "delivery": stop(0)}
LIFO = {"loading": "lifo"}


def assert_refused(instance, method, words):
    with pytest.raises(pdptw.InputError) as refusal:
        pdptw.solve(instance, method=method)
    other = "alns" if method == "ortools" else "exact"
    advice = f"Use the method 'auto' or '{other}'."
    assert str(refusal.value) == f"The method '{method}' does not model {words}. {advice}"


@pytest.mark.parametrize("method", [*COMPACT, "ortools"])
class TestEveryMethod:
    def test_breaks(self, method):
        instance = line(PAIR, van={"breaks": [{"window": [10, 20], "duration": 5}]})
        assert_refused(instance, method, "breaks, which the vehicle 'van' has")

    def test_incompatible_goods(self, method):
        goods = [request(name, 10, 20, goods=name) for name in ("food", "paint")]
        instance = line(PAIR, *goods, incompatible=[["food", "paint"]])
        assert_refused(instance, method, "incompatible goods, which the request 'food' has")

    @pytest.mark.parametrize("windows_bound", ["start", "finish"])
    def test_a_setup_that_a_route_may_save(self, method, windows_bound):
        order = request("B", stop(10, [0, 99], setup=3), 30)
        instance = line(PAIR, order, windows_bound=windows_bound)
        assert_refused(instance, method, "setup, which the request 'B' has")

    def test_takes_a_certain_setup_and_goods_that_clash_with_none(self, method):
        instance = line(request("A", stop(10, setup=3), 20, goods="food"), objective="duration")
        limit = {"iterations": 0} if method == "ortools" else {"threads": 1}
        assert pdptw.solve(instance, method=method, **limit).value == 43


@pytest.mark.parametrize("method", COMPACT)
def test_a_compact_model_has_no_stack(method):
    assert_refused(line(PAIR, van=LIFO), method, "loading, which the vehicle 'van' has")


@pytest.mark.parametrize(
    ("order", "van", "words"),
    [
        (SINGLE_STOP, LIFO, "loading, which the vehicle 'van' has, beside a single stop"),
        (TWO_PICKUPS, LIFO, "loading, which the vehicle 'van' has, beside several pickups"),
        (SINGLE_STOP | {"max_ride_time": 50}, {}, "max_ride_time on a single stop"),
        (TWO_PICKUPS | {"priority": 1}, {}, "a priority on several pickups"),
    ],
)
def test_or_tools_has_some_rules_only_for_some_requests(order, van, words):
    assert_refused(line(PAIR, order, van=van), "ortools", f"{words}, as in the request 'B'")
