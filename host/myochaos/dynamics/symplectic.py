"""Principal and symplectic components of the delay vectors, and denoising with them."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.checks import Floats, as_count, as_signal
from myochaos._core.scaling import UNDEFINED_INT, Region, as_region, region_bounds, region_slice
from myochaos.dynamics.embedding import CONSTANT, default_theiler, embed, unitless
from myochaos.dynamics.forecast import linear_noise_problem
from myochaos.errors import InputError, MyochaosWarning
from myochaos.estimate import Curve, Estimate

Kind = Literal["symplectic", "principal"]

_MAX_M = 1000
_MAX_NOISE = 0.1  # The noise floor may hold this share of the total variance.
_ROUNDING = 1e-14  # A smaller share of the total variance is rounding error.


@dataclass(frozen=True, eq=False)
class Components:
    """An orthonormal basis for the delay vectors of a signal, as `delay_components` returns it.

    Attributes:
        spectrum: The eigenvalues of A = X'X in descending order, as shares of their sum, shape (m,). X holds
            the delay vectors, each coordinate minus its mean. The symplectic transform is a similarity
            transform, so both kinds have the same spectrum. It is NaN for a constant signal.
        basis: One component per column, shape (m, m).
    """

    spectrum: Floats
    basis: Floats
    _vectors: Floats = field(repr=False)
    _means: Floats = field(repr=False)
    _delay: int = field(repr=False)

    def reconstruct(self, k: int, *, average: bool = True) -> Floats:
        """Rebuild the signal from its first `k` components.

        Args:
            k: The number of components to keep, from 1 to m.
            average: A sample appears in up to m delay vectors. If true, the result is the mean of those
                copies; if false, it is the copy in the lowest coordinate, which keeps more noise.

        Returns:
            The signal, shape (n_samples,), in its own unit.

        Examples:
            >>> x = myochaos.systems.lorenz(500)
            >>> np.allclose(myochaos.delay_components(x, m=8).reconstruct(8), x)
            True
        """
        n, m = self._vectors.shape
        if as_count(k, "k") > m:
            raise InputError(f"k must be at most m={m}; got {k}")
        kept = self.basis[:, : int(k)]
        scores = self._vectors @ kept
        total, copies = np.zeros((2, n + (m - 1) * self._delay))
        for j in reversed(range(m)):
            place = slice(j * self._delay, j * self._delay + n)
            if not average:
                total[place] = copies[place] = 0
            total[place] += scores @ kept[j] + self._means[j]
            copies[place] += 1
        return total / copies


def delay_components(x: ArrayLike, m: int = 8, delay: int = 1, kind: Kind = "symplectic") -> Components:
    """Decompose the delay vectors into components, ordered by the variance that they carry.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m: The embedding dimension, which is also the number of components.
        delay: The embedding delay, in samples.
        kind: With X for the centred delay vectors, `"symplectic"` takes the Householder Q of X'X as the
            basis, and `"principal"` takes its eigenvectors.

    Returns:
        The `basis` and its `spectrum`, with a method `reconstruct(k)`. A constant signal gives a spectrum of
        NaN and a warning.

    References:
        Lei and Meng, Nonlinear analysis of surface EMG signals, in Computational Intelligence in
        Electromyography Analysis, InTech, 2012. doi:10.5772/49986

    Examples:
        A sine has two components.

        >>> parts = myochaos.delay_components(np.sin(0.3 * np.arange(1000)))
        >>> round(float(parts.spectrum[:2].sum()), 6)
        1.0
    """
    components = _components(x, m, delay, kind)
    if np.isnan(components.spectrum[0]):
        warnings.warn(f"the spectrum is undefined (NaN): {CONSTANT}", MyochaosWarning, stacklevel=2)
    return components


def _components(x: ArrayLike, m: int, delay: int, kind: Kind) -> Components:
    m, delay = as_count(m, "m"), as_count(delay, "delay")
    if kind not in ("symplectic", "principal"):
        raise InputError(f"kind must be 'symplectic' or 'principal'; got {kind!r}")
    if m > _MAX_M:
        raise InputError(f"m must be at most {_MAX_M}; got {m}. Raise the delay to span more time")
    signal = as_signal(x, m * delay + 1)
    vectors = embed(signal - signal[0], m, delay)
    means = vectors.mean(axis=0)
    vectors -= means
    scaled = np.ldexp(vectors, -math.frexp(float(np.ptp(signal)))[1])
    products = scaled.T @ scaled
    values, axes = np.linalg.eigh(products)
    values = np.maximum(values[::-1], 0)
    spectrum = values / values.sum() if values.any() else np.full(m, np.nan)
    basis = np.linalg.qr(products)[0] if kind == "symplectic" else axes[:, ::-1]
    return Components(spectrum, basis, vectors, means + signal[0], delay)


def denoise(
    x: ArrayLike, m: int = 8, k: int = 1, passes: int = 2, *, delay: int = 1, kind: Kind = "symplectic"
) -> Floats:
    """Reduce noise by rebuilding the signal from its strongest components.

    This is a linear smoothing filter that adapts to the signal, so it suits an oversampled one. It also
    lowers the apparent dimension of pure noise: test for nonlinearity before denoising, not after.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m, delay, kind: As in `delay_components`.
        k: The number of components to keep, from 1 to m.
        passes: How often to repeat this. Each pass embeds the result of the last.

    Returns:
        The denoised signal, shape (n_samples,), in the unit of x.

    References:
        Lei and Meng, Nonlinear analysis of surface EMG signals, in Computational Intelligence in
        Electromyography Analysis, InTech, 2012. doi:10.5772/49986

    Examples:
        >>> clean = myochaos.systems.lorenz(1000)
        >>> noisy = clean + np.random.default_rng(0).normal(size=1000)
        >>> bool(np.std(myochaos.denoise(noisy, k=2) - clean) < 0.5)
        True
    """
    signal = as_signal(x)
    for _ in range(as_count(passes, "passes", most=1e7)):
        signal = _components(signal, m, delay, kind).reconstruct(k)
    return signal


def symplectic_dimension(
    x: ArrayLike, m: int = 20, delay: int = 1, *, region: Region | None = None
) -> Estimate[int]:
    """Choose the embedding dimension: the number of components that stand above the noise floor.

    The floor is the longest tail of the spectrum that is as flat as that of white noise, and it must hold a
    quarter of the components. The count grows with the time that a delay vector spans and shrinks with noise,
    so it bounds what can be resolved, and is not a property of the system.

    Args:
        x: One channel, shape (n_samples,), in any unit.
        m: The number of components. It must be well above the expected answer.
        delay: The embedding delay, in samples.
        region: The components (low, high), counted from 1, to take as the floor. The value is then `low - 1`.

    Returns:
        The count, with the `spectrum` of `delay_components` as its curve.

    References:
        Lei and Meng, Nonlinear analysis of surface EMG signals, in Computational Intelligence in
        Electromyography Analysis, InTech, 2012. doi:10.5772/49986

    Examples:
        >>> noise = np.random.default_rng(0).normal(0, 0.05, 2000)
        >>> myochaos.symplectic_dimension(np.sin(0.3 * np.arange(2000)) + noise).value
        2
    """
    m, delay, region = as_count(m, "m", 4), as_count(delay, "delay"), as_region(region)
    z, unit = unitless(as_signal(x, (m - 1) * delay + 2 * m))
    spectrum = np.maximum(_components(z, m, delay, "symplectic").spectrum, _ROUNDING)
    n, index = len(z) - (m - 1) * delay, np.arange(1.0, m + 1)
    edge = math.sqrt(m / n)
    # The Marchenko-Pastur law gives the ratio of white noise's extreme eigenvalues; 1.5 is a margin.
    flat = 1.5 * ((1 + edge) / (1 - edge)) ** 2
    if region:
        part = region_slice(index, region, 1, "components")
    else:
        part = slice(int(np.count_nonzero(spectrum > flat * spectrum[-1])), m)
    above, floor = part.start, float(np.median(spectrum[part]))
    if not unit:
        problem = CONSTANT
    elif n < 10 * m:
        problem = f"too few points: there are {n}, and m={m} needs {10 * m}"
    elif spectrum[above:].sum() > _MAX_NOISE:
        problem = (
            f"the floor holds {100 * spectrum[above:].sum():.0f} % of the variance, as in noise or a map"
        )
    elif part.stop - above < m / 4 or spectrum[above] > flat * spectrum[part.stop - 1]:
        problem = "the spectrum has no flat noise floor; raise m, or use another estimator"
    elif floor <= _ROUNDING and spectrum[above - 1] < 1e4 * _ROUNDING:
        problem = (
            "the spectrum decays into rounding error, so the count is set by the precision of the numbers"
        )
    else:
        problem = linear_noise_problem(z, above, max(delay, (m - 1) * delay // above), default_theiler(z))
    fit = np.full((1, m), np.nan)
    fit[0, part] = floor
    curve = Curve(
        x=index,
        y=spectrum[None],
        x_label="Component",
        y_label="Share of variance",
        names=("spectrum",),
        log_y=True,
        region=region_bounds(index, part) if unit else None,
        fit=fit if unit else None,
    )
    reason = problem or f"{above} of {m} components stand above a flat floor"
    return Estimate(value=above if unit else UNDEFINED_INT, reliable=not problem, reason=reason, curve=curve)
