"""An hour of three channels at 8 kHz through `record`, `verify`, `features` and `analyze`, as commands."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .harness import Row, duration

_BRIEF_S, _TENTH_S, _HOUR_S = 20, 360, 3600
_MEMORY_MB, _GROWTH, _REPORT_MB, _REAL_TIME = 500, 11, 10, 200

# A child starts with its parent's peak memory, so a small process stands between.
_METER = """
import resource, subprocess, sys
done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(done.returncode)
"""


@dataclass(frozen=True)
class _Cost:
    cpu_s: float
    peak_mb: float


def _cost(*arguments: object) -> _Cost:
    command = [sys.executable, "-c", _METER, sys.executable, "-m", "myochaos", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"myochaos {arguments[0]} failed:\n{done.stderr[-2000:]}")
    cpu_s, peak_bytes = map(float, done.stdout.split())
    return _Cost(cpu_s, peak_bytes / 1e6)


def _record(path: Path, seconds: int, rate: int, channels: int) -> _Cost:
    shape = "--seconds", seconds, "--rate", rate, "--channels", channels
    return _cost("record", "virtual", "--fast", "--overwrite", "-o", path, *shape)


def _costs(folder: Path, seconds: int) -> dict[str, _Cost]:
    path = folder / "recording.xdf"
    return {
        "record": _record(path, seconds, 8000, 3),
        "verify": _cost("verify", path),
        "features": _cost("features", path),
        "analyze": _cost("analyze", path, "--out", folder),
    }


def run() -> Iterator[Row]:
    case = "1 h, 3 channels, 8 kHz"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _costs(folder, _BRIEF_S)  # compiles the kernels
        briefs, tenths, hours = (_costs(folder, seconds) for seconds in (_BRIEF_S, _TENTH_S, _HOUR_S))
        for command, hour in hours.items():
            fits = f"under {_MEMORY_MB} MB", hour.peak_mb < _MEMORY_MB
            tenth = tenths[command]
            peaks = f"{hour.peak_mb:.0f} MB", f"6 min: {tenth.peak_mb:.0f} MB"
            yield Row(f"{command}, memory", case, *peaks, "", *fits)

            ratio = hour.cpu_s / tenth.cpu_s
            times = (
                duration(hour.cpu_s),
                f"6 min: {duration(tenth.cpu_s)}; 20 s: {duration(briefs[command].cpu_s)}",
            )
            yield Row(
                f"{command}, time", case, *times, f"{ratio:.1f}x", f"at most {_GROWTH}x", ratio <= _GROWTH
            )

        size_mb = (folder / "report.html").stat().st_size / 1e6
        yield Row(
            "report.html", case, f"{size_mb:.1f} MB", "", "", f"under {_REPORT_MB} MB", size_mb < _REPORT_MB
        )

        _record(folder / "slow.xdf", _HOUR_S, 1000, 1)
        took = _cost("features", folder / "slow.xdf").cpu_s
        speed = f"{_HOUR_S / took:.0f}x", f"at least {_REAL_TIME}x", _HOUR_S / took >= _REAL_TIME
        yield Row("features, speed", "1 h, 1 channel, 1 kHz", duration(took), "real time", *speed)
