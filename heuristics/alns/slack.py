"""Sharing each route's slack in time, load and distance among its stretches.

If every stretch keeps its allowance, the route that they make up is feasible, and its cost changes
by as much as theirs.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.problem import NONE, ProblemData
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.core.travel_tables import legs_between
from pdptw_exact.heuristics.alns.grouping import Indices, Matrix
from pdptw_exact.heuristics.alns.stretches import Allowances, Stretches

Mask = NDArray[np.bool_]


class Slack:
    """What a problem's limits mean for stretches. Nothing else holds unless it `can_be_shared`."""

    def __init__(self, problem: ProblemData) -> None:
        self._problem = problem
        nodes, fleet, requests = problem.nodes, problem.fleet, problem.requests
        is_stop = nodes.request != NONE
        opens, closes = nodes.opens[fleet.start_node], nodes.closes[fleet.start_node]
        never_waits = nodes.opens[is_stop].max(initial=-np.inf) <= opens.min(initial=np.inf)
        never_late = nodes.closes[is_stop].min(initial=np.inf) >= closes.max(initial=-np.inf)
        self._has_no_windows = bool(never_waits and never_late)

        # By dimension: whether all loads fit together, and whether single stops carry any.
        is_single = np.append(np.diff(requests.first_task) == 1, False)[nodes.request]
        postload = np.where(is_single[:, None], nodes.preload + nodes.load_change, 0.0)
        loaded = nodes.preload + np.maximum(nodes.load_change, 0.0)
        self._never_binds = loaded.sum(axis=0) <= fleet.capacity.min(axis=0, initial=np.inf)
        kinds = nodes.preload.any(axis=0), postload.any(axis=0), loaded[~is_single].any(axis=0)
        self._is_summed = kinds[0] | kinds[1]
        # A single stop loads its route beyond its stretch. That can be shared only if it is a sum.
        is_mixed = (np.sum(kinds, axis=0) > 1) & ~self._never_binds
        pays_for_time = fleet.per_worker.any() or (fleet.per_waiting.any() and not never_waits)
        self.can_be_shared = problem.can_be_cut and not (is_mixed.any() or pays_for_time)

    def earliest_starts(self, visits: Indices, sizes: Indices) -> Matrix:
        """Return when each visit can start. The routes lie end to end, and have these sizes."""
        elapsed, opens = self._elapsed(visits, sizes), self._problem.nodes.opens[visits]
        return elapsed + _running_max(opens - elapsed, sizes)

    def allowances(self, stretches: Stretches, sizes: Indices) -> Allowances:
        """Return what each stretch may use. The routes have these sizes."""
        fleet, travel = self._problem.fleet, self._problem.travel
        legs = self._legs(stretches.visits, sizes, travel.distance_table, travel.distance_scale)
        max_distance = _own_and_share(stretches, legs[:, None], fleet.max_distance[:, None])
        opens, closes = self._windows(stretches, sizes)
        return Allowances(opens, closes, self._capacity(stretches, sizes), max_distance[:, 0])

    def _legs(self, visits: Indices, sizes: Indices, tables: Indices, scales: Matrix) -> Matrix:
        """Return the leg into each visit, which is 0 at the start of a route."""
        nodes, firsts = self._problem.nodes, np.cumsum(sizes) - sizes
        vehicles = np.repeat(nodes.vehicle[visits[firsts]], sizes)
        locations, legs = nodes.location[visits], np.zeros(len(visits))
        for table in np.unique(tables[:, 0]):
            at = np.flatnonzero(tables[vehicles, 0] == table)
            legs[at] = legs_between(self._problem.travel, table, locations[at - 1], locations[at])
        legs[firsts] = 0.0
        return np.asarray(legs * scales[vehicles, 0])

    def _elapsed(self, visits: Indices, sizes: Indices) -> Matrix:
        """Return the driving and service of each visit's route before it."""
        travel, service = self._problem.travel, self._problem.nodes.service[visits]
        legs = self._legs(visits, sizes, travel.time_table, travel.time_scale)
        return _running_sum(legs + service, sizes) - service

    def _windows(self, stretches: Stretches, sizes: Indices) -> tuple[Matrix, Matrix]:
        """Give each hinge a time, from its earliest at a route's start to its latest at the end.

        The earliest and the latest starts are both schedules, so any mix of them is one, and stays
        so if the later hinges take more of the latest.
        """
        nodes, visits, route = self._problem.nodes, stretches.visits, stretches.route
        opens, closes = nodes.opens[visits], nodes.closes[visits]
        self._hold_durations(visits, sizes, opens, closes)
        elapsed = self._elapsed(visits, sizes)
        earliest = elapsed + _running_max(opens - elapsed, sizes)
        latest = elapsed - _running_max((elapsed - closes)[::-1], sizes[::-1])[::-1]
        room, counts = np.maximum(0.0, latest - earliest), np.bincount(route)[route]
        before = np.arange(len(route)) - np.searchsorted(route, route)
        first, last = stretches.first, stretches.last
        leaves = earliest[first] + room[first] * before / counts + nodes.service[visits[first]]
        arrives = earliest[last] + room[last] * (before + 1) / counts
        if self._has_no_windows:
            # Removal looks for visits that are close in time too, so these all get the same times.
            begins = nodes.opens[self._problem.fleet.start_node[stretches.vehicle]]
            return begins, begins + (arrives - leaves)
        return leaves, arrives

    def _hold_durations(
        self, visits: Indices, sizes: Indices, opens: Matrix, closes: Matrix
    ) -> None:
        """Narrow each route's window to its limit on duration, around the times that it has."""
        nodes, fleet, stops = self._problem.nodes, self._problem.fleet, np.cumsum(sizes)
        limits = fleet.max_duration[nodes.vehicle[visits[stops - 1]]]
        limited = np.flatnonzero(np.isfinite(limits))
        if not len(limited):
            return
        evaluator = Evaluator(self._problem)
        for first, stop, limit in zip(
            (stops - sizes)[limited], stops[limited], limits[limited], strict=True
        ):
            evaluator.cost(tuple(visits[first:stop].tolist()))
            spare = max(0.0, limit - evaluator.buffer.duration)
            opens[first] = max(opens[first], evaluator.buffer.departures[0] - spare / 2)
            closes[stop - 1] = min(closes[stop - 1], opens[first] + limit)

    def _capacity(self, stretches: Stretches, sizes: Indices) -> Matrix:
        nodes, visits = self._problem.nodes, stretches.visits
        capacity, changes = self._problem.fleet.capacity, nodes.load_change[visits]
        beside_pairs = capacity[stretches.vehicle] - _running_sum(changes, sizes)[stretches.first]
        summed = _own_and_share(stretches, np.abs(changes), capacity, with_last_hinge=False)
        return np.where(self._never_binds, np.inf, np.where(self._is_summed, summed, beside_pairs))


def _running_sum(values: Matrix, sizes: Indices) -> Matrix:
    """Return the sums so far, which begin anew with each route so as to keep their digits."""
    ends = itertools.pairwise([0, *np.cumsum(sizes).tolist()])
    return np.concatenate([values[first:stop].cumsum(axis=0) for first, stop in ends])


def _running_max(values: Matrix, sizes: Indices) -> Matrix:
    ends = itertools.pairwise([0, *np.cumsum(sizes).tolist()])
    return np.concatenate([np.maximum.accumulate(values[first:stop]) for first, stop in ends])


def _own_and_share(
    stretches: Stretches, amounts: Matrix, limits: Matrix, *, with_last_hinge: bool = True
) -> Matrix:
    """Return each stretch's sum of some amounts by visit, and its share of what its route lacks."""
    # What lies between two routes is the start of the second, which has no amount.
    own = np.add.reduceat(amounts, stretches.first + 1)
    route = stretches.route
    totals = np.add.reduceat(own, np.flatnonzero(np.diff(route, prepend=NONE)))[route]
    share = np.maximum(0.0, limits[stretches.vehicle] - totals) / np.bincount(route)[route, None]
    return np.asarray(own + share - (0.0 if with_last_hinge else amounts[stretches.last]))
