"""Logs whose time stamps jitter or skip, as those of an Arduino do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from myochaos.io.timing import skips, stamps
from tests.io import samples
from tests.io.samples import read_said, save

X = np.random.default_rng(3).normal(512, 80, 3000).round()


def log(folder, stamps, name="time (s)", marker_row=None):
    rows = [
        f"{t:.6f},{x},{'grip' * (i == marker_row)}" for i, (t, x) in enumerate(zip(stamps, X, strict=True))
    ]
    return save(folder, [f"{name},emg,marker", *rows])


def steps_with_skips(seed, share, jitter=0.0):
    """In samples: mostly 1, and sometimes 2 or 3."""
    chance = np.random.default_rng(seed)
    steps = 1 + (chance.random(len(X)) < share) * chance.integers(1, 3, len(X))
    return steps + chance.uniform(-jitter, jitter, len(X))


@settings(max_examples=25, derandomize=True)
@given(
    seed=st.integers(0, 999),
    share=st.sampled_from([0.003, 0.03, 0.2]),
    jitter=st.sampled_from([0, 0.05, 0.3]),
)
@pytest.mark.slow
def test_jitter_and_short_skips_leave_no_gap(tmp_path_factory, seed, share, jitter):
    times = np.cumsum(steps_with_skips(seed, share, jitter)) / 1000
    recording, told = read_said(log(tmp_path_factory.getbasetemp(), times))
    assert_array_equal(recording.samples[:, 0], X)
    assert recording.rate == pytest.approx((len(X) - 1) / np.ptp(times), rel=0.02)
    assert "uneven" in told and "evenly spaced" in told


def test_a_long_pause_stays_a_gap_and_a_marker_stays_at_its_row(tmp_path):
    times = (np.cumsum(steps_with_skips(1, 0.03)) + 500 * (np.arange(len(X)) >= 1000)) / 1000
    path = log(tmp_path, times, marker_row=2000)
    recording, told = read_said(path)
    column = recording.samples[:, 0]
    missing = np.flatnonzero(np.isnan(column))
    assert_array_equal(np.delete(column, missing), X)
    assert_array_equal(missing, 1000 + np.arange(len(missing)))
    assert len(missing) / recording.rate == pytest.approx(0.5, abs=0.003)
    assert recording.markers == ((pytest.approx((2000 + len(missing)) / recording.rate), "grip"),)
    assert "Longer pauses (1) stay gaps, unless `evenly_spaced=True`" in told

    recording, told = read_said(path, evenly_spaced=True)
    assert_array_equal(recording.samples[:, 0], X)
    assert recording.markers == ((pytest.approx(2000 / recording.rate), "grip"),)
    assert "as asked" in told


@pytest.mark.parametrize("name", ["time", "sample"])
def test_millisecond_stamps_with_skips_take_the_given_rate(tmp_path, name):
    recording, told = read_said(log(tmp_path, np.cumsum(steps_with_skips(2, 0.04)), name), 1000)
    assert_array_equal(recording.samples[:, 0], X)
    assert recording.rate == 1000 and "up to 2 samples" in told


def test_the_regular_stalls_of_a_memory_card_are_closed(tmp_path):
    times = (np.arange(len(X)) + 8 * (np.arange(len(X)) // 128)) / 1000
    recording, told = read_said(log(tmp_path, times))
    assert_array_equal(recording.samples[:, 0], X)
    assert "23 skips of up to 8 samples" in told


def test_frequent_long_gaps_name_the_option(tmp_path):
    times = (np.arange(len(X)) + 50 * (np.arange(len(X)) // 200)) / 1000
    recording, told = read_said(log(tmp_path, times))
    assert np.isnan(recording.samples).sum() == 14 * 50 and "`evenly_spaced=True`" in told


def test_a_sample_that_a_device_counted_as_lost_stays_a_gap(tmp_path):
    lines = samples.vicon()
    del lines[-300]
    assert np.isnan(read_said(save(tmp_path, lines))[0].samples[100]).all()
    recording, _ = read_said(save(tmp_path, lines), evenly_spaced=True)
    assert_array_equal(recording.samples, np.delete(samples.VOLTS, 100, axis=0))
    assert recording.markers == ((pytest.approx(0.249), "Left Foot Strike"),)


@pytest.mark.parametrize("name", ["time (ms)", "sample"])
@pytest.mark.parametrize("row", [499, 500, 501, 749, 750, 751])
def test_a_gap_is_found_at_the_border_of_a_block(tmp_path, monkeypatch, name, row):
    monkeypatch.setattr(stamps, "BLOCK_ROWS", 900)
    monkeypatch.setattr(skips, "BLOCK_ROWS", 500)
    recording, _ = read_said(log(tmp_path, np.arange(len(X)) + 7 * (np.arange(len(X)) >= row), name), 1000)
    assert_array_equal(recording.samples[:, 0], np.insert(X, [row] * 7, np.nan))
