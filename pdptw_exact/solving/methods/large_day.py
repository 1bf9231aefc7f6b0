"""The method for a day that is searched only in parts, and which days those are."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pdptw_exact.branch_and_price.solver import whole_graph_bytes
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.rules.registry import apart_from_rules
from pdptw_exact.core.travel_tables import MAX_TABLED_LOCATIONS
from pdptw_exact.heuristics.alns.large_day import LargeDaySearch
from pdptw_exact.heuristics.alns.tasks import TaskRunner
from pdptw_exact.model import features
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.resolved import Resolved
from pdptw_exact.solving.options import Options
from pdptw_exact.solving.parallel.task_runners import ThreadRunner
from pdptw_exact.solving.quick_bounds import raise_quick_bounds

MAX_WHOLE_REQUESTS = 1600
"""A day with more is searched only in parts, unless its method needs all of its tables."""
_BOUNDING_SHARE, _BOUNDING_SHARE_IF_EXACT = 0.03, 0.5
"""Only the bounds from a matrix take so long."""
_LENGTH_WITHOUT_LIMIT = 500
"""The iterations for each request, if nothing else ends the run."""


def is_searched_in_parts(instance: Resolved, options: Options, *, keeps_visits: bool) -> bool:
    """Say whether a run goes to `LargeDayMethod`. Raise `InputError` if it can go nowhere."""
    locations = len(instance.location_ids)
    if locations <= MAX_TABLED_LOCATIONS and len(instance.requests) <= MAX_WHOLE_REQUESTS:
        return False
    needs_tables = _what_needs_tables(instance, options, keeps_visits=keeps_visits)
    if locations <= MAX_TABLED_LOCATIONS:
        return not needs_tables and not _can_try_proof(instance, options)
    if not needs_tables and _has_only_coordinates(instance):
        return True
    who, advice = needs_tables or ("travel from matrices", "give coordinates instead")
    raise InputError(
        f"The instance has {locations:,} locations, and the most for {who} is "
        f"{MAX_TABLED_LOCATIONS:,}. Split it by region or by day, or {advice}."
    )


def _can_try_proof(instance: Resolved, options: Options) -> bool:
    """Whether a proof is asked for, and the pricing graph may fit the memory limit."""
    nodes = sum(len(task.alternatives) for request in instance.requests for task in request.tasks)
    return options.engine == "exact" and whole_graph_bytes(nodes) < options.memory_bytes


def _what_needs_tables(
    instance: Resolved, options: Options, *, keeps_visits: bool
) -> tuple[str, str] | None:
    """Return what keeps a run from being searched in parts, and how to do without it."""
    if keeps_visits:
        return "an insertion or a running day", "solve the whole day again, starting from its plan"
    if options.recipe:
        return "a preset or a recipe", "use the default search"
    if options.engine not in ("auto", "alns", "exact"):
        return f"the method {options.name!r}", "use the method 'auto'"
    if not apart_from_rules(features.features_of(instance)) <= features.SPLITTING:
        return "a day with its features", "leave out those that can't be split"
    return None


def _has_only_coordinates(instance: Resolved) -> bool:
    profiles = [vehicle.travel for vehicle in instance.vehicles]
    tables = [(profile.time, profile.distance) for profile in profiles]
    tables += [(period.time, period.distance) for profile in profiles for period in profile.periods]
    return all(table.legs.is_metric for pair in tables for table in pair)


class LargeDayMethod:
    """A first plan, the quick bounds, and then the search. With `only_bounds` there is no plan."""

    lacks_precision = False

    def __init__(
        self,
        incumbent: Incumbent,
        options: Options,
        budget: Budget,
        remote: TaskRunner | None,
        *,
        only_bounds: bool,
    ) -> None:
        self._incumbent, self._options, self._budget = incumbent, options, budget
        self._remote, self._only_bounds = remote, only_bounds
        self.phase, self._iterations = "planning", 0

    def run(self) -> None:
        """Work until the budget or the iterations are spent."""
        incumbent, options, problem = self._incumbent, self._options, self._incumbent.problem
        if self._only_bounds or not (problem.requests.count and problem.fleet.count.any()):
            self._raise_bounds(self._budget)
            return
        with ThreadPoolExecutor(options.thread_count) as threads:
            local = ThreadRunner(threads, options.thread_count)
            runners = local, self._remote or local
            search = LargeDaySearch(incumbent, self._budget, runners, options.search, options.seed)
            search.construct()
            if options.techniques.quick_bounds:
                share = _BOUNDING_SHARE_IF_EXACT if options.engine == "exact" else _BOUNDING_SHARE
                self._raise_bounds(self._budget.part(share))
            iterations = options.iteration_limit
            if math.isinf(min(iterations, options.seconds)):
                iterations = _LENGTH_WITHOUT_LIMIT * problem.requests.count
            search.improve(iterations)
            self._iterations = search.iterations

    def _raise_bounds(self, budget: Budget) -> None:
        if self._options.proves_bounds:
            self.phase = "bounding"
            raise_quick_bounds(self._incumbent, budget)
            self.phase = "planning"

    def statistics(self) -> dict[str, Any]:
        """Return what the engines did."""
        statistics = {"method": self._options.name, "iterations": self._iterations}
        if self._options.proves_bounds:
            statistics["bound_source"] = self._incumbent.bound_source
        return statistics | {"history": self._incumbent.history}
