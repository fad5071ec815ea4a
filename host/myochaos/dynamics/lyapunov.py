"""The largest Lyapunov exponent, from the divergence of nearest neighbours."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core import scaling
from myochaos._core.checks import Floats, as_count, as_positive, as_signal
from myochaos._core.jit import kernel
from myochaos._core.scaling import Region
from myochaos.dynamics.embedding import CONSTANT, default_theiler, mean_period, unitless
from myochaos.dynamics.forecast import linear_noise_problem
from myochaos.dynamics.neighbors import ZERO, Indices, nearest_neighbors
from myochaos.errors import InputError
from myochaos.estimate import Curve, Estimate

_MIN_POINTS = 200
_MAX_PAIR_STEPS = 2e11
_MAX_SLOPE_CHANGES = (0.1, 0.25)  # the looser one is for curves that have no long stretch at the stricter
_MAX_RESIDUAL = 0.1
_MIN_RISE = math.log(2)
_HEADROOM = 1.0  # nats below the size of the attractor, from where the curve flattens
_EARLY = 0.6  # of the whole rise: where phases stay locked, the curve flattens well below that size
_SATURATION = 0.55  # chosen on flows with known exponents; 1 would be logistic growth
_MIN_LATE_POINTS = 5
_ERROR_FLOOR, _ERROR_AT_ONE_NAT, _MAX_ERROR = 0.17, 0.65, 0.6  # of ln exponent


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LyapunovExponent(Estimate[float]):
    """An `Estimate` of the largest Lyapunov exponent, in 1/s, or per sample when `rate=1`.

    Attributes:
        zero_distances: The number of vectors whose nearest neighbour was at distance zero, so that the next
            nearest was used.
        theiler: The Theiler window that was used, in samples.
    """

    zero_distances: int
    theiler: int


def largest_lyapunov(
    x: ArrayLike,
    m: int,
    delay: int,
    rate: float = 1.0,
    *,
    horizon: int | None = None,
    theiler: int | None = None,
    region: Region | None = None,
) -> LyapunovExponent:
    """The largest Lyapunov exponent: the rate at which nearby states diverge. It is positive for chaos.

    Each delay vector is paired with its nearest neighbour (Euclidean). The curve is the mean of ln distance
    as the pairs evolve, leaving out distances of zero. The value is its slope over the widest linear region
    below the size of the attractor, corrected for the pairs that have reached that size. Noise gives a rising
    curve too, but one without a linear region, or one that saturates as soon as the vectors share no samples
    with the first pair; the estimate is then unreliable. A reliable positive exponent is still no proof of
    chaos: use `assess` for that.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m: The embedding dimension: the number of samples in a delay vector.
        delay: The embedding delay, in samples.
        rate: The sampling rate in Hz.
        horizon: How many samples to follow each pair for. The default is ten mean periods, but at most a
            fifth of the signal.
        theiler: The Theiler window, in samples: vectors this close in time are not compared. The default is
            the signal's mean period.
        region: The times (low, high) to fit over, in seconds, or in samples when `rate=1`. A region other
            than the automatic one gets the plain slope, with no correction.

    Returns:
        The exponent in 1/s, or per sample when `rate=1`, with an `interval` that holds the true value for
        about nine in ten reliable estimates. The curve's `level` is the size of the attractor.

    References:
        Rosenstein, Collins and De Luca, A practical method for calculating largest Lyapunov exponents from
        small data sets, Physica D 65, 1993. doi:10.1016/0167-2789(93)90009-P

    Examples:
        The logistic map has the exponent ln 2 = 0.69.

        >>> round(myochaos.largest_lyapunov(myochaos.systems.logistic(2000), m=2, delay=1).value, 1)
        0.7
    """
    m, delay, rate = as_count(m, "m"), as_count(delay, "delay"), as_positive(rate, "rate", 1e150)
    horizon = None if horizon is None else as_count(horizon, "horizon", 2)
    theiler = None if theiler is None else as_count(theiler, "theiler", 0)
    region, span = scaling.as_region(region), (m - 1) * delay
    z, unit = unitless(as_signal(x, span + (horizon or 2) + 2 * (theiler or 0) + 2))
    period, room = mean_period(z), len(z) - span - 2 * (theiler or 0) - 2
    if horizon is None:
        horizon = max(2, int(min(max(20, 10 * period + 1e-6), room // 5)))
    if theiler is None:
        theiler = min(default_theiler(z), (room - horizon) // 2)
    if len(z) * horizon * m > _MAX_PAIR_STEPS:
        raise InputError(
            f"following {len(z)} pairs for {horizon} samples would take too long; lower horizon, "
            "or decimate an oversampled signal"
        )

    (neighbors,), _, (duplicates,) = nearest_neighbors(z, range(m, m + 1), delay, theiler, horizon, False)
    pairs = np.count_nonzero(neighbors >= 0)
    log_unit = math.log(unit) if unit else math.nan
    divergence = _mean_log_distance(z, neighbors, m, delay, horizon) + log_unit
    random_partners = (np.arange(len(neighbors)) ** 2 * 7919 + 1) % len(neighbors)
    size = float(_mean_log_distance(z, random_partners, m, delay, 0)[0]) + log_unit
    times = np.arange(horizon + 1) / rate

    straight = _fit_region(divergence, size, span)
    bend = _saturation(divergence, straight, size, span)
    part = _past_the_floor(divergence + bend, straight) if bend.any() else straight
    if region and (chosen := scaling.region_slice(times, region, 2, "times")) != part:
        part, straight, bend = chosen, chosen, 0 * times
    (slope,), fit = scaling.fit_lines(times, (divergence + bend)[None], part)
    fit -= bend
    if not pairs:
        problem = "no point has a neighbour at a distance above zero" if unit else CONSTANT
    elif pairs < _MIN_POINTS:
        problem = f"too few points: {pairs} have a neighbour, and {_MIN_POINTS} are needed"
    elif math.isinf(slope):
        problem = f"the slope is beyond floating point at a rate of {rate:g}"
    else:
        problem = _shape_problem(divergence, straight, size, span, period) or linear_noise_problem(
            z, m, delay, theiler
        )
    low, high = scaling.region_bounds(times, part)
    curve = Curve(
        x=times,
        y=divergence[None],
        x_label="Time (samples)" if rate == 1 else "Time (s)",
        y_label="Mean ln distance",
        names=("divergence",),
        region=(low, high) if pairs else None,
        fit=fit if pairs else None,
        level=size if pairs else None,
    )
    basis = f"ln distance between neighbours changes linearly, by {slope * (high - low):.2f} over the fit"
    if not problem and slope <= 0:  # a reliable fit that does not rise is that of a curve that stays low
        basis = "neighbours keep their distance, as in a periodic signal, so the slope is scatter around 0"
    return LyapunovExponent(
        value=float(slope),
        reliable=not problem,
        reason=problem or basis,
        curve=curve,
        interval=_interval(float(slope), divergence, straight, rate) if pairs else None,
        zero_distances=int(duplicates),
        theiler=theiler,
    )


def _fit_region(divergence: Floats, size: float, span: int) -> slice:
    """The stretch to fit: all of a curve that stays low, or else the straight part of its rise."""
    if _does_not_diverge(divergence, size, span):
        return slice(span + 1, len(divergence))
    first = divergence[min(span + 1, len(divergence) // 2)]
    full = np.flatnonzero(divergence > min(size - _HEADROOM, first + _EARLY * (divergence.max() - first)))
    stop = max(3, int(full[0]) if len(full) else len(divergence))
    steps, part = np.arange(float(stop)), slice(0, 0)
    for max_slope_change in _MAX_SLOPE_CHANGES:
        part, straight = scaling.find_scaling_region(
            steps, divergence[:stop], max(3, stop // 2), max_slope_change, _MAX_RESIDUAL
        )
        if straight:
            break
    return part if part.stop else slice(0, stop)


def _saturation(divergence: Floats, part: slice, size: float, span: int) -> Floats:
    """How far the curve lies below the straight line that it would be on an attractor without bounds.

    Pairs that have reached the attractor's size stop diverging, so the slope falls as in logistic growth.
    Where the curve has not levelled off yet, its last slope tells how far off the level is.
    """
    steps, end = np.arange(float(len(divergence))), slice(-max(3, len(divergence) // 4), None)
    rise, late = (scaling.fit_lines(steps, divergence[None], each)[0][0] for each in (part, end))
    if not (rise > 0 and np.isfinite(divergence).all()) or _does_not_diverge(divergence, size, span):
        return np.zeros(len(divergence))
    ratio = min(max(late / rise, 0), 0.999)
    level = min(size, divergence[end].mean() + math.log1p(_SATURATION * ratio / (1 - ratio)))
    return -_SATURATION * np.log1p(-np.exp(divergence - max(level, divergence.max() + 0.05)))


def _past_the_floor(curve: Floats, part: slice) -> slice:
    """The later part of the region, if that is steeper. Noise, and the offset between neighbours along their
    orbit, do not grow, so they flatten the start."""
    late = slice(part.start + round(0.4 * (part.stop - part.start)), part.stop)
    steps = np.arange(float(len(curve)))
    if late.stop - late.start < _MIN_LATE_POINTS:
        return part
    return max((part, late), key=lambda each: scaling.fit_lines(steps, curve[None], each)[0][0])


def _interval(slope: float, divergence: Floats, part: slice, rate: float) -> tuple[float, float] | None:
    """The error is mostly systematic, and shrinks as the linear region rises further. So the interval is
    calibrated on systems with known exponents: see tools/calibration/intervals.py."""
    rise = divergence[part.stop - 1] - divergence[part.start]
    if not math.isfinite(slope + rise):
        return None
    if slope <= 0 or rise < _MIN_RISE / 2:
        scatter = abs(slope) + rate * float(np.ptp(divergence[part])) / (part.stop - part.start)
        return slope - scatter, slope + scatter
    factor = math.exp(min(_MAX_ERROR, _ERROR_FLOOR + _ERROR_AT_ONE_NAT / rise**2))
    return slope / factor, slope * factor


def _does_not_diverge(divergence: Floats, size: float, span: int) -> bool:
    """Whether neighbours keep their distance, once the samples that made them neighbours have passed."""
    rest = divergence[span + 1 :]
    if len(rest) < max(10, span):
        return False
    third = len(rest) // 3
    return bool(rest.max() < size - _HEADROOM and abs(rest[-third:].mean() - rest[:third].mean()) < 0.25)


def _shape_problem(divergence: Floats, part: slice, size: float, span: int, period: float) -> str:
    """What is wrong with the shape of the curve over `part`, or nothing."""
    if _does_not_diverge(divergence, size, span) and part.start > span:
        return ""
    last = part.stop - 1
    if not divergence[last] < size - _HEADROOM / 2 or last < span + max(3, period / 2):
        return "neighbours separate within half a mean period, as in noise"
    if (
        scaling.linearity_error(
            np.arange(float(len(divergence))), divergence, part, _MAX_SLOPE_CHANGES[-1], _MAX_RESIDUAL
        )
        > 1
    ):
        return "the divergence curve has no linear region"
    if not divergence[last] - divergence[part.start] >= _MIN_RISE:
        return "neighbours do not even double their distance over the fit: use more data or a longer horizon"
    return ""


def _mean_log_distance(z: Floats, partners: Indices, m: int, delay: int, horizon: int) -> Floats:
    totals, counts = np.zeros((2, 1, horizon + 1))
    _add_log_distances(z, partners, m, delay, totals, counts, np.ones((3, horizon + 1 + (m - 1) * delay)))
    with np.errstate(invalid="ignore"):
        return totals[0] / counts[0]


@kernel(allocates=False)
def _add_log_distances(
    z: Floats, partners: Indices, m: int, delay: int, totals: Floats, counts: Floats, scratch: Floats
) -> None:
    """Add up ln distance between each vector and its partner at each later step, and count the terms.

    The vectors are split into consecutive blocks, one for each row of `totals` and `counts`. The logarithm is
    slow, so one is taken of the product of 12 squared distances, which cannot underflow. `scratch` holds
    three rows of ones, each as long as the samples that a pair covers.
    """
    blocks, steps = totals.shape
    product, squared, squares = scratch[0], scratch[1], scratch[2]
    for block in range(blocks):
        counted, stop = counts[block], (block + 1) * len(partners) // blocks
        for i in range(block * len(partners) // blocks, stop):
            if partners[i] >= 0:
                own, other = z[i:], z[partners[i] :]
                for t in range(len(squares)):
                    squared[t] = squares[t] = (own[t] - other[t]) * (own[t] - other[t])
                for k in range(1, m):
                    later = squares[k * delay :]
                    for t in range(steps):
                        squared[t] += later[t]
                for t in range(steps):
                    apart = squared[t] > ZERO * ZERO
                    product[t] *= squared[t] if apart else 1.0
                    counted[t] += 1.0 if apart else 0.0
            if i % 12 == 11 or i == stop - 1:
                for t in range(steps):
                    totals[block, t] += math.log(product[t]) / 2
                    product[t] = 1.0
