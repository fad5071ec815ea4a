"""A serial port as a link."""

import errno
import os
import time

import serial
from serial.tools import list_ports

from myochaos.device.link import Link
from myochaos.errors import BoardError

_WRITE_WAIT_S = 60
# Just after the port opens, MicroPython queues an event for every USB frame. If the board is busy then, the
# queue can overflow and lose the end of a transfer, after which the port is dead.
_SETTLE_S = 0.06


def open_port(port: str) -> serial.Serial:
    try:
        opened = serial.Serial(port, 115200, timeout=0.05, write_timeout=_WRITE_WAIT_S, exclusive=True)
    except (serial.SerialException, ValueError) as error:
        code = getattr(error, "errno", None)
        if code == errno.ENOENT or "FileNotFoundError" in str(error):
            advice = "there is no such port; `myochaos devices` lists those there are"
        elif code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):  # the latter on Windows
            advice = "it is busy; close the program that has it open, such as Thonny or mpremote"
        elif code in (errno.EACCES, errno.EPERM):
            advice = (
                "permission is denied; on Linux, join the group that owns it (often dialout) and log in again"
            )
        else:
            advice = f"it does not act as a serial port ({error})"
        raise BoardError(f"cannot open {port}: {advice}") from None
    if hasattr(opened, "set_buffer_size"):  # Windows, whose 4 KB hold 80 ms
        opened.set_buffer_size(rx_size=1 << 20)  # pyright: ignore[reportAttributeAccessIssue]
    return opened


class _SerialPipe:
    def __init__(self, port: str) -> None:
        self.serial = open_port(port)

    def read(self) -> bytes:
        return self.serial.read(self.serial.in_waiting or 1)

    def write(self, data: bytes) -> None:
        self.serial.write(data)

    def interrupt(self) -> None:
        self.serial.cancel_write()

    def close(self) -> None:
        self.serial.close()


class SerialLink(Link):
    def __init__(self, port: str) -> None:
        listed = {found.device: found.serial_number for found in list_ports.comports()}
        self._serial_number = listed.get(os.path.realpath(port)) or listed.get(port)
        super().__init__(port)

    def _open(self) -> _SerialPipe:
        """A board that is plugged in again may get another port."""
        if self._serial_number:
            same = [
                found.device for found in list_ports.comports() if found.serial_number == self._serial_number
            ]
            self.port = same[0] if len(same) == 1 else self.port
        pipe = _SerialPipe(self.port)
        time.sleep(_SETTLE_S if self._serial_number else 0)
        return pipe

    def _no_answer(self) -> str:
        advice = f"`myochaos install {self.port}` puts the firmware on a MicroPython board"
        return f"{self.port} {self._diagnosis()}; {advice}"

    def _diagnosis(self) -> str:
        if not self._heard:
            return "is silent: check the cable, and reset the board"
        if b'{"protocol"' in self._heard or b">>> " in self._heard:
            return "echoes like a REPL, so the firmware is not running: reset the board"
        return f"runs other firmware, which sends {self._heard[-40:]!r}"
