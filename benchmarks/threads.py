"""Measure what threads and local Dask workers gain over one thread, in iterations and in plans.

Each file is run in every way before the next, so that all ways meet about the same load.
"""

import argparse
import contextlib
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from checkout import data_folder, run, tell
from suites import RECORDS, SAMPLE
from tables import heading, row

import pdptw_exact as pdptw
from pdptw_exact.benchmarking.known import Known, KnownTable

_EFFICIENCY = 0.85
"""One thread also runs for this share of the time that the workers have together."""


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """Give the address of a scheduler on this machine, with a process for each worker."""
    try:
        from distributed import LocalCluster
    except ImportError:
        raise pdptw.InputError("Dask is not installed; install the extra 'cluster'") from None
    keys: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **keys) as cluster:
        yield cluster.scheduler_address


def _print_table(results: dict[str, list[pdptw.Result]], records: list[Known]) -> None:
    """Print a row for each way to run. The first is what the iterations are compared with."""
    first = next(iter(results.values()))
    # Distances are compared only on the files where every way has the record's fleet.
    matched = [
        number
        for number, record in enumerate(records)
        if all(runs[number].vehicles == record.vehicles for runs in results.values())
    ]
    heading(
        "Run",
        "Iterations",
        "Vehicles above the records",
        f"Distance above, on {len(matched)} files",
    )
    for name, runs in results.items():
        pairs = zip(runs, first, strict=True)
        ratios = [a.statistics["iterations"] / max(1, b.statistics["iterations"]) for a, b in pairs]
        extra = sum(r.vehicles for r in runs) - sum(record.vehicles or 0 for record in records)
        gaps = [runs[number].value / records[number].value - 1 for number in matched]
        gap = f"{statistics.fmean(gaps):.2%}" if gaps else ""
        row(name, f"{statistics.fmean(ratios):.2f}", str(extra), gap)


def _sample(only: str) -> list[tuple[Path, Known]]:
    """Return the files of the sample whose names hold some text, each with its record."""
    table = KnownTable(data_folder() / RECORDS, None, ignore_capacity=False)
    files = [
        file for pattern in SAMPLE for file in data_folder().glob(pattern) if only in file.stem
    ]
    found = [(file, known) for file in files if (known := table.look_up(file.stem, "vehicles"))]
    if not found:
        raise pdptw.InputError(f"no file of the Li & Lim sample has {only!r} in its name")
    return found


def main() -> int:
    """Print a Markdown table for the Li & Lim sample."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("--seconds", type=float, default=10, metavar="S", help="the time limit (default: 10)")
    add("--workers", type=int, default=2, metavar="N", help="threads or processes (default: 2)")
    add("--seeds", type=int, default=1, metavar="N", help="runs of each file (default: 1)")
    add("--method", default="auto", choices=("auto", "alns"), help="default: auto")
    add("--only", default="", metavar="TEXT", help="run the files whose names hold this")
    add("--no-dask", action="store_true", help="measure only threads")
    arguments = parser.parse_args()
    seconds, workers = arguments.seconds, arguments.workers
    if min(workers - 1, arguments.seeds) < 1:
        parser.error("give --workers 2 or more, and --seeds 1 or more")
    runs = [(*entry, seed) for entry in _sample(arguments.only) for seed in range(arguments.seeds)]
    longer = _EFFICIENCY * workers * seconds
    ways: dict[str, dict[str, Any]] = {
        f"1 thread, {seconds:g} s": {"threads": 1, "time_limit": seconds},
        f"1 thread, {longer:g} s": {"threads": 1, "time_limit": longer},
        f"{workers} threads, {seconds:g} s": {"threads": workers, "time_limit": seconds},
    }
    with contextlib.ExitStack() as stack:
        if not arguments.no_dask:
            address = stack.enter_context(local_cluster(workers))
            name = f"{workers} Dask workers, {seconds:g} s"
            ways[name] = {"scheduler": address, "time_limit": seconds}
        results: dict[str, list[pdptw.Result]] = {name: [] for name in ways}
        for file, _, seed in runs:
            instance = pdptw.read(file)
            for name, keys in ways.items():
                result = pdptw.solve(instance, method=arguments.method, seed=seed, **keys)
                results[name].append(result)
                plan = f"{result.vehicles} routes, {result.value:.2f}"
                tell(f"{file.stem}, {name}: {plan}, {result.statistics['iterations']:,} iterations")
    _print_table(results, [record for _, record, _ in runs])
    return 0


if __name__ == "__main__":
    run(main)
