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
class AlnsParams:
    """Temperatures, penalties and margins are in units of the solution's mean cost of a leg.

    Lengths are in iterations for each request.
    """

    # The operators in use, and how often each is drawn before anything is learnt. The first of
    # each kind is the quickest. The names are those of `operators/names.py`.
    removal_prior: dict[str, float] = field(
        default_factory=lambda: {
            "string": 0.75,
            "shaw": 0.09,
            "worst": 0.03,
            "random": 0.1,
            "route": 0.03,
        }
    )
    insertion_prior: dict[str, float] = field(
        default_factory=lambda: {
            "greedy": 0.935,
            "regret-2": 0.03,
            "regret-3": 0.02,
            "random-route": 0.015,
        }
    )
    pickup_order: str = "random"
    # Both count visits.
    mean_removed: float = 8.0
    longest_string: float = 10.0
    # The noise is the mean of what is taken off each exchange's cost.
    tail_exchange_rate: float = 0.5
    tail_noise: float = 0.3

    # Insertion.
    priority_first_rate: float = 0.9
    blink_rate: float = 0.02
    local_search_margin: float = 2.0

    # Annealing, in cycles that grow longer.
    first_temperature: float = 3.0
    # Under rules of time, iterations are slower and a plan is harder to mend once it has melted.
    first_temperature_under_timed_rules: float = 1.0
    last_temperature: float = 0.05
    cycle_length: float = 500
    cycle_growth: float = 1.2
    penalty: PenaltyParams = PenaltyParams(minimum=3.0, growth=0.1, decay_length=100)

    # Fleet minimisation: the annealing before it, and its share of what is left of the run.
    opening_length: float = 30
    fleet_share: float = 0.5
    # How long an attempt with one request still unserved goes on without progress.
    fleet_patience: float = 600
    fleet_temperature: float = 0.7
    fleet_removed: float = 6.0
    fleet_penalty: PenaltyParams = PenaltyParams(minimum=4.0, growth=0.03, decay_length=400)
    # The iterations between two insertions with ejection, where routes are short.
    ejection_interval: int = 30

    # A solution is split once each sub-instance would have about so many requests and routes.
    sub_instance_requests: int = 200
    sub_instance_routes: int = 12
