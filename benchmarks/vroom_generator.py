"""Invented days of a city's carrier, in VROOM's JSON.

Vans and lorries work from two depots, and take a break at midday. They bring and collect jobs, and
carry shipments across town. Many tasks share an address, where parking is paid for once.
"""

import math
from typing import Any

import numpy as np

Data = dict[str, Any]

_MINUTE, _HOUR = 60, 3600
_SHIFT = 7 * _HOUR, 17 * _HOUR
_BREAK = {"id": 1, "service": 45 * _MINUTE, "time_windows": [[11 * _HOUR, 13 * _HOUR]]}
_DEPOTS = 2
_TASKS_A_DISTRICT = 40
_ADDRESSES_A_TASK = 0.8
_CITY_METRES, _DISTRICT_METRES = 25_000, 1_500
_DETOUR = 1.3
_ONE_WAY_EXTRA = 0.08
"""Each leg is longer by up to this share, so that the matrices are not symmetric."""
_SLOW_METRES, _SLOW_SPEED, _FAST_SPEED = 2_000, 6.0, 13.0
"""A leg's first metres are driven at the slow speed, in metres a second."""
_SHARE_IN_SHIPMENTS = 0.3
_TASKS_A_VEHICLE, _TASKS_A_VEHICLE_IF_OVERFULL = 18, 50
_EVERY_NTH_IS_OVERFULL = 3
_EVERY_NTH_IS_A_LORRY = 3
_TAIL_LIFT, _COOLING = 1, 2
_SKILLS = {(): 0.85, (_TAIL_LIFT,): 0.08, (_COOLING,): 0.07}
_PRIORITIES = {0: 0.7, 10: 0.2, 50: 0.1}
_SETUP_MINUTES = {0: 0.3, 3: 0.5, 8: 0.2}
_SERVICE_MINUTES = {3: 0.4, 6: 0.4, 12: 0.2}
_WINDOW_HOURS = {None: 0.3, 2: 0.35, 4: 0.25, "split": 0.1}
_SPLIT_WINDOWS = [[8 * _HOUR, 11 * _HOUR], [14 * _HOUR, 16 * _HOUR]]
_JOB_AMOUNTS = {("delivery",): 0.7, ("pickup",): 0.15, ("delivery", "pickup"): 0.15}
_MOST_KILOGRAMS, _MOST_PARCELS = 80, 6
_SHIPMENT_HOURS = 5
"""From the opening of a pickup's window to the close of its delivery's."""
_VAN = {"capacity": [900, 80], "costs": {"fixed": 3_600, "per_hour": 3_600, "per_km": 20}}
_LORRY = {
    "capacity": [2_500, 200],
    "speed_factor": 0.85,
    "costs": {"fixed": 5_400, "per_hour": 4_200, "per_km": 35},
}


def is_overfull(seed: int) -> bool:
    """Whether a seed's days have more work than the fleet can do."""
    return seed % _EVERY_NTH_IS_OVERFULL == 0


class _Day:
    def __init__(self, tasks: int, seed: int) -> None:
        self._rng = np.random.default_rng([tasks, seed])
        self._districts = math.ceil(tasks / _TASKS_A_DISTRICT)
        addresses = math.ceil(tasks * _ADDRESSES_A_TASK)
        self._setups = [self._draw(_SETUP_MINUTES) * _MINUTE for _ in range(addresses)]

    def _draw(self, shares: dict[Any, float]) -> Any:
        return list(shares)[self._rng.choice(len(shares), p=list(shares.values()))]

    def _between(self, least: int, most: int) -> int:
        return int(self._rng.integers(least, most, endpoint=True))

    def matrices(self) -> Data:
        rng, size = self._rng, len(self._setups)
        centres = rng.uniform(0, _CITY_METRES, (self._districts, 2))
        addresses = rng.choice(centres, size) + rng.normal(0, _DISTRICT_METRES, (size, 2))
        points = np.vstack([rng.uniform(0, _CITY_METRES, (_DEPOTS, 2)), addresses])
        metres = np.linalg.norm(points[:, None] - points, axis=-1) * _DETOUR
        metres *= 1 + rng.uniform(0, _ONE_WAY_EXTRA, metres.shape)
        slow = np.minimum(metres, _SLOW_METRES)
        seconds = slow / _SLOW_SPEED + (metres - slow) / _FAST_SPEED
        tables = {"durations": seconds, "distances": metres}
        return {"car": {key: np.ceil(table).astype(int).tolist() for key, table in tables.items()}}

    def _task(self, number: int, windows: list[list[int]] | None) -> Data:
        address = self._between(0, len(self._setups) - 1)
        return {
            "id": number,
            "location_index": _DEPOTS + address,
            "setup": self._setups[address],
            "service": self._draw(_SERVICE_MINUTES) * _MINUTE,
        } | ({"time_windows": windows} if windows else {})

    def _opening(self, hours: int) -> int:
        """Return a full hour that leaves so many hours, and one to spare at each end of the day."""
        first, last = (time // _HOUR for time in _SHIFT)
        return self._between(first + 1, last - 1 - hours) * _HOUR

    def _amount(self) -> list[int]:
        return [self._between(1, _MOST_KILOGRAMS), self._between(1, _MOST_PARCELS)]

    def _rules(self) -> Data:
        return {"skills": list(self._draw(_SKILLS)), "priority": self._draw(_PRIORITIES)}

    def job(self, number: int) -> Data:
        hours = self._draw(_WINDOW_HOURS)
        windows = _SPLIT_WINDOWS if hours == "split" else None
        if isinstance(hours, int):
            opens = self._opening(hours)
            windows = [[opens, opens + hours * _HOUR]]
        amounts = {key: self._amount() for key in self._draw(_JOB_AMOUNTS)}
        return self._task(number, windows) | amounts | self._rules()

    def shipment(self, number: int) -> Data:
        opens = self._opening(_SHIPMENT_HOURS)
        closes = opens + _SHIPMENT_HOURS * _HOUR
        return {
            "pickup": self._task(number, [[opens, (opens + closes) // 2]]),
            "delivery": self._task(number, [[opens, closes]]),
            "amount": self._amount(),
        } | self._rules()


def _vehicle(number: int) -> Data:
    depot, is_lorry = number % _DEPOTS, number % _EVERY_NTH_IS_A_LORRY == 0
    # The vans of the second depot are cooled.
    skills = [_TAIL_LIFT] if is_lorry else [_COOLING] if depot else []
    return {
        "id": number + 1,
        "start_index": depot,
        "end_index": depot,
        "time_window": list(_SHIFT),
        "breaks": [_BREAK],
        "skills": skills,
    } | (_LORRY if is_lorry else _VAN)


def generate(tasks: int, seed: int) -> Data:
    """Return the day with so many tasks. The same two numbers give the same day."""
    day, shipments = _Day(tasks, seed), int(tasks * _SHARE_IN_SHIPMENTS / 2)
    each = _TASKS_A_VEHICLE_IF_OVERFULL if is_overfull(seed) else _TASKS_A_VEHICLE
    fleet = max(_DEPOTS, round(tasks / each))
    return {
        "vehicles": [_vehicle(number) for number in range(fleet)],
        "jobs": [day.job(number + 1) for number in range(tasks - 2 * shipments)],
        "shipments": [day.shipment(number + 1) for number in range(shipments)],
        "matrices": day.matrices(),
    }
