"""A file that is appended to in whole chunks, and that outlasts a disk that is full for a while."""

import os
import zlib
from pathlib import Path

from myochaos._core.warn import warn
from myochaos.io.atomic import NO_ROOM
from myochaos.io.own.lock import open_locked

_MOST_WAITING_BYTES = 256 << 20


class Spool:
    """What does not fit on the disk waits in memory. `crc` is the CRC-32 of all that was written."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self._path = path
        self._file = open_locked(path, "ab" if overwrite else "xb")
        self._file.truncate(0)  # Only now is it known that no other program is recording to it.
        self.crc = 0
        self._waiting = bytearray()
        self._written = 0  # of the waiting bytes
        self._error: OSError | None = None

    def write(self, chunk: bytes) -> None:
        self._waiting += chunk
        self.crc = zlib.crc32(chunk, self.crc)

    def flush(self) -> None:
        try:
            while self._written < len(self._waiting):
                self._written += self._file.write(self._waiting[self._written : self._written + (1 << 20)])
            os.fsync(self._file.fileno())
        except OSError as error:
            if error.errno not in NO_ROOM:
                raise
            if not self._error:
                warn(f"there is no room for {self._path}; the recording waits in memory until you free some")
            self._error = error
            if len(self._waiting) > _MOST_WAITING_BYTES:
                raise self._failure(error) from None
        else:
            self._waiting, self._written, self._error = bytearray(), 0, None

    def _failure(self, error: OSError) -> OSError:
        lost = len(self._waiting) - self._written
        text = (
            f"{error.strerror}; the file opens as far as it was written, and its last {lost} bytes are lost"
        )
        return OSError(error.errno, text, str(self._path))

    def close(self) -> None:
        with self._file:
            self.flush()
        if self._error:
            raise self._failure(self._error)
