"""Arrays of 32-bit words, and the one way in which viper differs between machines."""

from array import array

import micropython


def zeros(count: int) -> "array[int]":
    """Allocated once, with no list or bytes of the same size on the way."""
    words = array("i", range(count))
    clear(words, 0, count)
    return words


@micropython.viper
def clear(words: ptr32, at: int, end: int) -> object:
    while at < end:
        words[at] = 0
        at += 1


@micropython.viper
def _spare_bits(minus_one: ptr32) -> int:
    return 0 if minus_one[0] < 0 else 32


# A 64-bit viper loads a negative word as a large positive one: (word << SPARE_BITS) >> SPARE_BITS mends it.
SPARE_BITS = _spare_bits(array("i", [-1]))
