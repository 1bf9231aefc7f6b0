"""Tiny instances whose answers, found by exhaustive search, are in their `meta`.

`meta` has `required_unserved`, `value` and, for the objective "vehicles", `vehicles`. With periods
or shifts the search tried departures on a grid, so it has `value_at_most` and the counts are upper
bounds too. Names that start with `rich_` use multi-pickup, alternatives, periods, days or shifts.

`FURTHER_CASES` use the further rules, which some methods refuse. Their `meta` also has
`priority_unserved`, the total priority of the requests that are left out.
"""

import json
from collections.abc import Collection
from pathlib import Path

import pytest

_ROUNDING = 1e-4  # The answers are written to four decimals.

_FOLDER = Path(__file__).parent.parent / "cases"
_FURTHER = _FOLDER / "further_rules.jsonl"


def _read(*paths: Path) -> dict[str, dict]:
    lines = (line for path in paths for line in path.read_text().splitlines())
    return {case["name"]: case for case in map(json.loads, lines)}


CASES = _read(*sorted(set(_FOLDER.glob("*.jsonl")) - {_FURTHER}))
FURTHER_CASES = _read(_FURTHER)


def priority_of(data: dict, request_ids: Collection) -> int:
    """Return the total priority of some requests of an instance in its JSON form."""
    return sum(r.get("priority", 0) for r in data["requests"] if r["id"] in request_ids)


def assert_answers(
    case: dict, required_unserved: int, vehicles: int, value: float, priority_unserved: int = 0
) -> None:
    """Assert that an outcome is the case's known answer, or no worse where that is a bound."""
    meta = case["meta"]
    assert priority_unserved == meta.get("priority_unserved", 0), f"{priority_unserved} in {meta}"
    counts = (required_unserved, vehicles if "vehicles" in meta else 0)
    known = (meta["required_unserved"], meta.get("vehicles", 0))
    if "value" in meta:
        expected = (known, pytest.approx(meta["value"], rel=1e-6, abs=_ROUNDING))
        assert (counts, value) == expected, f"{counts}, {value} is not {meta}"
    else:
        bound = (known, meta["value_at_most"] + _ROUNDING)
        assert (counts, value) <= bound, f"{counts}, {value} is worse than {meta}"
