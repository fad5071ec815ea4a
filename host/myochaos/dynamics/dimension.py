"""The embedding dimension, from how nearest neighbours separate when a coordinate is added."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.checks import Floats, as_count, as_positive, as_signal
from myochaos._core.scaling import UNDEFINED_INT, Region, as_region, region_slice
from myochaos.dynamics.embedding import CONSTANT, default_theiler, quantization_step, unitless
from myochaos.dynamics.forecast import linear_noise_problem
from myochaos.dynamics.neighbors import Indices, nearest_neighbors
from myochaos.estimate import Curve, Estimate

_MIN_POINTS = 200
_CAO_PLATEAU = 0.85
_MAX_RESOLUTION = 0.05  # in SDs: the largest step, or distance to the neighbour that replaces a duplicate
_MIN_STEPS = 2.5


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class EmbeddingDimension(Estimate[int]):
    """An `Estimate` of the embedding dimension.

    Attributes:
        zero_distances: For each m of the curve, the number of vectors whose nearest neighbour was at distance
            zero, so that the next nearest was used.
        theiler: The Theiler window that was used, in samples.
    """

    zero_distances: Indices
    theiler: int


def cao_dimension(
    x: ArrayLike, delay: int, max_m: int = 10, *, theiler: int | None = None, region: Region | None = None
) -> EmbeddingDimension:
    """Choose the embedding dimension by Cao's method: the smallest m from which E1 stays on its plateau.

    E(m) is the mean factor by which the Chebyshev distance between nearest neighbours in m dimensions grows
    when one coordinate is added, and E*(m) is their mean distance in that coordinate. E1 = E(m+1) / E(m) and
    E2 = E*(m+1) / E*(m). The plateau starts where E1 comes within 15 % of its final height and stays there.
    The E1 of noise approaches 1 too, so the estimate is reliable only if nearest neighbours also predict the
    signal better than a linear model does. The E2 of white noise is 1 at every m.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        delay: The embedding delay, in samples.
        max_m: The largest embedding dimension to try.
        theiler: The Theiler window, in samples: vectors this close in time are not compared. The default is
            the signal's mean period.
        region: The dimensions (low, high) to take as the plateau. The value is then `low`.

    Returns:
        The dimension, with E1 and E2 against m as its curve.

    References:
        Cao, Practical method for determining the minimum embedding dimension of a scalar time series, Physica
        D 110, 1997. doi:10.1016/S0167-2789(97)00118-8

    Examples:
        >>> myochaos.cao_dimension(myochaos.systems.henon(1000), delay=1).value
        2
    """
    max_m, region = as_count(max_m, "max_m", 2), as_region(region)
    search = _NeighborSearch(x, delay, max_m + 1, theiler, chebyshev=True)
    growth, separation = np.full((2, max_m + 1), np.nan)
    for row, distance, step in search.pairs():
        growth[row], separation[row] = np.maximum(step / distance, 1).mean(), step.mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        e1, e2 = growth[1:] / growth[:-1], separation[1:] / separation[:-1]
    dimensions = np.arange(1.0, max_m + 1)
    level = _CAO_PLATEAU * min(1.0, float(e1[-2:].mean()))
    if region:
        part = region_slice(dimensions, region, 1, "dimensions")
    else:
        part = slice(min(max_m - 1, int(np.flatnonzero(np.r_[True, e1 < level])[-1])), max_m)
    m = part.start + 1
    problem = search.problem(m)
    if not problem and (m == max_m or not e1[part].min() >= max(level, 0.75)):
        problem = f"E1 has no plateau from m={m} on; raise max_m"
    curve = Curve(
        x=dimensions,
        y=np.stack([e1, e2]),
        x_label="Embedding dimension m",
        y_label="Cao's ratios",
        names=("E1", "E2"),
        region=(float(m), float(part.stop)) if search.found else None,
        level=level if search.found else None,
    )
    return search.answer(
        m, problem, f"E1 has a plateau from m={m} on, and neighbours predict the signal", curve
    )


def false_neighbors(
    x: ArrayLike,
    delay: int,
    max_m: int = 10,
    *,
    ratio: float = 15.0,
    size: float = 2.0,
    threshold: float = 0.01,
    theiler: int | None = None,
    region: Region | None = None,
) -> EmbeddingDimension:
    """Choose the embedding dimension: the smallest m in which almost no nearest neighbours are false.

    Two vectors are false neighbours if they are close only because the embedding has too few coordinates. A
    neighbour at Euclidean distance d is false if the next coordinates differ by more than `ratio` times d, or
    if the distance that includes them exceeds `size` times the signal's SD. Filtered noise can lose its false
    neighbours too, so the estimate is reliable only if nearest neighbours also predict the signal better than
    a linear model does.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        delay, max_m, theiler: As in `cao_dimension`.
        ratio: The limit of the first test, Rtol in the paper.
        size: The limit of the second test, Atol in the paper, in standard deviations.
        threshold: The share of false neighbours that is accepted; 0.01 is 1 %.
        region: The dimensions (low, high) to which the search is limited.

    Returns:
        The dimension or, if none meets the threshold, the one with the fewest false neighbours, as
        unreliable. The curve holds the share that fails either test, and the share for each test.

    References:
        Kennel, Brown and Abarbanel, Determining embedding dimension for phase-space reconstruction using a
        geometrical construction, Physical Review A 45, 1992. doi:10.1103/PhysRevA.45.3403

    Examples:
        >>> myochaos.false_neighbors(myochaos.systems.henon(1000), delay=1).value
        2
    """
    max_m, region = as_count(max_m, "max_m"), as_region(region)
    ratio, size = as_positive(ratio, "ratio"), as_positive(size, "size")
    threshold = as_positive(threshold, "threshold")
    search = _NeighborSearch(x, delay, max_m, theiler, chebyshev=False)
    shares, largest = np.full((3, max_m), np.nan), min(size * float(search.z.std()), 1e150) ** 2
    for row, distance, step in search.pairs():
        separated, far = step > ratio * distance, distance**2 + step**2 > largest
        shares[:, row] = [np.count_nonzero(false) / len(step) for false in (separated | far, separated, far)]
    dimensions = np.arange(1.0, max_m + 1)
    part = region_slice(dimensions, region or (1, max_m), 1, "dimensions")
    m = part.start + 1 + int(np.argmin(np.maximum(np.nan_to_num(shares[0, part], nan=2), threshold)))
    share = f"{100 * shares[0, m - 1]:.1f} % of the neighbours are false at m={m}"
    problem = search.problem(m)
    if not problem and threshold >= 1:
        problem = f"every m passes a threshold of {threshold:g}; it is a share, such as 0.01 for 1 %"
    if not problem and shares[0, m - 1] > threshold:
        problem = f"{share}, and no m has fewer: the signal is noisy, or needs a higher max_m"
    curve = Curve(
        x=dimensions,
        y=shares,
        x_label="Embedding dimension m",
        y_label="Share of false neighbours",
        names=("either test", "ratio test", "size test"),
        region=(float(m), float(m)) if search.found else None,
        level=threshold,
    )
    return search.answer(m, problem, f"{share}, and neighbours predict the signal", curve)


class _NeighborSearch:
    """The nearest neighbours of a signal in dimensions 1 to `top`."""

    def __init__(self, x: ArrayLike, delay: int, top: int, theiler: int | None, chebyshev: bool) -> None:
        self.delay = as_count(delay, "delay")
        window = None if theiler is None else as_count(theiler, "theiler", 0)
        self.z, self.unit = unitless(as_signal(x, top * self.delay + 2 * (window or 0) + 2))
        room = (len(self.z) - top * self.delay - 2) // 2
        self.theiler = min(default_theiler(self.z), room) if window is None else window
        self.neighbors, self.distances, self.duplicates = nearest_neighbors(
            self.z, range(1, top + 1), self.delay, self.theiler, self.delay, chebyshev
        )
        self.found = bool((self.neighbors[0] >= 0).any())

    def pairs(self) -> Iterator[tuple[int, Floats, Floats]]:
        """For each m - 1: the distance to each neighbour, and the distance in the next coordinate."""
        for row, neighbors in enumerate(self.neighbors):
            points, later = np.flatnonzero(neighbors >= 0), self.z[(row + 1) * self.delay :]
            if len(points):
                yield row, self.distances[row][points], np.abs(later[points] - later[neighbors[points]])

    def problem(self, m: int) -> str:
        """Why no embedding in `m` dimensions can be trusted, or an empty string."""
        if not self.found:
            return "no point has a neighbour at a distance above zero" if self.unit else CONSTANT
        points = np.flatnonzero(self.neighbors[m - 1] >= 0)
        if len(points) < _MIN_POINTS:
            return f"too few points: {len(points)} have a neighbour at m={m}, and {_MIN_POINTS} are needed"
        return linear_noise_problem(self.z, m, self.delay, self.theiler) or self._quantization_problem(
            m, points
        )

    def _quantization_problem(self, m: int, points: Indices) -> str:
        """In a coarsely quantised signal no neighbour is closer than a step, so none looks false."""
        distance, coarse = float(np.median(self.distances[m - 1][points])), _MAX_RESOLUTION * self.z.std()
        if 2 * self.duplicates[m - 1] > len(points) and distance > coarse:
            return f"too few levels: at m={m}, most points coincide and have no other close neighbour"
        if (step := quantization_step(self.z)) > coarse and distance < _MIN_STEPS * step:
            return f"too few levels: at m={m}, neighbours are only a quantisation step or two apart"
        return ""

    def answer(self, m: int, problem: str, basis: str, curve: Curve) -> EmbeddingDimension:
        return EmbeddingDimension(
            value=m if self.found else UNDEFINED_INT,
            reliable=not problem,
            reason=problem or basis,
            curve=curve,
            zero_distances=self.duplicates[: len(curve.x)],
            theiler=self.theiler,
        )
