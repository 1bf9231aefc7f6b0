"""The method "ortools": what it refuses, and the course of a run."""

from typing import Any

from pdptw_exact.branch_and_price.ledger import Ledger
from pdptw_exact.model.budget import Budget
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.resolved import Resolved
from pdptw_exact.solving.options import Options


def refuse_beyond_baseline(resolved: Resolved) -> None:
    """Raise an `InputError` if OR-Tools' routing library cannot take the instance."""
    raise InputError("The method 'ortools' has no model yet. Use the method 'auto' or 'alns'.")


class Baseline:
    """OR-Tools' routing search, in the place of the engines."""

    phase = "planning"

    def __init__(self, ledger: Ledger, options: Options, budget: Budget) -> None:
        self._ledger, self._options, self._budget = ledger, options, budget

    def run(self) -> None:
        """Search until the budget is spent."""

    def statistics(self) -> dict[str, Any]:
        """Return what the search did."""
        return {"method": self._options.method, "history": self._ledger.history}
