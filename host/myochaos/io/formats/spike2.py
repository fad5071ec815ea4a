"""Spike2's 32-bit .smr files, through neo. Pauses in the recording become gaps."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import normalize_unit, role_of
from myochaos.io.contents import Contents, FormatOptions, Marker, Signal
from myochaos.io.libraries import damaged, extra, without_log
from myochaos.io.timing.skips import segment_skips
from myochaos.io.timing.stamps import round_rate
from myochaos.io.timing.timebase import Clock

_KIND, _ADVICE = "Spike2", "if Spike2 opens it, export it from there as spreadsheet text or MAT"
_MAX_EVENTS = 100_000


def read(path: Path, options: FormatOptions) -> Contents:
    rawio = extra("neo.rawio", _KIND)
    with without_log("neo"), damaged(_KIND, _ADVICE):
        file = rawio.Spike2RawIO(str(path), ced_units=False, try_signal_grouping=False)
        file.parse_header()
        if not len(file.header["signal_channels"]):
            raise InputError(f"this {_KIND} file has no waveform channel, or is cut off; {_ADVICE}")
        start_s = float(file.segment_t_start(0, 0))
        signals = [_signal(file, index, start_s, path) for index in range(file.signal_streams_count())]
        return Contents(_KIND, signals, _markers(file, start_s))


def _signal(file: Any, stream: int, start_s: float, path: Path) -> Signal:
    """Each channel is a stream of its own. The converter visits them in turn, within one sample."""
    channel, segments = file.header["signal_channels"][stream], range(file.segment_count(0))
    rate = limits.check_rate(round_rate(float(channel["sampling_rate"]), 1e-9))
    lengths = [int(file.get_signal_size(0, segment, stream)) for segment in segments]
    if not 0 <= sum(lengths) <= path.stat().st_size:
        raise ValueError(f"a channel claims {sum(lengths):,} samples")
    starts = np.array([file.get_signal_t_start(0, segment, stream) - start_s for segment in segments])
    skips = segment_skips([0, *np.floor(np.clip(starts * rate, 0, 1e12) + 1e-6)], [0, *lengths])
    name, unit = str(channel["name"]), normalize_unit(str(channel["units"]))
    rails = None
    if channel["dtype"] == "int16":
        low, high = sorted(float(channel["gain"] * end + channel["offset"]) for end in (-32768, 32767))
        rails = low, high
    return Signal(
        name, partial(_values, file, stream), Clock(rate, skips=skips), unit, role_of(name, unit), rails
    )


def _values(file: Any, stream: int) -> Floats:
    with damaged(_KIND, _ADVICE):
        pieces = [file.get_analogsignal_chunk(0, s, None, None, stream) for s in range(file.segment_count(0))]
        return file.rescale_signal_raw_to_float(np.concatenate(pieces), "float64", stream)[:, 0]


def _markers(file: Any, start_s: float) -> list[Marker]:
    """Text marks give their text, and other events the name of their channel with their key or code."""
    markers: list[Marker] = []
    for index, channel in enumerate(file.header["event_channels"]):
        for segment in range(file.segment_count(0)):
            ticks, _, labels = file.get_event_timestamps(0, segment, index)
            if len(ticks) > _MAX_EVENTS:
                warn(f"left out: the {len(ticks):,} events of {channel['name']} (too many for markers)")
                continue
            times = file.rescale_event_timestamp(ticks, "float64", index) - start_s
            labels = [""] * len(times) if labels is None else labels
            markers += [
                (float(t), _text(channel["name"], str(x))) for t, x in zip(times, labels, strict=True)
            ]
    return markers


def _text(channel: str, label: str) -> str:
    label = label.partition("\0")[0]  # what follows is whatever was in memory
    if not label.lstrip("-").isdecimal():
        return label or str(channel)
    code = int(label) & 0xFF
    return f"{channel} {chr(code) if channel == 'Keyboard' and 32 < code < 127 else code}"
