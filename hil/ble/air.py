"""A model of the radio link between a board and a central: connection events, their capacity, and loss.

It exchanges messages with `bluetooth.py` on the board. Their letters are, to the board: Connected,
Disconnected, MTU, Written and buffers Freed; and from it: Advertise, Services, MTU, Notify, ENOMEM,
Disconnect and Reset.
"""

import asyncio
import json
import math
import os
import random
import struct
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

MAX_NOTIFICATION_BYTES = 244  # with more, the stack of a Pico W writes into the heap

_WRITE_QUEUE = 8
_FIRST, _SECOND = 64, 65  # the handles of the two centrals
_GREETING = b"<the stack has started>"  # the stand-in sends it first, and it is sent back


@dataclass(frozen=True)
class Conditions:
    """
    Attributes:
        throughput: Bytes of payload per second, each way.
        mtu: What the link ends up with, even if the firmware asked for less.
        loss: The share of packets that vanish.
        buffers: How many notifications the board's stack holds before it raises ENOMEM, as on ESP32.
            With 0 it queues without limit, as on a Pico W.
    """

    throughput: int = 8000
    interval_s: float = 0.03
    mtu: int = 247
    loss: float = 0
    buffers: int = 0


def stack_settings(conditions: Conditions | None) -> str:
    """The text of `stack.json`, which the board's stand-in reads. With no conditions there is no `Air`."""
    limits = conditions or Conditions()
    return json.dumps([limits.buffers, limits.mtu, _GREETING.decode(), bool(conditions)])


class Air:
    """All methods run in the rig's event loop. With `silent`, nothing passes and the link seems to be up.

    Args:
        wire: The descriptors from and to the board's stand-in, which do not block.
        down, up: Each packet from and to the board passes through one of these.
        clock: The board's time in seconds, by which the link's interval and throughput are counted.

    Attributes:
        stalled: No notification leaves until the firmware restarts its stack, as can happen on a Pico W.
        switches: How often the firmware has started or stopped its stack.
        read_packets: How many notifications the central takes in one connection event.
        obeys: Whether the central lets the board end the connection.
        on_interval: Called once in each connection interval, with or without a connection.
        asked_mtu: What the firmware last asked its stack for.
        longest_notification: In bytes, before it was cut to the MTU.
        second_connected, second_heard: The state of the second central, and all that it was notified of.
    """

    def __init__(
        self,
        wire: tuple[int, int],
        conditions: Conditions,
        down: Callable[[bytes], bytes],
        up: Callable[[bytes], bytes],
        clock: Callable[[], float],
    ) -> None:
        self.conditions, self.down, self.up = conditions, down, up
        self.silent = self.connected = self.second_connected = False
        self.in_range = self.obeys = True
        self.stalled, self.switches, self.read_packets = False, 0, math.inf
        self.on_interval: Callable[[], None] = lambda: None
        self._advertisement: tuple[str, list[str]] | None = None
        self.services: Any = []
        self.max_queued_bytes = self.refusals = self.asked_mtu = self.longest_notification = 0
        self.notified_bytes = self.max_queued_packets = 0
        self.second_heard = b""
        self.on_notification: Callable[[bytes], None] = lambda _: None
        self.on_disconnect: Callable[[], None] = lambda: None
        self._to_central: deque[bytes] = deque()
        self._to_board: deque[bytes] = deque()
        self._random = random.Random(0)
        self._held = b""
        (self._in, self._out), self._clock = wire, clock

    @property
    def advertised(self) -> tuple[str, list[str]] | None:
        """The name and the services. Like BTstack, the stack advertises again when a connection ends."""
        return None if self.connected else self._advertisement

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        loop.add_reader(self._in, self._receive)
        try:
            then, room = self._clock(), [0.0, 0.0]
            while True:
                await asyncio.sleep(self.conditions.interval_s)
                while (early_s := then + self.conditions.interval_s - (now := self._clock())) > 0:
                    await asyncio.sleep(max(early_s, 0.003))  # an emulated board's time can pass slowly
                gained, then = (now - then) * self.conditions.throughput, now
                self.on_interval()
                if self.connected and not self.silent:
                    room = self._connection_event(room[0] + gained, room[1] + gained)
        finally:
            loop.remove_reader(self._in)

    def _connection_event(self, down: float, up: float) -> list[float]:
        """One connection event, with this capacity in bytes each way. Returns the capacity that carries over.

        Unused capacity is lost, unless a packet is waiting for more.
        """
        freed, limit = 0, 0 if self.stalled else self.read_packets
        while self._to_central and len(self._to_central[0]) <= down and freed < limit:
            packet = self._to_central.popleft()
            down, freed = down - len(packet), freed + 1
            if self._random.random() >= self.conditions.loss:
                self.on_notification(self.down(packet))
        if freed:
            self._send_event(b"F", b"%d" % freed)
        while self._to_board and len(self._to_board[0]) <= up:
            packet = self._to_board.popleft()
            up -= len(packet)
            if self._random.random() >= self.conditions.loss:
                self._send_event(b"W", self.up(packet)[:2000])
        return [down if self._to_central else 0, up if self._to_board else 0]

    def _send_event(self, kind: bytes, data: bytes = b"", central: int = _FIRST) -> None:
        self._write(_message(kind, central, data))

    def _write(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # the board does not listen
            os.write(self._out, data)

    def _receive(self) -> None:
        self._held += os.read(self._in, 1 << 16)
        if _GREETING in self._held:
            self._held = self._held.rpartition(_GREETING)[2]
            self._write(_GREETING)
        while len(self._held) >= (end := 4 + int.from_bytes(self._held[2:4], "little")):
            message, self._held = self._held[:end], self._held[end:]
            self._handle(message[:1], message[1], message[4:])

    def _handle(self, kind: bytes, central: int, data: bytes) -> None:
        if kind == b"N":
            self._notify(central, data)
        elif kind == b"A":
            self._advertisement = _advertisement(data) if data else None
        elif kind == b"S":
            self.services = json.loads(data)
        elif kind == b"M":
            self.asked_mtu = int(data)
        elif kind == b"E":
            self.refusals += 1
        elif kind == b"D" and central == _SECOND:
            self.second_connected = False
            self._send_event(b"D", central=_SECOND)
        elif kind == b"D" and self.obeys:
            self.disconnect()
        elif kind == b"R":
            self.disconnect()
            self._advertisement, self.second_connected, self.stalled = None, False, False
            self.switches += 1

    def _notify(self, central: int, data: bytes) -> None:
        self.longest_notification = max(self.longest_notification, len(data))
        self.notified_bytes += len(data)
        if central == _SECOND:
            self.second_heard += data
        elif self.connected:
            self._to_central.append(data[: self.conditions.mtu - 3])
            self.max_queued_bytes = max(self.max_queued_bytes, sum(map(len, self._to_central)))
            self.max_queued_packets = max(self.max_queued_packets, len(self._to_central))

    def connect_second(self, data: bytes) -> None:
        """A second central connects with an MTU of 517, and writes before the board can drop it."""
        self.second_connected = True
        events = [(b"C", b""), (b"M", b"517")] + [(b"W", data)] * bool(data)
        self._write(b"".join(_message(kind, _SECOND, value) for kind, value in events))

    def connect(self) -> None:
        self.connected = True
        self._send_event(b"C")
        if self.conditions.mtu > 23:
            self._send_event(b"M", b"%d" % self.conditions.mtu)

    def disconnect(self) -> None:
        if self.connected:
            self.connected = False
            self._to_central.clear()
            self._to_board.clear()
            self._send_event(b"D")
            self.on_disconnect()

    async def write(self, data: bytes) -> None:
        while self.connected and len(self._to_board) >= max(_WRITE_QUEUE, self.conditions.throughput // 4000):
            await asyncio.sleep(self.conditions.interval_s)
        self.write_now(data)

    def write_now(self, data: bytes) -> None:
        if self.connected:
            self._to_board.append(data)


def _message(kind: bytes, central: int, data: bytes) -> bytes:
    return struct.pack("<1sBH", kind, central, len(data)) + data


def _advertisement(data: bytes) -> tuple[str, list[str]]:
    """The name and the services."""
    fields = {}
    while data:
        fields[data[1]], data = data[2 : 1 + data[0]], data[1 + data[0] :]
    return fields[0x09].decode(), [str(uuid.UUID(bytes=fields[0x07][::-1]))]
