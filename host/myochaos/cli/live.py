"""`myochaos live`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import myochaos
from myochaos._core.warn import on_warning
from myochaos.cli import board_options as options
from myochaos.cli.console import say
from myochaos.cli.signals import stopped_by_signals
from myochaos.errors import InputError, MyochaosError

_KEYS = 9


@options.with_settings
def command(
    device: options.Device,
    out: Annotated[Path, typer.Option("-o", "--out", metavar="DIR", help="Where recordings go.")] = Path(),
    record: Annotated[bool, typer.Option("--record", help="Record from the start.")] = False,
    markers: Annotated[
        str | None, typer.Option(metavar="LIST", help="Texts for the keys 1 to 9, such as open,close.")
    ] = None,
    seconds: options.Seconds = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    reconnect: options.Reconnect = 600,
    model: options.ModelFile = None,
    lsl: options.Lsl = False,
    lsl_markers: Annotated[str | None, typer.Option(metavar="NAME", help=options.MARKER_STREAM_HELP)] = None,
    firmware: options.Firmware = None,
    **chosen: Any,
) -> None:
    """Show signals, features and decisions in a window that can record. Prints each recording's path."""
    from myochaos._core.checks import as_positive
    from myochaos.acquisition.session import Session
    from myochaos.device.address import with_firmware
    from myochaos.device.fit import warning_of_misfit
    from myochaos.io.suffixes import check_suffix
    from myochaos.live.launch import check_display, window_process
    from myochaos.live.recorder import Recorder

    if seconds is not None:
        as_positive(seconds, "--seconds", 1e300)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; name a folder")
    check_suffix(out, "folder")
    texts = marker_texts(markers)
    settings = options.board_settings(rate=rate, channels=channels, **chosen)
    loaded = myochaos.load_model(model) if model else None
    check_display()
    address = with_firmware(device, firmware)
    with Session(
        address, settings, loaded, reconnect=reconnect, lsl=lsl, markers=lsl_markers
    ).open() as board:
        options.say_model_settings(loaded, settings, board.settings)
        out.mkdir(parents=True, exist_ok=True)
        with window_process(board.header, texts) as pipe, warning_of_misfit(board):
            recorder = Recorder(board, pipe, out, say)
            # Warnings reach the window too. The first Ctrl-C ends the run cleanly, and a second at once.
            with on_warning(recorder.notify, show=True), stopped_by_signals(recorder.quit):
                say("The window is open. Close it, or press Ctrl-C, to end.")
                recorder.run(record, seconds, lambda path: print(path, flush=True))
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
