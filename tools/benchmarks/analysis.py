"""The CPU time of `analyze` beside that of earlier releases: on a long recording, and on one at 8 kHz."""

import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from .harness import RATE_HZ, Row, data_folder, duration, emg

_RELEASES = {"0.1.0": "3a12ddc", "0.2.0": "394c5b3"}
_CHECKOUT = Path(__file__).resolve().parents[2]
_ROUNDS = 3


def _seconds(checkout: Path, folder: Path, arguments: list[str]) -> float:
    environment = {
        "PYTHONPATH": f"{checkout / 'host'}{os.pathsep}{checkout / 'shared'}",
        "NUMBA_CACHE_DIR": str(folder / "cache"),
    }
    command = [sys.executable, "-m", "myochaos", "analyze", *arguments, "-o", folder / "out"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _beside(release: str, folder: Path, *arguments: str) -> tuple[list[float], list[float]]:
    """The seconds of this checkout and of `release`: on a first run, and the least of the later runs."""
    command = ["git", "archive", _RELEASES[release], "host", "shared"]
    archive = subprocess.run(command, cwd=_CHECKOUT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / release, filter="data")
    first, *later = [
        [_seconds(checkout, folder, list(arguments)) for checkout in (_CHECKOUT, folder / release)]
        for _ in range(1 + _ROUNDS)
    ]
    return first, [min(times) for times in zip(*later, strict=True)]


def _row(what: str, case: str, release: str, seconds: list[float], most: float) -> Row:
    (own, old), target = seconds, f"at most {most:g}x"
    peer = f"{release} {duration(old)}"
    return Row(what, case, duration(own), peer, f"{own / old:.2f}x", target, own <= most * old)


def three_channels() -> np.ndarray:
    """Three parts of the fatigue recording, each of 20 s, brought to 8 kHz and given 1 % of white noise."""
    parts = emg(90 * RATE_HZ)
    x = np.column_stack([resample_poly(parts[s * RATE_HZ :][: 20 * RATE_HZ], 8, 1) for s in (0, 35, 70)])
    return x + 0.01 * x.std() * np.random.default_rng(0).standard_normal(x.shape)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        first, usual = _beside("0.1.0", folder, str(data_folder() / "plux/emg_fatigue.h5"))
        compiling = [cold - warm for cold, warm in zip(first, usual, strict=True)]
        yield _row("`analyze`", "emg_fatigue.h5", "0.1.0", usual, 1)
        yield _row("Compiling, on the first run", "emg_fatigue.h5", "0.1.0", compiling, 0.5)
        np.save(folder / "three.npy", three_channels())
        _, usual = _beside("0.2.0", folder, str(folder / "three.npy"), "--rate", "8000")
        yield _row("`analyze`", "20 s of 3 channels at 8 kHz", "0.2.0", usual, 0.5)
