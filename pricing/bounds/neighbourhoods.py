"""Dynamic ng-neighbourhoods for t-routes (Roberti and Mingozzi 2014).

They start empty, and grow to forbid the cycles that weigh most. Any neighbourhoods are valid, as a
route has no cycle. They are over the problem's nodes, so they serve all graphs, either way round.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pdptw_exact.core.preprocessing import START_NODE, Indices
from pdptw_exact.jit.arrays import ints

MAX_NEIGHBOURS = 7
"""The t-route search keeps a table of all subsets of each neighbourhood."""
NO_NEIGHBOUR = START_NODE

_MAX_NEW_NEIGHBOURS, _MIN_WEIGHT = 5, 0.02
"""A cycle is forbidden only if that takes no more neighbours than this, and it weighs so much."""


class Cycle(NamedTuple):
    """Two visits to a node in a row, and the nodes between them."""

    node: int
    between: frozenset[int]


def cycles_of(nodes: Sequence[int]) -> Iterator[Cycle]:
    """Yield the cycles of a path."""
    last_seen: dict[int, int] = {}
    for position, node in enumerate(nodes):
        if node in last_seen:
            yield Cycle(node, frozenset(nodes[last_seen[node] + 1 : position]))
        last_seen[node] = position


class Neighbourhoods:
    """A cycle is forbidden if its node is a neighbour of all those between."""

    def __init__(self) -> None:
        # By node: its neighbours, and the nodes whose neighbour it is.
        self._neighbours: dict[int, list[int]] = {}
        self._remembered_at: dict[int, set[int]] = {}
        # All their sizes added up, which never falls.
        self.size = 0

    def forbids(self, cycle: Cycle) -> bool:
        """Whether no t-route has a cycle."""
        return cycle.between <= self._remembered_at.get(cycle.node, set())

    def grow(self, weights: Mapping[Cycle, float], room: float) -> None:
        """Add about so many neighbours, for the cycles that weigh most for each one they need."""
        heavy = [cycle for cycle, weight in weights.items() if weight > _MIN_WEIGHT]
        full = self.size + room
        for cycle in sorted(heavy, key=lambda cycle: len(self._forgetful(cycle)) / weights[cycle]):
            forgetful = self._forgetful(cycle)
            if self.size < full and len(forgetful) <= _MAX_NEW_NEIGHBOURS:
                lists = [self._neighbours.setdefault(node, []) for node in forgetful]
                if all(len(neighbours) < MAX_NEIGHBOURS for neighbours in lists):
                    for neighbours in lists:
                        neighbours.append(cycle.node)
                    self._remembered_at.setdefault(cycle.node, set()).update(forgetful)
                    self.size += len(forgetful)

    def table(self, original: Indices) -> Indices:
        """Return a row of neighbours for each node of a graph, filled up with `NO_NEIGHBOUR`."""
        number_of = {node: number for number, node in enumerate(original.tolist())}
        table = ints(len(original), MAX_NEIGHBOURS, fill=NO_NEIGHBOUR)
        for node, number in number_of.items():
            own = [number_of[n] for n in self._neighbours.get(node, ()) if n in number_of]
            table[number, : len(own)] = own
        return table[:, : np.count_nonzero((table != NO_NEIGHBOUR).any(axis=0))]

    def _forgetful(self, cycle: Cycle) -> frozenset[int]:
        return cycle.between - self._remembered_at.get(cycle.node, set())
