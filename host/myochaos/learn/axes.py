"""Reads the axes that a user asks for, and fits a model's regressor to them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.learn.examples import Examples
from myochaos.learn.labels import folded
from myochaos.learn.model import Model
from myochaos.learn.model.axes import Axis, Regressor, low_band, movements, targets

AxisChoice = str | Sequence[str | Axis] | Mapping[str, Sequence[str]] | None

# These were chosen within the first two repetitions of the long-term data, and the training trials of 3DC.
_PENALTY = 0.05  # of the features' mean variance
_GAIN = (
    1.2  # It makes up for the shrinkage and the dead zone, so that the trials' usual effort gives about 1.
)
_DEAD_ZONE = 0.15
_MIN_EFFORTS = 0.6, 0.8  # where the best label lies on an axis, and where it does not
_CEILING_QUANTILE, _CEILING_MARGIN = 0.99, 0.2
_MIN_FULL = 1.5  # times the amplitude of rest


def as_axes(given: AxisChoice) -> tuple[Axis, ...]:
    """From the argument `axis` of `train` and `evaluate`."""
    if isinstance(given, Mapping):
        items = [
            (name, *ends) if isinstance(ends, tuple | list) else f"{name}={ends}"
            for name, ends in given.items()
        ]
    else:
        items = given if isinstance(given, tuple | list) else [] if given is None else [given]
    axes = tuple(map(_as_axis, items))
    names, labels = [axis.name for axis in axes], [label for axis in axes for label in axis[1:]]
    for what, texts in (("axis", names), ("label", labels)):
        keys = [folded(text) for text in texts]
        if twice := [text for text, key in zip(texts, keys, strict=True) if keys.count(key) > 1]:
            raise InputError(f"{argument('axis')} names the {what} {twice[0]!r} twice; each can be used once")
    return axes


def _as_axis(given: object) -> Axis:
    found = re.fullmatch(r"([^=]*)=([^:]*):([^:]*)", given) if isinstance(given, str) else None
    parts = [
        str(part).strip() for part in (found.groups() if found else given if isinstance(given, tuple) else ())
    ]
    if len(parts) != 3 or not all(parts):
        raise InputError(
            f"{argument('axis')} must be NAME=NEGATIVE:POSITIVE, a name and two labels, such as "
            f"wrist=flexion:extension; got {given!r}"
        )
    return Axis(*parts)


def with_axes(model: Model, examples: Examples, axes: Sequence[Axis]) -> Model:
    """The model, with a ridge regression from the `examples` that it was fitted to onto their prompts.

    A label on no axis teaches the value 0.
    """
    if not axes:
        return model
    _check_labels(axes, examples)
    prompts, table = targets(axes, examples.labels), examples.table - model.centre
    wanted, mean = prompts[examples.codes], table.mean(axis=0)
    covariance = table.T @ table / len(table) - np.outer(mean, mean)
    penalty = _PENALTY * max(float(covariance.diagonal().mean()), 1e-9) * np.eye(len(mean))
    weights = np.linalg.solve(covariance + penalty, table.T @ (wanted - wanted.mean(axis=0)) / len(table)).T
    usual = float(np.median(np.exp(table[examples.is_real & wanted.any(axis=1), 0])))
    ceilings = np.quantile(low_band(table, len(model.channels)), _CEILING_QUANTILE, axis=0)
    regressor = Regressor(
        axes=tuple(axes),
        moves=tuple(bool(row.any()) for row in prompts),
        weights=_GAIN * weights,
        bias=_GAIN * (wanted.mean(axis=0) - weights @ mean),
        rest=model.rest,
        full=max(usual, _MIN_FULL * model.rest),
        dead_zone=_DEAD_ZONE,
        min_efforts=np.where(prompts.any(axis=1), *_MIN_EFFORTS),
        ceilings=ceilings + _CEILING_MARGIN,
    )
    return replace(model, regressor=regressor)


def _check_labels(axes: Sequence[Axis], examples: Examples) -> None:
    for axis, prompts in zip(axes, targets(axes, examples.labels).T, strict=True):
        for label, sign in ((axis.negative, -1), (axis.positive, 1)):
            if examples.rest is not None and folded(label) in movements(examples.rest):
                raise InputError(
                    f"the axis {axis.name!r} needs two movements, and {label!r} is the label of rest, "
                    "which is 0 on every axis"
                )
            if sign not in prompts:
                raise InputError(
                    f"the axis {axis.name!r} needs training trials of {label!r}; "
                    f"their labels are {', '.join(examples.labels)}"
                )
    if examples.rest is None:
        warn(f"no label is taken for rest, so the axes may move at rest; name one with {argument('rest')}")
