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
from pdptw_exact.pricing.labelling import advance
from pdptw_exact.pricing.walks import advance_walks
from pdptw_exact.solving.compact import refuse_unmodelled
from pdptw_exact.solving.engines import Engines
from pdptw_exact.solving.options import Options
from pdptw_exact.solving.reasons import explain_unserved
from pdptw_exact.solving.supervise import supervise

Listener = Callable[[Progress], object]

_MOST_LOCATIONS = 20_000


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


def accept_plan(instance: Instance, plan: Plan, *, keep_times: bool) -> Report:
    """Check a plan that a run starts from. It may leave requests out, but break no other rule."""
    report = check(instance, plan)
    if _broken_rules(report) and not keep_times:
        tours = [replace(tour, departures=()) for tour in tours_from_plan(instance, plan)]
        report = check(instance, plan_from_tours(instance, tours))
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
) -> Result:
    """Solve an instance. With `keep_start`, the result has the starting plan and only bounds it."""
    resolved = instance.resolved
    if len(resolved.location_ids) > _MOST_LOCATIONS:
        raise InputError(
            f"The instance has {len(resolved.location_ids):,} locations, "
            f"and the most is {_MOST_LOCATIONS:,}. Split it by region or by day."
        )
    refuse_unmodelled(resolved, options.method)
    compile_kernels(
        listener, planning=options.warm_start, pricing=options.method in ("auto", "exact")
    )
    began, budget = time.monotonic(), Budget(options.seconds, repeatable=options.repeatable)
    ledger = Ledger(build_problem(resolved))
    routes = from_tours(resolved, ledger.problem, tours_from_plan(instance, start)) if start else []
    if start and keep_start and start.valid and ledger.problem.fewest_routes:
        ledger.route_allowance = start.vehicles
    ledger.offer(routes)
    engines, bounds = Engines(ledger, options, budget), options.method != "alns"

    def tick() -> None:
        best, bound = ledger.best, ledger.bound if bounds else None
        gap = None if best.missing or bound is None else relative_gap(best.value, bound)
        value = best.value if best.routes or not best.missing else None
        if listener:
            listener(
                Progress(
                    time.monotonic() - began,
                    engines.phase,
                    value,
                    bound,
                    gap,
                    len(best.routes),
                    best.missing,
                )
            )

    interrupted = supervise(engines.run, budget, tick)
    if start and keep_start:
        report = start
    else:
        routes = list(ledger.best.routes)
        report = check(
            instance, plan_from_tours(instance, to_tours(resolved, ledger.problem, routes))
        )
        if broken := _broken_rules(report):
            raise RuntimeError(
                f"The solver made an invalid plan. Please report this fault: {broken}"
            )
    return make_result(
        instance,
        report,
        status=_status(report, ledger, bounds),
        bound=min(ledger.bound, report.value if report.valid else ledger.bound) if bounds else None,
        vehicles_bound=ledger.routes_bound if bounds and not ledger.missing_bound else None,
        seconds=time.monotonic() - began,
        unserved=explain_unserved(resolved, ledger.problem, routes),
        statistics=engines.statistics(),
        interrupted=interrupted,
    )


def _status(report: Report, ledger: Ledger, bounds: bool) -> Status:
    """Judge by the checker's figures, not the kernels'."""
    if not report.valid:
        return "infeasible" if ledger.missing_bound else "incomplete"
    # The kernels may leave up to the tolerance unused on a limit, at any of the rates.
    if ledger.missing_bound or ledger.bound > report.value * (1 + 10 * PRECISION) + 1e-3:
        raise RuntimeError("A bound lies above a checked plan. Please report this fault.")
    fewest = not ledger.problem.fewest_routes or report.vehicles <= ledger.routes_bound
    met = report.value - ledger.bound <= PRECISION * report.value
    return "optimal" if bounds and fewest and met else "feasible"
