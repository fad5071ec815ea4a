"""Count the lines of a recurrence matrix that arrives a block of rows at a time.

Each diagonal needs only a few bytes of state, so the matrix is never stored.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from myochaos._core.jit import kernel

Marks = NDArray[np.uint8]
Counts = NDArray[np.int64]

_PART = 1 << 14  # So many points of a row are summed in 16 bits, which is quicker than in 32.


def points_on_diagonals(blocks: Iterable[tuple[int, Marks]], count: int) -> int:
    """How many points of a `count` by `count` matrix lie on diagonal lines of length 2 or more."""
    runs = np.zeros(0, np.uint8)
    total = 0
    for start, block in blocks:
        if start == 0:
            runs = np.zeros(count + block.shape[1], np.uint8)
        total += _extend_runs(block, count - start, runs)
    return total


@kernel(allocates=False)
def _extend_runs(block: Marks, offset: int, runs: Marks) -> int:
    """Count the points that this block adds to diagonal lines.

    `runs` holds each diagonal's last two points as bits. A point that continues a line counts once. If it is
    the line's second point it counts twice, as the first was not yet known to be on a line.
    """
    total = 0
    for i in range(len(block)):
        for first in range(0, block.shape[1], _PART):
            marks, history = block[i, first : first + _PART], runs[offset - i + first :]
            gained = np.uint16(0)
            for j in range(len(marks)):
                mark, before = marks[j], history[j]
                joined = np.uint8(mark & before)
                gained = np.uint16(gained + np.uint8(joined + (joined & ~(before >> 1))))
                history[j] = (before << 1) | mark
            total += int(gained)
    return total


def line_histograms(blocks: Iterable[tuple[int, Marks]], count: int) -> tuple[Counts, Counts]:
    """The number of lines of each length: along the diagonals, and along the rows."""
    diagonal, vertical = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    last_row, length = np.full(2 * count, -2, np.int64), np.zeros(2 * count, np.int64)
    for start, block in blocks:
        _follow_lines(block, block.view(np.uint64), start, last_row, length, diagonal, vertical)
    diagonal += np.bincount(length, minlength=count + 1)  # the last line of each diagonal is still open
    diagonal[0] = vertical[0] = 0
    return diagonal, vertical


@kernel(allocates=False)
def _follow_lines(
    block: Marks,
    block_words: NDArray[np.uint64],
    start: int,
    last_row: Counts,
    length: Counts,
    diagonal: Counts,
    vertical: Counts,
) -> None:
    """Add this block's lines to the histograms `diagonal` and `vertical`.

    A line is counted when the next one on its diagonal starts, so only recurrence points are visited. The
    matrix is sparse, so each row is read eight bytes at a time, through the view `block_words`, and words
    that are all zero are skipped.
    """
    count = len(length) // 2
    for i in range(start, start + len(block)):
        marks, words = block[i - start], block_words[i - start]
        run, previous = 0, -2
        for word in range(len(words)):
            if not words[word]:
                continue
            for j in range(8 * word, 8 * word + 8):
                if not marks[j]:
                    continue
                line = j - i + count
                if last_row[line] != i - 1:
                    diagonal[length[line]] += 1
                    length[line] = 0
                if previous != j - 1:
                    vertical[run] += 1
                    run = 0
                length[line] += 1
                run += 1
                last_row[line], previous = i, j
        vertical[run] += 1
