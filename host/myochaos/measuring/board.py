"""The hardware-in-the-loop test: the measurements of a board's results and of its timing."""

import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from myochaos.device.address import Device
from myochaos.device.connect import connect
from myochaos.device.links.link import Refused
from myochaos.device.playback import Playback, prepare
from myochaos.device.virtual.simulation import simulate
from myochaos.errors import BoardError
from myochaos.events import Event, Samples, Status, lead_change
from myochaos.features.catalog import FEATURES
from myochaos.io.own import OwnRecording
from myochaos.io.recording import Recording
from myochaos.measuring.measurement import Measurement, measured
from myochaos.verification.account import RATE_TOLERANCE
from myochaos.verification.recording import Verification, verify
from myowire.settings import FEATURE_NAMES, OPTIONAL_FEATURES

# The measurements that depend on this computer's clock, unless the board keeps real time.
TIMED = ("True rate", "Longest wait of a sample", "Late or dropped windows", "Dropped decisions", "Load")

_MAX_LOAD_PERCENT = 97
_MIN_HEAP_KB = 30
_HEAP_JITTER_KB = 2
_LOOP_VALUES = 4000
_RAIL_SHARE = 1 / 4095
_MAX_STUCK_MS = 500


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


def _played(device: Device, playback: Playback, settings: dict[str, Any]) -> list[tuple[int, Verification]]:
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


def check_injected(device: Device, playback: Playback, settings: dict[str, Any]) -> Iterator[Measurement]:
    """Inject the playback at full speed. Every sample must come back, and every feature must agree."""
    settings = {name: value for name, value in settings.items() if name not in playback.settings()}
    names = [*FEATURE_NAMES, *(name for name in OPTIONAL_FEATURES if name in settings.get("features", ()))]
    parts = _played(device, playback, settings | {"features": names, "raw_every": 1, "oversample": 1})
    same, results = sum(part[0] for part in parts), [part[1] for part in parts]
    row, samples = partial(measured, signal=playback.origin), playback.counts[~playback.missing].size
    yield row("Samples returned unchanged", same, low=samples, high=samples)
    checked, windows = sum(each.checked for each in results), sum(each.status.size for each in results)
    # Gaps in the played file leave windows unchecked, but the board must still have sent them all.
    yield row(
        "Windows checked", checked, low=1 if playback.missing.any() else max(1, windows), note=f"of {windows}"
    )
    yield row("Missing windows", sum(np.isnan(each.board).all(axis=2).sum() for each in results), high=0)
    for name in names:
        errors = np.hstack([each.errors[..., each.names.index(name)] for each in results])
        by_channel = np.where(np.isfinite(errors), errors, 0).max(axis=0, initial=0)
        worst, tolerance = by_channel.max() if checked else math.nan, FEATURES[name].tolerance
        failed = sorted({f["channel"] for each in results for f in each.failures if f["feature"] == name})
        passed = checked > 0 and not failed
        if failed and worst <= tolerance:  # The board gave no number, so the error has no size.
            worst = math.nan
        # An error over the tolerance that did not fail is an imprecise window, which must not show as ok.
        unjudged = passed and worst > tolerance and any(each.imprecise for each in results)
        factor, unit = FEATURES[name].error_unit
        yield row(
            f"{name}, worst error",
            factor * worst,
            unit.strip(),
            channel=playback.recording.channels[by_channel.argmax()] if checked else None,
            high=factor * tolerance,
            passed=None if unjudged else passed,
            note=f"(fails on {', '.join(failed)})" if failed else "",
        )
    yield from _run_level_results(playback.origin, results)


def _run_level_results(signal: str, results: list[Verification]) -> Iterator[Measurement]:
    if imprecise := sum(each.imprecise for each in results):
        yield measured("Imprecise windows", imprecise, signal=signal)
    faults = dict.fromkeys(fault for each in results for fault in each.run_faults)
    yield measured("Faults of the run", len(faults), signal=signal, high=0, note=" ".join(faults))


def check_live(
    device: Device, settings: dict[str, Any], seconds: float, latency_s: float
) -> Iterator[Measurement]:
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
        result, levels = verify(path), list(_levels(OwnRecording(path)))
    if not statuses:
        raise BoardError("the board sent no status during the live run")
    signal, last = f"{channels} x {rate} Hz, live", statuses[-1]
    row = partial(measured, signal=signal)
    yield from (replace(each, signal=signal) for each in levels)
    yield from _timing(signal, np.array(blocks).reshape(-1, 3), rate, latency_s)
    yield row("Throughput", carried / seconds / 1000, "kB/s")
    # A negative counter must not cancel another.
    admitted = max(abs(last.lost_samples) + abs(last.unsent_samples), abs(last.overruns))
    lost = max(result.lost_samples, admitted) + abs(round(seconds * rate) - last.index)
    yield row("Lost samples", lost, high=0)
    yield row("Late or dropped windows", abs(last.late_windows) + abs(last.dropped_windows), high=0)
    yield row("Missing windows", result.missing, high=0)
    wrong = result.failed - result.missing if result.checked or not computes else math.nan
    yield row("Windows that disagree", wrong, high=0, note=f"of {result.checked} checked")
    if decided := result.decisions:
        yield row("Dropped decisions", abs(last.dropped_decisions), high=0)
        note = f"of {decided.checked + decided.missing} checked"
        yield row("Decisions wrong or missing", decided.failed, high=0, passed=decided.passed, note=note)
    yield from _run_level_results(signal, [result])
    load = max((status.load for status in statuses[:-1]), default=math.nan)  # The last covers a moment only.
    yield row("Load", 100 * load, "%", low=0, high=_MAX_LOAD_PERCENT)
    yield row("Free heap", min(status.free_heap for status in statuses) / 1024, "KB", low=_MIN_HEAP_KB)
    shrunk = max(0, statuses[0].free_heap - last.free_heap)
    yield row("Heap lost in the run", shrunk / 1024, "KB", high=_HEAP_JITTER_KB)


def _levels(recording: OwnRecording) -> Iterator[Measurement]:
    """Each channel's mean and SD in counts, and its longest run of one value, which shows a stuck converter.

    An ADS129x drives an input to its rail when no electrode is on, so such a channel is not judged.
    """
    count = len(recording.channels)
    total, mean, squares = 0, np.zeros(count), np.zeros(count)
    previous, held, longest = np.full(count, np.nan), np.zeros(count), np.zeros(count)
    for _, counts in recording.counts():
        # Chan's update of the mean and of the sum of squared deviations
        size, step = len(counts), counts.mean(axis=0) - mean
        squares += size * counts.var(axis=0) + step**2 * total * size / (total + size)
        total += size
        mean += step * size / total
        at = np.arange(1, size + 1)[:, None]
        began = np.maximum.accumulate(
            np.where(np.diff(counts, axis=0, prepend=[previous]) != 0, at - 1, -held)
        )
        previous, held, longest = counts[-1], size - began[-1], np.maximum(longest, (at - began).max(axis=0))
    low, high, texts = recording.header.stream["low"], recording.header.stream["high"], recording.markers
    margin = _RAIL_SHARE * (high - low)
    for k, name in enumerate(recording.channels):
        is_off = any(lead_change(text) == (name, True) for _, text in texts)
        row = partial(measured, channel=name, **{"passed": None, "note": "(lead off)"} if is_off else {})
        yield row("Level", mean[k] if total else math.nan, "counts", low=low + margin, high=high - margin)
        yield row("Noise", math.sqrt(squares[k] / total) if total else math.nan, "counts")
        yield row("Longest stuck value", 1000 * longest[k] / recording.rate, "ms", high=_MAX_STUCK_MS)


def _timing(signal: str, blocks: np.ndarray, rate: int, latency_s: float) -> Iterator[Measurement]:
    """Measure the sampling rate between the least delayed blocks of the run's first and last thirds.

    Latency is relative to the least delayed block, so it excludes the link's minimum delay.
    """
    low, high = rate * (1 - RATE_TOLERANCE), rate * (1 + RATE_TOLERANCE)
    true_rate = partial(measured, "True rate", unit="Hz", signal=signal, low=low, high=high)
    if len(blocks) < 6:
        yield true_rate(math.nan, note="(too few samples came)")
        return
    first, end, arrived = blocks.T
    delay, third = arrived - end / rate, len(blocks) // 3
    early, late = delay[:third].argmin(), len(blocks) - third + delay[-third:].argmin()
    found = (end[late] - end[early]) / max(arrived[late] - arrived[early], 1e-9)
    yield true_rate(found)
    longest = (arrived - first / found).max() - (arrived - end / found).min()
    yield measured("Longest wait of a sample", 1000 * longest, "ms", signal=signal, high=1000 * latency_s)
