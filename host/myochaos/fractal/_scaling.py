"""Choosing radii, and finding the range of them over which correlation sums scale."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.jit import kernel
from myochaos._core.scaling import Region, find_scaling_region, fit_lines, linearity_error, region_slice
from myochaos.dynamics.embedding import check_pair_count, quantization_step
from myochaos.dynamics.forecast import linear_noise_problem
from myochaos.fractal._means import EXPONENT_EPSILON
from myochaos.fractal._pair_counts import Lags
from myochaos.fractal.sums import sums_and_isolated_points

MIN_POINTS = 200
MIN_WIDTH = 2.5  # The largest radius of a scaling region is at least this many times the smallest.

_MAX_SLOPE_CHANGE, _MAX_RESIDUAL = 0.15, 0.06
_MIN_PAIRS = 300  # For D2, the smallest radius must hold this many pairs.
_MIN_NEIGHBORS = 4  # For other orders, an average vector must have this many neighbours within it.
# The fewest pairs mostly come from one or two close returns of the orbit. So D2 keeps to `_MIN_NEIGHBORS` too
# if its region still spans this factor.
_AMPLE_WIDTH = 15
_MAX_ISOLATED_SHARE = 0.02
_MAX_SHARE = 0.25  # The largest radius may hold this share of all pairs.
_SMALL_SHARE = 0.05  # Above this share, the attractor's edges begin to flatten the slope.
_NOISE_STEEPENING = 1.2
SPACE_FILLING = 0.9  # A slope above this share of m only reflects the embedding dimension.
_MAX_GROWTH = 0.15  # The slope may grow by this share in a larger embedding.
_FRACTAL_VALUES_SLOPE = 0.75  # At m=1, a lower slope describes the set of values, in any order.

# Pairs of vectors are sampled by the R2 low-discrepancy sequence, which covers the unit square evenly.
_PAIR_SAMPLE = np.sort(np.outer((0.7548776662466927, 0.5698402909980532), np.arange(1, 4097)) % 1, axis=0)


@dataclass(frozen=True, eq=False)
class Scaling:
    """Correlation sums and their fit. The last row of `sums`, `slopes` and `lines` is that of q=2."""

    radii: Floats
    sums: Floats
    isolated: NDArray[np.int64]
    part: slice
    slopes: Floats
    lines: Floats
    problem: str


def dimension_limit(points: int) -> float:
    """The highest dimension that so many points can resolve (Eckmann and Ruelle, 1992)."""
    return 2 * math.log10(points)


def measure_scaling(
    z: Floats,
    unit: float,
    m: int,
    delay: int,
    theiler: int,
    orders: Floats,
    radii: int | Floats,
    region: Region | None = None,
) -> Scaling:
    """Fit the sums of `z`, from `unitless`. Radii and region are in the signal's own unit."""
    lags, n, unit = delay * np.arange(m), len(z) - (m - 1) * delay, unit or 1.0
    check_pair_count(n, m)
    floor = _MIN_PAIRS / ((n - theiler) * (n - theiler - 1) / 2)
    if (orders != 2).any():
        floor = max(floor, _MIN_NEIGHBORS / n)
    floor, resolution = min(floor, _MAX_SHARE / 8), 2 * quantization_step(z)
    if isinstance(radii, int):
        radii = _extend_to_region(
            unit * _log_spaced_radii(z, lags, theiler, floor, resolution, radii), region
        )

    sums, isolated = sums_and_isolated_points(z, lags, radii / unit, np.append(orders, 2), theiler)
    log_r, log_sums = np.log(radii), np.log(np.where(sums > 0, sums, np.nan))
    populated = (isolated <= _MAX_ISOLATED_SHARE * n) | (orders.min() > 1 + EXPONENT_EPSILON)
    if region:
        part = region_slice(radii, region, 3, "radii")
    else:
        usable = (sums[-1] >= floor) & (sums[-1] <= _MAX_SHARE) & (radii >= resolution * unit)
        part = _scaling_region(log_r, log_sums[-1], [usable & populated, usable])
        crowded = part.start + int(np.sum(sums[-1][part] < _MIN_NEIGHBORS / n))
        if crowded <= part.stop - 3 and radii[part.stop - 1] > _AMPLE_WIDTH * radii[crowded]:
            part = slice(crowded, part.stop)
    slopes, lines = fit_lines(log_r, log_sums, part)

    low, high, d2, limit = radii[part.start], radii[part.stop - 1], slopes[-1], dimension_limit(n)
    if n < MIN_POINTS:
        problem = f"too few points: there are {n}, and {MIN_POINTS} are needed"
    elif math.isnan(d2):
        problem = f"no pair of points lies within the radius {low:.3g}"
    elif d2 > limit:
        problem = f"too few points: {n} can resolve a dimension up to {limit:.1f}, and the slope is {d2:.1f}"
    elif (
        high < MIN_WIDTH * low
        or linearity_error(log_r, log_sums[-1], part, _MAX_SLOPE_CHANGE, _MAX_RESIDUAL) > 1
    ):
        problem = f"no scaling region: the sums are not straight over a factor of {MIN_WIDTH} in radius"
    elif not populated[part.start]:
        problem = (
            f"too few points for q <= 1: {isolated[part.start]} of {n} have no neighbour at radius {low:.3g}"
        )
    else:
        problem = ""
    return Scaling(radii, sums, isolated, part, slopes, np.exp(lines), problem)


def values_are_fractal(m: int, slope: float) -> bool:
    """Whether the values themselves form a fractal, such as the Cantor set, with no dynamics needed."""
    return m == 1 and slope < _FRACTAL_VALUES_SLOPE


def embedding_problem(z: Floats, m: int, delay: int, theiler: int, slope: float) -> str:
    """Why a well-fitted slope is still not the signal's dimension, or an empty string."""
    if values_are_fractal(m, slope):
        return ""
    if slope > SPACE_FILLING * m:
        return f"the slope of {slope:.2f} fills the embedding of m={m}: the signal is noise, or m is too low"
    return linear_noise_problem(z, m, delay, theiler)


def growth_problem(m: int, larger_m: int, slope: float, larger_slope: float) -> str:
    """A message if the slope grows with the embedding dimension, or else an empty string."""
    if larger_slope <= slope * (1 + _MAX_GROWTH):
        return ""
    return f"the slope keeps growing, from {slope:.2f} at m={m} to {larger_slope:.2f} at m={larger_m}"


def _log_spaced_radii(
    z: Floats, lags: Lags, theiler: int, floor: float, resolution: float, count: int
) -> Floats:
    """Radii from about where C_2 is `floor` to where it is 0.4, judged from an even sample of the pairs."""
    n = len(z) - int(lags[-1])
    first, second = (_PAIR_SAMPLE * (n - theiler - 1)).astype(np.intp)
    second += theiler + 1
    squared = np.empty(len(first))
    squared = squared[: _squared_distances(z, lags, first, second, squared)]
    if not len(squared):
        return np.geomspace(0.01, 1, count)
    squared.sort()
    near, middle, far = (math.sqrt(squared[int(share * len(squared))]) for share in (0.005, 0.08, 0.4))
    lowest = near * (floor / 0.005) ** (math.log(middle / near) / math.log(0.08 / 0.005))
    lowest = min(max(0.9 * lowest, resolution, 1e-9), far / 4)
    # The factor 1.001 keeps the radii from coinciding with the distances of a quantised signal.
    return 1.001 * lowest * (far / lowest) ** (np.arange(count) / (count - 1))


@kernel(allocates=False)
def _squared_distances(z: Floats, lags: Lags, first: Lags, second: Lags, squared: Floats) -> int:
    """Write the pairs' squared distances, but not those within rounding of zero, and return their number."""
    kept = 0
    for pair in range(len(first)):
        total = 0.0
        for k in range(len(lags)):
            step = z[np.uint64(first[pair] + lags[k])] - z[np.uint64(second[pair] + lags[k])]
            total += step * step
        squared[kept] = total
        kept += total > 1e-20
    return kept


def _extend_to_region(radii: Floats, region: Region | None) -> Floats:
    """The radii, with more where the user's region reaches past them or holds too few."""
    if not region or not 0 < region[0] < region[1] < math.inf:
        return radii
    low, high = region
    inside = (radii >= low * (1 - 1e-9)) & (radii <= high * (1 + 1e-9))
    if inside.sum() >= 3 and low >= radii[0] * (1 - 1e-9) and high <= radii[-1] * (1 + 1e-9):
        return radii
    return np.union1d(radii[~inside], np.geomspace(low, high, max(5, len(radii) // 2)))


def _scaling_region(log_r: Floats, log_c: Floats, choices: list[NDArray[np.bool_]]) -> slice:
    """The widest linear part among the first choice of radii that leaves enough of them.

    A dimension is a limit for small radii, so a region among those is preferred, unless it is much steeper:
    that is the mark of noise on the attractor.
    """
    least = max(3, len(log_r) // 5)
    for usable in (*choices, np.isfinite(log_c)):
        candidates = np.where(usable, log_c, np.nan)
        wide, _ = find_scaling_region(log_r, candidates, least, _MAX_SLOPE_CHANGE, _MAX_RESIDUAL)
        if not wide.stop:
            continue
        candidates[candidates > math.log(_SMALL_SHARE)] = np.nan
        small, straight = find_scaling_region(log_r, candidates, least, _MAX_SLOPE_CHANGE, _MAX_RESIDUAL)
        if not straight or log_r[small.stop - 1] - log_r[small.start] < math.log(MIN_WIDTH):
            return wide
        near, far = (fit_lines(log_r, log_c[None], part)[0][0] for part in (small, wide))
        return small if near <= _NOISE_STEEPENING * far else wide
    return slice(0, len(log_r))
