"""The further rules, one to a file. `RouteCheck` holds each route against all that apply to it."""

from pdptw_exact.checker.rules import (
    breaks,
    incompatible,
    loading,
    max_driving,
    max_ride_time,
    max_stops,
)

RULES = (
    max_ride_time.RULE,
    loading.RULE,
    incompatible.RULE,
    max_stops.RULE,
    max_driving.RULE,
    breaks.RULE,
)
