import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import periodogram

from myochaos.features import median_frequency, power_below, rms
from tests.features.literal import band_noise


def test_rms_keeps_the_mean():
    sine = 2 * np.sin(2 * np.pi * np.arange(1000) / 20)
    assert rms(sine) == pytest.approx(np.sqrt(2), rel=1e-14)
    assert rms(sine + 3) == pytest.approx(np.sqrt(11), rel=1e-14)
    assert (rms([-7] * 5), rms([0, 0])) == (7, 0)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_rms_survives_squares_beyond_floating_point(unit):
    assert rms([3 * unit, 4 * unit]) == pytest.approx(np.sqrt(12.5) * unit, rel=1e-14, abs=0)


def test_a_tone_on_a_bin_spreads_over_that_bin():
    tone = np.sin(2 * np.pi * 100 * np.arange(1024) / 1024)
    assert median_frequency(tone, 1024) == pytest.approx(100)
    shares = [power_below(tone, 1024, hz) for hz in (-1, 99.5, 99.75, 100.5, 9999)]
    assert shares == pytest.approx([0, 0, 0.25, 1, 1])


def test_the_nyquist_bin_is_half_as_wide():
    assert median_frequency([1, -1] * 4, rate=8) == pytest.approx(3.75)


@given(st.integers(2, 1200), st.integers(0, 99), st.floats(100, 8000))
def test_half_of_the_periodogram_lies_below_the_median(n, seed, rate):
    x = band_noise(n, seed) + 3
    size = 2 ** int(np.ceil(np.log2(n)))
    centres, power = periodogram(x, rate, nfft=size)
    low, high = (np.clip(centres + side * rate / size, 0, rate / 2) for side in (-0.5, 0.5))
    hz = median_frequency(x, rate)
    assert power @ np.clip((hz - low) / (high - low), 0, 1) / power.sum() == pytest.approx(0.5, abs=1e-9)
    assert power_below(x, rate, hz) == pytest.approx(0.5, abs=1e-9)


def test_a_constant_has_no_share_of_power():
    assert np.isnan(power_below([0.1] * 50, 1000, 100))
