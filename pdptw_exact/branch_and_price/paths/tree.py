"""The best-first search of one stage. It can be interrupted anywhere, and taken up again."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from pdptw_exact.branch_and_price.params import MAX_SMALL_DAY, Techniques
from pdptw_exact.branch_and_price.paths.branching import branch, branch_on_fleet, without_paths
from pdptw_exact.branch_and_price.paths.column_generation import ColumnGeneration, SolvedLp
from pdptw_exact.branch_and_price.paths.cut_loop import CutLoop
from pdptw_exact.branch_and_price.paths.diving import dive
from pdptw_exact.branch_and_price.paths.node import Node
from pdptw_exact.branch_and_price.paths.reduction import Reducer
from pdptw_exact.branch_and_price.paths.stabilised import StabilisedGeneration
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.branch_and_price.paths.strong_branching import StrongBranching
from pdptw_exact.branch_and_price.t_route_bound import TRouteBound
from pdptw_exact.core.budget import Budget, OutOfBudgetError
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.core.stages import PrecisionError
from pdptw_exact.pricing.paths.graph import InfeasiblePathsError
from pdptw_exact.pricing.paths.pricer import Effort, PathPricer
from pdptw_exact.pricing.vrptw.trips import TripGraph

_MAX_IDLE_TURNS = 3
"""A node is solved again so often if its LP's solution is a plan, but its bound falls short."""
_WIDER_GAP = 2
"""A node that has just been solved waits for one whose gap is so many times its own."""
_TRIAL_WORK = 2e6
_FAILED_PACKINGS_PER_PAIR = 0.05
"""Times the square of the customers. The smaller the day, the sooner whole routes are priced."""


class TightPackingError(Exception):
    """So many choices of trips have not fitted the fleet that routes are the better columns."""


class Tree:
    """The open nodes of a stage. `record` gets each bound on the plans that beat the incumbent."""

    def __init__(
        self,
        stage: GraphStage,
        pricer: PathPricer,
        t_routes: Callable[[float, Budget], TRouteBound | None],
        techniques: Techniques,
        memory: float,
        counts: Counter[str],
        record: Callable[[GraphStage, float], None],
        routes: Iterable[NodeSequence],
        budget: Budget,
    ) -> None:
        self.stage = stage
        self._techniques, self._record = techniques, record
        # Single stops and small days that fold do without the bundle method.
        is_large = stage.graph.customers > MAX_SMALL_DAY and not stage.problem.has_single_stops
        self.generation = (
            StabilisedGeneration(stage, pricer, counts, self._report, t_routes)
            if is_large or pricer.least_effort == Effort.LOCAL
            else ColumnGeneration(stage, pricer, counts, self._report)
        )
        self.open = [self.generation.new_root(routes, budget)]
        reducer = Reducer(self.generation, techniques, memory, self._explore)
        self._cut_loop = CutLoop(self.generation, techniques, reducer)
        # The least bound of a closed node.
        self._closed_bound = math.inf
        # The LPs of the open nodes that have been put aside once they had a bound.
        self._solved: dict[Node, SolvedLp] = {}
        self._turns = self._idle_turns = 0
        self._strong_branching = StrongBranching() if techniques.strong_branching else None
        self._dives = not pricer.takes_any_row

    def search(self, budget: Budget) -> None:
        """Close every node. Raises `StageObsoleteError`, even if all were closed before."""
        self._report()
        while self.open:
            node = self._best(self.open)
            try:
                children = self._process(node, budget)
                self.open.remove(node)
            except InfeasiblePathsError as error:
                children = self._exclude(node, error)
            self.open += children
            self._report()

    def _best(self, nodes: list[Node]) -> Node:
        return min(nodes, key=lambda node: (self.stage.rounded(node.bound), -node.depth))

    def _explore(self, trial: Node, budget: Budget) -> None:
        """Search an enumerated node for plans, for a while. Unless by diving, that changes it."""
        nodes, part, idle_turns = [trial], budget.part(work=_TRIAL_WORK), self._idle_turns
        with contextlib.suppress(OutOfBudgetError, InfeasiblePathsError, PrecisionError):
            if self._dives:
                dive(self.generation, nodes.pop(), part)
            while nodes:
                nodes.remove(node := self._best(nodes))
                nodes += self._process(node, part)
        self._idle_turns = idle_turns
        budget.check()

    def _process(self, node: Node, budget: Budget) -> list[Node]:
        """Return the nodes that take a node's place."""
        stage, techniques, solved = self.stage, self._techniques, self._solved.pop(node, None)
        if solved is None and node.bound < stage.cutoff:
            solved = self._solve(node, budget)
            if solved and node in self.open and self._should_wait(node):
                self._solved[node] = solved
                return [node]
            if not solved and node.bound < stage.cutoff:
                children = branch_on_fleet(stage, node, budget)
                self.generation.counts["nodes"] += len(children or ())
                return children or [node]
        if solved:
            self._turns += 1
            seeks_plans = techniques.restricted_master_heuristic and self._turns.bit_count() == 1
            self._cut_loop.run(node, solved, budget, seeks_plans=seeks_plans)
            if seeks_plans and self._dives and node.enumerated_from and node.bound < stage.cutoff:
                self._explore(node, budget)
        if node.bound >= stage.cutoff:
            self._closed_bound, self._idle_turns = min(self._closed_bound, node.bound), 0
            return []
        children = branch(self.generation, node, self._strong_branching, budget)
        self._idle_turns = 0 if children else self._idle_turns + 1
        if self._idle_turns > _MAX_IDLE_TURNS:
            raise PrecisionError
        self.generation.counts["nodes"] += len(children or ())
        return children or [node]

    def _should_wait(self, node: Node) -> bool:
        """Whether another node's bound should be raised first. Sizes of fleet differ much in it."""
        lowest, cutoff = self._best(self.open), self.stage.cutoff
        is_far_lower = cutoff - lowest.bound > _WIDER_GAP * (cutoff - node.bound)
        return is_far_lower or lowest.fleet != node.fleet

    def _solve(self, node: Node, budget: Budget) -> SolvedLp | None:
        """Bring a node up to date with the fleet's bounds and the relaxation, and solve its LP."""
        stage = self.stage
        node.fleet = stage.narrowed(node.fleet)
        if stage.improving(node.fleet).min_total(np.zeros(node.fleet.vehicle_types)) == math.inf:
            node.bound = math.inf
            return None
        if not node.enumerated_from:
            node.keep_paths(self.generation.pricer.allows(node.pool))
        return self.generation.solve(node, budget)

    def _exclude(self, node: Node, error: InfeasiblePathsError) -> list[Node]:
        """Split a node so as to lose an infeasible path.

        An enumeration may have dropped feasible paths in its favour, and is therefore undone.
        """
        self.generation.counts["infeasible_paths"] += 1
        graph, most = self.stage.graph, _FAILED_PACKINGS_PER_PAIR * self.stage.graph.customers**2
        if isinstance(graph, TripGraph) and self.generation.counts["infeasible_paths"] > most:
            raise TightPackingError
        origin = node.enumerated_from
        if origin:
            self.open = [other for other in self.open if other.enumerated_from is not origin]
        else:
            self.open.remove(node)
        parent = replace(origin, enumeration_gap=math.inf) if origin else node
        return without_paths(graph, parent, error.paths)

    def _report(self) -> None:
        self._record(self.stage, min([self._closed_bound, *(node.bound for node in self.open)]))
