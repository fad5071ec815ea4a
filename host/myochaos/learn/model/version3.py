"""Version 3 of a model: the numbers of version 2, the rules of its gate, and perhaps a regressor."""

from typing import TYPE_CHECKING, Any

from myochaos._core import strict_json
from myochaos._core.checks import Floats, as_count
from myochaos.learn.model import axes, version2
from myochaos.learn.model.gate import GateRules
from myochaos.learn.model.inputs import feature_count as feature_count
from myochaos.learn.model.version2 import inputs_and_gate as inputs_and_gate

if TYPE_CHECKING:
    from myochaos.learn.model.model import Model


def read_parts(stored: dict[str, Any], labels: int, channels: int) -> dict[str, Any]:
    parts = version2.read_parts(stored, labels, channels) | {"gate": _rules(stored["gate"])}
    if "regressor" in stored:
        count = feature_count(channels)
        parts["regressor"] = axes.read_regressor(stored["regressor"], labels, count, channels)
    return parts


def to_integers(model: "Model", scales: Floats) -> dict[str, Any]:
    fields = version2.to_integers(model, scales) | {"gate": strict_json.plain(model.gate)}
    if model.regressor:
        fields["regressor"] = axes.to_integers(model.regressor, fields["gains"])
    return fields


def from_integers(fields: dict[str, Any], labels: int, channels: int) -> dict[str, Any]:
    parts = version2.from_integers(fields, labels, channels) | {"gate": _rules(fields["gate"])}
    if "regressor" in fields:
        parts["regressor"] = axes.from_integers(fields["regressor"], fields["gains"], labels, channels)
    return parts


def _rules(stored: dict[str, Any]) -> GateRules:
    return GateRules(as_count(stored["confirm_ms"], "confirm_ms", 0))
