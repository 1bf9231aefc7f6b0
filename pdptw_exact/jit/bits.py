"""Bit sets of any size, as rows of 64-bit words. Member m is bit `m & 63` of word `m >> 6`."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from pdptw_exact.jit.arrays import Floats, Ints
from pdptw_exact.jit.decorators import inline

WORD_BITS = 64


def words_for(members: int) -> int:
    """Return how many words hold a set drawn from so many members."""
    return (members + WORD_BITS - 1) // WORD_BITS


def packed(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Turn the last axis of an array of flags into words."""
    padded = np.zeros((*flags.shape[:-1], WORD_BITS * words_for(flags.shape[-1])), bool)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1, bitorder="little").view("<i8")


@inline
def has(words: Ints, member: int) -> bool:
    """Whether a member is in the set."""
    return bool(words[member >> 6] >> (member & 63) & 1)


@inline
def add(words: Ints, member: int) -> None:
    """Put a member into the set."""
    words[member >> 6] |= 1 << (member & 63)


@inline
def discard(words: Ints, member: int) -> None:
    """Take a member out of the set."""
    words[member >> 6] &= ~(1 << (member & 63))


@inline
def lowest(word: int, position: int) -> int:
    """Return the least member in a non-empty word, the word being at a position of its set."""
    return int(WORD_BITS * position + trailing_zeros(word))


@inline
def without_lowest(word: int) -> int:
    """Return a word less its least member."""
    return word ^ (1 << lowest(word, 0))


@inline
def total(values: Floats, word: int, position: int) -> float:
    """Add up the values, by member, of the members in the word at a position of its set."""
    result = 0.0
    while word:
        result += values[lowest(word, position)]
        word = without_lowest(word)
    return result
