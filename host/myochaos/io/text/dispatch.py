"""Which program wrote a table, told from its first lines."""

import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from myochaos.errors import InputError
from myochaos.io.contents import Contents, FormatOptions
from myochaos.io.text import by_layout, delsys, noraxon, openbci, opensignals, plain, serial_log, vicon
from myochaos.io.text.decode import encoding_of, lines_of
from myochaos.io.text.table import take_head

_HEADER_LINES = 50


def read(path: Path, options: FormatOptions) -> Contents:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(8192))
    return read_lines(lines_of(path, encoding or "utf-8"), options)


def read_lines(lines: Iterable[str], options: FormatOptions) -> Contents:
    lines = iter(lines)
    head = _join_quoted_lines(take_head(lines))
    if re.match(r'\s*(\[\s*)?\{\s*"[^"]*"\s*:', "".join(head[:3])[:200]):
        raise InputError(
            "it is JSON, which has no standard layout for a recording; if it holds arrays of samples, "
            "save them as the columns of a CSV file, or with numpy.savez"
        )
    if layout := by_layout.layout_of(head):
        return by_layout.read(layout, head, chain(head, lines), options)
    options.refuse_variable()
    programs = opensignals, openbci, delsys, vicon, noraxon, serial_log
    reader = next((program for program in programs if program.matches(head)), plain)
    return reader.read(head, chain(head, lines), options)


def _join_quoted_lines(head: list[str]) -> list[str]:
    """A spreadsheet quotes a name that has a line break in it. Empty lines keep the line numbers true."""
    for index in range(min(len(head) - 1, _HEADER_LINES)):
        opened = head[index].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', head[index][-200:])
        if opened and re.match(r'[^"]{0,200}"([,;\t]|$)', head[index + 1]):
            head[index : index + 2] = "", f"{head[index]} {head[index + 1]}"
    return head
