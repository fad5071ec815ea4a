"""Where samples are missing."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from myochaos._core.checks import Floats


@dataclass(frozen=True, order=True)
class Gap:
    """Samples `first` to `stop` - 1 are missing in the channels with these indices."""

    first: int
    stop: int
    channels: tuple[int, ...]


class GapFinder:
    """Finds the gaps in blocks of shape (n, channels). The block sizes do not change the result."""

    def __init__(self, channels: int) -> None:
        self._edges: list[list[int]] = [[] for _ in range(channels)]
        self._length = 0

    def feed(self, block: Floats) -> None:
        for edges, column in zip(self._edges, block.T, strict=True):
            changes = np.diff(~np.isfinite(column), prepend=len(edges) % 2 == 1)
            edges += (self._length + np.flatnonzero(changes)).tolist()
        self._length += len(block)

    def result(self) -> list[Gap]:
        """In order of time. Channels that miss the very same samples share a gap."""
        shared = defaultdict(list)
        for channel, edges in enumerate(self._edges):
            for span in zip(edges[::2], [*edges[1::2], self._length], strict=False):
                shared[span].append(channel)
        return sorted(Gap(first, stop, tuple(channels)) for (first, stop), channels in shared.items())


def gaps_of(samples: Floats) -> list[Gap]:
    finder = GapFinder(samples.shape[1])
    finder.feed(samples)
    return finder.result()


def fill_gaps(column: Floats) -> Floats:
    """Put the median in each gap, for formats without NaN. Zero would be a step in offset ADC counts."""
    present = np.isfinite(column)
    if present.all():
        return column
    return np.where(
        present, column, np.quantile(column[present], 0.5, method="lower") if present.any() else 0.0
    )
