"""Reading instances and plans, and writing results. A file for each format."""

from pdptw_exact.files.instances import read

__all__ = ["read"]
