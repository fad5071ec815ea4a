"""`myochaos record`."""

import json
import os
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import myochaos
from myochaos.cli.console import say
from myochaos.errors import InputError

if TYPE_CHECKING:
    from myochaos.acquisition.lsl_markers import MarkerInlet

Device = Annotated[
    str,
    typer.Argument(
        help="A serial port, auto, ble:NAME, lsl:NAME, virtual or virtual:FILE.", show_default=False
    ),
]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="Sampling rate: 1000, 2000, ... 8000, or that of FILE.")
]
Channels = Annotated[int | None, typer.Option(metavar="N", help="Number of channels.")]
Reconnect = Annotated[float, typer.Option(metavar="S", help="How long to keep trying when the link is lost.")]
Seconds = Annotated[float | None, typer.Option(metavar="S", help="Stop after this much signal.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing recording.")]
Window = Annotated[
    float | None, typer.Option(metavar="S", help="Length of a feature window; 1 s on a new board.")
]
Hop = Annotated[
    float | None, typer.Option(metavar="S", help="Time between windows; by default their length.")
]
Notch = Annotated[
    int | None, typer.Option(metavar="HZ", help="Mains notch before the features: 50, 60 or 0.")
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Any board setting, such as source=ads1299 or features=rms,mf."
    ),
]
Lsl = Annotated[
    bool, typer.Option("--lsl", help="Publish samples, features and decisions on Lab Streaming Layer.")
]
ModelFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Run this model, and store nothing on the board.")
]
MARKER_STREAM_HELP = "Record the markers of the LSL stream of this name."


def command(
    device: Device,
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="The XDF file to write. A name such as x.csv is exported at the end, from x.csv.xdf.",
        ),
    ],
    seconds: Seconds = None,
    rate: Rate = None,
    channels: Channels = None,
    window: Window = None,
    hop: Hop = None,
    notch: Notch = None,
    assignments: Set = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="Let the virtual board play as fast as it can.")
    ] = False,
    overwrite: Overwrite = False,
    reconnect: Reconnect = 600,
    lsl: Lsl = False,
    markers: Annotated[
        str | None, typer.Option("--markers", "--lsl-markers", metavar="NAME", help=MARKER_STREAM_HELP)
    ] = None,
    model: ModelFile = None,
    hook: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="On the virtual board, print each call of this hook and its effects."
        ),
    ] = None,
) -> None:
    """Record raw samples and the board's features. The board keeps the settings for next time."""
    from myochaos.acquisition.lsl import lsl_streams
    from myochaos.cli.capture import capture, print_line
    from myochaos.device.connect import is_virtual, open_connection
    from myochaos.device.setup.hook import load_hook
    from myochaos.device.setup.hook_watch import watched_hook
    from myochaos.io import export
    from myochaos.io.libraries import extra
    from myochaos.io.suffixes import EXPORTS, suffix_of

    # Only XDF can be appended to and verified, so any other format is made from it afterwards.
    format = suffix_of(output) if suffix_of(output) in EXPORTS else None
    xdf = output.with_name(f"{output.name}.xdf") if format else output
    check_run(xdf, seconds, overwrite)
    if format:
        export.refuse_existing(output, overwrite)
    if format in ("edf", "bdf"):
        extra("edfio", "EDF and BDF")
    if not output.parent.is_dir() or not os.access(output.parent, os.W_OK):
        raise InputError(f"{output}: there is no folder {output.parent} that can be written to")
    settings = board_settings(window, hop, notch, assignments)
    loaded = myochaos.load_model(model) if model else None
    if hook and not (loaded and is_virtual(device)):
        raise InputError(
            "--hook needs --model, and virtual, virtual:FILE or lsl:NAME; `deploy` gives a board its hook"
        )
    if markers is not None and fast:
        raise InputError("--markers places markers by their time, which --fast does not keep")
    code = load_hook(hook) if hook else None
    with ExitStack() as stack:
        inlet = prepare_lsl(stack, lsl, markers)
        board = stack.enter_context(
            open_connection(
                device, rate, channels, settings, reconnect, loaded, fast=fast, relay_hook=bool(code)
            )
        )
        if code:
            stack.enter_context(watched_hook(board, code, print_line))
        stack.enter_context(lsl_streams(board, lsl, inlet))
        if loaded:
            from myochaos.cli.recorded import say_taken_from_model

            say_taken_from_model(loaded, settings, board.settings)
        if format:
            say(f"The run goes into {xdf}, and {output} is made from it at the end.")
        capture(board, xdf, seconds, overwrite)
    if format:
        export.write(myochaos.read(xdf), output, format, overwrite=overwrite)
        say(f"Wrote {output}. The board's features, which `myochaos verify` checks, are in {xdf}.")


def prepare_lsl(stack: ExitStack, publish: bool, markers: str | None) -> "MarkerInlet | None":
    """Find pylsl and the marker stream before the board is opened, which would interrupt a standalone run."""
    from myochaos.acquisition.lsl_markers import MarkerInlet
    from myochaos.device.lsl.inlet import require_pylsl

    if publish:
        require_pylsl()
    return (
        None if markers is None else stack.enter_context(closing(MarkerInlet(markers.removeprefix("lsl:"))))
    )


def check_run(path: Path, seconds: float | None, overwrite: bool) -> None:
    """Check the arguments before the board is opened, which would interrupt a standalone run."""
    from myochaos._core.checks import as_positive
    from myochaos.io.own.writer import refuse_existing
    from myochaos.io.suffixes import check_suffix

    if seconds is not None:
        as_positive(seconds, "--seconds")
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    check_suffix(path, "xdf")
    if path.exists() and not overwrite:
        raise refuse_existing(path)


def board_settings(
    window: float | None, hop: float | None, notch: int | None, assignments: list[str] | None
) -> dict[str, Any]:
    from myochaos._core.checks import as_positive

    settings: dict[str, Any] = {} if notch is None else {"notch": notch}
    if window is not None:
        settings["window_ms"] = settings["hop_ms"] = round(1000 * as_positive(window, "--window"))
    if hop is not None:
        settings["hop_ms"] = round(1000 * as_positive(hop, "--hop"))
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set takes NAME=VALUE; got {assignment!r}")
        listed = name in ("features", "pins")
        settings[name] = (
            [_value(item.strip()) for item in text.split(",") if item] if listed else _value(text)
        )
    return settings


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
