"""Chooses the integer counts in which the board gets an amplifier's values. LSL does not state a range."""

import numpy as np

from myochaos._core.checks import Floats
from myochaos.errors import InputError

BITS = 24

_COUNTS_PER_SD = 512  # Rest then leaves room for 16,000 times its size, and a grasp for a 256th of its own.
_PEAK_COUNTS = 1 << (BITS - 3)  # An electrode's offset may grow fourfold.


def choose_scales(samples: Floats, keep_counts: bool = True) -> Floats:
    """The value of one count for each channel, from a second of finite samples, (n_samples, n_channels).

    With `keep_counts`, whole numbers that fit are counts already. Any other scale is a power of two.
    """
    peaks, spreads = np.abs(samples).max(axis=0), samples.std(axis=0) * (np.ptp(samples, axis=0) > 0)
    if not spreads.any():
        raise InputError("all its values are constant, so their range is unknown; are the electrodes on?")
    alive = spreads > 0
    whole = (samples == np.rint(samples)).all(axis=0) & (peaks < 1 << (BITS - 1))
    if not whole[alive].all():  # A channel that is 0 for now is not one of counts for that.
        whole &= alive
    spreads[~alive] = spreads.max()
    finest = np.maximum(spreads / _COUNTS_PER_SD, peaks / _PEAK_COUNTS)
    return np.where(whole & keep_counts, 1.0, 2.0 ** np.ceil(np.log2(finest)))
