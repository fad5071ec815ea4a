import csv
import io

import numpy as np
import pytest

import myochaos
from tests.boards import noise, recorded
from tests.io.samples import plain, save


def rows_of(done):
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("start_s,channel,rms,mf,fuzzyen,det\n")
    return list(csv.reader(io.StringIO(done.stdout)))[1:]


def test_a_tone_a_gap_and_a_dead_channel(tmp_path, cli):
    x = 2048 + 100 * np.sin(2 * np.pi * 123 * np.arange(12_000) / 2000)
    x[7000] = np.nan
    path = save(tmp_path, ['"a,""b""",=1+1', *(f"{value},5" for value in x)])
    done = cli("features", path, "--rate", 2000, "--window", 0.5, "--hop", 1, "--start", 0.25)
    rows = rows_of(done)
    assert [row[:2] for row in rows] == [[f"{s}.25", name] for s in range(6) for name in ('a,"b"', "'=1+1")]
    live, dead = (np.array([row[2:] for row in rows[first::2]], float) for first in (0, 1))
    assert np.isnan(live[3]).all()
    np.testing.assert_allclose(np.delete(live, 3, axis=0)[:, :2], [[100 / np.sqrt(2), 123]] * 5, rtol=0.02)
    assert (dead[:, 0] < 1e-9).all() and np.isnan(dead[:, 1:]).all()
    assert "1 of 6 windows, the first at 3.25 s, touch a gap" in done.stderr and "are flat" in done.stderr


def test_our_own_recording_agrees_with_its_board(tmp_path, cli):
    path = recorded(tmp_path / "x.xdf", noise(4000, 2), notch=50)
    values = np.array([row[2:] for row in rows_of(cli("features", path))], float)
    board = myochaos.verify(path).board.reshape(-1, 4)
    assert values[:, 0] == pytest.approx(board[:, 0], rel=0.002)
    assert values[:, 2:] == pytest.approx(board[:, 2:], abs=0.005)


@pytest.mark.slow
def test_a_log_with_pauses_and_a_picked_force(tmp_path, cli):
    x = np.random.default_rng(0).normal(size=2000)
    path = save(tmp_path, ["time (ms),Grip (N)", *(f"{i + i // 100 * 50},{x[i]}" for i in range(2000))])
    done = cli("features", path, "--channels", "Grip", "--evenly-spaced")
    values = np.array([row[2:] for row in rows_of(done)], float)
    assert values.shape == (2, 4) and np.isfinite(values).all()
    assert "Grip: this may not be EMG" in done.stderr


def test_a_file_shorter_than_a_window(tmp_path, cli):
    done = cli("features", save(tmp_path, plain()))
    assert (done.returncode, done.stdout) == (2, "")
    assert "0.4 s long" in done.stderr and "--window" in done.stderr


def bursts(folder, name, amplitudes):
    """A tone of 113 Hz from second 1 to 3 of every 4, over noise."""
    t = np.arange(4000 * len(amplitudes)) / 1000
    level = np.where(abs(t % 4 - 2) < 1, np.repeat(amplitudes, 4000), 0)
    np.save(folder / name, level * np.sin(2 * np.pi * 113 * t) + np.random.default_rng(0).normal(size=len(t)))
    return folder / name


def test_a_row_for_each_contraction_in_percent_mvc(tmp_path, cli):
    trial, reference = bursts(tmp_path, "trial.npy", [100, 300]), bursts(tmp_path, "mvc.npy", [400])
    options = "--per", "contraction", "--features", "mav,mnf", "--mvc", reference, "--start", 0.5
    done = cli("features", trial, "--rate", 1000, *options)
    header, *rows = csv.reader(io.StringIO(done.stdout))
    assert header == ["start_s", "duration_s", "channel", "mav", "mnf", "rms_mvc"]
    expected = [[1, 2, 200 / np.pi, 113, 25], [5, 2, 600 / np.pi, 113, 75]]
    np.testing.assert_allclose(np.delete(rows, 2, axis=1).astype(float), expected, rtol=0.03)


def test_the_envelope_in_percent_mvc(tmp_path, cli):
    trial, reference = bursts(tmp_path, "trial.npy", [100]), bursts(tmp_path, "mvc.npy", [400])
    lines = cli("envelope", trial, "--rate", 1000, "--mvc", reference, "--hop", 2).stdout.splitlines()
    assert lines[0].endswith("(% MVC)")
    np.testing.assert_allclose(np.loadtxt(lines[1:], delimiter=","), [[0, 0.3], [2, 25]], atol=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--features", "rms,iemg"), "--features must be all, or any of rms, mf"),
        (("--per", "contraction", "--hop", 1), "--hop is for"),
    ],
)
def test_options_that_make_no_sense_are_named(options, message, tmp_path, cli):
    done = cli("features", save(tmp_path, plain()), *options)
    assert done.returncode == 2 and message in done.stderr
