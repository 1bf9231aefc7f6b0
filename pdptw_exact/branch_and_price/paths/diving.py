"""Diving in an enumerated pool (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa 2019).

A dive fixes one path after another, until the pool is small enough for a MIP. Each next dive does
without the path that the last one fixed first. Nothing is proved.
"""

from dataclasses import replace

import numpy as np

from pdptw_exact.branch_and_price.paths.column_generation import ColumnGeneration, SolvedLp
from pdptw_exact.branch_and_price.paths.node import Node
from pdptw_exact.branch_and_price.paths.plans import offer_rounded, search_columns
from pdptw_exact.branch_and_price.paths.reduction import thin_pool
from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.paths.paths import Mask

_MAX_DIVES = 12
_MIP_COLUMNS = 300
_WHOLE = 0.95
"""A path at this value is as good as fixed."""


def dive(generation: ColumnGeneration, node: Node, budget: Budget) -> None:
    """Look for better plans among the paths of a node, which itself stays as it is."""
    top = replace(node)
    for _ in range(_MAX_DIVES):
        child = _fix_a_path(generation, top, budget)
        if child is None:
            return
        while child:
            child = _fix_a_path(generation, child, budget)


def _fix_a_path(generation: ColumnGeneration, node: Node, budget: Budget) -> Node | None:
    """Return a child that must use the LP's best fractional path, and take that from the node.

    Return None if the node is hopeless, or has been searched in another way.
    """
    solved = generation.solve(node, budget)
    if not solved:
        return None
    generation.counts["dive_steps"] += 1
    offer_rounded(generation.stage, solved.lp, budget)
    thin_pool(generation.stage, node, solved)
    if len(node.pool) <= _MIP_COLUMNS:
        search_columns(generation, node, solved, budget)
        return None
    is_chosen, overlaps = _choose(generation, node, solved)
    child = replace(node)
    child.keep_paths(is_chosen | ~overlaps)
    node.keep_paths(~is_chosen)
    return child if is_chosen.any() else None


def _choose(generation: ColumnGeneration, node: Node, solved: SolvedLp) -> tuple[Mask, Mask]:
    """Say by path whether it serves just the chosen customers, and whether it serves any."""
    graph, lp = generation.stage.graph, solved.lp
    customers = graph.customers_of(
        lp.paths[int(np.where(lp.values < _WHOLE, lp.values, 0).argmax())]
    )
    shared = node.pool.totals(1 * np.isin(graph.arcs.head, customers))
    served = node.pool.totals(1 * (graph.arcs.head < graph.customers))
    return (shared == len(customers)) & (served == shared), shared > 0
