"""The checker: plain Python that recomputes a plan from scratch, apart from the kernels."""

from pdptw_exact.model.checker.report import Report, Violation
from pdptw_exact.model.checker.whole_plan import check

__all__ = ["Report", "Violation", "check"]
