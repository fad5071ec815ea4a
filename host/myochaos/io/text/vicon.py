"""CSV from Vicon Nexus: sections of devices, events and trajectories, each with its own header."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, groupby, islice

import numpy as np

from myochaos._core.warn import inform
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io.channels.naming import Role, normalize_unit, role_of
from myochaos.io.contents import Contents, FormatOptions, Marker, Signal
from myochaos.io.text import cells
from myochaos.io.text.dialect import header_cells
from myochaos.io.text.shape import trimmed
from myochaos.io.text.table import parse, take_head
from myochaos.io.timing.skips import counter_skips
from myochaos.io.timing.timebase import Clock

_SECTION = re.compile(
    r'[\s",;|]*(Devices|Events|Trajectories|Model Outputs|Joints|Segments|Gait Cycle Parameters)[\s",;|]*',
    re.I,
)
_NAMES = re.compile(r"\W*Frame\W+Sub.?Frame", re.I)


def matches(head: list[str]) -> bool:
    return any(_SECTION.fullmatch(line) for line in head[:20]) and any(_NAMES.match(line) for line in head)


def read(head: list[str], lines: Iterable[str], options: FormatOptions) -> Contents:
    contents, others, start_s = Contents("Vicon CSV", []), [], 0.0
    for (number, title), group in groupby(_with_sections(lines), key=lambda item: item[0]):
        section = (line for _, line in group)
        if title == "devices":
            signals, start_s = _devices(section, number, options)
            contents.signals += signals
        elif title == "events":
            contents.markers += _events(section)
        elif title:
            others.append(title)
    if not contents.signals:
        raise InputError("this Vicon file has no Devices section; export it again with the EMG device ticked")
    if others:
        inform(f"left out: the section of {listed(others)} (motion)")
    contents.markers = [(time - start_s, text) for time, text in contents.markers]
    return contents


def _with_sections(lines: Iterable[str]) -> Iterator[tuple[tuple[int, str], str]]:
    """Each line, with the line number and title of its section."""
    section = 0, ""
    for number, line in enumerate(lines, 1):
        if not line[:1].isdigit() and (found := _SECTION.fullmatch(line)):
            section = number, found[1].lower()
        yield section, line


def _number(cell: str) -> float | None:
    value = cells.number(cell, ",") if re.fullmatch(r"\d{1,2}\.000", cell) else cells.number(cell, ".")
    return cells.number(cell, ",") if value is None else value


def _devices(lines: Iterator[str], first_line: int, options: FormatOptions) -> tuple[list[Signal], float]:
    """The signals, and the time in the trial of their first sample."""
    head = take_head(lines)
    at = next((index for index, line in enumerate(head[:20]) if _NAMES.match(line)), len(head))
    first = next(
        (i for i in range(at + 1, len(head)) if any(map(cells.is_value, header_cells(head[i])))), None
    )
    if first is None:
        raise InputError("the Devices section of this Vicon file holds no samples")
    table = parse(chain(head, lines), options.decimal, above=first, first_line=first_line)
    above, (labels, *below) = (
        [table.fitted(row) for row in map(table.dialect.split, part) if any(row)]
        for part in (head[1:at], head[at:first])
    )
    rate = next((_number(row[0]) for row in above if len(trimmed(row)) == 1), None)
    devices = next((row for row in above if len(trimmed(row)) > 1), table.fitted([]))
    units = [normalize_unit(unit) for unit in (below[0] if below else table.fitted([]))]
    if table.width < 3:
        raise InputError("the Devices section of this Vicon file has no channels")
    frames, subframes = table.columns[:2]
    per_frame = 1 + np.nanmax(subframes, initial=0)
    count = np.clip(frames - 1, -1e15, 1e15) * min(per_frame, 1e6) + subframes
    clock, repeated = Clock(rate, skips=counter_skips(count)), Counter(labels)
    signals = []
    columns = zip(
        labels, accumulate(devices, lambda last, cell: cell or last), units, table.columns, strict=True
    )
    for label, device, unit, values in islice(columns, 2, None):
        if label or np.isfinite(values).any():
            role = role_of(label, unit)
            name = f"{device}: {label}" if repeated[label] > 1 and device else label
            signals.append(
                Signal(name, values, clock, unit, role_of(device) if role is Role.UNKNOWN else role)
            )
    return signals, float(np.nan_to_num(count[:1]).sum() / rate) if rate else 0.0


def _events(lines: Iterable[str]) -> list[Marker]:
    """Rows of subject, context, name and time."""
    rows = (row for row in map(header_cells, lines) if len(row) >= 4)
    return [(time, f"{row[1]} {row[2]}".strip()) for row in rows if (time := _number(row[3])) is not None]
