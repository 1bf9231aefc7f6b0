"""Try to prove generated days: a row for each kind, size and seed, and then the counts of proofs.

The generator is a script with a function `make(kind, orders, seed)`, which returns an instance in
its JSON form, and with the names of its kinds in `KINDS`.
"""

import argparse
import itertools
import runpy
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from checkout import run
from tables import heading, outcome, row, solve

import pdptw_exact as pdptw


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("generator", type=Path, metavar="SCRIPT")
    add("--kinds", nargs="+", metavar="KIND", help="default: all of the generator's")
    add("--sizes", nargs="+", type=int, default=[12], metavar="ORDERS", help="default: 12")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5], metavar="N", help="default: 1-5")
    add("--method", choices=("auto", "exact"), default="auto", help="default: auto")
    add("--time-limit", type=float, default=10, metavar="S", help="default: 10")
    add("--without", nargs="+", default=[], metavar="NAME", help="techniques to switch off")
    return parser


def load_generator(
    parser: argparse.ArgumentParser, script: Path, kinds: list[str] | None
) -> tuple[Callable[[str, int, int], dict[str, Any]], list[str]]:
    """Return a script's function `make`, and the kinds asked for or else all that it has."""
    if not script.is_file():
        parser.error(f"{script}: is no file; check the path")
    generator = runpy.run_path(str(script))
    for kind in kinds or ():
        if kind not in generator["KINDS"]:
            parser.error(f"no kind is called {kind}; give one of {', '.join(generator['KINDS'])}")
    return generator["make"], kinds or list(generator["KINDS"])


def main() -> int:
    """Solve each day on one thread, and print two Markdown tables."""
    parser = _parser()
    arguments = parser.parse_args()
    generator, kinds = load_generator(parser, arguments.generator, arguments.kinds)
    settings = {name: getattr(arguments, name) for name in ("method", "time_limit", "without")}

    pdptw.warmup()
    proofs: Counter[tuple[str, int]] = Counter()
    heading("Day", "Value", "Routes", "Proved, or gap", "Seconds", "CPU seconds", "Bound from")
    for kind, orders, seed in itertools.product(kinds, arguments.sizes, arguments.seeds):
        instance = pdptw.Instance.from_dict(generator(kind, orders, seed))
        began = time.process_time()
        result = solve(instance, **settings)
        processor_seconds = time.process_time() - began
        proofs[kind, orders] += result.status == "optimal"
        row(
            f"`{kind}` {orders}/{seed}",
            f"{result.value:.2f}",
            result.vehicles,
            outcome(result),
            f"{result.seconds:.2f}",
            f"{processor_seconds:.2f}",
            result.statistics["bound_source"],
        )

    heading(f"Proved, of {len(arguments.seeds)}", *(f"{size} orders" for size in arguments.sizes))
    for kind in kinds:
        row(f"`{kind}`", *(proofs[kind, orders] for orders in arguments.sizes))
    return 0


if __name__ == "__main__":
    run(main)
