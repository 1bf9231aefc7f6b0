"""Setups that must end within their windows, where other rules move those windows' ends."""

import pytest

import pdptw_exact as pdptw
from support.builders import line, request, stop


@pytest.mark.parametrize("travel", [{}, {"periods": [{"from": 0, "until": 90, "factor": 2}]}])
def test_window_that_is_shorter_than_the_setup_is_not_waited_for(travel):
    orders = request("A", 10, stop(20, [100, 105], setup=8)), request("B", 20, 30, skills=["lift"])
    result = pdptw.solve(line(*orders, windows_bound="finish", travel=travel), method="exact")
    assert (result.status, result.vehicles) == ("infeasible", 0)


def test_ride_time_limits_the_start_of_a_setup_and_not_its_end():
    ride = request("A", stop(10, [10, 10]), stop(20, [0, 90], setup=30), max_ride_time=10)
    day = line(ride, request("B", 30, 20), windows_bound="finish")
    result = pdptw.solve(day, method="exact")
    assert (result.status, result.value) == ("optimal", 60)


@pytest.mark.parametrize("without", [(), ("bidirectional-pairs",)])
def test_handover_at_the_depot_saves_the_setup_of_a_stop_there(without):
    van = {"shift": {"length": 500, "handover": 1}, "costs": {"service": 1}}
    day = line(request("A", 10, stop(0, setup=30)), van=van)
    result = pdptw.solve(day, method="exact", warm_start=False, without=without)
    assert (result.status, result.value) == ("optimal", 20)
