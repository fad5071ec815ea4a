"""What carries the bytes between the host and the virtual board's MicroPython.

A pseudo-terminal is a serial port that any program can open, and the firmware needs no change for it. Windows
has none, so there the board has pipes, which only this process can reach.
"""

import os
import queue
import struct
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from myochaos._core.processes import SHIELDED
from myochaos.device.links.link import Link
from myochaos.device.links.usb import SerialLink
from myochaos.errors import BoardError

_READ_WAIT_S = 0.05


class Terminal:
    """Unless it is `lasting`, the host finds the port gone if the board dies."""

    def __init__(self, lasting: bool) -> None:
        assert sys.platform != "win32"
        import tty

        self._board_end, self._host_end = os.openpty()
        self._lasting, self._open = lasting, [self._board_end, self._host_end]
        tty.setraw(self._host_end)
        os.set_blocking(self._board_end, False)
        self.port = os.ttyname(self._host_end)

    def files(self) -> dict[str, str]:
        return {}

    def start(self, command: list[str], folder: Path, errors: IO[bytes]) -> "subprocess.Popen[Any]":
        end = self._board_end
        process = subprocess.Popen(command, cwd=folder, stdin=end, stdout=end, stderr=errors, **SHIELDED)
        if not self._lasting:
            os.close(self._open.pop(0))
        return process

    def open_link(self) -> Link:
        return SerialLink(self.port)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        while self._open:
            os.close(self._open.pop())


class Pipes:
    """One thread takes the board's output, and another answers its requests for input: see `piped_usb.py`."""

    def __init__(self, lasting: bool) -> None:
        self._lasting, self._has_ended = lasting, False
        self._to_board: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._to_host: queue.SimpleQueue[bytes] | None = None  # while a host has the link open
        self._threads: list[threading.Thread] = []

    @property
    def port(self) -> str:
        raise BoardError(
            "on Windows the virtual board has no serial port; pass the board itself as the device"
        )

    def files(self) -> dict[str, str]:
        return {"myonode/links/usb.py": Path(__file__).with_name("piped_usb.py").read_text("utf-8")}

    def start(self, command: list[str], folder: Path, errors: IO[bytes]) -> "subprocess.Popen[Any]":
        pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = subprocess.Popen(command, cwd=folder, **pipes, **SHIELDED)
        self._threads = [
            threading.Thread(target=self._take_output, args=(process,), daemon=True),
            threading.Thread(target=self._answer, args=(process, errors), daemon=True),
        ]
        for thread in self._threads:
            thread.start()
        return process

    def _take_output(self, process: Any) -> None:
        with process.stdout:
            while data := process.stdout.read1():
                if to_host := self._to_host:
                    to_host.put(data)
        process.wait()
        self._has_ended = not self._lasting

    def _answer(self, process: Any, errors: IO[bytes]) -> None:
        with suppress(OSError), process.stderr, process.stdin:
            while byte := process.stderr.read(1):
                if byte != b"\0":
                    errors.write(byte)
                    continue
                data = _drained(self._to_board, int.from_bytes(process.stderr.read(2), "little") / 1000)
                process.stdin.write(struct.pack("<I", len(data)) + data)
                process.stdin.flush()

    def open_link(self) -> Link:
        return _PipeLink(self)

    def flush(self) -> None:
        """Wait until all that a board which has ended has printed is in `errors`."""
        self._to_board.put(b"")
        for thread in self._threads:
            thread.join()

    def connect(self) -> None:
        if self._to_host:
            raise BoardError("the virtual board is busy; close the other connection to it")
        self._to_host = queue.SimpleQueue()

    def read(self) -> bytes:
        has_ended, to_host = self._has_ended, self._to_host
        data = _drained(to_host, _READ_WAIT_S) if to_host else b""
        if has_ended and not data:
            raise BrokenPipeError("the virtual board has ended")
        return data

    def write(self, data: bytes) -> None:
        self._to_board.put(data)

    def interrupt(self) -> None:
        pass

    def close(self) -> None:
        self._to_host = None


def _drained(waiting: "queue.SimpleQueue[bytes]", timeout_s: float) -> bytes:
    try:
        first = waiting.get(timeout=timeout_s)
    except queue.Empty:
        return b""
    return b"".join([first, *(waiting.get() for _ in range(waiting.qsize()))])


class _PipeLink(Link):
    def __init__(self, pipes: Pipes) -> None:
        self._pipes = pipes
        super().__init__("the virtual board's pipes")

    def _open(self) -> Pipes:
        self._pipes.connect()
        return self._pipes

    def _no_answer(self) -> str:
        return "the virtual board does not answer"


Console = Pipes if sys.platform == "win32" else Terminal
