"""Encodes the messages of a run as sequenced frames, and appends them to the send buffer."""

from binascii import crc32
from struct import calcsize, pack_into

import micropython
from micropython import const

from myonode.send_buffer import SendBuffer
from myowire import frames, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.links.link import Link
    from myonode.sources.base import Source

_START = const(12)  # where a message begins, behind the frame's header and `SEQUENCED_LAYOUT`
_VALUES = const(28)  # where the values begin, behind `SAMPLES_LAYOUT` too
_HEAD_LAYOUT = const("<2sHHIH")  # sync, the frame's kind with a tag of 0, its length, and `SEQUENCED_LAYOUT`


@micropython.viper
def _pack16(values: ptr32, frame: object, at: int) -> object:
    out = ptr16(frame)
    while at:
        at -= 1
        out[at + _VALUES // 2] = values[at]


@micropython.viper
def _pack24(out: ptr8, to: int, value: int, values: ptr32, at: int) -> object:
    """Viper keeps only the first three variables in registers, and that is why `value` is an argument."""
    to += 3 * at
    while at:
        at -= 1
        value = values[at]
        to -= 3
        out[to] = value & 0xFF
        out[to + 1] = (value >> 8) & 0xFF
        out[to + 2] = value >> 16


def error_payload(code: str, text: str) -> bytes:
    return frames.to_json({"code": code, "message": text[-600:]})


def frame_samples(source: "Source", channels: int) -> int:
    """How many samples fit one frame."""
    room = frames.MAX_PAYLOAD_BYTES + frames.HEADER_BYTES - _VALUES
    return room // (channels * frames.value_bytes(source.low, source.high))


class Outbox:
    """Every frame is built in one preallocated buffer, so that sending leaves little garbage."""

    def __init__(self, buffer_bytes: int, source: "Source", channels: int) -> None:
        self.buffer = SendBuffer(buffer_bytes)
        self._frame = memoryview(bytearray(frames.HEADER_BYTES + frames.MAX_PAYLOAD_BYTES + frames.CRC_BYTES))
        width = frames.value_bytes(source.low, source.high)
        self._shape = source.low, channels, width, frame_samples(source, channels)

    def begin(self, link: "Link", offset: int, window: int, packs: bool) -> None:
        self.buffer.begin(link, offset, window)
        self._pack: Any = __import__("myonode.packing", None, None, ["*"]).pack if packs else None

    def _append(self, kind: int, end: int) -> None:
        frame, buffer = self._frame, self.buffer
        length = end - frames.HEADER_BYTES
        pack_into(_HEAD_LAYOUT, frame, 0, frames.SYNC, messages.SEQUENCED, length, buffer.offset, kind)
        # An encrypted link has its own CRC. The send buffer adds this one if another link asks for the frame.
        if not buffer.link.encrypts:
            pack_into("<I", frame, end, crc32(frame[2:end]))
        buffer.add(frame[: end + frames.CRC_BYTES])

    def raw(self, kind: int, payload: bytes) -> None:
        self._frame[_START : _START + len(payload)][:] = payload
        self._append(kind, _START + len(payload))

    def packed(self, kind: int, layout: str, *fields: float) -> None:
        """A message whose payload is `fields` in the `struct` format `layout`."""
        pack_into(layout, self._frame, _START, *fields)
        self._append(kind, _START + calcsize(layout))

    def samples(self, index: int, values: memoryview, samples: int, lead_off: int) -> int:
        """Send samples from `index` on, compressed if the host allows that and it is shorter.

        Returns how many of them found no room in the send buffer.
        """
        frame, pack = self._frame, self._pack
        low, channels, width, most = self._shape
        while samples and self.buffer.has_room():
            taken = samples if samples < most else most
            count = taken * channels
            pack_into(messages.SAMPLES_LAYOUT, frame, _START, index, low, lead_off, channels, width)
            end = pack(values, taken, channels, width, frame, _VALUES + 2) if pack else 0
            if end:
                pack_into("<H", frame, _VALUES, taken)
            elif width == 2:
                _pack16(values, frame, count)
            else:
                _pack24(frame, _VALUES, 0, values, count)
            self._append(messages.PACKED if end else messages.SAMPLES, end or _VALUES + count * width)
            index += taken
            samples -= taken
            values = values[count:]
        return samples
