"""Amplitude, spectrum, entropy and recurrence of a window, and the windows of a recording."""

from myochaos.features.amplitude import rms
from myochaos.features.conditioning import FEATURE_RATE, Conditioner, condition, settling_seconds
from myochaos.features.entropy import approximate_entropy, fuzzy_entropy, multiscale_entropy, sample_entropy
from myochaos.features.recurrence import (
    RecurrenceMeasures,
    determinism,
    recurrence_plot,
    recurrence_quantification,
)
from myochaos.features.spectrum import median_frequency, power_below
from myochaos.features.windows import (
    NAMES,
    Parameters,
    WindowFeatures,
    iter_window_features,
    measure,
    window_features,
)

__all__ = [
    "FEATURE_RATE",
    "NAMES",
    "Conditioner",
    "Parameters",
    "RecurrenceMeasures",
    "WindowFeatures",
    "approximate_entropy",
    "condition",
    "determinism",
    "fuzzy_entropy",
    "iter_window_features",
    "measure",
    "median_frequency",
    "multiscale_entropy",
    "power_below",
    "recurrence_plot",
    "recurrence_quantification",
    "rms",
    "sample_entropy",
    "settling_seconds",
    "window_features",
]
