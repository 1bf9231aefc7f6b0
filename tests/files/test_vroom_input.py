"""What VROOM's input becomes. Costs are worked by hand on the matrix of `support.vroom`."""

import itertools
import pickle
import random

import pytest

import pdptw_exact as pdptw
from pdptw_exact.files.vroom import starting_plan
from pdptw_exact.files.vroom.ranking import fold_priorities
from support.vroom import FULL_DAY, MATRIX, ON_THE_GLOBE, SHIPMENT, VAN, Files, broken, day, route

TENFOLD = [[10 * entry for entry in row] for row in MATRIX]
LOOPED = [[3, 10, 25], [12, 4, 20], [30, 22, 5]]


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def test_jobs_become_single_stops(files):
    amounts = {"delivery": [1], "pickup": [2]}, {"pickup": [2]}, {"amount": [3]}, {}
    requests = files.read(day(*amounts, van={"capacity": [9]})).requests
    assert [(one.id, bool(one.pickup), one.amount, one.returns) for one in requests] == [
        ("job:1", False, (1,), (2,)),
        ("job:2", True, (2,), None),
        ("job:3", False, (3,), None),
        ("job:4", False, None, None),
    ]


def test_a_vehicle_keeps_its_limits_and_its_open_end(files):
    van, bike = files.read(FULL_DAY).vehicles
    assert (van.max_stops, van.max_driving, van.window, van.skills) == (9, 900, (0, 1000), (1,))
    assert (bike.start, bike.end, bike.max_distance) == (None, 2, 5000)


def test_vehicles_that_can_do_the_same_are_one_type(files):
    changes = {"description": "a"}, {"skills": [1]}, {"type": "b", "speed_factor": 1.001}
    vehicles = [VAN | {"id": 10 + n} | change for n, change in enumerate(changes)]
    types = files.read(day(vehicles=vehicles)).vehicles
    assert [(one.id, one.count) for one in types] == [(10, 2), (11, 1)]


def test_breaks_are_ordered_by_their_first_windows(files):
    breaks = [
        {"id": 1, "service": 1, "time_windows": [[500, 600], [300, 400]]},
        {"id": 2, "service": 2, "time_windows": [[50, 700]], "max_load": [4]},
        {"id": 3, "service": 3},
    ]
    van = {"breaks": breaks, "time_window": [100, 900], "capacity": [4]}
    read = files.read(day(van=van)).vehicles[0].breaks
    assert [(rest.duration, rest.always) for rest in read] == [(3, True), (2, True), (1, True)]
    assert read[0].window == (100, 900)


@pytest.mark.parametrize(
    ("van", "tables", "cost"),
    [
        ({}, {}, 22),
        ({"speed_factor": 1.5}, {}, 22 * 0.67),
        ({"speed_factor": 1.6}, {}, 22 * 0.63),
        ({"costs": {"fixed": 7, "per_hour": 7200}}, {}, 7 + 44),
        ({"costs": {"per_km": 1000}}, {"distances": TENFOLD}, 22 + 220),
        ({"costs": {"per_km": 1000, "per_hour": 0}}, {"distances": TENFOLD}, 220),
        ({"costs": {"per_task_hour": 7200}}, {}, 22 + 2 * (5 + 3)),
        ({"costs": {"per_task_hour": 3600}, "breaks": [{"id": 1, "service": 9}]}, {}, 22 + 8 + 9),
        ({"costs": {"fixed": 7, "per_km": 9}, "speed_factor": 2}, {"costs": TENFOLD}, 7 + 220),
    ],
)
def test_a_route_costs_what_it_does_in_vroom(files, van, tables, cost):
    report = files.check(day({"service": 5, "setup": 3}, van=van, tables=tables), route("job 1"))
    assert (broken(report), report.value) == ([], pytest.approx(cost))


def test_each_profile_has_its_own_matrices(files):
    matrices = {"car": {"durations": MATRIX}, "bike": {"durations": TENFOLD}}
    data = day(vehicles=[VAN, VAN | {"id": 2, "profile": "bike"}], matrices=matrices)
    assert [files.check(data, route("job 1", vehicle)).value for vehicle in (1, 2)] == [22, 220]


def test_the_diagonal_is_driven_between_tasks_at_one_index(files):
    jobs = {"location_index": 0}, {}, {}, {"location_index": 2, "setup": 9}
    report = files.check(
        day(*jobs, tables={"durations": LOOPED}), route("job 1, job 2, job 3, job 4")
    )
    assert report.value == 3 + 10 + 4 + 20 + 30


def test_times_per_type_apply_where_the_capable_vehicles_agree(files):
    vehicles = [VAN | {"type": "van", "skills": [1]}, VAN | {"id": 2, "type": "bike"}]
    jobs = (
        {"service": 1, "service_per_type": {"van": 5, "bike": 5}},
        {"service": 1, "service_per_type": {"van": 6}, "skills": [1]},
        {"service": 1, "service_per_type": {"barge": 7}, "setup_per_type": {"van": 0}},
    )
    requests = files.read(day(*jobs, vehicles=vehicles)).requests
    assert [request.delivery.service for request in requests] == [5, 6, 1]


def test_coordinates_alone_give_estimates_in_metres_and_seconds(files):
    report = files.check(ON_THE_GLOBE, route("job 1, job 2"))
    # A tenth of a degree is 11,119.5 m, and the second job needs no setup.
    assert (report.distance, report.value, report.duration) == (14456, 1301, 1301)
    assert "are estimates" in report.notes[0]


def test_distances_alone_are_estimated_for_per_km(files):
    van = {"start": [7.0, 43.0], "costs": {"per_km": 1000}}
    report = files.check(day({"location": [7.0, 43.1]}, van=van), route("job 1"))
    assert report.value == 22 + 2 * 14456
    assert report.notes[0].startswith('The distances of the profile "car" are estimates')


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (
            day({"time_window": [0, 1]}, {"time_window": [0, 1]}),
            '1 more is ignored, as it is by VROOM; did you mean "time_windows"?',
        ),
        (day(van={"time_windows": [[0, 1]]}), 'did you mean "time_window"?'),
        (day(van={"costs": {"per_mile": 1}}), '"per_mile" of vehicles[0] (id 1).costs is ignored'),
        (day(shipments=[SHIPMENT | {"id": 4}]), '"id" of shipments[0] (id 4) is ignored'),
        (day({"amount": [1], "pickup": [1]}, van={"capacity": [1]}), '"amount" of jobs[0]'),
        (day(matrix=MATRIX), '"matrix" of the top level is ignored'),
        (day(van={"max_distance": 1}), '"max_distance" has no effect'),
        (day(van={"steps": [{"type": "job", "id": 1}]}), '"steps" lock nothing'),
        (day(van={"steps": [{"type": "start", "service_at": 1}]}), '"service_at" is ignored'),
        (day(tables={"costs": TENFOLD}), 'its sum of the "costs" matrix'),
        ({"input": day(), "threads": 4}, 'is read from "input"'),
    ],
)
def test_what_has_no_effect_earns_a_note(files, data, words):
    report = files.check(data, route("job 1"))
    (note,) = report.notes
    assert words in note
    assert broken(report) == []


def test_options_need_no_note(files):
    assert files.read(day(options={"g": True})).notes == ()


@pytest.mark.parametrize("data", [FULL_DAY, ON_THE_GLOBE, day(tables={"costs": TENFOLD})])
def test_converting_loses_nothing(files, tmp_path, data):
    instance = files.read(data)
    pdptw.write_instance(instance, tmp_path / "day.json")
    for copy in pdptw.read(tmp_path / "day.json"), pickle.loads(pickle.dumps(instance)):
        assert (copy, copy.notes) == (instance, instance.notes)
        assert starting_plan(copy) == starting_plan(instance)
    assert instance.with_objective("duration").notes == instance.notes != ()


@pytest.mark.parametrize(
    ("priorities", "tasks", "folded"),
    [
        ([0, 0], [1, 1], [0, 0]),
        ([9, 9], [2, 2], [0, 0]),
        ([9, 9], [1, 2], [1, 2]),
        ([0, 0], [1, 2], [1, 2]),
        ([0, 20, 50], [2, 2, 2], [0, 2, 5]),
        ([0, 10, 10], [1, 1, 2], [1, 5, 10]),
    ],
)
def test_priorities_are_as_small_as_the_ranking_allows(priorities, tasks, folded):
    assert fold_priorities(priorities, tasks) == folded


@pytest.mark.parametrize("seed", range(30))
def test_folded_priorities_rank_sets_of_requests_as_vroom_does(seed):
    rng, size = random.Random(seed), 6
    priorities = rng.choices(rng.choice(([0, 1], [5], [0, 2, 4, 100])), k=size)
    tasks = rng.choices(rng.choice(([1], [2], [1, 2], [1, 2])), k=size)
    folded = fold_priorities(priorities, tasks)
    ranks = [
        (
            (sum(priorities[n] * tasks[n] for n in served), sum(tasks[n] for n in served)),
            (sum(folded[n] for n in served), len(served)),
        )
        for count in range(size + 1)
        for served in itertools.combinations(range(size), count)
    ]
    assert all(a[1] < b[1] for a, b in itertools.product(ranks, ranks) if a[0] < b[0])


@pytest.mark.parametrize(
    ("name", "cost", "unserved"), [("docker_test_req", 5461, 0), ("pr859_lambda_test", 20112, 1)]
)
@pytest.mark.slow
def test_vrooms_own_samples_get_plans_no_worse_than_its(data, name, cost, unserved):
    result = pdptw.solve(pdptw.read(data / "vroom" / f"{name}.json"), threads=1)
    assert len(result.unserved) == unserved
    assert result.value <= cost
