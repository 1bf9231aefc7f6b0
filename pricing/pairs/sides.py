"""Setting up one side of the labelling from Python, running it, and reading its paths."""

import copy
import math
from concurrent.futures import Executor, wait

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.preprocessing import END_NODE, FIRST_STOP, START_NODE
from pdptw_exact.jit.arrays import ints
from pdptw_exact.jit.bits import WORD_BITS
from pdptw_exact.jit.rows import column_of, new_rows
from pdptw_exact.jit.wide_sets import SET_WORDS, as_rows
from pdptw_exact.pricing.graph import PricingGraph
from pdptw_exact.pricing.labelling.label import CompletionBounds
from pdptw_exact.pricing.pairs.labelling import DEFER, DROP, PairJoins, label_pairs
from pdptw_exact.pricing.pairs.open_request import OpenRequestBounds
from pdptw_exact.pricing.pairs.states import (
    NO_LABEL,
    NO_STATE,
    ClosingStep,
    PairLabel,
    PairSide,
    PairState,
)
from pdptw_exact.pricing.pairs.sweeps import Sweeps, Workspace
from pdptw_exact.pricing.paths.paths import Indices, Mask, Vector
from pdptw_exact.pricing.paths.pricer import Query, TooHardError, WorkMeter
from pdptw_exact.pricing.paths.status import DONE, OUT_OF_ROOM

BUCKETS = 256
_BUCKET_MARGIN = 0.01
"""A bucket's times are taken to begin this share of it early, so that rounding can't pass them."""

_FIRST_ROOM, _ROOM_GROWTH = 1 << 12, 4
_DEFERRED_PER_LABEL = 4
_BYTES_PER_LABEL = 3 * (104 + 56 + 32) + 16 * _DEFERRED_PER_LABEL
"""For three sides a label, a state and its slots; and for one the joins that it puts off."""
_BYTES_PER_RESOURCE = 3 * 8
_LABEL_SHARE, _SWEEP_SHARE = 0.75, 0.125
"""Of the memory. Each of two stages keeps its share for the sweeps from pass to pass."""
_SECONDS_BETWEEN_CHECKS = 0.02
_STEPS_PER_WORK, _STEPS_PER_CALL, _WORK_PER_RUN = 60, 1_000_000, 300

_BY_LABEL = "labels", "parent", "next_in_bucket", "duration", "distance", "resources"
_STATE, _NODE = column_of(PairLabel, "state"), column_of(PairState, "node")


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
        is_arc=is_arc,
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
        open_request_bounds=OpenRequestBounds(),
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
        self.meter, self._label_memory = meter, _LABEL_SHARE * memory
        self._workspace = Workspace(_SWEEP_SHARE * memory)

    def advance(
        self,
        side: PairSide,
        other: PairSide,
        joins: PairJoins,
        budget: Budget,
        work: float = math.inf,
        max_room: float = math.inf,
    ) -> bool:
        """Go on labelling a side for some counted work; return whether it has come to its end."""
        fitting = self._label_memory / (
            _BYTES_PER_LABEL + _BYTES_PER_RESOURCE * side.resource_count
        )
        until, max_room = self.meter.work + work, int(min(max_room, fitting))
        if side.size == NO_LABEL:
            _empty(side, min(_FIRST_ROOM, max_room))
            self.meter.count(_WORK_PER_RUN, budget)
        while True:
            steps = min(_STEPS_PER_CALL, _STEPS_PER_WORK * (until - self.meter.work))
            side.work, side.max_work = 0, max(0, int(steps))
            status = label_pairs(side, other, joins)
            self.meter.count(side.work / _STEPS_PER_WORK, budget)
            if status == OUT_OF_ROOM:
                _grow(side, max_room)
            elif status == DONE or self.meter.work >= until:
                return status == DONE

    def advance_first(self, first: PairSide, second: PairSide, budget: Budget) -> None:
        """Label one side to its end. With completion bounds, the two take turns with the sweeps.

        The joins of the second are then put off until it is advanced with another `crossing`.
        """
        if not second.has_completion_bounds:
            self.advance(first, first, PairJoins(), budget)
            return
        sweeps, second.crossing = Sweeps((first, second), self._workspace, self.meter), DEFER
        while not self._take_turn(first, second, sweeps.turn, budget):
            sweeps.sweep(budget)

    def _take_turn(self, first: PairSide, second: PairSide, work: float, budget: Budget) -> bool:
        """Label each side for some counted work; return whether no sweep need follow."""
        if budget.spare_thread:
            return self._advance_at_once(first, second, work, budget.spare_thread, budget)
        has_ended = self.advance(first, first, PairJoins(), budget, work)
        if work == math.inf:
            return True
        return self.advance(second, second, PairJoins(), budget, work) and has_ended

    def _advance_at_once(
        self, first: PairSide, second: PairSide, work: float, thread: Executor, budget: Budget
    ) -> bool:
        """Label the second side on another thread; return whether both have ended.

        That thread has a meter and a budget of its own, so the work counts the same on any machine.
        """
        runner, own_budget = copy.copy(self), Budget()
        runner.meter = WorkMeter()
        runner.meter.limit = self.meter.limit - self.meter.work
        labelled = thread.submit(runner.advance, second, second, PairJoins(), own_budget, work)
        try:
            has_ended = self.advance(first, first, PairJoins(), budget, work)
            while not wait([labelled], _SECONDS_BETWEEN_CHECKS).done:
                budget.check()
        finally:
            own_budget.stop()
            wait([labelled])
        self.meter.count(runner.meter.work, budget)
        return labelled.result() and has_ended


def _empty(side: PairSide, room: int) -> None:
    """Give a side fresh arrays for so many labels."""
    nodes, requests = len(side.graph.opens), len(side.opening_node)
    if room <= nodes:
        raise TooHardError
    side.labels, side.parent = new_rows(PairLabel, room), ints(room)
    side.next_in_bucket = ints(room)
    side.duration, side.distance = np.zeros((2, room if side.graph.has_limits else 0))
    side.resources = np.zeros((room, side.resource_count))
    side.states, side.visited_of = (
        new_rows(PairState, room),
        ints(room * side.enumerates, SET_WORDS),
    )
    side.slots, side.deferred = _new_slots(room), ints(room, 2)
    side.state_count = side.hashed_count = NO_STATE + 1
    side.first_waiting, side.last_waiting = ints(BUCKETS), ints(BUCKETS)
    side.successors = np.tile(np.arange(requests), (nodes, 1))
    side.least_rest, side.tests_since_ranked = np.zeros((nodes, requests)), ints(nodes)
    side.ranked_at = np.full(nodes, np.inf)


def _grow(side: PairSide, max_room: int) -> None:
    """Lengthen the arrays that are more than half full. Raises `TooHardError` if none can be."""
    most = len(side.graph.opens)
    for names, used, limit in (
        (_BY_LABEL, side.size, max_room),
        (("states", "visited_of"), side.state_count, max_room),
        (("deferred",), side.deferred_count, _DEFERRED_PER_LABEL * max_room),
    ):
        room = len(getattr(side, names[0]))
        if used + most < room:
            continue
        if room >= limit:
            raise TooHardError
        for name in names:
            if len(old := getattr(side, name)):
                new = np.zeros((min(_ROOM_GROWTH * room, limit), *old.shape[1:]), old.dtype)
                new[:used] = old[:used]
                setattr(side, name, new)
        if "states" in names:
            side.slots, side.hashed_count = _new_slots(len(side.states)), NO_STATE + 1


def _new_slots(states: int) -> Indices:
    """Return a hash table that so many states fill by half at most."""
    return ints(2 << (states - 1).bit_length())


def labels_at_end(side: PairSide) -> Indices:
    """Return the labels of whole routes that none dominates."""
    states = side.labels[: side.size, _STATE]
    is_whole = (states >= 0) & (side.states[np.maximum(states, 0), _NODE] == END_NODE)
    is_whole[NO_LABEL] = False
    return np.flatnonzero(is_whole)


def traced(side: PairSide, last: Indices) -> Indices:
    """Return a row for each of some labels: its nodes in driving order, and blanks (negative).

    They are numbered as in the forward graph.
    """
    columns = [np.zeros((len(last), 0), np.int16)]
    while (is_label := last != NO_LABEL).any():
        states = side.labels[last, _STATE]
        nodes = side.states[np.where(states < 0, ~states, states), _NODE]
        columns.append(np.where(is_label, nodes, -1).astype(np.int16)[:, None])
        last = side.parent[last]
    rows = np.hstack(columns).astype(np.int64)
    if not side.graph.backwards:
        return rows[:, ::-1]
    return np.where(rows == START_NODE, END_NODE, rows)
