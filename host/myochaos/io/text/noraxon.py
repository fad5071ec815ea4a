"""CSV from Noraxon MR: a row of keys over a row of values, then the table."""

from collections.abc import Iterable

from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import Role, normalize_unit
from myochaos.io.contents import Contents, FormatOptions
from myochaos.io.header import Rate
from myochaos.io.text import cells
from myochaos.io.text.dialect import header_cells
from myochaos.io.text.plain import contents_of
from myochaos.io.text.table import parse
from myochaos.io.timing.dates import parse_start


def matches(head: list[str]) -> bool:
    return _keys_at(head) is not None


def read(head: list[str], lines: Iterable[str], options: FormatOptions) -> Contents:
    at = _keys_at(head) or 0
    filled = [index for index in range(at, min(len(head), at + 20)) if any(header_cells(head[index]))]
    if len(filled) < 4:
        raise InputError("it holds no samples")
    keys, values = (header_cells(head[index]) for index in filled[:2])
    stated = dict(zip([key.lower() for key in keys], values, strict=False))
    table = parse(lines, options.decimal, above=filled[2] + 1)
    limits.check_claim(int(min(1e18, _number(stated.get("count", "")) or 0)), table.n_rows)
    labels = table.dialect.split(head[filled[2]])
    if [label.lower() for label in labels[1:2]] == ["value"]:  # an export of one signal a file
        labels[1] = stated.get("name") or labels[1]
    units = [stated.get("time_units") or "s"] if labels[0].lower() == "time" else []
    contents = contents_of(table, "Noraxon CSV", labels, units, Rate(_number(stated.get("frequency", ""))))
    contents.start_time = parse_start(stated.get("measurement_date", ""))
    for signal in contents.signals:
        signal.always_present |= signal.name.lower() in ("activity", "marker")
        if signal.role in (Role.EMG, Role.UNKNOWN) and stated.get("units"):
            signal.unit = normalize_unit(stated["units"])
    return contents


def _keys_at(head: list[str]) -> int | None:
    for index, line in enumerate(head[:20]):
        if {"frequency", "count"} <= {cell.lower() for cell in header_cells(line[:2000])}:
            below = [row for row in map(header_cells, head[index + 1 : index + 8]) if any(row)]
            return index if len(below) > 1 and below[1][0].lower().startswith("time") else None
    return None


def _number(cell: str) -> float | None:
    """Either decimal mark may come here, whichever the table has."""
    return cells.number(cell.replace(",", "."), ".")
