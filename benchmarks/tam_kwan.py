"""Tam and Kwan's starts and their Table 1, on the Li & Lim files of 100 tasks."""

from checkout import run
from tables import files, heading, parser_for, row, solve

import pdptw_exact as pdptw

# A construction, a repair and its iterations, and the paper's vehicles and distance.
_ROWS = (
    ("pfih", None, 0, "924, 148,406"),
    ("best-fit", None, 0, "549, 102,000"),
    ("align-fold", None, 0, ""),
    ("align-fold", "swap", 1440, "415, 58,743"),
    ("pfih", "swap", 1440, "417, 58,410"),
    ("best-fit", "ad-swap", 1440, ""),
    ("best-fit", "id-swap", 1440, "410, 57,766"),
)


def main() -> int:
    """Print the totals of each combination, and then those of the preset against the clock."""
    parser = parser_for(__doc__)
    parser.add_argument(
        "--seconds", type=float, default=3, metavar="S", help="for the preset (default: 3)"
    )
    arguments = parser.parse_args()
    # PFIH needs more vehicles than some headers allow.
    instances = [
        pdptw.read(file, vehicles=100) for file in files("li_lim/100/*.txt", arguments.only)
    ]

    def report(name: str, paper: str, **keywords: object) -> None:
        results = [solve(instance, method="tam-kwan", **keywords) for instance in instances]
        vehicles, distance = sum(r.vehicles for r in results), sum(r.distance for r in results)
        row(name, paper, f"{vehicles}, {distance:,.0f}", f"{sum(r.seconds for r in results):.1f}")

    heading("Method", "Paper: vehicles, distance", "Ours", "Seconds in all")
    for construction, repair, iterations, paper in _ROWS:
        name = f"`{construction}`" + (f", {iterations:,} of `{repair}`" if repair else "")
        report(
            name,
            paper,
            construction=construction,
            operators=[repair or "swap"],
            iterations=iterations,
        )
    report(f"The preset, {arguments.seconds:g} s each", "410, 57,766", time_limit=arguments.seconds)
    return 0


if __name__ == "__main__":
    run(main)
