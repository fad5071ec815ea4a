"""Where the power of a window lies in frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from myochaos._checks import Floats, as_positive, as_signal
from myochaos.features._shared import CONSTANT, centred, is_constant, undefined


def median_frequency(x: ArrayLike, rate: float) -> float:
    """The frequency, in Hz, that halves the power of `x` (n,), sampled at `rate` Hz.

    The mean is removed, no taper is applied, and zeros pad `x` to the next power of two. The one-sided power
    of each bin is spread evenly over its width, so the result moves smoothly with the signal. A constant
    signal gives NaN and a warning.

    >>> round(median_frequency(np.sin(2 * np.pi * 125 * np.arange(1024) / 1000), rate=1000), 6)
    125.0
    """
    signal, rate = as_signal(x, min_length=2), as_positive(rate, "rate")
    if is_constant(signal):
        return undefined("the median frequency", CONSTANT)
    edges, shares = _running_power(signal, rate)
    above = int(np.searchsorted(shares, 0.5))
    return float(np.interp(0.5, shares[above - 1 : above + 1], edges[above - 1 : above + 1]))


def power_below(x: ArrayLike, rate: float, hz: float) -> float:
    """The share of power below `hz`, on the curve that `median_frequency` reads. NaN if `x` is constant."""
    signal, rate = as_signal(x, min_length=2), as_positive(rate, "rate")
    return math.nan if is_constant(signal) else float(np.interp(hz, *_running_power(signal, rate)))


def _running_power(x: Floats, rate: float) -> tuple[Floats, Floats]:
    """The edges of the bins in Hz, and the share of power below each. The two end bins are half as wide."""
    size = 1 << (len(x) - 1).bit_length()
    spectrum = np.fft.rfft(centred(x), size)
    power = spectrum.real**2 + spectrum.imag**2
    power[1:-1] *= 2
    running = np.zeros(len(power) + 1)
    np.cumsum(power, out=running[1:])
    edges = np.arange(-0.5, len(power)) * (rate / size)
    edges[0], edges[-1] = 0.0, rate / 2
    return edges, running / running[-1]
