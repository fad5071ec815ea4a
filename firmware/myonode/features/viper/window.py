"""The inner loops of `features.window`, which lays out the words that they read."""

import micropython
from micropython import const

from myonode.features.window import X
from myonode.features.words import SPARE_BITS

_LENGTH = const(0)
_LOW = const(1)
_HIGH = const(2)
_SQUARES_UPPER = const(3)
_SQUARES_LOWER = const(4)
_BLOCK = const(16)


@micropython.viper
def load(w: ptr32, ring: ptr32, at: int, size: int) -> int:
    """Copy a window and find its extremes. Returns 1 if a word has the coarser unit; then all get that."""
    spare = int(SPARE_BITS)
    x = int(X)
    flags = 0
    for to in range(x, x + w[_LENGTH]):
        w[to] = ring[at]
        flags |= ring[at]
        at = 0 if at + 1 == size else at + 1
    fine_shift = 13 if flags & 1 else 1
    low = 0x3FFFFFFF
    high = -0x3FFFFFFF
    for to in range(x, x + w[_LENGTH]):
        value = (w[to] << spare) >> spare
        value = value >> 1 if value & 1 else value >> fine_shift
        w[to] = value
        if value < low:
            low = value
        if value > high:
            high = value
    w[_LOW] = low
    w[_HIGH] = high
    return flags & 1


@micropython.viper
def scale(w: ptr32, shift: int, factor: int) -> int:
    """Round each word to its level, and return the levels' sum."""
    spare = int(SPARE_BITS)
    x = int(X)
    total = 0
    for at in range(x, x + w[_LENGTH]):
        w[at] = (((((w[at] - w[_LOW]) << spare) >> spare) >> shift) * factor + 0x8000) >> 16
        total += w[at]
    return total


@micropython.viper
def squares(w: ptr32, centre: int) -> object:
    """Sum the squares in two words, for their upper and lower bits, because one word would overflow."""
    x = int(X)
    upper = 0
    lower = 0
    for at in range(x, x + w[_LENGTH]):
        square = w[at] - centre
        square *= square
        upper += square >> 14
        lower += square & 0x3FFF
    w[_SQUARES_UPPER] = upper
    w[_SQUARES_LOWER] = lower


@micropython.viper
def quiet_blocks(w: ptr32, least: int) -> int:
    """How many whole blocks span fewer than `least` levels."""
    at = int(X)
    count = 0
    for _ in range(w[_LENGTH] // _BLOCK):
        low = high = w[at]
        stop = at + _BLOCK
        while at < stop and high - low < least:
            if w[at] < low:
                low = w[at]
            if w[at] > high:
                high = w[at]
            at += 1
        if high - low < least:
            count += 1
        at = stop
    return count
