import pytest

import pdptw_exact as pdptw
from support.cases import CASES, FURTHER_CASES, assert_answers
from support.random_instances import PLAIN, random_instance
from support.solving import (
    assert_best,
    assert_proved,
    mixed,
    shortfall,
)

ALL_CASES = CASES | FURTHER_CASES
METHODS = {
    "exact": {"method": "exact"},
    "cold": {"method": "exact", "warm_start": False},
    "alns": {"method": "alns", "iterations": 15_000},
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ALL_CASES)
@pytest.mark.sampled
def test_case_gets_its_known_answer(name, method):
    instance = pdptw.Instance.from_dict(ALL_CASES[name])
    result = pdptw.solve(instance, threads=1, **METHODS[method])
    priority, unserved = shortfall(instance, result)
    assert_answers(ALL_CASES[name], unserved, result.vehicles, result.value, priority)
    if method == "alns":
        assert result.status in (("incomplete", "infeasible") if unserved else ("feasible",))
    else:
        assert result.status == ("infeasible" if unserved else "optimal")


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_random_mix_agrees_with_exhaustive_search(seed, single_stops):
    instance, answer = mixed(seed, single_stops)
    warm, cold, heuristic = (pdptw.solve(instance, threads=1, **keys) for keys in METHODS.values())
    assert_best(instance, heuristic, answer)
    assert_best(instance, warm, answer)
    for result in warm, cold:
        assert_proved(instance, result, answer)


@pytest.mark.parametrize(
    ("name", "vehicles", "distance"), [("lr101", 19, 1650.7992), ("lrc105", 13, 1637.6244)]
)
def test_benchmark_instance_is_proved_at_its_record(data, name, vehicles, distance):
    result = pdptw.solve(pdptw.read(data / "li_lim" / "100" / f"{name}.txt"), method="exact")
    assert (result.status, result.vehicles, result.vehicles_bound) == (
        "optimal",
        vehicles,
        vehicles,
    )
    assert result.value == pytest.approx(distance, abs=1e-4)


def test_completion_bound_spares_a_pickup_that_dominant_labels_skip():
    features = (*PLAIN, "multi_pickup", "alternatives", "windows_bound", "days")
    instance = pdptw.Instance.from_dict(random_instance(1040, features=features))
    assert pdptw.solve(instance, method="exact", warm_start=False).value == pytest.approx(126)
