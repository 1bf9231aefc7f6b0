"""The tabu search by itself."""

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import END_NODE, preprocess
from pdptw_exact.pricing.graph import build_graph
from pdptw_exact.pricing.local_search import improved_routes
from support.builders import line, request
from support.solving import problem_of


def test_route_has_room_for_every_request_that_may_move():
    problem = problem_of(line(*(request(k, 10, 20) for k in range(60))))
    graph = build_graph(
        problem, preprocess(problem, 0, Budget()), 0, backwards=False, budget=Budget()
    )
    start, duals = np.array([[0, 2, 3, END_NODE]]), np.full(60, 100.0)
    rows, costs = improved_routes(graph, start, duals, [], 0.0, Budget(), spells=3)
    assert (rows == END_NODE).any(axis=1).all()
    assert rows[costs.argmin(), -1] == END_NODE
