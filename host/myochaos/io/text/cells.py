"""What one cell of a table holds: a number, a clock time, nothing, or text."""

import math
import re
from datetime import date
from functools import lru_cache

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
    r"(?:(?P<date>\d{1,4}[-./]\d{1,2}[-./]\d{1,4})(?:T|,? +|_))?"
    r"(?:(?P<h>\d{1,3}):)?(?P<m>\d{1,2}):(?P<s>\d\d)(?:[.,:](?P<fraction>\d{1,12}))?"
    r"\s?(?P<half>[AP]M)?\s?(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_m>\d\d)?)?",
    re.I | re.A,
)
DAY_S = 86400.0


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def number(cell: str, decimal: str) -> float | None:
    """The value of a stripped cell. Digits may be grouped in threes."""
    cell = cell.replace("\u2212", "-")
    if len(cell) > 400 or not _NUMBERS[decimal].fullmatch(cell):
        return None
    return float(cell.translate(_TO_PYTHON[decimal]))


def clock(cell: str) -> tuple[int, float] | None:
    """Day number and seconds into the day. The day is 0 unless the date is in year-month-day order."""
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
    """A number with either decimal mark, or a clock time."""
    return number(cell, ".") is not None or number(cell, ",") is not None or clock(cell) is not None


@lru_cache(maxsize=64)
def _day(text: str) -> int:
    parts = re.split(r"[-./]", text)
    try:
        return date(*map(int, parts)).toordinal() if len(parts[0]) == 4 else 0
    except ValueError:
        return 0


def guarded(text: str) -> str:
    """With an apostrophe before it, if a spreadsheet would run it as a formula."""
    return f"'{text}" if re.match(r"'*[=+\-@]", text) else text


def unguarded(text: str) -> str:
    return text[1:] if re.match(r"'+[=+\-@]", text) else text
