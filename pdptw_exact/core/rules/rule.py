"""What the engines ask of a rule. Every answer has a default that is right, though maybe slow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.jit.decorators import entry
from pdptw_exact.jit.struct import Struct
from pdptw_exact.model.features import Features
from pdptw_exact.model.resolved import Resolved, ResolvedRequest, StopAlternative, VehicleType

if TYPE_CHECKING:
    from pdptw_exact.core.problem import ProblemData

Entry = entry[..., Any]
Vector = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Hooks:
    """A rule's entries, named as the declarations in `hooks`. It needs one of the first two."""

    allows: Entry | None = None
    constrain: Entry | None = None
    # For the routes whose timetable `needs_scheduler`. That of the last rule in use serves for all.
    schedule: Entry | None = None
    # Without these the search evaluates every insertion that might be the best.
    mark: Entry | None = None
    admits: Entry | None = None
    # Without `extend`, labels ignore the rule, and the evaluator judges every path that they find.
    # With it, the lack of either other one means that the answer is always yes.
    extend: Entry | None = None
    dominates: Entry | None = None
    joins: Entry | None = None

    def entries(self, *, for_labels: bool) -> list[Entry]:
        """Return those of the entries that the labels for pairs call, or all others."""
        of_labels = "extend", "dominates", "joins"
        names = (field.name for field in fields(self) if (field.name in of_labels) == for_labels)
        return [function for name in names if (function := getattr(self, name))]


class Source(NamedTuple):
    """The instance, in the order of the problem's arrays."""

    instance: Resolved
    # By node that serves a task.
    requests: list[ResolvedRequest]
    stops: list[StopAlternative]
    # By vehicle: its type, and which of the type's windows it has.
    vehicles: list[tuple[VehicleType, int]]
    # All nodes, those of the depots too.
    node_count: int
    origin: float

    def by_node(self, values: list[Any], at_depots: Any) -> NDArray[Any]:
        """Return an array by node, from a value for each of `requests` and `stops`."""
        return np.array([*values, *[at_depots] * (self.node_count - len(values))])


class LabelGraph(Protocol):
    """One vehicle's graph of plain pairs in one direction, as `PricingGraph` describes it."""

    problem: "ProblemData"
    vehicle: int
    backwards: bool
    original: Indices
    request: Indices
    opens_request: Mask
    opens: Vector
    closes: Vector
    time: Vector
    shortest_time: Vector


class LabelResource(Struct):
    """A rule's data for one `LabelGraph`. Each label has `width` numbers for it, from `column`."""

    column: int
    width: int
    # Whether leaving out a stop could break the rule, even where that makes nothing later.
    forbids_skipping: bool


class Overlaps(NamedTuple):
    """By requests i and j, whether j may be picked up while i is on board."""

    # And then be delivered after i; or before i.
    crossed: Mask | bool = True
    nested: Mask | bool = True


class Past(NamedTuple):
    """What a vehicle that has left has done by `now`, on the problem's clock."""

    now: float
    departure: float
    has_returned: bool
    # The start of each break that its plan has on the route, by `ResolvedBreak.index`.
    breaks: Mapping[int, float]


class Rule(Struct):
    """A rule that an instance uses, with its arrays. It may only forbid routes, or add to costs."""

    # The key that users know it by, and the features of the model that it implements.
    key: ClassVar[str]
    features: ClassVar[Features]
    # The arrays, or structs of arrays, whose rows are nodes; and those whose rows are vehicles.
    by_node: ClassVar[tuple[str, ...]] = ()
    by_vehicle: ClassVar[tuple[str, ...]] = ()
    # Whether it adds time at stops that is not paid as waiting. A route may then wait less, or miss
    # a rush hour, and so cost less than without the rule.
    adds_service: ClassVar[bool] = False
    # The end of the sentence "Vehicle 'van' ...", for a `request` that a `vehicle` can't serve
    # alone under it. Without one it is never blamed, as other requests on the route might help.
    why_not: ClassVar[str | None] = None

    @classmethod
    def build(cls, source: Source) -> Self:
        """Return the rule for an instance that has one of its features."""
        raise NotImplementedError

    @staticmethod
    def hooks() -> Hooks:
        """Return its compiled functions."""
        raise NotImplementedError

    def subset(self, nodes: Indices | None, vehicles: Indices | None) -> Self:
        """Return it for a problem that has some of the nodes and vehicles. None stands for all."""
        taken = {}
        for names, rows in (self.by_node, nodes), (self.by_vehicle, vehicles):
            for name in () if rows is None else names:
                value = getattr(self, name)
                taken[name] = value.take(rows) if isinstance(value, Struct) else value[rows]
        return self.replace(**taken)

    def applies_to(self, vehicle: int) -> bool:
        """Whether it can affect a vehicle's routes."""
        return True

    def without_added_service(self, most: float) -> Self:
        """Return it for a relaxation in which a service may be so much shorter than it is."""
        return self

    def without_handovers(self, has_shifts: Mask) -> Self:
        """Return it for a relaxation in which some vehicles' routes lack their handovers."""
        return self

    def keep_past(self, vehicle: int, past: Past) -> None:
        """Change the rows of a vehicle that has left, so that no route rewrites its past."""

    def added_time(self) -> float:
        """Return the most time that it adds to one visit and the leg after it."""
        return 0.0

    def last_opening(self) -> float:
        """Return the last time until which it can make a vehicle wait."""
        return -math.inf

    def most_lateness(self, latest_start: float) -> float:
        """Return the most that one visit by a time adds to a timetable's lateness."""
        return 0.0

    def cost_of_lateness(self) -> float:
        """Return what a unit of a timetable's lateness costs in the instance."""
        return 0.0

    def most_breaks(self) -> int:
        """Return how many breaks it gives a route at most."""
        return 0

    def narrowed_windows(self, problem: "ProblemData") -> tuple[Vector, Vector]:
        """Return the nodes' windows, less any times at which no route can keep the rule.

        The problem has no rule that `adds_service`.
        """
        return problem.nodes.opens, problem.nodes.closes

    def label_resource(self, graph: LabelGraph) -> LabelResource:
        """Return what its hooks for labels work with."""
        raise NotImplementedError

    def overlaps(self, original: Indices, pickups: Indices, shortest_time: Vector) -> Overlaps:
        """Test some pairs of a graph against each other. Each delivery follows its pickup."""
        return Overlaps()


def closing_nodes(graph: LabelGraph) -> Indices:
    """Return by node of a graph the node that closes its request, or 0 if there is none."""
    closing = np.flatnonzero(~graph.opens_request & (graph.request >= 0))
    # By request, with a last entry that the start and the end find under -1.
    by_request = np.zeros(graph.problem.requests.count + 1, np.int64)
    by_request[graph.request[closing]] = closing
    return by_request[graph.request]
