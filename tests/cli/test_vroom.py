"""The commands on VROOM's files."""

import json
from pathlib import Path

import pytest

import pdptw_exact as pdptw
from pdptw_exact.cli import main
from support.builders import line_data
from support.vroom import FULL_DAY, day, route

AS_VROOM = "--output-format", "vroom"
QUICKLY = "--threads", "1", "--iterations", "20"
TWO_JOBS = {"description": "first"}, {"location_index": 2}
STEPS = {"steps": [{"type": "job", "id": 2}, {"type": "job", "id": 1}]}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("input.json", day(*TWO_JOBS))
    save("answer.json", route("job 1, job 2"))


def save(name, data):
    Path(name).write_text(json.dumps(data))


@pytest.fixture
def starts(monkeypatch):
    """The plans that `solve` was given to start from."""
    given, solve = [], pdptw.solve

    def recording(instance, **keywords):
        given.append(keywords["start"])
        return solve(instance, **keywords)

    monkeypatch.setattr(pdptw, "solve", recording, raising=False)
    return given


@pytest.mark.parametrize(
    ("command", "cost"),
    [
        (["solve", "input.json", *QUICKLY], 59),
        (["solve", "input.json", "--start", "answer.json", "--json", *QUICKLY], 59),
        (["bound", "input.json", "--plan", "answer.json", *QUICKLY], 60),
        (["insert", "input.json", "--plan", "part.json", *QUICKLY], 59),
        (["check", "input.json", "answer.json"], 60),
    ],
)
def test_a_command_prints_vrooms_answer(capsys, command, cost):
    save("part.json", route("job 1"))
    assert main([*command, *AS_VROOM]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["summary"]["cost"] == cost
    assert ("note: The status is " in printed.err) is (command[0] != "check")
    assert ("and the bound is 59 " in printed.err) is (command[0] in ("solve", "bound"))


def test_with_a_file_the_tables_stay(capsys):
    assert main(["check", "input.json", "answer.json", *AS_VROOM, "--out", "out.json"]) == 0
    assert "job:1" in capsys.readouterr().out
    assert json.loads(Path("out.json").read_text())["code"] == 0


def test_a_converted_file_gives_the_same_answer_and_notes(capsys):
    save("input.json", FULL_DAY)
    save("answer.json", route("pickup 7, delivery 7"))
    assert main(["convert", "input.json", "--out", "day.json"]) == 0
    assert '"steps" lock nothing' in capsys.readouterr().err
    printed = []
    for name in "input.json", "day.json":
        assert main(["check", name, "answer.json", *AS_VROOM]) == 1
        printed.append(capsys.readouterr())
    assert printed[0] == printed[1]


def test_an_answer_is_drawn():
    assert main(["report", "input.json", "answer.json", "--out", "page.html"]) == 0
    assert "job:1" in Path("page.html").read_text(encoding="utf-8")


def test_steps_are_the_start_unless_another_is_given(starts):
    save("input.json", day(*TWO_JOBS, van=STEPS))
    for flags in [], ["--start", "answer.json"]:
        assert main(["solve", "input.json", "--quiet", *QUICKLY, *flags]) == 0
    assert [plan.routes[0].stops[0].request for plan in starts] == ["job:2", "job:1"]


def test_steps_that_break_a_rule_are_left_with_a_note(starts, capsys):
    save("input.json", day({"time_windows": [[0, 10]]}, TWO_JOBS[1], van=STEPS))
    assert main(["solve", "input.json", "--quiet", *QUICKLY]) == 0
    assert starts == [None]
    assert 'starts without the "steps", as they break a rule' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["input.json", "--out", "a.csv"], "end the name in .json"), (["day.json"], 'has a "shift"')],
)
def test_an_answer_that_can_not_be_written_is_refused_before_the_search(
    starts, capsys, flags, words
):
    save("day.json", line_data(van={"shift": {"length": 9}}))
    assert main(["solve", *flags, *AS_VROOM]) == 2
    assert words in capsys.readouterr().err
    assert starts == []
