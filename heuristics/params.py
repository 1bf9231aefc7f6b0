"""The parameters of the default search."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class PenaltyParams:
    """The adaptive penalty for leaving a required request unserved for a while."""

    minimum: float
    # What an iteration adds, shared among the unserved requests.
    growth: float
    # After this many iterations for each request, 1 / e is left of what was added.
    decay_length: float


@dataclass(frozen=True)
class WarpParams:
    """The weights of time warp, as multiples of what driving costs for as long."""

    first_weight: float
    least_weight: float
    # The share by which an update raises a late route's weight.
    step: float
    # How many routes the weights aim to keep late, as the phase begins and as it ends.
    first_late_target: float
    last_late_target: float
    # The most late routes that they aim at for each one in time.
    max_late_odds: float
    # How often the removal centres on a late route, if there is one.
    late_seed_rate: float


@dataclass(frozen=True)
class MoveParams:
    """How much an iteration changes."""

    # Both count visits.
    mean_removed: float
    longest_string: float
    most_related: int
    # How often only the routes that the removal has changed, and new ones, are tried.
    local_insertion_rate: float
    # In early rejection, what each request that is still to be inserted is taken to add.
    expected_cost: float


@dataclass(frozen=True)
class AlnsParams:
    """Temperatures, penalties and margins are in units of the solution's mean cost of a leg.

    Lengths are in iterations for each request.
    """

    # The operators in use, and how often each is drawn before anything is learnt. The first of
    # each kind is the quickest. The names are those of `operators/names.py`.
    removal_prior: dict[str, float] = field(
        default_factory=lambda: {
            "string": 0.5,
            "related": 0.48,
            "route": 0.01,
            "random": 0.01,
        }
    )
    insertion_prior: dict[str, float] = field(
        default_factory=lambda: {
            "greedy": 0.99,
            "random-route": 0.01,
        }
    )
    pickup_order: str = "random"
    moves: MoveParams = MoveParams(8.5, 8.0, 9, 0.5, 0.3)
    fleet_moves: MoveParams = MoveParams(5.0, 4.0, 7, 0.7, 0.4)
    elim_moves: MoveParams = MoveParams(6.0, 8.0, 7, 0.3, 0.1)
    warp: WarpParams = WarpParams(1.0, 0.3, 0.02, 5.0, 1.3, 1.0, 0.15)
    fleet_warp: WarpParams = WarpParams(2.0, 2.0, 0.02, 1e9, 1e9, 0.3, 0.5)
    warp_temperature: float = 0.5
    warp_first_temperature: float = 0.8
    warp_patience: float = 600
    use_warp: int = -1
    methods: str = "aw"
    block_exchange_rate: float = 0.3
    block_move_rate: float = 0.5
    turning_cost: float = 0.5
    sp_first: int = 2
    # The noise is the mean of what is taken off each exchange's cost.
    tail_exchange_rate: float = 0.3
    tail_noise: float = 1.2

    # Insertion.
    priority_first_rate: float = 0.9
    blink_rate: float = 0.01
    local_search_margin: float = 2.0

    # Annealing, in cycles that grow longer.
    first_temperature: float = 3.0
    # Under rules of time, iterations are slower and a plan is harder to mend once it has melted.
    first_temperature_under_timed_rules: float = 1.0
    last_temperature: float = 0.04
    cycle_length: float = 1500
    cycle_growth: float = 1.2
    penalty: PenaltyParams = PenaltyParams(minimum=3.0, growth=0.1, decay_length=100)

    # Fleet minimisation: the annealing before it, and its share of what is left of the run.
    opening_length: float = 30
    fleet_share: float = 0.5
    # How long an attempt with one request still unserved goes on without progress.
    fleet_patience: float = 600
    fleet_temperature: float = 0.7
    fleet_penalty: PenaltyParams = PenaltyParams(minimum=4.0, growth=0.03, decay_length=400)
    # The iterations between two insertions with ejection, where routes are short.
    ejection_interval: int = 30

    # A solution is split once each sub-instance would have about so many requests and routes.
    sub_instance_requests: int = 200
    sub_instance_routes: int = 12
