"""Elementary labelling with strong dominance in either direction (Gschwind et al. 2018).

The first side stops at the midpoint. The second joins its labels to those of the first as they
cross it: to record the cheapest routes, or to go on with the labels that can be completed.
"""

import math

from pdptw_exact.core.preprocessing import END_NODE, START_NODE
from pdptw_exact.core.problem import FEASIBILITY_TOL
from pdptw_exact.jit.arrays import FloatTable, IntTable
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.jit.struct import Struct
from pdptw_exact.jit.wide import Wide, high_word, low_word, size_of
from pdptw_exact.jit.wide_sets import empty, first_of, only, set_in, sum_over
from pdptw_exact.pricing.labelling.label import cost_to_go
from pdptw_exact.pricing.pairs.limits import extend_resources, may_join, uses_no_more
from pdptw_exact.pricing.pairs.open_request import may_cost_less
from pdptw_exact.pricing.pairs.rules import extend_by_rules, rules_allow_join, rules_let_dominate
from pdptw_exact.pricing.pairs.states import (
    NO_LABEL,
    NO_STATE,
    PairLabel,
    PairSide,
    bucket_of,
    cell_of,
    deadline_of,
    find_state,
    has_room,
    hash_new_states,
    may_close_all,
)
from pdptw_exact.pricing.pairs.successors import rank_successors, rest_after
from pdptw_exact.pricing.paths.status import DONE, OUT_OF_ROOM, PAUSED

DROP, RECORD, COMPLETE, DEFER = range(4)
"""What becomes of an extension past the midpoint: nothing; a join; a label if it has a join; or a
join in a later call with `RECORD`, when the other side is finished too."""


_SHORT_LEG = 0.7
"""With this share of a mean leg for each open request, some order is all but sure to be in time."""
_TESTS_PER_SUCCESS, _MAX_VAIN_TESTS, _SAMPLING_PERIOD = 12, 500, 16
"""Dominance with fewer open requests pays if one test in so many succeeds. Once so many more have
failed, it is tried on one label in so many."""
_STEPS_PER_LOOKUP, _STEPS_PER_BOUND = 10, 2
"""A side counts a step for each label that it compares, and so many for each state it looks up."""


class PairJoins(Struct):
    """By node and rank, dearest first: the cheapest routes that were joined there."""

    # An empty place costs the threshold.
    cost: FloatTable
    # The label of the second side, and that of the first.
    near: IntTable
    far: IntTable


@inline
def _is_no_worse(side: PairSide, one: int, another: int, node: int, margin: float) -> bool:
    """Whether a label is cheaper than another by a margin, whatever it may yet have to pay.

    That is the waiting which the other can avoid, the penalties of the cuts in which it alone is
    odd, and the rewards of those in which the other is. It must also be no later, and have visited
    only requests that the other can't open, used no more of any limit, and satisfy the rules.
    """
    old, new = side.labels[one], side.labels[another]
    extra_waiting = max(0.0, new.latest - old.latest)
    advantage = new.cost - old.cost - margin - side.graph.per_waiting * extra_waiting
    if (advantage < 0) | (old.earliest > new.earliest):
        return False
    if side.ignores_history:
        return True
    if side.graph.has_limits and not uses_no_more(side, one, another, extra_waiting):
        return False
    cell = cell_of(side, node, new.earliest)
    if old.visited & ~(new.visited | set_in(side.too_late[cell])):
        return False
    if side.has_rules and not rules_let_dominate(side, one, another):
        return False
    differ = (old.odd_cuts ^ new.odd_cuts) & set_in(side.live_cuts[cell])
    if not differ:
        return True
    rewarding = set_in(side.rewarding_cuts)
    advantage -= sum_over(side.penalties, differ & old.odd_cuts & ~rewarding)
    advantage += sum_over(side.penalties, differ & new.odd_cuts & rewarding)
    return bool(advantage >= 0)


@kernel
def _is_dominated_with_fewer_open(side: PairSide, label: int, node: int, open_set: Wide) -> bool:
    """Whether a label with one open request less dominates a label, by that request's margin.

    Sharp completion bounds leave few such labels. While the test seldom pays, few labels get it.
    """
    if side.vain_tests > _MAX_VAIN_TESTS and label % _SAMPLING_PERIOD:
        return False
    side.vain_tests, left = min(side.vain_tests + 1, 2 * _MAX_VAIN_TESTS), open_set
    while left:
        request = first_of(left)
        left ^= only(request)
        if side.opening_node[request] == node or side.margins[request] == math.inf:
            continue
        side.work += _STEPS_PER_LOOKUP
        rival = side.states[find_state(side, node, open_set ^ only(request), empty())].first_label
        while rival != NO_LABEL:
            side.work += 1
            if _is_no_worse(side, rival, label, node, side.margins[request]):
                side.vain_tests = max(0, side.vain_tests - _TESTS_PER_SUCCESS)
                return True
            rival = side.labels[rival].next_in_state
    return False


@kernel
def _insert(side: PairSide, node: int, open_set: Wide) -> None:
    """Keep the label after the last, unless it is too late or one of its state dominates it."""
    new = side.labels[side.size]
    deadline = deadline_of(side.graph, node, open_set)
    if new.earliest > deadline:
        return
    row = find_state(side, node, open_set, new.visited if side.enumerates else empty())
    side.work += _STEPS_PER_LOOKUP
    if row == NO_STATE:
        row, side.state_count = side.state_count, side.state_count + 1
        side.states[row].node, side.states[row].open_set = node, open_set
        side.states[row].deadline = deadline
        if side.enumerates:
            side.visited_of[row, 0] = low_word(new.visited)
            side.visited_of[row, 1] = high_word(new.visited)
        hash_new_states(side)
    state = side.states[row]
    if new.earliest > state.deadline:
        return
    before, rival = NO_LABEL, state.first_label
    # An enumeration extends only what it can complete.
    may_be_late = not side.enumerates
    while rival != NO_LABEL:
        old = side.labels[rival]
        side.work += 1
        may_be_late = may_be_late and new.earliest > old.earliest
        if _is_no_worse(side, rival, side.size, node, 0.0):
            return
        if not _is_no_worse(side, side.size, rival, node, 0.0):
            before = rival
        elif before == NO_LABEL:
            state.first_label, old.state = old.next_in_state, ~row
        else:
            side.labels[before].next_in_state, old.state = old.next_in_state, ~row
        rival = old.next_in_state
    may_be_late = may_be_late and deadline - new.earliest < _SHORT_LEG * side.mean_leg * size_of(
        open_set
    )
    if may_be_late and not may_close_all(side, node, open_set, new.earliest):
        state.deadline = new.earliest
        return
    new.state, new.next_in_state = row, state.first_label
    state.first_label = NO_LABEL if side.keeps_all else side.size
    bucket = bucket_of(side, new.earliest)
    side.bucket = min(side.bucket, bucket)
    if side.first_waiting[bucket] == NO_LABEL:
        side.first_waiting[bucket] = side.size
    else:
        side.next_in_bucket[side.last_waiting[bucket]] = side.size
    side.last_waiting[bucket] = side.size
    side.size += 1


@kernel
def _join(
    side: PairSide, other: PairSide, near: int, head: int, threshold: float
) -> tuple[float, int]:
    """Return the cheapest route below a threshold of a label, an arc and a label of the other side.

    That is its cost and the other label, or the threshold and `NO_LABEL`. Both parts have
    collected the duals of the open requests. A cut with none of them is due if both parts are odd.
    One with two or more has been paid twice, and so has one with one if both parts are even.
    """
    graph, label = side.graph, side.labels[near]
    state = side.states[label.state]
    tail, open_set = state.node, state.open_set
    # The other side has this one's end as its start.
    mirrored = head if head != END_NODE else START_NODE
    side.work += _STEPS_PER_LOOKUP
    found, rival = (
        NO_LABEL,
        other.states[find_state(other, mirrored, open_set, empty())].first_label,
    )
    if rival == NO_LABEL:
        return threshold, found
    cost = label.cost + graph.cost[tail, head]
    once, twice, left = empty(), empty(), open_set
    while left:
        request = first_of(left)
        left ^= only(request)
        cost += side.duals[request]
        cuts = set_in(side.cuts_of[request])
        once, twice = once | cuts, twice | (once & cuts)
    earliest, latest = (
        label.earliest + graph.time[tail, head],
        label.latest + graph.time[tail, head],
    )
    while rival != NO_LABEL:
        rest = other.labels[rival]
        side.work += 1
        is_in_time = earliest + rest.earliest <= 2 * FEASIBILITY_TOL
        if is_in_time & (not label.visited & rest.visited & ~open_set):
            waiting = max(0.0, -rest.latest - latest)
            whole = cost + rest.cost + graph.per_waiting * waiting
            whole += sum_over(side.penalties, label.odd_cuts & rest.odd_cuts & ~once)
            whole -= sum_over(side.penalties, twice | (once & ~label.odd_cuts & ~rest.odd_cuts))
            if side.has_rules and whole < threshold:
                side.step.earliest, side.step.latest = earliest, -rest.earliest
                if rules_allow_join(side, other, (near, rival), head):
                    # The rules may rule out the times at which the route waits least.
                    forced = max(
                        waiting, side.step.earliest - latest, -rest.latest - side.step.latest
                    )
                    whole, waiting = whole + graph.per_waiting * (forced - waiting), forced
                else:
                    whole = math.inf
            duration, distance = graph.time[tail, head] + waiting, graph.distance[tail, head]
            if whole < threshold and (
                not graph.has_limits or may_join(side, near, other, rival, duration, distance)
            ):
                threshold, found = whole, rival
        rival = rest.next_in_state
    return threshold, found


@kernel
def _record(joins: PairJoins, node: int, cost: float, near: int, far: int) -> None:
    """Put a route in its rank, and drop the dearest."""
    costs, nears, fars, rank = joins.cost[node], joins.near[node], joins.far[node], 0
    while rank + 1 < len(costs) and costs[rank + 1] > cost:
        costs[rank], nears[rank], fars[rank] = costs[rank + 1], nears[rank + 1], fars[rank + 1]
        rank += 1
    costs[rank], nears[rank], fars[rank] = cost, near, far


@kernel
def _extend(side: PairSide, other: PairSide, joins: PairJoins, parent: int, head: int) -> None:
    """Take a label along an arc that `_is_promising`: to a new label, or across the midpoint."""
    graph, label = side.graph, side.labels[parent]
    tail, open_set = side.states[label.state].node, side.states[label.state].open_set
    time, request = graph.time[tail, head], graph.request[head]
    earliest = max(label.earliest + time, graph.opens[head])
    if earliest >= side.midpoint or head == END_NODE:
        if side.crossing == DEFER:
            side.deferred[side.deferred_count, 0] = parent
            side.deferred[side.deferred_count, 1] = head
            side.deferred_count += 1
        if side.crossing == DROP or side.crossing == DEFER:
            return
        threshold = joins.cost[tail, 0] if side.crossing == RECORD else side.threshold
        cost, far = _join(side, other, parent, head, threshold)
        if far != NO_LABEL and side.crossing == RECORD:
            _record(joins, tail, cost, parent, far)
        if far == NO_LABEL or side.crossing == RECORD or (head == END_NODE and not side.enumerates):
            return
    new = side.labels[side.size]
    waiting = max(0.0, graph.opens[head] - label.latest - time)
    if graph.has_limits and not extend_resources(side, parent, tail, head, waiting):
        return
    closes = graph.closes[head]
    if side.has_rules:
        if not extend_by_rules(side, parent, head, earliest):
            return
        closes = side.step.latest
    new.cost = label.cost + graph.cost[tail, head] + graph.per_waiting * waiting
    new.earliest, new.latest = earliest, max(earliest, min(label.latest + time, closes))
    new.visited, new.odd_cuts, side.parent[side.size] = label.visited, label.odd_cuts, parent
    if head == END_NODE:
        # Whole routes are compared by their cost alone.
        new.earliest = new.latest = graph.opens[head]
    else:
        open_set ^= only(request)
        if graph.opens_request[head]:
            new.cost += sum_over(side.penalties, new.odd_cuts & set_in(side.cuts_of[request]))
            new.cost -= side.duals[request]
            new.odd_cuts ^= set_in(side.cuts_of[request])
            new.visited |= only(request)
    if not side.enumerates:
        new.visited &= open_set | ~set_in(side.too_late[cell_of(side, head, earliest)])
    _insert(side, head, open_set)


@inline
def _is_promising(side: PairSide, label: PairLabel, head: int, slack: float) -> bool:
    """Whether a label is in time for a node, and the rest from there may cost less than a slack."""
    graph, state = side.graph, side.states[label.state]
    side.work += 1
    if rest_after(side, state.node, head, label.earliest) >= slack:
        return False
    if side.has_open_request_bounds and head != END_NODE:
        side.work += _STEPS_PER_BOUND
        start = max(label.earliest + graph.time[state.node, head], graph.opens[head])
        slack -= graph.cost[state.node, head] - side.completion_bounds.stop_duals[head]
        if not may_cost_less(
            side.open_request_bounds, state.node, head, start, state.open_set, slack
        ):
            return False
    side.passed += 1
    return True


@inline
def _slack_of(side: PairSide, label: PairLabel, open_set: Wide) -> float:
    """Return what the rest of a label's route must cost less than, by the completion bounds.

    It has collected the whole duals of its open requests, of which those collect a share again.
    """
    if not side.has_completion_bounds:
        return math.inf
    shares = sum_over(side.completion_bounds.bit_duals, open_set)
    return float(side.completion_limit - label.cost - shares)


@inline
def _has_room_for(side: PairSide, node: int) -> bool:
    fits = True
    for dimension in range(len(side.free_capacity)):
        fits &= side.graph.load_change[node, dimension] <= side.free_capacity[dimension]
    return fits


@inline
def _expand(side: PairSide, other: PairSide, joins: PairJoins, parent: int) -> None:
    """Extend a label to its open requests, to those that it may open, and to the end."""
    graph, label, free_capacity = side.graph, side.labels[parent], side.free_capacity
    node, open_set = side.states[label.state].node, side.states[label.state].open_set
    slack = _slack_of(side, label, open_set)
    is_bounded = side.has_completion_bounds and node != START_NODE
    if is_bounded and cost_to_go(side.completion_bounds, node, label.earliest) >= slack:
        return
    if not side.enumerates and _is_dominated_with_fewer_open(side, parent, node, open_set):
        return
    for dimension in range(len(free_capacity)):
        capacity = graph.problem.fleet.capacity[graph.vehicle, dimension]
        free_capacity[dimension] = capacity + FEASIBILITY_TOL
    left = open_set
    while left:
        request = first_of(left)
        left ^= only(request)
        for dimension in range(len(free_capacity)):
            free_capacity[dimension] -= graph.load_change[side.opening_node[request], dimension]

    left = open_set & set_in(side.may_close[node])
    side.tested += size_of(left)
    while left:
        request = first_of(left)
        left ^= only(request)
        if _is_promising(side, label, side.closing_node[request], slack):
            _extend(side, other, joins, parent, side.closing_node[request])
    too_late = set_in(side.too_late[cell_of(side, node, label.earliest)])
    may_open = set_in(side.may_open[node]) & ~(label.visited | too_late)
    side.tested += size_of(may_open)
    rank_successors(side, node, label.earliest)
    for rank in range(len(side.opening_node)):
        if side.least_rest[node, rank] >= slack:
            break
        request = side.successors[node, rank]
        head = side.opening_node[request]
        if may_open & only(request) and _is_promising(side, label, head, slack):
            if _has_room_for(side, head):
                _extend(side, other, joins, parent, head)
        else:
            side.tests_since_ranked[node] += 1
    may_end = not open_set and node != START_NODE and graph.cost[node, END_NODE] < math.inf
    if may_end and _is_promising(side, label, END_NODE, slack):
        _extend(side, other, joins, parent, END_NODE)


@entry
def label_pairs(side: PairSide, other: PairSide, joins: PairJoins) -> int:
    """Make the joins that were put off, if it is time to; then extend the labels bucket by bucket.

    Return `DONE`; `PAUSED` once the work passes its maximum; or `OUT_OF_ROOM`. After either of the
    last two the call may be repeated.
    """
    graph = side.graph
    hash_new_states(side)
    if side.size == NO_LABEL:
        side.size = NO_LABEL + 1
        first = side.labels[side.size]
        first.earliest, first.latest = graph.opens[START_NODE], graph.closes[START_NODE]
        _insert(side, START_NODE, empty())
    while True:
        while side.bucket < len(side.first_waiting) and side.first_waiting[side.bucket] == NO_LABEL:
            side.bucket += 1
        has_joins_to_make = side.crossing != DEFER and side.deferred_count > 0
        if side.bucket == len(side.first_waiting) and not has_joins_to_make:
            return DONE
        if side.work > side.max_work:
            return PAUSED
        if not has_room(side):
            return OUT_OF_ROOM
        if has_joins_to_make:
            side.deferred_count -= 1
            parent, head = (
                side.deferred[side.deferred_count, 0],
                side.deferred[side.deferred_count, 1],
            )
            label = side.labels[parent]
            if label.state >= 0:
                slack = _slack_of(side, label, side.states[label.state].open_set)
                if _is_promising(side, label, head, slack):
                    _extend(side, other, joins, parent, head)
        else:
            parent = side.first_waiting[side.bucket]
            side.first_waiting[side.bucket] = side.next_in_bucket[parent]
            if side.labels[parent].state >= 0:
                _expand(side, other, joins, parent)
