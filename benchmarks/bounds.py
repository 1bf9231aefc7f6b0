"""Run `bound` on generated days and on files, and print each bound as a share of the plan.

The generator is a script as for `ordinary_days.py`.
"""

import argparse
from pathlib import Path

from checkout import run
from ordinary_days import load_generator
from tables import heading, mean, row, unbroken

import pdptw_exact as pdptw


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("generator", type=Path, metavar="SCRIPT")
    add("files", nargs="*", type=Path, metavar="FILE", help="further days")
    add("--kinds", nargs="+", metavar="KIND", help="default: all of the generator's")
    add("--orders", type=int, default=100, metavar="N", help="default: 100")
    add("--seed", type=int, default=1, metavar="N", help="default: 1")
    add("--time-limit", type=float, default=30, metavar="S", help="default: 30")
    add("--threads", type=int, default=1, metavar="N", help="default: 1")
    return parser


def main() -> int:
    """Bound each day, and print a Markdown table."""
    parser = _parser()
    arguments = parser.parse_args()
    generator, kinds = load_generator(parser, arguments.generator, arguments.kinds)
    days = {
        kind: pdptw.Instance.from_dict(generator(kind, arguments.orders, arguments.seed))
        for kind in kinds
    }
    days |= {str(file): pdptw.read(file) for file in arguments.files}

    pdptw.warmup()
    heading("Day", "Plan", "Routes", "Bound ÷ plan", "Bound from")
    shares = []
    for name, day in days.items():
        result = unbroken(
            pdptw.bound(day, time_limit=arguments.time_limit, threads=arguments.threads)
        )
        shares.append((result.bound or result.partial_bound or 0.0) / result.value)
        source = result.statistics["bound_source"]
        row(f"`{name}`", f"{result.value:.2f}", result.vehicles, f"{shares[-1]:.1%}", source)
    row("Mean", "", "", f"{mean(shares):.1%}", "")
    return 0


if __name__ == "__main__":
    run(main)
