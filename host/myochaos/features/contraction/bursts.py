"""Which parts of a channel's amplitude are contractions, to within a few bins.

No single threshold serves: one that finds weak contractions also finds the twitches between strong ones. So
each peak of the smoothed amplitude is judged against the rest on either side of it. All levels are in dB.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from myochaos._core.checks import Floats
from myochaos.features.contraction.levels import Levels
from myochaos.features.contraction.spikes import without_spikes
from myochaos.features.spans import runs

MIN_DURATION_S, MIN_REST_S = 0.1, 0.2
MIN_CONTRAST_DB = 6.0  # A contraction has at least twice the amplitude of the rest beside it.
_DEEP_DIP_DB = 15.0  # A dip this deep is rest, even if the recording has quieter parts.
_MAX_EDGE_DB = 12.0  # A burst reaches down to this height above its rest, or to half its height if lower.
_REST_SPREAD_DB = 3.0
# A burst this far under the strong ones is a twitch, unless it is both distinct and long.
_WEAK_DB, _DISTINCT_DB, _LONG_S = 12.0, 9.0, 0.5
_MEAN_BINS, _MEDIAN_BINS = 3, 5
_MIN_REST_BINS = 10  # Of the rest beside an edge, at least this much is searched for the onset.
_SMEAR_BINS = 3  # The filters and the running mean widen a strong burst by about this much.
_LONGEST_BRIDGED_GAP_S = 1.2  # A gap of 1 s, with the bins that it touches and the filters' settling.
_NEAR_FLAT_S = 0.3
_FLAT_DB = 60.0
_RHYTHMIC_REST_S, _RHYTHMIC_BURSTS, _RHYTHM_TOLERANCE = 0.08, 6, 0.25


@dataclass(frozen=True)
class Rest:
    """The rest on one side of a burst: its level, and the furthest bin at which the burst may begin."""

    limit: int
    db: float


@dataclass(frozen=True)
class Burst:
    """Bins `first` to `stop`, their median level, and the rest beside them, or None at either end."""

    first: int
    stop: int
    db: float
    before: Rest | None
    after: Rest | None

    @property
    def contrast_db(self) -> float:
        return self.db - max((rest.db for rest in (self.before, self.after) if rest), default=self.db)


class _Peak(NamedTuple):
    """One or more local maxima of the level: the bins of the first and the last, and the highest level."""

    first: int
    last: int
    db: float


def find_bursts(levels: Levels, min_duration: float, min_rest: float) -> list[Burst]:
    """The bursts in order of time. There are none if the level is steady.

    In a fast rhythm, as in running, the pauses are shorter than the usual `min_rest`, and count all the same.
    """
    bursts = _with_flat_runs(levels, min_duration, min_rest)
    if _RHYTHMIC_REST_S < min_rest <= MIN_REST_S:
        finer = _with_flat_runs(levels, min_duration, _RHYTHMIC_REST_S)
        if _splits_in_rhythm(bursts, finer):
            # A weak burst is then no twitch if it is about as long as the others.
            usual_s = float(np.median([b.stop - b.first for b in finer])) * levels.size / levels.rate
            return _with_flat_runs(levels, min_duration, _RHYTHMIC_REST_S, min(_LONG_S, 0.7 * usual_s))
    return bursts


def _splits_in_rhythm(bursts: list[Burst], finer: list[Burst]) -> bool:
    """Whether `finer` has a run of distinct bursts at even intervals, several of which `bursts` merges."""
    onsets, merged_onsets = (np.array([burst.first for burst in each]) for each in (finer, bursts))
    intervals = np.diff(onsets)
    even = np.abs(np.log(intervals[1:] / intervals[:-1])) < _RHYTHM_TOLERANCE
    for first, stop in runs(even) + np.array([0, 2]):
        merged = np.sum((merged_onsets > onsets[first]) & (merged_onsets <= onsets[stop - 1])) + 1
        is_distinct = np.median([burst.contrast_db for burst in finer[first:stop]]) >= _DISTINCT_DB
        if stop - first >= _RHYTHMIC_BURSTS and stop - first - merged >= _RHYTHMIC_BURSTS / 2 and is_distinct:
            return True
    return False


def _with_flat_runs(
    levels: Levels, min_duration: float, min_rest: float, long_s: float = _LONG_S
) -> list[Burst]:
    """A flat run is usually a dropout or padding, and then counts as a gap.

    But in a gated or synthetic signal it is the only rest that there is, which shows in that no burst has an
    edge away from a flat run.
    """
    bin_s = levels.size / levels.rate
    widths = max(1, round(min_duration / bin_s)), max(1, round(min_rest / bin_s) - _SMEAR_BINS)
    db = np.where(levels.flat, np.nan, levels.db)
    if np.isnan(db).all():
        return []
    bursts = _find(without_spikes(db, bin_s, min_duration), bin_s, *widths, long_s / bin_s)
    near = round(_NEAR_FLAT_S / bin_s)
    edges = [edge for burst in bursts for edge in (burst.first, burst.stop) if 0 < edge < len(db)]
    if levels.flat.any() and all(levels.flat[max(0, edge - near) : edge + near].any() for edge in edges):
        return _find(np.where(levels.flat, np.nanmedian(db) - _FLAT_DB, db), bin_s, *widths, long_s / bin_s)
    return bursts


def _find(db: Floats, bin_s: float, duration_bins: int, rest_bins: int, long_bins: float) -> list[Burst]:
    from scipy import ndimage

    smooth, floor = _smoothed(db, bin_s)
    # The closing fills the dips that are too short for a rest, and the opening cuts off the short peaks.
    rest_bins, duration_bins = min(rest_bins, len(db)), min(duration_bins, len(db))
    outline = ndimage.grey_opening(ndimage.grey_closing(smooth, rest_bins), duration_bins)
    peaks = _separate_peaks(outline, floor)
    bursts = _bursts_at(peaks, outline, smooth, floor)
    while bursts:
        strong_db = _strong_level(bursts)
        kept = [p for p, b in zip(peaks, bursts, strict=True) if _is_contraction(b, strong_db, long_bins)]
        if kept == peaks:
            break
        peaks, bursts = kept, _bursts_at(kept, outline, smooth, floor)
    return bursts


def _smoothed(db: Floats, bin_s: float) -> tuple[Floats, float]:
    """The smoothed level with its gaps filled, and the level of the quietest second or twentieth.

    A short gap takes the lower of the levels beside it, so it neither splits a contraction nor makes one.
    """
    from scipy import ndimage

    known = np.flatnonzero(np.isfinite(db))
    # The mean keeps sparse motor-unit potentials, and the median keeps the edges sharp.
    means = ndimage.convolve1d(10 ** (db[known] / 10), np.ones(_MEAN_BINS) / _MEAN_BINS, mode="mirror")
    medians = ndimage.median_filter(10 * np.log10(means), _MEDIAN_BINS, mode="mirror")
    floor = float(np.quantile(medians, min(0.05, 1 / (bin_s * len(known)))))
    smooth = np.empty(len(db))
    smooth[known] = medians
    for first, stop in runs(np.isnan(db)):
        beside = [smooth[index] for index in (first - 1, stop) if 0 <= index < len(db)]
        smooth[first:stop] = min(beside) if (stop - first) * bin_s <= _LONGEST_BRIDGED_GAP_S else floor
    return smooth, floor


def _is_rest(dip_db: float, peak_db: float, floor: float) -> bool:
    """Whether a dip beside a peak goes far enough towards the floor to be rest, and not just less effort."""
    return peak_db - dip_db >= max(MIN_CONTRAST_DB, min(_DEEP_DIP_DB, (peak_db - floor) / 2))


def _separate_peaks(outline: Floats, floor: float) -> list[_Peak]:
    """The peaks, with those merged that have no rest between them."""
    from scipy import signal

    padded = np.pad(outline, 1, constant_values=outline.min())  # A peak may lie at either end.
    peaks: list[_Peak] = []
    for at in (signal.find_peaks(padded, prominence=MIN_CONTRAST_DB)[0] - 1).tolist():
        db = float(outline[at])
        if not peaks or _is_rest(outline[peaks[-1].last : at].min(), min(peaks[-1].db, db), floor):
            peaks.append(_Peak(at, at, db))
        else:
            peaks[-1] = _Peak(peaks[-1].first, at, max(peaks[-1].db, db))
    return peaks


def _bursts_at(peaks: list[_Peak], outline: Floats, smooth: Floats, floor: float) -> list[Burst]:
    borders = zip([0, *(p.last for p in peaks)], [*(p.first for p in peaks), len(outline) - 1], strict=True)
    dips = [(first, outline[first : last + 1]) for first, last in borders]
    rests: list[Rest | None] = []  # Each is limited by its middle, so that no two bursts can overlap.
    for first, dip in dips:
        quiet = first + np.flatnonzero(dip <= dip.min() + _REST_SPREAD_DB)
        rests.append(Rest(int(quiet[len(quiet) // 2]), float(np.median(smooth[quiet]))))
    for end in (0, -1) if peaks else ():
        if not _is_rest(dips[end][1].min(), peaks[end].db, floor):
            rests[end] = None

    def reach(outwards: Floats) -> int:
        """How many bins from the peak stay above the burst's edge level."""
        low = outwards.min()
        return int(np.argmax(outwards <= low + min(_MAX_EDGE_DB, (outwards[0] - low) / 2)))

    bursts = []
    for index, peak in enumerate(peaks):
        before, after = rests[index], rests[index + 1]
        first = peak.first + 1 - reach(dips[index][1][::-1]) if before else 0
        stop = peak.last + reach(dips[index + 1][1]) if after else len(outline)
        before = before and _near_rest(before, first, -1, smooth)
        after = after and _near_rest(after, stop, 1, smooth)
        bursts.append(Burst(first, stop, float(np.median(smooth[first:stop])), before, after))
    return bursts


def _near_rest(rest: Rest, edge: int, direction: int, smooth: Floats) -> Rest:
    """`rest`, limited to a little beyond where the level first reaches it, so that twitches stay outside."""
    outwards = smooth[edge : rest.limit] if direction > 0 else smooth[rest.limit : edge][::-1]
    descent = int(np.argmax(np.append(outwards, rest.db) <= rest.db + _REST_SPREAD_DB))
    # A slow descent is still under way when it comes close to the rest, so it gets more room.
    return Rest(edge + direction * min(len(outwards), descent + max(_MIN_REST_BINS, descent)), rest.db)


def _strong_level(bursts: list[Burst]) -> float:
    """The level that the bursts exceed for a quarter of their time."""
    return float(np.quantile(np.repeat([b.db for b in bursts], [b.stop - b.first for b in bursts]), 0.75))


def _is_contraction(burst: Burst, strong_db: float, long_bins: float) -> bool:
    if burst.db > strong_db - _WEAK_DB:
        return burst.contrast_db >= MIN_CONTRAST_DB
    return burst.contrast_db >= _DISTINCT_DB and burst.stop - burst.first >= long_bins
