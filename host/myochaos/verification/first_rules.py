"""The rules for hum and clipping of firmware 0.2.0, by which its recordings are still verified."""

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.learn.clipping import RailWatch
from myochaos.learn.model import Model
from myowire.decisions import CLEAR, STUCK

_HUM_SHARE = 0.5
_MAINS_HZ = (50, 60)


class FirstRailWatch(RailWatch):
    """A window clips if some channel is at a rail in 2 % of its milliseconds."""

    def push(self, samples: NDArray[np.int32] | Floats) -> NDArray[np.intp]:
        return np.asarray(self.at_rail(samples).any(axis=1), np.intp)

    def verdict(self, pushed: NDArray[np.intp]) -> int:
        by_ms = np.asarray(pushed.reshape(-1, round(self._rate / 1000)).any(axis=1))
        return STUCK if 50 * by_ms.sum() >= len(by_ms) else CLEAR


def first_hum_size(model: Model, window: Floats) -> float:
    """Above 1, the line at 50 or 60 Hz is too strong. A model of version 1 knew no hum."""
    if not model.rejection:
        return 0.0
    x = window[:, 2:]
    waves = np.exp(2j * np.pi * np.outer(np.arange(x.shape[1]) / 1000, _MAINS_HZ))
    power = 2 * np.square(np.abs(x @ waves) / x.shape[1]).max(axis=1)
    return float((power / np.maximum(model.rejection.hum**2, _HUM_SHARE * np.mean(x * x, axis=1))).max())
