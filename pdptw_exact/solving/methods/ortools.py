"""The method "ortools": what it refuses, and how it runs the routing library."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Any, NoReturn

from pdptw_exact.core.budget import Budget, OutOfBudgetError
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.formulations.ortools.data import ProgressMessage, SearchTask
from pdptw_exact.formulations.ortools.process import search_in_child_process
from pdptw_exact.formulations.ortools.rules import MODELLED_RULES
from pdptw_exact.formulations.ortools.scaling import scale_to_integers
from pdptw_exact.formulations.ortools.visits import VisitMap
from pdptw_exact.model import features
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.resolved import Id, Resolved, ResolvedRequest
from pdptw_exact.solving.options import Options

MAX_VISITS = 5_000
"""The largest model that is built. Each of its tables has this number squared of entries."""

_SEED_RANGE = 2**31
"""The library takes a signed 32-bit seed."""

_INSTEAD = "Use the method 'auto' or 'alns'."


def _refuse(what: str) -> NoReturn:
    raise InputError(f"The method 'ortools' {what}. {_INSTEAD}")


def _unmodelled_in(request: ResolvedRequest, lifo_vehicle: Id | None) -> Iterator[str]:
    """Yield the rules that the library has, but not for a request of this shape."""
    has_several_pickups = len(request.pickups) > 1
    if has_several_pickups and request.penalty is not None:
        yield "a penalty on several pickups"
    if has_several_pickups and request.priority:
        yield "a priority on several pickups"
    if request.single_stop and request.max_ride_time < math.inf:
        yield "max_ride_time on a single stop"
    if lifo_vehicle is not None and (has_several_pickups or request.single_stop):
        shape = "several pickups" if has_several_pickups else "a single stop"
        yield f"loading, which the vehicle {lifo_vehicle!r} has, beside {shape}"


def refuse_unsupported_by_ortools(resolved: Resolved) -> None:
    """Raise an `InputError` if OR-Tools' routing library cannot take the instance."""
    supported = features.ORTOOLS.union(*(rule.features for rule in MODELLED_RULES))
    features.refuse_unsupported(resolved, supported, "The method 'ortools'", _INSTEAD)
    lifo_vehicle = next((v.id for v in resolved.vehicles if v.loading == "lifo"), None)
    visits = 0
    for request in resolved.requests:
        for rule in _unmodelled_in(request, lifo_vehicle):
            _refuse(f"does not model {rule}, as in the request {request.id!r}")
        *pickups, last = (len(task.alternatives) for task in request.tasks)
        visits += sum(pickups) + max(1, len(pickups)) * last
    if visits > MAX_VISITS:
        _refuse(f"takes at most {MAX_VISITS:,} visits, and the instance needs {visits:,}")


class OrToolsMethod:
    """OR-Tools' routing search, in the place of the engines."""

    phase = "planning"
    lacks_precision = False

    def __init__(self, incumbent: Incumbent, options: Options, budget: Budget) -> None:
        self._incumbent, self._options, self._budget = incumbent, options, budget
        self._iterations = 0

    def run(self) -> None:
        """Search until the iterations are made or the budget is spent."""
        problem = self._incumbent.problem
        if problem.requests.count and problem.fleet.count.any():
            with contextlib.suppress(OutOfBudgetError):
                self._search()

    def _search(self) -> None:
        incumbent, options, budget = self._incumbent, self._options, self._budget
        visits = VisitMap(incumbent.problem)
        data = scale_to_integers(incumbent.problem, visits, budget)
        if not (units := data.units):
            return

        def on_message(message: ProgressMessage) -> None:
            self._iterations = message.iterations
            if message.paths:
                incumbent.offer(visits.routes(units, message.paths))

        start = visits.paths(units, incumbent.best.routes) if incumbent.best.routes else None
        deadline = time.time() + budget.seconds_left
        search_task = SearchTask(
            data, start, deadline, options.iteration_limit, options.seed % _SEED_RANGE
        )
        search_in_child_process(search_task, on_message, budget)

    def statistics(self) -> dict[str, Any]:
        """Return what the search did."""
        return {
            "method": self._options.name,
            "iterations": self._iterations,
            "history": self._incumbent.history,
        }
