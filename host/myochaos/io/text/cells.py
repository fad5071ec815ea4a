"""What one cell of a table holds: a number, a clock time, nothing, or text."""

import math
import re
from datetime import date
from functools import lru_cache

from myochaos.io.channels.naming import SECONDS, VOLTS, normalize_unit

_MISSING = re.compile(
    r"|-+|[\u2013\u2014?.]|[+-]?(nan|inf|infinity)|n/?a|n\.a\.|null|none|<na>|ovf|-?1[.,]#(ind|qnan|inf)0*"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|wert!|zahl!)",
    re.I,
)
_GROUPING = "'\u2019\u00a0\u202f\u2009 "
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}{_GROUPING}][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", **dict.fromkeys(other + _GROUPING)}) for mark, other in (".,", ",.")
}
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-./]\d{1,2}[-./]\d{1,4}|\d{1,4} days?"
    r"|\d\d?[-. ]+[a-z]{3,9}[-. ]+\d{2,4}|[a-z]{3,9} \d\d?,? \d{4})(?:T|,? +|_))?"
    r"(?:(?P<h>\d{1,3}):)?(?P<m>\d{1,2}):(?P<s>\d\d)(?:[.,:](?P<fraction>\d{1,12}))?"
    r"\s?(?P<half>[AP]M)?\s?(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_m>\d\d)?)?",
    re.I | re.A,
)
_PLAIN = re.compile(r"-?[0-9]{1,99}(\.[0-9]{0,99})?")
_TO_ASCII = str.maketrans({"\u2212": "-", **{chr(0xFEE0 + ord(char)): char for char in "0123456789+-.,"}})
_ACCOUNTING = re.compile(r"\((\d[^()]*)\)|(\d.*)-")
_QUANTITY = re.compile(r"(.{0,40}\d) ?([^\W\d_]{1,12})")
_KEY = re.compile(
    r".*[^\W\d_].*[=:]|(mean|average|avg|median|min(imum)?|max(imum)?|sum|total|std(ev)?|sd|rms|peak|count"
    r"|mittelwert|summe|m[eé]dia|promedio|moyenne|range|gain|offset|scale|resolution|rate|samples|channels)\b.*",
    re.I,
)
DAY_S = 86400.0


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_comment(cell: str) -> bool:
    """Whether a row that starts with this cell is a comment. "#N/A" is a missing value."""
    return cell.startswith(("#", "%")) and not is_missing(cell)


def is_key(cell: str) -> bool:
    """Whether a row that starts with this cell holds settings or statistics, and no samples."""
    return bool(_KEY.fullmatch(cell[:100]))


def number(cell: str, decimal: str) -> float | None:
    """The value of a stripped cell. Digits may be grouped in threes, and "(5)" and "5-" are negative."""
    if len(cell) > 400:
        return None
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    if cell.endswith((")", "-")) and (found := _ACCOUNTING.fullmatch(cell)):
        cell = f"-{found[1] or found[2]}"
    return float(cell.translate(_TO_PYTHON[decimal])) if _NUMBERS[decimal].fullmatch(cell) else None


def quantity(cell: str, decimal: str) -> tuple[float, str] | None:
    """Value and unit of a time or voltage such as "0.001 sec", which is how MATLAB saves a timetable."""
    found = _QUANTITY.fullmatch(cell)
    if not found or (unit := normalize_unit(found[2])) not in SECONDS | VOLTS:
        return None
    value = number(found[1], decimal)
    return None if value is None else (value, unit)


def clock(cell: str) -> tuple[int, float] | None:
    """Day number and seconds into the day. The day is 0 unless it is a count or year-month-day."""
    found = _CLOCK.fullmatch(cell.strip("[]"))
    if not found:
        return None
    hours = int(found["h"] or 0)
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    seconds = 3600 * hours + 60 * int(found["m"]) + int(found["s"]) + float(f"0.{found['fraction'] or 0}")
    if found["zone"]:
        seconds -= 3600 * int(found["zone"]) + math.copysign(
            60 * int(found["zone_m"] or 0), int(found["zone"])
        )
    return _day(found["date"] or ""), seconds


def is_value(cell: str) -> bool:
    """A number or a quantity with either decimal mark, or a clock time."""
    if _PLAIN.fullmatch(cell):
        return True
    return any(number(cell, mark) is not None or quantity(cell, mark) for mark in ".,") or bool(clock(cell))


@lru_cache(maxsize=64)
def _day(text: str) -> int:
    if found := re.fullmatch(r"(\d+) days?", text, re.I):
        return int(found[1])
    parts = re.split(r"[-./]", text)
    try:
        return date(*map(int, parts)).toordinal() if len(parts[0]) == 4 else 0
    except (TypeError, ValueError):
        return 0


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if re.match(r"'*[=+\-@]", text) else text


def spreadsheet_cell(text: str) -> str:
    """Text that a spreadsheet cannot take for a formula. A number stays a number."""
    try:
        float(text)
    except ValueError:
        return escape_formula(text)
    return text


def unescape_formula(text: str) -> str:
    return text[1:] if re.match(r"'+[=+\-@]", text) else text
