"""Where a file's rows leave samples out, and how a sample counter shows it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.io import limits

Indices = NDArray[np.int64]
BLOCK_ROWS = 1 << 19  # long columns are worked on in blocks, so that no temporary array is as long as they


@dataclass(frozen=True, eq=False)
class Skips:
    """`counts[i]` samples are missing just before row `rows[i]`. The rows are in rising order."""

    rows: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    counts: Indices = field(default_factory=lambda: np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.rows)

    def index_of(self, rows: ArrayLike) -> Indices:
        """The sample index of each of these rows."""
        rows = np.asarray(rows, np.int64)
        return rows + np.append(0, np.cumsum(self.counts))[np.searchsorted(self.rows, rows, "right")]

    def skipped_before(self, indices: Floats) -> Indices:
        """How many samples are missing before each of these sample indices."""
        passed = np.searchsorted(self.index_of(self.rows), indices + 0.5, "right")
        return np.append(0, np.cumsum(self.counts))[passed]

    def where(self, kept: NDArray[np.bool_]) -> "Skips":
        return Skips(self.rows[kept], self.counts[kept])


def segment_skips(starts: ArrayLike, lengths: ArrayLike) -> Skips:
    """The skips between segments, given the sample index at which each starts and its number of rows."""
    lengths = np.asarray(lengths, np.int64)
    rows = np.cumsum(lengths) - lengths
    counts = np.diff(np.maximum.accumulate(np.round(np.asarray(starts)) - rows)).astype(np.int64)
    return Skips(rows[1:], counts).where(counts > 0)


def counter_skips(counter: Floats, modulus: float | None = None) -> Skips:
    """The skips of a counter that may wrap. There are none if it turns out not to count samples."""
    rows, counts, held = [np.empty(0, np.int64)], [np.empty(0)], 0
    last = np.empty(0, np.int64)
    for first in range(0, len(counter), BLOCK_ROWS):
        present = np.append(last, first + np.flatnonzero(np.isfinite(counter[first : first + BLOCK_ROWS])))
        values = counter[present].astype(np.float64)
        if np.abs(values).max(initial=0) > 2**53:
            return Skips()
        lost = np.diff(values) - np.diff(present)
        if modulus:
            lost %= modulus
            lost[lost == modulus - 1] = 0  # a repeated number
        rows.append(present[1:][lost != 0])
        counts.append(lost[lost != 0])
        last, held = present[-1:], held + len(lost)
    lost = np.concatenate(counts)
    if len(lost) > held / 4 or (lost < 0).any() or (lost % 1).any():
        return Skips()
    if is_too_sparse(len(counter) + lost.sum(), len(counter)):
        warn(f"the sample counter jumps by {lost.max():,.0f}, which is too far for a gap; it is ignored")
        return Skips()
    return Skips(np.concatenate(rows), lost.astype(np.int64))


def is_too_sparse(length: float, rows: int) -> bool:
    """Whether so few rows in so many samples mean a damaged stamp or counter, and not a gap."""
    return limits.is_implausible(length, rows) or length > max(100 * rows, 20_000_000)
