"""What a path remembers: ng-neighbours, and the states of limited-memory subset-row cuts.

A path may not return to a customer that has been a neighbour of every customer since (Baldacci,
Mingozzi and Roberti 2011).
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from pdptw_exact.jit.arrays import ints
from pdptw_exact.pricing.paths.cuts import MAX_SLOTS, SubsetRowCut
from pdptw_exact.pricing.paths.paths import Indices, Mask, Vector
from pdptw_exact.pricing.vrptw.graph import CustomerGraph
from pdptw_exact.pricing.vrptw.side import CutSlots, NgSlots

_NEGLIGIBLE_DURATION = 1e-4
"""As a share of the median. A path could go round such arcs for ever, or as good as."""


def _slots(is_in: Mask) -> tuple[Indices, Indices]:
    """Give each row's entries slots. Return the entries by slot, and the slots' bits by entry."""
    rows, entries = np.nonzero(is_in)
    slots = (np.cumsum(is_in, axis=1) - 1)[rows, entries]
    by_slot, bits = ints(len(is_in), int(slots.max(initial=0)) + 1), ints(*is_in.shape)
    by_slot[rows, slots], bits[rows, entries] = entries, 1 << slots
    return by_slot, bits


class Neighbourhoods:
    """The ng-neighbourhoods, which grow where the LP uses cycles (Roberti and Mingozzi 2014)."""

    def __init__(self, graph: CustomerGraph, size: int) -> None:
        """Give each customer itself, its nearest ones, and any that it reaches in no time."""
        arcs, count = graph.arcs, graph.customers
        between = np.full((graph.vertices,) * 2, np.inf)
        np.minimum.at(between, (arcs.tail, arcs.head), arcs.distance)
        nearness = np.minimum(between, between.T)[:count, :count]
        np.fill_diagonal(nearness, -1.0)
        self.is_neighbour = np.zeros((graph.vertices,) * 2, bool)
        nearest = np.argsort(nearness, axis=1, kind="stable")[:, :size]
        self.is_neighbour[np.arange(count)[:, None], nearest] = True
        typical = np.median(arcs.duration) if len(arcs) else 0.0
        instant = arcs.take(arcs.duration <= _NEGLIGIBLE_DURATION * typical)
        links = coo_array((np.ones(len(instant)), (instant.tail, instant.head)), between.shape)
        # Imported only now, as every other day would wait for it.
        from scipy.sparse.csgraph import connected_components

        _, group = connected_components(links, connection="strong")
        self.is_neighbour[:count, :count] |= group[:count, None] == group[:count]

    @property
    def fit_slots(self) -> bool:
        """Whether no vertex has too many neighbours."""
        return bool(self.is_neighbour.sum(axis=1).max() <= MAX_SLOTS)

    @cached_property
    def slots(self) -> NgSlots:
        """The neighbourhoods as the kernels read them."""
        neighbour, bit = _slots(self.is_neighbour)
        return NgSlots(neighbour=neighbour, bit=bit)

    def forbid_cycles(self, customers: Sequence[int], max_size: int, max_length: int) -> bool:
        """Have a path's short cycles remembered, where there is room; return whether any are."""
        has_grown = False
        for customer, between in cycles(customers):
            lacking = [other for other in between if not self.is_neighbour[other, customer]]
            has_room = (self.is_neighbour[lacking].sum(axis=1) < max_size).all()
            if lacking and has_room and len(between) <= max_length:
                self.is_neighbour[lacking, customer] = has_grown = True
                self.__dict__.pop("slots", None)
        return has_grown


def cycles(customers: Sequence[int]) -> Iterator[tuple[int, Sequence[int]]]:
    """Yield each customer that a path returns to, with those that it visits in between."""
    last_seen: dict[int, int] = {}
    for position, customer in enumerate(customers):
        if customer in last_seen:
            yield customer, customers[last_seen[customer] + 1 : position]
        last_seen[customer] = position


class PricedCuts:
    """Cuts with limited memory, in the slots of the vertices."""

    def __init__(self, cuts: tuple[SubsetRowCut, ...], vertices: int) -> None:
        self.cuts = cuts
        is_remembered, self._is_member = np.zeros((2, vertices, len(cuts)), bool)
        for number, cut in enumerate(cuts):
            is_remembered[cut.vertices, number] = True
            self._is_member[list(cut.members), number] = True
        self._cut, self._bit = _slots(is_remembered)
        self._remembered = ints(vertices, vertices)
        for number, cut in enumerate(cuts):
            tails, heads = cut.legs
            self._remembered[tails, heads] |= self._bit[tails, number]

    def slots(self, penalties: Vector) -> CutSlots:
        """Return the cuts as the kernels read them, given each one's penalty."""
        return CutSlots(
            cut=self._cut,
            penalty=np.append(penalties, 0.0)[self._cut],
            bit=self._bit,
            members=(self._bit * (self._is_member & (penalties > 0))).sum(axis=1),
            remembered=self._remembered,
        )
