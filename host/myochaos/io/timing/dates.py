"""Start times, from the ways in which files write a date and a time of day."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

_DATE_TIME = re.compile(
    r"(?P<first>\d{1,4})(?P<mark>[-./])(?P<second>\d\d?)(?P=mark)(?P<third>\d{1,4})(?:T|,? +|_)"
    r"(?P<h>\d\d?):(?P<m>\d\d?):(?P<s>\d\d?)(?:[.,:](?P<fraction>\d{1,12}))?"
    r"\s?(?P<half>[AP]M)?\s?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.I | re.A,
)
_STATED = re.compile(
    r"\W{0,4}(?:(?:start|recording|measurement)[ _]?)?(?:date(?:\W?time)?|time)[\s:=,;\"]{1,12}(\d.*)", re.I
)
_YEARS = range(1900, 2200)
_UNIX_S = 1e9, 2.5e9  # 2001 to 2049; LabVIEW's seconds since 1904 lie above it


def parse_start(text: str) -> datetime | None:
    """A date with a time of day. None if either is missing, or day and month cannot be told apart.

    The result is timezone-aware only if the text gives an offset from UTC.
    """
    found = _DATE_TIME.fullmatch(text.strip(' \t\0",;[]'))
    if not found or not (day := _year_month_day(found)) or day[0] not in _YEARS:
        return None
    hour = int(found["h"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].upper() == "PM")
    microsecond = int((found["fraction"] or "").ljust(6, "0")[:6])
    zone = (found["zone"] or "").upper().replace("UTC", "Z")
    try:
        offset = datetime.fromisoformat(f"2000-01-01T00:00{zone}").tzinfo
        return datetime(*day, hour, int(found["m"]), int(found["s"]), microsecond, offset)
    except ValueError:
        return None


def _year_month_day(found: re.Match[str]) -> tuple[int, int, int] | None:
    """Where both orders give a date, dots mean day first, and slashes with AM or PM mean month first."""
    first, second, third = (int(found[name]) for name in ("first", "second", "third"))
    if len(found["first"]) == 4:
        return first, second, third
    if first > 12 or first == second or (found["mark"] == "." and second <= 12):
        return third, second, first
    if second > 12 or (found["mark"] == "/" and found["half"]):
        return third, first, second
    return None


def stated_start(lines: Iterable[str]) -> datetime | None:
    """The start time that a line such as "Date/Time: 2024-03-01 10:00:00" gives."""
    found = (_STATED.match(line[:100]) for line in lines)
    return next(filter(None, (parse_start(match[1]) for match in found if match)), None)


def unix_start(seconds: float) -> datetime | None:
    """The time in UTC, if the number is plausible as Unix time."""
    return datetime.fromtimestamp(seconds, UTC) if _UNIX_S[0] <= seconds < _UNIX_S[1] else None


def shifted(start: datetime | None, seconds: float) -> datetime | None:
    """None if the start is unknown, or a damaged time stamp takes it out of the calendar."""
    try:
        return start and start + timedelta(seconds=seconds)
    except (OverflowError, ValueError):
        return None
