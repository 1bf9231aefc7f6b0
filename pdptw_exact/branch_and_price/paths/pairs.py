"""The prover for days of plain pairs, by bidirectional labelling; and which days suit it."""

import math
from collections.abc import Sequence
from functools import cached_property

from pdptw_exact.branch_and_price.conflicts import bound_by_conflicts
from pdptw_exact.branch_and_price.paths.solver import PathSolver
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.branch_and_price.stages import is_time_scarce
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.build import objective_rates
from pdptw_exact.core.preprocessing import PreprocessedGraph
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.core.rules.registry import apart_from_rules, rules_with
from pdptw_exact.core.stages import Level
from pdptw_exact.jit.wide_sets import MAX_MEMBERS
from pdptw_exact.model import features
from pdptw_exact.model.resolved import Resolved
from pdptw_exact.pricing.pairs.costing import cost_paths
from pdptw_exact.pricing.pairs.graph import PairGraph
from pdptw_exact.pricing.pairs.labelling import label_pairs
from pdptw_exact.pricing.pairs.open_request import sweep_cells
from pdptw_exact.pricing.pairs.pricer import PairPricer
from pdptw_exact.pricing.paths.cuts import scan_paths
from pdptw_exact.pricing.paths.pricer import PathPricer

ENTRIES = label_pairs, sweep_cells, cost_paths, scan_paths

_MIN_REQUESTS = 10
_MAX_VEHICLE_TYPES = 64
_RECENT_COLUMNS = 3000


def is_supported(instance: Resolved) -> bool:
    """Whether a day's requests are few and plain, and the evaluator's costs exact."""
    requests = instance.requests
    types = sum(len(kind.windows) for kind in instance.vehicles if kind.count != 0)
    if not (0 < len(requests) <= MAX_MEMBERS and 0 < types <= _MAX_VEHICLE_TYPES):
        return False
    for request in requests:
        if len(request.tasks) != 2 or any(len(task.alternatives) > 1 for task in request.tasks):
            return False
    has_crews = any(request.extra_workers for request in requests)
    for kind in instance.vehicles:
        pays_crew = has_crews and objective_rates(kind, instance.objective).worker > 0
        has_limits = min(kind.max_distance, kind.max_duration) < math.inf
        if bool(kind.shift) + bool(kind.travel.periods) + (pays_crew or has_limits) > 1:
            return False
    return apart_from_rules(features.features_of(instance)) <= features.PAIR_LABELLING


def suits(instance: Resolved) -> bool:
    """Whether a day is supported, and not one that the general solver closes at once."""
    has_shifts = any(kind.shift for kind in instance.vehicles)
    is_easy = len(instance.requests) < _MIN_REQUESTS and not has_shifts
    return is_supported(instance) and not (
        is_easy and not rules_with(features.features_of(instance))
    )


class PairSolver(PathSolver):
    """All stages share one graph, and each has a pricer at its own rates."""

    source = "bidirectional labelling"
    _graph: PairGraph | None = None

    @cached_property
    def counts_by_working_time(self) -> bool:
        """Where time is scarce, rates on it make completion bounds much sharper."""
        return self.has_routes_stage() and is_time_scarce(self.incumbent)

    def prepare(self, budget: Budget) -> None:
        """Build the graph, and record the bounds that follow from its conflicts."""
        if self._graph is None:
            graph = PairGraph.of(self.incumbent.problem, budget)
            bound_by_conflicts(self.incumbent, graph.preprocessed, self._techniques, budget)
            self._graph = graph

    def new_stage(self, level: Level, budget: Budget) -> tuple[GraphStage, PathPricer]:
        """Return a level's stage, and a pricer for it."""
        assert self._graph
        stage = GraphStage(
            level, self.incumbent, self._graph, by_working_time=self.counts_by_working_time
        )
        return stage, PairPricer(self._graph, stage.problem, self._memory, budget)

    def recent_routes(self) -> list[NodeSequence]:
        """Return the columns found last for the value. Any thread may ask."""
        tree = self._trees.get("value")
        nodes = list(tree.open) if tree else []
        if not (self._graph and nodes):
            return []
        pool = nodes[0].pool
        return [self._graph.nodes_of(pool[path]) for path in range(len(pool))[-_RECENT_COLUMNS:]]

    def graphs_for_t_routes(self, budget: Budget) -> Sequence[PreprocessedGraph]:
        """Return each vehicle type's graph of the problem without its shifts."""
        return self._graph.preprocessed if self._graph else ()
