"""Time an iteration of the search with wages, or with limits and a second load, beside a plain one.

The limits and the second load never bind. The variants of a file take turns, and the time is the
processor's. PDPTW_DATA is the folder that holds `li_lim`.
"""

import copy
import statistics
import time
from typing import Any

from checkout import run
from tables import files, heading, mean, parser_for, row

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.build import build_problem
from pdptw_exact.heuristics.alns.schedule import AlnsSchedule

_FILES = "lc1_2_3,lr1_2_6,lrc2_2_1,lr1_4_5,lr2_4_1"
_NEVER_REACHED = 100_000
_WAGE = 0.5


def _variants(plain: dict[str, Any]) -> dict[str, dict[str, Any]]:
    wages, limits = copy.deepcopy(plain), copy.deepcopy(plain)
    for vehicle in wages["vehicles"]:
        vehicle["costs"] = dict.fromkeys(("driving", "waiting", "service"), _WAGE) | {"distance": 1}
    for vehicle in limits["vehicles"]:
        vehicle["capacity"] = [vehicle["capacity"], _NEVER_REACHED]
        vehicle["max_distance"] = vehicle["max_duration"] = _NEVER_REACHED
    for request in limits["requests"]:
        request["amount"] = [request["amount"], 1]
    return {"Plain": plain, "Wages": wages, "Limits and two loads": limits}


def _microseconds(data: dict[str, Any], iterations: int, seed: int) -> float:
    problem = build_problem(pdptw.Instance.from_dict(data).resolved)
    search = AlnsSchedule(problem, Budget(repeatable=True), seed=seed, iterations=iterations)
    began = time.process_time()
    while search.step():
        pass
    return 1e6 * (time.process_time() - began) / search.iterations


def main() -> int:
    """Print a Markdown table of the median over the seeds."""
    parser = parser_for(__doc__)
    parser.set_defaults(only=_FILES)
    parser.add_argument("--iterations", type=int, default=100_000, metavar="N")
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="default: 3")
    arguments = parser.parse_args()
    if min(arguments.iterations, arguments.seeds) < 1:
        parser.error("give --iterations and --seeds 1 or more")

    pdptw.warmup()
    heading("Instance", "Plain, µs", "Wages", "Limits and two loads")
    ratios = []
    for file in files("li_lim/[0-9]*/*.txt", arguments.only):
        variants = _variants(pdptw.read(file).with_objective("cost").to_dict()).values()
        rounds = [
            [_microseconds(data, arguments.iterations, seed) for data in variants]
            for seed in range(arguments.seeds)
        ]
        plain, *others = map(statistics.median, zip(*rounds, strict=True))
        ratios.append([other / plain for other in others])
        row(file.stem, f"{plain:.1f}", *(f"{ratio:.2f}" for ratio in ratios[-1]))
    row("**Mean**", "", *(f"{mean(column):.2f}" for column in zip(*ratios, strict=True)))
    return 0


if __name__ == "__main__":
    run(main)
