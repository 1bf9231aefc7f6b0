"""The list of rules. Every engine's switches for them follow from it."""

from pdptw_exact.core.rules.breaks import Breaks
from pdptw_exact.core.rules.goods import Goods
from pdptw_exact.core.rules.lateness import Lateness
from pdptw_exact.core.rules.lifo import Lifo
from pdptw_exact.core.rules.max_driving import MaxDriving
from pdptw_exact.core.rules.max_stops import MaxStops
from pdptw_exact.core.rules.ride_time.rule import RideTime
from pdptw_exact.core.rules.rule import Rule
from pdptw_exact.core.rules.setup import Setup
from pdptw_exact.model.features import Features

RULES: tuple[type[Rule], ...] = (
    MaxStops,
    Lifo,
    Goods,
    MaxDriving,
    Setup,
    Lateness,
    RideTime,
    Breaks,
)
"""Routes are tested in this order, and a request that breaks several is blamed on the first."""


def rules_with(features: Features) -> list[type[Rule]]:
    """Return the rules that implement any of some features."""
    return [rule for rule in RULES if rule.features & features]


def apart_from_rules(features: Features) -> Features:
    """Return those of some features that no rule implements."""
    return features.difference(*(rule.features for rule in RULES))
