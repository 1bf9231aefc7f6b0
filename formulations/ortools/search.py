"""The routing search as a program: it reads a `SearchTask` and writes each `ProgressMessage`.

The search is the library's guided local search or, for the classic problem, its ruin and recreate
with string removal (SISR, Christiaens and Vanden Berghe 2020).
"""

import math
import time
from collections.abc import Callable
from typing import Any

from ortools.constraint_solver import pywrapcp, routing_enums_pb2
from ortools.util import optional_boolean_pb2

from pdptw_exact.child_process import ParentConnection
from pdptw_exact.formulations.ortools.data import ProgressMessage, SearchTask
from pdptw_exact.formulations.ortools.model import OrToolsModel

_SECONDS_BETWEEN_MESSAGES = 0.1

# A search that is limited to N moves also ends after so many failures for each of N + a few.
_FAILURES_PER_MOVE = 200
_EXTRA_MOVES = 10

# SISR: the longest string, the mean number of visits removed, and the library's bypass factor.
_MAX_STRING_LENGTH = 10
_MEAN_REMOVED = 10
_BYPASS_FACTOR = 0.01

# The ranges of the library's limits.
_MAX_COUNT = 2**62
_MIN_SECONDS, _MAX_SECONDS = 1e-3, 1e9
_NO_LNS_LIMIT_SECONDS = 10**6

# Ruin and recreate begins only at a local optimum, which these operators take long to confirm.
_SLOW_OPERATORS = (
    "relocate", "relocate_pair", "relocate_subtrip", "relocate_expensive_chain", "exchange",
    "exchange_pair", "exchange_subtrip", "cross", "two_opt", "or_opt", "lin_kernighan",
    "make_chain_inactive", "global_cheapest_insertion_path_lns",
    "relocate_path_global_cheapest_insertion_insert_unperformed",
)  # fmt: skip


def _parameters(search_task: SearchTask, *, ruin_and_recreate: bool) -> Any:
    """Return the settings of ruin and recreate, or else of guided local search."""
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    first_solution = routing_enums_pb2.FirstSolutionStrategy
    metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic
    parameters.first_solution_strategy = first_solution.LOCAL_CHEAPEST_INSERTION
    parameters.local_search_metaheuristic = metaheuristic.GUIDED_LOCAL_SEARCH
    if ruin_and_recreate:
        parameters.local_search_metaheuristic = metaheuristic.GREEDY_DESCENT
        for name in _SLOW_OPERATORS:
            setattr(
                parameters.local_search_operators, f"use_{name}", optional_boolean_pb2.BOOL_FALSE
            )
        parameters.use_iterated_local_search = True
        iterated = parameters.iterated_local_search_parameters
        iterated.improve_perturbed_solution = False
        annealing = iterated.reference_solution_acceptance_strategy.simulated_annealing
        annealing.automatic_temperatures = True
        strings = iterated.ruin_recreate_parameters.ruin_strategies.add().sisr
        strings.max_removed_sequence_size = _MAX_STRING_LENGTH
        strings.avg_num_removed_visits = _MEAN_REMOVED
        strings.bypass_factor = _BYPASS_FACTOR
    if search_task.iterations < math.inf:
        parameters.solution_limit = int(min(search_task.iterations, _MAX_COUNT)) + 1
        # No inner limit may depend on the clock.
        parameters.lns_time_limit.FromSeconds(_NO_LNS_LIMIT_SECONDS)
    if search_task.deadline < math.inf:
        seconds = min(max(search_task.deadline - time.time(), _MIN_SECONDS), _MAX_SECONDS)
        parameters.time_limit.FromMilliseconds(int(1e3 * seconds))
    return parameters


def search(search_task: SearchTask, report: Callable[[ProgressMessage], None]) -> None:
    """Search to the task's limits, and report each better plan."""
    routing = OrToolsModel(search_task.data)
    model, best_cost, last_report = routing.model, math.inf, 0.0
    moves = -1  # The first solution is not a move.

    def at_solution() -> None:
        nonlocal best_cost, moves, last_report
        cost, moves = model.CostVar().Min(), moves + 1
        if cost < best_cost or time.monotonic() > last_report + _SECONDS_BETWEEN_MESSAGES:
            report(ProgressMessage(moves, routing.paths() if cost < best_cost else None))
            best_cost, last_report = min(best_cost, cost), time.monotonic()

    model.AddAtSolutionCallback(at_solution)
    model.solver().ReSeed(search_task.seed)
    if search_task.iterations < math.inf:
        # Where no move is possible, a limit on moves would never end the search.
        failures = int(
            min(_FAILURES_PER_MOVE * (search_task.iterations + _EXTRA_MOVES), _MAX_COUNT)
        )
        model.AddSearchMonitor(model.solver().FailuresLimit(failures))
    # Ruin and recreate takes no starting plan, cools by the clock, and is worse on rich problems.
    only_time_limit = search_task.iterations == math.inf and search_task.deadline < math.inf
    ruin_and_recreate = search_task.data.is_classic and only_time_limit and not search_task.start
    model.CloseModelWithParameters(_parameters(search_task, ruin_and_recreate=ruin_and_recreate))
    if search_task.start:
        model.SolveFromAssignmentWithParameters(
            routing.assignment(search_task.start), _parameters(search_task, ruin_and_recreate=False)
        )
    if ruin_and_recreate:
        model.SolveWithIteratedLocalSearch(_parameters(search_task, ruin_and_recreate=True))
    elif best_cost == math.inf:
        # There was no start, or the library has rejected it.
        model.SolveWithParameters(_parameters(search_task, ruin_and_recreate=False))
    report(ProgressMessage(max(0, moves)))


if __name__ == "__main__":
    parent = ParentConnection()
    search(parent.receive(), parent.send)
