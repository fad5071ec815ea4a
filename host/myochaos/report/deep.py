"""Every measure of one band-passed stretch."""

from collections.abc import Callable
from typing import Any

from myochaos import dynamics, features, fractal, nonlinearity
from myochaos._checks import Floats
from myochaos.errors import InputError
from myochaos.estimate import Estimate

SURROGATE_TESTS = (("time_asymmetry", "iaaft"), ("volterra", "iaaft"), ("kurtosis", "fourier"))
_FALLBACK_M = 5
_ENTROPY_SCALES = 10
_ENTROPY_POINTS = 100  # at the coarsest scale
_RECURRENCE_SHARE = 0.05


def measure(x: Floats, rate: float, seed: int) -> dict[str, Any]:
    """The verdict, the estimates with their curves, and the measures that need no curve."""
    found: dict[str, Any] = {}

    def estimate(estimator: Callable[..., Estimate[Any]], *arguments: Any) -> None:
        try:
            found[estimator.__name__] = estimator(x, *arguments).as_dict()
        except InputError as error:  # one refusal leaves the other measures standing
            found[estimator.__name__] = {
                "value": None,
                "reliable": False,
                "reason": str(error),
                "curve": None,
            }

    estimate(dynamics.mutual_information_delay)
    estimate(dynamics.autocorrelation_delay)
    delay, delay_from = _first_reliable(found, "mutual_information_delay", "autocorrelation_delay") or (
        1,
        None,
    )
    delay = min(delay, len(x) // 30)
    estimate(dynamics.cao_dimension, delay)
    estimate(dynamics.false_neighbors, delay)
    m, m_from = _first_reliable(found, "cao_dimension", "false_neighbors") or (_FALLBACK_M, None)
    estimate(fractal.correlation_dimension, m, delay)
    estimate(fractal.generalized_dimensions, m, delay)
    estimate(dynamics.largest_lyapunov, m, delay, rate)
    return {
        "assessment": nonlinearity.assess(x, rate, seed).as_dict(),
        "embedding": {"delay": delay, "delay_from": delay_from, "m": m, "m_from": m_from},
        "entropy": _entropies(x, rate),
        "recurrence": features.recurrence_quantification(x, m, delay, **recurrence_rule(len(x), delay)),
        "surrogate_tests": [nonlinearity.surrogate_test(x, *test, seed=seed) for test in SURROGATE_TESTS],
        "volterra": nonlinearity.volterra_test(x),
        "noise_limit": nonlinearity.noise_titration(x, seed=seed),
        "estimates": found,
    }


def recurrence_rule(length: int, delay: int) -> dict[str, Any]:
    """What counts as a recurrence, in the measures and in the plot."""
    return {"recurrence_rate": _RECURRENCE_SHARE, "theiler": min(delay, length // 30)}


def _first_reliable(found: dict[str, Any], *names: str) -> tuple[int, str] | None:
    return next(((int(found[name]["value"]), name) for name in names if found[name]["reliable"]), None)


def _entropies(x: Floats, rate: float) -> dict[str, Any]:
    """Above 1 kHz the scales step by about a millisecond, so that the curve spans the same times."""
    step = max(1, round(rate / features.FEATURE_RATE))
    scales = sorted({1, *range(step, min(_ENTROPY_SCALES * step, len(x) // _ENTROPY_POINTS) + 1, step)})
    kinds = "sample", "approximate", "fuzzy"
    return {"scales": scales} | {kind: features.multiscale_entropy(x, scales, kind) for kind in kinds}
