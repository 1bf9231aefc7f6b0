"""Column generation at a node, on the central duals of an LP that is solved only as needed."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pdptw_exact.branch_and_price.bundle import Proximity
from pdptw_exact.branch_and_price.paths.efforts import Efforts, estimated_gain
from pdptw_exact.branch_and_price.paths.master import LpSolution, Master
from pdptw_exact.branch_and_price.paths.node import Node
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.pricing.paths.graph import Subgraph
from pdptw_exact.pricing.paths.paths import Indices, Paths, Vector
from pdptw_exact.pricing.paths.pricer import Effort, PathPricer, Query

# The duality gap to which the LP is solved.
_FIRST_GAP = 0.01
"""At the root, as a share of the incumbent's running costs."""
_CONVERGED_SHARE = 0.03
"""The LP is solved once its value and the bound differ by this share of the way to the cutoff."""
_ROUGHLY_CONVERGED_SHARE, _SLOW_PASS = 0.4, 2e5
"""This share will do where enumeration is next, and a pass takes more than this counted work."""
_FIRST_GAP_IN_NEEDED, _LAST_GAP_IN_NEEDED = 4, 0.6
"""The gap of a node's first LP and of its last, in multiples of that difference."""
_FINEST_GAP_SHARE, _MIN_GAP = 0.08, 1e-14
"""As a share of the stage's resolution, and in any case."""
_GAP_SHARE_OF_GAIN, _GAP_REDUCTION = 0.1, 8
"""The gap follows what pricing may still gain, and falls by a factor when it finds nothing."""

_PRUNING_SHARE = 0.5
"""Heuristic pricing has done once it gains less than this share of the LP's lead on the cutoff."""

_FRACTIONAL_FLEET = 0.05
"""A fraction of a vehicle matters from this size, if its cost is this share of the node's gap."""

# The cost of an artificial column: at first in customers' shares of the incumbent's value, and at
# most in whole values.
_FIRST_ARTIFICIAL_COST, _MAX_ARTIFICIAL_COST, _ARTIFICIAL_COST_GROWTH = 2, 100, 1.5
_CLOSING_MARGIN = 0.04
"""An LP that passes the cutoff by this share of it may well close its node in one exact pass."""
_MIN_SCALE = 1e-6

_BASE_COLUMNS, _COLUMNS_PER_CUSTOMER = 600, 10
_SHARE_KEPT, _SIZE_GROWTH = 0.7, 1.05
"""An LP that passes its size is cut to a share of it. The size then grows, which ends cycling."""
_MAX_JOINING = 200
_MAX_POOL, _TRIMMED_POOL = 5_000, 3_000
_CHEAP_PASS = 10_000
"""Heuristic pricing does not pay while an exact pass takes less counted work than this."""
_POOL_ARCS_PER_WORK = 100
_HASH_SEED = 0


@dataclass(frozen=True)
class SolvedLp:
    """A node's last LP, and by vehicle type a bound on the reduced costs under its duals."""

    master: Master
    lp: LpSolution
    least: Vector
    bound: float
    # What was priced, unless the pool has all paths.
    query: Query | None


class ColumnGeneration:
    """Solves the LPs of a stage's nodes. `report` is called whenever a node's bound has risen."""

    def __init__(
        self,
        stage: GraphStage,
        pricer: PathPricer,
        counts: Counter[str],
        report: Callable[[], None],
    ) -> None:
        self.stage, self.pricer, self.counts, self._report = stage, pricer, counts, report
        self._scale = max(stage.upper_bound, _MIN_SCALE)
        self._routes = max(1, len(stage.incumbent.best.routes))
        self.efforts = Efforts(pricer, counts, self.allowance)
        # The most counted work that any pass may take.
        self.max_work = math.inf
        # Whether pricing is hard, and no LP has been solved since that was found.
        self.is_ascending = False
        # The number of columns beyond which the LP in hand is cut down.
        self._size = 0.0
        # By arc: a random number, so that a path's sum tells it from the others.
        self._arc_keys = np.random.default_rng(_HASH_SEED).integers(
            2**56, size=len(stage.arc_costs)
        )

    def new_root(self, routes: Iterable[NodeSequence], budget: Budget) -> Node:
        """Return the root, with the incumbent's paths in its LP and those of routes in its pool."""
        stage = self.stage
        # With each route less one request in the LP, no dual falls below what its request costs.
        first = stage.paths_of(stage.incumbent.best.routes, budget, and_shorter=True)
        return Node(
            fleet=stage.root(),
            subgraph=Subgraph.whole(stage.graph),
            pool=Paths.joined([first, stage.paths_of(routes, budget)]),
            active=np.arange(len(first)),
            artificial_cost=_FIRST_ARTIFICIAL_COST * self._scale / stage.graph.customers,
        )

    @property
    def exact_work(self) -> float:
        """The counted work of the last exact pass."""
        return self.efforts.exact_work

    @property
    def finest_gap(self) -> float:
        """No LP needs to be solved more exactly."""
        return max(_FINEST_GAP_SHARE * self.stage.resolution, _MIN_GAP)

    def needed_gap(self, lp_value: float) -> float:
        """Return how near a node's bound must come to the value of its LP."""
        is_slow = _SLOW_PASS < self.exact_work < math.inf and not self.pricer.takes_any_row
        share = _ROUGHLY_CONVERGED_SHARE if is_slow else _CONVERGED_SHARE
        return max(self.finest_gap, share * abs(self.stage.cutoff - lp_value))

    def splits_early(self, node: Node) -> bool:
        """Whether a node may be split by its fleet before its LP is solved."""
        return node.may_split_early

    def allowance(self, effort: Effort) -> float:
        """Return the counted work after which a pass raises `TooHardError`."""
        return self.max_work

    def new_master(self, node: Node) -> Master:
        """Return a node's master, which is the LP in hand from now on."""
        self._size = _BASE_COLUMNS + _COLUMNS_PER_CUSTOMER * float(self.stage.graph.customers)
        return Master(self.stage, node)

    def raise_bound(self, node: Node, bound: float) -> None:
        """Record a bound on a node."""
        if bound > node.bound:
            node.bound = bound
            self._report()

    def pays_for_part_of_a_vehicle(self, lp: LpSolution) -> bool:
        """Whether an LP gains much by a fraction of a fixed cost, which only branching mends."""
        stage = self.stage
        routes = lp.values[stage.graph.starts_route[lp.paths.first_arcs]].sum()
        fraction = math.ceil(routes - _FRACTIONAL_FLEET) - routes
        saved = fraction * stage.problem.fleet.fixed.min()
        is_worth_it = saved > _FRACTIONAL_FLEET * (stage.cutoff - lp.value) > 0
        return bool(stage.level == "value" and fraction > _FRACTIONAL_FLEET and is_worth_it)

    def solve(self, node: Node, budget: Budget) -> SolvedLp | None:
        """Add columns until the LP is as good as solved.

        Return None if the node is closed; and once if it had better be split by its fleet first.
        """
        stage, master, effort = self.stage, self.new_master(node), self.pricer.least_effort
        gap = _FIRST_GAP * stage.route_scale * self._routes
        gap = min(gap, _FIRST_GAP_IN_NEEDED * _CONVERGED_SHARE * (stage.cutoff - node.bound))
        while node.bound < stage.cutoff:
            gap = max(gap, self.finest_gap)
            lp = self.solve_lp(node, master, gap, budget)
            needed = self.needed_gap(lp.value)
            reduced = master.reduced_costs(node.pool, lp)
            budget.check(len(node.pool.arcs) / _POOL_ARCS_PER_WORK)
            query, splits = None, False
            if node.enumerated_from:
                least, effort = np.full(len(lp.thresholds), np.inf), Effort.EXACT
                np.minimum.at(least, stage.graph.arcs.vehicle[node.pool.first_arcs], reduced)
            else:
                # Where even a heuristic pass is dear, an exact one waits until it may be the last.
                is_dear, most = self.efforts.are_dear, Effort.EXACT
                if is_dear and self.splits_early(node) and self.pays_for_part_of_a_vehicle(lp):
                    splits, most = True, effort
                elif is_dear and gap > needed:
                    most = max(effort, Effort.FINE)
                if self.exact_work < _CHEAP_PASS:
                    effort = most = Effort.EXACT
                query = master.query(node.subgraph, lp)
                enough = max(needed, gap, _PRUNING_SHARE * (lp.value - stage.cutoff))
                found, least, effort = self.efforts.price(query, lp, (effort, most), enough, budget)
                new = self._add(node, found, budget)
                reduced = np.append(reduced, master.reduced_costs(new, lp))
            joined, is_exact = (
                self._choose_columns(node, master, lp, reduced),
                effort == Effort.EXACT,
            )

            bound = master.bound(lp, least) if is_exact else -math.inf
            if bound > node.bound:
                node.centre = lp.point
                self.raise_bound(node, bound)
            if splits and estimated_gain(lp, least) <= max(needed, gap):
                node.may_split_early = False
                return None
            is_near = lp.value - bound < needed and lp.value < stage.cutoff
            if is_near or (is_exact and not joined and gap <= self.finest_gap):
                return (
                    SolvedLp(master, lp, least, bound, query) if node.bound < stage.cutoff else None
                )
            # A heuristic pass may keep finding paths that are known, or that are no routes.
            is_stuck = not joined and gap <= self.finest_gap
            effort = Effort.EXACT if is_stuck else min(effort, Effort.FINE)
            if not is_stuck and self.pricer.least_effort == Effort.LOCAL:
                effort = Effort.LOCAL
            if joined:
                gain = _GAP_SHARE_OF_GAIN * estimated_gain(lp, least)
                gap = min(gap, max(gain, _LAST_GAP_IN_NEEDED * needed))
            else:
                gap = max(gap / _GAP_REDUCTION, _LAST_GAP_IN_NEEDED * min(gap, needed))
        return None

    def solve_lp(
        self,
        node: Node,
        master: Master,
        gap: float,
        budget: Budget,
        proximity: Proximity | None = None,
    ) -> LpSolution:
        """Solve the LP with artificial columns just dear enough to be unused, or to close the node.

        Their cost caps the duals, and the smaller those are, the fewer labels pricing makes.
        """
        enough = self.stage.cutoff + _CLOSING_MARGIN * self._scale
        while True:
            lp = master.solve(gap, node.artificial_cost, budget, proximity)
            self.counts["lp_solves"] += 1
            is_used = lp.artificial_value * node.artificial_cost > gap
            is_dearest = node.artificial_cost >= _MAX_ARTIFICIAL_COST * self._scale
            if not is_used or is_dearest or lp.value >= enough:
                return lp
            node.artificial_cost *= _ARTIFICIAL_COST_GROWTH

    def take_in(
        self, node: Node, master: Master, lp: LpSolution, found: Paths, budget: Budget
    ) -> float:
        """Add paths to the pool, and the pool's best to the LP; return about what that may gain."""
        self._add(node, found, budget)
        reduced, least = master.reduced_costs(node.pool, lp), lp.thresholds.copy()
        budget.check(len(node.pool.arcs) / _POOL_ARCS_PER_WORK)
        np.minimum.at(least, self.stage.graph.arcs.vehicle[node.pool.first_arcs], reduced)
        return estimated_gain(lp, least) if self._choose_columns(node, master, lp, reduced) else 0.0

    def _add(self, node: Node, found: Paths, budget: Budget) -> Paths:
        """Put the paths that it lacks into a node's pool, and return them."""
        keys, first = np.unique(found.totals(self._arc_keys), return_index=True)
        new = found.take(np.sort(first[~np.isin(keys, node.pool.totals(self._arc_keys))]))
        new = self.stage.costed(new, budget)
        node.pool = Paths.joined([node.pool, new])
        return new

    def _choose_columns(self, node: Node, master: Master, lp: LpSolution, reduced: Vector) -> bool:
        """Choose the pool's paths for the next LP; return whether any of them would improve it."""
        reduced = reduced - lp.thresholds[self.stage.graph.arcs.vehicle[node.pool.first_arcs]]
        is_active = np.zeros(len(reduced), bool)
        is_active[node.active] = True
        tolerance = self.finest_gap / self.stage.graph.customers
        improving = np.flatnonzero(~is_active & (reduced < -tolerance))
        if not len(improving):
            return False
        joining = improving[_smallest(reduced[improving], _MAX_JOINING)]
        staying = np.arange(len(node.active))
        if len(staying) > self._size:
            staying = _smallest(-lp.values, int(_SHARE_KEPT * self._size))
            self._size *= _SIZE_GROWTH
        node.active = np.append(node.active[staying], joining)
        master.exchange(staying, node.pool.take(joining))
        if len(reduced) > _MAX_POOL and not node.enumerated_from:
            is_kept = np.zeros(len(reduced), bool)
            is_kept[node.active] = is_kept[_smallest(reduced, _TRIMMED_POOL)] = True
            node.keep_paths(is_kept)
        return True


def _smallest(values: Vector, count: int) -> Indices:
    """Return where the least values are, in no order."""
    return np.argpartition(values, count)[:count] if len(values) > count else np.arange(len(values))
