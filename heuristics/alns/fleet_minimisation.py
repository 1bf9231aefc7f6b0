"""Fleet minimisation by route elimination (Ropke and Pisinger 2006; Nagata and Bräysy 2009).

An attempt puts the requests of some routes into the bank, and searches with adaptive penalties
and ejections until they are all served by the other routes.
"""

import math, os, time
from pdptw_exact.heuristics.params import PenaltyParams
from collections.abc import Iterator

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.heuristics.alns.phase import AnnealingPhase
from pdptw_exact.heuristics.alns.runner import AlnsRunner

_MIN_FIXED_COST_SHARE = 0.4
"""Where fixed costs are more than this share of the value, fewer routes are sought too."""
_UNSERVED_SHARE, _UNSERVED_EFFORT = 0.5, 0.25
"""What goes to requests that are unserved from the start, as they may fit no solution at all."""
_ROUTES_FOR_ONE_MORE = 30
"""The first attempt eliminates one route, and one more for each so many."""
_QUICK_LENGTH = 5
"""An attempt was quick if it took at most so many iterations for each request."""
_SEVERAL_ROUTES_EFFORT = 0.01
_MAX_SIZE_NOISE = 3
"""After the first time, routes are picked by their size times a random factor from 1 to this."""
_PENALTIES_KEPT = 0.7
"""The share of the penalties that one attempt hands on to the next."""


class FleetMinimisation:
    """Eliminates routes from a runner's best solution, while each attempt keeps coming nearer."""

    def __init__(self, runner: AlnsRunner) -> None:
        self._runner = runner
        # No solution that serves everything has fewer routes. The caller raises it with proofs.
        self.bound = 1
        self._is_first = True
        self._last_iteration = 0.0

    @property
    def routes_matter(self) -> bool:
        """Whether the objective counts routes, or is largely their fixed costs."""
        problem, best = self._runner.problem, self._runner.best
        fixed = problem.fleet.fixed.min() * len(best.routes)
        return bool(problem.minimises_vehicles or fixed > _MIN_FIXED_COST_SHARE * best.value)

    @property
    def wants_fewer_routes(self) -> bool:
        """Whether a solution with fewer routes would be welcome, and is not ruled out."""
        return self.routes_matter and self._spare_routes > 0

    @property
    def _spare_routes(self) -> int:
        best, committed = self._runner.best, self._runner.problem.fixed_visits.routes
        return len(best.routes) - max(committed, 1 if best.unserved else self.bound)

    def reduce(self, iterations: float, budget: Budget, effort: float) -> Iterator[None]:
        """Fit in the unserved requests; then eliminate routes while that works.

        `effort` scales how long an attempt may go without coming nearer.
        """
        runner, requests = self._runner, self._runner.problem.requests.count
        began = runner.iterations
        runner.state.penalties.absence[:] = 0.0
        if runner.best.unserved:
            self._last_iteration = began + _UNSERVED_SHARE * iterations
            runner.resume(runner.best.routes)
            yield from self._attempt(
                0, requests, _UNSERVED_EFFORT * effort, budget.part(_UNSERVED_SHARE)
            )
        self._last_iteration = began + iterations
        at_once = 1
        if self._is_first:
            # A large solution that is fresh from construction may have many routes to spare.
            at_once += len(runner.best.routes) // _ROUTES_FOR_ONE_MORE
        while (
            self.wants_fewer_routes
            and not budget.is_spent
            and runner.iterations < self._last_iteration
        ):
            before, began = runner.best, runner.iterations
            at_once = max(1, min(at_once, self._spare_routes))
            kept = self._all_but(at_once)
            runner.resume(kept)
            attempt_effort = effort if at_once == 1 else _SEVERAL_ROUTES_EFFORT
            yield from self._attempt(before.unserved, len(kept), attempt_effort, budget)
            if runner.unserved > before.unserved:
                yield from runner.complete(len(before.routes), budget)
            succeeded = len(runner.best.routes) <= len(kept)
            if at_once == 1 and not succeeded:
                break
            if not succeeded or runner.iterations - began > _QUICK_LENGTH * runner.size:
                at_once //= 2
        self._is_first = False

    def _all_but(self, count: int) -> list[NodeSequence]:
        """Return the best solution less its smallest routes or, later, less small ones."""
        routes = self._runner.best.routes
        noise = self._runner.random.uniform(
            1, 1 if self._is_first else _MAX_SIZE_NOISE, len(routes)
        )
        sizes = [math.inf if self._runner.evaluator.is_committed(r) else len(r) for r in routes]
        order = np.argsort(noise * sizes, kind="stable")
        return [routes[number] for number in order[count:]]

    def _attempt(
        self, max_unserved: int, route_limit: int, effort: float, budget: Budget
    ) -> Iterator[None]:
        runner, params = self._runner, self._runner.params
        warp = None if max_unserved else runner.scaled_warp(params.fleet_warp)
        for method in params.methods if warp else "a":
            t0=time.monotonic()
            if method == "a":
                yield from self._with_ejection(max_unserved, route_limit, effort, budget)
            else:
                unit = runner.mean_leg_cost()
                phase = AnnealingPhase(
                    iterations=math.ceil(min(self._last_iteration - runner.iterations, effort * params.warp_patience * runner.size)),
                    seconds=budget.seconds_left,
                    first_temperature=unit * params.warp_temperature,
                    last_temperature=unit * params.warp_temperature,
                    route_limit=route_limit,
                    mean_leg_cost=unit,
                    penalties=PenaltyParams(1e4 * unit, 0.0, 1.0),
                    time_warp=warp,
                    max_unserved=0,
                )
                yield from runner.run_phase(phase, budget)
                runner.state.penalties.absence[:] = 0.0
            if os.environ.get("F"): print(f"   {method} {route_limit} {runner.unserved} {time.monotonic()-t0:.2f}")
            if runner.unserved <= max_unserved or budget.is_spent:
                return

    def _with_ejection(
        self, max_unserved: int, route_limit: int, effort: float, budget: Budget
    ) -> Iterator[None]:
        """Look for a solution with no more than so many unserved requests.

        The fewer have been unserved at once, the longer it waits for a new low.
        """
        runner, params = self._runner, self._runner.params
        unit = runner.mean_leg_cost()
        phase = AnnealingPhase(
            iterations=math.ceil(self._last_iteration - runner.iterations),
            seconds=budget.seconds_left,
            first_temperature=unit * params.fleet_temperature,
            last_temperature=unit * params.fleet_temperature,
            route_limit=route_limit,
            mean_leg_cost=unit,
            penalties=runner.scaled_penalties(params.fleet_penalty),
            max_unserved=max_unserved,
        )
        runner.state.penalties.absence[:] *= _PENALTIES_KEPT
        patience = effort * params.fleet_patience * runner.size
        least_excess, since = math.inf, runner.iterations
        for _ in runner.run_phase(phase, budget):
            if (excess := runner.state.fewest_unserved - max_unserved) < least_excess:
                least_excess, since = excess, runner.iterations
            is_ruled_out = route_limit < self.bound and not max_unserved
            if is_ruled_out or (runner.iterations - since) * least_excess > patience:
                return
            yield
