# pyright: basic, reportAttributeAccessIssue=false, reportMissingImports=false
"""Runs in MicroPython, in place of its `bluetooth`: the peripheral's part, with the real stacks' limits.

It talks to `air.py` through two pipes, or on an emulated board through a UART. A message is a letter, the
central's handle, a 16-bit length and the data. Like the real stacks, it keeps the receive buffer in the heap.
Like that of a Pico W, it queues there the notifications for which the controller has no buffer, and it never
frees those that are still waiting when the central leaves.
"""

import errno
import json
import select
import struct
import sys
import time

import machine
import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

UUID = str
_CONTROLLER_BUFFERS = const(8)
_BOOKKEEPING_BYTES = const(12)  # with an entry's own 16 bytes, as much as BTstack's request takes


@micropython.viper
def _to_uart(data: ptr8, count: int) -> object:  # pyright: ignore[reportUndefinedVariable]
    """`UART.write` takes 600 cycles a byte, which would be counted as the firmware's."""
    registers = ptr32(0x40034000)  # UART 0 of the RP2040  # pyright: ignore[reportUndefinedVariable]
    for at in range(count):
        while registers[6] & 0x20:  # the transmit FIFO is full
            pass
        registers[0] = data[at]


class _Stack:
    def __init__(self) -> None:
        with open("stack.json") as file:
            self._buffers, self._max_mtu, self._greeting, polls = json.load(file)
        self._handler: Any = None
        self._centrals: list[int] = []
        self._in_flight = 0
        self._queued: list[bytes] = []
        self._leaked: list[bytes] = []
        self._value, self._filled = memoryview(bytearray(20)), 0
        self._greeted = self._polled_ms = 0
        self._poll = select.poll()
        if sys.platform == "rp2":
            self._down = machine.UART(0, rxbuf=64, txbuf=32, timeout=1000, timeout_char=1000)
            self._write: Any = lambda data: _to_uart(data, len(data))
            if polls:  # A real stack does not poll, so this is left out where no central can come.
                self._timer = machine.Timer(period=10, callback=self._poll_events)
        else:
            self._down, self._write = open("air-down", "rb"), open("air-up", "wb").write  # noqa: SIM115
            self._again = self._keep_polling
            micropython.schedule(self._again, None)
        self._poll.register(self._down, select.POLLIN)
        self._write(self._greeting.encode())

    def _send(self, kind: bytes, central: int = 0, data: "Any" = b"") -> None:
        self._write(struct.pack("<1sBH", kind, central, len(data)) + data)

    def _keep_polling(self, _: None) -> None:
        if time.ticks_ms() != self._polled_ms:
            self._polled_ms = time.ticks_ms()
            self._poll_events(None)
        micropython.schedule(self._again, None)

    def _is_readable(self) -> bool:
        for _ in self._poll.ipoll(0):
            return True
        return False

    def _poll_events(self, _: object) -> None:
        """Events come between bytecodes, as on a board. What precedes the greeting is from before a reset."""
        down: Any = self._down
        while self._is_readable():
            if self._greeted < len(self._greeting):
                byte, greeting = down.read(1)[0], self._greeting.encode()
                self._greeted = self._greeted + 1 if byte == greeting[self._greeted] else byte == greeting[0]
            else:
                kind, central, length = struct.unpack("<1sBH", down.read(4))
                self._event(kind, central, down.read(length) if length else b"")

    def _event(self, kind: bytes, central: int, data: bytes) -> None:
        if kind == b"C":
            self._centrals.append(central)
            self._handler(1, (central, 0, b""))
        elif central not in self._centrals:
            pass
        elif kind == b"D":
            self._centrals.remove(central)
            if not self._centrals:
                self._abandon_notifications()
            self._handler(2, (central, 0, b""))
        elif kind == b"M":
            self._handler(21, (central, int(data)))
        elif kind == b"W":
            count = min(len(data), len(self._value) - self._filled)
            self._value[self._filled : self._filled + count][:] = memoryview(data)[:count]
            self._filled += count
            self._handler(3, (central, 1))
        elif kind == b"F":
            self._in_flight -= int(data)
            del self._queued[: int(data)]

    def _abandon_notifications(self) -> None:
        self._leaked += self._queued
        self._in_flight, self._queued = 0, []

    def active(self, on: bool) -> None:
        self._centrals.clear()
        self._abandon_notifications()
        self._send(b"R")

    def config(self, mtu: int = 0, gap_name: str = "") -> None:
        if mtu:
            self._send(b"M", 0, b"%d" % mtu)
        if mtu > self._max_mtu:
            raise OSError(errno.EINVAL)

    def irq(self, handler: "Callable[[int, Any], None]") -> None:
        self._handler = handler

    def gatts_register_services(self, services: "Any") -> "Any":
        self._send(b"S", 0, json.dumps(services).encode())
        return ((1, 2),)

    def gatts_set_buffer(self, handle: int, capacity: int, appends: bool) -> None:
        assert appends
        self._value, self._filled = memoryview(bytearray(capacity)), 0

    def gatts_read(self, handle: int) -> bytes:
        # With no jump between these steps, no event can come between them.
        value, self._filled = bytes(self._value[: self._filled]), 0
        return value

    def gap_advertise(self, interval_us: "int | None", data: bytes = b"", resp_data: bytes = b"") -> None:
        if max(len(data), len(resp_data)) > 31:
            raise OSError(errno.EINVAL)
        self._send(b"A", 0, data + resp_data)

    def gap_disconnect(self, central: int) -> None:
        self._send(b"D", central)

    def gatts_notify(self, central: int, handle: int, data: memoryview) -> None:
        if central not in self._centrals:
            raise OSError(errno.ENOTCONN)
        if 0 < self._buffers <= self._in_flight:
            self._send(b"E")
            raise OSError(errno.ENOMEM)
        if self._in_flight >= _CONTROLLER_BUFFERS:
            self._queued.append(bytes(len(data) + _BOOKKEEPING_BYTES))
        self._in_flight += 1
        self._send(b"N", central, data)


_stack = _Stack()


def BLE() -> _Stack:
    return _stack
