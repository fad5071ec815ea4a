"""The error of LSL time stamps, and of XDF's clock offsets, over a simulated hour at +100 and -100 ppm."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pyxdf
from numpy.typing import ArrayLike, NDArray

from myochaos.device.clock import BoardTimeline
from myochaos.io.own import Header, Writer
from myowire.settings import DEFAULTS

from .harness import Floats, Row

_RATE_HZ = 1000
_SETTLING_S = 5


@dataclass(frozen=True)
class Delays:
    """A frame's fixed delay, the mean of an exponential one, and the longest stall. One comes a minute."""

    fixed_s: float
    mean_s: float
    stall_s: float


LINKS = {
    "USB": Delays(0.001, 0.002, 0.2),
    "A busy computer": Delays(0.001, 0.02, 3),
    "Bluetooth": Delays(0.003, 0.03, 3),
}


def _true_s(indices: ArrayLike, ppm: float, start_s: float) -> Floats:
    return start_s + np.asarray(indices) / (_RATE_HZ * (1 + ppm * 1e-6))


def _frames(
    delays: Delays, ppm: float, seconds: float, seed: int, start_s: float
) -> tuple[NDArray[np.int64], Floats]:
    """The index of each frame's last sample, and when the frame arrives."""
    rng = np.random.default_rng(seed)
    indices = np.cumsum(rng.integers(28, 41, round(seconds * _RATE_HZ / 34)))
    stalls = (rng.random(len(indices)) < 0.034 / 60) * rng.uniform(0, delays.stall_s, len(indices))
    late_s = delays.fixed_s + rng.exponential(delays.mean_s, len(indices)) + stalls
    return indices, np.maximum.accumulate(_true_s(indices, ppm, start_s) + late_s)


def recorded_errors(delays: Delays, ppm: float, seconds: float, seed: int, kind: str = "EMG") -> Floats:
    """The time that pyxdf, with its defaults, gives each second of a recording, less the true time.

    Every second has a marker. The `kind` "Markers" reads those in place of the samples, which is quicker.
    """
    start_s = 5000 + 7.3 * seed
    indices, arrivals = _frames(delays, ppm, seconds, seed, start_s)
    header = Header(("ch1",), ("counts",), (1.0,), None, DEFAULTS, {}, {"low": 0, "high": 4095})
    timeline, marked = BoardTimeline(_RATE_HZ), np.arange(0, indices[-1], _RATE_HZ)
    with tempfile.TemporaryDirectory() as folder:
        path, first = Path(folder, "r.xdf"), 0
        with Writer(path, header, host_time=lambda index: timeline.times([index])[0]) as writer:
            for last, now_s in zip(indices.tolist(), arrivals.tolist(), strict=True):
                timeline.arrived(last, now_s)
                writer.samples(first, np.zeros((last + 1 - first, 1), int))
                first = last + 1
            for index in marked.tolist():
                writer.marker(index, "second")
        stamps = pyxdf.load_xdf(path, select_streams=[{"type": kind}])[0][0]["time_stamps"]
    return (stamps[marked] if kind == "EMG" else stamps) - _true_s(marked, ppm, start_s)


def misalignment(first: Floats, second: Floats) -> float:
    """How far apart two recordings of `recorded_errors` put the same moment, at worst."""
    shared = min(len(first), len(second))
    return float(np.abs(first[:shared] - second[:shared]).max())


def stamp_errors(delays: Delays, ppm: float, seconds: float, seed: int) -> Floats:
    """The stamp of each frame's last sample, as it is published, less the true time of that sample."""
    indices, arrivals = _frames(delays, ppm, seconds, seed, 5000)
    timeline, stamps = BoardTimeline(_RATE_HZ), []
    for first in range(0, len(indices), 1000):
        part = slice(first, first + 1000)
        for index, now_s in zip(indices[part].tolist(), arrivals[part].tolist(), strict=True):
            timeline.arrived(index, now_s)
        stamps.append(timeline.times(indices[part]))
    return np.concatenate(stamps) - _true_s(indices, ppm, 5000)


def run() -> Iterator[Row]:
    for name, delays in LINKS.items():
        runs = [
            np.abs(stamp_errors(delays, ppm, 3600, seed)) for seed, ppm in enumerate((100, -100) * 2, 100)
        ]
        end = max(errors[-len(errors) // 60 :].max() for errors in runs)
        yield Row(
            "Worst error in the hour's last minute",
            name,
            f"{1000 * end:.1f} ms",
            target="5 ms",
            met=bool(end <= 0.005),
        )
        worst = max(errors[len(errors) * _SETTLING_S // 3600 :].max() for errors in runs)
        yield Row(f"Worst error from {_SETTLING_S} s on", name, f"{1000 * worst:.1f} ms")
    fast, slow = (
        {
            name: recorded_errors(delays, ppm, 3600, seed)
            for seed, (name, delays) in enumerate(LINKS.items(), base)
        }
        for ppm, base in ((100, 200), (-100, 300))
    )
    for one, other in combinations_with_replacement(LINKS, 2):
        apart = max(misalignment(fast[one], slow[other]), misalignment(slow[one], fast[other]))
        case = f"{one} and {other}"
        yield Row(
            "Two recordings in pyxdf, worst",
            case,
            f"{1000 * apart:.1f} ms",
            target="5 ms",
            met=apart <= 0.005,
        )
