"""The search for t-routes, by hand and against every walk; and the growth of neighbourhoods."""

import math
import random

import numpy as np
import pytest

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import END_NODE, FIRST_STOP, START_NODE
from pdptw_exact.pricing.bounds.neighbourhoods import (
    MAX_NEIGHBOURS,
    Cycle,
    Neighbourhoods,
    cycles_of,
)
from pdptw_exact.pricing.bounds.t_route_graph import new_t_route_graph
from pdptw_exact.pricing.bounds.t_routes import (
    costs_by_bucket,
    find_t_routes,
    new_t_route_search,
    stops_of,
)

P, Q, R, X = range(2, 6)


def searched(opens, closes, time, cost, duals, neighbourhoods):
    search = new_t_route_search(opens, closes)
    neighbours = neighbourhoods.table(np.arange(len(opens)))
    search.graph = new_t_route_graph(opens, closes, time, cost, neighbours)
    search.stop_duals = duals
    assert find_t_routes(search, Budget())
    return search


def test_two_labels_from_different_predecessors_dominate_a_third():
    """X is reached at the same time from P, Q and R, for 2, 3 and 4, and each may be next.

    The cheapest label may not turn back to P, so the second must be kept. The third need not.
    """
    cost, duals = np.full((6, 6), np.inf), np.array([0, 0, 0, 0, 0, 10.0])
    cost[START_NODE, [P, Q, R]] = 1, 2, 3
    cost[[P, Q, R], X] = cost[X, [P, Q, R]] = cost[P, END_NODE] = 1
    search = searched(np.zeros(6), np.full(6, 10.0), np.ones((6, 6)), cost, duals, Neighbourhoods())

    labels_at_x = np.flatnonzero(search.node[: search.count] == X)
    assert search.node[search.parent[labels_at_x]].tolist() == [P, Q]
    assert stops_of(search, P) == [P, X, Q]
    assert search.least_cost[P] == 2 + 1 + 1 + 1 - 10


class RandomGraph:
    """Six stops whose duals pay for going round, and random neighbourhoods."""

    def __init__(self, seed):
        rng, numbers, nodes = random.Random(seed), np.random.default_rng(seed), 8
        self.time = numbers.integers(2, 5, (nodes, nodes)).astype(float)
        self.cost = np.where(numbers.random((nodes, nodes)) < 0.85, self.time, np.inf)
        self.cost += numbers.integers(0, 4, (nodes, nodes))
        self.cost[:, START_NODE] = self.cost[END_NODE] = self.cost[START_NODE, END_NODE] = np.inf
        np.fill_diagonal(self.cost, np.inf)
        self.opens = np.append([0.0, 0.0], numbers.integers(0, 5, nodes - 2))
        self.closes = np.append([20.0, 20.0], numbers.integers(10, 19, nodes - 2))
        self.duals = np.append([0.0, 0.0], numbers.uniform(0, 14, nodes - 2))
        self.neighbourhoods, stops = Neighbourhoods(), range(FIRST_STOP, nodes)
        pairs = (rng.sample(stops, 2) for _ in range(rng.choice((0, 6, 15, 40))))
        self.neighbourhoods.grow({Cycle(a, frozenset([b])): 1 for a, b in pairs}, math.inf)

    def search(self, neighbourhoods):
        return searched(self.opens, self.closes, self.time, self.cost, self.duals, neighbourhoods)

    def paths(self, way=(START_NODE,), time=0.0, cost=0.0):
        """Yield every path of a t-route, with its start of service and its reduced cost."""
        yield way, time, cost
        for node in np.flatnonzero(np.isfinite(self.cost[way[-1]])).tolist():
            start, longer = max(time + self.time[way[-1], node], self.opens[node]), (*way, node)
            has_cycle = any(
                len(cycle.between) == 1 or self.neighbourhoods.forbids(cycle)
                for cycle in cycles_of(longer)
            )
            if start <= self.closes[node] and not has_cycle:
                more = self.cost[way[-1], node] - self.duals[node]
                yield from self.paths(longer, start, cost + more)


@pytest.mark.parametrize("seed", range(24))
def test_the_search_finds_the_cheapest_walk_to_each_stop_and_time(seed):
    graph = RandomGraph(seed)
    search = graph.search(graph.neighbourhoods)
    by_last_stop, by_bucket = np.full(8, np.inf), np.full_like(search.bucket_costs, np.inf)
    for way, time, cost in graph.paths():
        if way[-1] == END_NODE:
            by_last_stop[way[-2]] = min(cost, by_last_stop[way[-2]])
        else:
            first = math.ceil((time - graph.opens[way[-1]]) * search.buckets_per_time[way[-1]])
            by_bucket[way[-1], first:] = np.minimum(cost, by_bucket[way[-1], first:])
    assert search.least_cost == pytest.approx(by_last_stop)
    assert costs_by_bucket(search) == pytest.approx(by_bucket)


def test_neighbourhoods_often_forbid_a_cheapest_walk_and_dominance_saves_labels():
    graphs = [RandomGraph(seed) for seed in range(24)]
    searches = [(g.search(Neighbourhoods()), g.search(g.neighbourhoods)) for g in graphs]
    assert sum((plain.least_cost < ours.least_cost).any() for plain, ours in searches) > 3
    assert 2 * searches[1][1].count < sum(1 for _ in graphs[1].paths())


def test_neighbourhoods_grow_by_the_cycles_that_weigh_most_while_there_is_room():
    heavy, light = Cycle(P, frozenset([Q, R])), Cycle(Q, frozenset([R, X]))
    assert list(cycles_of([P, Q, R, P])) == [heavy]
    neighbourhoods = Neighbourhoods()
    neighbourhoods.grow({light: 0.3, heavy: 0.6}, room=1)
    assert (neighbourhoods.forbids(heavy), neighbourhoods.forbids(light)) == (True, False)

    neighbourhoods.grow({Cycle(node, frozenset([R])): 1 for node in range(6, 20)}, math.inf)
    assert neighbourhoods.table(np.arange(20)).shape[1] == MAX_NEIGHBOURS
    # A graph that has only some of the nodes numbers them afresh.
    assert neighbourhoods.table(np.array([0, 1, Q, P])).tolist() == [[0], [0], [3], [0]]
