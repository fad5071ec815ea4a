"""BrainVision recordings, through MNE-Python: a .vhdr header with its data and marker files beside it."""

import re
from contextlib import suppress
from datetime import datetime
from itertools import islice, starmap
from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.events import JoinText
from myochaos.io import limits
from myochaos.io.blocks import warn_of_joins
from myochaos.io.channels.naming import normalize_unit, role_of
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.libraries import damaged, extra
from myochaos.io.text.decode import lines_of
from myochaos.io.timing.stamps import round_rate
from myochaos.io.timing.timebase import Clock

_KIND = "BrainVision"


def read(path: Path, options: FormatOptions) -> Contents:
    if path.suffix != ".vhdr":
        raise InputError(f"this is a {_KIND} header, which must be named {path.with_suffix('.vhdr').name}")
    mne = extra("mne", _KIND)
    entries = dict(line.split("=", 1) for line in lines_of(path, "utf-8") if re.match(r"\w+=", line))
    entries = {key.lower(): value.strip() for key, value in entries.items()}
    with damaged(_KIND):
        limits.check_channels(count := int(entries.get("numberofchannels", 0)))
        if not (path.parent / entries.get("datafile", "")).is_file():
            raise InputError(
                f"its data file, {entries.get('datafile', 'which it must name')}, is not beside it"
            )
        if not entries.get("datatype", "TIMEDOMAIN").upper().startswith("TIMEDOMAIN"):
            raise InputError(
                f"it holds {entries['datatype']} data, not samples over time; export the raw data"
            )
        marks = entries.get("markerfile")
        beside = (path.parent / marks, path.with_suffix(".vmrk")) if marks else ()
        marker_file = next(filter(Path.is_file, beside), None)
        if marks and not marker_file:
            warn(f"its marker file, {marks}, is not beside it, so it is read without markers")
        # The fields are the name, the reference, the resolution and the unit, which is microvolts by default.
        fields = [[*entries.get(f"ch{n + 1}", "").split(","), "", "", ""] for n in range(count)]
        if entries.get("dataformat", "").upper() == "ASCII":  # MNE-Python reads only one form of these
            names = [field[0].replace(r"\1", ",") for field in fields]
            rate = limits.check_rate(1e6 / float(entries["samplinginterval"]))
            values = _text_values(path.parent / entries["datafile"], entries, names)
            values *= [[float(field[2] or 1)] for field in fields]
            notes = mne.read_annotations(marker_file, rate) if marker_file else mne.Annotations([], [], [])
        else:
            raw = mne.io.read_raw_brainvision(path, verbose="critical")
            limits.check_size(raw.n_times, len(raw.ch_names))
            limits.check_memory(raw.n_times * len(raw.ch_names))
            names, rate, notes = raw.ch_names, raw.info["sfreq"], raw.annotations
            values = raw.get_data(verbose="critical")
            values /= [[channel["range"]] for channel in raw.info["chs"]]  # back from SI units
    contents, clock = Contents(_KIND, []), Clock(round_rate(rate, 1e-9))
    for name, field, row in zip(names, fields, values, strict=False):
        unit = normalize_unit(field[3] or "uV")
        contents.signals.append(Signal(name, row, clock, unit, role_of(name, unit)))
    _add_markers(notes, contents)
    for line in lines_of(marker_file, "utf-8") if marker_file else ():
        if found := re.match(r"Mk\d+=New Segment,.*,(\d{14})(\d{6})\s*$", line):
            with suppress(ValueError):  # an unknown time is all zeros
                contents.start_time = datetime.strptime(f"{found[1]}.{found[2]}", "%Y%m%d%H%M%S.%f")
            break
    return contents


def _text_values(path: Path, entries: dict[str, str], names: list[str]) -> Floats:
    """The samples of a text export, one row a channel, whichever way the file has them."""
    by_rows = entries.get("dataorientation", "").upper() == "VECTORIZED"
    comma, skipped = "." if entries.get("decimalsymbol") == "," else " ", int(entries.get("skipcolumns", 0))

    def numbers(number: int, line: str) -> str:
        if by_rows and skipped and number < len(names) and line.startswith(names[number]):
            line = "name" + line.removeprefix(names[number])  # as one word, though it may hold spaces
        return "".join(line.replace(",", comma).split(None, skipped)[skipped:])

    limits.check_memory(path.stat().st_size // 4)
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        lines = filter(str.strip, islice(file, int(entries.get("skiplines", 0)), None))
        values = np.loadtxt(starmap(numbers, enumerate(lines)), ndmin=2)
    values = values if by_rows else values.T
    if len(values) != len(names):
        raise InputError(f"its header names {len(names)} channels, but {path.name} holds {len(values)}")
    if values.shape[1] < (claimed := int(entries.get("datapoints") or 0)):
        warn(f"the file is cut off: it holds {values.shape[1]:,} of the {claimed:,} samples in its header")
    return values


def _add_markers(notes: Any, contents: Contents) -> None:
    """MNE-Python labels a marker as "type/description"."""
    for time, label in zip(notes.onset.tolist(), notes.description, strict=True):
        kind, _, text = str(label).partition("/")
        text = " ".join(text.split()) or kind
        if kind != "New Segment":
            contents.markers.append((time, text))
        elif time > 0:
            contents.markers.append((time, JoinText(text)))
    warn_of_joins(1 + sum(isinstance(text, JoinText) for _, text in contents.markers))
