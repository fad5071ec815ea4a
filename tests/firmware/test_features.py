"""The shipped firmware in MicroPython, against the host's float64."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import myochaos
from hil.boards import edited, hard_signals, noise, playback, playing, recorded
from myochaos.device.firmware import firmware_files, without_viper
from myochaos.device.virtual.simulation import simulate
from myochaos.io.own import OwnRecording
from myowire.settings import FEATURE_NAMES, OPTIONAL_FEATURES


def assert_agrees(path, windows):
    result = myochaos.verify(path)
    assert (result.checked, result.failures, result.unchecked, result.lost_samples) == (windows, (), 0, 0)
    assert result.on_rounded == 0


@pytest.mark.parametrize(
    ("name", "rate", "windows"),
    [
        ("plux/emg_fatigue.h5", None, 126),
        ("plux/emg_bursts.h5", None, 28),
        ("biosppy/emg.txt", None, 100),
        ("3dc/Participant1/test/3dc_EMG_gesture_0_3.txt", 1000, 40),
    ],
)
@pytest.mark.slow
def test_real_emg_passes_unchanged_and_every_window_agrees(data, tmp_path, name, rate, windows):
    with myochaos.open_board(f"virtual:{data / name}", rate=rate, fast=True) as board:
        board.record(tmp_path / "r.xdf")
    assert_agrees(tmp_path / "r.xdf", windows)
    np.testing.assert_array_equal(
        myochaos.read(tmp_path / "r.xdf").samples, myochaos.read(data / name, rate).samples
    )


def test_a_sine_gives_its_closed_form():
    with playing(np.rint(1000 * np.sin(2 * np.pi * 125 * np.arange(16000) / 8000)), 8000) as board:
        last = [event for event in board.stream() if isinstance(event, myochaos.Features)][-1]
    assert last.index == 8000
    assert last.rms == pytest.approx(1000 / np.sqrt(2), rel=0.01)
    assert last.mf == pytest.approx(125, abs=0.1)


@pytest.mark.parametrize("rate", range(2000, 9000, 1000))
@pytest.mark.slow
def test_the_boards_decimator_keeps_its_limits_at_every_rate(tmp_path, rate):
    path = recorded(tmp_path / "r.xdf", simulate(rate, 1, 4).samples, rate)
    assert_agrees(path, 4)
    half = OwnRecording(path).header.stream["arithmetic"]["taps"]
    hz, response = signal.freqz(
        np.array([*half[:-1], 2 * half[-1], *half[-2::-1]]) / 2**17, worN=4096, fs=rate
    )
    assert np.abs(20 * np.log10(np.abs(response[hz <= 400]))).max() < 0.5
    assert np.abs(response[hz >= 600]).max() < 0.01


@pytest.mark.slow
def test_sixteen_channels_of_24_bits_at_8_khz(tmp_path):
    samples = (noise(16000, 16) - 2048) * np.rint(np.geomspace(1, 8000, 16))
    assert_agrees(recorded(tmp_path / "r.xdf", samples, 8000), 32)
    np.testing.assert_array_equal(myochaos.read(tmp_path / "r.xdf").samples, samples)


@pytest.mark.parametrize(("rate", "top", "notch"), [(1000, 4095, 0), (8000, 2**24 - 1, 0), (3000, 65535, 50)])
@pytest.mark.slow
def test_hard_signals_verify(tmp_path, rate, top, notch):
    """Rounding decides the ties of a periodic or silent signal, so only the random ones must be precise."""
    signals = hard_signals(rate, 3, top)
    samples = np.stack(list(signals.values()), axis=1)
    features = [*FEATURE_NAMES, *OPTIONAL_FEATURES]
    result = myochaos.verify(recorded(tmp_path / "r.xdf", samples, rate, notch=notch, features=features))
    assert (result.checked, result.failures, result.unchecked, result.lost_samples) == (30, (), 0, 0)
    random = [list(signals).index(name) for name in ("two counts", "random rails")]
    assert (result.status[:, random] == "passed").all()


@pytest.mark.parametrize("name", OPTIONAL_FEATURES)
def test_an_optional_feature_agrees_on_noise_and_on_real_emg(data, tmp_path, name):
    emg = myochaos.read(data / "plux/emg_bursts.h5").samples[:9000]
    samples = np.hstack([noise(9000), np.rint(emg / np.abs(emg).max() * 30000)])
    result = myochaos.verify(recorded(tmp_path / "r.xdf", samples, features=["rms", name]))
    assert (result.names, result.agreed) == ((*FEATURE_NAMES, name), 18), result.failures
    assert np.isfinite(result.board[..., -1]).all()


def test_the_mav_of_a_sine_is_its_closed_form_and_a_wrong_one_fails(tmp_path):
    sine = np.rint(1000 * np.sin(2 * np.pi * 113 * np.arange(3000) / 1000))
    with playing(sine, features=["mav"]) as board:
        last = [event for event in board.stream() if isinstance(event, myochaos.Features)][-1]
    assert last.optional == {"mav": pytest.approx(2000 / np.pi, rel=0.002)}
    wrong = edited("myonode/features/mean_absolute_value.py", "2 * excess", "2.01 * excess")
    result = myochaos.verify(recorded(tmp_path / "r.xdf", sine, files=wrong, features=["rms", "mav"]))
    assert [failure["feature"] for failure in result.failures] == ["mav"] * 3


def test_a_dead_channel_has_only_an_rms_and_the_others_go_on(tmp_path):
    samples = noise(3000, 3)
    samples[:, 0] = 100
    samples[1200:, 1] = 4095
    result = myochaos.verify(recorded(tmp_path / "r.xdf", samples))
    assert (result.status == "passed").all()
    for side in (result.board, result.host):
        assert (side[2, :2, 0] < 1e-3).all()
        assert np.isnan(side[2, :2, 1:]).all()
        assert np.isfinite(side[:, 2]).all()


@settings(max_examples=15)
@given(
    st.fixed_dictionaries(
        {
            "window_ms": st.integers(450, 700),
            "hop_ms": st.integers(200, 1200),
            "notch": st.sampled_from([0, 50, 60]),
            "fuzzy_m": st.sampled_from([2, 2, 1, 3, 4]),
            "fuzzy_n": st.sampled_from([2, 2, 1, 2.5, 5]),
            "fuzzy_r": st.floats(0.05, 2),
            "det_m": st.integers(1, 16),
            "det_delay": st.integers(1, 16),
            "det_neighbors": st.integers(1, 200),
        }
    ),
    st.integers(0, 99),
)
@pytest.mark.slow
def test_any_parameters_agree(tmp_path_factory, chosen, seed):
    path = recorded(tmp_path_factory.mktemp("any") / "r.xdf", noise(1500, seed=seed), **chosen)
    assert_agrees(path, (1500 - chosen["window_ms"]) // chosen["hop_ms"] + 1)


@pytest.mark.parametrize("window_ms", [83, 256, 4096])
@pytest.mark.slow
def test_the_shortest_and_longest_windows_agree(tmp_path, window_ms):
    path = recorded(tmp_path / "r.xdf", noise(2 * window_ms), window_ms=window_ms, hop_ms=window_ms)
    assert_agrees(path, 2)


def test_features_that_are_off_are_nan(tmp_path):
    result = myochaos.verify(recorded(tmp_path / "r.xdf", noise(1000), features=["mf", "rms"]))
    assert result.passed
    assert np.isnan(result.board[0, 0]).tolist() == [False, False, True, True]


def test_physical_units_are_quantised_and_come_back(tmp_path):
    volts = (noise(2000, 2) - 2048.5) * [1.7e-6, 3.1e-3]
    assert playback(volts).settings()["bits"] >= 23
    assert_agrees(recorded(tmp_path / "r.xdf", volts), 4)
    assert (
        np.abs(myochaos.read(tmp_path / "r.xdf").samples - volts) <= np.abs(volts).max(axis=0) / 2**23
    ).all()


@pytest.mark.slow
def test_without_viper_the_same_kernels_give_the_same_values(tmp_path):
    samples, plain = noise(1200) - 2048, without_viper(firmware_files())
    assert not any("@micropython.viper" in text for text in plain.values())
    results = [
        myochaos.verify(recorded(tmp_path / "r.xdf", samples, 2000, files, window_ms=300, hop_ms=300))
        for files in (None, plain)
    ]
    assert results[1].passed
    np.testing.assert_array_equal(results[0].board, results[1].board)


@pytest.mark.parametrize("architecture", ["armv6m", "armv7emsp", "xtensawin", "rv32imc", "x64"])
@pytest.mark.slow
def test_the_firmware_compiles_for(architecture):
    from myochaos.device.setup.compiler import ARCHITECTURES, compiled

    files = compiled(architecture)
    assert files["lib/myonode/features/viper/determinism.mpy"][2] >> 2 == ARCHITECTURES.index(architecture)
    assert ("lib/myonode/features/thumb/determinism.mpy" in files) == architecture.startswith("arm")
    assert ("lib/myonode/features/dsp/distances.mpy" in files) == (architecture == "armv7emsp")
