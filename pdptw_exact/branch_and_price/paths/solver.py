"""An exact method on a graph of paths: a tree for each stage of the objective."""

import contextlib
import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from pdptw_exact.branch_and_price.params import MAX_SMALL_DAY, Techniques
from pdptw_exact.branch_and_price.paths.stabilised import FIRST_T_ROUTE_SHARE
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.branch_and_price.paths.tree import Tree
from pdptw_exact.branch_and_price.stages import UNSERVED_SHARE, ObjectiveStage
from pdptw_exact.branch_and_price.t_route_bound import TRouteBound
from pdptw_exact.core.budget import Budget, OutOfBudgetError
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.preprocessing import PreprocessedGraph
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.core.relaxations import without_shifts
from pdptw_exact.core.stages import Level, LexicographicSolver, ProofAbandonedError
from pdptw_exact.pricing.paths.pricer import PathPricer, TooHardError

_FIRST_SLICE_WORK, _SLICE_GROWTH = 3e6, 4
"""The counted work of a stage's first time slice, and its growth from round to round."""
_ASCENT_SHARES = {"routes": 0.1, "value": 4.0}
"""Time slices are so many times as long while the value's bound is far from its LP's."""
_STRENGTHENINGS = "cuts", "capacity_cuts", "nodes", "routes_listed"
_FLEET_SHARE = 0.25
"""The share of a time slice for the bound on the fleet, where that is no level of the objective."""

INDISPENSABLE = frozenset(
    {
        "central-duals",
        "dominance",
        "relaxed-elementarity",
        "either-direction",
        "completion-bounds",
        "limited-memory",
    }
)
"""These solvers can't do without such techniques, so any of the switches turns them off."""


class PathSolver(LexicographicSolver):
    """Branch-cut-and-price. `good_routes` gives a heuristic's routes as first columns."""

    # How a result names the method.
    source: str
    unserved_share = UNSERVED_SHARE

    def __init__(
        self,
        incumbent: Incumbent,
        techniques: Techniques,
        memory: float,
        good_routes: Callable[[], Iterable[NodeSequence]] = tuple,
    ) -> None:
        super().__init__(incumbent)
        # These are reported in a result's statistics under their keys.
        self.counts: Counter[str] = Counter()
        self.root_bound: float | None = None
        self._techniques, self._memory, self._good_routes = techniques, memory, good_routes
        self._trees: dict[Level, Tree] = {}
        self._t_route_bounds: dict[Level, TRouteBound] = {}
        # Those for an earlier incumbent. New ones start from their duals.
        self._obsolete_t_routes: dict[Level, TRouteBound] = {}
        # The levels on which column generation has given a bound.
        self._priced_levels: set[Level] = set()

    @property
    def counts_by_working_time(self) -> bool:
        """Whether the stage for the routes bounds them so."""
        return False

    @abstractmethod
    def new_stage(self, level: Level, budget: Budget) -> tuple[GraphStage, PathPricer]:
        """Return a level's stage, and a pricer for it. Raises `TooHardError`."""

    @abstractmethod
    def graphs_for_t_routes(self, budget: Budget) -> Sequence[PreprocessedGraph]:
        """Return each vehicle type's graph, or none if t-routes are not worth their time."""

    def run(self, budget: Budget) -> None:
        """Work until the proof is complete or given up, or the budget is spent."""
        super().run(budget)
        if self.has_given_up:
            self.release()

    def release(self) -> None:
        """Free the memory of the labels and the pools, for the solver that comes next."""
        self._trees.clear()

    def begin_round(self, number: int, levels: Sequence[Level], budget: Budget) -> None:
        """Bound the fleet once the value has had a turn, and by t-routes what has no bound yet."""
        is_large = self.incumbent.problem.requests.count > MAX_SMALL_DAY
        if number == 1 or (number == 0 and is_large):
            for level in reversed(levels):
                if level not in self._priced_levels and (number or level == "value"):
                    self._t_routes(level, FIRST_T_ROUTE_SHARE, budget)
        value = self._trees.get("value")
        is_solved = "value" in self._priced_levels and not (value and value.generation.is_ascending)
        if is_solved or not (number or is_large):
            self._bound_fleet(number, budget)

    def _t_routes(self, level: Level, share: float, budget: Budget) -> TRouteBound | None:
        """Raise a level's bound by t-routes, until they have had a share of their work in all."""
        incumbent = self.incumbent
        if level == "unserved":
            return None
        if not self._techniques.t_route_bound or (incumbent.best.unserved and level != "value"):
            return None
        if level not in self._t_route_bounds:
            stage = ObjectiveStage(level, incumbent, by_working_time=self.counts_by_working_time)
            stage.problem = without_shifts(stage.problem)
            if not (graphs := self.graphs_for_t_routes(budget)):
                return None
            self._t_route_bounds[level] = TRouteBound(
                stage, graphs, self._obsolete_t_routes.get(level)
            )
        t_routes = self._t_route_bounds[level]
        record = partial(self.record, t_routes.stage, source="walks")
        if level == "routes" and not self.has_routes_stage():
            share = FIRST_T_ROUTE_SHARE
        t_routes.run_up_to(share, record, budget)
        return t_routes

    def _bound_fleet(self, number: int, budget: Budget) -> None:
        """Where vehicles have fixed costs, bound their number by the root's LP on the routes."""
        incumbent = self.incumbent
        is_open = incumbent.vehicles_bound < incumbent.fewest_vehicles_found
        is_paid_for = incumbent.problem.fleet.fixed.any() and not self.has_routes_stage()
        if is_open and is_paid_for and not incumbent.best.unserved:
            with contextlib.suppress(OutOfBudgetError, TooHardError):
                tree = self._tree("routes", budget)
                part = budget.part(work=_FLEET_SHARE * _slice_work(number))
                tree.generation.solve(tree.open[0], part)

    def time_slice(
        self, number: int, level: Level, levels: Sequence[Level], budget: Budget
    ) -> Budget:
        """Let the levels take turns, for ever longer. One that is alone has the second for good."""
        if len(levels) == 1 and number > 0:
            return budget
        share, value = 1.0, self._trees.get("value")
        if "value" in levels and value and value.generation.is_ascending:
            share = _ASCENT_SHARES[level]
        return budget.part(work=share * _slice_work(number))

    def discard_value_stage(self) -> None:
        """Forget the work on the value, and that on the routes, which may be obsolete too."""
        self._trees.clear()
        self._obsolete_t_routes |= self._t_route_bounds
        self._t_route_bounds.clear()
        self._priced_levels.clear()

    def solve_stage(self, level: Level, budget: Budget) -> None:
        """Search a stage's tree. No cost is negative, so a value of zero needs no search."""
        if level == "value" and self.incumbent.best.value == 0:
            return
        try:
            self._tree(level, budget).search(budget)
        except TooHardError:
            raise ProofAbandonedError from None

    def _tree(self, level: Level, budget: Budget) -> Tree:
        if level not in self._trees:
            self._trees[level] = Tree(
                *self.new_stage(level, budget),
                partial(self._t_routes, level),
                self._techniques,
                self._memory,
                self.counts,
                self.record,
                self._good_routes(),
                budget,
            )
        return self._trees[level]

    def record(self, stage: ObjectiveStage, bound: float, source: str | None = None) -> None:
        """Record a bound on those plans of a stage that beat the incumbent."""
        bound = min(stage.upper_bound, stage.rounded(bound))
        is_plain_lp = not any(self.counts[key] for key in _STRENGTHENINGS) and source is None
        if is_plain_lp and stage.level == "value" and not stage.max_unserved and bound > -math.inf:
            self.root_bound = float(self.incumbent.true_cost(bound))
        if bound > -math.inf:
            if source is None:
                self._priced_levels.add(stage.level)
            self.record_bound(
                stage.level,
                bound,
                source or self.source,
                max_unserved=stage.max_unserved,
                max_routes=stage.max_routes,
            )


def _slice_work(round_number: int) -> float:
    return float(_FIRST_SLICE_WORK * _SLICE_GROWTH**round_number)
