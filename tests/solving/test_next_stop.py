"""The stop that a vehicle is driving to stays, but a wait or a break before it need not."""

import pytest

import pdptw_exact as pdptw
from support.builders import line, plan, request, route, stop


def stated(stops, **times):
    """Return a plan that leaves at 0. Each keyword has some keys of the stop so numbered."""
    given = route(stops, departure=0)
    for name, keys in times.items():
        given["stops"][int(name.removeprefix("stop_"))] |= keys
    return plan(given)


def replan(day, given, now):
    result = pdptw.solve(day, start=given, now=now, method="exact", iterations=20, threads=1)
    report = pdptw.check(day, result, now=now)
    assert report.valid == (result.status == "optimal")
    assert report.value == pytest.approx(result.value)
    return result


def starts(outcome):
    return [visit.start for visit in outcome.plan.routes[0].stops]


@pytest.mark.parametrize(
    "pickup", [{}, {"arrival": 30, "start": 30}, {"arrival": 30, "start": 200}]
)
def test_vehicle_waits_as_long_as_the_ride_from_there_needs(pickup):
    rider = request("B", 30, stop(40, [300, 310]), max_ride_time=10)
    day = line(request("A", 10, 20), rider)
    given = stated("+A -A +B -B", stop_1={"arrival": 24}, stop_2=pickup)
    result = replan(day, given, 26)
    assert (result.status, starts(result)) == ("optimal", [10, 24, 290, 300])
    assert pdptw.check(day, given, now=26).valid


def test_wait_allows_for_another_load_that_comes_off_during_the_ride():
    rider = request("B", 20, 40, max_ride_time=30)
    day = line(request("A", 10, stop(30, [100, 100])), rider)
    given = stated("+A +B -A -B", stop_0={"arrival": 12})
    assert starts(pdptw.check(day, given, now=15)) == [12, 80, 100, 110]
    assert replan(day, given, 15).status == "optimal"


def test_planned_wait_goes_if_a_load_would_be_late():
    day = line(request("A", 10, stop(40, [0, 60])))
    result = replan(day, stated("+A -A", stop_0={"arrival": 10, "start": 100}), 5)
    assert (result.status, starts(result)) == ("optimal", [10, 40])


def test_planned_break_is_put_off_if_a_load_would_be_late():
    van = {"breaks": [{"window": [0, 100], "duration": 30}]}
    day = line(request("A", 10, stop(40, [0, 45])), van=van)
    given = route("+A -A", departure=0)
    given["stops"].insert(0, {"kind": "break", "index": 0, "start": 8})
    result = replan(day, plan(given), 5)
    assert (result.status, starts(result)[:2]) == ("optimal", [10, 40])


@pytest.mark.parametrize("changed", ["arrival", "start"])
def test_estimate_outlasts_a_break_that_falls_due_before_it(changed):
    van = {"breaks": [{"window": [40, 45], "duration": 20}]}
    day = line(request("A", 10, stop(20, [0, 55])), van=van)
    times = {"arrival": 10, "start": 10, "departure": 10, changed: 50}
    result = replan(day, stated("+A -A", stop_0=times), 5)
    assert (result.status, starts(result)) == ("incomplete", [40, 60, 70])


def test_late_load_proves_nothing_while_the_next_stop_could_have_other_times():
    day = line(request("A", 10, stop(40, [0, 35]), max_ride_time=50))
    assert replan(day, stated("+A -A"), 5).status == "incomplete"


def test_late_delivery_that_begins_just_now_is_a_note():
    day = line(request("A", 10, 50), request("B", 10, stop(50, [0, 55])))
    given = stated("+A +B -A -B", stop_2={"start": 60, "departure": 60}, stop_3={"start": 70})
    result = replan(day, given, 60)
    assert (result.status, starts(result)) == ("optimal", [10, 10, 60, 60])
    assert any("5 late" in note for note in result.notes)


def test_stated_departure_is_a_fact_though_it_just_makes_up_for_a_delay():
    day = line(request("A", stop(10, service=30), 40))
    given = stated("+A -A", stop_0={"arrival": 25, "start": 25, "departure": 40})
    assert starts(replan(day, given, 30)) == [25, 70]


def test_stated_departure_is_a_fact_after_a_start_before_the_window():
    day = line(request("A", stop(10, [9, 50], service=5), 40))
    given = stated("+A -A", stop_0={"arrival": 4, "start": 4, "departure": 15})
    assert starts(replan(day, given, 6)) == [4, 45]


class TestCancelledStopWithNoTimes:
    DAY = line(request("B", 30, 40))

    def test_load_is_on_board_if_its_place_has_been_reached(self):
        given = stated("+A +B -B -A", stop_0={"location": 10})
        assert pdptw.check(self.DAY, given, now=5).valid
        with pytest.raises(pdptw.InputError, match='"A" is on board'):
            pdptw.check(self.DAY, given, now=15)

    def test_note_says_what_is_assumed_without_a_place(self):
        notes = replan(self.DAY, stated("+A +B -B -A"), 15).notes
        assert any('taken not to have made the pickup of "A"' in note for note in notes)

    def test_note_says_where_a_vehicle_with_no_stops_left_is_taken_to_be(self):
        notes = replan(self.DAY, stated("+A -A"), 5).notes
        assert any("taken to be free at its start" in note for note in notes)
