"""From the selected signals to a recording: one array with its gaps, and the markers at their samples."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import clean_name
from myochaos.io.contents import Contents, Marker, Signal
from myochaos.io.recording import Recording
from myochaos.io.timing.skips import BLOCK_ROWS, Skips
from myochaos.io.timing.stamps import interpolate_missing
from myochaos.io.timing.timebase import Clock, Timebase


def assemble(contents: Contents, chosen: list[Signal], rate: float | None, evenly_spaced: bool) -> Recording:
    columns = [signal.values() if callable(signal.values) else signal.values for signal in chosen]
    rows = max(map(len, columns))
    if not rows:
        raise InputError("it holds no samples")
    clocks = dict.fromkeys(signal.clock for signal in chosen)
    timebases = {clock: clock.timebase(rate, rows, evenly_spaced) for clock in clocks}
    offsets = _offsets(timebases)
    samples = _samples(columns, [(offsets[s.clock], timebases[s.clock].gaps) for s in chosen])
    rails = tuple(signal.rails for signal in chosen if signal.rails)
    clock, first = chosen[0].clock, timebases[chosen[0].clock]
    scale = (clock.rate or first.rate) / first.rate
    return Recording(
        samples,
        first.rate,
        tuple(signal.name for signal in chosen),
        tuple(signal.unit for signal in chosen),
        markers=_markers(contents, clock, first, offsets[clock]),
        format=contents.format,
        simulated=contents.simulated,
        rails=rails if len(rails) == len(chosen) else None,
        device=clean_name(contents.device),
        notch=contents.notch,
        decisions=tuple((row[0] * scale, *row[1:]) for row in contents.decisions if math.isfinite(row[0])),
        axes=contents.axes,
        axis_values=tuple((t * scale, *values) for t, *values in contents.axis_values if math.isfinite(t)),
        start_time=clock.start_time or contents.start_time or first.unix_start(),
    )


def _offsets(timebases: dict[Clock, Timebase]) -> dict[Clock, int]:
    """By how many samples each clock starts after the earliest."""
    starts = {clock: base.first_s for clock, base in timebases.items() if base.first_s is not None}
    earliest = min(starts.values(), default=0.0)
    return {
        clock: round((starts.get(clock, earliest) - earliest) * base.rate)
        for clock, base in timebases.items()
    }


def _samples(columns: list[NDArray[Any]], timings: list[tuple[int, Skips]]) -> Floats:
    """The columns side by side, each after its offset and with its gaps."""
    length = max(
        offset + int(gaps.index_of(len(column) - 1)) + 1
        for column, (offset, gaps) in zip(columns, timings, strict=True)
    )
    limits.check_size(length, len(columns))
    if limits.is_implausible(length, max(map(len, columns))):
        raise InputError("its channels or segments lie too far apart in time to be one recording")
    limits.check_memory(length * len(columns))
    only = columns[0]
    if len(columns) == 1 and len(only) == length and only.dtype == np.float64 and only.flags.carray:
        samples = only.reshape(-1, 1)  # a copy would double the memory that a long recording takes
    else:
        samples = np.full((length, len(columns)), np.nan)
        for index, (column, (offset, gaps)) in enumerate(zip(columns, timings, strict=True)):
            for first in range(0, len(column), BLOCK_ROWS):
                stop = min(first + BLOCK_ROWS, len(column))
                where = gaps.index_of(np.arange(first, stop)) if gaps else slice(first, stop)
                with np.errstate(invalid="ignore"):
                    samples[offset:, index][where] = column[first:stop]
    samples[np.isinf(samples)] = np.nan
    return samples


def _markers(contents: Contents, clock: Clock, timebase: Timebase, offset: int) -> tuple[Marker, ...]:
    """Markers stay at their samples, whatever the rate and however the clock drifted."""

    def seconds_of(rows: Any) -> Floats:
        return (offset + timebase.gaps.index_of(rows)) / timebase.rate

    times = np.array([time for time, _ in contents.markers], np.float64)
    if clock.times is not None and timebase.first_stamp is not None and len(times):
        rising = np.maximum.accumulate(interpolate_missing(clock.times) * timebase.unit_s)
        outside = times - np.clip(times, rising[0], rising[-1])
        times = np.interp(times, rising, seconds_of(np.arange(len(rising)))) + outside
    elif clock.rate:
        with np.errstate(over="ignore"):
            if not timebase.gaps:
                times -= clock.skips.skipped_before(times * clock.rate) / clock.rate
            times *= clock.rate / timebase.rate
    times = np.append(seconds_of([row for row, _ in contents.row_markers]), times).tolist()
    markers = zip(times, [text for _, text in contents.row_markers + contents.markers], strict=True)
    return tuple(sorted((marker for marker in markers if math.isfinite(marker[0])), key=lambda m: m[0]))
