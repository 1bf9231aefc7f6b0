"""VROOM, at the most thorough setting that fits the time.

It shares its time equally among its searches, and builds a first plan for each however long that
takes. So the highest level is poor on a large instance, and a low one leaves time unused on a small
one. It is run at rising settings while time remains, and the best plan counts.
"""

import math
import time
from datetime import timedelta

import vroom
from vroom.solution.solution import Solution

from rival_solvers.classic import Classic

_LEGS_A_ROUTE = 10
_SEARCHES_AND_DEPTHS = (1, 1), (4, 3), (32, 5)
"""The last is its highest exploration level."""


def _model(problem: Classic) -> vroom.Input:
    def window(node: int) -> vroom.TimeWindow:
        return vroom.TimeWindow(problem.opens[node], problem.closes[node])

    def step(node: int) -> vroom.ShipmentStep:
        service = problem.service[node]
        return vroom.ShipmentStep(node, node, default_service=service, time_windows=[window(node)])

    model, costs = vroom.Input(), vroom.VehicleCosts(fixed=problem.fixed_cost(_LEGS_A_ROUTE))
    # With a matrix of its own it asks no routing server.
    model.set_durations_matrix("car", problem.legs)
    for unit in range(problem.vehicles):
        model.add_vehicle(
            vroom.Vehicle(
                unit, 0, 0, capacity=[problem.capacity], time_window=window(0), costs=costs
            )
        )
    for (pickup, delivery), amount in zip(problem.pairs, problem.amounts, strict=True):
        model.add_shipment(step(pickup), step(delivery), vroom.Amount([amount]))
    return model


def _search(problem: Classic, searches: int, depth: int, seconds: float) -> list[list[int]]:
    # The public `solve` takes only a level, of which the lowest makes four searches.
    found = _model(problem)._solve(
        nb_searches=searches, depth=depth, nb_threads=1, timeout=timedelta(seconds=seconds)
    )
    steps = Solution(found).routes
    stops = steps[steps["type"].isin(["pickup", "delivery"])]
    return [route["id"].tolist() for _, route in stops.groupby("vehicle_id")]


def solve(problem: Classic, seconds: float, seed: int) -> list[list[int]]:
    """Return the routes of the best plan. VROOM makes no random choices, so `seed` is unused."""

    def worth(routes: list[list[int]]) -> tuple[int, int, int]:
        length = sum(problem.legs[[0, *route], [*route, 0]].sum() for route in routes)
        return -sum(map(len, routes)), len(routes) * problem.fewest_routes, length

    deadline, plans, quickest = time.monotonic() + seconds, [], math.inf
    for most, depth in _SEARCHES_AND_DEPTHS:
        began = time.monotonic()
        left = max(0.0, deadline - began)
        searches = min(most, int(left / quickest)) if plans else most
        if not searches:
            break
        plans.append(_search(problem, searches, depth, left))
        quickest = min(quickest, (time.monotonic() - began) / searches)
    return min(plans, key=worth)
