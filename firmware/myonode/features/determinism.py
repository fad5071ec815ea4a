"""Determinism of the fixed-neighbour recurrence matrix, one row at a time, exact on the integer window.

The whole distance matrix would take 4 MB, so only `delay` of its rows exist at a time. It is fast because:

1. Embedded points i and i - delay share all coordinates but one. So the squared distance at (i, j) is that at
   (i - delay, j - delay), plus the square of the difference that enters, minus that of the one that leaves.
   As new^2 - old^2 = (new - old) * (new + old), this is (a[j] - a[i]) * (b[j] - b[i]) for two series that are
   prepared beforehand, and a pair costs one multiplication. One row is stored for each residue of i modulo
   the delay. It is updated in place, so its column 0 moves down the arena by a word for each i.
2. The window is continued periodically. A diagonal that leaves a row's end then enters again at its start, so
   every column has a predecessor, and the pairs (a, b) can take the window's place in the arena. The columns
   whose points wrap around are never neighbours.
3. Sorting a row for its nearest neighbours would cost more than computing it. So the distance of the last
   neighbour is guessed from earlier rows, and the columns under that limit, the "hits", are listed on the
   way. The neighbours are chosen among the hits. If there are too few, the limit is raised.
4. Each diagonal has half a word, stamped with the last row that had a neighbour on it. That tells whether a
   neighbour continues a diagonal line, and nothing needs clearing between rows. The other halves of those
   words hold the list of hits.

The stamps that are in use move down with the rows. Room for the whole way would take a word for each point,
so there is room for only a few time slices, and then both are moved back up.
"""

from micropython import const

from myonode.features.feature import Feature
from myonode.features.window import X, free
from myonode.features.words import clear

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from myonode.features.feature import Job, Kernel
    from myonode.features.window import Window
    from myowire.settings import Settings

# Indices of the parameter words. `viper.determinism` has the rest of them.
_POINTS = const(2)
_COLUMNS = const(3)  # the window's period and a sentinel: a multiple of six, for the unrolled loops
_PAIRS = const(4)  # where a[0], b[0], a[1], ... lie
_CHOSEN = const(6)  # where the neighbours of a row are sorted
_NEIGHBORS = const(7)
_BUCKETS = const(8)
_SHIFT = const(9)  # a distance shifted by this is its bucket
_MARGIN = const(11)
_ERROR = const(12)
_M = const(13)
_DELAY = const(14)
_INFINITY = const(15)  # holds 2^31 - 1, which exceeds every distance
_ROWS = const(16)
_RUNS = const(17)  # where the diagonals' stamps lie
_CENTRE = const(18)
_GUESSES = const(19)  # where each residue's last neighbour distance lies
_I = const(20)  # the next row
_RESIDUE = const(21)

_BUCKET_WORDS = const(64)
_MAX_NORM = const(33_000_000)  # 2^31 / 4 / 256 in sixteenths, less 2 % for rounding


class Determinism(Feature):
    def __init__(self, settings: "Settings") -> None:
        from myonode.features import backends  # setup code: see `heap`

        length, neighbors = settings["window_ms"], settings["det_neighbors"]
        m, delay = settings["det_m"], settings["det_delay"]
        self._loops = backends.loops("determinism", settings)
        self._move = backends.loops("conditioning", settings).move
        self._distances = backends.loops("distances", settings) if backends.uses_thumb(settings) else None
        self._work_per_slice = 75000 if self._distances else 7000
        points, columns = length - (m - 1) * delay, length // 6 * 6 + 6
        self._words = {_POINTS: points, _COLUMNS: columns, _NEIGHBORS: neighbors, _M: m, _DELAY: delay}
        self._words[_INFINITY] = 0x7FFFFFFF
        self._on_lines = 0
        self._rows_per_slice = self._work_per_slice // columns + 1  # at most
        self._room = min(points, 2 * self._rows_per_slice)
        at = X
        # Lay out the scratch area. The stamps and the rows need room below them, to move down into.
        for word, before, after in (
            (_PAIRS, m * delay, (self._distances.WORDS_PER_COLUMN if self._distances else 2) * columns),
            (_RUNS, self._room, columns),
            (_ROWS, delay + 1, delay * (columns + delay + 1) + delay),
            (_CHOSEN, 0, neighbors + 1),
            (_BUCKETS, 0, _BUCKET_WORDS),
            (_GUESSES, 0, delay),
        ):
            self._words[word] = at + before
            at += before + after
        self.arena_words = at - free(length)

    def _parameters(self, window: "Window") -> "array[int]":
        w = window.arena
        for word, value in self._words.items():
            w[word] = value
        w[_CENTRE] = window.centre
        return w

    def max_levels(self, window: "Window") -> int:
        """The most levels, up to twice the usual, at which this window's squared distances fit 31 bits."""
        w, quarters = self._parameters(window), 8
        centre, delay = w[_PAIRS] + w[_COLUMNS], w[_DELAY]
        clear(w, X - delay, X)  # The points before the first count too, with zeros for their samples.
        w[centre] = window.centre
        self._move(w, centre, centre + 1, centre + w[_M] * delay)
        norm = self._loops.seed(w, centre, w[_ROWS], w[_POINTS] + delay)
        while quarters > 4 and norm * quarters * quarters > _MAX_NORM:
            quarters -= 1
        return window.span * quarters // 4

    def compute(self, window: "Window") -> "Job":
        w = self._parameters(window)
        clear(w, X + window.length, X + w[_COLUMNS])
        yield self._count_lines(w, int(min(1e9, w[_M] * window.deviation**2 / 2)))
        self.value = self._on_lines / (w[_POINTS] * w[_NEIGHBORS])

    def _count_lines(self, w: "array[int]", guess: int) -> "Kernel":
        points, columns, delay = w[_POINTS], w[_COLUMNS], w[_DELAY]
        loops, period = self._loops, columns - 1
        top = w[_RUNS]  # where the stamps in use start, before they move down
        clear(w, top - self._room, top + columns)
        self._move(w, X, X + period, w[_PAIRS] + period)
        self._move(w, X + period - delay, X - delay, X)
        for residue in range(delay):  # the rows before the first
            yield
            i = residue - delay
            row = w[_ROWS] + residue * (columns + delay + 1) - i
            loops.seed(w, X + i, row - delay, period + delay)
            w[row + period + i] = self._words[_INFINITY]  # the main diagonal never changes, so is never a hit
            w[w[_GUESSES] + residue] = guess
        loops.pair_up(w)
        if self._distances:
            self._distances.prepare(w)
        self._on_lines = w[_I] = w[_RESIDUE] = w[_SHIFT] = w[_ERROR] = 0
        w[_MARGIN] = guess >> 6
        while w[_I] < points:
            yield
            moved = top - (w[_RUNS] - w[_I])
            if moved + min(self._rows_per_slice, points - w[_I]) > self._room:
                loops.move_up(w, top - moved, w[_CHOSEN] - moved, moved)
                clear(w, top - self._room, top)
                w[_RUNS] += moved
                w[_ROWS] += moved
            self._on_lines += loops.rows(w, self._work_per_slice)
        loops.restore(w)
