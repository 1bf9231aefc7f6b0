"""Writing a plan in the format that the file's name asks for."""

from pdptw_exact.files import check_writable, write

__all__ = ["check_writable", "write"]
