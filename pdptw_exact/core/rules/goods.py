"""Incompatible goods are never on board together."""

from typing import Self

import numpy as np

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer, is_first_of_request
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.core.rules.hooks import LabelStep
from pdptw_exact.core.rules.rule import (
    Hooks,
    Indices,
    LabelGraph,
    LabelResource,
    Overlaps,
    Rule,
    Source,
    Vector,
)
from pdptw_exact.jit.arrays import Flags, FlagTable, FloatTable, Ints, IntTable
from pdptw_exact.jit.decorators import entry, kernel
from pdptw_exact.jit.wide_sets import as_rows, set_in
from pdptw_exact.model.features import named

_NO_KIND = 0


class Goods(Rule):
    """Kinds of goods are numbered from 1."""

    key = "incompatible"
    features = named(Resolved="incompatible", ResolvedRequest="goods")
    by_node = "kind", "has_pickup", "has_delivery"

    # Of the node's request.
    kind: Ints
    has_pickup: Flags
    has_delivery: Flags
    # By kind and kind.
    clash: FlagTable

    @classmethod
    def build(cls, source: Source) -> Self:
        """Give the kinds numbers, and tabulate which of them clash."""
        pairs, requests = source.instance.incompatible, source.requests
        names = dict.fromkeys([None, *(name for pair in pairs for name in pair)])
        numbers = {name: number for number, name in enumerate(names)}
        clash = np.zeros((len(numbers),) * 2, bool)
        for one, other in pairs:
            clash[numbers[one], numbers[other]] = clash[numbers[other], numbers[one]] = True
        return cls(
            kind=source.by_node([numbers[request.goods] for request in requests], _NO_KIND),
            has_pickup=source.by_node([bool(request.pickups) for request in requests], False),
            has_delivery=source.by_node([bool(request.delivery) for request in requests], False),
            clash=clash,
        )

    @staticmethod
    def hooks() -> Hooks:
        """Return no more for labels than a test: their open requests tell what is on board."""
        return Hooks(allows=keeps_goods_apart, extend=may_load)

    def label_resource(self, graph: LabelGraph) -> "GoodsResource":
        """List for each node that opens a request the requests that must not be open."""
        kinds = np.zeros(graph.problem.requests.count + 1, np.int64)
        kinds[graph.request] = self.kind[graph.original]
        clashing = self.clash[self.kind[graph.original, None], kinds[:-1]]
        return GoodsResource(clashing=as_rows(clashing & graph.opens_request[:, None]))

    def overlaps(self, original: Indices, pickups: Indices, shortest_time: Vector) -> Overlaps:
        """Let requests that clash overlap in neither way."""
        kinds = self.kind[original[pickups]]
        mix = ~self.clash[kinds[:, None], kinds]
        return Overlaps(crossed=mix, nested=mix)


class GoodsResource(LabelResource):
    """By node of a graph, a set of requests."""

    clashing: IntTable


@kernel
def _load(rule: Goods, buffer: EvaluationBuffer, kinds: int, kind: int) -> int:
    """Add a load to the list of kinds on board; return the list's new length, or -1 at a clash."""
    on_board, loads, place = buffer.scratch[0], buffer.scratch[1], kinds
    for other in range(kinds):
        if rule.clash[kind, on_board[other]]:
            return -1
        if on_board[other] == kind:
            place = other
    on_board[place], loads[place] = kind, loads[place] + 1 if place < kinds else 1
    return max(kinds, place + 1)


@kernel
def _unload(buffer: EvaluationBuffer, kinds: int, kind: int) -> int:
    """Take a load off the list of kinds on board, and return the list's new length."""
    on_board, loads = buffer.scratch[0], buffer.scratch[1]
    for place in range(kinds):
        if on_board[place] == kind:
            loads[place] -= 1
            if loads[place] == 0:
                on_board[place], loads[place] = on_board[kinds - 1], loads[kinds - 1]
                return kinds - 1
    return kinds


@entry
def keeps_goods_apart(rule: Goods, problem: ProblemData, buffer: EvaluationBuffer) -> bool:
    """Follow the kinds on board, beginning with those of the deliveries alone."""
    nodes, kinds = problem.nodes, 0
    for position in range(buffer.size if problem.has_single_stops else 0):
        node = buffer.nodes[position]
        if rule.kind[node] != _NO_KIND and not rule.has_pickup[node]:
            kinds = _load(rule, buffer, kinds, rule.kind[node])
            if kinds < 0:
                return False
    for position in range(buffer.size):
        node = buffer.nodes[position]
        if rule.kind[node] == _NO_KIND:
            continue
        is_last = nodes.task[node] + 1 == problem.requests.first_task[nodes.request[node] + 1]
        if is_last and rule.has_delivery[node]:
            kinds = _unload(buffer, kinds, rule.kind[node])
        elif is_first_of_request(problem, buffer, position):
            kinds = _load(rule, buffer, kinds, rule.kind[node])
            if kinds < 0:
                return False
    return True


@entry
def may_load(goods: GoodsResource, _resources: FloatTable, step: LabelStep) -> bool:
    """Whether nothing on board clashes with the request that the head opens, if it opens one."""
    return not step.open_set & set_in(goods.clashing[step.head])
