"""The wearer's level of effort during a trial, and the ramp that they are asked to follow."""

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.checks import Floats
from myochaos.device.board import Board
from myochaos.events import Samples
from myochaos.features.conditioning import Conditioner

RAMP = 0.2, 0.8  # Of the strongest effort. A ramp from 0 would teach the model that rest is a grasp.

_WINDOW_MS = 250


def ramp_effort(progress: ArrayLike) -> Floats:
    """The effort that is asked for when this share of the trial has passed."""
    return np.interp(np.asarray(progress, float), (0, 1), RAMP)


class LevelMeter:
    """The RMS of the conditioned signal over all channels and the last 250 ms, in the board's unit."""

    def __init__(self, board: Board) -> None:
        self._board, self._next = board, -1
        self._power = np.empty(0)
        # The filters take seconds to load at their first use, which must not fall within a trial.
        self._new_conditioner().push(np.zeros((board.rate // 10, len(board.channels)), np.int32))

    def _new_conditioner(self) -> Conditioner:
        return Conditioner(self._board.rate, len(self._board.channels), self._board.settings["notch"])

    def push(self, samples: Samples) -> float:
        if samples.index != self._next:
            self._conditioner = self._new_conditioner()
        self._next = samples.index + len(samples.counts)
        signal = self._conditioner.push(samples.counts) * self._board.scales
        self._power = np.concatenate([self._power, np.square(signal).mean(axis=1)])[-_WINDOW_MS:]
        return float(np.sqrt(self._power.mean())) if len(self._power) else 0.0
