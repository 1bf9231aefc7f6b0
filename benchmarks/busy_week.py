"""Plan a company's week, then measure what its rush hours add to the cost of an iteration."""

import argparse
import resource
import subprocess
import sys
from pathlib import Path
from typing import Any

from checkout import ROOT, data_folder, run, tell

import pdptw_exact as pdptw


def _solve(instance: pdptw.Instance, **keywords: Any) -> pdptw.Result:
    result = pdptw.solve(instance, **keywords)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _peak_mebibytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20


def _without_periods(instance: pdptw.Instance) -> pdptw.Instance:
    data = instance.to_dict()
    travels = (data.get("travel", {}), *data.get("profiles", {}).values())
    periods = [travel.pop("periods", None) for travel in travels]
    if not any(periods):
        raise pdptw.InputError("the instance has no periods to measure; give one that has")
    return pdptw.Instance.from_dict(data)


def _seconds_an_iteration(instance: pdptw.Instance, start: pdptw.Plan, seconds: float) -> float:
    # Building the arrays and checking the plan cost the same however many iterations there are.
    overhead = _solve(instance, method="alns", threads=1, start=start, iterations=0).seconds
    result = _solve(instance, method="alns", threads=1, start=start, time_limit=seconds)
    iterations: int = result.statistics["iterations"]
    if not iterations or result.seconds <= overhead:
        raise pdptw.InputError("the time ran out while setting up; raise --timing-seconds")
    return (result.seconds - overhead) / iterations


def main() -> int:
    """Print the figures of the plan, and then those of an iteration."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="default: company/busy_week.json in PDPTW_DATA")
    add("--method", choices=("auto", "alns"), default="auto", help="default: auto")
    add("--threads", type=int, default=1, metavar="N", help="for the plan (default: 1)")
    add("--seconds", type=float, default=60, metavar="S", help="for the plan (default: 60)")
    add("--timing-seconds", type=float, default=15, metavar="S", help="each way (default: 15)")
    arguments = parser.parse_args()
    instance = pdptw.read(arguments.file or data_folder() / "company" / "busy_week.json")
    # In a process of its own, so that the compiler's memory stays out of the peak.
    subprocess.run(
        [sys.executable, "-m", "pdptw_exact", "warmup"],
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
        check=True,
    )

    tell(f"Planning for {arguments.seconds:g} s")
    result = _solve(
        instance, method=arguments.method, threads=arguments.threads, time_limit=arguments.seconds
    )
    orders = len(instance.requests)
    print(f"Orders planned             {orders - len(result.unserved)} of {orders}")
    print(f"Value                      {result.value:.2f}, on {result.vehicles} routes")
    print(f"Seconds                    {result.seconds:.1f}")
    print(f"Peak memory                {_peak_mebibytes():.0f} MiB", flush=True)

    tell(f"Timing iterations for {arguments.timing_seconds:g} s each way")
    without, with_periods = (
        _seconds_an_iteration(variant, result.plan, arguments.timing_seconds)
        for variant in (_without_periods(instance), instance)
    )
    print(f"Iteration with periods     {1e6 * with_periods:.1f} microseconds")
    print(f"Iteration without periods  {1e6 * without:.1f} microseconds")
    print(f"Ratio                      {with_periods / without:.2f}")
    return 0 if result.status in ("optimal", "feasible") else 1


if __name__ == "__main__":
    run(main)
