"""Keeps two programs from recording to one file. The system lifts the lock when the file is closed."""

import errno
import sys
from io import FileIO
from pathlib import Path

from myochaos.errors import InputError

# On Windows a lock also keeps readers out, so it covers a byte that no recording reaches.
_LOCKED_BYTE = 1 << 40


def _lock(file: FileIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(_LOCKED_BYTE)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        finally:
            file.seek(0)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def open_locked(path: Path, mode: str) -> FileIO:
    """Open the file for this program alone. A file system that has no locks gives no such protection."""
    file = FileIO(path, mode)
    try:
        _lock(file)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            file.close()
            raise InputError(
                f"another program is recording to {path}; end that one, or choose another name"
            ) from None
    return file
