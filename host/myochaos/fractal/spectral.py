"""The self-affine dimension, from the slope of the power spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core import scaling
from myochaos._core.checks import Floats, as_positive, as_signal
from myochaos._core.scaling import Region
from myochaos.dynamics.embedding import CONSTANT, unitless
from myochaos.estimate import Curve, Estimate

_MAX_SLOPE_CHANGE, _MAX_RESIDUAL = 0.3, 0.3
_MIN_WIDTH = 5
_MIN_POINTS = 256
_BANDS_PER_OCTAVE = 6


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SpectralDimension(Estimate[float]):
    """An `Estimate` of the self-affine dimension (5 - beta) / 2.

    Attributes:
        beta: The exponent of the fitted power law 1 / f^beta.
    """

    beta: float


def spectral_dimension(x: ArrayLike, rate: float, *, region: Region | None = None) -> SpectralDimension:
    """The fractal dimension of the signal's graph, from the slope of its power spectrum: how rough it is.

    D = (5 - beta) / 2, where power falls as 1 / f^beta at high frequencies. The curve is Welch's spectrum
    (Hann segments of a quarter of the signal), averaged in bands of a sixth of an octave or at least 4 bins.
    The fit covers its widest linear part above the last band that has half the peak's power.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        rate: The sampling rate in Hz.
        region: The frequencies (low, high) to fit over, in Hz.

    Returns:
        The dimension, with `beta`. Only a value from 1 to 2 is a dimension. Any other, such as 2.5 for white
        noise or about 0 for the roll-off of a filter, is just a spectral slope, and is unreliable.

    References:
        Lei and Meng, Nonlinear analysis of surface EMG signals, in Computational Intelligence in
        Electromyography Analysis, InTech, 2012. doi:10.5772/49986

    Examples:
        Brownian noise has the dimension 1.5.

        >>> round(myochaos.spectral_dimension(myochaos.systems.colored_noise(8000, beta=2), 1000).value, 1)
        1.5
    """
    rate, region = as_positive(rate, "rate", 1e300), scaling.as_region(region)
    z, unit = unitless(as_signal(x, 64))
    frequencies, power = _band_spectrum(z, rate)
    log_f, log_power = np.log(frequencies), np.log(np.where(power > 0, power, np.nan))
    part = (
        scaling.region_slice(frequencies, region, 3, "frequency bands")
        if region
        else _roll_off_region(log_f, log_power, power)
    )
    slopes, lines = scaling.fit_lines(log_f, log_power[None], part)
    beta, (low, high) = -float(slopes[0]), scaling.region_bounds(frequencies, part)
    dimension = (5 - beta) / 2
    if not unit:
        problem = CONSTANT
    elif len(z) < _MIN_POINTS:
        problem = f"too few points: there are {len(z)}, and {_MIN_POINTS} are needed"
    elif not 1 <= dimension <= 2:
        problem = f"{dimension:.2f} is outside 1 to 2, so it is no dimension, only a slope (beta {beta:.2f})"
    elif (
        high < _MIN_WIDTH * low
        or scaling.linearity_error(log_f, log_power, part, _MAX_SLOPE_CHANGE, _MAX_RESIDUAL) > 1
    ):
        problem = f"no power law: the spectrum is not straight over a factor of {_MIN_WIDTH} in frequency"
    else:
        problem = ""
    curve = Curve(
        x=frequencies,
        y=power[None] * (unit * unit),
        x_label="Frequency (Hz)",
        y_label="Power density",
        names=("spectrum",),
        log_x=True,
        log_y=True,
        region=(low, high) if unit else None,
        fit=np.exp(lines) * (unit * unit) if unit else None,
    )
    reason = problem or f"power falls as 1/f^{beta:.2f} from {low:.3g} to {high:.3g} Hz"
    return SpectralDimension(value=dimension, reliable=not problem, reason=reason, curve=curve, beta=beta)


def _band_spectrum(z: Floats, rate: float) -> tuple[Floats, Floats]:
    from scipy.signal import welch

    frequencies, power = welch(z, rate, nperseg=max(len(z) // 4, 64))
    edges = [2]  # The bins below this hold the window's leakage from 0 Hz.
    while (edge := max(edges[-1] + 4, round(edges[-1] * 2 ** (1 / _BANDS_PER_OCTAVE)))) < len(power):
        edges.append(edge)
    starts, widths, bins = np.array(edges[:-1]) - 2, np.diff(edges), slice(2, edges[-1])
    centres = np.exp(np.add.reduceat(np.log(frequencies[bins]), starts) / widths)
    return centres, np.add.reduceat(power[bins], starts) / widths


def _roll_off_region(log_f: Floats, log_power: Floats, power: Floats) -> slice:
    """The widest linear part above the peak, or else all bands above it, and at least two octaves."""
    latest = int(np.searchsorted(log_f, log_f[-1] - math.log(4)))
    peak = min(int(np.flatnonzero(power >= power.max() / 2)[-1]), latest, len(power) - 5)
    least = max(5, (len(power) - peak) // 3)
    part, straight = scaling.find_scaling_region(
        log_f[peak:], log_power[peak:], least, _MAX_SLOPE_CHANGE, _MAX_RESIDUAL
    )
    return slice(peak + part.start, peak + part.stop) if straight else slice(peak, len(power))
