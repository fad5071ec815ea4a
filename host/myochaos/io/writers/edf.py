"""EDF+ (16 bits) and BDF+ (24 bits), through edfio. Gaps are annotated as MNE-Python does it."""

import math
import re
import unicodedata
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from myochaos import __version__
from myochaos._core.checks import Floats
from myochaos._core.gaps import fill_gaps, gaps_of
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io.formats.edf import GAP, RANGE
from myochaos.io.libraries import extra
from myochaos.io.recording import Recording

_LABEL_CHARS, _UNIT_CHARS = 16, 8
_EQUIPMENT_CHARS = 80 - len("Startdate 01-JAN-2000 X X ")  # shared with the subfields after it
_YEARS = range(1985, 2085)
_LOWEST, _HIGHEST = -9e6, 9e7  # the header has eight characters for a number
_COARSE = 0.01  # a step above this share of a channel's SD is worth a warning


def write(recording: Recording, path: Path, format: str) -> list[tuple[str, str]]:
    """Returns each channel's label and unit as written."""
    edfio = extra("edfio", "EDF and BDF")
    file_type, signal_type = (edfio.Bdf, edfio.BdfSignal) if format == "bdf" else (edfio.Edf, edfio.EdfSignal)
    length, duration = _record(len(recording.samples), recording.rate)
    rate, padding = length / duration, -len(recording.samples) % length
    labels, units = _labels(recording.channels), _units(recording.units)
    signals, coarse = [], []
    for index, (label, unit) in enumerate(zip(labels, units, strict=True)):
        values = fill_gaps(np.pad(recording.samples[:, index], (0, padding), constant_values=np.nan))
        rails = recording.rails[index] if recording.rails else None
        physical, digital = _ranges(values, rails, 24 if format == "bdf" else 16, label)
        signal = signal_type(
            values,
            rate,
            label=label,
            transducer_type=f"EMG, {RANGE} {float(rails[0])} to {float(rails[1])}" if rails else "EMG",
            physical_dimension=unit,
            physical_range=physical,
            digital_range=digital,
        )
        error = np.abs(signal.data - values).max()
        if (error > 0.01 and unit == "counts") or 2 * error > _COARSE * values.std() > 0:
            coarse.append(label)
        signals.append(signal)
    if coarse:
        better = "; BDF has 24 bits" if format == "edf" else "; MAT and .npz keep every digit"
        warn(f"{format.upper()} rounds the samples of {listed(coarse)} noticeably{better}")
    if padding:
        warn(f"the last data record is filled up with {padding} samples, annotated as {GAP}")
    notes = [edfio.EdfAnnotation(*note) for note in _annotations(recording, labels, rate, padding)]
    start = _start(recording)
    file_type(
        signals,
        recording=edfio.Recording(startdate=start and start.date(), **_identification(recording, start)),
        starttime=start and start.time(),
        data_record_duration=duration,
        annotations=notes,
    ).write(path)
    _round_record_onsets(path, 3 if format == "bdf" else 2)
    return list(zip(labels, units, strict=True))


def _round_record_onsets(path: Path, sample_bytes: int) -> None:
    """edfio writes such onsets as 2.0999999999999996, for which EDFlib and EDFbrowser refuse the file."""
    with open(path, "r+b") as file:
        head = file.read(256)
        records, signals = int(head[236:244]), int(head[252:256])
        file.seek(256 + 216 * signals)
        *others, size = (sample_bytes * int(file.read(8)) for _ in range(signals))  # annotations come last
        for record in range(records):
            file.seek(place := 256 * (1 + signals) + record * (sum(others) + size) + sum(others))
            onset, mark, rest = file.read(size).partition(b"\x14")
            if len(onset.partition(b".")[2]) > 7:
                rounded = f"{float(onset):+.7f}".rstrip("0").rstrip(".").encode()
                file.seek(place)
                file.write((rounded + mark + rest).ljust(size, b"\0"))


def _start(recording: Recording) -> datetime | None:
    start = recording.start_time
    if start and start.year not in _YEARS:
        warn(f"EDF and BDF hold dates from 1985 to 2084, so their header lacks the start time ({start})")
        return None
    return start


def _identification(recording: Recording, start: datetime | None) -> dict[str, Any]:
    """The header's time is the local one, so the offset from UTC goes into a subfield of its own."""
    additional = ["simulated"] if recording.simulated else []
    if start and (offset := start.strftime("%z")):
        additional.append(f"UTC{offset[:3]}:{offset[3:5]}")
    if recording.notch:
        additional.append(f"mains={recording.notch:g}Hz")
    room, device = _EQUIPMENT_CHARS - sum(1 + len(text) for text in additional), _ascii(recording.device)
    if device[:room] != recording.device:
        warn(f"the header has room for {room} ASCII characters of the device's name: {device[:room]}")
    return {
        "equipment_code": device[:room].replace(" ", "_") or f"myochaos_{__version__}",
        "additional": additional,
    }


def _record(samples: int, rate: float) -> tuple[int, float]:
    """Samples and seconds of a data record, whose duration must fit eight characters.

    The best keeps the rate, then needs no padding, then is nearest to a second.
    """
    lengths = np.arange(max(1, math.ceil(min(rate / 200, samples))), math.ceil(4 * rate) + 1)[:1_000_000]
    durations = np.round(lengths / rate, 6 if rate >= 1 else 3)
    errors = np.abs(durations * rate / lengths - 1)
    # edfio cannot write a duration under 0.0001 s, which Python prints with an exponent.
    errors[durations < 1e-4] = np.inf
    if not errors.min() < 1e-3:
        raise InputError(f"EDF and BDF cannot store a rate of {rate:g} Hz")
    best = np.lexsort((np.abs(np.log(lengths / rate)), samples % lengths > 0, np.maximum(errors, 1e-12)))[0]
    length, duration = int(lengths[best]), float(durations[best])
    if errors[best] > 1e-6:
        warn(f"the rate of {rate:.9g} Hz is written as {length / duration:.9g} Hz")
    return length, duration


def _ranges(
    values: Floats, rails: tuple[float, float] | None, bits: int, label: str
) -> tuple[tuple[float, float], tuple[int, int]]:
    """Physical and digital range. Whole numbers that fit get a step of exactly 1."""
    low, high, half = float(values.min()), float(values.max()), 1 << (bits - 1)
    if low < _LOWEST or high > _HIGHEST:
        raise InputError(f"{label} reaches {max(-low, high):g}, too large for EDF and BDF; write MAT or .npz")
    if not (values % 1).any() and high - low < 2 * half:
        if (
            rails
            and not (rails[0] % 1 or rails[1] % 1)
            and 0 < rails[1] - rails[0] < 2 * half
            and (_LOWEST <= rails[0] <= low and high <= rails[1] <= _HIGHEST)
        ):
            low, high = rails
        else:  # room to spare, so that the extremes do not look like clipping
            spare = min((2 * half - 1 - (high - low)) // 2, math.ceil((high - low) / 100) + 1)
            low, high = low - spare, high + spare
        shift = 0 if -half <= low and high < half else low + half
        return (low, high), (int(low - shift), int(high - shift))
    # Eight characters hold 0.0001 as the smallest number without an exponent.
    spare = (high - low) / 100 + 1e-4 * max(abs(low), abs(high))
    return (math.floor((low - spare) * 1e4) / 1e4, math.ceil((high + spare) * 1e4) / 1e4), (-half, half - 1)


def _ascii(text: str) -> str:
    text = unicodedata.normalize("NFKD", re.sub("[\u00b5\u03bc]", "u", text).replace("°", "deg"))
    return re.sub(r"[^ -~]", "_", "".join(char for char in text if not unicodedata.combining(char))).strip()


def _labels(names: tuple[str, ...]) -> list[str]:
    """A label that would repeat another ends in the channel's number."""
    labels = [_ascii(name)[:_LABEL_CHARS].strip() for name in names]
    if len(set(labels)) < len(labels) or not all(labels) or any("DF Annotations" in text for text in labels):
        labels = [f"{text[: _LABEL_CHARS - 1 - len(str(n))]}#{n}" for n, text in enumerate(labels, 1)]
    if changed := [f"{name} to {label}" for name, label in zip(names, labels, strict=True) if name != label]:
        warn(f"a label has room for {_LABEL_CHARS} ASCII characters, so names change: {listed(changed, 4)}")
    return labels


def _units(units: tuple[str, ...]) -> list[str]:
    """The units as written. Another spelling, such as "uV" for "µV", needs no warning."""
    written = [_ascii(unit)[:_UNIT_CHARS].strip() for unit in units]
    changed = {
        f"{unit} to {short}": None
        for unit, short in zip(units, written, strict=True)
        if short != _ascii(unit) or short.count("_") > unit.count("_")
    }
    if changed:
        warn(
            f"a unit has room for {_UNIT_CHARS} ASCII characters, so units change: {listed(list(changed), 4)}"
        )
    return written


def _annotations(recording: Recording, labels: list[str], rate: float, padding: int) -> list[tuple[Any, ...]]:
    notes: list[tuple[Any, ...]] = [
        (round(time * recording.rate / rate, 7), None, re.sub(r"[\0-\x1f]", " ", text) or "marker")
        for time, text in recording.markers
    ]
    end = len(recording.samples)
    for gap in gaps_of(recording.samples):
        # A gap in every channel that reaches the end would be taken for padding.
        shared = len(gap.channels) == len(labels) and gap.stop < end
        texts = [GAP] if shared else [f"{GAP}@@{labels[channel]}" for channel in gap.channels]
        notes += [
            (round(gap.first / rate, 9), round((gap.stop - gap.first) / rate, 9), text) for text in texts
        ]
    if padding:
        notes.append((round(end / rate, 9), round(padding / rate, 9), GAP))
    return notes
