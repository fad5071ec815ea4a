import json
from dataclasses import asdict

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.io import wavfile

from myochaos import artefacts, read
from myochaos.device.virtual.simulation import simulate
from myochaos.errors import InputError, MyochaosWarning
from myochaos.io.recording import Recording, signal_quality
from myochaos.quality import QualityMeter


def emg(seconds=10.0, seed=0):
    noise = np.random.default_rng(seed).standard_normal(round(seconds * 1000))
    x = signal.sosfilt(signal.butter(2, (30, 200), "bandpass", fs=1000, output="sos"), noise)
    return x / x.std()


def judge(x, rate=1000, rails=None):
    return signal_quality(
        Recording(np.asarray(x, float).reshape(-1, 1), rate, ("biceps",), ("",), rails=rails)
    )


def kinds(quality):
    return [p.kind for p in quality.problems] + [p.kind for c in quality.channels for p in c.problems]


@pytest.mark.parametrize("seconds", [0.3, 1, 2, 20])
@pytest.mark.slow
def test_ordinary_emg_raises_no_alarm(seconds):
    for seed in range(50):
        x = emg(seconds, seed)
        assert kinds(judge(x * 1e-6)) == kinds(judge(np.rint(2048 + 30 * x))) == []


@pytest.mark.slow
def test_the_simulation_and_a_drifting_offset_raise_no_alarm():
    assert signal_quality(simulate(2000, 4)).messages() == []
    assert kinds(judge(emg() + np.linspace(0, 500, 10_000))) == []


def test_clipping_is_counted_with_or_without_known_rails():
    x = emg()
    assert judge(x.clip(-2, 2.5)).channels[0].clipped_samples == np.sum((x <= -2) | (x >= 2.5))
    x[5] = 100
    assert kinds(judge(x, rails=((-100, 100),))) == ["clipping"]


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_is_named_with_its_share(mains):
    quality = judge(emg() + np.sin(2 * np.pi * (mains + 0.1) * np.arange(10_000) / 1000))
    assert quality.channels[0].hum_hz == mains
    assert quality.channels[0].hum_share == pytest.approx(0.5 / 1.5, abs=0.03)
    with pytest.warns(MyochaosWarning, match=f"channel biceps: mains hum at {mains} Hz"):
        quality.warn()


def test_harmonics_that_dominate_the_rest_are_named():
    x = emg(20) * np.repeat([0.1, 2], 10_000) + 0.2 * artefacts.hum(20_000, 1000, 60, (0, 1, 0, 1))
    (channel,) = judge(x).channels
    assert (channel.hum_hz, channel.hum_share) == (60, pytest.approx(0.04 / 2.045, abs=0.005))
    assert "at 120 and 240 Hz" in channel.problems[0].text


@pytest.mark.parametrize(("bpm", "seconds"), [(45, 100), (70, 8), (160, 20)])
def test_heartbeats_are_named_with_their_rate(bpm, seconds):
    quality = judge(emg(seconds) + 10 * artefacts.heartbeats(seconds * 1000, 1000, bpm))
    assert kinds(quality) == ["heartbeats"]
    assert quality.channels[0].heart_rate == pytest.approx(bpm, rel=0.05)


def test_steps_and_a_motor_unit_are_not_heartbeats():
    index = np.arange(30_000)
    steps = emg(30) * np.where(index % 1000 < 80, 30, 1)
    unit = emg(30) + np.convolve(index % 200 == 0, 100 * np.diff(signal.windows.gaussian(41, 4)), "same")
    assert [judge(x).channels[0].heart_rate for x in (steps, unit)] == [None, None]


def test_motion_is_named_until_it_is_filtered_out_and_a_tired_muscle_is_not():
    meter = QualityMeter(1000, ["a"])
    meter.feed((emg() + 4 * artefacts.cable_motion(10_000, 1000))[:, None])
    assert (kinds(meter.result()), kinds(meter.result(high_pass=40))) == (["motion"], [])
    tired = signal.sosfilt(
        signal.butter(2, (22, 50), "band", fs=1000, output="sos"),
        np.random.default_rng(0).normal(size=20_000),
    )
    assert kinds(judge(tired)) == []


def test_the_steady_noise_of_a_channel_at_rest_is_not_motion():
    noise = signal.lfilter([1], [1, -0.96], np.random.default_rng(0).normal(size=10_000))
    assert kinds(judge(noise)) == []
    assert kinds(judge(noise * np.repeat([1, 4], 5000))) == ["motion"]


@pytest.mark.filterwarnings("ignore:left out")
def test_contamination_in_public_recordings(data):
    def found(name, rate=None):
        channels = signal_quality(read(data / name, rate)).channels
        return [[problem.kind for problem in channel.problems] for channel in channels]

    assert found("emggo/bursts_with_ecg.mat") == [["heartbeats"]]
    assert found("hum/harmonics.txt", 1000)[0] == ["hum"]
    assert ["motion" in each for each in found("lower-limb/2Amar.txt", 1000)] == [True, False, True, False]
    assert found("gait/walk.csv") == [[]] * 13


def test_envelopes_are_told_from_raw_emg():
    rectified = np.abs(emg() * (1.1 + np.sin(np.arange(10_000) / 300)))
    assert kinds(judge(rectified)) == ["envelope"]
    assert kinds(judge(5 + signal.sosfiltfilt(signal.butter(2, 5, fs=1000, output="sos"), rectified))) == [
        "envelope"
    ]


def test_dead_flat_weak_and_slow_channels():
    assert judge(np.full(3000, 7)).channels[0].dead
    assert kinds(judge(np.zeros(3000), rails=((0, 4095),))) == ["flat"]
    assert judge(np.full(3000, np.nan)).messages() == ["channel biceps: it holds no samples"]
    x = emg()
    x[2000:5000] = 0
    assert (judge(x).channels[0].flat_s, judge(x).channels[0].dead) == (3, False)
    assert kinds(judge(np.rint(2 * emg()))) == ["weak"]
    assert kinds(judge(emg(), rate=500)) == ["low_rate"]


def test_the_spectrum_is_welchs():
    x, meter = emg(), QualityMeter(1000, ["a"])
    meter.feed(x[:, None])
    expected = signal.welch(x, 1000, nperseg=1000, noverlap=0, detrend="linear")
    for ours, theirs in zip(meter.spectra()[0], expected, strict=True):
        np.testing.assert_allclose(ours[1:-1], theirs[1:-1], rtol=1e-6)


@given(st.lists(st.integers(0, 4000), max_size=6), st.lists(st.integers(0, 3990), max_size=4))
@pytest.mark.slow
def test_cuts_change_nothing_and_gaps_are_counted(cuts, holes):
    x = np.rint(40 * emg(4)).clip(-90, 90)
    for start in holes:
        x[start : start + 10] = np.nan
    meter = QualityMeter(1000, ["biceps"])
    for piece in np.split(x[:, None], sorted(cuts)):
        meter.feed(piece)
    (cut,), (whole,) = asdict(meter.result())["channels"], asdict(judge(x))["channels"]
    assert cut.pop("problems") == whole.pop("problems")
    assert cut == pytest.approx(whole)
    assert cut["missing_samples"] == np.isnan(x).sum()
    assert cut["gaps"] == np.sum(np.diff(np.isnan(x).astype(int), prepend=0) == 1)
    json.dumps(asdict(meter.result()), allow_nan=False)


def test_a_piece_of_the_wrong_width_is_refused():
    with pytest.raises(InputError, match=r"shape \(n, 2\)"):
        QualityMeter(1000, ["a", "b"]).feed(np.zeros((5, 3)))


@pytest.mark.filterwarnings("ignore:Reached EOF")
def test_public_recordings(data):
    def plux(name):
        with h5py.File(data / "plux" / name) as file:
            (device,) = file.values()
            return next(values[:] for key, values in device["raw"].items() if key.startswith("channel"))

    assert kinds(judge(plux("emg_fatigue.h5"))) == ["clipping"]
    assert kinds(judge(plux("emg_bursts.h5"))) == []
    assert kinds(judge(np.loadtxt(data / "biosppy" / "emg.txt"))) == ["weak"]
    for name, expected in (("pulse_max", ["clipping"]), ("pulse_1", [])):
        rate, x = wavfile.read(data / "wav" / f"{name}.wav")
        assert kinds(judge(x, rate)) == expected
