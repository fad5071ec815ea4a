"""Correlation sums of any order."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._checks import Floats, as_count, as_signal
from myochaos._jit import kernel
from myochaos.dynamics._reading import as_numbers
from myochaos.dynamics.embedding import refuse_endless
from myochaos.errors import InputError
from myochaos.fractal._pair_counts import MOST_RADII, Counts, Lags, neighbor_counts

NEAR = 1e-9  # an order this close to 0 or 1, as `arange` leaves it, is taken for it


def correlation_sums(
    x: ArrayLike, m: int, delay: int, radii: ArrayLike, q: ArrayLike = (2,), theiler: int = 0
) -> Floats:
    """C_q(r), of shape (len(q), len(radii)).

    p_i(r) is the share of the delay vectors j with |i - j| > `theiler` that lie within Euclidean distance r
    (inclusive) of vector i. C_q(r) = (mean of p_i^(q-1))^(1/(q-1)), and the geometric mean at q=1. For q <= 1
    the points with p_i = 0 are left out, and C_q is NaN if that is all of them; `generalized_dimensions`
    gives their number. Radii are in the unit of x, in any order. Time grows with n^2 and memory with n.

    >>> correlation_sums([0, 1, 2, 3], m=1, delay=1, radii=[1, 3]).round(3).tolist()
    [[0.5, 1.0]]
    """
    m, delay, theiler = as_count(m, "m"), as_count(delay, "delay"), as_count(theiler, "theiler", 0)
    radii, orders = as_numbers(radii, "radii"), as_numbers(q, "q")
    if radii.min() < 0:
        raise InputError(f"radii must not be negative; got {radii.min()}")
    signal = as_signal(x, (m - 1) * delay + 2 * theiler + 2)
    rising, places = np.unique(radii, return_inverse=True)
    return sums_and_loners(signal, delay * np.arange(m), rising, orders, theiler)[0][:, places]


def sums_and_loners(
    signal: Floats, lags: Lags, radii: Floats, orders: Floats, theiler: int
) -> tuple[Floats, NDArray[np.int64]]:
    """C_q at rising radii, and at each radius the number of points without a neighbour."""
    n = len(signal) - int(lags[-1])
    refuse_endless(n, max(len(lags), 8) * math.ceil(len(radii) / MOST_RADII))
    index = np.arange(n)
    eligible = np.maximum(index - theiler, 0) + np.maximum(index[::-1] - theiler, 0)
    by_size = np.argsort(np.abs(orders - 1))
    sums, loners = np.empty((len(orders), len(radii))), np.empty(len(radii), np.int64)
    for first in range(0, len(radii), MOST_RADII):
        part = slice(first, first + MOST_RADII)
        counts = neighbor_counts(signal, lags, radii[part], theiler)
        sums[by_size, part], loners[part] = _power_means(counts, 1 / eligible, orders[by_size] - 1)
    return sums, loners


@kernel(fastmath={"reassoc"})
def _power_means(counts: Counts, weights: Floats, exponents: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """Exponents come by rising size, so each power is the last times a factor, and even steps reuse that.

    Shares are divided by the largest, or the smallest for negative exponents, so that no power overflows.
    """
    n = len(weights)
    means, loners = np.empty((len(exponents), len(counts))), np.empty(len(counts), np.int64)
    shares, base, factor, power = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for r in range(len(counts)):
        kept, least, most = 0, 1.0, 0.0
        for i in range(n):
            if counts[r, i]:
                share = shares[kept] = counts[r, i] * weights[i]
                kept, least, most = kept + 1, min(least, share), max(most, share)
        loners[r] = n - kept
        for k in range(len(exponents)):
            means[k, r] = 0.0 if exponents[k] > NEAR else np.nan
            if kept and abs(exponents[k]) <= NEAR:
                logs = 0.0
                for start in range(0, kept, 32):
                    product = 1.0
                    for share in shares[start : min(start + 32, kept)]:
                        product *= share
                    logs += math.log(product)
                means[k, r] = math.exp(logs / kept)
        for sign in (1.0, -1.0):
            reached, step = 0.0, 0.0
            for k in range(len(exponents)):
                size = sign * exponents[k]
                if size <= NEAR or not kept:
                    continue
                if not reached:
                    for i in range(kept):
                        base[i], power[i] = shares[i] / most if sign > 0 else least / shares[i], 1.0
                if not reached or abs(size - reached - step) > 1e-14 * size:
                    step = size - reached
                    if step == 1:
                        for i in range(kept):
                            factor[i] = base[i]
                    else:
                        for i in range(kept):
                            factor[i] = base[i] ** step
                total, reached = 0.0, reached + step
                for i in range(kept):
                    power[i] *= factor[i]
                    total += power[i]
                scale, points = (most, n) if sign > 0 else (least, kept)
                means[k, r] = scale * (total / points) ** (1 / exponents[k])
    return means, loners
