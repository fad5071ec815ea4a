"""Straight lines through a feature over time, with their confidence intervals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats

MIN_CONTRACTIONS, MIN_WINDOWS = 5, 8
_MAX_POINTS = 300  # The slope is taken over all pairs, so longer series are binned.
_P_VALUE = 0.01
_MIN_CHANGE = 0.05
_MAX_STEADY_CHANGE = 0.1


@dataclass(frozen=True)
class Trend:
    """A line from `start` at `start_s` to `end` at `end_s`, through `count` points.

    Attributes:
        finding: "falls" or "rises" if the line moves by 5 % and `p_adjusted` is under 0.01. Otherwise
            "steady" if the interval rules out a change of 10 %, and "unclear" if it does not.
        direction: The released key. It judges by `p_value`, and calls all else "steady".
        p_value, p_adjusted: Of Kendall's test, before and after Bonferroni's correction for the channels.
        interval: The 95 % confidence interval of `per_minute`.
    """

    finding: Literal["falls", "rises", "steady", "unclear"]
    direction: Literal["falls", "rises", "steady"]
    start_s: float
    end_s: float
    start: float
    end: float
    per_minute: float
    interval: tuple[float, float]
    p_value: float
    p_adjusted: float
    count: int


def trend(time_s: Floats, values: Floats, min_count: int, channels: int = 1) -> Trend | None:
    """Theil and Sen's slope with Kendall's test, or None if fewer than `min_count` values are finite."""
    from scipy import stats

    known = np.isfinite(values)
    t, y, count = time_s[known], values[known], int(known.sum())
    if count < min_count:
        return None
    first, last = float(t[0]), float(t[-1])
    if count > _MAX_POINTS:
        t, y = (np.array([np.median(part) for part in np.array_split(v, _MAX_POINTS)]) for v in (t, y))
    slope, intercept, low, high, p_value = 0.0, float(y[0]), 0.0, 0.0, 1.0
    if np.ptp(y):
        slope, intercept, low, high = np.asarray(stats.theilslopes(y, t, method="joint")).tolist()
        p_value = float(np.asarray(stats.kendalltau(t, y))[1])
    start, end = intercept + slope * first, intercept + slope * last
    p_adjusted = min(1.0, channels * p_value)
    way, moves = "falls" if slope < 0 else "rises", abs(end - start) >= _MIN_CHANGE * abs(start)
    is_steady = max(abs(low), abs(high)) * (last - first) <= _MAX_STEADY_CHANGE * abs(start + end) / 2
    return Trend(
        finding=way if moves and p_adjusted < _P_VALUE else "steady" if is_steady else "unclear",
        direction=way if moves and p_value < _P_VALUE else "steady",
        start_s=first,
        end_s=last,
        start=start,
        end=end,
        per_minute=60 * slope,
        interval=(60 * low, 60 * high),
        p_value=p_value,
        p_adjusted=p_adjusted,
        count=count,
    )


def disjoint(start_s: Floats, window_s: float) -> NDArray[np.intp]:
    """The indices of windows that do not overlap. The test of a trend takes its points to be independent."""
    kept, free_from = [], -np.inf
    for index, start in enumerate(start_s):
        if start >= free_from:
            kept.append(index)
            free_from = start + window_s * (1 - 1e-6)
    return np.array(kept, np.intp)
