"""Multifractal detrended fluctuation analysis."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core import scaling
from myochaos._core.checks import Floats, as_count, as_signal
from myochaos._core.jit import kernel
from myochaos._core.scaling import Region
from myochaos.dynamics.embedding import CONSTANT, unitless
from myochaos.errors import InputError
from myochaos.estimate import Curve
from myochaos.fractal._means import power_mean_table
from myochaos.fractal._ranges import check_ranges
from myochaos.fractal.multifractal import Multifractal, legendre, order_names

ORDERS = tuple(range(-5, 6))
WIDTH_SCALES = (16, 23, 32, 45, 64)

_MAX_SLOPE_CHANGE, _MAX_RESIDUAL = 0.25, 0.08
_MIN_WIDTH = 5
_SURROGATES, _MIN_Z_SCORE = 19, 2.5
_MIN_POINTS = 500
_MAX_DEGREE = 5
_MARGIN = 0.15  # h(2) must stay this far from 0 and from degree + 1, where the method saturates.


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fluctuations(Multifractal):
    """An `Estimate` of the generalised Hurst exponents, with h(q) for each order `q` in `value`.

    Attributes:
        flat_segments: For each scale of the curve, the number of segments without any fluctuation, which the
            orders q <= 0 leave out.
    """

    flat_segments: NDArray[np.int64]


def mfdfa(
    x: ArrayLike,
    q: ArrayLike = ORDERS,
    *,
    scales: ArrayLike | None = None,
    degree: int = 1,
    region: Region | None = None,
) -> Fluctuations:
    """Multifractal detrended fluctuation analysis: how a signal's fluctuations grow with the time scale.

    The cumulative sum of x minus its mean is cut into segments of s samples, once from each end. F is the RMS
    residual of a polynomial fitted to a segment, Fq(s) = (mean of F^q)^(1/q), and the geometric mean at q=0.
    The Hurst exponent h(q) is the slope of ln Fq against ln s over the widest linear part of F2. It is 0.5
    for white noise and 1 for pink noise. The method describes noise, so its result says nothing about chaos.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        q: One order, or several of shape (n_orders,).
        scales: The segment lengths in samples. The default is half octaves from 16 to an eighth of the
            signal.
        degree: The degree of the detrending polynomial, 1 to 5.
        region: The scales (low, high) to fit over, in samples.

    Returns:
        h(q) in `value`, shape (n_orders,), with tau(q) = q h(q) - 1 and f(alpha). It is unreliable if h(q)
        rises with q or falls below 0, by more than 0.1, or if f(alpha) is more than 0.25 outside 0 to 1.
        Chance alone gives a short signal a width, which is the range of alpha. So with three orders or more
        it is also unreliable unless that width is clearly above those of 19 surrogates with the signal's
        spectrum, and of 19 shuffles. Their seed is fixed. For the Hurst exponent alone, pass `q=2`.

    References:
        Kantelhardt and others, Multifractal detrended fluctuation analysis of nonstationary time series,
        Physica A 316, 2002. doi:10.1016/S0378-4371(02)01383-3

    Examples:
        >>> myochaos.mfdfa(np.random.default_rng(0).normal(size=8000), q=2).value.round(1)
        array([0.5])
    """
    orders, degree, region = scaling.as_numbers(q, "q"), as_count(degree, "degree"), scaling.as_region(region)
    if degree > _MAX_DEGREE:
        raise InputError(f"degree must be at most {_MAX_DEGREE}; got {degree}")
    if scales is None:
        z, unit = unitless(as_signal(x, 64))
        lengths = np.rint(16 * 2 ** (np.arange(max(3, int(2 * math.log2(len(z) / 128)) + 1)) / 2))
    else:
        lengths = np.unique(scaling.as_numbers(scales, "scales"))
        if len(lengths) < 3 or lengths[0] < degree + 2 or (lengths % 1).any():
            raise InputError(
                f"scales must be 3 or more whole numbers of at least {degree + 2}; got {scales!r}"
            )
        z, unit = unitless(as_signal(x, int(lengths[-1])))

    profile = np.cumsum(z - z.mean())
    segments = (_residuals(profile, int(length), degree) for length in lengths.tolist())
    means, flat = power_mean_table(segments, np.append(orders, 2))
    log_s, log_f = np.log(lengths), np.log(np.where(means > 0, means, np.nan))
    if region:
        part = scaling.region_slice(lengths, region, 3, "scales")
    else:
        part, _ = scaling.find_scaling_region(
            log_s, log_f[-1], max(3, len(lengths) // 3), _MAX_SLOPE_CHANGE, _MAX_RESIDUAL
        )
        part = part if part.stop else slice(0, len(lengths))
    slopes, lines = scaling.fit_lines(log_s, log_f, part)
    (low, high), hurst = scaling.region_bounds(lengths, part), float(slopes[-1])
    if not unit:
        problem = CONSTANT
    elif len(z) < max(_MIN_POINTS, 4 * high):
        problem = f"too few points: there are {len(z)}, and {max(_MIN_POINTS, 4 * high):.0f} are needed"
    elif math.isnan(hurst):
        problem = "every segment is flat at some scale"
    elif hurst < _MARGIN:
        problem = f"the fluctuation hardly grows (h(2) = {hurst:.2f}), as in a periodic or high-passed signal"
    elif hurst > degree + 1 - _MARGIN:
        problem = (
            f"h(2) = {hurst:.2f} is at the ceiling for degree {degree}: the signal is smooth at these scales"
        )
    elif (
        high < _MIN_WIDTH * low
        or scaling.linearity_error(log_s, log_f[-1], part, _MAX_SLOPE_CHANGE, _MAX_RESIDUAL) > 1
    ):
        problem = f"no scaling region: the fluctuation is not straight over a factor of {_MIN_WIDTH} in scale"
    else:
        problem = ""
    curve = Curve(
        x=lengths,
        y=means[:-1] * unit,
        x_label="Scale (samples)",
        y_label="Fluctuation Fq(s)",
        names=order_names(orders),
        log_x=True,
        log_y=True,
        region=(low, high) if unit else None,
        fit=np.exp(lines[:-1]) * unit if unit else None,
    )
    spectrum = Fluctuations(
        value=slopes[:-1],
        reliable=not problem,
        reason=problem
        or f"the fluctuation scales from {low:.0f} to {high:.0f} samples, with h(2) = {hurst:.2f}",
        curve=curve,
        **legendre(orders, orders * slopes[:-1] - 1),
        flat_segments=np.array(flat),
    )
    spectrum = check_ranges(spectrum, (2, hurst))
    if not spectrum.reliable or len(np.unique(orders)) < 3:
        return spectrum
    width = float(np.ptp(spectrum.alpha))
    if _beats_surrogates(width, z, orders, lengths[part], degree):
        return replace(spectrum, reason=f"{spectrum.reason}; the spectrum is wider than those of surrogates")
    reason = (
        f"no sign of multifractality: surrogates come close to the width of {width:.2f}, so only "
        f"h(2) = {hurst:.2f} describes the signal"
    )
    return replace(spectrum, reliable=False, reason=reason)


def _beats_surrogates(width: float, z: Floats, orders: Floats, lengths: Floats, degree: int) -> bool:
    """Whether `width` is well above what the spectrum alone gives, and what the values alone give."""
    rng, amplitudes = np.random.default_rng(0), np.abs(np.fft.rfft(z))

    def with_random_phases() -> Floats:
        return np.fft.irfft(amplitudes * np.exp(2j * np.pi * rng.random(len(amplitudes))), len(z))

    for surrogate in (with_random_phases, lambda: rng.permutation(z)):
        widths = []
        for _ in range(_SURROGATES):
            widths.append(_width(surrogate(), orders, lengths, degree))
            if not widths[-1] < width:
                return False
        if width < np.mean(widths) + _MIN_Z_SCORE * np.std(widths, ddof=1):
            return False
    return True


def fixed_scale_width(x: Floats) -> float:
    """The range of alpha over `ORDERS`, always at `WIDTH_SCALES`, so that windows can be compared by it."""
    return _width(unitless(x)[0], np.array(ORDERS, np.float64), np.array(WIDTH_SCALES), 1)


def _width(z: Floats, orders: Floats, lengths: Floats, degree: int) -> float:
    """The range of alpha, with h(q) fitted over all `lengths`."""
    profile = np.cumsum(z - z.mean())
    means, _ = power_mean_table((_residuals(profile, int(length), degree) for length in lengths), orders)
    if not (means > 0).all():
        return math.nan
    hurst = np.polyfit(np.log(lengths), np.log(means).T, 1)[0]
    return float(np.ptp(legendre(orders, orders * hurst - 1)["alpha"]))


def _residuals(profile: Floats, length: int, degree: int) -> Floats:
    """The RMS residual of each segment, and 0 where that is only rounding error."""
    residuals = np.empty(2 * (len(profile) // length))
    _detrend(profile, np.empty((degree + 1, length)), np.empty(length), residuals)
    return residuals


@kernel(allocates=False, fastmath={"reassoc", "contract"})
def _detrend(profile: Floats, basis: Floats, rest: Floats, residuals: Floats) -> None:
    """All segments share one orthonormal basis of polynomials, so a fit is a dot product for each degree."""
    degree, length = len(basis) - 1, len(rest)
    for k in range(degree + 1):
        norm, lower = 0.0, (k - 1.0) * (k - 1.0)
        coupling = math.sqrt((length * length - lower) / (4 * (4 - 1 / lower)))
        for t in range(length):  # This is the recurrence of the discrete Chebyshev polynomials.
            value = 1.0 if k == 0 else (t - (length - 1) / 2) * basis[k - 1, t]
            if k > 1:
                value -= coupling * basis[k - 2, t]
            basis[k, t] = value
            norm += value * value
        for t in range(length):
            basis[k, t] /= math.sqrt(norm)
    count = len(profile) // length
    for v in range(2 * count):
        segment = profile[v * length if v < count else len(profile) - (2 * count - v) * length :]
        size = left = 0.0
        for t in range(length):
            rest[t] = segment[t]
            size += segment[t] * segment[t]
        for k in range(degree + 1):
            weight = 0.0
            for t in range(length):
                weight += rest[t] * basis[k, t]
            for t in range(length):
                rest[t] -= weight * basis[k, t]
        for t in range(length):
            left += rest[t] * rest[t]
        residuals[v] = math.sqrt(left / length) if left > 1e-30 * length * size else 0.0
