"""The analog channels and events of a C3D file, through the package c3d."""

from contextlib import suppress
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from myochaos._core.warn import inform, warn
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import Role, normalize_unit, role_of
from myochaos.io.contents import Contents, FormatOptions, Marker, Signal
from myochaos.io.libraries import damaged, extra
from myochaos.io.timing.timebase import Clock

_BLOCK_BYTES = 512


class _Groups(dict[Any, Any]):
    """The library's groups of parameters, in which a repeated parameter replaces the earlier one.

    Vicon Nexus writes such repeats, and the library refuses them. It adds each parameter to what
    `setdefault` returns.
    """

    def setdefault(self, key: Any, default: Any = None) -> Any:
        group = super().setdefault(key, default)

        def add_param(name: str, **fields: Any) -> None:
            with suppress(KeyError):
                group.remove_param(name)
            group.add_param(name, **fields)

        return SimpleNamespace(add_param=add_param)


def read(path: Path, options: FormatOptions) -> Contents:
    c3d = extra("c3d", "C3D")

    class Reader(c3d.Reader):
        def __setattr__(self, name: str, value: Any) -> None:
            super().__setattr__(name, _Groups(value) if name == "_groups" else value)

        def _check_metadata(self) -> None:
            """The library refuses rates such as 59.94 Hz over a rounding error; `_frames` checks the rest."""

    with damaged("C3D"), path.open("rb") as file:
        reader = Reader(file)
        channels, per_frame = int(reader.analog_used), int(reader.analog_per_frame)
        frames = _frames(reader, channels, per_frame, path.stat().st_size)
        values = np.empty((channels, frames * per_frame))
        for frame, (_, _, analog) in zip(range(frames), reader.read_frames(copy=False), strict=False):
            values[:, frame * per_frame : (frame + 1) * per_frame] = analog
        names, units, notes = (
            (_strings(reader, f"ANALOG:{key}") + [""] * channels)[:channels]
            for key in ("LABELS", "UNITS", "DESCRIPTIONS")
        )
        clock, plates = Clock(float(str(reader.analog_rate))), _force_plate_channels(reader)
        markers = _events(reader)
    signals = []
    for index, (name, unit, note) in enumerate(zip(names, map(normalize_unit, units), notes, strict=True)):
        role = Role.MOTION if index + 1 in plates else role_of(name, unit)
        signals.append(
            Signal(name, values[index], clock, unit, role_of(note) if role is Role.UNKNOWN else role)
        )
    if reader.point_used:
        inform(f"left out: the trajectories of {reader.point_used} points (motion)")
    return Contents("C3D", signals, markers)


def _frames(reader: Any, channels: int, per_frame: int, size: int) -> int:
    if channels < 1 or per_frame < 1:
        raise InputError("this C3D file has no analog channels, so it holds no EMG")
    header = reader.header
    if header.analog_count != channels * per_frame or header.point_count != reader.point_used:
        raise InputError("this C3D file is damaged: its header and its parameters disagree")
    frame_bytes = (4 * int(reader.point_used) + channels * per_frame) * (4 if reader.point_scale < 0 else 2)
    held = max(0, size - (int(header.data_block) - 1) * _BLOCK_BYTES) // frame_bytes
    claimed = max(0, int(reader.last_frame) - int(reader.first_frame) + 1)
    limits.check_claim(claimed * per_frame, held * per_frame)
    if (held - claimed) * frame_bytes >= 2 * _BLOCK_BYTES:
        warn(f"the file has room for {held:,} frames, but its header counts {claimed:,}; only those are read")
    limits.check_size(min(claimed, held) * per_frame, channels)
    return min(claimed, held)


def _strings(reader: Any, name: str) -> list[str]:
    """Past 255 entries a list goes on in NAME2, NAME3 and so on."""
    texts: list[str] = []
    for part in count(1):
        parameter = reader.get(name if part == 1 else f"{name}{part}")
        if parameter is None or not parameter.bytes:
            break
        texts += [str(text).strip(" \0") for text in np.ravel(parameter.string_array)]
    return texts


def _force_plate_channels(reader: Any) -> set[int]:
    used, channels = reader.get("FORCE_PLATFORM:USED"), reader.get("FORCE_PLATFORM:CHANNEL")
    if used is None or channels is None or not any(used.bytes) or channels.bytes_per_element != 2:
        return set()
    return set(np.ravel(channels.int16_array).tolist()) if channels.bytes else set()


def _events(reader: Any) -> list[Marker]:
    """Events count from the first frame of the capture, which may lie before the file's."""
    header, times = reader.header, reader.get("EVENT:TIMES")
    events = list(zip(header.event_timings, header.event_labels, strict=False))
    if times is not None and times.bytes:
        labels, contexts = _strings(reader, "EVENT:LABELS"), _strings(reader, "EVENT:CONTEXTS")
        for index, (minutes, seconds) in enumerate(np.reshape(times.float_array, (-1, 2))[: len(labels)]):
            context = contexts[index] if index < len(contexts) else ""
            events.append((60 * float(minutes) + float(str(seconds)), f"{context} {labels[index]}"))
    start_s = (int(reader.first_frame) - 1) / float(reader.point_rate)
    return [(float(time) - start_s, str(label).strip(" \0")) for time, label in events]
