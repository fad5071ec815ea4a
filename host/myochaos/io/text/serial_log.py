"""What a serial monitor saved: values after a time stamp, "name:value" pairs, or what Python prints."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from myochaos.io.contents import Contents, FormatOptions
from myochaos.io.header import stated_rate
from myochaos.io.text import cells
from myochaos.io.text.dialect import sample_of
from myochaos.io.text.plain import contents_of
from myochaos.io.text.table import LineReport, parse

_CLOCK = r"(?:[\d./-]{8,10}[ T])?\d{1,2}:\d\d:\d\d(?:[.,:]\d{1,9})?"
_STAMP = re.compile(rf"\s*(?:\[({_CLOCK})\]|({_CLOCK})(?: ?-?>|:(?= )))\s*")
_VALUE = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|-?inf|ovf"
_PAIR = re.compile(
    rf"[\s,;|>]*([^\W\d][\w .()\[\]/-]{{0,40}}?)\s*[:=]\s*({_VALUE})(?: ?([mµu]?V|ms|us|s))?(?![^\s,;|])",
    re.I,
)
_PRINTED = re.compile(r"\([^(),]*,(?: [^()]*)?\)|\[[^\[\]:]*\]|b'[^'\\]*(?:\\[rn])*'")
_COLOR = re.compile(r"\x1b\[[\d;]*m")
_BETWEEN = re.compile(r"[\s,;|]+")


def matches(head: list[str]) -> bool:
    sample = [_COLOR.sub("", line) for line in sample_of(head)]
    marked = sum(bool(_STAMP.match(line) or _pairs(line) or _is_printed(line)) for line in sample)
    return 2 * marked > len(sample)


def read(head: list[str], lines: Iterable[str], options: FormatOptions) -> Contents:
    sample = [_unstamped(line) for line in sample_of(head)]
    stamped = 2 * sum(bool(stamp) for stamp, _ in sample) > len(sample)
    skipped = LineReport()
    if 2 * sum(bool(_pairs(text)) for _, text in sample) > len(sample):
        pairs = [pair for line in head for pair in _pairs(_unstamped(line)[1])]
        counts = Counter(name for name, _, _ in pairs)
        usual = max(counts.values()) / 4
        pairs = [pair for pair in pairs if counts[pair[0]] >= usual]
        # The first line may be cut, so the longest one gives the order.
        longest = max((_pairs(text) for _, text in sample), key=len)
        units = {name: unit for name, _, unit in [*longest * (len(longest) > 1), *pairs]}
        labels = [f"{name} ({unit})" if unit else name for name, unit in units.items()]
        rows = _named_rows(lines, list(units), skipped)
    else:
        width = Counter(len(_values(text)) for _, text in sample).most_common(1)[0][0]
        labels, rows = _names(head, width), _bare_rows(lines, width, skipped)
    table = parse(("\t".join([stamp, *row] if stamped else row) for stamp, row in rows), ".", above=0)
    skipped.warn("no samples there; skipped")
    rate = stated_rate(text for _, text in map(_unstamped, head[:50]))
    return contents_of(table, "serial log", ["time", *labels] if stamped else labels, rate=rate)


def _unstamped(line: str) -> tuple[str, str]:
    line = _COLOR.sub("", line).replace("\xa0", " ")
    found = _STAMP.match(line)
    stamp, text = (found[1] or found[2], line[found.end() :]) if found else ("", line)
    return stamp, re.sub(r"^b?.|(\\[rn])*.$", "", text.strip()) if _is_printed(text) else text


def _is_printed(text: str) -> bool:
    """Whether it is a tuple, a list or bytes, as `print` shows them."""
    return bool(_PRINTED.fullmatch(text.strip()))


def _pairs(text: str) -> list[tuple[str, str, str]]:
    """Name, value and unit of each pair, if the text holds nothing else."""
    pairs, position, text = [], 0, text.rstrip(" \t,;|")
    while found := _PAIR.match(text, position):
        pairs.append((found[1], found[2], found[3] or ""))
        position = found.end()
    return pairs if position == len(text) else []


def _values(text: str) -> list[str]:
    return _BETWEEN.split(text.strip(" \t,;|"))


def _is_row(row: list[str]) -> bool:
    return bool(re.fullmatch(_VALUE, row[0], re.I)) or any(cell[:1].isdigit() for cell in row[:1])


def _names(head: list[str], width: int) -> list[str]:
    """From the last line before the values, if it has one word a column."""
    names = [""] * width
    for _, text in map(_unstamped, head):
        row = _values(text)
        if _is_row(row):
            break
        if text.strip():
            fits = len(row) == width and not any(map(cells.is_value, row))
            marked = "emg" in text.lower() or re.search(r"[,;\t]", text)
            names = row if fits and marked else [""] * width
    return names


def _bare_rows(lines: Iterable[str], width: int, skipped: LineReport) -> Iterator[tuple[str, list[str]]]:
    """A line of the wrong length was cut by the monitor. The first one is dropped, any other is a gap."""
    started, broken = False, LineReport()
    for number, line in enumerate(lines, 1):
        stamp, text = _unstamped(line)
        row = _values(text)
        if _is_row(row) and (started or len(row) == width):
            if len(row) != width or not all(re.fullmatch(_VALUE, cell, re.I) for cell in row):
                broken.add(number, line.strip())
                row = ["nan"] * width
            started = True
            yield stamp, row
        elif text.strip():
            skipped.add(number, line.strip())
    broken.warn(f"not the usual {width} numbers; read as a gap")


def _named_rows(
    lines: Iterable[str], names: list[str], skipped: LineReport
) -> Iterator[tuple[str, list[str]]]:
    """A row may span lines: it ends where the order of the names starts again."""
    order = {name: index for index, name in enumerate(names)}
    row, last, row_stamp = ["nan"] * len(names), -1, ""
    for number, line in enumerate(lines, 1):
        stamp, text = _unstamped(line)
        pairs = _pairs(text)
        if text.strip() and (not pairs or any(name not in order for name, _, _ in pairs)):
            skipped.add(number, line.strip())
            continue
        for name, value, _ in pairs:
            if order[name] <= last:
                yield row_stamp, row
                row, last = ["nan"] * len(names), -1
            row_stamp = stamp if last < 0 else row_stamp
            row[order[name]], last = value, order[name]
    if last >= 0:
        yield row_stamp, row
