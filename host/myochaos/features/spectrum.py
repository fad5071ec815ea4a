"""Frequency features of a window."""

import math

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.checks import Floats, as_positive, as_signal, to_float
from myochaos._core.standardize import centered, is_constant
from myochaos.errors import InputError
from myochaos.features._shared import CONSTANT, undefined, warn_if

_EDGE_CYCLES = 1.5  # in a window; without a taper, a trend or a step has an MF of about one cycle


def median_frequency(x: ArrayLike, rate: float) -> float:
    """Median frequency (MF): the frequency that divides the power spectrum into equal halves.

    In EMG it falls with fatigue, as the muscle fibres conduct more slowly. The mean is removed, no taper is
    applied, and zeros pad `x` to the next power of two. The one-sided power of each bin is spread evenly
    over its width, so the result is not confined to the frequencies of the bins.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        rate: The sampling rate in Hz.

    Returns:
        The frequency in Hz, or NaN with a warning for a constant signal. A value within
        1.5 * rate / n_samples of 0 Hz or of half the rate also comes with a warning, as the signal is too
        short, or sampled too slowly, to resolve it.

    References:
        Stulen and De Luca, "Frequency parameters of the myoelectric signal as a measure of muscle
        conduction velocity", IEEE Transactions on Biomedical Engineering, 1981.

    Examples:
        >>> tone = np.sin(2 * np.pi * 125 * np.arange(1024) / 1000)
        >>> round(myochaos.median_frequency(tone, rate=1000), 6)
        125.0
    """
    signal, rate = as_signal(x, min_length=2), as_positive(rate, "rate")
    if is_constant(signal):
        return undefined("the median frequency", CONSTANT)
    hz = half_power_frequency(signal, rate)
    warn_if(edge_warning(hz, rate, len(signal)))
    return hz


def mean_frequency(x: ArrayLike, rate: float) -> float:
    """Mean frequency (MNF): the centroid of the power spectrum.

    It falls with fatigue as the median frequency does. It scatters less, but broadband noise raises it more.
    The spectrum is that of `median_frequency`: no mean, no taper, and zeros up to the next power of two.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        rate: The sampling rate in Hz.

    Returns:
        sum(f * power) / sum(power) in Hz, or NaN with a warning for a constant signal.

    References:
        Stulen and De Luca, "Frequency parameters of the myoelectric signal as a measure of muscle
        conduction velocity", IEEE Transactions on Biomedical Engineering, 1981.

    Examples:
        >>> tone = np.sin(2 * np.pi * 125 * np.arange(1024) / 1000)
        >>> round(myochaos.mean_frequency(tone, rate=1000), 6)
        125.0
    """
    signal, rate = as_signal(x, min_length=2), as_positive(rate, "rate")
    if is_constant(signal):
        return undefined("the mean frequency", CONSTANT)
    power = _one_sided_power(signal)
    return float(np.average(np.linspace(0, 0.5, len(power)), weights=power)) * rate


def half_power_frequency(x: Floats, rate: float) -> float:
    """The median frequency of a signal that is not constant. Checks nothing and warns of nothing."""
    edges, shares = _cumulative_power(x, rate)
    above = int(np.searchsorted(shares, 0.5))
    return float(np.interp(0.5, shares[above - 1 : above + 1], edges[above - 1 : above + 1]))


def edge_warning(hz: float, rate: float, length: int) -> str:
    """A warning if `hz` lies at either end of the spectrum of `length` samples, or else ""."""
    margin = _EDGE_CYCLES * rate / length
    if hz < margin:
        return (
            "the median frequency is at the bottom of the spectrum: most of the power is in a trend, a step "
            "or a wave as long as the window; remove that with a high-pass filter, or use a longer window"
        )
    if hz > rate / 2 - margin:
        return (
            "the median frequency is at the top of the spectrum, half the sampling rate: the samples "
            "alternate, as with aliasing or two interleaved channels"
        )
    return ""


def power_below(x: ArrayLike, rate: float, hz: float) -> float:
    """The share of the power below a frequency, on the spectrum that `median_frequency` uses.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        rate: The sampling rate in Hz.
        hz: The frequency in Hz.

    Returns:
        A share from 0 to 1, which is 0.5 at the median frequency. NaN for a constant signal.

    Examples:
        >>> tone = np.sin(2 * np.pi * 125 * np.arange(1024) / 1000)
        >>> round(myochaos.features.power_below(tone, rate=1000, hz=200), 6)
        1.0
    """
    signal, rate = as_signal(x, min_length=2), as_positive(rate, "rate")
    if math.isnan(edge := to_float(hz)):
        raise InputError(f"hz must be a frequency in Hz; got {hz!r}")
    return math.nan if is_constant(signal) else float(np.interp(edge, *_cumulative_power(signal, rate)))


def _one_sided_power(x: Floats) -> Floats:
    spectrum = np.fft.rfft(centered(x), 1 << (len(x) - 1).bit_length())
    power = spectrum.real**2 + spectrum.imag**2
    power[1:-1] *= 2
    return power


def _cumulative_power(x: Floats, rate: float) -> tuple[Floats, Floats]:
    """The edges of the bins in Hz, and the share of power below each. The two end bins are half as wide."""
    power = _one_sided_power(x)
    size = 2 * (len(power) - 1)
    running = np.zeros(len(power) + 1)
    np.cumsum(power, out=running[1:])
    edges = np.arange(-0.5, len(power)) * (rate / size)
    edges[0], edges[-1] = 0.0, rate / 2
    return edges, running / running[-1]
