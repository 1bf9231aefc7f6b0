"""Shrinking a node by reduced cost: arc fixing, enumeration, and thinning an enumerated pool.

A path whose reduced cost passes the gap that the Lagrangian bound leaves is in no better plan.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pdptw_exact.branch_and_price.params import Techniques
from pdptw_exact.branch_and_price.paths.allowances import Allowance, Allowances, PairAllowances
from pdptw_exact.branch_and_price.paths.column_generation import ColumnGeneration, SolvedLp
from pdptw_exact.branch_and_price.paths.node import Node
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.branch_and_price.paths.trials import PairTrials, Trials
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.stages import PrecisionError
from pdptw_exact.pricing.paths.graph import ArcGraph, Subgraph
from pdptw_exact.pricing.paths.paths import Indices, Paths
from pdptw_exact.pricing.paths.pricer import EnumerationOrder, TooHardError

_FIXING_SHARE, _ENUMERATION_SHARE, _LAST_ROUND_SHARE = 0.85, 0.75, 0.9
"""Each is tried again at this share of the gap at which it was tried last, or before branching."""
_FIRST_COLUMNS = 1000
_SIGNATURE_BITS = 62


class Reducer:
    """Shrinks nodes. `explore` searches an enumerated node for plans, and proves nothing."""

    def __init__(
        self,
        generation: ColumnGeneration,
        techniques: Techniques,
        memory: float,
        explore: Callable[[Node, Budget], None],
    ) -> None:
        self._generation, self._techniques, self._explore = generation, techniques, explore
        self._stage, self._pricer = generation.stage, generation.pricer
        if self._pricer.takes_any_row:
            self._allowances, self._trials = Allowances(generation, memory), Trials()
        else:
            self._allowances, self._trials = PairAllowances(generation, memory), PairTrials()
        # That of the attempt in hand.
        self._allowance = Allowance(0.0, 0)

    def reduce(self, node: Node, solved: SolvedLp, is_last_round: bool, budget: Budget) -> None:
        """Take from a node the arcs or paths that no better plan uses, if that is worth a try."""
        stage, gap = self._stage, self._stage.limit - solved.bound
        if solved.query is None:
            thin_pool(stage, node, solved)
            return
        self._allowance = self._allowances.allowance(is_last_round)
        share = _LAST_ROUND_SHARE if is_last_round else _ENUMERATION_SHARE
        enumerates = gap < share * node.enumeration_gap
        signatures = _signatures(stage.graph, node) if self._techniques.enumeration else None
        order = None
        if enumerates and signatures is not None:
            order = EnumerationOrder(stage.arc_costs, signatures, self._allowance.room)
        elif gap >= _FIXING_SHARE * node.fixing_gap:
            return

        if order and not is_last_round and self._allowances.should_wait_for_cuts(gap):
            self._try_part_of_gap(node, solved, order, budget)
            return

        subgraph, paths = self._within(solved, gap, order, budget)
        self._generation.counts["arcs_fixed"] += max(
            0, len(node.subgraph.numbers) - len(subgraph.numbers)
        )
        if subgraph is not solved.query.subgraph:
            node.restrict(subgraph.without(np.flatnonzero(~node.subgraph.has_arc)))
        node.fixing_gap = gap
        if paths is not None:
            self._hand_over(node, paths, solved, budget)
        elif order:
            node.enumeration_gap = gap
            if self._try_part_of_gap(node, solved, order, budget) and node.bound < stage.cutoff:
                self.reduce(node, solved, is_last_round, budget)

    def _try_part_of_gap(
        self, node: Node, solved: SolvedLp, order: EnumerationOrder, budget: Budget
    ) -> bool:
        """Search the paths within part of the gap, in case the incumbent is what makes it wide.

        Return whether a better plan was found.
        """
        stage, limit = self._stage, self._stage.limit
        if stage.level != "value" or not self._techniques.restricted_master_heuristic:
            return False
        for width in self._trials.widths(node, limit - solved.bound):
            _, paths = self._within(solved, width, order, budget)
            if paths is not None:
                self._generation.counts["trials"] += 1
                self._trials.take_note(width, len(paths))
                trial = replace(node)
                self._hand_over(trial, paths, solved, budget)
                self._explore(trial, budget)
                break
        return stage.limit < limit

    def _within(
        self, solved: SolvedLp, gap: float, order: EnumerationOrder | None, budget: Budget
    ) -> tuple[Subgraph, Paths | None]:
        """Return the arcs, and if possible the paths, of the plans within a gap of the bound."""
        assert solved.query
        meter, subgraph, paths = self._pricer.meter, solved.query.subgraph, None
        if not self._allowances.is_promising(gap, self._allowance):
            return subgraph, paths
        limits = solved.master.limits(solved.lp, solved.least, solved.bound + gap)
        before, meter.limit = meter.work, meter.work + self._allowance.work
        try:
            with contextlib.suppress(TooHardError):
                subgraph, paths = self._pricer.reduce(solved.query, limits, order, budget)
        finally:
            meter.limit = math.inf
        if order:
            self._allowances.take_note(gap, meter.work - before, has_succeeded=paths is not None)
        return subgraph, paths

    def _hand_over(self, node: Node, paths: Paths, solved: SolvedLp, budget: Budget) -> None:
        """Make enumerated paths a node's pool."""
        listed = paths.take(np.flatnonzero(paths.within(node.subgraph.has_arc)))
        paths = self._stage.costed(listed, budget)
        if len(paths) < len(listed):
            # A path that is late by less than rounding may have dominated one that is in time.
            raise PrecisionError
        self._generation.counts["routes_listed"] += len(paths)
        reduced = solved.master.reduced_costs(paths, solved.lp)
        reduced -= solved.lp.thresholds[self._stage.graph.arcs.vehicle[paths.first_arcs]]
        node.enumerated_from = replace(node)
        node.pool, node.active = paths, np.argsort(reduced, kind="stable")[:_FIRST_COLUMNS]
        node.subset_row_cuts = tuple(replace(cut, memory=None) for cut in node.subset_row_cuts)


def thin_pool(stage: GraphStage, node: Node, solved: SolvedLp) -> None:
    """Drop the paths of an enumerated node that are in no better plan."""
    limits = solved.master.limits(solved.lp, solved.least, stage.limit)
    vehicles = stage.graph.arcs.vehicle[node.pool.first_arcs]
    node.keep_paths(solved.master.reduced_costs(node.pool, solved.lp) < limits[vehicles])


def _signatures(graph: ArcGraph, node: Node) -> Indices | None:
    """Return numbers by arc whose sum tells what an elementary path counts for in each branching.

    Each branching has bits of its own, enough for one arc into every head that its arcs have.
    Return None if they don't fit one word.
    """
    signatures, used = np.zeros(len(graph.arcs), np.int64), 0
    for row in node.branchings:
        arcs = graph.arcs.take(row.arcs)
        most = min(len(np.unique(arcs.head)), len(np.unique(arcs.tail)))
        if used + most.bit_length() > _SIGNATURE_BITS:
            return None
        signatures[row.arcs] += 1 << used
        used += most.bit_length()
    return signatures
