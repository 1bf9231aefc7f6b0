"""Completion bounds from t-routes for both sides of a pass, under one split of the duals."""

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.bounds.completion import CompletionBoundBuilder, Split
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.label import CompletionBounds
from pdptw_exact.pricing.pairs.states import PairSide
from pdptw_exact.pricing.paths.pricer import Query


class PairBounds:
    """Builds the bounds of one vehicle type. The split carries over from one query to the next."""

    def __init__(self, forward: PricingGraph, backward: PricingGraph) -> None:
        self._graphs = forward, backward
        self._builders = CompletionBoundBuilder(backward), CompletionBoundBuilder(forward)
        self._query: Query | None = None
        self._bounds: list[CompletionBounds | None] = []

    def start_from(self, split: Split) -> None:
        """Take the split of some duals."""
        self._builders[0].start_from(split)

    def add_to(
        self, sides: list[PairSide], query: Query, limit: float, work: float, budget: Budget
    ) -> None:
        """Have the two sides drop the labels of no route below a limit.

        So much counted work is spent on the split. With none, the query's last bounds will do.
        """
        if work or query is not self._query:
            duals, (forward, backward) = query.customer_duals, self._builders
            first = forward.build(self._graphs[0], duals, limit, work, budget)
            second = first and backward.bounds_under(
                self._graphs[1], forward.split_of(duals), budget
            )
            self._query, self._bounds = query, [first, second]
        for side, bounds in zip(sides, self._bounds, strict=True):
            if bounds:
                side.has_completion_bounds, side.completion_bounds = True, bounds
                # T-routes know of no cut, so they miss what a route may yet be rewarded.
                side.completion_limit = limit - np.minimum(0.0, query.penalties).sum()
