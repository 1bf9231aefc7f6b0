"""Subset-row cuts (Jepsen et al. 2008), and what given paths count for in them.

A cut counts every second visit to its members, but forgets a first one on any leg outside its arc
memory (Pecin, Contardo, Desaulniers and Uchoa 2017).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from pdptw_exact.jit.arrays import Floats, FloatTable, Ints, IntTable, ints
from pdptw_exact.jit.bits import lowest, packed, total, without_lowest
from pdptw_exact.jit.decorators import entry, inline
from pdptw_exact.jit.struct import Struct
from pdptw_exact.pricing.paths.graph import ArcGraph
from pdptw_exact.pricing.paths.paths import Indices, Paths, Vector

MAX_SLOTS = 63
"""The most cuts that pricing can remember at one vertex, and the most ng-neighbours."""


@dataclass(frozen=True)
class SubsetRowCut:
    """A row that counts the routes with two visits to its members.

    For three members, at most one route does: a cut. For two, none does or one does: a branching
    (Ryan and Foster 1981), whose penalty may be a reward.
    """

    members: tuple[int, ...]
    # The legs, each as its lower and its higher customer, that are remembered in both directions.
    # None stands for all.
    memory: frozenset[tuple[int, int]] | None
    lower: float = -math.inf
    upper: float = 1.0

    @cached_property
    def legs(self) -> Indices:
        """The remembered legs in both directions, as a row of tails and a row of heads."""
        legs = np.array(sorted(self.memory or ()), np.int64).reshape(-1, 2)
        return np.concatenate([legs, legs[:, ::-1]]).T

    @cached_property
    def vertices(self) -> Indices:
        """Where the cut takes a slot."""
        return np.union1d(self.members, self.legs[0])


class CutScan(Struct):
    """Some `Paths`, some cuts as bit sets, and room for what the one counts for in the other."""

    first: Ints
    arcs: Ints
    # By arc.
    tail: Ints
    head: Ints
    vertices: int
    # By vertex: the cuts that it is a member of. By tail times `vertices` plus head: those that
    # remember the leg. And those whose next visit counts, on the path that is being walked.
    members: IntTable
    remembered: IntTable
    states: Ints
    # By cut.
    penalties: Floats
    # By arc, and by path.
    arc_costs: Floats
    path_costs: Floats
    # By path and cut.
    coefficients: FloatTable


@inline
def _counted(scan: CutScan, arc: int, word: int) -> int:
    """Take the states across an arc; return the cuts in one word that count the visit."""
    head = scan.head[arc]
    states = scan.states[word] & scan.remembered[scan.tail[arc] * scan.vertices + head, word]
    scan.states[word] = states ^ scan.members[head, word]
    return int(states & scan.members[head, word])


@entry
def scan_paths(scan: CutScan) -> None:
    """Fill the coefficients if there is room for them, and otherwise the paths' reduced costs."""
    for path in range(len(scan.first) - 1):
        cost = 0.0
        for word in range(len(scan.states)):
            scan.states[word] = 0
        for position in range(scan.first[path], scan.first[path + 1]):
            for word in range(len(scan.states)):
                counted = _counted(scan, scan.arcs[position], word)
                if len(scan.path_costs):
                    cost += total(scan.penalties, counted, word)
                    continue
                while counted:
                    scan.coefficients[path, lowest(counted, word)] += 1.0
                    counted = without_lowest(counted)
            if len(scan.path_costs):
                cost += scan.arc_costs[scan.arcs[position]]
        if len(scan.path_costs):
            scan.path_costs[path] = cost


class CutScanner:
    """Works out what paths count for in some subset-row cuts."""

    def __init__(self, graph: ArcGraph, cuts: Sequence[SubsetRowCut]) -> None:
        vertices, self._count = graph.vertices, len(cuts)
        is_member = np.zeros((vertices, len(cuts)), bool)
        remembers = np.zeros((vertices, vertices, len(cuts)), bool)
        for number, cut in enumerate(cuts):
            is_member[list(cut.members), number] = True
            remembers[(*cut.legs, number)] = True
        remembers[:, :, [cut.memory is None for cut in cuts]] = True
        self._members = packed(is_member)
        self._scan = CutScan(
            tail=graph.arcs.tail,
            head=graph.arcs.head,
            vertices=vertices,
            members=self._members,
            remembered=packed(remembers).reshape(vertices**2, self._members.shape[1]),
            states=ints(self._members.shape[1]),
        )

    def coefficients(self, paths: Paths) -> csc_array:
        """Return them by cut and path."""
        dense = np.zeros((len(paths), self._count))
        scan_paths(self._scan.replace(first=paths.first, arcs=paths.arcs, coefficients=dense))
        return csc_array(dense.T)

    def reduced_costs(self, paths: Paths, arc_costs: Vector, penalties: Vector) -> Vector:
        """Return by path the costs of its arcs, plus the penalty of each cut for each count."""
        scan = self._scan.replace(
            first=paths.first,
            arcs=paths.arcs,
            members=self._members & packed(penalties != 0),
            penalties=penalties,
            arc_costs=arc_costs,
            path_costs=np.zeros(len(paths)),
        )
        if len(paths):
            scan_paths(scan)
        return scan.path_costs
