"""A table under a header: finding it, and reading its cells with each error put in its place."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from pdptw_exact.files.sheets.columns import REMARK, ColumnLayout
from pdptw_exact.files.sheets.grid import (
    HEAD_ROWS,
    Cell,
    CellGrid,
    SheetRow,
    filled,
    folded,
    letters,
    text_of,
)
from pdptw_exact.files.sheets.numbers import Numbers, readings, refuse_failed
from pdptw_exact.files.sheets.times import Times, minutes
from pdptw_exact.files.sheets.unknown_columns import fix_for_title
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.resolved import Id
from pdptw_exact.model.validation import ValidationErrors, show

Value = TypeVar("Value")

MOST_ROWS = 20_000
MOST_COLUMNS = 200

_WORDS = ("id", "skills", "location", "type", "goods", "incompatible")
_TIMES = ("from", "until", "due")
_TOTALS = ("total", "totals", "grand total", "sum")
_DEGREES = ("lat", "lon")


def find_header(
    grids: Sequence[CellGrid], layout: ColumnLayout
) -> tuple[CellGrid, SheetRow] | None:
    """Return the grid that holds such a table, and its header."""
    found = []
    for grid in grids:
        header = max(grid.head(), key=layout.fit, default=None)
        if header and layout.fit(header):
            found.append((grid, header))
    # A summary or a legend may name a column or two.
    found = [pair for pair in found if layout.fit(pair[1]) > 3] or found
    # A list of customers may stand beside the orders.
    found = [pair for pair in found if layout.has_telltale(pair[1])] or found
    found = [pair for pair in found if layout.is_distinct(pair[1])] or found
    if len(found) > 1 and found[0][0].sheet:
        names = " and ".join(show(grid.sheet) for grid, _ in found)
        raise InputError(
            f"the sheets {names} each list {layout.subject}; "
            "hide or delete all but one, or save that one as CSV"
        )
    return max(found, key=lambda pair: layout.fit(pair[1]), default=None)


def name_of(cell: Cell) -> Id:
    """Return an id. Plain digits are an integer, as a workbook would hold them; 007 is text."""
    refuse_failed(cell)
    text = text_of(cell)
    return int(text) if re.fullmatch(r"0|[1-9][0-9]{0,14}", text) else text


class Table:
    """The rows under a header. A reader returns None for a cell that is empty or faulty."""

    def __init__(
        self,
        source: str,
        grid: CellGrid,
        header: SheetRow,
        layout: ColumnLayout,
        errors: ValidationErrors,
    ) -> None:
        self._source, self._grid, self._layout, self._errors = source, grid, layout, errors
        grid.check_size()
        self.header = header
        self.columns: dict[str, int] = {}
        self._name_columns()
        self.rows = self._body()
        self.numbers = Numbers(self._number_samples, grid.delimiter)
        self.times = Times(self._cells(lambda key: key.endswith(_TIMES)), self.numbers)
        self._first_rows: dict[Id, int] = {}

    def place(self, row: SheetRow | None = None, key: str | None = None) -> str:
        """Name the file and a row or a cell of it."""
        column = self.columns.get(key or "")
        title = "" if column is None else text_of(self.header.cells[column])
        return self._at(row, column, title)

    def add_error(self, row: SheetRow | None, key: str | None, problem: str) -> None:
        """Note an error."""
        self._errors.add(self.place(row, key), problem)

    def cell(self, row: SheetRow, key: str) -> Cell:
        """Return a cell, which is empty if the table lacks its column."""
        return row.cell(self.columns[key]) if key in self.columns else ""

    def read(self, row: SheetRow, key: str, convert: Callable[[Cell], Value]) -> Value | None:
        """Convert a cell."""
        cell = self.cell(row, key)
        try:
            return None if cell == "" else convert(cell)
        except InputError as error:
            self.add_error(row, key, str(error))
            return None

    def size(self, row: SheetRow, key: str) -> float | None:
        """Read a number that is 0 or more."""
        return self.read(row, key, self.numbers.size)

    def count(self, row: SheetRow, key: str) -> float | None:
        """Read a whole number."""
        number = self.size(row, key)
        if isinstance(number, float):
            self.add_error(row, key, f"{show(number)} is no count; write a whole number below 1e15")
        return number

    def minutes(self, row: SheetRow, key: str) -> float | None:
        """Read a length of time."""
        return self.read(row, key, lambda cell: minutes(cell, self.numbers))

    def words(self, row: SheetRow, key: str) -> list[str]:
        """Read a list of names, in lower case."""
        text = self.read(row, key, name_of)
        words = [] if text is None else re.split(r"[,;|]", str(text))
        return [folded(word.strip()) for word in words if word.strip()]

    def id(self, row: SheetRow) -> Id | None:
        """Read the row's id, which no other row may have."""
        name = self.read(row, "id", name_of)
        if "id" in self.columns and self.cell(row, "id") == "":
            self.add_error(row, "id", "is empty; give the row an id, or delete it")
        if name is not None and self._first_rows.setdefault(name, row.number) != row.number:
            first = self._first_rows[name]
            self.add_error(row, "id", f"{show(name)} is also the id of row {first}; change one")
        return name

    def notes(self, row: SheetRow) -> dict[str, Any] | None:
        """Return the row's remarks, by their columns."""
        cells = {key: text_of(self.cell(row, key)) for key in self.columns if REMARK in key}
        return {key.removeprefix(REMARK): text for key, text in cells.items() if text} or None

    @property
    def loads(self) -> list[str]:
        """The columns of amounts or capacities, one for each dimension."""
        return [key for key in self.columns if key.startswith(self._layout.load)]

    def _at(self, row: SheetRow | None, column: int | None, title: str = "") -> str:
        place = self._grid.place(row.number if row else None, column, title)
        return f"{self._source}: {place}" if place else self._source

    def _name_columns(self) -> None:
        titled = filled(self.header.cells)
        if len(titled) > MOST_COLUMNS:
            raise InputError(f"has more than {MOST_COLUMNS} columns; delete those not needed")
        for column in titled:
            title, place = self.header.cells[column], self._at(self.header, column)
            key = self._layout.column(title)
            if key is None:
                fix = fix_for_title(self._layout, title)
                self._errors.add(place, f"unknown column {show(title)}; {fix}")
            elif self.columns.setdefault(key, column) != column:
                first = letters(self.columns[key])
                self._errors.add(place, f"{show(title)} repeats column {first}; keep one")
        if "id" not in self.columns:
            self.add_error(
                self.header, None, 'has no column "id"; add one, with a name for each row'
            )

    def _body(self) -> list[SheetRow]:
        # A header that is repeated, as where two lists were joined, says nothing new.
        unlike = (row for row in self._grid.rows() if row.cells != self.header.cells)
        rows = list(islice(unlike, HEAD_ROWS + MOST_ROWS))
        body = [row for row in rows if row.number > self.header.number]
        if len(body) > MOST_ROWS:
            raise InputError(f"has more than {MOST_ROWS:,} rows; split it by day or by region")
        if not body:
            self.add_error(
                self.header, None, f"has no {self._layout.subject} below it; add a row each"
            )
        for row in rows[: len(rows) - len(body)]:
            if len(filled(row.cells)) > max(3, len(self.columns) // 2):
                self.add_error(row, None, "is too full for a title; move it below the header")
        if body and folded(body[-1].cells[filled(body[-1].cells)[0]]).rstrip(":") in _TOTALS:
            self.add_error(body.pop(), None, "looks like a total; delete the row, or change its id")
        # Where other rows spell out their last, empty cells, a short row has lost one.
        width = filled(self.header.cells)[-1] + 1
        padded = any(len(row.cells) >= width and row.cell(width - 1) == "" for row in body)
        strict = bool(self._grid.delimiter) and padded
        return [row for row in body if self._is_aligned(row, width if strict else 0)]

    def _is_aligned(self, row: SheetRow, least: int) -> bool:
        stray = [column for column in filled(row.cells) if self.header.cell(column) == ""]
        if stray:
            fix = "give the column a title, or clear the cell"
            if self._grid.delimiter and len(row.cells) > len(self.header.cells):
                fix = f"put quotes around any cell that holds {show(self._grid.delimiter)}"
            problem = f"{show(row.cells[stray[0]])} is under no title; {fix}"
            self._errors.add(self._at(row, stray[0]), problem)
        elif len(row.cells) < least:
            problem = f"has {len(row.cells)} of the header's {least} cells"
            self.add_error(row, None, f"{problem}; add those that are missing, or delete the row")
        return not stray and len(row.cells) >= least

    def _cells(self, wanted: Callable[[str], bool]) -> Iterator[Cell]:
        return (self.cell(row, key) for key in self.columns if wanted(key) for row in self.rows)

    def _number_samples(self) -> Iterator[Cell]:
        def in_degrees(key: str) -> bool:
            return key.split("_")[-1] in _DEGREES

        yield from self._cells(
            lambda key: not (key.endswith(_WORDS) or in_degrees(key) or REMARK in key)
        )
        # Degrees are pasted from maps with their points, even among decimal commas.
        for cell in self._cells(in_degrees):
            if self._grid.delimiter != ";" or "." not in readings(text_of(cell)):
                yield cell
