"""The correlation dimension and the generalised dimensions, read from correlation sums."""

import math
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._checks import Floats, as_count, as_signal
from myochaos.dynamics._forecast import noise_fault
from myochaos.dynamics._reading import (
    Region,
    as_numbers,
    as_region,
    crookedness,
    ends,
    fit_lines,
    straight_stretch,
    within,
)
from myochaos.dynamics.embedding import (
    CONSTANT,
    default_theiler,
    grid_step,
    refuse_endless,
    unitless,
)
from myochaos.errors import InputError
from myochaos.estimate import Curve, Estimate
from myochaos.fractal._pair_counts import Lags
from myochaos.fractal.multifractal import Multifractal, legendre, order_names
from myochaos.fractal.sums import NEAR, sums_and_loners

ORDERS = tuple(range(-20, 21))

_BEND, _SCATTER = 0.1, 0.06
_LEAST_WIDTH = 2.5  # the ratio of a scaling region's ends
_FEWEST_PAIRS = 300  # within the smallest radius, for D2
_FEWEST_NEIGHBORS = 4  # of an average point there, for other orders
_MOST_LONERS = 0.02
_LARGEST_SHARE = 0.25
_FEWEST_POINTS = 200
_FULL = 0.9  # of m: a slope above this says nothing but m
_THIN_SET = 0.75  # at m=1, a slope below this is that of the set of values, whatever their order
_MOST_GROWTH = 0.15  # of the slope, with two more coordinates
_SAMPLED_PAIRS = 4096


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CorrelationDimension(Estimate[float]):
    """The correlation dimension D2.

    Attributes:
        limit: The highest dimension that this many points can show, 2 log10(points) (Eckmann and Ruelle
            1992).
        theiler: The Theiler window that was used, in samples.
    """

    limit: float
    theiler: int


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GeneralizedDimensions(Multifractal):
    """Dq for each order `q`, in `value`.

    Attributes:
        left_out: For each radius of the curve, the points with no neighbour, which orders q <= 1 leave out.
        limit, theiler: As for the correlation dimension.
    """

    left_out: NDArray[np.int64]
    limit: float
    theiler: int


def correlation_dimension(
    x: ArrayLike,
    m: int,
    delay: int,
    *,
    radii: int | ArrayLike = 32,
    theiler: int | None = None,
    region: Region | None = None,
) -> CorrelationDimension:
    """D2, the slope of ln C_2 against ln r over the scaling region (Grassberger and Procaccia 1983).

    The region is the widest straight stretch between the radius that holds 300 pairs and the one that holds a
    quarter of all. The estimate is unreliable if that spans less than a factor of 2.5, if there are too few
    points for its slope, or if the slope grows when two coordinates are added, as it does for any noise.

    Args:
        radii: How many radii to spread over the useful range, or the radii themselves, in the unit of x.
        theiler: Pairs at most this many samples apart are left out. By default the mean period.
        region: The radii (low, high) to fit over, in the unit of x.
    """
    found = generalized_dimensions(x, m, delay, 2, radii=radii, theiler=theiler, region=region)
    return CorrelationDimension(
        value=float(found.value[0]),
        reliable=found.reliable,
        reason=found.reason,
        curve=replace(found.curve, y_label="Correlation sum C(r)"),
        limit=found.limit,
        theiler=found.theiler,
    )


def generalized_dimensions(
    x: ArrayLike,
    m: int,
    delay: int,
    q: ArrayLike = ORDERS,
    *,
    radii: int | ArrayLike = 20,
    theiler: int | None = None,
    region: Region | None = None,
) -> GeneralizedDimensions:
    """Dq, the slopes of ln C_q against ln r over one scaling region, with f(alpha) by Legendre transform.

    The region is found on C_2 and judged as in `correlation_dimension`, whose arguments these are. Orders
    other than 2 depend on single points' neighbourhoods, so their region starts where an average point has 4
    neighbours and, if any q <= 1, where 98 % of the points have one. Orders far from 2 rest on the few
    densest or sparsest points, and are the least certain.
    """
    m, delay, orders = as_count(m, "m"), as_count(delay, "delay"), as_numbers(q, "q")
    theiler = None if theiler is None else as_count(theiler, "theiler", 0)
    region, asked = as_region(region), _as_radii(radii)
    z, unit = unitless(as_signal(x, (m - 1) * delay + 2 * (theiler or 0) + 10))
    lags, n = delay * np.arange(m), len(z) - (m - 1) * delay
    refuse_endless(n, m)
    if theiler is None:
        theiler = min(default_theiler(z), (n - 2) // 4)
    floor = _FEWEST_PAIRS / ((n - theiler) * (n - theiler - 1) / 2)
    if (orders != 2).any():
        floor = max(floor, _FEWEST_NEIGHBORS / n)
    floor, grain = min(floor, _LARGEST_SHARE / 8), 2 * grid_step(z)
    if isinstance(asked, int):
        ladder = _ladder(z, lags, theiler, floor, grain, asked)
        radii = _covering(ladder * (unit or 1), region)
    else:
        radii = asked

    sums, loners = sums_and_loners(z, lags, radii / (unit or 1), np.append(orders, 2), theiler)
    log_r, log_sums = np.log(radii), np.log(np.where(sums > 0, sums, np.nan))
    if region:
        part = within(radii, region, 3, "radii")
    else:
        usable = (sums[-1] >= floor) & (sums[-1] <= _LARGEST_SHARE) & (radii >= grain * unit)
        crowded = usable & (loners <= _MOST_LONERS * n)
        part = _scaling_region(
            log_r, log_sums[-1], [crowded, usable] if orders.min() <= 1 + NEAR else [usable]
        )
    slopes, lines = fit_lines(log_r, log_sums, part)
    low, high = ends(radii, part)
    limit, d2 = 2 * math.log10(n), float(slopes[-1])

    if not unit:
        fault, slopes = CONSTANT, slopes * np.nan
    elif n < _FEWEST_POINTS:
        fault = f"too few points: there are {n}, and {_FEWEST_POINTS} are needed"
    elif math.isnan(d2):
        fault = f"no pair of points lies within the radius {low:.3g}"
    elif d2 > limit:
        fault = f"too few points: {n} can show a dimension up to {limit:.1f}, and the slope is {d2:.1f}"
    elif high < _LEAST_WIDTH * low or crookedness(log_r, log_sums[-1], part, _BEND, _SCATTER) > 1:
        fault = f"no scaling region: the sums are not straight over a factor of {_LEAST_WIDTH} in radius"
    elif orders.min() <= 1 + NEAR and loners[part.start] > _MOST_LONERS * n:
        fault = (
            f"too few points for q <= 1: {loners[part.start]} of {n} have no neighbour at radius {low:.3g}"
        )
    elif m == 1 and d2 < _THIN_SET:
        fault = ""
    elif d2 > _FULL * m:
        fault = f"the slope of {d2:.2f} fills the embedding of m={m}: the signal is noise, or m is too low"
    else:
        fault = noise_fault(z, m, delay, theiler) or _unsettled(z, m, delay, theiler, radii[part] / unit, d2)
    curve = Curve(
        x=radii,
        y=sums[:-1],
        x_label="Radius r",
        y_label="Correlation sum Cq(r)",
        names=order_names(orders),
        log_x=True,
        log_y=True,
        region=(low, high) if unit else None,
        fit=np.exp(lines[:-1]) if unit else None,
    )
    basis = f"the sums scale over a factor of {high / low:.1f} in radius"
    alpha, f = legendre(orders, (orders - 1) * slopes[:-1])
    return GeneralizedDimensions(
        value=slopes[:-1],
        reliable=not fault,
        reason=fault or basis,
        curve=curve,
        q=orders,
        tau=(orders - 1) * slopes[:-1],
        alpha=alpha,
        f=f,
        left_out=loners,
        limit=limit,
        theiler=theiler,
    )


def _as_radii(radii: int | ArrayLike) -> int | Floats:
    if isinstance(radii, Integral):
        return as_count(radii, "radii", 5)
    rising = np.unique(as_numbers(radii, "radii"))
    if len(rising) < 3 or rising[0] <= 0:
        raise InputError(f"radii must be a count, or at least 3 different radii above 0; got {radii!r}")
    return rising


def _ladder(z: Floats, lags: Lags, theiler: int, floor: float, grain: float, count: int) -> Floats:
    """Radii from about where C_2 is `floor` to where it is 0.4, judged from an even sample of the pairs."""
    n = len(z) - int(lags[-1])
    first, second = (_SPREAD * (n - theiler - 1)).astype(np.intp)
    first, second = np.minimum(first, second), np.maximum(first, second) + theiler + 1
    squared = np.zeros(_SAMPLED_PAIRS)
    for lag in lags:
        squared += (z[lag:][first] - z[lag:][second]) ** 2
    distances = np.sqrt(np.sort(squared[squared > 1e-20]))
    if not len(distances):
        return np.geomspace(0.01, 1, count)
    near, middle, far = (float(distances[int(share * len(distances))]) for share in (0.005, 0.08, 0.4))
    lowest = near * (floor / 0.005) ** (math.log(middle / near) / math.log(0.08 / 0.005))
    lowest = min(max(0.9 * lowest, grain, 1e-9), far / 4)
    return 1.001 * lowest * (far / lowest) ** (np.arange(count) / (count - 1))  # 1.001: off the distances


# Roberts's low-discrepancy sequence on the unit square
_SPREAD = np.outer((0.7548776662466927, 0.5698402909980532), np.arange(1, _SAMPLED_PAIRS + 1)) % 1


def _covering(radii: Floats, region: Region | None) -> Floats:
    """The radii, with more where the user's region reaches past them or holds too few."""
    if not region or not 0 < region[0] < region[1] < math.inf:
        return radii
    low, high = region
    inside = (radii >= low * (1 - 1e-9)) & (radii <= high * (1 + 1e-9))
    if inside.sum() >= 3 and low >= radii[0] * (1 - 1e-9) and high <= radii[-1] * (1 + 1e-9):
        return radii
    return np.union1d(radii[~inside], np.geomspace(low, high, max(5, len(radii) // 2)))


def _scaling_region(log_r: Floats, log_c: Floats, choices: list[NDArray[np.bool_]]) -> slice:
    """The widest straight stretch among the first choice of radii that leaves enough of them."""
    for usable in (*choices, np.isfinite(log_c)):
        least = min(max(3, len(log_r) // 5), len(log_r))
        part, _ = straight_stretch(log_r, np.where(usable, log_c, np.nan), least, _BEND, _SCATTER)
        if part.stop:
            return part
    return slice(0, len(log_r))


def _unsettled(z: Floats, m: int, delay: int, theiler: int, radii: Floats, d2: float) -> str:
    """Why the slope over `radii` is no dimension, if it grows with two more coordinates; otherwise nothing."""
    if len(z) < (m + 1) * delay + 2 * theiler + 2:
        return f"too few points to check the slope at m={m + 2}"
    radii = radii * math.sqrt((m + 2) / m)
    (sums,), _ = sums_and_loners(z, delay * np.arange(m + 2), radii, np.array([2.0]), theiler)
    filled = sums > 0
    slope = np.polyfit(np.log(radii[filled]), np.log(sums[filled]), 1)[0] if filled.sum() > 2 else math.inf
    if slope > d2 * (1 + _MOST_GROWTH):
        return f"the slope has not settled: it grows from {d2:.2f} at m={m} to {slope:.2f} at m={m + 2}"
    return ""
