"""What a model measures in conditioned windows, of shape (n_windows, n_channels, n_samples)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myowire.decisions import mains_lags

CORRELATION_SHRINK = 0.99  # This keeps the transform of twin channels finite.
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Inputs:
    """`measure` gives the features of windows. The first `levels` of them are logs of amplitudes."""

    measure: Callable[[Floats], Floats]
    centre: Floats
    levels: int
    limit: Floats | float = np.inf

    def centred(self, features: Floats) -> Floats:
        return np.clip(features - self.centre, -self.limit, self.limit)

    def amplitudes(self, centred: Floats) -> Floats:
        """The geometric mean over the channels, relative to that of `centre`, shape (n_windows, 1)."""
        return np.exp(centred[:, : self.levels].mean(axis=1, keepdims=True))


def feature_count(channels: int) -> int:
    return 1 + 5 * channels + channels * (channels - 1)


def steady_features(channels: int) -> NDArray[np.intp]:
    """The numbers of the features other than R - A, the spikiness, which every onset distorts."""
    return np.r_[: 1 + 3 * channels, 1 + 5 * channels : feature_count(channels)]


def model_features(windows: Floats) -> Floats:
    """The features that `train` fits a model to, shape (n_windows, n_features).

    From the third sample on, x is the signal, d its first difference and e its second. A is the log of the
    mean absolute value, and R the log of the RMS. The features are: the level, which is the mean of A(d) over
    the channels; for each channel A(d) - level, then A(x) - A(d), A(e) - A(d), R(x) - A(x) and R(e) - A(e);
    and for each pair of channels atanh(0.99 r), with r the correlation about 0 of x and then of e.

    So only the level changes with the effort, and x and e stand for a low and a high band.
    """
    x, d, e = windows[..., 2:], np.diff(windows)[..., 1:], np.diff(windows, 2)
    a_x, a_d, a_e = (log_size(np.abs(each).mean(axis=2)) for each in (x, d, e))
    r_x, r_e = (log_size(np.linalg.norm(each, axis=2) / np.sqrt(x.shape[2])) for each in (x, e))
    level = a_d.mean(axis=1, keepdims=True)
    shapes = a_d - level, a_x - a_d, a_e - a_d, r_x - a_x, r_e - a_e
    return np.hstack([level, *shapes, correlations(x), correlations(e)])


def mains_hum(x: Floats, rate: float) -> tuple[Floats, Floats]:
    """The RMS of what repeats with 50 or 60 Hz, and its share of the power, each (n_windows, n_channels).

    The power is the mean product of the signal with itself one of `mains_lags` later, whichever is greater.
    The windows have lost their first two samples, as for the features.
    """
    power, count = np.zeros(x.shape[:2]), x.shape[2]
    for lag_ms in mains_lags(round((count + 2) * 1000 / rate)):
        if 0 < (lag := round(lag_ms * rate / 1000)) < count:
            power = np.maximum(power, np.einsum("wcs,wcs->wc", x[..., lag:], x[..., :-lag]) / (count - lag))
    return np.sqrt(power), power / np.maximum(np.mean(x * x, axis=2), _TINY**2)


def log_size(sizes: Floats) -> Floats:
    return np.log(np.maximum(sizes, _TINY))


def correlations(x: Floats) -> Floats:
    unit = x / np.maximum(np.linalg.norm(x, axis=2, keepdims=True), _TINY)
    first, second = np.triu_indices(x.shape[1], 1)
    return np.arctanh(CORRELATION_SHRINK * (unit @ unit.transpose(0, 2, 1))[:, first, second])
