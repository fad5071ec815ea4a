"""Lines of text to columns of numbers. Every line is used or reported."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain, islice

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos._core.wording import quoted
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import SECONDS, VOLTS
from myochaos.io.text import cells
from myochaos.io.text import dialect as dialects
from myochaos.io.text.dialect import Dialect
from myochaos.io.text.shape import Shape, trimmed
from myochaos.io.timing.dates import parse_start

_HEAD_LINES = 6000
_HEAD_CHARS = 1 << 22
_CHUNK_CELLS = 1 << 16
_MAX_BAD_SHARE = 0.5


@dataclass(eq=False)
class Table:
    """A parsed table.

    Attributes:
        preamble: The lines above the first row of values.
        columns: The values of each column, NaN where a cell holds no number. Clock times are in seconds.
            Each has memory of its own, so that a time column can be freed while the samples stay.
        clocks: The columns of clock times.
        texts: For each column of text, its rows and cells, without repeats in successive rows.
        units: For each column whose cells carry a unit, the first one, which all its values are in.
        start_times: For each column whose first row holds a date and a time of day, that time.
        filled: How many columns most rows have, up to their last cell that is not empty.
        notes: (row, text) of each comment that follows a row's values.
        headers: The lines of each header that is repeated between blocks, by the row that follows it.
    """

    dialect: Dialect
    preamble: list[str]
    columns: list[Floats]
    clocks: set[int] = field(default_factory=set)
    texts: dict[int, list[tuple[int, str]]] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    start_times: dict[int, datetime] = field(default_factory=dict)
    filled: int = 0
    notes: list[tuple[int, str]] = field(default_factory=list)
    headers: dict[int, list[str]] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def n_rows(self) -> int:
        return len(self.columns[0])

    def has_numbers(self, column: int) -> bool:
        return bool(np.isfinite(self.columns[column]).any())

    def part(self, first: int, stop: int) -> "Table":
        """These rows alone."""

        def moved(items: list[tuple[int, str]]) -> list[tuple[int, str]]:
            return [(row - first, text) for row, text in items if first <= row < stop]

        return replace(
            self,
            columns=[values[first:stop] for values in self.columns],
            texts={column: moved(texts) for column, texts in self.texts.items()},
            notes=moved(self.notes),
            start_times={} if first else self.start_times,
        )

    def header_rows(self) -> list[list[str]]:
        """The cells of the preamble's lines that are not empty."""
        return [row for row in map(self.dialect.split, self.preamble) if any(row)]

    def warn_of_titles(self, used: Callable[[str], object] = lambda line: False) -> None:
        """Report the lines above the values that are neither comments nor `used`."""
        titles = LineReport()
        for number, line in enumerate(self.preamble, 1):
            comment = line.lstrip(' "').startswith(("#", "%", "sep="))
            if any(self.dialect.split(line)) and not comment and not used(line):
                titles.add(number, line.strip())
        titles.warn("above the table; skipped")

    def fitted(self, row: list[str]) -> list[str]:
        """The row, padded or cut to one cell for each column."""
        return (row + [""] * self.width)[: self.width]


def take_head(lines: Iterator[str]) -> list[str]:
    """Enough lines to tell the format and the dialect."""
    head, size = [], 0
    for line in islice(lines, _HEAD_LINES):
        head.append(line)
        size += len(line)
        if size > _HEAD_CHARS:
            break
    return head


def parse(
    lines: Iterable[str],
    decimal: str | None,
    *,
    columns: int | None = None,
    above: int | None = None,
    ragged: bool = False,
    first_line: int = 1,
    in_blocks: bool = False,
) -> Table:
    """Read a table.

    Args:
        columns: How many the header names, if that is known.
        above: How many lines come before the values, if that is known.
        ragged: Whether rows may end early, as slower channels run out.
        first_line: The number in the file of the first of `lines`.
        in_blocks: Whether the header is repeated before each block of rows. It is then kept, not reported.
    """
    lines = iter(lines)
    head = take_head(lines)
    longest = max(head, key=len, default="").strip(" \t,;")
    widest = max(*map(longest.count, ",;\t|"), len(re.findall(r"\d +[-\d]", longest))) + 1
    if widest > 2 * limits.MAX_CHANNELS:  # too many even if half of the commas are decimal marks
        limits.check_channels(widest)
    probe = head[above:]
    if in_blocks:
        probe = [line for line in probe if not re.match(r"\W*[^\W\d]\w*\W*?[=\t,;]", line)] or probe
    dialect = dialects.detect(probe, decimal, columns)
    shape = Shape(probe, dialect)
    limits.check_channels(shape.filled)
    start = shape.first_row(head) if above is None else above
    shape.widen(head[:start], columns if ragged else None)
    body = _Body(shape, head[:start], first_line + start, ragged, in_blocks)
    rest = chain(head[start:], lines)
    while chunk := list(islice(rest, max(16, _CHUNK_CELLS // shape.width))):
        body.add(chunk)
    return body.finish(head[:start])


@dataclass
class LineReport:
    """Counts the lines with one kind of fault, and keeps the first for the warning."""

    count: int = 0
    line: int = 0
    text: str = ""

    def add(self, line: int, text: str) -> None:
        if not self.count:
            self.line, self.text = line, text
        self.count += 1

    def warn(self, what: str) -> None:
        if self.count:
            warn(f"{self}: {what}")

    def __str__(self) -> str:
        more = f" and {self.count - 1:,} more" if self.count > 1 else ""
        return f"line {self.line}{f' ({quoted(self.text)})' if self.text else ''}{more}"


class _Body:
    """Collects the rows. A chunk of clean numbers goes through NumPy's parser, any other cell by cell."""

    def __init__(self, shape: Shape, preamble: list[str], line: int, ragged: bool, in_blocks: bool) -> None:
        self.dialect, self.shape, self.ragged, self.line = shape.dialect, shape, ragged, line
        self.in_blocks, self.preamble = in_blocks, {line.strip() for line in preamble}
        firsts = (row[0] for row in map(self.dialect.split, preamble) if row)
        self.keys = {
            cell for cell in firsts if cell and not cells.is_value(cell) and not cells.is_missing(cell)
        }
        self.in_header = False
        self.headers: dict[int, list[str]] = defaultdict(list)
        self.notes: list[tuple[int, str]] = []
        self.buffers = [bytearray() for _ in range(shape.width)]  # these grow in place, without a copy
        self.rows = 0
        self.empty, self.text_lines, self.broken = LineReport(), LineReport(), LineReport()
        self.empty_before_last_row = 0
        self.last_row: tuple[int, str, bool] = (0, "", False)  # line, text, and whether it was unsound
        self.lengths = 0, 0  # cells in the last two rows
        self.words: dict[int, LineReport] = defaultdict(LineReport)
        self.texts: dict[int, list[tuple[int, str]]] = defaultdict(list)
        self.last_text: dict[int, tuple[int, str]] = {}
        self.clocks: Counter[int] = Counter()
        self.units: dict[int, str] = {}
        self.start_times: dict[int, datetime] = {}
        self.first_day: int | None = None

    def add(self, lines: list[str]) -> None:
        piece = self._clean(lines)
        if piece is None:
            piece = self._by_cell(lines)
        else:
            self.empty_before_last_row, self.last_row = self.empty.count, (0, "", False)
            self.lengths, self.in_header = (0, 0), False
        for buffer, values in zip(self.buffers, piece.T, strict=True):
            buffer += values.tobytes()
        self.rows += len(piece)
        self.line += len(lines)
        limits.check_size(self.rows, self.shape.filled)

    def _clean(self, lines: list[str]) -> Floats | None:
        separator, filled = self.dialect.separator, self.shape.filled
        if self.dialect.other_mark_columns:
            return None
        if self.dialect.decimal == ",":
            if separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        if filled < self.shape.width:
            lines = [line.rstrip(separator + " ") for line in lines]
        if not lines[0].strip() or (self.in_header and lines[0].strip() in self.preamble):
            return None
        try:
            piece = np.loadtxt(lines, delimiter=separator.strip(" ") or None, comments=None, ndmin=2)
        except ValueError:
            return None
        if piece.shape != (len(lines), filled) or filled > self.shape.width:
            return None
        return np.pad(piece, ((0, 0), (0, max(0, self.shape.width - filled))), constant_values=np.nan)

    def _by_cell(self, lines: list[str]) -> Floats:
        width = self.shape.width
        rows, numbers = [], []
        for number, line in enumerate(lines, self.line):
            row = self.dialect.split(line)
            if not any(row) and line.strip() != '""':
                if not self.in_blocks:
                    self.empty.add(number, "")
                continue
            self.in_header = self._is_header_line(line, row)
            if self.in_header and self.in_blocks:
                self.headers[self.rows + len(rows)].append(line)
                continue
            if self.in_header or self._is_text_line(row):
                self.text_lines.add(number, line.strip())
                continue
            if note := self._note(row):
                self.notes.append((self.rows + len(rows), note))
                row = row[:width]
            malformed = any(row[width:]) or (len(row) < self.shape.needed and not self.ragged)
            if malformed:
                self.broken.add(number, line.strip())
                row = []
            self.empty_before_last_row, self.last_row = self.empty.count, (number, line.strip(), malformed)
            self.lengths = self.lengths[1], len(row)
            rows.append(row[:width] + [""] * (width - len(row)))
            numbers.append(number)
        piece = np.empty((len(rows), width))
        for column, held in enumerate(zip(*rows, strict=True)):
            piece[:, column] = self._column(column, held, numbers)
        return piece

    def _is_header_line(self, line: str, row: list[str]) -> bool:
        """A key with its values, or a line of the header when that comes again."""
        is_known_key = row[0] in self.keys and 0 not in self.shape.textual
        return is_known_key or self.shape.has_key(row) or (self.in_header and line.strip() in self.preamble)

    def _note(self, row: list[str]) -> str:
        """The words after a full row of values. In one column, "1200 samples" is no row with a note."""
        extra = [cell for cell in row[self.shape.width :] if cell]
        is_plain = self.shape.width > 1 and self.dialect.separator != dialects.SPACES
        if extra and (extra[0].startswith("#") or (is_plain and extra[0][0].isalpha())):
            return "" if cells.is_missing(extra[0]) else " ".join(extra)
        return ""

    def _is_text_line(self, row: list[str]) -> bool:
        """A comment, a message or a repeated header, as against a damaged row of values."""
        first = next((cell for column, cell in enumerate(row) if cell and column in self.shape.numeric), "")
        if first[:1].isdigit() or (first[:1] == "-" and first[1:2].isdigit()) or cells.is_value(first):
            return cells.is_comment(row[0])
        if cells.is_missing(first):
            return not first and not cells.is_missing(row[0]) and not cells.is_value(row[0])
        if row[0].startswith(("#", "%", "//")) or len(trimmed(row)) != self.shape.filled:
            return bool(re.search(r"[^\W\d_]{2}|^[#%]|[-=*]{3}", " ".join(row)))
        return not any(map(cells.is_value, row)) and bool(re.search(r"[^\W\d_]", first))

    def _column(self, column: int, held: tuple[str, ...], numbers: list[int]) -> Floats:
        joined = "\n".join(held)
        decimal = self.dialect.decimal_of(column)
        if not re.search(rf"[^-+\deE\n{decimal}]", joined, re.A):
            try:
                return np.array([cell or "nan" for cell in joined.replace(",", ".").split("\n")], np.float64)
            except ValueError:
                pass
        values = np.full(len(held), np.nan)
        for index, cell in enumerate(held):
            if (value := cells.number(cell, decimal)) is not None:
                values[index] = value
            elif stamp := cells.clock(cell):
                self.first_day = stamp[0] if self.first_day is None else self.first_day
                values[index] = (stamp[0] - self.first_day) * cells.DAY_S + stamp[1]
                self.clocks[column] += 1
                if self.rows + index == 0 and (start := parse_start(cell)):
                    self.start_times[column] = start
            elif (value := self._quantity(column, cell, decimal)) is not None:
                values[index] = value
            elif not cells.is_missing(cell):
                row = self.rows + index
                self.words[column].add(numbers[index], cell)
                if self.last_text.get(column) != (row - 1, cell):
                    self.texts[column].append((row, cell))
                self.last_text[column] = row, cell
        return values

    def _quantity(self, column: int, cell: str, decimal: str) -> float | None:
        if column not in self.shape.numeric or not (found := cells.quantity(cell, decimal)):
            return None
        value, unit = found
        first, sizes = self.units.setdefault(column, unit), SECONDS if unit in SECONDS else VOLTS
        return value * (sizes[unit] / sizes[first]) if first in sizes else None

    def finish(self, preamble: list[str]) -> Table:
        columns = [np.frombuffer(buffer, np.float64) for buffer in self.buffers]
        held = [np.count_nonzero(np.isfinite(values)) for values in columns]
        texts = {
            column: self.texts[column]
            for column, report in self.words.items()
            if report.count > held[column] or held[column] < self.rows / 10
        }
        clocks = {column for column, count in self.clocks.items() if 2 * count > held[column]}
        for column in clocks:
            columns[column] += cells.DAY_S * np.cumsum(np.diff(columns[column], prepend=np.nan) < -80_000)
        bad_cells = [report for column, report in self.words.items() if column not in texts]
        line, text, malformed = self.last_row
        shorter = self.ragged and self.lengths[1] < min(self.lengths[0], self.shape.needed)
        if malformed or shorter or any(report.line == line for report in bad_cells):
            warn(f"the last row, line {line} ({quoted(text)}), is cut off and was left out")
            columns = [values[:-1] for values in columns]
            self.broken.count -= malformed
            bad_cells = [report for report in bad_cells if report.line != line]
        self._report(bad_cells, len(columns[0]))
        about = self.units, self.start_times, self.shape.filled, self.notes, dict(self.headers)
        return Table(self.dialect, preamble, columns, clocks, texts, *about)

    def _report(self, bad_cells: list[LineReport], rows: int) -> None:
        if self.broken.count > _MAX_BAD_SHARE * rows:
            raise InputError(
                f"its rows differ in length: {self.broken} do not have {self.shape.filled} columns"
            )
        self.broken.warn(f"not the usual {self.shape.filled} columns; read as a gap")
        if bad_cells:
            first = min(bad_cells, key=lambda report: report.line)
            first.count = sum(report.count for report in bad_cells)
            first.warn("not a number; read as a gap")
        self.text_lines.warn("no samples there; skipped")
        self.empty.count = self.empty_before_last_row
        self.empty.warn("empty; skipped, and not read as a gap (NaN marks a missing sample)")
