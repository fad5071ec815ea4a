"""Text from OpenSignals, for PLUX and BITalino devices: one line of JSON describes the columns."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos.errors import InputError
from myochaos.io.channels.naming import Role
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.formats.opensignals import edges, rails_of, sensor_role, sequence_clock, start_of
from myochaos.io.text.dialect import header_cells
from myochaos.io.text.shape import trimmed
from myochaos.io.text.table import parse


def matches(head: list[str]) -> bool:
    return any("opensignals text file" in line[:100].lower() for line in head[:10])


def read(head: list[str], lines: Iterable[str], options: FormatOptions) -> Contents:
    devices = _devices(head)
    table = parse(lines, options.decimal)
    table.warn_of_titles()
    named = sum(len(device["column"]) for device in devices)
    if table.width < named or any(map(table.has_numbers, range(named, table.width))):
        filled = sum(map(table.has_numbers, range(table.width)))
        raise InputError(f"the header names {named} columns, but the rows have {filled}")
    contents, first = Contents("OpenSignals text", []), 0
    for device in devices:
        columns = dict(zip(device["column"], table.columns[first:], strict=False))
        _add_device(device, columns, contents)
        first += len(device["column"])
    return contents


def _devices(head: list[str]) -> list[dict[str, Any]]:
    """The devices in the order of their columns. A spreadsheet may have quoted or split the line."""
    line = next((line for line in head[:20] if re.match(r"\W*#\s*\{", line[:20])), "")
    for text in (line, ",".join(trimmed(header_cells(line)))):
        try:
            header = json.loads(text[text.index("{") : text.rindex("}") + 1])
            devices = sorted(header.values(), key=lambda device: int(device.get("position", 0)))
            return [_checked(device) for device in devices]
        except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
            continue
    raise InputError("the OpenSignals header, a line of JSON, is missing or damaged")


def _checked(device: dict[str, Any]) -> dict[str, Any]:
    columns = [str(name) for name in device["column"]]
    return {
        "column": columns,
        "label": [str(name) for name in device.get("label", columns[-len(device.get("sensor", [])) :])],
        "sensor": [str(name) for name in device.get("sensor", [])],
        "resolution": [int(bits) for bits in device.get("resolution", [])],
        "rate": float(device.get("sampling rate", 0)) or None,
        "start_time": start_of(str(device.get("date", "")), str(device.get("time", ""))),
        "name": str(device.get("device", "")),
    }


def _add_device(device: dict[str, Any], columns: dict[str, Floats], contents: Contents) -> None:
    """The analog channels are the last columns. BITalino gives a resolution for the others too."""
    clock, first = sequence_clock(device["rate"], columns.get("nSeq")), not contents.signals
    clock.start_time, contents.device = device["start_time"], contents.device or device["name"]
    names = list(columns)
    labels, sensors, bits = (
        dict(zip(names[::-1], device[key][::-1], strict=False)) for key in ("label", "sensor", "resolution")
    )
    for name, values in columns.items():
        if name == "nSeq":
            contents.signals.append(Signal(name, values, clock, role=Role.COUNTER, always_present=True))
        elif name in labels:
            counts = not (values[np.isfinite(values)] % 1).any()
            role, rails = sensor_role(sensors.get(name, ""), labels[name]), rails_of(bits.get(name, 0))
            unit = "counts" if counts else ""
            contents.signals.append(
                Signal(labels[name], values, clock, unit, role, rails if counts else None)
            )
        else:
            contents.signals.append(Signal(name, values, clock, role=Role.DIGITAL, always_present=True))
            if first:
                contents.row_markers += edges(name, values)
