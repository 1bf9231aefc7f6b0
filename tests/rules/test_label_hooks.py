"""Each rule's hooks for labels, called on every partial route that only the rule could forbid."""

import itertools
import math
import random
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import END_NODE, START_NODE, preprocess
from pdptw_exact.core.relaxations import with_narrowed_windows
from pdptw_exact.core.rules.hooks import LabelStep, dominates, extend, joins
from pdptw_exact.core.rules.max_driving import MaxDriving
from pdptw_exact.core.rules.registry import RULES
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.jit.arrays import FloatTable
from pdptw_exact.jit.callbacks import Callbacks
from pdptw_exact.jit.decorators import entry
from pdptw_exact.jit.struct import Struct
from pdptw_exact.jit.wide import wide
from pdptw_exact.pricing.pairs.passes import side_of
from support.builders import line_data, request, stop
from support.rule_days import DRAWN_AS, dense_data, places_of, without_rule
from support.solving import every_route, problem_of

MOST_PAIRS_OF_LABELS = 4000


class Hooked(Struct):
    """One rule's hooks on one side, and the resources of its labels."""

    extend: Callbacks
    dominates: Callbacks
    joins: Callbacks
    resources: FloatTable
    step: LabelStep


@entry
def extends(side: Hooked, open_set: int) -> bool:
    side.step.open_set = wide(open_set, 0)
    return extend(side.extend.rows[0], side.resources, side.step)


@entry
def lets_dominate(side: Hooked, one: int, other: int, time: float) -> bool:
    rows = side.dominates.rows
    return not len(rows) or dominates(rows[0], side.resources, (one, other), time)


@entry
def lets_join(side: Hooked, other: Hooked) -> bool:
    rows = side.joins.rows
    return not len(rows) or joins(rows[0], side.resources, other.resources, side.step)


class Label(NamedTuple):
    row: int
    earliest: float
    open_set: int
    visited: int


class Side:
    """By path of the graph's nodes, whether it is feasible; and the labels of its first parts."""

    def __init__(self, problem, routes, *, backwards):
        side = side_of(problem, preprocess(problem, 0, Budget()), 0, Budget(), backwards=backwards)
        self.graph, node_of = side.graph, {n: k for k, n in enumerate(side.graph.original.tolist())}
        self.paths = {
            (START_NODE, *map(node_of.get, route[1:-1][:: -1 if backwards else 1]), END_NODE): kept
            for route, kept in routes.items()
        }
        parts = sorted({path[:size] for path in self.paths for size in range(2, len(path) + 1)})
        self.hooked = Hooked(
            extend=side.extend,
            dominates=side.dominates,
            joins=side.joins,
            resources=np.zeros((len(parts) + 1, side.resource_count)),
            step=LabelStep(),
        )
        self.labels = {(START_NODE,): Label(0, self.graph.opens[START_NODE], 0, 0)}
        for row, part in enumerate(parts, 1):
            if part[:-1] in self.labels:
                self._extend(part, row)

    def _extend(self, part, row):
        graph, step, old = self.graph, self.hooked.step, self.labels[part[:-1]]
        step.label, step.next_label, (step.tail, step.head) = old.row, row, part[-2:]
        earliest = max(old.earliest + graph.time[part[-2:]], graph.opens[part[-1]])
        step.earliest, step.latest = earliest, graph.closes[part[-1]]
        if earliest <= step.latest + 1e-6 and extends(self.hooked, old.open_set):
            bit = 0 if part[-1] == END_NODE else 1 << int(graph.request[part[-1]])
            self.labels[part] = Label(row, earliest, old.open_set ^ bit, old.visited | bit)

    def joins(self, other, path, size):
        """Whether the label of a path's first part is joined to the other side's of the rest."""
        rest = (START_NODE, *reversed(path[size:-1]))
        near, far, step = self.labels.get(path[:size]), other.labels.get(rest), self.hooked.step
        if not (near and far):
            return False
        step.label, step.next_label = near.row, far.row
        step.tail, step.head = arc = path[size - 1 : size + 1]
        step.earliest, step.latest = near.earliest + self.graph.time[arc], -far.earliest
        return step.earliest <= step.latest + 1e-6 and lets_join(self.hooked, other.hooked)

    def dominated_completions(self, rng):
        """Yield each path by which a dominating label follows a feasible path of another."""
        completions, by_node = defaultdict(list), defaultdict(list)
        for path in filter(self.paths.get, self.paths):
            for size in range(2, len(path)):
                completions[path[:size]].append(path[size:])
        for part in self.labels:
            by_node[part[-1]].append(part)
        tested = list(completions)
        for other in rng.choices(tested, k=MOST_PAIRS_OF_LABELS if tested else 0):
            one = rng.choice(by_node[other[-1]])
            first, second = self.labels[one], self.labels[other]
            skipped = second.open_set & ~first.open_set
            if (
                one == other
                or first.earliest > second.earliest
                or first.open_set & ~second.open_set
                or first.visited & ~second.visited
                or skipped.bit_count() > 1
                or not lets_dominate(self.hooked, first.row, second.row, second.earliest)
            ):
                continue
            left_out = skipped.bit_length() - 1 if skipped else None
            if not skipped or self.graph.dti_violation[left_out] < math.inf:
                for rest in completions[other]:
                    yield *one, *(node for node in rest if self.graph.request[node] != left_out)


def drawn_data(rule, seed):
    data = dense_data(seed, [DRAWN_AS[rule.key]])
    data["vehicles"][0].pop("max_duration", None)
    if seed % 3 == 2 and "travel" in data:
        # Leaving a stop out then always saves time, though it may lengthen the driving.
        for place in places_of(data):
            place.update(service=20, window=[2 * time for time in place["window"]])
    return data


def sides_of(rule, data, *, is_narrowed=False):
    problem = problem_of(pdptw.Instance.from_dict(data))
    evaluator = Evaluator(problem)
    problem = with_narrowed_windows(problem) if is_narrowed else problem
    routes = {r: evaluator.cost(r) < math.inf for r in every_route(without_rule(problem, rule))}
    return [Side(problem, routes, backwards=way) for way in (False, True)]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("rule", [r for r in RULES if r.hooks().extend], ids=lambda r: r.key)
def test_labels_extend_and_join_just_the_feasible_routes_and_dominate_safely(rule, seed):
    outcomes = Counter()
    sides = sides_of(rule, drawn_data(rule, seed), is_narrowed=seed % 2 == 1)
    for side, other in itertools.permutations(sides):
        assert {path: path in side.labels for path in side.paths} == side.paths
        for path, is_feasible in side.paths.items():
            assert {side.joins(other, path, size) for size in range(1, len(path))} == {is_feasible}
        outcomes.update(map(side.paths.get, side.dominated_completions(random.Random(seed))))
    assert not outcomes[False]
    assert outcomes[True] or sum(side.paths.values()) < 30


def test_no_stop_is_left_out_whose_service_hides_a_shortcut():
    time = [[1] * 6 for _ in range(6)]
    time[1][2] = 10
    orders = request("A", 10, 20), request("B", stop(30, service=20), stop(40, service=20))
    data = line_data(*orders, van={"max_driving": 6}, travel={"time": time})
    for side in sides_of(MaxDriving, data):
        assert set(side.paths.values()) == {False, True}
        assert all(map(side.paths.get, side.dominated_completions(random.Random(0))))
