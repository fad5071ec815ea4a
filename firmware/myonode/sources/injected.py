"""Plays samples that the host supplies, at their true pace or as fast as they are taken."""

import struct
import time

import micropython
from micropython import const

from myonode.features.words import zeros
from myonode.sources.base import Source
from myowire import frames, messages
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from myonode.links.link import Link
    from myowire.settings import Settings

_RING_WORDS = const(4096)


@micropython.viper
def _unpack(data: ptr8, ring: ptr32, at: int, end: int, width: int, to: int, size: int, limit: int) -> object:
    while at < end:
        value = data[at] | data[at + 1] << 8
        if width == 3:
            value |= data[at + 2] << 16
        if value > limit:
            value = limit
        ring[to] = value
        to += 1
        if to == size:
            to = 0
        at += width


@micropython.viper
def _take(ring: ptr32, out: ptr32, at: int, size: int, count: int) -> object:
    for to in range(count):
        out[to] = ring[at]
        at += 1
        if at == size:
            at = 0


class Injected(Source):
    """Samples are counted from the start of the run. A loop is injected once, and then repeats."""

    is_injected = True

    def __init__(self, settings: "Settings") -> None:
        self.low = -(1 << (settings["bits"] - 1)) if settings["signed"] else 0
        self.high = self.low + (1 << settings["bits"]) - 1
        self._channels = settings["channels"]
        self._samples_per_ms = settings["rate"] // 1000 if settings["paced"] else 0
        self._capacity = _RING_WORDS // self._channels
        if settings["loop_rows"] > self._capacity:
            raise Refusal(f"a loop holds {_RING_WORDS} values; loop_rows {self._capacity} would fit")
        self._loops = settings["loop_rows"] > 0
        self.can_wait = not (self._loops and settings["paced"])
        self._capacity = settings["loop_rows"] or self._capacity
        self._ring = zeros(self._capacity * self._channels)
        self.shrinkable_bytes = 0 if self._loops else 4 * len(self._ring) * 2 // 3
        self.start()

    def shrink(self) -> None:
        if not self._loops:
            self._capacity //= 3
            self._ring = zeros(self._capacity * self._channels)

    def start(self) -> None:
        self.received = self.played = self._due = self._played_at_room = 0
        self._missing = -1
        self._then_ms = time.ticks_ms()

    def _room_end(self) -> int:
        """The first sample for which there is no room."""
        return self._capacity if self._loops else self.played + self._capacity

    def send_room(self, link: "Link", again: bool, min_played: int = 0) -> None:
        """Send ROOM, if at least `min_played` samples were played since the last one.

        With `again`, the host resends all samples after those received.
        """
        if self.played - self._played_at_room >= min_played:
            self._played_at_room = self.played
            sample_bytes = self._channels * frames.value_bytes(self.low, self.high)
            end = min(self._room_end(), self.received + link.receive_bytes // sample_bytes)
            link.send(messages.ROOM, struct.pack(messages.ROOM_LAYOUT, self.received, end, again))

    def inject(self, payload: bytes, link: "Link") -> None:
        """Take the samples only if they are the next ones, and fit."""
        index, low, _, channels, width = struct.unpack_from(messages.SAMPLES_LAYOUT, payload)
        if (low, channels, width) != (self.low, self._channels, frames.value_bytes(self.low, self.high)):
            raise Refusal("the injected samples do not match the settings channels, bits and signed")
        samples = (len(payload) - messages.SAMPLES_HEADER_BYTES) // (channels * width)
        if index == self.received and index + samples <= self._room_end():
            end = messages.SAMPLES_HEADER_BYTES + samples * channels * width
            to = index % self._capacity * channels
            data, ring = memoryview(payload), self._ring
            _unpack(data, ring, messages.SAMPLES_HEADER_BYTES, end, width, to, len(ring), self.high - low)
            self.received += samples
            if self._loops:
                self._then_ms = time.ticks_ms()
        if index <= self.received:
            if link.needs_credit:
                self.send_room(link, False)
        elif (
            self._missing != self.received
        ):  # Ask only once, as more blocks behind the hole are on their way.
            self._missing = self.received
            self.send_room(link, True)

    def read(self, out: "array[int] | memoryview", limit: int) -> int:
        if self._loops and self.received < self._capacity:
            return 0
        samples = limit if self._loops else min(limit, self.received - self.played)
        if self._samples_per_ms:
            now_ms = time.ticks_ms()
            self._due += time.ticks_diff(now_ms, self._then_ms) * self._samples_per_ms
            self._then_ms = now_ms
            samples = min(samples, self._due - self.played)
        channels = self._channels
        _take(self._ring, out, self.played % self._capacity * channels, len(self._ring), samples * channels)
        self.played += samples
        return samples
