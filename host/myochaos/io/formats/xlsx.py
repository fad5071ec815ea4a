"""Excel workbooks, through openpyxl. A sheet is read as the text that it would be saved as."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.contents import Contents, FormatOptions
from myochaos.io.libraries import damaged, extra
from myochaos.io.text.dispatch import read_lines
from myochaos.io.text.shape import trimmed

_PROBE_ROWS = 300
_TABLE_ROWS = 30
_MAX_ROWS = 1_048_576  # Excel's own limit
_SCAN_BYTES = 1 << 18
_MAX_ROW_BYTES = 8 * limits.MAX_LINE_CHARS  # with its markup; Excel's 16,384 columns take about 1 MB
_ROW_TAG = re.compile(rb"<(?:\w{1,20}:)?row[\s/>]")
_LONG_CELL = (
    f"a cell or row is longer than {limits.MAX_LINE_CHARS:,} characters, which is the limit for a line"
)


def read(path: Path, options: FormatOptions) -> Contents:
    openpyxl = extra("openpyxl", "xlsx")
    with path.open("rb") as file, damaged("xlsx"):
        _check_parts(path)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _sheet({sheet.title: sheet for sheet in book.worksheets}, options.variable)
        width = max(map(len, islice(_rows(sheet), _PROBE_ROWS)), default=0)
        limits.check_channels(width)
        # A lone column may be a whole CSV file that was never split into cells.
        lines = [
            "\t".join(row + [""] * (width - len(row))) if width == 1 else _line(row, width)
            for row in _rows(sheet)
        ]
    if len(lines) == _MAX_ROWS:
        warn(f"the sheet has all the {_MAX_ROWS:,} rows that Excel allows, so the recording may be cut off")
    contents = read_lines(lines, FormatOptions(decimal=options.decimal))
    contents.format = "xlsx" if contents.format == "delimited text" else f"xlsx ({contents.format})"
    return contents


def _check_parts(path: Path) -> None:
    """Scan the XML for what openpyxl would spend minutes or gigabytes on: a small file can inflate to it."""
    with zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            if part.filename.endswith((".xml", ".rels")):
                is_sheet = "/worksheets/" in part.filename
                with archive.open(part) as xml:
                    _scan(iter(partial(xml.read, _SCAN_BYTES), b""), is_sheet)
                if not is_sheet:  # these are loaded whole, as Python objects
                    limits.check_memory(part.file_size // 2)


def _scan(blocks: Iterator[bytes], is_sheet: bool) -> None:
    rows = row_bytes = text_bytes = 0
    for block in blocks:
        text_bytes += len(block.partition(b"<")[0])
        found = len(_ROW_TAG.findall(block))  # one that is cut in two is missed, which changes nothing here
        rows, row_bytes = rows + found, 0 if found else row_bytes + len(block)
        if text_bytes > limits.MAX_LINE_CHARS or (is_sheet and row_bytes > _MAX_ROW_BYTES):
            raise InputError(_LONG_CELL)
        if rows > _MAX_ROWS:
            raise InputError(
                f"a sheet has more than the {_MAX_ROWS:,} rows that Excel allows; save it as CSV"
            )
        if b"<" in block:
            text_bytes = len(block.rpartition(b"<")[2])


def _sheet(sheets: dict[str, Any], asked: str | None) -> Any:
    if asked is not None:
        if asked not in sheets:
            raise InputError(
                f"there is no sheet {asked!r}; {argument('variable')} takes {listed(list(sheets), 30)}"
            )
        return sheets[asked]
    counts = {
        title: sum(
            any(cell.lstrip("-")[:1].isdigit() for cell in row) for row in islice(_rows(sheet), _PROBE_ROWS)
        )
        for title, sheet in sheets.items()
    }
    tables = [title for title in counts if counts[title] >= _TABLE_ROWS]
    if len(tables) > 1:
        raise InputError(
            f"several sheets hold numbers; pick one with {argument('variable')}: {listed(tables, 30)}"
        )
    title = max(counts, key=lambda title: counts[title])
    if others := [other for other in counts if counts[other] and other != title]:
        warn(
            f"the sheet {title} is read, and {listed(others)} left out; {argument('variable')} picks another"
        )
    return sheets[title]


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # the size that a sheet claims is often wrong
    for row in islice(sheet.iter_rows(values_only=True), _MAX_ROWS):
        yield trimmed([_text(cell) for cell in row])


def _text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, bool):
        return str(int(cell))
    return "" if cell is None else str(cell).replace("\n", " ").replace("\r", " ")


def _line(row: list[str], width: int) -> str:
    cells = ['"{}"'.format(cell.replace('"', '""')) if "\t" in cell or '"' in cell else cell for cell in row]
    return "\t".join(cells + [""] * (width - len(row)))
