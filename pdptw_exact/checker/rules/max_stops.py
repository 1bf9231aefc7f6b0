"""A limit on the pickups and deliveries of a route."""

from collections.abc import Iterator
from math import inf

from pdptw_exact.checker.driven_route import DrivenRoute
from pdptw_exact.checker.rules.rule import Breach, Rule, over_limit


def _breaches(route: DrivenRoute) -> Iterator[Breach]:
    stops = len(route.indexed.visits) - route.indexed.visits.count(None)
    return over_limit(None, "the number of stops", stops, route.vehicle.max_stops)


RULE = Rule("max_stops", lambda route: route.vehicle.max_stops < inf, _breaches)
