"""The columns of orders and fleets, and the titles that name them."""

import difflib
import re
from dataclasses import dataclass
from functools import cached_property

from pdptw_exact.files.sheets.grid import Cell, SheetRow, text_of
from pdptw_exact.model.combinations import MAX_BREAKS_BESIDE_STOP_RULES

PLACE = ("location", "x", "y", "lat", "lon")
WINDOW = ("from", "until")
TIMING = (*WINDOW, "service", "setup", "due", "late_cost")
SIDES = ("pickup", "delivery")
RETURNS = "returns"
RATES = ("fixed", "distance", "driving", "waiting", "service", "worker")
BREAK = (*WINDOW, "duration", "always")
BREAK_PREFIXES = ("break_", *(f"break_{n}_" for n in range(2, MAX_BREAKS_BESIDE_STOP_RULES + 1)))
"""There are only as many as may stand beside any rule of the orders."""

REMARK = "meta:"
"""Begins the key of a column that is kept, but plays no part in planning."""

_NOTES = ("note", "notes", "remark", "remarks", "comment", "comments")
_DETAILS = (*_NOTES, "address", "customer", "description", "name", "phone")
_SPELLINGS = (
    (r"latitude$", "lat"),
    (r"(longitude|long|lng)$", "lon"),
    (r"^(order|request|vehicle)id$", "id"),
    (r"(service|setup|maxdriving)(time)?(min|mins|minutes)?$", r"\1"),
    (r"ridetime(min|mins|minutes)$", "ridetime"),
    (r"duetime$", "due"),
    (r"^incompatiblewith$", "incompatible"),
    (r"^break1(?!\d)", "break"),
    (r"duration(min|mins|minutes)$", "duration"),
)


@dataclass(frozen=True)
class ColumnLayout:
    """One kind of table.

    `load` and the returns may be followed by the name of a dimension, as in amount_kg. Titles that
    begin with the `telltales` show a header to be of this kind, and so do those of a plain place.
    """

    subject: str
    columns: tuple[str, ...]
    load: str
    telltales: tuple[str, ...]

    @cached_property
    def _by_letters(self) -> dict[str, str]:
        return {column.replace("_", ""): column for column in self.columns}

    def column(self, title: Cell) -> str | None:
        """Return the column that a title names, whatever its case, spaces and punctuation."""
        words = re.findall(r"[^\W_]+", text_of(title)[:200].casefold())
        if words and (words[0] in _NOTES or words[-1] in _DETAILS):
            return REMARK + "_".join(words)
        if words and words[0] in (self.load, RETURNS) and words[0] in self.columns:
            return "_".join(words)
        letters = "".join(words)
        for spelling, plain in _SPELLINGS:
            letters = re.sub(spelling, plain, letters)
        return self._by_letters.get(letters)

    def nearest(self, title: Cell) -> str | None:
        """Return the column of which a title may be a misspelling."""
        name = "_".join(text_of(title)[:60].casefold().split())
        return next(iter(difflib.get_close_matches(name, self.columns, n=1, cutoff=0.7)), None)

    def fit(self, row: SheetRow) -> int:
        """Return how many columns a row names, or 0 if it is no header of this kind of table."""
        titles = [text_of(cell).casefold() for cell in row.cells if cell != ""][:200]
        keys = [self.column(title) for title in titles]
        named = {key for key in keys if key and not key.startswith(REMARK)}
        names = (key or title for key, title in zip(keys, titles, strict=True))
        telling = sum(name.startswith(self.telltales) for name in names)
        fits = telling > 1 or (telling and len(named) > 1) or _has_plain_place(named)
        return 1 + len(named) if fits else 0

    def has_telltale(self, row: SheetRow) -> bool:
        """Whether a header has a title that only this kind of table has."""
        names = (self.column(cell) or text_of(cell).casefold() for cell in row.cells)
        return any(name.startswith(self.telltales) for name in names)

    def is_distinct(self, row: SheetRow) -> bool:
        """Whether a header has more than a list of places would."""
        keys = filter(None, map(self.column, row.cells))
        return any(key.startswith((*self.telltales, self.load, RETURNS)) for key in keys)


def _has_plain_place(named: set[str]) -> bool:
    """Whether columns place single stops. The shorter titles say too little by themselves."""
    if {"lat", "lon"} <= named:
        return True
    return bool({"id", "amount"} & named) and ({"x", "y"} <= named or "location" in named)


ORDERS = ColumnLayout(
    "orders",
    (
        *("id", "amount", RETURNS, "type", "extra_workers", "penalty", "skills"),
        *("priority", "max_ride_time", "goods", "incompatible"),
        *(f"{side}_{key}" for side in SIDES for key in (*PLACE, *TIMING)),
        *PLACE,
        *TIMING,
    ),
    load="amount",
    telltales=SIDES,
)
FLEET = ColumnLayout(
    "vehicles",
    (
        *("id", "count", "capacity", "from", "until", "skills", "speed_factor"),
        *(f"{side}_{key}" for side in ("start", "end") for key in PLACE),
        *("max_extra_workers", "max_distance", "max_duration", "max_driving", "max_stops"),
        "loading",
        *(f"{rate}_cost" for rate in RATES),
        *(prefix + key for prefix in BREAK_PREFIXES for key in BREAK),
    ),
    load="capacity",
    telltales=("start_", "capacity", "count"),
)
LAYOUTS = (ORDERS, FLEET)
