import numpy as np
import pytest
from scipy import signal

from myochaos import InputError, systems

SEEDED = [
    systems.logistic,
    systems.henon,
    systems.lorenz,
    systems.rossler,
    systems.cantor,
    systems.colored_noise,
]


def derivatives(x, step, count):
    found = [x]
    for _ in range(count):
        found.append(np.gradient(found[-1], step))
    return [series[count:-count] for series in found]


def test_the_maps_follow_their_equations():
    x = systems.logistic(500, 3.9)
    assert x[1:] == pytest.approx(3.9 * x[:-1] * (1 - x[:-1]))
    x = systems.henon(500, 1.3, 0.25)
    assert x[2:] == pytest.approx(1 - 1.3 * x[1:-1] ** 2 + 0.25 * x[:-2])


def test_lorenz_follows_its_equations():
    """y and then x z follow from the derivatives of x, and must satisfy the third equation times x^2."""
    x, x1, x2, x3 = derivatives(systems.lorenz(10_000, 0.0005), 0.0005, 3)
    y, y1, y2 = x + x1 / 10, x1 + x2 / 10, x2 + x3 / 10
    xz, xz1 = 28 * x - y - y1, 28 * x1 - y1 - y2
    left, right = x * xz1 - x1 * xz, x**3 * y - 8 / 3 * x * xz
    assert np.std(left - right) < 1e-3 * np.std(right)


def test_rossler_follows_its_equations():
    """With z = -x' - y, the second and third equations give y two ways."""
    x, x1, x2, x3 = derivatives(systems.rossler(30_000, 0.002), 0.002, 3)
    top, bottom = x2 + x + 0.2 - x1 * (x - 5.7), x - 5.7 - 0.2
    top1 = x3 + x1 - x2 * (x - 5.7) - x1 * x1
    left, right = top1 * bottom - top * x1, x * bottom**2 + 0.2 * top * bottom
    assert np.std(left - right) < 1e-3 * np.std(right)


def test_cantor_points_avoid_every_middle_third():
    x = systems.cantor(2000)
    for level in range(15):
        place = x * 3**level % 1
        assert not np.any((place > 1 / 3 + 1e-6) & (place < 2 / 3 - 1e-6))


def test_the_cascade_is_its_closed_form():
    ones = np.array([k.bit_count() for k in range(64)])
    assert systems.binomial_cascade(64, 0.7) == pytest.approx(0.7**ones * 0.3 ** (6 - ones))


@pytest.mark.parametrize("beta", [-1, 0, 1, 2])
def test_coloured_noise_has_its_slope(beta):
    x = systems.colored_noise(50_000, beta)
    f, power = signal.welch(x, nperseg=1024)
    assert np.polyfit(np.log(f[4:-1]), np.log(power[4:-1]), 1)[0] == pytest.approx(-beta, abs=0.05)
    assert (x.mean(), x.std()) == pytest.approx((0, 1), abs=1e-12)


@pytest.mark.parametrize("system", SEEDED)
def test_the_seed_decides_the_signal(system):
    assert system(100).shape == (100,) and np.array_equal(system(100), system(100))
    assert not np.allclose(system(100), system(100, seed=1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: systems.logistic(10, 4.1), "a must be above 0 and at most 4"),
        (lambda: systems.henon(10, 2.5), "escapes to infinity"),
        (lambda: systems.lorenz(10, 0), "step must be"),
        (lambda: systems.rossler(0), "n must be"),
        (lambda: systems.binomial_cascade(100), "power of two"),
        (lambda: systems.colored_noise(10, np.nan), "beta must be"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
