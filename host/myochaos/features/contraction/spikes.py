"""Take lone spikes, such as heartbeats and electrode pops, out of a channel's amplitude.

Smoothing would widen each into a short contraction, or join it to a true one. Motor-unit potentials are
spikes too, but they follow one another closely, and stay.
"""

import numpy as np

from myochaos._core.checks import Floats
from myochaos.features.spans import runs

_BACKGROUND_BINS = 21
_FOOT_DB, _HEIGHT_DB = 3.0, 8.0  # Above the background.
_CORE_DB = 8.0  # A spike's width is that of the bins within this much of its top.
_NARROW_S, _WIDEST_S = 0.07, 0.11
_APART_S = 0.25
_FEWEST, _FEWEST_PER_S = 5, 0.2


def without_spikes(db: Floats, bin_s: float, min_duration: float) -> Floats:
    """The levels with each lone spike cut down to the level around it, if the channel has many of them."""
    from scipy import ndimage

    known = np.flatnonzero(np.isfinite(db))
    level, near = db[known], round(_APART_S / bin_s)
    background = ndimage.median_filter(level, _BACKGROUND_BINS, mode="mirror")
    excess = level - background
    result, widths_s = db.copy(), []
    for first, stop in runs(excess > _FOOT_DB).tolist():
        top = first + int(np.argmax(level[first:stop]))
        if excess[top] >= _HEIGHT_DB:
            core = level[max(0, top - near) : top + near + 1] > level[top] - min(_CORE_DB, excess[top] / 2)
            if (width_s := core.sum() * bin_s) <= min(_WIDEST_S, 1.1 * min_duration):
                result[known[first:stop]] = background[first:stop]
                widths_s.append(width_s)
    # The widest spikes are as long as the shortest contractions, so it takes many narrow ones to tell.
    narrow = np.sum(np.array(widths_s) <= min(_NARROW_S, 0.7 * min_duration))
    return result if narrow >= max(_FEWEST, _FEWEST_PER_S * bin_s * len(known), len(widths_s) / 4) else db
