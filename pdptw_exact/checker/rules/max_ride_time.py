"""A limit on the time from leaving a request's first pickup to the start of its delivery."""

from collections.abc import Iterator

from pdptw_exact.checker.driven_route import DrivenRoute
from pdptw_exact.checker.rules.rule import Breach, Rule, over_limit


def _breaches(route: DrivenRoute) -> Iterator[Breach]:
    for ride, time in route.timeline.ride_times(route.schedules):
        what, visit = "the ride time", ride.delivery
        if ride.delivery is None:
            what, visit = "the ride time until the route's return", ride.pickup
        elif ride.pickup is None:
            what = "the ride time from the route's departure"
        yield from over_limit(route.positions[visit or 0], what, time, ride.limit)


RULE = Rule("max_ride_time", lambda route: bool(route.timeline.rides), _breaches)
