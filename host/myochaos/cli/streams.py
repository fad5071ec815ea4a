"""Standard output and error that cannot end a command: not by their encoding, nor by losing their reader."""

import codecs
import errno
import io
import os
import sys
from typing import Any, TextIO

_READER_IS_GONE = (errno.EPIPE, errno.EIO, errno.EINVAL)  # the last is what Windows gives for a closed pipe


def _as_utf8(error: UnicodeError) -> tuple[bytes, int]:
    """What the encoding lacks goes into a pipe as UTF-8, so that a printed path can still be opened."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end]
    return text.encode("utf-8", "surrogateescape"), error.end


codecs.register_error("myochaos-utf8", _as_utf8)


class _Forgiving:
    """Writes to nowhere once the reader has left, or with `any_error` after whatever error."""

    def __init__(self, stream: TextIO, any_error: bool) -> None:
        self._stream, self._any_error = stream, any_error
        self.stops_unread = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _forgive(self, error: OSError) -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        if not self._any_error and error.errno not in _READER_IS_GONE:
            raise error
        if self.stops_unread:
            sys.exit(0)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError as error:
            self._forgive(error)
            return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._forgive(error)


def protect_streams() -> None:
    """A recording then outlasts its terminal, and `verify | head` keeps its exit status."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or open(os.devnull, "w")  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            is_data = name == "stdout" and not stream.isatty()
            # A pipe on Windows would get the code page, which lacks letters that a path may have.
            encoding = "utf-8" if sys.platform == "win32" and not stream.isatty() else None
            stream.reconfigure(encoding=encoding, errors="myochaos-utf8" if is_data else "backslashreplace")
        setattr(sys, name, _Forgiving(stream, any_error=name == "stderr"))


def use_utf8_stdout(stop_unread: bool = False) -> None:
    """Make standard output UTF-8 where it is no terminal, as a table must have one encoding.

    With `stop_unread`, the command ends when its reader does, which suits one that does nothing but print.
    """
    stream = sys.stdout._stream if isinstance(sys.stdout, _Forgiving) else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    if isinstance(sys.stdout, _Forgiving):
        sys.stdout.stops_unread = stop_unread
