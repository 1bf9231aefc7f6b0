"""The provers for days of a special structure, and how they take turns with branch-and-price.

To add one, subclass `LexicographicSolver` and give it an entry in `PROVERS`. Its `run` must take up
where a spent budget left it.
"""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pdptw_exact.branch_and_price.params import Techniques
from pdptw_exact.branch_and_price.paths import pairs, vrptw
from pdptw_exact.branch_and_price.paths.solver import INDISPENSABLE
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.problem import NodeSequence
from pdptw_exact.core.stages import LexicographicSolver
from pdptw_exact.few_routes import request_sets
from pdptw_exact.few_routes import solver as few_routes
from pdptw_exact.few_routes import structure as few_routes_structure
from pdptw_exact.jit.decorators import entry
from pdptw_exact.model.resolved import Resolved

_FIRST_ROUND_WORK, _ROUND_GROWTH = 3e6, 3
"""The counted work that solvers share in their first round of turns, and its growth."""


class Resources(NamedTuple):
    """What a solver is built from. `good_routes` gives the routes that the search has met."""

    incumbent: Incumbent
    techniques: Techniques
    memory: float
    good_routes: Callable[[], Iterable[NodeSequence]]

    def with_share_of_memory(self, share: float) -> "Resources":
        """Return the same with less memory."""
        return self._replace(memory=share * self.memory)


@dataclass(frozen=True)
class Prover:
    """An exact method for some days."""

    # The name by which `--without` turns it off.
    switch: str
    # Whether it is tried on a day. This is asked before anything is compiled.
    suits: Callable[[Resolved], bool]
    # Its share of the time that the provers before it leave. With 1, none after it is
    # tried until it gives up. This is asked once the search has a plan.
    share: Callable[[Incumbent], float]
    build: Callable[[Resources], LexicographicSolver]
    entries: Sequence[entry[..., Any]]
    # The switches of the techniques that it has no way to do without, which turn it off too.
    relies_on: Collection[str] = ()


PROVERS = (
    Prover(
        switch="folding",
        suits=vrptw.suits,
        share=vrptw.share_of_time,
        build=lambda resources: vrptw.VrptwSolver(*resources),
        entries=vrptw.ENTRIES,
        relies_on=INDISPENSABLE,
    ),
    Prover(
        switch="few-routes",
        suits=request_sets.suits,
        share=request_sets.share_of_time,
        build=lambda resources: request_sets.RequestSetSolver(
            resources.incumbent, resources.memory
        ),
        entries=request_sets.ENTRIES,
    ),
    Prover(
        switch="few-routes",
        suits=few_routes_structure.suits,
        share=few_routes_structure.share_of_time,
        build=lambda resources: few_routes.FewRoutesSolver(resources.incumbent, resources.memory),
        entries=few_routes.ENTRIES,
    ),
    Prover(
        switch="bidirectional-pairs",
        suits=pairs.suits,
        share=lambda incumbent: 1.0,
        build=lambda resources: pairs.PairSolver(*resources),
        entries=pairs.ENTRIES,
        relies_on=INDISPENSABLE,
    ),
)
"""In order of preference. Branch-and-price comes after them all, and suits every day."""


def provers_for(instance: Resolved, without: Collection[str]) -> list[Prover]:
    """Return the provers that suit a day and are not switched off."""
    return [
        prover
        for prover in PROVERS
        if {prover.switch, *prover.relies_on}.isdisjoint(without) and prover.suits(instance)
    ]


@dataclass(frozen=True, eq=False)
class Contender:
    """A solver that is built on its first turn, for a share of the memory, and may decline then."""

    share: float
    build: Callable[[float], LexicographicSolver | None]


class Turns:
    """Runs solvers in turns of growing length. It takes up where a spent budget left it.

    Each has its `share` of what those before it leave, and the last has the rest. The largest part
    goes first, and of equal ones the more general solver.
    """

    def __init__(self, contenders: Sequence[Contender], incumbent: Incumbent) -> None:
        self._incumbent, self._work = incumbent, _FIRST_ROUND_WORK
        # Those that are still in, each with its solver once that is built.
        self._left: dict[Contender, LexicographicSolver | None] = dict.fromkeys(contenders)
        # Those whose turn in this round is still to come, the next one last.
        self._waiting: list[tuple[float, Contender]] = []
        self._has_finished = False

    @property
    def are_over(self) -> bool:
        """Whether one has finished, or all have given up."""
        return self._has_finished or not self._left

    def run(self, budget: Budget) -> bool:
        """Go on until they are over or the budget is spent; return whether one has finished."""
        left = self._left
        while not (self.are_over or budget.is_spent):
            self._waiting = self._waiting or sorted(_parts(list(left)), key=lambda turn: turn[0])
            part, contender = self._waiting.pop()
            solver = left[contender] = left[contender] or contender.build(part)
            if solver:
                solver.run(budget if part == 1 else budget.part(work=part * self._work))
            self._has_finished = self._incumbent.is_optimal or bool(solver and solver.has_finished)
            if not solver or solver.has_given_up or (part == 1 and not budget.is_spent):
                del left[contender]
                self._waiting = []
            elif not self._waiting and part < 1:
                self._work *= _ROUND_GROWTH
        return self._has_finished


def _parts(contenders: Sequence[Contender]) -> list[tuple[float, Contender]]:
    """Return those that get any of the time, each with its part of the whole."""
    shares = [*(contender.share for contender in contenders[:-1]), 1.0]
    parts = (
        share * math.prod(1 - earlier for earlier in shares[:number])
        for number, share in enumerate(shares)
    )
    return [(part, contender) for part, contender in zip(parts, contenders, strict=True) if part]
