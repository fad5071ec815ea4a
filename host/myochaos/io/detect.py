"""Which reader a file needs, told from its first bytes."""

import os
import re
import stat
import zipfile
from importlib import import_module
from pathlib import Path

from myochaos.errors import InputError
from myochaos.io import limits, signatures
from myochaos.io.contents import Contents, FormatOptions
from myochaos.io.libraries import damaged
from myochaos.io.sidecars import is_bids, main_file, sidecars
from myochaos.io.text.decode import encoding_of

_WITH_VARIABLES = {"xdf", "mat", "numpy", "xlsx", "text", "tdms"}


def is_own(path: Path) -> bool:
    """Whether myochaos recorded the file."""
    if not path.is_file() or not _head(path).startswith(b"XDF:"):
        return False
    from myochaos.io import own

    return own.is_own(path)


def read_contents(path: Path, options: FormatOptions) -> Contents:
    path = main_file(path)
    for part in (path, *sidecars(path)):
        subject = "it" if part == path else f"{part.name}, which is part of it,"
        if part.is_file():
            signatures.refuse_stand_in(_head(part), subject)
        elif part.is_symlink():
            signatures.refuse_stand_in(os.fsencode(part.readlink()), subject)
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("it is not a regular file; save the data to a file first")
    if status.st_size == 0:
        raise InputError("the file is empty")
    if status.st_size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"it has {status.st_size / 2**30:.1f} GiB, and the limit is {limits.MAX_FILE_BYTES >> 30} GiB; "
            "export a shorter segment or fewer channels"
        )
    name = _format(path, _head(path))
    if name not in _WITH_VARIABLES:
        options.refuse_variable()
    module = "text.dispatch" if name == "text" else f"formats.{name}"
    return import_module(f"myochaos.io.{module}").read(path, options)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8192)


def _format(path: Path, head: bytes) -> str:
    name = signatures.reader_for(head)
    if name == "edf" and is_bids(path):
        return "bids"
    if name == "zip":
        return _zip_format(path)
    if name in (None, "c3d", "acq") and _is_wfdb_header(head):
        return "wfdb"
    if name:
        return name
    is_text = encoding_of(head) is not None
    signatures.refuse_known(head, "" if is_text else path.suffix)
    if not is_text:
        raise InputError("it is neither text nor a binary format that myochaos reads")
    return "text"


def _zip_format(path: Path) -> str:
    with damaged("zip"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > limits.MAX_FILE_BYTES or size > 1100 * path.stat().st_size:  # deflate reaches 1032 to 1
        raise InputError(f"it claims to unpack to {size:,} bytes, which is past the limit or impossible")
    if any(member.filename.startswith("xl/") for member in members):
        return "xlsx"
    if all(member.filename.endswith(".npy") for member in members):
        return "numpy"
    if any(member.filename == "content.xml" for member in members):
        raise InputError("it is an OpenDocument file; save it as xlsx or CSV")
    signatures.refuse_known(b"", path.suffix)
    raise InputError(signatures.UNPACK)


def _is_wfdb_header(head: bytes) -> bool:
    lines = re.sub(rb"(?m)^\s*#.*", b"", head).strip()
    return bool(re.match(rb"[\w-]+(/\d+)?[ \t]+\d+\b.*\n\s*(\S+\.[a-zA-Z]\w*[ \t]+\d|(?(1)\S|$^))", lines))
