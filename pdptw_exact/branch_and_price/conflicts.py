"""The bounds that follow from which requests a vehicle can serve, alone and together."""

from collections.abc import Sequence

import numpy as np

from pdptw_exact.branch_and_price.params import Techniques
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.preprocessing import PreprocessedGraph
from pdptw_exact.formulations.bounds.fleet import clique_bound


def bound_by_conflicts(
    incumbent: Incumbent,
    graphs: Sequence[PreprocessedGraph],
    techniques: Techniques,
    budget: Budget,
) -> None:
    """Raise the bounds on the unserved requests and on the routes, from all types' graphs."""
    requests = incumbent.problem.requests
    compatible = np.zeros((requests.count,) * 2, bool)
    for graph in graphs:
        compatible |= graph.compatible
    unservable = int(requests.weight[~compatible.diagonal()].sum())
    incumbent.unserved_bound = max(incumbent.unserved_bound, unservable)
    if techniques.quick_bounds and not unservable:
        conflicts = ~compatible[np.ix_(requests.required, requests.required)]
        incumbent.raise_vehicles_bound(clique_bound(conflicts, len(incumbent.best.routes), budget))
