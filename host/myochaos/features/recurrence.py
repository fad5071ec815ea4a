"""Recurrence plots, and the measures that count their lines."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.checks import Floats, as_count, as_positive, as_signal
from myochaos._core.standardize import is_constant, rescaled
from myochaos.errors import InputError
from myochaos.features._lines import Marks, line_histograms, points_on_diagonals
from myochaos.features._neighbors import neighbor_rows
from myochaos.features._radius import estimated_points, radius_rows, smallest_square, squared_limit
from myochaos.features._shared import CONSTANT, undefined, warn_if

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_PLOT_POINTS = 90_000_000  # Each takes five bytes.


@dataclass(frozen=True)
class RecurrenceMeasures:
    """The result of `recurrence_quantification`. A line is `min_line` or more samples long.

    Attributes:
        recurrence_rate: The share of the eligible pairs that recur.
        determinism: The share of the recurrence points that lie on diagonal lines.
        mean_line: The mean length of the diagonal lines, in samples.
        longest_line: The length of the longest diagonal line in samples, whatever `min_line` is.
        line_entropy: The Shannon entropy of the lengths of the diagonal lines, in nats.
        laminarity: The share of the recurrence points that lie on vertical lines, which are runs of
            successive neighbours of one point.
        trapping_time: The mean length of the vertical lines, in samples.
        radius: The radius, given or found, in the unit of the signal. None with fixed neighbours.

    Examples:
        >>> measures = myochaos.recurrence_quantification([0, 1, 2] * 4, m=1, radius=0.5, min_line=1)
        >>> measures.determinism, measures.radius
        (1.0, 0.5)
    """

    recurrence_rate: float
    determinism: float
    mean_line: float
    longest_line: float
    line_entropy: float
    laminarity: float
    trapping_time: float
    radius: float | None


def determinism(x: ArrayLike, m: int = 9, delay: int = 4, neighbors: int = 50) -> float:
    """Determinism (DET): the share of recurrence points that lie on diagonal lines of length 2 or more.

    It is high where similar states stay similar, and in EMG it rises as motor units synchronise. A smooth
    or narrow-band signal has a high DET too, so it is no test for chaos.

    The nearest other points of each point make its row of the recurrence matrix: the distance is Euclidean,
    and ties go to the lower index. The matrix stays asymmetric, both triangles count, and the main diagonal
    is left out. The defaults are the published ones for EMG at 1 kHz.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m: The embedding dimension.
        delay: The embedding delay, in samples.
        neighbors: The number of nearest neighbours of each point.

    Returns:
        A share from 0 to 1, or NaN with a warning for a constant signal.

    References:
        Ouyang, Ju and Liu, "Surface EMG signals determinism analysis based on recurrence plot for hand
        grasps", International Joint Conference on Neural Networks, 2012.

    Examples:
        >>> myochaos.determinism(np.sin(0.1 * np.arange(1000))) > 0.99
        True
    """
    m, delay, neighbors = as_count(m, "m"), as_count(delay, "delay"), as_count(neighbors, "neighbors")
    signal = as_signal(x, min_length=(m - 1) * delay + neighbors + 1)
    if is_constant(signal):
        return undefined("determinism", CONSTANT)
    count = len(signal) - (m - 1) * delay
    rows = neighbor_rows(_restore_ties(signal)[0], m, delay, neighbors, theiler=0)
    return points_on_diagonals(rows, count) / (count * neighbors)


def recurrence_plot(
    x: ArrayLike,
    m: int = 9,
    delay: int = 4,
    *,
    neighbors: int | None = None,
    radius: float | None = None,
    recurrence_rate: float | None = None,
    theiler: int = 0,
    main_diagonal: bool = False,
) -> "csr_array":
    """Recurrence plot: which states of the signal lie close to which others, by Euclidean distance.

    Diagonal lines show where the signal repeats itself, and noise gives scattered points. Draw the result
    with matplotlib's `spy`, or call `.toarray()`.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m: The embedding dimension.
        delay: The embedding delay, in samples.
        neighbors: Each point recurs with this many nearest points; ties go to the lower index. The default
            rule, with 50. Give at most one of `neighbors`, `radius` and `recurrence_rate`.
        radius: Points recur if they are at most this far apart, in the unit of `x`.
        recurrence_rate: Use the smallest radius at which at least this share of the eligible pairs recur.
            If equal distances make it over twice that share, there is a warning.
        theiler: The Theiler window in samples: pairs with |i - j| <= `theiler` are left out.
        main_diagonal: Whether each point recurs with itself. It needs `theiler=0`.

    Returns:
        A sparse boolean matrix, square with n_samples - (m - 1) * delay rows. Entry (i, j) is true if point
        j is a neighbour of point i.

    Raises:
        InputError: The signal is constant, or the plot would be too large to store.

    References:
        Eckmann, Kamphorst and Ruelle, "Recurrence plots of dynamical systems", Europhysics Letters, 1987.

    Examples:
        >>> myochaos.recurrence_plot([0, 5, 1], m=1, radius=1).toarray().astype(int).tolist()
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]]
    """
    from scipy.sparse import csr_array

    matrix = _Matrix(
        x, m, delay, neighbors, radius, recurrence_rate, theiler=theiler, main_diagonal=main_diagonal
    )
    if matrix.constant:
        raise InputError(f"x has no recurrence plot: {CONSTANT}")
    _refuse_large_plot(matrix.expected_points())
    count = matrix.count
    ends = np.zeros(count + 1, np.int64)
    for start, block in matrix.rows():
        ends[start + 1 : start + 1 + len(block)] = np.count_nonzero(block, axis=1)
    np.cumsum(ends, out=ends)
    _refuse_large_plot(ends[-1])
    warn_if(matrix.tie_warning(int(ends[-1])))
    columns = np.empty(ends[-1], np.int32)
    for start, block in matrix.rows():
        columns[ends[start] : ends[start + len(block)]] = np.flatnonzero(block.view(bool)) % block.shape[1]
    return csr_array((np.ones(len(columns), bool), columns, ends.astype(np.int32)), shape=(count, count))


def recurrence_quantification(
    x: ArrayLike,
    m: int = 9,
    delay: int = 4,
    *,
    neighbors: int | None = None,
    radius: float | None = None,
    recurrence_rate: float | None = None,
    theiler: int = 0,
    main_diagonal: bool = False,
    min_line: int = 2,
) -> RecurrenceMeasures:
    """Recurrence quantification analysis (RQA): statistics of the lines in the recurrence plot.

    The matrix is that of `recurrence_plot`, but it is never stored, so memory is linear in the length of
    `x`. Both triangles count. Pairs that are left out count neither as recurrences nor in the recurrence
    rate's denominator, and they end a vertical line.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m, delay, neighbors, radius, recurrence_rate, theiler, main_diagonal: As in `recurrence_plot`.
        min_line: The shortest run of recurrence points that counts as a line.

    Returns:
        The measures. One with nothing to average is NaN, with a warning.

    References:
        Marwan, Romano, Thiel and Kurths, "Recurrence plots for the analysis of complex systems", Physics
        Reports, 2007.

    Examples:
        >>> myochaos.recurrence_quantification([0, 1, 2] * 4, m=1, radius=0.5, min_line=1).longest_line
        9.0
    """
    min_line = as_count(min_line, "min_line")
    matrix = _Matrix(
        x, m, delay, neighbors, radius, recurrence_rate, theiler=theiler, main_diagonal=main_diagonal
    )
    if matrix.constant:
        nothing = undefined("every recurrence measure", CONSTANT)
        return RecurrenceMeasures(**{field.name: nothing for field in fields(RecurrenceMeasures)})
    diagonal, vertical = line_histograms(matrix.rows(), matrix.count)
    points = int((diagonal * np.arange(len(diagonal))).sum())
    warn_if(matrix.tie_warning(points))
    on_diagonals, mean_line, line_entropy = _line_statistics(diagonal, min_line)
    on_verticals, trapping_time, _ = _line_statistics(vertical, min_line)
    measures = RecurrenceMeasures(
        recurrence_rate=points / (2 * matrix.pairs + matrix.count * matrix.main_diagonal),
        determinism=on_diagonals / points if points else math.nan,
        mean_line=mean_line,
        longest_line=float(np.flatnonzero(diagonal).max(initial=0)),
        line_entropy=line_entropy,
        laminarity=on_verticals / points if points else math.nan,
        trapping_time=trapping_time,
        radius=matrix.radius,
    )
    if missing := [name for name, value in vars(measures).items() if value is not None and math.isnan(value)]:
        reason = (
            f"no such line is {min_line} or more long" if points else "no pair recurs; use a larger radius"
        )
        undefined(", ".join(missing), reason)
    return measures


def line_measures(x: Floats, m: int, delay: int, neighbors: int) -> tuple[float, float]:
    """The laminarity and line entropy of the matrix of `determinism`. It gives no warning, on any thread."""
    matrix = _Matrix(x, m, delay, neighbors, None, None, theiler=0, main_diagonal=False)
    diagonal, vertical = line_histograms(matrix.rows(), matrix.count)
    return _line_statistics(vertical, 2)[0] / (neighbors * matrix.count), _line_statistics(diagonal, 2)[2]


class _Matrix:
    """A recurrence matrix that is never stored whole. It checks the settings and yields rows on demand."""

    def __init__(
        self,
        x: ArrayLike,
        m: int,
        delay: int,
        neighbors: int | None,
        radius: float | None,
        rate: float | None,
        theiler: int,
        main_diagonal: bool,
    ) -> None:
        self.m, self.delay = as_count(m, "m"), as_count(delay, "delay")
        self.theiler, self.main_diagonal = as_count(theiler, "theiler", minimum=0), bool(main_diagonal)
        if main_diagonal and theiler:
            raise InputError(f"main_diagonal needs theiler=0, as a Theiler window covers it; got {theiler}")
        if sum(rule is not None for rule in (neighbors, radius, rate)) > 1:
            raise InputError("give only one of neighbors, radius and recurrence_rate")
        self.radius = None if radius is None else as_positive(radius, "radius")
        self.rate = None if rate is None else as_positive(rate, "recurrence_rate")
        if self.rate and self.rate > 1:
            raise InputError(f"recurrence_rate is a share, so at most 1; got {rate!r}")
        fixed_neighbors = radius is None and rate is None
        self.neighbors = (
            as_count(50 if neighbors is None else neighbors, "neighbors") if fixed_neighbors else 0
        )

        span = (self.m - 1) * self.delay
        least_points = self.neighbors + 2 * self.theiler + 1 if fixed_neighbors else self.theiler + 2
        signal = as_signal(x, min_length=span + least_points)
        self.constant = is_constant(signal)
        self.count = len(signal) - span
        self.pairs = math.comb(self.count - self.theiler, 2)
        self.limit: float | None = None
        if self.radius is None:
            self.x, self.unit = (signal, 1.0) if self.constant else _restore_ties(signal)
        else:
            self.x, exponent = rescaled(signal)
            with np.errstate(over="ignore"):
                self.limit = squared_limit(min(float(np.ldexp(self.radius, -exponent)), 4.0 * self.m))

    def expected_points(self) -> float:
        if self.limit is not None:
            return estimated_points(self.x, self.m, self.delay, self.limit)
        return 2 * self.pairs * self.rate if self.rate else self.count * self.neighbors

    def tie_warning(self, points: int) -> str:
        """A warning if far more than the requested share of the pairs recur, or else an empty string."""
        pairs = (points - self.count * self.main_diagonal) // 2
        if not self.rate or pairs <= 2 * math.ceil(self.rate * self.pairs):
            return ""
        return (
            f"{100 * pairs / self.pairs:.3g} % of the pairs recur, and {100 * self.rate:.3g} % were asked "
            "for: the signal has too few levels, or repeats exactly, so that many distances are equal"
        )

    def rows(self) -> Iterator[tuple[int, Marks]]:
        if self.rate and self.limit is None:
            # Without the factor, 0.07 * 100 would round to just over 7, and its ceiling would be 8.
            rank = math.ceil(self.rate * self.pairs * (1 - 1e-15))
            self.limit = smallest_square(self.x, self.m, self.delay, self.theiler, rank)
            self.radius = math.sqrt(self.limit) * self.unit
        if self.limit is None:
            blocks = neighbor_rows(self.x, self.m, self.delay, self.neighbors, self.theiler)
        else:
            blocks = radius_rows(self.x, self.m, self.delay, self.limit, self.theiler)
        for start, block in blocks:
            if self.main_diagonal:
                np.fill_diagonal(block[:, start:], 1)
            yield start, block


def _restore_ties(x: Floats) -> tuple[Floats, float]:
    """`x` with a peak under 1, and the size of its new unit.

    Counts that were scaled to volts have lost their equal distances to rounding. If the samples lie on a
    grid, to within that rounding, they become counts again, so that neither unit nor offset decides a tie.
    """
    y, exponent = rescaled(x)
    steps = np.abs(y[1:] - y[:-1])
    heights = y - y.min()
    span = float(heights.max())
    levels = span / max(float(steps.min(where=steps > 0, initial=span)), 1e-300)
    step = 1.0
    if levels < 2**24 and span > 1e-12 * levels:
        size = span / round(levels)
        counts = np.rint(heights / size)
        if np.abs(heights - counts * size).max() < 2e-15:
            y, more = rescaled(counts)
            step = math.ldexp(size, more)
    return y, step * 2.0 ** (exponent - 1) * 2  # In two steps, as 2.0**1024 overflows.


def _line_statistics(histogram: NDArray[np.int64], min_line: int) -> tuple[int, float, float]:
    """Points, mean length and entropy of the lines of `min_line` or more."""
    lengths = np.flatnonzero(histogram[min_line:]) + min(min_line, len(histogram))
    if not len(lengths):
        return 0, math.nan, math.nan
    lines = histogram[lengths]
    points, shares = int((lines * lengths).sum()), lines / lines.sum()
    return points, points / int(lines.sum()), float((shares * np.log(1 / shares)).sum())


def _refuse_large_plot(points: float) -> None:
    if points > MAX_PLOT_POINTS:
        raise InputError(
            f"this plot would hold about {points:.1e} points, and the most is {MAX_PLOT_POINTS:.0e}; "
            "pass a shorter segment, ask for fewer recurrences, or use recurrence_quantification"
        )
