"""Fuzzy entropy for m = 2 and n = 2.

A mean-free vector of length 2 has one coordinate, so a histogram gives its sum. One of length 3 has
three that add to zero, and the distance of two such is their difference in one coordinate exactly where
the other two order them oppositely. Sorting by insertion along three directions, 60 degrees apart,
moves each point past each other exactly once, in the pass that knows their distance. So a pair costs
one move and one look-up, with no comparison.
"""

import math

import micropython
from micropython import const

from myonode.features import backends, similarity
from myonode.features.feature import Feature
from myonode.features.window import X, free
from myonode.features.words import clear

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from myonode.features.window import Window
    from myowire.settings import Settings

# Parameter words. The inner loops read the same ones.
_POINTS = const(0)  # where they lie: the key in the upper half of a word, twice the next key in the lower
_TABLE = const(1)
_CARRY = const(2)  # the low byte of the sum
_UPPER = const(3)
_LOWER = const(4)

_ZERO = const(8192)  # keys lie within this of zero, and are stored with it added
_TABLE_WORDS = const(8192)
_STEPS = const(2048)
_STEPS_A_BIN = const(32)


@micropython.viper
def _largest_step(w: ptr32, at: int, end: int) -> int:
    largest = 0
    while at < end:
        step = w[at + 1] - w[at]
        if step < 0:
            step = 0 - step
        if step > largest:
            largest = step
        at += 1
    return largest


@micropython.viper
def _histogram(w: ptr32, at: int, end: int, middle: int, factor: int) -> object:
    """Each step of the signal weighs 64, shared between the two nearest bins."""
    while at < end:
        place = ((w[at + 1] - w[at]) * factor + 0x800) >> 12
        cell = middle + (place >> 6)
        w[cell] += 64 - (place & 63)
        w[cell + 1] += place & 63
        at += 1


@micropython.viper
def _project(w: ptr32, at: int, to: int, end: int, factor: int) -> object:
    while at < end:
        first = ((2 * w[at] - w[at + 1] - w[at + 2]) * factor + 0x10000) >> 17
        second = ((w[at] + w[at + 1] - 2 * w[at + 2]) * factor + 0x10000) >> 17
        w[to] = (first + _ZERO) << 16 | (second + _ZERO) << 1
        to += 1
        at += 1


@micropython.viper
def _radix_pass(w: ptr32, at: int, digit: int, source: int, target: int, count: int, shift: int) -> object:
    """Sort stably by seven bits. The counters lie at `digit`."""
    end = source + count
    for at in range(digit, digit + 128):
        w[at] = 0
    at = source
    while at < end:
        w[digit + ((w[at] >> shift) & 127)] += 1
        at += 1
    for at in range(digit, digit + 128):
        target += w[at]
        w[at] = target - w[at]
    while source < end:
        at = digit + ((w[source] >> shift) & 127)
        w[w[at]] = w[source]
        w[at] += 1
        source += 1


@micropython.viper
def _turn(w: ptr32, at: int, end: int) -> object:
    """By 60 degrees: keys (a, b) become (b, b - a)."""
    while at < end:
        second = (w[at] & 0xFFFF) >> 1
        w[at] = second << 16 | (second - (w[at] >> 16) + _ZERO) << 1
        at += 1


@micropython.viper
def _thin(w: object, table: ptr16, to: int, stride: int) -> object:
    halves = ptr16(w)
    d = 0
    while d < _STEPS:
        halves[to] = table[d]
        to += 1
        d += stride


class FuzzyEntropy(Feature):
    def __init__(self, settings: "Settings") -> None:
        loops = backends.loops("fuzzy_entropy", settings)
        self._sweep, self._correlate = loops.sweep, loops.correlate
        self._pairs_a_slice = 140000 if backends.uses_thumb(settings) else 12000
        self._table, self._step = similarity.table(2, settings["fuzzy_r"])
        self._count = settings["window_ms"] - 2
        self.arena_words = self._count + _TABLE_WORDS
        self._sum = 0.0

    def compute(self, window: "Window") -> "Iterator[None]":
        w = window.arena
        w[_POINTS] = free(window.length)
        w[_TABLE] = w[_POINTS] + self._count
        steps = 1 / (window.deviation * self._step)  # of the table, for one level of the window
        largest = _largest_step(w, X, X + window.length - 1) * steps
        yield from self._sum_short(window, steps, largest)
        short_sum = self._sum
        yield from self._sum_long(window, steps, largest)
        self.value = similarity.entropy(short_sum, self._sum)

    def _sum_short(self, window: "Window", steps: float, largest: float) -> "Iterator[None]":
        w = window.arena
        reach = int(largest / (2 * _STEPS_A_BIN) * 1.01) + 2
        first = w[_TABLE]
        end = first + 2 * reach + 1
        clear(w, first, end + _STEPS // _STEPS_A_BIN)
        _histogram(w, X, X + self._count, first + reach, round(steps * 4096 * 64 / (2 * _STEPS_A_BIN)))
        w[_UPPER] = w[_LOWER] = 0
        cells = self._pairs_a_slice // 120
        for cell in range(first, end, cells):
            yield
            self._correlate(w, self._table, cell, min(cell + cells, end))
        self._sum = w[_UPPER] / 16 + w[_LOWER] / 2048 - self._count / 2  # less the self-pairs

    def _sum_long(self, window: "Window", steps: float, largest: float) -> "Iterator[None]":
        w, count = window.arena, self._count
        points, table = w[_POINTS], w[_TABLE]
        stride = int(largest / (_ZERO - 100)) + 1  # no key exceeds the largest step
        _project(w, X, points, X + count, round(steps / stride / 3 * (1 << 17)))
        for shift in (1, 16):
            yield
            _radix_pass(w, 0, table + count, points, table, count, shift)
            _radix_pass(w, 0, table + count, table, points, count, shift + 7)
        clear(w, table, table + min(_TABLE_WORDS, max(_STEPS // 2, int(largest / stride * 1.01) + 4)))
        _thin(w, self._table, 2 * table, stride)
        w[_CARRY] = total = 0
        for ties in (0, 0, 1):  # points with equal first keys, twins included, pass in the last sweep
            _turn(w, points, points + count)
            first = 0
            while first < count:  # a point passes at most those before it
                stop = min(count, int(math.sqrt(first * first + 2 * self._pairs_a_slice)))
                yield
                total += self._sweep(w, first, stop, ties)
                first = stop
        self._sum = total * (256 / similarity.ONE)
