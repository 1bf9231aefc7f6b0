"""Solving a node by the bundle method, once a pass at the LP's own duals has proved too slow."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from pdptw_exact.branch_and_price.bundle import Bundle, BundleMaster, DualPoint, Proximity, Trial
from pdptw_exact.branch_and_price.params import MAX_SMALL_DAY
from pdptw_exact.branch_and_price.paths.column_generation import (
    ColumnGeneration,
    SolvedLp,
)
from pdptw_exact.branch_and_price.paths.efforts import estimated_gain
from pdptw_exact.branch_and_price.paths.master import LpSolution
from pdptw_exact.branch_and_price.paths.node import Node
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.branch_and_price.t_route_bound import TRouteBound
from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.paths.pricer import Effort, PathPricer, TooHardError

_HARD_PASS = {Effort.LOCAL: 4e5, Effort.ROUGH: 4e5, Effort.FINE: 1e6, Effort.EXACT: 2e6}
"""In counted work."""
_SHARE_FOR_COUNTS = 0.25
"""A count is rounded up, so its bound seldom needs the LP's own duals."""
_LOOSE_GAP_FACTOR = 1.5
"""A node that will be split by its fleet is solved to so many times its LP's gap to the cutoff."""
FIRST_T_ROUTE_SHARE = 0.15
"""T-routes get this share of their work at first."""
_DEAR_STEP, _T_ROUTE_LEAD = 4e5, 0.15
"""They get the rest once a step takes this counted work, unless the steps have led them by this
share of the incumbent's value."""
_WIDE_GAP = 0.02
"""With this share of the incumbent's value open, t-routes may give a better centre."""
_EASY_CENTRE_WORTH = 0.03
"""Passes are so much easier near their duals that those are better even if their bound is lower by
this share of that value."""
_DEAR_PASS, _FAR_OFF_SHARE = 1e5, 0.3
"""Stronger heuristic passes go before an exact one that took this counted work, and whose bound
missed this share of what was predicted."""


class StabilisedGeneration(ColumnGeneration):
    """`t_routes` returns the stage's bound by t-routes after a share of its work, if it has one."""

    def __init__(
        self,
        stage: GraphStage,
        pricer: PathPricer,
        counts: Counter[str],
        report: Callable[[], None],
        t_routes: Callable[[float, Budget], TRouteBound | None],
    ) -> None:
        super().__init__(stage, pricer, counts, report)
        self._t_routes, self._is_hard = t_routes, False
        self._bundle: Bundle | None = None
        # The bound of t-routes, while they may yet be given the rest of their work.
        self._first_t_route_bound: float | None = None

    def splits_early(self, node: Node) -> bool:
        """Whether a node may be split by its fleet unsolved. A large day first needs some bound."""
        is_large = self.stage.graph.customers > MAX_SMALL_DAY
        return node.may_split_early and not (is_large and node.bound == -math.inf)

    def allowance(self, effort: Effort) -> float:
        """Return the counted work after which a pass raises `TooHardError`."""
        if self._is_hard or self.max_work < math.inf:
            return self.max_work
        work = _HARD_PASS[effort]
        return work if self.stage.level == "value" else _SHARE_FOR_COUNTS * work

    def solve(self, node: Node, budget: Budget) -> SolvedLp | None:
        """Add columns until the LP is as good as solved. Return as `ColumnGeneration` does."""
        if node.enumerated_from or (self.max_work < math.inf and not self._is_hard):
            return super().solve(node, budget)
        if not self._is_hard:
            try:
                return super().solve(node, budget)
            except TooHardError:
                self._is_hard = self.is_ascending = True
        if self._bundle is None:
            self._first_t_route_bound = self._find_centre(node, FIRST_T_ROUTE_SHARE, budget)
        while not (master := self._ascend(node, budget)):
            self._find_centre(node, 1.0, budget)
            self._first_t_route_bound = None
        assert self._bundle
        self.is_ascending = False
        if not self._bundle.has_converged:
            return super().solve(node, budget)
        if master.is_to_be_split:
            node.may_split_early = False
        return None if master.is_to_be_split or node.bound >= self.stage.cutoff else master.solved

    def _ascend(self, node: Node, budget: Budget) -> "_NodeMaster | None":
        """Take the bundle method's steps. Return None if t-routes should go on first."""
        origin = DualPoint(np.zeros(self.stage.graph.customers), 0.0)
        centre = Trial(node.centre, max(0.0, node.bound)) if node.centre else Trial(origin, 0.0)
        self._bundle = self._bundle or Bundle(self.stage, centre.value)
        master = _NodeMaster(self, node)
        for _ in self._bundle.steps(master, centre, budget):
            self.counts["bundle_steps"] += 1
            if self._first_t_route_bound is not None and master.last_work > _DEAR_STEP:
                if node.bound < self._first_t_route_bound + _T_ROUTE_LEAD * self.stage.upper_bound:
                    return None
                self._first_t_route_bound = None
        return master

    def _find_centre(self, node: Node, share: float, budget: Budget) -> float | None:
        """Move a node's centre to the duals of t-routes, if they are better; return their bound."""
        stage = self.stage
        is_wide = stage.cutoff - node.bound > _WIDE_GAP * stage.upper_bound
        if not (is_wide and (t_routes := self._t_routes(share, budget))):
            return None
        is_better = t_routes.bound > max(0.0, node.bound - _EASY_CENTRE_WORTH * stage.upper_bound)
        if is_better or self._bundle is None:
            self.pricer.take_split(t_routes.split)
        if is_better:
            node.centre, self._bundle = t_routes.point, None
            self.raise_bound(node, t_routes.bound)
        return t_routes.bound


class _NodeMaster(BundleMaster):
    """`solved` is the LP of the bundle's centre."""

    def __init__(self, generation: ColumnGeneration, node: Node) -> None:
        self._generation, self._node = generation, node
        self._master = generation.new_master(node)
        self._lp: LpSolution | None = None
        self._last: SolvedLp | None = None
        self.solved: SolvedLp | None = None
        self.is_to_be_split = False
        # The counted work of the last exact pass, whether it ended or not.
        self.last_work = 0.0
        self._most_effort = generation.pricer.least_effort

    def lp_value(self, gap: float, budget: Budget) -> float:
        generation = self._generation
        gap = max(gap, generation.finest_gap)
        lp = generation.solve_lp(self._node, self._master, gap, budget)
        self.is_to_be_split = self._node.may_split_early and generation.pays_for_part_of_a_vehicle(
            lp
        )
        return lp.value

    def trial(self, proximity: Proximity, tolerance: float, budget: Budget) -> Trial:
        generation, node, master = self._generation, self._node, self._master
        gap = max(tolerance, generation.finest_gap)
        while True:
            self._lp = lp = generation.solve_lp(node, master, gap, budget, proximity)
            query, least_effort = master.query(node.subgraph, lp), generation.pricer.least_effort
            efforts = least_effort, self._effort_before_exact()
            found, least, _ = generation.efforts.price(query, lp, efforts, tolerance, budget)
            in_pool = generation.take_in(node, master, lp, found, budget)
            if max(in_pool, estimated_gain(lp, least)) <= tolerance or not in_pool:
                return Trial(lp.point, lp.value)

    def _effort_before_exact(self) -> Effort:
        """Return the greatest for a trial. It must be much quicker than the exact pass."""
        generation, effort = self._generation, self._most_effort
        least = generation.pricer.least_effort
        while effort > least and generation.efforts.strongest_like(effort) == Effort.EXACT:
            effort = Effort(effort - 1)
        return max(least, effort)

    def evaluate(self, allowance: float, budget: Budget) -> float | None:
        generation, node, master, lp = self._generation, self._node, self._master, self._lp
        assert lp
        query, max_work = master.query(node.subgraph, lp), generation.max_work
        generation.max_work, before = min(max_work, allowance), budget.spent
        try:
            found, least, _ = generation.efforts.price(query, lp, (Effort.EXACT,) * 2, 0.0, budget)
        except TooHardError:
            meter = generation.pricer.meter
            if max_work <= allowance or meter.work <= meter.limit:
                raise
            return None
        finally:
            generation.max_work, self.last_work = max_work, budget.spent - before
        bound = master.bound(lp, least)
        self._last = SolvedLp(master, lp, least, bound, query)
        is_far_off = lp.value - bound > _FAR_OFF_SHARE * (lp.value - node.bound)
        if is_far_off and generation.exact_work > _DEAR_PASS:
            self._most_effort = Effort(min(Effort.FINE, self._most_effort + 1))
        generation.take_in(node, master, lp, found, budget)
        generation.raise_bound(node, bound)
        return bound

    def move_centre(self) -> None:
        assert self._last
        self.solved, self._node.centre = self._last, self._last.lp.point

    def needed_gap(self, lp_value: float) -> float:
        loose = _LOOSE_GAP_FACTOR * (self._generation.stage.cutoff - lp_value)
        return max(self._generation.needed_gap(lp_value), loose if self.is_to_be_split else 0.0)
