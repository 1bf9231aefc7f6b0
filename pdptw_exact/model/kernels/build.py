"""Turn a resolved instance into the flat arrays of `problem`."""

import math
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from pdptw_exact.model.kernels.build_roads import build_roads, spans_within
from pdptw_exact.model.kernels.problem import SLACK, Fleet, Nodes, Problem, Requests, Roads
from pdptw_exact.model.resolved import Objective, Rates, Resolved, ShiftRule, VehicleType

_NO_SHIFT = ShiftRule(math.inf, 0.0, 0.0, 1.0)
_LARGE_CLOCK = 1e5

Day = tuple[VehicleType, tuple[float, float]]


def objective_rates(vehicle: VehicleType, objective: Objective) -> Rates:
    """Return the rates at which a route's cost is its share of the objective."""
    if objective == "cost":
        return vehicle.rates
    if objective == "duration":
        return Rates(driving=1.0, waiting=1.0, service=1.0)
    return Rates(distance=1.0)


def build_problem(instance: Resolved) -> Problem:
    """Build the arrays. Each window of a vehicle type becomes a vehicle of its own."""
    days = [(vehicle, window) for vehicle in instance.vehicles for window in vehicle.windows]
    origin = _origin(instance, days)
    travel = [
        (vehicle, spans_within(vehicle, window), objective_rates(vehicle, instance.objective))
        for vehicle, window in days
    ]
    roads = build_roads(travel, len(instance.location_ids), origin)
    nodes, requests = _nodes(instance, days, origin), _requests(instance)
    _close_open_ends(nodes, roads)
    return Problem(
        nodes=nodes,
        requests=requests,
        roads=roads,
        fleet=_fleet(instance, days, nodes, roads),
        origin=origin,
        fewest_routes=instance.objective == "vehicles",
        geometric=all(
            span.time.legs.geometric and span.distance.legs.geometric
            for _, spans, _ in travel
            for span in spans
        ),
    )


def _origin(instance: Resolved, days: Sequence[Day]) -> float:
    """Pick a time near the action, so that large clock values lose no precision."""
    times = [window[0] for _, window in days if window[0]]
    for job in instance.jobs:
        times += [choice.opens for task in (*job.pickups, job.delivery) for choice in task.choices]
    large = sorted(time for time in times if _LARGE_CLOCK < abs(time) < math.inf)
    return float(math.floor(large[len(large) // 2])) if large else 0.0


def _requests(instance: Resolved) -> Requests:
    tasks = [task for job in instance.jobs for task in (*job.pickups, job.delivery)]
    return Requests(
        count=len(instance.jobs),
        first_task=np.cumsum([0, *(len(job.pickups) + 1 for job in instance.jobs)]),
        first_node=np.cumsum([0, *(len(task.choices) for task in tasks)]),
        required=[job.penalty is None for job in instance.jobs],
        penalty=[job.penalty or 0.0 for job in instance.jobs],
    )


def _nodes(instance: Resolved, days: Sequence[Day], origin: float) -> Nodes:
    rows: list[tuple[float, ...]] = []
    tasks = 0
    for request, job in enumerate(instance.jobs):
        for task, sign in [*((pickup, 1) for pickup in job.pickups), (job.delivery, -1)]:
            rest = (request, tasks, -1, job.extra_workers, *(sign * part for part in task.amount))
            rows += [(c.location, c.opens, c.closes, c.service, *rest) for c in task.choices]
            tasks += 1
    nowhere = len(instance.location_ids)
    for number, (vehicle, window) in enumerate(days):
        start = nowhere if vehicle.start is None else vehicle.start
        end = nowhere if vehicle.end is None else vehicle.end
        rest = (-1, -1, number, 0, *[0.0] * instance.dimensions)
        for location, stay in (start, 0), (end, 0), (start, (vehicle.shift or _NO_SHIFT).handover):
            rows.append((location, *window, stay, *rest))
    table = np.array(rows, float).reshape(len(rows), 8 + instance.dimensions)
    names = "location", "opens", "closes", "service", "request", "task", "vehicle", "workers"
    table[:, 1:3] -= origin
    return Nodes(**dict(zip(names, table.T, strict=False)), load_change=table[:, 8:])


def _close_open_ends(nodes: Nodes, roads: Roads) -> None:
    """Make windows finite, at times that no useful route reaches.

    After the last finite time of the instance nothing changes and nobody waits, so a route that
    is under way by then ends within one longest leg, stop and handover for each node.
    """
    times = np.concatenate([nodes.opens, nodes.closes, roads.span_ends.ravel(), [0.0]])
    times = times[np.isfinite(times)]
    if np.isinf(nodes.closes).any():
        legs = (row[np.isfinite(row)].max() for table in roads.tables for row in table)
        longest = max(legs, default=0.0) * roads.time_scale.max(initial=0.0)
        horizon = times.max() + 2 * len(nodes.opens) * (longest + nodes.service.max()) + 1
        nodes.closes = np.minimum(nodes.closes, horizon)
    nodes.opens = np.maximum(nodes.opens, times.min())


def _fleet(instance: Resolved, days: Sequence[Day], nodes: Nodes, roads: Roads) -> Fleet:
    types = [vehicle for vehicle, _ in days]
    jobs = len(instance.jobs)
    rates = np.array([astuple(objective_rates(v, instance.objective)) for v in types]).reshape(
        -1, 6
    )
    shifts = [vehicle.shift or _NO_SHIFT for vehicle in types]
    fleet = Fleet(
        size=len(days),
        count=[jobs if v.count is None else min(v.count, jobs) for v in types],
        start_node=np.flatnonzero(nodes.vehicle >= 0)[::3],
        capacity=np.reshape([v.capacity for v in types], (len(types), instance.dimensions)),
        may_serve=np.reshape(
            [_may_serve(instance, nodes, day, number) for number, day in enumerate(days)],
            (len(days), len(nodes.opens)),
        ),
        max_distance=[v.max_distance for v in types],
        max_duration=[v.max_duration for v in types],
        fixed=rates[:, 0],
        per_distance=rates[:, 1],
        per_driving=rates[:, 2],
        per_waiting=rates[:, 3],
        per_service=rates[:, 4],
        per_worker=rates[:, 5] * nodes.workers.any(),
        has_shifts=[v.shift is not None for v in types],
        shift_length=[shift.length for shift in shifts],
        overtime_cost=[shift.overtime_cost for shift in shifts],
        overtime_exponent=[shift.overtime_exponent for shift in shifts],
    )
    fleet.plain = (
        (fleet.per_waiting + fleet.per_worker == 0)
        & np.isinf(np.minimum(fleet.max_distance, fleet.max_duration))
        & ~fleet.has_shifts
        & (roads.spans == 1)
        & (instance.dimensions == 1)
    )
    return fleet


def _may_serve(instance: Resolved, nodes: Nodes, day: Day, number: int) -> list[bool]:
    """Say by node whether the vehicle may call there, by the rules that need no route."""
    vehicle, own = day[0], nodes.vehicle == number
    fits = np.array(
        [
            job.skills <= vehicle.skills and job.extra_workers <= vehicle.max_extra_workers
            for job in instance.jobs
        ]
        + [False]
    )
    too_heavy = (np.abs(nodes.load_change) > np.add(vehicle.capacity, SLACK)).any(axis=1)
    fits[nodes.request[too_heavy]] = False
    yard = np.array([*instance.max_vehicle_capacity, math.inf])[nodes.location]
    opens = np.maximum(nodes.opens, nodes.opens[own][0])
    in_time = opens <= np.minimum(nodes.closes, nodes.closes[own][0] - nodes.service) + SLACK
    allowed = fits[nodes.request] & (vehicle.capacity[0] <= yard + SLACK) & in_time
    allowed[own] = True, True, vehicle.shift is not None and vehicle.start is not None
    return list(allowed)
