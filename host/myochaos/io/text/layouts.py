"""The headers of programs that export one table. `by_layout.py` reads any layout in `LAYOUTS`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from myochaos.io.channels.naming import SECONDS, is_unit, normalize_unit
from myochaos.io.header import rate_of_interval, stated_rate
from myochaos.io.text import cells
from myochaos.io.text.dialect import Dialect
from myochaos.io.text.shape import trimmed
from myochaos.io.timing.dates import parse_start, shifted


@dataclass(frozen=True)
class Header:
    """What a header says of the columns.

    Attributes:
        names, units: Those of the channels, in the order of their columns.
        rates: The sampling rate in Hz of each channel.
        leading: How many columns come before the channels, or None if only the rows show that.
        time_unit: The unit of a time column before the channels, if there is one; "" if it is unknown.
    """

    names: list[str]
    units: list[str] = field(default_factory=list)
    rates: list[float | None] = field(default_factory=list)
    time_unit: str = "s"
    start_time: datetime | None = None
    leading: int | None = None


@dataclass(frozen=True)
class Layout:
    """How a program lays out its text.

    Attributes:
        name: The name of the format.
        signature: A pattern that one of the first lines matches.
        header: Reads the header's lines.
        length: The least number of lines that the header has. It goes on to the first row of values.
        contiguous: Whether the blocks under repeated headers follow one another without a pause.
    """

    name: str
    signature: str
    header: Callable[[list[str]], Header]
    length: Callable[[list[str]], int]
    contiguous: bool = False


def _index(lines: list[str], pattern: str) -> int | None:
    return next((index for index, line in enumerate(lines) if re.match(pattern, line[:200], re.I)), None)


def _through(pattern: str) -> Callable[[list[str]], int]:
    return lambda lines: 1 + (_index(lines, pattern) or 0)


def _cells(line: str) -> list[str]:
    separator = next((mark for mark in "\t;|," if mark in line), None)
    if separator == "," and re.match(r"\W*\w+= ", line):  # then the commas are decimal marks
        separator = None
    return Dialect(separator).split(line) if separator else re.split(r"(?<==) +| {2,}", line.strip())


def _rows(lines: list[str]) -> dict[str, list[str]]:
    """The cells of each line by its first, in lower case and without a closing "="."""
    return {row[0].rstrip("=").lower(): trimmed(row[1:]) for row in map(_cells, lines) if row}


def _labchart(lines: list[str]) -> Header:
    """The values are in the unit of `UnitName` or, where that is "*", in that of `Range`."""
    rows = _rows(lines)
    ranges = [re.sub(r"^[-+\d.,\s]*", "", cell) for cell in rows.get("range", [])]
    named = rows.get("unitname", [])
    units = [
        next((row[index] for row in (named, ranges) if row[index : index + 1] not in ([], ["*"], [""])), "")
        for index in range(len(rows.get("channeltitle", [])))
    ]
    days = cells.number("".join(rows.get("exceldatetime", [])[:1]).replace(",", "."), ".")
    start = (
        shifted(datetime(1899, 12, 30), round(min(days, 1e6) * cells.DAY_S, 3)) if days and days > 1 else None
    )
    number, _, unit = "".join(rows.get("interval", [])[:1]).partition(" ")
    rate = rate_of_interval(number, SECONDS.get(normalize_unit(unit), 1.0))
    return Header(rows.get("channeltitle", []), units, [rate] * len(units), start_time=start)


def _labview(lines: list[str]) -> Header:
    """A Delta_X of 1 is LabVIEW's default, and says nothing. Each channel may have an X column of its own."""
    rows = _rows(lines)
    names = ["time" if name.lower() == "x_value" else name for name in rows.get("x_value", [])]
    names = names[:-1] if "".join(names[-1:]).lower() == "comment" else names
    rates = [None if rate == 1 else rate for rate in map(rate_of_interval, rows.get("delta_x", []))]
    date, time = ("".join(rows.get(key, [])[:1]) for key in ("date", "time"))
    start = parse_start(f"{date} {time[:15]}")
    return Header(names, rows.get("y_unit_label", []), rates, "s" if any(rates) else "", start, leading=1)


def _motion_analysis(lines: list[str]) -> Header:
    """The values are ADC counts. `Rate` is rounded to whole hertz, and `PreciseRate` is not."""
    rows = _rows(lines)
    rate = stated_rate(line for line in lines if "PreciseRate" in line).hz or stated_rate(lines).hz
    names = rows.get("name", [])
    return Header(names, rates=[rate] * len(names))


_CHANNEL_COUNT = r"\W*(\d{1,4}) channels?\W*$"


def _acqknowledge_list(lines: list[str]) -> slice:
    """The lines that give each channel's name and, below it, its unit."""
    at = _index(lines, _CHANNEL_COUNT)
    return slice(0, 0) if at is None else slice(at + 1, at + 1 + 2 * int(re.findall(r"\d+", lines[at])[0]))


def _acqknowledge_length(lines: list[str]) -> int:
    """After the list may come a row such as "min, CH1, CH2", and then one of sample counts."""
    end = _acqknowledge_list(lines).stop
    at = _index(lines[end : end + 3], r".*\bCH\d")
    if at is None:
        return end
    below = range(end + at + 1, min(len(lines), end + at + 3))
    return 1 + next((index for index in below if _is_counts(lines[index])), end + at)


def _is_counts(line: str) -> bool:
    """Whether the line holds only whole numbers that are too large for a trigger level or a first time."""
    held = [cell.removesuffix("samples").strip().replace(",", ".") for cell in _cells(line) if cell]
    numbers = [cells.number(cell, ".") or 0 for cell in held if not cell.isalpha()]
    return bool(numbers) and all(number >= 16 and number % 1 == 0 for number in numbers)


def _acqknowledge(lines: list[str]) -> Header:
    where = _acqknowledge_list(lines)
    entries = [line.strip(' \t,;|"') for line in lines[where]]
    firsts = [word for line in lines[where.stop :] for word in re.findall(r"[^\W\d]+", line)[:1]]
    time_unit = next(filter(is_unit, firsts), "")
    started = (parse_start(line.partition(":")[2]) for line in lines if "Recording on:" in line)
    rate = stated_rate(lines[: where.start]).hz
    return Header(entries[::2], entries[1::2], [rate] * len(entries), time_unit, next(started, None))


def _biometrics(lines: list[str]) -> Header:
    """One line describes each column, such as "Channel 1: 'RF', 1200 values, engineering units: mV, ..."."""
    names, units = [], []
    for line in lines:
        if found := re.search(r"Channel \d+:\W+?'(.*)'|Digitals", line[:400]):
            names.append("Digital inputs" if found[1] is None else found[1].strip())
            units.append("".join(re.findall(r"units:\s*([^\s,;\"]+)", line)[:1]))
    rates = re.findall(r"to (\d{1,6}) samples per second", " ".join(lines))
    return Header(names, units, [float(rate) for rate in rates[:1]] * len(names), leading=0)


LAYOUTS = (
    Layout("LabChart text", r"\W*ChannelTitle=", _labchart, _through(r"\W*ChannelTitle=")),
    Layout("LabVIEW LVM", r"\W*LabVIEW Measurement", _labview, _through(r"\W*X_Value"), contiguous=True),
    Layout(
        "Motion Analysis ANC", r"\W*File_Type:\W+Analog R/C ASCII", _motion_analysis, _through(r"\W*Name")
    ),
    Layout("AcqKnowledge text", r"\W*[\d.,eE+-]+ \w*sec/sample", _acqknowledge, _acqknowledge_length),
    Layout(
        "Biometrics text", r"\W*Channel \d+:\W+'.*'\W+\d+ values", _biometrics, _through(r"\W*Channel \d")
    ),
)
