"""Fitting an even grid to time stamps, which may be rounded, jittery or stamped on arrival in bursts."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.io.timing.skips import BLOCK_ROWS, Indices, Skips, is_too_sparse

_MIN_BACKLOG_ROWS = 10
_BACKLOG_SPEED = 4  # buffered rows arrive at least this many times as fast as they were sampled


class UnusableTimes(Exception):
    """Why a time column gives no grid."""


@dataclass(frozen=True)
class Grid:
    """Times are in the unit of the stamps.

    Attributes:
        first, last: The times of the first and the last row.
        step: The time from one row to the next, where none is skipped.
        skips: The long steps that the following stamps do not make up for.
        skip_times: How long each of those steps is.
        jitter: How far the stamps lie from the grid; 1 % of them lie further.
        longest_run: The most rows in a row that the step was fitted to.
        weight: How much the step counts when the grids of several blocks are averaged.
        on_arrival: Whether the rows come in bursts, so that the stamps tell when they arrived.
    """

    first: float
    last: float
    step: float
    skips: Skips
    skip_times: Floats
    jitter: float
    longest_run: int
    weight: float
    on_arrival: bool

    @property
    def uncertainty(self) -> float:
        """The relative uncertainty of the step."""
        return min(0.02, max(1e-9, self.jitter / (self.step * self.longest_run)))


def fit_grid(times: Floats, per_unit: float | None) -> Grid:
    """`per_unit` is the expected number of samples in one unit of `times`, if there is an expectation."""
    # Each block shares its last row with the next, so that every step belongs to one block.
    bounds = np.linspace(0, max(0, len(times) - 1), 2 + len(times) // BLOCK_ROWS).astype(int).tolist()
    blocks = [_fit_block(times[first : last + 1], first, per_unit) for first, last in pairwise(bounds)]
    rows, counts, skip_times = (
        np.concatenate(parts)
        for parts in zip(*((b.skips.rows, b.skips.counts, b.skip_times) for b in blocks), strict=True)
    )
    if is_too_sparse(len(times) + counts.sum(), len(times)):
        raise UnusableTimes(
            f"jumps by {skip_times.max():g} at sample {rows[skip_times.argmax()] + 1}, too far for a gap"
        )
    weights = [block.weight for block in blocks]
    return Grid(
        first=blocks[0].first,
        last=blocks[-1].last,
        step=float(np.average([block.step for block in blocks], weights=weights)),
        skips=Skips(rows, counts.astype(np.int64)),
        skip_times=skip_times,
        jitter=max(block.jitter for block in blocks),
        longest_run=max(block.longest_run for block in blocks),
        weight=sum(weights),
        on_arrival=any(block.on_arrival for block in blocks),
    )


def estimate_rate(times: Floats) -> float | None:
    """The sampling rate in Hz of time stamps in seconds, or None. It gives no warning."""
    try:
        grid = fit_grid(times, None)
    except UnusableTimes:
        return None
    return round_rate(1 / grid.step, grid.uncertainty)


def interpolate_missing(times: Floats) -> Floats:
    """A row without a stamp lies evenly between its neighbours."""
    rows = np.flatnonzero(np.abs(times) < 1e20)
    if len(rows) < 2 or np.ptp(times[rows]) < 1e-12:
        raise UnusableTimes("has fewer than two different times")
    if len(rows) == len(times):
        return times
    everywhere = np.arange(len(times))
    step = float(np.median(np.diff(times[rows]) / np.diff(rows)))
    return np.interp(everywhere, rows, times[rows] - step * rows) + step * everywhere


def _fit_block(stamps: Floats, first_row: int, per_unit: float | None) -> Grid:
    """One slope is fitted to all the runs between long steps, each with an offset of its own.

    A backlog at the start of a run is left out of the fit.
    """
    stamps = interpolate_missing(stamps)
    times = stamps - stamps[0]
    steps = np.diff(times)
    limit = _longest_usual_step(steps, per_unit)
    if steps.min() < -limit or times[-1] <= 0:
        raise UnusableTimes(f"runs backwards at sample {first_row + int(steps.argmin()) + 2}")
    edges = np.concatenate([[0], _long_steps(steps, limit) + 1, [len(times)]])
    rows = np.arange(len(times), dtype=np.float64)
    timely = ~_backlogs(times, edges)
    sizes = np.add.reduceat(timely, edges[:-1], dtype=np.int64)
    x, y = (
        v - np.repeat(np.add.reduceat(v, np.cumsum(sizes) - sizes) / sizes, sizes)
        for v in (rows[timely], times[timely])
    )
    step = float(x @ y / (x @ x)) if x.any() else 0.0
    if step < 1e-15:
        raise UnusableTimes("does not advance evenly")
    jitter = float(np.quantile(np.abs(y - step * x), 0.99))
    after, lengths = edges[1:-1], steps[edges[1:-1] - 1]
    lost = np.round(lengths / step) - 1
    if jitter >= step / 4 or steps.min() <= step / 2:
        shifts = _lasting_shifts(times - step * rows, edges, 50 + 4 * lengths / step)
        lost = np.where(shifts > lengths / 3, np.minimum(lost, np.round(shifts / step)), 0)
    skips = Skips(first_row + after, np.minimum(lost, 1e12).astype(np.int64)).where(lost > 0)
    backlog = int(timely.argmax())
    ends = float(stamps[backlog] - step * backlog), float(stamps[-1])
    on_arrival = jitter > step or not timely.all()
    return Grid(*ends, step, skips, lengths[lost > 0], jitter, int(sizes.max()), float(x @ x), on_arrival)


def _backlogs(times: Floats, edges: Indices) -> NDArray[np.bool_]:
    """The rows that waited in a buffer, and came in a rush at the start of a run. Its last row never is."""
    late = np.zeros(len(times), np.bool_)
    if len(times) < 16 * _MIN_BACKLOG_ROWS:
        return late
    parts = np.array_split(np.diff(times), 16)[8:]
    step, packet = np.median([(part.mean(), part.max()) for part in parts], axis=0)
    least = max(_MIN_BACKLOG_ROWS, 2 * packet / step) if step > 0 else math.inf
    for run in np.flatnonzero(np.diff(edges) > least):
        first, stop = edges[run : run + 2]
        elapsed = times[first:stop] - times[first]
        rushed = np.flatnonzero(_BACKLOG_SPEED * elapsed <= step * np.arange(stop - first))[-1]
        late[first : first + rushed] = rushed > least
    return late


def _lasting_shifts(lag: Floats, edges: Indices, reaches: Floats) -> Floats:
    """How much later the rows after each long step are than those before it, over up to `reaches` rows."""
    shifts = np.zeros(len(reaches))
    for index, ((before, edge), (_, after)) in enumerate(pairwise(pairwise(edges.tolist()))):
        reach = int(min(len(lag), reaches[index]))
        early, late = lag[max(before, edge - reach) : edge], lag[edge : min(after, edge + reach)]
        shifts[index] = np.median(late) - np.median(early)
    return shifts


def _long_steps(steps: Floats, limit: float) -> Indices:
    """The steps over `limit`, except where stamps are only coarser, as with six significant digits."""
    long = np.flatnonzero(steps > limit)
    repeats = np.concatenate([[0], np.cumsum(steps <= 0)])
    among_repeats = repeats[np.minimum(long + 32, len(steps))] - repeats[np.maximum(long - 32, 0)] >= 2
    twins = (np.diff(long) <= 64) & np.isclose(steps[long[1:]], steps[long[:-1]], rtol=0.2, atol=0)
    has_twin = np.append(twins, False) | np.append(False, twins)
    return long[~(among_repeats & has_twin)] if len(long) else long


def _longest_usual_step(steps: Floats, per_unit: float | None) -> float:
    forward = steps[steps > 0]
    if not len(forward):
        return 0.0
    usual, high = (float(value) for value in np.quantile(forward, [0.5, 0.9], method="lower"))
    long = steps[steps > 1.5 * usual]
    if len(long) >= 10 and long.sum() - long.max() > (forward.sum() - long.max()) / 2:
        return 3 * float(np.quantile(long, 0.9, method="lower"))  # stamped on arrival, in bursts
    if _is_rounded(steps, usual, per_unit):
        return 2.5 * usual
    on_grid = np.abs(forward / usual - np.round(forward / usual)) < 0.25
    even = np.median(steps) > 0 and (high < 1.25 * usual or (on_grid.all() and len(long) < len(steps) / 4))
    return 1.5 * usual if even else 3 * high


def _is_rounded(steps: Floats, usual: float, per_unit: float | None) -> bool:
    """Whether double steps come at regular intervals, as when a slower rate is rounded to coarse stamps."""
    decade = math.log10(usual)
    if abs(decade - round(decade)) > 1e-3 or (per_unit and math.isclose(usual * per_unit, 1, rel_tol=1e-4)):
        return False
    doubles = np.flatnonzero((steps > 1.5 * usual) & (steps < 2.5 * usual))
    if len(doubles) < 6:
        return False
    low, middle, high = np.quantile(np.diff(doubles), [0.1, 0.5, 0.9])
    return bool(high - low <= max(1, 0.3 * middle) and len(doubles) * middle > 0.6 * len(steps))


def round_rate(rate: float, uncertainty: float) -> float:
    """The roundest rate within the relative uncertainty of the measured one, or a nearer power of two."""
    for digits in range(1, 11):
        near = float(f"{rate:.{digits}g}")
        if abs(near - rate) <= uncertainty * rate:
            binary = 2.0 ** round(math.log2(rate)) if 0 < rate < 1e9 else near
            return min(near, binary, key=lambda hz: abs(hz - rate))
    return rate
