"""The versions of a model's file. Each is a module with these functions:

- `feature_count(channels)` and `inputs_and_gate(model)` give the parts of its `Pipeline`.
- `read_parts(stored, labels, channels)` gives the attributes of `Model` that this version adds to the file.
- `to_integers(model, scales)` gives the fields for a board on which a count of each channel is `scales` of
  the model's unit. `from_integers(fields, labels, channels)` turns them back into attributes.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

from myochaos.learn.model import version1, version2, version3
from myochaos.learn.model.pipeline import LinearPredictor, Pipeline
from myowire.settings import FEATURE_RATE_HZ

if TYPE_CHECKING:
    from myochaos.learn.model.model import Model

VERSIONS = {1: version1, 2: version2, 3: version3}


def feature_rate(model: "Model") -> float:
    """The sampling rate of the windows that it measures. From version 3 on, that is always the board's."""
    return FEATURE_RATE_HZ if model.version >= 3 else min(model.rate, FEATURE_RATE_HZ)


def pipeline_of(model: "Model") -> Pipeline:
    inputs, gate = VERSIONS[model.version].inputs_and_gate(replace(model, rate=feature_rate(model)))
    predictor = LinearPredictor(model.weights, model.bias, model.rest, model.full)
    return Pipeline(model.labels, inputs, predictor, gate)
