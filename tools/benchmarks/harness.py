"""Signals, timing and tables that the benchmark groups share.

A group is a module beside this one:

    from .harness import Row, cases, compare

    def run() -> Iterator[Row]:
        for case in cases():
            yield compare("SampEn", case, lambda x: ours(x), "antropy", lambda x: theirs(x), targets=(3, 5))
"""

import math
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RATE_HZ = 1000
SIZES: Sequence[int] = (1000, 8000)


@dataclass(frozen=True)
class Case:
    """A signal at `RATE_HZ`, and its name in a table."""

    name: str
    x: Floats

    @property
    def label(self) -> str:
        return f"{self.name}, N={len(self.x)}"


@dataclass(frozen=True)
class Row:
    """One line of a table. `met` is None where there is no target."""

    what: str
    case: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


class CannotRunError(Exception):
    """A group lacks something that it needs. The text says how to get it."""


def data_folder() -> Path:
    """The folder of public recordings."""
    return Path(os.environ.get("MYOCHAOS_DATA", Path(__file__).parents[3] / "shared" / "data"))


def _band_pass(x: Floats) -> Floats:
    from scipy import signal

    return np.asarray(signal.sosfilt(signal.butter(4, (20, 450), "bandpass", fs=RATE_HZ, output="sos"), x))


def noise(n: int, seed: int = 0) -> Floats:
    """Gaussian noise, band-passed to 20-450 Hz, with SD 1."""
    x = _band_pass(np.random.default_rng(seed).standard_normal(n + RATE_HZ))[RATE_HZ:]
    return x / x.std()


@cache
def _recording() -> Floats:
    import h5py

    with h5py.File(data_folder() / "plux" / "emg_fatigue.h5") as file:
        (device,) = file.values()
        counts = np.asarray(device["raw/channel_2"], dtype=np.float64).ravel()
    return _band_pass(counts - counts[0])


def emg(n: int) -> Floats:
    """Biceps EMG (PLUX's emg_fatigue, from 10 s on), band-passed to 20-450 Hz, with SD 1."""
    x = _recording()[10 * RATE_HZ :][:n]
    return x / x.std()


def uci_grasps() -> Iterator[tuple[str, Floats, NDArray[np.str_]]]:
    """Each subject's name, trials (180, 3000 samples at 500 Hz, 2 channels) and their labels."""
    from scipy.io import loadmat

    grasps = ("cyl", "hook", "tip", "palm", "spher", "lat")
    for path in sorted((data_folder() / "uci-grasps").glob("*.mat")):
        file: Any = loadmat(path)
        trials = np.concatenate([np.stack([file[f"{g}_ch1"], file[f"{g}_ch2"]], axis=-1) for g in grasps])
        yield path.stem, trials, np.repeat(grasps, len(trials) // len(grasps))


def cases(sizes: Sequence[int] = SIZES) -> list[Case]:
    """Noise and real EMG at each size."""
    sources = {"noise": noise, "EMG": emg}
    if not (data_folder() / "plux").is_dir():
        raise CannotRunError(f"there are no recordings in {data_folder()}; set MYOCHAOS_DATA")
    return [Case(name, source(n)) for n in sizes for name, source in sources.items()]


def best_seconds(*jobs: Callable[[], object], rounds: int = 7, budget_s: float = 3.0) -> list[float]:
    """The least CPU time of one call of each job.

    A first call, which may compile, is not counted. The jobs then take turns, so that a busy machine slows
    them alike, for `rounds` rounds; slow jobs stop after two once `budget_s` is spent.
    """

    def timed(job: Callable[[], object], calls: int) -> float:
        start = time.process_time()
        for _ in range(calls):
            job()
        return (time.process_time() - start) / calls

    for job in jobs:
        job()
    best = [math.inf] * len(jobs)
    start = time.process_time()
    for done in range(rounds):
        if done >= 2 and time.process_time() - start > budget_s:
            break
        for k, job in enumerate(jobs):
            calls = max(1, int(0.02 / max(best[k], 1e-5)))
            best[k] = min(best[k], timed(job, calls))
    return best


def duration(seconds: float) -> str:
    """A time to three figures, such as `1.25 ms`."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def compare(
    what: str,
    case: Case,
    ours: Callable[[Floats], object],
    peer_name: str,
    peer: Callable[[Floats], object],
    targets: Sequence[float] | None = None,
) -> Row:
    """Time `ours(x)` beside `peer(x)`. `targets` holds the least ratio for each of `SIZES`."""
    own, other = best_seconds(lambda: ours(case.x), lambda: peer(case.x))
    ratio = other / own
    target = dict(zip(SIZES, targets, strict=True)).get(len(case.x)) if targets else None
    verdict = ("", None) if target is None else (f"at least {target:g}x", ratio >= target)
    return Row(what, case.label, duration(own), f"{peer_name} {duration(other)}", f"{ratio:.1f}x", *verdict)


_MEMORY_PROBE = """
import ctypes, numpy as np, myochaos
from tools.benchmarks.harness import noise

def kilobytes(key):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(key))

x = noise(1000)
{call}
x = noise({n})
getattr(ctypes.CDLL(None), "malloc_trim", int)(0)  # or the call would reuse freed pages unseen
with open("/proc/self/clear_refs", "w") as reset_peak:
    reset_peak.write("5")
before = kilobytes("VmRSS")
{call}
print(kilobytes("VmHWM") - before)
"""


def memory(what: str, call: str, n: int, limit_mb: float) -> Row:
    """How far `call`, Python text on `x`, raises the resident memory of a warmed-up process (Linux)."""
    command = [sys.executable, "-c", _MEMORY_PROBE.format(call=call, n=n)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE, check=True)
    extra_mb = max(0, int(done.stdout)) * 1024 / 1e6
    target = f"at most {limit_mb:g} MB"
    return Row(f"{what}, memory", f"noise, N={n}", f"{extra_mb:.1f} MB", "", "", target, extra_mb <= limit_mb)


def memory_rows(what: str, call: str) -> Iterator[Row]:
    """`memory` at the two lengths that have a limit."""
    yield memory(what, call, 8000, 50)
    yield memory(what, call, 80_000, 500)


# A child starts with its parent's peak memory, so a small process stands between.
_METER = """
import resource, subprocess, sys
done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(done.returncode)
"""


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    peak_mb: float


def command_cost(*arguments: object) -> Cost:
    """The CPU time and peak memory of a `myochaos` command."""
    command = [sys.executable, "-c", _METER, sys.executable, "-m", "myochaos", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"myochaos {arguments[0]} failed:\n{done.stderr[-2000:]}")
    cpu_s, peak_bytes = map(float, done.stdout.split())
    return Cost(cpu_s, peak_bytes / 1e6)


def vector_width(what: str, function: Any, arguments: tuple[object, ...], operation: str) -> Row:
    """The widest vector to which the deciding LLVM `operation` of a kernel's inner loop is compiled."""
    import numba

    signature = tuple(map(numba.typeof, arguments))
    fresh: Any = numba.jit(**function.targetoptions)(function.py_func)  # cached code cannot be inspected
    fresh.compile(signature)
    widths = re.findall(rf"= {operation} [a-z ]*<(\d+) x ", fresh.inspect_llvm(signature))
    lanes = max(map(int, widths), default=1)
    return Row(f"{what}, inner loop", "", f"{lanes} lanes", "", "", "vectorised", lanes > 1)


def print_table(rows: Iterable[Row]) -> bool:
    """Print the rows as Markdown while they come, and tell whether every target was met.

    Raises:
        CannotRunError: If there is no row.
    """
    print("| What | Signal | Ours | Peer | Ratio | Target | Met |\n|---|---|--:|--:|--:|---|---|")
    verdicts = []
    for row in rows:
        met = "" if row.met is None else "yes" if row.met else "**no**"
        print("|", " | ".join([row.what, row.case, row.ours, row.peer, row.ratio, row.target, met]), "|")
        sys.stdout.flush()
        verdicts.append(met)
    if not verdicts:
        raise CannotRunError("it gave no rows")
    return "**no**" not in verdicts
