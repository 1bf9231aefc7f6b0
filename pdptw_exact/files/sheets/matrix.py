"""A travel matrix with labelled rows and columns. Rows are where from, and columns where to."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.files.sheets.grid import Cell, Grid, Row, filled, text_of
from pdptw_exact.files.sheets.numbers import Numbers
from pdptw_exact.files.sheets.table import name_of
from pdptw_exact.files.sheets.times import minutes
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.faults import Faults, show
from pdptw_exact.model.resolved import Id

MOST_LABELS = 2_000

_NO_ROAD = ("none", "null", "inf")


def _fit(head: Sequence[Row], position: int) -> int:
    """Count the cells of a row that come again as the first cells of later rows."""
    below = {text_of(row.cells[filled(row.cells)[0]]) for row in head[position + 1 :]}
    return len(below & {text_of(cell) for cell in head[position].cells})


def _find(grids: Sequence[Grid], kind: str) -> tuple[Grid, Row]:
    found = []
    for grid in grids:
        head = grid.head()
        fits = [_fit(head, position) for position in range(len(head))]
        # With numbers as labels, a row of entries can fit by chance, but hardly as well.
        if fits and max(fits) >= max(2, (len(head) - fits.index(max(fits)) - 1) / 2):
            found.append((max(fits), grid, head[fits.index(max(fits))]))
    if len(found) > 1 and found[0][1].sheet:
        found = [entry for entry in found if kind in entry[1].sheet.casefold()]
        if len(found) != 1:
            raise InputError(f'has several matrices; put "{kind}" in the name of just one sheet')
    if not found:
        raise InputError(
            "has no matrix with labels; put the locations' names in the first row, "
            "and the same names in the first column"
        )
    return max(found, key=lambda entry: entry[0])[1:]


class LabelledMatrix:
    """A matrix of the `kind` "distance" or "time". Building one raises for all of its faults."""

    def __init__(self, grids: Sequence[Grid], kind: str) -> None:
        self._grid, self._header = _find(grids, kind)
        self._kind, self._faults = kind, Faults()
        self._numbers = Numbers(self._samples, self._grid.delimiter)
        self._known: dict[Cell, float] = {}
        first = next(self._body())
        self._margin = filled(first.cells)[0]
        titles = self._header.cells[self._margin :]
        # R writes no corner cell, so that its header begins with the first label.
        cornerless = titles[:1] == [first.cells[self._margin]] and titles[0] not in titles[1:]
        self._shift = 1 if cornerless else 0
        self.labels: dict[Id, int] = {}
        self._columns: list[int] = []
        self._read_header()
        self._faults.raise_any()
        self._values = np.zeros((len(self.labels), len(self.labels)))
        self._read_body()
        self._faults.raise_any()

    def among(self, names: Sequence[Id]) -> NDArray[np.float64]:
        """Return the entries between some of the labels, in their order."""
        positions = [self.labels[name] for name in names]
        return self._values[np.ix_(positions, positions)]

    def _body(self) -> Iterator[Row]:
        return (row for row in self._grid.rows() if row.number > self._header.number)

    def _samples(self) -> set[Cell]:
        return {cell for row in self._body() for cell in row.cells[self._margin + 1 :]}

    def _read_header(self) -> None:
        columns = [c for c in filled(self._header.cells) if c + self._shift > self._margin]
        if len(columns) > MOST_LABELS:
            raise InputError(
                f"has {len(columns):,} labels, and the limit is {MOST_LABELS:,}; "
                "keep the locations in use, or give the instance as JSON"
            )
        for column in columns:
            name = name_of(self._header.cells[column])
            if name in self.labels:
                place = self._grid.place(self._header.number, column)
                self._faults.add(place, f"the label {show(name)} is there twice; keep one")
            self.labels[name] = len(self._columns)
            self._columns.append(column + self._shift)

    def _read_body(self) -> None:
        seen: dict[Id, int] = {}
        for row in self._body():
            name = name_of(row.cell(self._margin))
            place = self._grid.place(row.number, self._margin)
            if name not in self.labels:
                self._faults.unknown(place, "label, which no column has:", name, self.labels)
            elif seen.setdefault(name, row.number) != row.number:
                self._faults.add(place, f"{show(name)} also labels row {seen[name]}; keep one")
            else:
                self._read_row(row, name)
            if self._faults.full:
                return
        for name in self.labels:
            if name not in seen:
                problem = f"has {len(self.labels)} columns, but no row for {show(name)}; add it"
                self._faults.add(self._grid.place(), problem)
        if not self._faults.found and not self._values.any():
            problem = f"is all zeros; fill in the {self._kind} from each row to each column"
            self._faults.add(self._grid.place(), problem)

    def _read_row(self, row: Row, origin: Id) -> None:
        for column in sorted(set(filled(row.cells)) - {self._margin, *self._columns})[:1]:
            problem = f"{show(row.cells[column])} is under no label; give a row one entry a column"
            self._faults.add(self._grid.place(row.number, column), problem)
            return
        entries = []
        for name, column in zip(self.labels, self._columns, strict=True):
            try:
                entries.append(0.0 if name == origin else self._entry(row.cell(column)))
            except InputError as error:
                place = self._grid.place(row.number, column, f"{origin} to {name}")
                self._faults.add(place, str(error))
                entries.append(math.nan)
        self._values[self.labels[origin]] = entries

    def _entry(self, cell: Cell) -> float:
        if cell in self._known:
            return self._known[cell]
        if cell == "":
            raise InputError(f'is empty; write the {self._kind}, or "none" where there is no road')
        if text_of(cell).casefold() in _NO_ROAD:
            return math.inf
        entry = minutes(cell, self._numbers) if self._kind == "time" else self._numbers.size(cell)
        self._known[cell] = entry
        return entry
