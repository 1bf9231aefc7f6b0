"""What a plan may say about waiting on purpose and about breaks."""

import pytest

import pdptw_exact as pdptw
from pdptw_exact.checker.reading import read_routes
from pdptw_exact.model.indexed import PlacedBreak
from support.builders import line, plan, request, route, stop

A = request("A", 10, 20)
LUNCH = {"window": [15, 18], "duration": 30}


def visit(kind: str, name: str = "A", **keys) -> dict:
    return {"request": name, "kind": kind, **keys}


def rest(**keys) -> dict:
    return {"kind": "break", **keys}


def check(instance, *stops, **keys) -> pdptw.Report:
    return pdptw.check(instance, plan({"vehicle": "van", "stops": list(stops), **keys}))


def broken(report) -> list[tuple]:
    return [(v.rule, v.stop, v.amount) for v in report.violations]


def breaks_of(report) -> list[tuple]:
    """Return the position, the index and the start of each break of a valid plan."""
    assert report.valid, report.violations
    stops = enumerate(report.plan.routes[0].stops)
    return [(position, one.index, one.start) for position, one in stops if one.kind == "break"]


PICKUP, DELIVERY = visit("pickup"), visit("delivery")


class TestWaitingOnPurpose:
    FIRST = request("F", stop(10, [10, 15]), 20)
    LAST = request("A", 30, stop(40, [300, 310]))
    STOPS = (visit("pickup", "F"), visit("delivery", "F"), visit("pickup", start=290), DELIVERY)

    def test_a_wait_that_no_rule_calls_for_is_honoured_with_a_note(self):
        report = check(line(self.FIRST, self.LAST), *self.STOPS)
        pickup = report.plan.routes[0].stops[2]
        assert (report.valid, report.value, pickup.arrival, pickup.start) == (True, 80, 35, 290)
        assert len(report.notes) == 1
        assert report.notes[0].startswith("In routes[0], a stated start is later")

    @pytest.mark.parametrize(("limit", "notes"), [(10, 0), (11, 1)])
    def test_a_ride_time_calls_for_just_the_wait_that_it_needs(self, limit, notes):
        report = check(line(self.FIRST, self.LAST | {"max_ride_time": limit}), *self.STOPS)
        assert (report.valid, len(report.notes)) == (True, notes)

    def test_several_routes_share_one_note(self):
        routes = [route("+A -A", departure=0), route("+B -B", departure=0)]
        for one in routes:
            one["stops"][1]["start"] = 90
        report = pdptw.check(line(A, request("B", 10, 20), van={"count": 2}), plan(*routes))
        assert [note.split(",")[0] for note in report.notes] == ["In routes[0] and 1 more"]

    def test_a_later_departure_takes_the_place_of_a_wait(self):
        report = check(line(A), PICKUP, visit("delivery", start=50))
        assert (report.valid, report.plan.routes[0].departure, report.notes) == (True, 30, ())

    def test_a_start_past_the_window_is_not_honoured(self):
        instance = line(request("A", 10, stop(20, [0, 45])))
        assert broken(check(instance, PICKUP, visit("delivery", start=50))) == [("stated", 1, 30)]

    def test_a_wait_may_sit_out_a_rush_hour_before_a_handover(self):
        travel = {"periods": [{"from": 10, "until": 100, "factor": 3}]}
        instance = line(A, van={"shift": {"length": 500}, "costs": {"waiting": 1}}, travel=travel)
        stops = visit("pickup", start=100), {"kind": "handover"}, DELIVERY
        report = check(instance, *stops, departure=0)
        assert (report.valid, report.waiting, report.value) == (True, 90, 60 + 90)

    def test_an_alternative_that_needs_no_wait_is_the_one_meant(self):
        a = request("A", 10, {"alternatives": [stop(20), stop(30)]})
        for keys in ({"departure": 0}, {}):
            report = check(line(a), PICKUP, visit("delivery", start=30), **keys)
            assert (report.valid, report.plan.routes[0].stops[1].location) == (True, 30)


class TestBreaksLeftOut:
    def test_one_is_taken_partway_along_a_leg(self):
        instance = line(A, van={"breaks": [LUNCH], "costs": {"waiting": 2}})
        report = check(instance, visit("pickup", start=10), DELIVERY, departure=0)
        (driven,) = report.to_dict()["routes"]
        assert driven["stops"][1] == {"kind": "break", "index": 0, "start": 15, "departure": 45}
        assert (driven["stops"][2]["arrival"], driven["return"]) == (50, 70)
        assert (report.value, report.duration, report.waiting) == (100, 70, 30)

    @pytest.mark.parametrize(("window", "departure"), [([15, 18], 45), ([15, 40], 0)])
    def test_none_is_needed_where_it_fits_outside_the_route(self, window, departure):
        report = check(line(A, van={"breaks": [LUNCH | {"window": window}]}), PICKUP, DELIVERY)
        assert (breaks_of(report), report.plan.routes[0].departure) == ([], departure)

    def test_one_that_is_always_taken_lengthens_the_route(self):
        lunch = {"window": [200, 210], "duration": 30, "always": True}
        instance = line(request("A", stop(10, [0, 10]), 20), van={"breaks": [lunch]})
        report = check(instance, PICKUP, DELIVERY)
        assert (breaks_of(report), report.plan.routes[0].return_) == ([(2, 0, 200)], 230)

    def test_one_is_kept_out_of_a_ride(self):
        lunch = {"window": [0, 15], "duration": 30, "always": True}
        instance = line(A | {"max_ride_time": 10}, van={"breaks": [lunch]})
        assert breaks_of(check(instance, PICKUP, DELIVERY, departure=0)) == [(0, 0, 0)]

    def test_one_with_no_room_is_blamed(self):
        a = request("A", stop(10, [10, 10], service=20), 20)
        report = check(line(a, van={"breaks": [LUNCH]}), PICKUP, DELIVERY)
        assert broken(report) == [("breaks", None, None)]
        assert "which takes 30 and begins between 15 and 18" in report.violations[0].message

    def test_a_window_that_is_missed_anyway_is_blamed_alone(self):
        a = request("A", 10, stop(20, [0, 5]))
        report = check(line(a, van={"breaks": [LUNCH]}), PICKUP, DELIVERY)
        assert [(v.rule, v.stop) for v in report.violations] == [("time_window", 1)]

    def test_a_route_that_states_every_start_must_list_it(self):
        stops = visit("pickup", start=10), visit("delivery", start=50)
        (violation,) = check(line(A, van={"breaks": [LUNCH]}), *stops).violations
        assert violation.rule == "breaks"
        assert 'add {"kind": "break", "index": 0} before stops[1]' in violation.message

    def test_each_day_has_its_own(self):
        breaks = [LUNCH, {"window": [215, 218], "duration": 30}]
        instance = line(A, van={"windows": [[0, 99], [200, 299]], "breaks": breaks})
        assert breaks_of(check(instance, PICKUP, DELIVERY, departure=200)) == [(1, 1, 215)]


class TestListedBreaks:
    TWO = line(A, van={"breaks": [{"window": [0, 5], "duration": 5}, LUNCH | {"window": [50, 60]}]})

    def test_one_keeps_its_leg_its_start_and_its_meta(self):
        instance = line(A, van={"breaks": [LUNCH | {"window": [0, 500]}]})
        stated = {"vehicle": "van", "stops": [PICKUP, DELIVERY, rest(start=70, meta="soup")]}
        (checked,) = read_routes(instance, plan(stated)).values()
        assert (checked.breaks, len(checked.visit_times)) == ((PlacedBreak(0, 2, 70),), 3)
        assert pdptw.check(instance, plan(stated)).plan.routes[0].stops[2].meta == "soup"

    @pytest.mark.parametrize("keys", [{}, {"start": 50}, {"departure": 80}])
    def test_a_missing_index_is_worked_out(self, keys):
        report = check(self.TWO, PICKUP, rest(**keys), DELIVERY)
        assert breaks_of(report) == [(1, 1, 50)]

    def test_a_violation_has_its_position_among_the_stops_as_given(self):
        instance = line(A | {"amount": 2}, van={"capacity": 1, "breaks": [LUNCH]})
        report = check(instance, rest(), PICKUP, DELIVERY, DELIVERY)
        assert broken(report) == [("capacity", 1, 1), ("duplicate", 3, None)]

    @pytest.mark.parametrize(("start", "amount"), [(12, 3), (20, 2)])
    def test_a_start_outside_the_window_is_a_violation(self, start, amount):
        report = check(line(A, van={"breaks": [LUNCH]}), PICKUP, rest(start=start), DELIVERY)
        assert broken(report) == [("breaks", 1, amount)]

    def test_a_leg_that_is_reached_too_late_is_a_violation(self):
        report = check(line(A, van={"breaks": [LUNCH]}), PICKUP, DELIVERY, rest())
        assert broken(report) == [("breaks", 2, 2)]

    def test_a_start_during_a_service_is_misstated(self):
        instance = line(request("A", stop(10, service=7), 20), van={"breaks": [LUNCH]})
        assert broken(check(instance, PICKUP, rest(start=15), DELIVERY)) == [("stated", 1, 2)]

    @pytest.mark.parametrize(
        ("instance", "stops", "position", "words"),
        [
            (line(A), [PICKUP, rest(), DELIVERY], 1, "has no breaks"),
            (TWO, [PICKUP, rest(index=2), DELIVERY], 1, '"index" can be 0 or 1'),
            (TWO, [PICKUP, rest(index=1), rest(index=0), DELIVERY], 2, "out of turn"),
            (TWO, [rest(), PICKUP, rest(), rest(), DELIVERY], 3, "no further break"),
        ],
    )
    def test_one_that_the_vehicle_lacks_is_a_violation(self, instance, stops, position, words):
        report = check(instance, *stops)
        assert broken(report) == [("breaks", position, None)]
        assert words in report.violations[0].message
        assert len(report.plan.routes[0].stops) == len(stops)

    @pytest.mark.parametrize(("arrival", "valid"), [(80, True), (20, True), (50, False)])
    def test_the_arrival_may_come_before_a_break_in_the_wait(self, arrival, valid):
        a = request("A", 10, stop(20, [100, 200]))
        instance = line(a, van={"breaks": [LUNCH | {"window": [50, 60]}]})
        stops = PICKUP, rest(start=50), visit("delivery", arrival=arrival)
        assert check(instance, *stops, departure=0).valid is valid

    def test_an_alternative_is_worked_out_around_one(self):
        a = request("A", 10, stop(20, windows=[[0, 30], [45, 60]]))
        report = check(line(a, van={"breaks": [LUNCH]}), PICKUP, rest(), DELIVERY)
        assert (report.valid, report.plan.routes[0].stops[2].alternative) == (True, 1)

    def test_a_route_of_nothing_else_uses_no_vehicle(self):
        report = check(line(A | {"penalty": 7}, van={"breaks": [LUNCH]}), rest())
        assert (report.valid, report.vehicles, report.value) == (True, 0, 7)

    def test_a_handover_beside_one_is_the_only_violation(self):
        stops = PICKUP, rest(), {"kind": "handover"}, DELIVERY
        assert broken(check(line(A, van={"breaks": [LUNCH]}), *stops)) == [("handover", 2, None)]

    def test_a_key_of_a_visit_is_an_input_error(self):
        with pytest.raises(pdptw.InputError, match=r'stops\[0\]: a break has no "location"'):
            check(line(A), rest(location=10))
