"""From samples to contractions: their onsets, offsets and steady parts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.checks import MAX_FILTER_RATE, Floats, as_positive, to_samples
from myochaos.errors import InputError
from myochaos.features._shared import warn_if
from myochaos.features.conditioning import as_recording, in_safe_range
from myochaos.features.contraction.bursts import (
    MIN_CONTRAST_DB,
    MIN_DURATION_S,
    MIN_REST_S,
    Burst,
    Rest,
    find_bursts,
)
from myochaos.features.contraction.edges import find_onset, lead_in
from myochaos.features.contraction.levels import LevelMeter, Levels
from myochaos.features.filters import EMG_BAND, Band, as_band
from myochaos.features.spans import Span, cut_spans

_SEARCHED_REST_S, _SEARCHED_ACTIVITY_S = 2.0, 0.2  # How far from its coarse edge an onset can be.
_DURATION_TOLERANCE = 0.8  # A burst of just `min_duration` is kept, even if its edges are a little off.
_STEADY_SMOOTHING_S = 0.25
_STEADY_RANGE_DB = 6.0
_STEADY_INSET_S = 0.05


@dataclass(frozen=True)
class Contraction:
    """One contraction, as sample indices. `offset` and `steady_stop` are one past the last sample.

    Its steady part runs from the first to the last time at which the amplitude is at least half of its
    upper quartile.
    """

    onset: int
    offset: int
    steady_first: int
    steady_stop: int


def contractions(
    x: ArrayLike,
    rate: float,
    *,
    min_duration: float = MIN_DURATION_S,
    min_rest: float = MIN_REST_S,
    band: Band = EMG_BAND,
) -> Floats:
    """Find when the muscle is active: the onset and offset of each contraction.

    A contraction has at least twice the amplitude of the rest beside it, in the band from 20 to 450 Hz. Mains
    hum is recognised and removed, and heartbeats, pops and motion artefacts are not counted. The signal may
    begin or end within a contraction, whose onset is then 0 or whose offset is the signal's length. Each
    other edge is a maximum-likelihood change point of the variance.

    Args:
        x: One channel of raw EMG, shape (n_samples,), in any unit. NaN marks a gap. A contraction goes on
            through a gap of up to 1 s, and ends at a longer one.
        rate: The sampling rate in Hz.
        min_duration: Bursts shorter than about this many seconds are ignored.
        min_rest: Pauses shorter than about this many seconds do not end a contraction. At the default
            or under it, those of a regular rhythm of six bursts or more, as in running, count from 0.08 s.
        band: Narrows the band in which the amplitude is measured, in Hz. An edge at 0 stays as it is.

    Returns:
        Onsets and offsets in seconds from the first sample, shape (n_contractions, 2). If the level is
        steady, rest cannot be told from activity: the array is then empty, and a warning says so.

    References:
        Staude, Flachenecker, Daumer and Wolf, "Onset detection in surface electromyographic signals: a
        systematic comparison of methods", EURASIP Journal on Applied Signal Processing, 2001.

    Examples:
        >>> x = np.random.default_rng(0).normal(size=5000)
        >>> x[1000:2000] *= 10
        >>> x[3500:] *= 10
        >>> myochaos.contractions(x, rate=1000).round(1).tolist()
        [[1.0, 2.0], [3.5, 5.0]]
    """
    block, rate = as_recording(x, "x"), as_positive(rate, "rate", MAX_FILTER_RATE)
    min_duration, min_rest = as_positive(min_duration, "min_duration"), as_positive(min_rest, "min_rest")
    if block.shape[1] != 1:
        raise InputError(f"x must be one channel, of shape (n,); got shape {np.shape(x)}")
    meter = LevelMeter(rate, 1, narrowed(as_band(band)))
    if len(block) < (needed := to_samples(min_duration + min_rest, rate)):
        raise InputError(f"x needs at least {needed} samples with these settings; got {len(block)}")
    samples = in_safe_range(block)[0]
    meter.feed(samples)
    (levels,) = meter.result()
    (found,) = find_contractions([levels], [samples], min_duration, min_rest)
    warn_if("" if found else f"no contraction was found: {why_none(levels)}")
    return np.array([(each.onset, each.offset) for each in found]).reshape(-1, 2) / rate


def narrowed(*bands: Band) -> Band:
    """The part of 20 to 450 Hz that these bands pass. A band that would leave nothing is ignored."""
    low, high = EMG_BAND
    for band in bands:
        if (edges := (max(low, band[0]), min(high, band[1] or high)))[0] < edges[1]:
            low, high = edges
    return low, high


def why_none(levels: Levels) -> str:
    """Why a channel has no contraction, as a clause."""
    if levels.n_samples < (MIN_DURATION_S + MIN_REST_S) * levels.rate:
        return "the signal is too short"
    if levels.missing.all():
        return "the signal is missing"
    if (levels.missing | levels.flat).all():
        return "the signal is constant"
    return (
        f"the level is steady, with no burst {MIN_CONTRAST_DB:g} dB above the rest, "
        "so the muscle is either at rest or active throughout"
    )


def find_contractions(
    levels: Sequence[Levels],
    blocks: Iterable[Floats],
    min_duration: float = MIN_DURATION_S,
    min_rest: float = MIN_REST_S,
) -> list[list[Contraction]]:
    """Each channel's contractions. `blocks` are the raw samples that gave `levels`, once more."""
    bursts = [(c, b) for c, each in enumerate(levels) for b in find_bursts(each, min_duration, min_rest)]
    edges = [_coarse_edges(levels[channel], burst) for channel, burst in bursts]
    searches = [
        (index, side, rest)
        for index, (_, burst) in enumerate(bursts)
        for side, rest in enumerate((burst.before, burst.after))
        if rest
    ]
    spans = [_search_span(levels, *bursts[index], side, rest) for index, side, rest in searches]
    for number, raw in cut_spans(blocks, spans):
        (index, is_offset, rest), span = searches[number], spans[number]
        onset = find_onset(
            raw[::-1] if is_offset else raw, levels[span.channel], rest.db, bursts[index][1].db
        )
        if onset is not None:
            edges[index][is_offset] = span.stop - onset if is_offset else span.first + onset
    found: list[list[Contraction]] = [[] for _ in levels]
    for (channel, _), (onset, offset) in zip(bursts, edges, strict=True):
        if offset - onset >= _DURATION_TOLERANCE * min_duration * levels[channel].rate:
            found[channel].append(Contraction(onset, offset, *_steady_part(levels[channel], onset, offset)))
    return found


def _coarse_edges(levels: Levels, burst: Burst) -> list[int]:
    """The burst's first sample and stop, without any gap at its ends."""
    present = burst.first + np.flatnonzero(~levels.missing[burst.first : burst.stop])
    first, stop = (int(present[0]), int(present[-1]) + 1) if len(present) else (burst.first, burst.stop)
    return [first * levels.size, levels.n_samples if stop == len(levels.db) else stop * levels.size]


def _search_span(levels: Sequence[Levels], channel: int, burst: Burst, is_offset: int, rest: Rest) -> Span:
    """The samples in which one edge is sought, with those that the filters need to settle."""
    rate, size = levels[channel].rate, levels[channel].size
    inside = min(round(_SEARCHED_ACTIVITY_S * rate), (burst.stop - burst.first) * size // 2)
    outside = round(_SEARCHED_REST_S * rate)
    if is_offset:
        edge = burst.stop * size
        return Span(channel, edge - inside, min(edge + outside, rest.limit * size) + lead_in(rate))
    edge = burst.first * size
    return Span(channel, max(edge - outside, rest.limit * size) - lead_in(rate), edge + inside)


def _steady_part(levels: Levels, onset: int, offset: int) -> tuple[int, int]:
    from scipy import ndimage

    inset = min(round(_STEADY_INSET_S * levels.rate), (offset - onset) // 10)
    first, stop = onset + inset, offset - inset
    bins = np.arange(first // levels.size, min(-(-stop // levels.size), len(levels.db)))
    bins = bins[np.isfinite(levels.db[bins])]
    if not len(bins):
        return first, stop
    width = round(_STEADY_SMOOTHING_S * levels.rate / levels.size) | 1
    db = ndimage.median_filter(levels.db[bins], width, mode="reflect")
    steady = bins[db >= np.quantile(db, 0.75) - _STEADY_RANGE_DB] * levels.size
    return max(first, int(steady[0])), min(stop, int(steady[-1]) + levels.size)
