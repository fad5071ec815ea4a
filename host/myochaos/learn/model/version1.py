"""Version 1 of a model, which myochaos 0.1.0 wrote: fewer features, and no window is unknown to it."""

import base64
from typing import TYPE_CHECKING, Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos.learn.model.gate import Gate, earlier_rules
from myochaos.learn.model.inputs import Inputs, correlations, log_size, mains_hum
from myowire.decisions import HUM_SHARE, OLD_MODEL_HUM, VERSION_1_RULES

if TYPE_CHECKING:
    from myochaos.learn.model.model import Model

# The largest weight on a board, and a feature of 1 times a weight of 1 as the board sums it.
_WEIGHT_LEVELS, _SCORE_LEVELS = 2**23 - 1, 2**13 / 2**18


def feature_count(channels: int) -> int:
    return 3 * channels + channels * (channels - 1) // 2


def features(windows: Floats) -> Floats:
    """The log of the mean absolute value of each channel less its mean, then of its first differences, then
    of its second. Last, for each pair of channels, atanh(0.99 r) of their first differences."""
    steps = np.diff(windows)
    parts = windows - windows.mean(axis=2, keepdims=True), steps, np.diff(steps)
    return np.hstack([*(log_size(np.abs(each).mean(axis=2)) for each in parts), correlations(steps)])


def inputs_and_gate(model: "Model") -> tuple[Inputs, Gate]:
    channels = len(model.channels)

    def measure(windows: Floats, centred: Floats) -> tuple[Floats, Floats]:
        """Hum is sought in the first difference, whose mean amplitude in training the centre holds."""
        sizes = np.exp(centred[:, channels : 2 * channels]) / OLD_MODEL_HUM
        hum = np.minimum(sizes, mains_hum(np.diff(windows)[..., 1:], model.rate)[1] / HUM_SHARE)
        return np.zeros((len(windows), len(model.labels))), hum.max(axis=1)

    gate = Gate(model.threshold, earlier_rules(VERSION_1_RULES, 0), model.full > 0, model.hop_ms, measure)
    return Inputs(features, model.centre, levels=channels), gate


def read_parts(*_: object) -> dict[str, Any]:
    return {}


def to_integers(model: "Model", scales: Floats) -> dict[str, Any]:
    centre = model.centre.copy()
    centre[: 3 * len(scales)] -= np.tile(np.log(scales), 3)
    step = max(float(np.abs(model.weights).max()), 1e-9) / _WEIGHT_LEVELS
    weights = base64.b64encode(np.rint(model.weights / step).astype("<i4").tobytes()).decode()
    fields = {"centre": centre.round(6).tolist(), "bias": model.bias.round(6).tolist()}
    return fields | {"weights": weights, "unit": step / _SCORE_LEVELS}


def from_integers(fields: dict[str, Any], labels: int, channels: int) -> dict[str, Any]:
    count = feature_count(channels)
    weights = np.frombuffer(base64.b64decode(fields["weights"]), "<i4").reshape(labels, count)
    return {
        "centre": np.array(fields["centre"], float).reshape(count),
        "weights": weights * float(fields["unit"]) * _SCORE_LEVELS,
        "bias": np.array(fields["bias"], float).reshape(labels),
    }
