"""The regressor of a model with axes: a value from -1 to 1 for each, so that movements can be combined."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myochaos._core import strict_json
from myochaos._core.checks import Floats
from myochaos.learn.labels import folded
from myochaos.learn.model.gate import MAX_SCORE
from myochaos.learn.model.stored import read_numbers
from myowire.decisions import ACCEPTED, TOUCHING, UNSAFE

# On a board, these integers stand for 1 in a feature and in a standardised feature.
_FEATURE, _SD = 2**15, 2**8
_INT16 = 2**15 - 1

Codes = Sequence[int] | NDArray[np.intp]


class Axis(NamedTuple):
    """A degree of freedom, with the labels of its two directions."""

    name: str
    negative: str
    positive: str


def movements(label: str) -> set[str]:
    """The `folded` names of what a label prompts: `a+b` is both a and b."""
    return {folded(part) for part in (label, *label.split("+"))}


def targets(axes: Sequence[Axis], labels: Sequence[str]) -> Floats:
    """The value that each label prompts on each axis: -1, 0 or 1, shape (n_labels, n_axes)."""
    rows = [
        [(folded(axis.positive) in parts) - (folded(axis.negative) in parts) for axis in axes]
        for parts in map(movements, labels)
    ]
    return np.array(rows, float).reshape(len(labels), len(axes))


def low_band(table: Floats, channels: int) -> Floats:
    """The columns of `model_features` that grow with each channel's share of low frequencies."""
    return table[:, 1 + channels : 1 + 2 * channels]


@dataclass(frozen=True, eq=False)
class Regressor:
    """A linear regression of the centred features, times the root of the effort, less a dead zone.

    The effort is 0 at the amplitude `rest` and 1 at `full`. The gate knows single gestures alone, so it
    takes a combination for unknown. A window that it has not accepted therefore moves the axes too, but only
    if that is clearly a contraction: it has the least effort for its best label, and no channel's `low_band`
    exceeds its ceiling, as heartbeats and cable motion make it do. As at the gate, a movement is easier to
    continue than to start: it then needs half that effort, and its window may end at a rail.

    Attributes:
        axes: The axes, in the order of their values.
        moves: For each of the model's labels, whether it lies on an axis. Any other, once accepted, gives 0.
        min_efforts: Shape (n_labels,).
        weights: Shape (n_axes, n_features).
        bias: Shape (n_axes,).
        ceilings: Shape (n_channels,).
    """

    axes: tuple[Axis, ...]
    moves: tuple[bool, ...]
    weights: Floats
    bias: Floats
    rest: float
    full: float
    dead_zone: float
    min_efforts: Floats
    ceilings: Floats

    def values(
        self,
        centred: Floats,
        states: Codes,
        best: Codes,
        rails: Codes | None = None,
        is_moving: bool = False,
        slack: float = 0,
    ) -> Floats:
        """Shape (n_windows, n_axes), given each successive window's state, best label and clipping verdict.

        `is_moving` says whether the window before the first moved an axis. `slack` widens the limits of a
        clear contraction, for a comparison with a board's rounding.
        """
        efforts = np.maximum(0, np.exp(centred[:, 0]) - self.rest) / (self.full - self.rest)
        excess = (low_band(centred, len(self.ceilings)) - self.ceilings).max(axis=1)
        raw = (self.bias + centred @ self.weights.T) * np.sqrt(efforts)[:, None]
        sizes = np.clip((np.abs(raw) - self.dead_zone) / (1 - self.dead_zone), 0, 1)
        values = np.where(sizes > 0, np.sign(raw) * sizes, 0)
        for row, (state, label) in enumerate(zip(states, best, strict=True)):
            least = self.min_efforts[label] / (2 if is_moving else 1) - slack
            is_barred = state in UNSAFE or (not is_moving and rails is not None and rails[row] == TOUCHING)
            is_clear = excess[row] <= slack and efforts[row] >= least and not is_barred
            if not (self.moves[label] if state == ACCEPTED else is_clear):
                values[row] = 0
            is_moving = bool(values[row].any())
        return values


def read_regressor(stored: dict[str, Any], labels: int, features: int, channels: int) -> Regressor:
    """From its fields in a model's file. Damage gives ValueError, TypeError or KeyError."""
    axes = tuple(Axis(*each) for each in stored["axes"])
    if not all(isinstance(text, str) for axis in axes for text in axis):
        raise ValueError("an axis must be a name and two labels")
    shapes = {"weights": (len(axes), features), "bias": (len(axes),), "ceilings": (channels,)}
    shapes |= {"min_efforts": (labels,)}
    given: dict[str, Any] = {name: read_numbers(stored, name, shape) for name, shape in shapes.items()}
    given |= {name: float(read_numbers(stored, name, ())) for name in ("rest", "full", "dead_zone")}
    if not (0 <= given["rest"] < given["full"] and 0 <= given["dead_zone"] < 1):
        raise ValueError("the regressor's rest must be under its full, and its dead zone from 0 to under 1")
    return Regressor(axes, tuple((read_numbers(stored, "moves", (labels,)) != 0).tolist()), **given)


def to_integers(regressor: Regressor, gains: Sequence[int]) -> dict[str, Any]:
    """The fields for a board that standardises its features with these `gains`."""
    weights = regressor.weights / gains
    most = 2**31 // (MAX_SCORE * _SD) - len(gains)  # for a row's magnitudes, so that no sum can overflow
    unit = max(float(np.abs(weights).sum(axis=1).max()) / most, float(np.abs(weights).max()) / _INT16, 1e-15)
    return strict_json.plain(regressor) | {
        "weights": np.rint(weights / unit).astype(int).tolist(),
        "unit": unit,
        "ceilings": np.rint(regressor.ceilings * _FEATURE).astype(int).tolist(),
    }


def from_integers(fields: dict[str, Any], gains: Sequence[int], labels: int, channels: int) -> Regressor:
    read = read_regressor(fields, labels, len(gains), channels)
    weights = read.weights * float(fields["unit"]) * gains
    return replace(read, weights=weights, ceilings=read.ceilings / _FEATURE)
