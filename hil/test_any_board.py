"""The suite for any board: pytest hil --board virtual, an emulated board, PORT or ble:NAME."""

import numpy as np
import pytest

import myochaos
from myochaos.device.playback import prepare
from myochaos.device.virtual.emulated import EMULATED_BOARDS
from myochaos.measuring.board import TIMED, check_injected, check_live, known_signals

USUAL = {"window_ms": 1000, "hop_ms": 1000, "notch": 0, "features": ["rms", "mf", "fuzzyen", "det"]}


def failed(results):
    return [result for result in results if result.passed is False]


@pytest.mark.parametrize(("rate", "bits"), [(1000, 12), (4000, 24)])
def test_known_signals_come_back_and_every_feature_agrees(device, rate, bits):
    assert failed(check_injected(device, known_signals(rate, 1, bits), USUAL)) == []


def test_real_emg_agrees(device, data):
    playback = prepare(myochaos.read(data / "plux/emg_bursts.h5", start=2, end=5), "EMG")
    assert failed(check_injected(device, playback, USUAL)) == []


def test_a_sine_gives_its_closed_form(play):
    result = myochaos.verify(play(np.rint(1000 * np.sin(2 * np.pi * 125 * np.arange(2000) / 1000)), **USUAL))
    assert result.board[-1, 0, :2] == pytest.approx([1000 / np.sqrt(2), 125], rel=0.002)


def test_a_live_run_loses_nothing(device, request):
    results = list(check_live(device, USUAL, 3, 0.5 if device.startswith("ble:") else 0.1))
    # The virtual and the emulated boards do not run in real time on a busy computer.
    if request.config.getoption("--board") in (None, "virtual", *EMULATED_BOARDS):
        results = [result for result in results if result.name not in TIMED]
    assert len(results) >= 5
    assert failed(results) == []
