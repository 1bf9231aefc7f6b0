"""The best legs for a route's breaks, by depth-first branch and bound along the route.

A break on a leg lengthens the leg, ends the window of the stop before, and opens that of the stop
after. So once all are placed, `settle` finds the best times. docs/developers/rules.md has the
argument.
"""

import math

import numpy as np

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import FEASIBILITY_TOL, ProblemData
from pdptw_exact.core.scheduling.dominance import (
    add_details,
    describe_way,
    forget_ways,
    is_dominated,
)
from pdptw_exact.core.scheduling.starts import (
    lay_out_legs,
    rate_for_time,
    record_times,
    set_windows,
    settle,
)
from pdptw_exact.core.scheduling.timetable import PartialSchedule, Timetable
from pdptw_exact.jit.arrays import FlagTable, FloatCube, FloatTable, Ints, IntTable, ints
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.jit.struct import Struct

_TIE = 1e-9
"""Costs and times this close are equal."""
_PLAIN_STEPS_PER_STATE = 2
"""Where dominance needs the times of the whole way, it begins once the search is so long."""


class BreakTable(Struct):
    """By vehicle, then by break in order, then by window in order."""

    count: Ints
    # The break's position among the vehicle's as written.
    index: IntTable
    duration: FloatTable
    always: FlagTable
    window_count: IntTable
    opens: FloatCube
    closes: FloatCube
    # With a last entry for no break at all. If the breaks before this one lie before the route, the
    # earliest departure; and if this one and all after it lie after the route, the latest return.
    # Each is infinite where that can't be.
    departure_after: FloatTable
    return_before: FloatTable


def new_break_table(vehicles: int, breaks: int, windows: int) -> BreakTable:
    """Return a table with room for so many of each, in which no vehicle has a break yet."""
    return BreakTable(
        count=ints(vehicles),
        index=ints(vehicles, breaks),
        duration=np.zeros((vehicles, breaks)),
        window_count=ints(vehicles, breaks),
        opens=np.full((vehicles, breaks, windows), -math.inf),
        closes=np.zeros((vehicles, breaks, windows)),
        departure_after=np.full((vehicles, breaks + 1), -math.inf),
        return_before=np.full((vehicles, breaks + 1), math.inf),
        always=np.zeros((vehicles, breaks), bool),
    )


@inline
def _start_path(timetable: Timetable, taken: int, departure: float) -> None:
    """Begin at the start, with so many breaks over by the earliest departure."""
    first = timetable.path[0]
    first.position, first.taken, first.tried = 0, taken, 0
    first.earliest, first.elapsed, first.latest_departure = departure, 0.0, timetable.closes[0]
    first.lateness, first.total_rest, first.rest, first.rest_ends = 0.0, 0.0, 0.0, -math.inf


@inline
def _take_break(
    timetable: Timetable, step: PartialSchedule, window: tuple[float, float], duration: float
) -> bool:
    """Add a break to a partial schedule's leg; return whether it begins within its window."""
    opens, closes = window
    before = timetable.service[step.position] + step.rest
    begins = max(step.earliest + before, step.rest_ends, opens)
    step.latest_departure = min(step.latest_departure, closes - before - step.elapsed)
    step.break_opens, step.break_closes = window
    step.rest_ends = max(step.rest_ends, opens) + duration
    step.rest += duration
    step.total_rest += duration
    step.taken += 1
    return bool(begins <= closes + FEASIBILITY_TOL)


@inline
def _drive_on(problem: ProblemData, buffer: EvaluationBuffer, step: PartialSchedule) -> bool:
    """Take a partial schedule to the next position; return whether it is in time there."""
    timetable, position = buffer.timetable, step.position + 1
    takes = timetable.takes[step.position] + step.rest
    opens = max(problem.nodes.opens[buffer.nodes[position]], step.rest_ends)
    step.earliest = max(step.earliest + takes, opens)
    step.elapsed += takes
    step.latest_departure = min(step.latest_departure, timetable.closes[position] - step.elapsed)
    step.position, step.rest, step.rest_ends = position, 0.0, -math.inf
    if timetable.has_lateness and timetable.late_cost[position]:
        late = max(0.0, step.earliest - timetable.due[position])
        step.lateness += timetable.late_cost[position] * late
    return bool(step.earliest <= timetable.closes[position] + FEASIBILITY_TOL)


@kernel
def _set_windows_of_path(buffer: EvaluationBuffer, depth: int) -> None:
    """Do as `set_windows` does, with the breaks of the path that ends at a depth."""
    timetable, path = buffer.timetable, buffer.timetable.path
    for number in range(depth + 1):
        step, position = path[number], path[number].position
        if number == 0 or position > path[number - 1].position:
            timetable.elapsed[position] = step.elapsed
            timetable.least_offset[position] = step.earliest - step.elapsed
            timetable.most_offset[position] = timetable.closes[position] - step.elapsed
        else:
            before = timetable.service[position] + path[number - 1].rest
            most = step.break_closes - before - step.elapsed
            timetable.most_offset[position] = min(timetable.most_offset[position], most)
    timetable.rest = path[depth].total_rest


@kernel
def _record_breaks(indices: Ints, timetable: Timetable, depth: int, departure: float) -> None:
    """List the breaks of a settled path, each as early as it can be."""
    path, timetable.break_count = timetable.path, 0
    for number in range(1, depth + 1):
        before, position = path[number - 1], path[number].position
        if position == before.position:
            start = max(timetable.least_offset[position], departure) + before.elapsed
            free = max(start + timetable.service[position] + before.rest, before.rest_ends)
            timetable.break_index[timetable.break_count] = indices[before.taken]
            timetable.break_leg[timetable.break_count] = position
            timetable.break_start[timetable.break_count] = max(free, path[number].break_opens)
            timetable.break_count += 1


@inline
def _next_step(
    breaks: BreakTable, problem: ProblemData, buffer: EvaluationBuffer, depth: int
) -> tuple[bool, bool]:
    """Put the next way to go on from a depth below it; return whether there is one, and in time.

    The ways are the next break in each of its windows, and driving on. That goes first if the
    break can still begin at its opening after the next stop.
    """
    timetable, vehicle = buffer.timetable, problem.nodes.vehicle[buffer.nodes[0]]
    here, step = timetable.path[depth], timetable.path[depth + 1]
    rest, windows, drives_first = here.taken, 0, True
    if rest < breaks.count[vehicle]:
        windows = breaks.window_count[vehicle, rest]
        leaves = here.earliest + timetable.takes[here.position] + here.rest
        drives_first = (
            leaves + timetable.service[here.position + 1] <= breaks.opens[vehicle, rest, 0]
        )
    way = here.tried - 1 if drives_first else here.tried
    if here.tried > windows:
        return False, False
    here.tried += 1
    timetable.path[depth + 1] = here
    step.tried = 0
    if 0 <= way < windows:
        window = breaks.opens[vehicle, rest, way], breaks.closes[vehicle, rest, way]
        return True, _take_break(timetable, step, window, breaks.duration[vehicle, rest])
    if not _drive_on(problem, buffer, step):
        return True, False
    latest = breaks.closes[vehicle, rest, windows - 1] if windows else math.inf
    return True, step.earliest + timetable.service[step.position] <= latest + FEASIBILITY_TOL


@inline
def _needs_details(timetable: Timetable, with_duration: bool) -> bool:
    return bool(timetable.ride_count > 0 or (timetable.has_lateness and with_duration))


@inline
def _is_worth_going_on(
    problem: ProblemData, buffer: EvaluationBuffer, depth: int, state: int, with_duration: bool
) -> bool:
    """Whether the path, which has just reached a position, keeps its rides and is not dominated."""
    timetable, step = buffer.timetable, buffer.timetable.path[depth]
    describe_way(timetable, step)
    if _needs_details(timetable, with_duration):
        _set_windows_of_path(buffer, depth)
        keeps_rides, is_comparable = add_details(problem, buffer, step.position)
        if not is_comparable:
            return keeps_rides
    return not is_dominated(timetable, state, with_duration)


@inline
def _earliest_return(problem: ProblemData, buffer: EvaluationBuffer, ready: float) -> float:
    """Return that of the route without breaks."""
    for position in range(1, buffer.size):
        opens = problem.nodes.opens[buffer.nodes[position]]
        ready = max(ready + buffer.timetable.takes[position - 1], opens)
    return ready


@inline
def _rest_ahead(
    breaks: BreakTable, vehicle: int, step: PartialSchedule, work: float, earliest_return: float
) -> float:
    """Return the length of the further breaks that can't lie after the return."""
    returns, rest = step.earliest - step.elapsed + step.total_rest + work, 0.0
    for number in range(step.taken, breaks.count[vehicle]):
        limit = breaks.return_before[vehicle, number] + 2 * FEASIBILITY_TOL
        if max(returns + rest, earliest_return) <= limit:
            break
        rest += breaks.duration[vehicle, number]
    return rest


@inline
def _may_win(cost: float, waiting: float, best: tuple[float, float], is_final: bool) -> bool:
    """Whether a cost and a waiting beat the best. Waiting breaks ties only in a final schedule."""
    best_cost, best_waiting = best
    if cost < best_cost - _TIE:
        return True
    return is_final and cost <= best_cost + _TIE and waiting < best_waiting - _TIE


@kernel
def schedule_with_breaks(
    breaks: BreakTable, problem: ProblemData, buffer: EvaluationBuffer, ready: float
) -> float:
    """Do as `schedule_without_breaks` does, with the vehicle's breaks at their best."""
    timetable, fleet, last = buffer.timetable, problem.fleet, buffer.size - 1
    vehicle, has_rides = problem.nodes.vehicle[buffer.nodes[0]], timetable.ride_count > 0
    without_waiting = lay_out_legs(problem, buffer, ready)
    if without_waiting == math.inf:
        return math.inf
    # Breaks only add constraints, so no placing costs less than having none.
    least_cost = 0.0
    if has_rides or timetable.has_lateness:
        set_windows(problem, buffer, ready)
        least_cost, _, _ = settle(problem, buffer)
        if least_cost == math.inf:
            return math.inf
    per_time, per_lateness = rate_for_time(problem, buffer), fleet.per_lateness[vehicle]
    most_waiting = fleet.max_duration[vehicle] + FEASIBILITY_TOL - timetable.work
    duration_matters = per_time > 0 or most_waiting < math.inf or timetable.is_final
    states, plain_steps = breaks.count[vehicle] + 1, 0
    forget_ways(timetable, buffer.size * states)
    if _needs_details(timetable, duration_matters):
        plain_steps = _PLAIN_STEPS_PER_STATE * buffer.size * states
    earliest_return = _earliest_return(problem, buffer, ready) if duration_matters else ready

    best = math.inf, math.inf
    for before in range(states):
        departure = max(ready, breaks.departure_after[vehicle, before])
        if departure > timetable.closes[0] + FEASIBILITY_TOL:
            break
        _start_path(timetable, before, departure)
        depth = 0
        while depth >= 0 and _may_win(least_cost, 0.0, best, timetable.is_final):
            exists, is_in_time = _next_step(breaks, problem, buffer, depth)
            if not exists:
                depth -= 1
            if not is_in_time:
                continue
            step = timetable.path[depth + 1]
            waiting = step.total_rest + max(
                0.0, step.earliest - step.elapsed - max(departure, step.latest_departure)
            )
            if duration_matters:
                waiting += _rest_ahead(breaks, vehicle, step, timetable.work, earliest_return)
            cost = per_time * waiting + per_lateness * step.lateness
            if waiting > most_waiting or not _may_win(cost, waiting, best, timetable.is_final):
                continue
            if step.position == last:
                return_by = breaks.return_before[vehicle, step.taken]
                if step.earliest > return_by + FEASIBILITY_TOL:
                    continue
                _set_windows_of_path(buffer, depth + 1)
                most = min(timetable.most_offset[last], return_by - step.elapsed)
                timetable.most_offset[last] = most
                cost, leaves, waiting = settle(problem, buffer)
                if cost < math.inf and _may_win(cost, waiting, best, timetable.is_final):
                    best = cost, waiting
                    record_times(buffer, leaves, waiting)
                    if timetable.is_final:
                        _record_breaks(breaks.index[vehicle], timetable, depth + 1, leaves)
                continue
            plain_steps -= 1
            if plain_steps < 0 and step.position > timetable.path[depth].position:
                state = step.position * states + step.taken
                if not _is_worth_going_on(problem, buffer, depth + 1, state, duration_matters):
                    continue
            depth += 1
    return without_waiting + best[0]
