"""Running code through MicroPython's raw REPL."""

import time
from collections.abc import Callable

import serial

_PROMPT = b"raw REPL; CTRL-B to exit\r\n"


class BoardError(RuntimeError):
    """The code raised an exception on the board, or the board has stopped."""


def run_code(port: str, code: str, timeout: float, check: Callable[[], None]) -> bytes:
    """What `code` prints. A running program is interrupted first. `check` is called in each silence."""
    deadline = time.monotonic() + timeout
    received = bytearray()

    with serial.Serial(port, timeout=0.5, write_timeout=timeout) as link:

        def read_until(end: bytes, nudge: bytes = b"") -> bytes:
            searched = 0
            nudged = time.monotonic()
            while (found := received.find(end, searched)) < 0:
                searched = max(0, len(received) - len(end))
                if time.monotonic() > deadline:
                    raise TimeoutError(f"no answer in {timeout:g} s; last output: {bytes(received[-200:])!r}")
                if data := link.read(link.in_waiting or 1):
                    received.extend(data)
                else:
                    check()
                if nudge and time.monotonic() - nudged > 0.4:
                    nudged = time.monotonic()
                    link.write(nudge)
            before = bytes(received[:found])
            del received[: found + len(end)]
            return before

        link.write(b"\x03\x01")
        read_until(_PROMPT, nudge=b"\x03\x01")
        link.write((code or "pass").encode() + b"\x04")
        read_until(b">OK")
        output, error = read_until(b"\x04"), read_until(b"\x04")
        link.write(b"\x02")
        read_until(b">>> ")
    if error:
        raise BoardError((output[-2000:] + error).decode(errors="replace").replace("\r\n", "\n"))
    return output
