"""Whatever a file holds, a reader returns or raises an `InputError` that names the file."""

import json
import random
import re
from functools import partial
from pathlib import Path

import pytest

import pdptw_exact as pdptw
from support.samples import EVERY_RULE, LKH, LKH_MATRIX, SAMPLES, SOLOMON, VRPTW
from support.vroom import FULL_DAY, ON_THE_GLOBE, Files, route

ROUNDS = 100
FROZEN = Path(__file__).parent / "version_1"
INSTANCES = [
    *SAMPLES,
    *(json.dumps(day, indent=1, ensure_ascii=False) for day in (FULL_DAY, ON_THE_GLOBE)),
    json.dumps(EVERY_RULE, indent=1),
    LKH.replace("EXACT_2D", "EUC_2D\nSCALE : 10"),
    LKH_MATRIX.replace("FULL_MATRIX", "UPPER_ROW").replace("\n99 0 10\n20 99 0", ""),
    *((FROZEN / name).read_text(encoding="utf-8") for name in ("instance.json", "estimates.json")),
]
JUNK = [
    *("", "\n", ":", "-1", "0", "1", "2", "0.5", "1e99", "1e308", "-1e308", "1e999", "9" * 400),
    *("nan", "NaN", "²", "1,5", "EOF", "NODES", "EDGES", "DEPOT_SECTION", "Route", "#", "="),
    *("null", "true", "[]", "[[]]", "{}", '""', '"\\ud800"', '"99:99"', '"0001-01-01T00:00Z"'),
]


def mangled(text: str, rng: random.Random) -> bytes:
    """Change a few words, or a line, or a byte."""
    way = rng.random()
    if way < 0.7:
        parts = re.split(r'("[^"]*"|[-\w.]+)', text)
        for _ in range(rng.choice((1, 1, 2, 3))):
            parts[rng.randrange(1, len(parts), 2)] = rng.choice(rng.choice((JUNK, parts[1::2])))
        return "".join(parts).encode()
    if way < 0.85:
        lines = text.split("\n")
        at = rng.randrange(len(lines))
        lines[at : at + rng.randint(0, 2)] = rng.choices(lines, k=rng.randint(0, 1))
        return "\n".join(lines).encode()
    raw = text.encode(rng.choice(("utf-8", "utf-16", "utf-32", "cp1252")))
    at = rng.randrange(len(raw))
    return raw[:at] + rng.choice((b"", rng.randbytes(1) + raw[at + 1 :]))


def assert_only_input_errors(text: str, read, path: Path) -> None:
    rng, messages = random.Random(0), []
    for _ in range(ROUNDS):
        path.write_bytes(mangled(text, rng))
        try:
            read(path)
        except pdptw.InputError as error:
            messages.append(str(error))
    assert ROUNDS / 3 < len(messages) < ROUNDS
    assert all(message.startswith(f"{path}: ") for message in messages)


@pytest.mark.parametrize("text", INSTANCES, ids=range(len(INSTANCES)))
def test_mangled_instances(tmp_path, text):
    assert_only_input_errors(text, lambda path: pdptw.read(path).to_dict(), tmp_path / "day")


@pytest.mark.parametrize("rounding", ["nearest", "dimacs"])
def test_mangled_instances_under_another_rounding(tmp_path, rounding):
    assert_only_input_errors(SOLOMON, partial(pdptw.read, rounding=rounding), tmp_path / "day")


@pytest.mark.parametrize(
    ("instance_text", "text"),
    [
        (INSTANCES[-2], (FROZEN / "result.json").read_text(encoding="utf-8")),
        (LKH, "Solution\nRoute 1 : 1 2 3 1\nRoute 2 :\n"),
        (LKH, "Route #1: 1 2\nRoute #2:\n"),
        (VRPTW, "Route #1: 1\nRoute #2: 2\nCost 62\n"),
    ],
    ids=["json", "sol", "sol from 0", "sol of customers"],
)
def test_mangled_plans(tmp_path, instance_text, text):
    (tmp_path / "day").write_text(instance_text, encoding="utf-8")
    instance = pdptw.read(tmp_path / "day")
    assert_only_input_errors(text, lambda path: pdptw.read_plan(path, instance), tmp_path / "plan")


@pytest.mark.parametrize("speed_factor", [1, 1.5])
def test_mangled_answers_of_vroom(tmp_path, speed_factor):
    files, van = Files(tmp_path), FULL_DAY["vehicles"][0] | {"speed_factor": speed_factor}
    instance = files.read(FULL_DAY | {"vehicles": [van]})
    answer = files.written(files.plan(instance, route("pickup 7, delivery 7, job 1")), instance)

    def read_and_write(path):
        files.written(pdptw.read_plan(path, instance), instance)

    assert_only_input_errors(json.dumps(answer, indent=1), read_and_write, tmp_path / "plan")


def test_mangled_labels_of_a_converted_file_of_vroom(tmp_path):
    def read_and_write(path):
        pdptw.write(pdptw.Plan(routes=[]), path, pdptw.read(path), format="vroom")

    text = json.dumps(Files(tmp_path).read(FULL_DAY).to_dict(), indent=1, ensure_ascii=False)
    assert_only_input_errors(text, read_and_write, tmp_path / "day.json")
