"""Version 2 of a model: the features of `model_features`, and a `Rejection`."""

import base64
from typing import TYPE_CHECKING, Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos.errors import InputError
from myochaos.learn.model.gate import MAX_SCORE, Gate, Rejection, earlier_rules
from myochaos.learn.model.inputs import Inputs, feature_count, model_features
from myochaos.learn.model.stored import read_numbers
from myowire.decisions import VERSION_2_RULES

if TYPE_CHECKING:
    from myochaos.learn.model.model import Model

# On a board, these integers stand for 1 in a feature, a standardised feature or its gain, and a projection.
_FEATURE, SD, _PROJECTION = 2**15, 2**8, 2**10
_INT16 = 2**15 - 1


def inputs_and_gate(model: "Model") -> tuple[Inputs, Gate]:
    rejection, rules = model.rejection, model.gate or earlier_rules(VERSION_2_RULES, len(model.centre))
    assert rejection

    def measure(windows: Floats, centred: Floats) -> tuple[Floats, Floats]:
        return rejection.novelties(centred, rules), rejection.hum_sizes(windows, model.rate)

    inputs = Inputs(model_features, model.centre, levels=1, limit=MAX_SCORE * rejection.scale)
    return inputs, Gate(model.threshold, rules, model.full > 0, model.hop_ms, measure)


def read_parts(stored: dict[str, Any], labels: int, channels: int) -> dict[str, Any]:
    count = feature_count(channels)
    shapes = {"scale": (count,), "means": (labels, count), "projection": (labels - 1, count)}
    shapes |= {"limits": (labels,), "hum": (channels,)}
    rejection = Rejection(**{name: read_numbers(stored["rejection"], name, shapes[name]) for name in shapes})
    if min(rejection.scale.min(), rejection.limits.min(), rejection.hum.min()) <= 0:
        raise ValueError("scale, limits and hum must be positive")
    return {"rejection": rejection}


def to_integers(model: "Model", scales: Floats) -> dict[str, Any]:
    centre, logs, rejection = model.centre.copy(), np.log(scales), model.rejection
    assert rejection
    centre[: 1 + len(logs)] -= np.r_[logs.mean(), logs - logs.mean()]
    gains = np.rint(SD / rejection.scale).clip(1, _INT16)
    ratio = SD / gains / rejection.scale  # of the scale that the board uses
    weights, projection = model.weights * SD / gains, rejection.projection * ratio * _PROJECTION
    most = 2**31 // (MAX_SCORE * SD) - len(centre)  # for a row's magnitudes, so that no score can overflow
    step = max(float(np.abs(weights).sum(axis=1).max()) / most, float(np.abs(weights).max()) / _INT16, 1e-12)
    table = np.vstack([weights / step, projection, rejection.means / ratio * SD])
    if np.rint(np.abs(table).max()) > _INT16 or np.abs(projection).sum(axis=1).max() > most:
        raise InputError("the model's numbers are beyond the range of a board; train it again")
    return {
        "centre": np.rint(centre * _FEATURE).astype(int).tolist(),
        "gains": gains.astype(int).tolist(),
        "table": base64.b64encode(np.rint(table).astype("<i2").tobytes()).decode(),
        "unit": step / SD,
        "bias": [round(bias * SD / step) for bias in model.bias.tolist()],
        "limits": rejection.limits.tolist(),
        "hum": (rejection.hum / scales).tolist(),
    }


def from_integers(fields: dict[str, Any], labels: int, channels: int) -> dict[str, Any]:
    def array(name: str, count: int) -> Floats:
        return np.array(fields[name], float).reshape(count)

    count, unit = feature_count(channels), float(fields["unit"])
    table = np.frombuffer(base64.b64decode(fields["table"]), "<i2").reshape(3 * labels - 1, count)
    weights, projection, means = np.split(table.astype(float), [labels, 2 * labels - 1])
    gains, limits, hum = array("gains", count), array("limits", labels), array("hum", channels)
    if min(gains.min(), limits.min(), hum.min()) <= 0:
        raise ValueError("gains, limits and hum must be positive")
    return {
        "centre": array("centre", count) / _FEATURE,
        "weights": weights * unit * gains,
        "bias": array("bias", labels) * unit,
        "rejection": Rejection(SD / gains, means / SD, projection / _PROJECTION, limits, hum),
    }
