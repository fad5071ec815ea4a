"""The nearest neighbour of every delay vector, in several embedding dimensions at once."""

import numpy as np
from numpy.typing import NDArray

from myochaos._checks import Floats
from myochaos._jit import kernel
from myochaos._parallel import spread
from myochaos.dynamics.embedding import refuse_endless

Indices = NDArray[np.int64]

ZERO = 1e-10  # of a signal from 0 to 1: a distance up to this is rounding, and counts as zero

_BLOCK = 256
_PAIRS_A_JOB = 100_000_000


def nearest_neighbors(
    z: Floats, dimensions: range, delay: int, theiler: int, ahead: int, chebyshev: bool, stride: int = 1
) -> tuple[Indices, Floats, Indices]:
    """For each m and point: its neighbour (-1 if none) and their distance. For each m: how many have twins.

    `z` comes from `unitless`. Only vectors followed by `ahead` more samples take part. A neighbour is more
    than `theiler` samples away and not a twin, that is, not at distance zero. Ties go to the lower index.
    With a `stride`, only every such point, by rank of its first coordinate, is given a neighbour.
    """
    n = len(z) - (dimensions[0] - 1) * delay - ahead
    refuse_endless(n, dimensions[-1])
    order = np.argsort(z[:n])
    padded = np.concatenate([z[: len(z) - ahead], np.full(dimensions[-1] * delay, np.inf)])
    columns = np.stack([padded[k * delay :][order] for k in range(dimensions[-1])])
    neighbors = np.full((len(dimensions), n), -1)
    distances = np.full((len(dimensions), n), np.inf)
    twins = np.zeros((len(dimensions), n), np.bool_)
    rows = max(1, _PAIRS_A_JOB // n) * stride

    def search(start: int) -> None:
        ranks = np.arange(start, min(start + rows, n), stride)
        _sweep(columns, order, ranks, theiler, chebyshev, neighbors, distances, twins)

    spread(search, range(0, n, rows), "Nearest neighbours" if n > rows else None)
    return neighbors, distances if chebyshev else np.sqrt(distances), twins.sum(axis=1)


@kernel
def _sweep(
    columns: Floats,
    order: Indices,
    ranks: Indices,
    theiler: int,
    chebyshev: bool,
    neighbors: Indices,
    distances: Floats,
    twins: NDArray[np.bool_],
) -> None:
    top, n = columns.shape
    skipped = top - len(neighbors)
    zero = ZERO if chebyshev else ZERO * ZERO
    work = np.empty(_BLOCK)
    for rank in ranks:
        i = order[rank]
        reach = top
        while reach > skipped and columns[reach - 1, rank] == np.inf:
            reach -= 1
        if reach == skipped:
            continue
        left = right = max(0, rank - _BLOCK // 2)
        while left > 0 or right < n:
            gap_left = columns[0, rank] - columns[0, left - 1] if left > 0 else np.inf
            gap_right = columns[0, right] - columns[0, rank] if right < n else np.inf
            gap = max(0.0, min(gap_left, gap_right))
            gap = gap if chebyshev else gap * gap
            if gap > distances[reach - 1 - skipped, i]:
                break
            if gap_right <= gap_left:
                low, high = right, min(n, right + _BLOCK)
                right = high
            else:
                low, high = max(0, left - _BLOCK), left
                left = low
            times = order[low:high]
            for j in range(len(times)):
                work[j] = np.inf if abs(times[j] - i) <= theiler else 0.0
            for k in range(reach):
                column, own = columns[k, low:high], columns[k, rank]
                if chebyshev:
                    for j in range(len(column)):
                        step = abs(column[j] - own)
                        work[j] = step if step > work[j] else work[j]
                else:
                    for j in range(len(column)):
                        work[j] += (column[j] - own) * (column[j] - own)
                if k < skipped or gap > distances[k - skipped, i]:
                    continue
                least = np.inf
                for j in range(len(column)):
                    if work[j] <= zero:
                        twins[k - skipped, i] = True
                    elif work[j] < least:
                        least = work[j]
                if least <= distances[k - skipped, i] and least < np.inf:
                    first = neighbors[k - skipped, i] if least == distances[k - skipped, i] else n
                    for j in range(len(times)):
                        first = min(first, times[j] if work[j] == least else n)
                    neighbors[k - skipped, i], distances[k - skipped, i] = first, least
