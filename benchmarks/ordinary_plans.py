"""Plan generated days with several seeds, beside the best of those plans and of a longer run.

The generator is that of `ordinary_days.py`.
"""

import argparse
from pathlib import Path

from checkout import run
from ordinary_days import load_generator
from tables import heading, mean, row, solve

import pdptw_exact as pdptw


def main() -> int:
    """Print a Markdown table, with a row for each kind of day."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("generator", type=Path, metavar="SCRIPT")
    add("--kinds", nargs="+", metavar="KIND", help="default: all of the generator's")
    add("--orders", type=int, default=100, metavar="N", help="default: 100")
    add("--day", type=int, default=1, metavar="N", help="the generator's seed (default: 1)")
    add("--seeds", type=int, default=5, metavar="N", help="runs of each day (default: 5)")
    add("--seconds", type=float, default=3, metavar="S", help="for each (default: 3)")
    add("--long", type=float, default=30, metavar="S", help="for the longer run (default: 30)")
    add("--method", choices=("auto", "alns"), default="auto", help="default: auto")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("give --seeds 1 or more")
    make, kinds = load_generator(parser, arguments.generator, arguments.kinds)

    pdptw.warmup()
    heading("Kind", "Best value", "Its routes", "Mean gap", "Worst gap")
    means = []
    for kind in kinds:
        instance = pdptw.Instance.from_dict(make(kind, arguments.orders, arguments.day))
        results = [
            solve(instance, method=arguments.method, time_limit=arguments.seconds, seed=seed)
            for seed in range(arguments.seeds)
        ]
        longer = solve(instance, method="alns", time_limit=arguments.long, seed=arguments.seeds)
        best = min(longer, *results, key=lambda result: result.value)
        gaps = [result.value / best.value - 1 for result in results]
        means.append(mean(gaps))
        row(f"`{kind}`", f"{best.value:.2f}", best.vehicles, f"{means[-1]:.2%}", f"{max(gaps):.2%}")
    row("**Mean**", "", "", f"{mean(means):.2%}", "")
    return 0


if __name__ == "__main__":
    run(main)
