"""How far a front end moves the window features of typical EMG."""

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.warn import without_warnings
from myochaos.features.windows import NAMES, window_features
from myochaos.measuring.amplifier.response import Response
from myochaos.measuring.amplifier.silence import filled

EMG_RMS_MV = 0.2
UNITS: dict[str, str] = dict(zip(NAMES, ("%", "Hz", "", ""), strict=True))

_LOW_HZ, _HIGH_HZ = 60, 120


def emg_spectrum(hz: Floats) -> Floats:
    """The amplitude spectrum of surface EMG in the model of Shwedyk, Balasubramanian and Scott (1977)."""
    return _HIGH_HZ**2 * hz / (np.sqrt(hz**2 + _LOW_HZ**2) * (hz**2 + _HIGH_HZ**2))


def feature_shifts(response: Response, silence: Floats, rate: float, level_mv: float) -> dict[str, float]:
    """The mean change of each feature when Gaussian EMG passes the response and gains the recorded silence.

    The passband's gain is taken out, so the change of RMS is in % of what a flat response would give.
    """
    size = len(silence)
    hz = np.arange(size // 2 + 1, dtype=np.float64) * rate / size
    spectrum = emg_spectrum(hz) * np.exp(2j * np.pi * np.random.default_rng(0).random(len(hz)))
    spectrum *= EMG_RMS_MV / level_mv / np.fft.irfft(spectrum, size).std()
    passed = spectrum * np.interp(hz, response.hz, response.gains) / response.gain
    both = np.c_[np.fft.irfft(spectrum, size), np.fft.irfft(passed, size) + filled(silence) / response.gain]
    with without_warnings():  # They would be about our signal, not the user's.
        ideal, real = window_features(both, rate).values.mean(axis=0)
    shifts = real - ideal
    shifts[0] *= 100 / ideal[0]
    return dict(zip(NAMES, shifts.tolist(), strict=True))
