"""The public functions that run the solvers."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor

from pdptw_exact.model.errors import InputError
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.plan import Plan, as_plan
from pdptw_exact.model.resolved import Objective
from pdptw_exact.model.result import Progress, Result
from pdptw_exact.solving.cluster import reach
from pdptw_exact.solving.crews import Remote
from pdptw_exact.solving.options import make_options
from pdptw_exact.solving.run import accept_plan, compile_kernels, run


def _under(instance: Instance, objective: Objective | None) -> Instance:
    if not isinstance(instance, Instance):
        raise InputError(
            f"The instance is a {type(instance).__name__}; "
            "make one with read(path) or Instance.from_dict(data)."
        )
    return instance.with_objective(objective)


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    objective: Objective | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: Plan | Result | None = None,
    warm_start: bool = True,
    memory_limit: float = 4.0,
    without: Iterable[str] = (),
    pickup_order: str | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find a plan and, with every method but "alns" and "ortools", a proven bound.

    `time_limit` is in seconds and `memory_limit` in GiB. Ctrl-C ends the run early, and the result
    says `interrupted`. docs/python.md describes each argument.
    """
    options = make_options(
        method=method,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
        memory_limit=memory_limit,
        without=without,
        warm_start=warm_start,
        pickup_order=pickup_order,
    )
    instance = _under(instance, objective)
    given = None if start is None else accept_plan(instance, as_plan(start), keep_times=False)
    if (executor is not None or scheduler is not None) and not options.can_be_spread:
        raise InputError(
            "workers run the search of 'auto', 'alns' and 'exact', and this run has none; "
            "go without the scheduler or executor"
        )
    with reach(executor, scheduler) as workers:
        crew = None
        if workers:
            crew = Remote(workers.executor, threads or workers.size or options.threads)
        return run(instance, options, progress, given, crew=crew)


def bound(
    instance: Instance,
    *,
    plan: Plan | Result | None = None,
    objective: Objective | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = 4.0,
    without: Iterable[str] = (),
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Prove the best lower bound that the time allows.

    With a `plan`, the result holds that very plan and its proven gap.
    """
    options = make_options(
        method="exact",
        time_limit=10.0 if time_limit is None else time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
        memory_limit=memory_limit,
        without=without,
    )
    instance = _under(instance, objective)
    given = None if plan is None else accept_plan(instance, as_plan(plan), keep_times=True)
    return run(instance, options, progress, given, keep_start=True)


def warmup(progress: Callable[[Progress], object] | None = None) -> None:
    """Compile all kernels now, so that no later call has to."""
    compile_kernels(progress)
