"""Fleet minimisation by route elimination (Ropke and Pisinger 2006; Nagata and Bräysy 2009).

An attempt puts the requests of some routes into the bank, and searches with adaptive penalties
and ejections until they are all served by the other routes. Where routes are full of driving, it
first serves them late, and searches until no time warp is left.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.heuristics.alns.late_routes import warp_pays
from pdptw_exact.heuristics.alns.phase import AnnealingPhase
from pdptw_exact.heuristics.alns.runner import AlnsRunner

OPENING_TEMPERATURES = 0.5, 0.2
"""Those of the short annealing that gives a new solution some shape."""

_MIN_FIXED_COST = 3
"""Fewer routes are sought where one costs more than so many legs: annealing seldom loses it."""
_MIN_FIXED_COST_SHARE = 0.4
"""With optional requests, that is only where fixed costs are more than this share of the value."""
_UNSERVED_SHARE, _UNSERVED_EFFORT = 0.5, 0.25
"""What goes to requests that are unserved from the start, as they may fit no solution at all."""
_ROUTES_FOR_ONE_MORE = 30
"""The first attempt eliminates one route, and one more for each so many."""
_QUICK_LENGTH = 5
"""An attempt was quick if it took at most so many iterations for each request."""
_SEVERAL_ROUTES_EFFORT = 0.01
_MAX_SIZE_NOISE = 3
"""After the first time, routes are picked by their size times a random factor from 1 to this."""
_PROGRESS = 0.95
"""A new low counts only below this share of the last."""
_MIN_EXCESS = 0.3
"""Less time warp than this earns no more patience."""
_PENALTIES_KEPT = 0.7
"""The share of the penalties that one attempt hands on to the next."""


class FleetMinimisation:
    """Eliminates routes from a runner's best solution, while each attempt keeps coming nearer."""

    def __init__(self, runner: AlnsRunner) -> None:
        self._runner = runner
        # No solution that serves everything has fewer routes. The caller raises it with proofs.
        self.bound = 1
        # The last solution with fewer routes than the best, but a greater cost.
        self.smaller_fleet: list[NodeSequence] = []
        self._is_first = True
        self._last_iteration = 0.0

    @property
    def routes_matter(self) -> bool:
        """Whether the objective counts routes, or is largely their fixed costs."""
        problem = self._runner.problem
        fixed = problem.fleet.fixed.min()
        if problem.minimises_vehicles or not fixed:
            return problem.minimises_vehicles
        if not problem.requests.required.all():
            # Optional requests make way for the others, so any route could be eliminated.
            best = self._runner.best
            return bool(fixed * len(best.routes) > _MIN_FIXED_COST_SHARE * best.value)
        return bool(fixed > _MIN_FIXED_COST * self._runner.mean_leg_cost())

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
        began, self.smaller_fleet = runner.iterations, []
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
            elif len(runner.best.routes) > len(kept):
                yield from self._anneal_briefly(len(kept), budget)
            succeeded = len(runner.best.routes) <= len(kept)
            if at_once == 1 and not succeeded:
                break
            if not succeeded or runner.iterations - began > _QUICK_LENGTH * runner.size:
                at_once //= 2
        self._is_first = False

    def _anneal_briefly(self, route_limit: int, budget: Budget) -> Iterator[None]:
        """Improve and remember a solution that has fewer routes than the best but costs more."""
        runner = self._runner
        unit, (first, last) = runner.mean_leg_cost(), OPENING_TEMPERATURES
        length = runner.params.opening_length * runner.size
        phase = AnnealingPhase(
            length, budget.seconds_left, unit * first, unit * last, route_limit, unit
        )
        yield from runner.run_phase(phase, budget)
        self.smaller_fleet = runner.loop.current_routes()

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
        """Look for a solution with no more than so many unserved requests, in one way or both."""
        runner = self._runner
        phase = self._phase(max_unserved, route_limit, budget)
        if effort > _SEVERAL_ROUTES_EFFORT and warp_pays(runner.problem, runner.best):
            absence = runner.state.penalties.absence.copy()
            yield from self._while_nearing(self._with_warp(phase), effort, budget)
            runner.state.penalties.absence[:] = absence
            if not runner.unserved:
                return
            phase = self._phase(max_unserved, route_limit, budget)
        runner.state.penalties.absence[:] *= _PENALTIES_KEPT
        yield from self._while_nearing(phase, effort, budget)

    def _phase(self, max_unserved: int, route_limit: int, budget: Budget) -> AnnealingPhase:
        runner, params = self._runner, self._runner.params
        unit = runner.mean_leg_cost()
        return AnnealingPhase(
            iterations=math.ceil(self._last_iteration - runner.iterations),
            seconds=budget.seconds_left,
            first_temperature=unit * params.fleet_temperature,
            last_temperature=unit * params.fleet_temperature,
            route_limit=route_limit,
            mean_leg_cost=unit,
            penalties=runner.scaled_penalties(params.fleet_penalty),
            max_unserved=max_unserved,
        )

    def _with_warp(self, phase: AnnealingPhase) -> AnnealingPhase:
        params = self._runner.params
        temperature = phase.mean_leg_cost * params.fleet_temperature_with_warp
        return replace(
            phase,
            first_temperature=temperature,
            last_temperature=temperature,
            penalties=None,
            time_warp=self._runner.scaled_warp(params.fleet_warp),
        )

    def _while_nearing(
        self, phase: AnnealingPhase, effort: float, budget: Budget
    ) -> Iterator[None]:
        """Run a phase until it stalls. The nearer it has come, the longer it waits for more."""
        runner = self._runner
        patience = effort * runner.params.fleet_patience * runner.size
        least_excess, since = math.inf, runner.iterations
        for _ in runner.run_phase(phase, budget):
            if (excess := self._excess(phase)) < _PROGRESS * least_excess:
                least_excess, since = excess, runner.iterations
            is_ruled_out = phase.route_limit < self.bound and not phase.max_unserved
            if is_ruled_out or (runner.iterations - since) * least_excess > patience:
                return
            yield

    def _excess(self, phase: AnnealingPhase) -> float:
        """Return how far an attempt is from its aim. Warp as long as a leg counts as a request."""
        runner = self._runner
        if not phase.time_warp:
            return runner.state.fewest_unserved - (phase.max_unserved or 0)
        cost_of_time = phase.time_warp.least_weight / runner.params.fleet_warp.least_weight
        legs = runner.lateness() * cost_of_time / (phase.mean_leg_cost or 1.0)
        return max(_MIN_EXCESS, legs + runner.state.solution.totals.unserved)
