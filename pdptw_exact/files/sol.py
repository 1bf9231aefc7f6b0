"""The `.sol` format of the benchmark records: lines of `Route 1 : 5 3 7`, by location."""

import re
from collections import defaultdict
from typing import Any

from pdptw_exact.checker.filling import describe_visit
from pdptw_exact.checker.timeline import alternative_of
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.indexed import IndexedVisit
from pdptw_exact.model.plan import Plan
from pdptw_exact.model.resolved import Resolved
from pdptw_exact.model.validation import ValidationErrors, figure, show

_ROUTE = re.compile(r"\s*+route\s*+#?\s*+\d+\s*:(.*)", re.IGNORECASE)
_MEANT_AS_ROUTE = re.compile(r"\s*+route\W*+\d", re.IGNORECASE)
_ONLY_NUMBERS = re.compile(r"\s*+\d[\d\s]*+$")
_HEADING = "Solution"


def _visits_by_word(resolved: Resolved) -> dict[str, list[IndexedVisit]]:
    """Return, for each location as this format spells it, the visits that can be made there."""
    visits = defaultdict(list)
    for index, request in enumerate(resolved.requests):
        for number, task in enumerate(request.tasks):
            for option, alternative in enumerate(task.alternatives):
                word = str(resolved.location_ids[alternative.location])
                visits[word].append(IndexedVisit(index, number, option))
    return dict(visits)


def parse(text: str, resolved: Resolved) -> Plan:
    """Read the route lines. The other lines are a free heading."""
    lines = text.split("\n")
    found = {number: _ROUTE.match(line) for number, line in enumerate(lines, 1)}
    if not any(found.values()) and _HEADING not in map(str.strip, lines):
        raise InputError(
            "the format isn't recognised; give a result in JSON, or lines such as Route 1 : 5 3 7"
        )
    if len(resolved.vehicles) > 1:
        raise InputError("doesn't say which vehicle type drives each route; give the plan as JSON")
    vehicle, visits, errors = resolved.vehicles[0], _visits_by_word(resolved), ValidationErrors()
    listed = {word for match in found.values() if match for word in match[1].split()}
    ids = _ids_counted_from_zero(resolved, listed, set(visits))
    depots = {str(resolved.location_ids[i]) for i in (vehicle.start, vehicle.end) if i is not None}
    routes: list[dict[str, Any]] = []
    for number, match in found.items():
        place, line = f"line {number}", lines[number - 1]
        if match:
            words = [ids.get(word, word) for word in match[1].split()]
            # Some solvers write the depot at both ends of a route.
            stops = [
                _stop(resolved, visits, word, place, errors)
                for index, word in enumerate(words)
                if word in visits or word not in depots or 0 < index < len(words) - 1
            ]
            routes.append({"vehicle": vehicle.id, "stops": stops})
        elif _MEANT_AS_ROUTE.match(line) or (routes and _ONLY_NUMBERS.match(line)):
            errors.add(place, "is not a whole route; write each on one line, as Route 1 : 5 3 7")
    errors.raise_any()
    return Plan.from_dict({"routes": routes})


def _ids_counted_from_zero(resolved: Resolved, listed: set[str], stops: set[str]) -> dict[str, str]:
    """Return the ids that PyVRP's numbers stand for, if the plan is complete only when so read.

    Its instances have pairs at the nodes 2, 3, ..., and its plans count them from 1.
    """
    _, *others = resolved.location_ids
    if others != list(range(2, len(others) + 2)) or resolved.vehicles[0].start != 0:
        return {}
    if stops <= listed or any(request.single_stop for request in resolved.requests):
        return {}
    ids = {str(position): str(name) for position, name in enumerate(resolved.location_ids)}
    return ids if listed <= ids.keys() and stops <= {ids[word] for word in listed} else {}


def _stop(
    resolved: Resolved,
    visits: dict[str, list[IndexedVisit]],
    word: str,
    place: str,
    errors: ValidationErrors,
) -> dict[str, Any]:
    if word not in visits:
        errors.add(place, f"no stop is at location {show(word)}; is this the plan's instance?")
        return {}
    first, *others = (describe_visit(resolved, visit) for visit in visits[word])
    if any((o["request"], o["kind"]) != (first["request"], first["kind"]) for o in others):
        errors.add(place, f"several stops are at location {show(word)}; give the plan as JSON")
    location = alternative_of(resolved, visits[word][0]).location
    agreed = {key: value for key, value in first.items() if all(o[key] == value for o in others)}
    return agreed | {"location": resolved.location_ids[location]}


def obstacle(resolved: Resolved) -> str | None:
    """Return why this format would lose part of a plan for the instance, if it would."""
    if len(resolved.vehicles) > 1:
        return "there are several vehicle types"
    if len(resolved.vehicles[0].windows) > 1 or resolved.vehicles[0].shift:
        return "the vehicles have several windows, or shifts"
    for word, visits in _visits_by_word(resolved).items():
        if len(visits) > 1:
            return f"several stops or windows share the location {show(word)}"
        if word.split() != [word]:
            return f"the location {show(word)} is not one word"
    return None


def render(plan: Plan, value: float, resolved: Resolved) -> str:
    """Write a plan whose stops have their locations, as its kind of problem's records do.

    Breaks are left out, like all times: the checker places them again.
    """
    visits = ([stop for stop in route.stops if stop.kind != "break"] for route in plan.routes)
    routes = [" ".join(str(stop.location) for stop in stops) for stops in visits if stops]
    if routes and all(request.single_stop for request in resolved.requests):
        lines = [f"Route #{number}: {stops}" for number, stops in enumerate(routes, 1)]
        return "\n".join([*lines, f"Cost {figure(value)}", ""])
    lines = [f"Route {number} : {stops}" for number, stops in enumerate(routes, 1)]
    return "\n".join([_HEADING, *lines, ""])
