"""A table of results, as people save it: named columns of labels and numbers, as text or in a workbook."""

import csv
from collections import Counter
from itertools import product
from pathlib import Path

from myochaos._core.wording import listed, quoted
from myochaos.errors import InputError
from myochaos.io.libraries import damaged, extra
from myochaos.io.text import cells
from myochaos.io.text.decode import encoding_of, lines_of
from myochaos.io.text.dialect import Dialect

_HEAD_BYTES = 1 << 14
_TITLE_LINES = 20
_SAMPLE_ROWS = 500


def read_columns(path: Path, key: str) -> tuple[dict[str, list[str]], str]:
    """The cells by column, and the decimal mark. The header is the first row that has the column `key`."""
    if path.is_fifo():  # The file is read twice.
        raise InputError(f"{path} is not a regular file; save the table to a file first")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(b"PK\x03\x04"):
        rows, separator = _from_workbook(path, key), ","
    elif encoding := encoding_of(head):
        rows, separator = _from_text(path, encoding, key)
    else:
        raise InputError(f"{path} is {'neither delimited text nor an xlsx workbook' if head else 'empty'}")
    header, *body = rows
    names = [name.casefold() for name in header]
    if twice := [name for name in header if name and names.count(name.casefold()) > 1]:
        raise InputError(f"{path}: there are two columns called {quoted(twice[0])}")
    body = [row for row in body if any(row) and row != header and not row[0].startswith("# ")]
    for row in body:
        if any(row[len(header) :]):
            raise InputError(f"{path}: the row {quoted(separator.join(row))} has more cells than the header")
    columns = {
        name: [cells.unescape_formula(row[index]) if index < len(row) else "" for row in body]
        for index, name in enumerate(header)
        if name
    }
    return columns, _decimal([cell for row in body[:_SAMPLE_ROWS] for cell in row], separator)


def _is_header(row: list[str], key: str) -> bool:
    return key in map(str.casefold, row) and sum(map(bool, row)) > 1


def _from_text(path: Path, encoding: str, key: str) -> tuple[list[list[str]], str]:
    lines = list(lines_of(path, encoding))
    for (number, line), separator in product(enumerate(lines[:_TITLE_LINES]), ",;\t|"):
        if _is_header(Dialect(separator).split(line), key):
            text = (line + "\n" for line in lines[number:])
            reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
            try:
                return [[cell.strip() for cell in row] for row in reader], separator
            except csv.Error as error:
                raise InputError(f"{path}, line {number + reader.line_num}: {error}") from None
    first = next((line for line in lines if line.strip()), "")
    raise InputError(f"{path} has no column called {key}; it starts with {quoted(first, 80)}")


def _from_workbook(path: Path, key: str) -> list[list[str]]:
    """The first sheet that has the column."""
    openpyxl = extra("openpyxl", "xlsx")
    with path.open("rb") as file, damaged("xlsx"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            rows = [["" if cell is None else str(cell).strip() for cell in row] for row in sheet.values]
            for number, row in enumerate(rows[:_TITLE_LINES]):
                if _is_header(row, key):
                    return rows[number:]
        raise InputError(f"{path} has no column called {key} in {listed(book.sheetnames)}")


def _decimal(sample: list[str], separator: str) -> str:
    """The mark that most numbers need. In "1,234" alone, a comma that is no separator is that mark."""
    read = [{mark for mark in ".," if cells.number(cell, mark) is not None} for cell in sample]
    if needed := Counter(marks.pop() for marks in read if len(marks) == 1):
        return needed.most_common(1)[0][0]
    has_comma = any(marks and "," in cell for marks, cell in zip(read, sample, strict=True))
    return "," if has_comma and separator != "," else "."
