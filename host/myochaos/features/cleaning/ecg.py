"""What the heart adds to one epoch: the mean beat, aligned and scaled to each beat, and the baseline.

Whatever is fitted takes some EMG with it. So each part of the template, and each beat's own size and time,
counts only as far as it stands out of the EMG around it (a Wiener gain).
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.features.cleaning.beats import find_beats
from myochaos.features.cleaning.epoch import Epoch

Offsets = NDArray[np.intp]

_BASELINE_HZ = 4  # Under this lie the ECG's baseline wander and most of its T wave's variation, but no EMG.
_RATE_HZ = 1000  # The work is done at this rate, so the lengths below are about milliseconds.
_BEFORE, _AFTER = 300, 550  # A template reaches from the P wave to the end of the T wave.
_QRS = 80
_NEARBY = np.r_[-400:-_QRS:8, _QRS:400:8]
_MARGIN = 600
_MAX_SHIFT = 6
_TEMPLATE_BANDS_HZ = (0, 12, 25, 50, 100, 200, _RATE_HZ)


def estimate_ecg(x: Floats, rate: float) -> Floats | None:
    """The ECG in `x`, which has no gap, or None if it shows no heartbeats."""
    beats = find_beats(x, rate)
    if not beats:
        return None
    epoch = Epoch(x, rate, _RATE_HZ)
    fast = epoch.band_passed(_BASELINE_HZ, math.inf)
    y, interval = np.pad(fast, _MARGIN), beats.interval_s * epoch.rate
    offsets = np.arange(-min(_BEFORE, round(0.37 * interval)), min(_AFTER, round(0.67 * interval)))
    times = _MARGIN + beats.times_s * epoch.rate
    qrs = np.where(np.abs(offsets) < _QRS, np.cos(np.pi / 2 * (offsets / _QRS) ** 3), 0)
    for _ in range(2):
        template = _template(y, times, offsets)
        residual = y - _train(template, times, offsets, len(y))
        shifts = _fitted(-np.gradient(template) * qrs, residual, times, offsets)
        times = times + shifts.clip(-_MAX_SHIFT, _MAX_SHIFT)
    template = _template(y, times, offsets)
    ecg = _train(template, times, offsets, len(y))
    slope = np.gradient(template)
    for change in (template * qrs, slope * qrs, slope * offsets * qrs):  # Of size, of time and of width.
        ecg += _train(change, times, offsets, len(y), _fitted(change, y - ecg, times, offsets))
    ecg = epoch.at_own_rate(ecg[_MARGIN:-_MARGIN] + epoch.band_passed(0, math.inf) - fast)
    # A mean within the ECG's range is part of its baseline. A larger one is the converter's offset.
    return ecg + x.mean() if abs(x.mean()) < np.ptp(ecg) else ecg


def _template(y: Floats, times: Floats, offsets: Offsets) -> Floats:
    """The mean beat, in which beats at rest weigh most, without the EMG that averaging has left."""
    from scipy import ndimage
    from scipy.signal.windows import tukey

    waves = np.interp(times[:, None] + offsets, np.arange(len(y)), y)
    errors = waves - np.median(waves, axis=0)
    power = np.square(errors).mean(axis=1)
    weights = 1 / (power + np.quantile(power, 0.25) + 1e-100)
    weights /= weights.sum()
    taper = tukey(len(offsets), 0.08)
    mean = weights @ waves
    spectrum = np.fft.rfft(mean * taper, 2 * len(mean))
    noise = np.square(weights) @ np.abs(np.fft.rfft((waves - mean) * taper, 2 * len(mean))) ** 2
    hz, template = np.fft.rfftfreq(2 * len(mean), 1 / _RATE_HZ), np.zeros(len(mean))
    # Each band is a difference of two smooth low-passes, so the bands add up to the whole.
    below = [1 / (1 + (hz / edge) ** 6) if edge else np.zeros(len(hz)) for edge in _TEMPLATE_BANDS_HZ]
    for high, (lower, upper) in zip(_TEMPLATE_BANDS_HZ[1:], pairwise(below), strict=True):
        part = np.fft.irfft(spectrum * (upper - lower))[: len(mean)]
        local = ndimage.gaussian_filter1d(np.square(part), max(8, 0.7 * _RATE_HZ / high))
        left = np.mean(noise * (upper - lower) ** 2) / len(mean)
        template += part * np.maximum(1 - (2 * left / (local + 1e-100)) ** 2, 0)
    return template


def _train(wave: Floats, times: Floats, offsets: Offsets, n: int, sizes: Floats | float = 1.0) -> Floats:
    """`n` points with a copy of `wave` at each of `times`, which need not be whole numbers."""
    at = np.round(times).astype(np.intp)[:, None] + offsets
    copies = np.interp(at - times[:, None], offsets, wave) * np.reshape(sizes, (-1, 1))
    train = np.bincount(at.ravel(), copies.ravel(), n).astype(np.float64)
    train[:_MARGIN] = train[-_MARGIN:] = 0
    return train


def _fitted(wave: Floats, residual: Floats, times: Floats, offsets: Offsets) -> Floats:
    """How much of `wave` each beat has in `residual`. The same fit beside the beat shows its error."""
    short = wave[np.abs(offsets) <= _QRS]
    fits = np.correlate(residual, short, "same") / (short @ short + 1e-100)
    own = np.interp(times, np.arange(len(fits)), fits)
    errors = np.square(fits[np.round(times).astype(np.intp)[:, None] + _NEARBY]).mean(axis=1) + 1e-100
    weights = (errors.min() / (errors + np.quantile(errors, 0.25))) ** 2
    spread = max(0.0, np.average(np.square(own) - errors, weights=weights))
    return own * spread / (spread + errors)
