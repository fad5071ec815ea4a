"""An epoch: one channel over about half a minute, with its gaps bridged, filtered and resampled."""

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.features.spans import runs

EPOCH_S = 30  # Long enough to average out the EMG, and short enough for the heart rate to stay the same.
MIN_RATE_HZ = 110  # At this rate or under it, neither the mains nor a beat's shape is resolved.
_MIRRORED_S = 1
_FLAT_S = 0.2


def bridged(x: Floats, rate: float) -> tuple[Floats, NDArray[np.bool_]]:
    """`x` with a straight line across each gap, and which samples lie in neither a gap nor a flat run."""
    usable = np.isfinite(x)
    if not usable.all():
        at = np.flatnonzero(usable)
        x = np.interp(np.arange(len(x)), at, x[at]) if len(at) else np.zeros(len(x))
    flat = runs(x[1:] == x[:-1])
    for first, last in flat[flat[:, 1] - flat[:, 0] >= _FLAT_S * rate]:
        usable[first : last + 1] = False
    return x, usable


class Epoch:
    """The samples `x`, which have no gap, seen at about `new_rate` Hz.

    Attributes:
        rate: The exact new rate in Hz.
    """

    def __init__(self, x: Floats, rate: float, new_rate: float) -> None:
        self._length, self._margin = len(x), round(_MIRRORED_S * rate)
        self._padded = _fast_length(len(x) + 2 * self._margin)
        # The margin before the first sample goes last, where the transform's periodicity puts it.
        after = self._padded - len(x) - self._margin
        padded = np.roll(np.pad(x - x.mean(), (self._margin, after), mode="reflect"), -self._margin)
        self._points = _fast_length(round(self._padded * new_rate / rate))
        self._spectrum = np.fft.rfft(padded, norm="forward")[1 : min(self._padded, self._points) // 2]
        self._hz = np.arange(1, len(self._spectrum) + 1) * rate / self._padded
        self.rate = rate * self._points / self._padded

    def band_passed(self, low: float, high: float) -> Floats:
        """The signal at the new rate, after Butterworth filters of zero phase at these edges in Hz."""
        gain = 1 / ((1 + (low / self._hz) ** 6) * (1 + (self._hz / high) ** 10))
        y = np.fft.irfft(np.r_[0, gain * self._spectrum], self._points, norm="forward")
        return y[: -(-self._length * self._points // self._padded)]

    def at_own_rate(self, y: Floats) -> Floats:
        """A signal at the new rate, as long as those of `band_passed`, resampled to the rate of `x`."""
        bridge = np.linspace(y[-1], y[0], self._points - len(y))
        spectrum = np.fft.rfft(np.r_[y, bridge], norm="forward")[: len(self._spectrum) + 1]
        return np.fft.irfft(spectrum, self._padded, norm="forward")[: self._length]


def _fast_length(n: int) -> int:
    from scipy import fft

    return fft.next_fast_len(n, real=True) or n
