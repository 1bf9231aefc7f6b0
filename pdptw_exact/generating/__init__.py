"""Random instances after the papers' descriptions. A file for each paper."""

from pdptw_exact.generating.kinds import generate

__all__ = ["generate"]
