"""Sets of requests or of cuts, as two words. In an array, a set is a row of two cells."""

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.jit.arrays import Floats, Ints
from pdptw_exact.jit.bits import WORD_BITS, lowest, packed, total
from pdptw_exact.jit.decorators import inline
from pdptw_exact.jit.wide import Wide, high_word, low_word, wide

SET_WORDS = 2
MAX_MEMBERS = SET_WORDS * WORD_BITS


def as_rows(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Turn a table of flags, by set and member, into a row for each set."""
    words = packed(flags)
    return np.pad(words, ((0, 0), (0, SET_WORDS - words.shape[1])))


@inline
def set_in(row: Ints) -> Wide:
    """Return the set in a row."""
    return wide(row[0], row[1])


@inline
def empty() -> Wide:
    """Return the empty set."""
    return wide(0, 0)


@inline
def only(member: int) -> Wide:
    """Return the set of one member."""
    bit = 1 << (member & (WORD_BITS - 1))
    return wide(bit, 0) if member < WORD_BITS else wide(0, bit)


@inline
def first_of(members: Wide) -> int:
    """Return the least member of a set that is not empty."""
    low = low_word(members)
    return lowest(low, 0) if low else lowest(high_word(members), 1)


@inline
def sum_over(values: Floats, members: Wide) -> float:
    """Add up the values of a set's members."""
    return total(values, low_word(members), 0) + total(values, high_word(members), 1)
