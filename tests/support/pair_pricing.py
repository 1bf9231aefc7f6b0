"""Random pricing problems on days of plain pairs, with their answers from every route."""

import itertools
import math
import random

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import HANDOVER
from pdptw_exact.core.relaxations import with_narrowed_windows, without_shifts
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.pricing.pairs.graph import PairGraph
from pdptw_exact.pricing.pairs.pricer import PairPricer
from pdptw_exact.pricing.pairs.sides import SideRunner
from pdptw_exact.pricing.paths.cuts import SubsetRowCut
from pdptw_exact.pricing.paths.graph import Subgraph
from pdptw_exact.pricing.paths.pricer import Effort, EnumerationOrder, Query
from support.pair_days import behind_many_impossible, pair_data
from support.solving import every_route, problem_of


def at_best_handovers(evaluator, route):
    """A route's least cost over every set of gaps for handovers."""
    handover, best = route[0] + HANDOVER, evaluator.cost(route)
    if evaluator.problem.fleet.may_serve[evaluator.vehicle(route), handover]:
        for chosen in itertools.product((False, True), repeat=len(route) - 2):
            stops = (
                (node, handover) if after else (node,)
                for node, after in zip(route[1:-1], chosen, strict=True)
            )
            best = min(best, evaluator.cost((route[0], *itertools.chain(*stops), route[-1])))
    return best


class RandomPricing:
    """Random duals, cuts and branchings on a day, and the least reduced cost of each set."""

    def __init__(self, kind, seed, padding=0, max_dual=0.8, has_cuts=True):
        """With `padding`, so many idle requests and cuts come before those that matter.

        `max_dual` is a share of a typical route's cost. With a small one cycles don't pay, and
        completion bounds are sharp, the more so without cuts.
        """
        data = behind_many_impossible(pair_data(kind, seed), padding)
        self.problem = problem = with_narrowed_windows(problem_of(pdptw.Instance.from_dict(data)))
        rng, requests = random.Random(seed), range(padding, problem.requests.count)
        self.graph = graph = PairGraph.of(problem, Budget())
        plain = problem_of(pdptw.Instance.from_dict(pair_data(kind, seed)))
        evaluator = Evaluator(plain)
        routes = {
            route: at_best_handovers(evaluator, route)
            for route in every_route(without_shifts(plain))
        }
        routes = {route: cost for route, cost in routes.items() if cost < math.inf}
        scale = np.median(list(routes.values()) or [1.0])
        duals = np.array([0] * padding + [rng.uniform(0, max_dual * scale) for _ in requests])
        self.cuts = (SubsetRowCut((0, 1, 2), None),) * padding + tuple(
            SubsetRowCut(tuple(sorted(rng.sample(requests, size))), None)
            for size in (3, 3, 3, 2, 2)
        )
        penalties = [0.1] * padding + [rng.choice((0, 0.1, 0.3)) for _ in range(4)] + [-0.2]
        penalties = penalties if has_cuts else [0.0] * len(penalties)
        arc_duals = np.append(duals, np.zeros(graph.vertices - len(duals)))[graph.arcs.head]
        reduced_costs = graph.arc_costs(problem) - arc_duals
        self.query = Query(
            Subgraph.whole(graph), reduced_costs, duals, self.cuts, scale * np.array(penalties)
        )
        self.pricer = PairPricer(graph, problem, 1e8, Budget())
        self.budget = Budget()
        self.wanted = self.least_by_set(
            (evaluator.vehicle(r), [padding + k for k in evaluator.requests(r)], cost)
            for r, cost in routes.items()
        )

    def least_by_set(self, routes):
        least = {}
        for vehicle, requests, cost in routes:
            counts = [len(set(requests) & set(cut.members)) >= 2 for cut in self.cuts]
            reduced = (
                cost - self.query.customer_duals[requests].sum() + self.query.penalties @ counts
            )
            key = vehicle, frozenset(requests)
            least[key] = min(reduced, least.get(key, math.inf))
        return least

    def by_set(self, paths):
        graph = self.graph
        costs = graph.path_costs(paths, self.problem, graph.arc_costs(self.problem), Budget())
        vehicles = graph.arcs.vehicle[paths.first_arcs]
        return self.least_by_set(zip(vehicles, map(graph.customers_of, paths), costs, strict=True))

    def price(self, threshold):
        thresholds = np.full(self.graph.vehicle_types, threshold)
        return self.pricer.price(self.query, thresholds, Effort.EXACT, self.budget)

    def listed(self, limit):
        order = EnumerationOrder(
            self.query.reduced_costs, np.zeros(len(self.graph.arcs), int), 10**5
        )
        limits = np.full(self.graph.vehicle_types, limit)
        return self.pricer.reduce(self.query, limits, order, Budget())[1]


def assert_misses_no_route(pricing, share=1 / 3):
    """Price and enumerate up to a limit that such a share of the sets of requests is below."""
    costs = sorted(pricing.wanted.values()) or [0.0]
    limit = costs[int(share * len(costs))] + 1e-4
    # Each pass moves the midpoint.
    for _ in range(3):
        found, least = pricing.price(limit)
        assert min(least.min(), limit) == pytest.approx(min(pricing.wanted.values(), default=limit))
        assert min(pricing.by_set(found).values(), default=limit) == pytest.approx(
            min(least.min(), limit)
        )
        listed = pricing.listed(limit)
        below = {key: cost for key, cost in pricing.wanted.items() if cost < limit}
        assert pricing.by_set(listed) == pytest.approx(below)
        assert len(listed) == len(below)


def labelled_sides(monkeypatch, kind, change=lambda side: None, threshold=1e6):
    """Price some days exactly, with each side changed before it runs; return the sides.

    A threshold of None lies just above the least reduced cost.
    """
    labelled, advance = {}, SideRunner.advance

    def spy(self, side, *arguments, **keys):
        if id(side) not in labelled:
            change(side)
        labelled[id(side)] = side
        return advance(self, side, *arguments, **keys)

    with monkeypatch.context() as patch:
        patch.setattr(SideRunner, "advance", spy)
        for seed in range(4):
            pricing = RandomPricing(kind, seed)
            least = min(pricing.wanted.values())
            limit = least + 1e-4 if threshold is None else threshold
            assert pricing.price(limit)[1].min() == pytest.approx(min(least, limit))
    return list(labelled.values())


def labels_made(*arguments, **keys):
    return sum(side.size for side in labelled_sides(*arguments, **keys))
