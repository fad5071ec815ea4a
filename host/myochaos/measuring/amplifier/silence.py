"""Noise and mains hum in a stretch without signal."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import detrend, periodogram

from myochaos._core.checks import Floats

_LOWEST_HZ = 1.0
_DRIFT_HZ = 10  # An alias below it cannot be told from a drifting level.
_HARMONICS = 20
_MAINS_HZ = np.r_[np.arange(48, 52, 0.02), np.arange(58, 62, 0.02)]  # as a clock that is 3 % off sees it
_LOBE_BINS = 4.5  # The main lobe of a Blackman-Harris window reaches 4 bins.
_WANDER_HZ = 0.05
_STANDS_OUT = 4
_LEAST_KNOWN = 0.9  # Gaps count as zeros, so more of them would hide the noise.


@dataclass(frozen=True)
class Silence:
    """RMS values in the unit of the samples. `mains_hz` is None if no harmonic stands out from the noise."""

    noise: float
    hum: float
    mains_hz: int | None


def filled(x: Floats) -> Floats:
    """Without its level and trend, and with zeros in its gaps."""
    known = np.flatnonzero(np.isfinite(x))
    if not len(known):
        return np.zeros(len(x))
    return np.where(np.isfinite(x), detrend(np.interp(np.arange(len(x)), known, x[known] - x[known[0]])), 0)


def measure_silence(x: Floats, rate: float) -> Silence:
    """Split the power from 1 Hz to half the rate into the harmonics of the mains and the rest."""
    longest = max(np.split(x, np.flatnonzero(~np.isfinite(x))), key=len)[1:]  # A gap would smear the hum.
    x = longest if len(longest) > 1.5 * rate else x
    if np.isfinite(x).mean() < _LEAST_KNOWN:
        return Silence(math.nan, math.nan, None)
    hz, power = periodogram(filled(x), rate, "blackmanharris")
    power, lobe = power * hz[1], _LOBE_BINS * hz[1]
    orders = np.arange(1, _HARMONICS + 1)
    aliased = np.abs((_MAINS_HZ[:, None] * orders + rate / 2) % rate - rate / 2)
    best = (np.interp(aliased, hz, power * (hz > _DRIFT_HZ)) / orders).sum(axis=1).argmax()
    hum = 0.0
    for order in orders[aliased[best] > _DRIFT_HZ]:
        distance, width = np.abs(hz - aliased[best, order - 1]), lobe + order * _WANDER_HZ
        inside, beside = distance <= width, (distance > width) & (distance < width + 8)
        floor = np.median(power[beside]) / math.log(2)
        if power[inside].mean() > _STANDS_OUT * floor:
            hum += (power[inside] - floor).sum()
            power[inside] = floor
    nominal = None if not hum else 50 if _MAINS_HZ[best] < 55 else 60
    return Silence(math.sqrt(power[hz >= _LOWEST_HZ].sum()), math.sqrt(hum), nominal)
