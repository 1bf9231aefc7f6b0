"""What the two ways to split a solution share: each part is a small problem of its own."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pdptw_exact.core.problem import NONE, Nodes, NodeSequence, ProblemData, Requests, TravelData
from pdptw_exact.core.travel_tables import open_end, travel_of_part
from pdptw_exact.heuristics.alns.grouping import Indices, Matrix, ranges


class Part(ABC):
    """Some of a solution, which can be changed whatever happens to the other parts."""

    # By request of the part, that of the whole problem.
    requests: Indices
    # The weight of those of them that are left out.
    unserved: int
    route_limit: int

    @property
    @abstractmethod
    def problem(self) -> ProblemData:
        """The part as a problem. Its tables, once made, stay in the processor's cache."""

    @property
    @abstractmethod
    def own_routes(self) -> list[NodeSequence]:
        """Its share of the solution, as routes of its own problem."""


class Split(ABC):
    """A solution in parts."""

    parts: Sequence[Part]

    @abstractmethod
    def join(self, changed: Mapping[Part, Sequence[NodeSequence]]) -> list[NodeSequence]:
        """Return the whole solution, given the new routes of some parts, in their own problems."""


def flattened(routes: Iterable[Sequence[int]]) -> Indices:
    """Return the nodes of some routes, one route after another."""
    return np.fromiter(itertools.chain.from_iterable(routes), np.int64)


def bank_of(problem: ProblemData, routes: Iterable[NodeSequence]) -> Indices:
    """Return the requests that some routes leave out."""
    # The depot nodes find the extra last entry, under `NONE`.
    is_out = np.ones(problem.requests.count + 1, bool)
    is_out[problem.nodes.request[flattened(routes)]] = False
    return np.flatnonzero(is_out[:NONE])


def nodes_of(requests: Requests, some: Indices) -> Indices:
    """Return all nodes of some requests."""
    first_node, first_task = requests.first_node, requests.first_task
    return ranges(first_node[first_task[some]], first_node[first_task[some + 1]])


def places_of(problem: ProblemData, points: Matrix, some: Indices) -> Matrix:
    """Return the middle between the first and the last stop of some requests."""
    first_node, first_task = problem.requests.first_node, problem.requests.first_task
    ends = first_node[first_task[some]], first_node[first_task[some + 1] - 1]
    return np.asarray(points[problem.nodes.location[np.array(ends)]].mean(axis=0))


def some_requests(requests: Requests, some: Indices, single_stops: int = 0) -> Requests:
    """Return some requests, and after them so many new single stops, which are required."""
    ones = np.ones(single_stops, np.int64)
    first_tasks, stops = requests.first_task[some], requests.first_task[some + 1]
    tasks = ranges(first_tasks, stops)
    alternatives = requests.first_node[tasks + 1] - requests.first_node[tasks]
    return Requests(
        count=len(some) + single_stops,
        first_task=np.concatenate([[0], stops - first_tasks, ones]).cumsum(),
        first_node=np.concatenate([[0], alternatives, ones]).cumsum(),
        required=np.append(requests.required[some], ones),
        weight=np.append(requests.weight[some], ones),
        penalty=np.append(requests.penalty[some], 0 * ones),
    )


def renumber(nodes: Nodes, requests: Requests, travel: TravelData, vehicles: Indices) -> TravelData:
    """Give a part's nodes its own requests, tasks, vehicles and locations; return its travel."""
    stops = requests.first_node[-1]
    tasks = np.repeat(np.arange(len(requests.first_node) - 1), np.diff(requests.first_node))
    nodes.task[:stops] = tasks
    nodes.request[:stops] = np.repeat(np.arange(requests.count), np.diff(requests.first_task))[
        tasks
    ]
    nodes.vehicle[stops:].reshape(len(vehicles), -1)[:] = np.arange(len(vehicles))[:, None]
    # The open end stays the last location.
    locations, numbers = np.unique(np.append(nodes.location, open_end(travel)), return_inverse=True)
    nodes.location = numbers[:-1]
    return travel_of_part(travel, locations[:-1], vehicles)
