"""Heuristic pricing by tabu search on routes of plain pairs (Desaulniers, Lessard and Hadjar 2008).

From each given route it makes the best insertion or removal of a request that is not tabu, and
keeps the local optima that are below a limit. Moves are ranked without the cost of waiting. It
proves nothing, and the evaluator costs what it finds.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import END_NODE, FIRST_STOP, START_NODE
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.arrays import Floats, FloatTable, Ints, IntTable, ints
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.jit.struct import Struct
from pdptw_exact.pricing.graph import PricingGraph

BLANK = -1
"""Fills a row of nodes after its route, and a row of a cut's members."""

_MOVES_PER_SPELL = 30
"""A deep search has several spells. Each after the first begins by removing some requests."""
_MIN_REMOVED, _REMOVED_SPREAD = 2, 4
# A linear congruential generator, of which the high bits are used.
_MULTIPLIER, _MODULUS, _LOW_BITS = 48271, 2**31 - 1, 8
_OPTIMA_PER_START = 3
_MIN_TENURE, _TENURE_SPREAD = 2, 5
"""A request that has moved stays for so many moves, and up to so many more."""
_OTHER_REQUESTS = 40
"""Beside a start's own requests, so many of the nearest, for their duals, may move."""
_CUT_SIZE, _SIZE_OF_ONE_REQUEST = 3, 4
_STEPS_PER_WORK, _STEPS_PER_CALL, _WORK_PER_CALL = 150, 3_000_000, 100


class TabuSearch(Struct):
    """A forward graph with its duals, the routes to start from, and the route in hand."""

    graph: PricingGraph
    # By request: its pickup, which its delivery follows, or the start if it can't be served.
    pickup: Ints
    duals: Floats
    # By cut, which counts a route that has two of its members.
    members: IntTable
    penalties: Floats
    # Rows of nodes. Each start has `_OPTIMA_PER_START` rows for what is found, and their costs.
    starts: IntTable
    found: IntTable
    found_costs: Floats
    # By start: the requests that may move, and then blanks.
    movable: IntTable
    next_start: int
    spells: int
    random: int
    work: int

    # By position: the node, the span in which its service can start, and the load after it.
    size: int
    movable_count: int
    nodes: Ints
    earliest: Floats
    latest: Floats
    load: FloatTable
    # Whether it is too long or goes too far. It then only loses requests.
    passes_limit: bool
    # By node: its position. That of a pickup is 0 unless it is on the route.
    position: Ints
    # By request: its dual less the cuts' penalties that turn on it, and when it may move again.
    prize: Floats
    tabu_until: Ints
    # The best move so far: its cost, its request, and the positions that its stops are to follow.
    best: float
    best_request: int
    after_pickup: int
    after_delivery: int


@kernel
def _update(search: TabuSearch) -> float:
    """Work out the arrays of the route in hand; return its reduced cost, or infinity if late."""
    graph, nodes = search.graph, search.nodes
    cost, duration, distance, free_until = 0.0, 0.0, 0.0, graph.closes[START_NODE]
    search.earliest[0] = graph.opens[START_NODE]
    for k in range(search.movable_count):
        search.position[search.pickup[search.movable[search.next_start, k]]] = 0
    for k in range(1, search.size):
        node, time = nodes[k], graph.time[nodes[k - 1], nodes[k]]
        search.position[node] = k
        search.earliest[k] = max(search.earliest[k - 1] + time, graph.opens[node])
        if search.earliest[k] > graph.closes[node] + FEASIBILITY_TOL:
            return math.inf
        waiting = max(0.0, graph.opens[node] - free_until - time)
        free_until = max(search.earliest[k], min(free_until + time, graph.closes[node]))
        cost += graph.cost[nodes[k - 1], node] + graph.per_waiting * waiting
        duration += time + waiting
        distance += graph.distance[nodes[k - 1], node]
        if graph.opens_request[node]:
            cost -= search.duals[graph.request[node]]
        for dimension in range(len(search.load[k])):
            change = graph.load_change[node, dimension]
            search.load[k, dimension] = search.load[k - 1, dimension] + change
    fleet, vehicle = graph.problem.fleet, graph.vehicle
    excess = max(duration - fleet.max_duration[vehicle], distance - fleet.max_distance[vehicle])
    search.passes_limit = excess > FEASIBILITY_TOL
    search.latest[search.size - 1] = graph.closes[END_NODE]
    for k in range(search.size - 2, -1, -1):
        onward = search.latest[k + 1] - graph.time[nodes[k], nodes[k + 1]]
        search.latest[k] = min(graph.closes[nodes[k]], onward)
    return cost + _set_prizes(search)


@inline
def _is_served(search: TabuSearch, request: int) -> bool:
    return request != BLANK and bool(search.position[search.pickup[request]] > 0)


@inline
def _set_prizes(search: TabuSearch) -> float:
    """Fill `prize`, and return the penalties that the route pays."""
    paid = 0.0
    for k in range(search.movable_count):
        request = search.movable[search.next_start, k]
        search.prize[request] = search.duals[request]
    for cut in range(len(search.penalties)):
        members, served = search.members[cut], 0
        for k in range(_CUT_SIZE):
            served += 1 if _is_served(search, members[k]) else 0
        paid += search.penalties[cut] if served >= 2 else 0.0
        for k in range(_CUT_SIZE):
            others = served - 1 if _is_served(search, members[k]) else served
            if members[k] != BLANK and others == 1:
                search.prize[members[k]] -= search.penalties[cut]
    search.work += search.movable_count + _CUT_SIZE * len(search.penalties)
    return paid


@inline
def _detour(graph: PricingGraph, tail: int, node: int, head: int) -> float:
    return float(graph.cost[tail, node] + graph.cost[node, head] - graph.cost[tail, head])


@inline
def _try_removal(search: TabuSearch, request: int) -> None:
    graph, nodes, pickup = search.graph, search.nodes, search.pickup[request]
    first, last = search.position[pickup], search.position[pickup + 1]
    before, after = nodes[first - 1], nodes[last + 1]
    if last == first + 1:
        saved = graph.cost[before, pickup] + graph.cost[pickup, pickup + 1]
        saved += graph.cost[pickup + 1, after] - graph.cost[before, after]
    else:
        saved = _detour(graph, before, pickup, nodes[first + 1])
        saved += _detour(graph, nodes[last - 1], pickup + 1, after)
    if search.prize[request] - saved < search.best:
        search.best, search.best_request = search.prize[request] - saved, request


@inline
def _fits(search: TabuSearch, position: int, pickup: int) -> bool:
    graph, fits = search.graph, True
    for dimension in range(len(search.load[position])):
        load = search.load[position, dimension] + graph.load_change[pickup, dimension]
        fits &= load <= graph.problem.fleet.capacity[graph.vehicle, dimension] + FEASIBILITY_TOL
    return fits


@kernel
def _try_insertions(search: TabuSearch, request: int) -> None:
    graph, nodes, pickup = search.graph, search.nodes, search.pickup[request]
    delivery = pickup + 1
    for first in range(search.size - 1):
        search.work += 1
        if search.latest[first + 1] < graph.opens[pickup]:
            continue
        if search.earliest[first] > graph.closes[pickup]:
            return
        # The cost so far, with the way on from `tail` still to be paid.
        cost = graph.cost[nodes[first], pickup] - search.prize[request]
        time = max(search.earliest[first] + graph.time[nodes[first], pickup], graph.opens[pickup])
        tail = pickup
        for last in range(first, search.size - 1):
            search.work += 1
            if time > graph.closes[tail] or not _fits(search, last, pickup):
                break
            head = nodes[last + 1]
            cost -= graph.cost[nodes[last], head]
            whole = cost + graph.cost[tail, delivery] + graph.cost[delivery, head]
            start = max(time + graph.time[tail, delivery], graph.opens[delivery])
            onward = search.latest[last + 1] - graph.time[delivery, head]
            if whole < search.best and start <= min(graph.closes[delivery], onward):
                search.best, search.best_request = whole, request
                search.after_pickup, search.after_delivery = first, last
            cost += graph.cost[tail, head]
            time, tail = max(time + graph.time[tail, head], graph.opens[head]), head
            if cost >= search.best or time > search.latest[last + 1]:
                break


@inline
def _make_best_move(search: TabuSearch) -> None:
    nodes, pickup = search.nodes, search.pickup[search.best_request]
    if search.position[pickup]:
        kept = 0
        for k in range(search.size):
            if nodes[k] != pickup and nodes[k] != pickup + 1:
                nodes[kept] = nodes[k]
                kept += 1
        search.size = kept
        return
    for k in range(search.size - 1, search.after_pickup, -1):
        nodes[k + (2 if k > search.after_delivery else 1)] = nodes[k]
    nodes[search.after_pickup + 1], nodes[search.after_delivery + 2] = pickup, pickup + 1
    search.size += 2


@inline
def _keep(search: TabuSearch, cost: float) -> None:
    """Put the route in hand in place of the dearest that this start has led to, if it is new."""
    first = dearest = _OPTIMA_PER_START * search.next_start
    for row in range(first, first + _OPTIMA_PER_START):
        if search.found_costs[row] == cost:
            return
        if search.found_costs[row] > search.found_costs[dearest]:
            dearest = row
    if cost < search.found_costs[dearest]:
        search.found_costs[dearest] = cost
        for k in range(len(search.nodes)):
            search.found[dearest, k] = search.nodes[k] if k < search.size else BLANK


@inline
def _draw(search: TabuSearch, choices: int) -> int:
    search.random = search.random * _MULTIPLIER % _MODULUS
    return (search.random >> _LOW_BITS) % choices


@inline
def _remove_some(search: TabuSearch, move: int) -> None:
    """Remove the requests of some stops in a row, and make them tabu."""
    position = 1 + _draw(search, search.size)
    for _ in range(_MIN_REMOVED + _draw(search, _REMOVED_SPREAD)):
        if search.size > _SIZE_OF_ONE_REQUEST:
            position = min(position, search.size - 2)
            search.best_request = search.graph.request[search.nodes[position]]
            _make_best_move(search)
            search.tabu_until[search.best_request] = (
                move + _MIN_TENURE + _draw(search, _TENURE_SPREAD)
            )


@entry
def search_from_starts(search: TabuSearch, work: int) -> None:
    """Search from further starts, until so much more work is done."""
    pause_at = search.work + work
    while search.next_start < len(search.starts) and search.work < pause_at:
        start, search.size = search.starts[search.next_start], 0
        while search.size < len(start) and start[search.size] != BLANK:
            search.nodes[search.size] = start[search.size]
            search.size += 1
        movable, search.movable_count = search.movable[search.next_start], 0
        while search.movable_count < len(movable) and movable[search.movable_count] != BLANK:
            search.movable_count += 1
        for request in range(len(search.pickup)):
            search.tabu_until[request] = search.position[search.pickup[request]] = 0
        for move in range(search.spells * _MOVES_PER_SPELL):
            cost, search.best = _update(search), math.inf
            if cost == math.inf:
                break
            for k in range(search.movable_count):
                request = movable[k]
                if search.tabu_until[request] > move:
                    continue
                if _is_served(search, request):
                    _try_removal(search, request)
                elif not search.passes_limit:
                    _try_insertions(search, request)
            ends_spell = (move + 1) % _MOVES_PER_SPELL == 0
            # With a limit, the next insertion may pass it.
            is_last = search.best >= 0 or ends_spell or search.graph.has_limits
            if is_last and not search.passes_limit:
                _keep(search, cost)
            if ends_spell:
                _remove_some(search, move)
                continue
            if search.best == math.inf:
                continue
            _make_best_move(search)
            tenure = _MIN_TENURE + _draw(search, _TENURE_SPREAD)
            search.tabu_until[search.best_request] = move + 1 + tenure
        search.next_start += 1


def _movable_requests(
    graph: PricingGraph, starts: NDArray[np.int64], pickups: NDArray[np.int64], duals: Floats
) -> NDArray[np.int64]:
    """Return a row for each start, with its own requests and the most promising others."""
    lengths = np.count_nonzero(starts != BLANK, axis=1)
    rows = ints(len(starts), lengths.max(initial=0) // 2 + _OTHER_REQUESTS, fill=BLANK)
    requests = graph.request[pickups]
    ways_in, ways_out = graph.cost[:, pickups], graph.cost[pickups + 1].T.copy()
    for row, start, length in zip(rows, starts, lengths.tolist(), strict=True):
        nodes, is_own = start[:length], np.zeros(len(graph.opens), bool)
        is_own[nodes] = True
        scores = ways_in[nodes].min(axis=0) + ways_out[nodes].min(axis=0) - duals[requests]
        scores[is_own[pickups]] = -np.inf
        best = requests[np.argsort(scores, kind="stable")[: length // 2 + _OTHER_REQUESTS]]
        row[: len(best)] = best
    return rows


def improved_routes(
    graph: PricingGraph,
    starts: NDArray[np.int64],
    duals: NDArray[np.float64],
    cuts: Sequence[tuple[Sequence[int], float]],
    limit: float,
    budget: Budget,
    spells: int = 1,
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return routes below a limit near some others, as rows of nodes, and their reduced costs.

    Each request has two nodes in the graph, or none. A cut is given by its members and its penalty.
    """
    nodes, rows = len(graph.opens), _OPTIMA_PER_START * len(starts)
    pickups = np.arange(FIRST_STOP, nodes - 1)
    pickups = pickups[graph.request[pickups] == graph.request[pickups + 1]]
    movable = _movable_requests(graph, starts, pickups, duals)
    # The start, the end, and both stops of every request that may move.
    longest = 2 + 2 * movable.shape[1]
    search = TabuSearch(
        graph=graph,
        pickup=ints(len(duals), fill=START_NODE),
        duals=duals,
        members=ints(len(cuts), _CUT_SIZE, fill=BLANK),
        penalties=np.array([penalty for _, penalty in cuts]),
        starts=starts,
        spells=spells,
        random=1,
        movable=movable,
        found=ints(rows, longest),
        found_costs=np.full(rows, limit),
        nodes=ints(longest),
        earliest=np.zeros(nodes),
        latest=np.zeros(nodes),
        load=np.zeros(graph.load_change.shape),
        position=ints(nodes),
        prize=np.zeros(len(duals)),
        tabu_until=ints(len(duals)),
    )
    search.pickup[graph.request[pickups]] = pickups
    for row, (members, _) in zip(search.members, cuts, strict=True):
        row[: len(members)] = members
    while search.next_start < len(starts):
        search.work = 0
        search_from_starts(search, _STEPS_PER_CALL)
        budget.check(_WORK_PER_CALL + search.work / _STEPS_PER_WORK)
    is_found = search.found_costs < limit
    return search.found[is_found], search.found_costs[is_found]
