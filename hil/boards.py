"""For tests here and in tests/: synthetic signals, firmware with a planted fault, and the virtual board."""

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myochaos.device.board import Board
from myochaos.device.connect import connect
from myochaos.device.firmware import firmware_files
from myochaos.device.playback import Playback, prepare
from myochaos.device.virtual.board import VirtualBoard
from myochaos.io.recording import Recording


def playback(samples: ArrayLike, rate: int = 1000) -> Playback:
    samples = np.asarray(samples, float)
    samples = samples.reshape(len(samples), -1)
    names = tuple(f"ch{c + 1}" for c in range(samples.shape[1]))
    return prepare(Recording(samples, rate, names, ("counts",) * len(names)), "a test signal")


def noise(rows: int, channels: int = 1, seed: int = 0, size: float = 200) -> NDArray[np.float64]:
    """Coloured noise of shape (rows, channels) in 12-bit counts, with a standard deviation of `size`."""
    white = np.random.default_rng(seed).normal(size=(rows + 3, channels))
    return np.rint(2048 + size * (white[3:] + white[2:-1] + white[1:-2] - white[:-3]) / 2)


def edited(path: str, old: str, new: str, selftest: bool = False) -> dict[str, str]:
    """The firmware with one planted change. The board's self-test is left out, as it would find many."""
    files = firmware_files()
    assert files[path].count(old) == 1, f"{path} must hold {old!r} exactly once"
    if not selftest:
        files["myonode/startup/selftest_result.py"] = "def require_passed_selftest(): pass\n"
    return files | {path: files[path].replace(old, new)}


@contextmanager
def playing(
    samples: ArrayLike, rate: int = 1000, files: dict[str, str] | None = None, **settings: Any
) -> Iterator[Board]:
    with (
        VirtualBoard(files) as virtual,
        connect(virtual.port, settings, playback(samples, rate), True) as board,
    ):
        yield board


def recorded(
    path: Path, samples: ArrayLike, rate: int = 1000, files: dict[str, str] | None = None, **settings: Any
) -> Path:
    with playing(samples, rate, files, **settings) as board:
        board.record(path, overwrite=True)
    return path


def wait_until(done: Callable[[], object], within_s: float = 120) -> None:
    """Poll until `done` is true. The deadline is long, because it only has to end a test that has failed."""
    deadline = time.monotonic() + within_s
    while not done():
        assert time.monotonic() < deadline, f"it has not happened within {within_s:g} s"
        time.sleep(0.02)


def heed_hang_ups() -> None:
    """A `preexec_fn`, for a process that must not inherit from `nohup` that SIGHUP is ignored."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


@contextmanager
def recording_process(
    device: str, path: Path, *options: object, **more: Any
) -> Iterator[subprocess.Popen[Any]]:
    """`myochaos record` in its own process, once samples are in its file. It must end within the block."""
    command = [sys.executable, "-m", "myochaos", "record", device, "-o", path, *map(str, options)]
    sizes = set()

    def has_grown() -> bool:
        assert process.poll() is None
        sizes.add(path.stat().st_size if path.exists() else 0)
        return len(sizes) >= 4

    more.setdefault("preexec_fn", heed_hang_ups)
    with subprocess.Popen(command, **more) as process:
        try:
            wait_until(has_grown)
            yield process
            process.wait(60)
        finally:
            process.kill()


def hard_signals(rate: int, seconds: float, top: int) -> dict[str, NDArray[Any]]:
    """Signals that strain fixed-point arithmetic, by name, in counts from 0 to `top`."""
    n = np.arange(round(seconds * rate))
    coin = np.random.default_rng(0).integers(0, 2, len(n))
    return {
        "square at half the rate": n % 2 * top,
        "square of 125 Hz": n // (rate // 250) % 2 * top,
        "square of 50 Hz": n // (rate // 100) % 2 * top,
        "square of 3 Hz": n // (rate // 6) % 2 * top,
        "step": (n > 0.3 * rate) * top,
        "spike": (n == rate // 2) * top,
        "silence": n * 0 + top,
        "two counts": coin + top - 1,
        "random rails": coin * top,
        "sine": np.rint(top / 2 * (1 + np.sin(2 * np.pi * 100 * n / rate))),
    }
