"""Lagrangian multipliers for t-routes, by the proximal bundle method (Kiwiel 1990).

The known t-routes model the Lagrangian function from above. The next point maximises that model,
less a penalty on its distance from the best point so far. Coordinate descent on the dual of this
quadratic programme is exact enough, as any multipliers give a bound.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, hstack

from pdptw_exact.core.budget import Budget
from pdptw_exact.jit.arrays import Floats, Ints
from pdptw_exact.jit.decorators import entry
from pdptw_exact.jit.struct import Struct
from pdptw_exact.pricing.bounds.neighbourhoods import Cycle, Neighbourhoods
from pdptw_exact.pricing.bounds.relaxation import TRoute

Vector = NDArray[np.float64]

_GOOD_STEP, _REACH_GROWTH = 0.5, 1.5
_BAD_STEP, _REACH_DECAY = -3, 0.85
"""The proximal parameter changes after a step that gains more, or less, than so many times what the
model predicted."""
_GAP_SHARE = 0.2
"""The programme is solved to this share of the last prediction."""
_IDLE_COLUMNS = 300
"""So many of the t-routes that the model does not use are kept."""
_MULTIPLIER_UPDATES, _SWEEPS, _SWEEPS_BETWEEN_FULL_ONES = 3, 80, 8
_GROWTH_STEPS, _FIRST_GROWTH_STEP, _NEIGHBOURS_PER_TASK = 4, 12, 0.25
"""Neighbourhoods grow every so many steps, from this one on, and by so much."""
_WORK_PER_STEP, _ENTRIES_PER_WORK, _PASSES_TO_BUILD = 1000, 500, 20


class Descent(Struct):
    """Columns in compressed form, with their costs and values; and the rows' duals."""

    first: Ints
    rows: Ints
    entries: Floats
    # By column.
    costs: Floats
    curvatures: Floats
    values: Floats
    # By row: the dual is its centre plus its reach times what the values leave of the row.
    duals: Floats
    reaches: Floats
    work: int


@entry
def descend(descent: Descent, gap: float) -> None:
    """Optimise one value at a time, until the duality gap is small or the sweeps are used up."""
    duals, values = descent.duals, descent.values
    for sweep in range(_SWEEPS):
        is_full, least, slackness, total = sweep % _SWEEPS_BETWEEN_FULL_ONES == 0, 0.0, 0.0, 0.0
        for column in range(len(values)):
            if values[column] == 0 and not is_full:
                continue
            first, end = descent.first[column], descent.first[column + 1]
            reduced_cost = descent.costs[column]
            for k in range(first, end):
                reduced_cost -= descent.entries[k] * duals[descent.rows[k]]
            least, total = min(least, reduced_cost), total + values[column]
            slackness += values[column] * abs(reduced_cost)
            change = max(-values[column], -reduced_cost / descent.curvatures[column])
            values[column] += change
            for k in range(first, end if change else first):
                row = descent.rows[k]
                duals[row] -= change * descent.entries[k] * descent.reaches[row]
            descent.work += end - first
        if is_full and slackness - least * total < gap:
            return


@dataclass(frozen=True)
class TRouteMaster:
    """An LP over t-routes, in equations. Its first rows are dualised; the rest stay in force."""

    # By row and task: what a visit counts for. A last column has what the route itself does.
    counts: csc_array
    rhs: Vector
    # By task: a visit's cost is less by this.
    task_duals: Vector
    # The columns that are no t-routes, and their costs.
    others: csc_array
    other_costs: Vector


class Ascent:
    """The caller evaluates the Lagrangian function at `point`, and calls `update`.

    `best` is the highest value so far, found at `best_point`. The model expects `point` to give
    `predicted_gain` more.
    """

    def __init__(self, point: Vector, reach: float, neighbourhoods: Neighbourhoods) -> None:
        self.point = self.best_point = point
        self.best, self.predicted_gain = -math.inf, math.inf
        self.neighbourhoods, self.steps = neighbourhoods, 0
        self._reach = reach
        self._routes: list[TRoute] = []
        # The last programme's values of those and of the other columns, and the duals of its rows
        # that stay in force.
        self._values = self._other_values = self._kept_duals = np.zeros(0)

    def restart(self) -> None:
        """Begin on another function, from the best point and with the same t-routes."""
        self.point, self.best, self.predicted_gain = self.best_point, -math.inf, math.inf

    def retreat(self) -> None:
        """Halve the step, after a point at which the function could not be evaluated."""
        self._reach /= 2
        self.point = (self.point + self.best_point) / 2

    def update(
        self, value: float, found: Sequence[TRoute], master: TRouteMaster, budget: Budget
    ) -> None:
        """Take in the value at `point` and some cheap t-routes there, and choose the next point."""
        if self.predicted_gain < math.inf:
            if value - self.best > _GOOD_STEP * self.predicted_gain:
                self._reach *= _REACH_GROWTH
            elif value - self.best < _BAD_STEP * self.predicted_gain:
                self._reach *= _REACH_DECAY
        if value > self.best:
            self.best, self.best_point = value, self.point
        self.steps += 1
        idle = np.flatnonzero(self._values == 0)
        self._keep(np.delete(np.arange(len(self._routes)), idle[:-_IDLE_COLUMNS]).tolist())
        self._add(found)
        self._solve(master, budget)

    def correct(self, value: float, found: Sequence[TRoute]) -> None:
        """Take in a truer value at the best point, and the t-routes that account for it."""
        self.best = value
        self._add(found)

    def forbid_cycles(self) -> None:
        """Let the neighbourhoods grow by the cycles that the model uses, if that is due."""
        if self.steps < _FIRST_GROWTH_STEP or self.steps % _GROWTH_STEPS:
            return
        weights: dict[Cycle, float] = defaultdict(float)
        for number in np.flatnonzero(self._values).tolist():
            for cycle in self._routes[number].cycles:
                weights[cycle] += self._values[number]
        self.neighbourhoods.grow(weights, _NEIGHBOURS_PER_TASK * len(self.point))
        forbids = self.neighbourhoods.forbids
        self._keep([k for k, r in enumerate(self._routes) if not any(map(forbids, r.cycles))])

    def _add(self, routes: Sequence[TRoute]) -> None:
        self._routes += routes
        self._values = np.append(self._values, np.zeros(len(routes)))

    def _keep(self, numbers: list[int]) -> None:
        self._routes, self._values = [self._routes[k] for k in numbers], self._values[numbers]

    def _solve(self, master: TRouteMaster, budget: Budget) -> None:
        """Find the next point. The rows that stay in force get the method of multipliers."""
        dualised, routes = len(self.point), len(self._routes)
        matrix, costs = self._columns(master)
        if self.steps == 1:
            self._other_values = np.zeros(len(master.other_costs))
            self._kept_duals = np.zeros(len(master.rhs) - dualised)
        values = np.append(self._values, self._other_values)
        reaches = np.full(len(master.rhs), self._reach)
        reaches[dualised:] *= matrix.nnz / len(costs)
        descent = Descent(
            first=matrix.indptr,
            rows=matrix.indices,
            entries=matrix.data,
            costs=costs,
            curvatures=reaches @ matrix.power(2),
            values=values,
            reaches=reaches,
        )
        gap = _GAP_SHARE * min(self.predicted_gain, self._reach)
        for _ in range(_MULTIPLIER_UPDATES):
            centre = np.append(self.best_point, self._kept_duals)
            descent.duals = centre + reaches * (master.rhs - matrix @ descent.values)
            descend(descent, gap)
            self._kept_duals = descent.duals[dualised:]
        self._values, self._other_values = descent.values[:routes], descent.values[routes:]
        self.point = descent.duals[:dualised]
        predicted = costs @ descent.values + descent.duals @ (master.rhs - matrix @ descent.values)
        self.predicted_gain = abs(float(predicted) - self.best)
        budget.check(
            _WORK_PER_STEP + (descent.work + _PASSES_TO_BUILD * matrix.nnz) / _ENTRIES_PER_WORK
        )

    def _columns(self, master: TRouteMaster) -> tuple[csc_array, Vector]:
        """Return the matrix and the costs of the t-routes, followed by the other columns."""
        tasks, routes = len(master.task_duals), self._routes
        rows = np.concatenate([np.zeros(0, np.int64), *(route.tasks for route in routes)])
        first = np.cumsum([0, *(len(route.tasks) for route in routes)])
        rows, first = np.insert(rows, first[1:], tasks), first + np.arange(len(first))
        visits = csc_array((np.ones(len(rows)), rows, first), (tasks + 1, len(routes)))
        costs = [route.cost for route in routes] - np.append(master.task_duals, 0.0) @ visits
        matrix = csc_array(hstack([master.counts @ visits, master.others], format="csc"))
        return matrix, np.append(costs, master.other_costs)
