"""What the master asks of a pricer of paths."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from pdptw_exact.core.budget import Budget, OutOfBudgetError
from pdptw_exact.pricing.bounds.completion import Split
from pdptw_exact.pricing.paths.cuts import SubsetRowCut
from pdptw_exact.pricing.paths.graph import Subgraph
from pdptw_exact.pricing.paths.paths import Indices, Mask, Paths, Vector


class Effort(IntEnum):
    """A local search, or how strictly a pass compares labels. Only the last proves anything."""

    LOCAL = 0
    ROUGH = 1
    FINE = 2
    EXACT = 3


class TooHardError(Exception):
    """A pass has run out of memory, or of the work that it was allowed."""


class WorkMeter:
    """The counted work of a pricer's passes, which fail once it has passed the `limit`."""

    def __init__(self) -> None:
        self.work, self.limit = 0.0, math.inf
        # The part of the work that was for setting passes up, whatever their effort.
        self.setup_work = 0.0

    def count(self, work: float, budget: Budget) -> None:
        """Count some more. Raises `OutOfBudgetError` or `TooHardError`."""
        self.work += work
        budget.check(work)
        if self.work > self.limit:
            raise TooHardError

    @contextlib.contextmanager
    def setting_up(self, budget: Budget) -> Iterator[Budget]:
        """Count what is spent on a part of a budget, and raise as `count` does."""
        before = budget.spent
        try:
            yield Budget(work=self.limit - self.work, parent=budget)
        except OutOfBudgetError:
            budget.check()
            raise TooHardError from None
        finally:
            self.work += budget.spent - before
            self.setup_work += budget.spent - before


@dataclass(frozen=True, eq=False)
class Query:
    """A path's reduced cost is its cost, less its arcs' duals, plus its cuts' penalties."""

    subgraph: Subgraph
    # By arc of the graph: its cost less the duals of all rows that count it, but the fleet's.
    reduced_costs: Vector
    # By customer: its part in that.
    customer_duals: Vector
    cuts: tuple[SubsetRowCut, ...]
    penalties: Vector
    # The paths that the LP uses most, for a local search to start from.
    support: Paths = field(default_factory=lambda: Paths.of([]))
    # How many times as long as usual that search goes on.
    depth: int = 1


@dataclass(frozen=True)
class EnumerationOrder:
    """By arc of the graph: its true cost and its signature. And room for so many partial paths."""

    costs: Vector
    signatures: Indices
    room: int


class PathPricer(ABC):
    """Prices a relaxation of a graph's elementary paths. Any pass may find it too hard."""

    # If not, a query must be on the whole graph, and have no dual on arcs but the customers'.
    takes_any_row: bool
    # Whether subset-row cuts have limited memory. If not, there are at most `max_cuts` of them.
    limits_cut_memory: bool
    max_cuts: int

    def __init__(self) -> None:
        self.meter = WorkMeter()

    @property
    def least_effort(self) -> Effort:
        """The roughest pass that differs from the next."""
        return Effort.ROUGH

    @abstractmethod
    def price(
        self, query: Query, thresholds: Vector, effort: Effort, budget: Budget
    ) -> tuple[Paths, Vector]:
        """Return paths below their vehicle type's threshold, and by type the least reduced cost.

        That is capped at the threshold. It bounds all paths only if the effort is exact.
        """

    @abstractmethod
    def reduce(
        self, query: Query, limits: Vector, order: EnumerationOrder | None, budget: Budget
    ) -> tuple[Subgraph, Paths | None]:
        """Return a subgraph with the paths below their type's limit, and if possible those paths.

        This follows an exact pass on the same query. Of the paths with the same customers and
        signature, only a cheapest is sure to be there.
        """

    def take_split(self, split: Split) -> None:  # noqa: B027 - optional
        """Take note of how some good duals of t-routes divide among each request's tasks."""

    def allows(self, paths: Paths) -> Mask:
        """Say by path whether the relaxation has it."""
        return np.ones(len(paths), bool)

    def could_be_routes(self, paths: Paths) -> Mask:
        """Say by path whether it is elementary and keeps its capacity."""
        return np.ones(len(paths), bool)

    def tighten(self, paths: Paths, *, may_slow_down: bool) -> bool:
        """Take those of some paths that are no routes out of the relaxation; say if any were."""
        return False
