"""What every link to a host offers."""

import time

from micropython import const

from myowire import frames

_WINDOW_BYTES = const(2048)  # on a link that needs credit, until the host names its own window


class Link:
    receive_bytes = 1 << 20  # how much the host may send at once
    needs_credit = False  # True if the link has no flow control of its own
    encrypts = False  # Such a link wraps each frame in another, and ignores the inner sync bytes and CRC.
    max_payload_bytes = frames.MAX_PAYLOAD_BYTES

    def __init__(self) -> None:
        self.heard_ms = time.ticks_ms()
        self.reset_parser()

    def reset_parser(self) -> None:
        self._unescaper = frames.Unescaper()
        self._parser = frames.Parser(self.max_payload_bytes)

    def credit_window(self, asked: int) -> int:
        """How many bytes may be sent ahead of the host's credit, if it asks for so many. 0 is no limit."""
        return min(asked or _WINDOW_BYTES, 2 * _WINDOW_BYTES) if self.needs_credit else asked

    def silent_ms(self) -> int:
        """The time since the host last sent a frame."""
        return time.ticks_diff(time.ticks_ms(), self.heard_ms)

    def _frames(self, data: bytes) -> list[tuple[int, int, bytes]]:
        return self._parser.feed(self._unescaper.feed(data))

    def requests(self) -> list[tuple[int, int, bytes]]:
        """The kind, tag and payload of each request that has arrived."""
        raise NotImplementedError

    def is_ready(self) -> bool:
        """Whether a frame written now would go out."""
        raise NotImplementedError

    def write(self, data: "bytes | memoryview") -> None:
        """Write a frame, whole or in two parts. The host asks again for what the link cannot take."""
        raise NotImplementedError

    def send(self, kind: int, payload: bytes = b"", tag: int = 0) -> None:
        """Send a frame outside a run's sequence, such as an answer. It is never retransmitted."""
        self.write(frames.encode(kind, payload, tag))


class NullLink(Link):
    """Discards all frames, for a board that classifies with no host."""

    def is_ready(self) -> bool:
        return True

    def write(self, data: "bytes | memoryview") -> None:
        pass
