"""Dominance: whether a kept label at the same node makes the current label needless.

*Strong dominance* (Ropke and Cordeau 2009) is for pricing. The kept label's open set must be a
subset of the other's, and its visited set a subset of the other's unreachable set. *Weak dominance*
is for enumeration, and needs both sets to be equal. Either way, `dominates` compares the resources.

Labels are made in order of time, so a new one is tested against those kept and removes none.
docs/proofs.md has the proof. `Subproblem` chooses the rule for each kind of pass.
"""

import math

from pdptw_exact.jit.bits import total
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.pricing.labelling.label import (
    COST,
    DISTANCE,
    DURATION,
    EARLIEST,
    KEY,
    LATEST,
    NEXT_IN_CHAIN,
    SUBTREE_COST,
    LabellingState,
)
from pdptw_exact.pricing.labelling.single_stops import is_no_heavier
from pdptw_exact.pricing.labelling.tree import (
    is_subset,
    may_hold_subset,
    stack_children,
    stack_root,
)

# Resources that differ by no more count as equal. The Lagrangian bound allows for it.
_TIE = 1e-11

# A polynomial hash. These are primes, small enough that no product overflows.
_HASH_BASE = 1_000_003
_WORD_MODULUS = 2_147_483_629
_HASH_MODULUS = 2_147_483_647


@inline
def dominates(state: LabellingState, kept: int, label: int) -> bool:
    """Whether a kept label does at least as well as another, given that its sets allow it to.

    It must be no later, and no worse in duration and distance where those are limited. It must be
    cheaper by all that following the other's completion could cost it more:

    - the waiting, if the other can start its service later at no cost;
    - the violation of the delivery triangle inequality, for each task that only the other has open;
    - the penalty of each cut in which only its own state is set.

    The load of pairs needs no test. A subset of the open set weighs no more, except with several
    pickups, and there the violation is infinite. The loads of single stops are compared.
    """
    labels, fleet, vehicle = state.labels, state.graph.problem.fleet, state.graph.vehicle
    old, new = labels.values[kept], labels.values[label]
    extra_wait = max(0.0, new[LATEST] - old[LATEST])
    margin = new[COST] + _TIE - old[COST] - state.graph.per_waiting * extra_wait
    if margin < 0 or old[EARLIEST] > new[EARLIEST]:
        return False
    if fleet.max_duration[vehicle] < math.inf and old[DURATION] + extra_wait > new[DURATION] + _TIE:
        return False
    if fleet.max_distance[vehicle] < math.inf and old[DISTANCE] > new[DISTANCE] + _TIE:
        return False
    if state.graph.has_single_loads and not is_no_heavier(state, kept, label, _TIE):
        return False
    for word in range(labels.open_words):
        left_out = labels.links[label, KEY + word] & ~labels.links[kept, KEY + word]
        margin -= total(state.data.dti_violation, left_out, word)
    for word in range(labels.set_words, labels.key_words):
        at_risk = labels.links[kept, KEY + word] & ~labels.links[label, KEY + word]
        margin -= total(state.data.cut_penalties, at_risk, word - labels.set_words)
    return bool(margin >= 0)


@kernel
def is_strongly_dominated(state: LabellingState, label: int) -> bool:
    """Whether a label in the node's tree dominates the current label.

    `find_unreachable` must have filled `state.allowed` with the bits that such a label may have.
    """
    labels, stack, allowed = state.labels, state.stack, state.allowed
    cost = labels.values[label, COST] + _TIE
    depth, examined, found = stack_root(labels, labels.node[label], stack), 0, False
    while depth and not found:
        depth -= 1
        examined += 1
        kept = stack[depth]
        if labels.values[kept, SUBTREE_COST] > cost:
            continue
        if may_hold_subset(labels, kept, allowed):
            found = is_subset(labels, kept, allowed) and dominates(state, kept, label)
            depth = stack_children(labels, kept, allowed, stack, depth)
    state.work += examined
    return found


@kernel
def keep_unless_weakly_dominated(state: LabellingState, label: int) -> bool:
    """Add a label to the hash table and return True, unless one with equal sets dominates it."""
    labels, chain = state.labels, state.labels.node[label]
    for word in range(labels.set_words):
        digit = labels.links[label, KEY + word] % _WORD_MODULUS
        chain = (chain * _HASH_BASE + digit) % _HASH_MODULUS
    chain %= len(state.hash_heads)
    kept = state.hash_heads[chain]
    while kept:
        state.work += 1
        # Uses & to avoid a branch for each word.
        same = labels.node[kept] == labels.node[label]
        for word in range(labels.set_words):
            same &= labels.links[kept, KEY + word] == labels.links[label, KEY + word]
        if same and dominates(state, kept, label):
            return False
        kept = labels.links[kept, NEXT_IN_CHAIN]
    labels.links[label, NEXT_IN_CHAIN], state.hash_heads[chain] = state.hash_heads[chain], label
    return True
