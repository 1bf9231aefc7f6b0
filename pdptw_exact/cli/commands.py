"""Each command: read the files, call the library, and hand over what it returns."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import pdptw_exact as pdptw
from pdptw_exact.cli import generate, report, status
from pdptw_exact.cli.progress import watching
from pdptw_exact.cli.saving import hand_over, refuse_overwriting
from pdptw_exact.cli.streams import emit, printable, tell
from pdptw_exact.files.json_text import dump_json
from pdptw_exact.files.plans import check_format, to_json
from pdptw_exact.files.vroom import starting_plan
from pdptw_exact.model.validation import figure, naming
from pdptw_exact.outputs import check_writable

_SEARCH_FLAGS = ("time_limit", "iterations", "seed", "threads", "memory_limit")
_READING_FLAGS = (
    *("vehicles", "ignore_capacity", "rounding"),
    *("fleet", "capacity", "depot", "distance_matrix", "time_matrix"),
)
_INPUTS = ("instance", "fleet", "distance_matrix", "time_matrix")
_BENCH_FLAGS = (
    *("only", "known", "column", "method", "bound", "processes", "scheduler", "out"),
    *("objective", "vehicles", "ignore_capacity", "rounding"),
)


def _read(arguments: Namespace) -> pdptw.Instance:
    """Read the instance as the flags leave it."""
    path = arguments.instance
    instance = pdptw.read(path, **{flag: getattr(arguments, flag) for flag in _READING_FLAGS})
    with naming(path):
        instance = instance.with_objective(arguments.objective)
    inputs = {name.replace("_", " "): getattr(arguments, name) for name in _INPUTS}
    refuse_overwriting(arguments.out, inputs)
    return instance


def _tell_notes(arguments: Namespace, instance: pdptw.Instance) -> None:
    for note in instance.notes:
        tell(f"note: {note}")
    if (arguments.distance_matrix is None) != (arguments.time_matrix is None):
        tell("note: With only one of the two matrices, a unit of distance takes a minute.")


def _load(arguments: Namespace) -> pdptw.Instance:
    """Read the instance, and find out now whether the output could be written."""
    instance = _read(arguments)
    output_format: Any = getattr(arguments, "output_format", "pdptw")
    with naming(arguments.instance):
        check_format(output_format, instance)
    if arguments.out is not None:
        check_writable(arguments.out, instance, output_format)
        if getattr(arguments, "now", None) is not None and arguments.out.lower().endswith(".sol"):
            raise pdptw.InputError(
                f"{arguments.out}: a .sol file holds no times, which a running day needs; use .json"
            )
    _tell_notes(arguments, instance)
    return instance


def _plan(path: str | None, instance: pdptw.Instance) -> pdptw.Plan | None:
    return None if path is None else pdptw.read_plan(path, instance)


def _start(arguments: Namespace, instance: pdptw.Instance) -> pdptw.Plan | None:
    """Return the plan of `--start`, or else that of VROOM's `steps` if they can serve as one."""
    if arguments.start is not None or arguments.now is not None:
        return _plan(arguments.start, instance)
    try:
        if (plan := starting_plan(instance)) is None:
            return None
        violations = pdptw.check(instance, plan).violations
        faults = [violation.message for violation in violations if violation.rule != "unserved"]
    except pdptw.InputError as error:
        faults = str(error).split("\n")
    if faults:
        tell(f'note: The search starts without the "steps", as they break a rule: {faults[0]}')
        return None
    return plan


def _search_keywords(arguments: Namespace) -> dict[str, Any]:
    keywords = {flag: getattr(arguments, flag) for flag in _SEARCH_FLAGS}
    return keywords | {"without": tuple(arguments.without)}


def _prints_json(arguments: Namespace) -> bool:
    return bool(arguments.json or (arguments.output_format == "vroom" and arguments.out is None))


def _claims(result: pdptw.Result) -> str:
    """Word what was proved, for which VROOM's answer has no keys."""
    text = f"The status is {result.status}"
    if result.partial_bound is not None:
        bound = f"{figure(result.partial_bound)} for plans that serve as many"
        return f"{text}, and the bound is {bound} (gap {result.partial_gap:.2%})."
    if result.bound is not None and result.gap is not None:
        return f"{text}, and the bound is {figure(result.bound)} (gap {result.gap:.2%})."
    return f"{text}."


def _deliver(
    arguments: Namespace, instance: pdptw.Instance, outcome: pdptw.Result | pdptw.Report
) -> None:
    try:
        if arguments.out is not None:
            pdptw.write(outcome, arguments.out, instance, format=arguments.output_format)
    finally:
        # If the file fails after all, the plan is still worth seeing.
        if _prints_json(arguments):
            emit(to_json(outcome, instance, arguments.output_format))
        elif not arguments.quiet:
            from pdptw_exact.cli.tables import render

            emit(render(instance, outcome))


def _conclude(arguments: Namespace, instance: pdptw.Instance, result: pdptw.Result) -> int:
    for note in result.notes[len(instance.notes) :]:
        tell(f"note: {note}")
    if arguments.output_format == "vroom" and (_prints_json(arguments) or arguments.quiet):
        tell(f"note: {_claims(result)}")
    _deliver(arguments, instance, result)
    if result.interrupted:
        return status.INTERRUPTED
    return status.DONE if result.status in ("optimal", "feasible") else status.NOT_ALL_WELL


def _solve(arguments: Namespace) -> int:
    instance = _load(arguments)
    start = _start(arguments, instance)
    with watching(quiet=arguments.quiet) as progress:
        result = pdptw.solve(
            instance,
            method=arguments.method,
            start=start,
            now=arguments.now,
            heuristic=arguments.heuristic,
            construction=arguments.construction,
            operators=arguments.operators,
            warm_start=arguments.warm_start,
            pickup_order=arguments.pickup_order,
            scheduler=arguments.scheduler,
            progress=progress,
            **_search_keywords(arguments),
        )
    return _conclude(arguments, instance, result)


def _bound(arguments: Namespace) -> int:
    instance = _load(arguments)
    plan = _plan(arguments.plan, instance)
    with watching(quiet=arguments.quiet) as progress:
        result = pdptw.bound(instance, plan=plan, progress=progress, **_search_keywords(arguments))
    return _conclude(arguments, instance, result)


def _insert(arguments: Namespace) -> int:
    instance = _load(arguments)
    plan = pdptw.read_plan(arguments.plan, instance)
    keywords = {
        flag: getattr(arguments, flag) for flag in ("method", "now", "max_delay", *_SEARCH_FLAGS)
    }
    with watching(quiet=arguments.quiet) as progress:
        result = pdptw.insert(instance, plan, progress=progress, **keywords)
    return _conclude(arguments, instance, result)


def _check(arguments: Namespace) -> int:
    instance = _load(arguments)
    findings = pdptw.check(instance, pdptw.read_plan(arguments.plan, instance))
    _deliver(arguments, instance, findings)
    return status.DONE if findings.valid else status.NOT_ALL_WELL


def _convert(arguments: Namespace) -> int:
    instance = _read(arguments)
    hand_over(instance, arguments.out)
    _tell_notes(arguments, instance)
    return status.DONE


def _bench(arguments: Namespace) -> int:
    benchmark = pdptw.bench(
        arguments.paths,
        progress=None if arguments.quiet else tell,
        **{flag: getattr(arguments, flag) for flag in _BENCH_FLAGS},
        **_search_keywords(arguments),
    )
    if arguments.json:
        emit(dump_json(benchmark.to_dict()))
    elif not arguments.quiet:
        emit("".join(f"{printable(line)}\n" for line in str(benchmark).split("\n")))
    if benchmark.interrupted:
        tell("Interrupted." + (" The same command runs the rest." if arguments.out else ""))
        return status.INTERRUPTED
    return status.DONE if benchmark.all_is_well else status.NOT_ALL_WELL


def _warmup(arguments: Namespace) -> int:
    with watching(quiet=arguments.quiet) as progress:
        is_saved = pdptw.warmup(progress=progress)
    if not is_saved:
        raise pdptw.InputError(
            "the compiled code could not be saved; set PDPTW_CACHE_DIR to a folder that is writable"
        )
    if not arguments.quiet:
        emit("Compiled and ready.\n")
    return status.DONE


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "solve": _solve,
    "bound": _bound,
    "insert": _insert,
    "check": _check,
    "report": lambda arguments: report.run(arguments, _load),
    "convert": _convert,
    "generate": generate.run,
    "bench": _bench,
    "warmup": _warmup,
}
