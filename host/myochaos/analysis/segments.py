"""Choose the segments that are assessed for chaos, and read and filter their samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats, to_samples
from myochaos.analysis.settings import Settings
from myochaos.analysis.survey import Survey
from myochaos.errors import InputError
from myochaos.features.conditioning import HIGH_PASS_HZ
from myochaos.features.filters import band_sections, zero_phase
from myochaos.features.spans import Span, cut_spans, runs
from myochaos.io import Source

MIN_SAMPLES = 400
_USUAL_SAMPLES = 1000
_MAX_SAMPLES = 20_000
_HIGHEST_RATE_HZ = 10_000
_MARGIN_S = 0.5  # Filtered along with a segment, so that the filter's transient stays outside it.

Part = tuple[int, int]  # the first sample and the stop


@dataclass(frozen=True)
class Band:
    """The filter's edges in Hz, None where there is none. After it, every `step`-th sample is kept."""

    low: float | None
    high: float | None
    step: int


def band_for(rate: float, settings: Settings) -> Band:
    """Only audio rates are decimated, and the band's shortest period keeps at least ten samples."""
    low, high = settings.band
    if low >= rate / 2:
        raise InputError(
            f"{argument('band')} starts at {low:g} Hz, but a rate of {rate:g} Hz holds only {rate / 2:g} Hz"
        )
    if not 0 < high < rate / 2:
        return Band(low or None, None, 1)
    return Band(low or None, high, max(1, min(math.ceil(rate / _HIGHEST_RATE_HZ), int(rate / (10 * high)))))


def segment_length(rate: float, settings: Settings) -> int:
    """In samples of the recording: a second, or more where that holds too few, unless the user has chosen."""
    step = band_for(rate, settings).step
    if settings.deep_s is None:
        return min(max(round(rate), _USUAL_SAMPLES), _MAX_SAMPLES * step)
    length = to_samples(settings.deep_s, rate)
    if not MIN_SAMPLES <= length / step <= _MAX_SAMPLES:
        raise InputError(
            f"{argument('deep_seconds')} must lie between {MIN_SAMPLES * step / rate:.3g} and "
            f"{_MAX_SAMPLES * step / rate:.3g} at {rate:g} Hz; got {settings.deep_s:g}"
        )
    return length


def choose(source: Source, found: Survey, settings: Settings) -> list[Span]:
    """Up to `settings.assessed` segments that do not overlap, shared among channels and spread over time.

    Each contraction gets one, and a long one gets one for every two lengths. Channels that are not EMG, or
    that have no contraction while others do, only help to make up `settings.deep`.
    """
    length, ranked = segment_length(source.rate, settings), strongest(found)
    fewest = MIN_SAMPLES * band_for(source.rate, settings).step
    active = {channel: _steady_parts(found, channel, length, fewest) for channel in ranked}
    parts = {c: active[c] or _long_enough(_usable_runs(found, c), length, fewest) for c in ranked}
    # A channel's grade is lower the better it is. Only the best get their usual share of segments.
    grades = {c: (_is_artefact_dominated(found, c), not active[c]) for c in ranked if parts[c]}
    best = min(grades.values(), default=None)
    usual, spare = [], []  # Each holds (turn, rank, channel), so that channels take turns, strongest first.
    for rank, channel in enumerate(grades):
        room = sum(_capacity(part, length) for part in parts[channel])
        share = sum(_capacity(part, 2 * length) for part in active[channel]) or room
        for turn in range(min(room, settings.assessed)):
            is_usual = grades[channel] == best and turn < share
            (usual if is_usual else spare).append((turn, rank, channel))
    count = min(settings.assessed, max(settings.deep, len(usual)))
    takers = [channel for *_, channel in (sorted(usual) + sorted(spare))[:count]]
    return [
        Span(channel, first, stop)
        for channel in dict.fromkeys(takers)
        for first, stop in _spread_out(parts[channel], length, takers.count(channel))
    ]


def strongest(found: Survey) -> list[int]:
    """The live channels, strongest first. Envelopes and contaminated channels come last."""

    def rank(channel: int) -> tuple[bool, float]:
        sd = found.levels.sd[:, channel]
        strength = float(np.quantile(sd[sd > 0], 0.9)) if (sd > 0).any() else 0.0
        return _is_artefact_dominated(found, channel), -strength

    return sorted((c for c, quality in enumerate(found.quality.channels) if not quality.dead), key=rank)


def _is_artefact_dominated(found: Survey, channel: int) -> bool:
    hz, power = found.spectra[channel]
    kinds = {problem.kind for problem in found.quality.channels[channel].problems}
    return bool(
        kinds - {"gaps", "flat", "clipping", "weak"} or power[hz < HIGH_PASS_HZ].sum() > power.sum() / 2
    )


def _usable_runs(found: Survey, channel: int) -> list[Part]:
    """The runs of samples with no gap and no flat part."""
    return [
        (first, stop) for first, stop in (runs(found.levels.sd[:, channel] > 0) * found.levels.size).tolist()
    ]


def _steady_parts(found: Survey, channel: int, length: int, fewest: int) -> list[Part]:
    """The usable runs in the contractions' steady parts. A short part grows towards its onset and offset."""
    usable = np.reshape(_usable_runs(found, channel), (-1, 2))
    parts = []
    for each in found.contractions[channel].found:
        lack = max(0, length - (each.steady_stop - each.steady_first))
        first = max(each.onset, min(each.steady_first - lack // 2, each.offset - length))
        inside = usable.clip(first, min(each.offset, max(each.steady_stop, first + length)))
        parts += _long_enough(inside[inside[:, 1] > inside[:, 0]].tolist(), length, fewest)
    return parts


def _long_enough(parts: Sequence[Sequence[int]], length: int, fewest: int) -> list[Part]:
    """The parts that hold a whole segment. If none does, those that hold the `fewest` samples."""
    needed = length if any(stop - first >= length for first, stop in parts) else fewest
    return [(first, stop) for first, stop in parts if stop - first >= needed]


def _capacity(part: Part, length: int) -> int:
    return max(1, (part[1] - part[0]) // length)


def _spread_out(parts: list[Part], length: int, count: int) -> list[Part]:
    """`count` segments: at most one from each part while some parts get none, and then by their lengths."""
    shares = np.zeros(len(parts), int)
    shares[evenly(len(parts), count)] = 1
    capacities = np.array([_capacity(part, length) for part in parts])
    for _ in range(count - len(parts)):
        shares[np.argmax(capacities / (shares + 1))] += 1
    segments = []
    for (first, stop), share in zip(parts, shares.tolist(), strict=True):
        size = min(length, stop - first)
        for slot in range(share):
            spare = (stop - first - share * size) * (2 * slot + 1) // (2 * share)
            segments.append((first + slot * size + spare, first + (slot + 1) * size + spare))
    return segments


def evenly(total: int, count: int) -> list[int]:
    """Up to `count` of the indices below `total`, each in the middle of an equal share."""
    count = min(count, total)
    return [(2 * slot + 1) * total // (2 * count) for slot in range(count)]


def cut(source: Source, segments: list[Span], settings: Settings) -> list[tuple[Floats, Floats]]:
    """Each segment filtered forwards and backwards, so that no wave is distorted, and as it was recorded."""
    margin = round((_MARGIN_S + 2 * bool(settings.notch)) * source.rate)
    spans = [Span(segment.channel, segment.first - margin, segment.stop + margin) for segment in segments]
    sections = band_sections(source.rate, settings.band, settings.notch)
    step = band_for(source.rate, settings).step
    cuts = {
        index: (zero_phase(wide, sections, margin)[margin:-margin:step].copy(), wide[margin:-margin])
        for index, wide in cut_spans(source.blocks(), spans)
    }
    return [cuts[index] for index in range(len(segments))]
