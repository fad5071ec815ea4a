"""Reads the text of any program in `layouts.LAYOUTS`: its header, its blocks and its comments."""

import re
from collections.abc import Iterable

import numpy as np

from myochaos._core.warn import inform
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io.blocks import chosen_blocks, join_markers, setup_in_words
from myochaos.io.channels.columns import oscillates
from myochaos.io.channels.naming import split_unit
from myochaos.io.contents import Contents, FormatOptions
from myochaos.io.header import Rate
from myochaos.io.text import cells
from myochaos.io.text.layouts import LAYOUTS, Header, Layout
from myochaos.io.text.plain import contents_of
from myochaos.io.text.table import Table, parse
from myochaos.io.timing.timebase import Clock

_SIGNATURE_LINES = 20
_COMMENT_MARK = re.compile(r"(?:^|\s)#(?:\*|\d+)\s")  # LabChart's, for all channels or for one


def layout_of(head: list[str]) -> Layout | None:
    lines = [line[:400] for line in head[:_SIGNATURE_LINES]]
    found = (layout for layout in LAYOUTS if any(re.match(layout.signature, line, re.I) for line in lines))
    return next((layout for layout in found if layout.header(head[: _first_row(layout, head)]).names), None)


def _first_row(layout: Layout, head: list[str]) -> int:
    return next((at for at in range(layout.length(head), len(head)) if _is_values(head[at])), len(head))


def _is_values(line: str) -> bool:
    first = next(filter(None, re.split(r"[\s,;|\"]+", line[:200])), "")
    return bool(first) and (first[0].isdigit() or cells.is_value(first) or cells.is_missing(first))


def read(layout: Layout, head: list[str], lines: Iterable[str], options: FormatOptions) -> Contents:
    above = _first_row(layout, head)
    if above == len(head):
        raise InputError("it holds no samples")
    header = layout.header(head[:above])
    ragged, columns = len(set(filter(None, header.rates))) > 1, len(header.names) + (header.leading or 0)
    table = parse(lines, options.decimal, columns=columns, above=above, ragged=ragged, in_blocks=True)
    blocks = {0: header}
    for row, repeated in table.headers.items():
        if 0 < row < table.n_rows and (again := layout.header(repeated)).names:
            blocks[row] = again
    setups = [setup_in_words(block.names, block.units, block.rates) for block in blocks.values()]
    chosen, firsts = chosen_blocks(setups, options.variable, layout.contiguous), list(blocks)
    if len(chosen) == 1:
        header = blocks[firsts[chosen[0]]]
        table = table.part(*[*firsts, table.n_rows][chosen[0] :][:2])
    contents = _contents(layout.name, table, header)
    if len(chosen) > 1 and not layout.contiguous:
        contents.row_markers += join_markers(firsts)
        for signal in contents.signals:
            signal.clock.times = None  # each block counts from its own start
    return contents


def _leading_columns(table: Table, channels: int) -> int:
    """Of the columns that have no name, those that come first and do not oscillate are the date and time."""
    if table.filled < channels:
        raise InputError(f"the header names {channels} channels, but the rows have {table.filled} columns")
    spare = table.filled - channels
    return next((column for column in range(spare) if oscillates(table.columns[column])), spare)


def _contents(kind: str, table: Table, header: Header) -> Contents:
    """Before the channels may come a date and a time, and after them comments."""
    before = _leading_columns(table, len(header.names)) if header.leading is None else header.leading
    labels = table.fitted((["date"] * before + ["time"])[1:] + header.names)
    for column in table.texts:
        labels[column] = labels[column] or "comment"
    units = ([""] * before + [header.time_unit])[1:] + header.units
    channels = range(before, min(table.width, before + len(header.names)))
    empty = [column for column in range(channels.stop) if not table.has_numbers(column)]
    if unused := [labels[column] for column in empty if column in channels and column not in table.texts]:
        inform(f"left out: {listed(unused)} (no samples)")
    labels = [label * (column not in empty or column in table.texts) for column, label in enumerate(labels)]
    rates = {
        split_unit(labels[c])[0]: hz
        for c, hz in zip(channels, header.rates, strict=False)
        if hz and labels[c]
    }

    contents = contents_of(table, kind, labels, units, Rate(max(rates.values(), default=None), is_hint=True))
    if len(set(rates.values())) > 1:  # empty cells pad the slower channels
        for signal in contents.signals:
            values = np.asarray(signal.values)
            signal.values, signal.clock = values[np.isfinite(values)], Clock(rates.get(signal.name))
    contents.start_time = header.start_time or contents.start_time
    contents.row_markers = [
        (row, part.strip())
        for row, text in contents.row_markers
        for part in _COMMENT_MARK.split(text)
        if part
    ]
    return contents
