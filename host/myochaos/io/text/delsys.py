"""CSV from Delsys: Trigno Discover, and EMGworks with or without its "Label:" lines.

Each column has its own rate, and the rows of slower columns run out first.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from myochaos._core.warn import inform
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import Role, normalize_unit, role_of, split_unit
from myochaos.io.contents import Contents, FormatOptions, Marker, Signal
from myochaos.io.text import cells
from myochaos.io.text.dialect import header_cells
from myochaos.io.text.shape import trimmed
from myochaos.io.text.table import Table, parse
from myochaos.io.timing.dates import stated_start
from myochaos.io.timing.stamps import estimate_rate
from myochaos.io.timing.timebase import Clock

_NUMBER = r"(\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)"
_LABEL = re.compile(
    rf"Label: (.{{1,200}}?) Sampling frequency: {_NUMBER} Number of points: (\d+) .{{0,60}}?Unit: ?(\S*)"
)
_TIME = re.compile(r"X ?\[s\].*|.*Time Series.*", re.I)
_HEADER_LINES = 2000


@dataclass
class _Column:
    label: str
    sensor: str = ""
    unit: str = ""
    rate: float | None = None
    claimed: int = 0


def matches(head: list[str]) -> bool:
    return _is_discover(head) or _emgworks_names(head) is not None


def read(head: list[str], lines: Iterable[str], options: FormatOptions) -> Contents:
    discover = _is_discover(head)
    at = _discover_names(head) if discover else _emgworks_names(head) or 0
    first = next(
        (i for i in range(at + 1, len(head)) if any(map(cells.is_value, header_cells(head[i])))), None
    )
    if first is None:
        raise InputError("it holds no samples")
    width = max(len(trimmed(header_cells(line))) for line in head[at:first])
    table = parse(lines, options.decimal, columns=width, above=first, ragged=True)
    labels = table.fitted(table.dialect.split(head[at]))
    if discover:
        signals = _signals(table, _discover_columns(table, labels, at))
        markers, start_time = _discover_markers(table), stated_start(table.preamble)
        return Contents("Delsys Trigno Discover CSV", signals, markers, start_time=start_time)
    return Contents("Delsys EMGworks CSV", _signals(table, _emgworks_columns(table, labels)))


def _is_discover(head: list[str]) -> bool:
    return any(re.search(r"Application:.{0,8}Trigno Discover", line[:100], re.I) for line in head[:20])


def _discover_names(head: list[str]) -> int:
    for index, line in enumerate(head[:40]):
        if re.search(r"\((m?V|G|%|s|deg/s|[\d.,]+ ?Hz)\)", line, re.I):
            return index
    raise InputError("this Trigno Discover file has no row of column names")


def _emgworks_names(head: list[str]) -> int | None:
    for index, line in enumerate(head[:_HEADER_LINES]):
        if re.match(r"\W*X ?\[s\]", line[:20], re.I):
            return index
    return None


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def _discover_columns(table: Table, labels: list[str], at: int) -> list[_Column]:
    above = [row for row in map(table.dialect.split, table.preamble[:at]) if any(row)]
    above = [row for row in above if not re.match(r"sensor mode|.*:$", row[0], re.I)]
    above = [row for row in above if any(re.search(r"\(\d+\)$", cell) for cell in row)] or above
    sensors = accumulate(table.fitted(above[-1] if above else []), lambda last, cell: cell or last)
    below = [table.fitted(table.dialect.split(line)) for line in table.preamble[at + 1 :]]
    columns = []
    for index, (label, sensor) in enumerate(zip(labels, sensors, strict=True)):
        texts = [label, *(row[index] for row in below)]
        rate = next(
            (found for text in texts if (found := re.search(rf"{_NUMBER} ?Hz", text[:200], re.I))), None
        )
        name, unit = split_unit(re.sub(r" ?\([\d.,]+ ?Hz\)", "", label))
        columns.append(_Column(name, sensor, unit, _float(rate[1]) if rate else None))
    return columns


def _discover_markers(table: Table) -> list[Marker]:
    """They form a small table of their own, to the right of the samples."""
    for row in table.header_rows():
        if "Label" in row[: table.width] and "Time (s)" in row[: table.width]:
            texts = dict(table.texts.get(row.index("Label"), []))
            times = table.columns[row.index("Time (s)")]
            markers, label = [], "marker"
            for at in np.flatnonzero(np.isfinite(times)).tolist():
                label = texts.get(at, label)  # a label that repeats is listed once
                markers.append((float(times[at]), label))
            return markers
    return []


def _emgworks_columns(table: Table, labels: list[str]) -> list[_Column]:
    stated = {found[1]: found for line in table.preamble if (found := _LABEL.search(line[:500]))}
    columns = []
    for label in labels:
        if found := stated.get(label):
            unit = "" if found[4] == "Domain" else normalize_unit(found[4])
            columns.append(_Column(label, "", unit, _float(found[2]), int(found[3][:18])))
        else:
            name, unit = split_unit(label)
            columns.append(_Column(label if _TIME.fullmatch(label) else name, "", unit))
    return columns


def _signals(table: Table, columns: list[_Column]) -> list[Signal]:
    """Each time column serves the columns to its right."""
    signals, times, empty = [], None, []
    claim = 0, 0
    for column, values in zip(columns, table.columns, strict=True):
        present = np.flatnonzero(np.isfinite(values))
        if _TIME.fullmatch(column.label):
            times = values[: np.nanargmax(values) + 1] if len(present) else None  # zeros may pad its end
        elif column.label and len(present):
            values = values[: present[-1] + 1 if times is None else len(times)]
            rate = column.rate or (None if times is None else estimate_rate(times))
            role = role_of(column.label.rpartition(":")[2], column.unit)
            if role is Role.UNKNOWN and (column.sensor or ":" in column.label):
                role = Role.AUXILIARY
            name = f"{column.sensor}: {column.label}" if column.sensor else column.label
            signals.append(Signal(name, values, Clock(rate, times), column.unit, role))
            claim = max(claim, (column.claimed, len(values)))
        elif role_of(column.label) is Role.EMG:
            empty.append(f"{column.sensor}: {column.label}".removeprefix(": "))
    limits.check_claim(*claim)
    if empty:
        inform(f"left out: {listed(empty)} (no samples)")
    return signals
