"""`bench`: from a board or a file to the measurements of its amplifier, and the files that show them."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from myochaos._core.arguments import argument, renamed_arguments
from myochaos._core.checks import as_positive
from myochaos._core.warn import without_warnings
from myochaos.analysis.output import write_texts
from myochaos.device.address import Address, Device, parse_device
from myochaos.device.settings import chosen_settings
from myochaos.device.virtual.board import VirtualBoard
from myochaos.errors import InputError
from myochaos.io.channels.naming import Role
from myochaos.io.channels.selection import Channels, pick
from myochaos.io.own import OwnRecording
from myochaos.io.read_options import ReadOptions
from myochaos.io.recording import Recording
from myochaos.measuring.amplifier import capture, stimulus
from myochaos.measuring.amplifier.limits import Bounds, Limits, read_limits
from myochaos.measuring.amplifier.measure import Bench, measure
from myochaos.measuring.amplifier.search import NoStimulus
from myochaos.measuring.files import Output, Run, reported
from myochaos.measuring.result import Baseline, CheckResult

_FOR_FILES = ("variable", "start", "end", "decimal", "evenly_spaced")


def bench(
    source: Recording | Device,
    *,
    level: float | None = None,
    driven: Channels | None = None,
    limits: Limits | None = None,
    internal: bool = False,
    seconds: float | None = None,
    settings: Mapping[str, Any] | None = None,
    out: Output = None,
    junit: Output = None,
    baseline: Baseline | None = None,
    rate: float | None = None,
    channels: Channels | None = None,
    variable: str | None = None,
    start: float | None = None,
    end: float | None = None,
    decimal: str | None = None,
    evenly_spaced: bool = False,
) -> CheckResult:
    """Measure an amplifier from its response to the signal of `write_stimulus`, and judge it for EMG.

    No person may be connected while the stimulus is. It is found at any delay and polarity. Each driven
    channel gets `gain`, `low_cutoff`, `high_cutoff`, `noise`, `hum`, `distortion`, `clock_error` and the
    shift of each feature, and each other channel `crosstalk`. docs/reference/measurements.md defines them.

    Args:
        source: A recording of the stimulus or its path, or a DEVICE to record it from, as in `open_board`.
        level: The stimulus's peak at the amplifier's input, in mV. With it, `gain` is in V/V or
            counts/mV. Without it, `gain` is the recorded amplitude of a sine at the WAV's full scale (FS),
            which is that peak.
        driven: The channels that the stimulus is wired to, as names or numbers from 1. By default, those
            with at least 15 % of the highest gain.
        limits: Limits in place of the defaults, such as `{"low_cutoff": {"high": 25}}`, or a TOML or JSON
            file of them.
        internal: Measure an ADS129x's gain and noise with its own test signal and shorted inputs.
        seconds: How long a DEVICE records if no whole stimulus comes, by default 75 s.
        settings: A DEVICE's settings, by name. None is stored.
        out: A folder for bench.html, bench.json and, from a DEVICE, the recording bench.xdf.
        junit, baseline: As in `check`.
        rate, channels: For a file, as in `read`. For a DEVICE, its sampling rate and its number of channels.
        variable, start, end, decimal, evenly_spaced: As in `read`.

    Returns:
        The `measurements`, and whether all have `passed`. An amplifier that is unfit raises no error.

    Raises:
        InputError: The recording does not hold the whole stimulus.

    References:
        Shwedyk, Balasubramanian and Scott (1977), A nonstationary model for the electromyogram, IEEE Trans.
        Biomed. Eng. 24, for the spectrum of typical EMG.

    Examples:
        >>> result = myochaos.bench(myochaos.write_stimulus("stimulus.wav"))  # a perfect amplifier
        >>> result.passed, [round(each.value, -2) for each in result.measurements if each.name == "gain"]
        (True, [32800.0])
    """
    origin = _origin(source)
    name = "the recording" if isinstance(origin, Recording) else str(origin)
    with reported("bench", name, out, junit, baseline) as run, tempfile.TemporaryDirectory() as scratch:
        level = None if level is None else as_positive(level, argument("level"), 1e100)
        bounds = read_limits(limits)
        reading = ReadOptions(
            Path(), rate, channels, variable, start, end, decimal, evenly_spaced=evenly_spaced
        )
        if not isinstance(origin, Address):
            _refuse("is for a DEVICE, not a recording", internal=internal, seconds=seconds, settings=settings)
            found = _from_recording(run, reading.reading(origin), level, driven, bounds)
        else:
            _refuse("is for a file, not a DEVICE", **{each: getattr(reading, each) for each in _FOR_FILES})
            chosen = chosen_settings(settings, rate=rate, channels=_count(channels))
            if internal:
                _refuse(
                    "is for the stimulus, not the chip's signal", level=level, driven=driven, seconds=seconds
                )
                found = _from_the_chip(run, origin, chosen, bounds)
            else:
                path = Path(scratch if out is None else out, "bench.xdf")
                _record(run, origin, chosen, path, capture.WAIT_S if seconds is None else seconds)
                found = _from_recording(run, ReadOptions(path), level, driven, bounds)
        run.note(measurements=tuple(found.measurements), findings=tuple(found.findings))
        if out is not None:
            from myochaos.report.bench import render  # It loads Matplotlib.

            write_texts(Path(out), {"bench.html": render(run.result, found.responses)})
    return run.result


def _origin(source: object) -> Recording | Path | Address:
    """A name that is no file counts as a missing one if it has an extension and is not under /dev."""
    if isinstance(source, Recording):
        return source
    if not isinstance(source, str | os.PathLike | Address | VirtualBoard):
        raise InputError(f"`source` must be a Recording, a path or a DEVICE; got a {type(source).__name__}")
    address = parse_device(source)
    path = Path(address.name)
    is_missing = bool(path.suffix) and not path.exists() and path.parts[1:2] != ("dev",)
    return path if address.kind == "port" and (path.is_file() or path.is_dir() or is_missing) else address


def _refuse(why: str, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None and value is not False and value != {}:
            raise InputError(f"{argument(name)} {why}")


def _count(channels: Any) -> Any:
    """The command gives its option as a list of texts."""
    if isinstance(channels, list) and len(channels) == 1 and str(channels[0]).isdecimal():
        return int(channels[0])
    return channels


def _record(run: Run, address: Address, settings: dict[str, Any], path: Path, seconds: float) -> None:
    if as_positive(seconds, argument("seconds"), 1e300) < stimulus.SECONDS:
        raise InputError(
            f"{argument('seconds')} must be at least the stimulus's {stimulus.SECONDS:g}; got {seconds:g}"
        )
    if address.kind == "file" and Path(address.name).resolve() == path.resolve():
        raise InputError(
            f"the recording would replace {path}, which is played; choose another {argument('out')}"
        )
    with capture.open_device(address, settings) as board:
        run.note(identity=board.identity)
        capture.record_stimulus(board, path, seconds)


def _from_the_chip(run: Run, address: Address, settings: dict[str, Any], limits: Bounds) -> Bench:
    rows = []
    for wired, measure_chip in (("test", capture.chip_gains), ("shorted", capture.chip_noise)):
        with capture.open_device(address, settings | {"input": wired}) as board:
            run.note(identity=board.identity)
            rows += measure_chip(board, limits)
    about = "The gain is the test signal's recorded amplitude over its nominal one. No input pin was tested."
    return Bench(rows, [about])


def _with_envelopes(reading: ReadOptions) -> ReadOptions:
    """By default a reader leaves out a slow channel beside raw EMG, but here that is a fault to report."""
    with without_warnings():
        source = reading.open()
    slow = [each.number for each in source.left_out if each.reason == Role.SLOW.value]
    return replace(reading, channels=sorted([*source.numbers, *slow])) if slow else reading


def _from_recording(
    run: Run, reading: ReadOptions, level: float | None, driven: Channels | None, limits: Bounds
) -> Bench:
    source = _with_envelopes(reading).open()
    is_chip = False
    if source.own:
        own = OwnRecording(source.path)
        run.note(identity=dict(own.header.board))
        is_chip = str(own.settings.get("source")).startswith("ads")
    with renamed_arguments(channels="driven"):
        picked = None if driven is None else pick(source.channels, driven)
    try:
        return measure(source.load(), level, picked, limits)
    except NoStimulus as error:
        hint = f". An ADS129x needs none with {argument('internal', True)}" if is_chip else ""
        raise InputError(f"{run.result.device}: {error}{hint}") from None
