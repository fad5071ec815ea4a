"""Force, angles and other inputs beside the EMG are left out, or named as doubtful."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myochaos import Recording, write
from myochaos.io import open_recording
from myochaos.quality import QualityMeter
from tests.io.samples import read_said, said, save

_chance = np.random.default_rng(4)
T = np.arange(3000) / 1000
A, B, C, D = _chance.normal(0, 0.1, (4, len(T))).round(4)
ANGLE = (30 + 20 * np.sin(2 * np.pi * T) + A).round(2)
NOISY_RAMP = (2 * T + B).round(4)


def table(folder, names, columns):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return save(folder, [names, *rows] if names else rows)


def problems(path, **options):
    source, _ = said(open_recording, path, 1000, **options)
    meter = QualityMeter(source.rate, source.channels, source.rails, source.doubts)
    meter.feed(source.load().samples)
    return "\n".join(meter.result().messages())


@pytest.mark.parametrize(
    ("names", "kept", "reason"),
    [
        ("Input 1 (V),EMG 1 (V),EMG 2 (V),Input 2 (V)", (1, 2), "not marked as EMG"),
        ("EMG 1,Soleus,EMG 2,Input", (0, 1, 2), "Input (not marked as EMG)"),
        ("a (mV),b,c (uV),d (V)", (0, 2), "b, d (not marked as EMG)"),
        ("FP1_FX,F1Y,a,b", (2, 3), "FP1_FX, F1Y (motion or force)"),
        ("HandX,HandY,HandZ,a", (3,), "HandX, HandY, HandZ (motion or force)"),
        ("a,b [%MVC],c (deg),d (mmHg)", (0,), "c (motion or force)"),
    ],
)
def test_names_and_units_decide(tmp_path, names, kept, reason):
    columns = A, B, C, D
    path = table(tmp_path, names, columns)
    recording, told = read_said(path, 1000)
    assert_array_equal(recording.samples.T, [columns[index] for index in kept])
    assert reason in told
    assert read_said(path, 1000, channels="1-4")[0].samples.shape == (len(T), 4)


def test_without_names_a_slow_signal_is_left_out_and_can_be_picked(tmp_path):
    path = table(tmp_path, "", [ANGLE, C, D])
    recording, told = read_said(path, 1000)
    assert_array_equal(recording.samples.T, [C, D])
    assert recording.channels == ("ch2", "ch3") and "ch1 (too slow for raw EMG)" in told
    assert_array_equal(read_said(path, 1000, channels=1)[0].samples[:, 0], ANGLE)
    assert "not raw EMG" in problems(path, channels=1)


def test_a_channel_named_as_emg_is_kept_however_slow(tmp_path):
    assert read_said(table(tmp_path, "biceps,triceps", [ANGLE, C]), 1000)[0].channels == ("biceps", "triceps")


@pytest.mark.parametrize("columns", [[NOISY_RAMP], [NOISY_RAMP, C]], ids=["alone", "beside EMG"])
def test_a_noisy_force_is_doubtful(tmp_path, columns):
    path = table(tmp_path, "", columns)
    assert problems(path).startswith("channel ch1: this may not be EMG") and "ch2" not in problems(path)
    assert "ch1 may not be EMG" in read_said(path, 1000)[1]


def test_a_picked_channel_of_another_kind_is_never_without_problems(tmp_path):
    path = table(tmp_path, "EMG,Plate (N)", [A, B])
    assert problems(path) == ""
    assert problems(path, channels="Plate").endswith("marked as motion or force (N)")
    np.savez(tmp_path / "x.npz", emg=A, force=B)
    assert "may not be EMG" in problems(tmp_path / "x.npz", variable="force")


@pytest.mark.slow
def test_no_public_emg_channel_is_left_out_or_doubted(data):
    paths = [*data.glob("3dc/*/*/*.txt"), *data.glob("intensity/*/*.npy")]
    doubts = [doubt for path in paths for doubt in said(open_recording, path, 1000)[0].doubts]
    assert len(doubts) == 6880 and not any(doubts)


@pytest.mark.parametrize("name", ["x.csv", "x.edf", "x.wav", "x.mat", "x.npz"])
def test_our_own_exports_keep_their_unmarked_channels(tmp_path, name):
    said(write, Recording(np.transpose([A, B]), 1000, ("EMG 1", "other arm"), ("mV", "V")), tmp_path / name)
    assert read_said(tmp_path / name)[0].channels == ("EMG 1", "other arm")
