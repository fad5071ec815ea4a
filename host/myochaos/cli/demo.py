"""`myochaos demo`: from recording to report, with no hardware."""

import itertools
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myochaos.cli import options
from myochaos.cli.board_options import Hop, Notch, Overwrite, Seconds, Set, Window, board_settings
from myochaos.cli.console import say
from myochaos.errors import InputError

if TYPE_CHECKING:
    from myochaos.device.connection import BoardConnection
    from myochaos.device.playback import Playback

_SIMULATED_RATE = 2000
_SIMULATED_CHANNELS = 2


class Rig(StrEnum):
    virtual = "virtual"
    emulated_pico = "emulated-pico"
    emulated_pico_w = "emulated-pico-w"
    emulated_pico2 = "emulated-pico2"


@options.with_read_options
def command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="EMG to play. By default, a simulation.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Output folder; by default a new myochaos-demo.")
    ] = None,
    seconds: Seconds = None,
    board: Annotated[Rig, typer.Option(help="An emulated board needs a checkout.")] = Rig.virtual,
    window: Window = None,
    hop: Hop = None,
    notch: Notch = None,
    assignments: Set = None,
    deep: Annotated[
        int,
        typer.Option(min=0, metavar="N", help="Number of segments for the nonlinear analysis. 0 skips it."),
    ] = 3,
    overwrite: Overwrite = False,
    **reading: Any,
) -> None:
    """Play EMG through the real firmware, then record, verify and analyse it. Prints the report's path."""
    from myochaos._core.checks import as_positive
    from myochaos.acquisition.destination import check_xdf
    from myochaos.analysis import pipeline
    from myochaos.analysis.output import check_folder
    from myochaos.analysis.request import AnalysisRequest
    from myochaos.cli.capture import capture
    from myochaos.device.playback import prepare
    from myochaos.device.virtual.simulation import simulate
    from myochaos.io import open_recording
    from myochaos.study.analyze import publish
    from myochaos.verification.recording import verify

    out = out or _new_folder()
    check_folder(out)
    path = out / "recording.xdf"
    check_xdf(path, overwrite)
    if seconds is not None:
        as_positive(seconds, "--seconds")
    settings = board_settings(assignments, window=window, hop=hop, notch=notch)
    if file:
        source = open_recording(file, **reading)
        playback = prepare(source.load(), file.name)
    elif any(value for name, value in reading.items() if name != "rate"):
        given = "--channels, --variable, --start, --end, --decimal and --evenly-spaced"
        raise InputError(f"{given} choose from a FILE; name one")
    else:
        say("No file was given, so the signal is simulated.")
        rate = reading["rate"] or _SIMULATED_RATE
        playback = prepare(simulate(rate, _SIMULATED_CHANNELS, seconds), "the simulation")

    with ExitStack() as stack:
        connected = _boot(board, playback, settings, stack)
        connected.warn_of_drops_at_close()
        out.mkdir(parents=True, exist_ok=True)
        capture(connected, path, seconds, overwrite)
    verification = verify(path)
    say(str(verification))
    if verification.status.size:
        found = publish(pipeline.run(AnalysisRequest(path, deep=deep), verification), out)
        if verdict := found.results["verdict"]:
            say(f"{verdict['headline']}. {verdict['meaning']}")
        print(found.report)
    raise typer.Exit(0 if verification.passed else 1)


def _new_folder() -> Path:
    names = itertools.chain(["myochaos-demo"], (f"myochaos-demo-{number}" for number in itertools.count(2)))
    return next(Path(name) for name in names if not Path(name).exists())


def _boot(rig: Rig, playback: "Playback", settings: dict[str, Any], stack: ExitStack) -> "BoardConnection":
    from myochaos.device.connect import connect
    from myochaos.device.virtual.emulated import EmulatedBoard, at_the_adc

    if rig is Rig.virtual:
        return stack.enter_context(connect("virtual", settings, playback, fast=True))
    playback = at_the_adc(playback)
    emulator = stack.enter_context(EmulatedBoard(rig))
    board = stack.enter_context(connect(emulator.port, settings, playback))
    board.mark_emulated()
    emulator.play(playback.counts)
    return board
