"""What a rule of the checker consists of."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from pdptw_exact.checker.driven_route import DrivenRoute
from pdptw_exact.checker.timeline import FEASIBILITY_TOL
from pdptw_exact.model.validation import figure


class Breach(NamedTuple):
    """How a rule is broken: at a position in the plan's stops, or by the route as a whole."""

    stop: int | None
    problem: str
    amount: float | None = None


class Rule(NamedTuple):
    """A rule, by its name in violations. `applies` is asked of every route, so it must be quick."""

    name: str
    applies: Callable[[DrivenRoute], bool]
    breaches: Callable[[DrivenRoute], Iterable[Breach]]


def over_limit(stop: int | None, what: str, used: float, limit: float) -> Iterator[Breach]:
    """Yield a breach if a figure exceeds its limit by more than the tolerance."""
    if (excess := used - limit) > FEASIBILITY_TOL:
        problem = f"{what} is {figure(used)}, {figure(excess)} over the limit of {figure(limit)}"
        yield Breach(stop, problem, excess)
