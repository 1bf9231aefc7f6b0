"""Plan generated instances of thousands of requests, each in a whole process of its own."""

import argparse
import contextlib
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from checkout import ROOT, run, tell
from threads import local_cluster

_COMMAND = (sys.executable, "-m", "pdptw_exact")
_SIDE, _DAY, _SERVICE = 500.0, 3000.0, 10


def _instance(requests: int, vehicles: int | None, *, windows: bool) -> dict[str, Any]:
    """Scatter requests over a square. Each can be served alone, from a depot in the middle."""
    chance, middle = random.Random(requests), (_SIDE / 2, _SIDE / 2)
    points, orders = [middle], []
    for number in range(requests):
        pickup = chance.uniform(0, _SIDE), chance.uniform(0, _SIDE)
        x, y = (min(_SIDE, max(0.0, chance.gauss(along, _SIDE / 10))) for along in pickup)
        ride = _SERVICE + math.dist(pickup, (x, y))
        latest = _DAY - ride - _SERVICE - math.dist((x, y), middle)
        due = chance.uniform(math.dist(middle, pickup), latest)
        order: dict[str, Any] = {"id": number, "amount": chance.randint(5, 40)}
        for kind, point, time_due in ("pickup", pickup, due), ("delivery", (x, y), due + ride):
            order[kind] = {"location": len(points), "service": _SERVICE}
            if windows:
                width = chance.uniform(30, 150)
                order[kind]["window"] = [max(0.0, time_due - width), time_due + width]
            points.append(point)
        orders.append(order)
    van = {"id": "van", "count": vehicles, "capacity": 200, "start": 0}
    return {
        "objective": "vehicles",
        "locations": [{"id": number, "x": x, "y": y} for number, (x, y) in enumerate(points)],
        "vehicles": [van | {"window": [0, _DAY]} if windows else van],
        "requests": orders,
    }


def _measure(instance: dict[str, Any], flags: list[str]) -> str:
    """Run `pdptw solve`, and return a row's cells from the status on."""
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "instance.json"), Path(folder, "result.json")
        source.write_text(json.dumps(instance))
        began = time.monotonic()
        command = [*_COMMAND, "solve", str(source), "--quiet", "--out", str(out), *flags]
        process = subprocess.Popen(command, cwd=ROOT)
        usage = os.wait4(process.pid, 0)[2]
        seconds = time.monotonic() - began
        result = json.loads(out.read_text()) if out.exists() else None
    gibibytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 2**30
    plan = "refused | | | "
    if result:
        plan = f"{result['status']} | {result['vehicles']} | {result['distance']:,.0f}"
        plan += f" | {result['statistics']['iterations']:,}"
    return f"{plan} | {seconds:.1f} | {gibibytes:.2f}"


class _Case(NamedTuple):
    requests: int
    seconds: float
    threads: int
    vehicles: int | None = None
    windows: bool = True
    # Whether the threads are Dask's workers, whose memory is not counted.
    dask: bool = False


_CASES = {
    "5,000 requests": _Case(5000, 30, 1),
    "5,000 requests, 200 vehicles": _Case(5000, 30, 1, vehicles=200),
    "2,000 requests, one vehicle, no windows": _Case(2000, 30, 1, vehicles=1, windows=False),
    "5,000 requests, one thread": _Case(5000, 9, 1),
    "5,000 requests, two Dask workers": _Case(5000, 9, 2, dask=True),
    "5,000 requests, two threads": _Case(5000, 9, 2),
    "15,000 requests, two threads": _Case(15_000, 27, 2),
    "50,000 requests, two threads": _Case(50_000, 90, 2),
    "130,000 requests": _Case(130_000, 30, 1),
}


def main() -> int:
    """Print a table with a row for each case."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("--seconds", metavar="S", help="the time limit (default: each case's own)")
    add("--threads", type=int, metavar="N", help="default: each case's own")
    add("--only", default="", metavar="TEXT", help="run the cases whose names hold this")
    arguments = parser.parse_args()
    subprocess.run([*_COMMAND, "warmup", "--quiet"], cwd=ROOT, check=True)
    print("| Case | Time limit | Status | Routes | Distance | Iterations | Seconds | GiB |")
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    for name, case in _CASES.items():
        if arguments.only in name:
            tell(name)
            seconds = arguments.seconds or str(case.seconds)
            threads = arguments.threads or case.threads
            flags = ["--time-limit", seconds, "--threads", str(threads)]
            instance = _instance(case.requests, case.vehicles, windows=case.windows)
            with contextlib.ExitStack() as stack:
                if case.dask:
                    flags += "--scheduler", stack.enter_context(local_cluster(threads))
                cells = _measure(instance, flags)
            print(f"| {name} | {seconds} | {cells} |", flush=True)
    return 0


if __name__ == "__main__":
    run(main)
