"""EDF and BDF, plain, continuous and discontinuous, through edfio."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.warn import inform, warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import Role, normalize_unit, role_of
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.libraries import damaged, extra
from myochaos.io.timing.dates import parse_start
from myochaos.io.timing.skips import Skips, segment_skips
from myochaos.io.timing.timebase import Clock

GAP = "BAD_ACQ_SKIP"  # MNE-Python's annotation for samples that were never taken; "@@" adds a channel
RANGE = "converter range"  # in the transducer field, before "LOW to HIGH"
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d\d)?)"
_TRIGGER = re.compile(r"status|trig|mark|event|ttl|^sti\b", re.I)
_NO_DATE = datetime(1985, 1, 1)  # what the header holds when the date is unknown or was removed


@dataclass(frozen=True)
class _Records:
    """The data records that the file holds in full."""

    first_byte: int
    count: int
    size: int
    timekeeping: slice | None  # the bytes in a record of the first annotation signal


def read(path: Path, options: FormatOptions) -> Contents:
    edfio = extra("edfio", "EDF and BDF")
    with path.open("rb") as file:
        header = file.read(256)
    kind = "BDF" if header[0] == 0xFF else "EDF"
    with damaged(kind):
        records = _records(path, header, 3 if kind == "BDF" else 2)
        edf = (edfio.read_bdf if kind == "BDF" else edfio.read_edf)(path, header_encoding="latin-1")
        _drop_empty_signals(edf)
        annotations = _annotations(edf)
        onsets = _onsets(path, records) if edf.reserved.startswith(f"{kind}+D") else None
        contents = Contents(f"{kind}+" if edf.reserved.startswith(f"{kind}+") else kind, [])
        _identify(edf, contents)
        contents.markers = [(note.onset, note.text) for note in annotations if not note.text.startswith(GAP)]
        clocks: dict[int, Clock] = {}
        for signal in edf.signals:
            length, rate = signal.samples_per_data_record, signal.sampling_frequency
            if length not in clocks:
                clocks[length] = Clock(
                    rate, skips=Skips() if onsets is None else _skips(onsets, length, rate)
                )
            gaps = [note for note in annotations if note.text in (GAP, f"{GAP}@@{signal.label}")]
            contents.signals.append(_signal(signal, clocks[length], gaps, kind))
            if contents.signals[-1].role is Role.DIGITAL and _TRIGGER.search(signal.label):
                annotated = {(round(time * rate), text) for time, text in contents.markers}
                triggers = _triggers(signal, clocks[length].skips, kind)
                contents.markers += [
                    (at / rate, code) for at, code in triggers if (at, code) not in annotated
                ]
    return contents


def _records(path: Path, header: bytes, width: int) -> _Records:
    """Check the sizes that the header claims against the size of the file."""
    count, size = int(header[252:256]), path.stat().st_size
    limits.check_channels(count)
    first_byte = 256 * (count + 1)
    if count < 1 or size < first_byte or int(header[184:192]) != first_byte:
        raise InputError(f"its header, of {count} signals, is damaged or cut off")
    with path.open("rb") as file:
        fields = file.read(first_byte)[256:]
    sizes = [width * int(fields[216 * count + 8 * index :][:8]) for index in range(count)]
    if min(sizes) < 0:
        raise InputError("its header is damaged: a signal has a negative number of samples")
    if not any(sizes):
        raise InputError("it holds no samples")
    claimed, (held, rest) = int(header[236:244]), divmod(size - first_byte, sum(sizes))
    if limits.is_implausible(max(claimed, 1) * sum(sizes), size - first_byte):
        limits.check_claim(max(claimed, 1) * sum(sizes), size - first_byte, "bytes of samples")
    if not held:
        raise InputError("it holds no samples: it ends before its first data record is complete")
    limits.check_size(size // width, 1)
    if claimed > held:
        warn(f"the file is cut off: it holds {held:,} of the {claimed:,} data records that its header claims")
    elif claimed < held or rest:
        warn(f"the file was not closed properly, or is cut off; all its {held:,} whole data records are read")
    notes = next((i for i in range(count) if fields[16 * i + 3 :][:12] == b" Annotations" and sizes[i]), None)
    timekeeping = None if notes is None else slice(sum(sizes[:notes]), sum(sizes[: notes + 1]))
    return _Records(first_byte, held, sum(sizes), timekeeping)


def _drop_empty_signals(edf: Any) -> None:
    """Some programs declare a signal, usually that of the annotations, and give it no samples."""
    if empty := [signal.label for signal in edf.signals if not signal.samples_per_data_record]:
        inform(f"left out: {listed(empty)} (no samples)")
    edf._signals = tuple(signal for signal in edf._signals if signal.samples_per_data_record)


def _identify(edf: Any, contents: Contents) -> None:
    """Read the device and the start time. The subfields after the equipment code are our writer's."""
    subfields = _text(edf.local_recording_identification).split()
    contents.simulated = "simulated" in subfields
    equipment, *more = subfields[4:] if subfields[:1] == ["Startdate"] and subfields[4:] else ["X"]
    if equipment != "X" and not equipment.startswith("myochaos_"):
        contents.device = equipment.replace("_", " ")
    if mains := re.search(r"\bmains=(50|60)Hz", " ".join(more)):
        contents.notch = int(mains[1])
    try:
        start = edf.startdatetime
    except (ValueError, LookupError, ArithmeticError):  # "Startdate X", or a damaged field
        return
    if start != _NO_DATE:
        offset = re.search(r"\bUTC([+-]\d\d:\d\d)", " ".join(more))
        contents.start_time = parse_start(start.isoformat() + (offset[1] if offset else ""))


def _annotations(edf: Any) -> list[Any]:
    try:
        return list(edf.annotations)
    except (ValueError, IndexError, ArithmeticError):
        warn("the annotations of this file are damaged, so it is read without markers")
        return []


def _onsets(path: Path, records: _Records) -> Floats:
    """When each record starts, in seconds from the first. edfio does not give this."""
    if records.timekeeping is None:
        raise InputError("it is marked as discontinuous, but gives no times for its records")
    table = np.memmap(path, np.uint8, "r", records.first_byte, (records.count, records.size))
    onsets = np.array([float(row.tobytes().partition(b"\x14")[0]) for row in table[:, records.timekeeping]])
    return onsets - onsets[0]


def _skips(onsets: Floats, length: int, rate: float) -> Skips:
    starts = np.round(onsets * rate)
    if not (np.diff(starts) >= length - 1).all() or not starts[-1] < limits.MAX_VALUES:
        raise InputError("the times of its data records overlap, or lie too far apart")
    return segment_skips(starts, np.full(len(starts), length))


def _signal(signal: Any, clock: Clock, gaps: list[Any], kind: str) -> Signal:
    unit = normalize_unit(_text(signal.physical_dimension))
    role = role_of(signal.label, unit)
    if role is Role.UNKNOWN and "emg" in signal.transducer_type.lower():
        role = Role.EMG
    # Other physical ranges are often just the extremes of the data, and say nothing of the converter.
    rails = (min(signal.physical_range), max(signal.physical_range)) if unit == "counts" else None
    if stated := re.search(rf"{RANGE} {_NUMBER} to {_NUMBER}", signal.transducer_type):
        rails = float(stated[1]), float(stated[2])
    return Signal(_text(signal.label), partial(_values, signal, gaps, kind), clock, unit, role, rails)


def _text(field: str) -> str:
    """The header should be ASCII, but both UTF-8 and Latin-1 occur."""
    try:
        return field.encode("latin-1").decode()
    except UnicodeError:
        return field


def _values(signal: Any, gaps: list[Any], kind: str) -> Floats:
    """With NaN in the annotated gaps. A gap that pads the last record is dropped."""
    with damaged(kind):
        if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
            raise InputError(
                f"the header gives {signal.label} an empty range; leave it out with {argument('channels')}"
            )
        values, rate = np.array(signal.data, np.float64), signal.sampling_frequency
        for gap in gaps:
            first = max(0, round(gap.onset * rate))
            stop = max(0, round((gap.onset + (gap.duration or 0)) * rate))
            values[first:stop] = np.nan
            if gap.text == GAP and stop >= len(values) > first > len(values) - signal.samples_per_data_record:
                values = values[:first]
    return values


def _triggers(signal: Any, skips: Skips, kind: str) -> list[tuple[int, str]]:
    """The sample index and code of each trigger. BioSemi keeps the codes in the low 16 bits of Status."""
    is_biosemi = kind == "BDF" and signal.label == "Status"
    values = signal.digital if is_biosemi else np.nan_to_num(signal.data).clip(-(2**31), 2**31).round()
    codes = values.astype(np.int64) & 0xFFFF
    if not codes.any() and np.ptp(values) == 0:  # a converter may have scaled the codes as if they were volts
        codes = signal.digital.astype(np.int64) - signal.digital.min()
    rows = 1 + np.flatnonzero((np.diff(codes) != 0) & (codes[1:] != 0))
    if not is_biosemi and len(rows) > 20 + len(codes) / 10:
        warn(f"{_text(signal.label)} changes too often to hold trigger codes, so it gives no markers")
        return []
    return list(zip(skips.index_of(rows).tolist(), map(str, codes[rows]), strict=True))
