"""The solvers that can be compared."""

from dataclasses import dataclass
from importlib import metadata

import pdptw_exact as pdptw

OURS = "pdptw"


@dataclass(frozen=True)
class Solver:
    """It is run as a `method` of `pdptw.solve`, or else by the file `with_<its key>.py`."""

    title: str
    distribution: str | None
    method: str | None = None

    def heading(self) -> str:
        """Return the title with the version, or raise an `InputError` if it isn't installed."""
        if self.distribution is None:
            return self.title
        try:
            return f"{self.title} {metadata.version(self.distribution)}"
        except metadata.PackageNotFoundError:
            raise pdptw.InputError(
                f"{self.title} is not installed; run pip install -e '.[rivals]', "
                "or leave it out of --solvers"
            ) from None


SOLVERS = {
    OURS: Solver("pdptw-exact", None, "auto"),
    "commiv": Solver("commiv", "commiv"),
    "vroom": Solver("VROOM", "pyvroom"),
    "pyvrp": Solver("PyVRP", "pyvrp"),
    "ortools": Solver("OR-Tools", "ortools", "ortools"),
}
