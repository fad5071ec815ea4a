"""The check of a board from its first connection to its result."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from myochaos._core.arguments import argument, renamed_arguments
from myochaos._core.checks import as_positive
from myochaos._core.progress import task
from myochaos.device.address import Device, parse_board, parse_device, with_firmware
from myochaos.device.connect import connect
from myochaos.device.playback import Playback, prepare
from myochaos.device.settings import checked, chosen_settings
from myochaos.errors import InputError
from myochaos.io import Recording, read
from myochaos.measuring.board import check_injected, check_live, known_signals
from myochaos.measuring.files import Output, reported
from myochaos.measuring.result import Baseline, CheckResult

_MIN_SECONDS = 2

Signal = Recording | str | os.PathLike[str]


def check(
    device: Device,
    files: Signal | Sequence[Signal] = (),
    *,
    seconds: float = 10,
    rate: float | None = None,
    channels: int | None = None,
    file_rate: float | None = None,
    latency: float | None = None,
    window: float | None = None,
    hop: float | None = None,
    notch: int | None = None,
    settings: dict[str, Any] | None = None,
    firmware: str | os.PathLike[str] | None = None,
    out: Output = None,
    junit: Output = None,
    baseline: Baseline | None = None,
) -> CheckResult:
    """Test a board: inject known signals and compare every feature, then measure a run in real time.

    No stored setting is changed. docs/reference/measurements.md lists the measurements and their limits.

    Args:
        device: A serial port, `auto`, `ble:NAME` or `virtual`.
        files: Recordings, or their paths, to inject as well.
        seconds: The length of the live run, and of what is played of each file. It is at least 2,
            and at least a window.
        rate, channels: The sampling rate in Hz and the live run's channel count; by default the stored ones.
        file_rate: The sampling rate of a file that does not state one, in Hz.
        latency: The longest that a sample may wait, in ms. By default it is 100, or 500 over Bluetooth.
        window, hop: The length of a feature window and the time between windows, in s.
        notch: The mains frequency to remove before the features: 50, 60 or 0.
        settings: Any other board settings, by name.
        firmware: For the virtual board, a folder with your own main.py and myonode/.
        out: A folder for the result as check.json.
        junit: A file for the result as JUnit XML. A run that ends in an error writes that to both files.
        baseline: An earlier result, or its JSON file, to show what has changed since.

    Returns:
        The `measurements`, and whether all have `passed`. A board that fails raises no error.

    Examples:
        >>> result = myochaos.check("virtual", seconds=2)
        >>> [each.value for each in result.measurements if each.name == "Lost samples"]
        [0.0]
    """
    with reported("check", str(parse_device(device)), out, junit, baseline) as run:
        if not _MIN_SECONDS <= as_positive(seconds, argument("seconds")) < 1e6:
            raise InputError(
                f"{argument('seconds')} must be at least {_MIN_SECONDS}, and under a million; got {seconds:g}"
            )
        address = parse_board(
            with_firmware(device, firmware), "name the device `virtual`, and the file after it"
        )
        usual_ms = 500 if address.kind == "ble" else 100
        latency = usual_ms if latency is None else as_positive(latency, argument("latency"))
        chosen = chosen_settings(settings, rate=rate, channels=channels, window=window, hop=hop, notch=notch)
        _check_length(seconds, checked(chosen)["window_ms"] / 1000)
        signals = files if isinstance(files, list | tuple) else [files]
        own = [_excerpt(each, seconds, file_rate) for each in signals]
        with connect(address, chosen, None, save=False) as board:
            run.note(identity=board.identity)
        window_s, hop_s = board.settings["window_ms"] / 1000, board.settings["hop_ms"] / 1000
        _check_length(seconds, window_s)
        for playback in own:
            if (length_s := len(playback.counts) / playback.settings()["rate"]) < window_s:
                raise InputError(
                    f"{playback.origin} lasts {length_s:g} s, less than a window of {window_s:g} s; "
                    f"choose a shorter {argument('window')}"
                )
        played = [known_signals(board.rate, window_s + hop_s, bits) for bits in (12, 24)] + own
        label = "Checking the {board}, id {id}, firmware {firmware}".format(**board.identity)
        with task(label, len(played) + 1) as advance:
            for playback in played:
                run.add(check_injected(address, playback, chosen))
                advance(1)
            run.add(check_live(address, chosen, seconds, latency / 1000))
    return run.result


def _check_length(seconds: float, window_s: float) -> None:
    if seconds < window_s:
        raise InputError(
            f"{argument('seconds')} is {seconds:g}, so the run would end before its first window of "
            f"{window_s:g} s; raise it, or choose a shorter {argument('window')}"
        )


def _excerpt(signal: Any, seconds: float, rate: float | None) -> Playback:
    if not isinstance(signal, Recording | str | os.PathLike):
        raise InputError(f"`files` takes recordings and their paths; got a {type(signal).__name__}")
    with renamed_arguments(rate="file_rate"):
        recording, name = (
            (signal, "the recording")
            if isinstance(signal, Recording)
            else (read(signal, rate), Path(signal).name)
        )
    return prepare(replace(recording, samples=recording.samples[: round(seconds * recording.rate)]), name)
