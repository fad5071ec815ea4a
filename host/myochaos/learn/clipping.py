"""Where raw samples clip, by the rule that a board follows."""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myowire.decisions import CLEAR, RAIL_FALL, RAIL_MS, STUCK, TOUCHING

_PILE_UP = 5  # A clipped extreme is this many times as frequent as the next value inside it.


def saturation(samples: NDArray[np.generic]) -> Floats:
    """Each channel's lowest and highest value where samples pile up there, and else -inf and inf.

    This finds the rails of a file that does not state them. The result has shape (n_channels, 2).
    """
    levels = np.tile([-np.inf, np.inf], (samples.shape[1], 1))
    for own, channel in zip(levels, samples.T, strict=True):
        values, counts = np.unique(channel[np.isfinite(channel)], return_counts=True)
        if len(values) > 2:
            piled = counts[[0, -1]] >= _PILE_UP * counts[[1, -2]]
            own[piled] = values[[0, -1]][piled]
    return levels


class RailWatch:
    """Tells a channel that sticks at a rail, or swings between the two, from one whose peaks are cut off.

    `levels`, of shape (n_channels, 2), are the values from which on each channel is at a rail.
    """

    def __init__(self, levels: Floats, rate: float) -> None:
        self._levels, self._rate = levels, rate
        self._full, self._counters = max(1, round(RAIL_MS * rate / 1000)), [0] * len(levels)

    def at_rail(self, samples: NDArray[np.int32] | Floats) -> NDArray[np.bool_]:
        return (samples <= self._levels[:, 0]) | (samples >= self._levels[:, 1])

    def push(self, samples: NDArray[np.int32] | Floats) -> NDArray[np.intp]:
        """The highest of the channels' counters after each of the next samples."""
        highest, full = np.zeros(len(samples), np.intp), self._full
        for channel, flags in enumerate(self.at_rail(samples).T):
            if self._counters[channel] or flags.any():
                steps = [self._counters[channel], *np.where(flags, 1, -RAIL_FALL).tolist()]
                counters = list(accumulate(steps, lambda count, step: min(full, max(0, count + step))))
                highest, self._counters[channel] = np.maximum(highest, counters[1:]), counters[-1]
        return highest

    def verdict(self, pushed: NDArray[np.intp]) -> int:
        """CLEAR, TOUCHING or STUCK, from what `push` gave for the samples of one window."""
        return STUCK if pushed.max() == self._full else TOUCHING if pushed[-1] else CLEAR
