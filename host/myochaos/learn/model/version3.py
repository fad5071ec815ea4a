"""Version 3 of a model: the numbers of version 2, the rules of its gate, and perhaps a regressor."""

import base64
from typing import TYPE_CHECKING, Any

import numpy as np

from myochaos._core.checks import Floats, as_count
from myochaos.errors import InputError
from myochaos.learn.model import axes, version2
from myochaos.learn.model.gate import GateRules
from myochaos.learn.model.inputs import feature_count as feature_count
from myochaos.learn.model.stored import read_numbers
from myochaos.learn.model.version2 import inputs_and_gate as inputs_and_gate
from myowire.decisions import VERSION_2_RULES

if TYPE_CHECKING:
    from myochaos.learn.model.model import Model

_NUMBERS = ("along_power", "margin_power", "rise_power", "held_novelty", "resumed_novelty")
_MAX_RULE = 10
_WHITENING = 2**10  # On a board, this integer stands for a weight of 1.


def read_parts(stored: dict[str, Any], labels: int, channels: int) -> dict[str, Any]:
    parts, gate = version2.read_parts(stored, labels, channels), stored["gate"]
    columns = np.array(gate["columns"], float)
    parts["gate"] = _rules(gate, columns, read_numbers(gate, "whitening", columns.shape), channels)
    if "regressor" in stored:
        count = feature_count(channels)
        parts["regressor"] = axes.read_regressor(stored["regressor"], labels, count, channels)
    return parts


def to_integers(model: "Model", scales: Floats) -> dict[str, Any]:
    fields = version2.to_integers(model, scales)
    fields["gate"] = _gate_to_integers(model, fields["gains"])
    if model.regressor:
        fields["regressor"] = axes.to_integers(model.regressor, fields["gains"])
    return fields


def from_integers(fields: dict[str, Any], labels: int, channels: int) -> dict[str, Any]:
    parts, gate = version2.from_integers(fields, labels, channels), fields["gate"]
    terms = np.frombuffer(base64.b64decode(gate["terms"]), "<i2").reshape(gate["rows"], -1, 2).astype(float)
    parts["gate"] = _rules(gate, terms[..., 0], terms[..., 1] / _WHITENING, channels)
    if "regressor" in fields:
        parts["regressor"] = axes.from_integers(fields["regressor"], fields["gains"], labels, channels)
    return parts


def _rules(stored: dict[str, Any], columns: Floats, whitening: Floats, channels: int) -> GateRules:
    numbers = {name: float(read_numbers(stored, name, ())) for name in _NUMBERS}
    if not all(0 <= value <= _MAX_RULE for value in numbers.values()):
        raise ValueError(f"{', '.join(_NUMBERS)} must be 0 to {_MAX_RULE}")
    if columns.ndim != 2 or not columns.size or not np.isin(columns, range(feature_count(channels))).all():
        raise ValueError("columns must be a table of the numbers of features")
    return GateRules(
        **numbers,
        confirm_ms=as_count(stored["confirm_ms"], "confirm_ms", 0),
        holds_uncertain=bool(stored["holds_uncertain"]),
        columns=columns.astype(np.intp),
        whitening=whitening,
    )


def _gate_to_integers(model: "Model", gains: list[int]) -> dict[str, Any]:
    rules, rejection = model.gate, model.rejection
    assert rules and rejection
    ratios = version2.SD / np.array(gains) / rejection.scale  # of the scales that the board uses
    weights = np.rint(rules.whitening * ratios[rules.columns] * _WHITENING)
    if np.abs(weights).sum(axis=1).max() >= 2**15 or len(weights) > len(gains):  # A sum could overflow.
        raise InputError("the model's numbers are beyond the range of a board; train it again")
    terms = base64.b64encode(np.stack([rules.columns, weights], axis=2).astype("<i2").tobytes()).decode()
    return {name: getattr(rules, name) for name in VERSION_2_RULES} | {"rows": len(weights), "terms": terms}
