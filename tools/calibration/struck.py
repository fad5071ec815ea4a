"""Oscillators that are struck at random, as a muscle or a heart is. None has chaos.

Between blows each follows a rule, and all of them damp small differences. Only chance renews those.
"""

import cmath

import numpy as np
from numpy.random import Generator

from myochaos._core.checks import Floats

from .regular import Family, log_uniform, measured

_SETTLING = 300


def rekindled(
    n: int,
    rng: Generator,
    pole: complex = 0.975 * cmath.exp(0.45j),
    level: float = 0.25,
    window: float = 0.25,
    least: float = 0.3,
) -> Floats:
    """A complex swing that gets a blow of `least` to 1 when under `level` and within `window` of angle 0."""
    z, orbit = 1 + 0j, []
    for _ in range(n):
        z *= pole
        if abs(z) < level and abs(cmath.phase(z)) < window:
            z += rng.uniform(least, 1)
        orbit.append(z)
    return np.array(orbit)


def _pole(rng: Generator) -> complex:
    """6 to 40 samples to a period, in which the swing falls to between 0.3 and 0.9."""
    period = log_uniform(6, 40, rng)
    return cmath.rect(rng.uniform(0.3, 0.9) ** (1 / period), 2 * np.pi / period)


def _seen(orbit: Floats, rng: Generator) -> Floats:
    """From any side, perhaps through a saturating sensor, a rectifier, or a low-pass that softens blows."""
    x = (orbit * rng.choice([1, -1j, -1j, cmath.exp(1j * rng.uniform(0, np.pi))])).real
    if rng.random() < 0.3:
        x = np.tanh(x / x.std() * rng.uniform(0.3, 1) + rng.uniform(0, 0.7))
    if rng.random() < 0.15:
        x = np.abs(x)
    if rng.random() < 0.3:
        x = np.convolve(x, np.hanning(rng.integers(4, 10)), "same")
    return measured(x[_SETTLING:], rng)


def when_faded(n: int, rng: Generator) -> Floats:
    pole = _pole(rng)
    window = rng.choice([0.56 * cmath.phase(pole), 0.56 * cmath.phase(pole), np.pi])
    return _seen(
        rekindled(n + _SETTLING, rng, pole, rng.uniform(0.1, 0.5), window, rng.uniform(0.1, 0.7)), rng
    )


def in_step(n: int, rng: Generator) -> Floats:
    """Blows at one phase of the swing, as in a clock, but of random size and in random cycles."""
    pole, chance, least, z, orbit = (
        _pole(rng),
        rng.choice([1, rng.uniform(0.2, 0.8)]),
        rng.random(),
        1 + 0j,
        [],
    )
    for _ in range(n + _SETTLING):
        before, z = z, z * pole
        if before.imag < 0 <= z.imag and rng.random() < chance:
            z += rng.uniform(0.8 * least, 1)
        orbit.append(z)
    return _seen(np.array(orbit), rng)


def by_the_clock(n: int, rng: Generator) -> Floats:
    """Blows of random size every few cycles, more or less punctually, on one mode or on two."""
    poles = np.array([_pole(rng) for _ in range(rng.integers(1, 3))])
    interval = 2 * np.pi / cmath.phase(poles[0]) * rng.uniform(1, 5)
    jitter, least, due = rng.choice([0, 0.03, 0.15]), rng.uniform(0, 0.8), 0.0
    z, orbit = np.zeros(len(poles), complex), []
    for time in range(n + _SETTLING):
        z *= poles
        if time >= due:
            z += rng.uniform(least, 1)
            due += interval * (1 + jitter * rng.standard_normal())
        orbit.append(z.sum())
    return _seen(np.array(orbit), rng)


def self_sustained(n: int, rng: Generator) -> Floats:
    """A limit cycle that is knocked off whenever it has nearly recovered. Its pace ignores its size."""
    pole, near, size, z, orbit = _pole(rng), rng.uniform(0.03, 0.2), rng.uniform(0.4, 1.5), 1 + 0j, []
    for _ in range(n + _SETTLING):
        before, z = z, z * pole / abs(pole) * abs(z) ** (abs(pole) - 1)
        if before.imag < 0 <= z.imag and abs(abs(z) - 1) < near:
            z += size * rng.uniform(-0.6, 1)
        orbit.append(z)
    return _seen(np.array(orbit), rng)


FAMILIES: dict[str, Family] = {
    "oscillator struck when it has faded": when_faded,
    "oscillator struck in step": in_step,
    "oscillator struck by the clock": by_the_clock,
    "limit cycle struck when it has recovered": self_sustained,
}
