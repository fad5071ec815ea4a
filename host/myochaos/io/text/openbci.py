"""Text from the OpenBCI GUI. Its time stamps mark arrival, so the sample index gives the gaps."""

import re
from collections.abc import Iterable

import numpy as np

from myochaos.io.channels.naming import Role, clean_name, role_of
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.header import stated_rate
from myochaos.io.text.plain import markers_in
from myochaos.io.text.table import Table, parse
from myochaos.io.timing.dates import unix_start
from myochaos.io.timing.skips import counter_skips
from myochaos.io.timing.timebase import Clock

_AUXILIARY_COLUMNS = 3


def matches(head: list[str]) -> bool:
    return any(re.match(r"\W*%\s*OpenBCI", line[:40], re.I) for line in head[:10])


def read(head: list[str], lines: Iterable[str], options: FormatOptions) -> Contents:
    table = parse(lines, options.decimal)
    named = [row for row in table.header_rows() if re.fullmatch(r"sample.?index", row[0], re.I)]
    labels = table.fitted([clean_name(label) for label in named[-1]] if named else _old_labels(table))
    table.warn_of_titles(lambda line: table.dialect.split(line) in named)
    index = table.columns[0]
    top = np.nanmax(index, initial=0)
    clock = Clock(stated_rate(table.preamble).hz, skips=counter_skips(index, 201 if top == 200 else 256))
    board = re.search(r"%\s*Board\W+(?:OpenBCI_GUI\$)?(?:Board)?(\w+)", " ".join(table.preamble))
    contents = Contents("OpenBCI text", [], device=f"OpenBCI {board[1]}" if board else "")
    for column, (label, values) in enumerate(zip(labels, table.columns, strict=True)):
        role = Role.UNKNOWN if re.match("exg", label, re.I) else role_of(label)
        if label.lower().startswith("analog") or (not label and role is Role.UNKNOWN):
            role = Role.AUXILIARY
        if role is Role.TIME and len(values) and not clock.start_time:  # Unix time in s or ms, by version
            stamp = float(values[0])
            clock.start_time = table.start_times.get(column) or unix_start(stamp) or unix_start(stamp / 1000)
        if label.lower().startswith("marker"):
            contents.row_markers += markers_in(table, column, label)
        if np.isfinite(values).any():
            always_present = role is not Role.MOTION and (
                role is not Role.AUXILIARY or not np.nan_to_num(values).any()
            )
            unit = "uV" if role is Role.UNKNOWN else ""
            contents.signals.append(Signal(label, values, clock, unit, role, always_present=always_present))
    return contents


def _old_labels(table: Table) -> list[str]:
    """Older versions name no columns: the index, the channels, three more, then the time."""
    numbers = min(table.clocks, default=sum(map(table.has_numbers, range(table.width)))) - 1
    stated = re.search(r"Number of channels\W+(\d{1,3})", " ".join(table.preamble), re.I)
    fitting = [count for count in (4, 8, 16) if count <= numbers]
    count = int(stated[1]) if stated else max(fitting, default=numbers)
    return [
        "Sample Index",
        *(f"EXG Channel {channel}" for channel in range(count)),
        *(f"Accel Channel {axis}" for axis in range(min(_AUXILIARY_COLUMNS, numbers - count))),
        *["Other"] * (numbers - count - _AUXILIARY_COLUMNS),
        *["Timestamp"] * table.width,
    ]
