import numpy as np
import pytest

from myochaos import InputError, autocorrelation_delay, embed, mutual_information_delay, systems
from tests.dynamics import literal
from tests.features.literal import band_noise


def test_embed_is_the_literal_formula():
    x = band_noise(50)
    assert np.array_equal(embed(x, 4, 3), literal.vectors(x, 4, 3))


@pytest.mark.parametrize("bins", [2, 7, 16])
def test_the_information_is_that_of_the_joint_histogram(bins):
    x = band_noise(600)
    edges = np.linspace(x.min(), x.max(), bins + 1)
    expected = []
    for delay in range(13):
        joint = np.histogram2d(x[: len(x) - delay], x[delay:], [edges, edges])[0] / (len(x) - delay)
        independent, filled = np.outer(joint.sum(axis=1), joint.sum(axis=0)), joint > 0
        expected.append(np.sum(joint[filled] * np.log(joint[filled] / independent[filled])))
    assert mutual_information_delay(x, 12, bins=bins).curve.y[0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("step", [0.01, 0.02])
def test_the_first_minimum_of_lorenz_is_near_a_sixth_of_a_time_unit(step):
    found = mutual_information_delay(systems.lorenz(10_000, step))
    assert found.reliable and 0.15 <= found.value * step <= 0.19


def test_the_first_minimum_of_a_noisy_tone_is_a_quarter_period():
    x = np.sin(2 * np.pi * np.arange(20_000) / 40.3) + 0.4 * systems.colored_noise(20_000, 0)
    assert mutual_information_delay(x).value == 10


def test_the_autocorrelation_is_the_literal_formula():
    x = band_noise(300) + 5
    z = x - x.mean()
    expected = [z[: len(z) - delay] @ z[delay:] / (z @ z) for delay in range(21)]
    assert autocorrelation_delay(x, max_delay=20).curve.y[0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("level", [0.5, 1 - 1 / np.e, 1 / np.e, 0])
def test_a_tone_falls_to_each_level_as_a_cosine(level):
    period = 101.3
    found = autocorrelation_delay(np.sin(2 * np.pi * np.arange(50_000) / period), level)
    assert found.reliable and found.value == np.ceil(np.arccos(level) * period / (2 * np.pi))


def test_a_map_has_no_minimum_and_is_told_what_to_use():
    found = mutual_information_delay(systems.henon(3000))
    assert not found.reliable and "use 1" in found.reason


@pytest.mark.parametrize("estimator", [mutual_information_delay, autocorrelation_delay])
def test_a_search_that_stops_short_is_unreliable(estimator):
    found = estimator(systems.lorenz(5000), max_delay=5)
    assert (found.value, found.reliable) == (5, False)


def test_a_region_holds_the_search():
    x = np.sin(2 * np.pi * np.arange(20_000) / 40) + 0.4 * systems.colored_noise(20_000, 0)
    assert mutual_information_delay(x, region=(22, 38)).value == 30
    assert autocorrelation_delay(x, 0.1, region=(35, 60)).value == 50


@pytest.mark.parametrize(
    ("estimator", "options", "message"),
    [
        (mutual_information_delay, {"bins": 300}, "bins must be at most 256"),
        (mutual_information_delay, {"max_delay": 1}, "max_delay must be"),
        (autocorrelation_delay, {"level": 1}, "level must be"),
        (autocorrelation_delay, {"region": (5, 2)}, "low <= high"),
        (autocorrelation_delay, {"region": "ab"}, "pair of numbers"),
    ],
)
def test_bad_arguments_are_named(estimator, options, message):
    with pytest.raises(InputError, match=message):
        estimator(band_noise(500), **options)
