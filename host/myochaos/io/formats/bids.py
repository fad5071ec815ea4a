"""EMG-BIDS: an EDF or BDF file, with channel types, events and the start time in the tables beside it."""

import csv
import json
import math
from pathlib import Path

from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.io.channels.naming import Role, normalize_unit
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.formats import edf
from myochaos.io.libraries import damaged
from myochaos.io.sidecars import bids_table
from myochaos.io.text import cells
from myochaos.io.text.decode import encoding_of, lines_of
from myochaos.io.timing.dates import parse_start

_ROLES = {
    "EMG": Role.EMG,
    "TRIG": Role.DIGITAL,
    **dict.fromkeys(("EEG", "ECG", "EOG", "HEOG", "VEOG"), Role.BIOSIGNAL),
    **dict.fromkeys(("ACCEL", "ANGACCEL", "GYRO", "JNTANG", "MAGN", "ORNT", "POS", "VEL"), Role.MOTION),
}


def read(path: Path, options: FormatOptions) -> Contents:
    contents = edf.read(path, options)
    channels, events = (read_table(bids_table(path, suffix)) for suffix in ("channels", "events"))
    if channels or path.with_suffix(".json").is_file():
        contents.format = f"EMG-BIDS ({contents.format})"
    contents.device = _device(path.with_suffix(".json")) or contents.device
    for scan in read_table(bids_table(path, "scans")):
        if scan.get("filename", "").rpartition("/")[2] == path.name:
            contents.start_time = parse_start(scan.get("acq_time", "")) or contents.start_time
    rows = {cells.unescape_formula(row.get("name", "")): row for row in channels}
    for signal in contents.signals:
        if row := rows.get(signal.name):
            _describe(signal, row)
    if bad := [name for name, row in rows.items() if row.get("status") == "bad"]:
        warn(f"the data set marks {listed(bad)} as bad")
    if events:
        contents.markers = []
    for row in events:
        onset = cells.number(row.get("onset", ""), ".")
        text = next((row[key] for key in ("trial_type", "value") if row.get(key, "n/a") != "n/a"), "event")
        if onset is not None and math.isfinite(onset) and not text.startswith(edf.GAP):
            contents.markers.append((onset, cells.unescape_formula(text)))
    return contents


def _describe(signal: Signal, row: dict[str, str]) -> None:
    if "type" in row:
        signal.role = _ROLES.get(row["type"].upper(), Role.AUXILIARY)
    unit = normalize_unit(row.get("units", "n/a"))
    if unit != "n/a" and not signal.unit:
        signal.unit = unit
    elif unit not in ("n/a", signal.unit) and signal.role is Role.EMG:
        warn(f"channels.tsv gives the unit {unit}, but the data file gives {signal.unit}, which is used")


def _device(sidecar: Path) -> str:
    try:
        fields = json.loads(sidecar.read_bytes())
        names = [fields.get(key) for key in ("Manufacturer", "ManufacturersModelName")]
    except (FileNotFoundError, ValueError, AttributeError, RecursionError):
        return ""
    return " ".join(name for name in names if isinstance(name, str) and name != "n/a")


def read_table(table: Path | None) -> list[dict[str, str]]:
    """The rows of a TSV file, by the names of its columns. There are none without a file."""
    if table is None:
        return []
    with damaged(table.name.rpartition("_")[2]), table.open("rb") as file:
        lines = lines_of(table, encoding_of(file.read(8192)) or "utf-8")
        names, *rows = [row for row in csv.reader(lines, delimiter="\t") if row] or [[]]
    return [{key.strip(): cell.strip() for key, cell in zip(names, row, strict=False)} for row in rows]
