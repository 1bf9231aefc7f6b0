"""When the paths within part of a node's gap are searched for a better plan, and which part."""

from collections.abc import Sequence

from pdptw_exact.branch_and_price.paths.node import Node

_PARTS, _GAP_SHARE, _MAX_DEPTH = (0.35, 0.12), 0.5, 2
"""The parts of a gap that are tried in turn; the share of that gap at which they are tried again;
and the deepest node for which that is done."""

_FIRST_PART, _MAX_PART, _FALLBACK_SHARE = 0.2, 0.6, 0.35
_WAIT_GROWTH = 1.6
_WANTED_PATHS, _GROWTH_POWER, _MAX_CHANGE = 12_000, 3.5, 1.8
"""The paths are taken to grow with this power of the width, which changes by a factor at most."""


class Trials:
    """Near the root, and again whenever a node's gap has halved."""

    def widths(self, node: Node, gap: float) -> Sequence[float]:
        """Return the parts of a gap to try until one can be enumerated; none if no trial is due."""
        if node.depth > _MAX_DEPTH or gap >= _GAP_SHARE * node.trial_gap:
            return ()
        node.trial_gap = gap
        return [part * gap for part in _PARTS]

    def take_note(self, width: float, paths: int) -> None:
        """Learn from a part that was enumerated."""


class PairTrials(Trials):
    """At any depth, ever more seldom, and as wide as leaves enough paths to dive in."""

    def __init__(self) -> None:
        self._chances, self._next_chance = 0, 1.0
        self._width: float | None = None

    def widths(self, node: Node, gap: float) -> Sequence[float]:
        """Return the parts of a gap to try until one can be enumerated; none if no trial is due."""
        self._chances += 1
        if self._chances < self._next_chance:
            return ()
        self._next_chance = _WAIT_GROWTH * self._chances + 1
        width = min(self._width or _FIRST_PART * gap, _MAX_PART * gap)
        # Unless one succeeds, the next trial is narrower than both.
        self._width = _FALLBACK_SHARE**2 * width
        return width, _FALLBACK_SHARE * width

    def take_note(self, width: float, paths: int) -> None:
        """Learn from a part that was enumerated."""
        change = (_WANTED_PATHS / (paths + 1)) ** (1 / _GROWTH_POWER)
        self._width = width * min(change, _MAX_CHANGE)
