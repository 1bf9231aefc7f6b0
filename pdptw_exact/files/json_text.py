"""JSON, without the standard parser's habit of dropping a repeated key in silence."""

import json
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from pdptw_exact.model.errors import InputError
from pdptw_exact.model.faults import MOST_LISTED, Faults, show

Loaded = TypeVar("Loaded")


def looks_like_json(text: str) -> bool:
    """Whether the text begins as JSON does."""
    return text.lstrip()[0] in "{["


def load_json(text: str, validate: Callable[[Any], Loaded]) -> Loaded:
    """Parse and validate. Repeated keys are listed along with the faults that `validate` finds."""
    faults = Faults()
    data = _parse(text, faults)
    try:
        loaded = validate(data)
    except InputError as error:
        raise InputError("\n".join([*faults.found[:MOST_LISTED], str(error)])) from None
    faults.raise_any()
    return loaded


def _parse(text: str, faults: Faults) -> Any:
    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data = dict(pairs)
        if len(data) < len(pairs):
            name = f"with id {show(data['id'])}" if "id" in data else show(data)
            for key, count in Counter(key for key, _ in pairs).items():
                if count > 1:
                    problem = f"the key {show(key)} occurs {count} times; keep one"
                    faults.add(f"the object {name}", problem)
        return data

    try:
        return json.loads(text, object_pairs_hook=build)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}); "
            "look for a missing or extra comma, quote or bracket"
        ) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply; flatten it") from None
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits; shorten it") from None


def dump_json(data: Any) -> str:
    """Return strict JSON, in ASCII so that it survives any terminal and any reader's encoding."""
    try:
        return json.dumps(data, indent=2, allow_nan=False) + "\n"
    except (TypeError, ValueError) as error:
        raise InputError(f'a "meta" can\'t be written as JSON: {error}') from None
