import numpy as np
import pytest
from MFDFA import MFDFA

from myochaos import InputError, mfdfa, spectral_dimension, systems
from tests.features.literal import band_noise

SCALES = [16, 23, 50, 101, 250]


def segment_sizes(x, scale, degree):
    profile, t, count = np.cumsum(x - x.mean()), np.arange(scale), len(x) // scale
    segments = [*profile[: count * scale].reshape(count, -1), *profile[-count * scale :].reshape(count, -1)]
    return np.array([np.std(y - np.polynomial.Polynomial.fit(t, y, degree)(t)) for y in segments])


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_fluctuations_agree_with_the_mfdfa_package(degree):
    x, q = systems.colored_noise(2000), np.array([-5, -1.5, 1, 2, 5])
    _, theirs = MFDFA(x, np.array(SCALES), order=degree, q=q)
    assert mfdfa(x, q, scales=SCALES, degree=degree).curve.y == pytest.approx(theirs.T, rel=1e-7)


def test_order_zero_is_the_geometric_mean_and_h_is_the_slope():
    x = systems.colored_noise(1000)
    expected = [np.mean(np.log(segment_sizes(x, scale, 1))) for scale in SCALES]
    found = mfdfa(x, 0, scales=SCALES, region=(20, 250))
    assert np.log(found.curve.y[0]) == pytest.approx(expected)
    assert found.value == pytest.approx(np.polyfit(np.log(SCALES[1:]), expected[1:], 1)[0])


def test_the_binomial_cascade_has_its_closed_form():
    q = np.array([-5.0, -2, -1, 1, 2, 5])
    tau = -np.log2(0.75**q + 0.25**q)
    found = mfdfa(systems.binomial_cascade(2**16), q, scales=2 ** np.arange(7, 14))
    assert found.reliable and found.value == pytest.approx((1 + tau) / q, abs=0.03)
    assert found.tau == pytest.approx(q * found.value - 1)


@pytest.mark.parametrize("beta", [0, 1, 2])
def test_coloured_noise_has_its_hurst_exponent(beta):
    found = mfdfa(systems.colored_noise(16_000, beta), 2)
    assert found.reliable and found.value == pytest.approx((beta + 1) / 2, abs=0.05)


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: systems.colored_noise(1000, 0, seed=seed),
        lambda seed: systems.colored_noise(2000, 2, seed=seed),
        lambda seed: np.random.default_rng(seed).standard_t(3, 2000),
    ],
    ids=["white", "brown", "heavy tails"],
)
def test_the_width_of_monofractal_noise_is_not_reliable(make):
    found = [mfdfa(make(seed)) for seed in range(20)]
    assert sum(each.reliable for each in found) <= 1
    assert sum("no sign of multifractality" in each.reason for each in found) >= 10


def test_flat_segments_are_dropped_and_counted():
    x = systems.colored_noise(4000, 0)
    x[1000:1070] = 0.3
    found = mfdfa(x, -5, scales=SCALES)
    sizes = [segment_sizes(x, scale, 1) for scale in SCALES]
    assert found.flat_segments.tolist() == [np.sum(size < 1e-9) for size in sizes]
    assert found.flat_segments[0] > 0
    assert found.curve.y[0] == pytest.approx([np.mean(size[size > 1e-9] ** -5) ** -0.2 for size in sizes])


def test_high_passed_noise_has_no_hurst_exponent():
    found = mfdfa(band_noise(8000))
    assert not found.reliable and "hardly grows" in found.reason


@pytest.mark.parametrize(
    ("options", "message"), [({"scales": [4, 8]}, "3 or more"), ({"degree": 6}, "at most 5")]
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        mfdfa(band_noise(500), **options)


@pytest.mark.parametrize("beta", [1.4, 2, 2.6])
def test_the_spectral_dimension_of_a_power_law(beta):
    found = spectral_dimension(systems.colored_noise(16_000, beta), 1000)
    assert found.reliable and found.value == pytest.approx((5 - beta) / 2, abs=0.05)
    assert found.value == pytest.approx((5 - found.beta) / 2)


@pytest.mark.parametrize("x", [band_noise(8000), systems.colored_noise(8000, 0)], ids=["flank", "white"])
def test_a_slope_outside_one_to_two_is_no_dimension(x):
    found = spectral_dimension(x, 1000)
    assert not found.reliable and "outside 1 to 2" in found.reason


def test_a_region_in_hertz_picks_its_part_of_the_spectrum():
    x = systems.colored_noise(60_000, 2) + 0.05 * systems.colored_noise(60_000, 0, seed=1)
    assert spectral_dimension(x, 1000, region=(0.3, 5)).beta == pytest.approx(2, abs=0.2)
    flat = spectral_dimension(x, 1000, region=(200, 500))
    assert flat.beta == pytest.approx(0, abs=0.3)
    assert flat.curve.y[0, -1] == pytest.approx(0.05**2 / 500, rel=0.15)
