"""BIOPAC AcqKnowledge and Biopac Student Lab files, through bioread."""

import math
import re
from pathlib import Path
from typing import Any

from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.events import JoinText
from myochaos.io import limits
from myochaos.io.blocks import warn_of_joins
from myochaos.io.channels.naming import normalize_unit, role_of
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.libraries import damaged, extra, without_log
from myochaos.io.timing.stamps import round_rate
from myochaos.io.timing.timebase import Clock

_KIND, _ADVICE = "BIOPAC AcqKnowledge", "if AcqKnowledge opens it, save it from there as text or MAT"
_MAX_DIVIDER = 1 << 16  # of the base rate; bioread builds a table that is as long as the dividers' multiple
_SEGMENT = "apnd"  # the type of the marker at which recording starts or resumes


def read(path: Path, options: FormatOptions) -> Contents:
    bioread = extra("bioread", _KIND)
    with path.open("rb") as file, without_log("bioread"), damaged(_KIND, _ADVICE):
        reader = bioread.reader_for_streaming(file)
        if reader.datafile is None:
            raise ValueError("its headers cannot be read")
        _check_size(reader, path.stat().st_size)
        file.seek(0)
        graph = bioread.read(file)
        contents = Contents(_KIND, [])
        for channel in graph.channels:
            unit, clock = normalize_unit(channel.units), Clock(round_rate(channel.samples_per_second, 1e-9))
            contents.signals.append(
                Signal(channel.name, channel.data, clock, unit, role_of(channel.name, unit))
            )
        _add_markers(graph, contents)
    return contents


def _check_size(reader: Any, size: int) -> None:
    channels = reader.datafile.channels
    limits.check_channels(len(channels))
    dividers = [channel.frequency_divider for channel in channels]
    if min(dividers) < 1 or math.lcm(*dividers) > _MAX_DIVIDER:
        raise ValueError("the channels' rates do not fit one another")
    values = sum(abs(channel.point_count) for channel in channels)
    if not reader.is_compressed and reader.data_start_offset + reader.data_length > size:
        raise InputError(
            f"this {_KIND} file is cut off: its header claims {values:,} values in {size:,} bytes"
        )
    if limits.is_implausible(values, size):
        limits.check_claim(values, size, "values")
    limits.check_size(values, 1)
    limits.check_memory(values)


def _add_markers(graph: Any, contents: Contents) -> None:
    if graph.event_markers is None:
        warn("the markers of this file are damaged, so it is read without them")
    segments = 1
    for marker in graph.event_markers or []:
        # Old versions give their markers no type.
        is_segment = marker.type_code == _SEGMENT or re.fullmatch(r"Segment \d+", marker.text)
        if is_segment and marker.sample_index == 0:
            contents.start_time = marker.date_created_utc
        else:
            segments += bool(is_segment)
            text = marker.text or (marker.type if marker.type_code else "marker")
            contents.markers.append(
                (marker.sample_index / graph.samples_per_second, JoinText(text) if is_segment else text)
            )
    warn_of_joins(segments)
