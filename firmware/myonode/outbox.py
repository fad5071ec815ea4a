"""Turns what the board has to say into frames."""

import struct

import micropython

from myowire import frames, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.links.usb import UsbLink
    from myonode.sources.base import Source


@micropython.viper
def _pack16(values: ptr32, frame: object, at: int, offset: int) -> object:
    out = ptr16(frame)
    while at:
        at -= 1
        out[at + offset] = values[at]


@micropython.viper
def _pack24(values: ptr32, out: ptr8, to: int, count: int) -> object:
    at = 0
    while at < count:
        value = values[at]
        out[to] = value & 0xFF
        out[to + 1] = (value >> 8) & 0xFF
        out[to + 2] = value >> 16
        to += 3
        at += 1


class Outbox:
    def __init__(self, link: "UsbLink") -> None:
        self._link = link
        self._frame = memoryview(bytearray(frames.HEADER_BYTES + frames.MAX_PAYLOAD_BYTES + frames.CRC_BYTES))

    @micropython.native
    def _send(self, kind: int, length: int) -> None:
        self._link.write(self._frame[: frames.seal(self._frame, kind, 0, length)])

    def drain(self) -> None:
        self._link.drain()

    def raw(self, kind: int, payload: bytes = b"", tag: int = 0) -> None:
        self._link.write(frames.encode(kind, payload, tag))

    def json(self, kind: int, fields: "dict[str, Any]", tag: int = 0) -> None:
        self.raw(kind, messages.to_json(fields), tag)

    def error(self, code: str, text: str, tag: int = 0) -> None:
        self.json(messages.ERROR, {"code": code, "message": text[-600:]}, tag)

    def packed(self, kind: int, layout: str, *fields: float) -> None:
        struct.pack_into(layout, self._frame, frames.HEADER_BYTES, *fields)
        self._send(kind, struct.calcsize(layout))

    @micropython.native
    def samples(self, index: int, values: memoryview, rows: int, channels: int, source: "Source") -> None:
        frame, count = self._frame, rows * channels
        width = messages.value_bytes(source.low, source.high)
        start = frames.HEADER_BYTES
        struct.pack_into(
            messages.ROWS_LAYOUT, frame, start, index, source.low, source.lead_off, channels, width
        )
        start += messages.ROWS_BYTES
        if width == 2:
            _pack16(values, frame, count, start // 2)
        else:
            _pack24(values, frame, start, count)
        self._send(messages.SAMPLES, messages.ROWS_BYTES + count * width)
