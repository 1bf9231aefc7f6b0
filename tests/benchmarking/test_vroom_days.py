import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from support.vroom import Files, day, route

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module("vroom_days")


def test_a_day_has_its_size_and_its_rules_and_follows_from_its_seed(script, tmp_path):
    data = script.generate(101, 1)
    assert data == script.generate(101, 1) != script.generate(101, 2)
    instance = Files(tmp_path).read(data)
    requests = instance.resolved.requests
    assert (sum(len(request.tasks) for request in requests), instance.notes) == (101, ())
    assert all(vehicle.breaks for vehicle in instance.vehicles)
    for rule in "skills", "priority", "returns", "single_stop":
        assert any(getattr(request, rule) for request in requests), rule
    assert len(script.generate(101, 3)["vehicles"]) < len(data["vehicles"])


def test_priority_ranks_before_tasks_and_tasks_before_cost(script):
    def rank(priority, unassigned, cost):
        summary = {"priority": priority, "unassigned": unassigned, "routes": 1, "duration": 1}
        return script.Rank.of({"summary": summary}, cost)

    assert rank(2, 9, 9) < rank(1, 0, 9) < rank(1, 1, 0) < rank(1, 1, 1)


@pytest.mark.parametrize(("cost", "objection"), [(23, None), (24, "costs 22.00, not 24")])
def test_a_cost_may_be_off_by_one_a_route(script, tmp_path, cost, objection):
    answer = route("job 1") | {"summary": {"cost": cost}}
    assert script.objection_to(answer, Files(tmp_path).check(day(), answer)) == objection


@pytest.mark.slow
def test_the_command_prints_a_row_for_each_day():
    pytest.importorskip("vroom")
    command = [sys.executable, BENCHMARKS / "vroom_days.py", "--sizes", "14", "--seeds", "1,3"]
    printed = subprocess.run(command, capture_output=True, text=True, check=False)
    assert printed.stdout.count("\n| 14 | ") == 2, printed.stderr
    assert "accepted at its cost: 2 of 2." in printed.stdout
