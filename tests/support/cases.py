"""Tiny instances whose answers, found by exhaustive search, are in their `meta`.

`meta` has `required_unserved`, `value` and, for the objective "vehicles", `vehicles`. With periods
or shifts the search tried departures on a grid, so it has `value_at_most` and the counts are upper
bounds too. Names that start with `rich_` use multi-pickup, alternatives, periods, days or shifts.
"""

import json
from pathlib import Path

import pytest

_ROUNDING = 1e-4  # The answers are written to four decimals.

CASES: dict[str, dict] = {
    case["name"]: case
    for path in sorted((Path(__file__).parent.parent / "cases").glob("*.jsonl"))
    for case in map(json.loads, path.read_text().splitlines())
}


def assert_answers(case: dict, required_unserved: int, vehicles: int, value: float) -> None:
    """Assert that an outcome is the case's known answer, or no worse where that is a bound."""
    meta = case["meta"]
    counts = (required_unserved, vehicles if "vehicles" in meta else 0)
    known = (meta["required_unserved"], meta.get("vehicles", 0))
    if "value" in meta:
        expected = (known, pytest.approx(meta["value"], rel=1e-6, abs=_ROUNDING))
        assert (counts, value) == expected, f"{counts}, {value} is not {meta}"
    else:
        bound = (known, meta["value_at_most"] + _ROUNDING)
        assert (counts, value) <= bound, f"{counts}, {value} is worse than {meta}"
