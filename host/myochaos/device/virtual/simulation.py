"""Synthetic surface EMG from a pool of motor units, through rest, two grasps and fatigue.

The pool follows the outline of Fuglevand, Winter and Patla (1993): units are recruited in order of size
as the drive rises, fire faster with more drive, and have jittered intervals. Each firing adds an action
potential, a blend of the first two derivatives of a Gaussian. In fatigue the fibres conduct more slowly,
so the potentials widen and the spectrum moves down.
"""

from dataclasses import dataclass

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats, as_count, as_positive
from myochaos.errors import InputError
from myochaos.io.recording import Recording

DEFAULT_SECONDS = 30.0
# Name, start as a share of the length, and drive as a share of the most that the pool can take.
PHASES = (
    ("rest", 0 / 30, 0.0),
    ("light grasp", 3 / 30, 0.2),
    ("strong grasp", 8 / 30, 0.7),
    ("fatigue", 14 / 30, 0.75),
)

_UNITS = 60
_RAMP_S = 0.4
_CONTROL_STEP_S = 0.01
_JITTER = 0.2  # SD of a unit's intervals over their mean
_FINAL_SLOWING = 1.45  # how much wider a potential is at the end of fatigue
_REACH = 3.5  # a potential is cut this many widths from its centre
_STRONG_COUNTS = 260.0  # RMS of the strong grasp
_NOISE_COUNTS = 4.0
_MIDDLE, _TOP = 2048.0, 4095.0
_BLOCK = 16384
_GOLDEN = 0.618034  # its multiples, modulo 1, stay well apart


@dataclass(frozen=True)
class _Pool:
    threshold: Floats  # the drive at which each unit is recruited
    size: Floats  # height of its potential
    width_s: Floats

    def firing_hz(self, drive: Floats | float) -> Floats:
        """Firing rate of each unit (last axis) at `drive`."""
        excess = np.asarray(drive)[..., None] - self.threshold
        return np.where(excess > 0, np.minimum(8 + 28 * excess, 30), 0)

    def drive_for(self, effort: Floats) -> Floats:
        """The drive at which the RMS is this share of that at full drive."""
        drives = np.linspace(0, 1, 201)
        rms = np.sqrt(self.firing_hz(drives) @ (self.width_s * self.size**2))
        return np.interp(effort, rms / rms[-1], drives)


def simulate(rate: float = 1000, channels: int = 1, seconds: float | None = None, seed: int = 0) -> Recording:
    """Simulated EMG as 12-bit counts around 2048, with a marker at the start of each phase.

    Args:
        rate: The sampling rate in Hz.
        channels: The number of electrodes around one limb. They see the same units with different gains.
        seconds: The length, 30 s by default. The phases stretch to fit.
        seed: The same seed gives the same signal.
    """
    rate, channels = as_positive(rate, argument("rate"), 1e7), as_count(channels, "channels")
    if rate < 1:
        raise InputError(f"{argument('rate')} must be at least 1 Hz; got {rate:g}")
    seconds = DEFAULT_SECONDS if seconds is None else as_positive(seconds, argument("seconds"), 1e6)
    pool_rng, firing_rng, electrode_rng, noise_rng = np.random.default_rng(as_count(seed, "seed", 0)).spawn(4)

    pool = _draw_pool(pool_rng)
    t = np.arange(0, seconds + _CONTROL_STEP_S, _CONTROL_STEP_S)
    times, units = _firings(pool, t, _drive(t, seconds), firing_rng)
    widths = pool.width_s[units] * np.interp(times / seconds, (PHASES[-1][1], 1), (1, _FINAL_SLOWING))
    pickup = _pickup(pool, channels, electrode_rng)

    markers = tuple((round(start * seconds, 6), name) for name, start, _ in PHASES)
    return _recording(_counts(times, units, widths, pickup, rate, seconds, noise_rng), rate, markers)


def simulate_grasp(
    grasp: int,
    rate: float,
    channels: int,
    seconds: float,
    seed: int,
    efforts: tuple[float, float] | None = None,
    rotation: float = 0,
) -> Recording:
    """One grasp of one simulated arm. Grasp 0 is rest.

    Each other grasp has its own effort, and is strongest at its own place around the limb. The seed
    changes the firings, the noise and, a little, the strength at each electrode. `efforts` replaces the
    steady effort with a ramp from the first to the second, as shares of the pool's highest RMS. `rotation`
    moves the electrodes round the limb, by a share of a full turn.
    """
    pool_rng, electrode_rng = np.random.default_rng(0).spawn(2)
    rng = np.random.default_rng([grasp, seed])
    pool = _draw_pool(pool_rng)
    turn = (grasp - 1) * _GOLDEN % 1
    t = np.arange(-1, seconds + 1, _CONTROL_STEP_S)
    if efforts:
        drive = pool.drive_for(np.interp(t, (0, seconds), efforts))
    else:
        drive = np.full(len(t), 0.25 + 0.55 * turn if grasp else 0.0)
    times, units = _firings(pool, t, drive, rng)
    around = 0.8 * np.cos(2 * np.pi * (np.arange(channels) / channels + rotation - turn)) * (channels > 1)
    pickup = _pickup(pool, channels, electrode_rng) * np.exp(around - 0.5 + rng.normal(0, 0.05, channels))
    counts = _counts(times, units, pool.width_s[units], pickup, rate, seconds, rng)
    return _recording(counts, rate, ())


def _counts(
    times: Floats,
    units: np.ndarray,
    widths: Floats,
    pickup: Floats,
    rate: float,
    seconds: float,
    rng: np.random.Generator,
) -> Floats:
    samples = np.empty((max(1, round(seconds * rate)), pickup.shape[1]))
    for first in range(0, len(samples), _BLOCK):
        block = samples[first : first + _BLOCK]
        trains = _trains(times - first / rate, units, widths, len(block), rate)
        counts = _MIDDLE + trains.T @ pickup + rng.normal(0, _NOISE_COUNTS, block.shape)
        np.clip(np.rint(counts), 0, _TOP, out=block)
    return samples


def _recording(samples: Floats, rate: float, markers: tuple[tuple[float, str], ...]) -> Recording:
    channels = samples.shape[1]
    return Recording(
        samples,
        rate,
        tuple(f"ch{number + 1}" for number in range(channels)),
        ("counts",) * channels,
        markers=markers,
        format="motor-unit simulation",
        simulated=True,
        rails=((0.0, _TOP),) * channels,
    )


def _draw_pool(rng: np.random.Generator) -> _Pool:
    """Many small units that are recruited early, and a few large ones that are recruited late."""
    rank = np.linspace(0, 1, _UNITS)
    return _Pool(0.02 * 30**rank, 6**rank, rng.uniform(1.9e-3, 4.4e-3, _UNITS))


def _drive(t: Floats, seconds: float) -> Floats:
    ramp = min(_RAMP_S, seconds / 30)
    drive, before = np.zeros_like(t), 0.0
    for _, start, level in PHASES:
        drive += (level - before) * np.clip((t - start * seconds) / ramp, 0, 1)
        before = level
    return drive


def _firings(pool: _Pool, t: Floats, drive: Floats, rng: np.random.Generator) -> tuple[Floats, np.ndarray]:
    """The time of every firing, in order, and the unit that fired."""
    cycles = np.cumsum(pool.firing_hz(drive), axis=0) * _CONTROL_STEP_S
    trains = []
    for due in cycles.T:  # a unit fires each time that its integrated rate has grown by about one
        steps = rng.normal(1, _JITTER, int(due[-1] * 1.2) + 10).clip(0.3)
        marks = np.cumsum(steps) - rng.uniform(0, steps[0])
        trains.append(np.interp(marks[marks < due[-1]], due, t))
    times = np.concatenate(trains)
    order = np.argsort(times, kind="stable")
    return times[order], np.repeat(np.arange(_UNITS), [len(train) for train in trains])[order]


def _pickup(pool: _Pool, channels: int, rng: np.random.Generator) -> Floats:
    """Counts at each electrode from the two shapes of each unit: shape (2 * units, channels)."""
    place = rng.uniform(0, 2 * np.pi, _UNITS)
    electrodes = 2 * np.pi * np.arange(channels) / channels
    gain = pool.size[:, None] * np.exp(0.7 * np.cos(place[:, None] - electrodes))
    blend = rng.uniform(0, 2 * np.pi, (channels, _UNITS)).T
    # Both shapes carry an energy of one width, so this is the power of the strong grasp.
    power = (pool.firing_hz(PHASES[2][2]) * pool.width_s) @ gain**2
    gain *= _STRONG_COUNTS / np.sqrt(power)
    return np.concatenate([gain * np.cos(blend), gain * np.sin(blend)])


def _trains(times: Floats, units: np.ndarray, widths: Floats, length: int, rate: float) -> Floats:
    """Each unit's potentials over `length` samples from time 0, once in each shape: (2 * units, length)."""
    reach_s = _REACH * widths.max(initial=0)
    near = slice(*np.searchsorted(times, (-reach_s, length / rate + reach_s)))
    half = int(reach_s * rate) + 1
    at = np.rint(times[near, None] * rate).astype(np.intp) + np.arange(-half, half + 1)
    u = (at / rate - times[near, None]) / widths[near, None]
    inside = (at >= 0) & (at < length) & (np.abs(u) < _REACH)
    cell, u = (at + units[near, None] * length)[inside], u[inside]
    bell = np.exp(-u * u) * (2 / np.pi) ** 0.25
    shapes = 2 * u * bell, (2 - 4 * u * u) / np.sqrt(3) * bell
    sums = [np.bincount(cell, shape, _UNITS * length) for shape in shapes]
    return np.concatenate(sums, dtype=np.float64).reshape(-1, length)
