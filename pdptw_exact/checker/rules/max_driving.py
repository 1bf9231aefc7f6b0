"""A limit on the time that a route spends driving."""

from collections.abc import Iterator
from math import inf

from pdptw_exact.checker.driven_route import DrivenRoute
from pdptw_exact.checker.rules.rule import Breach, Rule, over_limit


def _breaches(route: DrivenRoute) -> Iterator[Breach]:
    driving = sum(shift.driving for shift in route.schedules)
    return over_limit(None, "the driving time", driving, route.vehicle.max_driving)


RULE = Rule("max_driving", lambda route: route.vehicle.max_driving < inf, _breaches)
