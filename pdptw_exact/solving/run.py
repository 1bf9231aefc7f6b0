"""One run, from an instance to a checked result."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pdptw_exact.branch_and_price.ledger import PRECISION, Ledger
from pdptw_exact.formulations.interior_point import multiply_out
from pdptw_exact.heuristics.search import ENTRIES
from pdptw_exact.model.budget import Budget
from pdptw_exact.model.checker import Report, check
from pdptw_exact.model.conversion import plan_from_tours, tours_from_plan
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.kernels.build import build_problem
from pdptw_exact.model.kernels.routes import earliest_start, evaluate_trip, from_tours, to_tours
from pdptw_exact.model.plan import Plan
from pdptw_exact.model.result import Progress, Result, Status, make_result, relative_gap
from pdptw_exact.model.tour import Tour
from pdptw_exact.pricing.labelling import advance
from pdptw_exact.pricing.walks import advance_walks
from pdptw_exact.solving.baseline import Baseline, refuse_beyond_baseline
from pdptw_exact.solving.compact import refuse_unmodelled
from pdptw_exact.solving.crews import Remote
from pdptw_exact.solving.engines import Engines
from pdptw_exact.solving.options import Options
from pdptw_exact.solving.reasons import explain_unserved
from pdptw_exact.solving.supervise import supervise

Listener = Callable[[Progress], object]

_MOST_LOCATIONS = 20_000
_CHECKING_A_REQUEST = 2.5e-4
_GAVE_UP = "The proof was given up. A higher memory limit may let it go further."


def compile_kernels(
    listener: Listener | None, *, planning: bool = True, pricing: bool = True
) -> None:
    """Compile what is not in the cache yet, and say so first. The rest loads when first called."""
    entries: list[Any] = [
        evaluate_trip,
        earliest_start,
        multiply_out,
        *ENTRIES * planning,
        *[advance, advance_walks] * pricing,
    ]
    missing = [kernel for kernel in entries if not kernel.ready]
    if missing and listener:
        listener(Progress(0.0, "compiling"))
    for kernel in missing:
        kernel.prepare()


def _broken_rules(report: Report) -> list[str]:
    return [violation.message for violation in report.violations if violation.rule != "unserved"]


def _rescheduled(instance: Instance, tours: list[Tour]) -> Report:
    untimed = [replace(tour, departures=()) for tour in tours]
    return check(instance, plan_from_tours(instance, untimed))


def accept_plan(instance: Instance, plan: Plan, *, keep_times: bool) -> Report:
    """Check a plan that a run starts from. It may leave requests out, but break no other rule."""
    report = check(instance, plan)
    if _broken_rules(report) and not keep_times:
        report = _rescheduled(instance, tours_from_plan(instance, plan))
    if broken := _broken_rules(report):
        lines = "".join(f"\n  {message}" for message in broken)
        raise InputError(f"The plan does not fit the instance; mend it, or go without it:{lines}")
    return report


def run(
    instance: Instance,
    options: Options,
    listener: Listener | None,
    start: Report | None,
    *,
    keep_start: bool = False,
    crew: Remote | None = None,
) -> Result:
    """Solve an instance. With `keep_start`, the result has the starting plan and only bounds it."""
    resolved = instance.resolved
    if len(resolved.location_ids) > _MOST_LOCATIONS:
        raise InputError(
            f"The instance has {len(resolved.location_ids):,} locations, "
            f"and the most is {_MOST_LOCATIONS:,}. Split it by region or by day."
        )
    refuse_unmodelled(resolved, options.method)
    if is_baseline := options.method == "ortools":
        refuse_beyond_baseline(resolved)
    planning = options.warm_start and not is_baseline
    compile_kernels(listener, planning=planning, pricing=options.method in ("auto", "exact"))
    if crew:
        crew.warm_up()
    began = time.monotonic()
    # The checker needs some time at the end.
    seconds = max(0.8 * options.seconds, options.seconds - _CHECKING_A_REQUEST * len(resolved.jobs))
    budget, problem = Budget(seconds, repeatable=options.repeatable), build_problem(resolved)
    ledger = Ledger(problem)
    routes = from_tours(resolved, problem, tours_from_plan(instance, start)) if start else []
    if start and keep_start and problem.fewest_routes:
        ledger.route_allowance = start.vehicles
    ledger.offer(routes)
    engines = (
        Baseline(ledger, options, budget) if is_baseline else Engines(ledger, options, budget, crew)
    )
    bounds = options.method not in ("alns", "ortools")

    def tick() -> None:
        if listener:
            listener(_progress(ledger, time.monotonic() - began, engines.phase, bounds=bounds))

    interrupted = supervise(engines.run, budget, tick)
    if start and keep_start:
        report = start
    else:
        routes = list(ledger.best.routes)
        report = _checked(instance, to_tours(resolved, problem, routes))
    explaining = Budget(max(0.5, min(10.0, budget.seconds_left)))
    unserved = explain_unserved(resolved, problem, routes, explaining)
    bound = problem.cost_unit * ledger.bound
    statistics = engines.statistics()
    if crew:
        statistics |= {"stints_returned": crew.returned, "stints_lost": crew.lost}
    result = make_result(
        instance,
        report,
        status=_status(report, ledger, bound if bounds else None),
        bound=min(bound, report.value if report.valid else bound) if bounds else None,
        vehicles_bound=ledger.routes_bound if bounds and not ledger.missing_bound else None,
        seconds=time.monotonic() - began,
        unserved=unserved,
        statistics=statistics,
        interrupted=interrupted,
    )
    notes = list(result.notes)
    if statistics.get("gave_up") and result.status != "optimal" and options.method == "exact":
        notes.append(_GAVE_UP)
    if crew and crew.lost:
        notes.append(f"The workers did not return {crew.lost} of the search's pieces of work.")
    return replace(result, notes=tuple(notes))


def _progress(ledger: Ledger, seconds: float, phase: str, *, bounds: bool) -> Progress:
    best, unit = ledger.best, ledger.problem.cost_unit
    value = unit * best.value if best.routes or not best.missing else None
    bound = unit * ledger.bound if bounds else None
    gap = relative_gap(best.value, ledger.bound) if bounds and not best.missing else None
    return Progress(seconds, phase, value, bound, gap, len(best.routes), best.missing)


def _checked(instance: Instance, tours: list[Tour]) -> Report:
    report = check(instance, plan_from_tours(instance, tours))
    if _broken_rules(report):
        # A clock may be too coarse to hold a departure exactly; the checker then finds its own.
        report = _rescheduled(instance, tours)
    if broken := _broken_rules(report):
        raise RuntimeError(f"The solver made an invalid plan. Please report this fault: {broken}")
    return report


def _status(report: Report, ledger: Ledger, bound: float | None) -> Status:
    """Judge by the checker's figures, not the kernels'."""
    if not report.valid:
        return "infeasible" if ledger.missing_bound else "incomplete"
    if bound is None:
        return "feasible"
    if ledger.missing_bound or bound > report.value * (1 + 10 * PRECISION) + 1e-3:
        raise RuntimeError("A bound lies above a checked plan. Please report this fault.")
    fewest = not ledger.problem.fewest_routes or report.vehicles <= ledger.routes_bound
    met = report.value - bound <= PRECISION * report.value
    return "optimal" if fewest and met else "feasible"
