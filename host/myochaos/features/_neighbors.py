"""Rows of the recurrence matrix in which each point has its k nearest neighbours.

Sorting each row would be slow. Instead its distances are computed in float32, and a few vectorised counting
passes find a threshold with k of them below it. The float32 error has a known bound. Where it, or a tie,
could change the choice, the borderline points are ranked by their float64 distance and their index. So the
rows are exactly those of the literal formula.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.jit import aligned_zeros, inlined, kernel
from myochaos.features._shared import in_slices, refuse_if_too_long

Marks = NDArray[np.uint8]
Singles = NDArray[np.float32]
Indices = NDArray[np.int64]

_VECTOR_BLOCK = 64  # Rows are padded to a multiple of this, so the loops need no scalar remainder.
_BLOCK_BYTES = 1 << 18
_ROUNDING = 2.0**-24
_OCTAVE = 1 << 23  # The bits of a positive float32, read as an integer, grow by this much as it doubles.
_FAR = np.float32(1e30)
_FAR_BITS = int(np.float32(1e20).view(np.int32))  # This lies above every real distance and below _FAR.
_PASSES = 12


def neighbor_rows(x: Floats, m: int, delay: int, neighbors: int, theiler: int) -> Iterator[tuple[int, Marks]]:
    """Yield (index of the first row, block of rows) for `x`, whose peak must be under 1.

    Every block uses the same buffer, so it is valid only until the next one is requested.
    """
    count = len(x) - (m - 1) * delay
    seconds = count**2 * (4e-10 + 3e-11 * m)
    refuse_if_too_long("a recurrence analysis", len(x), seconds)
    width = -(-count // _VECTOR_BLOCK) * _VECTOR_BLOCK
    x32 = aligned_zeros((len(x) + _VECTOR_BLOCK,), np.float32)
    # Subtracting the median leaves most of float32's digits for the differences.
    x32[: len(x)] = x - np.partition(x, len(x) // 2)[len(x) // 2]
    block = aligned_zeros((3 * max(1, _BLOCK_BYTES // width // 3), width), np.uint8)
    guesses = np.full(delay, np.float32(0.1).view(np.int32), np.int64)
    rows, norms = aligned_zeros((3, width), np.float32), aligned_zeros((width + 2,), np.float32)
    norms[:count] = sum(x32[k * delay :][:count].astype(np.float64) ** 2 for k in range(m))
    scratch = block.view(np.uint64), rows, rows.view(np.int32), np.empty(width, np.int64), np.empty(neighbors)
    for start, stop in in_slices("Recurrences", count, len(block), seconds):
        marks = block[: stop - start]
        _mark_nearest(x, x32, norms, m, delay, neighbors, theiler, start, guesses, marks, *scratch)
        yield start, marks


@inlined
def _factors(x: Singles, delay: int) -> tuple[np.float32, ...]:
    """A point's first nine coordinates times -2, as a tuple, which the compiler keeps in registers."""
    f, d = np.float32(-2), delay
    first = f * x[0], f * x[d], f * x[2 * d], f * x[3 * d], f * x[4 * d]
    return (*first, f * x[5 * d], f * x[6 * d], f * x[7 * d], f * x[8 * d])


@kernel(allocates=False, fastmath=True)
def _approximate_distances(x32: Singles, norms: Singles, i: int, m: int, delay: int, rows: Singles) -> None:
    """Fill the three `rows` with the squared distances from the points i, i + 1 and i + 2.

    Each is |a|^2 + |b|^2 - 2 a.b, which takes half the operations of squared differences. `norms` holds the
    points' squared lengths. Loading the samples takes most of the time, so the rows share each load, and the
    first pass takes nine coordinates, which is the usual m.
    """
    first, second, third, done = rows[0], rows[1], rows[2], 9 if m >= 9 else 0
    own = norms[i], norms[i + 1], norms[i + 2]
    if done:
        a, b, c = _factors(x32[i:], delay), _factors(x32[i + 1 :], delay), _factors(x32[i + 2 :], delay)
        for j in range(np.uint64(len(first))):
            p, q, r = own[0] + norms[j], own[1] + norms[j], own[2] + norms[j]
            for k in range(9):
                other = x32[np.uint64(k * delay) + j]
                p, q, r = p + a[k] * other, q + b[k] * other, r + c[k] * other
            first[j], second[j], third[j] = p, q, r
    else:
        for j in range(len(first)):
            first[j], second[j], third[j] = own[0] + norms[j], own[1] + norms[j], own[2] + norms[j]
    for turn in range(3):
        row, point, twice = rows[turn], i + turn, np.float32(2)
        for k in range(done, m - 2, 3):
            u, v, w = x32[k * delay :], x32[(k + 1) * delay :], x32[(k + 2) * delay :]
            own_u, own_v, own_w = twice * u[point], twice * v[point], twice * w[point]
            for j in range(len(row)):
                row[j] -= own_u * u[j] + own_v * v[j] + own_w * w[j]
        for k in range(m - m % 3, m):
            u = x32[k * delay :]
            own_u = twice * u[point]
            for j in range(len(row)):
                row[j] -= own_u * u[j]


@inlined
def _count_within(bits: NDArray[np.int32], limit: np.int32) -> int:
    """Count the distances up to `limit`. Positive floats sort as their bits do, so integers are compared.

    A distance that rounding has made negative is a negative integer, and counts too.
    """
    total = np.int32(0)
    for j in range(len(bits)):
        total = np.int32(total + (bits[j] <= limit))
    return int(total)


@inlined
def _bracket(bits: NDArray[np.int32], wanted: int, guess: int, m: int) -> tuple[int, int]:
    """Thresholds with fewer than `wanted`, and with at least `wanted`, distances up to them.

    The search ends at a threshold with just `wanted`, or after `_PASSES` tries between two such thresholds.
    """
    low, high, at_low, at_high = -1, _FAR_BITS, -1, -1
    gain = _OCTAVE * 4.0 / (m + 2)  # The count grows roughly as a power of the radius.
    tries = 0
    while tries < _PASSES and high - low > 1:
        guess = min(max(guess, low + 1), high - 1)
        found = _count_within(bits, np.int32(guess))
        if found == wanted:
            return low, guess
        if found < wanted:
            low, at_low = guess, found
        else:
            high, at_high = guess, found
        if at_low < 0 or at_high < 0:
            guess += int(gain * 2.9 * (wanted - found) / (wanted + found))  # about log2(wanted / found)
            gain *= 1.5
        else:
            tries += 1
            share = (wanted - at_low) / (at_high - at_low)
            guess = low + int((high - low) * min(max(share, 0.15), 0.85))
    return low, high


@inlined
def _mark_within(row: Singles, limit: np.float32, marks: Marks) -> int:
    total = np.int32(0)
    for j in range(len(row)):
        near = row[j] <= limit
        marks[j] = near
        total = np.int32(total + near)
    return int(total)


@inlined
def _resolve_borderline(
    x: Floats,
    i: int,
    m: int,
    delay: int,
    wanted: int,
    row: Singles,
    certain_below: float,
    marks: Marks,
    words: NDArray[np.uint64],
    borderline: Indices,
    distances: Floats,
) -> None:
    """Unmark points until `wanted` are left, ranking the borderline ones by exact distance and then by index.

    A marked point is borderline unless its float32 squared distance is under `certain_below`. `words` is a
    view of `marks`. The nearest borderline points are sorted into the start of `borderline`.
    """
    count = 0
    for word in range(len(words)):
        if words[word]:
            for j in range(8 * word, 8 * word + 8):
                borderline[count] = j
                count += marks[j] & (row[j] >= certain_below)
                wanted -= row[j] < certain_below
    filled = 0
    for entry in range(count):
        j = borderline[entry]
        marks[j] = 0
        square = 0.0
        for k in range(m):
            square += (x[i + k * delay] - x[j + k * delay]) ** 2
        if filled < wanted or square < distances[wanted - 1]:
            place = min(filled, wanted - 1)
            filled = place + 1
            while place > 0 and square < distances[place - 1]:
                distances[place], borderline[place] = distances[place - 1], borderline[place - 1]
                place -= 1
            distances[place], borderline[place] = square, j
    for place in range(wanted):
        marks[borderline[place]] = 1


@kernel(allocates=False)
def _mark_nearest(
    x: Floats,
    x32: Singles,
    norms: Singles,
    m: int,
    delay: int,
    neighbors: int,
    theiler: int,
    start: int,
    guesses: Indices,
    block: Marks,
    words: NDArray[np.uint64],
    rows: Singles,
    bits: NDArray[np.int32],
    borderline: Indices,
    distances: Floats,
) -> None:
    """Fill `block` with the rows from `start` on. `guesses` carries thresholds from block to block.

    `words` is a view of `block` and `bits` one of `rows`. The arguments from `rows` on are scratch space.
    """
    for i in range(start, start + len(block)):
        turn = (i - start) % 3
        if not turn:
            _approximate_distances(x32, norms, i, m, delay, rows)
        row = rows[turn]
        row[len(x) - (m - 1) * delay :] = _FAR
        row[max(i - theiler, 0) : i + theiler + 1] = _FAR
        # The point one delay earlier shares all coordinates but one, so its threshold is a good guess.
        low, high = _bracket(bits[turn], neighbors, guesses[i % delay], m)
        guesses[i % delay] = high
        inner = float(np.int32(max(low, 0)).view(np.float32))
        outer = float(np.int32(high).view(np.float32))
        # A squared distance D is off by under (m + 5) roundings of (|a| + |b|)^2, which is at most
        # 8 |a|^2 + 2 D, and by underflow. The slack is more than twice that.
        slack = (m + 6) * _ROUNDING * (16 * norms[i] + 4 * outer) + 1e-36 * m
        marks = block[i - start]
        if _mark_within(row, np.float32(outer + slack), marks) > neighbors:
            _resolve_borderline(
                x, i, m, delay, neighbors, row, inner - slack, marks, words[i - start], borderline, distances
            )
