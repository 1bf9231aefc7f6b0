"""The readers and the checker, against the published files and their record plans.

Of the larger instances every sixth is checked, or all of them if PDPTW_ALL_RECORDS is set.
"""

import csv
import os

import pytest

import pdptw_exact as pdptw


def records(folder, size) -> list[dict]:
    with (folder / "bks.csv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table) if row["size"] == str(size)]
    return rows if size <= 200 or os.environ.get("PDPTW_ALL_RECORDS") else rows[::6]


def recomputed(instance_path, plan_path, **options) -> tuple[bool, int, float]:
    instance = pdptw.read(instance_path, **options)
    report = pdptw.check(instance, pdptw.read_plan(plan_path, instance))
    return report.valid, report.vehicles, report.value


@pytest.mark.parametrize("size", [100, 200, 400, 600, 800, 1000])
@pytest.mark.slow
def test_li_lim_records(data, size):
    folder, checked = data / "li_lim", 0
    for row in records(folder, size):
        name = f"{row['instance']}.txt"
        if (solution := folder / "solutions" / name).exists():
            expected = (True, int(row["vehicles"]), pytest.approx(float(row["distance"]), abs=1e-3))
            assert recomputed(folder / str(size) / name, solution) == expected, name
            checked += 1
    assert checked >= 9


@pytest.mark.parametrize("size", [100, 200, 400])
@pytest.mark.slow
def test_sartori_buriol_records(data, size):
    folder = data / "sartori_buriol"
    rows = records(folder, size)
    assert len(rows) >= 5
    for row in rows:
        paths = folder / f"n{size}" / f"{row['instance']}.txt", folder / row["solution_file"]
        assert recomputed(*paths) == (True, int(row["file_vehicles"]), float(row["file_cost"]))


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("multi_pickup/instances/*", 120),
        ("company/*.json", 46),
        ("single_stops/cvrp/*.vrp", 10),
    ],
)
def test_the_other_sets_are_read(data, pattern, count):
    assert sum(bool(pdptw.read(path).requests) for path in data.glob(pattern)) == count


@pytest.mark.parametrize(
    ("pattern", "count", "objective", "ride_times"),
    [
        ("dial_a_ride/ab/*.txt", 48, "distance", {30, 45}),
        ("dial_a_ride/pr/pr*", 20, "distance", {90}),
        ("other/a2-16.txt", 1, "distance", {30}),
        ("ropke_cordeau/*.txt", 40, "cost", {None}),
    ],
)
def test_dial_a_ride_files_are_told_from_their_like(data, pattern, count, objective, ride_times):
    instances = [pdptw.read(path) for path in data.glob(pattern)]
    assert [instance.objective for instance in instances] == [objective] * count
    assert {one.max_ride_time for instance in instances for one in instance.requests} == ride_times


def test_an_lkh_file_is_the_instance_that_it_was_made_from(data):
    def stops(path) -> list:
        return [
            (request.pickups, request.delivery) for request in pdptw.read(path).resolved.requests
        ]

    assert stops(data / "other" / "lc101.pdptw") == stops(data / "li_lim" / "100" / "lc101.txt")
    assert len(stops(data / "other" / "CC70.4.pdptw")) == 70


@pytest.mark.parametrize(("name", "count"), [("solomon", 56), ("homberger", 12)])
def test_vrptw_records(data, name, count):
    folder = data / "single_stops"
    with (folder / "bks.csv").open(encoding="utf-8") as table:
        known = {row["instance"]: float(row["distance"]) for row in csv.DictReader(table)}
    plans = sorted((folder / name).glob("*.sol"))
    assert len(plans) == count
    for plan in plans:
        valid, _, value = recomputed(plan.with_suffix(".vrp"), plan, rounding="dimacs")
        assert (valid, value) == (True, pytest.approx(known[plan.stem], abs=1e-6)), plan.stem


def test_solomons_text_is_the_instance_of_its_vrplib_file(data):
    folder = data / "single_stops"
    text = pdptw.read(folder / "C101.txt", rounding="dimacs")
    assert text == pdptw.read(folder / "solomon" / "C101.vrp", rounding="dimacs")


def test_plans_for_pyvrps_files_are_counted_from_zero(data):
    small = recomputed(data / "other" / "SmallShipments.txt", data / "other" / "SmallShipments.sol")
    assert small == (True, 2, 65128)
    record = data / "li_lim" / "solutions" / "lrc206.txt"
    original = recomputed(data / "li_lim" / "100" / "lrc206.txt", record)
    assert recomputed(data / "other" / "lrc206.vrp", record, rounding="none") == original
