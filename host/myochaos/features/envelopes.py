"""The amplitude of EMG over time, in its own unit or as a share of a maximum voluntary contraction."""

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats, as_positive, to_samples
from myochaos.errors import InputError
from myochaos.features.conditioning import as_recording, in_safe_range, shaped_like
from myochaos.features.filters import EMG_BAND, Band, as_band, band_sections, zero_phase
from myochaos.features.spans import runs

MVC_WINDOW_S = 0.5
_DEFAULT_WINDOW_S = 0.1
_LOWEST_CUTOFF = 1e-8  # of the rate; below it, rounding ruins the filter
_PADDING_S = 0.5


def envelope(
    samples: ArrayLike,
    rate: float,
    window: float | None = None,
    *,
    cutoff: float | None = None,
    band: Band = EMG_BAND,
    notch: int = 0,
) -> Floats:
    """The amplitude of raw EMG at each sample: its moving RMS, or with `cutoff` its linear envelope.

    All filters run forwards and backwards and the window is centred, so the envelope has no delay. At the
    ends and beside a gap, the window holds fewer samples.

    Args:
        samples: Shape (n_samples,) or (n_samples, n_channels), in any unit. NaN marks a gap.
        rate: The sampling rate in Hz.
        window: The length of the moving RMS in seconds: 0.1 by default. 0.05 suits fast movements, and 0.5
            steady holds.
        cutoff: Give this in place of `window` for the linear envelope: the rectified signal after a
            2nd-order Butterworth low-pass at this frequency in Hz. 6 is usual for gait.
        band: The edges in Hz of the band-pass that is applied first. An edge at 0 is left out; the mean is
            always removed.
        notch: The mains frequency to remove, in Hz: 50, 60, or 0 for none.

    Returns:
        The envelope, with the shape and the unit of `samples`, and NaN in its gaps.

    References:
        Clancy, Morin and Merletti, "Sampling, noise-reduction and amplitude estimation issues in surface
        electromyography", Journal of Electromyography and Kinesiology, 2002.

    Examples:
        >>> tone = 2048 + 10 * np.sin(2 * np.pi * 100 * np.arange(2000) / 1000)
        >>> round(float(myochaos.envelope(tone, rate=1000)[1000]), 1)  # 10 / sqrt(2)
        7.1
    """
    block, rate = as_recording(samples), as_positive(rate, "rate")
    if not len(block):
        raise InputError("samples needs at least 1 sample; got 0")
    if cutoff is not None and window is not None:
        raise InputError("give either window, for a moving RMS, or cutoff, for a linear envelope")
    if cutoff is not None and as_positive(cutoff, argument("cutoff")) >= rate / 2:
        raise InputError(f"{argument('cutoff')} must be under half the rate, {rate / 2:g} Hz; got {cutoff:g}")
    if cutoff is not None and cutoff < (lowest := _LOWEST_CUTOFF * rate):
        raise InputError(f"{argument('cutoff')} must be at least {lowest:g} Hz at this rate; got {cutoff:g}")
    window = as_positive(_DEFAULT_WINDOW_S if window is None else window, argument("window"))
    length = to_samples(window, rate)
    if cutoff is None and length < 1:
        raise InputError(f"{argument('window')} must be at least one sample, {1 / rate:g} s; got {window:g}")
    sections = band_sections(rate, as_band(band), notch)
    result = np.full(block.shape, np.nan)
    for channel in range(block.shape[1]):
        x, exponent = in_safe_range(block[:, channel])
        x = zero_phase(x, sections, round(_PADDING_S * rate))
        for first, stop in runs(np.isfinite(x)):
            run = x[first:stop]
            amplitude = _moving_rms(run, length) if cutoff is None else _linear_envelope(run, rate, cutoff)
            result[first:stop, channel] = np.ldexp(amplitude, exponent)
    return shaped_like(result, samples)


def percent_mvc(
    samples: ArrayLike,
    reference: ArrayLike,
    rate: float,
    window: float | None = None,
    *,
    cutoff: float | None = None,
    band: Band = EMG_BAND,
    notch: int = 0,
) -> Floats:
    """The `envelope` as a percentage of the maximum voluntary contraction (MVC).

    Raw amplitudes depend on the skin and the electrodes, and this makes muscles and people comparable. 100 %
    is the reference's highest mean over 0.5 s: as RMS, or with `cutoff` as the mean of the rectified signal.

    Args:
        samples: The trial, shape (n_samples,) or (n_samples, n_channels), in any unit. NaN marks a gap.
        reference: A recording of at least 0.5 s that holds the MVC, with the same channels, unit and rate.
        rate: The sampling rate in Hz.
        window, cutoff, band, notch: As in `envelope`. The filters apply to both recordings.

    Returns:
        The percentage, with the shape of `samples`. It can exceed 100.

    References:
        Besomi and others, "Consensus for experimental design in electromyography (CEDE) project: amplitude
        normalization matrix", Journal of Electromyography and Kinesiology, 2020.

    Examples:
        >>> tone = np.sin(2 * np.pi * 100 * np.arange(2000) / 1000)
        >>> round(float(myochaos.percent_mvc(3 * tone, 10 * tone, rate=1000)[1000]))
        30
    """
    amplitude = as_recording(envelope(samples, rate, window, cutoff=cutoff, band=band, notch=notch))
    levels = mvc_levels(reference, rate, band, notch, rectified=cutoff is not None)
    if len(levels) != amplitude.shape[1]:
        raise InputError(
            f"reference must have as many channels as samples, {amplitude.shape[1]}; got {len(levels)}"
        )
    if not (levels > 0).all():
        raise InputError(
            f"reference has no {MVC_WINDOW_S:g} s of signal in column {np.argmin(levels > 0) + 1}: "
            "it is constant, too short, or full of gaps"
        )
    return shaped_like(np.divide(amplitude, levels) * 100, samples)


def mvc_levels(reference: ArrayLike, rate: float, band: Band, notch: int, rectified: bool) -> Floats:
    """Each channel's highest RMS, or rectified mean, over a whole `MVC_WINDOW_S`. 0 if there is none."""
    block, sections = as_recording(reference, "reference"), band_sections(rate, as_band(band), notch)
    length, order = max(1, round(MVC_WINDOW_S * rate)), 1 if rectified else 2
    levels = np.zeros(block.shape[1])
    for channel in range(len(levels)):
        raw, exponent = in_safe_range(block[:, channel])
        x = zero_phase(raw, sections, round(_PADDING_S * rate))
        for first, stop in runs(np.isfinite(x)):
            if stop - first >= length and np.ptp(raw[first:stop]):
                sums = np.cumsum(np.pad(np.abs(x[first:stop]) ** order, (1, 0)))
                highest = ((sums[length:] - sums[:-length]).max() / length) ** (1 / order)
                levels[channel] = max(levels[channel], np.ldexp(highest, exponent))
    return levels


def _moving_rms(x: Floats, length: int) -> Floats:
    sums = np.cumsum(np.pad(np.square(x), (1, 0)))
    first = np.arange(len(x)) - min(length, 2 * len(x)) // 2
    first, stop = np.maximum(first, 0), np.minimum(first + min(length, 2 * len(x)), len(x))
    return np.sqrt((sums[stop] - sums[first]) / (stop - first))


def _linear_envelope(x: Floats, rate: float, cutoff: float) -> Floats:
    """The ends are mirrored evenly, which keeps the level there. The filter's undershoot is cut off at 0."""
    from scipy import signal

    sections = signal.butter(2, cutoff, fs=rate, output="sos")
    padding = min(len(x) - 1, round(3 * rate / cutoff))
    return np.maximum(signal.sosfiltfilt(sections, np.abs(x), padtype="even", padlen=padding), 0)
