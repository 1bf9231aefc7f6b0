"""Searches in a known state, and the checker's view of their solutions."""

import itertools
import math
import random

import numpy as np

import pdptw_exact as pdptw
from pdptw_exact.checker.conversion import plan_from_indexed
from pdptw_exact.core.solution import to_indexed
from pdptw_exact.heuristics.alns import loop
from pdptw_exact.heuristics.alns.default_loop import default_roulettes
from pdptw_exact.heuristics.insertion.segments import use_segments
from pdptw_exact.heuristics.params import AlnsParams
from pdptw_exact.heuristics.solution import snapshots
from pdptw_exact.heuristics.state import new_state
from support.builders import request, stop
from support.random_instances import PLAIN, random_instance, with_single_stops

METRIC = [
    name for name in PLAIN if name not in ("matrices", "missing_roads", "profiles", "optional")
]


def instance_for(seed, requests, **keys):
    return pdptw.Instance.from_dict(random_instance(seed, requests=(requests, requests), **keys))


def town_data(requests, seed=0, vans=None, single_stops=0.0, **keys):
    """Plain vans and requests with windows, of which a route holds about six."""
    rng = random.Random(seed)
    places = [
        {"id": k, "x": rng.uniform(0, 60), "y": rng.uniform(0, 60)} for k in range(2 * requests + 1)
    ]
    orders = []
    for k in range(requests):
        opens = rng.randint(90, 400)
        pickup = stop(2 * k + 1, [opens, opens + 60], service=5)
        delivery = stop(2 * k + 2, [opens, opens + 170], service=5)
        orders.append(request(k, pickup, delivery, amount=rng.randint(1, 6)))
    van = {"id": "van", "count": vans, "start": 0, "capacity": 10, "window": [0, 700]}
    data = {"objective": "vehicles", "locations": places, "vehicles": [van], "requests": orders}
    return with_single_stops(data, rng, single_stops) | keys


def town(requests, seed=0, vans=None, **keys):
    return pdptw.Instance.from_dict(town_data(requests, seed, vans, **keys))


def loaded(problem, routes=()):
    state = new_state(problem, 1, *default_roulettes(AlnsParams()))
    use_segments(state)
    state.params.route_limit = problem.requests.count
    state.params.mean_removed = state.params.longest_string = state.params.most_related = 6
    snapshots.set_routes(state.transfer, routes)
    loop.resume_from(state)
    return state


def current_routes(state):
    loop.construct(state, -1, 0)
    return snapshots.routes_of(state.transfer, state.problem)


def checked(instance, problem, routes):
    indexed = to_indexed(instance.resolved, problem, routes)
    return pdptw.check(instance, plan_from_indexed(instance, indexed))


def least_added(evaluator, route, request):
    """What a request of one or two tasks adds to a route at the least, at any position."""
    first, *second = np.flatnonzero(evaluator.problem.nodes.request == request).tolist()
    costs = (
        evaluator.cost((*route[:i], first, *route[i:j], *second, *route[j:]))
        for i, j in itertools.combinations_with_replacement(range(1, len(route)), 2)
    )
    return min(costs, default=math.inf) - (evaluator.cost(route) if len(route) > 2 else 0)
