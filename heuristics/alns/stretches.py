"""Cutting a solution by time: a part has a stretch of each of some routes, and the rest is fixed.

Routes are cut at *hinges*: their depots, and some visits that stay as they are. A *stretch* is what
lies between two hinges of a route. In its part it is the route of a vehicle of its own, which goes
from the one hinge to the other. Each has a share of its route's slack in time, load and distance,
so that all stretches of a route can change at once.

A request that lies in one stretch is free to move within the part. Any other visit is *pinned*: it
becomes a single stop that only its own stretch may serve.
"""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.problem import (
    END,
    NODES_PER_VEHICLE,
    NONE,
    FixedVisits,
    NodeSequence,
    ProblemData,
)
from pdptw_exact.heuristics.alns.grouping import Indices, Matrix, ranges
from pdptw_exact.heuristics.alns.parts import (
    Part,
    Split,
    nodes_of,
    renumber,
    some_requests,
)


class Allowances(NamedTuple):
    """By stretch: what its vehicle may use."""

    opens: Matrix
    closes: Matrix
    # By dimension too. That is without the loads that it is left with at its first hinge.
    capacity: Matrix
    max_distance: Matrix


class Stretches:
    """All stretches of a solution, whose routes are laid end to end in `visits`."""

    def __init__(self, problem: ProblemData, visits: Indices, is_hinge: NDArray[np.bool_]) -> None:
        self.problem, self.visits = problem, visits
        nodes, hinges = problem.nodes, np.flatnonzero(is_hinge)
        is_depot = nodes.request[visits[hinges]] == NONE
        # A route's depots are its first hinge and its last.
        depots_so_far = np.cumsum(is_depot)[:-1]
        is_stretch = depots_so_far % 2 == 1
        # By stretch: the positions of its two hinges, its route, and that route's vehicle.
        self.first, self.last = hinges[:-1][is_stretch], hinges[1:][is_stretch]
        self.route = depots_so_far[is_stretch] // 2
        self.vehicle = nodes.vehicle[visits[hinges[is_depot][::2]]][self.route]

    @functools.cached_property
    def is_pinned(self) -> NDArray[np.bool_]:
        """By position between hinges: whether the visit's request reaches beyond its stretch."""
        requests = self.problem.nodes.request[self.visits]
        inner = ranges(self.first + 1, self.last)
        stretch = np.repeat(np.arange(len(self.first)), self.last - self.first - 1)
        keys = stretch * self.problem.requests.count + requests[inner]
        _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
        pinned = np.zeros(len(self.visits), bool)
        pinned[inner] = counts[which] < np.diff(self.problem.requests.first_task)[requests[inner]]
        return pinned


class StretchGroup(Part):
    """Some stretches and some requests of the bank.

    If there are such requests, pinned visits also keep their order, so that a search that may leave
    requests out can't lose them. Those of a request with several pickups always do.
    """

    def __init__(
        self,
        stretches: Stretches,
        allowances: Allowances,
        members: Indices,
        bank: Indices,
    ) -> None:
        self._stretches, self._allowances, self.members = stretches, allowances, members
        whole, first, last = stretches.problem, stretches.first[members], stretches.last[members]
        inner, self._sizes = ranges(first + 1, last), last - first - 1
        visits, is_pinned = stretches.visits[inner], stretches.is_pinned[inner]
        self._free = np.union1d(whole.nodes.request[visits[~is_pinned]], bank)
        free_nodes, pins = nodes_of(whole.requests, self._free), visits[is_pinned]
        starts = whole.fleet.start_node[stretches.vehicle[members]]
        # By node of the part, that of the whole problem.
        self._rows = np.concatenate([free_nodes, pins, ranges(starts, starts + NODES_PER_VEHICLE)])
        # The part's nodes: of its visits in order, of its pins, and of its vehicles' starts.
        self._visits = np.searchsorted(free_nodes, visits)
        self._pins = self._visits[is_pinned] = len(free_nodes) + np.arange(len(pins))
        self._starts = len(free_nodes) + len(pins) + NODES_PER_VEHICLE * np.arange(len(members))
        # By pin: its vehicle, and whether it is a fixed visit.
        self._owners = np.repeat(np.arange(len(members)), self._sizes)[is_pinned]
        pinned, first_task = whole.nodes.request[pins], whole.requests.first_task
        self._is_fixed = (len(bank) > 0) | (first_task[pinned + 1] - first_task[pinned] > 2)
        self.requests = np.append(self._free, pinned)
        self.unserved, self.route_limit = int(whole.requests.weight[bank].sum()), len(members)

    @property
    def own_routes(self) -> list[NodeSequence]:
        """Its stretches, as routes of its own problem."""
        visits = iter(self._visits.tolist())
        return [
            (start, *itertools.islice(visits, size), start + END)
            for start, size in zip(self._starts.tolist(), self._sizes.tolist(), strict=True)
        ]

    def inner_visits(self, routes: Sequence[NodeSequence]) -> dict[int, list[int]]:
        """Return by stretch its visits in routes of the part, or nothing if those lack a pin."""
        pins = self._pins.tolist()
        if len(routes) < len(self.members) or not set().union(*routes).issuperset(pins):
            return {}
        whole = self._rows.tolist().__getitem__
        stretch = dict(zip(self._starts.tolist(), self.members.tolist(), strict=True))
        return {stretch[route[0]]: list(map(whole, route[1:-1])) for route in routes}

    @functools.cached_property
    def problem(self) -> ProblemData:
        """The part as a problem, in which every vehicle must drive."""
        stretches, members, pins, starts = self._stretches, self.members, self._pins, self._starts
        whole, vehicles, count = stretches.problem, stretches.vehicle[members], len(members)
        opens, closes, capacity, max_distance = (rows[members] for rows in self._allowances)
        nodes = whole.nodes.take(self._rows)
        for offset, hinges in (0, stretches.first), (END, stretches.last):
            hinge_nodes = stretches.visits[hinges[members]]
            nodes.location[starts + offset] = whole.nodes.location[hinge_nodes]
            nodes.opens[starts + offset], nodes.closes[starts + offset] = opens, closes
        nodes.preload[pins] = np.maximum(0.0, -nodes.load_change[pins])
        np.add.at(capacity, self._owners, nodes.preload[pins])
        may_serve = whole.fleet.may_serve[vehicles[:, None], self._rows]
        owners = np.append(self._owners, np.repeat(np.arange(count), NODES_PER_VEHICLE))
        may_serve[:, -len(owners) :] &= owners == np.arange(count)[:, None]
        requests = some_requests(whole.requests, self._free, len(pins))
        return whole.replace(
            travel=renumber(nodes, requests, whole.travel, vehicles),
            nodes=nodes,
            requests=requests,
            fixed_visits=self._fixed_visits(),
            fleet=whole.fleet.take(
                vehicles,
                size=count,
                count=np.ones(count),
                start_node=starts,
                capacity=capacity,
                may_serve=may_serve,
                max_distance=max_distance,
                max_duration=np.full(count, np.inf),
                fixed=np.zeros(count),
            ),
            can_be_split=False,
            minimises_vehicles=False,
            has_single_stops=whole.has_single_stops or len(pins) > 0,
        )

    def _fixed_visits(self) -> FixedVisits:
        """Return the visits that make each vehicle drive, even with nothing between its hinges."""
        vehicles, is_fixed = np.arange(len(self.members)), self._is_fixed
        owners = np.concatenate([vehicles, self._owners[is_fixed], vehicles])
        nodes = np.concatenate([self._starts, self._pins[is_fixed], self._starts + END])
        has_fixed_visit = np.append(np.zeros(len(self._free), bool), is_fixed)
        return FixedVisits(
            active=True,
            routes=len(vehicles),
            now=-np.inf,
            first=np.append(0, np.cumsum(np.bincount(owners))),
            prefix_length=np.zeros_like(vehicles),
            preloaded_count=np.zeros_like(vehicles),
            nodes=nodes[np.argsort(owners, kind="stable")],
            departures=np.zeros(len(nodes)),
            has_fixed_visit=has_fixed_visit,
            free=np.flatnonzero(~has_fixed_visit),
        )


class TimeCut(Split):
    """A solution in groups of stretches."""

    parts: Sequence[StretchGroup]

    def __init__(self, stretches: Stretches, parts: Sequence[StretchGroup]) -> None:
        self._stretches, self.parts = stretches, parts

    def join(self, changed: Mapping[Part, Sequence[NodeSequence]]) -> list[NodeSequence]:
        """Return the whole solution, given the new routes of some parts, in their own problems."""
        stretches, inner = self._stretches, {}
        for part in self.parts:
            inner.update(part.inner_visits(changed.get(part, ())))
        visits = stretches.visits.tolist()
        joined: list[list[int]] = []
        rows = np.column_stack([stretches.route, stretches.first, stretches.last]).tolist()
        for stretch, (route, first, last) in enumerate(rows):
            if route == len(joined):
                joined.append([visits[first]])
            joined[route] += inner[stretch] if stretch in inner else visits[first + 1 : last]
            joined[route].append(visits[last])
        return [tuple(route) for route in joined if route[1] != route[0] + END]
