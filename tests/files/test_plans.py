import csv

import pytest

import pdptw_exact as pdptw
from pdptw_exact.files import check_writable
from support.builders import line, plan, request

INSTANCE = line(request("A", 10, 20, amount=4), request("=B", 30, 40), van={"count": 2})
PLAN = plan("+A -A", "+=B -=B")
SHARED = line(request("A", 10, 20), request("B", 10, 30))


@pytest.mark.parametrize("name", ["plan.json", "plan.SOL"])
def test_a_written_plan_reads_back(tmp_path, name):
    pdptw.write(PLAN, tmp_path / name, INSTANCE)
    again = pdptw.read_plan(tmp_path / name, INSTANCE)
    assert pdptw.check(INSTANCE, again) == pdptw.check(INSTANCE, PLAN)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_csv_has_a_row_a_stop_and_no_formulas(tmp_path):
    pdptw.write(pdptw.check(INSTANCE, PLAN), tmp_path / "plan.csv", INSTANCE)
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as sheet:
        rows = [(r["route"], r["request"], r["start"], r["load"]) for r in csv.DictReader(sheet)]
    assert rows == [
        ("0", "A", "10", "4"),
        ("0", "A", "20", "0"),
        ("1", "'=B", "30", "0"),
        ("1", "'=B", "40", "0"),
    ]


def test_sol_files_may_have_headings_and_depots(tmp_path):
    (tmp_path / "a").write_text("Authors: me\nRoute #1: 0 10 20 0\nroute 2 : 30 40\nCost 120\n")
    assert pdptw.check(INSTANCE, pdptw.read_plan(tmp_path / "a", INSTANCE)).value == 120


@pytest.mark.parametrize(
    ("instance", "text", "words"),
    [
        (INSTANCE, "Route 1 : 10 25", 'line 1: no stop is at location "25"'),
        (INSTANCE, "Route 1 : 10 20\n30 40", "line 2: is not a whole route"),
        (INSTANCE, "Route 1 - 10 20\nRoute 2 : 30 40", "line 1: is not a whole route"),
        (INSTANCE, "10 20", "the format isn't recognised"),
        (SHARED, "Route 1 : 10 20", 'several stops are at location "10"'),
        (INSTANCE, '{"routes": [{"vehicle": "bus", "stops": []}]}', 'unknown vehicle "bus"'),
        (INSTANCE, '{"routes": [{"vehicle": "van", "stop": []}]}', 'did you mean "stops"'),
        (INSTANCE, '{"requests": []}', "this is an instance"),
    ],
)
def test_a_bad_plan_file_is_refused_by_name(tmp_path, instance, text, words):
    (tmp_path / "theirs").write_text(text)
    with pytest.raises(pdptw.InputError, match="theirs: ") as caught:
        pdptw.read_plan(tmp_path / "theirs", instance)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("none/plan.json", "can't be written"),
        pytest.param("n" * 300 + ".json", "can't be written", id="long name"),
        ("nul\0.json", "can't be written"),
        ("folder.json", "not a file"),
        ("plan.txt", "end it in .json, .csv or .sol"),
        ("plan.sol", "share the location"),
    ],
)
def test_an_impossible_output_is_found_beforehand(tmp_path, name, words):
    (tmp_path / "folder.json").mkdir()
    with pytest.raises(pdptw.InputError, match=words):
        check_writable(tmp_path / name, SHARED)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.json"]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def run_out_of_space(descriptor):
        raise OSError(28, "No space left on device")

    target = tmp_path / "plan.json"
    target.write_text("old")
    monkeypatch.setattr("os.fsync", run_out_of_space)
    with pytest.raises(pdptw.InputError, match="No space left"):
        pdptw.write(PLAN, target, INSTANCE)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
