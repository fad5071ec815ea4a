"""From raw samples to the 1 kHz, high-passed signal that the window features are computed on."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.checks import MAX_FILTER_RATE, Floats, as_count, as_positive, check_orientation, with_mask
from myochaos._core.jit import kernel
from myochaos.errors import InputError, MyochaosWarning
from myochaos.features.filters import Band, as_band, band_sections
from myochaos.features.resample import Resampler

FEATURE_RATE = 1000
HIGH_PASS_HZ = 20
BOARD_BAND: Band = (float(HIGH_PASS_HZ), 0.0)
_PIECE_VALUES = 1 << 18


def settling_seconds(notch: int = 0) -> float:
    """How long the conditioning filters need to settle after a gap. Windows in that time are skipped.

    Args:
        notch: The frequency of the mains notch in Hz, or 0 for none. A narrow notch rings for longer.

    Returns:
        The time in seconds.

    Examples:
        >>> myochaos.features.settling_seconds(notch=50)
        3.0
    """
    return 3.0 if notch else 0.5


class Conditioner:
    """Filters a stream as the board does. The output does not depend on how the stream is cut into blocks.

    Each channel has its first sample subtracted, is resampled to 1 kHz, and passes a causal 4th-order
    Butterworth filter at each edge of `band` and then the notch, if there is one. A rate under 1 kHz is kept,
    with a warning. During a gap (NaN or infinity) a channel holds its last valid sample.

    Args:
        rate: The sampling rate of the input in Hz.
        channels: The number of channels.
        notch: The mains frequency to remove, in Hz: 50, 60, or 0 for none.
        band: The edges of the band-pass in Hz, as in `condition`.

    Attributes:
        rate: The sampling rate of the output in Hz.
        ratio: The number of input samples for each output sample.
        channels: The number of channels.
        filter_sections: The filters as second-order sections, shape (n_sections, 6).
        settling_s: How long the filters need to settle after a gap, in seconds.

    Examples:
        >>> conditioner = myochaos.features.Conditioner(rate=2000, channels=3)
        >>> conditioner.push(np.zeros((500, 3))).shape
        (250, 3)
    """

    def __init__(self, rate: float, channels: int, notch: int = 0, *, band: Band = BOARD_BAND) -> None:
        rate = as_positive(rate, "rate", MAX_FILTER_RATE)
        self.channels = as_count(channels, "channels", most=1e8)
        band = as_band(band)
        # The high-pass rings for a number of its own periods, so a lower edge settles later.
        self.settling_s = max(
            settling_seconds(notch), settling_seconds() * HIGH_PASS_HZ / (band[0] or math.inf)
        )
        self.ratio, self.rate = rate / FEATURE_RATE, float(FEATURE_RATE)
        # A rate that was computed from a rounded sample interval misses the whole ratio by a hair.
        if math.isclose(self.ratio, round(self.ratio), rel_tol=1e-9):
            self.ratio = float(round(self.ratio))
        elif self.ratio < 1:
            self.ratio, self.rate = 1.0, rate
            warnings.warn(
                f"the rate of {rate:.10g} Hz is under 1 kHz on every channel: EMG above {rate / 2:g} Hz is "
                "missing, and MF, FuzzyEn and DET cannot be compared with values at 1 kHz",
                MyochaosWarning,
                stacklevel=2,
            )
        self.filter_sections = band_sections(self.rate, band, notch)
        self._resampler = Resampler(self.ratio, self.channels) if self.ratio > 1 else None
        self._state = np.zeros((len(self.filter_sections), 2, self.channels))
        self._gap_filler = GapFiller(self.channels)

    def push(self, block: ArrayLike) -> Floats:
        """Filter the next block of the stream.

        Args:
            block: Raw samples, shape (n_samples, n_channels), in any unit.

        Returns:
            The output samples that this block completes, shape (n_outputs, n_channels), in the same unit.
        """
        from scipy import signal

        samples = self._gap_filler.push(as_block(block, self.channels))
        if self._resampler:
            samples = self._resampler.push(samples)
        if len(samples) and len(self.filter_sections):
            samples, self._state = signal.sosfilt(self.filter_sections, samples, axis=0, zi=self._state)
        return np.ascontiguousarray(samples)


class GapFiller:
    """Subtracts each channel's first valid sample from a stream, and holds the last valid one in a gap."""

    def __init__(self, channels: int) -> None:
        self._first, self._held = np.full(channels, np.nan), np.zeros(channels)

    def push(self, block: NDArray[np.generic]) -> Floats:
        samples = np.array(block, dtype=np.float64, order="C")
        _remove_offset_and_fill_gaps(samples, self._first, self._held)
        return samples


def condition(
    samples: ArrayLike, rate: float, notch: int = 0, *, band: Band = BOARD_BAND
) -> tuple[Floats, float]:
    """Filter a recording as the board does before it computes features; `Conditioner` has the steps.

    Args:
        samples: Shape (n_samples,) or (n_samples, n_channels), in any unit. A single row is one
            channel too. NaN, infinity and masked samples are a gap.
        rate: The sampling rate in Hz.
        notch: The mains frequency to remove, in Hz: 50, 60, or 0 for none.
        band: The edges (low, high) of the band-pass in Hz. An edge at 0 is left out, and so is one at or
            above 500 Hz. The default is the board's filter: a high-pass at 20 Hz.

    Returns:
        The signal, with its axes as in `samples`, and its rate: 1000 Hz, or `rate` if that is lower.

    Raises:
        InputError: `samples` has over four times as many columns as rows, so it is taken to be transposed.

    Examples:
        >>> signal, rate = myochaos.condition(np.ones((8000, 2)), rate=8000)
        >>> signal.shape, rate
        ((1000, 2), 1000.0)
    """
    block = as_recording(samples)
    conditioner = Conditioner(rate, block.shape[1], notch, band=band)
    signal = np.concatenate([conditioner.push(piece) for piece in pieces(block)])
    return shaped_like(signal, samples), conditioner.rate


def shaped_like(result: Floats, samples: ArrayLike) -> Floats:
    """`result` (n, channels) with its axes as they were in `samples`, before `as_recording`."""
    shape = np.shape(samples)
    if len(shape) == 1:
        return result[:, 0]
    return result.T if shape[0] == 1 else result


def in_safe_range(samples: NDArray[np.generic]) -> tuple[Floats, int]:
    """`rescaled` for samples with gaps, which become NaN: the samples over 2**e, and `e`."""
    x = samples.astype(np.float64)
    x[np.isinf(x)] = np.nan
    exponent = math.frexp(np.fmax.reduce(np.abs(x), axis=None, initial=0))[1]
    return np.ldexp(x, -exponent), exponent


def as_recording(samples: ArrayLike, name: str = "samples") -> NDArray[np.generic]:
    """`as_block` for a whole recording, which is never one sample long: a single row is one channel."""
    block = as_block(samples, name=name)
    if len(block) == 1:
        return block.T
    check_orientation(name, len(block), block.shape[1], "(n, channels)", most=4 * len(block))
    return block


def as_block(samples: ArrayLike, channels: int | None = None, name: str = "samples") -> NDArray[np.generic]:
    """Real samples as (n, channels), not copied. A vector is one channel; masked samples are a gap."""
    try:
        given = with_mask(samples)
        block = np.asarray(given)
        if block.dtype.kind not in "biufO":
            raise TypeError(f"got {block.dtype}")
        if block.dtype.kind == "O":
            block = block.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    if np.ma.is_masked(given):
        block = np.where(np.ma.getmaskarray(given), np.nan, block)
    shape = block.shape
    if block.ndim == 1:
        block = block[:, None]
    if block.ndim != 2 or block.shape[1] == 0 or block.shape[1] != (channels or block.shape[1]):
        raise InputError(f"{name} must have shape (n, {channels or 'channels'}); got shape {shape}")
    return block


def pieces(block: NDArray[np.generic]) -> list[NDArray[np.generic]]:
    """Cut `block` into views that are small enough to copy. An empty block gives one empty view."""
    rows = max(1, _PIECE_VALUES // block.shape[1])
    return [block[start : start + rows] for start in range(0, max(len(block), 1), rows)]


def filter_sections(rate: float, notch: int) -> Floats:
    """The board's high-pass and any notch as second-order sections, shape (n_sections, 6)."""
    return band_sections(rate, BOARD_BAND, notch)


@kernel(allocates=False)
def _remove_offset_and_fill_gaps(samples: Floats, first: Floats, held: Floats) -> None:
    """In place: subtract each channel's first valid sample, and fill gaps with the last valid one."""
    for i in range(len(samples)):
        for channel in range(len(first)):
            if math.isfinite(samples[i, channel]):
                if math.isnan(first[channel]):
                    first[channel] = samples[i, channel]
                held[channel] = samples[i, channel] - first[channel]
            samples[i, channel] = held[channel]
