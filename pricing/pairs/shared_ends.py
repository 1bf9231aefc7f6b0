"""One backward side for all the vehicle types that differ only in where and when they start.

A backward label knows nothing of the start. So the side is labelled once, on a graph with every
window and arc that any of the types has, and each type's forward side is joined to it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import END_NODE, STOPS
from pdptw_exact.core.problem import ProblemData
from pdptw_exact.pricing.pairs.labelling import PairJoins
from pdptw_exact.pricing.pairs.passes import Midpoint, PairPasses, pricing_side, side_of
from pdptw_exact.pricing.pairs.sides import SideRunner
from pdptw_exact.pricing.paths.paths import Paths, Vector
from pdptw_exact.pricing.paths.pricer import Effort, Query

_MIN_TYPES = 4
"""Fewer gain more from completion bounds, which are each type's own."""


class SharedEnd:
    """Prices some vehicle types that end alike."""

    def __init__(
        self, types: Sequence[PairPasses], problem: ProblemData, runner: SideRunner, budget: Budget
    ) -> None:
        self.types, self._runner = types, runner
        graphs = [passes.preprocessed for passes in types]
        union = replace(
            graphs[0],
            opens=np.minimum.reduce([graph.opens for graph in graphs]),
            closes=np.maximum.reduce([graph.closes for graph in graphs]),
            shortest_time=np.minimum.reduce([graph.shortest_time for graph in graphs]),
            usable=np.logical_or.reduce([graph.usable for graph in graphs]),
        )
        # The side never goes on to a start.
        union.usable[: END_NODE + 1] = False
        self._backward = side_of(problem, union, types[0].crew, budget, backwards=True)
        # The forward sides are many, so they begin short.
        self._midpoint = Midpoint(float(np.median(union.opens[union.opens < np.inf])))
        # The stop that a dominating label leaves out may be the first of any type's route.
        violations = [passes.backward.graph.dti_violation for passes in types]
        self._backward.graph.dti_violation = np.maximum.reduce(violations)

    def cheapest(
        self, query: Query, thresholds: Vector, effort: Effort, budget: Budget
    ) -> list[tuple[Paths, float]]:
        """Return for each of the types what `PairPasses.cheapest` would."""
        backward = pricing_side(self._backward, query, effort, self._midpoint)
        self._runner.advance(backward, backward, PairJoins(), budget)
        found, labels = [], 0
        for passes in self.types:
            forward = pricing_side(passes.forward, query, effort, self._midpoint)
            found += [passes.joined(forward, backward, thresholds[passes.vehicle], budget)]
            labels += forward.size
        self._midpoint.balance(labels, backward)
        return found


def groups_that_end_alike(
    types: Sequence[PairPasses], problem: ProblemData
) -> list[list[PairPasses]]:
    """Return the groups of types that are worth sharing a side."""
    groups: dict[bytes, list[PairPasses]] = {}
    for passes in types:
        if passes.are_exact and not passes.forward.has_rules:
            groups.setdefault(_all_but_the_start(passes, problem), []).append(passes)
    return [group for group in groups.values() if len(group) >= _MIN_TYPES]


def _all_but_the_start(passes: PairPasses, problem: ProblemData) -> bytes:
    """Return all that a type's backward labels depend on, its tightened windows and arcs aside."""
    graph, fleet, vehicle = passes.preprocessed, problem.fleet, passes.vehicle
    rates = fleet.per_distance, fleet.per_driving, fleet.per_service, fleet.per_waiting
    parts = [graph.original[STOPS], graph.closes[END_NODE], fleet.capacity[vehicle]]
    parts += [passes.crew, fleet.max_distance[vehicle], fleet.max_duration[vehicle]]
    parts += [rate[vehicle] for rate in (*rates, fleet.per_worker)]
    parts += [table[STOPS, END_NODE:] for table in (graph.driving, graph.distance)]
    return b"".join(np.asarray(part).tobytes() for part in parts)
