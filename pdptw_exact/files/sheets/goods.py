"""The orders' kinds of goods, and the kinds that each may not ride with."""

from collections.abc import Sequence

from pdptw_exact.files.sheets.grid import SheetRow
from pdptw_exact.files.sheets.table import Table


def read_goods(table: Table, row: SheetRow) -> str | None:
    """Return a row's kind of goods. Where no kinds clash, it is any text."""
    kinds = table.words(row, "goods")
    if len(kinds) > 1 and "incompatible" in table.columns:
        problem = f"names {len(kinds)} kinds; keep one, and give each other kind a row of its own"
        table.add_error(row, "goods", problem)
    return ", ".join(kinds) or None


def read_incompatible(table: Table, goods: Sequence[str | None]) -> list[list[str]] | None:
    """Return the pairs that any row names, each once. `goods` has each row's kind."""
    pairs: dict[frozenset[str], list[str]] = {}
    for row, own in zip(table.rows, goods, strict=True):
        others = table.words(row, "incompatible")
        if own is not None:
            for other in others:
                pairs.setdefault(frozenset((own, other)), [own, other])
        elif others:
            problem = 'has no "goods" beside it; say there what kind this order is'
            table.add_error(row, "incompatible", problem)
    return list(pairs.values()) or None
