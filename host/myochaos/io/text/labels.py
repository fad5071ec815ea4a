"""The names and units of a plain table's columns, among the lines above it."""

import re

import numpy as np

from myochaos._core.warn import warn
from myochaos.io.channels.naming import Role, is_unit, role_of
from myochaos.io.header import rate_in, units_in
from myochaos.io.text import cells
from myochaos.io.text.dialect import SPACES, Dialect
from myochaos.io.text.shape import trimmed
from myochaos.io.text.table import Table
from myochaos.io.timing.dates import stated_start

_LINES_SEARCHED = 10
_NAMES_KEY = re.compile(r"channels[=:]|(channel[ _]?)?(names|labels|titles)[=:]?", re.I)
_BRAINFLOW_CHANNELS = {15: 4, 24: 8, 32: 16}  # by the number of columns: Ganglion, Cyton, Cyton with Daisy
_SECTION = re.compile(r"\[[^\[\]]+\]")


def find_labels(table: Table) -> tuple[list[str], list[str]]:
    """Names and units. Lines above the table that are neither, nor comments, are reported."""
    filled = max([0, *table.texts, *filter(table.has_numbers, range(table.width))]) + 1
    lines = [
        (number, line) for number, line in enumerate(table.preamble, 1) if any(table.dialect.split(line))
    ]
    names: list[str] = []
    units: list[str] = []
    for number, line in lines[::-1][:_LINES_SEARCHED]:
        row = _labels(line, table, filled)
        if 2 * sum(map(is_unit, row)) > len(row) and not units and number != lines[0][0]:
            units = row
        elif row and len(row) >= filled and not units_in(line) and not _is_title(table, number, filled):
            names = row
        else:
            continue
        lines.remove((number, line))
        if names:
            break
    if not names and len(units) >= filled:
        names, units = units, []
    unused = {line for _, line in lines}
    table.warn_of_titles(
        lambda line: line not in unused or rate_in(line) or units_in(line) or stated_start([line])
    )
    return names or _numbered_header(table) or _brainflow_names(table, filled), units


def _brainflow_names(table: Table, width: int) -> list[str]:
    """BrainFlow names no columns. A row starts with a counter, and ends with Unix time and a marker."""
    count = _BRAINFLOW_CHANNELS.get(width)
    top = np.array([values[:50] for values in table.columns[:width]])
    top = top[:, np.isfinite(top).all(axis=0)]
    if not count or not top.size:
        return []
    index, status, time, marker = top[[0, count + 4, -2, -1]]
    is_byte = np.isin(index, np.arange(256)).all() and np.ptp(index) > 0
    is_board = count == 4 or np.median(status) // 16 == 0xC  # a Cyton's packets end in 0xC0 to 0xCF
    if not (is_byte and is_board and 1e9 < time[0] < 4e9 and np.median(marker) == 0):
        return []
    channels = [f"EXG Channel {number} (uV)" for number in range(count)]
    motion = [f"Accel Channel {number}" for number in range(3)]
    return ["Sample Index", *channels, *motion, *["Other"] * (width - count - 6), "Time (s)", "Marker"]


def _is_title(table: Table, number: int, filled: int) -> bool:
    """Words above an empty line, where no separator tells names from prose."""
    line, *below = table.preamble[number - 1 : number + 1]
    prose = re.search(r"\w [a-z]", line) and "\t" not in line and "emg" not in line.lower()
    return bool(
        prose and below and not below[0].strip() and (filled == 1 or table.dialect.separator == SPACES)
    )


def _labels(line: str, table: Table, filled: int) -> list[str]:
    """The line's cells, if they could be one name or unit a column."""
    text = re.sub(r"^\s*(#+|%|//)(?![,;\t|])\s*", "", line)
    if rate_in(line) or ":=" in text or text.startswith(("sep=", "```")):
        return []
    row = trimmed(table.dialect.split(text))
    if row and _NAMES_KEY.fullmatch(row[0]) and len(row) == filled + 1:
        return row[1:]
    if len(row) > 1 and all(cell.endswith(":") for cell in row):
        row = [cell.rstrip(": ") for cell in row]
    if _is_setting(row):
        return []
    if table.dialect.separator == SPACES and len(row) != filled and not (text[:1] == '"' and row):
        options = (
            [text.strip(' \t"')] if filled == 1 else trimmed(Dialect("\t").split(text)),
            re.split(r"\s{2,}", text.strip()),
            re.split(r"\s+(?![(\[])", text.strip()),
            trimmed(Dialect(",").split(text)),
        )
        row = next((option for option in options if len(option) == filled), [])
    if filled == 1 and row and (len(row[0].split()) > 4 or ": " in row[0] or cells.is_value(row[0])):
        return []
    if (
        len(row) == filled - 1 > 0
        and (np.diff(table.columns[0][:50]) == 1).all()
        and role_of(row[0]) is not Role.COUNTER
    ):
        row = ["", *row]  # R gives no name to its row numbers
    return row if len(row) <= table.width else []


def _is_setting(row: list[str]) -> bool:
    """Whether it is a section's title, or a key with its values, as in "Gain, 1000, 1000"."""
    held = [cell for cell in row if cell]
    if not held or held[0].endswith(("=", ":")) or all(" = " in cell for cell in held):
        return True
    if len(held) == 1:
        return bool(_SECTION.fullmatch(held[0])) and not is_unit(held[0])
    are_numbers = all(map(cells.is_value, held[1:]))
    return held[1] == "=" or (are_numbers and (cells.is_key(held[0]) or len(set(held)) < len(held)))


def _numbered_header(table: Table) -> list[str]:
    """Takes a first row of 0, 1, 2, ... as the names that pandas gives to columns."""
    top = np.transpose([values[:50] for values in table.columns])
    first, body = top[0] if len(top) else np.empty(0), top[1:]
    unnamed = int(len(first) > 1 and np.isnan(first[0]))
    numbers = first[unnamed:][np.isfinite(first[unnamed:])]
    if len(body) < 8 or not len(numbers) or numbers[0] not in (0, 1) or (np.diff(numbers) != 1).any():
        return []
    second = body[0, unnamed : unnamed + len(numbers)]
    fractions = (body[:, unnamed + len(numbers) - 1] % 1 > 0).mean() > 0.5
    if (
        not unnamed
        and not (len(numbers) > 1 and fractions)
        and (len(numbers) < 3 or np.ptp(np.diff(second)) == 0)
    ):
        return []
    warn("the first row numbers the columns, and is not read as samples")
    table.columns = [values[1:] for values in table.columns]
    table.texts = {
        column: [(max(0, row - 1), text) for row, text in held] for column, held in table.texts.items()
    }
    return []
