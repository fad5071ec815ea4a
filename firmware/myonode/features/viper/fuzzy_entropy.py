"""The inner loops of `features.fuzzy_entropy`, which lays out the words that they read."""

import micropython
from micropython import const

_POINTS = const(0)
_TABLE = const(1)
_CARRY = const(2)
_UPPER = const(3)
_LOWER = const(4)
_STEPS = const(2048)
_STEPS_A_BIN = const(32)


@micropython.viper
def sweep(w: ptr32, first: int, stop: int, ties: int) -> int:
    """Insert points `first` to `stop` among the sorted ones before them; with `ties` 1, before equal keys.

    Returns the similarities to the points passed, summed, over 256.
    """
    halves = ptr16(w)
    points = w[_POINTS]
    total = 0
    carry = w[_CARRY]
    for at in range(points + first, points + stop):
        point = w[at]
        bound = (point | 0xFFFF) - (ties << 16)
        table = 2 * w[_TABLE] - ((point & 0xFFFF) >> 1)
        slot = at
        while slot > points and w[slot - 1] > bound:
            w[slot] = w[slot - 1]
            carry += halves[table + ((w[slot] & 0xFFFF) >> 1)]
            slot -= 1
        w[slot] = point
        total += carry >> 8
        carry &= 0xFF
    w[_CARRY] = carry
    return total


@micropython.viper
def correlate(w: ptr32, table: ptr16, cell: int, end: int) -> object:
    """Add, for these bins, weight times weight times similarity over all pairs, each once, over 2^13."""
    while cell < end:
        weight = w[cell]
        if weight:
            near = weight << 11
            at = cell + 1
            d = _STEPS_A_BIN
            while d < _STEPS:
                near += w[at] * ((table[d] + 8) >> 4)
                at += 1
                d += _STEPS_A_BIN
            w[_UPPER] += weight * (near >> 20)
            w[_LOWER] += (weight * ((near >> 8) & 0xFFF) + 16) >> 5
        cell += 1
