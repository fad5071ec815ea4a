"""The lines of a text file, in any common encoding and with any line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from myochaos._core.warn import warn
from myochaos._core.wording import quoted
from myochaos.errors import InputError
from myochaos.io import limits

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PIECE_CHARS = 1 << 20
_UNDECODED = re.compile("[\udc80-\udcff]")
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_INVISIBLE = re.compile("[\0\x1a\ufeff\u200b\u200e\u200f]")


def encoding_of(head: bytes) -> str | None:
    """None if the bytes are not text. Legacy code pages pass as UTF-8, and are mended line by line."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    else:
        encoding = "utf-8"
    text = head.decode(encoding, "replace").rstrip("\0")
    strange = len(re.findall("[\0-\x08\x0e-\x1a\x1c-\x1f]", text))
    return encoding if text and strange <= 1 + len(text) / 25 else None


def lines_of(path: Path, encoding: str) -> Iterator[str]:
    """Each line, without its end."""
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    guessed = False
    with path.open(encoding=encoding, errors=errors, newline="") as file:
        rest = ""
        while True:
            piece = file.read(_PIECE_CHARS)
            text = _INVISIBLE.sub("", rest + piece)
            held = text[len(text.rstrip("\r")) :][:2] if piece else ""
            text = text[: len(text) - len(held)]
            lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
            rest = lines.pop() + held if piece else ""
            if len(rest) > limits.MAX_LINE_CHARS:
                raise InputError(
                    f"a line is longer than {limits.MAX_LINE_CHARS:,} characters; "
                    "if each row is a channel, save it with one column a channel"
                )
            if not text.isascii() and _UNDECODED.search(text):
                lines, guessed = _from_code_page(lines, guessed)
            yield from lines
            if not piece:
                return


def _from_code_page(lines: list[str], guessed: bool) -> tuple[list[str], bool]:
    """Bytes that are not UTF-8 are taken as Windows-1252. Numbers are the same in every code page."""
    mended = []
    for line in lines:
        if _UNDECODED.search(line):
            line = line.translate(_CP1252)
            if not guessed and re.search("[^\0-\x7f\xa0°²µ]", line):
                warn(f"{quoted(line)} is read as Windows-1252; if it looks wrong, save the file as UTF-8")
                guessed = True
        mended.append(line)
    return mended, guessed
