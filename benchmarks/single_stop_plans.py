"""Plan Solomon's or Homberger's files beside PyVRP, each on one thread for the same seconds.

Legs are cut to one decimal, as for the best known values. The checker judges every plan.
PDPTW_DATA is the folder that holds `single_stops`.
"""

import csv
import tempfile
from importlib import metadata
from pathlib import Path

from checkout import data_folder, run
from tables import files, heading, mean, parser_for, row, solve

import pdptw_exact as pdptw


def _pyvrp_title() -> str:
    try:
        return f"PyVRP {metadata.version('pyvrp')}"
    except metadata.PackageNotFoundError:
        raise pdptw.InputError(
            "PyVRP is not installed; run pip install -e '.[rivals]', or give --alone"
        ) from None


def _pyvrp_distance(file: Path, instance: pdptw.Instance, seconds: float, seed: int) -> float:
    """Return the distance of the plan of PyVRP's default search, or NaN if it is invalid."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    data = pyvrp.read(file, round_func="dimacs")
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    routes = ([stop.idx + 1 for stop in route if stop.is_client()] for route in best.routes())
    lines = (f"Route #{k}: {' '.join(map(str, route))}\n" for k, route in enumerate(routes, 1))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.sol")
        path.write_text("".join(lines))
        report = pdptw.check(instance, pdptw.read_plan(path, instance))
    return report.value if report.valid else float("nan")


def main() -> int:
    """Print a Markdown table of the gaps to the best known distances."""
    parser = parser_for(__doc__)
    add = parser.add_argument
    add("set", choices=("solomon", "homberger"))
    add("--seconds", type=float, default=10, metavar="S", help="for each run (default: 10)")
    add("--method", choices=("auto", "alns"), default="auto", help="default: auto")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--alone", action="store_true", help="leave PyVRP out")
    arguments = parser.parse_args()
    seconds, seed = arguments.seconds, arguments.seed
    chosen = files(f"single_stops/{arguments.set}/*.vrp", arguments.only)
    rivals = [] if arguments.alone else [_pyvrp_title()]
    with (data_folder() / "single_stops" / "bks.csv").open(newline="") as table:
        known = {line["instance"]: float(line["distance"]) for line in csv.DictReader(table)}

    pdptw.warmup()
    heading("Instance", "Best known", "pdptw-exact", *rivals)
    gaps = []
    for file in chosen:
        instance = pdptw.read(file, rounding="dimacs")
        values = [solve(instance, method=arguments.method, time_limit=seconds, seed=seed).value]
        values += (_pyvrp_distance(file, instance, seconds, seed) for _ in rivals)
        gaps.append([value / known[file.stem] - 1 for value in values])
        row(file.stem, f"{known[file.stem]:.1f}", *(f"{gap:z.2%}" for gap in gaps[-1]))
    row("**Mean**", "", *(f"{mean(column):z.3%}" for column in zip(*gaps, strict=True)))
    return 0


if __name__ == "__main__":
    run(main)
