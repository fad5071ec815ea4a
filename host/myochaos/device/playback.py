"""Converts a recording to what a board can play: a supported sampling rate, and integer counts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.events import Gap, Samples
from myochaos.features.board_rate import at_board_rate, board_rate
from myochaos.io.own import Header
from myochaos.io.recording import Recording, checked_recording
from myowire.settings import MAX_CHANNELS

_QUANTISED_PEAK = 1 << 22

# Gives `count` injected samples of every channel, from the sample `index` on.
Rows = Callable[[int, int], NDArray[np.int32]]


@dataclass(frozen=True, eq=False)
class Playback:
    """A recording as integer counts, whose signal is `counts * scales`.

    Gaps are flagged in `missing`, and are not injected. `counts` fills them for an emulated ADC.
    """

    recording: Recording
    origin: str
    counts: NDArray[np.int32]
    scales: tuple[float, ...]
    rails: tuple[tuple[float, float], ...] | None
    missing: NDArray[np.bool_]
    loops: bool = False
    source: str = "injected"  # With any other source, an emulated ADC feeds the counts to the board.

    def settings(self) -> dict[str, Any]:
        """The settings that a board needs to play these counts."""
        low, high = int(self.counts.min()), int(self.counts.max())
        bits = max(high, -low - 1).bit_length() + (low < 0)
        shape = {"rate": round(self.recording.rate), "channels": self.counts.shape[1]}
        return {"source": self.source, "bits": max(12, bits), "signed": low < 0, **shape}

    def describe(self, header: Header) -> Header:
        """The board's header, with the channels of this recording in place of those of its ADC."""
        named = replace(
            header, channels=self.recording.channels, units=self.recording.units, origin=self.origin
        )
        return replace(named, scales=self.scales, rails=self.rails, simulated=self.recording.simulated)

    def part(self, channels: slice) -> "Playback":
        whole = self.recording
        named = replace(whole, channels=whole.channels[channels], units=whole.units[channels], rails=None)
        counts, rails = self.counts[:, channels], self.rails and self.rails[channels]
        recording = replace(named, samples=whole.samples[:, channels])
        return replace(self, recording=recording, counts=counts, scales=self.scales[channels], rails=rails)

    def rows(self, index: int, count: int) -> NDArray[np.int32]:
        # `take` would copy the whole of an array that is not in row order, at every call.
        return self.counts[np.arange(index, index + count) % len(self.counts)]

    @cached_property
    def _edges(self) -> NDArray[np.intp]:
        """Where a gap starts or ends in two passes, so that an edge follows every sample of the first."""
        edges = np.flatnonzero(self.missing != np.roll(self.missing, 1))
        return np.concatenate([edges, edges + len(self.missing)])

    def _next_edge(self, index: int) -> float:
        at = index % len(self.missing)
        if not len(self._edges):
            return math.inf
        return index - at + int(self._edges[np.searchsorted(self._edges, at, "right")])

    def stretch(self, index: int) -> tuple[float, float]:
        """The start and the end of the next samples with no gap, from `index` on. Either may be infinite."""
        first = self._next_edge(index) if self.missing[index % len(self.missing)] else index
        return first, first if math.isinf(first) else self._next_edge(int(first))

    def restore_gaps(self, samples: Samples) -> Iterator[Samples | Gap]:
        """Split the samples that the board returned, so that the filled gaps are reported as gaps."""
        missing = self.missing[(samples.index + np.arange(len(samples.counts))) % len(self.missing)]
        edges = [0, *(np.flatnonzero(np.diff(missing)) + 1).tolist(), len(missing)]
        for first, end in pairwise(edges):
            index = samples.index + first
            yield (
                Gap(index, end - first)
                if missing[first]
                else replace(samples, index=index, counts=samples.counts[first:end])
            )


def prepare(recording: Recording, origin: str, loops: bool = False) -> Playback:
    """Integer counts of up to 24 bits pass unchanged. Any other channel is quantised to 23 bits."""
    recording = checked_recording(recording)
    if recording.samples.shape[1] > MAX_CHANNELS:
        raise InputError(
            f"{origin} has {recording.samples.shape[1]} channels, and a board takes {MAX_CHANNELS}; "
            f"choose with {argument('channels')}"
        )
    if not len(recording.samples):
        raise InputError(f"{origin} holds no samples")
    samples, missing = _fill_gaps(recording.samples)
    rate = board_rate(recording.rate)
    if abs(rate / recording.rate - 1) > 1e-6:
        warn(f"{origin} is resampled from {recording.rate:g} to {rate} Hz, a rate that a board takes")
        samples, missing = at_board_rate(samples, missing, recording.rate)
    for phase in range(1, rate // 1000):  # A board can resume only at a whole millisecond.
        later = missing[phase :: rate // 1000]
        later |= missing[phase - 1 :: rate // 1000][: len(later)]
    low, high = samples.min(axis=0), samples.max(axis=0)
    most = (1 << 24) - 1 if low.min() >= 0 else (1 << 23) - 1
    whole = (samples == np.rint(samples)).all(axis=0) & (low >= -most - 1) & (high <= most)
    scales = np.where(whole, 1.0, np.maximum(-low, high) / _QUANTISED_PEAK)
    rails = recording.rails and tuple(
        (a / s, b / s) for (a, b), s in zip(recording.rails, scales.tolist(), strict=True)
    )
    counts = np.rint(samples / scales).astype(np.int32)
    return Playback(
        replace(recording, rate=rate), origin, counts, tuple(scales.tolist()), rails, missing, loops
    )


def _fill_gaps(samples: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Hold each channel's last value through its gaps. A channel with no value at all is played as zeros."""
    valid = np.isfinite(samples)
    missing = np.asarray(~valid[:, valid.any(axis=0)].all(axis=1))
    if valid.all():
        return samples, missing
    last = np.maximum.accumulate(np.where(valid, np.arange(len(samples))[:, None], valid.argmax(axis=0)))
    return np.nan_to_num(np.take_along_axis(samples, last, axis=0), nan=0, posinf=0, neginf=0), missing
