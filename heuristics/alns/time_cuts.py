"""Where to cut a solution by time, and which stretches to search together.

The day is divided into slabs of time, and a route has a hinge wherever it enters a new one. If
windows are narrow, the stretches of each slab are grouped by place. Otherwise a request might go
anywhere along a route, so all stretches are grouped at once, and they and the parts are larger.
"""

from typing import NamedTuple

import numpy as np

from pdptw_exact.core.problem import NONE, NodeSequence, ProblemData
from pdptw_exact.heuristics.alns.grouping import (
    Indices,
    Matrix,
    centres,
    group_nearby,
    positions,
    ranges,
)
from pdptw_exact.heuristics.alns.parts import flattened, places_of
from pdptw_exact.heuristics.alns.slack import Mask, Slack
from pdptw_exact.heuristics.alns.stretches import Stretches, StretchGroup, TimeCut


class Shape(NamedTuple):
    """The usual size of a stretch and of a part."""

    stretch_visits: int
    part_requests: int


_NARROW, _WIDE = Shape(16, 200), Shape(120, 500)
_NARROW_SHARE = 0.5
"""Windows are narrow if on average they cover less than this share of a plan's time."""
_LONGEST_STRETCH = 3
"""A route with far more visits in a slab than others is cut after so many times their number."""


class Timeline:
    """Some routes laid end to end, with the earliest start of each visit. It can cut them."""

    def __init__(self, problem: ProblemData, slack: Slack, routes: list[NodeSequence]) -> None:
        self._problem, self._slack, nodes = problem, slack, problem.nodes
        self._visits, self._sizes = flattened(routes), np.array(list(map(len, routes)))
        self._is_stop = nodes.request[self._visits] != NONE
        self._starts = slack.earliest_starts(self._visits, self._sizes)
        self._times, stops = np.sort(self._starts[self._is_stop]), self._visits[self._is_stop]
        first, last = self._span = self._times[0], self._times[-1]
        widths = nodes.closes[stops].clip(first, last) - nodes.opens[stops].clip(first, last)
        self.shape = _NARROW if widths.mean() < _NARROW_SHARE * (last - first) else _WIDE
        # How many stretches of the usual size a route has, on average.
        self.stretches_per_route = len(stops) / len(routes) / self.shape.stretch_visits

    def cut(self, bank: Indices, count: int, random: np.random.Generator) -> TimeCut:
        """Share out the routes and some requests of their bank among about so many parts."""
        slabs, times = max(2, round(self.stretches_per_route)), self._times
        # By slab: its number of parts, and the share of all visits by which it ends.
        shares = np.diff(np.linspace(0, count, min(slabs, count) + 1).round()).astype(np.int64)
        ends = np.cumsum(shares) / count
        if self.shape is _WIDE:
            shares, ends = np.array([count]), np.arange(1, slabs + 1) / slabs
        # The slabs begin anywhere, and the last wraps round into the first hours.
        offset = random.random()

        def slab_at(when: Matrix) -> Indices:
            return np.searchsorted(ends, (np.searchsorted(times, when) / len(times) + offset) % 1)

        slab, firsts = slab_at(self._starts), np.cumsum(self._sizes) - self._sizes
        slab[firsts] = slab[firsts + 1]
        stretches = Stretches(self._problem, self._visits, self._hinges(slab, len(ends)))
        bands = np.append(slab[stretches.first], slab_at(self._times_for(bank, random)))
        if self.shape is _WIDE:
            bands[:] = 0
        return self._parts(stretches, bank, self._groups(stretches, bank, bands, shares, random))

    def _hinges(self, slab: Indices, slabs: int) -> Mask:
        """Say which visits are hinges, given the slab of each."""
        is_hinge = ~self._is_stop | (np.diff(slab, prepend=NONE) != 0)
        since = np.arange(len(slab)) - np.flatnonzero(is_hinge)[np.cumsum(is_hinge) - 1]
        usual = self.shape.stretch_visits * max(1.0, self.stretches_per_route / slabs)
        return np.asarray(since % int(_LONGEST_STRETCH * usual) == 0)

    def _times_for(self, bank: Indices, random: np.random.Generator) -> Matrix:
        """Draw for each of some requests a time between those of its first and its last stop."""
        nodes, requests = self._problem.nodes, self._problem.requests
        tasks = np.array([requests.first_task[bank], requests.first_task[bank + 1] - 1])
        choices = requests.first_node[tasks + 1] - requests.first_node[tasks]
        stops = requests.first_node[tasks] + random.integers(choices)
        opens, closes = nodes.opens[stops].clip(*self._span), nodes.closes[stops].clip(*self._span)
        return np.asarray((opens + random.random(len(bank)) * (closes - opens)).mean(axis=0))

    def _groups(
        self,
        stretches: Stretches,
        bank: Indices,
        bands: Indices,
        shares: Indices,
        random: np.random.Generator,
    ) -> Indices:
        """Return the group of each stretch and then of each request, which may have `NONE`.

        Each lies in one of `bands`, whose numbers of groups are `shares`.
        """
        problem, points = self._problem, positions(self._problem.travel, random)
        first = np.where(self._is_stop[stretches.first], stretches.first, stretches.first + 1)
        stop = np.where(self._is_stop[stretches.last], stretches.last + 1, stretches.last)
        visited = points[problem.nodes.location[self._visits[ranges(first, stop)]]]
        places = np.concatenate([centres(visited, stop - first), places_of(problem, points, bank)])
        weights = np.append(stop - first, np.zeros_like(bank))
        groups, made = np.full(len(places), NONE), 0
        for band, count in enumerate(shares.tolist()):
            own = np.flatnonzero(bands == band)
            if weights[own].any():
                for members in group_nearby(places[own], weights[own], count, random):
                    groups[own[members]], made = made, made + 1
        return groups

    def _parts(self, stretches: Stretches, bank: Indices, groups: Indices) -> TimeCut:
        """Make the parts, without the hinges between two stretches of the same one."""
        groups, bank_groups = np.split(groups, [len(stretches.first)])
        is_new = np.append(True, (np.diff(groups) != 0) | (np.diff(stretches.route) != 0))
        is_hinge = ~self._is_stop
        is_hinge[stretches.first[is_new]] = True
        stretches, groups = Stretches(self._problem, self._visits, is_hinge), groups[is_new]
        allowances = self._slack.allowances(stretches, self._sizes)
        parts = (
            StretchGroup(stretches, allowances, np.flatnonzero(groups == n), bank[bank_groups == n])
            for n in range(groups.max() + 1)
        )
        return TimeCut(stretches, [part for part in parts if len(part.requests)])
