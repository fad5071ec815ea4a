"""Signals whose dimensions and exponents are known, to try a method on before trusting it.

Each function returns `n` samples as a float64 vector, and the same call gives the same signal. For a map or a
flow, `seed` selects the initial condition, and the transient is discarded.
"""

import math

import numpy as np

from myochaos._core.checks import MAX_LENGTH, Floats, as_count, as_positive, to_float
from myochaos._core.jit import kernel
from myochaos._core.standardize import standardized
from myochaos.errors import InputError

__all__ = ["binomial_cascade", "cantor", "colored_noise", "henon", "logistic", "lorenz", "rossler"]

_TRANSIENT_ITERATIONS = 1000
_MAX_STEPS = 1e12  # of the integrator, which would take hours


def logistic(n: int, a: float = 4.0, *, seed: int = 0) -> Floats:
    """The logistic map x -> a x (1 - x). At a=4 its Lyapunov exponent is ln 2 per iteration.

    Args:
        n: The number of samples.
        a: The growth rate, above 0 and at most 4. Chaos begins at about 3.57.
        seed: An integer that selects the initial condition.

    Returns:
        The orbit, shape (n,), between 0 and 1.

    References:
        May, "Simple mathematical models with very complicated dynamics", Nature, 1976.

    Examples:
        >>> myochaos.systems.logistic(3, a=2.5).round(6).tolist()  # the fixed point 1 - 1 / a
        [0.6, 0.6, 0.6]
    """
    n, a = as_count(n, "n", most=MAX_LENGTH), _finite(a, "a")
    if not 0 < a <= 4:
        raise InputError(f"a must be above 0 and at most 4; got {a!r}")
    x, orbit = float(_generator(seed).uniform(0.1, 0.4)), []
    for _ in range(_TRANSIENT_ITERATIONS + n):
        x = min(a * x * (1 - x), 1 - 2**-53)  # rounding up to 1 would end the orbit at 0
        orbit.append(x)
    return np.array(orbit[-n:])


def henon(n: int, a: float = 1.4, b: float = 0.3, *, seed: int = 0) -> Floats:
    """The Henon map (x, y) -> (1 - a x^2 + y, b x).

    With the default parameters D2 is 1.21, and the largest Lyapunov exponent is 0.42 per iteration.

    Args:
        n: The number of samples.
        a: The strength of the nonlinearity.
        b: The factor by which an iteration shrinks areas.
        seed: An integer that selects the initial condition.

    Returns:
        The x coordinate, shape (n,).

    References:
        Henon, "A two-dimensional mapping with a strange attractor", Communications in Mathematical Physics,
        1976.

    Examples:
        >>> x = myochaos.systems.henon(100)
        >>> np.allclose(x[2:], 1 - 1.4 * x[1:-1] ** 2 + 0.3 * x[:-2])
        True
    """
    n, a, b = as_count(n, "n", most=MAX_LENGTH), _finite(a, "a"), _finite(b, "b")
    (x, y), orbit = _generator(seed).uniform(0, 0.1, 2).tolist(), []
    for _ in range(_TRANSIENT_ITERATIONS + n):
        x, y = 1 - a * x * x + y, b * x
        orbit.append(x)
    return _bounded(np.array(orbit[-n:]), f"a={a}, b={b}")


def lorenz(
    n: int, step: float = 0.01, *, sigma: float = 10.0, rho: float = 28.0, beta: float = 8 / 3, seed: int = 0
) -> Floats:
    """The Lorenz flow x' = sigma (y - x), y' = x (rho - z) - y, z' = x y - beta z.

    With the default parameters D2 is 2.05, and the largest Lyapunov exponent is 0.91 per unit of time.

    Args:
        n: The number of samples.
        step: The sampling interval, in the system's units of time. One oscillation takes about 0.75.
        sigma: The Prandtl number.
        rho: The relative Rayleigh number.
        beta: The geometric factor.
        seed: An integer that selects the initial condition.

    Returns:
        The x coordinate, shape (n,).

    References:
        Lorenz, "Deterministic nonperiodic flow", Journal of the Atmospheric Sciences, 1963.

    Examples:
        >>> myochaos.systems.lorenz(2000, step=0.05).shape
        (2000,)
    """
    parameters = {"sigma": sigma, "rho": rho, "beta": beta}
    return _flow(True, parameters, n, step, seed, longest_step=0.005, transient_time=50.0)


def rossler(
    n: int, step: float = 0.2, *, a: float = 0.2, b: float = 0.2, c: float = 5.7, seed: int = 0
) -> Floats:
    """The Rossler flow x' = -y - z, y' = x + a y, z' = b + z (x - c).

    With the default parameters the largest Lyapunov exponent is 0.07 per unit of time.

    Args:
        n: The number of samples.
        step: The sampling interval, in the system's units of time. One oscillation takes about 6.
        a: The rate at which the spiral grows.
        b: The constant drive of z.
        c: The value of x above which z grows. At 2.5, 3.5 and 4 the orbit is periodic.
        seed: An integer that selects the initial condition.

    Returns:
        The x coordinate, shape (n,).

    References:
        Rossler, "An equation for continuous chaos", Physics Letters A, 1976.

    Examples:
        >>> myochaos.systems.rossler(1000, step=0.5).shape
        (1000,)
    """
    return _flow(False, {"a": a, "b": b, "c": c}, n, step, seed, longest_step=0.02, transient_time=300.0)


def cantor(n: int, *, seed: int = 0) -> Floats:
    """Independent points of the middle-third Cantor set. With m=1 every Dq is ln 2 / ln 3 = 0.6309.

    Args:
        n: The number of points.
        seed: An integer that seeds the random numbers.

    Returns:
        The points, shape (n,), between 0 and 1.

    References:
        Grassberger and Procaccia, "Measuring the strangeness of strange attractors", Physica D, 1983.

    Examples:
        >>> x = myochaos.systems.cantor(1000)
        >>> int(np.sum((1 / 3 < x) & (x < 2 / 3)))
        0
    """
    generator, points = _generator(seed), np.zeros(as_count(n, "n", most=MAX_LENGTH))
    for _ in range(34):  # 3^-34 is below the precision of a float
        points = (points + 2 * generator.integers(0, 2, len(points))) / 3
    return points


def binomial_cascade(n: int, weight: float = 0.75) -> Floats:
    """The binomial multifractal measure, in which each right half gets `weight` of its parent's mass.

    With w for the weight, tau(q) = -log2(w^q + (1 - w)^q) and h(q) = (1 + tau(q)) / q.

    Args:
        n: The number of cells, a power of two.
        weight: The right half's share, between 0 and 1.

    Returns:
        The mass of each cell, shape (n,). The masses sum to 1.

    References:
        Kantelhardt and others, "Multifractal detrended fluctuation analysis of nonstationary time series",
        Physica A, 2002.

    Examples:
        >>> myochaos.systems.binomial_cascade(4).tolist()
        [0.0625, 0.1875, 0.1875, 0.5625]
    """
    n, weight = as_count(n, "n", most=MAX_LENGTH), _finite(weight, "weight")
    if n & (n - 1):
        raise InputError(f"n must be a power of two; got {n}")
    if not 0 < weight < 1:
        raise InputError(f"weight must lie between 0 and 1; got {weight!r}")
    masses = np.ones(1)
    while len(masses) < n:
        masses = np.outer(masses, (1 - weight, weight)).ravel()
    return masses


def colored_noise(n: int, beta: float = 1.0, *, seed: int = 0) -> Floats:
    """Gaussian noise whose power spectrum falls as 1 / f^beta.

    Args:
        n: The number of samples, at least 2.
        beta: The spectral exponent: 0 is white noise, 1 pink and 2 brown.
        seed: An integer that seeds the random numbers.

    Returns:
        The noise, shape (n,), with mean 0 and SD 1.

    References:
        Timmer and Koenig, "On generating power law noise", Astronomy and Astrophysics, 1995.

    Examples:
        >>> round(float(myochaos.systems.colored_noise(1000).std()), 6)
        1.0
    """
    n, beta = as_count(n, "n", 2, MAX_LENGTH), _finite(beta, "beta")
    spectrum = np.fft.rfft(_generator(seed).standard_normal(2 * n))  # half is kept, so it is not periodic
    log_gain = -min(max(beta, -1e300), 1e300) / 2 * np.log(np.arange(1, n + 1))
    spectrum[0] = 0
    spectrum[1:] *= np.exp(log_gain - log_gain.max())
    x = np.fft.irfft(spectrum)[:n]
    return standardized(x)


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(as_count(seed, "seed", 0))


def _finite(value: object, name: str) -> float:
    if isinstance(value, bool) or not math.isfinite(to_float(value)):
        raise InputError(f"{name} must be a finite number; got {value!r}")
    return to_float(value)


def _bounded(orbit: Floats, settings: str) -> Floats:
    if not np.isfinite(orbit).all():
        raise InputError(f"the orbit escapes to infinity with {settings}")
    return orbit


def _flow(
    is_lorenz: bool,
    parameters: dict[str, float],
    n: int,
    step: float,
    seed: int,
    longest_step: float,
    transient_time: float,
) -> Floats:
    n, step = as_count(n, "n", most=MAX_LENGTH), as_positive(step, "step")
    if n * step / longest_step > _MAX_STEPS:
        raise InputError(f"n times step must be at most {_MAX_STEPS * longest_step:g}; got {n} and {step:g}")
    a, b, c = (_finite(value, name) for name, value in parameters.items())
    x, y, z = _generator(seed).uniform(0.5, 1.5, 3).tolist()
    transient, substeps = round(transient_time / longest_step), math.ceil(step / longest_step)
    x, y, z = _integrate(is_lorenz, a, b, c, x, y, z, longest_step, transient, np.empty(1))
    orbit = np.empty(n)
    _integrate(is_lorenz, a, b, c, x, y, z, step / substeps, substeps, orbit)
    return _bounded(orbit, ", ".join(f"{name}={value}" for name, value in parameters.items()))


@kernel
def _integrate(
    is_lorenz: bool,
    a: float,
    b: float,
    c: float,
    x: float,
    y: float,
    z: float,
    h: float,
    substeps: int,
    orbit: Floats,
) -> tuple[float, float, float]:
    """Classical Runge-Kutta. Fills `orbit` with x after every `substeps` steps and returns the last state."""
    for i in range(len(orbit)):
        for _ in range(substeps):
            dx = dy = dz = sum_x = sum_y = sum_z = 0.0
            for ahead, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
                u, v, w = x + ahead * h * dx, y + ahead * h * dy, z + ahead * h * dz
                if is_lorenz:
                    dx, dy, dz = a * (v - u), u * (b - w) - v, u * v - c * w
                else:
                    dx, dy, dz = -v - w, u + a * v, b + w * (u - c)
                sum_x, sum_y, sum_z = sum_x + weight * dx, sum_y + weight * dy, sum_z + weight * dz
            x, y, z = x + h / 6 * sum_x, y + h / 6 * sum_y, z + h / 6 * sum_z
        orbit[i] = x
    return x, y, z
