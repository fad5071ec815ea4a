"""WAV: integer or floating-point PCM, with cue points as markers."""

import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import Role
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.formats.variables import VERSION, VERSION_KEY
from myochaos.io.timing.dates import parse_start
from myochaos.io.timing.timebase import Clock

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_OPEN_ENDED = (0xFFFFFFFF, 0x7FFFFFFF, 0x80000000, 0x7FFFF000)  # what recorders write before they know
_MAX_CHUNKS = 10_000
_MAX_METADATA_BYTES = 1 << 24


@dataclass(frozen=True)
class _Encoding:
    floating: bool
    channels: int
    rate: int
    width: int  # bytes a sample


def read(path: Path, options: FormatOptions) -> Contents:
    size = path.stat().st_size
    with path.open("rb") as file:
        order = ">" if file.read(4) == b"RIFX" else "<"
        chunks: dict[bytes, bytes] = {}
        data: tuple[int, int] | None = None
        for name, offset, length in _chunks(file, order, size):
            if name == b"data" and data is None:
                data = offset, length
            elif name in (b"fmt ", b"cue ", b"bext", b"LIST") and length <= _MAX_METADATA_BYTES:
                body = file.read(length)
                chunks.setdefault(body[:4] if name == b"LIST" else name, body)
        if data is None or len(chunks.get(b"fmt ", b"")) < 16:
            raise InputError("this WAV file is damaged or cut off before its samples")
        encoding = _encoding(chunks[b"fmt "], order)
        frames = _frame_count(encoding, data[1], size - data[0])
        limits.check_size(frames, encoding.channels)
        file.seek(data[0])
        values = _decode(file.read(frames * encoding.channels * encoding.width), encoding, order)
    half = 2.0 ** (8 * encoding.width - 1)
    rails = None if encoding.floating else (0.0, 255.0) if encoding.width == 1 else (-half, half - 1)
    clock, unit = Clock(encoding.rate or None), "" if encoding.floating else "counts"
    signals = [Signal("", column, clock, unit, rails=rails) for column in values.T]
    tags = dict(_entries(chunks.get(b"INFO", b""), order))
    start_time = _broadcast_start(chunks.get(b"bext", b"")) or parse_start(_text(tags.get(b"ICRD", b"")))
    contents = Contents("WAV", signals, row_markers=_cues(chunks, order), start_time=start_time)
    _describe(contents, _text(tags.get(b"ICMT", b"")), values.shape)
    return contents


def _chunks(file: BinaryIO, order: str, size: int) -> Iterator[tuple[bytes, int, int]]:
    """Name, offset and claimed length of each chunk, with the file placed at its start."""
    position, long_length = 12, None
    for _ in range(_MAX_CHUNKS):
        if position + 8 > size:
            return
        file.seek(position)
        name, length = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"ds64":
            long_length = int.from_bytes(file.read(16)[8:], "little")
        elif name == b"data" and long_length is not None:
            length = long_length
        yield name, position + 8, length
        position += 8 + length + length % 2


def _encoding(chunk: bytes, order: str) -> _Encoding:
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if tag == _EXTENSIBLE and len(chunk) >= 28:
        (tag,) = struct.unpack_from(f"{order}I", chunk, 24)
    if tag not in (_PCM, _FLOAT):
        raise InputError(f"this WAV file is compressed (format {tag:#x}); save it as plain PCM")
    limits.check_channels(channels)
    width = (bits + 7) // 8
    if channels and frame_bytes % channels == 0 and frame_bytes // channels > width:
        width = frame_bytes // channels
    if not channels or width not in ((4, 8) if tag == _FLOAT else (1, 2, 3, 4)):
        raise InputError(f"this WAV file is damaged: it claims {channels} channels of {bits} bits")
    return _Encoding(tag == _FLOAT, channels, rate, width)


def _frame_count(encoding: _Encoding, claimed_bytes: int, held_bytes: int) -> int:
    claimed, held = (count // (encoding.channels * encoding.width) for count in (claimed_bytes, held_bytes))
    if claimed_bytes == 0 or (claimed_bytes in _OPEN_ENDED and claimed > held >= encoding.rate / 2):
        if held:
            warn("the WAV header gives no length, as when a recording is cut off; it is read to its end")
        return held
    limits.check_claim(claimed, held)
    return min(claimed, held)


def _decode(raw: bytes, encoding: _Encoding, order: str) -> NDArray[Any]:
    if encoding.width == 3:
        wide = np.zeros((len(raw) // 3, 4), np.uint8)
        wide[:, slice(1, 4) if order == "<" else slice(3)] = np.frombuffer(raw, np.uint8).reshape(-1, 3)
        values = wide.view(f"{order}i4") >> 8
    else:
        kind = "f" if encoding.floating else "u" if encoding.width == 1 else "i"
        values = np.frombuffer(raw, f"{order}{kind}{encoding.width}")
    return values.reshape(-1, encoding.channels)


def _entries(listing: bytes, order: str) -> Iterator[tuple[bytes, bytes]]:
    """Name and body of each entry of a LIST chunk."""
    position = 4
    while position + 8 <= len(listing):
        name, length = struct.unpack_from(f"{order}4sI", listing, position)
        yield name, listing[position + 8 : position + 8 + length]
        position += 8 + length + length % 2


def _text(body: bytes) -> str:
    return body.rstrip(b"\0").decode(errors="replace")


def _broadcast_start(bext: bytes) -> datetime | None:
    """Broadcast WAV's origination date and time, in which the separators vary."""
    date, time = bext[320:330], bext[330:338]
    return parse_start(
        _text(b"%b-%b-%b %b:%b:%b" % (date[:4], date[5:7], date[8:], time[:2], time[3:5], time[6:]))
    )


def _describe(contents: Contents, comment: str, shape: tuple[int, ...]) -> None:
    """Take what our own writer put in the comment, unless an audio editor has changed the file's shape."""
    try:
        fields = json.loads(comment)
        if fields[VERSION_KEY] != VERSION or tuple(fields["shape"]) != shape:
            return
        rails = [(float(low), float(high)) for low, high in fields["rails"]] or [None] * shape[1]
        channels = list(zip(contents.signals, fields["channels"], fields["units"], rails, strict=True))
        about = bool(fields["simulated"]), str(fields["device"]), fields["notch"]
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        return
    for signal, name, unit, limit in channels:
        signal.name, signal.unit, signal.rails = str(name), str(unit), limit or signal.rails
        signal.role = Role.EMG
    contents.keeps_unmarked = True
    contents.simulated, contents.device, notch = about
    contents.notch = notch if notch in (50, 60) else None


def _cues(chunks: dict[bytes, bytes], order: str) -> list[tuple[int, str]]:
    labels = {
        struct.unpack_from(f"{order}I", body)[0]: _text(body[4:])
        for name, body in _entries(chunks.get(b"adtl", b""), order)
        if name == b"labl" and len(body) >= 4
    }
    points = chunks.get(b"cue ", b"")[4:]
    return [
        (frame, labels.get(cue, str(cue)))
        for cue, frame in struct.iter_unpack(f"{order}I16xI", points[: len(points) // 24 * 24])
    ]
