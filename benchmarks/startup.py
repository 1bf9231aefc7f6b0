"""Time whole processes: the first solve on a machine, a tiny solve after it, and --help."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time

from checkout import ROOT, run, tell

_TINY_SOLVE = ("solve", "examples/joinery.json")


def _seconds(arguments: tuple[str, ...], cache: str) -> float:
    began = time.perf_counter()
    process = subprocess.run(
        [sys.executable, "-m", "pdptw_exact", *arguments],
        cwd=ROOT,
        env=os.environ | {"PDPTW_CACHE_DIR": cache},
        capture_output=True,
        text=True,
        check=False,
    )
    if process.returncode:
        sys.exit(f"pdptw {' '.join(arguments)} failed:\n{process.stderr}")
    return time.perf_counter() - began


def main() -> int:
    """Print the three times."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "--repeats", type=int, default=5, metavar="N", help="of the quick ones (default: 5)"
    )
    repeats = parser.parse_args().repeats
    if repeats < 1:
        parser.error("--repeats must be 1 or more")
    with tempfile.TemporaryDirectory() as cache:
        tell("Compiling into an empty cache")
        print(f"First solve, compiling  {_seconds(_TINY_SOLVE, cache):.2f} s", flush=True)
        for label, arguments in (("Tiny solve", _TINY_SOLVE), ("--help", ("--help",))):
            times = [_seconds(arguments, cache) for _ in range(repeats)]
            spread = f"median of {repeats}, {min(times):.2f} to {max(times):.2f}"
            print(f"{label:<24}{statistics.median(times):.2f} s ({spread})")
    return 0


if __name__ == "__main__":
    run(main)
