"""The search's test of an insertion against windows, with setups and breaks.

A *state* is a number of breaks taken. Each visit is marked with its earliest and its latest
departure in each state. An insertion is then followed only from the visit before it to the one
after it, which takes constant time for a single stop. Breaks past the first few are left out.
Each `setup` here is by node.
"""

import math

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import FEASIBILITY_TOL, ProblemData
from pdptw_exact.core.rules.hooks import EARLIEST_DEPARTURE, FIRST_OWN_MARK, LATEST_START, Proposal
from pdptw_exact.core.scheduling.breaks import BreakTable
from pdptw_exact.core.travel import time_in
from pdptw_exact.jit.arrays import Floats, FloatTable
from pdptw_exact.jit.decorators import inline

_MAX_STATES = 4
_NODE = FIRST_OWN_MARK
_EARLIEST, _LATEST, _TRIED = (_NODE + 1 + block * _MAX_STATES for block in range(3))
"""The marks of a visit: its node, and by state its two departures and room for trying a third."""
_MARGIN = 3 * FEASIBILITY_TOL


@inline
def _states(breaks: BreakTable, vehicle: int) -> int:
    return int(min(_MAX_STATES, breaks.count[vehicle] + 1))


@inline
def _leg(
    setup: Floats, problem: ProblemData, vehicle: int, arc: tuple[int, int]
) -> tuple[float, float]:
    """Return the travel time between two nodes, and the setup and service at the second."""
    nodes, (tail, head) = problem.nodes, arc
    origin, target = nodes.location[tail], nodes.location[head]
    stay = nodes.service[head] + (setup[head] if origin != target else 0.0)
    return time_in(problem.travel, vehicle, 0, origin, target), stay


@inline
def _end_of_break(breaks: BreakTable, vehicle: int, rest: int, free: float) -> float:
    """Return the earliest that a break is over, if it begins from some time on."""
    for window in range(breaks.window_count[vehicle, rest]):
        if free <= breaks.closes[vehicle, rest, window] + _MARGIN:
            return float(
                max(free, breaks.opens[vehicle, rest, window]) + breaks.duration[vehicle, rest]
            )
    return math.inf


@inline
def _start_of_break(breaks: BreakTable, vehicle: int, rest: int, over_by: float) -> float:
    """Return the latest that a break begins, if it must be over by some time."""
    begins = over_by - breaks.duration[vehicle, rest]
    for window in range(breaks.window_count[vehicle, rest] - 1, -1, -1):
        if begins >= breaks.opens[vehicle, rest, window] - _MARGIN:
            return float(min(begins, breaks.closes[vehicle, rest, window] + _MARGIN))
    return -math.inf


@inline
def _advance(
    breaks: BreakTable,
    setup: Floats,
    problem: ProblemData,
    vehicle: int,
    arc: tuple[int, int],
    row: Floats,
) -> bool:
    """Take the departures being tried along an arc; return whether any is in time."""
    (travel, stay), states, is_in_time = (
        _leg(setup, problem, vehicle, arc),
        _states(breaks, vehicle),
        False,
    )
    for state in range(states - 1, -1, -1):
        free = row[_TRIED + state]
        row[_TRIED + state] = arrival = free + travel
        for rest in range(state, states - 1):
            free = _end_of_break(breaks, vehicle, rest, free)
            arrival += breaks.duration[vehicle, rest]
            row[_TRIED + rest + 1] = min(row[_TRIED + rest + 1], max(arrival, free))
    opens, closes = problem.nodes.opens[arc[1]], problem.nodes.closes[arc[1]] + _MARGIN
    for state in range(states):
        start = max(row[_TRIED + state], opens)
        row[_TRIED + state] = start + stay if start <= closes else math.inf
        is_in_time |= start <= closes
    return is_in_time


@inline
def _mark_latest(
    breaks: BreakTable,
    setup: Floats,
    problem: ProblemData,
    vehicle: int,
    row: Floats,
    following: Floats,
) -> None:
    """Set a visit's latest departures from those of the next."""
    head, states = int(following[_NODE]), _states(breaks, vehicle)
    travel, stay = _leg(setup, problem, vehicle, (int(row[_NODE]), head))
    for state in range(states):
        row[_LATEST + state] = -math.inf
    for state in range(states):
        over_by = min(problem.nodes.closes[head] + _MARGIN, following[_LATEST + state] - stay)
        if over_by < problem.nodes.opens[head]:
            continue
        leaves = over_by - travel
        row[_LATEST + state] = max(row[_LATEST + state], leaves)
        for rest in range(state - 1, -1, -1):
            over_by = _start_of_break(breaks, vehicle, rest, over_by)
            leaves -= breaks.duration[vehicle, rest]
            row[_LATEST + rest] = max(row[_LATEST + rest], min(leaves, over_by))


@inline
def mark_departures(
    breaks: BreakTable,
    setup: Floats,
    problem: ProblemData,
    buffer: EvaluationBuffer,
    marks: FloatTable,
    first: int,
) -> bool:
    """Do as `hooks.mark` says. A visit's own setup is left out of its latest start."""
    nodes, vehicle = problem.nodes, problem.nodes.vehicle[buffer.nodes[0]]
    if problem.travel.period_count[vehicle] > 1:
        return False
    states, last, tried = _states(breaks, vehicle), first + buffer.size - 1, marks[first]
    has_more_breaks = states <= breaks.count[vehicle]
    for state in range(states):
        tried[_TRIED + state] = max(
            nodes.opens[buffer.nodes[0]], breaks.departure_after[vehicle, state]
        )
        is_open = has_more_breaks and state == states - 1
        marks[last, _LATEST + state] = (
            math.inf if is_open else breaks.return_before[vehicle, state] + _MARGIN
        )
    for position in range(buffer.size):
        marks[first + position, _NODE] = buffer.nodes[position]
        if position:
            _advance(
                breaks,
                setup,
                problem,
                vehicle,
                (buffer.nodes[position - 1], buffer.nodes[position]),
                tried,
            )
        for state in range(states):
            marks[first + position, _EARLIEST + state] = tried[_TRIED + state]
    for visit in range(last, first - 1, -1):
        row, earliest, latest = marks[visit], math.inf, -math.inf
        if visit < last:
            _mark_latest(breaks, setup, problem, vehicle, row, marks[visit + 1])
        for state in range(states):
            if row[_EARLIEST + state] < min(math.inf, row[_LATEST + state] + _MARGIN):
                earliest = min(earliest, row[_EARLIEST + state])
                latest = max(latest, row[_LATEST + state])
        row[EARLIEST_DEPARTURE], row[LATEST_START] = (
            earliest,
            latest - nodes.service[int(row[_NODE])],
        )
    return True


@inline
def keeps_windows(
    breaks: BreakTable, setup: Floats, problem: ProblemData, marks: FloatTable, new: Proposal
) -> bool:
    """Do as `hooks.admits` says."""
    vehicle, row = new.vehicle, marks[new.first_after]
    if problem.travel.period_count[vehicle] > 1:
        return True
    states, tail = _states(breaks, vehicle), int(row[_NODE])
    for state in range(states):
        row[_TRIED + state] = row[_EARLIEST + state]
    # The new stops, the visits between them, and the one after.
    steps = new.last_after - new.first_after + new.added + 1
    for step in range(steps):
        if step == steps - 1:
            head = int(marks[new.last_after + 1, _NODE])
        elif step == steps - 2:
            head = new.last_node
        else:
            head = int(marks[new.first_after + step, _NODE]) if step else new.first_node
        if not _advance(breaks, setup, problem, vehicle, (tail, head), row):
            return False
        tail = head
    for state in range(states):
        leaves = row[_TRIED + state]
        if leaves < math.inf and leaves <= marks[new.last_after + 1, _LATEST + state]:
            return True
    return False
