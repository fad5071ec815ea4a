"""Count the neighbours of every delay vector within each of several radii."""

import math

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.jit import aligned_zeros, inlined, kernel
from myochaos._core.progress import task

Counts = NDArray[np.int32]
Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]
Lags = NDArray[np.int64]

MAX_RADII = 64  # This limit for one call bounds the memory.

_CELL_SHIFT = 12  # Dropping this many bits of a float32 leaves 2048 table entries per octave.
_AMBIGUOUS = 255
_HIGH_BITS = np.uint64(0x8080_8080_8080_8080)  # of eight bins, among which only `_AMBIGUOUS` has one
_GROUP = 8  # This many diagonals are tallied together.
_GROUPS_PER_FLUSH = 255 // (2 * _GROUP)  # More would overflow the one-byte tallies.
_PAIRS_PER_CALL = 200_000_000


def neighbor_counts(signal: Floats, lags: Lags, radii: Floats, theiler: int) -> Counts:
    """For each radius and vector i, count the vectors j with |i - j| > theiler within it, inclusive.

    Vector i is `signal[i + lags]`. `radii` ascend, and there are at most `MAX_RADII`. The result has the
    shape (radii, vectors).
    """
    peak = float(np.abs(signal).max())
    # Scaling by a power of two is exact, and brings the squared radii into the range of float32.
    exponent = max(math.frexp(radii[-1] or peak)[1], math.frexp(peak)[1] - 500)
    signal, radii = np.ldexp(signal, -exponent), np.ldexp(radii, -exponent)
    n = len(signal) - int(lags[-1])
    counts = np.zeros((len(radii), n), np.int32)
    table, width = _bin_table(radii, len(lags)), (len(signal) // 256 + 3) * 256
    squares, sums = aligned_zeros((2, width), np.float32)
    calls = range(theiler + 1, n, max(_GROUP, _PAIRS_PER_CALL // n))
    with task("Correlation sums", len(calls), shown=len(calls) > 1) as advance:
        for first in calls:
            bins = np.full((_GROUP, width), _AMBIGUOUS, np.uint8)
            tally = aligned_zeros((-(-len(radii) // 4) * 4, width), np.uint8)
            scratch = squares, sums, sums.view(np.uint32), bins, bins.view(np.uint64), tally
            _count(signal, lags, radii, table, first, min(first + calls.step, n), counts, *scratch)
            advance(1)
    return counts


def _bin_table(radii: Floats, m: int) -> Bytes:
    """A look-up table from the leading bits of a float32 squared distance to the number of radii below it.

    An entry holds `_AMBIGUOUS` if a radius falls inside its range of distances, or within rounding error.
    """
    slack = (m + 4) * 2.0**-23
    bounds = np.stack([np.maximum(radii**2 * (1 - slack) - 1e-36, 0), radii**2 * (1 + slack) + 1e-36], axis=1)
    cells = bounds.astype(np.float32).view(np.uint32) >> _CELL_SHIFT
    table = np.full(1 << (31 - _CELL_SHIFT), len(radii), np.uint8)
    done = 0
    for index, (low, high) in enumerate(cells.tolist()):
        table[done:low] = index
        table[low : high + 1] = _AMBIGUOUS
        done = high + 1
    return table


@kernel(allocates=False)
def _count(
    signal: Floats,
    lags: Lags,
    radii: Floats,
    table: Bytes,
    first: int,
    stop: int,
    counts: Counts,
    squares: Singles,
    sums: Singles,
    bits: NDArray[np.uint32],
    bins: Bytes,
    words: NDArray[np.uint64],
    tally: Bytes,
) -> None:
    """Add the pairs (i, i + k) to `counts`, for k from `first` up to `stop`.

    Along such a diagonal of the distance matrix, all coordinates share one series of squared differences, so
    a squared distance is a sum of shifted copies of that series. It is summed in float32, and `table` turns
    it into one byte: its bin between two radii. The few pairs that are too near a radius for float32 to
    decide are computed again in float64, so the counts are exact. One SIMD instruction then compares and adds
    dozens of bytes, once for vector i and once for vector i + k. The arguments after `counts` are scratch
    space, `bits` is a view of `sums`, and `words` one of `bins`.
    """
    n = counts.shape[1]
    for k0 in range(first, stop, _GROUP):
        for g in range(_GROUP):
            length = n - k0 - g if k0 + g < stop else 0
            diagonal = bins[g, _GROUP:]
            if length:
                _sum_squares(signal, lags, k0 + g, squares, sums[:length])
            for i in range(length):
                diagonal[i] = table[np.uint64(bits[i] >> _CELL_SHIFT)]
            eights = words[g, _GROUP // 8 :]
            for word in range(0, (length + 7) // 8, 4):
                if (eights[word] | eights[word + 1] | eights[word + 2] | eights[word + 3]) & _HIGH_BITS:
                    _settle(signal, lags, k0 + g, radii, diagonal, 8 * word, min(8 * word + 32, length))
            for i in range(length, min(n, n - k0 + _GROUP)):
                diagonal[i] = _AMBIGUOUS
        padded = (n - k0 + 255) // 256 * 256
        for skew in range(2):
            _tally(bins, skew, tally, skew * k0, padded)
        if (k0 - first) // _GROUP % _GROUPS_PER_FLUSH == _GROUPS_PER_FLUSH - 1 or k0 + _GROUP >= stop:
            for r in range(len(radii)):
                for i in range(n):
                    counts[r, i] += tally[r, i]
                    tally[r, i] = 0


@inlined
def _settle(signal: Floats, lags: Lags, k: int, radii: Floats, bins: Bytes, first: int, stop: int) -> None:
    """Find in float64 the bin of each ambiguous pair (i, i + k), for i from `first` up to `stop`."""
    for i in range(np.uint64(first), np.uint64(stop)):
        if bins[i] == _AMBIGUOUS:
            own, other, total, below = signal[i:], signal[np.int64(i) + k :], 0.0, 0
            for lag in range(len(lags)):
                step = own[np.uint64(lags[lag])] - other[np.uint64(lags[lag])]
                total += step * step
            for r in range(len(radii)):
                below += radii[r] < math.sqrt(total)
            bins[i] = below


@inlined
def _sum_squares(signal: Floats, lags: Lags, k: int, squares: Singles, sums: Singles) -> None:
    """Write the squared distances of the pairs (i, i + k) to `sums`. `squares` is scratch space."""
    later = signal[k:]
    for i in range(len(later)):
        squares[i] = (signal[i] - later[i]) * (signal[i] - later[i])
    done = 4 if len(lags) >= 4 else 1
    if done == 4:
        a, b, c = squares[lags[1] :], squares[lags[2] :], squares[lags[3] :]
        for i in range(len(sums)):
            sums[i] = (squares[i] + a[i]) + (b[i] + c[i])
    else:
        for i in range(len(sums)):
            sums[i] = squares[i]
    while done + 3 <= len(lags):
        a, b, c = squares[lags[done] :], squares[lags[done + 1] :], squares[lags[done + 2] :]
        for i in range(len(sums)):
            sums[i] += a[i] + b[i] + c[i]
        done += 3
    for lag in lags[done:]:
        a = squares[lag:]
        for i in range(len(sums)):
            sums[i] += a[i]


@inlined
def _tally(bins: Bytes, skew: int, tally: Bytes, offset: int, length: int) -> None:
    """Add to each radius's row of `tally` how many of the eight diagonals in `bins` lie within that radius.

    With `skew` 0 the counts go to the first vector of each pair. With `skew` 1 each diagonal is shifted by
    one more place, so that they go to the second.
    """
    a, b = bins[0, _GROUP:], bins[1, _GROUP - skew :]
    c, d = bins[2, _GROUP - 2 * skew :], bins[3, _GROUP - 3 * skew :]
    e, f = bins[4, _GROUP - 4 * skew :], bins[5, _GROUP - 5 * skew :]
    g, h = bins[6, _GROUP - 6 * skew :], bins[7, _GROUP - 7 * skew :]
    for radius in range(0, len(tally), 4):  # Four radii share the loads, which take most of the time.
        first, second = tally[radius, offset:], tally[radius + 1, offset:]
        third, fourth = tally[radius + 2, offset:], tally[radius + 3, offset:]
        for i in range(length):
            eight = a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i]
            first[i] += _within(eight, np.uint8(radius))
            second[i] += _within(eight, np.uint8(radius + 1))
            third[i] += _within(eight, np.uint8(radius + 2))
            fourth[i] += _within(eight, np.uint8(radius + 3))


@inlined
def _within(eight: tuple[np.uint8, ...], r: np.uint8) -> int | np.bool_:
    """How many of the bins are at most `r`. Compiled code adds truth values as integers."""
    a, b, c, d, e, f, g, h = eight
    return (a <= r) + (b <= r) + (c <= r) + (d <= r) + (e <= r) + (f <= r) + (g <= r) + (h <= r)
