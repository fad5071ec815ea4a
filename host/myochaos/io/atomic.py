"""Writing a file so that nobody ever sees half of it."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_TRIES, _RETRY_S = 10, 0.1


class FileInUse(PermissionError):
    """Windows does not replace a file that another program has open."""


def move_into_place(source: Path, target: Path) -> None:
    """`os.replace`, which waits a moment for a virus scanner or an indexer to let go of either file."""
    for _ in range(_TRIES):
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(_RETRY_S)
    cause = "it cannot be replaced, as it is protected or open in another program, such as Excel"
    raise FileInUse(errno.EACCES, cause, os.fspath(target))


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """A path beside `target` to write to. It becomes `target` on success and is removed on failure.

    The path ends in the target's extension, for writers that choose a format by it. A file that is
    replaced keeps its permissions, and a symbolic link keeps pointing at it.
    """
    final = Path(os.path.realpath(target))
    if final.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(target))
    if final.exists() and not final.is_file():
        raise OSError(errno.EINVAL, "it is not a regular file; choose another name", os.fspath(target))
    temporary = final.with_name(f".{final.stem[:40]}.{secrets.token_hex(4)}.part{Path(target).suffix}")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(target)) from None
    try:
        try:
            yield temporary
        except OSError as error:
            if not error.errno:
                _check_room(temporary)
            raise
        _check_room(temporary)
        if final.exists():
            shutil.copymode(final, temporary)
        move_into_place(temporary, final)
    except OSError as error:
        if error.errno in NO_ROOM and error.filename in (None, temporary, str(temporary)):
            text = f"there is no room on the disk to write it ({error.strerror})"
            raise OSError(error.errno, text, os.fspath(target)) from None
        raise
    finally:
        temporary.unlink(missing_ok=True)


def _check_room(path: Path) -> None:
    """Put the file on the disk, and raise the system's error if it cannot grow by a byte.

    On a full disk, NumPy's `tofile` names no cause, and raises nothing if only its last buffer is lost.
    """
    with path.open("rb+", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        file.write(b"\0")
        file.truncate(size)
        os.fsync(file.fileno())
