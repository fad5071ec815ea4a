"""Opening a small input that may be a pipe, such as the shell's `<(...)`, without waiting for ever."""

import errno
import os
import sys
from io import BufferedReader, TextIOWrapper
from pathlib import Path


def open_input(path: Path) -> BufferedReader:
    """Open `path` for reading bytes. A pipe that no program writes to is refused."""
    if sys.platform == "win32" or not path.is_fifo():
        return path.open("rb")
    file = open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb")  # noqa: SIM115
    os.set_blocking(file.fileno(), True)
    if not file.peek(1):
        file.close()
        raise OSError(errno.ENXIO, "it is a pipe that no program writes to; name a file", str(path))
    return file


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, with or without a byte order mark."""
    with TextIOWrapper(open_input(path), "utf-8-sig") as file:
        return file.read()
