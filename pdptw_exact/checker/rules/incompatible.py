"""Kinds of goods that are never on board together."""

from collections.abc import Iterator

from pdptw_exact.checker.driven_route import DrivenRoute
from pdptw_exact.checker.rules.rule import Breach, Rule
from pdptw_exact.model.validation import show


def _movements(route: DrivenRoute) -> Iterator[tuple[int | None, int, bool]]:
    """Yield the stop, the request and whether it comes on, each time that goods come on or off."""
    requests = route.resolved.requests
    visits = [
        (stop, visit)
        for stop, visit in zip(route.positions, route.indexed.visits, strict=True)
        if visit and requests[visit.request].goods is not None
    ]
    for _, visit in visits:
        if not requests[visit.request].pickups:
            yield None, visit.request, True
    for stop, visit in visits:
        yield stop, visit.request, visit.task < len(requests[visit.request].pickups)


def _breaches(route: DrivenRoute) -> Iterator[Breach]:
    requests, pairs = route.resolved.requests, route.resolved.incompatible
    clashes = {*pairs, *((other, one) for one, other in pairs)}
    aboard: list[int] = []
    for stop, index, comes_on in _movements(route):
        if not comes_on:
            aboard = [other for other in aboard if other != index]
        elif index not in aboard:
            new = requests[index]
            others = (requests[other] for other in aboard)
            if old := next((old for old in others if (new.goods, old.goods) in clashes), None):
                when = "at departure " if stop is None else ""
                problem = (
                    f"{when}the goods {show(new.goods)} of {show(new.id)} are on board with the "
                    f"goods {show(old.goods)} of {show(old.id)}"
                )
                yield Breach(stop, problem)
            aboard.append(index)


RULE = Rule("incompatible", lambda route: bool(route.resolved.incompatible), _breaches)
