"""Frames: sync, kind, tag, length, payload, CRC-32. Also payloads in JSON, and the host's escaping."""

import json
from binascii import crc32
from struct import pack_into, unpack_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SYNC = b"\xf7\xa5"  # 0xF7 never occurs in UTF-8, so no text can hold a frame
HEADER_BYTES = 6
CRC_BYTES = 4
MAX_PAYLOAD_BYTES = 2048

_ESCAPE = b"\x7d"
# The escape itself first. Then Ctrl-C, and the keys that would make a REPL change mode or run a line.
_ESCAPED = b"\x7d\x03\x01\x02\x04\x05\x0d"
_PAIRS = [_ESCAPE + bytes((byte ^ 0x20,)) for byte in _ESCAPED[1:] + _ESCAPE]  # the escape itself last


def value_bytes(low: int, high: int) -> int:
    """How many bytes a value takes on the wire, for counts from `low` to `high`."""
    return 2 if high - low < 0x10000 else 3


def to_json(fields: "dict[str, Any]") -> bytes:
    return json.dumps(fields).encode()


def from_json(payload: bytes) -> "dict[str, Any]":
    """The object in a payload. An empty payload is an empty object."""
    fields = json.loads(payload) if payload else {}
    if not isinstance(fields, dict):
        raise ValueError("the payload is not a JSON object")
    return fields


def seal(frame: memoryview, kind: int, tag: int, length: int) -> int:
    """Put header and CRC around the payload that lies at `HEADER_BYTES`. Returns the frame's size."""
    end = HEADER_BYTES + length
    pack_into("<2sBBH", frame, 0, SYNC, kind, tag, length)
    pack_into("<I", frame, end, crc32(frame[2:end]))
    return end + CRC_BYTES


def encode(kind: int, payload: bytes = b"", tag: int = 0) -> bytes:
    """One whole frame."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"a payload holds at most {MAX_PAYLOAD_BYTES} bytes; got {len(payload)}")
    frame = bytearray(HEADER_BYTES + len(payload) + CRC_BYTES)
    frame[HEADER_BYTES : HEADER_BYTES + len(payload)] = payload
    seal(memoryview(frame), kind, tag, len(payload))
    return bytes(frame)


def escape(data: bytes) -> bytes:
    """What the host puts on the wire for `data`: no byte of it is 0x03."""
    for byte in _ESCAPED:
        data = data.replace(bytes((byte,)), _ESCAPE + bytes((byte ^ 0x20,)))
    return data


class Unescaper:
    """Undoes `escape`, wherever the stream is cut into pieces."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> bytes:
        data = self._held + data
        if _ESCAPE not in data:
            return data
        self._held = _ESCAPE if data.endswith(_ESCAPE) else b""
        if self._held:
            data = data[:-1]
        for pair in _PAIRS:
            if pair in data:  # `replace` would allocate even if it found nothing.
                data = data.replace(pair, bytes((pair[1] ^ 0x20,)))
        return data


class Parser:
    """Finds frames in a stream that may hold anything else. Keeps less than one frame between calls."""

    def __init__(self, max_payload_bytes: int = MAX_PAYLOAD_BYTES) -> None:
        self.skipped_bytes = 0
        self._max_payload_bytes = max_payload_bytes
        self._held = b""

    def feed(self, data: bytes) -> list[tuple[int, int, bytes]]:
        """The (kind, tag, payload) of every frame that `data` completes.

        A header whose frame has not all arrived may be garbage, so the search goes on behind it.
        A whole frame found there proves it so, and is not kept waiting.
        """
        data = self._held + data
        size = len(data)
        frames = []
        taken = 0
        waiting = -1
        at = data.find(SYNC)
        while at >= 0:
            length = data[at + 4] | data[at + 5] << 8 if at + HEADER_BYTES <= size else 0
            end = at + HEADER_BYTES + length
            after = at + 1
            if length > self._max_payload_bytes:
                pass
            elif end + CRC_BYTES > size:
                waiting = at if waiting < 0 else waiting
            elif crc32(data[at + 2 : end]) == unpack_from("<I", data, end)[0]:
                frames.append((data[at + 2], data[at + 3], data[at + HEADER_BYTES : end]))
                taken += end + CRC_BYTES - at
                after = end + CRC_BYTES
                waiting = -1
                if after == size:
                    waiting = size
            at = data.find(SYNC, after)
        if waiting < 0:
            waiting = size - 1 if data.endswith(SYNC[:1]) else size
        self._held = data[waiting:]
        self.skipped_bytes += waiting - taken
        return frames
