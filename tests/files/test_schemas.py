"""The published JSON Schemas agree with the models, and files of version 1 stay readable."""

import dataclasses
import json
import re
from pathlib import Path
from typing import get_args

import pytest
from jsonschema import Draft202012Validator

import pdptw_exact as pdptw
from pdptw_exact.model import result as results
from pdptw_exact.model.resolved import Objective
from support.builders import line_data, request, stop
from support.cases import CASES
from support.random_instances import RICH, random_instance
from support.samples import EVERY_RULE

ROOT = Path(__file__).parents[2]
# Never edit these files: they stand for what users have on their disks.
FROZEN = Path(__file__).parent / "version_1"


def load(path: Path) -> dict:
    return json.loads(path.read_text(encoding="utf-8"))


INSTANCE, RESULT = (
    Draft202012Validator(load(ROOT / "docs" / "schemas" / f"{name}.schema.json"))
    for name in ("instance", "result")
)
PARTS = ("Location", "Travel", "Period", "Vehicle", "Costs", "Shift", "Break", "Request", "Stop")
MODELS = [
    (pdptw.Instance, INSTANCE.schema),
    *((getattr(pdptw, name), INSTANCE.schema["$defs"][name.lower()]) for name in PARTS),
]
A = request("A", 10, 20)
LUNCH = {"window": [20, 30], "duration": 5}


def complaints(validator, data) -> list[str]:
    return [f"{error.json_path}: {error.message}" for error in validator.iter_errors(data)]


def fields(model) -> dict:
    return {field.serialization_alias or name: field for name, field in model.model_fields.items()}


def test_the_schemas_are_schemas():
    for validator in (INSTANCE, RESULT):
        assert not complaints(Draft202012Validator(validator.META_SCHEMA), validator.schema)


@pytest.mark.parametrize(("model", "schema"), MODELS, ids=["Instance", *PARTS])
def test_the_instance_schema_has_the_models_keys_and_defaults(model, schema):
    assert schema["properties"].keys() == fields(model).keys()
    assert schema["additionalProperties"] is False
    for key, field in fields(model).items():
        assert (key in schema.get("required", ())) == field.is_required(), key
        if isinstance(field.default, str | int | float):
            assert schema["properties"][key]["default"] == field.default, key
        if "enum" in (entry := schema["properties"][key] if key != "meta" else {}):
            assert set(entry["enum"]) == set(get_args(field.annotation)), key


def test_the_result_schema_has_the_models_keys():
    def keys(kind) -> set[str]:
        return {field.name for field in dataclasses.fields(kind)}

    top, parts = RESULT.schema["properties"], RESULT.schema["$defs"]
    written = keys(results.Result) - {"plan", "_to_html"} | {"partial_gap"}
    assert top.keys() == written | fields(pdptw.Plan).keys()
    assert parts["route"]["properties"].keys() == fields(pdptw.Route).keys()
    assert parts["visit"]["properties"].keys() == fields(pdptw.Visit).keys()
    assert parts["unserved"]["properties"].keys() == keys(results.Unserved)
    assert parts["inserted"]["properties"].keys() == keys(results.Inserted)
    assert set(top["status"]["enum"]) == set(get_args(results.Status))
    assert set(top["objective"]["enum"]) == set(get_args(Objective))


def test_the_instance_schema_accepts_what_the_reader_does():
    files = [*(ROOT / "examples").rglob("*.json"), *FROZEN.glob("*.json")]
    given = [data for data in map(load, files) if "routes" not in data]
    assert len(given) >= 3
    for data in (*given, *CASES.values(), EVERY_RULE, random_instance(0, always=RICH)):
        assert not complaints(INSTANCE, data), data.get("name")


@pytest.mark.parametrize(
    "single_stop",
    [
        request("A", 10, None, amount=1),
        request("A", None, 10, amount=[1, 2], returns=[0, 3]),
        request("A", None, 10) | {"pickup": None, "returns": None},
        request("A", 10, None) | {"delivery": None},
    ],
)
def test_schema_and_reader_both_accept_a_single_stop(single_stop):
    assert not complaints(INSTANCE, line_data(single_stop))
    assert pdptw.Instance.from_dict(line_data(single_stop)).resolved.requests[0].single_stop


@pytest.mark.parametrize(
    "data",
    [
        line_data(request("A", stop(10, time_window=[0, 1]), 20)),
        line_data(request("A", stop(10, [0, 1, 2]), 20)),
        line_data(request("A", stop(10, ["8h", None]), 20)),
        line_data(request("A", stop(10, amount=1), 20)),
        line_data(request("A", {"service": 1}, 20)),
        line_data(request("A", {"alternatives": [stop(10)], "service": 1}, 20)),
        line_data(A | {"pickups": [stop(10)]}),
        line_data(A | {"amount": -1}),
        line_data(A | {"returns": 1}),
        line_data({"id": "A", "amount": 1}),
        line_data({"id": "A", "pickups": [stop(10)]}),
        line_data({"id": "A", "pickups": [stop(10)], "delivery": stop(20), "amount": 1}),
        line_data(request("A", 10, None, returns=1)),
        line_data(request("A", None, 10, returns=-1)),
        line_data(A, van={"capacity": "10"}),
        line_data(A, van={"count": 1.5}),
        line_data(A, van={"window": [0, 9], "windows": [[0, 9]]}),
        line_data(A, travel={"time": [[0, -1], [1, 0]]}),
        line_data(A, travel={"periods": [{"from": 0, "until": 9}]}),
        line_data(A, objective="speed"),
        line_data(A, version=2),
        line_data(A | {"max_ride_time": "0:30"}),
        line_data(A | {"goods": ["food"]}),
        line_data(A | {"priority": 1.5}),
        line_data(A | {"priority": 10**9 + 1}),
        line_data(A | {"priority": 1, "penalty": 0}),
        line_data(A, incompatible=["food", "paint"]),
        line_data(A, incompatible=[["food", "paint", "fish"]]),
        line_data(request("A", stop(10, setup=-1), 20)),
        line_data(request("A", stop(10, due="noon"), 20)),
        line_data(request("A", stop(10, late_cost=2), 20)),
        line_data(request("A", {"alternatives": [stop(10)], "setup": 1}, 20)),
        line_data(request("A", {"alternatives": [stop(10)], "due": 0}, 20)),
        line_data(A, van={"loading": "fifo"}),
        line_data(A, van={"max_stops": 2.5}),
        line_data(A, van={"max_driving": -1}),
        line_data(A, van={"breaks": LUNCH}),
        line_data(A, van={"breaks": [{"duration": 5}]}),
        line_data(A, van={"breaks": [{"window": [20, 30]}]}),
        line_data(A, van={"breaks": [LUNCH | {"windows": [[20, 30]]}]}),
        line_data(A, van={"breaks": [LUNCH | {"always": 1}]}),
        line_data(locations=[{"id": 0, "lat": 91, "lon": 0}]),
        line_data(locations=[{"id": 0, "x": 1}]),
    ],
)
def test_schema_and_reader_both_refuse_a_near_miss(data):
    assert complaints(INSTANCE, data)
    with pytest.raises(pdptw.InputError):
        pdptw.Instance.from_dict(data)


def test_the_result_schema_accepts_results():
    instance = pdptw.read(FROZEN / "instance.json")
    made = results.make_result(
        instance,
        pdptw.check(instance, pdptw.read_plan(FROZEN / "result.json", instance)),
        status="feasible",
        bound=None,
        vehicles_bound=None,
        seconds=0,
        unserved=[results.Unserved("piano", "capacity", "It is too heavy.")],
        statistics={},
        interrupted=False,
    )
    longer = dataclasses.replace(made, inserted=(results.Inserted(12, "lorry", 0, 0, 1.5),))
    page = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
    shown = json.loads(re.findall(r"```json\n(.*?)```", page, re.DOTALL)[2])
    for data in (made.to_dict(), longer.to_dict(), load(FROZEN / "result.json"), shown):
        assert not complaints(RESULT, data)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('"feasible"', '"good"'),
        ('"gap"', '"gaps"'),
        ('"added"', '"cost"'),
        ('"request": "flour", ', ""),
        ('"kind": "handover"', '"kind": "handover", "request": 12'),
        ('"unit": 0', '"unit": -1'),
    ],
)
def test_the_result_schema_refuses_a_near_miss(right, wrong):
    text = json.dumps(load(FROZEN / "result.json"))
    assert complaints(RESULT, json.loads(text.replace(right, wrong, 1)))


@pytest.mark.parametrize(
    ("changes", "is_valid"),
    [({}, True), ({"location": 1}, False), ({"request": 12}, False), ({"start": None}, False)],
)
def test_a_break_in_a_result_has_its_index_and_two_times(changes, is_valid):
    result = load(FROZEN / "result.json")
    rest = {"kind": "break", "index": 0, "start": "12:00", "departure": "12:30"}
    result["routes"][0]["stops"].insert(1, rest | changes)
    assert RESULT.is_valid(result) == is_valid


@pytest.mark.parametrize("name", ["instance.json", "estimates.json"])
def test_an_instance_of_version_1_opens_whole(name):
    assert pdptw.read(FROZEN / name).to_dict() == load(FROZEN / name)


def test_a_result_of_version_1_opens_whole_and_means_the_same():
    instance, frozen = pdptw.read(FROZEN / "instance.json"), load(FROZEN / "result.json")
    plan = pdptw.read_plan(FROZEN / "result.json", instance)
    assert plan.to_dict() == {key: frozen[key] for key in ("version", "routes", "meta")}
    report = pdptw.check(instance, plan)
    assert (report.valid, report.unserved) == (True, ("piano",))
    for key in ("value", "vehicles", "distance", "duration"):
        assert getattr(report, key) == pytest.approx(frozen[key])
