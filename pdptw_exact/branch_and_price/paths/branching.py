"""Splitting a node: which kinds of candidate it has, and on which LP they are tried.

A fractional fleet comes first, and then sets of arcs. A pricer that takes no rows on arcs gets
pairs of customers instead. Once its routes are enumerated, pairs compete with the fleet, and with
the customers' vehicle types.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdptw_exact.branch_and_price.paths.candidates import Candidate, Candidates
from pdptw_exact.branch_and_price.paths.column_generation import ColumnGeneration
from pdptw_exact.branch_and_price.paths.master import Master
from pdptw_exact.branch_and_price.paths.node import Node
from pdptw_exact.branch_and_price.paths.simplex import Simplex
from pdptw_exact.branch_and_price.paths.stage import GraphStage
from pdptw_exact.branch_and_price.paths.strong_branching import StrongBranching
from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.paths.graph import ArcGraph
from pdptw_exact.pricing.paths.paths import Indices, Paths
from pdptw_exact.pricing.paths.pricer import PathPricer, TooHardError
from pdptw_exact.pricing.vrptw.trips import TripGraph

_MAX_TRIALS, _MIN_TRIALS, _TRIALS_LOST_PER_LEVEL = 24, 8, 4
_SHARE_OF_TRIALS_FOR_PRICED_PAIRS = 0.5
_PAIRS_PER_TRIAL, _VEHICLE_TYPES_PER_TRIAL = 8, 4
"""So many candidates are listed, among which pseudo-costs choose."""
_COLUMNS_PER_ROW, _LP_GAP_SHARE = 4, 0.01
"""Between pairs, trials have only so many columns: those with the greatest values, once
the LP is solved to this share of the node's gap."""


def branch_on_fleet(stage: GraphStage, node: Node, budget: Budget) -> list[Node] | None:
    """Return the children by the number of routes, if that is fractional at a vertex of the LP."""
    paths = node.pool.take(node.active)
    simplex = Simplex(Master(stage, node).program(paths, node.artificial_cost), budget)
    found = Candidates(stage, node, paths, simplex.values[: len(paths)]).by_fleet()
    return found[0].children() if found else None


def branch(
    generation: ColumnGeneration, node: Node, strong: StrongBranching | None, budget: Budget
) -> list[Node] | None:
    """Return a node's children, or None if its LP's solution is a plan, which is then offered.

    Raises `InfeasiblePathsError` if it is whole but no plan, and `TooHardError` if its pricer
    can take no branching that would help.
    """
    stage, pricer, master = generation.stage, generation.pricer, Master(generation.stage, node)
    trials = max(_MIN_TRIALS, _MAX_TRIALS - _TRIALS_LOST_PER_LEVEL * node.depth)
    if not pricer.takes_any_row and not node.enumerated_from:
        trials = math.ceil(_SHARE_OF_TRIALS_FOR_PRICED_PAIRS * trials)
    for paths in _columns(generation, node, master, budget):
        simplex = Simplex(master.program(paths, node.artificial_cost), budget)
        values = simplex.values[: len(paths)]
        if found := _worth_trying(Candidates(stage, node, paths, values), pricer, node, trials):
            if strong is None:
                return found[0].children()
            gap = max(stage.cutoff - simplex.value, stage.resolution)
            return strong.best(found, trials, simplex, gap, node.artificial_cost).children()
    stage.offer_paths(paths.take(np.flatnonzero(values > 0.5)), budget)
    return None


def _columns(
    generation: ColumnGeneration, node: Node, master: Master, budget: Budget
) -> list[Paths]:
    """Return the columns of the LPs to try in turn. The last are all those of the node's LP."""
    stage, paths = generation.stage, node.pool.take(node.active)
    count = _COLUMNS_PER_ROW * (stage.graph.customers + len(node.subset_row_cuts))
    if generation.pricer.takes_any_row or len(paths) <= count:
        return [paths]
    gap = max(generation.finest_gap, _LP_GAP_SHARE * (stage.cutoff - node.bound))
    values = master.solve(gap, node.artificial_cost, budget).values
    return [paths.take(np.argsort(-values, kind="stable")[:count]), paths]


def _worth_trying(
    candidates: Candidates, pricer: PathPricer, node: Node, trials: int
) -> list[Candidate]:
    """Return candidates, the likeliest first; none if the LP's solution is whole."""
    by_fleet = candidates.by_fleet()
    if by_fleet and (pricer.takes_any_row or not node.enumerated_from):
        return by_fleet[:1]
    by_arcs = candidates.by_arcs(trials)
    if pricer.takes_any_row or not by_arcs:
        return by_fleet + by_arcs
    by_pairs = candidates.by_pairs(_PAIRS_PER_TRIAL * trials, pricer.max_cuts)
    if not node.enumerated_from:
        if not by_pairs or len(node.pairings) >= pricer.max_cuts:
            raise TooHardError
        return by_pairs
    by_types = candidates.by_vehicle_types(_VEHICLE_TYPES_PER_TRIAL * trials)
    in_turn = itertools.chain(*itertools.zip_longest(by_pairs or by_arcs, by_types))
    return by_fleet + [candidate for candidate in in_turn if candidate]


def without_paths(graph: ArcGraph, node: Node, paths: Sequence[Indices]) -> list[Node]:
    """Return children with a node's plans, less those that an `InfeasiblePathsError` rules out.

    The kth lacks the kth arc of the paths, and has no rival of the arcs before it. Where paths are
    trips, a last child has the plans with further ones.
    """
    arcs, subgraph, children = graph.arcs, node.subgraph, []
    for arc in np.concatenate(paths).tolist():
        children.append(node.child())
        children[-1].restrict(subgraph.without(np.array([arc])))
        is_rival = (arcs.head == arcs.head[arc]) & ~graph.ends
        is_rival |= (arcs.tail == arcs.tail[arc]) & ~graph.starts
        is_rival[arc] = False
        subgraph = subgraph.without(np.flatnonzero(is_rival))
    if isinstance(graph, TripGraph):
        more = max(node.fleet.min_vehicles, len(paths) + 1)
        children.append(replace(node.child(), fleet=replace(node.fleet, min_vehicles=more)))
        children[-1].restrict(subgraph)
    return children
