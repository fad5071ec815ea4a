"""`myochaos live`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import myochaos
from myochaos._core.warn import on_warning
from myochaos.cli.console import say
from myochaos.cli.record import (
    MARKER_STREAM_HELP,
    Channels,
    Device,
    Hop,
    Lsl,
    ModelFile,
    Notch,
    Rate,
    Reconnect,
    Seconds,
    Set,
    Window,
    board_settings,
    prepare_lsl,
)
from myochaos.errors import InputError, MyochaosError

if TYPE_CHECKING:
    from myochaos.live.recorder import Recorder

_KEYS = 9


def command(
    device: Device,
    out: Annotated[Path, typer.Option("-o", "--out", metavar="DIR", help="Where recordings go.")] = Path(),
    record: Annotated[bool, typer.Option("--record", help="Record from the start.")] = False,
    markers: Annotated[
        str | None, typer.Option(metavar="LIST", help="Texts for the keys 1 to 9, such as open,close.")
    ] = None,
    seconds: Seconds = None,
    rate: Rate = None,
    channels: Channels = None,
    window: Window = None,
    hop: Hop = None,
    notch: Notch = None,
    assignments: Set = None,
    reconnect: Reconnect = 600,
    model: ModelFile = None,
    lsl: Lsl = False,
    lsl_markers: Annotated[str | None, typer.Option(metavar="NAME", help=MARKER_STREAM_HELP)] = None,
) -> None:
    """Show signals, features and decisions in a window that can record. Prints each recording's path."""
    from myochaos._core.checks import as_positive
    from myochaos.acquisition.lsl import lsl_streams
    from myochaos.device.connect import open_connection
    from myochaos.io.suffixes import check_suffix
    from myochaos.live.launch import check_display, window_process
    from myochaos.live.recorder import Recorder

    if seconds is not None:
        as_positive(seconds, "--seconds")
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; name a folder")
    check_suffix(out, "folder")
    texts = marker_texts(markers)
    settings = board_settings(window, hop, notch, assignments)
    loaded = myochaos.load_model(model) if model else None
    check_display()
    with ExitStack() as stack:
        inlet = prepare_lsl(stack, lsl, lsl_markers)
        board = stack.enter_context(open_connection(device, rate, channels, settings, reconnect, loaded))
        if loaded:
            from myochaos.cli.recorded import say_taken_from_model

            say_taken_from_model(loaded, settings, board.settings)
        stack.enter_context(lsl_streams(board, lsl, inlet))
        out.mkdir(parents=True, exist_ok=True)
        with window_process(board.header, texts) as pipe:
            recorder = Recorder(board, pipe, out, say)
            _run(recorder, record, seconds)
    if recorder.window_lost:
        raise MyochaosError("the window ended unexpectedly; every recording is intact")


def marker_texts(given: str | None) -> list[str]:
    from myowire.messages import MAX_MARKER_BYTES

    texts = [text.strip() for text in given.split(",")] if given else []
    if len(texts) > _KEYS or not all(
        0 < len(text.encode(errors="replace")) <= MAX_MARKER_BYTES for text in texts
    ):
        raise InputError(
            f"--markers takes up to {_KEYS} texts of 1 to {MAX_MARKER_BYTES} bytes; got {given!r}"
        )
    return texts + [f"marker {key}" for key in range(len(texts) + 1, _KEYS + 1)]


def _run(recorder: "Recorder", record: bool, seconds: float | None) -> None:
    """Warnings reach the window too. The first Ctrl-C ends the run cleanly, and a second at once."""
    from myochaos.cli.signals import stopped_by_signals

    with on_warning(recorder.notify, show=True), stopped_by_signals(recorder.quit):
        say("The window is open. Close it, or press Ctrl-C, to end.")
        recorder.run(record, seconds, lambda path: print(path, flush=True))
