"""The model that a board runs. It is a `Pipeline` of inputs, a predictor and a gate.

A `Model` holds the numbers of a model's file. Only the modules `version1` to `version3` know what they mean
in each version, and `versions` chooses between those.
"""

from myochaos.learn.model.file import as_model, load_model, model_from
from myochaos.learn.model.model import CONVERTER_SETTINGS, Model

__all__ = ["CONVERTER_SETTINGS", "Model", "as_model", "load_model", "model_from"]
