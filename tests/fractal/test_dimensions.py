import numpy as np
import pytest

from myochaos import (
    box_dimensions,
    correlation_dimension,
    generalized_dimensions,
    saturation_dimension,
    systems,
)
from tests.dynamics import literal

CANTOR = np.log(2) / np.log(3)
SECONDS = np.arange(5000) / 50


def cascade_points(n, weight):
    """Independent draws from the binomial measure."""
    return (np.random.default_rng(0).random((n, 40)) < weight) @ 0.5 ** np.arange(1, 41)


def cascade_dimensions(q, weight):
    return np.log2(weight**q + (1 - weight) ** q) / (1 - q)


@pytest.mark.slow
def test_lorenz_has_the_published_d2_in_every_embedding():
    """Orbits of 1000 samples scatter by 0.05 to 0.09, so the median of nine is held to the bound too."""
    orbits = [systems.lorenz(1000, 0.1, seed=seed) for seed in range(9)]
    found = [[correlation_dimension(x, m, 1).value for m in range(2, 13)] for x in orbits]
    published = [1.80, 1.93, 1.97, 2.04, *np.linspace(2.07, 2.10, 7)]
    assert found[0] == pytest.approx(published, abs=0.15)
    assert np.median(found, axis=0) == pytest.approx(published, abs=0.15)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("make", "m", "published", "tolerance"),
    [
        (lambda seed: systems.logistic(10_000, 3.9, seed=seed), 2, 0.97, 0.07),
        (lambda seed: systems.henon(10_000, seed=seed), 2, 1.21, 0.03),
        (lambda seed: systems.cantor(10_000, seed=seed), 1, CANTOR, 0.01),
    ],
    ids=["logistic", "henon", "cantor"],
)
@pytest.mark.slow
def test_published_d2(make, m, published, tolerance, seed):
    found = correlation_dimension(make(seed), m, 1)
    assert found.reliable and found.value == pytest.approx(published, abs=tolerance)


def test_d2_of_each_short_henon_orbit_is_close():
    found = [correlation_dimension(systems.henon(5000, seed=seed), 2, 1).value for seed in range(12)]
    assert found == pytest.approx([1.21] * 12, abs=0.06)


def test_henon_is_multifractal():
    found = generalized_dimensions(systems.henon(10_000), 2, 1, [-5, 0, 2, 5])
    assert found.reliable and found.value[1:] == pytest.approx([1.28, 1.19, 1.04], abs=0.05)
    assert found.value[0] == pytest.approx(1.57, abs=0.15)


@pytest.mark.parametrize(("squares", "m", "dimension"), [((3,), 4, 1), ((3, 5), 6, 2)])
def test_dq_is_flat_at_the_number_of_tones(squares, m, dimension):
    x = sum(np.sin(2 * np.pi * np.sqrt(square) * SECONDS) for square in squares)
    found = generalized_dimensions(x, m, 7, [-5, 0, 2, 5])
    assert found.reliable and found.value == pytest.approx(dimension, rel=0.1)


def test_the_binomial_measure_has_its_closed_form():
    q = np.array([0.0, 2, 3, 5])
    x, expected = cascade_points(100_000, 0.7), cascade_dimensions(q, 0.7)
    assert box_dimensions(x, 1, 1, q).value == pytest.approx(expected, abs=0.04)
    assert generalized_dimensions(x[:10_000], 1, 1, q[1:]).value == pytest.approx(expected[1:], abs=0.04)


def test_dq_is_the_slope_of_the_literal_sums_over_a_given_region():
    x, radii, q = systems.henon(600), np.geomspace(0.02, 0.5, 12), np.array([-2, 0, 1, 2, 4])
    found = generalized_dimensions(x, 2, 1, q, radii=radii, theiler=3, region=(radii[3], radii[9]))
    sums = literal.correlation_sums(x, 2, 1, radii, q, 3)
    slopes = np.polyfit(np.log(radii[3:10]), np.log(sums[:, 3:10].T), 1)[0]
    assert found.curve.y == pytest.approx(sums) and found.value == pytest.approx(slopes)
    alpha = np.gradient((q - 1) * slopes, q)
    assert found.alpha == pytest.approx(alpha) and found.f == pytest.approx(q * alpha - (q - 1) * slopes)
    lonely = [np.sum(literal.nearest(literal.vectors(x, 2, 1), 3)[2] > radius) for radius in radii]
    assert found.left_out.tolist() == lonely and lonely[0] > 0


def test_orders_may_come_in_any_sequence_and_repeat():
    x = systems.henon(600)
    rising, mixed = (generalized_dimensions(x, 2, 1, q) for q in ([0, 2, 5], [5, 0, 2, 0, 5]))
    assert mixed.alpha == pytest.approx(np.gradient(rising.tau, rising.q)[[2, 0, 1, 0, 2]])
    assert np.isnan(generalized_dimensions(x, 2, 1, [2, 2]).alpha).all()


def test_a_region_beyond_the_usual_radii_is_measured_and_judged():
    found = correlation_dimension(systems.henon(2000), 2, 1, region=(2, 8))
    assert found.curve.region == pytest.approx((2, 8)) and found.value < 0.5 and not found.reliable


def test_too_few_points_for_the_slope_are_named_with_the_limit():
    found = correlation_dimension(systems.colored_noise(1009, 0), 10, 1)
    assert found.limit == pytest.approx(6) and not found.reliable and "too few points" in found.reason


def test_box_counts_are_the_literal_formula():
    x = systems.henon(3000)
    found = box_dimensions(x, 2, 1, [0, 1, 2])
    for side, column in zip(found.curve.x, found.curve.y.T, strict=True):
        edges = np.linspace(x.min(), x.max(), round(np.ptp(x) / side) + 1)
        p = np.histogram2d(x[:-1], x[1:], [edges, edges])[0].ravel() / (len(x) - 1)
        p = p[p > 0]
        assert column == pytest.approx([1 / len(p), np.exp(p @ np.log(p)), p @ p])


@pytest.mark.parametrize(
    ("x", "m", "published"), [(systems.cantor(20_000), 1, CANTOR), (systems.henon(50_000), 2, 1.26)]
)
def test_published_box_dimensions(x, m, published):
    found = box_dimensions(x, m, 1, 0)
    assert found.reliable and found.value == pytest.approx(published, abs=0.03)


@pytest.mark.parametrize(
    ("x", "delay", "m", "dimension"),
    [(systems.henon(4000), 1, 2, 1.21), (systems.lorenz(5000, 0.05), 3, 3, 2.05)],
)
def test_d2_of_chaos_saturates(x, delay, m, dimension):
    found = saturation_dimension(x, delay, 7)
    assert (found.value, found.reliable) == (m, True)
    assert found.dimension == pytest.approx(dimension, abs=0.1)


@pytest.mark.parametrize("q", [0, 2, 5])
def test_dq_of_white_noise_does_not_settle(q):
    found = saturation_dimension(systems.colored_noise(3000, 0), 1, 6, q)
    assert not found.reliable and (np.diff(found.curve.y[0, :4]) > 0.5).all()
