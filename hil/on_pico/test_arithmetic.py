"""The kernels in 32 bits, where an overflow shows."""

import json

import numpy as np
import pytest

import myochaos
from hil import pico as rig
from hil.boards import hard_signals, noise, playback
from hil.emulated import pico_firmware
from hil.measure import measure
from hil.staged import run_stages
from myochaos.device.connect import connect


def assert_all_pass(result, windows):
    assert (result.checked, result.failures, result.unchecked, result.lost_samples) == (windows, (), 0, 0)


@pytest.mark.parametrize("group", range(3))
def test_hard_signals_at_the_adc_verify_in_real_time(group):
    signals = list(hard_signals(8000, 2, 4095).values())[1:][group::3]
    run = measure(playback(np.stack(signals, axis=1), 8000), {})
    assert_all_pass(run.verification, 6)
    assert run.latency_s <= 0.05


@pytest.mark.parametrize(
    ("rate", "notch", "low", "half"),
    [(8000, 0, 0, 0), (8000, 60, 0, 1), (1000, 50, -(2**23), 0), (1000, 0, -(2**23), 1)],
)
def test_hard_signals_of_24_bits_verify(tmp_path, rate, notch, low, half):
    samples = np.stack(list(hard_signals(rate, 1, 2**24 - 1).values())[half::2], axis=1) + low
    with (
        rig.EmulatedPico(pico_firmware()) as pico,
        connect(pico.port, {"notch": notch}, playback(samples, rate), True) as board,
    ):
        board.record(tmp_path / "r.xdf")
    assert_all_pass(myochaos.verify(tmp_path / "r.xdf"), 5)


@pytest.mark.parametrize(("seed", "board"), list(enumerate(["pico", "pico2"] * 4)))
def test_thumb_and_viper_give_the_same_integers(seed, board):
    if reason := rig.missing(board):
        pytest.skip(reason)
    random = np.random.default_rng(seed)
    rate, top = int(random.choice([1000, 3000, 8000])), int(random.choice([4095, 2**24 - 1]))
    settings = {
        "rate": rate,
        "channels": 3,
        "notch": int(random.choice([0, 50])),
        "window_ms": int(random.integers(280, 320)),
        "det_m": int(random.integers(1, 17)),
        "det_delay": int(random.integers(1, 9)),
        "det_neighbors": int(random.integers(1, 120)),
        "fuzzy_r": float(random.uniform(0.05, 1)),
        "features": ["rms", "mf", "fuzzyen", "det", "mav"],  # MAV reads the window that DET has restored.
    }
    hard = list(hard_signals(rate, 0.6, top).values())
    rows = np.stack(
        [noise(len(hard[0]), seed=seed)[:, 0] * (top // 4095), hard[seed], hard[9 - seed % 3]], axis=1
    )
    runs = [settings | {"backend": name} for name in ("thumb", "viper")]
    thumb, viper = run_stages(rows, top, runs, board)
    assert len(thumb["features"]) == 3
    assert json.dumps([thumb["features"], thumb["rings"]]) == json.dumps([viper["features"], viper["rings"]])
    assert 2 * thumb["spent_us"]["det"] < viper["spent_us"]["det"]
