"""A label's resource for any limit on a sum over a route's arcs."""

from pdptw_exact.core.rules.hooks import LabelStep
from pdptw_exact.core.rules.rule import LabelResource
from pdptw_exact.jit.arrays import FloatTable
from pdptw_exact.jit.decorators import entry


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
