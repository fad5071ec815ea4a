"""The windows of a recording as the board cut them, conditioned by the host."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.features.conditioning import FEATURE_RATE, Conditioner, settling_seconds
from myochaos.io.own import OwnRecording
from myochaos.verification.replay import Arithmetic, IntegerConditioner, Integers
from myowire.decisions import CLEAR

if TYPE_CHECKING:
    from myochaos.learn.clipping import RailWatch

FLAT_COUNTS = 1 / 64  # a window that spans less is constant


@dataclass(frozen=True, eq=False)
class SegmentWindow:
    number: int
    channel: int
    signal: Floats
    integers: Integers | None
    clipping: int = CLEAR


class Segment:
    """Cuts windows from samples with no gap. Its filters start afresh, as the board's do after one.

    With `rails`, each window also has their verdict on its raw samples.
    """

    def __init__(
        self,
        settings: dict[str, Any],
        arithmetic: Arithmetic | None,
        index: int,
        rails: "RailWatch | None" = None,
    ) -> None:
        factor, channels = settings["rate"] // FEATURE_RATE, settings["channels"]
        self.end = index
        self._length, self._hop = settings["window_ms"], settings["hop_ms"]
        self._floats = Conditioner(settings["rate"], channels, settings["notch"])
        self._exact = IntegerConditioner(arithmetic, factor, channels) if arithmetic else None
        self._signal, self._integers = np.empty((0, channels)), np.empty((0, channels), np.int64)
        self._rails, self._factor, self._raw = rails, factor, np.empty(0, np.intp)
        self._origin, self._phase = divmod(index, factor)
        settled = index / factor + settling_seconds(settings["notch"]) * FEATURE_RATE if index else 0
        self._number = math.ceil(settled / self._hop)

    def push(self, counts: NDArray[np.int32]) -> list[SegmentWindow]:
        self.end += len(counts)
        counts, self._phase = np.concatenate([counts[:1].repeat(self._phase, axis=0), counts]), 0
        signal = np.concatenate([self._signal, self._floats.push(counts)])
        integers = (
            np.concatenate([self._integers, self._exact.push(counts)]) if self._exact else self._integers
        )
        raw = np.concatenate([self._raw, self._rails.push(counts)]) if self._rails else self._raw
        windows = []
        while (start := self._number * self._hop - self._origin) + self._length <= len(signal):
            span = slice(start, start + self._length)
            pushed = raw[span.start * self._factor : span.stop * self._factor]
            clipping = self._rails.verdict(pushed) if self._rails else CLEAR
            for c in range(signal.shape[1]):
                windows.append(
                    SegmentWindow(
                        self._number, c, signal[span, c], integers[span, c] if self._exact else None, clipping
                    )
                )
            self._number += 1
        done = min(start, len(signal))
        self._signal, self._integers = signal[done:], integers[done:]
        self._raw = raw[done * self._factor :]
        self._origin += done
        return windows


def windows(
    recording: OwnRecording,
    settings: dict[str, Any],
    arithmetic: Arithmetic | None,
    new_rails: "Callable[[], RailWatch | None]" = lambda: None,
) -> Iterator[list[SegmentWindow]]:
    segment = None
    for index, counts in recording.counts():
        if segment is None or segment.end != index:
            segment = Segment(settings, arithmetic, index, new_rails())
        yield segment.push(counts)
