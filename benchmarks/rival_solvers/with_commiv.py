"""commiv, set as its own benchmark is: a price on routes, and no cap on iterations."""

import commiv

from rival_solvers.classic import Classic

_LEGS_A_ROUTE = 10
_ENDLESS = 10**9


def solve(problem: Classic, seconds: float, seed: int) -> list[list[int]]:
    """Return the routes of the best plan. It knows no limit on the fleet; the checker does."""
    pickups, deliveries = zip(*problem.pairs, strict=True)
    try:
        solution = commiv.solve_pdptw(
            problem.legs,
            pickups,
            deliveries,
            problem.amounts,
            problem.capacity,
            problem.opens,
            problem.closes,
            problem.service,
            seed=seed + 1,  # It takes 0 for 1.
            iters=_ENDLESS,
            veh_penalty=problem.fixed_cost(_LEGS_A_ROUTE),
            fleet_min=problem.fewest_routes,
            wall_ms=max(1, round(1000 * seconds)),
        )
    except commiv.InfeasibleError:
        return []
    return [list(route) for route in solution.routes]
