"""One search from start to finish: construction, fleet reduction and cycles of annealing."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pdptw_exact.heuristics import alns, pool, snapshots
from pdptw_exact.heuristics.state import INSERTIONS, PICKUP_ORDERS, REMOVALS, Roulette, new_state
from pdptw_exact.model.budget import Budget
from pdptw_exact.model.kernels.problem import Problem, Route
from pdptw_exact.model.kernels.routes import Evaluator, Solution

ENTRIES = (alns.iterate, alns.resume_from, alns.construct)

_BATCH_WORK = 1_000_000
_POOL_KEPT = 10_000
_REMOVAL_PRIOR = np.array([0.6, 0.15, 0.05, 0.15, 0.05])
_INSERTION_PRIOR = np.array([0.88, 0.06, 0.04, 0.02])


@dataclass(frozen=True)
class Settings:
    """What steers a search. Temperatures are in units of the plan's mean cost a leg."""

    first_temperature: float = 2.0
    last_temperature: float = 0.03
    mean_removed: float = 10.0
    longest_string: float = 10.0
    blink_rate: float = 0.02
    reorder_margin: float = 2.0
    pickup_order: str = "random"
    # The first cycle's iterations for each request, and how much longer each next cycle is.
    cycle_iterations: int = 500
    cycle_growth: float = 1.2
    fleet_share: float = 0.5


class Search:
    """An adaptive large neighbourhood search that advances a few milliseconds at each `step`.

    It paces itself to end cold when `budget` or `iterations` run out.
    """

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        *,
        seed: int = 0,
        iterations: float = math.inf,
        start: Iterable[Route] = (),
        settings: Settings | None = None,
    ) -> None:
        self.problem, self.settings = problem, settings or Settings()
        self._budget, self._iteration_limit = budget, iterations
        self._random = np.random.default_rng(seed)
        self._evaluator = Evaluator(problem)
        self._state = state = new_state(problem, int(self._random.integers(1 << 62)))
        state.longest_string = self.settings.longest_string
        state.pickup_order = PICKUP_ORDERS.index(self.settings.pickup_order)
        state.costs_only_rise = bool(
            problem.geometric
            and problem.fleet.size == 1
            and problem.fleet.plain.all()
            and problem.requests.required.all()
        )
        self._has_multi_pickups = bool((np.diff(problem.requests.first_task) > 2).any())
        # Removal counts visits, and each takes its whole request along.
        state.mean_removed = self.settings.mean_removed * (0.6 if self._has_multi_pickups else 1)
        self._kept_routes: dict[Route, float] = {}
        self._best = self._evaluator.solution(start)
        self._best_worth: tuple[float, ...] = ()
        self._set_best(self._best)
        self._steps = self._run()
        self._adapt()
        # No plan that serves everything has fewer routes. The caller raises it as proofs arrive.
        self.fewest_routes = 1
        self.cycles = 0
        self.improved_at = 0
        self.is_constructed = False

    @property
    def iterations(self) -> int:
        """The iterations done."""
        return self._state.iterations

    @property
    def work(self) -> float:
        """The counted work so far, in units of about a second."""
        return self._state.layout.work / 1e8

    @property
    def best(self) -> Solution:
        """The best plan so far."""
        if self._worth() != self._best_worth:
            routes = snapshots.routes_of(self._state.best, self.problem)
            self._best, self._best_worth = self._evaluator.solution(routes), self._worth()
            self.improved_at = self.iterations
        return self._best

    def step(self) -> bool:
        """Search a little; return False once the budget or the iterations are used up."""
        return next(self._steps, False)

    def adopt(self, solution: Solution) -> None:
        """Take over a plan found elsewhere, if it is better than the best."""
        if solution.beats(self.best):
            self._set_best(solution)

    def good_routes(self, count: int) -> list[Route]:
        """Return routes from the best plans met, the best plan's own first."""
        ranked = self._ranked_routes(count)
        return list(dict.fromkeys([*self.best.routes, *ranked]))

    def operator_statistics(self) -> dict[str, dict[str, float]]:
        """Return each operator's uses, improvements, counted work and present weight."""
        return {
            f"{name} {kind}": {
                field: getattr(roulette, field)[number].item()
                for field in ("uses", "gains", "work", "weights")
            }
            for kind, names, roulette in (
                ("removal", REMOVALS, self._state.removals),
                ("insertion", INSERTIONS, self._state.insertions),
            )
            for number, name in enumerate(names)
        }

    def _ranked_routes(self, count: int) -> dict[Route, float]:
        kept = [(cost, route) for route, cost in self._kept_routes.items()]
        ranked = sorted(kept + pool.best_routes(self._state.pool, count))[:count]
        return {route: cost for cost, route in ranked}

    def _worth(self) -> tuple[float, ...]:
        best = self._state.best
        return best.missing, best.routes, best.cost, best.duration, best.waiting

    def _set_best(self, solution: Solution) -> None:
        best = self._state.best
        snapshots.fill(best, solution.routes)
        best.missing, best.routes = solution.missing, len(solution.routes)
        best.cost = solution.value
        if self.problem.fewest_routes:
            best.duration, best.waiting = solution.duration, solution.waiting
        self._best, self._best_worth = solution, self._worth()

    def _resume(self, routes: Iterable[Route], route_limit: int) -> None:
        snapshots.fill(self._state.passing, routes)
        self._state.route_limit = route_limit
        alns.resume_from(self._state)

    def _run(self) -> Iterator[bool]:
        if not self.problem.requests.count or not self.problem.fleet.size:
            self.is_constructed = True
            return
        yield from self._construct()
        self.is_constructed = True
        yield True
        length = float(self.settings.cycle_iterations * self.problem.requests.count)
        while not self._budget.is_spent and self.iterations < self._iteration_limit:
            yield from self._reduce_fleet(length)
            yield from self._anneal(length)
            self.cycles += 1
            length *= self.settings.cycle_growth

    def _construct(self) -> Iterator[bool]:
        state = self._state
        self._resume(self.best.routes, self.problem.requests.count)
        totals = state.layout.totals
        self._random.shuffle(totals.unplanned[: totals.unplanned_count])
        position = totals.unplanned_count - 1
        while position >= 0:
            position = alns.construct(state, position, 4 * _BATCH_WORK)
            self.adopt(self._evaluator.solution(snapshots.routes_of(state.passing, self.problem)))
            if self._budget.is_spent:
                return
            yield True
        state.blink_rate = self.settings.blink_rate

    def _phase(self, iterations: float, budget: Budget) -> Iterator[float]:
        """Run batches, yielding before each how much of the phase has gone, from 0 to 1."""
        state, began, seconds = self._state, self.iterations, budget.seconds_left
        iterations = min(iterations, self._iteration_limit - began)
        while self.iterations - began < iterations and not budget.is_spent:
            done = self.iterations - began
            by_clock = 1 - budget.seconds_left / seconds if seconds < math.inf else 0.0
            yield max(done / iterations, by_clock)
            batch = math.ceil(min(iterations - done, iterations / 50))
            alns.iterate(state, batch, _BATCH_WORK)
            self._adapt()
            if pool.is_crowded(state.pool):
                self._kept_routes = self._ranked_routes(_POOL_KEPT)
                pool.clear(state.pool)

    def _leg_cost(self) -> float:
        """Return the best plan's mean cost a leg, fixed costs aside: the unit of temperature."""
        best, fleet = self.best, self.problem.fleet
        fixed = sum(fleet.fixed[self._evaluator.vehicle(route)] for route in best.routes)
        costs = sum(map(self._evaluator.cost, best.routes))
        legs = sum(len(route) - 1 for route in best.routes)
        return float(max(costs - fixed, 1e-3 * best.value) / max(1, legs))

    def _wants_fewer_routes(self) -> bool:
        best = self.best
        fixed = self.problem.fleet.fixed.min() * len(best.routes)
        matters = self.problem.fewest_routes or fixed > 0.4 * best.value
        return bool(matters and len(best.routes) > (1 if best.missing else self.fewest_routes))

    def _reduce_fleet(self, patience: float) -> Iterator[bool]:
        """Fit in the requests left out; then take routes away, one at a time, while that works."""
        budget = self._budget.part(self.settings.fleet_share)
        left = self.settings.fleet_share * (self._iteration_limit - self.iterations)
        last_iteration = self.iterations + left
        if self.best.missing:
            # Some requests may fit no plan at all, so this gets only a part of the effort.
            self._resume(self.best.routes, self.problem.requests.count)
            yield from self._squeeze(0, min(patience / 2, left / 2), budget.part(0.5))
        while self._wants_fewer_routes():
            before, routes = self.best, list(self.best.routes)
            sizes = np.array([len(route) for route in routes])
            del routes[np.argmin(sizes * self._random.uniform(1, 1 + self.cycles, len(sizes)))]
            self._resume(routes, len(routes))
            yield from self._squeeze(
                before.missing, min(patience, last_iteration - self.iterations), budget
            )
            if len(self.best.routes) >= len(before.routes):
                break

    def _squeeze(self, may_miss: int, iterations: float, budget: Budget) -> Iterator[bool]:
        """Search at any cost for a plan that leaves out no more than so many required requests."""
        state = self._state
        state.squeezing, state.may_miss, state.pool_margin = True, may_miss, -math.inf
        state.absences[:] = 0
        state.temperature = self.settings.first_temperature * self._leg_cost()
        for _ in self._phase(iterations, budget):
            if state.layout.totals.missing <= may_miss:
                break
            yield True
        state.squeezing = False

    def _anneal(self, length: float) -> Iterator[bool]:
        state, settings = self._state, self.settings
        capped = self.problem.fewest_routes and not self.best.missing
        limit = len(self.best.routes) if capped else self.problem.requests.count
        self._resume(self.best.routes, limit)
        cooling = settings.last_temperature / settings.first_temperature
        for batch, progress in enumerate(self._phase(length, self._budget)):
            if batch % 16 == 0:
                unit = self._leg_cost()
                state.reorder_margin = unit * settings.reorder_margin * self._has_multi_pickups
                state.pool_margin = unit * (4 + 0.1 * self.problem.requests.count)
            state.temperature = unit * settings.first_temperature * cooling**progress
            yield True

    def _adapt(self) -> None:
        """Weigh operators by improvements for each unit of counted work, which repeats exactly."""
        _reweigh(self._state.removals, _REMOVAL_PRIOR)
        _reweigh(self._state.insertions, _INSERTION_PRIOR)


def _reweigh(roulette: Roulette, prior: np.ndarray) -> None:
    mean_work = (roulette.work.sum() + 1) / (roulette.gains.sum() + 1)
    merit = (roulette.gains + 10) / (roulette.work / mean_work + 10)
    weights = prior * np.clip(merit, 0.2, 3.0)
    roulette.weights[:] = weights / weights.sum()
