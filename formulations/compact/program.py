"""A mixed-integer program, limited to the constraints that both SCIP and CP-SAT take safely.

Binary and continuous variables are numbered apart, each from 0. A continuous variable's coefficient
in a constraint is 1 or -1, which is what lets CP-SAT round it safely. No cost is negative.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

COST_CAP_RATIO = 2
"""No variable costs more than this many times `upper`. A higher cost only spoils the scaling."""

_MIN_MAGNITUDE = 1e-3
"""The magnitude of a resource whose variables are all fixed, or nearly so."""


class ContinuousVariable(NamedTuple):
    """A variable from `low` to `low + width`. All variables of a `resource` have one unit.

    Solvers hold its *excess* over `low`, so that large clock values cancel.
    """

    resource: str
    low: float
    width: float


class CardinalityConstraint(NamedTuple):
    """On binaries: `low` ≤ Σ `plus` - Σ `minus` ≤ `high`."""

    plus: Sequence[int]
    minus: Sequence[int]
    low: int
    high: int


class KnapsackConstraint(NamedTuple):
    """On binaries: the sum of the `weights` of those that are 1 is at most `capacity`."""

    binaries: Sequence[int]
    weights: Sequence[int]
    capacity: int


class IndicatorConstraint(NamedTuple):
    """On excesses: Σ `plus` - Σ `minus` ≥ `rhs`, if one of the binaries `when` is 1.

    At most one of those binaries is ever 1, `plus` has at most one variable, and all variables are
    of the same `resource`.
    """

    when: Sequence[int]
    resource: str
    plus: Sequence[int]
    minus: Sequence[int]
    rhs: float


class ContinuousCost(NamedTuple):
    """A term of the objective: `rate` times the sum of the excesses of some variables."""

    rate: float
    variables: list[int]


class SolverResult(NamedTuple):
    """The binaries that are 1 in the best solution found, if any, and a lower bound."""

    chosen: set[int] | None
    bound: float


@dataclass
class MixedIntegerProgram:
    """Variables and constraints, to be minimised with errors well within `resolution`."""

    upper: float
    resolution: float
    # By binary: its value in a known solution, which costs at most `upper`; and its cost.
    hints: list[bool] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    continuous: list[ContinuousVariable] = field(default_factory=list)
    continuous_costs: list[ContinuousCost] = field(default_factory=list)
    cardinalities: list[CardinalityConstraint] = field(default_factory=list)
    knapsacks: list[KnapsackConstraint] = field(default_factory=list)
    indicators: list[IndicatorConstraint] = field(default_factory=list)

    def add_binary(self, hint: bool, cost: float = 0.0) -> int:
        """Add a binary variable and return its number."""
        self.hints.append(hint)
        self.costs.append(0.0)
        self.add_cost(len(self.hints) - 1, cost)
        return len(self.hints) - 1

    def add_cost(self, binary: int, cost: float) -> None:
        """Make a binary dearer."""
        self.costs[binary] = float(min(self.costs[binary] + cost, COST_CAP_RATIO * self.upper))

    def add_continuous(self, resource: str, low: float, high: float) -> int:
        """Add a continuous variable and return its number."""
        width = float(max(0.0, high - low))
        self.continuous.append(ContinuousVariable(resource, float(low), width))
        return len(self.continuous) - 1

    def add_cardinality(self, binaries: Sequence[int], low: int, high: int) -> None:
        """Require `low` ≤ Σ `binaries` ≤ `high`."""
        self.cardinalities.append(CardinalityConstraint(binaries, (), low, high))

    def add_knapsack(self, weights: Mapping[int, int], capacity: int) -> None:
        """Require that the binaries which are 1 weigh at most `capacity`. Weights are by binary."""
        if not capacity or all(weight == 1 for weight in weights.values()):
            self.add_cardinality(list(weights), 0, capacity)
        else:
            self.knapsacks.append(KnapsackConstraint([*weights], [*weights.values()], capacity))

    def add_equality(self, binaries: Sequence[int], others: Sequence[int]) -> None:
        """Require Σ `binaries` = Σ `others`."""
        self.cardinalities.append(CardinalityConstraint(binaries, others, 0, 0))

    def add_indicator(
        self, when: Sequence[int], plus: Sequence[int], minus: Sequence[int], rhs: float
    ) -> None:
        """Add an indicator constraint, unless the variables' ranges imply it.

        Here `rhs` applies to the variables themselves, not to their excesses.
        """
        added = [self.continuous[number] for number in plus]
        subtracted = [self.continuous[number] for number in minus]
        rhs = float(rhs) - (sum(v.low for v in added) - sum(v.low for v in subtracted))
        if rhs > -sum(v.width for v in subtracted):
            resource = (added + subtracted)[0].resource
            self.indicators.append(IndicatorConstraint(when, resource, plus, minus, rhs))

    def magnitudes(self) -> dict[str, float]:
        """Return by resource a positive number that no `width` and no `rhs` exceeds."""
        largest: dict[str, float] = {}
        for resource, _, width in self.continuous:
            largest[resource] = max(largest.get(resource, _MIN_MAGNITUDE), width)
        for indicator in self.indicators:
            largest[indicator.resource] = max(largest[indicator.resource], indicator.rhs)
        return largest
