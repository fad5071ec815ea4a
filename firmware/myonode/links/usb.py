"""The console as a link: USB serial on a board, a pseudo-terminal on the virtual board."""

import select
import sys

from myonode.links.link import Link

_IS_UNIX_PORT = sys.platform in ("linux", "darwin")


class UsbLink(Link):
    def __init__(self) -> None:
        super().__init__()
        self._blocked = False
        self._in = sys.stdin.buffer
        self._out = sys.stdout.buffer
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._buffer = memoryview(bytearray(4096 if _IS_UNIX_PORT else 256))

    def wait(self, timeout_ms: int) -> bool:
        """Sleep until there is something to read, or for this long. True if there is."""
        return any(self._readable.ipoll(timeout_ms))

    def requests(self) -> list[tuple[int, int, bytes]]:
        """Call this only after `wait` has returned True."""
        return self._frames(self._read())

    def _read(self) -> bytes:
        if _IS_UNIX_PORT:  # Its console does not block, and a read fails once the host is gone.
            try:
                count = self._in.readinto(self._buffer)
            except OSError:
                count = 0
            if count == 0:
                raise SystemExit
            return bytes(self._buffer[: count or 0])
        # On a board a read blocks until its buffer is full, so bytes are read one by one.
        buffer, byte, poll, read = self._buffer, bytearray(1), self._readable.ipoll, self._in.readinto
        count, size = 0, len(buffer)
        while count < size and any(poll(0)):
            read(byte)
            buffer[count] = byte[0]
            count += 1
        return bytes(buffer[:count])

    def is_ready(self) -> bool:
        if self._blocked:
            self._blocked = not any(self._writable.ipoll(0))
        return not self._blocked

    def write(self, data: "bytes | memoryview") -> None:
        """If the host does not read, one write blocks for a second. Later ones are dropped until it reads."""
        if not _IS_UNIX_PORT:
            self._blocked = (self._blocked and not self.is_ready()) or self._out.write(data) != len(data)
            return
        while data:
            if self._writable.poll()[0][1] != select.POLLOUT:
                raise SystemExit
            data = data[self._out.write(data) or 0 :]
