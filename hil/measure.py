"""A whole run on an emulated board, timed from outside the board by the emulator's own clock."""

import struct
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

from hil.emulated import emulated_board
from hil.pico.rig import Cycles
from myochaos.device.connection import BoardConnection
from myochaos.device.links import link
from myochaos.device.playback import Playback
from myochaos.events import Event, Status
from myochaos.io import Recording, read
from myochaos.verification.recording import Verification, verify
from myowire import frames, messages

_Sent = list[tuple[Cycles, int, bytes]]


@dataclass(frozen=True)
class Measured:
    """
    Attributes:
        cycles: The first core's busy cycles per second, from the end of the first window's work to that of
            the last.
        second_core_cycles: The same for the second core.
        flash_writes: The erases and writes of the flash during the run.
        latency_s: The longest that any sample took from its conversion to the host's side of the cable.
        decision_latency_s: The longest that a decision took, from the end of its window.
        statuses: The board's own reports; the last is that of the end.
    """

    cycles: float
    second_core_cycles: float
    flash_writes: int
    latency_s: float
    decision_latency_s: float
    statuses: list[Status]
    verification: Verification
    recording: Recording


def fewer_keep_alives() -> AbstractContextManager[Any]:
    """A host sends two a second. By the wall clock, a slow emulator would get many more, and seem busier.

    Each status still brings one.
    """
    return patch.object(link, "_ALIVE_EVERY_S", 2.0)


def measure(playback: Playback, settings: dict[str, Any], packs: bool = False, **rig: Any) -> Measured:
    """Play all of `playback` into the converter. `rig` is passed to `emulated_board`."""
    events: list[Event] = []
    with tempfile.TemporaryDirectory() as folder, emulated_board(playback, settings, **rig) as (board, pico):
        path = Path(folder) / "recording.xdf"
        board.link.packs = packs
        pico.usb_log()
        flash_writes = pico.flash_writes()
        with fewer_keep_alives():
            board.record(path, watch=events.append)
        sent, began = list(_frames(pico.usb_log())), pico.played_from()
        assert began is not None
        return Measured(
            *_cycles_per_second(sent, len(board.channels) - 1, board.rate),
            pico.flash_writes() - flash_writes,
            max(when.seconds - _index(data) / board.rate for when, data in _of(messages.SAMPLES, sent))
            - began,
            _decision_latency(sent, board) - began,
            [event for event in events if isinstance(event, Status)],
            verify(path),
            read(path),
        )


def _decision_latency(sent: _Sent, board: BoardConnection) -> float:
    window_s = (board.header.model or {"window_ms": 0})["window_ms"] / 1000
    late = [
        when.seconds - _index(data) / board.rate - window_s for when, data in _of(messages.DECISION, sent)
    ]
    return max(late, default=float("nan"))


def _frames(log: list[tuple[Cycles, bytes]]) -> Iterator[tuple[Cycles, int, bytes]]:
    """The messages of the run, each when it was first sent."""
    parser, seen = frames.Parser(), set()
    for when, packet in log:
        for outer, _, payload in parser.feed(packet):
            if outer == messages.SEQUENCED and payload not in seen:
                seen.add(payload)
                kind = struct.unpack_from(messages.SEQUENCED_LAYOUT, payload)[1]
                yield (
                    when,
                    messages.SAMPLES if kind == messages.PACKED else kind,
                    payload[messages.SEQUENCED_BYTES :],
                )


def _of(kind: int, sent: _Sent) -> list[tuple[Cycles, bytes]]:
    return [(when, payload) for when, found, payload in sent if found == kind]


def _index(payload: bytes) -> int:
    return struct.unpack_from(messages.INDEX_LAYOUT, payload)[0]


def _cycles_per_second(sent: _Sent, channel: int, rate: int) -> tuple[float, float]:
    """The very last window is left out, as no samples are sent while the board works on it."""
    ends = [(when, _index(data)) for when, data in _of(messages.FEATURES, sent) if data[8] == channel][:-1]
    if len(ends) < 2:
        return float("nan"), float("nan")
    (first, start), (last, end) = ends[0], ends[-1]
    seconds = (end - start) / rate
    return (last.busy - first.busy) / seconds, (last.busy_core1 - first.busy_core1) / seconds
