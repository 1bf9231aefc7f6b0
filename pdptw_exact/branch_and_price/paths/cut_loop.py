"""The work at one node: column generation, arc fixing, enumeration and cuts, while they pay."""

import math
from dataclasses import replace

import numpy as np

from pdptw_exact.branch_and_price.params import Techniques
from pdptw_exact.branch_and_price.paths.capacity_cuts import violated_capacity_cuts
from pdptw_exact.branch_and_price.paths.column_generation import ColumnGeneration, SolvedLp
from pdptw_exact.branch_and_price.paths.master import LpSolution
from pdptw_exact.branch_and_price.paths.node import Node
from pdptw_exact.branch_and_price.paths.plans import offer_rounded, search_columns, solve_enumerated
from pdptw_exact.branch_and_price.paths.reduction import Reducer
from pdptw_exact.branch_and_price.paths.subset_row_cuts import with_violated_cuts
from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.paths.pricer import TooHardError

_MIN_GAP_CLOSED, _MAX_WEAK_ROUNDS = 0.04, 2
"""Cuts tail off after so many rounds that each gain less than this share of the remaining gap."""
_MIN_GAP_CLOSED_BY_ROBUST_CUTS = 0.05
"""Subset-row cuts are put off while the other means close this share of the gap in a round."""
_SLOW_PASS, _SLOW_PASS_SHARE, _ROLLBACK_FACTOR = 4e5, 0.02, 4
"""No subset-row cuts are added once a pass takes this counted work, or this share of all pricing
so far if that is more. A round of them is taken back if a pass takes so many times as much."""
_PAIR_SLOWDOWN = 4
"""Branching on pairs gains little, so there a pass may also take so many times as long as uncut."""
_SUPPORT_GAP_SHARE = 1e-4
"""Cuts are separated on an LP that is solved to this share of the node's gap."""
_MIN_SUPPORT, _MIN_CYCLE_SUPPORT = 2e-3, 1e-2
"""The least value at which a path counts for the cuts, and for tightening the relaxation."""
_IDLE_DUAL_SHARE = 1e-4
"""A cut is dropped if its dual is below this share of the node's gap."""
_MAX_MIP_COLUMNS = 600
"""An enumerated pool of this size is left to SCIP."""


class CutLoop:
    """Works on a node until it is closed, or until only branching can help."""

    def __init__(
        self, generation: ColumnGeneration, techniques: Techniques, reducer: Reducer
    ) -> None:
        self._generation, self._techniques, self._reducer = generation, techniques, reducer
        self._stage, self._pricer = generation.stage, generation.pricer
        # The counted work of the last exact pass without subset-row cuts.
        self._uncut_pass = 0.0

    def run(
        self, node: Node, solved: SolvedLp | None, budget: Budget, *, seeks_plans: bool
    ) -> None:
        """Raise a node's bound from its solved LP. With `seeks_plans`, a MIP has a last try."""
        stage, generation, weak_rounds, last_bound = self._stage, self._generation, 0, -math.inf
        if not node.subset_row_cuts and not node.enumerated_from:
            self._uncut_pass = generation.exact_work
        while solved:
            offer_rounded(stage, solved.lp, budget)
            if node.bound >= stage.cutoff:
                return
            support = self._support(node, solved, budget)
            if generation.pays_for_part_of_a_vehicle(support):
                return
            gained_share = (node.bound - last_bound) / max(
                stage.cutoff - node.bound, stage.resolution
            )
            last_bound = node.bound
            if gained_share < _MIN_GAP_CLOSED:
                weak_rounds += 1
            is_last = weak_rounds >= _MAX_WEAK_ROUNDS
            self._reducer.reduce(node, solved, is_last, budget)
            if node.bound >= stage.cutoff:
                return
            if node.enumerated_from and len(node.pool) <= _MAX_MIP_COLUMNS:
                solve_enumerated(generation, node, budget)
                return
            if solved.query and node.enumerated_from:
                # The pool is new, and its cuts have full memory.
                weak_rounds, solved = 0, generation.solve(node, budget)
            elif is_last:
                if seeks_plans:
                    search_columns(generation, node, solved, budget)
                return
            else:
                older_cuts = node.subset_row_cuts
                if not self._strengthen(node, solved, support, gained_share, budget):
                    weak_rounds = _MAX_WEAK_ROUNDS
                    continue
                try:
                    solved = self._solve(node, budget, may_fail=node.subset_row_cuts != older_cuts)
                except TooHardError:
                    generation.counts["rollbacks"] += 1
                    node.subset_row_cuts, weak_rounds = older_cuts, _MAX_WEAK_ROUNDS
                    solved = generation.solve(node, budget)

    def _strengthen(
        self, node: Node, solved: SolvedLp, support: LpSolution, gained_share: float, budget: Budget
    ) -> bool:
        """Cut off an LP's solution, first by the means that keep pricing easy; say if it is."""
        is_cut_off = self._tighten_relaxation(node, support)
        if not self._techniques.cuts:
            return is_cut_off
        idle_dual = _IDLE_DUAL_SHARE * (self._stage.cutoff - node.bound)
        is_cut_off |= self._add_capacity_cuts(node, solved, support, idle_dual, budget)
        if (
            is_cut_off
            and gained_share >= _MIN_GAP_CLOSED_BY_ROBUST_CUTS
            and not node.subset_row_cuts
        ):
            return True
        return self._add_subset_row_cuts(node, support, idle_dual, budget) or is_cut_off

    def _slow_pass(self) -> float:
        slow = max(_SLOW_PASS, _SLOW_PASS_SHARE * self._pricer.meter.work)
        return slow if self._pricer.takes_any_row else max(slow, _PAIR_SLOWDOWN * self._uncut_pass)

    def _solve(self, node: Node, budget: Budget, *, may_fail: bool) -> SolvedLp | None:
        """Solve a node's LP. If it `may_fail`, a very slow pass raises `TooHardError`."""
        generation = self._generation
        generation.max_work = _ROLLBACK_FACTOR * self._slow_pass() if may_fail else math.inf
        try:
            return generation.solve(node, budget)
        finally:
            generation.max_work = math.inf

    def _support(self, node: Node, solved: SolvedLp, budget: Budget) -> LpSolution:
        """Return a more exact solution of an LP, with only the paths that it uses."""
        gap = _SUPPORT_GAP_SHARE * (self._stage.cutoff - node.bound)
        gap = max(self._generation.finest_gap, gap)
        lp = solved.master.solve(gap, node.artificial_cost, budget)
        used = np.flatnonzero(lp.values > _MIN_SUPPORT)
        return replace(lp, paths=lp.paths.take(used), values=lp.values[used])

    def _tighten_relaxation(self, node: Node, support: LpSolution) -> bool:
        """Forbid the overloads and the cycles that the LP uses; return whether there were any."""
        if node.enumerated_from:
            return False
        pricer, order = self._pricer, np.argsort(-support.values, kind="stable")
        paths = support.paths.take(order[support.values[order] > _MIN_CYCLE_SUPPORT])
        is_tighter = pricer.tighten(
            paths, may_slow_down=self._generation.exact_work < self._slow_pass()
        )
        if is_tighter:
            node.keep_paths(pricer.allows(node.pool))
        return is_tighter

    def _add_capacity_cuts(
        self, node: Node, solved: SolvedLp, support: LpSolution, idle_dual: float, budget: Budget
    ) -> bool:
        """Drop the idle capacity cuts and add violated ones; return whether there were any."""
        flow = support.paths.incidence(len(self._stage.graph.arcs)) @ support.values
        found = violated_capacity_cuts(self._stage, node, flow, budget)
        duals = zip(node.capacity_cuts, -support.duals[solved.master.capacity_rows], strict=True)
        node.capacity_cuts = (
            *(cut for cut, dual in duals if dual > idle_dual),
            *found,
        )
        self._generation.counts["capacity_cuts"] += len(found)
        return bool(found)

    def _add_subset_row_cuts(
        self, node: Node, support: LpSolution, idle_dual: float, budget: Budget
    ) -> bool:
        """Drop the idle subset-row cuts and add violated ones; return whether there were any."""
        is_priced, graph, paths = not node.enumerated_from, self._stage.graph, support.paths
        if is_priced and self._generation.exact_work > self._slow_pass():
            return False
        duals = zip(node.subset_row_cuts, support.penalties[len(node.pairings) :], strict=True)
        node.subset_row_cuts, added = with_violated_cuts(
            [cut for cut, dual in duals if dual > idle_dual],
            list(map(graph.customers_of, paths)),
            support.values,
            graph.customers,
            pricer=self._pricer if is_priced else None,
            other_rows=len(node.pairings),
            budget=budget,
        )
        self._generation.counts["cuts"] += added
        return added > 0
