"""What the rules say about the times of one route, and the scheduler's workspace."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.jit.arrays import Floats, Ints, ints
from pdptw_exact.jit.decorators import inline
from pdptw_exact.jit.rows import RowsType, new_rows
from pdptw_exact.jit.struct import Struct

NO_WAY = 0
_MAX_KNOWN_WAYS, _MAX_DETAILS = 1 << 17, 1 << 19
"""The search for breaks remembers no more ways than fit."""
_WAYS_PER_STATE = 64


class Ride(Struct):
    """The most time from the departure at one position to the start at a later one."""

    first: int
    last: int
    limit: float


class PartialSchedule(Struct):
    """A route up to some point on the leg after a position, with some of its breaks placed."""

    position: int
    # How many breaks lie behind it, and the length of those that are on the route.
    taken: int
    total_rest: float
    # For a departure x up to `latest_departure`, the position starts at max(earliest, x + elapsed).
    earliest: float
    elapsed: float
    latest_departure: float
    # What the earliest starts so far cost for being late.
    lateness: float
    # The length of the breaks on this leg so far, and the earliest that they are over.
    rest: float
    rest_ends: float
    # The window of the last of those.
    break_opens: float
    break_closes: float
    # How many ways to go on have been tried.
    tried: int


class KnownWay(Struct):
    """A partial schedule that has just reached a position, as far as dominance looks at it."""

    earliest: float
    elapsed: float
    lateness: float
    latest_departure: float
    # No cheapest schedule leaves later.
    wanted_departure: float
    # Its numbers in `Timetable.details`, of which greater ones are better.
    first_detail: int
    detail_count: int
    # Another way to the same state, or `NO_WAY`.
    next_way: int


KnownWays = Annotated[NDArray[np.int64], RowsType(KnownWay)]
Rides = Annotated[NDArray[np.int64], RowsType(Ride)]
PartialSchedules = Annotated[NDArray[np.int64], RowsType(PartialSchedule)]


class Timetable(Struct):
    """Arrays are by position in the route, unless a comment says otherwise."""

    # These begin as the nodes' own, and rules change them.
    service: Floats
    closes: Floats
    # Both hold only if the route `has_lateness`. The cost is a share of `Fleet.per_lateness`.
    due: Floats
    late_cost: Floats
    has_lateness: bool
    # In order of their last positions.
    rides: Rides
    ride_count: int
    # This is needed only under periods.
    max_driving: float
    # Whether one pass forwards may miss the route's best times.
    needs_scheduler: bool

    # The time from a start to the next, were there no break and no waiting.
    takes: Floats
    # The time from the departure to a start, with the breaks but no waiting.
    elapsed: Floats
    # A start less its `elapsed` is its *offset*. These are the least and the most allowed.
    least_offset: Floats
    most_offset: Floats
    # Whether the scheduler has left there the least solution for the route without breaks.
    has_least_offsets: bool
    # The route's driving and service, and the length of the breaks in `elapsed`.
    work: float
    rest: float

    # The depth-first search that places breaks, by depth.
    path: PartialSchedules
    # The ways that it remembers. They are listed by state: a position, and the breaks taken.
    first_way: Ints
    ways: KnownWays
    way_count: int
    details: Floats
    details_used: int
    # Whether, of equally cheap placings, a shortest is wanted, and the breaks' times with it.
    is_final: bool
    # By break on the route: its position among the vehicle's as written, its leg and its start.
    break_count: int
    break_index: Ints
    break_leg: Ints
    break_start: Floats


def new_timetable(positions: int, breaks: int) -> Timetable:
    """Allocate a timetable for routes with up to so many positions and breaks."""
    by_position = "service", "closes", "due", "late_cost", "takes", "elapsed"
    states = positions * (breaks + 1) if breaks else 0
    ways = min(_MAX_KNOWN_WAYS, _WAYS_PER_STATE * states)
    return Timetable(
        **{name: np.zeros(positions) for name in (*by_position, "least_offset", "most_offset")},
        rides=new_rows(Ride, positions),
        path=new_rows(PartialSchedule, positions + breaks if breaks else 0),
        first_way=ints(states),
        ways=new_rows(KnownWay, ways),
        details=np.zeros(min(_MAX_DETAILS, 2 * positions * ways)),
        break_index=ints(breaks),
        break_leg=ints(breaks),
        break_start=np.zeros(breaks),
    )


@inline
def add_ride(timetable: Timetable, first: int, last: int, limit: float) -> None:
    """Limit the time between two positions. No ride so far may end later."""
    ride = timetable.rides[timetable.ride_count]
    ride.first, ride.last, ride.limit = first, last, limit
    timetable.ride_count += 1
