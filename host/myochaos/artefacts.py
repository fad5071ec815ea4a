"""What contaminates EMG, to add to a signal in a test.

Each function returns `n` samples as a float64 vector of size 1, to be multiplied by the size that you want,
and the same call gives the same signal. They are simple models, not recordings.
"""

from collections.abc import Sequence

import numpy as np

from myochaos._core.checks import MAX_LENGTH, Floats, as_count, as_positive, as_signal
from myochaos.errors import InputError

__all__ = ["cable_motion", "heartbeats", "hum", "pops"]

# The P, Q, R, S and T waves: the time from the R peak and the SD, both in s, and the height.
_WAVES = (
    (-0.17, 0.022, 0.12),
    (-0.028, 0.008, -0.12),
    (0, 0.009, 1),
    (0.028, 0.009, -0.28),
    (0.26, 0.045, 0.25),
)
_BEAT_REACH_S = 0.5
_MOTION_BAND_HZ = (1, 20)
_POP_DECAY_S = 0.03


def hum(
    n: int, rate: float, mains: float = 50, harmonics: Sequence[float] = (1,), *, seed: int = 0
) -> Floats:
    """Mains hum: sines at the mains frequency and its multiples, with random phases.

    Args:
        n: The number of samples.
        rate: The sampling rate in Hz. A harmonic at or above half of it is left out, as by an ideal filter.
        mains: The mains frequency in Hz.
        harmonics: The relative amplitude of each multiple, from the first. `(0, 1)` is the second alone,
            as from a rectifier.
        seed: An integer that selects the phases.

    Returns:
        Shape (n,), with an RMS of 1 over whole periods.

    Examples:
        >>> x = 30 * myochaos.artefacts.hum(1000, 1000, 60, harmonics=(0, 1, 0, 0.5))
        >>> round(myochaos.rms(x), 6)
        30.0
    """
    t, rng = _times(n, rate, seed)
    amplitudes = as_signal(harmonics, name="harmonics")
    frequencies = as_positive(mains, "mains") * np.arange(1, len(amplitudes) + 1)
    amplitudes = np.where(frequencies < rate / 2, amplitudes, 0)
    if not amplitudes.any():
        raise InputError(f"harmonics has no amplitude below {rate / 2:g} Hz, half the sampling rate")
    x = np.zeros(len(t))
    for hz, amplitude in zip(frequencies, amplitudes / np.abs(amplitudes).max(), strict=True):
        x += amplitude * np.sin(2 * np.pi * (hz * t + rng.random()))
    return x * np.sqrt(2) / np.linalg.norm(amplitudes / np.abs(amplitudes).max())


def heartbeats(n: int, rate: float, bpm: float = 70, *, seed: int = 0) -> Floats:
    """An ECG, as electrodes on the trunk or shoulder pick it up: five Gaussian waves for each beat.

    The intervals vary by 4 % and the heights by 5 %.

    Args:
        n: The number of samples.
        rate: The sampling rate in Hz.
        bpm: The mean heart rate, in beats a minute, at most 240.
        seed: An integer that selects the beats' times and heights.

    Returns:
        Shape (n,). An average beat measures 1 from peak to peak.

    References:
        McSharry, Clifford, Tarassenko and Smith, "A dynamical model for generating synthetic
        electrocardiogram signals", IEEE Transactions on Biomedical Engineering, 2003.

    Examples:
        >>> x = myochaos.artefacts.heartbeats(10_000, 1000, bpm=60)
        >>> int(np.sum((x[:-1] < 0.5) & (x[1:] >= 0.5)))
        10
    """
    t, rng = _times(n, rate, seed)
    if as_positive(bpm, "bpm") > 240:
        raise InputError(f"bpm must be at most 240; got {bpm!r}")
    x, period = np.zeros(len(t)), 60 / bpm
    size = np.ptp(_beat(np.linspace(-0.1, 0.1, 401)))
    at = rng.uniform(0.3, 0.7) * period - period
    while at < t[-1] + _BEAT_REACH_S:
        near = slice(*np.searchsorted(t, (at - _BEAT_REACH_S, at + _BEAT_REACH_S)))
        x[near] += rng.normal(1, 0.05) / size * _beat(t[near] - at)
        at += rng.normal(1, 0.04) * period
    return x


def cable_motion(n: int, rate: float, *, seed: int = 0) -> Floats:
    """A cable that swings and an electrode that shifts: noise of 1 to 20 Hz, which comes and goes.

    Args:
        n: The number of samples.
        rate: The sampling rate in Hz, above 40.
        seed: An integer that selects the noise.

    Returns:
        Shape (n,), with an RMS of 1.

    References:
        De Luca, Gilmore, Kuznetsov and Roy, "Filtering the surface EMG signal: movement artifact and baseline
        noise contamination", Journal of Biomechanics, 2010.

    Examples:
        >>> x = myochaos.artefacts.cable_motion(10_000, 1000)
        >>> myochaos.median_frequency(x, 1000) < 20
        True
    """
    from scipy.signal import butter, sosfilt

    t, rng = _times(n, rate, seed)
    if rate <= 2 * _MOTION_BAND_HZ[1]:
        raise InputError(f"rate must be above {2 * _MOTION_BAND_HZ[1]} Hz; got {rate!r}")
    settling = round(2 * rate)
    noise = sosfilt(butter(4, _MOTION_BAND_HZ, "band", fs=rate, output="sos"), rng.normal(size=n + settling))
    swing = np.sin(np.pi * (rng.uniform(0.4, 1) * t + rng.random())) ** 2
    x = np.asarray(noise)[settling:] * swing
    return x / np.sqrt(np.mean(x * x))


def pops(n: int, rate: float, per_second: float = 1, *, seed: int = 0) -> Floats:
    """An electrode that loses contact for a moment: steps of either sign, which decay in 30 ms.

    Args:
        n: The number of samples.
        rate: The sampling rate in Hz.
        per_second: How many pops a second has on average. There is at least one in all.
        seed: An integer that selects their times and signs.

    Returns:
        Shape (n,). Each step has a height of 1.

    Examples:
        >>> x = myochaos.artefacts.pops(5000, 1000, per_second=2)
        >>> int(np.sum(abs(np.diff(x, prepend=0)) > 0.9))
        10
    """
    from scipy.signal import lfilter

    t, rng = _times(n, rate, seed)
    count = round(min(len(t), max(1, as_positive(per_second, "per_second") * len(t) / rate)))
    steps = np.zeros(len(t))
    steps[rng.choice(len(t), count, replace=False)] = rng.choice((-1, 1), count)
    return np.asarray(lfilter([1], [1, -np.exp(-1 / (_POP_DECAY_S * rate))], steps))


def _times(n: int, rate: float, seed: int) -> tuple[Floats, np.random.Generator]:
    if as_positive(rate, "rate", 1e6) < 1:
        raise InputError(f"rate must be at least 1 Hz; got {rate!r}")
    t = np.arange(as_count(n, "n", most=MAX_LENGTH), dtype=float) / rate
    return t, np.random.default_rng(as_count(seed, "seed", 0))


def _beat(t: Floats) -> Floats:
    return np.sum([height * np.exp(-0.5 * ((t - at) / sd) ** 2) for at, sd, height in _WAVES], axis=0)
