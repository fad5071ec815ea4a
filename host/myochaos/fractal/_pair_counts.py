"""Count the neighbours of every delay vector within each of several radii."""

import math

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.jit import inlined, kernel
from myochaos._core.progress import task

Counts = NDArray[np.int32]
Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]
Lags = NDArray[np.int64]

MAX_RADII = 64  # This limit for one call bounds the memory.

_CELL_SHIFT = 14  # Dropping this many bits of a float32 leaves 512 table entries per octave.
_AMBIGUOUS = 255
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
    table = _bin_table(radii, len(lags))
    squares, sums = np.empty(len(signal), np.float32), np.empty(n, np.float32)
    calls = range(theiler + 1, n, max(_GROUP, _PAIRS_PER_CALL // n))
    with task("Correlation sums", len(calls), shown=len(calls) > 1) as advance:
        for first in calls:
            bins = np.full((_GROUP, n + 2 * _GROUP + 256), _AMBIGUOUS, np.uint8)
            tally = np.zeros((len(radii), n + 256), np.uint8)
            scratch = squares, sums, sums.view(np.uint32), bins, tally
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
    tally: Bytes,
) -> None:
    """Add the pairs (i, i + k) to `counts`, for k from `first` up to `stop`.

    Along such a diagonal of the distance matrix, all coordinates share one series of squared differences, so
    a squared distance is a sum of shifted copies of that series. It is summed in float32, and `table` turns
    it into one byte: its bin between two radii. The few pairs that are too near a radius for float32 to
    decide are computed again in float64, so the counts are exact. One SIMD instruction then compares and adds
    dozens of bytes, once for vector i and once for vector i + k. The arguments after `counts` are scratch
    space, and `bits` is a view of `sums`.
    """
    n = counts.shape[1]
    for k0 in range(first, stop, _GROUP):
        for g in range(_GROUP):
            length = n - k0 - g if k0 + g < stop else 0
            diagonal = bins[g, _GROUP:]
            if length:
                _sum_squares(signal, lags, k0 + g, squares, sums[:length])
            for i in range(length):
                found = table[bits[i] >> _CELL_SHIFT]
                diagonal[i] = found
                if found == _AMBIGUOUS:
                    total = 0.0
                    for k in range(len(lags)):
                        step = signal[i + lags[k]] - signal[i + k0 + g + lags[k]]
                        total += step * step
                    distance, below = math.sqrt(total), 0
                    while below < len(radii) and radii[below] < distance:
                        below += 1
                    diagonal[i] = below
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
def _sum_squares(signal: Floats, lags: Lags, k: int, squares: Singles, sums: Singles) -> None:
    """Write the squared distances of the pairs (i, i + k) to `sums`. `squares` is scratch space."""
    later = signal[k:]
    for i in range(len(later)):
        squares[i] = (signal[i] - later[i]) * (signal[i] - later[i])
    for i in range(len(sums)):
        sums[i] = squares[i]
    done = 1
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
    for radius in range(len(tally)):
        row, r = tally[radius, offset:], np.uint8(radius)
        for i in range(length):
            near = (a[i] <= r) + (b[i] <= r) + (c[i] <= r) + (d[i] <= r)
            row[i] += near + (e[i] <= r) + (f[i] <= r) + (g[i] <= r) + (h[i] <= r)
