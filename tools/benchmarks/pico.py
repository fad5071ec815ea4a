"""The firmware on the emulated boards at their stock clocks: cycles by stage and core, on real EMG."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hil.ble import rig as ble
from hil.measure import measure
from hil.pico import missing
from hil.pico.boards import chip_of
from hil.signals import real_emg, real_grasps
from hil.staged import run_stages
from hil.targets import MAX_PEAK_LOAD, MIN_FREE_BYTES, TARGETS, Target, run_target

from .harness import CannotRunError, Row, data_folder

_SECONDS = 30
_REST = "The rest: sampling, link, main loop, garbage collection"
_STAGES = {
    "framing": "Framing and CRC",
    "conditioning": "Decimation, high-pass and ring",
    "window": "Quantising the window",
    "rms": "RMS",
    "mf": "MF",
    "fuzzyen": "FuzzyEn",
    "det": "DET",
}


def _millions(cycles: float) -> str:
    return f"{cycles / 1e6:.2f} M"


def _stage_cycles(counts: NDArray[np.int32], target: Target, backend: str = "thumb") -> dict[str, float]:
    """The cycles that each stage takes for a second of these counts, all on one core."""
    low, high = (-(2**23), 2**23 - 1) if target.chip else (0, 4095)
    settings = {"rate": target.rate, "channels": target.channels, "backend": backend}
    (found,) = run_stages(counts - low, high - low, [settings], target.board)
    spent_us = found["spent_us"]
    scale = chip_of(target.board).clock_hz / 1e6 * target.rate / len(counts)
    return {stage: spent_us[stage] * scale for stage in _STAGES}


def _one_channel() -> Iterator[Row]:
    case, target = "EMG, 1 x 8 kHz", Target("pico", 1, 8000)
    thumb = _stage_cycles(target.emg(data_folder(), 10).counts, target)
    viper = _stage_cycles(target.emg(data_folder(), 2).counts, target, "viper")
    for stage, name in _STAGES.items():
        yield Row(
            f"{name}, cycles per second", case, _millions(thumb[stage]), f"viper {_millions(viper[stage])}"
        )
    cycles = measure(target.emg(data_folder(), _SECONDS), {}).cycles
    yield Row(_REST, case, _millions(cycles - sum(thumb.values())))
    yield Row("Everything", case, _millions(cycles), target="at most 38 M", met=cycles <= 38e6)


def _packing() -> Iterator[Row]:
    played = real_emg(data_folder(), 1, 5)
    plain, packed = (measure(played, {"features": ["rms"]}, packs).cycles for packs in (False, True))
    yield Row("Packing, for Bluetooth, adds", "EMG, 1 x 8 kHz", _millions(packed - plain))


def _stage_rows(target: Target, case: str, total: float) -> Iterator[Row]:
    """The stages are timed apart, on a sample of the run's windows."""
    counts = target.emg(data_folder(), _SECONDS).counts
    sampled = counts.reshape(_SECONDS, target.rate, -1)[2::6].reshape(-1, target.channels)
    stages = _stage_cycles(sampled, target)
    for stage, name in _STAGES.items():
        yield Row(f"{name}, cycles per second", case, _millions(stages[stage]))
    yield Row(_REST, case, _millions(total - sum(stages.values())))


def _target(target: Target) -> Iterator[Row]:
    case = f"{target}, {_SECONDS} s"
    run = run_target(target, data_folder(), _SECONDS)
    if not target.classifies:
        yield from _stage_rows(target, case, sum(run.cycles))
    yield Row("First core", case, _millions(run.cycles[0]))
    yield Row("Second core, which runs only kernels of FuzzyEn and DET", case, _millions(run.cycles[1]))
    for what, count in run.faults.items():
        yield Row(what, case, str(count), target="0", met=count == 0)
    load, free = run.peak_load, run.free_heap
    yield Row("Peak load", case, f"{load:.3f}", target="at most 0.9", met=load <= MAX_PEAK_LOAD)
    what = "Least free heap, with 4 KB taken away" if target.board == "pico-w" else "Least free heap"
    yield Row(what, case, f"{free / 1024:.1f} KB", target="at least 30 KB", met=free >= MIN_FREE_BYTES)
    if run.latency_s is not None:
        wait_ms = 1000 * run.latency_s
        yield Row(
            "Longest wait of a sample", case, f"{wait_ms:.1f} ms", target="at most 50 ms", met=wait_ms <= 50
        )


def _decisions() -> Iterator[Row]:
    case = "3DC, 3 x 8 kHz, 33 s"
    model, played = real_grasps(data_folder(), 33, 8000)
    run = measure(played, {"features": ["rms"]}, model=model)
    found, latency_ms = run.verification.decisions, 1000 * run.decision_latency_s
    assert found
    yield Row("Everything, with RMS and a decision every 50 ms", case, _millions(run.cycles))
    missed = found.missing + run.statuses[-1].dropped_decisions
    yield Row("Decisions missed", case, str(missed), target="0", met=not missed)
    yield Row(
        "Longest wait of a decision", case, f"{latency_ms:.1f} ms", "", "", "at most 50 ms", latency_ms <= 50
    )
    agreed = f"{found.agreed} of {found.checked}"
    yield Row(
        "Decisions that agree", case, agreed, target="99.5 %", met=found.agreed >= 0.995 * found.checked
    )


def _model_cost() -> Iterator[Row]:
    case = "3DC, 11 labels, ADS1299, 8 x 1 kHz, 11 s"
    model, played = real_grasps(data_folder(), 11, ads1299=True)
    settings = {"features": ["rms"], "window_ms": 250, "hop_ms": 250}
    run, without = (measure(played, settings, chip="ads1299", model=each) for each in (model, None))
    cycles, found = run.cycles - without.cycles, run.verification.decisions
    assert found
    yield Row("A decision every 50 ms adds", case, _millions(cycles), "", "", "at most 30 M", cycles <= 30e6)
    yield Row(
        "Decisions that agree", case, f"{found.agreed} of {found.checked}", "", "", "none fails", found.passed
    )


def _axes_cost() -> Iterator[Row]:
    case = "3DC, 11 labels, ADS1299, 8 x 1 kHz, 11 s"
    model, played = real_grasps(data_folder(), 11, ads1299=True, axes=True)
    settings, plain = {"features": ["rms"], "window_ms": 250, "hop_ms": 250}, replace(model, regressor=None)
    run, without = (measure(played, settings, chip="ads1299", model=each) for each in (model, plain))
    found = run.verification.decisions
    assert found
    yield Row("Two axes add", case, _millions(run.cycles - without.cycles))
    yield Row("Decisions with axes that fail", case, str(found.failed), "", "", "0", found.passed)


def require_rigs() -> None:
    no_data = None if (data_folder() / "plux").is_dir() else "there are no recordings; set MYOCHAOS_DATA"
    if reason := missing() or missing("pico2") or ble.missing() or no_data:
        raise CannotRunError(reason)


def run() -> Iterator[Row]:
    require_rigs()
    yield from _one_channel()
    yield from _packing()
    yield from _decisions()
    yield from _model_cost()
    yield from _axes_cost()
    for target in TARGETS:
        yield from _target(target)
