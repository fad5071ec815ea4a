"""Generalised dimensions by box counting."""

import math

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core import scaling
from myochaos._core.checks import Floats, as_count, as_signal
from myochaos._core.scaling import Region
from myochaos.dynamics.embedding import CONSTANT, default_theiler, quantization_step, unitless
from myochaos.estimate import Curve
from myochaos.fractal._means import EXPONENT_EPSILON
from myochaos.fractal._ranges import check_ranges
from myochaos.fractal._scaling import MIN_POINTS, embedding_problem, growth_problem, values_are_fractal
from myochaos.fractal.multifractal import Multifractal, legendre, order_names

_MAX_SLOPE_CHANGE, _MAX_RESIDUAL = 0.15, 0.15
_MIN_POINTS_PER_BOX = 8  # An average occupied box must hold this many points.
_MIN_CUTS = 4  # Each axis must be divided into at least this many boxes.
_MIN_WIDTH = 4
_CUTS = np.unique(np.rint(2 ** np.arange(1, 30.5, 0.5))).astype(np.int64)


def box_dimensions(
    x: ArrayLike, m: int, delay: int, q: ArrayLike = (0, 1, 2), *, region: Region | None = None
) -> Multifractal:
    """The generalised dimensions Dq by box counting. D0 is the box-counting dimension.

    With p for the share of delay vectors in each occupied box of side s, the curve is (sum of p^q)^(1/(q-1)),
    and exp(sum of p ln p) at q=1. At q=0 that is one over the number of boxes. Dq is its slope against s on
    logarithmic axes. The scaling region is the widest linear part of the q=0 line, between a quarter of the
    signal's range and the side at which a box holds 8 vectors on average.

    Time grows only as n log n, but far more points are needed than for `generalized_dimensions`, and boxes
    that only touch an edge of the set spoil the negative orders.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m: The embedding dimension: the number of samples in a delay vector.
        delay: The embedding delay, in samples.
        q: One order, or several of shape (n_orders,).
        region: The box sides (low, high) to fit over, in the unit of x.

    Returns:
        Dq in `value`, shape (n_orders,), with tau(q) and f(alpha). Their ranges are checked as in
        `generalized_dimensions`.

    References:
        Hentschel and Procaccia, The infinite number of generalized dimensions of fractals and strange
        attractors, Physica D 8, 1983. doi:10.1016/0167-2789(83)90235-X

    Examples:
        The Cantor set has the dimension ln 2 / ln 3 = 0.63.

        >>> myochaos.box_dimensions(myochaos.systems.cantor(20_000), m=1, delay=1, q=0).value.round(1)
        array([0.6])
    """
    m, delay = as_count(m, "m"), as_count(delay, "delay")
    orders, region = scaling.as_numbers(q, "q"), scaling.as_region(region)
    z, unit = unitless(as_signal(x, (m - 1) * delay + 10))
    n, span = len(z) - (m - 1) * delay, float(z.max()) or 1.0
    columns: list[Floats] = []
    for cuts in _CUTS.tolist():
        shares = _occupancy(z / span, m, delay, cuts) / n
        columns.insert(0, np.array([_log_mean_share(shares, order) for order in (*orders, 0)]))
        if len(columns) >= 6 and len(shares) > n / 2:
            break
    cuts, log_means = _CUTS[: len(columns)][::-1], np.array(columns).T
    sides = (unit or 1) * span / cuts
    log_sides, log_boxes = np.log(sides), log_means[-1]

    filled = (np.exp(log_boxes) * n >= _MIN_POINTS_PER_BOX) & (span / cuts >= 2 * quantization_step(z))
    if region:
        part = scaling.region_slice(sides, region, 3, "box sides")
    else:
        usable = np.where(filled & (cuts >= _MIN_CUTS), log_boxes, np.nan)
        part, _ = scaling.find_scaling_region(log_sides, usable, 4, _MAX_SLOPE_CHANGE, _MAX_RESIDUAL)
        part = part if part.stop else slice(len(sides) - 4, len(sides))
    slopes, lines = scaling.fit_lines(log_sides, log_means, part)
    slopes = slopes if unit else slopes * np.nan
    low, high = scaling.region_bounds(sides, part)
    names = order_names(np.append(orders, 0))
    nonlinear = [
        name
        for name, line in zip(names, log_means, strict=True)
        if scaling.linearity_error(log_sides, line, part, 2 * _MAX_SLOPE_CHANGE, 2 * _MAX_RESIDUAL) > 1
    ]
    if not unit:
        problem = CONSTANT
    elif n < MIN_POINTS or not filled[part.start] or high < _MIN_WIDTH * low * (1 - EXPONENT_EPSILON):
        problem = f"too few points or levels: boxes are not filled over a factor of {_MIN_WIDTH} in side"
    elif nonlinear:
        problem = f"no scaling region: the line of {nonlinear[0]} is not straight"
    else:
        problem = embedding_problem(z, m, delay, default_theiler(z), float(slopes[-1]))
    if not problem and not values_are_fractal(m, slopes[-1]) and n > delay:
        finest, coarsest = (len(_occupancy(z / span, m + 1, delay, k)) for k in cuts[part][[0, -1]].tolist())
        problem = growth_problem(m, m + 1, slopes[-1], math.log(finest / coarsest) / math.log(high / low))
    curve = Curve(
        x=sides,
        y=np.exp(log_means[:-1]),
        x_label="Side of a box",
        y_label="Mean share of points in a box",
        names=names[:-1],
        log_x=True,
        log_y=True,
        region=(low, high) if unit else None,
        fit=np.exp(lines[:-1]) if unit else None,
    )
    reason = problem or f"the counts scale over a factor of {high / low:.1f} in side"
    spectrum = Multifractal(
        value=slopes[:-1],
        reliable=not problem,
        reason=reason,
        curve=curve,
        **legendre(orders, (orders - 1) * slopes[:-1]),
    )
    return check_ranges(spectrum, (0, float(slopes[-1])), m)


def _occupancy(z: Floats, m: int, delay: int, cuts: int) -> Floats:
    """The number of delay vectors in each occupied box, for a signal from 0 to 1."""
    cells = np.minimum((z * cuts + 1e-9).astype(np.int64), cuts - 1)
    n = len(z) - (m - 1) * delay
    boxes, most = np.zeros(n, np.int64), 1
    for k in range(m):
        if most * cuts >= 2**63:
            boxes, most = np.unique(boxes, return_inverse=True)[1], n
        boxes, most = boxes * cuts + cells[k * delay :][:n], most * cuts
    return np.unique(boxes, return_counts=True)[1].astype(np.float64)


def _log_mean_share(shares: Floats, order: float) -> float:
    logs = np.log(shares)
    if abs(order - 1) <= EXPONENT_EPSILON:
        return float(shares @ logs)
    top = (order * logs).max()
    return float(top + np.log(np.exp(order * logs - top).sum())) / (order - 1)
