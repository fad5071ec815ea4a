"""Reads a model's file, and checks every field of it."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.checks import as_count
from myochaos._core.pipes import open_input
from myochaos.errors import InputError
from myochaos.learn.model.model import CONVERTER_SETTINGS, FORMAT, Model
from myochaos.learn.model.stored import read_numbers
from myochaos.learn.model.versions import VERSIONS
from myowire.settings import DEFAULTS, Refusal, changed

_MAX_FILE_BYTES = 1 << 22


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model that `myochaos train` or `Model.save` wrote. The file holds no code.

    Args:
        path: The model's JSON file.

    Returns:
        The model.

    Raises:
        InputError: The file is not a model, is damaged, or is of a later version.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=(2, 1000))
        >>> myochaos.train([(noise[0], "rest"), (9 * noise[1], "grip")], rate=1000).save("grip.json")
        >>> myochaos.load_model("grip.json")
        <Model of grip, rest: 1 x 1000 Hz, 250 ms every 50 ms>
    """
    with open_input(Path(path)) as file:
        try:
            stored = json.loads(file.read(_MAX_FILE_BYTES))
        except (ValueError, RecursionError):
            raise InputError(f"{path} is no model: it is not JSON; `myochaos train` writes one") from None
    return model_from(stored, str(path))


def as_model(model: Model | str | os.PathLike[str]) -> Model:
    if not isinstance(model, Model | str | os.PathLike):
        raise InputError(f"a model must be a Model, or the path of one; got {type(model).__name__}")
    return model if isinstance(model, Model) else load_model(model)


def model_from(stored: Any, name: str) -> Model:
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{name} is no model; `myochaos train` writes one")
    try:
        if as_count(stored["version"], "version") in VERSIONS:
            return _checked(stored)
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is a damaged model ({error!r})") from None
    version, newest = stored["version"], max(VERSIONS)
    raise InputError(f"{name} is a model of version {version}, and this myochaos reads {newest}; upgrade it")


def _checked(stored: dict[str, Any]) -> Model:
    version = VERSIONS[stored["version"]]
    given: dict[str, Any] = {name: tuple(stored[name]) for name in ("labels", "channels", "units")}
    for name, texts in given.items():
        if isinstance(stored[name], str) or not all(isinstance(text, str) for text in texts):
            raise ValueError(f"{name} must be a list of texts")
    labels, channels = len(given["labels"]), len(given["channels"])
    if len(set(given["labels"])) < max(2, labels) or not 0 < channels == len(given["units"]):
        raise ValueError("it needs two labels or more, all different, a channel, and a unit for each channel")
    count = version.feature_count(channels)
    shapes = {"centre": (count,), "weights": (labels, count), "bias": (labels,), "full": (labels,)}
    given |= {name: read_numbers(stored, name, shape) for name, shape in shapes.items()}
    given |= {name: float(read_numbers(stored, name, ())) for name in ("rate", "threshold", "rest")}
    given |= {name: as_count(stored[name], name) for name in ("window_ms", "hop_ms")}
    given["notch"] = as_count(stored["notch"], "notch", 0)
    if given["rate"] <= 0 or not 0 <= given["threshold"] <= 1 or given["notch"] not in (0, 50, 60):
        raise ValueError("rate must be positive, threshold 0 to 1, and notch 0, 50 or 60")
    low, high = stored["rails"] or (0, 0)
    if not -np.inf < low <= high < np.inf:
        raise ValueError("rails must be finite, the lower first")
    given["rails"] = (float(low), float(high)) if stored["rails"] else None
    given |= version.read_parts(stored, labels, channels)
    return Model(**given, converter=_converter(stored.get("converter", {})))


def _converter(stored: Any) -> dict[str, Any]:
    """Settings that a later version may add are left out."""
    if not isinstance(stored, dict):
        raise ValueError("converter must hold settings by name")
    converter = {name: stored[name] for name in CONVERTER_SETTINGS if name in stored}
    try:
        changed(DEFAULTS, converter)
    except Refusal as refusal:
        raise ValueError(f"converter: {refusal}") from None
    return converter
