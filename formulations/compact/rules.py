"""The further rules in both compact models, as rows on the variables of `resources`.

Ride times are bounded as in Cordeau's (2006) model of the dial-a-ride problem.
"""

import math
from collections import defaultdict

from pdptw_exact.core.rules.lateness import Lateness
from pdptw_exact.core.rules.max_driving import MaxDriving
from pdptw_exact.core.rules.max_stops import MaxStops
from pdptw_exact.core.rules.ride_time.rule import RideTime
from pdptw_exact.formulations.compact.arcs import ArcFlowModel, VehicleClassFlow
from pdptw_exact.formulations.compact.graph import ArcData, loosened
from pdptw_exact.formulations.compact.program import COST_CAP_RATIO, ContinuousCost
from pdptw_exact.formulations.compact.resources import DEPOT, Inequality, ResourceConstraints

MODELLED_RULES = MaxStops, MaxDriving, RideTime, Lateness


def add_rules(model: ArcFlowModel, resources: ResourceConstraints) -> None:
    """Add the rows of each rule that the problem uses."""
    for rule in model.problem.rules:
        match rule:
            case MaxStops():
                _add_max_stops(model, resources, rule)
            case MaxDriving():
                resources.add_total("driving", rule.limit, lambda arc: arc.driving)
            case RideTime():
                _add_ride_times(model, resources, rule)
            case Lateness():
                if model.stage.level == "value":
                    _add_lateness(model, resources, rule)
            case _:
                raise NotImplementedError(f"The compact models have no rows for {rule.key}.")


def _add_max_stops(model: ArcFlowModel, resources: ResourceConstraints, rule: MaxStops) -> None:
    """Limit each stop's rank and, for the LP's sake, the stops of all a flow's routes together."""
    for flow in model.flows:
        limit, visits = rule.limit[flow.graph.vehicle], flow.visits
        if limit < len(visits):
            model.program.add_cardinality([*visits.values()], 0, int(limit) * flow.max_routes)
            for stop, visit in visits.items():
                rank = resources.ranks[model.task[stop]]
                model.program.add_indicator([visit], [], [rank], -limit)


def _add_ride_times(model: ArcFlowModel, resources: ResourceConstraints, rule: RideTime) -> None:
    """Bound the time from each ride's beginning to its end.

    Of several pickups each has a row, as the one that is left first has the tightest.
    """
    problem, program, starts = model.problem, model.program, resources.starts
    # By node with a limit: the binaries of its visits.
    visits = defaultdict(list)
    for flow in model.flows:
        for stop, visit in flow.visits.items():
            if rule.limit[stop] < math.inf:
                visits[stop].append(visit)
    departures, returns = {}, {}
    if not rule.has_pickup[list(visits)].all():
        departures = resources.add_departures(model.flows, [math.inf] * problem.fleet.size)
    if not rule.has_delivery[list(visits)].all():
        returns = _add_returns(model, resources)
    for stop, when in visits.items():
        task, limit = model.task[stop], rule.limit[stop]
        delivery = int(problem.requests.first_task[model.request[stop] + 1]) - 1
        from_start = loosened(limit + problem.nodes.service[stop])
        if not rule.has_pickup[stop]:
            program.add_indicator(when, [departures[task]], [starts[task]], -loosened(limit))
        elif not rule.has_delivery[stop]:
            program.add_indicator(when, [starts[task]], [returns[task]], -from_start)
        elif task != delivery and delivery in starts:
            program.add_indicator(when, [starts[task]], [starts[delivery]], -from_start)


def _add_returns(model: ArcFlowModel, resources: ResourceConstraints) -> dict[int, int]:
    """Return by task a variable that is no earlier than its route's return."""
    last_return = max(flow.graph.latest[flow.graph.end] for flow in model.flows)
    returns = resources.variables_by_task(
        "time", lambda task: (resources.windows[task][0], last_return)
    )

    def rule(_flow: VehicleClassFlow, tail: int, head: int, arc: ArcData) -> Inequality | None:
        if tail == DEPOT:
            return None
        if head == DEPOT:
            return Inequality((returns[tail],), (resources.starts[tail],), arc.time)
        return Inequality((returns[tail],), (returns[head],), 0)

    resources.add_on_arcs(model.flows, rule)
    return returns


def _add_lateness(model: ArcFlowModel, resources: ResourceConstraints, rule: Lateness) -> None:
    """Charge a visit for its lateness at its earliest start, and a variable for any more."""
    program = model.program
    for flow in model.flows:
        graph = flow.graph
        for stop, visit in flow.visits.items():
            rate = float(model.problem.fleet.per_lateness[graph.vehicle] * rule.share[stop])
            if not rate or rule.due[stop] >= graph.latest[stop]:
                continue
            charged_from = max(rule.due[stop], graph.earliest[stop])
            program.add_cost(visit, rate * (charged_from - rule.due[stop]))
            most = min(graph.latest[stop] - charged_from, COST_CAP_RATIO * program.upper / rate)
            lateness = program.add_continuous("time", 0, most)
            start = resources.starts[model.task[stop]]
            program.add_indicator([visit], [lateness], [start], -charged_from)
            program.continuous_costs.append(ContinuousCost(rate, [lateness]))
