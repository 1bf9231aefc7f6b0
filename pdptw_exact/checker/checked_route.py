"""What the check of one route hands on, whichever way it was made."""

from collections.abc import Collection, Sequence

from pdptw_exact.checker.timeline import ShiftSchedule
from pdptw_exact.model.indexed import IndexedRoute
from pdptw_exact.model.plan import Route
from pdptw_exact.model.report import Violation
from pdptw_exact.model.resolved import VehicleType
from pdptw_exact.model.validation import show


class CheckedRoute:
    """The plan's `route` at position `number`, read as `indexed`."""

    number: int
    route: Route
    indexed: IndexedRoute
    vehicle: VehicleType
    # By visit, where it stands in `route.stops`.
    positions: list[int]
    # The time from which those in `schedules` count.
    zero: float
    schedules: list[ShiftSchedule]
    # Its share of the objective.
    cost: float
    violations: Sequence[Violation]
    waits_without_cause: bool
    requests: Collection[int]
    # Whether it is known to serve each task of those once, and in a valid order.
    has_whole_requests: bool

    def times_from(self, origin: float) -> tuple[list[float], list[float]]:
        """Return when the stays begin and end: at the route's start, its visits and its end."""
        raise NotImplementedError

    def break_starts_from(self, origin: float) -> dict[int, float]:
        """Return when its breaks begin, by their positions among the vehicle's."""
        return {}

    def violation(
        self, rule: str, stop: int | None, problem: str, amount: float | None = None
    ) -> Violation:
        """Word a broken rule of this route."""
        place, about = f"routes[{self.number}]", f"vehicle {show(self.vehicle.id)}"
        if stop is not None:
            visit = self.route.stops[stop]
            place += f".stops[{stop}]"
            about += f", {visit.kind}"
            about += "" if visit.request is None else f" of {show(visit.request)}"
        message = f"{place} ({about}): {problem}"
        return Violation(rule, self.vehicle.id, self.number, stop, amount, message)
