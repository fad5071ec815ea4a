"""Subtract heartbeats and mains hum from a recording, epoch by epoch, so that its length does not matter."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats, as_positive
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.features.cleaning import beats, hum
from myochaos.features.cleaning.ecg import estimate_ecg
from myochaos.features.cleaning.epoch import EPOCH_S, MIN_RATE_HZ, bridged
from myochaos.features.conditioning import as_recording, in_safe_range, pieces, shaped_like

# Hum goes first, as it would blur the beats. Each has its estimator and the seconds that this needs.
_KINDS: dict[str, tuple[Callable[[Floats, float], Floats | None], float]] = {
    "hum": (hum.estimate_hum, hum.MIN_SECONDS),
    "ecg": (estimate_ecg, beats.MIN_SECONDS),
}
_OVERLAP_S = 2


def remove_ecg(x: ArrayLike, rate: float) -> Floats:
    """Subtract the heartbeats from EMG, as recorded on the trunk, the neck or the shoulder.

    The beats are found in the EMG itself, so no ECG channel is needed. In each epoch of 30 s, their mean is
    aligned and scaled to each beat and subtracted, and so is the baseline under 4 Hz. An epoch without
    heartbeats is returned as it is. It takes six beats in a regular rhythm, at 35 to 200 a minute. A beat of
    another shape, such as an ectopic one, stays.

    Args:
        x: Raw EMG of at least 4 s, shape (n_samples,) or (n_samples, n_channels), in any unit. NaN marks a
            gap. Remove strong hum first.
        rate: The sampling rate in Hz, above 110.

    Returns:
        The signal without heartbeats, with the shape, the unit and the gaps of `x`.

    References:
        Drake and Callaghan, "Elimination of electrocardiogram contamination from electromyogram signals: an
        evaluation of currently used removal techniques", Journal of Electromyography and Kinesiology, 2006.

    Examples:
        >>> emg = np.random.default_rng(0).normal(size=30_000)
        >>> x = emg + 20 * myochaos.artefacts.heartbeats(30_000, 1000)
        >>> round(float(x.std())), round(float(myochaos.remove_ecg(x, rate=1000).std()), 1)
        (3, 1.0)
    """
    return _without("ecg", x, rate)


def remove_hum(x: ArrayLike, rate: float) -> Floats:
    """Subtract mains hum from EMG: 50 or 60 Hz, whichever is there, and its harmonics up to 1 kHz.

    In each epoch of 30 s, a sine whose amplitude and phase may change slowly is fitted to each line that
    stands out of the spectrum. Unlike a notch, this leaves the EMG at those frequencies, and does not ring
    after a burst. An epoch is returned as it is if its hum has under 0.5 % of the power, and under 20 % of
    the power at rest.

    Args:
        x: Raw EMG of at least 1 s, shape (n_samples,) or (n_samples, n_channels), in any unit. NaN marks a
            gap.
        rate: The sampling rate in Hz, above 110.

    Returns:
        The signal without hum, with the shape, the unit and the gaps of `x`.

    References:
        Clancy, Morin and Merletti, "Sampling, noise-reduction and amplitude estimation issues in surface
        electromyography", Journal of Electromyography and Kinesiology, 2002.

    Examples:
        >>> emg = np.random.default_rng(0).normal(size=10_000)
        >>> x = emg + 5 * myochaos.artefacts.hum(10_000, 1000, 60, harmonics=(1, 1, 0.5))
        >>> round(float(myochaos.remove_hum(x, rate=1000).std()), 1)
        1.0
    """
    return _without("hum", x, rate)


def _without(kind: str, x: ArrayLike, rate: float) -> Floats:
    block, rate = as_recording(x, "x"), as_positive(rate, "rate")
    if reason := _why_not(kind, len(block), rate):
        raise InputError(reason)
    result, filled = np.empty(block.shape), 0
    for part in Remover([kind], rate, block.shape[1]).cleaned(pieces(block)):
        result[filled : filled + len(part)] = part
        filled += len(part)
    return shaped_like(result, x)


def as_kinds(remove: str | Sequence[str] | None) -> tuple[str, ...]:
    """What a list, or a text with commas, asks to remove, in the order in which that is done."""
    given = remove if isinstance(remove, list | tuple | set) else [] if remove is None else [remove]
    names = set(" ".join(map(str, given)).lower().replace(",", " ").split())
    if not names <= set(_KINDS):
        raise InputError(f"{argument('remove')} must be ecg, hum or both; got {', '.join(sorted(names))}")
    return tuple(kind for kind in _KINDS if kind in names)


def possible_kinds(kinds: Sequence[str], n_samples: int, rate: float) -> list[str]:
    """The kinds that can be removed from such a signal. A warning names each of the others."""
    reasons = {kind: _why_not(kind, n_samples, rate) for kind in kinds}
    for kind, reason in reasons.items():
        if reason:
            warn(f"{argument('remove', kind)} has no effect: {reason}")
    return [kind for kind in kinds if not reasons[kind]]


def _why_not(kind: str, n_samples: int, rate: float) -> str:
    if rate <= MIN_RATE_HZ:
        return f"the rate must be above {MIN_RATE_HZ} Hz; got {rate:g}"
    if n_samples < (needed_s := _KINDS[kind][1]) * rate:
        return f"the signal needs at least {needed_s:g} s; got {n_samples / rate:.3g} s ({n_samples} samples)"
    return ""


class Remover:
    """Cleans a stream. The output does not depend on how the stream is cut into blocks.

    Attributes:
        treated_s: For each kind, the seconds of each channel from which it was subtracted, so far.
    """

    def __init__(self, kinds: Sequence[str], rate: float, channels: int) -> None:
        self._rate, self._channels = rate, channels
        self.treated_s = {kind: np.zeros(channels) for kind in kinds}

    def cleaned(self, blocks: Iterable[NDArray[np.generic]]) -> Iterator[Floats]:
        """The samples of `blocks` (n, channels), cleaned. Epochs overlap, and fade into one another."""
        length, overlap = round(EPOCH_S * self._rate), max(1, round(_OVERLAP_S * self._rate))
        held, tail = np.empty((0, self._channels)), np.empty((0, self._channels))
        for block in blocks:
            held = np.concatenate([held, block], dtype=np.float64)
            while len(held) >= 1.5 * length:  # The last epoch is then never under half the length.
                epoch = self._epoch(held[: length + overlap], tail)
                held, tail = held[length:], epoch[length:]
                yield epoch[:length]
        if len(held):
            yield self._epoch(held, tail)

    def _epoch(self, raw: Floats, tail: Floats) -> Floats:
        """`tail` is the start of this epoch, as the one before has cleaned it."""
        result = raw.copy()
        for channel in range(self._channels):
            x, exponent = in_safe_range(raw[:, channel])
            x, usable = bridged(x, self._rate)
            for kind, seconds in self.treated_s.items():
                if (estimate := _KINDS[kind][0](x, self._rate)) is not None:
                    x = bridged(np.where(usable, x - estimate, np.nan), self._rate)[0]
                    result[usable, channel] = np.ldexp(x[usable], exponent)
                    seconds[channel] += (len(raw) - len(tail)) / self._rate
        start, fade = result[: len(tail)], np.linspace(1, 0, len(tail))[:, None]
        differs = np.isfinite(start) & (start != tail)
        start[differs] += np.broadcast_to(fade, start.shape)[differs] * (tail[differs] - start[differs])
        return result
