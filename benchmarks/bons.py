"""Bons's Tables 5.1 and 5.9 to 5.12."""

import argparse

from checkout import run
from tables import files, heading, mean, row, solve

import pdptw_exact as pdptw

# Table 5.1: average routes on lc1_6_1, lr1_6_1 and lrc1_6_1.
_STARTS = {
    "similarity": (61.0, 68.2, 66.6),
    "random": (98.4, 75.2, 76.0),
    "farthest": (66.0, 75.2, 71.2),
    "nearest": (70.2, 88.6, 78.8),
    "sweep": (71.4, 82.4, 71.4),
    "cheapest": (101.8, 68.2, 75.0),
}
# Table 5.9: average routes, and their distance, on each class's first file of each size.
_SIZES = 100, 200, 400, 600, 800, 1000
_LI_LIM = {
    "lc1": ((10, 20, 40, 60, 80, 100), 92454),
    "lc2": ((3, 6, 12, 19, 24, 30), 43184),
    "lr1": ((19, 20, 40, 59.6, 80.2, 100), 144348),
    "lr2": ((4, 5, 8, 12, 16.4, 19.4), 111857),
    "lrc1": ((14, 19, 37, 53.2, 68.2, 86.4), 115823),
    "lrc2": ((4, 7, 13, 17, 21, 24), 77452),
}
# Table 5.10: seconds for 5,000 iterations with and without time dependency, by orders.
_PERIODS = {
    50: (39.91, 6.79),
    100: (85.85, 8.55),
    200: (171.85, 14.0),
    300: (271.77, 24.47),
    400: (383.65, 35.27),
    500: (400.68, 69.26),
}
# Tables 5.11 and 5.12: seconds, routes and distance.
_ALTERNATIVES = (
    (15.75, 24.8, 422486),
    (23.88, 21.6, 351515),
    (37.95, 17.2, 279654),
    (54.98, 17.0, 270034),
    (71.25, 15.6, 251232),
)
_SHIFTS = (
    (420.29, 15.8, 382383),
    (766.41, 18.8, 436763),
    (1689.09, 19.6, 507968),
    (1413.9, 20.0, 578622),
)


def _starts(_: argparse.Namespace) -> None:
    names = "lc1_6_1", "lr1_6_1", "lrc1_6_1"
    instances = [pdptw.read(files("li_lim/600/*.txt", name)[0]) for name in names]
    heading("Start", *(f"{name}: paper, ours" for name in names))
    for start, paper in _STARTS.items():
        keys = {"method": "bons", "construction": start, "iterations": 0}
        ours = [
            mean(solve(one, seed=seed, **keys).vehicles for seed in range(5)) for one in instances
        ]
        row(f"`{start}`", *(f"{a}, {b:.1f}" for a, b in zip(paper, ours, strict=True)))


def _li_lim(arguments: argparse.Namespace) -> None:
    heading("Class", "Vehicles: paper", "Ours", "Distance: paper", "Ours")
    totals = [0.0] * 4
    for kind, (vehicles, distance) in _LI_LIM.items():
        results = []
        for size in _SIZES:
            name = f"{kind}01" if size == 100 else f"{kind}_{size // 100}_1"
            instance = pdptw.read(files(f"li_lim/{size}/*.txt", name)[0])
            # The paper gave ten minutes for each hundred locations.
            results.append(solve(instance, method="bons", time_limit=6 * size / arguments.faster))
        if any(result.unserved for result in results):
            raise RuntimeError(f"a plan of the class {kind} is incomplete")
        figures = (
            sum(vehicles),
            sum(r.vehicles for r in results),
            distance,
            sum(r.distance for r in results),
        )
        totals = [total + figure for total, figure in zip(totals, figures, strict=True)]
        row(kind, *(f"{round(figure, 1):,g}" for figure in figures))
    row("All", *(f"{round(total, 1):,g}" for total in totals))


def _periods(_: argparse.Namespace) -> None:
    heading("Orders", "Seconds with periods: paper, ours", "Without: paper, ours")
    for orders, paper in _PERIODS.items():
        instances = (
            pdptw.generate("bons", requests=orders, periods=periods) for periods in (None, 0)
        )
        ours = [solve(instance, method="bons", iterations=5000).seconds for instance in instances]
        row(orders, *(f"{a}, {b:.2f}" for a, b in zip(paper, ours, strict=True)))


def _variants(name: str, paper: tuple[tuple[float, ...], ...], first: int, **keys: object) -> None:
    """Print how time, routes and distance change with one option of the generator."""
    heading(
        name.capitalize(),
        "Seconds: paper, ours",
        "Routes: paper, ours",
        "Distance against the first row: paper, ours",
    )
    base = 0.0
    for value, (seconds, routes, distance) in enumerate(paper, first):
        instances = (
            pdptw.generate("bons", seed=seed, periods=0, **{name: value}, **keys)
            for seed in range(3)
        )
        results = [solve(instance, method="bons", iterations=10_000) for instance in instances]
        ours = mean(result.distance for result in results)
        base = base or ours
        row(
            value,
            f"{seconds}, {mean(r.seconds for r in results):.2f}",
            f"{routes}, {mean(r.vehicles for r in results):.1f}",
            f"{distance / paper[0][2]:.0%}, {ours / base:.0%}",
        )


_TABLES = {
    "5.1": _starts,
    "5.9": _li_lim,
    "5.10": _periods,
    "5.11": lambda _: _variants("alternatives", _ALTERNATIVES, 0, locations=201),
    "5.12": lambda _: _variants("shifts", _SHIFTS, 1, windows="large", vehicles=20),
}


def main() -> int:
    """Print the tables asked for."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("--tables", nargs="+", choices=_TABLES, default=list(_TABLES), help="default: all")
    add(
        "--faster",
        type=float,
        default=100,
        metavar="N",
        help="give Table 5.9 an Nth of the paper's time (default: 100)",
    )
    arguments = parser.parse_args()
    for table in arguments.tables:
        print(f"\nTable {table}")
        _TABLES[table](arguments)
    return 0


if __name__ == "__main__":
    run(main)
