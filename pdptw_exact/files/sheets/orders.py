"""The orders: a row for each request, with two places or, for a single stop, with one."""

import re
from collections.abc import Sequence
from typing import Any

from pdptw_exact.files.sheets.columns import PLACE, REMARK, RETURNS, SIDES, TIMING, WINDOW
from pdptw_exact.files.sheets.goods import read_goods, read_incompatible
from pdptw_exact.files.sheets.grid import Cell, SheetRow, text_of
from pdptw_exact.files.sheets.numbers import readings, refuse_failed
from pdptw_exact.files.sheets.places import Places
from pdptw_exact.files.sheets.table import Table
from pdptw_exact.files.sheets.windows import Windows
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.fields import MAX_PRIORITY
from pdptw_exact.model.resolved import Id
from pdptw_exact.model.validation import show

_PLAIN = ""
"""The prefix of the columns that name no side, and so are for single stops."""
_PREFIXES = (*(f"{side}_" for side in SIDES), _PLAIN)
_TYPES = {"delivery": "delivery", "pickup": "pickup", "collection": "pickup"}
_REMARKS_ON_A_PLACE = ("address", "name")


def given(entries: dict[str, Any]) -> dict[str, Any]:
    """Drop the entries of empty cells, so that their defaults hold."""
    return {key: value for key, value in entries.items() if value is not None}


def load(numbers: Sequence[float]) -> float | list[float] | None:
    """Return an amount or a capacity in its JSON form."""
    return numbers[0] if len(numbers) == 1 else list(numbers) or None


def _side_of_type(cell: Cell) -> str:
    word = re.sub(r"[\W_]", "", text_of(cell).casefold())
    if word not in _TYPES:
        raise InputError(
            f"{show(cell)} is no type of stop; write delivery, pickup or collection, or title "
            'the column "note type" to keep it as a remark'
        )
    return _TYPES[word]


class Orders:
    """A table of orders. `amounts` are the columns of loads, one for each dimension."""

    def __init__(self, table: Table, places: Places, windows: Windows) -> None:
        self._table, self._places, self._windows = table, places, windows
        returns = [key for key in table.columns if key.startswith(RETURNS)]
        self.amounts = table.loads or [key.replace(RETURNS, "amount", 1) for key in returns]
        self._returns = self._by_dimension(returns)
        self._place_columns = [
            prefix + key for prefix in _PREFIXES for key in PLACE if prefix + key in table.columns
        ]
        for prefix in _PREFIXES:
            places.check_columns(table, prefix, required=False)
        if not self._place_columns:
            table.add_error(
                table.header,
                None,
                'doesn\'t say where the stops are; add the columns "lat" and "lon", or "x" and '
                '"y", or "location", or for two places the same after "pickup_" and "delivery_"',
            )

    def _by_dimension(self, returns: list[str]) -> list[str]:
        """Return the columns of returns in the order of the amounts', be they there or not."""
        wanted = [key.replace("amount", RETURNS, 1) for key in self.amounts]
        if len(returns) == len(wanted) == 1 and RETURNS in returns + wanted:
            return returns
        for key in returns:
            if key not in wanted:
                problem = f"goes with none of {', '.join(self.amounts)}"
                self._table.add_error(
                    self._table.header, key, f"{problem}; title it {' or '.join(wanted)}"
                )
        return wanted

    def to_dict(self) -> dict[str, Any]:
        """Return the requests, and the goods that are incompatible, in their JSON form."""
        requests = [self._request(row) for row in self._table.rows]
        pairs = read_incompatible(self._table, [request.get("goods") for request in requests])
        return given({"requests": requests, "incompatible": pairs})

    def _request(self, row: SheetRow) -> dict[str, Any]:
        table = self._table
        name = table.id(row)
        amount = load([table.size(row, key) or 0 for key in self.amounts])
        ends = self._ends(row)
        self._refuse_strays(row, ends)
        stops = {side: self._stop(row, side, ends, name) for side in ends}
        extras = {
            "returns": self._returned(row, ends),
            "extra_workers": table.count(row, "extra_workers"),
            "skills": table.words(row, "skills") or None,
            "penalty": table.size(row, "penalty"),
            "priority": self._priority(row),
            "max_ride_time": table.minutes(row, "max_ride_time"),
            "goods": read_goods(table, row),
            "meta": table.notes(row),
        }
        return given({"id": name, "amount": amount} | stops | extras)

    def _priority(self, row: SheetRow) -> float | None:
        priority = self._table.read(row, "priority", self._rank)
        if priority and self._table.cell(row, "penalty") != "":
            self._table.add_error(
                row,
                "priority",
                'stands beside a "penalty"; keep that to give the order a price, or this to have '
                "it served before others",
            )
        return priority

    def _rank(self, cell: Cell) -> float:
        refuse_failed(cell)
        number = self._table.numbers.read(cell) if readings(text_of(cell)) else None
        if not isinstance(number, int) or not 0 <= number <= MAX_PRIORITY:
            raise InputError(
                f"{show(cell)} is no priority; write a whole number from 0 to {MAX_PRIORITY:,}, "
                "the higher the more important"
            )
        return number

    def _filled(self, row: SheetRow, prefix: str, keys: Sequence[str]) -> str | None:
        """Return the first of some columns in which the row has anything."""
        columns = (prefix + key for key in keys)
        return next((column for column in columns if self._table.cell(row, column) != ""), None)

    def _ends(self, row: SheetRow) -> dict[str, str]:
        """Return the sides that a row has, each with the prefix of the columns of its place."""
        table = self._table
        ends = {side: f"{side}_" for side in SIDES if self._filled(row, f"{side}_", PLACE)}
        stated, plain = table.read(row, "type", _side_of_type), self._filled(row, _PLAIN, PLACE)
        if not ends:
            if plain:
                return {stated or "delivery": _PLAIN}
            if self._place_columns:
                table.add_error(row, self._place_columns[0], "is empty; say where the stop is")
        elif plain:
            table.add_error(
                row,
                plain,
                f"is for a single stop, but the row has a place for its {next(iter(ends))} too; "
                'clear it, or begin its title with "pickup_" or "delivery_"',
            )
        elif stated and list(ends) != [stated]:
            table.add_error(
                row,
                "type",
                f"says {stated} alone, but the row has a place for its {' and its '.join(ends)}; "
                "clear the cell, or make them agree",
            )
        return ends

    def _refuse_strays(self, row: SheetRow, ends: dict[str, str]) -> None:
        """Note the cells that speak of a stop which the row lacks, or of either of two."""
        if len(ends) == len(SIDES) and (column := self._filled(row, _PLAIN, TIMING)):
            problem = "could be for either of the row's two stops"
            fix = f'use the column "pickup_{column}" or "delivery_{column}"'
            self._table.add_error(row, column, f"{problem}; {fix}")
        if len(ends) != 1:
            return
        (lacking,) = set(SIDES) - ends.keys()
        problem = f"is for a {lacking}, but the row has no place for one; say where it is"
        if column := self._filled(row, f"{lacking}_", TIMING):
            self._table.add_error(row, column, f"{problem}, or clear the cell")
        elif column := self._filled(row, f"{REMARK}{lacking}_", _REMARKS_ON_A_PLACE):
            self._table.add_error(
                row,
                column,
                f'{problem} by coordinates or under "{lacking}_location", or begin the title with '
                '"note" if the row is a single stop',
            )

    def _stop(
        self, row: SheetRow, side: str, ends: dict[str, str], owner: Id | None
    ) -> dict[str, Any]:
        def prefix_of(keys: Sequence[str]) -> str:
            """Return which columns hold these of the stop's figures: its side's, or the plain."""
            plain = self._filled(row, _PLAIN, keys) if len(ends) == 1 else None
            if plain and (own := self._filled(row, f"{side}_", keys)):
                self._table.add_error(row, plain, f'is given beside "{own}"; use one kind of title')
            return _PLAIN if plain else f"{side}_"

        service, setup, due, late_cost = (
            prefix_of([key]) + key for key in ("service", "setup", "due", "late_cost")
        )
        if self._table.cell(row, late_cost) != "" and self._table.cell(row, due) == "":
            fix = f'say in "{late_cost.replace("late_cost", "due")}" from when, or clear the cell'
            self._table.add_error(row, late_cost, f"is for a stop that is never late; {fix}")
        stop = {
            "location": self._places.read(self._table, row, side, owner, prefix=ends[side]),
            "window": self._windows.read(self._table, row, prefix_of(WINDOW)),
            "service": self._table.minutes(row, service),
            "setup": self._table.minutes(row, setup),
            "due": self._windows.read_time(self._table, row, due),
            "late_cost": self._table.size(row, late_cost),
        }
        return given(stop)

    def _returned(self, row: SheetRow, ends: dict[str, str]) -> float | list[float] | None:
        amounts = {key: self._table.size(row, key) or 0 for key in self._returns}
        column = next((key for key, amount in amounts.items() if amount), None)
        if column and "pickup" in ends:
            self._table.add_error(
                row,
                column,
                "goes only with a delivery that has no pickup; give the returns a row of their "
                "own, as a pickup",
            )
        return load(list(amounts.values())) if column else None
