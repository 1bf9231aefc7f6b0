"""Compare with pyvroom on generated days, by VROOM's own ranking, and check its answers.

pyvroom runs at exploration level 5 on one thread. Then `alns` gets one thread and the same time.
Days whose seed is a multiple of 3 have more work than their fleet can do.
"""

import argparse
import json
import math
import multiprocessing
import signal
import tempfile
import time
from collections import Counter
from datetime import timedelta
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import NamedTuple

from checkout import run, tell
from tables import heading, row, solve
from vroom_generator import Data, generate

import pdptw_exact as pdptw
from pdptw_exact.files.vroom import to_answer

_EXPLORATION_LEVEL = 5
_COST_DECIMALS = 3
_MOST_TASKS = 5_000
_COLUMNS = (
    *("Tasks", "Seed", "VROOM's seconds", "Ours", "VROOM's priority", "Ours"),
    *("VROOM's unassigned", "Ours", "VROOM's cost", "Ours", "Difference", "We are", "Its answer"),
)


class Rank(NamedTuple):
    """VROOM's order of plans: the lesser is the better. The cost is the checker's, unrounded."""

    minus_priority: int
    unassigned: int
    cost: float
    routes: int
    duration: int

    @classmethod
    def of(cls, answer: Data, cost: float) -> "Rank":
        """Return the rank of an answer."""
        summary = answer["summary"]
        served = -summary["priority"], summary["unassigned"]
        return cls(*served, round(cost, _COST_DECIMALS), summary["routes"], summary["duration"])


class Comparison(NamedTuple):
    """Both solvers on one day. `objection` is the checker's to VROOM's answer, if it has one."""

    tasks: int
    seed: int
    their_seconds: float
    our_seconds: float
    theirs: Rank
    ours: Rank
    objection: str | None

    @property
    def verdict(self) -> str:
        """How our plan ranks beside VROOM's."""
        if self.ours == self.theirs:
            return "equal"
        return "better" if self.ours < self.theirs else "worse"

    def cells(self) -> tuple[object, ...]:
        """Return its row of the table."""
        theirs, ours = self.theirs, self.ours
        return (
            *(self.tasks, self.seed, f"{self.their_seconds:.1f}", f"{self.our_seconds:.1f}"),
            *(-theirs.minus_priority, -ours.minus_priority, theirs.unassigned, ours.unassigned),
            *(f"{theirs.cost:.0f}", f"{ours.cost:.0f}"),
            f"{ours.cost / theirs.cost - 1:+.2%}" if theirs.cost else "",
            *(self.verdict, self.objection or "accepted"),
        )


def run_vroom(path: Path, limit: float | None) -> tuple[Data, float]:
    """Return pyvroom's answer for a file with matrices, and its seconds after reading that."""
    import vroom

    problem, began = vroom.Input.from_json(path), time.perf_counter()
    timeout = None if limit is None else timedelta(seconds=limit)
    solution = problem.solve(_EXPLORATION_LEVEL, nb_threads=1, timeout=timeout)
    seconds = time.perf_counter() - began
    return solution.to_dict(), seconds


def objection_to(answer: Data, report: pdptw.Report) -> str | None:
    """Return a rule that an answer breaks, or else a cost that is off by more than 1 a route."""
    if broken := [found for found in report.violations if found.rule != "unserved"]:
        return f"{broken[0].rule}: {broken[0].message}"
    stated = answer["summary"]["cost"]
    if abs(report.value - stated) > len(answer["routes"]):
        return f"costs {report.value:.2f}, not {stated}"
    return None


def compare(day: tuple[int, int], limit: float | None = None) -> Comparison:
    """Run both solvers on the day with a number of tasks and a seed."""
    with tempfile.TemporaryDirectory() as folder:
        input_path, answer_path = Path(folder, "day.json"), Path(folder, "answer.json")
        input_path.write_text(json.dumps(generate(*day)), encoding="utf-8")
        answer, seconds = run_vroom(input_path, limit)
        answer_path.write_text(json.dumps(answer), encoding="utf-8")
        instance = pdptw.read(input_path)
        report = pdptw.check(instance, pdptw.read_plan(answer_path, instance))
    result = solve(instance, method="alns", time_limit=seconds)
    theirs, ours = Rank.of(answer, report.value), Rank.of(to_answer(result, instance), result.value)
    return Comparison(*day, seconds, result.seconds, theirs, ours, objection_to(answer, report))


def _numbers(text: str) -> list[int]:
    return [int(number) for number in text.split(",")]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    sizes, seeds = "100,200,500,1000", "1,2,3"
    add("--sizes", type=_numbers, default=sizes, metavar="N,...", help=f"tasks (default: {sizes})")
    add("--seeds", type=_numbers, default=seeds, metavar="N,...", help=f"default: {seeds}")
    add("--processes", type=int, default=1, metavar="N", help="days side by side (default: 1)")
    add("--time-limit", type=float, metavar="S", help="for VROOM on each day (default: none)")
    add("--save", type=Path, metavar="FOLDER", help="only write the days there, as VROOM's JSON")
    arguments = parser.parse_args()
    if not all(1 <= size <= _MOST_TASKS for size in arguments.sizes):
        parser.error(f"--sizes must be from 1 to {_MOST_TASKS}")
    if min(arguments.seeds) < 0 or arguments.processes < 1:
        parser.error("--seeds must be 0 or more, and --processes 1 or more")
    if arguments.time_limit is not None and not 0 < arguments.time_limit < math.inf:
        parser.error("--time-limit must be a number of seconds above 0")
    if arguments.save is None and find_spec("vroom") is None:
        parser.error("pyvroom is not installed; run make rivals")
    return arguments


def _save(days: list[tuple[int, int]], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for tasks, seed in days:
            path = folder / f"vroom_{tasks}_{seed}.json"
            path.write_text(json.dumps(generate(tasks, seed)), encoding="utf-8")
    except OSError as error:
        raise pdptw.InputError(f"{folder}: can't be written: {error.strerror}") from None


def main() -> int:
    """Print a Markdown table. Fail if we are worse on a day, or refuse one of VROOM's answers."""
    arguments = _arguments()
    days = list(product(arguments.sizes, arguments.seeds))
    if arguments.save is not None:
        _save(days, arguments.save)
        return 0
    pdptw.warmup()
    comparisons = []
    # Ctrl-C reaches only this process, which then ends the others.
    deaf = signal.SIGINT, signal.SIG_IGN
    with multiprocessing.get_context("spawn").Pool(
        arguments.processes, signal.signal, deaf
    ) as pool:
        for done in pool.imap_unordered(partial(compare, limit=arguments.time_limit), days):
            comparisons.append(done)
            tell(f"[{len(comparisons)}/{len(days)}] {' | '.join(map(str, done.cells()))}")
    heading(*_COLUMNS)
    for comparison in sorted(comparisons, key=lambda done: (done.tasks, done.seed)):
        row(*comparison.cells())
    verdicts = Counter(comparison.verdict for comparison in comparisons)
    refused = sum(comparison.objection is not None for comparison in comparisons)
    print(
        f"\nBetter: {verdicts['better']}. Equal: {verdicts['equal']}. Worse: {verdicts['worse']}. "
        f"VROOM's answers accepted at its cost: {len(days) - refused} of {len(days)}."
    )
    return 1 if refused or verdicts["worse"] else 0


if __name__ == "__main__":
    run(main)
