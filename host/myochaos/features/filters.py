"""The Butterworth band-pass and the mains notch, as the conditioning and the zero-phase filter use them."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats, to_float
from myochaos.errors import InputError
from myochaos.features.spans import runs

Band = tuple[float, float]

EMG_BAND: Band = (20.0, 450.0)
_NOTCH_QUALITY = 30


def as_band(band: object, name: str = "band") -> Band:
    """The edges (low, high) in Hz, checked. An edge at 0 is left out of the filter."""
    edges = list(band) if isinstance(band, Sequence | np.ndarray) and np.ndim(band) == 1 else []
    if len(edges) != 2 or not all(isinstance(edge, Real) for edge in edges):
        raise InputError(f"{name} must be two frequencies in Hz, (low, high); got {band!r}")
    low, high = to_float(edges[0]), to_float(edges[1])
    if not 0 <= low < (high or math.inf):
        raise InputError(f"{name} needs 0 <= LOW < HIGH, or 0 to omit an edge; got {low:g} and {high:g}")
    return low, high


def band_sections(rate: float, band: Band, notch: int = 0) -> Floats:
    """A 4th-order high-pass and low-pass and a notch, as second-order sections (n_sections, 6).

    An edge at 0 is left out, and so is an upper edge at or above half the rate.
    """
    from scipy import signal

    low, high = band
    if notch not in (0, 50, 60):
        raise InputError(f"notch must be 0 (none), 50 or 60; got {notch!r}")
    if rate <= 2 * max(low, notch):
        stage = f"{notch} Hz notch" if notch > low else f"{low:g} Hz high-pass"
        raise InputError(f"rate must be above {2 * max(low, notch):g} Hz for the {stage}; got {rate:g}")
    edges = (low, "highpass"), (high, "lowpass")
    sections = [signal.butter(4, hz, kind, fs=rate, output="sos") for hz, kind in edges if 0 < hz < rate / 2]
    if notch:
        sections.append(np.concatenate(signal.iirnotch(notch, _NOTCH_QUALITY, fs=rate)))
    return np.vstack([np.empty((0, 6)), *map(np.asarray, sections)])


def zero_phase(x: Floats, sections: Floats, padding: int) -> Floats:
    """Filter `x` (n,) forwards and backwards, so that no wave is delayed or distorted.

    Each run between gaps has its mean removed and is filtered by itself, with up to `padding` samples
    mirrored at its ends. Gaps stay NaN.
    """
    from scipy import signal

    filtered = np.full(len(x), np.nan)
    for first, stop in runs(np.isfinite(x)):
        run = x[first:stop] - x[first:stop].mean()
        if len(sections):
            try:
                run = signal.sosfiltfilt(sections, run, padlen=min(len(run) - 1, padding))
            except np.linalg.LinAlgError:  # A pole has been rounded to 1.
                raise InputError(
                    f"an edge of {argument('band')} is too close to 0 Hz for this rate; 0 omits an edge"
                ) from None
        filtered[first:stop] = run
    return filtered
