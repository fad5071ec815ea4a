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

# Parameter words. thumb/determinism.py reads the same ones.
_LIMIT = const(0)  # a distance up to this is a hit
_ROW = const(1)  # where column 0 of the current row lies
_POINTS = const(2)
_COLUMNS = const(3)  # more than the points, and a multiple of three
_PAIRS = const(4)  # where a[0], b[0], a[1], ... lie
_HITS = const(5)
_CHOSEN = const(6)
_NEIGHBORS = const(7)
_BUCKETS = const(8)
_SHIFT = const(9)  # a hit shifted by this is its bucket
_RUN_OFFSET = const(10)  # from a distance to the word of its diagonal
_STAMP = const(11)  # what the row before left on its diagonals, plus 1 where they were lines already
_FARTHEST = const(12)  # the distance of the last neighbour chosen
_M = const(13)
_DELAY = const(14)
_NEVER = const(15)  # holds 2^31 - 1, which is no distance
_ROWS = const(16)
_RUNS = const(17)
_CENTRE = const(18)
_GUESSES = const(19)
_I = const(20)  # the next row
_RESIDUE = const(21)
_SORTING = const(22)  # the work of sorting this row

_BUCKET_COUNT = const(64)


@micropython.viper
def seed(w: ptr32, here: int, to: int, count: int) -> object:
    """Distances by the plain sum, from the vector at word `here` to `count` columns from -delay on."""
    delay = w[_DELAY]
    span = w[_M] * delay
    first = int(X) - delay
    for column in range(count):
        other = first + column
        total = 0
        k = 0
        while k < span:
            difference = w[here + k] - w[other + k]
            total += difference * difference
            k += delay
        w[to + column] = total


@micropython.viper
def _advance(w: ptr32, own_pair: int) -> int:
    """Turn row i - delay into row i, and list its hits. Returns their number."""
    at = w[_ROW]
    end = at + w[_POINTS]
    pair = w[_PAIRS]
    a = w[own_pair]
    b = w[own_pair + 1]
    limit = w[_LIMIT]
    to = w[_HITS]
    while at < end:
        distance = w[at] + (w[pair] - a) * (w[pair + 1] - b)
        w[at] = distance
        if distance <= limit:
            w[to] = at
            to += 1
        pair += 2
        at += 1
    return to - w[_HITS]


@micropython.viper
def _collect(w: ptr32) -> int:
    """List the row's hits again, for a new limit."""
    at = w[_ROW]
    end = at + w[_POINTS]
    limit = w[_LIMIT]
    to = w[_HITS]
    while at < end:
        if w[at] <= limit:
            w[to] = at
            to += 1
        at += 1
    return to - w[_HITS]


@micropython.viper
def _choose(w: ptr32, count: int) -> int:
    """Take the nearest of `count` hits. Returns how many points they add to diagonal lines.

    A histogram finds the bucket of the last neighbour. Hits in lower buckets are all taken, and only
    those in that bucket are sorted. The sort is stable, so a tie goes to the lower index.
    """
    buckets = w[_BUCKETS]
    shift = w[_SHIFT]
    hits = w[_HITS]
    for at in range(buckets, buckets + _BUCKET_COUNT):
        w[at] = 0
    for at in range(hits, hits + count):
        w[buckets + (w[w[at]] >> shift)] += 1
    edge = w[_LIMIT] >> shift
    below = count - w[buckets + edge]
    while below >= w[_NEIGHBORS]:
        edge -= 1
        below -= w[buckets + edge]

    to = w[_CHOSEN]
    tail = to + below
    end = to + w[_NEIGHBORS]
    for at in range(tail, end):
        w[at] = _NEVER
    for at in range(hits, hits + count):
        distance = w[w[at]]
        if distance >> shift < edge:
            w[to] = w[at]
            to += 1
        elif distance >> shift == edge:
            slot = end
            while slot > tail and w[w[slot - 1]] > distance:
                w[slot] = w[slot - 1]
                slot -= 1
            w[slot] = w[at]
            w[_SORTING] += end - slot + 3
    w[_FARTHEST] = w[w[end - 1]]

    stamp = w[_STAMP]
    added = 0
    for at in range(w[_CHOSEN], end):
        run = w[at] + w[_RUN_OFFSET]
        if w[run] < stamp:
            w[run] = stamp + 2
        else:
            added += 2 - (w[run] - stamp)
            w[run] = stamp + 3
    return added


@micropython.viper
def _prepare(w: ptr32, to: int, old: int) -> object:
    reach = w[_M] * w[_DELAY]
    end = to + 2 * w[_COLUMNS]
    while to < end:
        w[to] = w[old + reach] - w[old] + 0x4000  # the offset cancels, and keeps the word positive
        w[to + 1] = w[old + reach] + w[old]
        old += 1
        to += 2


@micropython.viper
def rows(w: ptr32, work: int) -> int:
    """The next rows, until `work` is spent. Returns how many points they add to diagonal lines.

    A unit of work is the cost of a pair. Ties can make a row cost many times its pairs.
    """
    i = w[_I]
    residue = w[_RESIDUE]
    delay = w[_DELAY]
    x = int(X)
    most = w[_NEVER] - 1
    shift = w[_SHIFT]
    added = 0
    while i < w[_POINTS] and work > 0:
        row = w[_ROWS] + residue * (w[_COLUMNS] + delay + 1) - i
        w[_ROW] = row
        w[_RUN_OFFSET] = w[_RUNS] - i - row
        w[_STAMP] = 2 * i + 2
        w[_SORTING] = 0
        seed(w, x + i, row - delay, delay)

        # Row i - delay shares all coordinates but one, so its last neighbour predicts this row's.
        limit = w[w[_GUESSES] + residue] >> 1
        new = w[x + i + (w[_M] - 1) * delay] - w[_CENTRE]
        old = w[x + i - delay] - w[_CENTRE]
        change = (new * new >> 4) * 6 - (old * old >> 4) * 5
        limit = limit + change if limit + change > limit >> 2 else limit >> 2
        limit += limit >> 4
        limit = limit + limit + 1 if limit < most >> 1 else most
        w[_LIMIT] = limit
        count = int(_advance(w, w[_PAIRS] + 2 * i))
        misses = 0
        while count < w[_NEIGHBORS]:
            if misses > 5 or limit >> 28:
                limit = most
            else:  # by an eighth, by half, then to three times and more
                limit += (limit >> 3 << 2 * misses if misses < 3 else 4 * limit) + 64
            misses += 1
            w[_LIMIT] = limit
            count = int(_collect(w))

        while limit >> shift >= _BUCKET_COUNT:
            shift += 1
        while shift > 0 and limit >> shift < _BUCKET_COUNT >> 1:
            shift -= 1
        w[_SHIFT] = shift
        added += int(_choose(w, count))
        w[w[_GUESSES] + residue] = w[_FARTHEST]
        work -= w[_POINTS] + 3 * count + misses * (w[_POINTS] >> 1) + w[_SORTING]
        i += 1
        residue = residue + 1 if residue + 1 < delay else 0
    w[_I] = i
    w[_RESIDUE] = residue
    return added


class Determinism(Feature):
    def __init__(self, settings: "Settings") -> None:
        length, neighbors = settings["window_ms"], settings["det_neighbors"]
        m, delay = settings["det_m"], settings["det_delay"]
        loops = backends.loops("determinism", settings)
        self._seed, self._rows = loops.seed, loops.rows
        self._work_a_slice = 75000 if loops.rows is not rows else 7000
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
