"""Which unmarked channels are too slow for raw EMG, whose power lies between about 20 and 450 Hz."""

import numpy as np

from myochaos._core.checks import Floats
from myochaos.io.recording import Recording

_EMG_FROM_HZ = 20
_MIN_RATE_HZ = 100  # below this, the EMG band is too narrow to compare with
_PROBE_BLOCKS = 60
_MIN_BLOCK_S = 0.25
_SLOW_SHARE, _DRIFT_SHARE, _BROADBAND_SHARE = 0.98, 0.9, 0.5


def find_slow(recording: Recording, unmarked: list[bool]) -> tuple[list[int], list[int]]:
    """The indices of the `unmarked` channels that are plainly not raw EMG, and of those that may not be.

    The first kind is slow even within a second, beside a channel that looks like raw EMG; a file of
    envelopes alone is read whole. The second moves mostly from one second to the next, as a noisy force
    does, but so does DC-coupled EMG with a drifting electrode.
    """
    samples, rate = recording.samples, recording.rate
    if not any(unmarked) or rate < _MIN_RATE_HZ or len(samples) < _MIN_BLOCK_S * rate:
        return [], []
    within, overall = np.array([_slow_shares(column, rate) for column in samples.T]).T
    # The quality check reports a channel that is slow within a second, so that needs no doubt here.
    slow = (within >= _SLOW_SHARE) & (within < _BROADBAND_SHARE).any() & unmarked
    drifting = (overall >= _DRIFT_SHARE) & (within < _DRIFT_SHARE) & unmarked
    return np.flatnonzero(slow).tolist(), np.flatnonzero(drifting).tolist()


def _slow_shares(column: Floats, rate: float) -> tuple[float, float]:
    """The share of the power under 20 Hz, without and with each second's level and trend. NaN if flat."""
    length = min(len(column), round(rate))
    count = min(_PROBE_BLOCKS, len(column) // length)
    starts = np.linspace(0, len(column) - length, count).astype(int)
    blocks = np.array([column[start : start + length] for start in starts])
    blocks = blocks[(np.abs(blocks) < 1e100).all(axis=1)]
    total = float(blocks.var()) if len(blocks) else 0.0
    ramp = np.arange(length) - (length - 1) / 2
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    blocks -= np.outer(blocks @ ramp / (ramp @ ramp), ramp)
    power = (np.abs(np.fft.rfft(blocks * np.hanning(length))) ** 2).sum(axis=0)
    if not total or not power.any():
        return np.nan, np.nan
    within = float(power[np.fft.rfftfreq(length, 1 / rate) < _EMG_FROM_HZ].sum() / power.sum())
    return within, 1 - (1 - within) * float(blocks.var()) / total
