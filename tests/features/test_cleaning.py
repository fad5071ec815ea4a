"""`remove_ecg` and `remove_hum`. The expected signal is always the one to which the artefact was added."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from myochaos import InputError, artefacts, condition, median_frequency, read, remove_ecg, remove_hum
from myochaos.features.cleaning.removal import Remover


def emg(seconds=30, rate=1000, seed=0):
    noise = np.random.default_rng(seed).standard_normal(round(seconds * rate))
    x = signal.sosfilt(signal.butter(2, (30, min(160, 0.45 * rate)), "band", fs=rate, output="sos"), noise)
    return x / x.std()


def is_restored(found, true, rate=1000):
    """Whether MF is within 1 Hz and RMS within 3 %."""
    found, true = (condition(x, max(rate, 1000))[0] for x in (found, true))
    hz = abs(median_frequency(found, 1000) - median_frequency(true, 1000))
    return hz <= 1 and abs(found.std() / true.std() - 1) <= 0.03


@settings(max_examples=10)
@given(st.floats(3, 30), st.floats(45, 110), st.sampled_from([1000, 2048]), st.integers(0, 99))
@pytest.mark.slow
def test_any_ecg_is_removed(size, bpm, rate, seed):
    x = emg(rate=rate, seed=seed)
    dirty = x + (-1) ** seed * size * artefacts.heartbeats(len(x), rate, bpm, seed=seed)
    assert is_restored(remove_ecg(dirty, rate), x, rate)


@pytest.mark.parametrize(("lead", "size"), [(0, 10), (1, 10), (1, 30), (2, 10)])
def test_a_recorded_ecg_is_removed_from_recorded_emg(data, lead, size):
    x = read(data / "plux" / "emg_fatigue.h5").samples[40_000:78_000, 0]
    ecg = np.load(data / "ecg" / "three_leads.npy")[:38_000, lead].astype(float)
    dirty = x + ecg * size * x.std() / np.median(np.ptp(ecg.reshape(-1, 1000), axis=1))
    assert not is_restored(dirty, x)
    assert is_restored(remove_ecg(dirty, 1000), x)


@settings(max_examples=10)
@given(st.sampled_from([50, 60]), st.floats(-1, 1), st.floats(0.5, 30), st.integers(0, 99))
def test_hum_off_its_frequency_is_removed_with_its_harmonics(mains, offset, size, seed):
    x = emg(20, seed=seed)
    hum = size * artefacts.hum(len(x), 1000, mains + offset, (seed % 2, 1, 0.5, 0.5), seed=seed)
    assert (remove_hum(x + hum, 1000) - x).std() < 0.15


def test_a_burst_does_not_ring_into_the_rest():
    x = emg(10) * np.repeat([1, 1, 100, 1, 1], 2000)
    error = remove_hum(x + 5 * artefacts.hum(len(x), 1000), 1000) - x
    assert error[6000:6300].std() < 0.3


def test_the_recorded_harmonics_are_removed(data):
    x = read(data / "hum" / "harmonics.txt", 1000, channels="1").samples[:, 0]
    for y, is_clean in ((x, False), (remove_hum(x, 1000), True)):
        power = signal.welch(y[72_000:], 1000, nperseg=1000)[1]
        assert [power[hz] < 3 * power[hz + 5] for hz in (120, 240)] == [is_clean] * 2


@pytest.mark.parametrize("remove", [remove_ecg, remove_hum])
def test_a_clean_signal_is_returned_as_it_is(data, remove):
    names = "plux/emg_fatigue.h5", "plux/emg_bursts.h5", "gait/walk.csv"
    for x in (emg(), np.zeros(5000), np.full(5000, np.nan), *(read(data / name).samples for name in names)):
        np.testing.assert_array_equal(remove(x, 1000), x)


def test_epochs_join_and_gaps_flat_runs_and_the_offset_stay_whatever_the_blocks():
    x = np.stack([emg(80), emg(80, seed=1)], axis=1) + 2048
    dirty = x.copy()
    dirty[:, 0] += 15 * artefacts.heartbeats(len(x), 1000) + 3 * artefacts.hum(len(x), 1000)
    dirty[10_000:11_000], dirty[50_000:51_000] = np.nan, 2048
    whole, cut = (
        np.concatenate(list(Remover(["hum", "ecg"], 1000, 2).cleaned(np.array_split(dirty, parts))))
        for parts in (1, 17)
    )
    np.testing.assert_array_equal(cut, whole)
    np.testing.assert_array_equal(whole[:, 1], dirty[:, 1])
    np.testing.assert_array_equal(np.isnan(whole), np.isnan(dirty))
    assert (whole[50_000:51_000] == 2048).all()
    assert (whole - x)[25_000:35_000, 0].std() < 0.3
    assert whole[25_000:35_000, 0].mean() == pytest.approx(2048, abs=2)


def test_a_long_stream_is_cleaned_as_it_comes():
    seconds = iter(np.zeros((3600, 1000, 1)))
    next(Remover(["ecg"], 1000, 1).cleaned(seconds))
    assert len(list(seconds)) > 3500


@pytest.mark.parametrize(
    ("remove", "n", "rate", "message"),
    [(remove_ecg, 3000, 1000, "at least 4 s; got 3 s"), (remove_hum, 3000, 100, "above 110 Hz")],
)
def test_bad_input_is_named(remove, n, rate, message):
    with pytest.raises(InputError, match=message):
        remove(np.zeros(n), rate)
