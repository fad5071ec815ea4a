"""The amplitude of each channel in bins of 20 ms, without mains hum, heartbeats and motion.

Hum is removed by a comb filter: each sample minus the signal one mains period earlier. That cancels the
harmonics too, and it forgets a burst after one period, whereas a notch would ring on for tenths of a second
and blur the offset. The comb is used only on a channel whose rest it makes clearly quieter.

Heartbeats and motion have little power above 60 Hz, where EMG has a quarter or more of its own. A channel
that shows such slow events is measured above 60 Hz. Others keep the whole band, which times an edge better.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.errors import InputError
from myochaos.features.conditioning import GapFiller, pieces
from myochaos.features.filters import EMG_BAND, Band, band_sections

SETTLING_S = 0.1  # Hum that starts suddenly, as after a gap, passes the filters for this long.
_LARGEST = 1e152
_BIN_S = 0.02
_EVALUATED_HZ = 1000  # At higher sampling rates the filtered signal is only looked at this often.
_INTERPOLATION_TAPS = 8
_REST_QUANTILE = 0.2
_MIN_COMB_GAIN_DB = 2.0
_RANGE_DB = 80.0  # Levels further under the strongest are rounding errors of the filters.
_UPPER_BAND_HZ = 60
_SLOW_BINS = 3
# A slow event stands this far above the rest, and this far above its own level in the upper band.
_SLOW_RISE_DB, _SLOW_TILT_DB = 6.0, 11.0
_LEAK_DB = 20.0
_SLOW_SHARE, _SLOW_S = 0.02, 5.0  # Slow events that fill either this share or this time decide the band.


@dataclass(frozen=True, eq=False)
class Levels:
    """One channel's amplitude over time.

    Attributes:
        rate: The sampling rate in Hz.
        n_samples: The length of the recording.
        size: The samples in each bin. A last, short bin is dropped.
        db: The power in each bin in dB, shape (n_bins,). It is NaN where it is not known.
        missing: Whether each bin touches a gap.
        flat: Whether the raw signal is constant in each bin.
        mains_hz: The frequency of the hum that was removed, or 0.
        band: The band in which the power was measured, in Hz.
    """

    rate: float
    n_samples: int
    size: int
    db: Floats
    missing: NDArray[np.bool_]
    flat: NDArray[np.bool_]
    mains_hz: int
    band: Band


class LevelMeter:
    """Builds each channel's `Levels` from blocks of raw samples (n, channels), whatever their sizes."""

    def __init__(self, rate: float, channels: int, band: Band = EMG_BAND) -> None:
        self._rate, self._size = rate, max(2, round(_BIN_S * rate))
        upper = min(_UPPER_BAND_HZ, rate / 4, band[1] / 2 or math.inf)
        self._bands = [band, (upper, band[1])] if upper > band[0] else [band]
        self._sections = [band_sections(rate, each) for each in self._bands]
        self._states = [np.zeros((len(sections), 2, channels)) for sections in self._sections]
        self._gap_filler = GapFiller(channels)
        self._mains = [0, *(hz for hz in (50, 60) if rate / hz >= _INTERPOLATION_TAPS / 2)]
        self._history = np.zeros((comb_memory(rate), len(self._bands), channels))
        self._waiting = np.empty((0, channels))
        self._count = 0
        self._db = [np.empty((len(self._mains), 0, len(self._bands), channels), np.float32)]
        self._flags = [np.empty((2, 0, channels), bool)]

    def feed(self, block: NDArray[np.generic]) -> None:
        from scipy import signal

        for piece in pieces(block):
            self._count += len(piece)
            if (peak := float(np.abs(piece[np.isfinite(piece)], dtype=float).max(initial=0))) > _LARGEST:
                raise InputError(
                    f"the signal reaches {peak:.3g}, and values above {_LARGEST:g} are too large to square; "
                    "check how the file was written, or scale the signal"
                )
            raw = np.concatenate([self._waiting, piece])
            whole = len(raw) // self._size * self._size
            raw, self._waiting = raw[:whole], raw[whole:].copy()
            if not whole:
                continue
            bins = raw.reshape(-1, self._size, raw.shape[1])
            self._flags.append(np.stack([~np.isfinite(bins).all(axis=1), (bins == bins[:, :1]).all(axis=1)]))
            filled, x = self._gap_filler.push(raw), np.pad(self._history, ((0, whole), (0, 0), (0, 0)))
            for k, sections in enumerate(self._sections):
                x[-whole:, k], self._states[k] = signal.sosfilt(sections, filled, 0, self._states[k])
            self._history = x[whole:].copy()
            within = np.arange(0, self._size, max(1, int(self._rate / _EVALUATED_HZ)))
            at = len(self._history) + np.arange(0, whole, self._size)[:, None] + within
            power = np.array([np.square(without_hum(x, at, self._rate, hz)).mean(1) for hz in self._mains])
            self._db.append(10 * np.log10(np.maximum(power, 1e-300)).astype(np.float32))

    def result(self) -> list[Levels]:
        db, (missing, flat) = np.concatenate(self._db, axis=1), np.concatenate(self._flags, axis=1)
        return [self._levels(db[..., c], missing[:, c], flat[:, c]) for c in range(db.shape[-1])]

    def _levels(self, db: NDArray[np.float32], missing: NDArray[np.bool_], flat: NDArray[np.bool_]) -> Levels:
        """`db` has the shape (combs, bins, bands). This chooses one comb and one band."""
        combs, slow, usable = [0], None, ~missing & ~flat
        if usable.any():
            db = np.maximum(db, db[0, usable].max() - _RANGE_DB)
            rest = np.quantile(db[:, usable], _REST_QUANTILE, axis=1)
            rest[0] -= _MIN_COMB_GAIN_DB
            combs = np.argmin(rest, axis=0).tolist()
            slow = _slow_events(db[combs[0], :, 0], db[combs[0], :, -1], usable, self._size / self._rate)
        band = 0 if slow is None else -1
        level, mains_hz = db[combs[band], :, band].astype(np.float64), self._mains[combs[band]]
        if slow is not None:
            level[slow] = np.minimum(level[slow], np.quantile(level[usable], _REST_QUANTILE))
        settling = math.ceil(SETTLING_S * self._rate / self._size)
        level[unsettled(missing, settling) if mains_hz else missing] = np.nan
        return Levels(self._rate, self._count, self._size, level, missing, flat, mains_hz, self._bands[band])


def _slow_events(
    whole_db: NDArray[np.float32], upper_db: NDArray[np.float32], usable: NDArray[np.bool_], bin_s: float
) -> NDArray[np.bool_] | None:
    """The bins whose upper band holds only the edge of a slow event, or None if such events are few."""
    from scipy import ndimage

    whole, upper = (
        10 * np.log10(ndimage.convolve1d(10 ** (db.astype(np.float64) / 10), np.ones(_SLOW_BINS)))
        for db in (whole_db, upper_db)
    )
    raised = usable & (whole > np.quantile(whole[usable], _REST_QUANTILE) + _SLOW_RISE_DB)
    count = np.sum(raised & (whole > upper + _SLOW_TILT_DB))
    return whole > upper + _LEAK_DB if count >= min(_SLOW_SHARE * usable.sum(), _SLOW_S / bin_s) else None


def unsettled(missing: NDArray[np.bool_], length: int) -> NDArray[np.bool_]:
    """`missing`, together with the `length` items after the start and after each gap."""
    index = np.arange(len(missing))
    return index - np.maximum.accumulate(np.where(missing, index, -1)) <= length


def comb_memory(rate: float) -> int:
    """How many earlier samples `without_hum` may need."""
    return int(rate / 50) + _INTERPOLATION_TAPS


def without_hum(x: Floats, at: NDArray[np.intp], rate: float, mains_hz: int) -> Floats:
    """The comb filter's output at the indices `at` of `x`. It leaves the power of broadband noise as it is.

    A mains period is seldom a whole number of samples, so the earlier value is a Lagrange interpolation.
    """
    if not mains_hz:
        return x[at]
    period = rate / mains_hz
    lags = int(period) + 1 - _INTERPOLATION_TAPS // 2 + np.arange(_INTERPOLATION_TAPS)
    output = x[at]
    for lag in lags:
        others = lags[lags != lag]
        if weight := np.prod((period - others) / (lag - others)):
            output -= weight * x[at - lag]
    return output / math.sqrt(2)
