"""The virtual board's `myonode/links/usb.py` where its console is a pair of pipes. See `consoles.py`.

This file runs only in MicroPython. On Windows that has no `select`, so the board asks the host for its
input: a zero byte and the timeout on standard error. The answer is a length and so many bytes.
"""

import struct
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

Link = __import__("myonode.links.link", None, None, ["Link"]).Link

_ASK_EVERY_MS = 2  # A board that is busy spares the host more questions than that.
# The files must outlast this module, which the firmware may unload, as collecting one would close its pipe.
_kept: "Any" = sys.modules
if "_pipes" not in _kept:
    _kept["_pipes"] = open(0, "rb"), open(1, "wb"), open(2, "wb")  # noqa: SIM115
_IN, _OUT, _ASK = _kept["_pipes"]


class UsbLink(Link):
    _data, _asked_ms = b"", 0

    def wait(self, timeout_ms: int) -> bool:
        now_ms = time.ticks_ms()  # pyright: ignore[reportAttributeAccessIssue]
        if not self._data and (timeout_ms or not 0 <= now_ms - self._asked_ms < _ASK_EVERY_MS):
            self._asked_ms = now_ms
            self.write(b"\0" + struct.pack("<H", timeout_ms), _ASK)
            length = _IN.read(4)
            if len(length) < 4:
                raise SystemExit
            self._data = _IN.read(struct.unpack("<I", length)[0])
        return bool(self._data)

    def requests(self) -> "list[tuple[int, int, bytes]]":
        data, self._data = self._data, b""
        return self._frames(data)

    def is_ready(self) -> bool:
        return True

    def write(self, data: "bytes | memoryview", pipe: "Any" = _OUT) -> None:
        try:
            pipe.write(data)
        except OSError:  # The host is gone.
            raise SystemExit  # noqa: B904
