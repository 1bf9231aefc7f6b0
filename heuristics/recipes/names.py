"""The named operators. A kernel knows each by its position here."""

from typing import NamedTuple

REMOVALS = ("random", "shaw", "worst", "similar", "string", "route", "all", "none")
MOVES = (
    *("swap", "ad-swap", "id-swap"),
    *("pair-shift", "time-shift", "order-swap", "unplanned-insertion"),
    *("exchange", "consecutive-exchange"),
    *("combine-routes", "combine-remove", "combine-into-new", "two-opt-star"),
)
KEYS = ("random", "longest", "farthest", "nearest", "angle")
"""What requests can be sorted by."""

RANDOM_KEY, LONGEST = 0, 1
IN_ORDER, BY_SIMILARITY, BY_REGRET, ROUTE_BY_ROUTE, ALIGN_FOLD = range(5)
ALL_ROUTES = 1 << 30


class Way(NamedTuple):
    """How an insertion operator works. Depth 0 takes the dearest first, and 1 the cheapest."""

    kind: int
    key: str = "random"
    depth: int = 0
    is_noisy: bool = False
    is_rank_biased: bool = False
    draws_places: bool = False


INSERTIONS = {
    "random-order": Way(IN_ORDER),
    "by-probability": Way(IN_ORDER, draws_places=True),
    "best-fit": Way(IN_ORDER, "longest"),
    "farthest": Way(IN_ORDER, "farthest"),
    "nearest": Way(IN_ORDER, "nearest"),
    "sweep": Way(IN_ORDER, "angle"),
    "similarity": Way(BY_SIMILARITY),
    "pfih": Way(ROUTE_BY_ROUTE, "longest"),
    "align-fold": Way(ALIGN_FOLD, "longest"),
    "most-expensive": Way(BY_REGRET, depth=0),
    **{
        f"{prefix}{name}{suffix}": Way(
            BY_REGRET, depth=depth, is_noisy=bool(suffix), is_rank_biased=bool(prefix)
        )
        for name, depth in {
            "greedy": 1,
            **{f"regret-{k}": k for k in range(2, 6)},
            "regret-m": ALL_ROUTES,
        }.items()
        for prefix, suffix in (("", ""), ("", "-noise"), ("biased-", ""))
    },
}

CONSTRUCTIONS = {
    **{name: name for name in ("pfih", "best-fit", "align-fold")},
    **{name: name for name in ("farthest", "nearest", "similarity", "sweep")},
    "random": "random-order",
    "hill-climbing": "random-order",
    "cheapest": "greedy",
    "empty": None,
}
"""Each way to make a first plan, and the insertion operator that it is."""
