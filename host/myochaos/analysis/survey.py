"""Reads a recording in pieces: window features, quality, contractions and a binned copy of the signal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from myochaos._core.checks import Floats, to_samples
from myochaos._core.progress import Advance, task
from myochaos.analysis.contractions import ChannelContractions, by_channel
from myochaos.analysis.settings import Settings
from myochaos.features.catalog import USUAL, fitting
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.features.contraction.levels import LevelMeter
from myochaos.features.windows import NAMES, WindowFeatures, columns, concatenated
from myochaos.io import Source
from myochaos.io.cleaned import quality_meter
from myochaos.quality import SignalQuality

_DRAWN_BINS = 1200
_LEVEL_BIN_S = 0.1


@dataclass(frozen=True)
class BinnedSignal:
    """The minimum, maximum and SD in bins of `size` samples, each (bins, channels). `sd` is NaN in a gap."""

    size: int
    low: Floats
    high: Floats
    sd: Floats


@dataclass(frozen=True)
class Survey:
    """What the passes through a recording yield.

    Attributes:
        features: The window features.
        quality: The result of the signal quality checks.
        spectra: Each channel's frequencies in Hz and mean power density.
        drawn: The raw signal in as many bins as a figure has room for.
        levels: The raw signal in bins of a tenth of a second.
        contractions: Those of each channel, with their features.
    """

    features: WindowFeatures
    quality: SignalQuality
    spectra: list[tuple[Floats, Floats]]
    drawn: BinnedSignal
    levels: BinnedSignal
    contractions: list[ChannelContractions]


def survey(source: Source, settings: Settings, short_window: bool = False) -> Survey:
    """Read the recording block by block, so that memory does not grow with its length.

    With `short_window`, features that the window is too short for are left out, and are not an error.
    """
    width = len(source.channels)
    meter = quality_meter(source)
    drawn = _Binner(math.ceil(source.n_samples / _DRAWN_BINS), width)
    levels = _Binner(max(2, round(_LEVEL_BIN_S * source.rate)), width)
    amplitude = LevelMeter(source.rate, width, settings.detection_band)
    length = to_samples(settings.window_s, min(source.rate, FEATURE_RATE))
    names = fitting(NAMES, length, settings.parameters) if short_window else NAMES
    names = [*names, *(name for name in settings.features if name not in NAMES)]

    def blocks(advance: Advance) -> Iterator[Floats]:
        for block in source.blocks():
            for consumer in (amplitude, meter, drawn, levels):
                consumer.feed(block)
            yield block
            advance(len(block))

    parts = [
        WindowFeatures(np.empty(0), np.empty((0, width, len(columns(names)))), np.empty((0, width), "U4"))
    ]
    with task("Features and signal quality", source.n_samples) as advance:
        parts += settings.window_features(blocks(advance), source.rate, names)
    features = concatenated(parts)
    with task("Contractions"):
        found = by_channel(source, amplitude.result(), settings, (*USUAL, *settings.features))
    quality = meter.result(settings.feature_band[0])
    return Survey(features, quality, meter.spectra(), drawn.result(), levels.result(), found)


class _Binner:
    """Builds a BinnedSignal from pieces. A last, short bin is dropped."""

    def __init__(self, size: int, channels: int) -> None:
        self._size = max(1, size)
        self._waiting: Floats = np.empty((channels, 0))
        self._parts: list[Floats] = [np.empty((3, channels, 0))]

    def feed(self, block: Floats) -> None:
        held = np.concatenate([self._waiting, np.ascontiguousarray(block.T)], axis=1)
        held[np.isinf(held)] = np.nan
        count = held.shape[1] // self._size
        bins = held[:, : count * self._size].reshape(len(held), count, self._size)
        self._parts.append(np.stack([np.fmin.reduce(bins, 2), np.fmax.reduce(bins, 2), bins.std(axis=2)]))
        self._waiting = held[:, count * self._size :].copy()

    def result(self) -> BinnedSignal:
        low, high, sd = np.concatenate(self._parts, axis=2).transpose(0, 2, 1)
        return BinnedSignal(self._size, low, high, sd)
