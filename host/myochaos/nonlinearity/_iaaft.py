"""Iterated amplitude-adjusted Fourier transform (IAAFT) surrogates (Schreiber and Schmitz, 1996).

Each iteration imposes the spectrum and then the values, by rank. Two things make it cheap. The FFTs run in
single precision on several surrogates at once: their rounding is far smaller than what the rank step
changes, and the result takes its values from the signal itself. And the ranks come from one direct sort of
64-bit keys, each a value's bits above its index, where the usual method takes two indirect sorts.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myochaos._core.checks import Floats
from myochaos._core.jit import kernel
from myochaos._core.standardize import standardized

MAX_ITERATIONS = 1000
_INDEX_BITS = 0xFFFFFFFF

Singles = NDArray[np.float32]


def iaaft(x: Floats, rngs: Sequence[np.random.Generator], rounds: int = MAX_ITERATIONS) -> Floats:
    """One surrogate for each generator, iterated from a shuffle until its spectrum gets no closer."""
    n = len(x)
    unit = standardized(x).astype(np.float32)
    amplitudes = np.abs(np.asarray(fft.rfft(unit)))
    amplitudes[0] = 0
    sorted_unit, values = np.sort(unit), np.sort(x)

    result = np.empty((len(rngs), n))
    rows = np.arange(len(rngs))
    current = np.stack([rng.permutation(unit) for rng in rngs])
    keys = np.empty(current.shape, np.int64)
    errors = np.full(len(rngs), np.inf)
    for remaining in range(rounds - 1, -1, -1):
        spectra = np.asarray(fft.rfft(current))
        previous, errors = errors, np.empty(len(spectra))
        _impose_amplitudes(spectra.view(np.float32), amplitudes, errors)
        _pack_sort_keys(np.asarray(fft.irfft(spectra, n)).view(np.int32), keys)
        keys.sort()
        _assign_by_rank(keys, sorted_unit, current)
        improving = (errors < previous) & (remaining > 0)
        if not improving.all():
            for row, order in zip(rows[~improving], keys[~improving] & _INDEX_BITS, strict=True):
                result[row, order] = values
            rows, current = rows[improving], current[improving]
            keys, errors = keys[improving], errors[improving]
            if not len(rows):
                break
    return result


@kernel(allocates=False, fastmath=True)
def _impose_amplitudes(spectra: Singles, amplitudes: Singles, errors: Floats) -> None:
    """Rescale each bin (real and imaginary parts in turn) in place, and write each row's squared error."""
    for row in range(len(spectra)):
        parts = spectra[row]
        error = 0.0
        for k in range(len(amplitudes)):
            real, imaginary = parts[2 * k], parts[2 * k + 1]
            size = np.sqrt(real * real + imaginary * imaginary)
            difference = size - amplitudes[k]
            error += difference * difference
            gain = amplitudes[k] / max(size, np.float32(1e-15))
            parts[2 * k] = real * gain if size > 0 else amplitudes[k]  # an empty bin has no phase to keep
            parts[2 * k + 1] = imaginary * gain
        errors[row] = error


@kernel(allocates=False)
def _pack_sort_keys(bits: NDArray[np.int32], keys: NDArray[np.int64]) -> None:
    """Build integers that sort as the floats do, with each sample's index in the low 32 bits.

    Read as an integer, a negative float grows with its magnitude, so its low 31 bits are inverted.
    """
    for row in range(len(bits)):
        for i in range(bits.shape[1]):
            word = np.int64(bits[row, i])
            keys[row, i] = (word ^ ((word >> 31) & 0x7FFFFFFF)) << 32 | i


@kernel(allocates=False)
def _assign_by_rank(keys: NDArray[np.int64], sorted_unit: Singles, out: Singles) -> None:
    """Give the sample of each rank the signal's value of that rank."""
    for row in range(len(keys)):
        for rank in range(len(sorted_unit)):
            out[row, keys[row, rank] & _INDEX_BITS] = sorted_unit[rank]
