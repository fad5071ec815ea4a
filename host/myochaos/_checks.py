"""The input checks that every public array function starts with."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos.errors import InputError

Floats = NDArray[np.float64]


def as_signal(x: ArrayLike, min_length: int = 1, name: str = "x") -> Floats:
    """One channel as a contiguous, finite float64 vector. A single row or column counts as a vector.

    The result may be the caller's own array, so never write to it.
    """
    if np.ma.is_masked(x):
        index = int(np.flatnonzero(np.ma.getmaskarray(np.ma.asarray(x)))[0])
        raise InputError(f"{name} is masked at index {index}; pass a stretch without gaps")
    try:
        array = np.asarray(x)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"got {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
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


def as_count(value: object, name: str, minimum: int = 1) -> int:
    """A whole number of at least `minimum`."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or int(value) < minimum:  # pyright: ignore[reportArgumentType]
        raise InputError(f"{name} must be a whole number of at least {minimum}; got {value!r}")
    return int(value)  # pyright: ignore[reportArgumentType]


def as_positive(value: object, name: str) -> float:
    """A finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a finite number above 0; got {value!r}")
    return float(value)
