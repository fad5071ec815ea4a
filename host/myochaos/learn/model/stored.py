"""Reads an array from the fields of a model's file."""

from typing import Any

import numpy as np

from myochaos._core.checks import Floats


def read_numbers(stored: dict[str, Any], name: str, shape: tuple[int, ...]) -> Floats:
    values = np.array(stored[name], np.float64)
    if values.shape != shape or not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, of shape {shape}")
    return values
