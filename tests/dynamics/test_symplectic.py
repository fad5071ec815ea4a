import numpy as np
import pytest
from scipy import linalg

from myochaos import InputError, delay_components, denoise, symplectic_dimension, systems
from tests.dynamics import literal

LORENZ = systems.lorenz(1000, 0.01)
KINDS = ["symplectic", "principal"]


def tones(*periods, noise):
    t = np.arange(3000)
    return sum(np.sin(2 * np.pi * t / period) for period in periods) + noise * systems.colored_noise(3000, 0)


def test_bases_and_spectrum_are_the_literal_formulas():
    centred = literal.vectors(systems.henon(500), 5, 2)
    centred -= centred.mean(axis=0)
    _, singular, axes = linalg.svd(centred, full_matrices=False)
    for kind, basis in zip(KINDS, (linalg.qr(centred.T @ centred)[0], axes.T), strict=True):
        found = delay_components(systems.henon(500), 5, 2, kind)
        assert found.spectrum == pytest.approx(singular**2 / np.sum(singular**2))
        assert np.abs(found.basis.T @ basis) == pytest.approx(np.eye(5), abs=1e-9)


def test_all_eight_components_rebuild_lorenz_to_rounding():
    assert np.abs(delay_components(LORENZ, 8).reconstruct(8) - LORENZ).max() < 1e-14


@pytest.mark.parametrize("kind", KINDS)
def test_three_components_leave_the_published_error_with_either_basis(kind):
    error = delay_components(LORENZ, 8, kind=kind).reconstruct(3, average=False) - LORENZ
    assert error.std() == pytest.approx(1.03e-2, rel=0.15)


@pytest.mark.parametrize("average", [True, False])
def test_a_delay_longer_than_the_rows_still_covers_every_sample(average):
    x = systems.henon(41)
    assert delay_components(x, 4, 10).reconstruct(4, average=average) == pytest.approx(x)


@pytest.mark.parametrize("kind", KINDS)
def test_denoising_leaves_less_noise_than_two_of_eight_components_hold(kind):
    noise = systems.colored_noise(1000, 0)
    assert np.std(denoise(LORENZ + noise, k=2, kind=kind) - LORENZ) < np.sqrt(2 / 8) * noise.std()


@pytest.mark.parametrize("periods", [(17.3,), (17.3, 7.1)])
def test_each_tone_stands_above_the_floor_with_two_components(periods):
    found = symplectic_dimension(tones(*periods, noise=0.05))
    assert (found.value, found.reliable) == (2 * len(periods), True)


def test_a_region_sets_the_floor():
    assert symplectic_dimension(tones(17.3, noise=0.05), region=(6, 20)).value == 5


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="kind must be"):
        delay_components(LORENZ, kind="pca")
    with pytest.raises(InputError, match="k must be at most m=8"):
        denoise(LORENZ, k=9)
