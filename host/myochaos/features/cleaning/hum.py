"""What the mains add to one epoch: a sine at each multiple of their frequency that stands out.

The amplitude and phase of each line are measured in short bins, and smoothed over time. A bin counts the
less the more EMG it holds, so a burst does not ring on into the rest, as it does behind a notch filter.
"""

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.features.cleaning.epoch import MIN_RATE_HZ

Phasors = NDArray[np.complexfloating]

MIN_SECONDS = 1
_BIN_S = 0.1  # Whole periods of both 50 and 60 Hz, so that one line does not leak into another.
_HIGHEST_HZ = 1000
_OFFSETS_HZ = np.linspace(-1.25, 1.25, 1251)  # How far the mains, or the recorder's clock, may be off.
_LINE_TO_FLOOR = 20.0
_SMOOTHING_BINS = (1, 2, 4, 8, 16, 32)
# Weaker hum is left alone: these are its least shares of all the power, and of the power at rest.
_MIN_SHARE, _MIN_SHARE_AT_REST = 0.005, 0.2


def estimate_hum(x: Floats, rate: float) -> Floats | None:
    """The hum in `x`, which has no gap, or None if it shows none."""
    if len(x) < MIN_SECONDS * rate or rate <= MIN_RATE_HZ:
        return None
    size = round(_BIN_S * rate)
    # The differences of the samples hold the same lines, but no offset or drift.
    bins = np.diff(x, prepend=2 * x[0] - x[1])[: len(x) // size * size].reshape(-1, size)
    hz = max((_lines(bins, rate, mains) for mains in (50, 60)), key=lambda found: found[1])[0]
    if not len(hz):
        return None
    turns = 2j * np.pi * hz / rate
    phasors, weights = _demodulated(bins, turns)
    smooth = np.transpose([_smoothed(line, weights) for line in phasors.T]) / (1 - np.exp(-turns))
    hum = _modulated(smooth, turns, size)[: len(x)]
    power = x[: bins.size].reshape(bins.shape).var(axis=1)
    needed = min(_MIN_SHARE * power.mean(), _MIN_SHARE_AT_REST * np.quantile(power, 0.1))
    return hum if hum.var() >= needed else None


def _lines(bins: Floats, rate: float, mains: int) -> tuple[Floats, float]:
    """The frequencies of the multiples of about `mains` Hz that stand out, and by how much in all."""
    from scipy import ndimage

    orders = np.arange(1, int(min(rate / 2 - 4, _HIGHEST_HZ) / mains) + 1)
    if not len(orders):
        return np.empty(0), 0.0
    phasors, weights = _demodulated(bins, 2j * np.pi * mains * orders / rate)
    points, bin_s = 4096, bins.shape[1] / rate
    spectra = np.abs(np.fft.fft(phasors.T * weights * np.hanning(len(bins) + 2)[1:-1] ** 0.5, points)) ** 2
    spectra /= np.median(spectra, axis=1, keepdims=True) + 1e-100
    at = np.round(orders[:, None] * _OFFSETS_HZ * bin_s * points).astype(np.intp) % points
    best = np.argmax(np.take_along_axis(spectra, at, axis=1).sum(axis=0))
    # The mains wander, which moves a line's peak by some hundredths of a hertz.
    heights = ndimage.maximum_filter1d(spectra, 41, mode="wrap")[orders - 1, at[:, best]]
    # The fewer bins carry the weight, the less certain is the floor.
    found = heights > _LINE_TO_FLOOR * (1 + 15 * (weights @ weights) / weights.sum() ** 2)
    return (mains + _OFFSETS_HZ[best]) * orders[found], float(heights[found].sum())


def _demodulated(bins: Floats, turns: Phasors) -> tuple[Phasors, Floats]:
    """Each line's complex amplitude in each bin, and each bin's weight: the inverse of its other power.

    `turns` holds i times each line's frequency in radians per sample.
    """
    size = bins.shape[1]
    waves = np.exp(np.outer(np.arange(size), turns))
    basis = np.hstack([np.real(waves), -np.imag(waves)])
    parts = bins @ np.linalg.pinv(basis).T
    power = np.square(bins - parts @ basis.T).mean(axis=1)
    power = np.convolve(np.pad(power, 1, mode="edge"), np.ones(3) / 3, "valid")
    # A bin with next to no power is a gap that was filled, and tells nothing about the hum.
    usable = np.ptp(bins, axis=1) > 1e-9 * np.ptp(bins)
    floor = (np.quantile(power[usable], 0.1) if usable.any() else 0) + 1e-100
    phasors = parts[:, : len(turns)] + 1j * parts[:, len(turns) :]
    at_start = np.exp(-np.outer(size * np.arange(len(bins)), turns))
    return phasors * at_start, usable * floor / (power + floor) + 1e-12


def _smoothed(phasors: Phasors, weights: Floats) -> Phasors:
    """A weighted running mean, of the width that best predicts each bin from the others."""
    candidates = []
    for width in _SMOOTHING_BINS:
        kernel = 1 / np.cosh(np.arange(-10 * width, 10 * width + 1) / width * 1.5)
        total, weight = (
            np.convolve(each, kernel)[10 * width : -10 * width] for each in (weights * phasors, weights)
        )
        from_others = (total - weights * phasors) / (weight - weights + 1e-100)
        candidates.append((weights @ np.abs(phasors - from_others) ** 2, total / weight))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _modulated(phasors: Phasors, turns: Phasors, size: int) -> Floats:
    """The sum of the lines, with their amplitudes interpolated between the bins, for one bin more."""
    middles, at = (np.arange(len(phasors)) + 0.5) * size, np.arange((len(phasors) + 1) * size)
    hum = np.zeros(len(at))
    for line, turn in zip(phasors.T, turns, strict=True):
        wave = np.outer(np.exp(turn * at[::size]), np.exp(turn * at[:size])).ravel()
        hum += (np.interp(at, middles, line) * wave).real
    return hum
