"""Splitting a solution into groups of nearby routes, each a small problem of its own."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.problem import NodeSequence, ProblemData, no_fixed_visits

Indices = NDArray[np.int64]
_NOISE = 0.12
"""Blurs each cut, as a share of the ranks along it, so that rounds have different borders."""
_MIN_NEED = 0.01
_FAR = 1e100
"""Stands for a missing road, and can be squared."""


@dataclass(frozen=True, eq=False)
class SubInstance:
    """Some routes, their requests and some that are left out, and a share of the fleet."""

    whole: ProblemData
    # Both in the whole problem's numbers. The requests are in rising order.
    routes: list[NodeSequence]
    requests: Indices
    unserved: int
    # By vehicle: how many it may use.
    vehicles: Indices
    route_limit: int

    @functools.cached_property
    def _nodes(self) -> Indices:
        """By node of the sub-instance, that of the whole problem. Every vehicle's are kept."""
        return np.flatnonzero(np.isin(self.whole.nodes.request, np.append(self.requests, -1)))

    def from_whole(self, routes: Iterable[NodeSequence]) -> list[NodeSequence]:
        """Return routes of the whole problem as the sub-instance's."""
        own = dict(zip(self._nodes.tolist(), itertools.count())).__getitem__
        return [tuple(map(own, route)) for route in routes]

    def to_whole(self, routes: Iterable[NodeSequence]) -> list[NodeSequence]:
        """Return routes of the sub-instance as the whole problem's."""
        whole = self._nodes.tolist().__getitem__
        return [tuple(map(whole, route)) for route in routes]

    @functools.cached_property
    def problem(self) -> ProblemData:
        """The sub-instance as a problem, whose small tables stay in the processor's cache."""
        whole, nodes, requests = self.whole, self._nodes, self.requests
        old, fleet, travel = whole.nodes, whole.fleet, whole.travel
        is_task = old.request[nodes] >= 0
        tasks, first_node = np.unique(old.task[nodes[is_task]], return_index=True)
        # The last location stays last: it stands for an open route's missing depot.
        locations = np.union1d(old.location[nodes], [travel.tables.shape[1] - 1])
        legs = locations[:, None] * travel.tables.shape[1] + locations
        return whole.replace(
            nodes=old.take(
                nodes,
                location=np.searchsorted(locations, old.location[nodes]),
                request=np.where(is_task, np.searchsorted(requests, old.request[nodes]), -1),
                task=np.where(is_task, np.searchsorted(tasks, old.task[nodes]), -1),
            ),
            requests=whole.requests.take(
                requests,
                count=len(requests),
                first_task=np.append(0, np.cumsum(np.diff(whole.requests.first_task)[requests])),
                first_node=np.append(first_node, is_task.sum()),
            ),
            rules=whole.rules.subset(nodes),
            fixed_visits=no_fixed_visits(len(requests)),
            travel=travel.replace(
                tables=travel.tables.reshape(len(travel.tables), -1).take(legs, 1)
            ),
            fleet=fleet.replace(
                count=np.minimum(self.vehicles, len(requests)),
                start_node=np.searchsorted(nodes, fleet.start_node),
                may_serve=fleet.may_serve[:, nodes],
            ),
        )


def split_solution(
    problem: ProblemData,
    routes: list[NodeSequence],
    count: int,
    route_limit: int,
    random: np.random.Generator,
) -> list[SubInstance]:
    """Share out a solution's routes, the requests of its bank and its spare vehicles."""
    requests, request_of = problem.requests, problem.nodes.request
    assigned = request_of[list(itertools.chain(*routes))]
    bank = np.setdiff1d(np.arange(requests.count), assigned)
    first_nodes = requests.first_node[requests.first_task]
    items: list[Sequence[int]] = [route[1:-1] for route in routes]
    items += [range(first_nodes[request], first_nodes[request + 1]) for request in bank]
    groups = _group_nearby(problem, items, count, random)
    banks = [bank[group[group >= len(routes)] - len(routes)] for group in groups]
    # Half of what is spare goes to the groups by how many requests they leave out.
    needs = np.array([len(some) + _MIN_NEED for some in banks])
    shares = (needs / needs.sum() + 1 / len(groups)) / 2
    spare = random.multinomial(problem.fleet.count - _vehicles_of(problem, routes), shares).T
    further = random.multinomial(max(0, route_limit - len(routes)), shares)
    subs = []
    for number, group in enumerate(groups):
        own = [routes[item] for item in group if item < len(routes)]
        served = np.unique(request_of[list(itertools.chain(*(items[item] for item in group)))])
        unserved = int(requests.weight[banks[number]].sum())
        vehicles = _vehicles_of(problem, own) + spare[number]
        limit = len(own) + int(further[number])
        subs.append(SubInstance(problem, own, served[served >= 0], unserved, vehicles, limit))
    return subs


def _vehicles_of(problem: ProblemData, routes: list[NodeSequence]) -> Indices:
    vehicles = problem.nodes.vehicle[[route[0] for route in routes]]
    return np.bincount(vehicles, minlength=problem.fleet.size)


def _group_nearby(
    problem: ProblemData, items: list[Sequence[int]], groups: int, random: np.random.Generator
) -> list[Indices]:
    """Divide runs of nodes into groups of about equal size, by rough cuts in random directions.

    Only travel is known, not coordinates. In the plane, the difference of the squared distances
    from two locations is the position along the line through them.
    """
    sizes = np.array([len(item) for item in items])
    firsts = np.cumsum(sizes) - sizes
    locations = problem.nodes.location[list(itertools.chain(*items))]

    def cut(members: Indices, count: int) -> list[Indices]:
        if count == 1 or len(members) < 2:
            return [members]
        ends = random.choice(members, 2, replace=False)
        rows = problem.travel.tables[0, locations[firsts[ends] + random.integers(sizes[ends])]]
        squares = np.square(np.minimum(rows[:, locations], _FAR))
        along = (np.add.reduceat(squares[0] - squares[1], firsts) / sizes)[members]
        ranks = np.argsort(np.argsort(along, kind="stable")) / len(members)
        members = members[np.argsort(ranks + _NOISE * random.normal(size=len(members)))]
        middles = np.cumsum(sizes[members]) - sizes[members] / 2
        at = np.searchsorted(middles, sizes[members].sum() * (count // 2) / count)
        at = np.clip(at, 1, len(members) - 1)
        return cut(members[:at], count // 2) + cut(members[at:], count - count // 2)

    return cut(np.arange(len(items)), groups)
