"""The workspace of the route evaluator."""

import numpy as np

from pdptw_exact.core.problem import Fleet, ProblemData
from pdptw_exact.core.scheduling.timetable import Timetable, new_timetable
from pdptw_exact.jit.arrays import Floats, Ints, IntTable, ints
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.jit.struct import Struct


class LinearPiece(Struct):
    """One shift driven from one departure, and how it changes as the departure gets later."""

    arrival: float
    distance: float
    waiting: float
    service: float
    # Weighted as in the timetable.
    lateness: float
    arrival_slope: float
    distance_slope: float
    waiting_slope: float
    lateness_slope: float
    # For how long a delay the slopes hold, and for how long a delay no window is missed.
    linear_for: float
    feasible_for: float
    # By how much more the next piece is put off, so that a leg is clearly caught by a closing road.
    grace: float


class EvaluationBuffer(Struct):
    """A route to evaluate (`nodes`, `size`), and what the evaluator found."""

    # By position; the first `size` are the route.
    nodes: Ints
    size: int
    # The extra workers on the vehicle, and the totals of the shifts scheduled so far.
    crew: int
    distance: float
    duration: float
    waiting: float
    shifts: int
    # By shift.
    departures: Floats
    # When the shift scheduled last gets back.
    return_time: float
    # Whether the shift being scheduled must leave as soon as it is ready.
    has_fixed_departure: bool
    piece: LinearPiece
    # It is filled only if the problem's rules `are_timed`.
    timetable: Timetable
    # For rules to work in: two rows by position, and one entry by request.
    scratch: IntTable
    first_position: Ints


def longest_route(problem: ProblemData) -> int:
    """Return the most nodes that a route can have: every task, and a handover in each gap."""
    tasks = len(problem.requests.first_node) - 1
    visits = tasks + 2  # With the start and the end.
    return 2 * visits if problem.fleet.has_shifts.any() else visits


def new_buffer(problem: ProblemData) -> EvaluationBuffer:
    """Allocate a workspace for any route of the problem."""
    room = longest_route(problem)
    breaks = sum(rule.most_breaks() for rule in problem.rules)
    return EvaluationBuffer(
        nodes=ints(room),
        departures=np.zeros(room),
        piece=LinearPiece(),
        timetable=new_timetable(room, breaks) if problem.rules.are_timed else Timetable(),
        scratch=ints(2, room),
        first_position=ints(problem.requests.count),
    )


@inline
def service_at(problem: ProblemData, buffer: EvaluationBuffer, position: int) -> float:
    """Return how long the stop at a position takes."""
    if problem.rules.are_timed:
        return float(buffer.timetable.service[position])
    return float(problem.nodes.service[buffer.nodes[position]])


@inline
def closes_at(problem: ProblemData, buffer: EvaluationBuffer, position: int) -> float:
    """Return the latest start of the stop at a position."""
    if problem.rules.are_timed:
        return float(buffer.timetable.closes[position])
    return float(problem.nodes.closes[buffer.nodes[position]])


@inline
def is_first_of_request(problem: ProblemData, buffer: EvaluationBuffer, position: int) -> bool:
    """Whether no earlier stop has the request of a position. Ask for its stops in their order.

    Afterwards `first_position` holds for the request. An entry left by another route is told by
    not pointing at an earlier stop of the request.
    """
    request = problem.nodes.request[buffer.nodes[position]]
    known = buffer.first_position[request]
    if known < position and problem.nodes.request[buffer.nodes[known]] == request:
        return False
    buffer.first_position[request] = position
    return True


@kernel
def shift_cost(
    fleet: Fleet, vehicle: int, crew: int, distance: float, times: tuple[float, float, float]
) -> float:
    """Return the cost of one driver's shift from its times (driving, waiting, service)."""
    driving, waiting, service = times
    duration = driving + waiting + service
    cost: float = (
        fleet.per_distance[vehicle] * distance
        + fleet.per_driving[vehicle] * driving
        + fleet.per_waiting[vehicle] * waiting
        + fleet.per_service[vehicle] * service
        + fleet.per_worker[vehicle] * crew * duration
    )
    overtime = duration - fleet.shift_length[vehicle]
    if overtime > 0:
        cost += fleet.overtime_cost[vehicle] * overtime ** fleet.overtime_exponent[vehicle]
    return cost
