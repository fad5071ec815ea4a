"""Onsets and offsets, on signals whose contractions are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myochaos import InputError, MyochaosWarning, artefacts, contractions, read
from tests.features.literal import band_noise

RATE = 1000


def gated(edges, seconds=8, gain=10, rate=RATE, seed=0):
    t = np.arange(seconds * rate) / rate
    inside = np.any([(t >= onset) & (t < offset) for onset, offset in edges], axis=0)
    return np.random.default_rng(seed).normal(size=len(t)) * np.where(inside, gain, 1)


@pytest.mark.parametrize(
    "edges",
    [[(1, 2), (4, 6.5)], [(0, 2), (4, 5)], [(1, 2), (6, 8)], [(0, 3.5), (4, 8)]],
    ids=["inside", "from the first sample", "to the last sample", "little rest"],
)
@pytest.mark.parametrize("rate", [500, 1000, 4000])
def test_edges_are_found_to_a_few_samples(edges, rate):
    assert contractions(gated(edges, rate=rate), rate) == pytest.approx(np.array(edges), abs=0.015)


@settings(max_examples=15)
@given(st.lists(st.floats(0.5, 1.4), min_size=4, max_size=8), st.floats(-20, 20), st.integers(0, 99))
def test_any_schedule_unit_and_offset(lengths, exponent, seed):
    edges = np.cumsum(lengths[: len(lengths) // 2 * 2]).reshape(-1, 2)
    x = (gated(edges, 12, seed=seed) + 2048) * 10**exponent
    assert contractions(x, RATE) == pytest.approx(edges, abs=0.03)


@pytest.mark.parametrize("hz", [49.9, 60])
def test_hum_above_the_contractions_does_not_hide_them(hz):
    x = gated([(1, 2), (4, 6)]) + 30 * np.sin(2 * np.pi * hz * np.arange(8000) / RATE)
    assert contractions(x, RATE) == pytest.approx(np.array([(1, 2), (4, 6)]), abs=0.03)


def test_a_short_gap_neither_splits_a_contraction_nor_makes_one():
    x = gated([(1, 3), (6, 7)])
    x[2000:2300] = x[4000:4500] = np.nan
    assert contractions(x, RATE) == pytest.approx(np.array([(1, 3), (6, 7)]), abs=0.015)


def test_short_bursts_and_pauses_count_only_if_asked_for():
    x = gated([(1, 2), (2.1, 3), (5, 5.04)])
    assert contractions(x, RATE) == pytest.approx(np.array([(1, 3)]), abs=0.015)
    assert len(contractions(x, RATE, min_duration=0.03, min_rest=0.05)) == 3


@pytest.mark.parametrize(
    ("artefact", "size"), [(artefacts.heartbeats, 200), (artefacts.cable_motion, 60), (artefacts.pops, 100)]
)
def test_artefacts_are_not_contractions(artefact, size):
    edges = np.array([(1, 2), (6, 7.5), (12, 13), (17, 18)])
    x = gated(edges, 20, gain=20) + size * artefact(20_000, RATE)
    assert contractions(x, RATE) == pytest.approx(edges, abs=0.15)


def test_the_bursts_among_recorded_heartbeats(data):
    recording = read(data / "emggo" / "bursts_with_ecg.mat")
    assert len(contractions(recording.samples, recording.rate)) == pytest.approx(56, rel=0.1)


def test_the_short_pauses_of_a_rhythm_count_unless_longer_ones_are_asked_for():
    edges = 1 + 0.4 * np.arange(70)[:, None] + (0, 0.25)
    assert contractions(gated(edges, 30), RATE) == pytest.approx(edges, abs=0.015)
    assert len(contractions(gated(edges, 30), RATE, min_rest=0.3)) == 1


@pytest.mark.parametrize(
    ("x", "reason"),
    [
        (band_noise(20_000), "level is steady"),
        (np.ones(2000), "constant"),
        (np.full(2000, np.nan), "missing"),
    ],
)
def test_with_no_contraction_a_warning_says_why(x, reason):
    with pytest.warns(MyochaosWarning, match=reason):
        assert contractions(x, RATE).shape == (0, 2)


@pytest.mark.parametrize(
    ("x", "rate", "message"),
    [
        (np.ones((2000, 2)), RATE, "one channel"),
        (np.ones(50), RATE, "300 samples"),
        (np.ones(900), 0, "rate"),
    ],
)
def test_bad_input_is_named(x, rate, message):
    with pytest.raises(InputError, match=message):
        contractions(x, rate)


@pytest.mark.parametrize(("name", "count"), [("emg_bursts.h5", 9), ("emg_fatigue.h5", 30)])
def test_the_plux_recordings(data, name, count):
    recording = read(data / "plux" / name)
    assert len(contractions(recording.samples, recording.rate)) == count
