"""A value outside its meaningful range stays as it is, and comes with a reason or a warning."""

import math
import re
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myochaos as mc
from myochaos import MyochaosWarning, features, systems
from myochaos.fractal._ranges import check_ranges
from myochaos.learn.model import model_from
from tests.features.literal import band_noise
from tests.learn.test_model import VERSION_1

pytestmark = pytest.mark.filterwarnings("error")


def awkward(n):
    t, white = np.arange(n), np.random.default_rng(n).normal(size=n)
    return {
        "white": white,
        "sine": np.sin(0.3 * t),
        "period 20": np.sin(np.pi * t / 10),
        "period 3": t % 3,
        "alternating": t % 2,
        "spike": t == n // 2,
        "noise and spike": white + 300 * (t == n // 2),
        "rare counts": white > 1,
        "dropout": white * (abs(t - n / 2) > n / 8),
        "ramp": t,
        "step": white + 100 * (t > n // 2),
        "chirp": np.sin(0.5 * t * t / n),
        "hum": 30 * np.sin(np.pi * t / 10) + white,
        "henon": systems.henon(n),
        "coarse lorenz": np.rint(systems.lorenz(n, 0.05)),
    }


LONG = awkward(2000)


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MyochaosWarning)
        return function(*arguments, **options), " ".join(str(each.message) for each in caught)


@given(
    st.sampled_from(sorted(LONG)),
    st.integers(12, 150),
    st.integers(1, 5),
    st.sampled_from([0.001, 0.2, 5]),
    st.sampled_from(["sample", "approximate", "fuzzy"]),
)
def test_an_entropy_is_in_its_range_or_has_a_warning(name, n, m, r, kind):
    x = awkward(n)[name]
    for value, words in (
        with_warnings(getattr(mc, f"{kind}_entropy"), x, m, r),
        with_warnings(mc.multiscale_entropy, x, [1], kind, m=m, r=r),
    ):
        assert bool(0 <= value <= math.log((n - m) * (n - m - 1) / 2) + 1e-12) == (not words)


def test_a_negative_entropy_is_not_clipped():
    """Each of the 11 templates of length 2, and of the 10 of length 3, matches only itself."""
    with pytest.warns(MyochaosWarning, match="approximate entropy is below 0") as caught:
        assert mc.approximate_entropy(np.arange(12)) == pytest.approx(math.log(10 / 11))
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(MyochaosWarning, match="at scale 1, 2, approximate entropy is below 0"):
        assert mc.multiscale_entropy(np.arange(12), 2, "approximate") == pytest.approx(
            np.log([10 / 11, 4 / 5])
        )
    with pytest.warns(MyochaosWarning, match="fuzzy entropy is below 0"):
        assert mc.fuzzy_entropy(np.arange(120) % 3, m=3) < 0


@pytest.mark.parametrize(
    ("name", "end", "hz"), [("ramp", "bottom", 0), ("step", "bottom", 0), ("alternating", "top", 500)]
)
def test_a_median_frequency_at_an_end_of_the_spectrum_has_a_warning(name, end, hz):
    with pytest.warns(MyochaosWarning, match=f"at the {end} of the spectrum"):
        assert mc.median_frequency(LONG[name], 1000) == pytest.approx(hz, abs=0.75)
    assert features.measure(LONG[name], 1000, names=["mf"])[1] == pytest.approx(hz, abs=0.75)


@pytest.mark.parametrize("cycles", [2, 100, 510])
def test_a_tone_inside_the_spectrum_has_none(cycles):
    x = np.sin(2 * np.pi * cycles * np.arange(1024) / 1024)
    assert mc.median_frequency(x, 1024) == pytest.approx(cycles)


@pytest.mark.parametrize(
    ("second", "parameters", "fault"),
    [
        (LONG["alternating"], {}, "top of the spectrum.*column 2 of 2, 0 s in"),
        (LONG["period 3"], {"fuzzy_m": 3}, "below 0.*column 2 of 2, 0.5 s in"),
        (LONG["white"], {"fuzzy_r": 1e-9}, "above the most.*column 1 of 2, 0 s in"),
        (LONG["white"], {"fuzzy_m": 30, "fuzzy_n": 1e4, "fuzzy_r": 1e-300}, "above the most"),
    ],
)
def test_windows_warn_once_and_name_the_place(second, parameters, fault):
    samples = np.c_[band_noise(2000), second]
    with pytest.warns(MyochaosWarning, match=fault) as caught:
        mc.window_features(samples, 1000, 0.5, parameters=features.Parameters(**parameters))
    assert len(caught) == 1


@pytest.mark.slow
def test_real_emg_has_no_such_warning(data):
    recording = mc.read(data / "plux/emg_fatigue.h5")
    for window in (0.1, 1):
        found = mc.window_features(recording.samples, recording.rate, window, names=["mf", "fuzzyen"])
        assert np.isfinite(found.values[..., 1:3]).all()


@pytest.mark.parametrize("function", [mc.recurrence_quantification, mc.recurrence_plot])
def test_a_recurrence_rate_that_ties_overshoot_has_a_warning(function):
    """The two levels have 100 samples each: 2 * 4950 of the 19900 pairs are at distance 0."""
    with pytest.warns(MyochaosWarning, match=r"49\.7 % of the pairs recur, and 5 % were asked for"):
        function(np.arange(200) // 100, m=1, recurrence_rate=0.05)
    assert not with_warnings(function, band_noise(200), m=1, recurrence_rate=0.05, main_diagonal=True)[1]


def test_undefined_sums_and_spectra_have_a_warning():
    with pytest.warns(MyochaosWarning, match=r"no pair of points lies within the radius 0\.5"):
        assert np.isnan(mc.correlation_sums([0, 1, 2, 3], 1, 1, [0.5, 3], q=0)).tolist() == [[True, False]]
    with pytest.warns(MyochaosWarning, match="constant"):
        assert np.isnan(mc.delay_components(np.ones(50)).spectrum).all()
    assert mc.denoise(np.ones(50)) == pytest.approx(1)


SPECTRA = {
    "dq at m=1": (partial(mc.generalized_dimensions, m=1, delay=1, q=[-5, 0, 2, 5]), 1),
    "dq": (partial(mc.generalized_dimensions, m=2, delay=1), 2),
    "boxes": (partial(mc.box_dimensions, m=2, delay=1), 2),
    "mfdfa": (mc.mfdfa, None),
}


@pytest.mark.parametrize("name", LONG)
@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.slow
def test_a_reliable_spectrum_is_a_possible_one_or_says_by_how_much_it_is_not(spectrum, name):
    function, m = SPECTRA[spectrum]
    found = function(LONG[name])
    rises = (found.value - found.value[:, None])[np.triu_indices(len(found.q))]
    support = found.value[found.q == 0][0] if m else 1
    slopes = max(rises.max(), -found.value.min(), found.value[found.q >= 0].max() - m if m else 0)
    legendre = max(-found.alpha.min(), -found.f.min(), found.f.max() - support)
    if found.reliable:
        assert slopes <= 0.1 and legendre <= 0.25
        assert ("within the scatter" in found.reason) == (max(slopes, legendre) > 1e-9)
    else:
        assert found.reason


@pytest.mark.parametrize(
    ("q", "values", "m", "reliable", "words"),
    [
        ([0, 2, 5], [1.3, 1.2, 1.1], 2, True, "fitted$"),
        ([-5, 0, 2], [2.4, 1.9, 1.2], 2, True, "fitted$"),
        ([5, 0], [1.25, 1.3], 2, True, "scatter of a fit, Dq rises by 0.05 from q=2 to q=5"),
        ([-20], [0.7], 2, False, "Dq rises by 0.5 from q=-20 to q=2"),
        ([0], [2.3], 2, False, "exceeds the embedding dimension of 2, with 2.30 at q=0"),
        ([9], [-0.2], None, False, r"h\(q\) falls below 0, to -0.2 at q=9"),
        ([9], [np.nan], None, False, "lacks a value at q=9"),
        ([5, 6], [1.1, 0.1], None, False, "alpha"),
        ([4, 5], [1.1, 1.0], None, False, r"f\(alpha\) leaves its range of 0 to 1, with -1 at"),
    ],
)
def test_each_impossible_spectrum_is_named(q, values, m, reliable, words):
    q, values = np.array(q, float), np.array(values)
    tau = (q - 1) * values if m else q * values - 1
    alpha = np.gradient(tau, q) if len(q) > 1 else q * np.nan
    base = replace(mc.mfdfa(LONG["white"]), reliable=True, reason="fitted")
    found = check_ranges(
        replace(base, q=q, value=values, tau=tau, alpha=alpha, f=q * alpha - tau), (2, 1.2), m
    )
    assert found.reliable == reliable and found.value is values
    assert re.search(words, found.reason)


def test_the_binomial_cascade_keeps_exponents_above_1_and_its_whole_spectrum():
    found = mc.mfdfa(systems.binomial_cascade(2**14), scales=2 ** np.arange(7, 12))
    assert found.reliable and found.value[0] == pytest.approx(
        (1 - np.log2(0.75**-5 + 0.25**-5)) / -5, abs=0.1
    )


LORENZ = systems.lorenz(3000, 0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mc.mutual_information_delay(LONG["alternating"]), "level from delay 1"),
        (lambda: mc.autocorrelation_delay(LONG["sine"], region=(8, 10)), "before the region"),
        (lambda: mc.cao_dimension(LONG["white"] > 0, 1, 6), "too few levels"),
        (lambda: mc.cao_dimension(LONG["spike"], 1, 6), "too few levels"),
        (lambda: mc.false_neighbors(LONG["coarse lorenz"], 1, 6), "too few levels"),
        (lambda: mc.false_neighbors(LONG["henon"], 1, threshold=5), "it is a share"),
        (lambda: mc.saturation_dimension(LORENZ, 3, 6, region=(1, 6), tolerance=1), "m=1 cannot hold"),
    ],
)
def test_a_count_that_only_marks_the_edge_of_the_search_is_unreliable(call, words):
    found = call()
    assert not found.reliable and words in found.reason


def test_twelve_bits_are_levels_enough():
    found = mc.false_neighbors(np.rint(4095 * systems.logistic(10_000)), 1, 3)
    assert (found.value, found.reliable) == (1, True) and found.zero_distances[0] > 5000


def test_an_exponent_below_0_is_explained_and_a_rate_that_would_make_it_infinite_is_refused():
    found = mc.largest_lyapunov(LONG["sine"] + 0.05 * LONG["white"], 3, 1, region=(9, 11))
    assert found.value < 0 and "scatter around 0" in found.reason
    with pytest.raises(mc.InputError, match="rate must be at most"):
        mc.largest_lyapunov(LONG["henon"], 2, 1, rate=1e308)


def test_an_infinite_statistic_has_a_warning():
    x = LONG["white"]
    with pytest.warns(MyochaosWarning, match="is infinite"):
        mc.surrogate_test(x, lambda y: math.inf if (y == x).all() else y[0], "shuffle", seed=0)


@pytest.mark.parametrize("levels", [(1, 2), (0, 0.1, 0.7, 0.3, 1 / 3, 0.9)])
def test_groups_without_scatter_have_a_warning(levels):
    values = np.repeat(levels, 7)
    with pytest.warns(MyochaosWarning, match="F is infinite"):
        assert mc.anova(values, values).f == math.inf
    with pytest.warns(MyochaosWarning, match="F is infinite"):
        mc.scheffe_test(values, values)


def test_lda_says_what_it_cannot_use():
    with pytest.warns(MyochaosWarning, match="same means"):
        assert mc.lda([1, 3, 1, 3], list("aabb")).project([1]).shape == (1, 0)
    with pytest.warns(MyochaosWarning, match="column 1 differs between the classes but within none"):
        mc.lda([[1, 0], [3, 0], [2, 5], [4, 5]], list("aabb"))


@pytest.mark.parametrize("method", ["predict", "confidences", "strengths"])
def test_a_model_says_that_a_flat_window_has_no_label(method):
    with pytest.warns(MyochaosWarning, match="flat"):
        getattr(model_from(VERSION_1, "made"), method)(np.ones((1, 1, 50)))
