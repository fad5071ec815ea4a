"""Rows of counts as the payload of SAMPLES and INJECT."""

import struct

import numpy as np
from numpy.typing import NDArray

from myochaos.device.events import Samples
from myowire import messages


def encode_rows(index: int, counts: NDArray[np.integer], low: int, high: int) -> bytes:
    width = messages.value_bytes(low, high)
    words = np.ascontiguousarray(counts - low, "<u4").view(np.uint8).reshape(-1, 4)
    return (
        struct.pack(messages.ROWS_LAYOUT, index, low, 0, counts.shape[1], width) + words[:, :width].tobytes()
    )


def decode_rows(payload: bytes) -> Samples:
    """Raises ValueError or struct.error if the payload is malformed."""
    index, low, lead_off, channels, width = struct.unpack_from(messages.ROWS_LAYOUT, payload)
    if width not in (2, 3):
        raise ValueError(f"values of {width} bytes")
    values = np.frombuffer(payload, np.uint8, offset=messages.ROWS_BYTES).reshape(-1, width)
    words = np.zeros((len(values), 4), np.uint8)
    words[:, :width] = values
    counts = words.view("<i4").reshape(-1, channels) + np.int32(low)
    return Samples(index, counts, tuple(c for c in range(channels) if lead_off >> c & 1))
