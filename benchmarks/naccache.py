"""Naccache et al.'s Tables 3 and 6: the four pickup orders, and the time of 25,000 iterations."""

from checkout import run, tell
from tables import files, heading, mean, parser_for, row, solve

import pdptw_exact as pdptw

# Table 3's tests 5 to 8: per cent above the best, by order and window type.
_PAPER_EXCESS = {
    "cheapest-first": (0.8, 0.3, 0.4),
    "most-expensive-first": (1.4, 6.7, 59.0),
    "random": (0.6, 0.1, 0.3),
    "simple": (1.0, 37.1, 52.6),
}
_WINDOWS = {"w": "Without windows", "n": "Normal", "l": "Large"}
# Table 6's column T = 2, in seconds, by longest request and nodes, for each window type.
_PAPER_SECONDS = {
    "4_50": (30.5, 28.2, 30.1),
    "8_50": (36.4, 34.8, 35.7),
    "4_100": (105.0, 110.8, 112.0),
    "8_100": (184.5, 204.1, 212.5),
}


def main() -> int:
    """Run each order on each file of 50 and 100 nodes, and print both tables."""
    arguments = parser_for(__doc__).parse_args()
    results: dict[str, dict[str, pdptw.Result]] = {}
    for file in files("multi_pickup/instances/*.txt", arguments.only):
        if file.stem[2:].rpartition("_")[0] in _PAPER_SECONDS:
            tell(file.stem)
            instance = pdptw.read(file, ignore_capacity=True)
            results[file.stem] = {
                order: solve(instance, method="naccache", pickup_order=order, iterations=25_000)
                for order in _PAPER_EXCESS
            }

    heading("Pickup order", *(f"{name}: paper, ours" for name in _WINDOWS.values()), "Incomplete")
    for order, paper in _PAPER_EXCESS.items():
        cells = []
        for window, theirs in zip(_WINDOWS, paper, strict=True):
            excess = mean(
                by_order[order].value / min(r.value for r in by_order.values() if not r.unserved)
                - 1
                for name, by_order in results.items()
                if name[0] == window and not by_order[order].unserved
            )
            cells.append(f"{theirs}%, {excess:.1%}")
        row(
            f"`{order}`",
            *cells,
            sum(bool(by_order[order].unserved) for by_order in results.values()),
        )

    heading(
        "Longest request, nodes",
        *(f"{name}: paper, ours" for name in _WINDOWS.values()),
        "Least ratio",
    )
    for size, paper in _PAPER_SECONDS.items():
        ours = [
            mean(
                r.seconds
                for name, some in results.items()
                if name.startswith(f"{window}_{size}_")
                for r in some.values()
            )
            for window in _WINDOWS
        ]
        pairs = list(zip(paper, ours, strict=True))
        row(
            size.replace("_", ", "),
            *(f"{a} s, {b:.2f} s" for a, b in pairs),
            f"{min(a / b for a, b in pairs):.0f}",
        )
    return 0


if __name__ == "__main__":
    run(main)
