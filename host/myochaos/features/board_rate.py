"""Brings a whole recording to a sampling rate that a board takes."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats


def board_rate(rate: float) -> int:
    """The lowest sampling rate of a board that is not below `rate`, or else its highest."""
    return int(np.clip(np.ceil(rate / 1000 - 1e-6), 1, 8)) * 1000


def at_board_rate(
    samples: Floats, missing: NDArray[np.bool_], rate: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """The samples, whose gaps have been filled, and the flags of those gaps, at `board_rate(rate)`."""
    from scipy.signal import firwin, resample_poly

    ratio = Fraction(board_rate(rate) / rate).limit_denominator(2000)
    up, down = ratio.numerator, ratio.denominator
    if up != down:
        taps = np.asarray(firwin(20 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 5.0)))  # pyright: ignore
        # Every polyphase branch gets unit gain, or a constant input would come out with a ripple.
        for phase in range(up):
            taps[phase::up] /= up * taps[phase::up].sum()
        samples = resample_poly(samples, up, down, axis=0, window=taps, padtype="edge")  # pyright: ignore
    edges = np.minimum(np.arange(len(samples) + 1) / float(ratio), len(missing))
    before = np.concatenate(([0], np.cumsum(missing)))
    return samples, before[np.ceil(edges[1:]).astype(int)] > before[edges[:-1].astype(int)]
