"""The keys of ride times, goods, priority, setup, due times, loading, limits and breaks."""

import json
import math
from datetime import datetime

import pytest

import pdptw_exact as pdptw
from support.builders import line, line_data, request, stop
from support.faults import faults
from support.samples import EVERY_RULE

A = request("A", 10, 20)
DUE = request("A", 10, stop(20, due=30))
RIDE = A | {"max_ride_time": 15}
SHIFT = {"shift": {"length": 100}}
RUSH = {"periods": [{"from": 0, "until": 9, "factor": 2}]}
TWO_DAYS = [[0, 100], [200, 300]]
REQUEST, VAN = 'requests[0] (id "A")', 'vehicles[0] (id "van")'


def rest(opens, closes, duration=5, **keys) -> dict:
    return {"window": [opens, closes], "duration": duration, **keys}


def resting(*breaks, **van) -> dict:
    return line_data(A, van={"breaks": list(breaks), **van})


def with_pickup(**keys) -> dict:
    return line_data(request("A", keys if "alternatives" in keys else stop(10, **keys), 20))


@pytest.mark.parametrize(
    ("data", "place", "words"),
    [
        (line_data(A | {"max_ride_time": -1}), ".max_ride_time", "must be 0 or more"),
        (line_data(A | {"max_ride_time": "0:30"}), ".max_ride_time", "must be a number"),
        (line_data(A | {"goods": ["food"]}), ".goods", "must be a string or an integer"),
        (line_data(A | {"priority": 1.5}), ".priority", "must be a whole number"),
        (line_data(A | {"priority": -1}), ".priority", "must be 0 or more"),
        (line_data(A | {"priority": 10**9 + 1}), ".priority", "up to 1,000,000,000"),
        (line_data(A | {"priority": 1e20}), ".priority", "up to 1,000,000,000"),
        (line_data(A | {"priority": 1, "penalty": 0}), "", 'keep "penalty" to give it a price'),
        (with_pickup(setup=-1), ".pickup.setup", "must be 0 or more"),
        (with_pickup(due="noon"), ".pickup.due", "is not a time; write a number"),
        (with_pickup(due=5, late_cost=-1), ".pickup.late_cost", "must be 0 or more"),
        (with_pickup(late_cost=2), ".pickup", 'no "due"; add the time'),
        (with_pickup(alternatives=[stop(10)], setup=1), ".pickup", 'move its "setup"'),
        (with_pickup(alternatives=[stop(10)], due=0), ".pickup", 'move its "setup", "due"'),
        (line_data(DUE, objective="distance"), ".delivery.due", "change the objective"),
        (
            with_pickup(window=["2030-05-17T08:00Z", None], due="2030-05-17T09:00"),
            ".pickup.due",
            "give all of them a zone, or none",
        ),
    ],
)
def test_a_fault_of_a_request_has_its_place_and_fix(data, place, words):
    (fault,) = faults(data)
    assert fault.startswith(f"{REQUEST}{place}: ")
    assert words in fault


@pytest.mark.parametrize(
    ("data", "place", "words"),
    [
        (resting(loading="LIFO"), ".loading", 'must be "any" or "lifo", not "LIFO"'),
        (resting(loading="fifo"), ".loading", "doesn't model first-in, first-out"),
        (resting(max_stops=2.5), ".max_stops", "must be a whole number"),
        (resting(max_driving=-1), ".max_driving", "must be 0 or more"),
        (resting(breaks=rest(0, 9)), ".breaks", "must be a list in square brackets"),
        (resting({"duration": 5}), ".breaks[0]", 'needs a "window"'),
        (resting({"window": [0, 9]}), ".breaks[0]", '"duration" is missing; add it'),
        (resting(rest(0, 9, windows=[[0, 9]])), ".breaks[0]", "keep one"),
        (resting({"windows": [], "duration": 5}), ".breaks[0]", "is empty; list one"),
        (resting(rest(0, 9, always="yes")), ".breaks[0].always", "true or false, without quotes"),
        (resting(rest(9, 0)), ".breaks[0].window", "ends before it starts"),
        (resting(rest(50, 60), rest(10, 20)), ".breaks[1]", "write the breaks in order"),
        (resting(rest(10, 10, 30), rest(20, 39)), ".breaks[1]", "widen its window"),
        (resting(rest(98, 99, always=True), window=[0, 100]), ".breaks[0]", "does not fit"),
        (resting(rest(0, 9, always=True), window=[10, 100]), ".breaks[0]", "does not fit"),
        (resting(rest(120, 180), windows=TWO_DAYS), ".breaks[0]", "meets none of the vehicle's"),
        (resting(*[rest(0, 99)] * 17), ".breaks", "has 17 in one window, and the most is 16"),
        (resting(rest(0, 9), **SHIFT), ".shift", 'with "breaks"; remove one'),
        (resting(max_driving=9, **SHIFT), ".shift", 'with "max_driving"; remove one'),
        (line_data(RIDE, van=SHIFT), ".shift", '"max_ride_time", which the request "A" has'),
        (line_data(DUE, van=SHIFT), ".shift", '"due", which the request "A" has'),
        (line_data(RIDE, travel=RUSH), "", '"periods", which can\'t be combined with "max_ride'),
        (resting(rest(0, 9)) | {"travel": RUSH}, "", 'combined with "breaks"; remove one'),
        (line_data(DUE, van={"breaks": [rest(0, 99)] * 5}), ".breaks", 'most is 4 beside "due"'),
    ],
)
def test_a_fault_of_a_vehicle_has_its_place_and_fix(data, place, words):
    (fault,) = faults(data)
    assert fault.startswith(f"{VAN}{place}: ")
    assert words in fault


@pytest.mark.parametrize("pair", ["food", ["food"], ["a", "b", "c"], [["a"], ["b"]]])
def test_incompatible_goods_come_in_pairs(pair):
    (fault,) = faults(line_data(A, incompatible=[pair]))
    assert fault.startswith('incompatible[0]: must be two names, such as ["food", "paint"]')


def test_every_key_reads_back_as_written():
    instance = pdptw.Instance.from_dict(EVERY_RULE)
    assert json.loads(json.dumps(instance.to_dict())) == EVERY_RULE


def test_every_key_is_resolved():
    resolved = pdptw.Instance.from_dict(EVERY_RULE).resolved
    (van,), (a, b) = resolved.vehicles, resolved.requests
    (pickup,), (delivery,) = (task.alternatives for task in a.tasks)
    assert (van.loading, van.max_stops, van.max_driving) == ("lifo", 4, 200)
    assert [(r.index, r.windows, r.duration, r.always) for r in van.breaks_in(0)] == [
        (0, ((540, 570),), 15, True),
        (1, ((720, 750), (780, 810)), 30, False),
    ]
    assert (pickup.setup, pickup.due, delivery.due, delivery.late_cost) == (3, math.inf, 510, 2)
    assert (a.priority, a.goods, a.max_ride_time, b.max_ride_time) == (2, "food", math.inf, 45)
    assert resolved.incompatible == (("food", "paint"),)


def test_a_break_is_built_from_its_class():
    van = pdptw.Vehicle(id="van", start=0, breaks=[pdptw.Break(window=(0, 9), duration=5)])
    assert van == pdptw.Instance.from_dict(resting(rest(0, 9))).vehicles[0]


@pytest.mark.parametrize(
    ("time", "kind", "number"),
    [
        ("26:30", "clock", 1590),
        ("2030-05-17T08:30", "date", 510),
        (datetime(2030, 5, 17), "date", 0),
    ],
)
def test_a_due_time_or_a_break_alone_sets_the_kind_of_clock(time, kind, number):
    late, rested = (
        line(request("A", None, stop(20, due=time))),
        line(van={"breaks": [rest(time, None)]}),
    )
    assert late.clock.kind == rested.clock.kind == kind
    assert late.resolved.requests[0].delivery.alternatives[0].due == number
    assert rested.resolved.vehicles[0].breaks_in(0)[0].windows == ((number, math.inf),)


def test_a_break_applies_on_each_day_that_its_windows_meet():
    daily = {"windows": [[240, 250], [40, 50]], "duration": 5}
    (van,) = line(van={"windows": TWO_DAYS, "breaks": [daily, rest(280, 290)]}).resolved.vehicles
    assert [[(r.index, r.windows) for r in day] for day in van.breaks] == [
        [(0, ((40, 50),))],
        [(0, ((240, 250),)), (1, ((280, 290),))],
    ]


def test_a_break_that_only_touches_the_next_day_stays_in_its_own():
    (van,) = line(
        van={"windows": [[0, 100], [100, 200]], "breaks": [rest(90, 100)]}
    ).resolved.vehicles
    assert list(map(len, van.breaks)) == [1, 0]


def test_goods_that_no_request_has_earn_a_note_and_bind_nothing():
    instance = line(A | {"goods": "food"}, incompatible=[["food", "pain"]])
    assert instance.notes == ('"incompatible" names goods that no request has: "pain".',)
    assert (instance.resolved.incompatible, instance.resolved.requests[0].goods) == ((), None)


@pytest.mark.parametrize(("names", "pairs"), [("A", ()), ("AB", (("dog", "dog"),))])
def test_goods_may_be_incompatible_with_their_own_kind(names, pairs):
    dogs = (request(name, 10, 20, goods="dog") for name in names)
    assert line(*dogs, incompatible=[["dog", "dog"]]).resolved.incompatible == pairs


def test_lateness_that_costs_nothing_is_no_rule():
    instance = line(request("A", None, stop(20, due=5, late_cost=0)), van=SHIFT)
    assert instance.resolved.requests[0].delivery.alternatives[0].due == math.inf
