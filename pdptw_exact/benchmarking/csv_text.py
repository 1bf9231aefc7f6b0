"""Reading a CSV file with a header."""

import csv
import io
from pathlib import Path

from pdptw_exact.files.text import read_text
from pdptw_exact.model.errors import InputError


def read_csv(path: Path) -> tuple[list[str], dict[int, dict[str, str]]]:
    """Return the header, and by line number each row that isn't blank."""
    reader = csv.reader(io.StringIO(read_text(path)))
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; save it as CSV") from None
    filled = [(line, cells) for line, cells in lines if any(cells)]
    header = filled[0][1] if filled else []
    if len(header) < 2 or len(set(header)) < len(header):
        raise InputError("has no header; begin with a line of distinct names, parted by commas")
    for line, cells in filled:
        if len(cells) != len(header):
            raise InputError(
                f"line {line}: has {len(cells)} cells, and the header {len(header)}; "
                "give it one for each column"
            )
    return header, {line: dict(zip(header, cells, strict=True)) for line, cells in filled[1:]}
