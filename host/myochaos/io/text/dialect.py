"""The separator and decimal mark of a table."""

import csv
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from myochaos._core.arguments import argument
from myochaos._core.wording import quoted
from myochaos.errors import InputError
from myochaos.io.text import cells

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_CHARS = 40_000
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_DIGITS = re.compile(r"(?!\s*[#%])\D*\d")


@dataclass(frozen=True)
class Dialect:
    separator: str  # SPACES stands for any run of white space
    decimal: str = "."
    other_mark_columns: frozenset[int] = frozenset()  # those with the other decimal mark

    def decimal_of(self, column: int) -> str:
        return self.decimal if column not in self.other_mark_columns else ".,"[self.decimal == "."]

    def split(self, line: str) -> list[str]:
        """The cells, unquoted and stripped."""
        if '"' not in line:
            if self.separator == SPACES:
                return line.split() if line.isascii() else re.findall(r"[^ \t]+", line)
            return [cell.strip() for cell in line.split(self.separator)]
        if self.separator == SPACES:
            line = line.replace("\t", " ").strip()
        try:
            row = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        except csv.Error:
            row = line.split(self.separator)
        return [cell.strip() for cell in row]


def sample_of(lines: list[str]) -> list[str]:
    """Lines with digits, spread over all but the first few, which may be a header."""
    lines = list(filter(_WITH_DIGITS.match, lines))
    lines = lines[len(lines) // 4 :]
    count = max(8, min(400, _SAMPLE_CHARS * len(lines) // max(1, sum(map(len, lines)))))
    return lines[:: max(1, len(lines) // count)]


def detect(lines: list[str], decimal: str | None, columns: int | None) -> Dialect:
    """`decimal` is what the user said, and `columns` what the header says, if anything."""
    sample = sample_of(lines)
    present = [s for s in _SEPARATORS if 2 * sum(s in line for line in sample) > len(sample)]
    few = sample[:: 1 + len(sample) // 64]
    separator = max([*present, SPACES], key=lambda candidate: _share_of_values(few, Dialect(candidate)))
    if separator == SPACES and all(cells.quantity(line.strip(), ".") for line in sample):
        return Dialect(";")  # one column of values such as "1.5 mV"
    if separator == "," and _is_one_column(lines, decimal, columns):
        return Dialect(";", ",")
    if separator == "," and not any('"' in line for line in sample):
        _refuse_split_numbers(lines, sample, decimal)
        return Dialect(",")
    if decimal:
        return Dialect(separator, decimal)
    return Dialect(separator, *_decimal([Dialect(separator).split(line) for line in sample]))


def _refuse_split_numbers(lines: list[str], sample: list[str], decimal: str | None) -> None:
    """Commas that serve as both separator and decimal mark give more columns than names, and "-0" or "07"."""
    if decimal == "." or any("." in line for line in sample):
        return
    header = next(
        (line for line in reversed(lines[: lines.index(sample[0])]) if re.match(r"\W*[^\W\d]", line)), ""
    )
    names, width = len(header.rstrip(", ").split(",")), len(sample[0].rstrip(", ").split(","))
    split = [line for line in sample if re.search(r"(^|,)-0,|,0\d", line)]
    if split and (decimal == "," or 1 < names < width <= 2 * names):
        raise InputError(
            f"in lines such as {quoted(split[0])}, commas seem to be both separator and decimal mark; "
            f"save it with semicolons, or give {argument('decimal', '.')} if these are all whole numbers"
        )


def _share_of_values(sample: list[str], dialect: Dialect) -> float:
    total = 0.0
    for line in sample:
        row = [cell for cell in dialect.split(line) if not cells.is_missing(cell)]
        total += sum(cells.is_value(cell) and not cell.endswith(",") for cell in row) / max(1, len(row))
    return round(total / max(1, len(sample)), 1)


def _is_one_column(lines: list[str], decimal: str | None, columns: int | None) -> bool:
    """Whether "12,5" is one number with a decimal comma, and not two columns of integers."""
    sample = sample_of(lines)
    found = [
        re.fullmatch(r"([+\u2212-]?[\d.]+)(?:,(\d+(?:[eE][+-]?\d+)?))?", line.strip()) for line in sample
    ]
    pairs = [(match[1], match[2]) for match in found if match and match[2]]
    if not pairs or any(
        not match and all(map(cells.is_value, line.split(",")))
        for match, line in zip(found, sample, strict=True)
    ):
        return False
    if 2 * sum(map(bool, found)) <= len(sample) or any("." in whole for whole, _ in pairs):
        return decimal == "," and all(found)
    if decimal or columns:
        return decimal == "," if decimal else columns == 1
    if any(whole == "-0" or re.match(r"0\d|\d+[eE]", part) for whole, part in pairs):
        return True
    header = [line for line in lines[: lines.index(sample[0])] if re.search(r"[^\W\d_eE]", line)]
    header = [line for line in header if not cells.is_missing(line.split(",")[-1].strip() or "x")]
    if header and len(Dialect(",").split(header[-1].rstrip(", "))) == 2:
        return False
    # One fraction in ten starts with a zero, and no integer does.
    if sum(len(part) > 1 for _, part in pairs) >= 60:
        return False
    if header and not header[-1].lstrip().startswith(("#", "%")) and len(header[-1].split()) <= 2:
        return True
    example = quoted(",".join(pairs[0]))
    raise InputError(f"lines such as {example} could be one number or two columns; {_ask_for_decimal()}")


def _decimal(rows: list[list[str]]) -> tuple[str, frozenset[int]]:
    """The mark of most cells, and the columns that never have it but do have the other."""
    only: dict[str, Counter[int]] = {".": Counter(), ",": Counter()}
    either: dict[int, list[str]] = defaultdict(list)
    hundreds = set()
    for row in rows:
        for column, cell in enumerate(row):
            point, comma = (cells.number(cell, m) is not None or bool(cells.quantity(cell, m)) for m in ".,")
            if point != comma:
                only["." if point else ","][column] += 1
            elif point and _THOUSANDS.fullmatch(cell):
                either[column].append(cell)
            elif point and len(cell.lstrip("+-")) == 3:
                hundreds.add(column)
    if any(only.values()):
        usual, other = sorted(only, key=lambda mark: -only[mark].total())
        return usual, frozenset(only[other].keys() - only[usual].keys())
    for column, examples in either.items():
        if column in hundreds:
            raise InputError(
                f"{quoted(examples[0])} could hold a decimal mark or mark thousands; {_ask_for_decimal()}"
            )
    return "," if any("," in examples[0] for examples in either.values()) else ".", frozenset()


def header_cells(line: str) -> list[str]:
    """The cells of a header line on its own, split at its commonest separator. A comma may be a mark."""
    bare = re.sub(r'"[^"]*"', "", line)
    return Dialect(max(_SEPARATORS, key=lambda s: bare.count(s) * (1 if s == "," else 2))).split(line)


def _ask_for_decimal() -> str:
    return f"say which is the decimal mark with {argument('decimal', '.')} or {argument('decimal', ',')}"
