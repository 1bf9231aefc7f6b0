"""Reading instances and plans, and writing results. A file for each format."""

from pdptw_exact.files.instances import read, write_instance
from pdptw_exact.files.plans import check_writable, read_plan, write

__all__ = ["check_writable", "read", "read_plan", "write", "write_instance"]
