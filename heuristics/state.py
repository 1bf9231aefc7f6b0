"""All that one search's kernels work on: the solution, parameters, penalties and workspace."""

import numpy as np

from pdptw_exact.core.problem import ProblemData
from pdptw_exact.core.rules.hooks import Proposal
from pdptw_exact.heuristics.rng import Rng
from pdptw_exact.heuristics.selection import Roulette
from pdptw_exact.heuristics.solution.data import WorkingSolution, new_working_solution
from pdptw_exact.heuristics.solution.route_pool import RouteTable, new_route_table
from pdptw_exact.heuristics.solution.snapshots import Snapshot, new_snapshot
from pdptw_exact.jit.arrays import Flags, Floats, FloatTable, Ints, IntTable, ints
from pdptw_exact.jit.callbacks import Callbacks, indirect
from pdptw_exact.jit.struct import Struct

PICKUP_ORDERS = ("simple", "random", "cheapest-first", "most-expensive-first")
CACHE_SIZE = 128
"""The entries of the insertion cache for each request. It is a power of two."""
MAX_REGRET_REQUESTS = 40
"""The default search inserts a larger bank greedily, not by regret."""
NEVER_STOP = -1
"""As `max_unserved`, it lets no solution end the search."""
ANY_UNSERVED = 1 << 62
"""More than any solution leaves unserved."""

_DELIVERY_FIRST_RATE = 0.5
_NO_WORK_LIMIT = 1 << 62


class LoopParams(Struct):
    """What Python sets between batches of iterations."""

    temperature: float
    route_limit: int
    # The search stops at a solution with no more unserved requests than this.
    max_unserved: int
    # Whether the search goes back to `State.last_complete` when requests stay unserved for long.
    returns_to_complete: bool
    # Every so many iterations, an unserved request is inserted with ejection; at 0, never.
    ejection_interval: int
    # The share of iterations that give up once they cost too much, as if costs could only rise.
    early_rejection_rate: float
    # Solutions that miss acceptance by less than this get intra-route local search; at 0, none do.
    local_search_margin: float
    # Solutions that cost at most this much more than the best give their routes to the pool.
    pool_margin: float

    # Removal, in visits.
    mean_removed: float
    longest_string: float
    # How often two routes exchange their tails after it, and the noise on what that costs.
    tail_exchange_rate: float
    tail_noise: float

    # Insertion. A blink overlooks a feasible position (Christiaens and Vanden Berghe 2020).
    blink_rate: float
    skip_far_routes: bool
    # How often requests of greater weight go in before all others.
    priority_first_rate: float
    # For requests with several pickups. The order is an index into `PICKUP_ORDERS`.
    pickup_order: int
    delivery_first_rate: float
    # Regret insertion stops when the counted work reaches this.
    work_limit: int


class Penalties(Struct):
    """Adaptive penalties, at which the search may pass through solutions with unserved requests.

    They play the part of the absence counters of Christiaens and Vanden Berghe (2020), and of the
    penalty counters of guided ejection search. An optional request's own penalty is part of the
    cost instead.
    """

    active: bool
    # By request: the price of leaving it unserved, which rises while it is.
    absence: Floats
    # What an iteration adds, shared among the unserved requests.
    growth: float
    # The part of each route's fixed cost that is overlooked, so that absences don't pay by it.
    fixed_cost_discount: float


class InsertionMode(Struct):
    """How positions are judged in this iteration. The loops vary it to diversify the search."""

    # Positions are ranked by cost give or take `noise`, or drawn with the odds 1 / cost ** `bias`.
    noise: float
    bias: float
    # Whether regret insertion sometimes takes the second, third or fourth best request.
    is_rank_biased: bool
    # Whether a position that fails for a pickup alone is taken to fail with its delivery too.
    assume_triangle_inequality: bool
    # Whether positions are ranked without periods, which only the chosen one is evaluated with.
    trusts_estimates: bool
    # Whether an optional request goes in even if its own penalty is cheaper.
    ignores_penalties: bool
    ignores_fixed_costs: bool


class Insertion(Struct):
    """A way to add a request to a route. The last three fields are those of the best one only."""

    # -1 if there is none.
    route: int
    # So many new nodes, and their positions in the longer route, in rising order.
    count: int
    nodes: Ints
    positions: Ints
    added_cost: float
    # What it is ranked by: the added cost, with any noise or bias.
    rank: float
    # What a candidate must cost less than, to have a chance of a lower rank.
    cutoff: float
    # The same for its cost without periods, to be worth evaluating with them.
    estimate_cutoff: float


class InsertionCache(Struct):
    """By request and entry: a route's hash, and the least that inserting into that route can cost.

    A route's entry is its index modulo `CACHE_SIZE`. Routes that share one only cause misses.
    """

    route_hash: IntTable
    lower_bound: FloatTable


class Ejection(Struct):
    """One or two requests whose removal makes room in a route, and the sum of their penalties."""

    penalty_sum: float
    route: int
    one: int
    other: int


class Workspace(Struct):
    """The operators' scratch space. Nothing in it lasts from one iteration to the next."""

    # By request; in regret insertion, by position in the bank.
    request_scores: Floats
    # By position in the bank, and the costs also by route.
    best_route: Ints
    insertion_costs: FloatTable
    # By route. `nearest_visit` is an index into the visits.
    route_scores: Floats
    route_requests: Ints
    nearest_visit: Ints
    has_removals: Flags
    # By position in a route: a delivery's least detour there or later.
    least_detour: Floats
    # Lists, whose users know their lengths.
    tasks: Ints
    requests: Ints
    ejection: Ejection
    # The time around which requests were last removed.
    seed_time: float


class State(Struct):
    """One search."""

    problem: ProblemData
    solution: WorkingSolution
    rng: Rng
    params: LoopParams
    penalties: Penalties
    mode: InsertionMode
    workspace: Workspace
    # For `perturb`: the exchange of tails, if the search makes it.
    tail_exchange: Callbacks

    # What the search has learnt.
    removals: Roulette
    insertions: Roulette
    cache: InsertionCache
    route_table: RouteTable
    best: Snapshot
    # The last solution without unserved requests, and the iterations since.
    last_complete: Snapshot
    iterations_incomplete: int
    # The fewest unserved requests at any time in this phase.
    fewest_unserved: int
    iterations: int
    # Carries a solution to or from Python.
    transfer: Snapshot

    # The search for one request's best position. The innermost loops reach these directly.
    best_insertion: Insertion
    candidate: Insertion
    proposal: Proposal
    # No position in the route tried last costs less than this, the pruned ones included.
    pruned_bound: float


@indirect
def perturb(hook: Ints, state: State) -> None:
    """Change the solution between a removal and its repair."""
    raise NotImplementedError


def _new_insertion(problem: ProblemData) -> Insertion:
    most_tasks = int(np.diff(problem.requests.first_task).max(initial=2))
    # A handover may come with the request's own nodes.
    return Insertion(positions=ints(most_tasks + 1), nodes=ints(most_tasks + 1))


def _new_workspace(problem: ProblemData, solution: WorkingSolution) -> Workspace:
    requests, routes = problem.requests.count, len(solution.touched)
    return Workspace(
        request_scores=np.zeros(requests),
        best_route=ints(requests),
        insertion_costs=np.zeros((MAX_REGRET_REQUESTS, routes)),
        route_scores=np.zeros(routes),
        route_requests=ints(routes),
        nearest_visit=ints(routes),
        has_removals=np.zeros(routes, bool),
        least_detour=np.zeros(len(solution.buffer.nodes)),
        tasks=ints(len(problem.requests.first_node)),
        requests=ints(requests),
        ejection=Ejection(),
    )


def new_state(problem: ProblemData, seed: int, removals: Roulette, insertions: Roulette) -> State:
    """Allocate a search, with no solution loaded yet."""
    solution, cache_shape = new_working_solution(problem), (problem.requests.count, CACHE_SIZE)
    return State(
        problem=problem,
        solution=solution,
        rng=Rng(state=seed | 1),
        params=LoopParams(
            max_unserved=NEVER_STOP,
            delivery_first_rate=_DELIVERY_FIRST_RATE,
            work_limit=_NO_WORK_LIMIT,
        ),
        penalties=Penalties(absence=np.zeros(problem.requests.count)),
        mode=InsertionMode(assume_triangle_inequality=problem.is_metric),
        workspace=_new_workspace(problem, solution),
        tail_exchange=Callbacks(perturb),
        removals=removals,
        insertions=insertions,
        cache=InsertionCache(route_hash=ints(*cache_shape), lower_bound=np.zeros(cache_shape)),
        route_table=new_route_table(problem),
        best=new_snapshot(problem),
        last_complete=new_snapshot(problem),
        transfer=new_snapshot(problem),
        best_insertion=_new_insertion(problem),
        candidate=_new_insertion(problem),
        proposal=Proposal(),
    )
