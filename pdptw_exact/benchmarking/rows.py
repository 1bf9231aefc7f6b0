"""What a benchmark records of one instance."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One run. `status` is the result's, or else "unreadable" or "crashed", with a `detail`."""

    name: str
    status: str
    objective: str | None = None
    vehicles: int | None = None
    value: float | None = None
    bound: float | None = None
    vehicles_bound: int | None = None
    gap: float | None = None
    seconds: float | None = None
    iterations: int | None = None
    known_vehicles: int | None = None
    known_value: float | None = None
    matched: bool | None = None
    """Whether the plan is at least as good as the known one."""
    beaten: bool | None = None
    false_bound: bool | None = None
    """Whether the run claims something that the known plan refutes."""
    detail: str | None = None
    checksum: str | None = None
    """Of the instance file, by which a later run tells that the name still means the same."""

    @property
    def failed(self) -> bool:
        """Whether the run gave no result."""
        return self.status in ("unreadable", "crashed")

    @property
    def complete(self) -> bool:
        """Whether the plan serves every required request."""
        return self.status in ("optimal", "feasible")
