"""Completion bounds from t-routes for both sides of a pass, under one split of the duals."""

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.bounds.completion import CompletionBoundBuilder, Split, bounds_from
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
        self._bounds: CompletionBounds | None = None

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
            self._bounds = self._builders[0].build(
                self._graphs[0], query.customer_duals, limit, work, budget
            )
            self._query = query
        # T-routes know of no cut, so they miss what a route may yet be rewarded.
        limit -= np.minimum(0.0, query.penalties).sum()
        first, second = self._bounds, None
        relaxation = self._builders[1].relaxation
        neighbourhoods = self._builders[0].split_of(query.customer_duals).neighbourhoods
        if first and relaxation.solve_within(first, limit, neighbourhoods, budget):
            second = bounds_from(relaxation.search, self._graphs[1])
        for side, bounds in zip(sides, (first, second), strict=True):
            if bounds:
                side.has_completion_bounds, side.completion_bounds = True, bounds
                side.completion_limit = limit
