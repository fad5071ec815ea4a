"""Plain delimited text, with or without titles, names, units and a time column. Also BioSPPy's header."""

import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from myochaos._core.warn import inform, warn
from myochaos._core.wording import counted, quoted
from myochaos.errors import InputError
from myochaos.io.channels.columns import signals_of
from myochaos.io.channels.naming import Role, role_of
from myochaos.io.contents import Contents, FormatOptions
from myochaos.io.header import Rate, stated_rate, stated_units
from myochaos.io.text import cells
from myochaos.io.text.dialect import header_cells
from myochaos.io.text.labels import find_labels
from myochaos.io.text.table import Table, parse
from myochaos.io.timing.dates import stated_start

_SETTING = re.compile(r"#\s*([^:]{1,40}):=\s*(.*)")
_MARKER_COLUMN = re.compile(r"marker|event|annotation|trig|label|gesture|class|comment|note|activity", re.I)
_MAX_MARKERS = 100_000
_MIN_TRANSPOSED_COLUMNS = 300  # more columns than any grid of electrodes in common use
FILE_COLUMNS = ("file", "path", "filename")


def read(head: list[str], lines: Iterable[str], options: FormatOptions) -> Contents:
    settings = {
        found[1].strip().lower(): found[2].strip(' \t",;')
        for line in head[:100]
        if (found := _SETTING.match(line.strip(' "')))
    }
    labels = re.split(r"[\t,;]", settings["labels"]) if settings.get("labels") else []
    table = parse(lines, options.decimal, columns=len(labels) or None)
    if not settings.keys() & {"labels", "sampling rate (hz)", "resolution"}:
        contents = contents_of(table, "delimited text")
        # `myochaos convert` starts its CSV files in this way, and they must open with all their channels.
        contents.keeps_unmarked = "\n".join(head[:2]).startswith("time (s),") and head[1].startswith("0.0,")
        return contents
    if labels:
        table.warn_of_titles()
    contents = contents_of(table, "BioSPPy text", labels, re.split(r"[\t,;]", settings.get("units", "")))
    if re.fullmatch(r"[1-9]\d?", settings.get("resolution", ""), re.A):
        top = 2.0 ** int(settings["resolution"]) - 1
        for signal in contents.signals:
            values = np.asarray(signal.values)
            if signal.unit == "counts" and not ((values < 0) | (values > top)).any():
                signal.rails = 0.0, top
    return contents


def contents_of(
    table: Table,
    kind: str,
    labels: list[str] | None = None,
    units: list[str] | None = None,
    rate: Rate | None = None,
) -> Contents:
    """The table's columns. Names and units that are not given are looked for above them."""
    if rate is None or not rate.hz:
        rate = stated_rate([*table.preamble, *_keys_over_values(table)])
    if not labels:
        labels, found_units = find_labels(table)
        units = found_units or units
    _refuse_other_tables(table, labels)
    labels = table.fitted([cells.unescape_formula(label) for label in labels])
    start_time = next(iter(table.start_times.values()), None) or stated_start(table.preamble)
    contents = Contents(kind, [], row_markers=list(table.notes), start_time=start_time)
    numeric = [column for column in range(table.width) if column not in table.texts]
    for column, label in enumerate(labels):
        if column in table.texts or (_MARKER_COLUMN.search(label) and role_of(label) is Role.DIGITAL):
            contents.row_markers += markers_in(table, column, label)
            if column in numeric and not table.has_numbers(column):
                numeric.remove(column)
    units = [table.units.get(column, unit) for column, unit in enumerate(table.fitted(units or []))]
    contents.signals = signals_of(
        [table.columns[column] for column in numeric],
        [labels[column] for column in numeric],
        [units[column] for column in numeric],
        rate,
        [index for index, column in enumerate(numeric) if column in table.clocks],
        stated_units(table.preamble) if not any(units) else [],
    )
    return contents


def _keys_over_values(table: Table) -> list[str]:
    """A row of keys over a row of values, as "key: value" lines."""
    rows = [header_cells(line) for line in table.preamble[:100]]
    pairs = (zip(keys, values, strict=True) for keys, values in pairwise(rows) if len(keys) == len(values))
    return [f"{key}: {value}" for pair in pairs for key, value in pair if cells.is_value(value)]


def _refuse_other_tables(table: Table, labels: list[str]) -> None:
    rows, width = table.n_rows, table.width
    if not labels and width >= max(_MIN_TRANSPOSED_COLUMNS, 10 * rows):
        raise InputError(
            f"it has {counted(rows, 'row')} of {width:,} values; if each row is a channel, "
            "save it with one column a channel, or as MAT or NumPy"
        )
    for column, label in enumerate(labels):
        if label.lower() in FILE_COLUMNS and len(table.texts.get(column, ())) > rows / 2:
            raise InputError("it is a list of trials, not a recording; `myochaos analyze` takes such a list")


def markers_in(table: Table, column: int, label: str) -> list[tuple[int, str]]:
    """A marker wherever the cell changes to something other than nothing or zero."""
    values = np.nan_to_num(table.columns[column], posinf=0, neginf=0)
    rows = np.flatnonzero((values != np.append(0, values[:-1])) & (values != 0))
    texts = table.texts.get(column, [])
    if len(rows) + len(texts) > min(_MAX_MARKERS, 20 + len(values) / 2) or (
        texts and role_of(label) is Role.TIME
    ):
        if texts and role_of(label) is not Role.TIME:
            warn(f"column {label or column + 1} holds text, such as {quoted(texts[0][1])}; it is left out")
        return []
    if texts and not _MARKER_COLUMN.search(label):
        inform(
            f"column {label or column + 1} holds text, such as {quoted(texts[0][1])}; it is read as markers"
        )
    markers = [(int(row), f"{values[row]:.12g}") for row in rows]
    return markers + [(row, cells.unescape_formula(text)) for row, text in texts]
