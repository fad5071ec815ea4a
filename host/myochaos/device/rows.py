"""Encodes and decodes the payloads of SAMPLES, PACKED and INJECT. A row is one sample of every channel."""

import struct

import numpy as np
from numpy.typing import NDArray

from myochaos.events import Samples
from myowire import messages

_ESCAPE = 15
_ESCAPED_BITS = 26


def encode_rows(index: int, counts: NDArray[np.integer], low: int, high: int) -> bytes:
    width = messages.value_bytes(low, high)
    words = np.ascontiguousarray(counts - low, "<u4").view(np.uint8).reshape(-1, 4)
    return (
        struct.pack(messages.SAMPLES_LAYOUT, index, low, 0, counts.shape[1], width)
        + words[:, :width].tobytes()
    )


def decode_rows(payload: bytes) -> Samples:
    """Raises ValueError or struct.error if the payload is malformed."""
    index, low, lead_off, channels, width = struct.unpack_from(messages.SAMPLES_LAYOUT, payload)
    if width not in (2, 3):
        raise ValueError(f"values of {width} bytes")
    values = np.frombuffer(payload, np.uint8, offset=messages.SAMPLES_HEADER_BYTES).reshape(-1, width)
    words = np.zeros((len(values), 4), np.uint8)
    words[:, :width] = values
    counts = words.view("<i4").reshape(-1, channels) + np.int32(low)
    return Samples(index, counts, _channels(lead_off, channels))


def decode_packed(payload: bytes) -> Samples:
    """Raises ValueError or struct.error if the payload is malformed."""
    index, low, lead_off, channels, width, rows = struct.unpack_from(messages.SAMPLES_LAYOUT + "H", payload)
    data = payload[messages.SAMPLES_HEADER_BYTES + 2 :]
    if width not in (2, 3) or not rows or not channels or rows * channels > 8 * len(data):
        raise ValueError(f"{rows} rows of {channels} values of {width} bytes")
    bits = format(int.from_bytes(data), f"0{8 * len(data)}b")
    values = np.empty((rows, channels), np.int64)
    at = 0
    for channel in range(channels):
        code = int(bits[8 * at : 8 * at + 8], 2)
        first = int.from_bytes(data[at + 1 : at + 1 + width], "little")
        zigzag, end = _rice_codes(bits, 8 * (at + 1 + width), rows - 1, code & 31)
        steps = (zigzag >> 1) ^ -(zigzag & 1)
        values[:, channel] = first + np.cumsum([0, *(np.cumsum(steps) if code & 32 else steps)])
        at = -(-end // 8)
    if at > len(data) or values.min() < 0 or values.max() >> 8 * width:
        raise ValueError("the packed rows are out of range")
    return Samples(index, (values + low).astype(np.int32), _channels(lead_off, channels))


def _rice_codes(bits: str, at: int, count: int, k: int) -> tuple[NDArray[np.int64], int]:
    zigzag = []
    for _ in range(count):
        one = bits.index("1", at, at + _ESCAPE + 1)
        high, size = (0, _ESCAPED_BITS) if one - at == _ESCAPE else (one - at, k)
        at = one + 1 + size
        zigzag.append(high << size | int(bits[one + 1 : at] or "0", 2))
    return np.array(zigzag, np.int64), at


def _channels(bits: int, channels: int) -> tuple[int, ...]:
    return tuple(channel for channel in range(channels) if bits >> channel & 1)
