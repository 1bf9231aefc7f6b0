"""The names of the operators that the default search draws. Kernels know each by its position."""

REMOVALS = ("random", "shaw", "worst", "similar", "string", "route", "related", "all", "none")
"""The removals of both loops. Only recipes can have "similar", "all" and "none"."""
RANDOM, SHAW, WORST, SIMILAR, STRING, ROUTE, RELATED, ALL, NONE = range(len(REMOVALS))

REPAIRS = ("greedy", "random-route")
"""The insertions of the default loop. Recipes have the papers' own, in `recipes/names.py`."""
GREEDY, RANDOM_ROUTE = range(len(REPAIRS))
