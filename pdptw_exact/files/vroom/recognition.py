"""Telling VROOM's input and answers from our own JSON, even where they are faulty."""

from typing import Any, NamedTuple

_INPUT_KEYS = ("jobs", "shipments", "matrices", "matrix")
_VEHICLE_KEYS = ("start_index", "end_index")
_ANSWER_KEYS = ("code", "summary", "unassigned")


class Found(NamedTuple):
    """VROOM's input, and the key that holds it; None if it is the whole file."""

    data: dict[str, Any]
    key: str | None = None


def _any_has(items: Any, keys: tuple[str, ...]) -> bool:
    return isinstance(items, list) and any(
        isinstance(item, dict) and key in item for item in items for key in keys
    )


def _is_input(data: Any) -> bool:
    if not isinstance(data, dict) or "requests" in data or "routes" in data:
        return False
    if _any_has(data.get("vehicles"), _VEHICLE_KEYS):
        return True
    return "locations" not in data and any(key in data for key in _INPUT_KEYS)


def find_input(data: Any) -> Found | None:
    """Return VROOM's input, which a service may have wrapped in an object of its own."""
    if _is_input(data):
        return Found(data)
    if not isinstance(data, dict) or not data.keys().isdisjoint(("vehicles", "requests", "routes")):
        return None
    inside = [Found(value, key) for key, value in data.items() if _is_input(value)]
    return inside[0] if len(inside) == 1 else None


def is_answer(data: Any) -> bool:
    """Whether it is VROOM's answer, or the routes of one."""
    if not isinstance(data, dict) or "vehicles" in data or _any_has(data.get("routes"), ("stops",)):
        return False
    return any(key in data for key in _ANSWER_KEYS) or _any_has(data.get("routes"), ("steps",))
