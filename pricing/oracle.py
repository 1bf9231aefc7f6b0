"""The pricing problem of a whole fleet: cheap routes, proofs that there are none, and lists."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.model.budget import Budget
from pdptw_exact.model.kernels.problem import Problem, Route
from pdptw_exact.model.kernels.routes import Evaluator
from pdptw_exact.pricing import passes
from pdptw_exact.pricing.bits import packed
from pdptw_exact.pricing.duals import Decisions, Duals, build_prices
from pdptw_exact.pricing.graph import Graph, build_graph
from pdptw_exact.pricing.labels import KEY, NONE, SAME_SET, SUBSET, Pass
from pdptw_exact.pricing.network import Network
from pdptw_exact.pricing.passes import Caps

_ROUTES_A_PASS = 150
_MOST_FINISHED = 300_000
_RACE_AFTER = 3_000_000


@dataclass(frozen=True)
class Rules:
    """How the labelling works. No switch changes what it proves."""

    memory: float = 4 * 2**30
    dominance: bool = True
    relaxed_elementarity: bool = True
    completion_bounds: bool = True
    either_direction: bool = True


@dataclass
class Priced:
    """The outcome of one round of pricing."""

    # By vehicle, no route has a lower net cost; minus infinity where nothing was proved.
    least: NDArray[np.float64]
    routes: list[Route] = field(default_factory=list)
    # Whether `routes` has a route below its threshold if there is any.
    conclusive: bool = True
    # Whether the relaxation was tightened, so that the same duals are worth another round.
    tightened: bool = False


class Oracle:
    """Finds routes of low net cost, in one graph for each vehicle and crew."""

    def __init__(self, problem: Problem, networks: Sequence[Network], rules: Rules) -> None:
        self.problem, self.rules, self._networks = problem, rules, networks
        self.backwards = False
        self.work = 0
        self.last_exact_work, self.has_proved = 0, False
        self._evaluator = Evaluator(problem)
        self._graphs: dict[tuple[int, bool], Graph] = {}
        self._parts = [
            (network, crew)
            for network in networks
            if problem.fleet.count[network.vehicle] and network.serves.any()
            for crew in self._crews(network)
        ]
        steady = bool((problem.roads.spans == 1).all())
        self._may_turn = rules.either_direction and rules.dominance and steady

    def for_problem(self, problem: Problem) -> "Oracle":
        """Return an oracle for other rates. Both keep this one's direction from now on."""
        other = Oracle(problem, self._networks, self.rules)
        other.backwards = self.backwards
        other._may_turn = self._may_turn = False
        return other

    def settle_direction(self) -> None:
        """Keep the present direction for good, as the cuts' memories depend on it."""
        self._may_turn = False

    def order_of(self, route: Route) -> list[int]:
        """Return a route's requests in the order in which the labelling begins them."""
        return self._evaluator.requests(route[::-1] if self.backwards else route)

    def search(
        self,
        duals: Duals,
        decisions: Decisions,
        thresholds: NDArray[np.float64],
        width: int,
        budget: Budget,
    ) -> Priced:
        """Look for routes below each vehicle's threshold with a beam of some width."""
        priced = Priced(np.full(self.problem.fleet.size, np.inf))
        for part in range(len(self._parts)):
            graph = self._graph(part, self.backwards, budget)
            prices = build_prices(graph, duals, decisions, forgets_cuts=True, relaxed=False)
            run = passes.new_pass(graph, prices, thresholds[graph.vehicle])
            passes.narrow(run, width)
            done = self._complete(run, Caps(self.rules.memory, routes=_MOST_FINISHED), budget)
            self._collect(run, done and graph.exact and self.rules.dominance, priced)
        return priced

    def prove(
        self,
        duals: Duals,
        decisions: Decisions,
        thresholds: NDArray[np.float64],
        budget: Budget,
        work: float = math.inf,
    ) -> Priced:
        """Price exactly, as far as the memory and so much work a pass allow."""
        priced, before = Priced(np.full(self.problem.fleet.size, np.inf)), self.work
        caps = Caps(self.rules.memory, work, _MOST_FINISHED)
        for part in range(len(self._parts)):
            graph = self._graph(part, self.backwards, budget)
            threshold = thresholds[graph.vehicle]
            if graph.exact and self.rules.dominance:
                self._collect(*self._label(part, duals, decisions, threshold, caps, budget), priced)
            else:
                self._enumerate(part, duals, decisions, threshold, priced, caps, budget)
        if priced.conclusive:
            self.last_exact_work, self.has_proved = self.work - before, True
        return priced

    def list_routes(
        self,
        duals: Duals,
        decisions: Decisions,
        thresholds: NDArray[np.float64],
        caps: Caps,
        budget: Budget,
    ) -> list[Route] | None:
        """Return every route below its threshold, or None if the caps don't allow it.

        Cuts count with full memory. Of the routes of one vehicle that serve the same requests only
        a cheapest is sure to be there. Routes that break a decision may be there too.
        """
        routes: list[Route] = []
        for part in range(len(self._parts)):
            graph = self._graph(part, self.backwards, budget)
            dominance = SAME_SET if graph.exact and self.rules.dominance else NONE
            run = self._unrelaxed(graph, duals, decisions, thresholds[graph.vehicle], dominance)
            if not self._bound(run, part, duals, caps, budget) or not self._complete(
                run, caps, budget
            ):
                return None
            labels = passes.cheapest_first(run)
            if graph.exact:
                served = run.labels.links[labels, KEY : KEY + run.labels.set_words]
                labels = labels[np.sort(np.unique(served, axis=0, return_index=True)[1])]
            if len(routes) + len(labels) > caps.routes / 3:
                return None
            routes += passes.routes_of(graph, passes.paths(run, labels))
        return routes

    def _crews(self, network: Network) -> list[int]:
        workers = self.problem.nodes.workers[network.original[2:]]
        paid = self.problem.fleet.per_worker[network.vehicle] > 0
        return np.unique(workers).tolist() if paid else [int(workers.max())]

    def _graph(self, part: int, backwards: bool, budget: Budget) -> Graph:
        if (part, backwards) not in self._graphs:
            graph = build_graph(
                self.problem, *self._parts[part], backwards=backwards, budget=budget
            )
            self._graphs[part, backwards] = graph
        return self._graphs[part, backwards]

    def _complete(self, run: Pass, caps: Caps, budget: Budget) -> bool:
        before = run.work
        done = passes.complete(run, caps, budget)
        self.work += run.work - before
        return done

    def _label(
        self,
        part: int,
        duals: Duals,
        decisions: Decisions,
        threshold: float,
        caps: Caps,
        budget: Budget,
    ) -> tuple[Pass, bool]:
        """Run a pass with dominance. The first hard one is a race between the two directions."""

        def start(backwards: bool) -> Pass:
            graph, relaxed = self._graph(part, backwards, budget), self.rules.relaxed_elementarity
            prices = build_prices(graph, duals, decisions, forgets_cuts=True, relaxed=relaxed)
            return passes.new_pass(graph, prices, threshold)

        runs, work = [start(self.backwards)], float(_RACE_AFTER)
        while self._may_turn and work < caps.work:
            for run in runs:
                done = self._complete(run, replace(caps, memory=caps.memory / 2, work=work), budget)
                if done or run.work < work:
                    if done and len(runs) > 1:
                        self.backwards, self._may_turn = run.graph.backwards, False
                    return run, done
            if len(runs) == 1:
                runs.append(start(not self.backwards))
            work *= 1.25
        return runs[0], self._complete(runs[0], caps, budget)

    def _unrelaxed(
        self, graph: Graph, duals: Duals, decisions: Decisions, threshold: float, dominance: int
    ) -> Pass:
        """Set up a pass whose labels hold just the requests that they served."""
        decisions = replace(decisions, apart=())
        prices = build_prices(graph, duals, decisions, forgets_cuts=False, relaxed=False)
        return passes.new_pass(graph, prices, threshold, dominance)

    def _bound(self, run: Pass, part: int, duals: Duals, caps: Caps, budget: Budget) -> bool:
        """Give a pass completion bounds; return False if the caps don't allow it."""
        if not self.rules.completion_bounds:
            return True
        graph = self._graph(part, not run.graph.backwards, budget)
        relaxed = self.rules.relaxed_elementarity
        prices = build_prices(graph, duals, Decisions(), forgets_cuts=False, relaxed=relaxed)
        opposite = passes.new_pass(graph, prices, -math.inf, SUBSET)
        if not self._complete(opposite, replace(caps, memory=caps.memory / 2), budget):
            return False
        passes.bound_by(run, opposite)
        return True

    def _enumerate(
        self,
        part: int,
        duals: Duals,
        decisions: Decisions,
        threshold: float,
        priced: Priced,
        caps: Caps,
        budget: Budget,
    ) -> None:
        """Price with no dominance (Kang et al.), and have the evaluator cost every candidate."""
        graph = self._graph(part, False, budget)
        decisions = replace(decisions, apart=())
        prices = build_prices(
            graph, Duals(duals.prizes), decisions, forgets_cuts=True, relaxed=False
        )
        run = passes.new_pass(graph, prices, threshold, NONE)
        self._bound(run, part, Duals(duals.prizes), caps, budget)
        done = self._complete(run, caps, budget)
        routes = passes.routes_of(graph, passes.paths(run, passes.cheapest_first(run)))
        priced.routes += routes
        priced.conclusive &= done
        priced.least[graph.vehicle] = min(
            priced.least[graph.vehicle], threshold if done else -math.inf
        )

    def _collect(self, run: Pass, done: bool, priced: Priced) -> None:
        """Add a pass's best routes to the round, and remember more wherever it went in a circle."""
        graph = run.graph
        priced.conclusive &= done
        priced.least[graph.vehicle] = min(
            priced.least[graph.vehicle], run.least_cost if done else -math.inf
        )
        rows = passes.paths(run, passes.cheapest_first(run)[: 20 * _ROUTES_A_PASS])
        tasks = np.sort(self.problem.nodes.task[graph.original[rows]], axis=1)
        circles = ((tasks[:, 1:] == tasks[:, :-1]) & (tasks[:, 1:] >= 0)).any(axis=1)
        for row in rows[circles][:30]:
            _remember_circles(graph, row[row > 0][::-1])
            priced.tightened = True
        rows, tasks = rows[~circles], tasks[~circles]
        if graph.exact and len(rows):
            rows = rows[np.sort(np.unique(tasks, axis=0, return_index=True)[1])][:_ROUTES_A_PASS]
        priced.routes += passes.routes_of(graph, rows)


def _remember_circles(graph: Graph, path: NDArray[np.int64]) -> None:
    """Have the nodes between two servings of a request remember it."""
    requests = graph.request[path]
    stops = np.diff(graph.problem.requests.first_task)
    for request in np.flatnonzero(np.bincount(requests, minlength=len(stops)) > stops):
        visits = np.flatnonzero(requests == request)
        graph.memory[path[visits[0] : visits[-1]]] |= packed(np.arange(len(stops)) == request)
