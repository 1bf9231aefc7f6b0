"""The colours that the page and the figures share."""

_ROUTES = (
    *("#2a6fbb", "#e07b1a", "#1f9a6d", "#a154b8", "#b8960c", "#17a2c4"),
    *("#d65f9a", "#7a5c3e", "#6a9a1f", "#5b5fd6", "#0f6b70", "#8c2f5c"),
)

COLOURS = {
    "ink": "#1c2430",
    "muted": "#5d6877",
    "rule": "#e1e5ea",
    "waiting": "#c9ced6",
    "held": "#b9a5e3",
    "break": "#bfe6cf",
    "late": "#f0592b",
    "window": "#8793a3",
    "slow": "#fdeccf",
    "new": "#ffd21f",
    "broken": "#d11f2f",
    "value": "#2a6fbb",
    "bound": "#1f9a6d",
}

MARK_NAMES = {"held": "waiting on purpose", "setup": "setup", "late": "late"}
"""What a legend calls each mark of a stop."""


def route_colour(number: int) -> str:
    """Return the colour of the route at a position in the plan."""
    return _ROUTES[number % len(_ROUTES)]
