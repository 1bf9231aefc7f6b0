"""Running a SCIP model within a budget."""

import math

from pyscipopt import Model

from pdptw_exact.model.budget import Budget


def new_model() -> Model:
    """Return a silent model that leaves Ctrl-C to us."""
    model = Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    return model


def optimize(model: Model, budget: Budget, nodes: float = math.inf) -> None:
    """Solve until done, stopped or out of budget, with other threads free to run."""
    if budget.seconds_left < math.inf:
        model.setParam("limits/time", budget.seconds_left)
    nodes = min(nodes, max(1.0, budget.work_left / 5000))
    if nodes < math.inf:
        model.setParam("limits/totalnodes", int(nodes))
    with budget.interrupting(lambda: _interrupt(model)):
        model.optimizeNogil()


def _interrupt(model: Model) -> None:
    # SCIP refuses an interrupt while it passes between stages; the budget's owner asks again.
    if model.getStageName() in ("PRESOLVING", "SOLVING"):
        model.interruptSolve()


def proven_bound(model: Model, cutoff: float) -> float:
    """Return what a run with an objective limit of `cutoff` has proved."""
    if model.getStatus() == "infeasible":
        return cutoff
    if model.getStageName() not in ("SOLVING", "SOLVED"):
        return -math.inf
    bound = model.getDualbound()
    return -math.inf if model.isInfinity(abs(bound)) else min(cutoff, float(bound))
