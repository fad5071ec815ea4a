"""A whole run on the emulated Pico W over the stand-in radio, timed by the emulator's own clock."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

from hil.ble.air import Conditions
from hil.ble.rig import BleRig
from myochaos.device import run
from myochaos.device.connect import connect
from myochaos.device.links import link
from myochaos.device.playback import Playback
from myochaos.device.virtual.emulated import at_the_adc
from myochaos.events import Event, Status
from myochaos.io import read
from myochaos.measuring import board as board_check
from myochaos.verification.recording import Verification, verify
from myowire import radio


@dataclass(frozen=True)
class RadioRun:
    """
    Attributes:
        cycles: Busy cycles per second, from the board's first status to its last before the end. They include
            those of the stand-in for `bluetooth`, which is written in Python.
        second_core_cycles: The same for the second core.
        notified_bytes: Per second, over the same time.
        wrong_samples: Recorded samples that differ from those played. A lost one counts too.
        statuses: The board's own reports; the last is that of the end.
    """

    cycles: float
    second_core_cycles: float
    notified_bytes: float
    wrong_samples: int
    statuses: list[Status]
    verification: Verification


@contextmanager
def host_on_emulated_time(rig: BleRig) -> Iterator[None]:
    """The host then sends as many frames per emulated second as per real one, and times the board truly."""
    clock = SimpleNamespace(monotonic=lambda: rig.board.cycles().seconds, sleep=time.sleep)
    clock.perf_counter = clock.monotonic
    with (
        patch.object(link, "time", clock),
        patch.object(run, "time", clock),
        patch.object(board_check, "time", clock),
    ):
        yield


def measure_radio(
    playback: Playback,
    settings: dict[str, Any],
    conditions: Conditions | None = None,
    encrypted: bool = True,
    **options: Any,
) -> RadioRun:
    """Play all of `playback` into the ADC, and record it over Bluetooth. `options` are the emulator's."""
    playback, statuses, marks = at_the_adc(playback), [], []

    def watch(event: Event) -> None:
        if isinstance(event, Status):
            statuses.append(event)
            now = rig.board.cycles()
            marks.append((now.seconds, now.busy, now.busy_core1, rig.air.notified_bytes))

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", radio.NOT_ENCRYPTED)
        path = Path(folder) / "recording.xdf"
        with (
            BleRig(conditions, emulated=options, encrypted=encrypted) as rig,
            host_on_emulated_time(rig),
            connect(rig.device, settings, playback, reconnect_s=0) as board,
        ):
            rig.board.play(playback.counts)
            board.record(path, watch=watch)
        seconds, *totals = np.subtract(marks[-2], marks[0])
        first, second, notified = (total / seconds for total in totals)
        wrong = int((read(path).samples != playback.counts).sum())
        return RadioRun(first, second, notified, wrong, statuses, verify(path))
