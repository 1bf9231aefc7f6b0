"""Qu and Curtois's Table 1, from the Li & Lim record plans."""

import random
from pathlib import Path

from checkout import data_folder, run, tell
from tables import files, heading, parser_for, row, unbroken

import pdptw_exact as pdptw

_SHARES = 5, 10, 20, 30, 40
_PAPER = {"greedy": (335, 278, 141, 77, 40), "regret": (337, 276, 138, 77, 41)}
_PAPER_FILES = 354


def _record(file: Path) -> tuple[pdptw.Instance, pdptw.Report] | None:
    instance = pdptw.read(file)
    plans = sorted(data_folder().glob(f"li_lim/solutions/**/{file.stem}.*"))
    return (instance, pdptw.check(instance, pdptw.read_plan(plans[0], instance))) if plans else None


def _without(plan: pdptw.Plan, removed: list[object]) -> pdptw.Plan:
    """Return a plan less some requests, with its times left open."""
    routes = []
    for route in plan.routes:
        stops = [
            {"request": s.request, "kind": s.kind} for s in route.stops if s.request not in removed
        ]
        routes += [{"vehicle": route.vehicle, "stops": stops}] if stops else []
    return pdptw.Plan.from_dict({"routes": routes})


def _is_as_good(result: pdptw.Result, record: pdptw.Report) -> bool:
    as_short = result.vehicles == record.vehicles and result.distance <= record.distance + 0.005
    return not result.unserved and (result.vehicles < record.vehicles or as_short)


def main() -> int:
    """Remove requests from each record plan at random, and count who puts them back as well."""
    parser = parser_for(__doc__)
    add = parser.add_argument
    add("--every", type=int, default=1, metavar="N", help="take every Nth file (default: 1)")
    add("--methods", default="auto,greedy,regret", metavar="A,B", help="default: all three")
    add("--seconds", type=float, default=1, metavar="S", help="for each insertion (default: 1)")
    arguments = parser.parse_args()
    chosen = files("li_lim/[0-9]*/*.txt", arguments.only)[:: arguments.every]
    records = {file.stem: record for file in chosen if (record := _record(file))}
    heading(f"As good as the record, of {len(records)} files", *(f"{share}%" for share in _SHARES))
    for method in arguments.methods.split(","):
        counts = dict.fromkeys(_SHARES, 0)
        for name, (instance, record) in records.items():
            for share in _SHARES:
                ids = [request.id for request in instance.requests]
                removed = random.Random(f"{name} {share}").sample(
                    ids, round(len(ids) * share / 100)
                )
                keys = {"method": method, "time_limit": arguments.seconds, "threads": 1}
                result = unbroken(pdptw.insert(instance, _without(record.plan, removed), **keys))
                counts[share] += _is_as_good(result, record)
            tell(f"{method} {name} {list(counts.values())}")
        row(f"`{method}`", *(f"{count / len(records):.0%}" for count in counts.values()))
        if method in _PAPER:
            row(
                f"The paper's {method}",
                *(f"{count / _PAPER_FILES:.0%}" for count in _PAPER[method]),
            )
    return 0


if __name__ == "__main__":
    run(main)
