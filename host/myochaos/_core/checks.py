"""The input checks that every public array function starts with."""

import math
import os
import warnings
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.wording import counted
from myochaos.errors import InputError, MyochaosWarning

Floats = NDArray[np.float64]

MAX_LENGTH = 10**10  # of an array that a function makes; these are 80 GB
MAX_FILTER_RATE = 1e8  # Hz; the filters' memory grows with the rate


def as_signal(x: ArrayLike, min_length: int = 1, name: str = "x") -> Floats:
    """One channel as a contiguous, finite float64 vector. A single row or column counts as a vector.

    The result may be the caller's own array, so never write to it.
    """
    try:
        given = with_mask(x)
        array = np.asarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"got {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    if np.ma.is_masked(given):
        index = int(np.flatnonzero(np.ma.getmaskarray(given))[0])
        raise InputError(f"{name} is masked at index {index}; pass a stretch without gaps")
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim != 1:
        raise InputError(f"{name} must be one channel, of shape (n,); got shape {array.shape}")
    if len(array) < min_length:
        raise InputError(f"{name} needs at least {min_length} samples with these settings; got {len(array)}")
    finite = np.isfinite(array)
    if not finite.all():
        index = int(np.argmin(finite))
        raise InputError(f"{name} holds {array[index]} at index {index}; pass a stretch without gaps")
    return np.require(array, requirements=["C", "A", "W"])


def as_floats(x: ArrayLike, name: str) -> Floats:
    """Real numbers of any shape as float64, with NaN where they are masked. Never write to the result."""
    try:
        given = with_mask(x)
        if given.dtype.kind in "cmMV":
            raise TypeError(f"got {given.dtype}")
        return np.asarray(np.ma.filled(given.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers, in rows of one length: {error}") from None


def with_mask(x: ArrayLike) -> NDArray[Any]:
    """`np.asarray`, except that a masked array keeps its mask, and so does a list of masked arrays."""
    if isinstance(x, np.ma.MaskedArray):
        return x
    if isinstance(x, list | tuple) and any(isinstance(item, np.ma.MaskedArray) for item in x):
        return np.ma.stack(list(x))
    return np.asarray(x)


def check_orientation(name: str, samples: int, channels: int, layout: str, most: int = 0) -> None:
    """Warn of an array with more channels than samples, and refuse it if it has over `most` channels.

    A short piece from an electrode grid has that shape too, which is why not every such array is refused.
    By default `most` is 32 times the samples, and at least the 512 channels of a large grid.
    """
    if not 0 < samples < channels:
        return
    text = (
        f"{name} has {channels} channels of {counted(samples, 'sample')} each, and its shape must "
        f"be {layout}; if its axes are swapped, transpose it"
    )
    if channels > (most or max(512, 32 * samples)):
        raise InputError(text)
    warnings.warn(text, MyochaosWarning, stacklevel=4)


def as_path(value: object, name: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"`{name}` must be a path; got {type(value).__name__}")
    return Path(value)


def as_count(value: object, name: str, minimum: int = 1, most: float = math.inf) -> int:
    """A whole number of at least `minimum`, and at most `most`."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or int(value) < minimum:  # pyright: ignore[reportArgumentType]
        raise InputError(f"{name} must be a whole number of at least {minimum}; got {value!r}")
    _check_at_most(value, name, most)
    return int(value)  # pyright: ignore[reportArgumentType]


def as_positive(value: object, name: str, most: float = math.inf) -> float:
    """A finite number above zero, and at most `most`."""
    if isinstance(value, bool) or not 0 < to_float(value) < math.inf:
        raise InputError(f"{name} must be a finite number above 0; got {value!r}")
    _check_at_most(value, name, most)
    return to_float(value)


def _check_at_most(value: object, name: str, most: float) -> None:
    if to_float(value) > most:
        raise InputError(f"{name} must be at most {most:g}; got {value!r}")


def to_float(value: object) -> float:
    """`float` for a range check: what is no real number is NaN, and an integer that is too large infinite."""
    try:
        return float(value) if isinstance(value, Real) else math.nan
    except OverflowError:
        return -math.inf if value < 0 else math.inf  # pyright: ignore[reportOperatorIssue]


def to_samples(seconds: float, rate: float) -> int:
    """A duration in samples. One that is longer than any signal is cut to a count that NumPy can index."""
    return round(min(seconds * rate, 2**53))
