"""VROOM's answer, written and read."""

import pytest

import pdptw_exact as pdptw
from support.builders import line, plan, request, stop
from support.vroom import FULL_DAY, MATRIX, ON_THE_GLOBE, VAN, Files, broken, day, route

TIMES = "arrival", "waiting_time", "setup", "service", "duration"


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def answer_for(files, data, text, vehicle=1) -> dict:
    instance = files.read(data)
    return files.written(files.plan(instance, route(text, vehicle)), instance)


def columns(answer, *keys) -> list[tuple]:
    return [tuple(step.get(key) for key in keys) for step in answer["routes"][0]["steps"]]


def test_an_answer_worked_by_hand(files):
    answer = answer_for(files, FULL_DAY, "pickup 7, delivery 7, job 1")
    assert columns(answer, "type", "id", *TIMES, "distance", "load") == [
        ("start", None, 90, 0, 0, 0, 0, 0, [1]),
        ("pickup", 7, 100, 0, 7, 2, 10, 100, [4]),
        ("break", 5, 115, 0, 0, 9, 16, 160, [4]),
        ("delivery", 7, 138, 12, 0, 4, 30, 300, [1]),
        ("job", 1, 154, 0, 0, 0, 30, 300, [2]),
        ("end", None, 184, 0, 0, 0, 60, 600, [2]),
    ]
    totals = {"cost": 100 + 60 + 30, "delivery": [4], "amount": [4], "pickup": [5], "setup": 7}
    totals |= {"service": 15, "duration": 60, "waiting_time": 12, "priority": 10, "distance": 600}
    totals |= {"violations": []}
    times = {"computing_times": {"loading": 0, "solving": 0, "routing": 0}}
    assert answer["summary"] == totals | {"routes": 1, "unassigned": 1} | times
    (written,) = answer["routes"]
    assert written == totals | {"vehicle": 1, "description": "Åsa", "steps": written["steps"]}
    assert columns(answer, "description", "location", "location_index")[2:5] == [
        ("tea", None, None),
        (None, None, 2),
        (None, [7.4, 43.7], 2),
    ]
    unassigned = {"id": 2, "type": "job", "location_index": 1, "description": "=1+1"}
    assert (answer["code"], answer["unassigned"]) == (0, [unassigned])


def test_keys_without_data_are_left_out(files):
    answer = answer_for(files, day(), "job 1")
    assert {"distance", "delivery", "pickup", "amount"}.isdisjoint(answer["summary"])
    assert set(answer["routes"][0]["steps"][0]) == {"type", "location_index", "violations", *TIMES}


def test_an_open_end_repeats_the_last_task(files):
    answer = answer_for(files, ON_THE_GLOBE, "job 1")
    assert columns(answer, "location", "location_index")[1:] == [([7.0, 43.1], None)] * 2


def test_distances_are_reported_beside_a_matrix_of_costs(files):
    tables = {"costs": [[0, 1], [2, 0]], "distances": [[0, 100], [200, 0]]}
    summary = answer_for(files, day(tables=tables), "job 1")["summary"]
    assert (summary["cost"], summary["duration"], summary["distance"]) == (3, 22, 300)


def test_each_vehicle_of_a_type_keeps_its_own_labels(files):
    vehicles = [
        VAN | {"id": number, "description": name, "breaks": [{"id": number + 1}]}
        for number, name in ((2**64 - 2, "first"), (0, "second"))
    ]
    answer = answer_for(files, day(vehicles=vehicles), "job 1", vehicle=0)
    assert (answer["routes"][0]["vehicle"], answer["routes"][0]["description"]) == (0, "second")
    assert ("break", 1) in columns(answer, "type", "id")


def test_what_is_added_to_a_converted_file_gets_free_ids(files):
    data = files.read(day({"id": 0})).to_dict()
    data["vehicles"][0]["count"] = 2
    data["requests"].append({"id": "new", "delivery": {"location": 1}})
    instance = files.read(data)
    answer = files.written(files.plan(instance, route("job 0, job 1", vehicle=2)), instance)
    assert answer["routes"][0]["vehicle"] == 2
    assert columns(answer, "id", "description")[1:3] == [(0, None), (1, "new")]


def test_a_copied_label_is_refused(files):
    data = files.read(day()).to_dict()
    data["requests"].append(data["requests"][0] | {"id": "copy"})
    with pytest.raises(pdptw.InputError, match=r"delivery\.meta\.vroom: repeats an id"):
        files.written(pdptw.Plan(routes=[]), files.read(data))


def test_a_check_lists_violations_under_vrooms_names(files):
    van = {"capacity": [1], "max_tasks": 1, "max_travel_time": 5, "time_window": [0, 20]}
    data = day({"time_windows": [[0, 4]], "delivery": [2]}, {"skills": [1]}, van=van)
    answer = answer_for(files, data, "job 1, job 2")
    start, first, second, end = (found for (found,) in columns(answer, "violations"))
    assert (start, second) == ([{"cause": "load"}], [{"cause": "skills"}])
    assert first == [{"cause": "delay", "duration": 6}]
    assert {found["cause"] for found in end} == {"delay", "max_tasks", "max_travel_time"}
    assert {"cause": "delay", "duration": 6 + 2} in answer["summary"]["violations"]


def test_a_violation_stays_with_its_task_when_the_check_adds_a_break(files):
    van = {"breaks": [{"id": 1, "service": 5, "time_windows": [[0, 0]]}]}
    answer = answer_for(files, day({"skills": [1]}, van=van), "job 1")
    assert columns(answer, "type", "violations")[1:3] == [
        ("break", []),
        ("job", [{"cause": "skills"}]),
    ]


@pytest.mark.parametrize("text", ["job 1", "break 1, job 1, break 1"])
def test_a_break_that_is_left_out_or_repeated_is_a_violation(files, text):
    answer = route(text)
    for step in answer["routes"][0]["steps"]:
        step["arrival"] = 10
    instance = files.read(day(van={"breaks": [{"id": 1}]}))
    written = files.written(files.plan(instance, answer), instance)
    assert written["summary"]["violations"] == [{"cause": "missing_break"}]


def test_exact_times_are_checked(files):
    data = day({"time_windows": [[50, 60]]}, van={"time_window": [30, 99]})
    answer = answer_for(files, data, "job 1")
    answer["routes"][0]["steps"][0]["arrival"] = 25
    report = files.check(data, answer)
    assert broken(report) == ["vehicle_window"]
    written = files.written(report, files.read(data))
    assert columns(written, "violations")[0] == ([{"cause": "lead_time", "duration": 5}],)


def test_times_that_were_cut_to_seconds_still_choose_the_window(files):
    data = day({"time_windows": [[10, 20], [100, 100]]}, van={"speed_factor": 1.5})
    steps = [{"type": "start", "arrival": 94}, {"type": "job", "id": 1, "arrival": 100}]
    report = files.check(data, {"code": 0, "routes": [{"vehicle": 1, "steps": steps}]})
    assert report.valid
    assert report.plan.routes[0].departure == pytest.approx(100 - 6.7)


def test_steps_without_times_take_the_earliest_windows_that_a_break_leaves(files):
    van = {"breaks": [{"id": 1, "service": 30, "time_windows": [[0, 5]]}]}
    job = {"time_windows": [[10, 20], [35, 45], [90, 99]]}
    data = day(job, van=van | {"steps": [{"type": "job", "id": 1}]})
    report = files.check(data, data)
    assert report.valid
    assert report.plan.routes[0].stops[-1].alternative == 1


def test_another_instance_is_answered_in_seconds_and_read_back(files):
    later = {"alternatives": [stop(10, ["00:30", "00:40"]), stop(20, ["00:30", "00:40"])]}
    instance = line(request("A", later, 30), request(0, None, 40), van={"count": None})
    stops = [
        {"request": "A", "kind": "pickup", "alternative": 1},
        {"request": "A", "kind": "delivery"},
    ]
    report = pdptw.check(instance, plan({"vehicle": "van", "unit": 3, "stops": stops}))
    answer = files.written(report, instance)
    assert columns(answer, "id", "description", "location_index", "arrival", "distance") == [
        (None, None, 0, 600, 0),
        (1, "A", 2, 1800, 20),
        (1, "A", 3, 2400, 30),
        (None, None, 0, 4200, 60),
    ]
    assert (answer["routes"][0]["vehicle"], answer["routes"][0]["description"]) == (3, "van")
    assert answer["unassigned"] == [{"id": 0, "type": "job", "location_index": 4}]
    assert pdptw.check(instance, files.plan(instance, answer)) == report


def test_dates_with_a_zone_become_unix_time_and_tell_the_day(files):
    days = [[f"1970-01-0{n}T00:00Z", f"1970-01-0{n}T09:00Z"] for n in (2, 3)]
    instance = line(request("A", 10, 20), van={"windows": days})
    report = pdptw.check(instance, pdptw.Plan(routes=[plan("+A -A").routes[0].replace(window=1)]))
    answer = files.written(report, instance)
    assert columns(answer, "arrival")[0] == (2 * 86400,)
    assert pdptw.check(instance, files.plan(instance, answer)) == report


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (line(request("A", None, 30, pickups=[stop(10), stop(20)])), "has several pickups"),
        (line(van={"shift": {"length": 9}}), 'has a "shift"'),
    ],
)
def test_what_an_answer_can_not_hold_is_refused(files, instance, words):
    with pytest.raises(pdptw.InputError, match=words):
        files.written(pdptw.Plan(routes=[]), instance)


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [("a.html", "vroom", "end the name in .json"), ("a.json", "VROOM", 'did you mean "vroom"')],
)
def test_a_format_must_exist_and_fit_the_name(tmp_path, name, kind, words):
    with pytest.raises(pdptw.InputError, match=words):
        pdptw.write(pdptw.Plan(routes=[]), tmp_path / name, line(), format=kind)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (route("job 9"), "routes[0].steps[0] (id 9): no job has the id 9"),
        (route("pickup 1"), "no pickup has the id 1"),
        (route("job 1, break 1"), "its vehicle has no break 1"),
        (route("job 1", vehicle=2), "routes[0].vehicle: no vehicle has the id 2"),
        ({"code": 0, "routes": [{"vehicle": 1}]}, 'the key "steps" is missing'),
        ({"code": 0}, 'the key "routes" is missing'),
        ({"code": 2, "error": "Invalid profile."}, 'the code 2 and the error "Invalid profile."'),
        (day(matrix=MATRIX), 'this is VROOM\'s input, and has no "steps"'),
    ],
)
def test_a_faulty_answer_is_told_so_in_vrooms_terms(files, answer, words):
    with pytest.raises(pdptw.InputError) as raised:
        files.check(day(), answer)
    assert str(raised.value).startswith(f"{files.answer}: ")
    assert words in str(raised.value)
