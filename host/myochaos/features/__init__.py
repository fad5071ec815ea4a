"""Amplitude, spectrum, entropy and recurrence, and the windows and contractions of a recording."""

from myochaos.features.amplitude import rms
from myochaos.features.catalog import Parameters
from myochaos.features.cleaning.removal import remove_ecg, remove_hum
from myochaos.features.conditioning import FEATURE_RATE, Conditioner, condition, settling_seconds
from myochaos.features.contraction.detection import contractions
from myochaos.features.entropy import approximate_entropy, fuzzy_entropy, multiscale_entropy, sample_entropy
from myochaos.features.envelopes import envelope, percent_mvc
from myochaos.features.recurrence import (
    RecurrenceMeasures,
    determinism,
    recurrence_plot,
    recurrence_quantification,
)
from myochaos.features.spectrum import mean_frequency, median_frequency, power_below
from myochaos.features.time_domain import (
    mean_absolute_value,
    slope_sign_changes,
    waveform_length,
    zero_crossings,
)
from myochaos.features.windows import NAMES, WindowFeatures, iter_window_features, measure, window_features

__all__ = [
    "FEATURE_RATE",
    "NAMES",
    "Conditioner",
    "Parameters",
    "RecurrenceMeasures",
    "WindowFeatures",
    "approximate_entropy",
    "condition",
    "contractions",
    "determinism",
    "envelope",
    "fuzzy_entropy",
    "iter_window_features",
    "mean_absolute_value",
    "mean_frequency",
    "measure",
    "median_frequency",
    "multiscale_entropy",
    "percent_mvc",
    "power_below",
    "recurrence_plot",
    "recurrence_quantification",
    "remove_ecg",
    "remove_hum",
    "rms",
    "sample_entropy",
    "settling_seconds",
    "slope_sign_changes",
    "waveform_length",
    "window_features",
    "zero_crossings",
]
