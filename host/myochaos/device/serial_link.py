"""Frames to and from a serial port. A thread reads in bulk, so a busy program loses nothing."""

import errno
import itertools
import queue
import threading
import time
from typing import Any

import serial

from myochaos.errors import BoardError
from myowire import PROTOCOL, frames, messages

Frame = tuple[int, int, bytes]

_HELLO_TRIES = 16
_HELLO_WAIT_S = 0.5
_ANSWER_WAIT_S = 60  # a board may compile its kernels before it answers


class Refused(BoardError):
    """The board understood the request and said no."""


class Restarting(BoardError):
    """The board must start afresh before it can meet the request."""


def open_port(port: str) -> serial.Serial:
    try:
        opened = serial.Serial(port, 115200, timeout=0.05, write_timeout=_ANSWER_WAIT_S, exclusive=True)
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


class SerialLink:
    def __init__(self, port: str) -> None:
        self.port = port
        self._serial = open_port(port)
        self._parser = frames.Parser()
        self._frames: queue.SimpleQueue[Frame | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Frame | None] = queue.SimpleQueue()
        self._tags = itertools.cycle(range(0x20, 0x7D))
        self._writing = threading.Lock()
        self._asking = threading.Lock()
        self._heard = b""
        self._open = True
        self._reader = threading.Thread(target=self._read, name=f"myochaos {port}", daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._open = False
        self._reader.join()
        self._serial.close()

    def _read(self) -> None:
        try:
            while self._open:
                data = self._serial.read(self._serial.in_waiting or 1)
                self._heard = (self._heard + data)[-200:]
                for frame in self._parser.feed(data):
                    self._frames.put(frame)
                    if frame[1]:
                        self._answers.put(frame)
        except OSError:
            pass  # whoever waits for a frame reports it
        finally:
            self._frames.put(None)
            self._answers.put(None)

    def _lost(self) -> BoardError:
        return BoardError(f"the link to {self.port} is lost; was the board unplugged or reset?")

    def _take(self, waiting: "queue.SimpleQueue[Frame | None]", timeout_s: float) -> Frame | None:
        try:
            frame = waiting.get(timeout=max(0, timeout_s))
        except queue.Empty:
            return None
        if frame is None:
            waiting.put(None)
            raise self._lost()
        return frame

    def receive(self, timeout_s: float) -> Frame | None:
        """The next frame in order of arrival, answers included."""
        return self._take(self._frames, timeout_s)

    def send(self, kind: int, payload: bytes = b"", tag: int = 0) -> None:
        try:
            with self._writing:
                self._serial.write(frames.escape(frames.encode(kind, payload, tag)))
        except OSError:
            raise self._lost() from None

    def _answer(self, tags: list[int], timeout_s: float) -> Frame | None:
        deadline = time.monotonic() + timeout_s
        while frame := self._take(self._answers, deadline - time.monotonic()):
            if frame[1] in tags:
                if frame[0] == messages.ERROR:
                    error = messages.from_json(frame[2])
                    kind = Restarting if error.get("code") == "restarting" else Refused
                    raise kind(f"the board refuses: {error.get('message')}")
                return frame
        return None

    def ask(self, kind: int, payload: bytes = b"") -> Frame:
        """Send a request and wait for its answer."""
        with self._asking:
            tag = next(self._tags)
            self.send(kind, payload, tag)
            frame = self._answer([tag], _ANSWER_WAIT_S)
        if frame is None:
            raise BoardError(f"the board on {self.port} has stopped answering; reset it")
        return frame

    def greet(self, tries: int = _HELLO_TRIES) -> dict[str, Any]:
        """The handshake. It is repeated, as the board may still be starting."""
        tags = []
        for _ in range(tries):
            tags.append(next(self._tags))
            self.send(messages.HELLO, messages.to_json({"protocol": PROTOCOL}), tags[-1])
            frame = self._answer(tags, _HELLO_WAIT_S)
            if frame and frame[0] == messages.INFO:
                info = messages.from_json(frame[2])
                if info.get("protocol") != PROTOCOL:
                    raise BoardError(
                        f"the board on {self.port} speaks protocol {info.get('protocol')}, and this myochaos "
                        f"speaks {PROTOCOL}; upgrade myochaos, or run `myochaos install {self.port}`"
                    )
                return info
            if frame:  # our own bytes, echoed
                time.sleep(_HELLO_WAIT_S)
        raise BoardError(
            f"{self.port} {self._diagnosis()}; "
            f"`myochaos install {self.port}` puts the firmware on a MicroPython board"
        )

    def _diagnosis(self) -> str:
        if not self._heard:
            return "is silent: check the cable, and reset the board"
        if b'{"protocol"' in self._heard or b">>> " in self._heard:
            return "echoes like a REPL, so the firmware is not running: reset the board"
        return f"runs other firmware, which sends {self._heard[-40:]!r}"
