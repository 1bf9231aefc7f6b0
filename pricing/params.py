"""The switches and tuned numbers of pricing. They change how soon it ends, never what it proves.

Effort is counted work, so that runs repeat. The labelling and the t-route search each count in a
unit of their own, which the constants at the end convert into the microseconds of a `Budget`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class PricingParams:
    """The techniques that a `Pricer` uses, and its effort rules."""

    # The bytes that one pass may hold.
    memory: float = 4 * 2**30
    dominance: bool = True
    ng_relaxation: bool = True
    completion_bounds: bool = True
    either_direction: bool = True

    # A node's first ng-neighbourhood has so many nearest requests, beside its own.
    ng_size: int = 8
    # A request is in every ng-neighbourhood if its window has room for so many cycles.
    ng_max_cycles: int = 25
    # The ng-neighbourhoods grow by the cycles of at most so many routes of a pass.
    ng_routes_per_pass: int = 30

    # A pass stops when it has found so many routes. The cheapest are examined, and some returned.
    max_routes_found: int = 300_000
    max_routes_examined: int = 3000
    max_routes_returned: int = 150

    # Pricing is *hard* once an exact pass needs more work than this. From then on passes get
    # completion bounds, and both directions are tried until one is fixed.
    hard_work: float = 3e6
    # It is also hard once beam searches have spent this multiple of that on each subproblem,
    # and no exact round has finished.
    hard_beam_factor: float = 4
    # The work for the completion bounds of one heuristic round, over all subproblems.
    beam_bound_work: float = 2e6

    # An exact pass is first allowed this multiple of the last one's work, and at least the minimum.
    initial_effort_factor: float = 2
    min_effort: float = 10
    # Each restart multiplies the allowance. Past the maximum, a pass runs on to its end.
    effort_growth: float = 4
    max_restart_effort: float = 1e8

    # Enumeration gives up if it would return more than one in so many of its limit on routes.
    # The limit counts the routes found, among which each set of requests may come several times.
    enumeration_redundancy: float = 3
    # A backward pass, which bounds an enumeration, gets one part in so many of the memory.
    backward_memory_divisor: float = 3
    # Its completion bounds get this fraction of the enumeration's work limit, or of the maximum.
    backward_bound_fraction: float = 0.25
    backward_bound_max_work: float = 1e8
    # The second backward pass gets a multiple of the first one's work and some more, but at most
    # a fraction of the enumeration's work limit.
    second_backward_factor: float = 10
    second_backward_extra_work: float = 1e6
    second_backward_fraction: float = 0.5


# Beam search. A label opens at most BEAM_BASE_EXTENSIONS requests, and one more for every
# BEAM_WIDTH_PER_EXTENSION of the beam's width.
BEAM_TIME_BUCKETS = 32
BEAM_MIN_BUCKET_LENGTH = 1e-3
BEAM_BASE_EXTENSIONS = 6
BEAM_WIDTH_PER_EXTENSION = 2

# The labelling's arrays start with so many rows, and double when they are full.
INITIAL_LABELS = 1 << 12
# The size of the hash table of weak dominance, a prime.
HASH_TABLE_SIZE = (1 << 21) - 9

# The t-route search cuts each window into time buckets, and gives up at so many labels a node.
T_ROUTE_BUCKETS = 64
T_ROUTE_LABELS_PER_NODE = 2000
T_ROUTE_QUEUE_PER_LABEL = 2

# Counted work of the labelling. Trying an extension or looking at a kept label counts 1.
PUSH_WORK = 4
POP_WORK = 8
OPEN_PAIRS_PER_WORK = 4
REQUESTS_PER_WORK = 16
LABELLING_WORK_PER_CALL = 1_000_000
LABELLING_WORK_PER_MICROSECOND = 40

# Counted work of the t-route search. Trying an arc counts 1.
T_ROUTE_PUSH_WORK = 30
T_ROUTE_WORK_PER_CALL = 3_000_000
T_ROUTE_WORK_PER_MICROSECOND = 170
T_ROUTE_ARCS_PER_MICROSECOND = 5
T_ROUTE_STOPS_PER_MICROSECOND = 1
T_ROUTE_CALL_MICROSECONDS = 20

# Counted work of building a graph, and of fixed-sequence enumeration.
GRAPH_ENTRIES_PER_MICROSECOND = 20
FIXED_SEQUENCE_EXTENSION_MICROSECONDS = 10
