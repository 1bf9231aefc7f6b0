"""A relaxation of travel: no route covers a leg faster or shorter, by any stops or at any time."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import ProblemData, TravelData
from pdptw_exact.core.shortest_paths import shortest_paths_from


class BestCaseTravel:
    """`problem` has each leg at its best over all periods and, once asked for, all detours."""

    def __init__(self, problem: ProblemData) -> None:
        self.problem = problem.replace(travel=_best_over_periods(problem.travel))
        self._shortened: set[int] = set()

    def shorten_from(self, origins: Iterable[int], budget: Budget) -> None:
        """Replace the legs from some locations by shortest paths."""
        for origin in set(origins) - self._shortened:
            # The last location stands for an open end, and no path leads through it.
            for table in self.problem.travel.tables[:, :, :-1]:
                table[origin] = shortest_paths_from(table[origin], table, budget)
            self._shortened.add(origin)


def _best_over_periods(travel: TravelData) -> TravelData:
    """Return time-independent travel, on new tables that have each leg's least over the periods.

    A vehicle keeps the factors of its first period, so vehicles that differ only in speed share
    their tables.
    """
    timeless = travel.replace(
        period_count=np.ones_like(travel.period_count),
        period_ends=np.full_like(travel.period_ends, np.inf),
        reference_period=np.zeros_like(travel.period_count),
    )
    if len(travel.points.x):
        # There is one table, and no detour is shorter.
        in_use = np.arange(travel.time_scale.shape[1]) < travel.period_count[:, None]
        least = travel.time_scale.min(axis=1, where=in_use, initial=np.inf, keepdims=True)
        return timeless.replace(time_scale=least)
    tables: dict[bytes, NDArray[np.float64]] = {}

    def add_tables(table: NDArray[np.int64], scale: NDArray[np.float64]) -> NDArray[np.int64]:
        """Take table numbers and factors by vehicle and period, and return the new numbers."""
        numbers = np.zeros_like(table)
        for vehicle, periods in enumerate(travel.period_count):
            used, factors = table[vehicle, :periods], scale[vehicle, :periods] / scale[vehicle, 0]
            key = used.tobytes() + factors.tobytes()
            if key not in tables:
                tables[key] = (travel.tables[used] * factors[:, None, None]).min(axis=0)
            numbers[vehicle] = list(tables).index(key)
        return numbers

    time_table = add_tables(travel.time_table, travel.time_scale)
    distance_table = add_tables(travel.distance_table, travel.distance_scale)
    return timeless.replace(
        tables=np.array(list(tables.values())),
        time_table=time_table,
        distance_table=distance_table,
    )
