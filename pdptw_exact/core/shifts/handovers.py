"""The best handovers for a sequence of stops, by depth-first branch and bound over its shifts.

With fixed travel times a shift's cost, duration and return depend only on its stops and on when it
may leave, and none rises if that is sooner. Under periods its cost is a lower bound, and
`joint_departures` costs the shifts so far. docs/proofs.md has the argument.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.departure import compute_piece, schedule_by_pieces
from pdptw_exact.core.evaluation_buffer import EvaluationBuffer, longest_route, new_buffer
from pdptw_exact.core.evaluator import (
    fill_timetable,
    keeps_untimed_rules,
    schedule_time_independent,
)
from pdptw_exact.core.problem import END, FEASIBILITY_TOL, HANDOVER, NodeSequence, ProblemData
from pdptw_exact.core.shifts.joint_departures import (
    JointSchedule,
    new_joint_schedule,
    schedule_jointly,
)
from pdptw_exact.core.travel import distance_in, time_in
from pdptw_exact.jit.arrays import Flags, Floats, Ints, ints
from pdptw_exact.jit.decorators import entry, kernel
from pdptw_exact.jit.struct import Struct

_LEGS_PER_WORK, _LEGS_PER_CALL = 50, 1_000_000
_TIE = 1e-13
"""A placing must be able to save this share of the best one's cost, which is more than rounding."""
_ROUNDING_TOL = 1e-9
_NO_SHIFT = -1


class Tally(Struct):
    """By gap or by shift, what a part of a route comes to."""

    cost: Floats
    duration: Floats
    distance: Floats


class HandoverSearch(Struct):
    """Some routes without handovers, and the state of the search, which can be taken up again.

    A route's *gap* g lies before its stop g, counted from 0, or before its end.
    """

    # Route r has the nodes from first[r] up to, but not including, first[r + 1].
    first: Ints
    nodes: Ints
    # The results: by route its least cost, and by entry of `nodes` whether a handover precedes it.
    costs: Floats
    has_handover: Flags
    # The route in hand, its number of stops, and its least cost so far beside the fixed one.
    route: int
    stops: int
    best: float
    shifts_tried: int
    work: int

    # By gap, from legs and services alone: the least that all after a handover there comes to, and
    # the least that a handover there adds to the cost.
    rest: Tally
    detour: Floats
    # By gap: the soonest that a handover there can be over, and the least cost after it with
    # waiting and overtime, or 0 until that is worked out.
    soonest: Floats
    scheduled_rest: Floats
    # By gap: the cheapest way met so far to a handover there, and when that is over.
    cheapest: Tally
    cheapest_ready: Floats

    # The shift being tried, or `_NO_SHIFT` between routes. By shift: its first gap, the gap that it
    # is tried to end at, when it may leave, and all before it.
    shift: int
    begins: Ints
    ends: Ints
    ready: Floats
    before: Tally
    joint: JointSchedule


def at_best_handovers(
    problem: ProblemData, routes: Sequence[NodeSequence], budget: Budget
) -> list[tuple[NodeSequence, float]]:
    """Return some routes without handovers at their best ones, each with its `lower_bound`."""
    first = np.cumsum([0, *map(len, routes)])
    search = best_handovers(problem, first, np.fromiter(itertools.chain(*routes), int), budget)
    gaps = np.flatnonzero(search.has_handover)
    starts = search.nodes[first[np.searchsorted(first, gaps, side="right") - 1]]
    nodes = np.insert(search.nodes, gaps, starts + HANDOVER).tolist()
    spans = itertools.pairwise((first + np.searchsorted(gaps, first)).tolist())
    placed = (tuple(nodes[begins:ends]) for begins, ends in spans)
    return list(zip(placed, search.costs.tolist(), strict=True))


def best_handovers(
    problem: ProblemData, first: NDArray[np.int64], nodes: NDArray[np.int64], budget: Budget
) -> HandoverSearch:
    """Return the finished search of routes that are laid end to end. No visit may be fixed."""
    room, buffer = longest_route(problem), new_buffer(problem)
    times_and_costs = "detour", "soonest", "scheduled_rest", "cheapest_ready", "ready"
    search = HandoverSearch(
        first=first,
        nodes=nodes,
        costs=np.zeros(len(first) - 1),
        has_handover=np.zeros(len(nodes), bool),
        shift=_NO_SHIFT,
        begins=ints(room),
        ends=ints(room),
        joint=new_joint_schedule(problem),
        **{name: np.zeros(room) for name in times_and_costs},
        **{
            name: Tally(cost=np.zeros(room), duration=np.zeros(room), distance=np.zeros(room))
            for name in ("rest", "cheapest", "before")
        },
    )
    while search.route < len(search.costs):
        search.work = 0
        search_handovers(problem, buffer, search)
        budget.check(search.work / _LEGS_PER_WORK)
    return search


@kernel
def _least_leg(
    problem: ProblemData, vehicle: int, crew: int, tail: int, head: int
) -> tuple[float, float, float]:
    """Return a leg's least cost, time and distance over all periods."""
    fleet, travel = problem.fleet, problem.travel
    origin, target = problem.nodes.location[tail], problem.nodes.location[head]
    time, distance = math.inf, math.inf
    for period in range(travel.period_count[vehicle]):
        time = min(time, time_in(travel, vehicle, period, origin, target))
        distance = min(distance, distance_in(travel, vehicle, period, origin, target))
    if time == math.inf:
        return math.inf, math.inf, math.inf
    per_time = fleet.per_driving[vehicle] + fleet.per_worker[vehicle] * crew
    return per_time * time + fleet.per_distance[vehicle] * distance, time, distance


@kernel
def _bound_by_legs(problem: ProblemData, search: HandoverSearch, crew: int) -> None:
    """Fill `rest` and `detour`."""
    nodes, fleet, rest, first = (
        problem.nodes,
        problem.fleet,
        search.rest,
        search.first[search.route],
    )
    start = search.nodes[first]
    vehicle, cost, duration, distance = nodes.vehicle[start], 0.0, 0.0, 0.0
    per_service = fleet.per_service[vehicle] + fleet.per_worker[vehicle] * crew
    for gap in range(search.stops, -1, -1):
        tail, head = search.nodes[first + gap], search.nodes[first + gap + 1]
        direct_cost, direct_time, direct_distance = _least_leg(problem, vehicle, crew, tail, head)
        home_cost, home_time, home_distance = _least_leg(problem, vehicle, crew, tail, start)
        out_cost, out_time, out_distance = _least_leg(problem, vehicle, crew, start, head)
        rest.cost[gap], rest.duration[gap] = out_cost + cost, out_time + duration
        rest.distance[gap] = out_distance + distance
        by_depot = home_cost + out_cost
        search.detour[gap] = by_depot - direct_cost if direct_cost < by_depot else 0.0
        cost += min(direct_cost, by_depot) + per_service * nodes.service[tail]
        duration += min(direct_time, home_time + out_time) + nodes.service[tail]
        distance += min(direct_distance, home_distance + out_distance)


@kernel
def _schedule_shift(
    problem: ProblemData,
    buffer: EvaluationBuffer,
    search: HandoverSearch,
    gaps: tuple[int, int],
    ready: float,
) -> float:
    """Return the least cost of the shift between two gaps; past the last gap lies the route's end.

    Leave in the buffer its earliest return, and a duration and a distance that it can't beat.
    """
    (begins, ends), first = gaps, search.first[search.route]
    nodes, start = problem.nodes, search.nodes[first]
    vehicle, last = nodes.vehicle[start], min(ends, search.stops) - begins + 1
    buffer.nodes[0], buffer.size, buffer.shifts = start, last + 1, 0
    for position in range(1, last):
        buffer.nodes[position] = search.nodes[first + begins + position]
    buffer.nodes[last] = start + (END if ends > search.stops else HANDOVER)
    buffer.duration, buffer.distance = 0.0, 0.0
    if problem.rules.are_timed:
        fill_timetable(problem, buffer)
    search.work += last * problem.travel.period_count[vehicle] ** 2
    if problem.travel.period_count[vehicle] == 1:
        return schedule_time_independent(problem, buffer, 0, last, ready)
    if not compute_piece(problem, buffer, 0, last, ready, nodes.closes[buffer.nodes[last]]):
        return math.inf
    earliest_return, duration, distance = buffer.piece.arrival, buffer.piece.service, 0.0
    cost = schedule_by_pieces(problem, buffer, 0, last, ready)
    for position in range(last):
        tail, head = buffer.nodes[position], buffer.nodes[position + 1]
        _, leg_time, leg_distance = _least_leg(problem, vehicle, buffer.crew, tail, head)
        duration, distance = duration + leg_time, distance + leg_distance
    buffer.return_time, buffer.duration, buffer.distance = earliest_return, duration, distance
    return cost


@kernel
def _bound_by_shifts(
    problem: ProblemData, buffer: EvaluationBuffer, search: HandoverSearch
) -> None:
    """Fill `scheduled_rest`, with each shift free to leave as soon as it ever could."""
    nodes, first, stops = problem.nodes, search.first[search.route], search.stops
    start = search.nodes[first]
    vehicle, leaves = nodes.vehicle[start], nodes.opens[start]
    for gap in range(stops + 1):
        tail, head = search.nodes[first + gap], search.nodes[first + gap + 1]
        _, direct, _ = _least_leg(problem, vehicle, 0, tail, head)
        _, home, _ = _least_leg(problem, vehicle, 0, tail, start)
        _, out, _ = _least_leg(problem, vehicle, 0, start, head)
        search.soonest[gap] = leaves + home + nodes.service[start + HANDOVER] if gap else leaves
        arrival = min(leaves + direct, search.soonest[gap] + out)
        leaves = max(arrival, nodes.opens[head]) + nodes.service[head]
    for begins in range(stops, -1, -1):
        least, ready = math.inf, search.soonest[begins]
        for ends in range(stops + 1, begins, -1):
            after = search.scheduled_rest[ends] if ends <= stops else 0.0
            if after < least and ready < math.inf:
                cost = _schedule_shift(problem, buffer, search, (begins, ends), ready)
                least = min(least, cost + after)
        search.scheduled_rest[begins] = least


@kernel
def _joint_cost(problem: ProblemData, buffer: EvaluationBuffer, search: HandoverSearch) -> float:
    """Return a bound on the cost, beside the fixed one, of the shifts up to the one in hand."""
    first, crew = search.first[search.route], buffer.crew
    start = search.nodes[first]
    buffer.nodes[0], buffer.size = start, 1
    for shift in range(search.shift + 1):
        ends = search.ends[shift]
        for gap in range(search.begins[shift], min(ends, search.stops)):
            buffer.nodes[buffer.size] = search.nodes[first + gap + 1]
            buffer.size += 1
        buffer.nodes[buffer.size] = start + (END if ends > search.stops else HANDOVER)
        buffer.size += 1
    schedule_jointly(problem, buffer, search.joint)
    search.work += search.joint.shifts.work
    # The stops so far may need a smaller crew than the whole route.
    buffer.crew = crew
    return float(search.joint.bound - problem.fleet.fixed[problem.nodes.vehicle[start]])


@kernel
def _finish_placing(search: HandoverSearch, cost: float) -> None:
    """Keep the placing that has reached the route's end at some cost, if it is the best so far."""
    first = search.first[search.route]
    if cost < search.best:
        search.best = cost
        for gap in range(search.stops + 1):
            search.has_handover[first + gap + 1] = False
        for shift in range(search.shift):
            search.has_handover[first + search.ends[shift] + 1] = True


@kernel
def _is_dominated(problem: ProblemData, search: HandoverSearch, vehicle: int, shift: int) -> bool:
    """Whether the cheapest way to the gap at which a shift begins is as good in all as this way.

    This way takes its place if it is cheaper. Under periods no two ways can be compared.
    """
    fleet, before, cheapest, gap = (
        problem.fleet,
        search.before,
        search.cheapest,
        search.begins[shift],
    )
    if problem.travel.period_count[vehicle] > 1:
        return False
    if before.cost[shift] < cheapest.cost[gap]:
        cheapest.cost[gap], search.cheapest_ready[gap] = before.cost[shift], search.ready[shift]
        cheapest.duration[gap] = before.duration[shift]
        cheapest.distance[gap] = before.distance[shift]
        return False
    is_shorter = before.duration[shift] < cheapest.duration[gap]
    is_nearer = before.distance[shift] < cheapest.distance[gap]
    return not (
        search.ready[shift] < search.cheapest_ready[gap]
        or (is_shorter and fleet.max_duration[vehicle] < math.inf)
        or (is_nearer and fleet.max_distance[vehicle] < math.inf)
    )


@kernel
def _try_next_shift(problem: ProblemData, buffer: EvaluationBuffer, search: HandoverSearch) -> None:
    """Take one step: end the shift in hand a gap sooner, and go on from there or give that up."""
    fleet, before, rest, shift = problem.fleet, search.before, search.rest, search.shift
    search.ends[shift] -= 1
    begins, ends = search.begins[shift], search.ends[shift]
    start = search.nodes[search.first[search.route]]
    vehicle, is_last = problem.nodes.vehicle[start], ends > search.stops
    if ends <= begins or not (is_last or fleet.may_serve[vehicle, start + HANDOVER]):
        search.shift -= 1
        return
    cutoff = search.best * (1 - _TIE)
    by_legs = rest.cost[begins] + (0.0 if is_last else search.detour[ends])
    if before.cost[shift] + max(by_legs, search.scheduled_rest[begins]) >= cutoff:
        return
    search.shifts_tried += 1
    if search.shifts_tried == (search.stops + 1) ** 2 // 2:
        # The better bound takes about as long as the search has by now.
        _bound_by_shifts(problem, buffer, search)
    cost = before.cost[shift]
    cost += _schedule_shift(problem, buffer, search, (begins, ends), search.ready[shift])
    duration = before.duration[shift] + buffer.duration
    distance = before.distance[shift] + buffer.distance
    # Bounds on the rest are added in another order than the evaluator's.
    duration_after = 0.0 if is_last else rest.duration[ends] - _ROUNDING_TOL
    distance_after = 0.0 if is_last else rest.distance[ends] - _ROUNDING_TOL
    if (
        cost >= cutoff
        or duration + duration_after > fleet.max_duration[vehicle] + FEASIBILITY_TOL
        or distance + distance_after > fleet.max_distance[vehicle] + FEASIBILITY_TOL
    ):
        return
    ready = buffer.return_time + problem.nodes.service[start + HANDOVER]
    if shift and problem.travel.period_count[vehicle] > 1:
        if not is_last and cost + max(rest.cost[ends], search.scheduled_rest[ends]) >= cutoff:
            return
        cost = max(cost, _joint_cost(problem, buffer, search))
    if is_last:
        _finish_placing(search, cost)
        return
    shift += 1
    search.begins[shift], search.ends[shift] = ends, search.stops + 2
    search.ready[shift] = ready
    before.cost[shift], before.duration[shift], before.distance[shift] = cost, duration, distance
    if not _is_dominated(problem, search, vehicle, shift):
        search.shift = shift


@kernel
def _begin_route(problem: ProblemData, buffer: EvaluationBuffer, search: HandoverSearch) -> None:
    """Set up the search of the next route, unless it breaks a rule that no handover can mend."""
    first = search.first[search.route]
    buffer.size = search.first[search.route + 1] - first
    for position in range(buffer.size):
        buffer.nodes[position] = search.nodes[first + position]
    start = buffer.nodes[0]
    search.stops, search.best, search.shifts_tried = buffer.size - 2, math.inf, 0
    search.work += buffer.size
    if not keeps_untimed_rules(problem, buffer):
        return
    _bound_by_legs(problem, search, buffer.crew)
    for gap in range(search.stops + 1):
        search.cheapest.cost[gap], search.scheduled_rest[gap] = math.inf, 0.0
    search.shift, search.begins[0], search.ends[0] = 0, 0, search.stops + 2
    search.ready[0] = problem.nodes.opens[start]


@entry
def search_handovers(
    problem: ProblemData, buffer: EvaluationBuffer, search: HandoverSearch
) -> None:
    """Go on for some work. Where routes are only counted, any feasible placing will do."""
    while search.route < len(search.costs) and search.work <= _LEGS_PER_CALL:
        if search.shift == _NO_SHIFT:
            _begin_route(problem, buffer, search)
        else:
            _try_next_shift(problem, buffer, search)
        is_settled = problem.counts_routes and search.best < math.inf
        if search.shift == _NO_SHIFT or is_settled:
            vehicle = problem.nodes.vehicle[search.nodes[search.first[search.route]]]
            running = 0.0 if is_settled else search.best
            search.costs[search.route] = problem.fleet.fixed[vehicle] + running
            search.route, search.shift = search.route + 1, _NO_SHIFT
