"""What the runner needs of a compiled loop. The default search has one, and recipes another."""

from abc import ABC, abstractmethod

import numpy as np

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.problem import NodeSequence, ProblemData
from pdptw_exact.heuristics.alns.loop import construct
from pdptw_exact.heuristics.alns.phase import AnnealingPhase
from pdptw_exact.heuristics.insertion.segments import use_segments
from pdptw_exact.heuristics.insertion.time_warp import find_insertion_with_time_warp
from pdptw_exact.heuristics.params import AlnsParams
from pdptw_exact.heuristics.selection import Roulette
from pdptw_exact.heuristics.solution.snapshots import routes_of
from pdptw_exact.heuristics.state import PICKUP_ORDERS, new_state, scan
from pdptw_exact.jit.callbacks import Callback, Callbacks, NoData

BATCH_WORK = 500_000
"""The counted work of one call of a compiled loop: a few milliseconds."""
SEED_LIMIT = 1 << 62

_POOL_MARGIN, _POOL_MARGIN_PER_REQUEST = 4, 0.1
"""In mean costs of a leg."""


def pool_margin(phase: AnnealingPhase, requests: int) -> float:
    """Return how much dearer than the best a solution may be, and give its routes to the pool."""
    return phase.mean_leg_cost * (_POOL_MARGIN + _POOL_MARGIN_PER_REQUEST * requests)


class SearchLoop(ABC):
    """A compiled loop with its state."""

    def __init__(
        self,
        problem: ProblemData,
        params: AlnsParams,
        seed: int,
        removals: Roulette,
        insertions: Roulette,
    ) -> None:
        self.problem, self.params = problem, params
        # For the choices made in Python. The kernels have `state.rng`.
        self.random = np.random.default_rng(seed)
        self.state = new_state(problem, int(self.random.integers(SEED_LIMIT)), removals, insertions)
        use_segments(self.state)
        self.state.params.longest_string = params.moves.longest_string
        self.state.params.pickup_order = PICKUP_ORDERS.index(params.pickup_order)
        self.roulettes = removals, insertions
        # How many requests the search may move: the measure of its lengths.
        self.size = max(1, len(problem.fixed_visits.free))

    def current_routes(self) -> list[NodeSequence]:
        """Return the working solution."""
        # With no position to insert from, this only copies the solution out.
        construct(self.state, -1, 0)
        return routes_of(self.state.transfer, self.problem)

    def set_time_warp(self, *, active: bool) -> None:
        """Say whether routes may be late. None may be when that ends."""
        state = self.state
        if active == state.solution.time_warp.active:
            return
        state.solution.time_warp.active = active
        # The bounds of one kind of insertion don't hold for the other.
        state.cache.route_hash[:] = 0
        if active:
            callback = Callback(find_insertion_with_time_warp, NoData())
            state.scan_with_time_warp = Callbacks(scan, [callback])

    @abstractmethod
    def begin_phase(self, phase: AnnealingPhase) -> None:
        """Set the state's parameters for a phase, but for the temperature and the route limit."""

    @abstractmethod
    def run_batch(self, phase: AnnealingPhase, iterations_left: float, budget: Budget) -> None:
        """Make the next few iterations of a phase."""

    @abstractmethod
    def operator_statistics(self) -> dict[str, dict[str, float]]:
        """Return each operator's uses, improvements, counted work and present weight."""
