"""XDF's chunks and the samples in them, written and read one at a time."""

import re
import struct
import zlib
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")

_BLOCK_BYTES = 1 << 20
_SEARCH_BYTES = 4096
_HEAD_BYTES = 11  # at most, of a chunk's length and tag
# How a header, samples or a footer begin: the length, the tag and the stream's number.
_START = re.compile(rb"(?=(\x01.|\x04....)[\x02\x03\x06]\x00[\x01-\x0f]\x00\x00\x00)", re.DOTALL)
_CHECKSUM = re.compile(rb"<crc32>(.{8})</crc32></myochaos></info>\Z", re.DOTALL)


class Damaged(Exception):
    """What follows is no whole chunk."""


def _count(value: int) -> bytes:
    return struct.pack("<BB", 1, value) if value < 256 else struct.pack("<BI", 4, value)


def _read_count(data: bytes, at: int) -> tuple[int, int]:
    """The number at `at`, and where it ends."""
    if at >= len(data) or data[at] not in (1, 4, 8) or at + 1 + data[at] > len(data):
        raise Damaged
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end


def chunk(tag: int, stream: int | None, content: bytes) -> bytes:
    body = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream)) + content
    return _count(len(body)) + body


def read_chunk(file: BinaryIO, at: int, size: int) -> tuple[int, int, bytes, int]:
    """The tag, the stream, the content and the end of the chunk at byte `at` of a file of this size."""
    file.seek(at)
    length, used = _read_count(head := file.read(_HEAD_BYTES), 0)
    tag = int.from_bytes(head[used : used + 2], "little")
    if length < 6 or at + used + length > size or not FILE_HEADER <= tag <= STREAM_FOOTER:
        raise Damaged
    file.seek(at + used + 2)
    body, end = file.read(length - 2), at + used + length
    if tag in (FILE_HEADER, BOUNDARY):  # These belong to no stream.
        return tag, 0, body, end
    return tag, int.from_bytes(body[:4], "little"), body[4:], end


def find_chunk(file: BinaryIO, at: int, size: int) -> int:
    """The first byte from `at` on at which a chunk seems to start, or else `size`."""
    for first in range(at, size, _SEARCH_BYTES):
        file.seek(first)
        if found := _START.search(file.read(_SEARCH_BYTES + _HEAD_BYTES)):
            return first + found.start()
    return size


def is_cut_off(tail: bytes, most_zeros: int) -> bool:
    """Whether a file's last bytes are a chunk that a crash cut short. A power cut can leave zeros too."""
    written = tail.rstrip(b"\0")
    if len(tail) - len(written) > most_zeros or written.endswith(b"</info>"):
        return False
    if not written or (written[0] in (1, 4) and len(written) < 2 + written[0]):
        return True
    length, used = _read_count(written, 0) if written[0] in (1, 4) else (0, 0)
    return len(written) < used + length and FILE_HEADER <= written[used] <= STREAM_FOOTER


def with_checksum(last_chunk: bytes, crc_before: int) -> bytes:
    """A file's last chunk, with the CRC-32 of all that comes before it in its element `crc32`."""
    found = _CHECKSUM.search(last_chunk)
    assert found
    before, after = last_chunk[: found.start(1)], last_chunk[found.end(1) :]
    return before + b"%08x" % zlib.crc32(before, crc_before) + after


def fails_checksum(file: BinaryIO, size: int) -> bool:
    """False too if the file ends in no checksum, as one that was cut off or that an earlier version wrote."""
    start = file.seek(max(0, size - 64))
    if not (found := _CHECKSUM.search(file.read(size - start))):
        return False
    file.seek(0)
    crc, end = 0, start + found.start(1)
    for first in range(0, end, _BLOCK_BYTES):
        crc = zlib.crc32(file.read(min(_BLOCK_BYTES, end - first)), crc)
    return found[1] != b"%08x" % crc


def numbers(stream: int, time_s: float, rows: NDArray[np.generic]) -> bytes:
    """A chunk of rows, of which only the first has a time stamp."""
    flagged = np.zeros(len(rows), [("stamped", "u1"), ("values", rows.dtype, (rows.shape[1],))])
    flagged["values"] = rows
    return chunk(SAMPLES, stream, _count(len(rows)) + struct.pack("<Bd", 8, time_s) + flagged.tobytes()[1:])


def read_numbers(content: bytes, dtype: str, channels: int) -> tuple[Floats, NDArray[np.generic]]:
    """Time stamps, NaN where a row has none, and rows."""
    count, at = _read_count(content, 0)
    row = np.dtype([("values", dtype, (channels,))])
    if count * (row.itemsize + 1) > len(content) - at:
        raise Damaged
    stamps = np.full(count, np.nan)
    if count and content[at] == 8 and len(content) - at == 8 + count * (row.itemsize + 1):
        stamps[0] = struct.unpack_from("<d", content, at + 1)[0]
        flagged = np.frombuffer(content, [("stamped", "u1"), *row.descr], count, at + 8)
        if flagged["stamped"][1:].any():
            raise Damaged
        return stamps, flagged["values"]
    rows = np.empty(count, row)
    for k in range(count):
        stamps[k], at = _read_stamp(content, at)
        if at + row.itemsize > len(content):
            raise Damaged
        rows[k] = np.frombuffer(content, row, 1, at)[0]
        at += row.itemsize
    if at != len(content):
        raise Damaged
    return stamps, rows["values"]


def _read_stamp(content: bytes, at: int) -> tuple[float, int]:
    if content[at : at + 1] == b"\0":
        return np.nan, at + 1
    if content[at : at + 1] != b"\x08" or at + 9 > len(content):
        raise Damaged
    return struct.unpack_from("<d", content, at + 1)[0], at + 9


def text(stream: int, time_s: float, value: str) -> bytes:
    data = value.encode(errors="replace")
    return chunk(SAMPLES, stream, _count(1) + struct.pack("<Bd", 8, time_s) + _count(len(data)) + data)


def read_texts(content: bytes) -> list[tuple[float, str]]:
    count, at = _read_count(content, 0)
    texts = []
    for _ in range(count):
        stamp, at = _read_stamp(content, at)
        length, at = _read_count(content, at)
        if at + length > len(content) or not np.isfinite(stamp):
            raise Damaged
        texts.append((stamp, content[at : at + length].decode(errors="replace")))
        at += length
    if at != len(content):
        raise Damaged
    return texts
