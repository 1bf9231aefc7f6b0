"""Which days the prover supports, which of those suit it, and how well."""

import math

import numpy as np

from pdptw_exact.core.build import objective_rates
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.few_routes.potential import MAX_NODES
from pdptw_exact.model.features import features_of
from pdptw_exact.model.resolved import Resolved, StopAlternative, VehicleType

_FIELDS = {
    "Resolved": "objective location_ids max_vehicle_capacity vehicles requests dimensions",
    "VehicleType": "id count capacity start end windows travel speed_factor skills "
    "max_extra_workers rates max_distance max_duration",
    "TravelProfile": "time distance",
    "Scaled": "legs scale",
    "Rates": "fixed distance driving waiting service worker",
    "ResolvedRequest": "id pickups delivery single_stop returns extra_workers skills penalty "
    "priority",
    "Task": "alternatives amount",
    "StopAlternative": "location opens closes service",
}
SUPPORTED = frozenset(f"{kind}.{name}" for kind, names in _FIELDS.items() for name in names.split())
"""The features that a giant tour models, some of them only as `is_supported` says."""

_MIN_STOPS = 15
"""Branch-and-price closes a smaller day at once."""
_MAX_STOPS_WITH_WINDOWS, _MAX_STOPS = MAX_NODES - 2, 250
"""The arc LP knows little of windows, so a day that has them must fit the dynamic programme."""
_MIN_OPEN_PAIRS = 0.8
"""Windows are loose if this share of the pairs of stops can be served in either order."""
_LONG_ROUTE = 10
"""The stops on a plan's mean route, from which pricing is slow."""
_FEW_ROUTES = 2
"""With more routes than this, the arc LP is weak."""
_SHARE_IN_DOUBT, _SHARE_WITH_SHORT_ROUTES = 0.5, 0.2


def is_supported(instance: Resolved) -> bool:
    """Whether a day's plans are exactly the feasible giant tours, at the same costs."""
    vehicles = _vehicles(instance)
    if len(vehicles) != 1 or len(vehicles[0].windows) != 1:
        return False
    (vehicle,), requests = vehicles, instance.requests
    if not features_of(instance) <= SUPPORTED:
        return False
    if any(request.penalty is not None for request in requests):
        return False
    if any(len(task.alternatives) > 1 for request in requests for task in request.tasks):
        return False
    if vehicle.count != 1 and _single_stops_may_overload(instance, vehicle):
        return False
    rates = objective_rates(vehicle, instance.objective)
    if rates.worker and any(request.extra_workers for request in requests):
        return False
    may_wait = any(stop.opens > vehicle.windows[0][0] for stop in _stops(instance))
    return not may_wait or (not rates.waiting and vehicle.max_duration == math.inf)


def suits(instance: Resolved) -> bool:
    """Whether a day is supported, of a size that is worth a try, and with loose windows or none."""
    stops = _stops(instance)
    if not (_MIN_STOPS <= len(stops) <= _MAX_STOPS and is_supported(instance)):
        return False
    (vehicle,) = _vehicles(instance)
    ((begins, ends),) = vehicle.windows
    if all(stop.opens <= begins and stop.closes + stop.service >= ends for stop in stops):
        return True
    return len(stops) <= _MAX_STOPS_WITH_WINDOWS and _open_pairs(stops, vehicle) >= _MIN_OPEN_PAIRS


def share_of_time(incumbent: Incumbent) -> float:
    """Return the prover's share of the time on a day that suits it, judging by the best plan."""
    nodes, fleet, best = incumbent.problem.nodes, incumbent.problem.fleet, incumbent.best
    is_stop, start = nodes.request >= 0, fleet.start_node[fleet.count > 0]
    if is_stop.sum() < _LONG_ROUTE * len(best.routes):
        return _SHARE_WITH_SHORT_ROUTES
    has_window = nodes.opens > nodes.opens[start]
    has_window |= nodes.closes + nodes.service < nodes.closes[start]
    routes = fleet.count.sum() if best.unserved else len(best.routes)
    return _SHARE_IN_DOUBT if has_window[is_stop].any() or routes > _FEW_ROUTES else 1.0


def _single_stops_may_overload(instance: Resolved, vehicle: VehicleType) -> bool:
    """Whether a route's load both matters and depends on stops that are still to come."""
    requests = instance.requests
    if not any(request.single_stop for request in requests):
        return False
    return bool((np.sum([r.peak_load for r in requests], axis=0) > vehicle.capacity).any())


def _vehicles(instance: Resolved) -> list[VehicleType]:
    return [vehicle for vehicle in instance.vehicles if vehicle.count != 0]


def _stops(instance: Resolved) -> list[StopAlternative]:
    return [task.alternatives[0] for request in instance.requests for task in request.tasks]


def _open_pairs(stops: list[StopAlternative], vehicle: VehicleType) -> float:
    """Return the share of the pairs of stops whose windows allow either to come first."""
    legs, pace = vehicle.travel.time.legs, vehicle.travel.time.scale / vehicle.speed_factor
    is_in_time = np.array(
        [
            [
                max(tail.opens, vehicle.windows[0][0])
                + tail.service
                + pace * legs.at(tail.location, head.location)
                <= head.closes
                for head in stops
            ]
            for tail in stops
        ]
    )
    return float((is_in_time & is_in_time.T).mean())
