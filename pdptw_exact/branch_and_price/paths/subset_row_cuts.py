"""Separating subset-row cuts on three customers, each with a small arc memory."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pdptw_exact.branch_and_price.subset_row_cuts import violated_triples
from pdptw_exact.core.budget import Budget
from pdptw_exact.pricing.paths.cuts import MAX_SLOTS, SubsetRowCut
from pdptw_exact.pricing.paths.paths import Vector
from pdptw_exact.pricing.paths.pricer import PathPricer

_MAX_CUTS_PER_CUSTOMER = 8
"""In one round."""
_MIN_CUTS_PER_ROUND = 30
"""A round adds up to so many cuts, or as many as a share of the customers if that is more."""
_CUTS_PER_CUSTOMER, _UNPRICED_CUTS_PER_CUSTOMER = 1.0, 1.5
_WORK_PER_CUT = 200

_Leg = tuple[int, int]


def with_violated_cuts(
    cuts: Sequence[SubsetRowCut],
    routes: Sequence[Sequence[int]],
    values: Vector,
    customers: int,
    *,
    pricer: PathPricer | None,
    other_rows: int,
    budget: Budget,
) -> tuple[tuple[SubsetRowCut, ...], int]:
    """Add to some cuts those that routes at their values violate most; also return how many.

    The `pricer`, if the cuts are to be priced, decides their memory and how many it has room for
    beside `other_rows` of their kind. If that is little, customers that follow closely come first.
    """
    serves = np.zeros((customers, len(routes)))
    for number, route in enumerate(routes):
        serves[route, number] = 1.0
    violations = violated_triples(serves, values, budget)
    if pricer and not pricer.limits_cut_memory:
        together, apart_by = sharing(routes, values, customers)
        for triple in violations:
            pairs = np.ix_(triple, triple)
            violations[triple] *= together[pairs].sum() / apart_by[pairs].sum()
    share = _CUTS_PER_CUSTOMER if pricer else _UNPRICED_CUTS_PER_CUSTOMER
    room = max(_MIN_CUTS_PER_ROUND, int(share * customers))
    if pricer and not pricer.limits_cut_memory:
        room = min(_MIN_CUTS_PER_ROUND, pricer.max_cuts - other_rows - len(cuts))

    by_members, added = {cut.members: cut for cut in cuts}, 0
    slots, uses = np.zeros(customers, int), Counter[int]()
    for cut in cuts:
        slots[cut.vertices] += 1
    for triple in sorted(violations, key=lambda triple: -violations[triple]):
        if added >= room:
            break
        if any(uses[customer] >= _MAX_CUTS_PER_CUSTOMER for customer in triple):
            continue
        older, cut = by_members.get(triple), SubsetRowCut(triple, None)
        if pricer and pricer.limits_cut_memory:
            counting = np.flatnonzero(serves[list(triple)].sum(axis=0) > 1).tolist()
            known = (older and older.memory) or frozenset()
            cut = SubsetRowCut(triple, _memory(triple, [routes[r] for r in counting], known))
            budget.check(_WORK_PER_CUT)
            new_vertices = np.setdiff1d(cut.vertices, older.vertices) if older else cut.vertices
            if (slots[new_vertices] >= MAX_SLOTS).any():
                continue
            slots[new_vertices] += 1
        if cut != older:
            by_members[triple], added = cut, added + 1
            uses.update(triple)
    return tuple(by_members.values()), added


def sharing(
    routes: Sequence[Sequence[int]], values: Vector, customers: int
) -> tuple[Vector, Vector]:
    """Return by pair of customers their shared routes' values, plain and times the steps between.

    Pricing soon evades a row on customers that are far apart, as routes can exchange their tails.
    """
    together, apart_by = np.zeros((2, customers, customers))
    for route, value in zip(routes, values, strict=True):
        steps = np.abs(np.subtract.outer(range(len(route)), range(len(route))))
        together[np.ix_(route, route)] += value * (steps > 0)
        apart_by[np.ix_(route, route)] += value * steps
    return together, apart_by


def _memory(
    members: tuple[int, ...], routes: Sequence[Sequence[int]], known: frozenset[_Leg]
) -> frozenset[_Leg]:
    """Add legs to a memory, so that each route counts for two of its visits to the members."""
    memory = set(known) | {(a, b) for a in members for b in members if a < b}
    for route in routes:
        visits = [position for position, customer in enumerate(route) if customer in members]
        stretches = [
            {(min(leg), max(leg)) for leg in pairwise(route[first : last + 1])}
            for first, last in pairwise(visits)
        ]
        memory |= min(stretches, key=lambda stretch: len(stretch - memory))
    return frozenset(memory)
