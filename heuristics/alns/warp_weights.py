"""The price of time warp, which each route has for itself.

A route's weight rises while it is late, and falls while it is not. So lateness does not stay in
one place, but is pushed from route to route until some have room for it.
"""

from pdptw_exact.heuristics.solution.data import WorkingSolution
from pdptw_exact.heuristics.solution.edit import commit
from pdptw_exact.jit.decorators import kernel

UPDATE_INTERVAL = 100
"""The iterations between two updates."""
_MAX_WEIGHT = 1e4
"""As a multiple of the least."""


@kernel
def update_warp_weights(solution: WorkingSolution) -> None:
    """Move each route's weight by one step. The solution must have been committed."""
    warp, routes, totals = solution.time_warp, solution.routes, solution.totals
    # The steps cancel out while `late_target` routes are late.
    fall = 1 + warp.step * min(warp.max_late_odds, warp.late_target / max(1, totals.route_count))
    totals.warp_penalty = 0.0
    for route in range(solution.first_route, solution.routes_end):
        weight = warp.weights[route]
        if routes.size[route] and routes.warp[route]:
            warp.weights[route] = min(weight * (1 + warp.step), _MAX_WEIGHT * warp.least_weight)
            totals.warp_penalty += warp.weights[route] * routes.warp[route]
        else:
            warp.weights[route] = max(weight / fall, warp.least_weight)
    commit(solution)
