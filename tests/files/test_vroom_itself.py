"""The reader, the checker and the writer, against what pyvroom answers for random inputs."""

import json

import pytest

import pdptw_exact as pdptw
from support.vroom import Files, broken, random_day

vroom = pytest.importorskip("vroom")

SEEDS = range(60)
SAME_IN_ANY_SCHEDULE = "vehicle", "delivery", "pickup", "amount", "setup", "service", "priority"
TIMES = "arrival", "waiting_time", "duration", "distance"


def solved(files: Files, data: dict) -> tuple[pdptw.Instance, dict]:
    instance = files.read(data)
    solution = vroom.Input.from_json(files.input).solve(1, nb_threads=1)
    # Otherwise pyvroom leaves out the distances that it read from JSON.
    solution._distances = True
    return instance, solution.to_dict()


def leeway(vehicle: dict) -> float:
    """Return how far VROOM's cost may be off. Under a speed factor it prices cut seconds."""
    per_second = vehicle["costs"].get("per_hour", 3600) / 3600
    return 1 + (3 * per_second if "speed_factor" in vehicle else 0)


def without(keys, entry: dict) -> dict:
    return {key: value for key, value in entry.items() if key not in keys}


@pytest.mark.parametrize("seed", SEEDS)
def test_its_answer_is_valid_at_its_cost_and_is_written_back(tmp_path, seed):
    files, data = Files(tmp_path), random_day(seed)
    instance, theirs = solved(files, data)
    report = pdptw.check(instance, files.plan(instance, theirs))
    assert broken(report) == []
    ours = files.written(report, instance)
    assert sorted(map(json.dumps, ours["unassigned"])) == sorted(
        map(json.dumps, theirs["unassigned"])
    )
    assert ours["summary"].keys() == theirs["summary"].keys()
    for mine, its in zip(ours["routes"], theirs["routes"], strict=True):
        assert mine.keys() == its.keys()
        assert mine["cost"] == pytest.approx(
            its["cost"], abs=leeway(data["vehicles"][its["vehicle"]])
        )
        assert mine["distance"] == its["distance"]
        assert all(mine[key] == its[key] for key in SAME_IN_ANY_SCHEDULE)
        assert [without(TIMES, step) for step in mine["steps"]] == [
            without(TIMES, step) for step in its["steps"]
        ]
    assert broken(pdptw.check(instance, files.plan(instance, ours))) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_whole_times_are_written_back_to_the_second(tmp_path, seed):
    files, data = Files(tmp_path), random_day(seed)
    data["vehicles"] = [without(["speed_factor"], vehicle) for vehicle in data["vehicles"]]
    instance, theirs = solved(files, data)
    ours = files.written(files.plan(instance, theirs), instance)
    assert [[without(["distance"], step) for step in r["steps"]] for r in ours["routes"]] == [
        [without(["distance"], step) for step in r["steps"]] for r in theirs["routes"]
    ]


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.slow
def test_our_optimum_is_no_worse(tmp_path, seed):
    files, data = Files(tmp_path), random_day(seed)
    instance, theirs = solved(files, data)
    ours = files.written(pdptw.solve(instance, method="exact", threads=1), instance)
    mine, its = (
        (answer["summary"]["priority"], -answer["summary"]["unassigned"])
        for answer in (ours, theirs)
    )
    assert mine >= its
    if ours["unassigned"] == [] == theirs["unassigned"]:
        assert ours["summary"]["cost"] <= theirs["summary"]["cost"] + sum(
            map(leeway, data["vehicles"])
        )
