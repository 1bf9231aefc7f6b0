"""A plan as a matplotlib figure."""

from matplotlib.figure import Figure

from pdptw_exact.model.checker import check
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.plan import HasPlan, Plan


def plot(instance: Instance, plan: Plan | HasPlan) -> Figure:
    """Draw the routes of a plan."""
    figure = Figure()
    axes = figure.add_subplot(aspect="equal")
    points = {place.id: (place.x or 0.0, place.y or 0.0) for place in instance.locations}
    for route in check(instance, plan).plan.routes:
        path = [points[stop.location] for stop in route.stops if stop.location is not None]
        axes.plot([x for x, _ in path], [y for _, y in path], marker="o")
    return figure
