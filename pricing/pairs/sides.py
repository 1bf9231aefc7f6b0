"""Setting up one side of the labelling from Python, running it, and reading its paths."""

import copy
import math
from concurrent.futures import Executor, wait

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import END_NODE, FIRST_STOP, START_NODE
from pdptw_exact.jit.arrays import ints
from pdptw_exact.jit.rows import column_of, new_rows
from pdptw_exact.pricing.bits import WORD_BITS
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.label import CompletionBounds
from pdptw_exact.pricing.pairs.labelling import DEFER, DROP, RECORD, PairJoins, label_pairs
from pdptw_exact.pricing.pairs.states import NO_LABEL, ClosingStep, PairLabel, PairSide, PairState
from pdptw_exact.pricing.pairs.wide_sets import SET_WORDS, as_rows
from pdptw_exact.pricing.paths.paths import Indices, Mask, Vector
from pdptw_exact.pricing.paths.pricer import Query, TooHardError, WorkMeter
from pdptw_exact.pricing.paths.status import DONE, PAUSED

BUCKETS = 256
_BUCKET_MARGIN = 0.01
"""A bucket's times are taken to begin this share of it early, so that rounding can't pass them."""

_FIRST_ROOM, _ROOM_GROWTH, _SPARE_ROOM = 1 << 12, 4, 2.5
_BYTES_PER_LABEL = 3 * (72 + 32 + 2 * (40 + 16))
"""For three sides: a label, and two rows of the hash table."""
_DEFERRED_PER_LABEL = 4
_SECONDS_BETWEEN_CHECKS = 0.02
_STEPS_PER_WORK, _STEPS_PER_CALL, _WORK_PER_RUN = 60, 1_000_000, 300

_STATE, _KEY = column_of(PairLabel, "state"), column_of(PairState, "key")


def new_side(graph: PricingGraph, is_arc: Mask) -> PairSide:
    """Return a side with all that no pass changes. `is_arc` is by forward tail and head."""
    requests, stops = graph.problem.requests.count, np.arange(FIRST_STOP, len(graph.opens))
    if graph.backwards:
        order = np.append([END_NODE, START_NODE], stops)
        is_arc = is_arc.T[np.ix_(order, order)]
    is_arc = is_arc & np.isfinite(graph.cost)
    # A request that the vehicle can't serve has the start, which no arc enters, for both nodes.
    opening_node, closing_node = ints(requests, fill=START_NODE), ints(requests, fill=START_NODE)
    opening, closing = stops[graph.opens_request[stops]], stops[~graph.opens_request[stops]]
    opening_node[graph.request[opening]], closing_node[graph.request[closing]] = opening, closing
    is_whole = (opening_node != START_NODE) & (closing_node != START_NODE)
    has_window = stops[graph.opens[stops] <= graph.closes[stops]]
    last_time = graph.closes[has_window].max(initial=graph.opens[START_NODE])
    first_time = graph.opens[has_window].min(initial=last_time)
    buckets_per_time = BUCKETS / (last_time - first_time if last_time > first_time else 1.0)
    begins = first_time + (np.arange(BUCKETS) - _BUCKET_MARGIN) / buckets_per_time
    begins -= np.spacing(np.abs(begins))
    # The first bucket also takes all earlier times.
    begins[0] = -np.inf
    legs = graph.time[np.ix_(closing, closing)]
    legs = legs[np.isfinite(legs)]
    return PairSide(
        graph=graph,
        opening_node=opening_node,
        closing_node=closing_node,
        may_open=as_rows(is_arc[:, opening_node] & is_whole),
        may_close=as_rows(is_arc[:, closing_node] & is_whole),
        too_late=_too_late(graph.latest_to_open, begins),
        bucket_begins=begins,
        first_time=first_time,
        buckets_per_time=buckets_per_time,
        mean_leg=legs.mean() if len(legs) else np.inf,
        steps=new_rows(ClosingStep, requests + 1),
        free_capacity=np.zeros(graph.load_change.shape[1]),
        completion_bounds=CompletionBounds(),
    )


def _too_late(latest: Vector, begins: Vector) -> Indices:
    """Return by node and bucket the set of those whose latest start, by node, has passed."""
    nodes, members = latest.shape
    words = ints(nodes, len(begins) + 1, SET_WORDS)
    if not members:
        return words[:, :-1].reshape(-1, SET_WORDS)
    first_late = np.searchsorted(begins, latest, side="right")
    word, bit = np.divmod(np.arange(members), WORD_BITS)
    np.bitwise_or.at(words, (np.arange(nodes)[:, None], first_late, word), 1 << bit)
    return np.bitwise_or.accumulate(words[:, :-1], axis=1).reshape(-1, SET_WORDS)


def with_duals(side: PairSide, query: Query, margins: Vector, midpoint: float) -> PairSide:
    """Return a side for a query, which drops what passes a time of its own clock.

    `margins` are by request, and come on top of the violations of the triangle inequality.
    """
    priced = np.flatnonzero(query.penalties)
    is_member = np.zeros((len(query.customer_duals), len(priced)), bool)
    for number, cut in enumerate(priced.tolist()):
        is_member[list(query.cuts[cut].members), number] = True
    # By node and cut: the latest start from which one of its requests can be opened.
    latest = np.full((len(side.graph.opens), len(priced)), -np.inf)
    for number, members in enumerate(is_member.T):
        latest[:, number] = side.graph.latest_to_open[:, members].max(axis=1)
    return side.replace(
        duals=query.customer_duals,
        margins=side.graph.dti_violation + margins,
        penalties=query.penalties[priced],
        rewarding_cuts=as_rows(query.penalties[None, priced] < 0)[0],
        cuts_of=as_rows(is_member),
        live_cuts=~_too_late(latest, side.bucket_begins),
        midpoint=midpoint,
        crossing=DROP,
    )


class SideRunner:
    """Labels sides within some memory, and counts the work on a meter."""

    def __init__(self, memory: float, meter: WorkMeter) -> None:
        self.meter, self._max_room = meter, memory / _BYTES_PER_LABEL
        # By kind of pass and direction: the room for labels that the last one needed.
        self._rooms: dict[tuple[str, bool], int] = {}

    def run(
        self,
        side: PairSide,
        other: PairSide,
        joins: PairJoins,
        kind: str,
        budget: Budget,
        max_room: float = math.inf,
    ) -> None:
        """Label one side to its end, with more room as often as need be."""
        key, max_room = (kind, side.graph.backwards), int(min(max_room, self._max_room))
        room = min(self._rooms.get(key, _FIRST_ROOM), max_room)
        if room <= len(side.graph.opens):
            raise TooHardError
        first_costs = joins.cost.copy() if side.crossing == RECORD else None
        while True:
            _empty(side, room)
            self.meter.count(_WORK_PER_RUN, budget)
            if self.go_on(side, other, joins, budget):
                joins_put_off = side.deferred_count / _DEFERRED_PER_LABEL
                needed = int(_SPARE_ROOM * max(side.size, side.state_count, joins_put_off))
                self._rooms[key] = max(_FIRST_ROOM, needed)
                return
            if room >= max_room:
                raise TooHardError
            room = self._rooms[key] = min(_ROOM_GROWTH * room, max_room)
            if first_costs is not None:
                joins.cost[:] = first_costs

    def go_on(self, side: PairSide, other: PairSide, joins: PairJoins, budget: Budget) -> bool:
        """Do all that a side has left to do; return False if it runs out of room."""
        status = PAUSED
        while status == PAUSED:
            side.work, side.max_work = 0, _STEPS_PER_CALL
            status = label_pairs(side, other, joins)
            self.meter.count(side.work / _STEPS_PER_WORK, budget)
        return status == DONE

    def run_at_once(
        self, first: PairSide, second: PairSide, kind: str, thread: Executor, budget: Budget
    ) -> None:
        """Label two sides, the second on another thread and with its joins put off.

        That thread has a meter and a budget of its own, so the work counts the same on any machine.
        """
        runner, own_budget, second.crossing = copy.copy(self), Budget(), DEFER
        runner.meter = WorkMeter()
        runner.meter.limit, runner._rooms = self.meter.limit - self.meter.work, dict(self._rooms)
        labelled = thread.submit(runner.run, second, second, PairJoins(), kind, own_budget)
        try:
            self.run(first, first, PairJoins(), kind, budget)
            while not wait([labelled], _SECONDS_BETWEEN_CHECKS).done:
                budget.check()
        finally:
            own_budget.stop()
            wait([labelled])
        key = kind, second.graph.backwards
        self._rooms[key] = runner._rooms.get(key, _FIRST_ROOM)
        self.meter.count(runner.meter.work, budget)
        labelled.result()


def _empty(side: PairSide, room: int) -> None:
    """Give a side fresh arrays for so many labels."""
    rows = 1 << room.bit_length()
    side.labels, side.parent = new_rows(PairLabel, room), ints(room)
    side.states, side.visited_of = new_rows(PairState, rows), ints(rows, SET_WORDS)
    side.next_in_bucket = ints(room)
    side.duration, side.distance = np.zeros((2, room if side.graph.has_limits else 0))
    side.first_waiting, side.last_waiting = ints(BUCKETS), ints(BUCKETS)
    side.deferred = ints(_DEFERRED_PER_LABEL * room if side.crossing == DEFER else 0, 2)
    side.size = side.state_count = side.bucket = side.deferred_count = 0


def labels_at_end(side: PairSide) -> Indices:
    """Return the labels of whole routes that none dominates."""
    states = side.labels[: side.size, _STATE]
    is_whole = (states >= 0) & (side.states[np.maximum(states, 0), _KEY] == END_NODE + 1)
    is_whole[NO_LABEL] = False
    return np.flatnonzero(is_whole)


def traced(side: PairSide, last: Indices) -> Indices:
    """Return a row for each of some labels: its nodes in driving order, and blanks (negative).

    They are numbered as in the forward graph.
    """
    columns = [np.zeros((len(last), 0), np.int16)]
    while (is_label := last != NO_LABEL).any():
        states = side.labels[last, _STATE]
        nodes = side.states[np.where(states < 0, ~states, states), _KEY] - 1
        columns.append(np.where(is_label, nodes, -1).astype(np.int16)[:, None])
        last = side.parent[last]
    rows = np.hstack(columns).astype(np.int64)
    if not side.graph.backwards:
        return rows[:, ::-1]
    return np.where(rows == START_NODE, END_NODE, rows)
