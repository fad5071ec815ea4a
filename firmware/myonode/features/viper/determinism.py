"""The inner loops of `features.determinism`, which lays out the words that they read.

Distances are kept modulo 2^31, as those of the columns that wrap around may be larger. A hit is a column.
"""

import micropython
from micropython import const

from myonode.features.window import X
from myonode.features.words import SPARE_BITS

_LIMIT = const(0)  # a distance up to this is a hit
_ROW = const(1)  # where column 0 of the current row lies
_POINTS = const(2)
_COLUMNS = const(3)
_PAIRS = const(4)
_STAMPS = const(5)  # where the word of column 0's diagonal lies
_CHOSEN = const(6)
_NEIGHBORS = const(7)
_BUCKETS = const(8)
_SHIFT = const(9)
_MARGIN = const(11)  # added to the guess. This and the next are in quarters of a distance.
_ERROR = const(12)  # of the last row's forecast
_M = const(13)
_DELAY = const(14)
_INFINITY = const(15)
_ROWS = const(16)
_RUNS = const(17)
_CENTRE = const(18)
_GUESSES = const(19)
_I = const(20)
_RESIDUE = const(21)
_SORTING = const(22)  # the work of sorting this row
_BUCKET_COUNT = const(128)  # of half a word each


@micropython.viper
def seed(w: ptr32, here: int, to: int, count: int) -> int:
    """Distances by the plain sum, from the vector at word `here` to `count` columns from -delay on.

    Returns the largest, divided by 256.
    """
    delay = w[_DELAY]
    span = w[_M] * delay
    first = int(X) - delay
    largest = 0
    for column in range(count):
        other = first + column
        total = 0
        k = 0
        while k < span:
            difference = w[here + k] - w[other + k]
            total += difference * difference
            k += delay
        total &= w[_INFINITY]
        w[to + column] = total
        if total > largest:
            largest = total
    return largest >> 8


@micropython.viper
def pair_up(w: ptr32) -> object:
    """Write the series a and b, interleaved, over the window. Going backwards, each sample is read first."""
    old = int(X) - w[_DELAY]
    new = old + w[_M] * w[_DELAY]
    for j in range(w[_COLUMNS] - 2, -1, -1):
        w[w[_PAIRS] + 2 * j + 1] = w[new + j] + w[old + j]
        w[w[_PAIRS] + 2 * j] = w[new + j] - w[old + j]


@micropython.viper
def restore(w: ptr32) -> object:
    """Turn the pairs back into the window, for the features that follow."""
    new = int(X) + (w[_M] - 1) * w[_DELAY]
    for j in range(w[_COLUMNS] - 1):
        w[new + j] = ((w[w[_PAIRS] + 2 * j] + w[w[_PAIRS] + 2 * j + 1]) & 0x1FFFF) >> 1


@micropython.viper
def move_up(w: ptr32, start: int, end: int, by: int) -> object:
    """Move the words from `start` to `end` up `by` words. The Thumb version may take 3 more below `start`."""
    while end > start:
        end -= 1
        w[end + by] = w[end]


@micropython.viper
def _advance(w: ptr32, own_pair: int) -> int:
    """Turn row i - delay into row i, and list its hits. Returns their number."""
    at = row = w[_ROW]
    end = at + w[_COLUMNS] - 1
    for column in range(w[_DELAY]):
        w[row + column] = w[end + column]
    halves = ptr16(w)
    pair = w[_PAIRS]
    a = w[own_pair]
    b = w[own_pair + 1]
    limit = w[_LIMIT]
    mask = w[_INFINITY]
    count = 0
    while at < end:
        distance = (w[at] + (w[pair] - a) * (w[pair + 1] - b)) & mask
        w[at] = distance
        if distance <= limit and at - row < w[_POINTS]:
            halves[2 * (w[_STAMPS] + count) + 1] = at - row
            count += 1
        pair += 2
        at += 1
    return count


@micropython.viper
def _collect(w: ptr32) -> int:
    """List the row's hits again, for a new limit."""
    halves = ptr16(w)
    row = w[_ROW]
    limit = w[_LIMIT]
    count = 0
    for column in range(w[_POINTS]):
        if w[row + column] <= limit:
            halves[2 * (w[_STAMPS] + count) + 1] = column
            count += 1
    return count


@micropython.viper
def _choose(w: ptr32, count: int) -> object:
    """Write the columns of the nearest of `count` hits to `_CHOSEN`, the farthest last.

    A histogram finds the bucket of the last neighbour. Hits in lower buckets are all taken, and only
    those in that bucket are sorted. The sort is stable, so a tie goes to the lower index.
    """
    halves = ptr16(w)
    row = w[_ROW]
    buckets = 2 * w[_BUCKETS]
    shift = w[_SHIFT]
    hits = 2 * w[_STAMPS] + 1
    for at in range(w[_BUCKETS], w[_BUCKETS] + _BUCKET_COUNT // 2):
        w[at] = 0
    for hit in range(count):
        halves[buckets + (w[row + halves[hits + 2 * hit]] >> shift)] += 1
    edge = w[_LIMIT] >> shift
    below = count - halves[buckets + edge]
    while below >= w[_NEIGHBORS]:
        edge -= 1
        below -= halves[buckets + edge]

    to = w[_CHOSEN]
    tail = end = to + below
    last = to + w[_NEIGHBORS]
    for hit in range(count):
        column = halves[hits + 2 * hit]
        distance = w[row + column]
        if distance >> shift < edge:
            w[to] = column
            to += 1
        elif distance >> shift == edge:
            slot = end
            while slot > tail and w[row + w[slot - 1]] > distance:
                w[slot] = w[slot - 1]
                slot -= 1
            w[slot] = column
            w[_SORTING] += end - slot + 3
            if end < last:
                end += 1


@micropython.viper
def _stamp(w: ptr32, stamp: int) -> int:
    """Stamp the neighbours' diagonals, and return how many points they add to lines.

    The previous row left `stamp` on its diagonals, or one more where they were lines already. The second
    point of a line adds two, itself and the first. Each further point adds one.
    """
    halves = ptr16(w)
    added = 0
    for at in range(w[_CHOSEN], w[_CHOSEN] + w[_NEIGHBORS]):
        run = 2 * (w[_STAMPS] + w[at])
        if halves[run] < stamp:
            halves[run] = stamp + 2
        else:
            added += 2 - (halves[run] - stamp)
            halves[run] = stamp + 3
    return added


@micropython.viper
def rows(w: ptr32, work: int) -> int:
    """The next rows, until `work` is spent. Returns how many points they add to diagonal lines.

    A unit of work is the cost of a pair. Ties can make a row cost many times its pairs.
    """
    spare = int(SPARE_BITS)
    i = w[_I]
    residue = w[_RESIDUE]
    neighbors = w[_NEIGHBORS]
    most = w[_INFINITY] - 1
    shift = w[_SHIFT]
    added = 0
    while i < w[_POINTS] and work > 0:
        w[_ROW] = w[_ROWS] + residue * (w[_COLUMNS] + w[_DELAY] + 1) - i
        w[_STAMPS] = w[_RUNS] - i
        w[_SORTING] = 0

        # Row i - delay shares all coordinates but one, so its last neighbour predicts this row's. A point
        # that moves away from the centre has farther neighbours, and successive rows err alike. The margin
        # grows after a miss and shrinks with many hits. The weights affect only the speed.
        pair = w[_PAIRS] + 2 * i
        new = ((w[pair] + w[pair + 1]) & 0x1FFFF) >> 1
        old = w[pair + 1] - new - w[_CENTRE]
        new -= w[_CENTRE]
        last = w[w[_GUESSES] + residue] >> 2
        forecast = last + (new * new >> 5) * 7 - (old * old >> 5) * 6
        limit = forecast + ((w[_ERROR] << spare) >> (spare + 1))
        if limit < last >> 2:
            limit = last >> 2
        margin = w[_MARGIN] if w[_MARGIN] < limit >> 3 else limit >> 3
        limit += (limit >> 5) + margin
        limit = 4 * limit + 2 if limit <= most >> 2 else most
        w[_LIMIT] = limit
        count = int(_advance(w, pair))
        if count < neighbors:
            margin += (margin >> 2) + (limit >> 10)
        elif count > neighbors + (neighbors >> 2) + 4:
            margin -= margin >> 5
        w[_MARGIN] = margin
        misses = 0
        while count < neighbors:
            if misses > 5 or limit >> 28:
                limit = most
            else:  # by a sixteenth, by a quarter, then to twice and to five times
                limit += (limit >> 4 << 2 * misses if misses < 3 else 4 * limit) + 64
            misses += 1
            w[_LIMIT] = limit
            count = int(_collect(w))

        # Choose the shift that puts the limit into the upper half of the histogram's buckets.
        while limit >> shift >= _BUCKET_COUNT:
            shift += 1
        while shift > 0 and limit >> shift < _BUCKET_COUNT >> 1:
            shift -= 1
        w[_SHIFT] = shift
        _choose(w, count)
        added += int(_stamp(w, 2 * i + 2))
        farthest = w[w[_ROW] + w[w[_CHOSEN] + neighbors - 1]]
        w[w[_GUESSES] + residue] = farthest
        w[_ERROR] = (farthest >> 2) - forecast
        work -= w[_COLUMNS] + 3 * count + misses * (w[_POINTS] >> 1) + w[_SORTING]
        i += 1
        residue = residue + 1 if residue + 1 < w[_DELAY] else 0
    w[_I] = i
    w[_RESIDUE] = residue
    return added
