# pyright: basic, reportAttributeAccessIssue=false, reportMissingImports=false
"""Runs in MicroPython, in place of its `bluetooth`: the peripheral's part, with the real stacks' limits.

It talks to `air.py` through two pipes. A message is a letter, a 16-bit length and the data.
"""

import errno
import json
import select
import struct
import time

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_HANDLE = 64
UUID = str


class _Stack:
    def __init__(self) -> None:
        with open("stack.json") as file:
            self._limits = json.load(file)
        self._down, self._up = open("air-down", "rb"), open("air-up", "wb")  # noqa: SIM115
        self._poll = select.poll()
        self._poll.register(self._down, select.POLLIN)
        self._handler: Any = None
        self._active = self._connected = False
        self._value, self._capacity, self._appends = b"", 20, False
        self._mtu, self._queued, self._looked_ms = 23, 0, 0
        self._again = self._look
        micropython.schedule(self._again, None)

    def _send(self, kind: bytes, data: bytes = b"") -> None:
        self._up.write(kind + struct.pack("<H", len(data)) + data)

    def _look(self, _: None) -> None:
        """Events come between bytecodes, as on a board."""
        if time.ticks_ms() != self._looked_ms:
            self._looked_ms = time.ticks_ms()
            while self._poll.poll(0):
                kind, length = struct.unpack("<1sH", self._down.read(3))
                self._event(kind, self._down.read(length) if length else b"")
        micropython.schedule(self._again, None)

    def _event(self, kind: bytes, data: bytes) -> None:
        if kind == b"C":
            self._connected, self._mtu, self._queued = True, 23, 0
            self._handler(1, (_HANDLE, 0, b""))
        elif not self._connected:
            pass
        elif kind == b"D":
            self._connected = False
            self._handler(2, (_HANDLE, 0, b""))
        elif kind == b"M":
            self._mtu = int(data)
            self._handler(21, (_HANDLE, self._mtu))
        elif kind == b"W":
            self._value = ((self._value if self._appends else b"") + data)[: self._capacity]
            self._handler(3, (_HANDLE, 1))
        elif kind == b"F":
            self._queued = max(0, self._queued - int(data))

    def active(self, on: bool) -> None:
        self._active, self._connected = on, False
        self._send(b"R")

    def config(self, mtu: int = 0, gap_name: str = "") -> None:
        if mtu > self._limits["most_mtu"]:
            raise OSError(errno.EINVAL)

    def irq(self, handler: "Callable[[int, Any], None]") -> None:
        self._handler = handler

    def gatts_register_services(self, services: "Any") -> "Any":
        self._send(b"S", json.dumps(services).encode())
        return ((1, 2),)

    def gatts_set_buffer(self, handle: int, capacity: int, appends: bool) -> None:
        self._capacity, self._appends = capacity, appends

    def gatts_read(self, handle: int) -> bytes:
        value, self._value = self._value, b"" if self._appends else self._value
        return value

    def gap_advertise(self, interval_us: int, data: bytes, resp_data: bytes) -> None:
        if max(len(data), len(resp_data)) > 31:
            raise OSError(errno.EINVAL)
        self._send(b"A", data + resp_data)

    def gap_disconnect(self, central: int) -> None:
        self._send(b"D")

    def gatts_notify(self, central: int, handle: int, data: memoryview) -> None:
        if not self._connected:
            raise OSError(errno.ENOTCONN)
        if 0 < self._limits["buffers"] <= self._queued:
            self._send(b"E")
            raise OSError(errno.ENOMEM)
        self._queued += 1
        self._send(b"N", bytes(data[: self._mtu - 3]))


_stack = _Stack()


def BLE() -> _Stack:
    return _stack
