"""The features as a step of a scikit-learn pipeline."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from myochaos._core.checks import Floats, as_floats, as_positive, check_orientation
from myochaos._core.parallel import spread
from myochaos.errors import InputError
from myochaos.features.catalog import as_names, columns_of, measure_windows, min_length
from myochaos.features.dq import DqScale

_BATCH = 32


class FeatureExtractor(TransformerMixin, BaseEstimator):
    """A scikit-learn transformer from windows of EMG to a table of features.

    The windows are not filtered, so `condition` the recording first. The table has a row for each window, and
    the columns `ch1_rms`, `ch1_mf`, ..., `ch2_rms`, ... An undefined feature, as in a flat window, is NaN.

    Args:
        features: Any of rms, mf, fuzzyen, det, mnf, mav, wl, zc, ssc, sampen, apen, dq, lam, entr and width.
            `dq` gives the columns d1 to d20. It alone learns in `fit`: its delay, and each channel's radii.
        rate: Sampling rate of the windows, in Hz.
        channels: The channels' names, which start the columns' names. By default ch1, ch2, ...

    Attributes:
        features, rate, channels: As given.

    References:
        MAV, WL, ZC and SSC: Hudgins, Parker and Scott, "A new strategy for multifunction myoelectric
        control", IEEE Transactions on Biomedical Engineering, 1993.

    Examples:
        >>> extractor = myochaos.FeatureExtractor(["rms", "zc"], channels=["flexor"])
        >>> extractor.fit_transform([[3, -3, 3, -3]]).tolist(), extractor.get_feature_names_out().tolist()
        ([[3.0, 3.0]], ['flexor_rms', 'flexor_zc'])
    """

    def __init__(
        self,
        features: Sequence[str] = ("rms", "mf", "fuzzyen", "det"),
        rate: float = 1000.0,
        channels: Sequence[str] | None = None,
    ) -> None:
        self.features, self.rate, self.channels = features, rate, channels

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Note the shape of the windows and, for `dq`, learn the delay and the radii.

        Args:
            X: Conditioned windows, shape (n_windows, n_channels, n_samples), or (n_windows, n_samples) for
                one channel, in any unit.
            y: Ignored. A pipeline passes the labels here.

        Returns:
            This extractor.
        """
        names, windows = as_names(self.features), _as_windows(X)
        count, length = windows.shape[1:]
        if self.channels is None:  # with names, the count of channels is checked below
            check_orientation("X", length, count, "(windows, channels, samples)")
        for name in names:
            if length < (least := max(4, min_length([name]))):  # A shorter axis is that of the channels.
                raise InputError(f"{name} needs windows of at least {least} samples; got {length}")
        channels = [f"ch{n + 1}" for n in range(count)] if self.channels is None else self.channels
        if isinstance(channels, str) or len(channels) != count:
            raise InputError(f"channels must be a list of {count} names; got {channels!r}")
        self._rate, self._names, self._shape = as_positive(self.rate, "rate"), names, (count, length)
        self._dq = DqScale.fit(list(windows)) if "dq" in names else None
        self._columns = [f"{each}_{part}" for each in channels for name in names for part in columns_of(name)]
        self.n_features_in_ = np.shape(X)[1]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Compute the features of each window.

        Args:
            X: Conditioned windows with the channels, length and unit of those given to `fit`.

        Returns:
            The features, shape (n_windows, n_columns), in the order of `get_feature_names_out`.
        """
        check_is_fitted(self)
        windows = _as_windows(X)
        if windows.shape[1:] != self._shape:
            raise InputError(
                f"X must have the (channels, samples) of the fit, {self._shape}; got {windows.shape[1:]}"
            )
        batches = [windows[start : start + _BATCH] for start in range(0, len(windows), _BATCH)]
        return np.vstack(spread(self._rows, batches, "Features"))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Name the columns that `transform` returns.

        Args:
            input_features: Ignored, because the input's columns are samples and have no names.

        Returns:
            The names, shape (n_columns,).
        """
        check_is_fitted(self)
        return np.array(self._columns, object)

    def _rows(self, windows: Floats) -> Floats:
        parts = [
            self._dq.measure(windows)
            if self._dq and name == "dq"
            else measure_windows(name, windows, self._rate)
            for name in self._names
        ]
        return np.concatenate(parts, axis=2).reshape(len(windows), -1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def _as_windows(X: ArrayLike) -> Floats:
    windows = as_floats(X, "X")
    if windows.ndim not in (2, 3) or not windows.size:
        raise InputError(
            f"X must have shape (windows, channels, samples) or (windows, samples); got shape {windows.shape}"
        )
    if len(bad := np.argwhere(~np.isfinite(windows))):
        index = tuple(bad[0].tolist())
        raise InputError(f"X holds {windows[index]} at index {index}; leave out the windows in a gap")
    return windows if windows.ndim == 3 else windows[:, None]
