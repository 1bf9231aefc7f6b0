"""The labels at one node as a binary tree, for finding those whose sets are subsets of others.

Each label is a vertex. Those under its CHILD_WITH have its SPLIT_BIT in their keys, and those under
CHILD_WITHOUT don't. It also knows the least cost in its subtree and the bits that all sets there
have. So a search skips a subtree whole when that can hold no subset that is cheap enough.
"""

from pdptw_exact.jit.arrays import Ints
from pdptw_exact.jit.bits import has, lowest
from pdptw_exact.jit.decorators import inline, kernel
from pdptw_exact.pricing.labelling.label import (
    CHILD_WITH,
    CHILD_WITHOUT,
    COST,
    KEY,
    SPLIT_BIT,
    SUBTREE_COST,
    Labels,
)


@inline
def _has_only(labels: Labels, label: int, column: int, allowed: Ints) -> bool:
    """Whether the two sets that start at a column of a label's links have only allowed bits."""
    outside = 0
    for word in range(labels.set_words):
        outside |= labels.links[label, column + word] & ~allowed[word]
    return outside == 0


@inline
def is_subset(labels: Labels, label: int, allowed: Ints) -> bool:
    """Whether a label's open and visited sets have only allowed bits."""
    return _has_only(labels, label, KEY, allowed)


@inline
def may_hold_subset(labels: Labels, label: int, allowed: Ints) -> bool:
    """Whether the bits that all labels in a label's subtree have are allowed."""
    return _has_only(labels, label, KEY + labels.key_words, allowed)


@inline
def stack_root(labels: Labels, node: int, stack: Ints) -> int:
    """Start a search of a node's tree: stack its root, if it has one, and return the depth."""
    stack[0] = labels.roots[node]
    return 1 if stack[0] > 0 else 0


@inline
def stack_children(labels: Labels, label: int, allowed: Ints, stack: Ints, depth: int) -> int:
    """Stack the children under which keys may have only allowed bits, and return the new depth."""
    links = labels.links[label]
    if links[CHILD_WITHOUT]:
        stack[depth] = links[CHILD_WITHOUT]
        depth += 1
    if links[CHILD_WITH] and has(allowed, links[SPLIT_BIT]):
        stack[depth] = links[CHILD_WITH]
        depth += 1
    return depth


@kernel
def add_to_tree(labels: Labels, label: int) -> None:
    """Put a label into its node's tree as a leaf, and update what its ancestors know.

    A leaf gets its split bit from the first label that reaches it: the lowest in which their sets
    differ. If they differ in none, it gets no split bit, and all labels go on to CHILD_WITHOUT.
    """
    links, common, cost = labels.links[label], KEY + labels.key_words, labels.values[label, COST]
    labels.values[label, SUBTREE_COST] = cost
    for word in range(labels.set_words):
        links[common + word] = links[KEY + word]
    ancestor = labels.roots[labels.node[label]]
    if not ancestor:
        labels.roots[labels.node[label]] = label
    while ancestor:
        above = labels.links[ancestor]
        labels.values[ancestor, SUBTREE_COST] = min(labels.values[ancestor, SUBTREE_COST], cost)
        for word in range(labels.set_words):
            differing = above[KEY + word] ^ links[KEY + word]
            if above[SPLIT_BIT] < 0 and differing and not above[CHILD_WITHOUT]:
                above[SPLIT_BIT] = lowest(differing, word)
            above[common + word] &= links[KEY + word]
        split = above[SPLIT_BIT]
        has_bit = split >= 0 and bool(links[KEY + (split >> 6)] >> (split & 63) & 1)
        side = CHILD_WITH if has_bit else CHILD_WITHOUT
        ancestor = above[side]
        if not ancestor:
            above[side] = label
