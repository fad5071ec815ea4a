"""Bits per value on a Bluetooth link, framing included, as the firmware packs each public recording."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hil.signals import real_emg
from myochaos.device.connect import connect
from myochaos.device.playback import Playback, prepare
from myochaos.events import Samples
from myochaos.io import read

from .harness import Row, data_folder

_FILES = {
    "plux/emg_fatigue.h5": None,
    "plux/emg_bursts.h5": None,
    "biosppy/emg.txt": None,
    "biosppy/emg_1.txt": None,
    "physionet/emg_healthy.hea": None,
    "3dc/Participant1/test/3dc_EMG_gesture_0_3.txt": 1000,
}


def _bits(playback: Playback) -> float:
    with connect("virtual", {"features": []}, playback, fast=True) as board:
        board.link.packs, before = True, board.link.carried_bytes
        counts = np.concatenate([event.counts for event in board.stream() if isinstance(event, Samples)])
        assert np.array_equal(counts, playback.counts)
        return 8 * (board.link.carried_bytes - before) / counts.size


def run() -> Iterator[Row]:
    clean = real_emg(data_folder(), 1, 60)
    noise = np.rint(np.random.default_rng(0).normal(0, 3, clean.counts.shape)).astype(np.int32)
    for case, playback in (
        ("", clean),
        (", with 3 counts of noise", replace(clean, counts=clean.counts + noise)),
    ):
        bits = _bits(playback)
        yield Row(
            "Bits per value", f"12-bit EMG at 8 kHz{case}", f"{bits:.1f}", target="at most 8", met=bits <= 8
        )
    for name, rate in _FILES.items():
        with warnings.catch_warnings(action="ignore"):
            playback = prepare(read(data_folder() / name, rate), name)
        shape = "{channels} x {rate} Hz, {bits} bits".format(**playback.settings())
        yield Row("Bits per value", f"{name}: {shape}", f"{_bits(playback):.1f}")
