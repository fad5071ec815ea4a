"""Determinism of the fixed-neighbour recurrence matrix, one row at a time, exact on the integer window.

The squared distance at (i, j) is that at (i - delay, j - delay) plus new^2 - old^2. That difference is
(a[j] - a[i]) * (b[j] - b[i]) for two series prepared beforehand, so a pair costs one multiplication.
One row is kept for each residue of i modulo the delay. It is updated in place, and so slides down the
arena by a word a row. Distances under a guessed limit are collected on the way; the neighbours are
chosen among those, and one word a diagonal tells which of them continue a line.
"""

import micropython
from micropython import const

from myonode.features import backends
from myonode.features.feature import Feature
from myonode.features.window import X, free
from myonode.features.words import clear

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from myonode.features.window import Window
    from myowire.settings import Settings

# Parameter words. The inner loops have these and more, up to 24.
_POINTS = const(2)
_COLUMNS = const(3)  # more than the points, and a multiple of three
_PAIRS = const(4)  # where a[0], b[0], a[1], ... lie
_HITS = const(5)
_CHOSEN = const(6)
_NEIGHBORS = const(7)
_BUCKETS = const(8)
_SHIFT = const(9)  # a hit shifted by this is its bucket
_M = const(13)
_DELAY = const(14)
_NEVER = const(15)  # holds 2^31 - 1, which is no distance
_ROWS = const(16)
_RUNS = const(17)
_CENTRE = const(18)
_GUESSES = const(19)
_I = const(20)  # the next row
_RESIDUE = const(21)

_BUCKET_COUNT = const(64)


@micropython.viper
def _prepare(w: ptr32, to: int, old: int) -> object:
    reach = w[_M] * w[_DELAY]
    end = to + 2 * w[_COLUMNS]
    while to < end:
        w[to] = w[old + reach] - w[old] + 0x4000  # the offset cancels, and keeps the word positive
        w[to + 1] = w[old + reach] + w[old]
        old += 1
        to += 2


class Determinism(Feature):
    def __init__(self, settings: "Settings") -> None:
        length, neighbors = settings["window_ms"], settings["det_neighbors"]
        m, delay = settings["det_m"], settings["det_delay"]
        loops = backends.loops("determinism", settings)
        self._seed, self._rows = loops.seed, loops.rows
        self._work_a_slice = 75000 if backends.uses_thumb(settings) else 7000
        points = length - (m - 1) * delay
        columns = points // 3 * 3 + 3
        self._words = {_POINTS: points, _COLUMNS: columns, _NEIGHBORS: neighbors, _M: m, _DELAY: delay}
        self._words[_SHIFT] = 0
        self._words[_NEVER] = 0x7FFFFFFF
        at = free(length)
        for word, before, after in (
            (_PAIRS, 0, 2 * columns),
            (_ROWS, points + delay, delay * (columns + delay + 1) + delay),
            (_HITS, 0, columns),
            (_CHOSEN, 0, neighbors + 1),
            (_BUCKETS, 0, _BUCKET_COUNT),
            (_RUNS, points, points),
            (_GUESSES, 0, delay),
        ):
            self._words[word] = at + before
            at += before + after
        self.arena_words = at - free(length)

    def compute(self, window: "Window") -> "Iterator[None]":
        w = window.arena
        for word, value in self._words.items():
            w[word] = value
        w[_CENTRE] = window.centre
        points, columns, delay = w[_POINTS], w[_COLUMNS], w[_DELAY]
        clear(w, w[_RUNS] - points, w[_RUNS] + points)
        _prepare(w, w[_PAIRS], X - delay)
        for residue in range(delay):  # the rows before the first
            yield
            i = residue - delay
            row = w[_ROWS] + residue * (columns + delay + 1) - i
            self._seed(w, X + i, row - delay, columns)
            w[row + i] = self._words[_NEVER]  # the main diagonal never changes, and so is never a hit
            w[w[_GUESSES] + residue] = int(min(1e9, w[_M] * window.deviation**2 / 2))
        on_lines = w[_I] = w[_RESIDUE] = 0
        while w[_I] < points:
            yield
            on_lines += self._rows(w, self._work_a_slice)
        self.value = on_lines / (points * w[_NEIGHBORS])
