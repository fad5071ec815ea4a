"""Signals without chaos. Each family draws its own parameters, so no two seeds give the same setting."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import signal

from myochaos import systems
from myochaos._core.checks import Floats
from myochaos.device.virtual.simulation import simulate

Family = Callable[[int, Generator], Floats]

SETTLING = 3000


def with_noise(x: Floats, snr_db: float, rng: Generator) -> Floats:
    """`x` plus white noise `snr_db` below it."""
    return x + x.std() * 10 ** (-snr_db / 20) * rng.standard_normal(len(x))


def measured(x: Floats, rng: Generator) -> Floats:
    return with_noise(x, rng.choice([np.inf, 40, 30, 20, 10]), rng)


def converted(x: Floats, bits: int) -> Floats:
    """The counts of a converter whose range `x` just fills."""
    return np.round((x - x.min()) / (np.ptp(x) or 1) * (2**bits - 1))


def log_uniform(low: float, high: float, rng: Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_seed(rng: Generator) -> int:
    return int(rng.integers(2**31))


def filtered(sections: object, shocks: Floats) -> Floats:
    x = np.asarray(signal.sosfilt(sections, shocks))[SETTLING:]
    return x / x.std()


def white(n: int, rng: Generator) -> Floats:
    return rng.standard_normal(n)


def coloured(n: int, rng: Generator) -> Floats:
    return systems.colored_noise(n, rng.uniform(-1, 1.6), seed=draw_seed(rng))


def autoregressive(n: int, rng: Generator) -> Floats:
    poles = rng.uniform(0.5, 0.98, 2) * np.exp(1j * rng.uniform(0.05, 3, 2))
    chosen = poles[: rng.integers(1, 3)]
    return filtered(signal.zpk2sos([], [*chosen, *chosen.conj()], 1), white(n + SETTLING, rng))


def band_passed(n: int, rng: Generator) -> Floats:
    """The band of surface EMG, sampled at 1 to 8 kHz."""
    band, rate = (rng.uniform(10, 40), rng.uniform(150, 450)), rng.choice([1000, 2000, 4000, 8000])
    return filtered(signal.butter(4, band, "bandpass", fs=rate, output="sos"), white(n + SETTLING, rng))


def narrow_band(n: int, rng: Generator) -> Floats:
    centre, width = log_uniform(0.03, 0.6, rng), log_uniform(0.03, 0.3, rng)
    sections = signal.butter(
        rng.integers(1, 5), (centre * (1 - width), centre * (1 + width)), "band", output="sos"
    )
    return filtered(sections, white(n + SETTLING, rng))


def low_passed(n: int, rng: Generator) -> Floats:
    sections = signal.butter(rng.integers(2, 9), log_uniform(0.01, 0.2, rng), output="sos")
    return filtered(sections, white(n + SETTLING, rng))


def gaussian(n: int, rng: Generator) -> Floats:
    families = (white, coloured, autoregressive, band_passed, narrow_band, low_passed)
    x = families[rng.integers(len(families))](n, rng)
    return x / x.std()


def random_walk(n: int, rng: Generator) -> Floats:
    x = np.cumsum(white(n, rng))
    return np.cumsum(x) if rng.random() < 0.3 else x


def heavy_tailed(n: int, rng: Generator) -> Floats:
    shocks = rng.standard_t(rng.uniform(1, 4), n + SETTLING)
    if rng.random() < 0.25:
        return shocks[:n]
    return filtered(signal.butter(rng.integers(1, 5), rng.uniform(0.05, 0.8), output="sos"), shocks)


def monotone_map(n: int, rng: Generator) -> Floats:
    x = gaussian(n, rng) * rng.uniform(0.5, 1.5)
    return (x**3, np.exp(x), np.tanh(2 * x), np.cbrt(x))[rng.integers(4)]


def folding_map(n: int, rng: Generator) -> Floats:
    x = gaussian(n, rng) + rng.uniform(0, 1) * rng.integers(2)
    return (x**2, np.abs(x), np.sin(2 * x), x**3 - 2 * x)[rng.integers(4)]


def quantised(n: int, rng: Generator) -> Floats:
    return np.round(gaussian(n, rng) * log_uniform(0.6, 8, rng) + rng.random())


def clipped(n: int, rng: Generator) -> Floats:
    return gaussian(n, rng).clip(-rng.uniform(0, 1.5), rng.uniform(0.3, 1.5))


def swelling(n: int, rng: Generator) -> Floats:
    t = np.linspace(0, 1, n)
    shapes = np.sin(np.pi * t) ** 2, t, np.exp(-(((t - rng.uniform(0.3, 0.7)) / 0.15) ** 2))
    return gaussian(n, rng) * (rng.uniform(0.02, 0.3) + shapes[rng.integers(3)])


def bursting(n: int, rng: Generator) -> Floats:
    phase = 2 * np.pi * (rng.uniform(2, 12) * np.linspace(0, 1, n) + rng.random())
    return gaussian(n, rng) * (rng.uniform(1.03, 1.4) + np.tanh(5 * np.sin(phase)))


def spike_trains(n: int, rng: Generator) -> Floats:
    """One to five motor units, from nearly regular to nearly random in their firing."""
    x, t = np.zeros(n), np.arange(n)
    for _ in range(rng.choice([1, 1, 2, 3, 5])):
        interval, jitter = log_uniform(20, 120, rng), log_uniform(0.03, 0.6, rng)
        width, blend, size = rng.uniform(1.5, 6), rng.uniform(0, 2 * np.pi), rng.uniform(0.4, 1)
        for time in np.cumsum(rng.gamma(jitter**-2, interval * jitter**2, int(2 * n / interval))):
            u = ((t - time) / width).clip(-20, 20)
            x += size * (2 * u * np.cos(blend) + (1 - 2 * u * u) * np.sin(blend)) * np.exp(-u * u)
    return measured(x, rng)


def simulated_emg(n: int, rng: Generator) -> Floats:
    rate = int(rng.choice([1000, 2000, 4000]))
    samples = simulate(rate, seconds=12, seed=draw_seed(rng)).samples[:, 0]
    return samples[rng.integers(len(samples) - n) :][:n].astype(np.float64)


def waveform(phase: Floats, rng: Generator) -> Floats:
    """A few random harmonics, a sawtooth or a rounded square."""
    orders = np.arange(1, rng.integers(3, 7))[:, None]
    weights = rng.uniform(0.3, 1, orders.shape) / orders
    harmonics = np.sum(weights * np.sin(orders * phase + rng.uniform(0, 7, orders.shape)), axis=0)
    sawtooth = np.interp(phase / (2 * np.pi) % 1, (0, rng.uniform(0.7, 1), 1), (-1, 1, -1))
    shapes = harmonics, harmonics, sawtooth, np.tanh(4 * np.sin(phase))
    return np.asarray(shapes[rng.integers(4)])


def steady_phase(n: int, rng: Generator) -> Floats:
    return 2 * np.pi * (np.arange(n) / log_uniform(5, 100, rng) + rng.random())


def chirp(n: int, rng: Generator) -> Floats:
    phase = steady_phase(n, rng) * (1 + rng.uniform(-0.4, 1) * np.linspace(0, 1, n))
    return measured(np.sin(phase) if rng.random() < 0.6 else waveform(phase, rng), rng)


def sine(n: int, rng: Generator) -> Floats:
    return with_noise(np.sin(steady_phase(n, rng)), rng.choice([np.inf, 40, 30, 20, 10, 0]), rng)


def limit_cycle(n: int, rng: Generator) -> Floats:
    return measured(waveform(steady_phase(n, rng), rng), rng)


def torus(n: int, rng: Generator) -> Floats:
    a, b, c = (steady_phase(n, rng) for _ in range(3))
    two = np.sin(a) + rng.uniform(0.3, 1) * np.sin(b)
    shapes = two, two, two + 0.5 * np.sin(c), np.sin(a + np.sin(b)), waveform(a, rng) * (2 + np.sin(b))
    return measured(shapes[rng.integers(5)], rng)


def periodic_window(n: int, rng: Generator) -> Floats:
    """The logistic map and the Rossler flow where they settle on a cycle."""
    if rng.random() < 0.3:
        c = rng.choice([2.5, 3.5, 4.0]) + rng.uniform(-0.03, 0.03)
        return measured(systems.rossler(n, rng.uniform(0.2, 1), c=c, seed=draw_seed(rng)), rng)
    windows = (3.1, 3.4), (3.46, 3.54), (3.546, 3.563), (3.6275, 3.63), (3.7385, 3.741), (3.829, 3.847)
    return measured(systems.logistic(n, rng.uniform(*windows[rng.integers(6)]), seed=draw_seed(rng)), rng)


def wandering_cycle(n: int, rng: Generator) -> Floats:
    """A limit cycle whose phase, and often amplitude, are pushed about by noise."""
    phase = steady_phase(n, rng)
    pace = phase[1] - phase[0]
    slow = signal.butter(2, pace / np.pi * rng.uniform(0.05, 0.5), output="sos")
    push, swell = (filtered(slow, white(n + SETTLING, rng)) for _ in range(2))
    if rng.random() < 0.5:
        push = white(n, rng) / np.sqrt(pace)
    x = waveform(phase + np.cumsum(push) * pace * log_uniform(0.01, 0.3, rng), rng)
    return measured(x * np.exp(rng.choice([0, 0.1, 0.3]) * swell), rng)


def driven_by_noise(n: int, rng: Generator) -> Floats:
    """Nonlinear recursions that forget their past: thresholds, two wells, a kicked logistic cycle."""
    a = rng.uniform(0.6, 1)
    rules: list[tuple[Callable[[float], float], float]] = [
        (lambda x: 0.9 * a * x if x < 0 else -0.8 * a * x, 1.0),
        (lambda x: x + 0.3 * a * (np.tanh(2 * x) - x), 0.3),
        (lambda x: 1 - 0.9 * a * abs(x), 0.1),
        (lambda x: min(max((2.7 + 0.75 * a) * x * (1 - x), 0.01), 0.99), 0.01),
    ]
    rule, size = rules[rng.integers(len(rules))]
    x, orbit = 0.3, []
    for shock in size * white(n + 200, rng):
        orbit.append(x := rule(x) + shock)
    return np.array(orbit[200:])


def envelope(n: int, rng: Generator) -> Floats:
    """Noise rectified or squared and then smoothed. Unlike a static map, this gives time a direction."""
    sections = signal.butter(rng.integers(1, 5), log_uniform(0.02, 0.3, rng), output="sos")
    return filtered(sections, np.abs(gaussian(n + SETTLING, rng)) ** int(rng.integers(1, 3)))


def van_der_pol(n: int, rng: Generator) -> Floats:
    """The oscillator under random forces, from none to strong."""
    damping, substeps, step = rng.uniform(0.3, 4), int(rng.integers(5, 40)), 0.02
    kicks = rng.choice([0, 0.02, 0.1, 0.3]) * np.sqrt(step) * white((n + 200) * substeps, rng)
    x, speed, orbit = 2.0, 0.0, []
    for kick in kicks.tolist():
        speed += step * (damping * (1 - x * x) * speed - x) + kick
        orbit.append(x := x + step * speed)
    return measured(np.array(orbit[::substeps][200:]), rng)


FAMILIES: dict[str, Family] = {
    "white noise": white,
    "coloured noise": coloured,
    "autoregressive noise": autoregressive,
    "band-passed noise": band_passed,
    "narrow-band noise": narrow_band,
    "low-passed noise": low_passed,
    "noise through a monotone map": monotone_map,
    "quantised noise": quantised,
    "clipped noise": clipped,
    "noise through a folding map": folding_map,
    "heavy-tailed noise": heavy_tailed,
    "random walk": random_walk,
    "swelling noise": swelling,
    "bursting noise": bursting,
    "chirp": chirp,
    "motor-unit spike trains": spike_trains,
    "simulated EMG": simulated_emg,
    "sine": sine,
    "limit cycle": limit_cycle,
    "torus": torus,
    "periodic window": periodic_window,
    "wandering cycle": wandering_cycle,
    "nonlinear, driven by noise": driven_by_noise,
    "envelope of noise": envelope,
    "van der Pol oscillator": van_der_pol,
}
