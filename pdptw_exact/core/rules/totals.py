"""What the limits on a sum over a route's arcs have in common."""

import math
from typing import Self

from pdptw_exact.core.rules.hooks import LabelStep
from pdptw_exact.core.rules.rule import LabelResource, Rule, Source
from pdptw_exact.jit.arrays import Floats, FloatTable
from pdptw_exact.jit.decorators import entry


class VehicleLimit(Rule):
    """A rule whose `key` is a field of the vehicle type, which is infinite if there is no limit."""

    by_vehicle = ("limit",)

    limit: Floats

    @classmethod
    def build(cls, source: Source) -> Self:
        """List the limits."""
        return cls(limit=[getattr(kind, cls.key) for kind, _ in source.vehicles])

    def applies_to(self, vehicle: int) -> bool:
        """Whether the vehicle has a limit."""
        return bool(self.limit[vehicle] < math.inf)


class TotalResource(LabelResource):
    """One number: the sum so far."""

    # By tail and head, never negative.
    by_arc: FloatTable
    limit: float


@entry
def add_to_total(total: TotalResource, resources: FloatTable, step: LabelStep) -> bool:
    """Add the arc."""
    used = resources[step.label, total.column] + total.by_arc[step.tail, step.head]
    resources[step.next_label, total.column] = used
    return bool(used <= total.limit)


@entry
def has_no_more(
    total: TotalResource, resources: FloatTable, labels: tuple[int, int], _time: float
) -> bool:
    """Whether the first label has used no more than the second."""
    one, other = labels
    return bool(resources[one, total.column] <= resources[other, total.column])


@entry
def fits_total(
    total: TotalResource, resources: FloatTable, other_side: FloatTable, step: LabelStep
) -> bool:
    """Whether both parts and the arc between them keep the limit."""
    used = resources[step.label, total.column] + other_side[step.next_label, total.column]
    return bool(used + total.by_arc[step.tail, step.head] <= total.limit)
