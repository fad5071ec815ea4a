"""Whether a dimension saturates as the embedding dimension grows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.checks import Floats, as_count, as_positive, as_signal
from myochaos._core.parallel import spread
from myochaos._core.scaling import UNDEFINED_INT, Region, as_numbers, as_region, region_bounds, region_slice
from myochaos.dynamics.embedding import CONSTANT, check_pair_count, default_theiler, unitless
from myochaos.errors import InputError
from myochaos.estimate import Curve, Estimate
from myochaos.fractal._scaling import (
    MIN_POINTS,
    SPACE_FILLING,
    dimension_limit,
    embedding_problem,
    measure_scaling,
)

_MIN_PLATEAU = 3
_RADII = 32


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Saturation(Estimate[int]):
    """An `Estimate` of the embedding dimension from which Dq stays on a plateau.

    Attributes:
        dimension: The mean of Dq over the plateau.
        limit: The highest dimension that this many points can resolve. It is also the curve's `level`.
    """

    dimension: float
    limit: float


def saturation_dimension(
    x: ArrayLike,
    delay: int,
    max_m: int = 10,
    q: float = 2,
    *,
    tolerance: float = 0.1,
    theiler: int | None = None,
    region: Region | None = None,
) -> Saturation:
    """Choose the embedding dimension: the smallest m from which the dimension Dq stops growing.

    Dq is fitted for each m over its own scaling region. The plateau is the first run of three or more values
    that agree within `tolerance`. Noise has no plateau, or one that only reflects the number of points or a
    filter, and the estimate is then unreliable.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        delay: The embedding delay, in samples.
        max_m: The largest embedding dimension to try, at least 3.
        q: The order of the dimension; 2 is the correlation dimension.
        tolerance: How far the values on the plateau may differ, as a share of their mean.
        theiler: The Theiler window, in samples: vectors this close in time are not compared. The default is
            the signal's mean period.
        region: The embedding dimensions (low, high) to take as the plateau.

    Returns:
        The embedding dimension, with Dq against m as its curve and the plateau's height in `dimension`.

    References:
        Grassberger and Procaccia, Measuring the strangeness of strange attractors, Physica D 9, 1983.
        doi:10.1016/0167-2789(83)90298-1

    Examples:
        >>> found = myochaos.saturation_dimension(myochaos.systems.henon(4000), delay=1, max_m=5)
        >>> found.value, round(found.dimension, 1)
        (2, 1.2)
    """
    delay, max_m = as_count(delay, "delay"), as_count(max_m, "max_m", _MIN_PLATEAU)
    orders, tolerance, region = as_numbers(q, "q"), as_positive(tolerance, "tolerance"), as_region(region)
    if len(orders) != 1:
        raise InputError(f"q must be one number; got {q!r}")
    theiler = None if theiler is None else as_count(theiler, "theiler", 0)
    z, unit = unitless(as_signal(x, (max_m - 1) * delay + 2 * (theiler or 0) + 10))
    check_pair_count(len(z), max_m * max(max_m, 8))
    n, dimensions = len(z) - (max_m - 1) * delay, np.arange(1.0, max_m + 1)
    window = min(default_theiler(z), (n - 2) // 4) if theiler is None else theiler
    chosen = region_slice(dimensions, region, 1, "dimensions") if region else None

    fits = spread(
        lambda m: measure_scaling(z, unit, m, delay, window, orders, _RADII),
        range(1, max_m + 1),
        "Dimensions",
    )
    slopes = np.array([fit.slopes[0] if unit else np.nan for fit in fits])
    part = chosen or _plateau(slopes, tolerance)
    dimension, m, name = float(slopes[part].mean()), part.start + 1, f"D{orders[0]:g}"
    if not unit:
        problem = CONSTANT
    elif n < MIN_POINTS:
        problem = fits[-1].problem
    elif not _is_flat(slopes[part], tolerance):
        problem = f"{name} does not saturate as m grows: it goes from {slopes[0]:.1f} to {slopes[-1]:.1f}"
    elif all(fit.problem for fit in fits[part]):
        problem = fits[part.start].problem
    else:
        problem = embedding_problem(z, min(m + 1, part.stop), delay, window, dimension)
    if not problem and not 0 <= dimension <= m:
        problem = f"{name} is {dimension:.2f} over the plateau, which an embedding of m={m} cannot hold"
    plateau = np.full((1, max_m), np.nan)
    plateau[0, part] = dimension
    curve = Curve(
        x=dimensions,
        y=slopes[None],
        x_label="Embedding dimension m",
        y_label=name,
        names=(name,),
        region=region_bounds(dimensions, part) if unit else None,
        fit=plateau if unit else None,
        level=dimension_limit(n),
    )
    return Saturation(
        value=m if unit else UNDEFINED_INT,
        reliable=not problem,
        reason=problem or f"{name} stays near {dimension:.2f} from m={m} to {part.stop}",
        curve=curve,
        dimension=dimension,
        limit=dimension_limit(n),
    )


def _is_flat(slopes: Floats, tolerance: float) -> bool:
    return bool(np.ptp(slopes) <= tolerance * float(slopes.mean()))


def _plateau(slopes: Floats, tolerance: float) -> slice:
    """The first flat run whose height is well below its first m, or else the last values."""
    for start in range(len(slopes) - _MIN_PLATEAU + 1):
        for stop in range(len(slopes), start + _MIN_PLATEAU - 1, -1):
            if _is_flat(slopes[start:stop], tolerance) and slopes[start:stop].mean() <= SPACE_FILLING * (
                start + 1
            ):
                return slice(start, stop)
    return slice(len(slopes) - _MIN_PLATEAU, len(slopes))
