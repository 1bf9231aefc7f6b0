"""The further rules in the labels for pairs: each is a resource, called through its hooks."""

import math
from collections.abc import Sequence

import numpy as np

from pdptw_exact.core.preprocessing import END_NODE
from pdptw_exact.core.rules.active import callbacks_of
from pdptw_exact.core.rules.hooks import LabelStep, dominates, extend, joins
from pdptw_exact.core.rules.rule import Rule
from pdptw_exact.jit.decorators import inline
from pdptw_exact.pricing.pairs.states import PairSide

_STEPS_PER_CALL = 2


def add_rules(side: PairSide, rules: Sequence[Rule]) -> None:
    """Have a side's labels carry some rules."""
    resources = [rule.label_resource(side.graph) for rule in rules]
    for resource in resources:
        resource.column = side.resource_count
        side.resource_count += resource.width
        if resource.forbids_skipping:
            side.graph.dti_violation = np.full_like(side.graph.dti_violation, math.inf)
    side.has_rules, side.step = bool(rules), LabelStep()
    side.extend, side.dominates, side.joins = (
        callbacks_of(hook, rules, resources) for hook in (extend, dominates, joins)
    )


@inline
def _set_step(side: PairSide, labels: tuple[int, int], head: int) -> None:
    step = side.step
    step.label, step.next_label = labels
    state = side.states[side.labels[step.label].state]
    step.tail, step.head, step.open_set = state.node, head, state.open_set
    side.work += _STEPS_PER_CALL


@inline
def extend_by_rules(side: PairSide, parent: int, head: int, earliest: float) -> bool:
    """Set the resources of the label after the last; return whether it may keep the rules.

    `side.step.latest` is then the end of its window. A whole route needs no resources.
    """
    _set_step(side, (parent, side.size), head)
    side.step.earliest, side.step.latest = earliest, side.graph.closes[head]
    for rule in range(len(side.extend.rows)):
        if not extend(side.extend.rows[rule], side.resources, side.step):
            return False
    for resource in range(side.resource_count if head == END_NODE else 0):
        side.resources[side.size, resource] = 0.0
    return True


@inline
def rules_let_dominate(side: PairSide, one: int, another: int) -> bool:
    """Whether, for all the rules say, a label can follow any completion of another."""
    time = side.labels[another].earliest
    for rule in range(len(side.dominates.rows)):
        if not dominates(side.dominates.rows[rule], side.resources, (one, another), time):
            return False
    return True


@inline
def rules_allow_join(side: PairSide, other: PairSide, labels: tuple[int, int], head: int) -> bool:
    """Whether a label and one of the other side keep the rules, at some of the step's times."""
    _set_step(side, labels, head)
    for rule in range(len(side.joins.rows)):
        if not joins(side.joins.rows[rule], side.resources, other.resources, side.step):
            return False
    return True
