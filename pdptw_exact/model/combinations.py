"""The rules that can't be used together, since no scheduler finds the best times for both."""

import math
from collections.abc import Iterator, Sequence

from pdptw_exact.model.resolved import Id, Resolved, VehicleType
from pdptw_exact.model.validation import ValidationErrors, show

MAX_BREAKS_BESIDE_STOP_RULES = 4
"""In one window, beside ride times or due times. Each placing of them may have to be tried."""


def _rules_of_stops(instance: Resolved) -> dict[str, str]:
    """Return the rules on stops' times that are in use, each worded with a request that has it."""
    users: dict[str, Id] = {}
    for request in instance.requests:
        if request.max_ride_time < math.inf:
            users.setdefault("max_ride_time", request.id)
        if any(stop.due < math.inf for task in request.tasks for stop in task.alternatives):
            users.setdefault("due", request.id)
    return {key: f'"{key}", which the request {show(user)} has' for key, user in users.items()}


def _problems(vehicle: VehicleType, of_stops: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Yield each key of a vehicle that can't stand beside another rule, and why."""
    own = {"breaks": bool(vehicle.breaks), "max_driving": vehicle.max_driving < math.inf}
    in_use = of_stops | {key: f'"{key}"' for key, is_used in own.items() if is_used}
    for key, rule in in_use.items():
        if vehicle.shift:
            yield ".shift", f"can't be combined with {rule}; remove one of the two"
        elif vehicle.travel.periods and key in ("max_ride_time", "breaks"):
            yield "", f'has travel with "periods", which can\'t be combined with {rule}; remove one'
    most = max(map(len, vehicle.breaks), default=0)
    if of_stops and most > MAX_BREAKS_BESIDE_STOP_RULES:
        rule = next(iter(of_stops.values()))
        limit = f"the most is {MAX_BREAKS_BESIDE_STOP_RULES} beside {rule}"
        yield ".breaks", f"has {most} in one window, and {limit}; join or remove some"


def refuse_combinations(
    instance: Resolved, vehicle_ids: Sequence[Id | None], errors: ValidationErrors
) -> None:
    """Note each vehicle that has such rules. `vehicle_ids` are those of all that were written."""
    of_stops = _rules_of_stops(instance)
    for vehicle in instance.vehicles:
        for key, problem in _problems(vehicle, of_stops):
            place = f"vehicles[{vehicle_ids.index(vehicle.id)}] (id {show(vehicle.id)})"
            errors.add(place + key, problem)
