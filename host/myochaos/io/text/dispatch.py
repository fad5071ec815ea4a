"""Which program wrote a table, told from its first lines."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from myochaos.errors import InputError
from myochaos.io.contents import Contents, Request
from myochaos.io.text import delsys, noraxon, openbci, opensignals, plain, serial_log, vicon
from myochaos.io.text.decode import encoding_of, lines_of
from myochaos.io.text.table import take_head


def read(path: Path, request: Request) -> Contents:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(8192))
    if encoding is None:
        raise InputError("it is neither text nor a binary format that myochaos reads")
    return read_lines(lines_of(path, encoding), request)


def read_lines(lines: Iterable[str], request: Request) -> Contents:
    lines = iter(lines)
    head = take_head(lines)
    programs = opensignals, openbci, delsys, vicon, noraxon, serial_log
    reader = next((program for program in programs if program.matches(head)), plain)
    return reader.read(head, chain(head, lines), request)
