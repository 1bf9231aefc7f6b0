"""The removal operators.

Random, Shaw (1998) and worst removal are after Ropke and Pisinger (2006), and string removal is
that of Christiaens and Vanden Berghe (2020). A removal is `begin_removal`, then `remove_request`
for each request picked, then `finish_removal`, which writes the routes again.

To add one:

1. In `names.py`, append its name to `REMOVALS` and its constant to the line under that.
2. Here, write a kernel that calls `remove_request`, and give it a branch in `pick`.
3. In `heuristics/params.py`, give it a weight in `removal_prior`.

After the second step any recipe can name it, and after the third the default search draws it.
"""

import math

from pdptw_exact.core.evaluator import has_fixed_visits
from pdptw_exact.core.travel import time_in
from pdptw_exact.heuristics.operators.names import RANDOM, ROUTE, SHAW, STRING
from pdptw_exact.heuristics.rng import below, uniform
from pdptw_exact.heuristics.solution.data import WorkingSolution
from pdptw_exact.heuristics.solution.edit import clear_route, unassign, write_route
from pdptw_exact.heuristics.state import State
from pdptw_exact.jit.decorators import inline, kernel

_SPLIT_RATE = 0.5
"""How often a string keeps some visits in its middle."""
_BANK_SEED_RATE, _BANK_SEED_RATE_WITH_PENALTIES = 0.1, 0.4
"""How often, while a request is unserved, the removal centres on one in the bank."""
_MAX_TIME_WEIGHT = 0.3
"""The most that a difference in the time of service counts, beside the travel time."""
_MAX_ROUTES_REMOVED = 2
_MAX_ROUTE_VISITS, _MAX_SCORED_REQUESTS = 4, 1.5
"""The most that is taken from one route, and by score, as multiples of `mean_removed`."""
_FAR = 1e30
"""Stands for the travel time of a missing road, so that differences are defined."""


@kernel
def remove_request(state: State, request: int) -> None:
    """Put a request into the bank and mark its route, unless it is there already, fixed, or -1."""
    if (
        request >= 0
        and state.solution.route_of[request] >= 0
        and not state.problem.fixed_visits.has_fixed_visit[request]
    ):
        state.workspace.has_removals[state.solution.route_of[request]] = True
        unassign(state.solution, request)


@kernel
def _seed(state: State) -> tuple[int, float]:
    """Return a node to remove around, and a time at which it is or could be served."""
    solution, requests, nodes = state.solution, state.problem.requests, state.problem.nodes
    request, free = below(state.rng, requests.count), state.problem.fixed_visits.free
    if state.problem.fixed_visits.active and len(free):
        request = free[below(state.rng, len(free))]
    bank_rate = _BANK_SEED_RATE_WITH_PENALTIES if state.penalties.active else _BANK_SEED_RATE
    if solution.totals.unserved and uniform(state.rng) < bank_rate:
        request = solution.totals.bank[below(state.rng, solution.totals.bank_size)]
    first = requests.first_node[requests.first_task[request]]
    node = first + below(state.rng, requests.first_node[requests.first_task[request + 1]] - first)
    route = solution.route_of[request]
    if route >= 0:
        visit = solution.routes.first[route]
        while nodes.task[solution.visits[visit].node] != nodes.task[node]:
            visit += 1
        return solution.visits[visit].node, solution.visits[visit].earliest_departure
    return node, nodes.opens[node] + uniform(state.rng) * (nodes.closes[node] - nodes.opens[node])


@kernel
def _travel_time(solution: WorkingSolution, location: int, visit: int) -> float:
    """Return the travel time from a location to a visit, for the first vehicle and period."""
    target = solution.visits[visit].location
    return min(_FAR, time_in(solution.problem.travel, 0, 0, location, target))


@kernel
def _find_nearest_visits(state: State) -> None:
    """Store each route's visit nearest to a seed, in space and somewhat in time, and how near."""
    solution, routes, visits = state.solution, state.solution.routes, state.solution.visits
    seed, when = _seed(state)
    state.workspace.seed_time = when
    location = state.problem.nodes.location[seed]
    time_weight = _MAX_TIME_WEIGHT * uniform(state.rng) ** 2
    for route in range(solution.first_route, solution.routes_end):
        least, nearest = math.inf, 0
        for visit in range(routes.first[route] + 1, routes.first[route] + routes.size[route] - 1):
            time_apart = abs(visits[visit].earliest_departure - when)
            remoteness = _travel_time(solution, location, visit) + time_weight * time_apart
            if remoteness < least:
                least, nearest = remoteness, visit
        state.workspace.route_scores[route], state.workspace.nearest_visit[route] = least, nearest
        solution.work += routes.size[route] // 2


@kernel
def _nearest_route(state: State) -> int:
    """Return the nearest route not yet returned, or -1."""
    least, nearest = math.inf, -1
    for route in range(state.solution.first_route, state.solution.routes_end):
        if state.workspace.route_scores[route] < least:
            least, nearest = state.workspace.route_scores[route], route
    if nearest >= 0:
        state.workspace.route_scores[nearest] = math.inf
    return nearest


@kernel
def _pick_strings(state: State) -> None:
    """Remove a string of consecutive visits from each of some neighbouring routes."""
    solution, rng = state.solution, state.rng
    if not solution.totals.route_count:
        return
    mean_visits = len(state.problem.requests.first_node) / solution.totals.route_count
    # Fixed visits stay, so a string must be longer to take as many.
    stretch = state.problem.requests.count / max(1, len(state.problem.fixed_visits.free))
    longest = min(state.params.longest_string, mean_visits)
    _find_nearest_visits(state)
    # The paper's formula, by which `mean_removed` visits go on average.
    max_strings = max(1.0, 4 * state.params.mean_removed / (1 + longest) - 1)
    for _ in range(1 + int(uniform(rng) * max_strings)):
        route = _nearest_route(state)
        if route < 0:
            return
        first, visit_count = solution.routes.first[route] + 1, solution.routes.size[route] - 2
        length, kept = 1 + int(uniform(rng) * min(stretch * longest, visit_count)), 0
        if 1 < length < visit_count and uniform(rng) < _SPLIT_RATE:
            kept = 1 + below(rng, min(visit_count - length, int(2 * longest)))
        begins = state.workspace.nearest_visit[route] - below(rng, length + kept)
        begins = max(first, min(begins, first + visit_count - length - kept))
        gap = begins + 1 + below(rng, length - 1)
        for visit in range(begins, begins + length + kept):
            if not gap <= visit < gap + kept:
                remove_request(state, state.problem.nodes.request[solution.visits[visit].node])


@kernel
def _pick_routes(state: State) -> None:
    """Remove one or two neighbouring routes, or as much of a long one as an iteration can bear."""
    solution = state.solution
    if not solution.totals.route_count:
        return
    _find_nearest_visits(state)
    for _ in range(min(solution.totals.route_count, 1 + below(state.rng, _MAX_ROUTES_REMOVED))):
        route = _nearest_route(state)
        visit_count = solution.routes.size[route] - 2
        length = min(visit_count, int(_MAX_ROUTE_VISITS * state.params.mean_removed))
        begins = solution.routes.first[route] + 1 + below(state.rng, visit_count - length + 1)
        for visit in range(begins, begins + length):
            remove_request(state, state.problem.nodes.request[solution.visits[visit].node])


@kernel
def _score_requests(state: State, operator: int) -> None:
    """Score the assigned requests, lowest to go first: by relatedness to a seed, or by detour."""
    nodes, requests, solution = state.problem.nodes, state.problem.requests, state.solution
    routes, visits, scores = solution.routes, solution.visits, state.workspace.request_scores
    for request in range(requests.count):
        scores[request] = 1.0 if operator == RANDOM else 0.0
    if operator == RANDOM:
        return
    seed, when = _seed(state)
    state.workspace.seed_time = when
    pickup = requests.first_node[requests.first_task[nodes.request[seed]]]
    delivery = requests.first_node[requests.first_task[nodes.request[seed] + 1] - 1]
    time_weight = _MAX_TIME_WEIGHT * uniform(state.rng)
    for route in range(solution.first_route, solution.routes_end):
        solution.work += 2 * routes.size[route]
        for visit in range(routes.first[route] + 1, routes.first[route] + routes.size[route] - 1):
            node = visits[visit].node
            request = nodes.request[node]
            if request < 0:
                continue
            task_count = requests.first_task[request + 1] - requests.first_task[request]
            if operator == SHAW:
                counterpart = (
                    delivery if nodes.task[node] + 1 == requests.first_task[request + 1] else pickup
                )
                score = _travel_time(solution, nodes.location[counterpart], visit)
                score += time_weight * abs(visits[visit].earliest_departure - when)
            else:
                before, here = visits[visit - 1].location, visits[visit].location
                score = _travel_time(solution, before, visit + 1)
                score -= _travel_time(solution, before, visit)
                score -= _travel_time(solution, here, visit + 1)
            scores[request] += score / task_count


@kernel
def pick_by_score(state: State, operator: int, wanted: int) -> None:
    """Remove so many of the requests that score lowest, each score times a random factor."""
    solution, scores = state.solution, state.workspace.request_scores
    count = state.problem.requests.count
    _score_requests(state, operator)
    min_factor = 1.0 if operator == SHAW else 0.0
    for request in range(count):
        noisy = scores[request] * (min_factor + uniform(state.rng))
        # `|` saves a branch for each request.
        stays = (solution.route_of[request] < 0) | state.problem.fixed_visits.has_fixed_visit[
            request
        ]
        scores[request] = math.inf if stays else noisy
    for _ in range(wanted):
        lowest, least = -1, math.inf
        for request in range(count):
            if scores[request] < least:
                lowest, least = request, scores[request]
        solution.work += count // 4
        if lowest >= 0:
            scores[lowest] = math.inf
            remove_request(state, lowest)


@kernel
def drop_unassigned(solution: WorkingSolution, route: int) -> None:
    """Write a route again without the visits of requests that are no longer assigned to it."""
    buffer, request_of = solution.buffer, solution.problem.nodes.request
    first, size = solution.routes.first[route], solution.routes.size[route]
    visit_count, buffer.size = 0, 0
    is_committed = has_fixed_visits(solution.problem.fixed_visits, solution.routes.vehicle[route])
    for visit in range(first, first + size):
        request = request_of[solution.visits[visit].node]
        if request >= 0:
            stays = solution.route_of[request] == route
            visit_count += 1 if stays else 0
        else:
            # A handover stays only if the shift before it still serves something.
            at_depot = visit in (first, first + size - 1)
            stays = at_depot or is_committed or request_of[buffer.nodes[buffer.size - 1]] >= 0
        buffer.nodes[buffer.size] = solution.visits[visit].node
        buffer.size += 1 if stays else 0
    if visit_count or is_committed:
        write_route(solution, route)
    else:
        clear_route(solution, route)


@kernel
def begin_removal(state: State) -> None:
    """Clear the marks that `remove_request` sets."""
    for route in range(state.solution.routes_end):
        state.workspace.has_removals[route] = False


@kernel
def finish_removal(state: State) -> None:
    """Write the routes again that `remove_request` has marked."""
    for route in range(state.solution.first_route, state.solution.routes_end):
        if state.workspace.has_removals[route]:
            drop_unassigned(state.solution, route)


@inline
def pick(state: State, operator: int, count: int) -> None:
    """Apply a removal's choice: of `count` requests, or of visits by `params.mean_removed`."""
    if operator == STRING:
        _pick_strings(state)
    elif operator == ROUTE:
        _pick_routes(state)
    else:
        pick_by_score(state, operator, count)


@kernel
def remove(state: State, operator: int) -> None:
    """Make a whole removal, of the size that the default search uses."""
    if state.solution.totals.route_count == 0:
        return
    count = 0
    if operator not in (STRING, ROUTE):
        most = _MAX_SCORED_REQUESTS * state.params.mean_removed
        count = 1 + below(state.rng, int(min(most, len(state.problem.fixed_visits.free))))
    begin_removal(state)
    pick(state, operator, count)
    finish_removal(state)
