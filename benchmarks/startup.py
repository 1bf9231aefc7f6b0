"""Time the first solve on a machine, the same solve after it, and one insertion into a plan.

Solves are timed as whole processes, with Python's bytecode in place as after `pip install`.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from checkout import ROOT, data_folder, run, tell
from tables import heading, row

_SOLVES = {
    "The README's solve": "solve examples/farm_orders.csv --fleet examples/farm_fleet.csv",
    "joinery.json": "solve examples/joinery.json",
}
_PAGES = {"The README's solve": "plan.html"}
_INSERTIONS = "lr1_10_1", "lrc2_10_1"


class _Checkout(NamedTuple):
    folder: Path
    # For its caches and what its commands write.
    scratch: Path

    def python(self, *arguments: str, cache: str = "cache") -> str:
        """Run Python on this checkout's code, and return what it prints."""
        variables = {
            "PYTHONPATH": str(self.folder),
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPYCACHEPREFIX": str(self.scratch / "bytecode"),
            "PDPTW_CACHE_DIR": str(self.scratch / cache),
        }
        process = subprocess.run(
            [sys.executable, *arguments],
            cwd=self.folder,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            check=False,
        )
        if process.returncode:
            sys.exit(f"python {' '.join(arguments)} failed in {self.folder}:\n{process.stderr}")
        return process.stdout

    def seconds(self, command: str, page: str | None = None, cache: str = "cache") -> float:
        """Time a `pdptw` command."""
        out = ("--out", str(self.scratch / page)) if page else ()
        began = time.perf_counter()
        self.python("-m", "pdptw_exact", *command.split(), *out, cache=cache)
        return time.perf_counter() - began

    def milliseconds(self, instance: Path, record: Path) -> float:
        """Time an insertion."""
        return float(
            self.python(str(ROOT / "benchmarks/one_insertion.py"), str(instance), str(record))
        )


def _compare(
    label: str,
    checkouts: Sequence[_Checkout],
    measure: Callable[[_Checkout], float],
    repeats: int,
) -> None:
    """Print a row of medians. The checkouts take turns, so that they meet the same noise."""
    tell(label)
    rounds = [[measure(checkout) for checkout in checkouts] for _ in range(repeats)]
    ours, *others = map(statistics.median, zip(*rounds, strict=True))
    row(
        label,
        f"{ours:.2f}",
        *(f"{other:.2f}" for other in others),
        *(f"{ours / other:.0%}" for other in others),
    )


def _time_solves(checkouts: Sequence[_Checkout], repeats: int) -> None:
    tell("Compiling the bytecode, and a cache for the warm runs")
    for checkout in checkouts:
        for name, command in _SOLVES.items():
            checkout.seconds(command, _PAGES.get(name))
    for name, command in _SOLVES.items():
        solve = partial(_Checkout.seconds, command=command, page=_PAGES.get(name))
        _compare(f"{name}, cold, s", checkouts, partial(solve, cache=f"empty for {name}"), 1)
        _compare(f"{name}, warm, s", checkouts, solve, repeats)
    _compare("--help, s", checkouts, partial(_Checkout.seconds, command="--help"), repeats)


def _time_insertions(checkouts: Sequence[_Checkout], repeats: int) -> None:
    for name in _INSERTIONS:
        folder = data_folder().resolve() / "li_lim"
        record = min(folder.glob(f"solutions/**/{name}.*"), default=None)
        if record is None:
            tell(f"note: {folder} has no record plan for {name}")
            continue
        insert = partial(
            _Checkout.milliseconds, instance=folder / f"1000/{name}.txt", record=record
        )
        _compare(f"One request into {name}, ms", checkouts, insert, repeats)


def main() -> int:
    """Print the times."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("--repeats", type=int, default=5, metavar="N", help="of the warm runs (default: 5)")
    add("--beside", type=Path, metavar="FOLDER", help="another checkout, to run side by side")
    add("--only", choices=("solves", "insertions"), help="insertions need PDPTW_DATA")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")
    if arguments.beside and not (arguments.beside / "pdptw_exact/__main__.py").is_file():
        parser.error(f"--beside: {arguments.beside} is no checkout; give one's top folder")
    if arguments.only != "solves":
        data_folder()
    folders = [ROOT, arguments.beside.resolve()] if arguments.beside else [ROOT]
    with tempfile.TemporaryDirectory() as scratch:
        checkouts = [_Checkout(folder, Path(scratch, str(k))) for k, folder in enumerate(folders)]
        heading("", "Here", *(("Beside", "Share") if arguments.beside else ()))
        if arguments.only != "insertions":
            _time_solves(checkouts, arguments.repeats)
        if arguments.only != "solves":
            _time_insertions(checkouts, arguments.repeats)
    return 0


if __name__ == "__main__":
    run(main)
