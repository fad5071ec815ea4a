import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks, periodogram

from myochaos import InputError, artefacts

ALL = [getattr(artefacts, name) for name in artefacts.__all__]


@given(st.sampled_from(ALL), st.integers(1, 3000), st.floats(200, 8000), st.integers(0, 99))
def test_each_is_finite_and_repeatable_at_any_length_and_rate(make, n, rate, seed):
    x = make(n, rate, seed=seed)
    assert (x.shape, np.isfinite(x).all()) == ((n,), True)
    assert np.array_equal(x, make(n, rate, seed=seed))


def test_hum_has_the_power_of_each_harmonic_and_no_alias():
    hz, power = periodogram(artefacts.hum(500, 500, 60, (0, 3, 0, 4, 9)), 500)
    assert hz[power > 1e-9].tolist() == [120, 240]
    assert power[power > 1e-9] == pytest.approx([9 / 25, 16 / 25])


def test_heartbeats_have_their_rate_and_size():
    x = artefacts.heartbeats(60_000, 1000, 90)
    peaks = find_peaks(x, 0.5)[0][1:-1]
    assert 60_000 / np.diff(peaks).mean() == pytest.approx(90, rel=0.02)
    assert np.mean([np.ptp(x[at - 100 : at + 100]) for at in peaks]) == pytest.approx(1, rel=0.03)


def test_cable_motion_lies_below_the_emg():
    hz, power = periodogram(x := artefacts.cable_motion(20_000, 1000), 1000)
    assert np.mean(x * x) == pytest.approx(1)
    assert power[hz > 30].sum() < 0.01 * power.sum()


def test_a_pop_decays_in_30_ms():
    x = abs(artefacts.pops(1000, 1000, 0.1))
    assert x[x.argmax() + np.array([-1, 0, 30])] == pytest.approx([0, 1, 1 / np.e])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: artefacts.hum(9, 100, 60), "no amplitude below 50 Hz"),
        (lambda: artefacts.heartbeats(9, 1000, 1e9), "bpm must be at most 240"),
        (lambda: artefacts.cable_motion(9, 40), "rate must be above 40 Hz"),
        (lambda: artefacts.pops(0, 1000), "n must be a whole number"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
