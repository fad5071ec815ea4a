"""The air between a board and a central: connection events, their capacity, and their faults."""

import asyncio
import json
import os
import random
import struct
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hil.damage import Damage

_WRITE_QUEUE = 8


@dataclass(frozen=True)
class Conditions:
    """
    Attributes:
        throughput: Bytes of payload a second, each way.
        loss: The share of packets that vanish.
        buffers: How many notifications the board's stack holds before it raises ENOMEM, as on ESP32.
            With 0 it queues without limit, as on a Pico W.
    """

    throughput: int = 8000
    interval_s: float = 0.03
    mtu: int = 247
    loss: float = 0
    buffers: int = 0


class Air:
    """All methods run in the rig's event loop. With `silent`, nothing passes and the link seems to be up."""

    def __init__(self, folder: Path, conditions: Conditions, down: Damage, up: Damage) -> None:
        self.conditions, self.down, self.up = conditions, down, up
        self.silent = self.connected = False
        self.in_range = True
        self.advertised: tuple[str, list[str]] | None = None
        self.services: Any = []
        self.most_queued_bytes = self.refusals = 0
        self.on_notification: Callable[[bytes], None] = lambda _: None
        self.on_disconnect: Callable[[], None] = lambda: None
        self._to_central: deque[bytes] = deque()
        self._to_board: deque[bytes] = deque()
        self._random = random.Random(0)
        self._held = b""
        (folder / "stack.json").write_text(
            json.dumps({"buffers": conditions.buffers, "most_mtu": conditions.mtu})
        )
        for name in ("air-down", "air-up"):
            os.mkfifo(folder / name)
        self._out, self._in = (
            os.open(folder / name, os.O_RDWR | os.O_NONBLOCK) for name in ("air-down", "air-up")
        )

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        loop.add_reader(self._in, self._hear)
        try:
            then, room = loop.time(), [0.0, 0.0]
            while True:
                await asyncio.sleep(self.conditions.interval_s)
                gained, then = (loop.time() - then) * self.conditions.throughput, loop.time()
                if self.connected and not self.silent:
                    room = self._event(room[0] + gained, room[1] + gained)
        finally:
            loop.remove_reader(self._in)
            os.close(self._in)
            os.close(self._out)

    def _event(self, down: float, up: float) -> list[float]:
        """Room that is not used is gone; only that for a packet which had to wait is carried on."""
        freed = 0
        while self._to_central and len(self._to_central[0]) <= down:
            packet = self._to_central.popleft()
            down, freed = down - len(packet), freed + 1
            if self._random.random() >= self.conditions.loss:
                self.on_notification(self.down(packet))
        if freed:
            self._tell(b"F", b"%d" % freed)
        while self._to_board and len(self._to_board[0]) <= up:
            packet = self._to_board.popleft()
            up -= len(packet)
            if self._random.random() >= self.conditions.loss:
                self._tell(b"W", self.up(packet)[:2000])
        return [down if self._to_central else 0, up if self._to_board else 0]

    def _tell(self, kind: bytes, data: bytes = b"") -> None:
        try:
            os.write(self._out, kind + struct.pack("<H", len(data)) + data)
        except BlockingIOError:
            self.down.counts["packet for a board that does not listen"] += 1

    def _hear(self) -> None:
        self._held += os.read(self._in, 1 << 16)
        while len(self._held) >= (end := 3 + int.from_bytes(self._held[1:3], "little")):
            kind, data, self._held = self._held[:1], self._held[3:end], self._held[end:]
            if kind == b"N" and self.connected:
                self._to_central.append(data)
                self.most_queued_bytes = max(self.most_queued_bytes, sum(map(len, self._to_central)))
            elif kind == b"A" and not self.connected:
                self.advertised = _advertisement(data)
            elif kind == b"S":
                self.services = json.loads(data)
            elif kind == b"E":
                self.refusals += 1
            elif kind in b"DR":
                self.disconnect()
                self.advertised = self.advertised if kind == b"D" else None

    def connect(self) -> None:
        self.connected, self.advertised = True, None
        self._tell(b"C")
        if self.conditions.mtu > 23:
            self._tell(b"M", b"%d" % self.conditions.mtu)

    def disconnect(self) -> None:
        if self.connected:
            self.connected = False
            self._to_central.clear()
            self._to_board.clear()
            self._tell(b"D")
            self.on_disconnect()

    async def write(self, data: bytes) -> None:
        while self.connected and len(self._to_board) >= max(_WRITE_QUEUE, self.conditions.throughput // 4000):
            await asyncio.sleep(self.conditions.interval_s)
        if self.connected:
            self._to_board.append(data)


def _advertisement(data: bytes) -> tuple[str, list[str]]:
    """The name and the services."""
    fields = {}
    while data:
        fields[data[1]], data = data[2 : 1 + data[0]], data[1 + data[0] :]
    return fields[0x09].decode(), [str(uuid.UUID(bytes=fields[0x07][::-1]))]
