"""An hour of three channels at 8 kHz through `record`, `verify`, `features` and `analyze`, as commands."""

import tempfile
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from myochaos import Recording, open_board

from .harness import Cost, Row, command_cost, duration

_BRIEF_S, _TENTH_S, _HOUR_S = 20, 360, 3600
_MEMORY_MB, _GROWTH, _REPORT_MB, _REAL_TIME = 500, 11, 10, 200


def _record(path: Path, seconds: int, rate: int, channels: int) -> Cost:
    shape = "--seconds", seconds, "--rate", rate, "--channels", channels
    return command_cost("record", "virtual", "--fast", "--overwrite", "-o", path, *shape)


def _play_columns(seconds: int) -> float:
    """The CPU time of playing some columns of an array, which leaves them in column order."""
    samples = np.random.default_rng(0).integers(0, 4096, (1000 * seconds, 9)).astype(float)[:, [2, 5, 8]]
    played = Recording(samples, 1000, ("a", "b", "c"), ("counts",) * 3)
    with open_board("virtual", play=played, fast=True, settings={"features": []}) as board:
        began_s = time.process_time()
        deque(board.stream(), maxlen=0)
        return time.process_time() - began_s


def _costs(folder: Path, seconds: int) -> dict[str, Cost]:
    path = folder / "recording.xdf"
    return {
        "record": _record(path, seconds, 8000, 3),
        "verify": command_cost("verify", path),
        "features": command_cost("features", path),
        "analyze": command_cost("analyze", path, "--out", folder),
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

        tenth_s, hour_s = _play_columns(_TENTH_S), _play_columns(_HOUR_S)
        growth = f"{hour_s / tenth_s:.1f}x", f"at most {_GROWTH}x", hour_s / tenth_s <= _GROWTH
        times = duration(hour_s), f"6 min: {duration(tenth_s)}"
        yield Row("play=, the host's time", "1 h, 3 of 9 columns, 1 kHz", *times, *growth)

        _record(folder / "slow.xdf", _HOUR_S, 1000, 1)
        took = command_cost("features", folder / "slow.xdf").cpu_s
        speed = f"{_HOUR_S / took:.0f}x", f"at least {_REAL_TIME}x", _HOUR_S / took >= _REAL_TIME
        yield Row("features, speed", "1 h, 1 channel, 1 kHz", duration(took), "real time", *speed)
