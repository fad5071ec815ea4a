"""The deep analysis of one segment: every nonlinear measure, with the curve that it was read from."""

from collections.abc import Callable
from typing import Any

from myochaos import dynamics, features, fractal, nonlinearity
from myochaos._core.checks import Floats
from myochaos.errors import InputError
from myochaos.estimate import Estimate

# Every statistic and every kind of surrogate appears once at least. The report draws the first four.
SURROGATE_TESTS = (
    ("time_asymmetry", "iaaft"),
    ("volterra", "iaaft"),
    ("kurtosis", "fourier"),
    ("d2", "fourier"),
    ("det", "fourier"),
    ("fuzzyen", "fourier"),
    ("time_asymmetry", "aaft"),
    ("lag_product", "ar1"),
    ("lag_product", "shuffle"),
)
DENOISING = {"m": 8, "k": 2, "passes": 2}
_FALLBACK_DELAY, _FALLBACK_M = 1, 5
_MIN_DELAYS = 30  # in a segment, so that the longest embedding leaves most of it
_TEST_SAMPLES = 4  # in the band's shortest period
_MIN_TEST_POINTS = 1000
_ENTROPY_SCALES = 10
_ENTROPY_POINTS = 100  # at the coarsest scale
_RECURRENCE_SHARE = 0.05


def measure(
    x: Floats, rate: float, raw: Floats, raw_rate: float, seed: int, top_hz: float | None
) -> dict[str, Any]:
    """The estimates with their curves, and the measures that need no curve.

    All rest on `x`, which is `raw` after any filters, but for the spectral slope: it would be the filter's.
    `top_hz` is the edge of the low-pass, if there was one.
    """
    found: dict[str, Any] = {}

    def estimate(estimator: Callable[..., Estimate[Any]], *arguments: Any) -> None:
        name = estimator.__name__
        try:
            found[name] = estimator(*arguments).as_dict()
        except InputError as error:  # one refusal leaves the other measures standing
            found[name] = {"value": None, "reliable": False, "reason": str(error), "curve": None}

    estimate(dynamics.mutual_information_delay, x)
    estimate(dynamics.autocorrelation_delay, x)
    delay, delay_from = _first_reliable(found, len(x) // _MIN_DELAYS, _FALLBACK_DELAY)
    estimate(dynamics.cao_dimension, x, delay)
    estimate(dynamics.false_neighbors, x, delay)
    estimate(fractal.saturation_dimension, x, delay)
    m, m_from = _first_reliable(dict(list(found.items())[2:]), len(x) // (2 * delay), _FALLBACK_M)
    estimate(dynamics.symplectic_dimension, x)
    estimate(fractal.correlation_dimension, x, m, delay)
    estimate(fractal.generalized_dimensions, x, m, delay)
    estimate(fractal.box_dimensions, x, m, delay)
    estimate(dynamics.largest_lyapunov, x, m, delay, rate)
    estimate(fractal.mfdfa, x)
    estimate(fractal.spectral_dimension, raw, raw_rate)
    # The tests' cost grows with the square of the length, and samples far above the band tell them nothing.
    step = max(1, min(int(rate / (_TEST_SAMPLES * (top_hz or rate))), len(x) // _MIN_TEST_POINTS))
    tests = [nonlinearity.surrogate_test(x[::step], *test, seed=seed) for test in SURROGATE_TESTS]
    return {
        "embedding": {"delay": delay, "delay_from": delay_from, "m": m, "m_from": m_from},
        "entropy": _entropies(x, rate),
        "recurrence": features.recurrence_quantification(x, m, delay, **recurrence_rule(delay)),
        "surrogate_tests": tests,
        "surrogate_rate": rate / step,
        "volterra": nonlinearity.volterra_test(x),
        "noise_limit": nonlinearity.noise_titration(x, seed=seed),
        "components": _components(x),
        "denoising": DENOISING | {"removed": (x - denoised(x)).std() / x.std()},
        "estimates": found,
    }


def recurrence_rule(delay: int) -> dict[str, Any]:
    """What counts as a recurrence, in the measures and in the plot."""
    return {"recurrence_rate": _RECURRENCE_SHARE, "theiler": delay}


def denoised(x: Floats) -> Floats:
    return dynamics.denoise(x, DENOISING["m"], DENOISING["k"], DENOISING["passes"])


def _first_reliable(estimates: dict[str, Any], most: int, fallback: int) -> tuple[int, str | None]:
    """The first reliable count, if need be cut down to `most`, and the estimator that it is from, if any."""
    for name, estimate in estimates.items():
        if estimate["reliable"]:
            return (int(estimate["value"]), name) if estimate["value"] <= most else (most, None)
    return fallback, None


def _entropies(x: Floats, rate: float) -> dict[str, Any]:
    """Above 1 kHz the scales step by about a millisecond, so that the curve spans the same times."""
    step = max(1, round(rate / features.FEATURE_RATE))
    scales = sorted({1, *range(step, min(_ENTROPY_SCALES * step, len(x) // _ENTROPY_POINTS) + 1, step)})
    kinds = "sample", "approximate", "fuzzy"
    return {"scales": scales} | {kind: features.multiscale_entropy(x, scales, kind) for kind in kinds}


def _components(x: Floats) -> dict[str, Any]:
    """For each basis, the SD of what the first k components leave out, over that of the signal."""
    counts = range(1, DENOISING["m"] + 1)
    errors: dict[str, Any] = {"k": list(counts)}
    for kind in ("symplectic", "principal"):
        components = dynamics.delay_components(x, len(counts), kind=kind)
        errors[kind] = [(x - components.reconstruct(k)).std() / x.std() for k in counts]
    return errors
