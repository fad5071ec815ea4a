"""Single trials of the estimators, on chaos and on noise."""

from numpy.random import Generator

import myochaos as mc
from myochaos import systems

from .regular import Family, draw_seed

# How to make an orbit, and its m, delay and rate.
SYSTEMS = {
    "Henon": (lambda n, seed: systems.henon(n, seed=seed), 2, 1, 1),
    "Lorenz": (lambda n, seed: systems.lorenz(n, 0.05, seed=seed), 5, 3, 20),
    "Rossler": (lambda n, seed: systems.rossler(n, 0.5, seed=seed), 4, 3, 2),
}
NOISES = (
    "coloured noise",
    "band-passed noise",
    "narrow-band noise",
    "low-passed noise",
    "noise through a monotone map",
    "quantised noise",
    "swelling noise",
    "motor-unit spike trains",
)
ESTIMATORS = ("Cao", "False neighbours", "D2", "Exponent")


def of_chaos(name: str, n: int, rng: Generator) -> list[float]:
    """D2 and the exponent, each with whether it is reliable, and whether the verdict is `chaotic`."""
    make, m, delay, rate = SYSTEMS[name]
    x = make(n, draw_seed(rng))
    d2, exponent = mc.correlation_dimension(x, m, delay), mc.largest_lyapunov(x, m, delay, rate)
    return [
        d2.value,
        d2.reliable,
        exponent.value,
        exponent.reliable,
        mc.assess(x, seed=rng).verdict == "chaotic",
    ]


def of_noise(family: Family, n: int, rng: Generator) -> list[bool]:
    """Whether each of `ESTIMATORS` is reliable, at m=5 and the delay of the autocorrelation."""
    x = family(n, rng)
    delay = min(mc.autocorrelation_delay(x).value, n // 30)
    return [
        mc.cao_dimension(x, delay).reliable,
        mc.false_neighbors(x, delay).reliable,
        mc.correlation_dimension(x, 5, delay).reliable,
        mc.largest_lyapunov(x, 5, delay).reliable,
    ]
