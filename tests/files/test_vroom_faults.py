"""A faulty input of VROOM's is told so in VROOM's terms, with the file, the place and the mend."""

import pytest

import pdptw_exact as pdptw
from pdptw_exact.files.vroom.travel import MOST_BUILT
from support.builders import line_data
from support.vroom import JOB, MATRIX, ON_THE_GLOBE, SHIPMENT, VAN, Files, day

LOOPED = {"durations": [[0, 1], [1, 1]]}
TWO_TYPES = [VAN | {"type": "van"}, VAN | {"id": 2}]
TWO_PROFILES = {"car": {"durations": MATRIX, "distances": MATRIX}, "bike": {"durations": MATRIX}}
LATE_BREAK = {"id": 4, "service": 9, "time_windows": [[95, 99]]}

FAULTS = [
    (day({"service": 5.0}), "jobs[0] (id 1).service: must be a whole number from 0 to"),
    (day({"service": "5"}), "write it without quotes"),
    (day({"service": True}), "not true"),
    (day({"setup": None}), "setup: is null"),
    (day({"id": "A"}), 'put names in "description"'),
    (day({"priority": 101}), "priority: must be a whole number from 0 to 100"),
    (day({"description": 5}), "description: must be a string"),
    (day({"skills": 1}), "skills: must be a list"),
    (day({"time_windows": []}), "time_windows: is empty"),
    (day({"time_windows": [0, 5]}), "must be a list of windows"),
    (day({"time_windows": [[5, 0]]}), "ends before it starts"),
    (day({"time_windows": [[10, 20], [0, 10]]}), "[0, 10] and [10, 20] overlap or touch"),
    (day({"time_windows": [[0, 1_700_000_000_000]]}), "write seconds"),
    (day({}, {"id": 1}), "jobs[1] (id 1): has the same id as jobs[0] (id 1)"),
    (day({"location_index": 3}), "location_index: is 3, but counting from 0 the last row"),
    (day({"delivery": [1]}), 'vehicles[0] (id 1): has no "capacity"'),
    (
        day({"pickup": [1]}, {"pickup": [1, 1]}, van={"capacity": [1]}),
        "(id 2).pickup: has length 2",
    ),
    (day(jobs=[{"id": 1}]), 'needs a "location_index"'),
    (day(jobs=[{"location_index": 1}]), 'jobs[0]: the key "id" is missing'),
    (day(jobs=[{"id": 1, "location": [1, 2]}]), "location_index: is missing"),
    (day(jobs=[7]), "jobs[0]: must be an object"),
    (day(jobs=[]), "there is no task"),
    (day(shipments=[{"pickup": JOB}]), 'shipments[0]: the key "delivery" is missing'),
    (
        day(shipments=[SHIPMENT, SHIPMENT | {"delivery": JOB}]),
        "shipments[1].pickup (id 7): has the same id",
    ),
    ({"jobs": [JOB]}, "there is no vehicle"),
    (day(vehicles=[{"id": 1}]), "needs a start or an end"),
    (day(vehicles=[VAN, VAN]), "vehicles[1] (id 1): has the same id"),
    (day(van={"time_window": [[0, 5]]}), "time_window: must be one window"),
    (day(van={"speed_factor": 0}), "speed_factor: must be a number from"),
    (day(van={"profile": "bike"}), 'its profile "bike" has no durations'),
    (day(van={"costs": {"per_km": 1}}), 'has no distances, which "per_km" needs'),
    (day(van={"steps": [{"type": "job", "id": 9}]}), "steps[0] (id 9): no job has the id 9"),
    (day(van={"steps": [{"type": "jobs"}]}), 'did you mean "job"?'),
    (day(van={"breaks": [LATE_BREAK], "time_window": [0, 99]}), "(id 4): does not fit"),
    (day(van={"costs": {"per_hour": 1}}, tables={"costs": MATRIX}), "per_hour: can't be combined"),
    (day(matrices={}), "start_index: is given, but there is no matrix"),
    (day(matrices={"car": {"distances": MATRIX}}), 'has "distances" but no "durations"'),
    (day(matrices={"car": MATRIX}), "matrices.car: must be an object"),
    (day(vehicles=[VAN, VAN | {"id": 2, "profile": "bike"}], matrices=TWO_PROFILES), "bike: lacks"),
    (day(tables={"durations": [[0, 1], [1]]}), "durations: row 1 must be a list of 2 numbers"),
    (day(tables={"durations": [[0, 1.5], [1, 0]]}), "row 0, column 1 must be a whole number"),
    (day(tables={"durations": [[0, None], [1, 0]]}), "write a large number where there is no road"),
    (ON_THE_GLOBE | {"vehicles": [{"id": 1, "end": [35, 139]}]}, "end: [35.0, 139.0] is not on"),
    (ON_THE_GLOBE | {"vehicles": [{"id": 1, "end": ["7", "43"]}]}, "must be two numbers"),
    ({"input": day({"service": -1})}, "input.jobs[0] (id 1).service"),
    ({"code": 0, "routes": []}, "this is VROOM's answer"),
]
NOT_MODELLED = [
    (day(van={"capacity": [2], "breaks": [{"id": 1, "max_load": [1]}]}), "max_load: a limit below"),
    (day(van={"breaks": [{"id": n} for n in range(17)]}), "breaks: has 17, and the most is 16"),
    (day({"setup_per_type": {"van": 5}}, vehicles=TWO_TYPES), "setup_per_type: gives the vehicles"),
    (day({"setup": 1}, {}, tables=LOOPED), "(id 1).setup: can't be modelled at the shared index 1"),
    (day(tables={"durations": [[0, 0], [0, 0]]}), "are all 0"),
    (
        day(van={"max_distance": 9}, tables={"distances": MATRIX, "costs": MATRIX}),
        "max_distance: can't be modelled beside",
    ),
]


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.mark.parametrize(
    ("data", "words"), FAULTS + NOT_MODELLED, ids=[words for _, words in FAULTS + NOT_MODELLED]
)
def test_one_fault_gets_one_line(files, data, words):
    with pytest.raises(pdptw.InputError) as raised:
        files.read(data)
    (line,) = str(raised.value).split("\n")
    assert line.startswith(f"{files.input}: ")
    assert words in line


def test_all_faults_are_listed_at_once(files):
    with pytest.raises(pdptw.InputError, match=r"(?s)service.*setup.*max_tasks"):
        files.read(day({"service": -1}, {"setup": -1}, van={"max_tasks": -1}))


def test_a_short_file_can_not_claim_a_huge_matrix(files):
    jobs = [{"id": n, "location": [n / MOST_BUILT, 0]} for n in range(MOST_BUILT)]
    with pytest.raises(pdptw.InputError, match="has 10,001 locations, and travel is estimated"):
        files.read(ON_THE_GLOBE | {"jobs": jobs})
    with pytest.raises(pdptw.InputError, match="has 10,001 locations, and a diagonal"):
        files.read(day(*[{}] * MOST_BUILT, tables=LOOPED))


def test_our_own_json_with_one_of_vrooms_keys_stays_ours(files):
    with pytest.raises(pdptw.InputError, match='"jobs"') as raised:
        files.read(line_data(jobs=[]))
    assert "there is no task" not in str(raised.value)
