"""Departure time optimisation under time-dependent travel.

Every time and distance of a shift is piecewise linear in its departure. The pieces end where a leg
starts or ends at a period's boundary, or where an arrival meets a window's opening or a due time.
We take them in order, and within each try the few points at which the cost can be least.
"""

import math

from pdptw_exact.core.evaluation_buffer import (
    EvaluationBuffer,
    LinearPiece,
    closes_at,
    service_at,
    shift_cost,
)
from pdptw_exact.core.problem import FEASIBILITY_TOL, Fleet, ProblemData
from pdptw_exact.core.travel import distance_in, drive, latest_departure, period_at, time_in
from pdptw_exact.jit.callbacks import NoData
from pdptw_exact.jit.decorators import entry, inline, kernel

_NUDGE, _LAST_NUDGE = 1e-7, 1e-9
"""How far past a breakpoint the next piece is taken up; and if a window closes there too."""
_RELATIVE_NUDGE = 1e-15
"""A further share of the time itself, so that the nudge survives on the instance's own clock."""
_GRACE, MAX_GRACE = 1.5e-7, 1e-6
"""The checker lets a leg through that ends less than the first after its road closes. A departure
is put off by at most the second to be clear of that."""
_TIE = 1e-9
"""Costs and durations this close are equal."""
_CANCELLATION = 1e-6
"""A distance that falls to this share of itself along a piece has lost its digits."""


@inline
def _drive_leg(
    problem: ProblemData, piece: LinearPiece, vehicle: int, origin: int, target: int
) -> None:
    """Extend a piece by one leg, and end it where the leg would meet another period.

    On entry, `piece.arrival` and its slope are those of the departure from `origin`.
    """
    travel, departure, slope = problem.travel, piece.arrival, piece.arrival_slope
    first = last = period_at(travel, vehicle, departure)
    piece.arrival += time_in(travel, vehicle, first, origin, target)
    distance = distance_in(travel, vehicle, first, origin, target)
    if piece.arrival > travel.period_ends[vehicle, first]:
        piece.arrival, distance, last = drive(travel, vehicle, origin, target, departure)
    piece.distance += distance
    if slope == 0 or origin == target:
        return
    left = travel.period_ends[vehicle, first] - departure
    piece.linear_for = min(piece.linear_for, left / slope)
    if last != first:
        # A later start moves this share of the leg from its first period to its last.
        share = slope / time_in(travel, vehicle, first, origin, target)
        piece.arrival_slope = share * time_in(travel, vehicle, last, origin, target)
        if share > 0:
            longer = distance_in(travel, vehicle, last, origin, target)
            longer -= distance_in(travel, vehicle, first, origin, target)
            piece.distance_slope += share * longer
    if piece.arrival_slope > 0:
        left = travel.period_ends[vehicle, last] - piece.arrival
        piece.linear_for = min(piece.linear_for, left / piece.arrival_slope)
        if left < math.inf and time_in(travel, vehicle, last + 1, origin, target) == math.inf:
            piece.grace = max(piece.grace, min(MAX_GRACE, _GRACE / piece.arrival_slope))


@inline
def _add_lateness(buffer: EvaluationBuffer, position: int) -> None:
    """Add the lateness of a piece's start at a position, and end the piece where that begins."""
    piece, weight = buffer.piece, buffer.timetable.late_cost[position]
    late = piece.arrival - buffer.timetable.due[position]
    if late >= 0:
        piece.lateness += weight * late
        piece.lateness_slope += weight * piece.arrival_slope
    elif piece.arrival_slope > 0:
        piece.linear_for = min(piece.linear_for, -late / piece.arrival_slope)


@kernel
def compute_piece(
    problem: ProblemData,
    buffer: EvaluationBuffer,
    first: int,
    last: int,
    departure: float,
    deadline: float,
) -> bool:
    """Drive from position `first` to `last`, and leave the piece that begins there in the buffer.

    Return False if a window, or the `deadline` at `last`, is missed. Then every later departure
    misses it too.
    """
    nodes, piece, vehicle = problem.nodes, buffer.piece, problem.nodes.vehicle[buffer.nodes[0]]
    piece.arrival, piece.distance, piece.waiting, piece.service = departure, 0.0, 0.0, 0.0
    piece.arrival_slope, piece.distance_slope, piece.waiting_slope = 1.0, 0.0, 0.0
    piece.lateness, piece.lateness_slope = 0.0, 0.0
    piece.linear_for, piece.feasible_for, piece.grace = math.inf, math.inf, 0.0
    for position in range(first + 1, last + 1):
        node, origin = buffer.nodes[position], nodes.location[buffer.nodes[position - 1]]
        _drive_leg(problem, piece, vehicle, origin, nodes.location[node])
        closes = closes_at(problem, buffer, position) if position < last else deadline
        # A setup that must end within the window may have closed it before it opens.
        if max(piece.arrival, nodes.opens[node]) > closes + FEASIBILITY_TOL:
            return False
        early, slope = nodes.opens[node] - piece.arrival, piece.arrival_slope
        if early > 0:
            piece.waiting += early
            piece.waiting_slope -= slope
            piece.arrival, piece.arrival_slope = nodes.opens[node], 0.0
            if slope > 0:
                piece.linear_for = min(piece.linear_for, early / slope)
        elif slope > 0:
            piece.feasible_for = min(piece.feasible_for, (closes - piece.arrival) / slope)
        if position < last:
            if buffer.timetable.has_lateness:
                _add_lateness(buffer, position)
            service = service_at(problem, buffer, position)
            piece.service += service
            piece.arrival += service
    return True


@kernel
def _distance_driven(
    problem: ProblemData, buffer: EvaluationBuffer, first: int, last: int, departure: float
) -> float:
    """Return the distance from position `first` to `last`, and leave the buffer's piece alone."""
    nodes, vehicle = problem.nodes, problem.nodes.vehicle[buffer.nodes[0]]
    time, distance = departure, 0.0
    for position in range(first + 1, last + 1):
        node, origin = buffer.nodes[position], nodes.location[buffer.nodes[position - 1]]
        arrival, length, _ = drive(problem.travel, vehicle, origin, nodes.location[node], time)
        time = max(arrival, nodes.opens[node]) + service_at(problem, buffer, position)
        distance += length
    return distance


@kernel
def _deadline(problem: ProblemData, buffer: EvaluationBuffer, position: int) -> float:
    """Return the latest arrival at a position that keeps the rest of the route in time."""
    nodes, vehicle = problem.nodes, problem.nodes.vehicle[buffer.nodes[0]]
    latest: float = nodes.closes[buffer.nodes[buffer.size - 1]]
    for before in range(buffer.size - 2, position - 1, -1):
        node, target = buffer.nodes[before], nodes.location[buffer.nodes[before + 1]]
        latest = max(latest, nodes.opens[buffer.nodes[before + 1]])
        leave = latest_departure(problem.travel, vehicle, nodes.location[node], target, latest)
        latest = leave - service_at(problem, buffer, before)
        latest = min(closes_at(problem, buffer, before), latest)
    return latest


@inline
def nudge_at(problem: ProblemData, departure: float) -> float:
    """Return how far past the end of the piece that begins at a departure the next is taken up."""
    return _NUDGE + _RELATIVE_NUDGE * (abs(departure) + abs(problem.origin))


@inline
def piece_width(
    problem: ProblemData, departure: float, linear_for: float, feasible_for: float
) -> float:
    """Return the greatest delay that stays within a piece, and short of a jump at its end."""
    length = max(0.0, min(linear_for, feasible_for))
    return max(0.0, length - nudge_at(problem, departure)) if problem.travel.jumps else length


@inline
def piece_step(
    problem: ProblemData, departure: float, linear_for: float, feasible_for: float
) -> float:
    """Return the delay at which the piece after one is taken up, or infinity if there is none.

    A jump may lie just at the last departure that keeps the windows. The piece after it is then
    a single point, which the tolerance on windows admits if the nudge is small.
    """
    nudge = nudge_at(problem, departure)
    if problem.travel.jumps and abs(feasible_for - linear_for) <= nudge:
        return max(0.0, linear_for) + nudge - (_NUDGE - _LAST_NUDGE)
    return max(0.0, linear_for) + nudge if linear_for < feasible_for else math.inf


@inline
def cost_slope(fleet: Fleet, vehicle: int, crew: int, piece: LinearPiece) -> float:
    """Return how a shift's cost, overtime aside, grows as its departure gets later."""
    growth = piece.arrival_slope - 1
    return float(
        fleet.per_distance[vehicle] * piece.distance_slope
        + fleet.per_driving[vehicle] * (growth - piece.waiting_slope)
        + fleet.per_waiting[vehicle] * piece.waiting_slope
        + fleet.per_worker[vehicle] * crew * growth
    )


@kernel
def _cheapest_duration(fleet: Fleet, vehicle: int, crew: int, piece: LinearPiece) -> float:
    """Return the duration at which more overtime costs what the later departure saves."""
    growth, exponent = piece.arrival_slope - 1, fleet.overtime_exponent[vehicle]
    linear = cost_slope(fleet, vehicle, crew, piece)
    length: float = fleet.shift_length[vehicle]
    if linear * growth < 0 and exponent > 1 and fleet.overtime_cost[vehicle] > 0:
        ratio = -linear / (growth * fleet.overtime_cost[vehicle] * exponent)
        length += ratio ** (1 / (exponent - 1))
    return length


@kernel
def schedule_by_pieces(
    problem: ProblemData, buffer: EvaluationBuffer, first: int, last: int, ready: float
) -> float:
    """Give the shift from position `first` to `last` its cheapest departure from `ready` on.

    Return its cost, or infinity; set its departure and return in the buffer, and add it to the
    totals there. Within a piece the cost is linear but for convex overtime, so it is least at an
    end, where a limit is reached, or at `_cheapest_duration`. Dividing by a slope of 0
    gives a delay that is infinite or NaN, which is skipped.
    """
    fleet, piece, vehicle = problem.fleet, buffer.piece, problem.nodes.vehicle[buffer.nodes[0]]
    time_left = fleet.max_duration[vehicle] - buffer.duration
    distance_left = fleet.max_distance[vehicle] - buffer.distance
    max_driving = buffer.timetable.max_driving if problem.rules.are_timed else math.inf
    deadline, departure = _deadline(problem, buffer, last), ready
    best, best_departure = math.inf, ready
    best_duration, best_distance, best_waiting = math.inf, 0.0, 0.0
    while compute_piece(problem, buffer, first, last, departure, deadline):
        width = piece_width(problem, departure, piece.linear_for, piece.feasible_for)
        width = 0.0 if buffer.has_fixed_departure else width
        duration, growth = piece.arrival - departure, piece.arrival_slope - 1
        for delay in (
            0.0,
            (time_left - duration) / growth,
            (distance_left - piece.distance) / piece.distance_slope,
            (max_driving - duration + piece.waiting + piece.service)
            / (growth - piece.waiting_slope),
            (_cheapest_duration(fleet, vehicle, buffer.crew, piece) - duration) / growth,
            width,
        ):
            if not 0 <= delay <= width or delay == math.inf:
                continue
            lasts = duration + delay * growth
            distance = piece.distance + delay * piece.distance_slope
            if distance < _CANCELLATION * piece.distance:
                distance = _distance_driven(problem, buffer, first, last, departure + delay)
            if lasts > time_left + FEASIBILITY_TOL or distance > distance_left + FEASIBILITY_TOL:
                continue
            waiting = max(0.0, piece.waiting + delay * piece.waiting_slope)
            driving = max(0.0, lasts - waiting - piece.service)
            if driving > max_driving + FEASIBILITY_TOL:
                continue
            times = driving, waiting, piece.service
            cost = shift_cost(fleet, vehicle, buffer.crew, distance, times)
            cost += fleet.per_lateness[vehicle] * (piece.lateness + delay * piece.lateness_slope)
            if cost < best - _TIE or (cost < best + _TIE and lasts < best_duration - _TIE):
                best, best_departure = cost, departure + delay
                best_duration, best_distance, best_waiting = lasts, distance, waiting
        step = piece_step(problem, departure, piece.linear_for, piece.feasible_for)
        if step == math.inf or buffer.has_fixed_departure:
            break
        departure += step + piece.grace
    buffer.departures[buffer.shifts] = best_departure
    buffer.return_time = best_departure + best_duration
    buffer.duration += best_duration
    buffer.distance += best_distance
    buffer.waiting += best_waiting
    return best


@entry
def schedule_under_periods(
    _data: NoData,
    problem: ProblemData,
    buffer: EvaluationBuffer,
    shift: tuple[int, int],
    ready: float,
) -> float:
    """Call `schedule_by_pieces` for the evaluator."""
    return schedule_by_pieces(problem, buffer, shift[0], shift[1], ready)
