"""WAV, unscaled: whole numbers as integer PCM, anything else as floating point.

Markers become cue points. The start time is the INFO list's date, and its comment holds the rest as JSON.
"""

import json
import struct
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from myochaos import __version__
from myochaos._core.arguments import argument
from myochaos._core.gaps import fill_gaps, gaps_of
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.io.formats.variables import VERSION, VERSION_KEY
from myochaos.io.recording import Recording

_MAX_BYTES = (1 << 32) - (1 << 26)


def write(recording: Recording, path: Path, format: str) -> None:
    values = np.column_stack([fill_gaps(column) for column in recording.samples.T])
    low, high = values.min(), values.max()
    peak, whole = max(-low, high), not (values % 1).any()
    if whole and low >= -(2**31) and high < 2**31:
        dtype = np.int16 if low >= -(2**15) and high < 2**15 else np.int32
    else:
        dtype = np.float32 if 1e-30 < peak < 1e30 else np.float64
        if peak > 1:
            warn(f"the values reach {peak:.3g} and are not scaled; audio programs clip floating point at 1")
    frame_bytes, rate = values.shape[1] * np.dtype(dtype).itemsize, max(1, round(recording.rate))
    if max(len(values), rate) * frame_bytes > _MAX_BYTES:
        raise InputError(
            f"a WAV file holds under 4 GiB; write a part with {argument('start')} and {argument('end')}"
        )
    if abs(rate - recording.rate) > 1e-9 * rate:
        warn(f"WAV stores only whole rates: {recording.rate:g} Hz is written as {rate} Hz")
    if gaps := gaps_of(recording.samples):
        warn(f"WAV cannot store gaps: {len(gaps)} are filled with the channel's median")
    warn("WAV stores names and units only in its comment, which other programs show as plain text")
    wavfile.write(path, rate, values.astype(dtype))
    with path.open("r+b") as file:
        file.seek(0, 2)
        file.write(_info(recording) + (_cues(recording) if recording.markers else b""))
        size = file.tell() - 8
        file.seek(4)
        file.write(struct.pack("<I", size))


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def _info(recording: Recording) -> bytes:
    comment = {
        VERSION_KEY: VERSION,
        "shape": recording.samples.shape,
        "channels": list(recording.channels),
        "units": list(recording.units),
        "rails": np.array(recording.rails or (), np.float64).tolist(),
        "simulated": bool(recording.simulated),
        "device": recording.device,
        "notch": float(recording.notch or 0),
    }
    tags = {
        b"ICRD": recording.start_time.isoformat() if recording.start_time else "",
        b"ISFT": f"myochaos {__version__}",
        b"ICMT": json.dumps(comment),
    }
    entries = [_chunk(name, text.encode() + b"\0") for name, text in tags.items() if text]
    return _chunk(b"LIST", b"".join([b"INFO", *entries]))


def _cues(recording: Recording) -> bytes:
    points, labels, outside = [struct.pack("<I", len(recording.markers))], [b"adtl"], 0
    for number, (time, text) in enumerate(recording.markers, 1):
        exact = round(time * recording.rate)
        frame = min(max(exact, 0), len(recording.samples))
        outside += frame != exact
        points.append(struct.pack("<II4sIII", number, frame, b"data", 0, 0, frame))
        labels.append(_chunk(b"labl", struct.pack("<I", number) + text.encode(errors="replace") + b"\0"))
    if outside:
        warn(f"{outside} markers lie outside the signal, and are moved to its start or end")
    return _chunk(b"cue ", b"".join(points)) + _chunk(b"LIST", b"".join(labels))
