"""Last in, first out: a load comes off only if nothing loaded after it is still on board.

Labels carry their stack, as in Cherkesly, Desaulniers and Laporte (2015).
"""

import math
from typing import Self

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import FEASIBILITY_TOL, NONE, ProblemData
from pdptw_exact.core.rules.hooks import FIRST_OWN_MARK, LabelStep, Proposal
from pdptw_exact.core.rules.rule import (
    Hooks,
    Indices,
    LabelGraph,
    LabelResource,
    Overlaps,
    Rule,
    Source,
    Vector,
    closing_nodes,
)
from pdptw_exact.jit.arrays import Flags, Floats, FloatTable, Ints
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.model.features import named
from pdptw_exact.model.resolved import ResolvedRequest

_TOP_VISIT = FIRST_OWN_MARK
"""The mark of a visit: the position at which the top of the stack after it was loaded, or 0."""

_CLOSING, _BELOW, _DEADLINE = range(3)
"""A label's resources: the node that takes the top of its stack off, or `_EMPTY`; a label whose
stack is the rest; and the latest start at that node from which all can be taken off in time."""
_EMPTY = 0


def _leaves_load(request: ResolvedRequest) -> bool:
    if not request.single_stop:
        return False
    return any(request.pickups[0].amount) if request.pickups else request.returns is not None


class Lifo(Rule):
    """What is on board at the departure is not on the stack, but below it."""

    key = "loading"
    features = named(VehicleType="loading")
    by_node, by_vehicle = ("unloads_bottom", "leaves_load"), ("applies",)

    applies: Flags
    # For single stops: whether the stack must be empty, and whether it gets a load for good.
    unloads_bottom: Flags
    leaves_load: Flags

    @classmethod
    def build(cls, source: Source) -> Self:
        """Say what each single stop does to the stack."""
        unloads = [not r.pickups and any(r.tasks[0].amount) for r in source.requests]
        return cls(
            applies=[kind.loading == "lifo" for kind, _ in source.vehicles],
            unloads_bottom=source.by_node(unloads, False),
            leaves_load=source.by_node(list(map(_leaves_load, source.requests)), False),
        )

    @staticmethod
    def hooks() -> Hooks:
        """Return all that a rule of order can have."""
        return Hooks(
            allows=keeps_stack_order,
            mark=mark_stack_tops,
            admits=nests_in_stack,
            extend=extend_stack,
            dominates=has_part_of_stack,
            joins=has_same_stack,
        )

    def applies_to(self, vehicle: int) -> bool:
        """Whether the vehicle is loaded in this way."""
        return bool(self.applies[vehicle])

    def label_resource(self, graph: LabelGraph) -> "StackResource":
        """Backwards the stack is the same, with a request's pickup for its closing node."""
        return StackResource(
            width=_DEADLINE + 1,
            opens_request=graph.opens_request,
            closing=closing_nodes(graph),
            opens=graph.opens,
            closes=graph.closes,
            request=graph.request,
            shortest_time=graph.shortest_time,
        )

    def overlaps(self, original: Indices, pickups: Indices, shortest_time: Vector) -> Overlaps:
        """No two requests cross."""
        return Overlaps(crossed=False)


class StackResource(LabelResource):
    """By node of a graph."""

    opens_request: Flags
    request: Ints
    closing: Ints
    opens: Floats
    closes: Floats
    shortest_time: FloatTable


@kernel
def _stack_after(
    rule: Lifo, problem: ProblemData, buffer: EvaluationBuffer, position: int, height: int
) -> int:
    """Apply a visit to a stack of positions; return the new height, or -1 if it breaks the rule."""
    nodes, first_task, stack = problem.nodes, problem.requests.first_task, buffer.scratch[0]
    node = buffer.nodes[position]
    request = nodes.request[node]
    if request == NONE:
        return height
    pickups = first_task[request + 1] - first_task[request] - 1
    if pickups and nodes.task[node] == first_task[request] + pickups:
        for below in range(1, pickups + 1):
            if height < below or nodes.request[buffer.nodes[stack[height - below]]] != request:
                return -1
        return int(height - pickups)
    if height and rule.unloads_bottom[node]:
        return -1
    if pickups or rule.leaves_load[node]:
        stack[height] = position
        return height + 1
    return height


@entry
def keeps_stack_order(rule: Lifo, problem: ProblemData, buffer: EvaluationBuffer) -> bool:
    """Follow the stack along the route."""
    height = 0
    if rule.applies[problem.nodes.vehicle[buffer.nodes[0]]]:
        for position in range(buffer.size):
            height = _stack_after(rule, problem, buffer, position, height)
            if height < 0:
                return False
    return True


@entry
def mark_stack_tops(
    rule: Lifo, problem: ProblemData, buffer: EvaluationBuffer, marks: FloatTable, first: int
) -> bool:
    """Note the top of the stack after each visit."""
    height = 0
    if rule.applies[problem.nodes.vehicle[buffer.nodes[0]]]:
        for position in range(buffer.size):
            height = _stack_after(rule, problem, buffer, position, height)
            marks[first + position, _TOP_VISIT] = buffer.scratch[0, height - 1] if height else 0
    return False


@entry
def nests_in_stack(rule: Lifo, _problem: ProblemData, marks: FloatTable, new: Proposal) -> bool:
    """Whether all that is loaded between the new stops comes off there, and nothing else does."""
    if not rule.applies[new.vehicle]:
        return True
    top = marks[new.first_after, _TOP_VISIT]
    is_buried = top > 0 and rule.unloads_bottom[new.first_node]
    return bool(top == marks[new.last_after, _TOP_VISIT] and not is_buried)


@inline
def _top(stack: StackResource, resources: FloatTable, label: int) -> int:
    return int(resources[label, stack.column + _CLOSING])


@inline
def _below(stack: StackResource, resources: FloatTable, label: int) -> int:
    return int(resources[label, stack.column + _BELOW])


@entry
def extend_stack(stack: StackResource, resources: FloatTable, step: LabelStep) -> bool:
    """Push or pop, and see that the stack can still be emptied in time, from the top down."""
    column, head, new = stack.column, step.head, resources[step.next_label]
    top = _top(stack, resources, step.label)
    if stack.opens_request[head]:
        closing, deadline = stack.closing[head], math.inf
        if top != _EMPTY:
            deadline = resources[step.label, column + _DEADLINE] - stack.shortest_time[closing, top]
        deadline = min(deadline, stack.closes[closing] + 2 * FEASIBILITY_TOL)
        new[column + _CLOSING], new[column + _BELOW] = closing, step.label
        new[column + _DEADLINE] = deadline
        if stack.opens[closing] > deadline:
            return False
    elif stack.request[head] == NONE:
        new[column + _CLOSING] = _EMPTY
    elif head == top:
        old = resources[_below(stack, resources, step.label)]
        for resource in range(column, column + stack.width):
            new[resource] = old[resource]
    else:
        return False
    top = _top(stack, resources, step.next_label)
    return bool(
        top == _EMPTY or step.earliest + stack.shortest_time[head, top] <= new[column + _DEADLINE]
    )


@entry
def has_part_of_stack(
    stack: StackResource, resources: FloatTable, labels: tuple[int, int], _time: float
) -> bool:
    """Whether the first label's stack is a subsequence of the second's."""
    part, whole = labels
    while _top(stack, resources, part) != _EMPTY:
        if _top(stack, resources, whole) == _EMPTY:
            return False
        if _top(stack, resources, part) == _top(stack, resources, whole):
            part = _below(stack, resources, part)
        whole = _below(stack, resources, whole)
    return True


@entry
def has_same_stack(
    stack: StackResource, resources: FloatTable, other_side: FloatTable, step: LabelStep
) -> bool:
    """Whether two labels with the same open requests have them in the same order."""
    near, far = step.label, step.next_label
    while _top(stack, resources, near) != _EMPTY:
        top, other_top = _top(stack, resources, near), _top(stack, other_side, far)
        if stack.request[top] != stack.request[other_top]:
            return False
        near, far = _below(stack, resources, near), _below(stack, other_side, far)
    return True
