"""The sums of fuzzy entropy: exp(-d^n / r) over all pairs of mean-free vectors of one length.

For n=2 and lengths up to 3 no pair is visited. The Gaussian is a short Fourier series, which splits
exp(-(a - b)^2 / r) into a dot product of waves at a with waves at b, and waves can be summed first.

- Length 2: a vector has one free coordinate, so the sum is the squared norm of all waves added up.
- Length 3: the three coordinates add to zero, so the largest difference is the one whose two companions share
  a sign. For each coordinate that is a sum over the points that lie lower in both others: a Fenwick tree.
"""

import math

import numpy as np
from numpy.typing import NDArray

from myochaos._checks import Floats
from myochaos._jit import kernel
from myochaos.features._shared import paced, refuse_if_too_long

_CUT = 32.0  # the series leaves out terms below exp(-_CUT), about 1e-14
_LEAST_MEAN_SIMILARITY = 1e-4  # below this, those terms could reach 1e-10 of the sum
_TREE_BYTES = 1 << 24
_PAIRS_AT_ONCE = 1 << 15
_PAIR_S = 4e-9
_WAVE_S = 4e-8


def log_similarity(z: Floats, length: int, count: int, r: float, n: float) -> float:
    """ln of the summed similarity of all pairs i < j among the first `count` vectors of `z`."""
    pairs = count * (count - 1) / 2
    if length == 1:
        return math.log(pairs)
    vectors = _mean_free(z, length, count)
    pairs_s = pairs * _PAIR_S * (1 + length / 10 + (n not in (1, 2)))
    if n == 2 and length <= 3:
        period = float(np.ptp(vectors, axis=1).max()) + math.sqrt(_CUT * r)
        terms = period / math.pi * math.sqrt(_CUT / r) + 1
        series_s = count * terms * _WAVE_S
        if series_s < 2 * pairs_s:
            refuse_if_too_long("fuzzy entropy", len(z), series_s)
            total = _series_sum(vectors, r, period, math.ceil(terms), series_s)
            if total >= _LEAST_MEAN_SIMILARITY * pairs:
                return math.log(total)
    refuse_if_too_long("fuzzy entropy", len(z), 2 * pairs_s)
    return _log_pair_sum(vectors, r, n, pairs_s)


def _mean_free(z: Floats, length: int, count: int) -> Floats:
    """Shape (length, count): one coordinate a row."""
    vectors = np.array([z[k : k + count] for k in range(length)])
    vectors -= vectors.sum(axis=0) / length
    return vectors


def _series_sum(vectors: Floats, r: float, period: float, terms: int, seconds: float) -> float:
    length, count = vectors.shape
    omega = 2 * math.pi / period
    width = 16 * min(max(_TREE_BYTES // (256 * count), 1), 4)  # frequencies a pass
    orders = _orders(vectors) if length == 3 else None
    total = 0.0
    for first, stop in paced("Fuzzy entropy", terms, width, seconds):
        frequencies = omega * np.arange(first, first + (stop - first + 3) // 4 * 4)
        weights = np.exp(frequencies**2 * (-r / 4)) * (2 * math.sqrt(math.pi * r) / period)
        if first == 0:
            weights[0] /= 2
        if orders is None:
            total += _sum_over_all(vectors[0], omega, first, weights)
        else:
            for c in range(3):
                total += _sum_over_lower(vectors[c], orders[c - 1], orders[c - 2], omega, first, weights)
    return total


def _orders(vectors: Floats) -> list[NDArray[np.intp]]:
    """The order of the points along each coordinate.

    The keys are integers that are all distinct and add to exactly zero, so that, ties and rounding
    notwithstanding, each pair is in the same order along exactly two coordinates.
    """
    count = vectors.shape[1]
    index_bits = (2 * count).bit_length()
    peak = math.frexp(float(np.abs(vectors).max()))[1]
    keys = (np.ldexp(vectors[:2], 61 - index_bits - peak).astype(np.int64) << index_bits) + np.arange(count)
    return [np.argsort(keys[0]), np.argsort(keys[1]), np.argsort(-keys[0] - keys[1])]


@kernel(fastmath=True, inline="always")
def _fill_waves(waves: Floats, angle: float, first: int) -> None:
    """cos and sin of k * angle in turn, from k = first on. Four chains of rotations hide their latency."""
    turn = complex(math.cos(angle), math.sin(angle))
    a = complex(math.cos(first * angle), math.sin(first * angle)) if first else complex(1.0, 0.0)
    twice = turn * turn
    b, c, stride = a * turn, a * twice, twice * twice
    d = b * twice
    for group in range(len(waves) // 8):
        k = 8 * group
        waves[k], waves[k + 1], waves[k + 2], waves[k + 3] = a.real, a.imag, b.real, b.imag
        waves[k + 4], waves[k + 5], waves[k + 6], waves[k + 7] = c.real, c.imag, d.real, d.imag
        a, b, c, d = a * stride, b * stride, c * stride, d * stride


@kernel(fastmath=True)
def _sum_over_all(values: Floats, omega: float, first: int, weights: Floats) -> float:
    """These terms of the series, over all pairs."""
    waves, sums = np.empty(2 * len(weights)), np.zeros(2 * len(weights))
    for value in values:
        _fill_waves(waves, omega * value, first)
        for k in range(len(waves)):
            sums[k] += waves[k]
    total = 0.0
    for k in range(len(weights)):
        total += weights[k] * (sums[2 * k] ** 2 + sums[2 * k + 1] ** 2 - len(values)) / 2
    return total


@kernel(fastmath=True)
def _sum_over_lower(
    values: Floats,
    sweep: NDArray[np.intp],
    other: NDArray[np.intp],
    omega: float,
    first: int,
    weights: Floats,
) -> float:
    """These terms of the series, over the pairs that `sweep` and `other` put in the same order."""
    count, width = len(values), 2 * len(weights)
    rank = np.empty(count, np.int64)
    for position in range(count):
        rank[other[position]] = position
    tree, waves, sums = np.zeros((count, width)), np.empty(width), np.zeros(width)
    for point in sweep:
        _fill_waves(waves, omega * values[point], first)
        node = rank[point]
        while node > 0:
            for k in range(width):
                sums[k] += waves[k] * tree[node, k]
            node &= node - 1
        node = rank[point] + 1
        while node < count:
            for k in range(width):
                tree[node, k] += waves[k]
            node += node & -node
    total = 0.0
    for k in range(width):
        total += weights[k // 2] * sums[k]
    return total


def _log_pair_sum(vectors: Floats, r: float, n: float, seconds: float) -> float:
    """Pair by pair. Each slice is summed relative to its closest pair, so that no sum underflows to zero."""
    count = vectors.shape[1]
    rows = max(1, _PAIRS_AT_ONCE // count)
    buffer = np.empty(rows * count)
    total = -math.inf
    for start, stop in paced("Fuzzy entropy", count - 1, rows, seconds):
        terms = buffer[: _chebyshev(vectors, start, stop, buffer)]
        with np.errstate(over="ignore", under="ignore"):
            terms **= n
            terms /= -r
        largest = float(terms.max())
        if largest > -math.inf:
            terms -= largest
            np.maximum(terms, -700.0, out=terms)  # exp is slow where it underflows
            total = float(np.logaddexp(total, largest + math.log(np.exp(terms, out=terms).sum())))
    return total


@kernel(fastmath=True)
def _chebyshev(vectors: Floats, start: int, stop: int, out: Floats) -> int:
    """Write the distances from points start..stop to all later points, and return how many they are."""
    filled = 0
    for i in range(start, stop):
        row = out[filled : filled + vectors.shape[1] - i - 1]
        row[:] = 0.0
        for k in range(len(vectors)):
            own, later = vectors[k, i], vectors[k, i + 1 :]
            for j in range(len(row)):
                row[j] = max(row[j], abs(later[j] - own))
        filled += len(row)
    return filled
