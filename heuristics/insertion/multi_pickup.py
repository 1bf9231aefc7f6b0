"""Inserting a request with several pickups, task by task (Naccache, Côté and Coelho 2018)."""

import math

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.heuristics.insertion.candidate import evaluate_candidate, waived_fixed_cost
from pdptw_exact.heuristics.insertion.pair import TIME_INDEPENDENT, arrival
from pdptw_exact.heuristics.rng import below, uniform
from pdptw_exact.heuristics.solution.data import DRAFT
from pdptw_exact.heuristics.solution.edit import read_route
from pdptw_exact.heuristics.solution.update import update_route
from pdptw_exact.heuristics.state import PICKUP_ORDERS, State
from pdptw_exact.jit.decorators import kernel

SIMPLE, RANDOM, CHEAPEST_FIRST, MOST_EXPENSIVE_FIRST = range(len(PICKUP_ORDERS))


@kernel
def best_position(
    state: State, route: int, task: int, between: tuple[int, int]
) -> tuple[float, int, int]:
    """Return the least detour for a task in a route, the visit that it follows, and its node.

    It goes after one of the visits `between`, both ends included. In the draft, visits and
    positions are the same. If it fits nowhere, the visit is -1.
    """
    problem, visits = state.problem, state.solution.visits
    nodes, travel, vehicle = problem.nodes, problem.travel, state.solution.routes.vehicle[route]
    period, costs = travel.reference_period[vehicle], travel.tables[travel.cost_table[vehicle]]
    times = travel.tables[travel.time_table[vehicle, period]]
    time_factor = travel.time_scale[vehicle, period]
    timing = vehicle if travel.period_count[vehicle] > 1 else TIME_INDEPENDENT
    first, last = between
    best, best_visit, best_node = math.inf, -1, -1
    for node in range(problem.requests.first_node[task], problem.requests.first_node[task + 1]):
        if not problem.fleet.may_serve[vehicle, node]:
            continue
        location, closes = nodes.location[node], nodes.closes[node] + FEASIBILITY_TOL
        max_load = (
            problem.fleet.capacity[vehicle, 0]
            + FEASIBILITY_TOL
            - max(0.0, nodes.load_change[node, 0])
        )
        state.solution.work += 2 + last - first
        for visit in range(first, last + 1):
            if visits[visit].earliest_departure > closes:
                break
            if visits[visit].load > max_load:
                if nodes.load_change[node, 0] < 0:
                    break
                continue
            here, after = visits[visit].location, visits[visit + 1].location
            saved = visits[visit].leg_cost if visits[visit].leg_cost < math.inf else 0.0
            detour = costs[here, location] + costs[location, after] - saved
            if state.mode.noise:
                detour += state.mode.noise * (2 * uniform(state.rng) - 1)
            if not detour < best:
                continue
            there = time_factor * times[here, location]
            onward = time_factor * times[location, after]
            start = arrival(
                travel, timing, (here, location), visits[visit].earliest_departure, there
            )
            done = max(start, nodes.opens[node]) + nodes.service[node]
            in_time = (
                arrival(travel, timing, (location, after), done, onward)
                <= visits[visit + 1].latest_start
            )
            if start <= closes and in_time and uniform(state.rng) >= state.params.blink_rate:
                best, best_visit, best_node = detour, visit, node
    return best, best_visit, best_node


@kernel
def put_after(buffer: EvaluationBuffer, position: int, node: int) -> None:
    """Insert a node into the buffer after a position."""
    for later in range(buffer.size, position + 1, -1):
        buffer.nodes[later] = buffer.nodes[later - 1]
    buffer.nodes[position + 1] = node
    buffer.size += 1


@kernel
def _next_pickup(state: State, remaining: int, between: tuple[int, int]) -> int:
    """Take one of the `remaining` pickups out of the workspace's tasks, by the pickup order."""
    chosen = 0
    if state.params.pickup_order == RANDOM:
        chosen = below(state.rng, remaining)
    elif state.params.pickup_order != SIMPLE and remaining > 1:
        sign, least = 1.0 if state.params.pickup_order == CHEAPEST_FIRST else -1.0, math.inf
        for position in range(remaining):
            detour, _, _ = best_position(state, DRAFT, state.workspace.tasks[position], between)
            score = sign * detour
            if score < least:
                chosen, least = position, score
    task: int = state.workspace.tasks[chosen]
    for position in range(chosen, remaining - 1):
        state.workspace.tasks[position] = state.workspace.tasks[position + 1]
    return task


@kernel
def try_multi_pickup(state: State, route: int, request: int) -> None:
    """Offer one insertion of a request into a route, each task at its cheapest position in turn.

    The delivery goes in last, as in the paper, or else first, which keeps room for it. The route is
    built up in the buffer and the draft.
    """
    problem, solution, buffer = state.problem, state.solution, state.solution.buffer
    vehicle, delivery = solution.routes.vehicle[route], problem.requests.first_task[request + 1] - 1
    remaining = delivery - problem.requests.first_task[request]
    for position in range(remaining):
        state.workspace.tasks[position] = delivery - remaining + position
    old_cost = (
        solution.routes.estimate[route]
        + waived_fixed_cost(state, route)
        - problem.fleet.fixed[vehicle]
    )
    if problem.is_metric and route >= solution.first_route:
        # No task is easier to insert in company, so one that fails alone rules the route out.
        first = solution.routes.first[route]
        whole = first, first + solution.routes.size[route] - 2
        for task in range(delivery - remaining, delivery):
            least_detour, _, _ = best_position(state, route, task, whole)
            detour = solution.routes.detour_rate[route] * least_detour
            if not detour - solution.routes.max_cost_decrease[route] < state.best_insertion.cutoff:
                return
    read_route(solution, route)
    update_route(solution, DRAFT)
    # Positions in the draft. The delivery has none yet.
    last_pickup, delivered_at = 0, -1
    delivery_first = uniform(state.rng) < state.params.delivery_first_rate
    for _ in range(remaining + 1):
        if delivered_at < 0 and (delivery_first or remaining == 0):
            task, between = delivery, (last_pickup, buffer.size - 2)
        else:
            between = (0, buffer.size - 2 if delivered_at < 0 else delivered_at - 1)
            task = _next_pickup(state, remaining, between)
            remaining -= 1
        _, visit, node = best_position(state, DRAFT, task, between)
        if visit < 0:
            return
        put_after(buffer, visit, node)
        if task == delivery:
            delivered_at = visit + 1
        else:
            last_pickup = max(last_pickup, visit) + 1
            if delivered_at >= 0:
                delivered_at += 1
        if update_route(solution, DRAFT) - old_cost >= state.best_insertion.cutoff:
            return
    candidate = state.candidate
    candidate.route, candidate.count = route, 0
    for position in range(buffer.size):
        if problem.nodes.request[buffer.nodes[position]] == request:
            candidate.positions[candidate.count] = position
            candidate.nodes[candidate.count] = buffer.nodes[position]
            candidate.count += 1
    evaluate_candidate(state, False)
