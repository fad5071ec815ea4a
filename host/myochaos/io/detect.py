"""Which reader a file needs, told from its first bytes."""

import stat
from importlib import import_module
from pathlib import Path

from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.contents import Contents, Request

_HDF5 = b"\x89HDF\r\n\x1a\n"
_WITH_VARIABLES = {"xdf"}


def is_own(path: Path) -> bool:
    """Whether myochaos recorded the file."""
    if not path.is_file() or not _head(path).startswith(b"XDF:"):
        return False
    from myochaos.io import own

    return own.is_own(path)


def refuse_variable(variable: str | None) -> None:
    if variable is not None:
        raise InputError("this format has no variables for --variable to pick; --channels picks channels")


def read_contents(path: Path, request: Request) -> Contents:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("it is not a regular file; save the data to a file first")
    if status.st_size == 0:
        raise InputError("the file is empty")
    if status.st_size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"it has {status.st_size / 2**30:.1f} GiB, and the limit is {limits.MAX_FILE_BYTES >> 30} GiB; "
            "export a shorter stretch or fewer channels"
        )
    name = _format(_head(path))
    if name not in _WITH_VARIABLES:
        refuse_variable(request.variable)
    module = "text.dispatch" if name == "text" else f"formats.{name}"
    return import_module(f"myochaos.io.{module}").read(path, request)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _format(head: bytes) -> str:
    if head.startswith(b"XDF:"):
        return "xdf"
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        return "wav"
    if head.startswith(_HDF5):
        return "opensignals"
    return "text"
