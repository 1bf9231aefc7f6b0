"""Last in, first out: a load comes off only if nothing loaded after it is still on board."""

from collections.abc import Iterator

from pdptw_exact.checker.driven_route import DrivenRoute
from pdptw_exact.checker.rules.rule import Breach, Rule
from pdptw_exact.model.validation import show


def _breaches(route: DrivenRoute) -> Iterator[Breach]:
    requests = route.resolved.requests
    # The request of each load, from the bottom up. What the route left with lies below them all.
    stack: list[int] = []
    for stop, visit in zip(route.positions, route.indexed.visits, strict=True):
        if visit is None:
            continue
        request = requests[visit.request]
        has_load = not request.single_stop or any(request.tasks[0].amount)
        if visit.task < len(request.pickups):
            if has_load:
                stack.append(visit.request)
            continue
        above = []
        if request.single_stop and has_load:
            above = stack
        elif not request.single_stop and visit.request in stack:
            above = [
                other for other in stack[stack.index(visit.request) :] if other != visit.request
            ]
            stack = [other for other in stack if other != visit.request]
        if above:
            top = requests[above[-1]]
            what = "the returns" if top.returns else "the load"
            yield Breach(stop, f'lies under {what} of {show(top.id)}, and loading is "lifo"')
        if request.returns:
            stack.append(visit.request)


RULE = Rule("loading", lambda route: route.vehicle.loading == "lifo", _breaches)
