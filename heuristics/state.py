"""Everything that one search works on: its plan, its settings and its records."""

import numpy as np

from pdptw_exact.heuristics.chance import Chance
from pdptw_exact.heuristics.layout import Layout, new_layout
from pdptw_exact.heuristics.pool import Pool, new_pool
from pdptw_exact.heuristics.snapshots import Snapshot, new_snapshot
from pdptw_exact.model.kernels.arrays import Floats, FloatTable, Ints, ints
from pdptw_exact.model.kernels.problem import Problem
from pdptw_exact.model.kernels.struct import Struct

REMOVALS = ("string", "shaw", "worst", "random", "route")
INSERTIONS = ("greedy", "regret-2", "regret-3", "random-route")
PICKUP_ORDERS = ("simple", "random", "cheapest-first", "most-expensive-first")
MOST_REGRETS = 40
"""Regret insertion weighs this many requests at most; more are inserted greedily."""


class Insertion(Struct):
    """The best way found to add a request: new nodes, and their positions in the longer route."""

    cost: float
    # The cost that a candidate must beat without periods, to be worth evaluating with them.
    estimate: float
    slot: int
    count: int
    positions: Ints
    nodes: Ints


class Roulette(Struct):
    """By operator: its weight, and how it has done."""

    weights: Floats
    uses: Ints
    gains: Ints
    work: Ints


class State(Struct):
    """One search. Python sets the settings between batches of iterations."""

    problem: Problem
    layout: Layout
    chance: Chance
    best: Snapshot
    passing: Snapshot
    pool: Pool
    removals: Roulette
    insertions: Roulette
    iterations: int
    # By request: in how many iterations it was left out.
    absences: Ints

    temperature: float
    route_limit: int
    # Whether the search is after a plan that misses at most `may_miss`, whatever it costs.
    squeezing: bool
    may_miss: int
    mean_removed: float
    longest_string: float
    blink_rate: float
    pickup_order: int
    # Plans that cost at most this much more than the best give their routes to the pool.
    pool_margin: float
    # Whether an iteration may stop once it is too dear, as nothing later can make it cheaper.
    costs_only_rise: bool

    # Plans that miss acceptance by less than this have their changed routes reordered first.
    reorder_margin: float

    # The rest is scratch space, and choices that last one iteration.
    found: Insertion
    candidate: Insertion
    ignores_penalties: bool
    ignores_fixed_costs: bool
    request_scores: Floats
    slot_scores: Floats
    slot_cells: Ints
    least_detour: Floats
    regret_costs: FloatTable
    tasks: Ints


def _roulette(weights: list[float]) -> Roulette:
    count = len(weights)
    return Roulette(weights=weights, uses=ints(count), gains=ints(count), work=ints(count))


def new_state(problem: Problem, seed: int) -> State:
    """Allocate a search, with no plan loaded yet."""
    layout, requests = new_layout(problem), problem.requests
    slots, most_stops = len(layout.touched), int(np.diff(requests.first_task).max(initial=2))
    return State(
        problem=problem,
        layout=layout,
        chance=Chance(state=seed | 1),
        best=new_snapshot(problem),
        passing=new_snapshot(problem),
        pool=new_pool(problem),
        removals=_roulette([1.0] * len(REMOVALS)),
        insertions=_roulette([1.0] * len(INSERTIONS)),
        absences=ints(requests.count),
        found=Insertion(positions=ints(most_stops + 1), nodes=ints(most_stops + 1)),
        candidate=Insertion(positions=ints(most_stops + 1), nodes=ints(most_stops + 1)),
        request_scores=np.zeros(requests.count),
        slot_scores=np.zeros(slots),
        slot_cells=ints(slots),
        least_detour=np.zeros(len(layout.trip.nodes)),
        regret_costs=np.zeros((MOST_REGRETS, slots)),
        tasks=ints(len(requests.first_node)),
    )
