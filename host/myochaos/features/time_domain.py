"""Hudgins's four time-domain features, the usual set in myoelectric control."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.checks import Floats, as_signal, to_float
from myochaos._core.standardize import rescaled
from myochaos.errors import InputError


def mean_absolute_value(x: ArrayLike) -> float:
    """Mean absolute value (MAV), also called average rectified value: a measure of amplitude.

    The mean is not removed, so filter a signal that has an offset first, as `condition` does.

    Args:
        x: One channel, shape (n_samples,), in any unit.

    Returns:
        The mean of |x|, in the unit of `x`.

    References:
        Hudgins, Parker and Scott, "A new strategy for multifunction myoelectric control", IEEE Transactions
        on Biomedical Engineering, 1993.

    Examples:
        >>> myochaos.mean_absolute_value([1, -2, 3])
        2.0
    """
    return float(mean_absolute_values(as_signal(x)))


def waveform_length(x: ArrayLike) -> float:
    """Waveform length (WL): the summed size of the steps between samples.

    It grows with amplitude, with frequency and with the length of `x`.

    Args:
        x: One channel, shape (n_samples,), in any unit.

    Returns:
        The sum of |x[i + 1] - x[i]|, in the unit of `x`.

    References:
        Hudgins, Parker and Scott, "A new strategy for multifunction myoelectric control", IEEE Transactions
        on Biomedical Engineering, 1993.

    Examples:
        >>> myochaos.waveform_length([1, -2, 3])
        8.0
    """
    return float(waveform_lengths(as_signal(x, min_length=2)))


def zero_crossings(x: ArrayLike, threshold: float = 0.0) -> int:
    """Zero crossings (ZC): how often successive samples have opposite signs. It follows the frequency.

    The mean is not removed, and a sample that is exactly 0 has no sign.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        threshold: The smallest step that counts, in the unit of `x`. Set it above the noise at rest.

    Returns:
        The number of crossings.

    References:
        Hudgins, Parker and Scott, "A new strategy for multifunction myoelectric control", IEEE Transactions
        on Biomedical Engineering, 1993.

    Examples:
        >>> myochaos.zero_crossings([1, -2, 3]), myochaos.zero_crossings([1, -2, 3], threshold=4)
        (2, 1)
    """
    return int(count_crossings(as_signal(x, min_length=2), _as_threshold(threshold)))


def slope_sign_changes(x: ArrayLike, threshold: float = 0.0) -> int:
    """Slope sign changes (SSC): how many samples lie above both neighbours, or below both.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        threshold: A sample counts only if it is at least this far from one neighbour, in the unit of `x`.

    Returns:
        The number of such turning points.

    References:
        Hudgins, Parker and Scott, "A new strategy for multifunction myoelectric control", IEEE Transactions
        on Biomedical Engineering, 1993.

    Examples:
        >>> myochaos.slope_sign_changes([1, -2, 3, 4, 0])
        2
    """
    return int(count_turns(as_signal(x, min_length=3), _as_threshold(threshold)))


# These four take windows of shape (..., n_samples) and check nothing.


def mean_absolute_values(windows: Floats) -> Floats:
    scaled, exponent = rescaled(windows)
    return np.ldexp(np.abs(scaled).mean(axis=-1), exponent)


def waveform_lengths(windows: Floats) -> Floats:
    return np.abs(np.diff(windows)).sum(axis=-1)


def count_crossings(windows: Floats, threshold: float = 0.0) -> NDArray[np.intp]:
    return (_sign_changes(windows) & (np.abs(np.diff(windows)) >= threshold)).sum(axis=-1)


def count_turns(windows: Floats, threshold: float = 0.0) -> NDArray[np.intp]:
    steps = np.diff(windows)
    is_large = np.abs(steps) >= threshold
    return (_sign_changes(steps) & (is_large[..., 1:] | is_large[..., :-1])).sum(axis=-1)


def _sign_changes(values: Floats) -> NDArray[np.bool_]:
    """Whether each value and the next along the last axis have opposite signs."""
    signs = np.sign(values)
    return signs[..., 1:] * signs[..., :-1] < 0


def _as_threshold(value: object) -> float:
    if isinstance(value, bool) or not 0 <= to_float(value) < math.inf:
        raise InputError(f"threshold must be a finite number of at least 0; got {value!r}")
    return to_float(value)
