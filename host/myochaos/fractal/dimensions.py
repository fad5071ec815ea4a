"""The correlation dimension and the generalised dimensions, read from correlation sums."""

import math
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos._core.checks import Floats, as_count, as_signal
from myochaos._core.scaling import Region, as_numbers, as_region, region_bounds
from myochaos.dynamics.embedding import CONSTANT, default_theiler, unitless
from myochaos.errors import InputError
from myochaos.estimate import Curve, Estimate
from myochaos.fractal._ranges import check_ranges
from myochaos.fractal._scaling import (
    dimension_limit,
    embedding_problem,
    growth_problem,
    measure_scaling,
    values_are_fractal,
)
from myochaos.fractal.multifractal import Multifractal, legendre, order_names
from myochaos.fractal.sums import sums_and_isolated_points

ORDERS = tuple(range(-20, 21))
_LOCAL_SHARES = (1e-4, 0.25)  # of all pairs
_MIN_ERROR, _BASE_ERROR, _MAX_ERROR = 0.09, 0.12, 0.32  # of ln D2
_WIDE = 2.6  # nats of radius


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CorrelationDimension(Estimate[float]):
    """An `Estimate` of the correlation dimension D2.

    Attributes:
        limit: The highest dimension that this many points can resolve, 2 log10(points) (Eckmann and Ruelle,
            1992).
        theiler: The Theiler window that was used, in samples.
    """

    limit: float
    theiler: int


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GeneralizedDimensions(Multifractal):
    """An `Estimate` of the generalised dimensions, with Dq for each order `q` in `value`.

    Attributes:
        left_out: For each radius of the curve, the number of vectors without a neighbour, which the orders
            q <= 1 leave out.
        limit: The highest dimension that this many points can resolve, 2 log10(points).
        theiler: The Theiler window that was used, in samples.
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
    """The correlation dimension D2: roughly, how many degrees of freedom are active in the signal.

    It is 1 for a periodic signal and fractional for chaos, and for noise it grows with m. D2 is the slope of
    ln C_2 against ln r over the scaling region. That is the widest linear part between the radius that holds
    300 pairs and the one that holds a twentieth of all pairs, or a quarter if that leaves too little.
    A region that can spare them leaves out the radii within which an average vector has under 4 neighbours.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m: The embedding dimension: the number of samples in a delay vector.
        delay: The embedding delay, in samples.
        radii: How many radii to spread over the useful range, or the radii themselves, in the unit of x.
        theiler: The Theiler window, in samples: vectors this close in time are not compared. The default is
            the signal's mean period.
        region: The radii (low, high) to fit over, in the unit of x.

    Returns:
        D2, with the correlation sum as its curve, and an `interval` that holds the true value for about nine
        in ten reliable estimates. It is unreliable if the scaling region spans less than a factor of 2.5, if
        there are too few points for its slope, if the signal cannot be told from linear noise, or if the
        slope is close to m or grows at m + 2.

    References:
        Grassberger and Procaccia, Measuring the strangeness of strange attractors, Physica D 9, 1983.
        doi:10.1016/0167-2789(83)90298-1

    Examples:
        >>> round(myochaos.correlation_dimension(myochaos.systems.henon(5000), m=2, delay=1).value, 1)
        1.2
    """
    found = generalized_dimensions(x, m, delay, 2, radii=radii, theiler=theiler, region=region)
    return CorrelationDimension(
        value=float(found.value[0]),
        reliable=found.reliable,
        reason=found.reason,
        curve=replace(found.curve, y_label="Correlation sum C(r)"),
        interval=_interval(float(found.value[0]), found.curve),
        limit=found.limit,
        theiler=found.theiler,
    )


def _interval(d2: float, curve: Curve) -> tuple[float, float] | None:
    """The error is mostly systematic: it follows how far the local slopes stray, and shrinks with a wide
    region. So the interval is calibrated on known attractors: see tools/calibration/intervals.py."""
    if not (curve.region and d2 > 0):
        return None
    usable = (curve.y[0] > _LOCAL_SHARES[0]) & (curve.y[0] < _LOCAL_SHARES[1])
    log_r, log_c = np.log(curve.x[usable]), np.log(curve.y[0][usable])
    step = max(1, len(log_r) // 6)
    stray = np.std((log_c[step:] - log_c[:-step]) / (log_r[step:] - log_r[:-step])) if len(log_r) > 2 else d2
    width = math.log(curve.region[1] / curve.region[0])
    error = min(_MAX_ERROR, _BASE_ERROR + 1.2 * float(stray) / d2) * min(1, _WIDE / width) ** 2
    factor = math.exp(max(_MIN_ERROR, error))
    return d2 / factor, d2 * factor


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
    """The generalised dimensions Dq: how unevenly the signal visits its attractor.

    High orders describe the densest parts and negative orders the sparsest, so Dq falls with q for a
    multifractal and is flat otherwise. Dq is the slope of ln C_q against ln r. All orders share one scaling
    region, which is found on C_2 as in `correlation_dimension`. Orders other than 2 depend on the
    neighbourhoods of single vectors, so their region starts where an average vector has 4 neighbours and, if
    any q <= 1, where 98 % of the vectors have one.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m, delay, radii, theiler, region: As in `correlation_dimension`.
        q: One order, or several of shape (n_orders,). A few thousand samples seldom support the default of
            -20 to 20, so pass fewer, such as `range(-2, 6)`.

    Returns:
        Dq in `value`, shape (n_orders,), with tau(q) and f(alpha). It is unreliable where D2 would be. It is
        also unreliable if Dq rises with q, falls below 0, or exceeds m for q >= 0, by more than 0.1, or if
        f(alpha) is more than 0.25 outside 0 to D0.

    References:
        Hentschel and Procaccia, The infinite number of generalized dimensions of fractals and strange
        attractors, Physica D 8, 1983. doi:10.1016/0167-2789(83)90235-X

        Ehtiati, Multifractal characterization of electromyogram signals, MSc thesis, University of Manitoba,
        1999.

    Examples:
        >>> d0, d5 = myochaos.generalized_dimensions(myochaos.systems.henon(3000), 2, 1, q=[0, 5]).value
        >>> bool(d0 > d5)
        True
    """
    m, delay, orders = as_count(m, "m"), as_count(delay, "delay"), as_numbers(q, "q")
    theiler = None if theiler is None else as_count(theiler, "theiler", 0)
    region, radii = as_region(region), _as_radii(radii)
    z, unit = unitless(as_signal(x, (m - 1) * delay + 2 * (theiler or 0) + 10))
    n = len(z) - (m - 1) * delay
    if theiler is None:
        theiler = min(default_theiler(z), (n - 2) // 4)

    found = measure_scaling(z, unit, m, delay, theiler, orders, radii, region)
    slopes, d2 = found.slopes if unit else found.slopes * np.nan, float(found.slopes[-1])
    problem = (found.problem or embedding_problem(z, m, delay, theiler, d2)) if unit else CONSTANT
    if not problem and not values_are_fractal(m, d2):
        problem = _saturation_problem(z, m, delay, theiler, found.radii[found.part] / unit, d2)
    low, high = region_bounds(found.radii, found.part)
    curve = Curve(
        x=found.radii,
        y=found.sums[:-1],
        x_label="Radius r",
        y_label="Correlation sum Cq(r)",
        names=order_names(orders),
        log_x=True,
        log_y=True,
        region=(low, high) if unit else None,
        fit=found.lines[:-1] if unit else None,
    )
    basis = f"the sums scale over a factor of {high / low:.1f} in radius"
    spectrum = GeneralizedDimensions(
        value=slopes[:-1],
        reliable=not problem,
        reason=problem or basis,
        curve=curve,
        **legendre(orders, (orders - 1) * slopes[:-1]),
        left_out=found.isolated,
        limit=dimension_limit(n),
        theiler=theiler,
    )
    return check_ranges(spectrum, (2, d2), m)


def _as_radii(radii: int | ArrayLike) -> int | Floats:
    if isinstance(radii, Integral):
        return as_count(radii, "radii", 5, most=1e8)
    rising = np.unique(as_numbers(radii, "radii"))
    if len(rising) < 3 or rising[0] <= 0:
        raise InputError(f"radii must be a count, or at least 3 different radii above 0; got {radii!r}")
    return rising


def _saturation_problem(z: Floats, m: int, delay: int, theiler: int, radii: Floats, d2: float) -> str:
    """A message if the slope over `radii` grows with two more coordinates, or else an empty string."""
    if len(z) < (m + 1) * delay + 2 * theiler + 2:
        return f"too few points to check the slope at m={m + 2}"
    radii = radii * math.sqrt((m + 2) / m)
    (sums,), _ = sums_and_isolated_points(z, delay * np.arange(m + 2), radii, np.array([2.0]), theiler)
    filled = sums > 0
    if filled.sum() < 3:
        return f"too few close pairs to check the slope at m={m + 2}"
    slope = np.polyfit(np.log(radii[filled]), np.log(sums[filled]), 1)[0]
    return growth_problem(m, m + 2, d2, slope)
