import json
import math
import random

import pytest

import pdptw_exact as pdptw
from support.builders import line_data, request

LI_LIM = """\
3 50 1
0 0 0 0 0 200 0 0 0
7 0 20 -5 10 90 2 4 0
4 0 10 5 0 60 3 0 7
"""
SARTORI_BURIOL = """\
NAME: town
SIZE: 3
ROUTE-TIME: 200
CAPACITY: 50
NODES
0 41.1 2.1 0 0 200 0 0 0
1 41.2 2.2 5 0 60 3 0 2
2 41.3 2.3 -5 10 90 2 1 0
EDGES
0 10 99
99 0 10
20 99 0
EOF
"""
ROPKE_CORDEAU = """\
3 1 200 50 200
0 0 0 0 0 0 200
1 0 10 3 5 0 60
2 0 20 2 -5 10 90
3 0 0 0 0 0 200
"""
NACCACHE = """\
3 50
0 0 0 0 0 200 0 -1 -1
0 0 10 2 0 60 3 0 6
1 0 15 3 0 20 0 0 6
2 0 20 -5 10 90 2 1 6
"""
JSON = json.dumps(line_data(request("Å", 10, 20)), indent=1, ensure_ascii=False)
SAMPLES = [LI_LIM, SARTORI_BURIOL, ROPKE_CORDEAU, NACCACHE, JSON]


@pytest.fixture
def read(tmp_path):
    def read(content: str | bytes, **options) -> pdptw.Instance:
        path = tmp_path / "day.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pdptw.read(path, **options)

    return read


@pytest.mark.parametrize(
    ("text", "objective", "count", "name", "stops", "value"),
    [
        (LI_LIM, "vehicles", 3, 4, "4 7", 40),
        (SARTORI_BURIOL, "vehicles", None, 1, "1 2", 40),
        (ROPKE_CORDEAU, "cost", None, 1, "1 2", 10040),
        (NACCACHE, "distance", 3, 6, "1 2 3", 40),
    ],
)
def test_benchmark_formats(read, tmp_path, text, objective, count, name, stops, value):
    instance = read(text)
    (vehicle,), (job,) = instance.resolved.vehicles, instance.resolved.jobs
    assert (instance.objective, instance.notes) == (objective, ())
    assert (vehicle.id, vehicle.count, vehicle.capacity) == ("vehicle", count, (50,))
    assert (job.id, job.delivery.amount, job.delivery.choices[0].closes) == (name, (5,), 90)
    (tmp_path / "a.sol").write_text(f"Route 1 : {stops}")
    report = pdptw.check(instance, pdptw.read_plan(tmp_path / "a.sol", instance))
    assert (report.valid, report.value, report.duration) == (True, value, 45)


@pytest.mark.parametrize("text", SAMPLES, ids=range(len(SAMPLES)))
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_make_no_difference(read, text, encoding):
    assert read(("\n" + text).replace("\n", "\r\n").encode(encoding)) == read(text)


def test_node_lines_may_come_in_any_order(read):
    for text in (LI_LIM, ROPKE_CORDEAU):
        header, *nodes = text.splitlines()
        assert read("\n".join([header, *reversed(nodes)])).requests == read(text).requests


def test_renumbered_nodes_pair_up_by_position(read):
    text = ROPKE_CORDEAU.replace("\n1 0 10", "\n9 0 10")
    (job,) = read(text).requests
    assert (job.id, job.delivery.location) == (9, 2)


def test_the_fleet_and_its_capacity_can_be_overridden(read):
    (vehicle,) = read(NACCACHE, vehicles=9, ignore_capacity=True).resolved.vehicles
    assert (vehicle.count, vehicle.capacity) == (9, (math.inf,))


def test_one_number_does_not_size_several_types(read):
    data = line_data(vehicles=[{"id": name, "start": 0} for name in "ab"])
    with pytest.raises(pdptw.InputError, match="2 vehicle types"):
        read(json.dumps(data), vehicles=3)


def test_a_route_limit_that_binds_is_kept(read):
    assert read(ROPKE_CORDEAU.replace("3 1 200", "3 1 99")).vehicles[0].max_duration == 99


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        (b"PK\x03\x04\x00\x00\x81", "the format isn't recognised"),
        ("NAME : a\nTYPE : PDPTW\nNODE_COORD_SECTION\n1 2 3", "SECTION is missing"),
        ("id,amount\nA,1", "the format isn't recognised"),
        ('{"name": 1,\n}', "line 2, column 1"),
        ("[1]", "the top level must be an object"),
        ("[" * 100_000, "nested too deeply"),
        (JSON.replace('"start": 0', '"start": 0, "start": 10'), 'the key "start" occurs 2 times'),
        (JSON.replace('"x": 10', '"x": NaN'), "locations[1] (id 10).x: must be a finite number"),
        (LI_LIM.replace("0 60 3", "0 x 3"), 'line 4: latest must be a number, not "x"'),
        (LI_LIM.replace("10 90", "90 10"), "line 3: the window ends before it starts"),
        (LI_LIM.replace("-5", "-6"), "line 3: the demand is -6"),
        (LI_LIM.replace("4 0 10", "7 0 10"), "line 4: node 7 is already on line 3"),
        (LI_LIM.rsplit("4 0 10", 1)[0], "line 3: its partner, node 4, is missing"),
        (SARTORI_BURIOL.replace("20 99 0\n", ""), "EDGES: has 2 rows"),
        (ROPKE_CORDEAU.replace("50 200", "50 30"), "dial-a-ride"),
        (NACCACHE.replace("2 1 6", "2 0 6"), "0 deliveries"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_file_is_refused_by_name_and_place(read, content, words):
    with pytest.raises(pdptw.InputError) as caught:
        read(content)
    assert words in str(caught.value)
    assert all("day.txt: " in fault for fault in str(caught.value).split("\n"))


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(pdptw.InputError, match="can't be read"):
        pdptw.read(tmp_path / "none.json")


def test_mangled_files_raise_only_input_errors(read):
    rng, refused = random.Random(0), 0
    for _ in range(400):
        words = rng.choice(SAMPLES[:4]).replace("\n", " \n ").split(" ")
        words[rng.randrange(len(words))] = rng.choice(
            ["", "\n", "-1", "nan", "1e300", "0.5", "EOF"]
        )
        try:
            read(" ".join(words))
        except pdptw.InputError:
            refused += 1
    assert refused > 200
