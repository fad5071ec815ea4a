"""BrainVision recordings, through MNE-Python: a .vhdr header with its data and marker files beside it."""

import re
from pathlib import Path
from typing import Any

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
    mne = extra("mne.io", _KIND)
    entries = dict(line.split("=", 1) for line in lines_of(path, "utf-8") if re.match(r"\w+=", line))
    entries = {key.lower(): value.strip() for key, value in entries.items()}
    with damaged(_KIND):
        limits.check_channels(int(entries.get("numberofchannels", 0)))
        if not (path.parent / entries.get("datafile", "")).is_file():
            raise InputError(
                f"its data file, {entries.get('datafile', 'which it must name')}, is not beside it"
            )
        if (marks := entries.get("markerfile")) and not any(
            map(Path.is_file, (path.parent / marks, path.with_suffix(".vmrk")))
        ):
            warn(f"its marker file, {marks}, is not beside it, so it is read without markers")
        raw = mne.read_raw_brainvision(path, verbose="critical")
        limits.check_size(raw.n_times, len(raw.ch_names))
        limits.check_memory(raw.n_times * len(raw.ch_names))
        values = raw.get_data(verbose="critical")
    contents = Contents(_KIND, [])
    clock = Clock(round_rate(raw.info["sfreq"], 1e-9))
    for number, (channel, row) in enumerate(zip(raw.info["chs"], values, strict=True), 1):
        # MNE-Python converts to SI units and keeps only the factor. The header's default is microvolts.
        unit = normalize_unit("".join(entries.get(f"ch{number}", "").split(",")[3:4]) or "uV")
        row /= channel["range"]
        contents.signals.append(
            Signal(channel["ch_name"], row, clock, unit, role_of(channel["ch_name"], unit))
        )
    _add_markers(raw, contents)
    return contents


def _add_markers(raw: Any, contents: Contents) -> None:
    """MNE-Python labels the header's local time as UTC, and a marker as "type/description"."""
    if start := raw.info["meas_date"]:
        contents.start_time = start.replace(tzinfo=None)
    for time, label in zip(raw.annotations.onset.tolist(), raw.annotations.description, strict=True):
        kind, _, text = str(label).partition("/")
        text = " ".join(text.split()) or kind
        if kind != "New Segment":
            contents.markers.append((time, text))
        elif time > 0:
            contents.markers.append((time, JoinText(text)))
    warn_of_joins(1 + sum(isinstance(text, JoinText) for _, text in contents.markers))
