"""The points at which compiled code calls a rule, and what it passes.

A rule's entry for a hook has the same arguments as the declaration here, with the rule itself, or
its `LabelResource`, in place of `hook`.
"""

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.jit.arrays import FloatTable, Ints
from pdptw_exact.jit.callbacks import indirect
from pdptw_exact.jit.struct import Struct
from pdptw_exact.jit.wide import Wide

MARKS_PER_VISIT = 16
"""The numbers that a rule may keep for each visit of the search."""
EARLIEST_DEPARTURE, LATEST_START, FIRST_OWN_MARK = range(3)
"""In the first two it may narrow the times by which the search passes over positions."""


class Proposal(Struct):
    """A pair or a single stop that the search would insert. Visits are rows of the marks."""

    vehicle: int
    # The stops that the route has now, and how many would be added.
    stops: int
    added: int
    # The new nodes, and the visits that they would follow. For a single stop both are the same.
    first_node: int
    last_node: int
    first_after: int
    last_after: int
    # Whether the way through a new stop may be quicker than the leg that it replaces.
    may_be_shortcut: bool


class LabelStep(Struct):
    """A label on its way along an arc: to become a new label, or to join one of the other side."""

    # Rows of the resources.
    label: int
    next_label: int
    # Nodes of the pricing graph, and the requests that are open between them.
    tail: int
    head: int
    open_set: Wide
    # When service at the head can start. A rule may narrow this.
    earliest: float
    latest: float


@indirect
def allows(hook: Ints, problem: ProblemData, buffer: EvaluationBuffer) -> bool:
    """Whether the buffer's route keeps the rule, as far as its order tells."""
    raise NotImplementedError


@indirect
def constrain(hook: Ints, problem: ProblemData, buffer: EvaluationBuffer) -> None:
    """Enter the rule in the buffer's timetable. With shifts, the buffer may hold just one."""
    raise NotImplementedError


@indirect
def schedule(
    hook: Ints, problem: ProblemData, buffer: EvaluationBuffer, shift: tuple[int, int], ready: float
) -> float:
    """Do as `schedule_time_independent` does for the shift between two positions."""
    raise NotImplementedError


@indirect
def mark(
    hook: Ints, problem: ProblemData, buffer: EvaluationBuffer, marks: FloatTable, first: int
) -> bool:
    """Note what `admits` needs of the feasible route just evaluated, from the row `first` on.

    Return whether that includes `EARLIEST_DEPARTURE` and `LATEST_START`.
    """
    raise NotImplementedError


@indirect
def admits(hook: Ints, problem: ProblemData, marks: FloatTable, proposal: Proposal) -> bool:
    """Say quickly whether an insertion may keep the rule. The evaluator has the last word."""
    raise NotImplementedError


@indirect
def extend(hook: Ints, resources: FloatTable, step: LabelStep) -> bool:
    """Set the next label's resources; return whether a route through it can keep the rule."""
    raise NotImplementedError


@indirect
def dominates(hook: Ints, resources: FloatTable, labels: tuple[int, int], time: float) -> bool:
    """Whether the rule lets the first label follow any completion of the second, from a time on.

    The first may have fewer requests open, and then leaves out the stops that close the others.
    """
    raise NotImplementedError


@indirect
def joins(hook: Ints, resources: FloatTable, other_side: FloatTable, step: LabelStep) -> bool:
    """Whether a label and the next, which is the other side's, keep the rule together."""
    raise NotImplementedError
