"""Onsets and offsets beside NeuroKit2's, on signals whose true contractions are known.

The detector's constants were chosen on the seeds below 1000. The figures come from those above.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import myochaos
from myochaos.device.virtual.simulation import simulate, simulate_grasp

from .harness import RATE_HZ, Case, Floats, Row, compare, data_folder, noise

Trial = tuple[Floats, Floats]  # The signal, and the true onsets and offsets in seconds.

_SEEDS = range(1000, 1100)
_SECONDS = 12


def _schedule(rng: np.random.Generator, shortest_s: float) -> Floats:
    """Contractions of `shortest_s` to 1.5 s more, with 0.5 to 2 s of rest before each."""
    lengths = rng.uniform((0.5, shortest_s), (2.0, shortest_s + 1.5), (_SECONDS, 2))
    edges = np.cumsum(lengths).reshape(-1, 2).round(3)
    return edges[edges[:, 1] < _SECONDS - 0.5]


def _gate(truth: Floats, ramp_s: float) -> Floats:
    t = (np.arange(_SECONDS * RATE_HZ)[:, None] + 0.5) / RATE_HZ
    return np.clip(np.minimum(t - truth[:, 0], truth[:, 1] - t) / max(ramp_s, 1e-9), 0, 1).max(axis=1)


def bursts(seed: int, db: float, ramp_s: float = 0.0, hum: float = 0.0) -> Trial:
    """Band-passed noise as rest, and bursts with an EMG-like spectrum that raise its RMS by `db`."""
    from scipy import signal

    rng = np.random.default_rng(seed)
    truth, n = _schedule(rng, 0.3 + 2 * ramp_s), _SECONDS * RATE_HZ
    sections = signal.butter(2, (40, 160), "bandpass", fs=RATE_HZ, output="sos")
    emg = np.asarray(signal.sosfilt(sections, rng.standard_normal(n)))
    phase = 2 * np.pi * (rng.choice((50, 60)) + rng.uniform(-0.1, 0.1)) * np.arange(n) / RATE_HZ
    x = noise(n, seed + 10**6) + _gate(truth, ramp_s) * emg / emg.std() * (10 ** (db / 10) - 1) ** 0.5
    return x + hum * (np.sin(phase) + 0.3 * np.sin(3 * phase)), truth


def gated_motor_units(seed: int) -> Trial:
    """The motor-unit simulation at one effort, switched on and off."""
    truth = _schedule(np.random.default_rng(seed), 0.3)
    rest, grasp = (simulate_grasp(g, RATE_HZ, 1, _SECONDS, seed).samples[:, 0] for g in (0, 1 + seed % 6))
    return np.where(_gate(truth, 0) > 0, grasp, rest), truth


def recruited_motor_units(seed: int) -> Trial:
    """The demo's simulation. Its drive starts to rise at a tenth of its length, and stays up to the end."""
    return simulate(RATE_HZ, 1, _SECONDS, seed).samples[:, 0], np.array([[_SECONDS / 10, _SECONDS]])


def _ours(x: Floats) -> Floats:
    return myochaos.contractions(x, RATE_HZ)


def neurokit_contractions(x: Floats) -> Floats:
    """The steps of `emg_process`, with its defaults. A failure counts as no contraction."""
    import neurokit2

    try:
        amplitude = neurokit2.emg_amplitude(neurokit2.emg_clean(x, RATE_HZ))
        found: Any = neurokit2.emg_activation(amplitude, sampling_rate=RATE_HZ)[1]
    except (IndexError, ValueError):
        return np.empty((0, 2))
    return (
        np.array(list(zip(found["EMG_Onsets"], found["EMG_Offsets"], strict=False))).reshape(-1, 2) / RATE_HZ
    )


def score(detector: Callable[[Floats], Floats], trials: list[Trial]) -> tuple[float, float]:
    """The share of signals with the right count, and the median distance in ms from a true edge to the
    nearest detected edge of its kind."""
    right, errors = 0, []
    for x, truth in trials:
        found = detector(x)
        right += len(found) == len(truth)
        nearest = np.abs(truth[:, None] - found).min(axis=1, initial=np.inf)
        errors += nearest[truth < _SECONDS].tolist()
    return right / len(trials), 1000 * float(np.median(errors))


SIGNALS: dict[str, Callable[[int], Trial]] = {
    "abrupt bursts, 11 dB": partial(bursts, db=11),
    "abrupt bursts, 30 dB": partial(bursts, db=30),
    "abrupt bursts, 11 dB, hum 23 dB over rest": partial(bursts, db=11, hum=20),
    "ramps of 0.5 s, 20 dB": partial(bursts, db=20, ramp_s=0.5),
    "ramps of 1.5 s, 20 dB": partial(bursts, db=20, ramp_s=1.5),
    "motor units, switched on and off": gated_motor_units,
    "motor units, recruited over 0.4 s": recruited_motor_units,
}


def run() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    for number, (name, make) in enumerate(SIGNALS.items()):
        trials = [make(seed) for seed in _SEEDS]
        (right, error), theirs = score(_ours, trials), score(neurokit_contractions, trials)
        target = ("at least 95 %, under 5 ms", right >= 0.95 and error < 5) if number == 0 else ("", None)
        ours, peer = f"{right:.0%}, {error:.0f} ms", f"NeuroKit2 {theirs[0]:.0%}, {theirs[1]:.0f} ms"
        yield Row("Count right, median error", name, ours, peer, "", *target)
    for name, count in (("emg_bursts.h5", 9), ("emg_fatigue.h5", 30)):
        if (path := data_folder() / "plux" / name).exists():
            x = myochaos.read(path).samples[:, 0]
            found = len(_ours(x))
            yield Row(
                "Count",
                name,
                str(found),
                f"NeuroKit2 {len(neurokit_contractions(x))}",
                "",
                str(count),
                found == count,
            )
    yield compare("Time", Case("bursts", bursts(0, 20)[0]), _ours, "NeuroKit2", neurokit_contractions)
