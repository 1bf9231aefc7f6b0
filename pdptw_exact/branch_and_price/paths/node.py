"""A node of the tree, with all that its LP needs. Work on a node changes it in place."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pdptw_exact.branch_and_price.bundle import DualPoint
from pdptw_exact.branch_and_price.node import NodeConstraints
from pdptw_exact.pricing.paths.cuts import SubsetRowCut
from pdptw_exact.pricing.paths.graph import Subgraph
from pdptw_exact.pricing.paths.paths import Indices, Mask, Paths, Vector


@dataclass(frozen=True, eq=False)
class ArcRow:
    """A limit on the flow over some arcs. Its dual goes into their costs, so pricing is as easy."""

    arcs: Indices
    lower: float = -math.inf
    upper: float = math.inf
    # By entry of `arcs`, unless they are all 1.
    weights: Vector | None = None


@dataclass(eq=False)
class Node:
    """The plans that keep `fleet`, `branchings` and `pairings`, and lie in `subgraph`."""

    fleet: NodeConstraints
    subgraph: Subgraph
    # The known paths, and those of them that are in the LP.
    pool: Paths
    active: Indices
    artificial_cost: float
    branchings: tuple[ArcRow, ...] = ()
    pairings: tuple[SubsetRowCut, ...] = ()
    capacity_cuts: tuple[ArcRow, ...] = ()
    subset_row_cuts: tuple[SubsetRowCut, ...] = ()
    bound: float = -math.inf
    depth: int = 0
    may_split_early: bool = True
    # Where pricing is hard: the duals that gave its bound, or its parent's.
    centre: DualPoint | None = None
    # Once the pool has every path that matters: the node as it was when they were enumerated.
    enumerated_from: "Node | None" = field(default=None, repr=False)
    # The gaps at which arcs were last fixed, an enumeration failed, and part of one was tried.
    fixing_gap: float = math.inf
    enumeration_gap: float = math.inf
    trial_gap: float = math.inf

    def child(self) -> "Node":
        """Return a copy, one level deeper."""
        return replace(self, depth=self.depth + 1, may_split_early=True)

    def keep_paths(self, is_kept: Mask) -> None:
        """Drop the other paths from the pool and from the LP."""
        new_numbers = np.cumsum(is_kept) - 1
        self.active = new_numbers[self.active[is_kept[self.active]]]
        self.pool = self.pool.take(np.flatnonzero(is_kept))

    def restrict(self, subgraph: Subgraph) -> None:
        """Give the node fewer arcs, and drop the paths that use others."""
        self.subgraph = subgraph
        self.keep_paths(self.pool.within(subgraph.has_arc))
