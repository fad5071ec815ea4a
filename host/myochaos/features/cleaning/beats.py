"""The times of the heartbeats in one epoch of EMG.

No shape is assumed, as it depends on the electrodes' place and on the amplifier. The wave that recurs most
often becomes the template of a matched filter. Its matches are heartbeats if they keep a heart's rhythm and
have one shape. Heel strikes and rhythmic contractions keep a rhythm too, but each of them looks different.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.features.cleaning.epoch import MIN_RATE_HZ, Epoch

MIN_SECONDS = 4
_RATE_HZ = 250  # The search runs at this rate, and the offsets below count its points.
_QRS = np.arange(-20, 21)
_BESIDE = np.r_[-70:-30, 30:70]
_MARGIN = 70
# Which band shows the beats best depends on the EMG's spectrum and on the amplifier's high-pass.
_BANDS_HZ = ((4, 16), (9, 28), (18, 42))
_WIDE_BAND_HZ = (8, 110)
_SHORTEST_S, _LONGEST_S = 0.3, 1.7  # The intervals at 200 and at 35 beats a minute.
_MIN_BEATS = 5
_MIN_LIKENESS = 0.7
_SIZES = (0.6, 2.5)  # Of a beat, as a multiple of the template.
_MIN_POWER_TO_NOISE = 2.0
_RHYTHM_TOLERANCE = 0.15
_MIN_REGULAR_SHARE = 0.5  # Of the epoch's time.
# The log-likelihood ratios, heart against chance, of an interval that is regular, too short and too long.
_REGULAR, _EARLY, _LATE = np.log([0.85 / 0.3, 0.05 / 0.35, 0.1 / 0.35])
# A rhythm needs this much evidence, or the lesser amount if the template leaves little of each beat.
_EVIDENCE, _EVIDENCE_IF_ALIKE, _ALIKE_RESIDUAL = 10.0, 4.0, 0.35
_MAX_EXCESS = 0.25


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats' times from the epoch's first sample, their usual interval, and the rhythm's evidence."""

    times_s: Floats
    interval_s: float
    evidence: float


def find_beats(x: Floats, rate: float) -> Beats | None:
    """The heartbeats in `x`, which has no gap, or None if it shows none."""
    if len(x) < MIN_SECONDS * rate or rate <= MIN_RATE_HZ or not (size := np.ptp(x)):
        return None
    epoch, found = Epoch(x / size, rate, _RATE_HZ), []
    for band in _BANDS_HZ:
        at = _matches(np.pad(epoch.band_passed(*band), _MARGIN))
        beats = _in_rhythm((at - _MARGIN) / epoch.rate, len(x) / rate)
        if beats and _have_one_shape(np.pad(epoch.band_passed(*_WIDE_BAND_HZ), _MARGIN), at, beats.evidence):
            found.append(beats)
    return max(found, key=lambda beats: beats.evidence, default=None)


def _matches(y: Floats) -> NDArray[np.intp]:
    """Where the wave that recurs most often lies in `y`. There are none if it does not stand out."""
    noise = _background_power(y)
    at = np.concatenate([_peaks(sign * y / np.sqrt(noise), 2) for sign in (1, -1)])
    if len(at) < _MIN_BEATS:
        return at[:0]
    waves = y[at[:, None] + _QRS]
    products = waves @ waves.T
    energies = products.diagonal()
    likeness = 2 * products / (energies + energies[:, None])  # It is 1 for the same shape and size.
    votes = np.maximum(likeness - _MIN_LIKENESS, 0) * np.log1p(energies / noise[at] / len(_QRS))
    np.fill_diagonal(votes, 0)
    at, power = at[likeness[np.argmax(votes.sum(axis=1))] > _MIN_LIKENESS], 0.0
    for _ in range(3):
        template = np.average(y[at[:, None] + _QRS], axis=0, weights=1 / noise[at])
        power = np.square(template).mean()
        size = np.correlate(y, template, "same") / (template @ template)
        at = _peaks(size * (size < _SIZES[1]), _SIZES[0])
        at = at[(size[at] - 0.5) * power > 0.5 * noise[at]]  # Inside a strong burst, a match means nothing.
        if len(at) < _MIN_BEATS:
            return at[:0]
    return at if power > _MIN_POWER_TO_NOISE * np.median(noise[at]) else at[:0]


def _background_power(y: Floats) -> Floats:
    """The power around each point. It is a percentile over half a second, to which a beat adds little."""
    from scipy import ndimage

    power = np.square(y[_MARGIN:-_MARGIN])
    bins = power[: len(power) // 10 * 10].reshape(-1, 10).mean(axis=1)
    level = ndimage.uniform_filter1d(ndimage.percentile_filter(bins, 40, 13, mode="mirror"), 5)
    middles = _MARGIN + 10 * np.arange(len(level)) + 4.5
    return np.interp(np.arange(len(y)), middles, level) + 1e-6 * power.mean() + 1e-100


def _peaks(score: Floats, height: float) -> NDArray[np.intp]:
    from scipy import signal

    inside = np.pad(score[_MARGIN:-_MARGIN], 1)
    return _MARGIN - 1 + signal.find_peaks(inside, height, distance=_SHORTEST_S * _RATE_HZ)[0]


def _in_rhythm(times_s: Floats, length_s: float) -> Beats | None:
    """The times as beats, if more of their intervals are alike than chance explains."""
    intervals = np.diff(times_s)
    if not (intervals < _LONGEST_S).any():
        return None
    alike = np.abs(np.log(intervals[:, None] / intervals)) < _RHYTHM_TOLERANCE
    regular = alike[np.argmax(alike.sum(axis=1) * (intervals < _LONGEST_S))]
    usual = float(np.median(intervals[regular]))
    evidence = np.where(regular, _REGULAR, np.where(intervals < usual, _EARLY, _LATE)).sum() - _REGULAR
    if evidence < _EVIDENCE_IF_ALIKE or intervals[regular].sum() < _MIN_REGULAR_SHARE * length_s:
        return None
    return Beats(times_s, usual, float(evidence))


def _have_one_shape(wide: Floats, at: NDArray[np.intp], evidence: float) -> bool:
    """Whether subtracting their mean leaves the beats no stronger than the signal beside them."""
    waves, beside = wide[at[:, None] + _QRS], wide[at[:, None] + _BESIDE]
    weights = 1 / (np.square(waves).mean(axis=1) + 1e-100)
    template = np.average(waves, axis=0, weights=weights)
    if np.abs(np.average(beside, axis=0, weights=weights)).max() > _SIZES[0] * np.abs(template).max():
        return False  # The wave comes faster than a heart beats, as from a motor unit or a stimulator.
    power, residual = np.square(template).mean(), np.square(waves - template).mean(axis=1)
    if evidence < _EVIDENCE and np.median(residual) > _ALIKE_RESIDUAL * power:
        return False
    return bool(np.median(residual - np.square(beside).mean(axis=1)) < _MAX_EXCESS * power)
