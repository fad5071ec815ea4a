"""What each board must sustain with all four features on 1 s windows, and a run that shows whether it does.

`tools/benchmark.py pico` runs each target for 30 s, and hil/on_pico/test_targets.py for a few.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from hil.ble.measure import measure_radio
from hil.ble.rig import advertising_pico_w
from hil.measure import measure
from hil.signals import real_emg, real_grasps
from myochaos.device.playback import Playback


@dataclass(frozen=True)
class Target:
    """
    Attributes:
        board: The name of the emulated board.
        chip: The ADS129x that samples, or None for the board's own ADC.
        radio: `advertising` is on and encrypted while the host uses USB. `connected` carries the stream.
        classifies: A model of 11 labels runs, and of the features only RMS, on windows of 250 ms.
    """

    board: str
    channels: int
    rate: int
    chip: str | None = None
    radio: Literal["off", "advertising", "connected"] = "off"
    classifies: bool = False

    def __str__(self) -> str:
        link = {"off": "USB", "advertising": "USB with the radio on", "connected": "Bluetooth"}[self.radio]
        shape = f"{self.channels} x {self.rate // 1000} kHz{', RMS and a model' if self.classifies else ''}"
        return f"{self.board}, {(self.chip or 'adc').upper()}, {shape}, {link}"

    def emg(self, data: Path, seconds: int) -> Playback:
        return real_emg(data, self.channels, seconds, self.rate, 24 if self.chip else 12)


TARGETS = (
    Target("pico-w", 3, 8000, radio="advertising"),
    Target("pico-w", 3, 1000, radio="connected"),
    Target("pico-w", 8, 1000, "ads1299", "advertising", classifies=True),
    Target("pico", 4, 8000, "ads1299"),
    Target("pico2", 8, 8000, "ads1299"),
)
MAX_PEAK_LOAD = 0.9
MIN_FREE_BYTES = 30 * 1024
SPARE_BYTES = 4096  # A Pico W runs with so much less heap, as MicroPython's next version may take it.


@dataclass(frozen=True)
class TargetRun:
    """
    Attributes:
        cycles: The busy cycles per second of the first core and of the second.
        faults: Counts by name, which must all be 0.
        peak_load: The highest that the board reported for a second.
        free_heap: The least that the board reported, in bytes.
        latency_s: The longest that a sample took to reach the host. None over Bluetooth.
    """

    cycles: tuple[float, float]
    faults: dict[str, int]
    peak_load: float
    free_heap: int
    latency_s: float | None


def run_target(target: Target, data: Path, seconds: int, **options: Any) -> TargetRun:
    """Record real EMG from the emulated board. `options` are those of `EmulatedPico`."""
    model, played, settings, windows = None, target.emg(data, seconds), {}, seconds
    if target.classifies:
        model, played = real_grasps(data, seconds + 0.1, ads1299=True)
        settings, windows = {"features": ["rms"], "window_ms": 250, "hop_ms": 250}, 4 * seconds
    options = {"less_heap": SPARE_BYTES if target.board == "pico-w" else 0} | options
    if target.radio == "connected":
        run = measure_radio(played, settings, **options)
        wrong, latency_s = run.wrong_samples, None
    else:
        options |= advertising_pico_w() if target.radio == "advertising" else {"board": target.board}
        run = measure(played, settings, chip=target.chip, model=model, **options)
        wrong, latency_s = int((run.recording.samples != played.counts).sum()), run.latency_s
    *seconds_run, end = run.statuses
    faults = {
        "Samples lost or wrong": wrong,
        "Late windows": end.late_windows,
        "Windows not verified": target.channels * windows - run.verification.agreed,
    }
    if decisions := run.verification.decisions:
        faults["Decisions missed or wrong"] = end.dropped_decisions + decisions.failed
    peak_load = max(status.load for status in seconds_run)
    free_heap = min(status.free_heap for status in run.statuses)
    return TargetRun((run.cycles, run.second_core_cycles), faults, peak_load, free_heap, latency_s)
