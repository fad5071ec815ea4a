"""The hardware-in-the-loop test: a board's results and its timing, as rows of a table."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from myochaos.device.connect import connect
from myochaos.device.links.link import Refused
from myochaos.device.playback import Playback, prepare
from myochaos.device.virtual.simulation import simulate
from myochaos.events import Event, Samples, Status
from myochaos.features.catalog import FEATURES
from myochaos.io.own import OwnRecording
from myochaos.io.recording import Recording
from myochaos.verification.account import RATE_TOLERANCE
from myochaos.verification.recording import Verification, verify
from myowire.settings import FEATURE_NAMES, OPTIONAL_FEATURES

_MAX_LOAD = 0.97
_MIN_HEAP_BYTES = 30 * 1024
_HEAP_JITTER_BYTES = 2048
_LOOP_VALUES = 4000


@dataclass(frozen=True)
class Result:
    """`passed` is None for a figure with no limit. A `timed` one depends on this computer's clock."""

    group: str
    name: str
    measured: str
    limit: str = ""
    passed: bool | None = None
    timed: bool = False


def known_signals(rate: int, seconds: float, bits: int) -> Playback:
    """Four test signals, one per channel, that span an ADC of this many bits."""
    top, t = 2**bits - 1, np.arange(round(seconds * rate)) / rate
    random = np.random.default_rng(0)
    emg = simulate(rate, 1, seconds).samples[:, 0]
    signals = {
        "EMG": (emg - emg.min()) / np.ptp(emg) * top,
        "tones": top / 4 * (2 + np.sin(2 * np.pi * 73 * t) + np.sin(2 * np.pi * np.sqrt(2e4) * t)),
        "rail-to-rail noise": random.integers(0, 2, len(t)) * top,
        "two counts": random.integers(top - 1, top + 1, len(t)),
    }
    counts = np.rint(np.stack(list(signals.values()), axis=1))
    return prepare(Recording(counts, rate, tuple(signals), ("counts",) * len(signals)), f"{bits}-bit signals")


@contextmanager
def _scratch_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="myochaos-") as folder:
        yield Path(folder) / "check.xdf"


def _played(device: str, playback: Playback, settings: dict[str, Any]) -> list[tuple[int, Verification]]:
    """How many samples came back unchanged, and the verification. Too many channels are played in parts."""
    with _scratch_file() as path:
        try:
            board = connect(device, settings, playback, fast=True, reconnect_s=0)
        except Refused:
            if (half := playback.counts.shape[1] // 2) == 0:
                raise
            parts = playback.part(slice(half)), playback.part(slice(half, None))
            return [found for part in parts for found in _played(device, part, settings)]
        with board:
            board.record(path)
        blocks = OwnRecording(path).counts()
        same = sum(int((counts == playback.rows(at, len(counts))).sum()) for at, counts in blocks)
        return [(same, verify(path))]


def check_injected(device: str, playback: Playback, settings: dict[str, Any]) -> Iterator[Result]:
    """Inject the playback at full speed. Every sample must come back, and every feature must agree."""
    settings = {name: value for name, value in settings.items() if name not in playback.settings()}
    names = [*FEATURE_NAMES, *(name for name in OPTIONAL_FEATURES if name in settings.get("features", ()))]
    parts = _played(device, playback, settings | {"features": names, "raw_every": 1, "oversample": 1})
    same, results = sum(part[0] for part in parts), [part[1] for part in parts]
    group, samples = playback.origin, playback.counts[~playback.missing].size
    yield Result(group, "Samples returned unchanged", str(same), str(samples), same == samples)
    checked, windows = sum(each.checked for each in results), sum(each.status.size for each in results)
    # Gaps in the played file leave windows unchecked, but the board must still have sent them all.
    absent = sum(int(np.isnan(each.board).all(axis=2).sum()) for each in results)
    whole = checked > 0 and not absent and (checked == windows or bool(playback.missing.any()))
    yield Result(group, "Windows checked", f"{checked} of {windows}", "all", whole)
    for name in names:
        tolerance = FEATURES[name].tolerance
        failed = {f["channel"] for each in results for f in each.failures if f["feature"] == name}
        worst = max(each.summary()["worst_error"][name] or 0 for each in results)
        measured = ", ".join([f"{worst:.2g}", *sorted(failed)]) if checked else "none"
        passed = checked > 0 and not failed
        # An error over the tolerance that did not fail is an imprecise window, which must not show as ok.
        unjudged = passed and worst > tolerance and any(each.imprecise for each in results)
        yield Result(group, f"{name}, worst error", measured, f"{tolerance:g}", None if unjudged else passed)
    yield from _run_level_results(group, results)


def _run_level_results(group: str, results: list[Verification]) -> Iterator[Result]:
    if imprecise := sum(each.imprecise for each in results):
        yield Result(group, "Imprecise windows", str(imprecise))
    faults = dict.fromkeys(fault for each in results for fault in each.run_faults)
    yield Result(group, "Faults of the run", " ".join(faults) or "none", "none", not faults)


def check_live(device: str, settings: dict[str, Any], seconds: float, latency_s: float) -> Iterator[Result]:
    """Sample in real time: from the board's ADC, or from an injected loop if it has none."""
    with connect(device, settings, None, reconnect_s=0, save=False) as board:
        rate, channels, loops = board.rate, len(board.channels), board.settings["source"] == "injected"
    playback = None
    if loops:
        playback = replace(prepare(simulate(rate, channels, 4), "the simulation"), loops=True)
        settings = settings | {"loop_rows": _LOOP_VALUES // channels}
    blocks: list[tuple[int, int, float]] = []
    statuses: list[Status] = []

    def watch(event: Event) -> None:
        if isinstance(event, Samples):
            blocks.append((event.index, event.index + len(event.counts), time.monotonic()))
        elif isinstance(event, Status):
            statuses.append(event)

    with _scratch_file() as path:
        with connect(device, settings | {"raw_every": 1}, playback, reconnect_s=0, save=False) as board:
            board.record(path, seconds, watch=watch)
            computes = bool(board.settings["features"])
            carried = board.link.carried_bytes
        result = verify(path)
    group, last = f"{channels} x {rate} Hz, live", statuses[-1]
    yield from _timing(group, np.array(blocks).reshape(-1, 3), rate, latency_s)
    yield Result(group, "Throughput", f"{carried / seconds / 1000:.1f} kB/s")
    lost = result.lost_samples + abs(round(seconds * rate) - last.index)
    yield Result(group, "Lost samples", str(lost), "0", not lost)
    behind = last.late_windows + last.dropped_windows
    yield Result(group, "Late or dropped windows", str(behind), "0", not behind, timed=True)
    yield Result(group, "Missing windows", str(result.missing), "0", not result.missing)
    wrong = result.failed - result.missing
    agree = not wrong and (result.checked > 0 or not computes)
    yield Result(group, "Windows that disagree", f"{wrong} of {result.checked}", "0, and some checked", agree)
    if decided := result.decisions:
        dropped = last.dropped_decisions
        yield Result(group, "Dropped decisions", str(dropped), "0", not dropped, timed=True)
        measured = f"{decided.failed} of {decided.checked + decided.missing}"
        yield Result(group, "Decisions wrong or missing", measured, "0, and some checked", decided.passed)
    yield from _run_level_results(group, [result])
    load = max((status.load for status in statuses[:-1]), default=0)
    yield Result(group, "Load", f"{load:.0%}", f"{_MAX_LOAD:.0%}", load <= _MAX_LOAD, timed=True)
    least, shrunk = min(status.free_heap for status in statuses), statuses[0].free_heap - last.free_heap
    yield Result(group, "Free heap", f"{least / 1024:.0f} KB", "at least 30 KB", least >= _MIN_HEAP_BYTES)
    yield Result(
        group, "Heap lost in the run", f"{max(0, shrunk) / 1024:.1f} KB", "2 KB", shrunk <= _HEAP_JITTER_BYTES
    )


def _timing(group: str, blocks: np.ndarray, rate: int, latency_s: float) -> Iterator[Result]:
    """Measure the sampling rate between the least delayed blocks of the run's first and last thirds.

    Latency is relative to the least delayed block, so it excludes the link's minimum delay.
    """
    if len(blocks) < 6:
        yield Result(group, "True rate", "too few samples came", "", False)
        return
    first, end, arrived = blocks.T
    delay, third = arrived - end / rate, len(blocks) // 3
    early, late = delay[:third].argmin(), len(blocks) - third + delay[-third:].argmin()
    found = (end[late] - end[early]) / max(arrived[late] - arrived[early], 1e-9)
    true = bool(abs(found / rate - 1) <= RATE_TOLERANCE)
    yield Result(group, "True rate", f"{found:.1f} Hz", f"{rate} Hz within 1 %", true, timed=True)
    longest = float((arrived - first / found).max() - (arrived - end / found).min())
    limit = f"{1000 * latency_s:g} ms"
    yield Result(
        group, "Longest wait of a sample", f"{1000 * longest:.0f} ms", limit, longest <= latency_s, True
    )
