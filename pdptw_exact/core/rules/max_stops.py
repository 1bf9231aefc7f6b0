"""A limit on a route's pickups and deliveries."""

import numpy as np

from pdptw_exact.core.evaluation_buffer import EvaluationBuffer
from pdptw_exact.core.problem import NONE, ProblemData
from pdptw_exact.core.rules.hooks import Proposal
from pdptw_exact.core.rules.rule import Hooks, LabelGraph
from pdptw_exact.core.rules.totals import (
    TotalResource,
    VehicleLimit,
    add_to_total,
    fits_total,
    has_no_more,
)
from pdptw_exact.jit.arrays import FloatTable
from pdptw_exact.jit.decorators import entry
from pdptw_exact.model.features import named


class MaxStops(VehicleLimit):
    """Handovers and breaks are no stops here."""

    key = "max_stops"
    features = named(VehicleType="max_stops")
    why_not = "may make {vehicle.max_stops:g} stops, and it has more"

    @staticmethod
    def hooks() -> Hooks:
        """Its test of an insertion needs no marks."""
        return Hooks(
            allows=keeps_max_stops,
            admits=has_stops_to_spare,
            extend=add_to_total,
            dominates=has_no_more,
            joins=fits_total,
        )

    def label_resource(self, graph: LabelGraph) -> TotalResource:
        """Count arcs, of which a route has one more than stops."""
        limit = self.limit[graph.vehicle] + 1
        return TotalResource(width=1, by_arc=np.ones_like(graph.time), limit=limit)


@entry
def keeps_max_stops(rule: MaxStops, problem: ProblemData, buffer: EvaluationBuffer) -> bool:
    """Count the stops."""
    stops = 0
    for position in range(buffer.size):
        stops += 0 if problem.nodes.request[buffer.nodes[position]] == NONE else 1
    return bool(stops <= rule.limit[problem.nodes.vehicle[buffer.nodes[0]]])


@entry
def has_stops_to_spare(
    rule: MaxStops, _problem: ProblemData, _marks: FloatTable, new: Proposal
) -> bool:
    """Whether the route may make so many more stops."""
    return bool(new.stops + new.added <= rule.limit[new.vehicle])
