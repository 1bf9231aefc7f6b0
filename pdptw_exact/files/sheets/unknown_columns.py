"""What to say of a title that names no column. What it means counts before how it is spelt."""

import re

from pdptw_exact.files.sheets.columns import BREAK, BREAK_PREFIXES, LAYOUTS, SIDES, ColumnLayout
from pdptw_exact.files.sheets.grid import Cell, text_of
from pdptw_exact.model.other_names import Meaning, meanings_of
from pdptw_exact.model.unmodelled import letters_of, not_modelled
from pdptw_exact.model.validation import show

_OWNERS = {"orders": ("Request", "Stop", "Instance"), "vehicles": ("Vehicle",)}
"""The classes whose keys each kind of table holds."""


def _columns_for(meaning: Meaning, side: str | None) -> str:
    if meaning.key == "breaks":
        opens, closes, length, _ = (show(BREAK_PREFIXES[0] + key) for key in BREAK)
        return f"{opens}, {closes} and {length}"
    return show(f"{side}_{meaning.key}" if side and meaning.owner == "Stop" else meaning.key)


def _by_meaning(layout: ColumnLayout, title: Cell) -> str | None:
    """Return a question about the column that another name stands for, in either table."""
    letters = letters_of(text_of(title))
    side = next((side for side in SIDES if letters.startswith(side)), None)
    meanings = meanings_of(letters.removeprefix(side or ""))
    for meaning in meanings:
        if meaning.owner in _OWNERS[layout.subject] and not (side and meaning.owner != "Stop"):
            return f"did you mean {_columns_for(meaning, side)}?"
    for other in LAYOUTS:
        for meaning in meanings:
            if meaning.owner in _OWNERS[other.subject] and not meaning.local:
                where = "" if other is layout else f", in the table of {other.subject}"
                return f"did you mean {_columns_for(meaning, side)}{where}?"
    return None


def fix_for_title(layout: ColumnLayout, title: Cell) -> str:
    """Return the fix for an unknown column."""
    remark = f"title it {show(f'note {text_of(title)}')} to keep it as a remark"
    if lack := not_modelled(text_of(title)):
        return f"{lack}, so delete the column, or {remark}"
    numbered = re.match(r"break(\d{1,9})", letters_of(text_of(title)))
    if numbered and int(numbered[1]) > len(BREAK_PREFIXES):
        return f"a table has up to {len(BREAK_PREFIXES)} breaks, so convert it and add more in JSON"
    if question := _by_meaning(layout, title):
        return f"{question} If not, {remark}"
    if nearest := layout.nearest(title):
        return f"did you mean {show(nearest)}? If not, {remark}"
    listed = (column for column in layout.columns if not column.startswith(BREAK_PREFIXES[1:]))
    return f"delete it, {remark}, or use one of {', '.join(listed)}"
