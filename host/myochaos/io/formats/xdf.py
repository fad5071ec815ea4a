"""XDF from other programs, through pyxdf."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import Role, normalize_unit, role_of, unique_names
from myochaos.io.contents import Contents, FormatOptions, Marker, Signal
from myochaos.io.libraries import damaged
from myochaos.io.own.chunks import BOUNDARY_MARK
from myochaos.io.timing.dates import parse_start, shifted
from myochaos.io.timing.timebase import Clock

_STREAM_HEADER, _SAMPLES = 2, 3


def read(path: Path, options: FormatOptions) -> Contents:
    import pyxdf

    with damaged("XDF"), _logged_errors() as errors:
        streams, header = pyxdf.load_xdf(BytesIO(_valid_chunks(path.read_bytes())), dejitter_timestamps=False)
    if errors:
        warn(f"part of this XDF file is damaged and was skipped ({errors[0]})")
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    names = unique_names([_field(stream["info"], "name") or "unnamed" for stream in streams])
    if options.variable is not None and options.variable not in names:
        raise InputError(
            f"there is no stream {options.variable!r}; {argument('variable')} takes {listed(names, 40)}"
        )
    contents = Contents("XDF", [])
    # LabRecorder notes when it opened the file. The earliest sample is taken to be from then.
    opened = parse_start(_field((header or {}).get("info"), "datetime"))
    earliest = min((stream["time_stamps"][0] for stream in streams if not _is_markers(stream)), default=None)
    for name, stream in zip(names, streams, strict=True):
        if _is_markers(stream) and name != options.variable:
            contents.markers += _markers(stream)
        elif options.variable in (None, name) and isinstance(stream["time_series"], np.ndarray):
            stamps = np.asarray(stream["time_stamps"], np.float64)
            clock = Clock(_rate(stream), stamps, name=name, stream=name)
            clock.start_time = shifted(opened, 0 if earliest is None else float(stamps[0]) - float(earliest))
            contents.signals += _signals(stream, clock)
    return contents


def _valid_chunks(data: bytes) -> bytes:
    """The file without broken chunks, as pyxdf allocates whatever a chunk claims."""
    view, kept, position = memoryview(data), [data[:4]], 4
    widths: dict[bytes, int] = {}
    while position < len(data):
        length, body = _varlen(view, position)
        chunk = view[body : body + length]
        if 2 <= length == len(chunk) and _is_valid(chunk, widths):
            kept.append(data[position : body + length])
            position = body + length
        elif (boundary := data.find(BOUNDARY_MARK, position)) >= 0:
            warn(f"bytes {position:,} to {boundary:,} of this XDF file are damaged and were skipped")
            position = boundary + len(BOUNDARY_MARK)
        else:
            if data[position] in (1, 4, 8) and limits.is_implausible(length, len(data)):
                limits.check_claim(length, len(data), "bytes")
            warn(f"the file is cut off or damaged at byte {position:,}; it is read up to there")
            break
    return b"".join(kept)


def _varlen(view: memoryview, position: int) -> tuple[int, int]:
    """A length and the position after it. A broken one reads as 0."""
    size = view[position] if position < len(view) else 0
    after = position + 1 + size
    return int.from_bytes(view[position + 1 : after], "little") if size in (1, 4, 8) else 0, after


def _is_valid(chunk: memoryview, widths: dict[bytes, int]) -> bool:
    (tag,), stream = struct.unpack_from("<H", chunk), bytes(chunk[2:6])
    if tag == _STREAM_HEADER:
        header = ElementTree.fromstring(bytes(chunk[6:]).decode(errors="replace"))
        widths[stream] = int(header.findtext("channel_count", "0"))
        limits.check_channels(widths[stream])
    elif tag == _SAMPLES:
        count, _ = _varlen(chunk, 6)
        if stream in widths and limits.is_implausible(count * widths[stream], len(chunk)):
            raise InputError(f"a chunk of {len(chunk):,} bytes claims {count:,} samples: the file is damaged")
        return stream in widths and count * (widths[stream] + 1) <= len(chunk)
    return True


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    """Collects the errors that pyxdf logs and carries on from, and keeps its chatter off the terminal."""
    found: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            found.append(record.getMessage())
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield found
    finally:
        logger.removeFilter(keep)


def _children(node: Any, name: str) -> list[Any]:
    return (node.get(name) or []) if isinstance(node, dict) else []


def _field(node: Any, name: str) -> str:
    return next((value for value in _children(node, name) if isinstance(value, str)), "")


def _rate(stream: dict[str, Any]) -> float | None:
    rate = float(_field(stream["info"], "nominal_srate") or 0)
    return rate if rate > 0 else None


def _is_markers(stream: dict[str, Any]) -> bool:
    kind = _field(stream["info"], "type")
    return isinstance(stream["time_series"], list) or (not _rate(stream) and role_of(kind) is Role.DIGITAL)


def _markers(stream: dict[str, Any]) -> list[Marker]:
    return [
        (float(time), " ".join(value if isinstance(value, str) else f"{value:.12g}" for value in values))
        for time, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]


def _signals(stream: dict[str, Any], clock: Clock) -> list[Signal]:
    info, values = stream["info"], stream["time_series"]
    described = [
        channel
        for desc in _children(info, "desc")
        for channels in _children(desc, "channels")
        for channel in _children(channels, "channel")
    ]
    signals = []
    for index, column in enumerate(values.T):
        channel = described[index] if index < len(described) else None
        label = _field(channel, "label") or _field(channel, "name")
        unit = normalize_unit(_field(channel, "unit"))
        roles = role_of(label, unit), role_of(_field(channel, "type")), role_of(_field(info, "type"))
        role = next((role for role in roles if role is not Role.UNKNOWN), Role.UNKNOWN)
        unit = unit or ("counts" if values.dtype.kind in "iu" else "")
        signals.append(Signal(label, column, clock, unit, role))
    return signals
